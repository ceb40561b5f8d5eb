"""The work W that arrivals find at one constant server, when gaps and service lie on a lattice.

Service takes m steps. W′ = max(0, W + m·[W ≤ (N − 1)m] − u) is then a finite chain (4.2.1).
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd
from typing import TYPE_CHECKING, Generic

from flint import arb

from symbolic_queues.caching import cached_property
from symbolic_queues.chains import Graph, LongRun
from symbolic_queues.numerics import series, state_reduction
from symbolic_queues.systems import E, System

if TYPE_CHECKING:
    from symbolic_queues.numerics.doubles import Array


def is_wide(steps: int, capacity: int) -> bool:
    """Whether factors in doubles beat the elimination of the band in the system's own numbers."""
    return steps >= 16 and capacity * steps**3 > 1e6


@dataclass
class WorkChain(Generic[E]):
    """The chain, solved in the number system."""

    system: System[E]
    masses: list[E]
    """The chances of a gap of 0, 1, ... steps, up to N·m."""
    steps: int
    capacity: int

    @property
    def threshold(self) -> int:
        """The most work that an admitted arrival finds."""
        return (self.capacity - 1) * self.steps

    @property
    def points(self) -> Sequence[int]:
        """The amounts of work that the entries of a law stand for."""
        return range(self.capacity * self.steps + 1)

    def mean(self, law: list[E], low: int, high: int, weight: Callable[[int], int] | None = None) -> E:
        """E[weight(W); low ≤ W ≤ high] for a linear weight, and by default the chance of that range."""
        part = slice(bisect_left(self.points, low), bisect_right(self.points, high))
        if weight is None:
            return self.system.total(law[part])
        return self.system.dot(law[part], map(weight, self.points[part]))

    def up_to(self, law: list[E], low: int, high: Fraction) -> E:
        """P(low ≤ W ≤ high), interpolated between lattice points."""
        whole, part = divmod(high, 1)
        beyond = self.mean(law, whole + 1, whole + 1) * self.system.number(part)
        return self.mean(law, low, whole) + beyond

    def admit(self, work: int) -> int:
        return work + self.steps if work <= self.threshold else work

    @cached_property
    def _at_least(self) -> list[E]:
        return series.cumulative(self.masses[::-1])[::-1]

    @cached_property
    def _gaps(self) -> list[int]:
        return [gap for gap, mass in enumerate(self.masses) if not self.system.is_zero(mass)]

    def after_gap(self, work: int) -> state_reduction.Row[E]:
        """The law of max(0, work − u)."""
        shortest = self._gaps[0]
        if work >= len(self.masses):
            return work - len(self.masses) + 1, self.masses[shortest:][::-1]
        return 0, [self._at_least[work], *self.masses[shortest:work][::-1]]

    def stationary(self) -> list[E]:
        """The law of W on 0, ..., N·m, in the class that is reached from the empty system."""
        zero, top = self.system.ratio(0), self.capacity * self.steps
        law = [zero] * (top + 1)
        if self._gaps[0] >= self.steps:
            law[0] = self.system.ratio(1)
        elif (stride := gcd(self.steps, *self._gaps)) > 1:
            coarse = type(self)(self.system, self.masses[::stride], self.steps // stride, self.capacity)
            law[::stride] = coarse.stationary()
        else:
            law = self._solve()
        return law

    def _solve(self) -> list[E]:
        system, points = self.system, self.points
        gaps = [(gap, self.masses[gap]) for gap in self._gaps]
        if is_wide(self.steps, self.capacity) and all(system.sign(mass) == 1 for _, mass in gaps):
            graph = Graph.explore(points, lambda work: [(max(0, self.admit(work) - u), x) for u, x in gaps])
            return LongRun(graph).probabilities(system)
        return state_reduction.stationary(system, [self.after_gap(self.admit(work)) for work in points])

    def after(self, present: Fraction) -> list[E]:
        """The law of W one gap after this much work was present."""
        whole, part = divmod(present, 1)
        shares = [self.system.number(x) for x in (1 - part, part) if x]
        return self._after([self.system.ratio(0)] * whole + shares)

    def _after(self, present: list[E]) -> list[E]:
        size = len(self.points)
        present = series.padded(self.system, present, size)
        later = series.product(self.system, present[::-1], self.masses, size)[::-1]
        return [self.system.dot(present, self._at_least), *later[1:]]

    def advance(self, law: list[E]) -> list[E]:
        """The law of W one arrival later."""
        cut, zeros = self.threshold + 1, [self.system.ratio(0)]
        return self._after(series.add(zeros * self.steps + law[:cut], zeros * cut + law[cut:]))

    def excursion(self, present: Fraction) -> tuple[E, E, E]:
        """From this much work until an arrival finds none or balks: the mean arrivals, p and q."""
        first, cut = self.after(present), self.threshold + 1
        inside = self._visits(first[1:cut]) if cut > 1 else []
        later = self.advance([self.system.ratio(0), *inside])
        total = self.system.total
        return 1 + total(inside), total(first[cut:]) + total(later[cut:]), first[0] + later[0]

    def _visits(self, first: list[E]) -> list[E]:
        """The mean visits to 1, ..., threshold before W leaves them, given where it first lands."""
        rows: list[state_reduction.Row[E]] = [(0, [self.system.ratio(0), *first])]
        for work in range(1, self.threshold + 1):
            low, entries = self.after_gap(work + self.steps)
            entries = [self.system.ratio(0)] * low + list(entries)
            leaving = entries[0] + self.system.total(entries[self.threshold + 1 :])
            rows.append((0, [leaving, *entries[1 : self.threshold + 1]]))
        return state_reduction.restarted(self.system, rows, self.steps)[1:]


@dataclass
class WorkChainInDoubles(WorkChain[arb]):
    """The same chain, solved fast in double precision. Its masses go one step further."""

    early: bool = False
    """Whether the first gap of each busy period is a step shorter, so that every tie goes the other way."""

    @cached_property
    def _first(self) -> "WorkChainInDoubles":
        """The chain whose gaps are those that start a busy period."""
        return replace(self, masses=[self.system.total(self.masses[:2]), *self.masses[2:]], early=False)

    def after(self, present: Fraction) -> list[arb]:
        return self._first.after(present) if self.early else super().after(present)

    def advance(self, law: list[arb]) -> list[arb]:
        if not self.early:
            return super().advance(law)
        fresh = series.scaled(self.after(Fraction(self.steps)), law[0])
        return series.add(fresh, super().advance([self.system.ratio(0), *law[1:]]))

    @cached_property
    def _arrays(self) -> tuple["Array", "Array"]:
        import numpy as np

        masses = np.zeros(self.capacity * self.steps + 3)  # index −1 reads the zero at the end
        masses[: len(self.masses)] = [max(0.0, float(mass)) for mass in self.masses]
        return masses, np.cumsum(masses[::-1])[::-1]

    def moves(self, sources: range, targets: range) -> "Array":
        import numpy as np

        masses, at_least = self._arrays
        found = np.arange(sources.start, sources.stop, sources.step)
        present = found + self.steps * (found <= self.threshold)
        moves: Array = masses[
            np.maximum(present[:, None] - np.arange(targets.start, targets.stop, targets.step), -1)
        ]
        if 0 in targets:
            moves[:, targets.index(0)] = at_least[present]
        if self.early and 0 in sources:
            moves[sources.index(0)] = self._first.moves(range(1), targets)
        return moves

    def stationary(self) -> list[arb]:
        return self._stationary

    @cached_property
    def _stationary(self) -> list[arb]:
        return self._solve() if self.early else super().stationary()

    def _solve(self) -> list[arb]:
        from symbolic_queues.numerics.doubles import stationary_by_levels

        # W rises by at most one service, so levels are counted down from the top.
        tops = range(self.capacity * self.steps, -1, -self.steps)
        levels = [range(top, max(top - self.steps, -1), -1) for top in tops]
        reach = len(self.masses) // self.steps + 1
        law = stationary_by_levels(
            self.system, lambda i, j: self.moves(levels[i], levels[j]), len(levels), reach
        )
        return law[::-1]

    @cached_property
    def _inverse(self) -> "Array":
        from symbolic_queues.numerics.doubles import visits

        cut = self.threshold + 1
        moves = self.moves(range(1, cut), range(len(self.points)))
        return visits(moves[:, 1:cut], moves[:, 0] + moves[:, cut:].sum(axis=1))

    def _visits(self, first: list[arb]) -> list[arb]:
        counts = [float(x) for x in first] @ self._inverse
        return [self.system.ratio(1) * x for x in counts.tolist()]


@dataclass
class ReachedChain(WorkChain[arb]):
    """Few gaps on a lattice of any fineness: only the amounts of work that are reached first are states.

    The visits of one excursion are summed in doubles. What leaves those states, or is still under way
    at the end, is taken to last a few times as long as the rest, and goes into the radius of each result.
    """

    gaps: Sequence[int]
    """The gaps that have the `masses`, in steps."""
    most_moves: int

    @property
    def points(self) -> Sequence[int]:
        return self._points

    def mean(self, law: list[arb], low: int, high: int, weight: Callable[[int], int] | None = None) -> arb:
        missed = self._missed * (max(weight(low), weight(high)) if weight else 1)
        return super().mean(law, low, high, weight) + self.system.between(-missed, missed)

    def up_to(self, law: list[arb], low: int, high: Fraction) -> arb:
        return self.mean(law, low, high // 1)

    def stationary(self) -> list[arb]:
        visits = self._until(self.steps, self.capacity * self.steps)
        total = self.system.total(visits)
        self._missed /= total
        return [x / total for x in visits]

    def excursion(self, present: Fraction) -> tuple[arb, arb, arb]:
        visits, top = self._until(present // 1, self.threshold), self.capacity * self.steps
        return self.mean(visits, 0, top), self.mean(visits, self.threshold + 1, top), self.mean(visits, 0, 0)

    def _until(self, present: int, most: int) -> list[arb]:
        """The mean number of arrivals that find each amount of work, until one finds none or more than `most`."""
        import numpy as np

        from symbolic_queues.numerics.doubles import sparse_visits

        works, places, depths = [-1], {-1: 0}, [0]  # −1 is the start
        moves: list[tuple[int, int, int]] = []
        for source, work in enumerate(works):
            if work and work <= most:
                if len(moves) > self.most_moves:
                    break
                left = self.admit(work) if source else present
                for choice, gap in enumerate(self.gaps):
                    target = places.setdefault(found := max(0, left - gap), len(works))
                    if target == len(works):
                        works.append(found)
                        depths.append(depths[source] + 1)
                    moves.append((source, target, choice))
        sources, targets, choices = np.array(moves).T
        chances = np.array([float(mass) for mass in self.masses])[choices]
        visits, left_over, rounds = sparse_visits(sources, targets, chances, 1000 * self.most_moves)
        unopened = (visits[i] for i in range(sources[-1] + 1, len(works)) if 0 < works[i] <= most)
        missed = sum(unopened) * depths[-1] + left_over * rounds
        self._missed = self.system.ratio(4) * float(missed)
        self._points = sorted(works[1:])
        return [self.system.ratio(1) * visits[places[work]] for work in self._points]
