"""Birth and death as sums, where a size is a symbol or the tail has no closed form."""

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.base import summation_index
from symbolic_queues.numerics.indices import cases
from symbolic_queues.queues.solvers.base import EXPONENTIAL_SERVICE, NO_WAITING, POISSON
from symbolic_queues.queues.solvers.birth_and_death.products import Sums
from symbolic_queues.queues.solvers.birth_and_death.solver import BirthAndDeath
from symbolic_queues.queues.solvers.birth_and_death.weight_formula import as_formula, weight_of
from symbolic_queues.systems import E
from symbolic_queues.systems.exact import no_formula


class SummedRates(BirthAndDeath[E]):
    takes = (POISSON, EXPONENTIAL_SERVICE | NO_WAITING)
    gives = "Formulas in N, in c and in the population"
    costs = "The sums of birth and death"

    @cached_property
    def _index(self) -> sp.Symbol:
        return summation_index("j", self.queue)

    @cached_property
    def _term(self) -> sp.Expr:
        if not self.system.exact:
            raise NotImplementedError
        return self.system.expression(weight_of(self.system, self.queue, self._index))

    def _summed(self, term: sp.Expr, last: sp.Expr | None = None) -> E:
        ends = (self._index, 0, self.queue.most if last is None else last)
        return self.system.ratio(0) if term == 0 else self.system.leaf(sp.Sum(term, ends))

    @cached_property
    def _sums(self) -> Sums[E]:
        queue, system, zero, summed = self.queue, self.system, self.system.ratio(0), self._summed
        j, weight, c = self._index, self._term, queue.servers
        offered, chance = weight * queue.sources_at(j), as_formula(queue.joining, j)
        admitted = sp.Min(queue.most, queue.capacity - 1)
        blocked = zero if queue.capacity is sp.oo else system.number(offered.subs(j, queue.capacity))
        lost, joined = blocked + summed(offered * (1 - chance), admitted), summed(offered * chance, admitted)
        if NO_WAITING.holds(queue) or queue.capacity == c:
            return Sums(summed(weight), summed(weight * j), zero, lost, joined, zero)
        prompt = summed(offered * chance, sp.Min(c - 1, admitted))
        busy, waiting = summed(weight * sp.Min(j, c)), summed(weight * sp.Max(0, j - c))
        return Sums(summed(weight), busy, waiting, lost, prompt, joined - prompt)

    def mean_number(self) -> E:
        return self._summed(self._term * self._index) / self._sums.mass

    def _if_admitted(self, mean: E) -> E:
        """A mean over those who join, of whom there are none at capacity 0."""
        if self.queue.capacity.is_extended_positive:
            return mean
        formula = self.system.expression(mean)
        return self.system.formula(cases((0, sp.Eq(self.queue.capacity, 0)), (formula, True)))

    def mean_wait(self) -> E:
        return self._if_admitted(super().mean_wait())

    def waiting_probability(self) -> E:
        return self._if_admitted(super().waiting_probability())

    def _weight(self, n: sp.Expr) -> E:
        return weight_of(self.system, self.queue, n)

    def time_law(self) -> list[E]:
        return [self.time_entry(sp.Integer(n)) for n in range(self.queue.size + 1)]

    def arrival_law(self) -> list[E]:
        return [self.arrival_entry(sp.Integer(n)) for n in range(self.queue.size + 1)]

    def _started(self, t: sp.Expr, served: bool) -> E:
        if self.queue.speed and not self.system.exact:
            raise NotImplementedError
        raise no_formula("the law of the wait is a sum of sums")
