"""A queue with all its keywords as a plain chain, written from their definitions. A state is (n, phase, busy)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from math import comb
from typing import Any, TypeAlias

import sympy as sp

from symbolic_queues.laws import LawView
from symbolic_queues.laws.plain import Real
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification.elimination import long_run
from symbolic_queues.verification.workspace import Workspace

State: TypeAlias = tuple[int, int, tuple[int, ...]]
"""The number present, the phase of the arrivals, and the number of servers in each phase of service."""
Moves: TypeAlias = Iterator[tuple[Any, Real]]
Weights: TypeAlias = dict[Any, Real]
"""A chance, a rate or a time for each state."""

_HEEDED = {
    "arrivals",
    "service",
    "servers",
    "capacity",
    "joining",
    "speed",
    "patience",
    "population",
    "batch_size",
}
_MOST_PHASES = 50


def unheeded(queue: QueueView) -> list[str]:
    """Any keywords that are newer than this chain and the simulation, which must not pass them over."""
    return [name for name, value in queue.keywords.items() if value is not None and name not in _HEEDED]


def by_number(queue: QueueView, name: str, number: Callable[[sp.Expr], Real]) -> Callable[[int], Real]:
    """`joining` or `speed`, by the number present."""
    values = queue.keywords[name].values if queue.keywords[name] else (sp.S.One,)
    convert = cache(number)

    def at(n: int) -> Real:
        entry = values[min(n, len(values) - 1)]
        return convert(substitute(entry, {"n": sp.Integer(n)}) if entry.free_symbols else entry)

    return cache(at)


def phases(law: LawView) -> tuple[list[Any], list[list[Any]]] | None:
    """The chance of starting in each phase, and the generator, of a law that is written with phases."""
    given = law.keywords
    if law.name == "markovian":
        return [], given["d0"]
    if law.name == "phase_type":
        return given["initial"], given["generator"]
    if law.name == "hyperexponential":
        return given["probabilities"], (-sp.diag(*given["rates"])).tolist()
    if law.erlang is None or law.erlang[0] > _MOST_PHASES:
        return None
    count, rate = law.erlang
    return [1] + [0] * (count - 1), [
        [rate * ((j == i + 1) - (j == i)) for j in range(count)] for i in range(count)
    ]


def merged(pairs: Iterable[tuple[Any, Real]]) -> Weights:
    total: Weights = defaultdict(int)
    for key, weight in pairs:
        if weight:
            total[key] += weight
    return dict(total)


class Station:
    """The moves that have rates. A law without phases makes none, and is left to a clock."""

    def __init__(self, space: Workspace, queue: QueueView, mean_service: Real = None) -> None:
        """With a `mean_service`, the service is exponential with that mean."""
        x = space.number
        self.space, self.queue = space, queue
        self.room = int(min(queue.capacity, queue.population or sp.oo))
        self.servers = int(min(queue.servers, self.room))
        self.joining, self.speed = by_number(queue, "joining", x), by_number(queue, "speed", x)
        self.impatience = x(queue.patience.exponential_rate) if queue.patience else 0
        sizes = queue.batch_size.atoms if queue.batch_size else None
        self.batches = [(int(size), x(chance)) for size, chance in sizes or [(1, 1)]]

        self.first: list[Real] = [1]
        self.hidden, self.arrive = [[0]], [[0]]
        if gaps := phases(queue.arrivals):
            self.first, self.hidden, ends = self._numbers(*gaps)
            self.arrive = [[end * p for p in self.first] for end in ends]
        if queue.markovian:
            self.arrive = [[x(rate) for rate in row] for row in queue.arrivals.keywords["d1"]]
            # A gap starts in the phase that an arrival leaves behind.
            law = long_run(space, lambda i: [*enumerate(self.hidden[i]), *enumerate(self.arrive[i])])
            after = [sum(p * self.arrive[i][j] for i, p in law.items()) for j in law]
            self.first = [rate / sum(after) for rate in after]
        self.start, self.inner, self.ends = self._numbers(*phases(queue.service) or ([], []))
        if mean_service is not None:
            self.start, self.inner, self.ends = [1], [[0]], [1 / mean_service]
        width = len(self.hidden) * comb(self.servers + max(len(self.start), 1) - 1, self.servers)
        space.require(min(2 * self.room * width * (30 + 2 * width * width), 10**30))
        self.empty: Weights = merged(((0, a, (0,) * len(self.start)), p) for a, p in enumerate(self.first))

    def _numbers(
        self, start: list[Any], rates: list[list[Any]]
    ) -> tuple[list[Real], list[list[Real]], list[Real]]:
        """The start, the rates between different phases, and the rate of ending from each."""
        x = self.space.number
        between = [
            [x(sp.S(rate)) if i != j else 0 for j, rate in enumerate(row)] for i, row in enumerate(rates)
        ]
        return [x(sp.S(p)) for p in start], between, [x(-sp.Add(*row)) for row in rates]

    def away(self, n: int) -> int:
        return 1 if self.queue.population is None else int(self.queue.population) - n

    def filled(self, n: int, phase: int, busy: tuple[int, ...]) -> Moves:
        """After one customer has come or gone, a free server starts on whoever waits."""
        if not self.start or sum(busy) == min(n, self.servers):
            yield (n, phase, busy), 1
        else:
            yield from (((n, phase, _changed(busy, i, 1)), p) for i, p in enumerate(self.start))

    def batch(self, state: State) -> tuple[Weights, Weights, Weights]:
        """One arrival event: the law of the state after it, and the mean numbers who find and who join each state."""
        after, found, joined = (list[tuple[State, Real]]() for _ in range(3))
        for size, chance in self.batches:
            law = {state: chance}
            for _ in range(size if self.queue.population is None else min(size, self.away(state[0]))):
                self.space.spend(8 * len(law))
                found += law.items()
                joins = {s: self.joining(s[0]) if s[0] < self.room else 0 for s in law}
                joined += (some := [(s, p * joins[s]) for s, p in law.items() if joins[s]])
                law = merged(
                    [(s, p * (1 - joins[s])) for s, p in law.items()]
                    + [(new, p * q) for s, p in some for new, q in self.filled(s[0] + 1, *s[1:])]
                )
            after += law.items()
        return merged(after), merged(found), merged(joined)

    def arriving(self, state: State) -> Moves:
        n, phase, busy = state
        for new, (quiet, loud) in enumerate(zip(self.hidden[phase], self.arrive[phase], strict=True)):
            yield (n, new, busy), quiet
            if loud and self.away(n):
                yield from ((s, p * loud * self.away(n)) for s, p in self.batch((n, new, busy))[0].items())

    def serving(self, state: State) -> Moves:
        n, phase, busy = state
        for i, count in enumerate(busy):
            if count:
                pace, rest = count * self.speed(n), _changed(busy, i, -1)
                yield from (((n, phase, _changed(rest, j, 1)), pace * r) for j, r in enumerate(self.inner[i]))
                yield from ((s, pace * self.ends[i] * p) for s, p in self.filled(n - 1, phase, rest))

    def moves(self, state: State) -> Moves:
        yield from self.arriving(state)
        yield from self.serving(state)
        yield (state[0] - 1, *state[1:]), self.impatience * max(0, state[0] - self.servers)

    def tagged(self, place: tuple[int, State] | str) -> Moves:
        """The wait of one customer: a state with the number who wait ahead, until "served" or "gone"."""
        if isinstance(place, str):
            return
        ahead, state = place
        fewer = (state[0] - 1, *state[1:])
        for new, rate in self.serving(state):
            yield (ahead, new) if new[0] == state[0] else (ahead - 1, new) if ahead else "served", rate
        yield "gone", self.impatience
        yield (ahead - 1, fewer), self.impatience * ahead
        if self.queue.speed:  # otherwise those behind do not matter
            yield (ahead, fewer), self.impatience * (state[0] - self.servers - ahead - 1)
            yield from (((ahead, new), rate) for new, rate in self.arriving(state))


def _changed(counts: tuple[int, ...], position: int, by: int) -> tuple[int, ...]:
    return (*counts[:position], counts[position] + by, *counts[position + 1 :])


class Uniformized:
    """A chain that is looked at when a Poisson clock of one `rate` ticks, which is faster than every state."""

    def __init__(self, space: Workspace, moves: Callable[[Any], Moves], states: Iterable[Any]) -> None:
        self.space, rows, waiting = space, dict[Any, Weights](), list(states)
        while waiting:
            if (state := waiting.pop()) not in rows:
                rows[state] = merged(move for move in moves(state) if move[0] != state)
                space.spend(10 + 3 * len(rows[state]))
                waiting += rows[state]
        self.rate = max(sum(row.values()) for row in rows.values()) * space.mp.mpf(9) / 8 or space.mp.one
        self.rows = {
            state: [
                (state, 1 - sum(row.values()) / self.rate),
                *((new, r / self.rate) for new, r in row.items()),
            ]
            for state, row in rows.items()
        }

    def laws(self, law: Weights) -> Iterator[Weights]:
        """The law after 0, 1, 2, ... ticks."""
        while True:
            yield law
            self.space.spend(5 + 2 * sum(len(self.rows[state]) + 1 for state in law))
            law = merged((new, p * q) for state, p in law.items() for new, q in self.rows[state])

    def ticks(self, t: Real) -> list[Real]:
        """The chances of 0, 1, 2, ... ticks within t, until the rest is lost in rounding."""
        mp, mean, chances = self.space.mp, self.rate * t, list[Real]()
        self.space.require(6 * mean)
        while mean and ((k := len(chances)) <= mean or chances[-1] > mp.eps**1.5):
            self.space.spend(6)
            if k and chances[-1] > 1e-200:
                chances.append(chances[-1] * mean / k)
            else:  # in doubles the first chances may be 0
                chances.append(mp.exp(k * mp.log(mean) - mean - mp.loggamma(k + 1)))
        return chances or [mp.one]
