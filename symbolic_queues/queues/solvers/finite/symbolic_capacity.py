"""The solvers for a capacity, a number of servers or an index that is a symbol. They give `textbook`'s formulas."""

from collections.abc import Callable

import sympy as sp

from symbolic_queues.laws import Erlang
from symbolic_queues.numerics.indices import at_indices, cases, settled
from symbolic_queues.queues.formulas.one_general_law import regimes
from symbolic_queues.queues.formulas.textbook import Formulas
from symbolic_queues.queues.solvers.base import (
    CONSTANT_SERVICE,
    EXPONENTIAL_SERVICE,
    NO_WAITING,
    ONE_SERVER,
    POISSON,
    Need,
    SteadyState,
)
from symbolic_queues.systems import E

Measured = Callable[[Formulas], sp.Expr]


class InSymbols(SteadyState[E]):
    allows = ("symbolic_servers",)

    def _is_general(self) -> bool:
        return bool(self.queue.symbolic_servers or self.queue.capacity.free_symbols)

    def _cases(self, measure: Measured, *arguments: sp.Expr, indexed: bool = False) -> sp.Expr:
        if not (indexed or self._is_general()):
            raise NotImplementedError
        found = []
        for formulas, condition in regimes(self.queue, not NO_WAITING.holds(self.queue), arguments):
            if condition is not sp.false:
                found.append((measure(formulas), condition))
            if condition is sp.true:
                break
        return cases(*found)

    def _formula(self, measure: Measured) -> E:
        return self.system.formula(self._cases(measure))

    def _if_admitted(self, measure: Measured, nobody: Measured, *arguments: sp.Expr) -> E:
        """A mean over those who join, of whom there are none at capacity 0."""
        empty = (nobody(Formulas(self.queue)), sp.Eq(self.queue.capacity, 0))
        return self.system.formula(cases(empty, (self._cases(measure, *arguments), True)))

    def _law_entry(self, share: Callable[[Formulas, sp.Expr], sp.Expr], index: sp.Expr) -> E:
        def entry(n: sp.Expr) -> sp.Expr:
            inside = self._cases(lambda f: share(f, n), n, indexed=bool(n.free_symbols))
            return cases((0, settled(n > self.queue.capacity)), (inside, True))

        return self.system.formula(at_indices(entry, index, sums=True, size=self.queue.capacity))

    def loss(self) -> E:
        return self._formula(lambda f: f.loss())

    def arrivals_between_balks(self) -> E:
        return self._formula(lambda f: 1 / f.loss())

    def throughput(self) -> E:
        return self._formula(lambda f: f.rate * f.admitted())

    def utilization(self) -> E:
        return self._formula(lambda f: f.offered * f.admitted() / self.queue.servers)

    def mean_number(self) -> E:
        return self._formula(lambda f: f.number())

    def mean_number_waiting(self) -> E:
        return self._formula(lambda f: f.waiting())

    def mean_wait(self) -> E:
        return self._if_admitted(lambda f: f.wait(), lambda f: 0)

    def mean_time_in_system(self) -> E:
        return self._if_admitted(lambda f: f.time(), lambda f: f.service)

    def waiting_probability(self) -> E:
        return self._if_admitted(lambda f: 1 - f.at_once() / f.admitted(), lambda f: 0)

    def wait_cdf(self, t: sp.Expr) -> E:
        if t == 0:
            return self._if_admitted(lambda f: f.at_once() / f.admitted(), lambda f: 1)
        return self._if_admitted(lambda f: 1 - f.late(t) / f.admitted(), lambda f: 1, t)

    def arrival_entry(self, n: sp.Expr) -> E:
        return self._law_entry(lambda f, n: f.found(n), n)

    def time_entry(self, n: sp.Expr) -> E:
        return self._law_entry(lambda f, n: f.present(n), n)

    def arrival_law(self) -> list[E]:
        return [self.arrival_entry(sp.Integer(n)) for n in range(self.queue.size + 1)]

    def time_law(self) -> list[E]:
        return [self.time_entry(sp.Integer(n)) for n in range(self.queue.size + 1)]


class ExponentialServiceInSymbols(InSymbols[E]):
    takes = (EXPONENTIAL_SERVICE,)
    gives = "Formulas in N, n and c"
    costs = "Geometric sums, the coefficient of Theorem 2.2.2, or the sum of Palm and Takács"


class PoissonArrivalsInSymbols(InSymbols[E]):
    takes = (POISSON, ONE_SERVER | NO_WAITING)
    gives = "Formulas in N, n and c"
    costs = "The coefficient of Theorem 2.2.2 for the service law, or Erlang B"


class ShapeInSymbols(InSymbols[E]):
    takes = (
        Need(
            "Erlang gaps of a symbolic shape",
            lambda queue: isinstance(gaps := queue.arrivals.public, Erlang) and not gaps.shape.is_Integer,
        ),
        CONSTANT_SERVICE,
        Need("capacity 1", lambda queue: queue.capacity == 1),
    )
    gives = "Formulas in the shape"
    costs = "A sum over the roots of unity"

    def _is_general(self) -> bool:
        return True
