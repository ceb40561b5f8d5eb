"""Quantities of a queue with constant service b, from the chain of its work on a lattice.

Gaps on a coarse lattice that holds b give exact values. Other gaps are moved onto ever finer
lattices for an estimate, and rounded both ways for bounds on the loss.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import lcm
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.arithmetic import Element, System, markov
from symbolic_queues.arithmetic.balls import Balls
from symbolic_queues.arithmetic.caching import cached_property
from symbolic_queues.arithmetic.exact import no_formula
from symbolic_queues.arithmetic.extrapolation import ROUNDING, UNDERFLOW, Estimate, doubling, refine, spanning
from symbolic_queues.arithmetic.series import Series
from symbolic_queues.arithmetic.system import Bounds, FreeSymbolError
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import lattice
from symbolic_queues.queues.spec import QueueSpec
from symbolic_queues.queues.work_chain import WorkChain, WorkChainInDoubles

Statistic = Callable[[WorkChain], Series]

OFF_LATTICE = "the gaps do not lie on a coarse lattice with the service time, so the chain was approximated"

# Operations for a chain that is solved with proof: its own lattice, and each of the two bounds.
_EXACT_WORK = 40e6
_BOUND_WORK = 0.6e6
# Operations in doubles on the finest lattice, by effort.
_DOUBLE_WORK = (2e8, 2e10, 1.5e11)
_FINEST = (128, 1024, 1024)


def _interpolated(estimate: Estimate, steps: int) -> Estimate:
    """A point between lattice points adds an error that can be the same on every lattice."""
    size = abs(float(estimate.value))
    return Estimate(estimate.value, estimate.error + 4 * max(size, min(1.0, size * steps)) / steps**2)


@dataclass
class Solution:
    """Values that are either exact or estimates."""

    system: System
    values: Sequence[Any]

    def __call__(self, index: int, proved: Bounds | None = None) -> Element:
        value = self.values[index]
        return value.within(self.system, OFF_LATTICE, proved) if isinstance(value, Estimate) else value


@dataclass
class Lattices:
    """The lattices for one queue. `points` are amounts of work that should lie on them too."""

    system: System
    queue: QueueSpec
    points: tuple[sp.Expr, ...] = ()

    @cached_property
    def _service(self) -> sp.Expr:
        return self.queue.service._constant

    def _chain(
        self, system: System, steps: int, rounding: lattice.Rounding, kind: type[WorkChain]
    ) -> WorkChain:
        size = self.queue._size
        for extra in (0, 512, 4096):  # some distribution functions cancel
            with system.finer(extra) as fine:
                masses = lattice.masses(
                    fine, self.queue.arrivals, self._service / steps, size * steps, rounding
                )
                if system.exact or fine.magnitude(fine.total(masses) - 1) < 48 - system.bits:
                    break
        return kind(system, masses, steps, size)

    @cached_property
    def _own_steps(self) -> int | None:
        steps = lattice.steps_in(self.queue.arrivals, self._service, self.queue._size)
        ratios = [point / self._service for point in self.points]
        return lcm(steps, *(r.q for r in ratios)) if steps and all(r.is_Rational for r in ratios) else None

    @cached_property
    def _reach(self) -> float:
        """The longest gap that matters, in services."""
        ratio = self.queue.arrivals._support[1] / self._service
        return min(self.queue._size, float(ratio) + 1) if ratio.is_number else self.queue._size

    def _work(self, steps: int) -> float:
        return self.queue._size * steps**3 * self._reach / 2

    def solve(self, statistic: Statistic, dense: bool = False) -> Solution:
        """A statistic of the chain, whose first two values steer the refinement."""
        system, steps, size = self.system, self._own_steps, self.queue._size
        if steps is not None and (system.exact or self._work(steps) <= _EXACT_WORK or steps <= 8):
            markov.check_size(system, size * steps, steps, int(self._reach * steps))
            return Solution(system, statistic(self._chain(system, steps, "exact", WorkChain)))
        if system.exact and not self.queue.free_symbols:
            raise no_formula(OFF_LATTICE)
        if names := sorted(symbol.name for symbol in self.queue.free_symbols):
            if system.exact:
                raise NoMethodError(
                    "Constant service has formulas for exponential and Erlang gaps, and for finite laws whose "
                    "values are rational multiples of the service time. For other gaps, give every symbol a value."
                )
            raise FreeSymbolError(*names)
        cost = size**3 if dense else size * self._reach + 4 * size
        limits.check("work", 64 * size * (self._reach + 100), "The number of steps for a lattice estimate")
        finest = min(_FINEST[system.effort], (_DOUBLE_WORK[system.effort] / cost) ** (1 / 3), 100_000 / size)
        key = ("estimate", statistic, self.points, system.effort)
        return Solution(system, self.queue._remember(key, lambda: self._estimates(statistic, finest)))

    def _estimates(self, statistic: Statistic, finest: float) -> list[Estimate]:
        law, steps = self.queue.arrivals, self._own_steps
        if law._hides_atoms:
            raise NoMethodError(
                "These gaps may have atoms, whose places decide the answer with constant service, and a transform "
                "does not list them. Give the law as discrete(values=, probabilities=)."
            )
        lattices = doubling(self._coarsest(), finest)
        peaks: list[float] = []
        with Balls(128, self.system.effort).active() as system:

            def solve(m: int, rounding: lattice.Rounding = "shared") -> Series:
                chain = self._chain(system, m, rounding, WorkChainInDoubles)
                peaks.append(max(map(float, chain.masses[law._may_be_zero : m * chain.capacity])))
                return statistic(chain)

            if steps is not None and steps <= finest:
                return [Estimate(x, abs(x) * ROUNDING + UNDERFLOW) for x in solve(steps, "exact")]
            if lattice.summand(law)._atoms is None:
                on_points = all((point / self._service * lattices[0]).is_Integer for point in self.points)
                found = refine(
                    system, solve, lattices, self._orders(), lambda: on_points and self._resolved(peaks)
                )
                if self._resolved(peaks):
                    return found if on_points else [_interpolated(x, lattices[-1]) for x in found]
                if not self.has_bounds:
                    raise NoMethodError(
                        "These gaps are too concentrated for an estimate from their transform alone."
                    )
            # Values jump where sums of gaps meet the service time, so there is nothing to extrapolate.
            roundings: tuple[lattice.Rounding, ...] = ("down", "up")
            corners = [solve(m, rounding) for m in (lattices[-1], lattices[-1] - 1) for rounding in roundings]
            loss, *others = (spanning(values) for values in zip(*corners, strict=True))
            # Only the loss is sure to lie between the two roundings. The rest may all be off by a step.
            return [loss, *(Estimate(x.value, x.error + x.value / lattices[-1]) for x in others)]

    def _resolved(self, peaks: list[float]) -> bool:
        """Whether the heaviest lattice point loses weight as it should. If not, lattices agree without being right."""
        most = (1 + 2 ** -min(1.0, float(lattice.summand(self.queue.arrivals)._onset))) / 2
        return all(fine <= most * coarse for coarse, fine in pairwise(peaks[-3:]))

    def _coarsest(self) -> int:
        """A first lattice that holds the points and the ends of the support, where a small one does."""
        steps = 1
        for point in (*self.points, *lattice.summand(self.queue.arrivals)._support):
            ratio = point / self._service
            if ratio.is_Rational and lcm(steps, ratio.q) <= 20:
                steps = lcm(steps, ratio.q)
        while steps < 6:
            steps *= 2
        return steps

    def _orders(self) -> list[float]:
        """The powers of the step in the error. A density like t^(a−1) near 0 adds fractional ones."""
        onset = float(lattice.summand(self.queue.arrivals)._onset)
        return sorted({round(i + j * onset, 6) for i in range(1, 9) for j in (0, 1)})

    @cached_property
    def has_bounds(self) -> bool:
        return lattice.summand(self.queue.arrivals)._has_cdf

    def loss_bounds(self, steps: int | None = None) -> tuple[Element, Element]:
        """The loss with gaps rounded up, and with gaps rounded down: longer gaps never add a loss."""
        if not self.has_bounds:
            raise NoMethodError(
                "Bounds need the distribution function of the gaps, and only the transform is known."
            )
        if steps is None:
            steps = next(
                (m for m in (96, 60, 48, 36, 24, 16, 12, 8, 6, 4, 2) if self._work(m) <= _BOUND_WORK), 1
            )
        size = self.queue._size
        markov.check_size(self.system, size * steps, steps, int(self._reach * steps))
        return self._rounded_loss(steps, "up"), self._rounded_loss(steps, "down")

    def _rounded_loss(self, steps: int, rounding: lattice.Rounding) -> Element:
        for extra in (0, 256, 2048):
            with self.system.finer(extra) as system:
                chain = self._chain(system, steps, rounding, WorkChain)
                loss = system.total(chain.stationary()[chain.threshold + 1 :])
                if system.exact or system.sign(loss) is not None:
                    break
        return self.system.rounded(loss)
