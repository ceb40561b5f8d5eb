"""A nearly decomposable chain, as several that doubles can solve.

Take one anchor in each basin, so that some anchor is soon reached from anywhere. In part i every other anchor
leads straight back to anchor i, at one common rate, so the part mixes fast. Its stationary law y_i gives the flow
from anchor i to each other one. If ν is the stationary law of those flows, then Σ ν_i y_i balances the whole
chain, each y_i being taken without the other anchors. Nothing is neglected, and nothing subtracted.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, TypeAlias

from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.values import Group, Value
from symbolic_queues.systems import E, System


class Solved(Protocol):
    """The long run of an irreducible graph."""

    def mean(self, system: System[E], groups: list[Group]) -> E: ...

    def probabilities(self, system: System[E]) -> list[E]: ...


Solver: TypeAlias = Callable[[Graph], Solved]


class Basins:
    def __init__(self, graph: Graph, anchors: Sequence[int], solver: Solver) -> None:
        self._size, self._solver = len(graph), solver
        self._parts: list[tuple[Solved, dict[int, int], dict[int, int]]] = []
        """Each part, with its own numbers for the ordinary states and for the other anchors."""
        for anchor in anchors:
            others = set(anchors) - {anchor}

            def moves(i: int, anchor: int = anchor, others: set[int] = others) -> Iterable[tuple[int, Value]]:
                return [(anchor, graph.rates[0])] if i in others else graph.moves(i)

            part = Graph.explore([anchor], moves)
            places = dict(part.index)
            exits = {j: places.pop(i) for j, i in enumerate(anchors) if i in others and i in places}
            self._parts.append((solver(part), places, exits))

    def _shares(self, system: System[E]) -> list[E]:
        """ν, scaled so that the whole chain's law sums to 1."""
        flows = [
            {j: part.mean(system, [Group(1, [place])]) for j, place in exits.items()}
            for part, _, exits in self._parts
        ]
        shares = self._solver(Graph.explore(range(len(flows)), flows.__getitem__)).probabilities(system)  # type: ignore[arg-type]
        masses = (part.mean(system, [Group(1, [*places.values()])]) for part, places, _ in self._parts)
        total = system.dot(shares, masses)
        return [share / total for share in shares]

    def mean(self, system: System[E], groups: list[Group]) -> E:
        means = (
            part.mean(system, [found for group in groups if (found := group.renumbered(places)).states])
            for part, places, _ in self._parts
        )
        return system.dot(self._shares(system), means)

    def probabilities(self, system: System[E]) -> list[E]:
        law = [system.ratio(0)] * self._size
        for share, (part, places, _) in zip(self._shares(system), self._parts, strict=True):
            found = part.probabilities(system)
            for i, place in places.items():
                law[i] = law[i] + share * found[place]
        return law
