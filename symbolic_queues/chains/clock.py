"""A chain with one clock of any law: Bradley's method, for any moves between the rings.

The clock runs in the states that have moves marked `Ring`, and keeps its age while the chain moves among them.
It is dropped when the chain leaves them, and starts afresh when the chain enters them and after each ring.

The states at fresh starts form a chain K = AR. A = E e^(Qu) leads to the next ring, or to the first state where
the clock does not run, and R makes the ring's move, or that state's. With x = xK, rings come at rates in
proportion to xA, and the time is shared as x E∫e^(Qt)dt.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from symbolic_queues.chains.balance import Balance
from symbolic_queues.chains.basins import Solver
from symbolic_queues.chains.durations import Duration, duration
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.inversion import S, inverse
from symbolic_queues.chains.long_run import Initial, LongRun
from symbolic_queues.chains.transient import transforms
from symbolic_queues.chains.values import Group, ImpreciseError, Ring, Value, element, grouped
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws.base import LawView
from symbolic_queues.systems import E, System


class Cycle(NamedTuple):
    """The mean time and the mean number of rings in each state, over a common span."""

    times: list[Any]
    rings: list[Any]


class ClockBalance:
    """The long run of an irreducible graph with rings. Errors are small beside 1, not beside a tiny value."""

    def __init__(self, graph: Graph, time: Duration) -> None:
        self.graph, self._time = graph, time
        self._solved: tuple[object, Cycle] | None = None
        self._runs = [any(isinstance(x, Ring) for _, x in graph.moves(i)) for i in range(len(graph))]

    def mean(self, system: System[E], groups: list[Group]) -> E:
        law = self.probabilities(system)
        return system.total(element(system, group.value) * group.mass(law) for group in groups)

    def probabilities(self, system: System[E]) -> list[E]:
        return self.cycle(system).times

    def cycle(self, system: System[E]) -> Cycle:
        """Over a span of 1."""
        if (solved := self._solved) and solved[0] is system:
            return solved[1]
        if not self._time.has_moment(1):
            raise NoMethodError("The clock must have a finite mean, or the chain has no long run.")
        if system.exact:
            times, rings = self._exactly(system)
        else:
            from symbolic_queues.chains.embedded import Embedded

            try:
                times, rings = Embedded(system, self.graph, self._runs, self._time).cycle()
            except ImpreciseError:
                times = rings = [system.unknown()] * len(self.graph)
        span = system.total(times)
        cycle = Cycle([x / span for x in times], [x / span for x in rings])
        self._solved = system, cycle
        return cycle

    def _exactly(self, system: System[E]) -> tuple[list[E], list[E]]:
        graph, runs, size, zero = self.graph, self._runs, len(self.graph), system.ratio(0)
        system.check_length(min(4 * size, 1000))
        between = Graph.explore(
            range(size), lambda i: [(j, x) for j, x in graph.moves(i) if runs[i] and not isinstance(x, Ring)]
        )
        weights = [element(system, x.chance if isinstance(x, Ring) else x) for x in graph.rates]
        last = [
            [
                (j, x)
                for (j, x), (_, kind) in zip(graph.moves(i, weights), graph.moves(i), strict=True)
                if isinstance(kind, Ring) == runs[i]
            ]
            for i in range(size)
        ]
        leaving = [system.total(x for _, x in row) for row in last]
        cycles: dict[int, Cycle] = {}

        def moves(start: int) -> Iterable[tuple[int, E]]:
            found = transforms(system, between, {start: 1})
            ends = [inverse(system, x, self._time) for x in found]
            times = [
                inverse(system, found[i] / system.number(S), self._time) if runs[i] else ends[i] / leaving[i]
                for i in range(size)
            ]
            cycles[start] = Cycle(times, [x if run else zero for x, run in zip(ends, runs, strict=True)])
            return [(j, ends[i] * x / leaving[i]) for i in range(size) for j, x in last[i]]

        embedded = Graph.explore([last[0][0][0]], moves)
        law = LongRun(embedded).probabilities(system)
        times, rings = (
            [system.dot(law, (cycles[start][part][i] for start in embedded.states)) for i in range(size)]
            for part in (0, 1)
        )
        return times, rings


def solver(law: LawView) -> Solver:
    """What `LongRun`, `Passage` and `Hitting` need for a graph with rings."""
    return lambda graph: ClockBalance(graph, duration(law)) if has_rings(graph) else Balance(graph)


def has_rings(graph: Graph) -> bool:
    return any(isinstance(rate, Ring) for rate in graph.rates)


class Clocked(LongRun):
    """The long run of a graph with rings: time averages as in `LongRun`, and what the rings find.

    In D/M/1/2, the rings are the arrivals:

    >>> from symbolic_queues import Deterministic, Measure
    >>> from symbolic_queues.measures import view
    >>> graph = Graph.explore([0], lambda n: [(min(n + 1, 2), Ring(1)), (n - 1, min(n, 1))])
    >>> queue = Clocked(graph, view(Deterministic(1)))
    >>> Measure(lambda system: queue.ring_mean(system, [n == 2 for n in graph.states])).evaluate(6)
    <0.214097 (certified)>
    """

    def __init__(self, graph: Graph, law: LawView, initial: Initial | None = None) -> None:
        super().__init__(graph, initial, solver(law))

    def ring_rates(self, system: System[E]) -> list[E]:
        """The number of rings in each state for each unit of time."""
        return self.spread(
            system, lambda part: part.cycle(system).rings if isinstance(part, ClockBalance) else []
        )

    def ring_mean(self, system: System[E], values: Sequence[Value]) -> E:
        """The mean of a function of the state just before a ring."""
        rates = self.ring_rates(system)
        total = system.total(element(system, group.value) * group.mass(rates) for group in grouped(values))
        return total / system.total(rates)
