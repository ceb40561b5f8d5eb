"""Corollary 2.2.1 and Lemma 2.2.3 as printed: the recurrence time of any chain of the form (2.2.12).

They can cancel badly in doubles. Here the precision rises until they are right.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.measures import MeasureArray, parameters
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import tidy

Entry = Callable[[int, int], E]
"""The chance that state n moves to state j + 1."""


def passage_times(system: System[E], entry: Entry[E], size: int) -> list[E]:
    """m_1, ..., m_N by Corollary 2.2.1: m_n T(n, n) = 1 + Σ_{i<n} m_i Σ_{j<i} T(n, j)."""
    limits.check("work", 20 * size * size, "The number of steps in Corollary 2.2.1")
    times: list[E] = []
    for n in range(1, size + 1):
        falls = series.cumulative([entry(n, j) for j in range(n - 1)])
        times.append((1 + system.dot(times, falls)) / entry(n, n))
    return times


def triangular_solution(system: System[E], entry: Entry[E], size: int) -> list[E]:
    """ℓ_2, ..., ℓ_K of Lemma 2.2.3, which solve (ℓ_K, ..., ℓ_2) B = (1, ..., 1)."""
    limits.check("work", 20 * size * size, "The number of steps in Lemma 2.2.3")
    times = [system.ratio(0)]
    for n in range(1, size + 1):
        times.append((1 + times[-1] - system.dot(times, (entry(n, j) for j in range(n)))) / entry(n, n))
    return times[1:]


def _chain(matrix: Any, bradley_order: bool) -> tuple[Callable[[System[E]], Entry[E]], int]:
    matrix = matrix.exact() if isinstance(matrix, MeasureArray) else matrix
    given = matrix.tolist() if isinstance(matrix, sp.MatrixBase) else parameters.listed(matrix, "The matrix")
    size = len(given)
    rows = [
        parameters.probabilities(row, f"Row {i} of the matrix", size, "its first column")
        for i, row in enumerate(given, 1)
    ]
    rows = [row[::-1] for row in rows[::-1]] if bradley_order else rows
    if size < 2 or any(
        a != b and parameters.sign(tidy(a - b)) != 0 for a, b in zip(rows[-1], rows[-2], strict=True)
    ):
        raise InputError(
            "The matrix is not of the form (2.2.12): states K and K − 1 must have equal rows. "
            "If its states run from K down to 1, pass bradley_order=True."
        )
    for n, row in enumerate(rows[:-1], 1):
        if parameters.sign(row[n]) == 0 or any(parameters.sign(x) != 0 for x in row[n + 1 :]):
            raise InputError(
                f"The matrix is not of the form (2.2.12): state {n} must be able to rise, by one state only."
            )
    return lambda system: lambda n, j: system.number(rows[n - 1][j]), size - 1


def recurrence_times(matrix: Any, bradley_order: bool = False) -> MeasureArray:
    """μ_22, ..., μ_KK by Corollary 2.2.1, for a transition matrix of the form (2.2.12).

    That is a chain on 1, ..., K that rises by at most one state, and whose last two rows are equal.
    μ_nn is the mean recurrence time of the top state when the chain is cut at n.

    >>> list(recurrence_times([["2/3", "1/3", 0], ["4/9", "2/9", "1/3"], ["4/9", "2/9", "1/3"]]).exact())
    [3, 7]
    """
    entry, size = _chain(matrix, bradley_order)
    return MeasureArray(
        lambda system: passage_times(system, entry(system), size), (size,), "recurrence times"
    )


def triangular_system(matrix: Any, bradley_order: bool = False) -> tuple[MeasureArray, MeasureArray]:
    """Lemma 2.2.3 for a matrix of the form (2.2.12): B, and the (ℓ_K, ..., ℓ_2) with ℓB = (1, ..., 1).

    The stationary probability of state K is 1/(ℓ_K − ℓ_{K−1}), with ℓ_1 = 0.

    >>> matrix, solution = triangular_system([["2/3", "1/3", 0], ["4/9", "2/9", "1/3"], ["4/9", "2/9", "1/3"]])
    >>> matrix.exact().tolist(), list(solution.exact())
    ([[1/3, 0], [-7/9, 1/3]], [10, 3])
    """
    entry, size = _chain(matrix, bradley_order)
    states = range(size, 0, -1)

    def entries(system: System[E]) -> list[E]:
        return [entry(system)(n, j) - int(j + 1 == n) for j in states for n in states]

    return (
        MeasureArray(entries, (size, size), "B"),
        MeasureArray(
            lambda system: triangular_solution(system, entry(system), size)[::-1], (size,), "solution"
        ),
    )
