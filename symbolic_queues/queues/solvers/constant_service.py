"""GI/D/1/N: the steady state that Bradley's chapter 4 left open."""

from itertools import count

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.laws import InverseGaussian, Law, Sum, Uniform, discretise
from symbolic_queues.laws.gamma import GammaFamily
from symbolic_queues.laws.phase_type import rational_distribution
from symbolic_queues.measures import Measure, parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.numerics.series import Series
from symbolic_queues.queues.view import SteadyState
from symbolic_queues.queues.work.chain import WorkChain
from symbolic_queues.queues.work.lattices import Lattices, Solution
from symbolic_queues.systems import Element, Exact, System

_MOST_STEPS = 50_000
_HIGHEST_DEGREE = 24
_MOST_UNIFORM_TERMS = 200


def renewals(system: System, law: Law, time: sp.Expr) -> Element | None:
    """U, the mean number of renewals before `time`, for the laws where it is known."""
    if law._constant is not None:
        return system.number(-parameters.floor(-time / law._constant) - 1)
    if (steps := discretise.steps_in(law, time, 1)) and steps <= _MOST_STEPS:
        shorter = discretise.masses(system, law, time / steps, steps, "exact")
        one = system.ratio(1)
        return (
            system.total(series.quotient(system, [one], series.add([one], series.scaled(shorter, -1)), steps))
            - 1
        )
    if isinstance(law, GammaFamily | InverseGaussian):
        return _renewal_series(system, law, time)
    if law._degree is not None and law._degree <= _HIGHEST_DEGREE and discretise.summand(law)._has_cdf:
        top, bottom = law._polynomials(system)
        return rational_distribution(
            system, top, series.add(bottom, series.scaled(top, -1)), system.number(time)
        )
    single = discretise.summand(law)
    if not isinstance(single, Uniform) or parameters.sign(time / single.high - _MOST_UNIFORM_TERMS) != -1:
        return None
    if isinstance(law, Uniform) and law.low == 0:
        x = time / law.high
        terms = ((k - x) ** k * sp.exp(x - k) / sp.factorial(k) for k in range(parameters.floor(x) + 1))
        return system.total(map(system.number, terms)) - 1
    few = not isinstance(law, Sum) or law.count <= _MOST_UNIFORM_TERMS
    return _renewal_series(system, law, time) if few and not (system.exact and single.low == 0) else None


def _renewal_series(system: System, law: Law, time: sp.Expr) -> Element:
    """U = Σ F_n, where F_n is the chance that n gaps end before the time. The rest is at most F_n·U."""
    if isinstance(system, Exact) and (law._support[0] == 0 or not (time / law._support[0]).is_number):
        n = fresh_symbol("n", law, time, integer=True, positive=True)
        term = Measure(lambda inner: law._sum(n)._distribution(inner, inner.number(time))).exact()
        return system.leaf(sp.Sum(term, (n, 1, sp.oo)))
    total = system.ratio(0)
    for n in count(1):
        limits.check("work", 5000 * n, "The number of steps in the renewal series")
        term = law.sum_of(n)._below(system, time, strict=True)
        total = total + term
        if system.is_zero(term) or (not system.exact and system.magnitude(term) < -system.bits):
            break
    return total if system.exact else system.between(total, total / (1 - term))


def _summary(chain: WorkChain) -> Series:
    """The loss, the mean wait in services, the law that arrivals see, and the time at each length.

    Work falls at unit rate, so a customer admitted at (k + f) services of work adds 1 − f services of
    time with k + 1 present, and f with k + 2.
    """
    m, law = chain.steps, chain.stationary()
    starts = range(0, chain.capacity * m, m)
    found = [chain.mean(law, 0, 0)] + [chain.mean(law, start + 1, start + m) for start in starts]
    cells = [(start, min(start + m - 1, chain.threshold)) for start in starts]
    late = [chain.mean(law, *cell, lambda work: work % m) / m for cell in cells]
    early = [chain.mean(law, *cell, lambda work: m - work % m) / m for cell in cells]
    wait = chain.mean(law, 0, chain.threshold, lambda work: work) / m / chain.mean(law, 0, chain.threshold)
    return [found[-1], wait, *found[:-1], *series.add(early, [0, *late[:-1]])]


class ConstantService(SteadyState):
    @cached_property
    def _lattices(self) -> Lattices:
        return Lattices(self.system, self.queue)

    @cached_property
    def _solution(self) -> Solution:
        if self.queue._never_balks:
            rest = [self.system.ratio(0)] * (self.queue._size - 1)
            zero, one = self.system.ratio(0), self.system.ratio(1)
            return Solution(self.system, [zero, zero, one, *rest, one, *rest])
        return self._lattices.solve(_summary)

    @cached_property
    def _never_idles(self) -> bool:
        longest = self.queue.arrivals._support[1]
        return self.queue._size > 1 and parameters.sign(longest - self.queue.service._constant) in (0, -1)

    @cached_property
    def _known_loss(self) -> Element | None:
        if self.queue._never_balks:
            return self.system.ratio(0)
        if self._never_idles:
            return 1 - 1 / (self.arrival_rate * self.mean_service)
        lost = (
            renewals(self.system, self.queue.arrivals, self.queue.service._constant)
            if self.queue._size == 1
            else None
        )
        return None if lost is None else lost / (1 + lost)

    def loss(self) -> Element:
        if self._known_loss is not None:
            return self._known_loss
        return self._solution(0, (lambda: self._bounds) if self._lattices.has_bounds else None)

    @cached_property
    def _bounds(self) -> tuple[Element, Element]:
        return self._lattices.loss_bounds()

    def mean_wait(self) -> Element:
        return self.system.ratio(0) if self.queue._size == 1 else self._solution(1) * self.mean_service

    def arrival_law(self) -> Series:
        if self.queue._size == 1:
            return [1 - self.loss(), self.loss()]
        return [*(self._solution(2 + n) for n in range(self.queue._size)), self.loss()]

    def time_law(self) -> Series:
        size, load = self.queue._size, self.arrival_rate * self.mean_service
        working = load * (1 - self.loss())
        busy = [working] if size == 1 else [self._solution(2 + size + n) * load for n in range(size)]
        return [self.system.ratio(0) if self._never_idles else 1 - working, *busy]
