"""Whole queues as plain SymPy formulas in the capacity N, the servers c and the number present n.

They have the forms that textbooks print. Where a form fails, as at load 1, `regimes` puts another beside it.
"""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.laws.base import summation_index
from symbolic_queues.numerics.indices import WRITTEN_OUT, settled, summed
from symbolic_queues.numerics.patient import finite_sum
from symbolic_queues.queues.recurrence.closed_forms import Series, transform_at
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import decisions


@dataclass
class Formulas:
    """One family of queues. `others` are the arguments of the measure, whose names no index may take."""

    queue: QueueView
    others: tuple[sp.Expr, ...] = ()

    def loss(self) -> sp.Expr:
        raise NotImplementedError

    def admitted(self) -> sp.Expr:
        return 1 - self.loss()

    def waiting(self) -> sp.Expr:
        """L_q."""
        return sp.S.Zero

    def found(self, n: sp.Expr) -> sp.Expr:
        """The chance that an arrival finds n ≤ N."""
        raise NotImplementedError

    def present(self, n: sp.Expr) -> sp.Expr:
        """p_n. Poisson arrivals see time averages."""
        return self.found(n)

    def at_once(self) -> sp.Expr:
        """The share of all arrivals that find a free server."""
        return self.admitted()

    def late(self, t: sp.Expr) -> sp.Expr:
        """The share of all arrivals that join and wait longer than t."""
        if self.waiting() != 0:
            raise NotImplementedError
        return sp.S.Zero

    def number(self) -> sp.Expr:
        """L."""
        return self.waiting() + self.offered * self.admitted()

    def wait(self) -> sp.Expr:
        """W_q, by Little's law."""
        return self.waiting() and self.waiting() / (self.rate * self.admitted())

    def time(self) -> sp.Expr:
        """W."""
        return self.wait() + self.service

    @cached_property
    def rate(self) -> sp.Expr:
        return 1 / self.queue.arrivals.public.mean.exact()

    @cached_property
    def service(self) -> sp.Expr:
        return self.queue.service.public.mean.exact()

    @property
    def offered(self) -> sp.Expr:
        return self.rate * self.service

    @property
    def size(self) -> sp.Expr:
        return self.queue.capacity

    def index(self, name: str, *more: sp.Expr) -> sp.Symbol:
        return summation_index(name, self.queue, self.others, *more)

    def summed(self, term: Any, last: sp.Expr) -> sp.Expr:
        return summed(term, self.index("j"), 0, last)

    def odds(self, first: sp.Expr, last: sp.Expr) -> sp.Expr:
        """ε_first···ε_last, where ε_i = 1/φ(iλ) − 1."""
        i = self.index("i", first, last)
        term = 1 / transform_at(self.queue.arrivals, i / self.service) - 1
        if (count := last - first + 1).is_Integer and count < WRITTEN_OUT:
            return sp.Mul(*(term.subs(i, first + step) for step in range(count)))
        return sp.Product(term, (i, first, last))


class NoPlaces(Formulas):
    """Capacity 0."""

    def loss(self) -> sp.Expr:
        return sp.S.One

    def found(self, n: sp.Expr) -> sp.Expr:
        return sp.S.One

    def wait(self) -> sp.Expr:
        return sp.S.Zero


class ErlangLoss(Formulas):
    """M/G/N/N: p_n = (aⁿ/n!)/Σ a^j/j!, and p_N is Erlang's loss formula."""

    def found(self, n: sp.Expr) -> sp.Expr:
        a = self.offered
        return a**n / sp.factorial(n) / self.summed(lambda j: a**j / sp.factorial(j), self.size)

    def loss(self) -> sp.Expr:
        return self.found(self.size)


@dataclass
class Markovian(Formulas):
    """M/M/c/N for N ≥ c. Unless `closed`, the geometric sums stay sums, which hold at the load ρ = 1 too."""

    closed: bool = True

    @property
    def load(self) -> sp.Expr:
        return self.offered / self.queue.servers

    def _powers(self, last: sp.Expr) -> sp.Expr:
        rho = self.load
        return (1 - rho ** (last + 1)) / (1 - rho) if self.closed else self.summed(lambda j: rho**j, last)

    def _poisson(self, n: sp.Expr) -> sp.Expr:
        return self.offered**n / sp.factorial(n)

    @cached_property
    def _idle(self) -> sp.Expr:
        """p_0."""
        c = self.queue.servers
        if c == 1:
            return 1 / self._powers(self.size)
        return 1 / (self.summed(self._poisson, c - 1) + self._poisson(c) * self._powers(self.size - c))

    def _busy(self, n: sp.Expr) -> sp.Expr:
        """p_n for n ≥ c."""
        c = self.queue.servers
        return self._idle * (self.load**n if c == 1 else self.offered**n / (sp.factorial(c) * c ** (n - c)))

    def found(self, n: sp.Expr) -> sp.Expr:
        if self.queue.servers == 1:
            return self._busy(n)
        return sp.Piecewise((self._idle * self._poisson(n), n < self.queue.servers), (self._busy(n), True))

    def loss(self) -> sp.Expr:
        return self._busy(self.size)

    def at_once(self) -> sp.Expr:
        return self._idle * self.summed(self._poisson, self.queue.servers - 1)

    def late(self, t: sp.Expr) -> sp.Expr:
        """One who finds j waiting needs j + 1 departures."""
        c, j = self.queue.servers, self.index("j")
        slow = sp.uppergamma(j + 1, c * t / self.service) / sp.factorial(j)
        return self._busy(c) * finite_sum(self.load**j * slow, (j, 0, self.size - c - 1))

    def waiting(self) -> sp.Expr:
        c, rho, m = self.queue.servers, self.load, self.size - self.queue.servers
        if not self.closed:
            return self._busy(c) * self.summed(lambda j: j * rho**j, m)
        return self._busy(c) * rho * (1 - rho ** (m + 1) - (1 - rho) * (m + 1) * rho**m) / (1 - rho) ** 2


class OneMarkovian(Markovian):
    """M/M/1/N. One who joins finds the time averages of the queue with one place fewer."""

    def _mean(self, size: sp.Expr) -> sp.Expr:
        rho = self.load
        if self.closed:
            return rho / (1 - rho) - (size + 1) * rho ** (size + 1) / (1 - rho ** (size + 1))
        return self.summed(lambda j: j * rho**j, size) / self._powers(size)

    def admitted(self) -> sp.Expr:
        return self._powers(self.size - 1) * self._idle

    def number(self) -> sp.Expr:
        return self._mean(self.size)

    def waiting(self) -> sp.Expr:
        rho, n = self.load, self.size
        if self.closed:
            return rho / (1 - rho) - rho * (n * rho**n + 1) / (1 - rho ** (n + 1))
        return self.number() - 1 + self._idle

    def wait(self) -> sp.Expr:
        return self.service * self._mean(self.size - 1)

    def time(self) -> sp.Expr:
        rho, n = self.load, self.size
        return self.service * (
            1 / (1 - rho) - n * rho**n / (1 - rho**n) if self.closed else 1 + self._mean(n - 1)
        )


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
        pairs = ((r, n) for r in range(self.queue.servers) for n in range(r + 1))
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
