"""Servers of phase type, which the chains of a queue and of a store share.

Their states are (n, a, busy): a count, the phase of the arrivals, and the servers.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from itertools import compress
from math import comb
from typing import Any, TypeAlias

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.chains.chain import Chain, chain_of
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.long_run import Initial
from symbolic_queues.chains.values import Value
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws.base import LawView, as_fraction
from symbolic_queues.laws.phases import END, Phases

Moves: TypeAlias = list[tuple[Any, Value]]


def light(value: sp.Expr) -> Value:
    """A rational as Python's, which is far quicker than SymPy's."""
    return value.p if value.is_Integer else as_fraction(value)


def added(moves: Iterable[tuple[Any, Value]]) -> Moves:
    """Each target once."""
    total: dict[Any, Value] = {}
    for target, rate in moves:
        total[target] = total[target] + rate if target in total else rate
    return list(total.items())


def most_states(phases: int, servers: int, places: int) -> int:
    """How many pairs of a number present and of busy servers there can be. A vast number is cut short."""
    k = min(servers, phases - 1, 60)
    full = comb(servers + phases - 1, k)
    return comb(servers + phases, min(k + 1, servers, phases)) + (places - servers) * full


class Servers:
    """Busy servers counted by phase, never one by one. `busy` is the number of an entry in `counts`, and 0 is none."""

    def __init__(self, phases: Phases, number: Callable[[sp.Expr], Value] = light) -> None:
        """`number` turns each parameter into what is multiplied and added."""
        self.phases, self._initial = phases, [(i, number(x)) for i, x in phases.initial]
        self._moves = cache(lambda i: [(j, number(x)) for j, x in phases.moves(i)])
        self.counts: list[tuple[tuple[int, int], ...]] = [()]
        """Pairs of a phase and of how many are in it."""
        self._numbers = {self.counts[0]: 0}
        self.started, self.moves = cache(self._started), cache(self._changes)

    def _after(self, busy: int, leaving: int, entering: int) -> int:
        counts = Counter(dict(self.counts[busy]))
        counts[leaving] -= 1
        counts[entering] += 1
        key = tuple(sorted(item for item in counts.items() if item[0] != END and item[1]))
        if key not in self._numbers:
            self._numbers[key] = len(self.counts)
            self.counts.append(key)
        return self._numbers[key]

    def _started(self, busy: int, more: int) -> Moves:
        """The chances after more services have started."""
        if more == 1:
            return [(self._after(busy, END, phase), chance) for phase, chance in self._initial]
        law = [(busy, 1)]
        for _ in range(more):
            law = added((after, p * q) for before, p in law for after, q in self.started(before, 1))
        return law

    def _changes(self, busy: int, waiting: bool) -> list[tuple[int, int, Value]]:
        """The number who leave, the servers afterward, and the rate. Someone `waiting` takes a free server."""
        moves: Moves = []
        for phase, count in self.counts[busy]:
            for onward, rate in self._moves(phase):
                ended = int(onward == END)
                then = self.started(self._after(busy, phase, onward), ended * waiting)
                moves += [((ended, after), count * rate * chance) for after, chance in then]
        return [(*change, rate) for change, rate in added(moves)]


def readable_chain(
    graph: Graph,
    start: Initial,
    arrival_phases: int,
    servers: Servers | None,
    shown: Callable[[int], int] = int,
) -> Chain:
    """With sorted states that users can read: the count as it is `shown`, and those phases that can differ."""
    phases = range(servers.phases.count if servers else 1)
    several = True, arrival_phases > 1, len(phases) > 1
    limits.check(
        "states", len(graph) * len(phases) // 50, "The room that the states take, in ordinary states,"
    )

    def named(n: int, a: int, busy: int) -> Any:
        counts = dict(servers.counts[busy] if servers else ())
        parts = tuple(compress((shown(n), a, tuple(counts.get(i, 0) for i in phases)), several))
        return parts if len(parts) > 1 else parts[0]

    names = {named(*state): i for i, state in enumerate(graph.states)}
    listed = list(names)
    ordered = Graph.explore(sorted(names), lambda name: [(listed[j], x) for j, x in graph.moves(names[name])])
    return chain_of(ordered).replace(
        start={listed[i]: p for i, p in start.items()} if len(start) > 1 else listed[0]
    )


def no_chain(model: str, law: LawView) -> NoMethodError:
    return NoMethodError(
        f"This {model} has no chain in continuous time, as {law.summary()} is not of phase type. "
        "An erlang, hyperexponential or phase_type law can come near it."
    )
