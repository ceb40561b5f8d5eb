"""The states and moves of a chain, stored by rows, with each distinct rate kept once."""

import sys
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, pairwise
from math import inf
from typing import Any, TypeAlias

from sympy import Expr
from sympy.utilities.iterables import strongly_connected_components

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains.values import Value, element, is_zero, key
from symbolic_queues.progress import track
from symbolic_queues.systems import E, System

State: TypeAlias = Any
Moves: TypeAlias = Callable[[State], Iterable[tuple[State, Value]]]

# Up to this many moves, plain Python is done sooner than SciPy is imported.
_FEW_MOVES = 50_000
_BATCH = 2048
# What a state may take on average, in moves and in bytes, before it counts as several.
_MOVES_EACH, _BYTES_EACH = 25, 500
# Text and formulas are slow to check, so each distinct one counts for more than it holds.
_TEXT_BYTES, _FORMULA_BYTES = 5000, 50_000


class BadMoveError(Exception):
    """`explore` could not read a rate. The arguments are the two states and the cause."""


@dataclass(frozen=True, eq=False)
class Graph:
    """State i has the moves offsets[i] ≤ m < offsets[i + 1], to targets[m] at the rate rates[codes[m]].

    Every rate is taken to be positive. Moves to the same state add up. A move to the state itself changes
    nothing, so the chances of a chain in discrete time serve as rates: its generator is P − I.
    """

    states: tuple[State, ...]
    offsets: "array[int]"
    targets: "array[int]"
    codes: "array[int]"
    rates: tuple[Value, ...]

    @staticmethod
    def explore(starts: Iterable[State], moves: Moves, read: Callable[[Any], Value] | None = None) -> "Graph":
        """All that is reached from `starts`, which come first. A move at the rate 0 is no move.

        `read` turns each distinct rate into a value, unless it is a positive int, float or `Fraction`.
        """
        states = list(dict.fromkeys(starts))
        numbers = {state: i for i, state in enumerate(states)}
        offsets, targets, codes = array("q", [0]), array("i"), array("i")
        rates: list[Value] = []
        known: dict[Hashable, int] = {}
        alive, done, size, most = [], 0, 0, limits.limit("states")

        def check(room: float) -> None:
            limits.check(
                "states", room, f"The room that the first {len(states):,} states take, in ordinary states,"
            )

        for _ in track(count(), "States", None):
            for done in range(done, done + _BATCH):  # noqa: B020
                if done == len(states):
                    return Graph(tuple(states), offsets, targets, codes, tuple(rates))
                found = moves(states[done])
                for made, (target, rate) in enumerate(found.items() if isinstance(found, dict) else found):
                    if made > most:
                        limits.check("states", made, "The number of moves from one state so far")
                    name = rate if type(rate) is int else key(rate)
                    code = known.get(name)
                    if code is None:
                        if not (held := _plain_bytes(rate)):
                            alive.append(rate)
                            held = _TEXT_BYTES if isinstance(rate, str) else 200
                            try:
                                rate = rate if read is None else read(rate)
                            except ValueError as error:
                                raise BadMoveError(states[done], target, error) from None
                            held = (
                                _FORMULA_BYTES
                                if read and isinstance(rate, Expr)
                                else held + _plain_bytes(rate)
                            )
                            if is_zero(rate):
                                known[name] = -1
                                continue
                        code = known[name] = len(rates)
                        rates.append(rate)
                        size += held
                        if size > most * _BYTES_EACH:
                            check(size / _BYTES_EACH + 1)
                    if code < 0:
                        continue
                    number = numbers.get(target)
                    if number is None:
                        number = numbers[target] = len(states)
                        states.append(target)
                        if number >= most:
                            limits.check("states", number + 1, "The number of states found so far")
                    targets.append(number)
                    codes.append(code)
                offsets.append(len(targets))
            done += 1
            size += _BATCH * _bytes(states[-1])
            check(max(len(targets) / _MOVES_EACH, size / _BYTES_EACH))
        raise AssertionError

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def index(self) -> dict[State, int]:
        """The number of each state."""
        return {state: i for i, state in enumerate(self.states)}

    def moves(self, i: int, rates: Sequence[Value] | None = None) -> Iterator[tuple[int, Value]]:
        """The moves from state number i, with another table of rates if one is given."""
        span = slice(self.offsets[i], self.offsets[i + 1])
        return zip(self.targets[span], map((rates or self.rates).__getitem__, self.codes[span]), strict=True)

    def elements(self, system: System[E]) -> list[E]:
        """The table of rates in a system."""
        return [element(system, rate) for rate in self.rates]

    def row(self, i: int, rates: Sequence[Value], loops: bool = False) -> dict[int, Value]:
        """A state's whole rate to each other state, from a table of rates that can be added."""
        row: dict[int, Value] = {}
        for j, rate in self.moves(i, rates):
            if loops or j != i:
                row[j] = row[j] + rate if j in row else rate
        return row

    def rows(self, rates: Sequence[Value], loops: bool = False) -> list[dict[int, Value]]:
        return [self.row(i, rates, loops) for i in range(len(self))]

    def generator(self, system: System[E], rates: Sequence[E] | None = None) -> list[list[E]]:
        """Q as a dense matrix, from another table of rates if one is given."""
        rows, zero = self.rows(rates or self.elements(system)), system.ratio(0)
        for i, row in enumerate(rows):
            row[i] = -system.total(row.values())
        return [[row.get(j, zero) for j in range(len(self))] for row in rows]

    def arrays(self) -> tuple[Any, Any, Any]:
        """The source, the target and the code of each move to another state, for NumPy."""
        import numpy as np

        sources = np.repeat(np.arange(len(self), dtype=np.intc), np.diff(self.offsets))
        targets, codes = np.asarray(self.targets), np.asarray(self.codes)
        away = sources != targets
        return sources[away], targets[away], codes[away]

    def reached(self, starts: Iterable[int]) -> "Graph":
        """The part that some states lead to. Its states are their numbers here."""
        return Graph.explore(starts, self.moves)

    @cached_property
    def classes(self) -> list[tuple[Sequence[int], bool]]:
        """The communicating classes in the order of their first states, and whether each is closed."""
        size = len(self)
        if len(self.targets) > _FEW_MOVES:
            from scipy.sparse import csgraph, csr_array

            sources, targets, _ = self.arrays()
            pattern = csr_array((sources >= 0, (sources, targets)), shape=(size, size))
            found, labels = csgraph.connected_components(pattern, connection="strong")
            if found == 1:
                return [(range(size), True)]
            leaky = set(labels[sources[labels[sources] != labels[targets]]].tolist())
            labels = labels.tolist()
        else:
            edges = [
                (i, j) for i, span in enumerate(pairwise(self.offsets)) for j in self.targets[slice(*span)]
            ]
            parts = strongly_connected_components((range(size), edges))
            labels = {i: label for label, part in enumerate(parts) for i in part}
            leaky = {labels[i] for i, j in edges if labels[i] != labels[j]}
        members: dict[int, list[int]] = {}
        for i in range(size):
            members.setdefault(labels[i], []).append(i)
        return [(part, label not in leaky) for label, part in members.items()]

    @property
    def closed_classes(self) -> list[Sequence[int]]:
        return [part for part, closed in self.classes if closed]


def _plain_bytes(rate: Any) -> int:
    """Roughly what a positive number of Python's own holds, and 0 for anything else."""
    kind = type(rate)
    if kind is float:
        return 100 if 0 < rate < inf else 0
    if kind is int or kind is Fraction:
        top, bottom = rate.as_integer_ratio()
        return 100 + int(top.bit_length() + bottom.bit_length()) // 8 if top > 0 else 0
    return 0


def _bytes(state: Any) -> int:
    """Roughly what a state holds that others do not share. Long integers count for more: their hashes collide."""
    if isinstance(state, int | Fraction):
        return 30 + 3 * (state.numerator.bit_length() + state.denominator.bit_length())
    large = (
        [size for part in state if (size := sys.getsizeof(part)) > 200] if isinstance(state, tuple) else []
    )
    return sys.getsizeof(state) + sum(large)
