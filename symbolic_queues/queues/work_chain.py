"""The work W that arrivals find at one constant server, when gaps and service lie on a lattice.

Service takes m steps. W′ = max(0, W + m·[W ≤ (N − 1)m] − u) is then a finite chain (4.2.1).
"""

from dataclasses import dataclass
from math import gcd
from typing import TYPE_CHECKING

from symbolic_queues.arithmetic import Element, System, markov, series
from symbolic_queues.arithmetic.caching import cached_property
from symbolic_queues.arithmetic.series import Series

if TYPE_CHECKING:
    from symbolic_queues.arithmetic.doubles import Array


@dataclass
class WorkChain:
    """The chain, solved in the number system."""

    system: System
    masses: Series
    """The chances of a gap of 0, 1, ... steps, up to N·m."""
    steps: int
    capacity: int

    @property
    def threshold(self) -> int:
        """The most work that an admitted arrival finds."""
        return (self.capacity - 1) * self.steps

    def admit(self, work: int) -> int:
        return work + self.steps if work <= self.threshold else work

    @cached_property
    def _at_least(self) -> Series:
        return series.cumulative(self.masses[::-1])[::-1]

    @cached_property
    def _gaps(self) -> list[int]:
        return [gap for gap, mass in enumerate(self.masses) if not self.system.is_zero(mass)]

    def after_gap(self, work: int) -> markov.Row:
        """The law of max(0, work − u)."""
        shortest = self._gaps[0]
        if work >= len(self.masses):
            return work - len(self.masses) + 1, self.masses[shortest:][::-1]
        return 0, [self._at_least[work], *self.masses[shortest:work][::-1]]

    def stationary(self) -> Series:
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

    def _solve(self) -> Series:
        rows = [self.after_gap(self.admit(work)) for work in range(self.capacity * self.steps + 1)]
        return markov.stationary(self.system, rows)

    def advance(self, law: Series) -> Series:
        """The law of W one arrival later."""
        size, cut = self.capacity * self.steps + 1, self.threshold + 1
        zeros = [self.system.ratio(0)]
        present = series.padded(
            self.system, series.add(zeros * self.steps + law[:cut], zeros * cut + law[cut:]), size
        )
        later = series.product(self.system, present[::-1], self.masses, size)[::-1]
        return [self.system.dot(present, self._at_least), *later[1:]]

    def excursion(self, start: Series) -> tuple[Element, Element, Element]:
        """From a law of W until an arrival finds no work or balks: the mean arrivals, p and q."""
        first, cut = self.advance(start), self.threshold + 1
        inside = self._visits(first[1:cut]) if cut > 1 else []
        later = self.advance([self.system.ratio(0), *inside])
        total = self.system.total
        return 1 + total(inside), total(first[cut:]) + total(later[cut:]), first[0] + later[0]

    def _visits(self, first: Series) -> Series:
        """The mean visits to 1, ..., threshold before W leaves them, given where it first lands."""
        rows: list[markov.Row] = [(0, [self.system.ratio(0), *first])]
        for work in range(1, self.threshold + 1):
            low, entries = self.after_gap(work + self.steps)
            entries = [self.system.ratio(0)] * low + list(entries)
            leaving = entries[0] + self.system.total(entries[self.threshold + 1 :])
            rows.append((0, [leaving, *entries[1 : self.threshold + 1]]))
        return markov.restarted(self.system, rows, self.steps)[1:]


class WorkChainInDoubles(WorkChain):
    """The same chain, solved fast in double precision."""

    @cached_property
    def _arrays(self) -> tuple["Array", "Array"]:
        import numpy as np

        masses = np.zeros(self.capacity * self.steps + 2)  # index −1 reads the zero at the end
        masses[: len(self.masses)] = [max(0.0, float(mass)) for mass in self.masses]
        return masses, np.cumsum(masses[::-1])[::-1]

    def _moves(self, sources: range, targets: range) -> "Array":
        import numpy as np

        masses, at_least = self._arrays
        present = np.array([self.admit(work) for work in sources])
        moves: Array = masses[np.maximum(present[:, None] - np.array(targets), -1)]
        if 0 in targets:
            moves[:, targets.index(0)] = at_least[present]
        return moves

    def _solve(self) -> Series:
        from symbolic_queues.arithmetic.doubles import stationary_by_levels

        # W rises by at most one service, so levels are counted down from the top.
        tops = range(self.capacity * self.steps, -1, -self.steps)
        levels = [range(top, max(top - self.steps, -1), -1) for top in tops]
        reach = len(self.masses) // self.steps + 1
        law = stationary_by_levels(
            self.system, lambda i, j: self._moves(levels[i], levels[j]), len(levels), reach
        )
        return law[::-1]

    def _visits(self, first: Series) -> Series:
        import numpy as np

        from symbolic_queues.arithmetic.doubles import visits

        cut = self.threshold + 1
        moves = self._moves(range(1, cut), range(self.capacity * self.steps + 1))
        counts = np.array([float(x) for x in first]) @ visits(
            moves[:, 1:cut], moves[:, 0] + moves[:, cut:].sum(axis=1)
        )
        return [self.system.ratio(1) * x for x in counts.tolist()]
