"""A queue's states and moves: the one description from which its chain is built, whatever its keywords.

A state is (n, a, b): the number present, the phase of the arrivals, and the number of an entry in
`Servers.counts`. One clock of any law may stand in for the phases of the gap or of the service.
"""

from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains import Chain, Graph, Ring
from symbolic_queues.chains.servers import Moves, Servers, added, light, most_states, no_chain, readable_chain
from symbolic_queues.chains.values import Value
from symbolic_queues.laws import LawView
from symbolic_queues.laws.phases import END, Phases, Steps, Stream
from symbolic_queues.queues.view import QueueView

Clock: TypeAlias = Literal["gap", "service"] | None
State: TypeAlias = tuple[int, int, int]

# A clock is a single phase that ends at the rate 1, where that rate stands for a ring.
_ONE = [(0, sp.S.One)]
_GAP_CLOCK = Stream(1, _ONE, lambda a: [], lambda a: _ONE)
_SERVICE_CLOCK = Phases(1, _ONE, lambda i: [(END, sp.S.One)])


def _sides(queue: QueueView, clock: Clock) -> tuple[Stream, Phases]:
    return (
        _GAP_CLOCK if clock == "gap" else queue.stream or _GAP_CLOCK,
        _SERVICE_CLOCK if clock == "service" else queue.phases or _SERVICE_CLOCK,
    )


def phase_counts(queue: QueueView, clock: Clock = None) -> tuple[int, int]:
    """Those of the arrivals and of a service."""
    stream, phases = _sides(queue, clock)
    return stream.count, phases.count


def foreseen(queue: QueueView, clock: Clock) -> int:
    """The most states that there can be."""
    arrivals, phases = phase_counts(queue, clock)
    return arrivals * most_states(phases, queue.working, queue.size)


class Batch(NamedTuple):
    """What a batch does that finds a given number."""

    leaves: Moves
    """The chance of each number present once all have decided."""
    finds: Moves
    """The mean number of its members who find each number present."""


class States:
    """`number` turns each parameter into what is multiplied and added."""

    def __init__(self, queue: QueueView, clock: Clock, number: Callable[[sp.Expr], Value] = light) -> None:
        stream, phases = _sides(queue, clock)
        limits.check("states", foreseen(queue, clock), "The number of states of this queue")

        def read(steps: Steps) -> Moves:
            return [(phase, number(x)) for phase, x in steps]

        self.queue, self.clock, self.number = queue, clock, number
        self.law: LawView = queue.arrivals if clock == "gap" else queue.service
        """That of the clock."""
        self.empty = {(0, a, 0): chance for a, chance in read(stream.initial)}
        """The chances of the states at the start."""
        self.servers = Servers(phases, number)
        self._quiet = cache(lambda a: read(stream.quiet(a)))
        self._arriving = cache(lambda a: read(stream.arriving(a)))
        self._speed = cache(lambda n: number(queue.speed_at(n)))
        self._working, self._patience, self._spent = queue.working, number(queue.patience_rate), 0
        self.giving_up = cache(lambda waiting: waiting * self._patience)
        self.batch, self._entries, self.rate = cache(self._batch), cache(self._entering), cache(self._rate)
        self.choice = cache(lambda n: (number(chance := queue.joining_at(n)), number(1 - chance)))
        """The chances of joining and of balking."""

    def _batch(self, n: int) -> Batch:
        queue = self.queue
        away = None if queue.population is None else int(queue.population) - n
        sizes = added((size if away is None else min(size, away), p) for size, p in queue.batches.items())
        law: Moves = [(n, 1)]
        leaves: Moves = []
        finds: Moves = []
        decided = 0
        for size, _ in sorted(sizes):
            # Those up to this size come in every batch that is no smaller.
            coming = self.number(sp.Add(*(p for other, p in sizes if other >= size)))
            while decided < size:
                # Once nobody can join, all the rest find the same.
                members = size - decided if all(queue.joining_at(m) == 0 for m, _ in law) else 1
                finds += [(m, p * coming * members) for m, p in law]
                steps = (
                    (m + step, p, q) for m, p in law for step, q in zip((1, 0), self.choice(m), strict=True)
                )
                law, decided = added((m, p * q) for m, p, q in steps if not q == 0), decided + members  # noqa: SIM201
                self._spent += 300 * len(law)
                limits.check("work", self._spent, "The number of steps so far for the batches")
            leaves += [(m, p * self.number(dict(sizes)[size])) for m, p in law]
        return Batch(added(leaves), added(finds))

    def _rate(self, n: int, a: int) -> Value:
        """That at which batches come."""
        return self.number(self.queue.sources_at(n)) * sum(rate for _, rate in self._arriving(a))

    def _entering(self, n: int, a: int) -> list[tuple[int, int, int, Value]]:
        """For each way to arrive: the number afterward, the next phase, the services that start, and the rate."""
        sources, c = self.queue.sources_at(n), self._working
        return [
            (m, phase, min(m, c) - min(n, c), self.number(sources) * rate * chance)
            for phase, rate in (self._arriving(a) if sources else ())
            for m, chance in self.batch(n).leaves
        ]

    def arrivals(self, state: State) -> Moves:
        """At rates, or with a clock for the gap at chances."""
        n, a, busy = state
        moves: Moves = []
        for m, phase, starting, rate in self._entries(n, a):
            if starting:
                moves += [((m, phase, b), rate * p) for b, p in self.servers.started(busy, starting)]
            else:
                moves.append(((m, phase, busy), rate))
        return moves

    def outside(self, state: State) -> Moves:
        """Arrivals, and the changes of their phase."""
        moves = self.arrivals(state)
        if self.clock == "gap":
            return [(target, Ring(chance)) for target, chance in moves]
        n, a, busy = state
        return moves + [((n, phase, busy), rate) for phase, rate in self._quiet(a)]

    def inside(self, state: State) -> Moves:
        """The progress and the ends of services."""
        n, a, busy = state
        moves = [((n - gone, a, b), rate) for gone, b, rate in self.servers.moves(busy, n > self._working)]
        if self.clock == "service":
            return [(target, Ring(1)) for target, _ in moves]
        return [(target, rate * self._speed(n)) for target, rate in moves] if self.queue.speed else moves

    def moves(self, state: State) -> Moves:
        moves = self.outside(state) + self.inside(state)
        if self.queue.patience and (n := state[0]) > self._working:
            moves.append(((n - 1, *state[1:]), self.giving_up(n - self._working)))
        return moves

    @cached_property
    def graph(self) -> Graph:
        return Graph.explore(self.empty, self.moves)

    @property
    def start(self) -> dict[int, Value]:
        return dict(enumerate(self.empty.values()))


def chain(queue: QueueView) -> Chain:
    """The queue's own chain, with states that users can read."""
    if queue.stream is None or queue.phases is None:
        raise no_chain("queue", queue.service if queue.stream else queue.arrivals)
    states = States(queue, None)
    return readable_chain(states.graph, states.start, queue.stream.count, states.servers)
