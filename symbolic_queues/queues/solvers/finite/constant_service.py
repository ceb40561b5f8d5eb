"""GI/D/1/N: the steady state that Bradley's chapter 4 left open."""

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.chains.clock.periods import whole_periods
from symbolic_queues.laws import discretise
from symbolic_queues.measures import parameters
from symbolic_queues.queues.solvers.base import CONSTANT_SERVICE, ONE_SERVER, SIZED, SteadyState
from symbolic_queues.queues.work.in_time import law_in_time
from symbolic_queues.queues.work.lattices import Lattices, Solution
from symbolic_queues.queues.work.renewals import renewals
from symbolic_queues.queues.work.statistics import WaitQuantile, summary, wait_within
from symbolic_queues.systems import E


class ConstantService(SteadyState[E]):
    takes = (CONSTANT_SERVICE, ONE_SERVER, SIZED)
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
        return self._lattices.solve(summary)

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
        return Lattices(self.system, self.queue, (t,)).solve(wait_within)(0)

    @property
    def _most_work(self) -> sp.Expr:
        return (self.queue.size - 1) * self.queue.service.constant

    def wait_quantile(self, share: sp.Expr) -> E:
        if self._nobody_waits or share == 0:
            return self.system.ratio(0)
        continuous = discretise.summand(self.queue.arrivals).atoms is None
        if continuous and self.system.sign(self.wait_cdf(sp.S.Zero) - self.system.number(share)) == 1:
            return self.system.ratio(0)
        found = self._lattices.solve(WaitQuantile(share, continuous))(0)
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
