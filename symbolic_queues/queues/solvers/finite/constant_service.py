"""GI/D/1/N: the steady state that Bradley's chapter 4 left open."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains.clock.in_time import whole_periods
from symbolic_queues.laws import LawView, discretise
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.laws.inverse_gaussian import InverseGaussianView
from symbolic_queues.laws.poles import rational_distribution
from symbolic_queues.laws.sums import SumView
from symbolic_queues.laws.uniform import UniformView
from symbolic_queues.measures import Measure, parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.numerics.extrapolation import ROUNDING
from symbolic_queues.queues.solvers.base import ONE_SERVER, SIZED, Need, SteadyState
from symbolic_queues.queues.work.chain import WorkChain, WorkChainInDoubles
from symbolic_queues.queues.work.in_time import law_in_time
from symbolic_queues.queues.work.lattices import Lattices, Solution
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula

_MOST_STEPS = 50_000
_HIGHEST_DEGREE = 24
_MOST_UNIFORM_TERMS = 200


def renewals(system: System[E], law: LawView, time: sp.Expr) -> E | None:
    """U, the mean number of renewals before `time`, for the laws where it is known."""
    if law.constant is not None:
        return system.number(-parameters.floor(-time / law.constant) - 1)
    if (steps := discretise.steps_in(law, time, 1)) and steps <= _MOST_STEPS:
        shorter = discretise.masses(system, law, time / steps, steps, "exact")
        one = system.ratio(1)
        return (
            system.total(series.quotient(system, [one], series.add([one], series.scaled(shorter, -1)), steps))
            - 1
        )
    if isinstance(law, GammaFamilyView | InverseGaussianView):
        return _renewal_series(system, law, time)
    if law.degree is not None and law.degree <= _HIGHEST_DEGREE and discretise.summand(law).has_cdf:
        top, bottom = law.polynomials(system)
        return rational_distribution(
            system, top, series.add(bottom, series.scaled(top, -1)), system.number(time)
        )
    single = discretise.summand(law)
    if not isinstance(single, UniformView) or parameters.sign(time / single.high - _MOST_UNIFORM_TERMS) != -1:
        return None
    if isinstance(law, UniformView) and law.low == 0:
        x = time / law.high
        terms = ((k - x) ** k * sp.exp(x - k) / sp.factorial(k) for k in range(parameters.floor(x) + 1))
        return system.total(map(system.number, terms)) - 1
    few = not isinstance(law, SumView) or law.count <= _MOST_UNIFORM_TERMS
    return _renewal_series(system, law, time) if few and not (system.exact and single.low == 0) else None


def _renewal_series(system: System[E], law: LawView, time: sp.Expr) -> E:
    """U = Σ F_n, where F_n is the chance that n gaps end before the time. The rest is at most F_n·U."""
    if system.exact and (law.support[0] == 0 or not (time / law.support[0]).is_number):
        n = fresh_symbol("n", law, time, integer=True, positive=True)
        term = Measure(lambda inner: law.sum_of(n).distribution(inner, inner.number(time))).exact()
        return system.leaf(sp.Sum(term, (n, 1, sp.oo)))
    total = system.ratio(0)
    for n in count(1):
        limits.check("work", 5000 * n, "The number of steps in the renewal series")
        term = law.sum_of(n).below(system, time, strict=True)
        total = total + term
        if system.is_zero(term) or (not system.exact and system.magnitude(term) < -system.bits):
            break
    return total if system.exact else system.between(total, total / (1 - term))


def _summary(chain: WorkChain[E]) -> list[E]:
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


def _within(chain: WorkChain[E], most: Fraction) -> list[E]:
    law = chain.stationary()
    return [chain.up_to(law, 0, most) / chain.mean(law, 0, chain.threshold)]


@dataclass(frozen=True)
class _Quantile:
    """That of the wait, in services. A `continuous` law is interpolated between the points of a lattice."""

    share: sp.Expr
    continuous: bool

    def __call__(self, chain: WorkChain[E]) -> list[E]:
        system, law, points = chain.system, chain.stationary(), chain.points
        level = system.number(self.share) * chain.mean(law, 0, chain.threshold)
        slack = level * ROUNDING if isinstance(chain, WorkChainInDoubles) else 0  # type: ignore[operator]
        last = bisect_right(points, chain.threshold) - 1

        def excess(i: int) -> E:
            return chain.mean(law, 0, points[i]) - level

        def first(reached: Callable[[E], bool]) -> int:
            return bisect_left(range(last), True, key=lambda i: reached(excess(i)))

        if self.share == 1:
            return [
                system.ratio(
                    max(points[i] for i in range(last + 1) if not system.is_zero(law[i])), chain.steps
                )
            ]
        low = first(lambda x: system.sign(x + slack) != -1)
        if self.continuous and low:
            return [(points[low] - excess(low) / law[low]) / chain.steps]
        high = first(lambda x: system.sign(x - slack) in (0, 1))
        if system.exact and low != high:
            raise no_formula("the quantile jumps with the symbols")
        ends = (system.ratio(points[i], chain.steps) for i in (low, high))
        return [next(ends) if low == high else system.between(*ends)]


class ConstantService(SteadyState[E]):
    takes = (
        Need("deterministic service", lambda queue: queue.service.constant is not None),
        ONE_SERVER,
        SIZED,
    )
    gives = (
        "Formulas and certified values for finite gaps on a coarse lattice with the service time; otherwise "
        "estimates, with proved bounds on the loss"
    )
    costs = "The chain of the work; linear for bounded gaps"

    @cached_property
    def _lattices(self) -> Lattices[E]:
        return Lattices(self.system, self.queue)

    @cached_property
    def _solution(self) -> Solution[E]:
        if self.queue.never_balks:
            rest = [self.system.ratio(0)] * (self.queue.size - 1)
            zero, one = self.system.ratio(0), self.system.ratio(1)
            return Solution(self.system, [zero, zero, one, *rest, one, *rest])
        return self._lattices.solve(_summary)

    @cached_property
    def _known_loss(self) -> E | None:
        if self.queue.never_balks:
            return self.system.ratio(0)
        if self.queue.never_idles:
            return 1 - 1 / (self.arrival_rate * self.mean_service)
        lost = (
            renewals(self.system, self.queue.arrivals, self.queue.service.constant)
            if self.queue.size == 1
            else None
        )
        return None if lost is None else lost / (1 + lost)

    def loss(self) -> E:
        if self._known_loss is not None:
            return self._known_loss
        return self._solution(0, (lambda: self._bounds) if self._lattices.has_bounds else None)

    @cached_property
    def _bounds(self) -> tuple[E, E]:
        return self._lattices.loss_bounds()

    def mean_wait(self) -> E:
        return self.system.ratio(0) if self.queue.size == 1 else self._solution(1) * self.mean_service

    def arrival_law(self) -> list[E]:
        if self.queue.size == 1:
            return [1 - self.loss(), self.loss()]
        return [*(self._solution(2 + n) for n in range(self.queue.size)), self.loss()]

    def time_law(self) -> list[E]:
        size, load = self.queue.size, self.arrival_rate * self.mean_service
        working = load * (1 - self.loss())
        busy = [working] if size == 1 else [self._solution(2 + size + n) * load for n in range(size)]
        return [self.system.ratio(0) if self.queue.never_idles else 1 - working, *busy]

    @property
    def _nobody_waits(self) -> bool:
        return self.queue.size == 1 or self.queue.never_balks

    def wait_cdf(self, t: sp.Expr) -> E:
        """One who is admitted waits for the work that is found."""
        if self._nobody_waits or parameters.sign(t - self._most_work) in (0, 1):
            return self.system.ratio(1)
        if t == 0:
            return 1 - self.waiting_probability()
        if steps := discretise.steps_in(
            self.queue.arrivals, b := self.queue.service.constant, self.queue.size
        ):
            t = whole_periods(self.system, t, b / steps) * b / steps
        return Lattices(self.system, self.queue, (t,)).solve(_within)(0)

    @property
    def _most_work(self) -> sp.Expr:
        return (self.queue.size - 1) * self.queue.service.constant

    def wait_quantile(self, share: sp.Expr) -> E:
        if self._nobody_waits or share == 0:
            return self.system.ratio(0)
        continuous = discretise.summand(self.queue.arrivals).atoms is None
        if continuous and self.system.sign(self.wait_cdf(sp.S.Zero) - self.system.number(share)) == 1:
            return self.system.ratio(0)
        found = self._lattices.solve(_Quantile(share, continuous))(0)
        # Interpolation can be equally wrong on every lattice.
        return (found + self.system.between(-1, 1) / 10**6 if continuous else found) * self.mean_service

    def longest_wait(self) -> E:
        if self._nobody_waits:
            return self.system.ratio(0)
        if discretise.summand(self.queue.arrivals).atoms is not None:
            return self.wait_quantile(sp.S.One)
        if not self._lattices.has_bounds:
            raise NotImplementedError
        return self.system.number(self._most_work)

    def law_at(self, t: sp.Expr) -> list[E]:
        return law_in_time(self.system, self.queue, t)
