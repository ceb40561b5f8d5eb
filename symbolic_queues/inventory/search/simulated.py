"""The best policy by simulation: a race in which ever longer runs drop what plainly costs more.

Between the lot sizes that are run, the cost with a fixed number of lots is taken to have one valley.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from math import ceil, inf
from typing import TYPE_CHECKING

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.search.candidates import Candidates
from symbolic_queues.inventory.search.optimum import Optimum
from symbolic_queues.inventory.view import StoreView
from symbolic_queues.measures import simulated
from symbolic_queues.measures.simulated import Estimate, Simulating, estimates
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems import E, System

if TYPE_CHECKING:
    from symbolic_queues.inventory.search.screen import Screen

_ROUNDS = (2**12, 2**15, 2**17, 2**20, 2**22)
"""The orders in each round's runs."""
_ROUND_BUDGET = 2**22
_MOST_WINNERS = 6
"""More than these are named as ranges, beside the one that is favoured."""
_SHARP = 1e-4
_OUT = Estimate(inf, inf, inf)


def _narrowed(items: Sequence[int], cost: Callable[[int], Estimate], width: int, known: int) -> Sequence[int]:
    """Those that are not plainly worse than the best, or lie next to such ones on a grid that holds `known`."""
    while True:
        grid = {i * (len(items) - 1) // (width - 1) for i in range(width)}
        marks = sorted(grid | {items.index(known)} if known in items else grid)
        found = [cost(items[i]) for i in marks]
        bar = min(x.high for x in found)
        close = [j for j, x in enumerate(found) if x.low <= bar and x.low < inf]
        if len(marks) == len(items) or not close:
            return [items[j] for j in close]
        first, last = max(close[0] - 1, 0), min(close[-1] + 1, len(marks) - 1)
        if marks[last] - marks[first] > 0.7 * len(items):
            return items[marks[first] + (first < close[0]) : marks[last] + (last == close[-1])]
        items = items[marks[first] : marks[last] + 1]


@dataclass
class SimulatedSearch:
    """`only` is a candidate whose capacity alone is sought."""

    store: StoreView
    seed: int
    step: sp.Expr | None = None
    only: int | None = None
    _events: int = _ROUNDS[0]
    _costs: dict[tuple[int, int], Estimate] = field(default_factory=dict)
    """This round's, by candidate and number of lots."""
    _ranges: dict[int, Sequence[int]] = field(default_factory=dict)
    """The candidates that are still in the race, for each number of lots."""
    _steps: int = 0

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self.store, self.step)

    def _cost(self, number: int, lots: int) -> Estimate:
        """Its value is infinite if the target seems missed, and its ends where that is sure, or possible."""
        if (number, lots) not in self._costs:
            cost, fraction = self._solved(number, lots) or self._observed(number, lots)
            target, ends = self.candidates.target, ("value", "low", "high")
            self._costs[number, lots] = Estimate(
                *(getattr(cost, end) if getattr(fraction, end) <= target else inf for end in ends)
            )
        return self._costs[number, lots]

    @cached_property
    def _screen(self) -> "Screen":
        from symbolic_queues.inventory.search.screen import Screen  # it loads NumPy

        return Screen(self.candidates)

    def _solved(self, number: int, lots: int) -> list[Estimate] | None:
        """With room for two lots no orders overlap, so a solver takes it."""
        if lots == 2 and self.store.batches and not self.store.has_one_supplier:
            with suppress(InputError):
                low, high, rare, often = self._screen.bounds(number, lots)
                if high < low * (1 + _SHARP):
                    return [Estimate((a + b) / 2, a, b) for a, b in ((low, high), (rare, often))]
        return None

    def _observed(self, number: int, lots: int) -> list[Estimate]:
        self._steps += 20 * max(self._events, 512 * lots)
        limits.check("work", self._steps / 4, "The number of steps in the search by simulation")
        policy = self.candidates.policy(number, lots)

        def both(system: System[E]) -> list[E]:
            return [policy.objective(system), policy.fraction(system)]

        system = Simulating(bits=64, seed=self.seed, events=self._events)
        cost, fraction = estimates(both, system)
        if any(source.drifts for source in system.sources):  # it says too little to rule this one out
            cost = replace(cost, low=cost.low - (cost.high - cost.low))
        return [cost, fraction]

    @property
    def _leader(self) -> tuple[int, int]:
        return min(self._costs, key=lambda key: (self._costs[key].value, self._costs[key].low, key[1]))

    @property
    def _bar(self) -> float:
        return min(cost.high for cost in self._costs.values())

    def _race(self, lots: int) -> Estimate:
        """The least cost with so many lots."""
        bar, (known, _) = self._bar, self._leader
        floors = ((n, self.candidates.floor(n, lots)) for n in self._ranges[lots])
        if numbers := [n for n, floor in floors if floor <= bar and floor < inf]:
            numbers = list(_narrowed(numbers, lambda n: self._cost(n, lots), 5, known))
        self._ranges[lots] = numbers
        found = [self._costs[n, lots] for n in numbers if (n, lots) in self._costs] or [_OUT]
        return Estimate(*(min(getattr(x, end) for x in found) for end in ("value", "low", "high")))

    def _start(self) -> Sequence[int]:
        """Run a first policy, and list the numbers of lots."""
        candidates = self.candidates
        number = self.only or candidates.number(candidates.guess)
        if not candidates.free:
            last = candidates.last(inf)
            self._ranges = {lots: list(group) for lots, group in groupby(range(1, last + 1), candidates.lots)}
            for lots in sorted(self._ranges, key=lambda k: candidates.floor(self._ranges[k][-1], k))[:3]:
                self._cost(self._ranges[lots][-1], lots)
            return sorted(self._ranges)
        terms = candidates.terms(number)
        lots = ceil(terms.lead_demand / terms.size) + 1
        for _ in range(10):
            if (found := self._cost(number, lots)).value < inf or found.low < inf:
                break
            lots += 1 + lots // 2
        else:
            raise candidates.refuse()
        roomy = self._cost(number, lots + 1 + lots // 8)
        last = candidates.last(min(self._bar, 4 * min(found.low, roomy.low)))
        numbers = [self.only] if self.only else range(1, max(number, last) + 1)
        self._ranges = defaultdict(lambda: numbers)
        return range(1, 4 * lots + 30)

    @cached_property
    def _finalists(self) -> dict[int, int]:
        """The number of lots for each candidate that cannot be told from the leader."""
        counts = self._start()
        for events in _ROUNDS:
            if events > self._events:
                sizes = [len(self._ranges[lots]) for lots in counts]
                if sum(sizes) <= 1 or events * sum(min(size, 8) for size in sizes) > _ROUND_BUDGET:
                    break
                leader, self._costs, self._events = self._leader, {}, events
                self._cost(*leader)
            counts = _narrowed(counts, self._race, 9 if self.candidates.free else 400, self._leader[1])
        if self._costs[self._leader].value == inf:
            raise self.candidates.refuse()
        ranked = sorted(counts, key=lambda lots: -self._race(lots).value)
        beaten = {key for key, cost in self._costs.items() if cost.low > self._bar}
        return {n: k for k in ranked for n in self._ranges[k] if (n, k) not in beaten} | dict([self._leader])

    def _printed(self, key: tuple[int, int]) -> float:
        if solved := self._solved(*key):
            return solved[0].value
        found = simulated.numbers(lambda system: [self.candidates.policy(*key).objective(system)], self.seed)
        return float(found[0].value if found else self._costs[key].value)

    @cached_property
    def optimum(self) -> Optimum:
        finalists, step = self._finalists, self.candidates.step
        # The first three are too close to call, so their figures as they will be printed decide.
        close = [key for key in finalists.items() if key in self._costs and self._costs[key].value < inf]
        first = sorted(close, key=lambda key: self._costs[key].value)[:3]
        leader, _ = min(first, key=self._printed) if len(first) > 1 else self._leader
        rivals = sorted(finalists.keys() - {leader})
        runs = [[n for _, n in run] for _, run in groupby(enumerate(rivals), lambda pair: pair[1] - pair[0])]
        named = ", ".join(" to ".join(brief(step * n) for n in sorted({run[0], run[-1]})) for run in runs)
        doubt = f"Simulation favours the lot size {brief(step * leader)} with seed {self.seed}. It is not proved best."
        doubt += f" These cannot be told from it: {named}." * bool(rivals)
        if step != self.store.step:
            doubt += f" Only the multiples of {brief(step)} were compared."
        chosen = sorted(finalists) if len(finalists) <= _MOST_WINNERS else [leader]
        return Optimum(tuple(self.candidates.policy(n, finalists[n]) for n in chosen), False, doubt)

    def best_for(self, lot_size: sp.Expr) -> PolicyView:
        search = SimulatedSearch(self.store, self.seed, lot_size, only=1)
        if search.candidates.free:
            return search.optimum.winners[0]
        return search.candidates.policy(1, search.candidates.lots(1))

    def rivals(self) -> list[PolicyView]:
        """A single winner has the two that came nearest to it."""
        rows = {policy.lot_size: policy for policy in self.optimum.winners}
        for key in sorted(self._costs, key=lambda key: self._costs[key].value):
            if len(rows) < 3:
                rows.setdefault(self.candidates.step * key[0], self.candidates.policy(*key))
        return [rows[size] for size in sorted(rows)]

    def everything(self) -> list[PolicyView]:
        rows = {policy.lot_size: policy for policy in self.optimum.winners}
        last = self.candidates.last(self._costs[self._leader].value)
        limits.check("rows", last, "The number of lot sizes to simulate", weight=5000)
        for size in {self.candidates.step * n for n in range(1, last + 1)} - rows.keys():
            with suppress(InputError):  # no capacity meets the target
                rows[size] = self.best_for(size)
        return [rows[size] for size in sorted(rows)]
