"""The long run of a chain with one clock.

The states at fresh starts form a chain K = AR. A = E e^(Qu) leads to the next ring, or to the first state where
the clock does not run, and R makes the ring's move, or that state's. With x = xK, rings come at rates in
proportion to xA, and the time is shared as x E∫e^(Qt)dt.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from symbolic_queues.chains.clock.rings import WithClock, has_rings
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.in_time.durations import Duration, Fixed, duration
from symbolic_queues.chains.in_time.inversion import S, inverse
from symbolic_queues.chains.in_time.transient import transforms
from symbolic_queues.chains.long_run import Initial, LongRun
from symbolic_queues.chains.stationary.balance import Balance
from symbolic_queues.chains.stationary.basins import Solver
from symbolic_queues.chains.values import Group, ImpreciseError, Ring, element
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws.base import LawView
from symbolic_queues.systems import E, System

# A precision above this is mostly spent on reaching a tiny chance.
_DENSE_STATES, _MANY_BITS = 60, 500


class Cycle(NamedTuple):
    """The mean time and the mean number of rings in each state, over a common span."""

    times: list[Any]
    rings: list[Any]


class ClockBalance(WithClock):
    """The long run of an irreducible graph with rings. Errors are small beside 1, not beside a tiny value."""

    def __init__(self, graph: Graph, time: Duration) -> None:
        self.graph, self._time = graph, time
        self._solved: tuple[object, Cycle] | None = None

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
            system.check_length(min(4 * len(self.graph), 1000))
            times, rings = self._by_starts(system, partial(self._inverted, system))
        elif self._is_for_squaring(system):
            times, rings = self._by_starts(system, self._squared(system))
        else:
            from symbolic_queues.chains.clock.embedded import Embedded

            try:
                times, rings = Embedded(system, self.graph, self.runs, self._time).cycle()
            except ImpreciseError:
                times = rings = [system.unknown()] * len(self.graph)
        span = system.total(times)
        cycle = Cycle([x / span for x in times], [x / span for x in rings])
        self._solved = system, cycle
        return cycle

    def _inverted(self, system: System[E], start: int) -> tuple[list[E], list[E]]:
        """A row of E e^(Qu), and of its integral, as formulas."""
        found, s = transforms(system, self.between, {start: 1}), system.number(S)
        return (
            [inverse(system, x, self._time) for x in found],
            [inverse(system, x * runs / s, self._time) for x, runs in zip(found, self.runs, strict=True)],
        )

    def _is_for_squaring(self, system: System[E]) -> bool:
        """Squaring takes a long constant time in its stride, and gives tiny chances their relative accuracy."""
        size = len(self.graph)
        if not isinstance(self._time, Fixed) or size * system.slowness > _DENSE_STATES:
            return False
        fastest = max(map(system.magnitude, self.between.elements(system)), default=0)
        moves = fastest + system.magnitude(self._time.moment(system, 1))
        return system.bits > _MANY_BITS or moves > 2 * size.bit_length()

    def _squared(self, system: System[E]) -> Callable[[int], tuple[list[E], list[E]]]:
        """The same rows in numbers, from the exponential of [[Q, I], [0, 0]]."""
        between, size, zero = self.between, len(self.graph), system.ratio(0)
        time = self._time.moment(system, 1)
        top = [
            [x * time for x in row] + [time if j == i else zero for j in range(size)]
            for i, row in enumerate(between.generator(system))
        ]
        power = system.matrix_exp(top + [[zero] * 2 * size] * size)

        def rows(start: int) -> tuple[list[E], list[E]]:
            reached = set(between.reached([start]).states)  # the others must be plainly 0
            row = [x if i % size in reached else zero for i, x in enumerate(power[start])]
            return row[:size], row[size:]

        return rows

    def _by_starts(
        self, system: System[E], after: Callable[[int], tuple[list[E], list[E]]]
    ) -> tuple[list[E], list[E]]:
        graph, runs, size, zero = self.graph, self.runs, len(self.graph), system.ratio(0)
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
            ends, spent = after(start)
            times = [spent[i] if runs[i] else ends[i] / leaving[i] for i in range(size)]
            cycles[start] = Cycle(times, [x if run else zero for x, run in zip(ends, runs, strict=True)])
            return [
                (j, ends[i] * x / leaving[i])
                for i in range(size)
                if not system.is_zero(ends[i])
                for j, x in last[i]
            ]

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


class Clocked(LongRun):
    """The long run of a graph with rings: time averages as in `LongRun`, and what the rings find.

    In D/M/1/2 the rings are the arrivals, and those in state 2 balk:

    >>> from symbolic_queues import Deterministic, Measure
    >>> from symbolic_queues.measures import view
    >>> graph = Graph.explore([0], lambda n: [(min(n + 1, 2), Ring(1)), (n - 1, min(n, 1))])
    >>> queue = Clocked(graph, view(Deterministic(1)))
    >>> Measure(lambda system: queue.ring_rates(system)[2]).evaluate(6)
    <0.214097 (certified)>
    """

    def __init__(self, graph: Graph, law: LawView, initial: Initial | None = None) -> None:
        super().__init__(graph, initial, solver(law))

    def ring_rates(self, system: System[E]) -> list[E]:
        """The number of rings in each state for each unit of time."""
        return self.spread(
            system, lambda part: part.cycle(system).rings if isinstance(part, ClockBalance) else []
        )
