"""The long run of any chain, and first passages. Both come down to irreducible chains."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

import sympy as sp

from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.stationary.balance import Balance
from symbolic_queues.chains.stationary.basins import Solved, Solver
from symbolic_queues.chains.values import Group, Value, grouped
from symbolic_queues.systems import E, System

Initial: TypeAlias = Mapping[int, Value]
"""The chances of the states that a chain may start in, by number. They sum to 1."""

_RESTART = -1


class Passage:
    """A chain from its start until it enters one of several `ends`, which are disjoint sets of states.

    It must be sure to enter one. Let it wait there for a mean time of 1, wait as long again, and restart.
    Each stationary probability, over that of restarting, is then a mean time in one passage. A passage that
    is rare and long is no harder than any other, as the restarted chain still mixes fast.
    """

    def __init__(
        self, graph: Graph, initial: Initial, ends: Sequence[Iterable[int]], solver: Solver = Balance
    ) -> None:
        merged = {i: -2 - number for number, end in enumerate(ends) for i in end}

        def moves(i: int) -> Iterable[tuple[int, Value]]:
            if i < _RESTART:
                return [(_RESTART, 1)]
            return [(merged.get(j, j), x) for j, x in (initial.items() if i == _RESTART else graph.moves(i))]

        restarted = Graph.explore([_RESTART], moves)
        self._size, self._numbers, self._balance = len(graph), restarted.states, solver(restarted)
        self.reached = sorted(-2 - i for i in self._numbers if i < _RESTART)
        """The ends that have a chance."""

    def _per_passage(self, system: System[E], values: Iterable[Value]) -> E:
        return self._balance.mean(system, grouped(values)) / self._balance.mean(system, [Group(1, [0])])

    def chance(self, system: System[E], end: int) -> E:
        """The chance that this end is the one entered."""
        if end not in self.reached or len(self.reached) == 1:
            return system.ratio(int(end in self.reached))
        return self._per_passage(system, (int(i == -2 - end) for i in self._numbers))

    def chances(self, system: System[E]) -> list[E]:
        """The same for all the ends that are `reached`."""
        if len(self.reached) <= 2:
            return [self.chance(system, end) for end in self.reached]
        law = dict(zip(self._numbers, self._balance.probabilities(system), strict=True))
        return [law[-2 - end] / law[_RESTART] for end in self.reached]

    def total(self, system: System[E], values: Sequence[Value] | None = None) -> E:
        """The mean integral of a function until the end, and by default the mean time."""
        return self._per_passage(system, (0 if i < 0 else values[i] if values else 1 for i in self._numbers))

    def times(self, system: System[E]) -> list[E]:
        """The mean time spent in each state before the end."""
        law, times = self._balance.probabilities(system), [system.ratio(0)] * self._size
        for i, chance in zip(self._numbers, law, strict=True):
            if i >= 0:
                times[i] = chance / law[0]
        return times


class Hitting:
    """The first entry into a set of states, which may never come. A start within the set counts."""

    def __init__(
        self, graph: Graph, initial: Initial, target: Iterable[int], solver: Solver = Balance
    ) -> None:
        target = set(target)
        traps = [i for part in graph.closed_classes if target.isdisjoint(part) for i in part]
        self.passage = Passage(graph, initial, [target, traps], solver)

    def probability(self, system: System[E]) -> E:
        return self.passage.chance(system, 0)

    def mean_time(self, system: System[E]) -> E:
        """It is `sympy.oo` unless the entry is sure."""
        return sp.oo if 1 in self.passage.reached else self.passage.total(system)


class LongRun:
    """The share of all time that is spent in each state. `initial` matters only with several closed classes.

    >>> from symbolic_queues import Measure
    >>> graph = Graph.explore([0], lambda n: [(min(n + 1, 2), 1), (max(n - 1, 0), 2)])
    >>> Measure(lambda system: LongRun(graph).mean(system, graph.states)).exact()
    4/7
    """

    def __init__(self, graph: Graph, initial: Initial | None = None, solver: Solver = Balance) -> None:
        self._size, closed = len(graph), graph.closed_classes
        self._passage = Passage(graph, initial or {0: 1}, closed, solver) if len(closed) > 1 else None
        self._parts: list[tuple[Sequence[int], Solved]] = []
        for end in self._passage.reached if self._passage else [0]:
            part = graph if len(closed[end]) == len(graph) else graph.reached(closed[end])
            self._parts.append((closed[end], solver(part)))

    def _chances(self, system: System[E]) -> list[E]:
        return self._passage.chances(system) if self._passage else [system.ratio(1)]

    def mean(self, system: System[E], values: Sequence[Value]) -> E:
        """The long-run mean of a function, which is given state by state."""
        means = [
            balance.mean(system, grouped(map(values.__getitem__, part))) for part, balance in self._parts
        ]
        return system.dot(means, self._chances(system))

    def probabilities(self, system: System[E]) -> list[E]:
        """State by state. Those that are not returned to have exactly 0."""
        return self.spread(system, lambda balance: balance.probabilities(system))

    def spread(self, system: System[E], find: Callable[[Solved], list[E]]) -> list[E]:
        """What is found for the states of each closed class, times the chance of that class."""
        found = [system.ratio(0)] * self._size
        for (part, balance), chance in zip(self._parts, self._chances(system), strict=True):
            for i, x in zip(part, find(balance), strict=False):
                found[i] = x * chance if self._passage else x
        return found
