"""The stationary law of a chain that is written out in full."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from symbolic_queues.laws.plain import Array, Real
from symbolic_queues.verification.workspace import SkippedError, Workspace


def blank(space: Workspace, size: int) -> Array:
    space.spend(size * size / 8)
    return np.zeros((size, size), dtype=object)


def stationary(space: Workspace, matrix: Array) -> Array:
    """By the elimination of Grassmann, Taksar and Heyman, from chances or rates, in mpmath or doubles.

    It never subtracts. Every state must lead to state 0.
    """
    moves, doubles = matrix.copy(), matrix.dtype != object
    for n in range(len(moves) - 1, 0, -1):
        rows, columns = (np.flatnonzero(line) for line in (moves[:n, n], moves[n, :n]))
        if not len(columns):
            raise ZeroDivisionError
        if len(rows):
            above, before = slice(rows[0], n), slice(columns[0], n)
            space.spend(2 * (n - rows[0] + 1) * (n - columns[0] + 1), doubles=doubles)
            moves[above, n] /= moves[n, columns].sum()
            moves[above, before] += np.outer(moves[above, n], moves[n, before])
    law = np.zeros(len(moves), dtype=moves.dtype)
    law[0] = 1 if doubles else space.mp.one
    for n in range(1, len(moves)):
        rows = np.flatnonzero(moves[:n, n])
        law[n] = law[rows] @ moves[rows, n] if len(rows) else 0
    return np.asarray(law / law.sum())


def closed_classes(size: int, moves: list[tuple[int, int]]) -> list[list[int]]:
    """The sets of states that all lead to each other, and that no move leaves."""
    sources, targets = np.array(moves, dtype=int).reshape(-1, 2).T
    graph = coo_matrix((np.ones(len(moves)), (sources, targets)), shape=(size, size))
    labels = connected_components(graph, connection="strong")[1]
    left = labels[sources[labels[sources] != labels[targets]]]
    return [np.flatnonzero(labels == k).tolist() for k in set(labels) - set(left)]


def long_run(
    space: Workspace, moves: Callable[[Any], Iterable[tuple[Any, Real]]], start: Any = 0
) -> dict[Any, Real]:
    """The stationary law on the closed class that is reached from `start`, by the same elimination on sparse rows.

    States are taken in their own order, which should keep neighbours close.
    """
    states, position, edges = [start], {start: 0}, []
    for state in states:
        space.spend(10)
        for target, weight in moves(state):
            space.spend(3)
            if weight:
                if position.setdefault(target, len(states)) == len(states):
                    states.append(target)
                edges.append((state, target, weight))
    closed = closed_classes(len(states), [(position[state], position[target]) for state, target, _ in edges])
    if len(closed) > 1:
        raise SkippedError("the chain has several closed classes")
    kept = {state: i for i, state in enumerate(sorted(states[n] for n in closed[0]))}

    # Each move is filed under the later of its two states.
    down: list[dict[int, Real]] = [defaultdict(int) for _ in kept]
    up: list[dict[int, Real]] = [defaultdict(int) for _ in kept]

    def add(i: int, j: int, weight: Real) -> None:
        if i > j:
            down[i][j] += weight
        elif i < j:
            up[j][i] += weight

    for state, target, weight in edges:
        if state in kept:
            add(kept[state], kept[target], weight)
    for n in range(len(kept) - 1, 0, -1):
        space.spend(2 * (len(up[n]) + 1) * (len(down[n]) + 1))
        leaving = sum(down[n].values())
        for i in up[n]:
            up[n][i] /= leaving
            for j, weight in down[n].items():
                add(i, j, up[n][i] * weight)
    law = [space.mp.one]
    for entering in up[1:]:
        law.append(sum(law[i] * weight for i, weight in entering.items()))
        if isinstance(law[-1], float) and law[-1] > 1e150:
            law = [p / law[-1] for p in law]
    total = sum(law)
    return {state: p / total for state, p in zip(kept, law, strict=True)}
