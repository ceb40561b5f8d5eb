"""The `textbook` formulas for queues with one law that is not exponential, and which formulas hold where."""

from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.numerics.deferred import finite_sum
from symbolic_queues.numerics.indices import WRITTEN_OUT, settled, summed
from symbolic_queues.queues.formulas.closed_forms import Series, transform_at
from symbolic_queues.queues.formulas.textbook import ErlangLoss, Formulas, Markovian, NoPlaces, OneMarkovian
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import decisions


class GeneralService(Formulas):
    """M/G/1/N, in the m_n of the service law: p_n = (m_n − m_{n−1})/(1 + ρ m_{N−1}) below N."""

    @cached_property
    def _series(self) -> Series:
        return Series(self.queue.service, self.rate, (self.queue, self.others))

    @cached_property
    def _scale(self) -> sp.Expr:
        return 1 + self.offered * self._series.passage(self.size - 1)

    def loss(self) -> sp.Expr:
        return 1 - 1 / (self.offered + 1 / self._series.passage(self.size - 1))

    def found(self, n: sp.Expr) -> sp.Expr:
        return sp.Piecewise((self._series.step(n) / self._scale, settled(n < self.size)), (self.loss(), True))

    def at_once(self) -> sp.Expr:
        return 1 / self._scale

    def number(self) -> sp.Expr:
        return self.size - self._series.total(self.size - 1) / self._scale

    def waiting(self) -> sp.Expr:
        return self.size - 1 - (self._series.total(self.size - 1) - 1) / self._scale


class GeneralGaps(Formulas):
    """GI/M/c/N for N ≥ c, from the series that `solvers.exponential_service` derives."""

    @cached_property
    def _series(self) -> Series:
        return Series(self.queue.arrivals, self.queue.servers / self.service, (self.queue, self.others))

    def _moment(self, order: int) -> sp.Expr:
        """U_order is the coefficient of z^(N−c) in this over A(z) − z."""
        c, z, whole = self.queue.servers, self._series.z, self._series.function(self.size)

        def term(r: sp.Expr) -> sp.Expr:
            phi = transform_at(self.queue.arrivals, r / self.service)
            source = 1 - whole - (c - r) * (1 - z) * (1 - whole / phi) / (c - r - c * z)
            return sp.binomial(c, r) * self.odds(sp.S(order + 1), r - 1) * source

        return summed(term, self.index("r"), order + 1, c - 1) + term(c)

    @cached_property
    def _moments(self) -> list[sp.Expr]:
        if self.queue.symbolic_servers:
            raise NotImplementedError
        limits.check("formula_capacity", int(self.queue.servers), "The number of servers here", weight=25)
        return [*map(self._moment, range(self.queue.servers))]

    def _over_balks(self, top: sp.Expr) -> sp.Expr:
        series = self._series
        return series.coefficient(
            top / (series.function(self.size) - series.z), self.size - self.queue.servers
        )

    def loss(self) -> sp.Expr:
        if self.queue.servers == 1:
            return 1 / self._series.passage(self.size)
        return 1 / self._over_balks(self._series.function(self.size) + self._moment(0))

    def _free(self, weight: Any) -> sp.Expr:
        """The sum over n < c of weight(n) times the chance to find n."""
        if self.queue.servers == 1:
            return weight(0) * self.found(sp.S.Zero)
        pairs = ((r, n) for r in range(len(self._moments)) for n in range(r + 1))
        terms = ((-1) ** (r - n) * sp.binomial(r, n) * weight(n) * self._moments[r] for r, n in pairs)
        return self._over_balks(sp.Add(*terms)) * self.loss()

    def found(self, n: sp.Expr) -> sp.Expr:
        c = self.queue.servers
        busy = self._series.step(self.size - n) * self.loss()
        if c == 1:
            return busy
        terms = ((-1) ** (r - n) * sp.binomial(r, n) * moment for r, moment in enumerate(self._moments))
        return sp.Piecewise((self._over_balks(sp.Add(*terms)) * self.loss(), n < c), (busy, True))

    def at_once(self) -> sp.Expr:
        return self._free(lambda n: 1)

    def present(self, n: sp.Expr) -> sp.Expr:
        """Each level is left downward as often as upward."""
        c, a = self.queue.servers, self.offered
        idle = 1 - a / c * (1 - self.loss())
        if c == 1:
            return sp.Piecewise((idle, sp.Eq(n, 0)), (a * self.found(n - 1), True))
        idle -= a * self._free(lambda i: sp.Rational(1, i + 1) - 1 / c)
        if n == 0:
            return idle
        flow = a * self.found(n - 1)
        return sp.Piecewise((idle, sp.Eq(n, 0)), (flow / n, n < c), (flow / c, True))

    def waiting(self) -> sp.Expr:
        places = self.size - self.queue.servers
        return self.offered / self.queue.servers * (self._series.total(places) - places - 1) * self.loss()

    def number(self) -> sp.Expr:
        if self.queue.servers != 1:
            return super().number()
        return self.offered * (self._series.total(self.size) - self.size - 1) * self.loss()


class PalmTakacs(Formulas):
    """GI/M/N/N. What arrivals find has binomial moments Σ_j C(N, j) ε_{r+1}···ε_j/μ_KK."""

    def _term(self, r: sp.Expr | int, j: sp.Symbol) -> sp.Expr:
        return sp.binomial(self.size, r + j) * self.odds(r + sp.S.One, r + j)

    def loss(self) -> sp.Expr:
        j = self.index("j")
        return 1 / finite_sum(self._term(0, j), (j, 0, self.size))

    def _inverted(self, weight: Any) -> sp.Expr:
        j = self.index("j")
        r = self.index("r", j)
        return finite_sum(weight(r) * self._term(r, j), (j, 0, self.size), (r, 0, self.size)) * self.loss()

    def found(self, n: sp.Expr) -> sp.Expr:
        return self._inverted(lambda r: (-1) ** (r - n) * sp.binomial(r, n))

    def present(self, n: sp.Expr) -> sp.Expr:
        idle = 1 - self.offered * (
            self._inverted(lambda r: (-1) ** r / (r + 1)) - self.loss() / (self.size + 1)
        )
        return (
            idle
            if n == 0
            else sp.Piecewise((idle, sp.Eq(n, 0)), (self.offered * self.found(n - 1) / n, True))
        )


class ErlangGapsOnePlace(Formulas):
    """E_v/D/1/1 in v (Theorem 5.6.1 for K = 2). A service turns away U = E⌊X/v⌋, for a Poisson count X of phases.

    The mean of X mod v is a finite sum over the v-th roots of unity.
    """

    def loss(self) -> sp.Expr:
        gaps: Any = self.queue.arrivals
        v, a = gaps.shape, gaps.rate * self.service
        j = sp.Symbol(self.index("j").name)  # for a whole j, SymPy would divide by sin(πj) = 0 at v = 1
        turn = sp.pi * j / v
        term = sp.exp(a * (sp.cos(2 * turn) - 1)) * sp.sin(a * sp.sin(2 * turn) + turn) / sp.sin(turn)
        return 1 - 2 * v / (2 * a + v + 1 + finite_sum(term, (j, 1, v - 1)))

    def found(self, n: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1 - self.loss(), sp.Eq(n, 0)), (self.loss(), True))

    def present(self, n: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1 - self.number(), sp.Eq(n, 0)), (self.number(), True))


def regimes(queue: QueueView, waits: bool, others: tuple[sp.Expr, ...]) -> list[tuple[Formulas, Any]]:
    """The formulas for a queue, each with the condition under which it holds, unless an earlier one does."""
    poisson, c = queue.arrivals.exponential_rate is not None, queue.servers
    exponential = queue.service.exponential_rate is not None
    if not (poisson or exponential):
        return [(ErlangGapsOnePlace(queue, others), sp.true)]
    full = (ErlangLoss if poisson else PalmTakacs)(queue, others)
    if not waits:
        return [(full, sp.true)]
    if not exponential:
        empty = NoPlaces(queue), settled(sp.Eq(queue.capacity, 0))
        return [empty, (GeneralService(queue, others), sp.true)]
    small = [] if c == 1 else [(full, settled(queue.capacity < c))]
    if not poisson:
        return [*small, (GeneralGaps(queue, others), sp.true)]
    kind = OneMarkovian if c == 1 else Markovian
    sums = kind(queue, others, closed=False)
    short = queue.capacity.is_Integer and queue.capacity < WRITTEN_OUT
    balanced = sp.true if short else decisions.build(sp.Eq, sums.load, sp.S.One)
    return [*small, (sums, balanced), (kind(queue, others), sp.true)]
