"""Quantities of a queue with constant service b, from the chain of its work on a lattice.

Gaps on a coarse lattice that holds b give exact values. Other gaps give an estimate: from the amounts
of work that a few values reach, from ever finer lattices, or at worst from gaps rounded both ways, which
also bounds the loss.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from math import comb, lcm
from typing import Any, Generic

import sympy as sp
from flint import arb

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import FreeSymbolError, LimitError, NoMethodError
from symbolic_queues.laws import discretise
from symbolic_queues.laws.sums import SumView
from symbolic_queues.measures import parameters
from symbolic_queues.numerics import state_reduction
from symbolic_queues.numerics.extrapolation import (
    UNDERFLOW,
    Estimate,
    doubling,
    extrapolate,
    refine,
    spanning,
)
from symbolic_queues.queues.view import QueueView
from symbolic_queues.queues.work.chain import ReachedChain, WorkChain, WorkChainInDoubles, is_wide
from symbolic_queues.systems import Balls, Bounds, E, System
from symbolic_queues.systems.exact import no_formula

Statistic = Callable[..., Sequence[Any]]
"""Values from a chain and from the place of each point on its lattice, in steps."""

OFF_LATTICE = "the gaps do not lie on a coarse lattice with the service time, so the chain was approximated"

# Operations for a chain that is solved with proof: its own lattice, and each of the two bounds.
_EXACT_WORK = 40e6
_BOUND_WORK = 0.6e6
_SPARSE_MOVES = 400_000
# By effort: operations in doubles on the finest lattice, its steps, and the moves of a chain of reached states.
_DOUBLE_WORK = (2e8, 2e10, 1.5e11)
_FINEST = (128, 1024, 1024)
_MOST_MOVES = (20_000, 200_000, 600_000)
_MOST_VALUES = 100
_FINE = 2**100


@dataclass
class Solution(Generic[E]):
    """Values that are either exact or estimates."""

    system: System[E]
    values: Sequence[E | Estimate]

    def __call__(self, index: int, proved: Bounds[E] | None = None) -> E:
        value = self.values[index]
        return value.within(self.system, OFF_LATTICE, proved) if isinstance(value, Estimate) else value


@dataclass
class Lattices(Generic[E]):
    """The lattices for one queue. `points` are amounts of work that should lie on them too."""

    system: System[E]
    queue: QueueView
    points: tuple[sp.Expr, ...] = ()

    @cached_property
    def _service(self) -> sp.Expr:
        return self.queue.service.constant

    def chain(
        self,
        system: System[E],
        steps: int,
        rounding: discretise.Rounding | discretise.Sharing,
        kind: type[WorkChain[E]],
    ) -> Any:
        size, doubles = self.queue.size, kind is WorkChainInDoubles
        depth = rounding.depth if isinstance(rounding, discretise.Sharing) else discretise.DEEPEST
        for extra in (0, 1100, 4096):  # some distribution functions cancel, and so does every far tail
            with system.finer(extra) as fine:
                masses: list[Any] = discretise.masses(
                    fine, self.queue.arrivals, self._service / steps, size * steps + doubles, rounding
                )
                if doubles:
                    if all(
                        x.rel_accuracy_bits() > 30 or fine.magnitude(x.rad()) < -depth - 30 for x in masses
                    ):
                        break
                elif system.exact or fine.magnitude(fine.total(masses) - 1) < 48 - system.bits:
                    break
        return kind(system, masses, steps, size)

    @cached_property
    def _ratios(self) -> list[Fraction]:
        """The points in services. Only an estimate ever meets one that had to be rounded."""
        ratios = [point / self._service for point in self.points]
        if any(ratio.free_symbols for ratio in ratios):
            raise NoMethodError("This needs each amount of work as a number of service times.")
        ratios = [x if x.is_Rational else (parameters.floor(x * _FINE) + sp.S.Half) / _FINE for x in ratios]
        return [Fraction(x.p, x.q) for x in ratios]

    def _on(self, chain: WorkChain[E], statistic: Statistic) -> Sequence[E]:
        return statistic(chain, *(ratio * chain.steps for ratio in self._ratios))

    def _beside(self, chain: WorkChain[E], statistic: Statistic) -> Iterator[list[Sequence[E]]]:
        """For each point off the lattice, the statistic at the three lattice points nearest to it in its service."""
        places, m = [ratio * chain.steps for ratio in self._ratios], chain.steps
        for i, place in enumerate(places):
            if place % 1:
                centre = place // m * m + max(1, min(round(place % m), m - 1))
                moved = ([*places[:i], Fraction(centre + k), *places[i + 1 :]] for k in (-1, 0, 1))
                yield [statistic(chain, *each) for each in moved]

    @cached_property
    def _own_steps(self) -> int | None:
        steps = discretise.steps_in(self.queue.arrivals, self._service, self.queue.size)
        return steps and lcm(steps, *(ratio.denominator for ratio in self._ratios))

    @cached_property
    def _reach(self) -> float:
        """The longest gap that matters, in services."""
        ratio = self.queue.arrivals.support[1] / self._service
        size = self.queue.size
        return (
            size
            if ratio.free_symbols
            else min(size, discretise.whole_steps(8 * ratio, 8 * size, "up") / 8 + 1)
        )

    def _work(self, steps: int) -> float:
        return self.queue.size * min(steps, 10**9) ** 3 * self._reach / 2

    def _is_sparse(self, steps: int) -> bool:
        """Whether the chain has so few moves that `LongRun` proves its law in about the time of an estimate."""
        law, size = self.queue.arrivals, self.queue.size
        if isinstance(law, SumView) or not self.system.effort or not is_wide(steps, size):
            return False
        return size * steps * (len(law.atoms or ()) + 10) * self.system.slowness <= _SPARSE_MOVES

    def solve(self, statistic: Statistic, dense: bool = False, passes: int = 1) -> Solution[E]:
        """A statistic that takes so many `passes` over the chain. Its first two values steer the refinement."""
        system, steps, size = self.system, self._own_steps, self.queue.size
        if steps is not None and not (system.exact or dense) and passes == 1 and self._is_sparse(steps):
            with suppress(LimitError):
                return Solution(system, self._on(self.chain(system, steps, "exact", WorkChain), statistic))
        elif steps is not None and (system.exact or self._work(steps) <= _EXACT_WORK or steps <= 8):
            state_reduction.check_size(system, size * steps, steps, int(self._reach * min(steps, 10**9)))
            return Solution(system, self._on(self.chain(system, steps, "exact", WorkChain), statistic))
        if system.exact and not self.queue.free_symbols:
            raise no_formula(OFF_LATTICE)
        if self.queue.free_symbols:
            if system.exact:
                raise NoMethodError(
                    "With constant service the package has formulas for Erlang gaps whose shape is a number, and for "
                    "finite laws whose values are rational multiples of the service time. For other gaps, give "
                    "every symbol a value."
                )
            raise FreeSymbolError(*self.queue.free_symbols)
        cost = size**3 if dense else size * self._reach + 4 * size
        least = max(64 * size * (self._reach + 100), 4000 * size * passes, size**3 / 16 * dense)
        limits.check("work", least, "The number of steps for a lattice estimate")
        finest = min(_FINEST[system.effort], (_DOUBLE_WORK[system.effort] / cost) ** (1 / 3))
        finest = min(finest, 500_000 / size / max(5, passes))
        key = ("estimate", statistic, self.points, system.effort)
        return Solution(system, self.queue.remember(key, lambda: self._estimates(statistic, finest)))

    def _estimates(self, statistic: Statistic, finest: float) -> list[Estimate]:
        law, steps = self.queue.arrivals, self._own_steps
        if law.hides_atoms:
            raise NoMethodError(
                "These gaps may have atoms, whose places decide the answer with constant service, and a transform "
                "does not list them. Give the law as discrete(values=, probabilities=)."
            )
        lattices = doubling(self._coarsest(), finest)
        with Balls(128, self.system.effort).active() as system:
            if steps is not None and steps <= finest:
                chain = self.chain(system, steps, "exact", WorkChainInDoubles)
                return [spanning([x]) for x in self._on(chain, statistic)]
            if discretise.summand(law).atoms is None:
                found = self._extrapolated(system, statistic, lattices)
                if not found and not self.has_bounds:
                    raise NoMethodError(
                        "These gaps are too concentrated for an estimate from their transform alone."
                    )
                return found or self._rounded(system, statistic, lattices[-1])
            found = self._reached(system, statistic)
            if found and all(x.error < 1e-6 * (1 + x.value) for x in found):
                return found
            rounded = self._rounded(system, statistic, lattices[-1])
            return [a if a.error < b.error else b for a, b in zip(found or rounded, rounded, strict=True)]

    def _reached(self, system: System[arb], statistic: Statistic) -> list[Estimate]:
        """For a law with few values. Those that are not rational move a hair each way, in case they tie."""
        law, size, copies = self.queue.arrivals, self.queue.size, 1
        while isinstance(law, SumView):
            copies *= law.count
            law = law.law
        kinds = len(law.atoms or ())
        if max(kinds, copies) > _MOST_VALUES or comb(kinds + copies - 1, copies) > _MOST_VALUES:
            return []
        values, chances = zip(*self.queue.arrivals.atoms or (), strict=True)
        ratios = [sp.S(value) / self._service for value in values]
        steps = lcm(_FINE, *(x.denominator for x in self._ratios), *(x.q for x in ratios if x.is_Rational))
        gaps = [(discretise.whole_steps(x * steps, 2 * size * steps, "down"), x.is_Rational) for x in ratios]
        masses, moves, hair = (
            list(map(system.number, chances)),
            _MOST_MOVES[system.effort],
            4 * steps // _FINE,
        )
        sides = {tuple(max(0, gap + side * (not exact)) for gap, exact in gaps) for side in (-hair, hair)}
        runs = [self._on(ReachedChain(system, masses, steps, size, side, moves), statistic) for side in sides]
        return [spanning(values) for values in zip(*runs, strict=True)]

    def _rounded(self, system: System[arb], statistic: Statistic, steps: int) -> list[Estimate]:
        """Values jump where sums of gaps meet the service time, so there is nothing to extrapolate."""
        roundings: tuple[discretise.Rounding, ...] = ("down", "up")
        chains = [
            self.chain(system, m, way, WorkChainInDoubles) for m in (steps, steps - 1) for way in roundings
        ]
        runs = [self._on(chain, statistic) for chain in chains]
        runs += [run for chain in chains[:2] for three in self._beside(chain, statistic) for run in three]
        spans = [spanning(values) for values in zip(*runs, strict=True)]
        # Only the loss is sure to lie between the roundings. In any other value their effects may cancel,
        # so it is taken to be as uncertain as the worst of them, and off by a step too.
        absolute = max(float(x.error / x.value.max(1)) for x in spans)
        relative = max(float(x.error / (x.value + UNDERFLOW)) for x in spans if x.value > 0 or x is spans[0])
        return [
            x
            if i == 0 and not self.points
            else x.widened(
                x.value / steps
                + 2 * (absolute * x.value.max(1)).min(relative * x.value if relative < 0.5 else 1e9)
            )
            for i, x in enumerate(spans)
        ]

    def _extrapolated(self, system: System[arb], statistic: Statistic, lattices: list[int]) -> list[Estimate]:
        """For a continuous law. Nothing if the lattices do not resolve it, for then they agree without being right."""
        from symbolic_queues.numerics.doubles import roughness, unsettled

        law, sharing, orders = self.queue.arrivals, discretise.Sharing(), self._orders()
        chains: list[WorkChainInDoubles] = []
        peaks: list[float] = []
        # Long gaps lead to low work, which is not rare in the long run at a light load.
        light = not self.points and (
            not law.has_moment(1) or law.moment(system, 1) > system.number(self._service)
        )

        def solve(steps: int) -> Sequence[arb]:
            chain = self.chain(system, steps, sharing, WorkChainInDoubles)
            values: Sequence[arb] = self._on(chain, statistic)
            if not (
                light
                or sharing.depth == discretise.DEEPEST
                or all(x > 2.0 ** (45 - sharing.depth) for x in values)
            ):
                sharing.depth = min(2 * sharing.depth, discretise.DEEPEST)
                return solve(steps)
            chains.append(chain)
            peaks.append(max(map(float, chain.masses[law.may_be_zero : steps * self.queue.size])))
            return values

        def resolved() -> bool:
            """Whether the heaviest lattice point loses weight as it should, also in one copy of a sum."""
            most = (1 + 2 ** -min(1.0, self._onset)) / 2
            return all(
                b <= most * a for row in (peaks, [*sharing.peaks.values()]) for a, b in pairwise(row[-3:])
            )

        def blurred() -> float:
            """The weight of any narrow bump that a transform's Poisson counts have smeared over a tie."""
            start = chains[-1].steps * (1 if self.points else 3) // 4
            return 0 if self.has_bounds else unsettled([chain.masses for chain in chains[-6:]], start)

        on_points = all(ratio * lattices[0] % 1 == 0 for ratio in self._ratios)
        found = refine(system, solve, lattices, orders, lambda: on_points and resolved() and blurred() < 1e-9)
        if not resolved():
            return []
        chain, ends = chains[-1], [end for end in discretise.summand(law).support if end not in (0, sp.oo)]
        if self.points or (
            not all((end / self._service * lattices[0]).is_Integer for end in ends)
            if ends
            else roughness(chain.masses, chain.steps) > 1e-11
        ):
            # A jump or a bump just beside a tie looks like one on it, on every lattice. Each rule for ties
            # is blind to one side only, so the limits of the two differ by what is hidden.
            other = zip(*(self._on(replace(each, early=True), statistic) for each in chains), strict=True)
            others = (extrapolate(system, values, lattices, orders).value for values in other)
            found = [x.widened(1.5 * abs(x.value - y)) for x, y in zip(found, others, strict=True)]
        for three in self._beside(chain, statistic):  # interpolation can be equally wrong on every lattice
            found = [x.widened(abs(a - 2 * b + c)) for x, a, b, c in zip(found, *three, strict=True)]
        hidden, cut = 10 * blurred(), UNDERFLOW * (sharing.depth == discretise.DEEPEST)
        return [x.widened(hidden * x.value.max((100 * x.value).min(1)) + cut) for x in found]

    def _coarsest(self) -> int:
        """A first lattice that holds the points and the ends of the support, where a small one does."""
        steps = 1
        for point in (*self.points, *discretise.summand(self.queue.arrivals).support):
            ratio = point / self._service
            if ratio.is_Rational and lcm(steps, ratio.q) <= 20:
                steps = lcm(steps, ratio.q)
        while steps < 6:
            steps *= 2
        return steps

    @cached_property
    def _onset(self) -> float:
        with Balls(64).active() as system:
            return min(100.0, float(system.number(discretise.summand(self.queue.arrivals).onset)))

    def _orders(self) -> list[float]:
        """The powers of the step in the error. A density like t^(a−1) near 0 adds fractional ones."""
        return sorted({round(i + j * self._onset, 6) for i in range(1, 9) for j in (0, 1)})

    @cached_property
    def has_bounds(self) -> bool:
        return discretise.summand(self.queue.arrivals).has_cdf

    def loss_bounds(self, steps: int | None = None) -> tuple[E, E]:
        """The loss with gaps rounded up, and with gaps rounded down: longer gaps never add a loss."""
        if not self.has_bounds:
            raise NoMethodError(
                "Bounds need the distribution function of the gaps, and only the transform is known."
            )
        if steps is None:
            steps = next(
                (m for m in (96, 60, 48, 36, 24, 16, 12, 8, 6, 4, 2) if self._work(m) <= _BOUND_WORK), 1
            )
        size = self.queue.size
        state_reduction.check_size(self.system, size * steps, steps, int(self._reach * min(steps, 10**9)))
        return self._rounded_loss(steps, "up"), self._rounded_loss(steps, "down")

    def _rounded_loss(self, steps: int, rounding: discretise.Rounding) -> E:
        for extra in (0, 256, 2048):
            with self.system.finer(extra) as system:
                chain = self.chain(system, steps, rounding, WorkChain)
                loss = system.total(chain.stationary()[chain.threshold + 1 :])
                if system.exact or system.sign(loss) is not None:
                    break
        return self.system.rounded(loss)
