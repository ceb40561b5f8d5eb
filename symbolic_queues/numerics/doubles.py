"""Large chains in double precision, for methods that only estimate.

As in `state_reduction`, nothing is subtracted, so tiny probabilities keep their relative accuracy. The work
is arranged in blocks so that BLAS does it.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from flint import arb
from numpy.typing import NDArray

from symbolic_queues.progress import track
from symbolic_queues.systems import System

Array: TypeAlias = NDArray[np.float64]


def visits(moves: Array, escape: Array) -> Array:
    """(I − Q)⁻¹ for the moves Q within a set of states, given each state's chance to leave the set."""
    size = len(escape)
    if size == 1:
        return (1 / escape).reshape(1, 1)
    half = size // 2
    forth, back = moves[:half, half:], moves[half:, :half]
    inner = visits(moves[half:, half:], escape[half:] + back.sum(axis=1))
    through = forth @ inner
    outer = visits(moves[:half, :half] + through @ back, escape[:half] + through @ escape[half:])
    result = np.empty((size, size))
    result[:half, :half] = outer
    result[half:, :half] = inner @ back @ outer
    result[:half, half:] = outer @ through
    result[half:, half:] = inner + result[half:, :half] @ through
    return result


def sparse_visits(
    sources: NDArray[np.intp], targets: NDArray[np.intp], chances: Array, work: int
) -> tuple[list[float], float, int]:
    """The mean visits from state 0 until a state with no moves; the chance to be still under way; the rounds."""
    current = np.zeros(targets.max() + 1)
    total, current[0], rounds = current.copy(), 1, 0
    while current.sum() > 1e-60 and rounds * (len(chances) + 5000) < work:
        current = np.bincount(targets, current[sources] * chances, len(current)).astype(float, copy=False)
        total, rounds = total + current, rounds + 1
    return total.tolist(), float(current.sum()), rounds


def roughness(masses: Sequence[arb], steps: int) -> float:
    """About the weight of the heaviest narrow bump among the chances on a lattice, away from 0 and the end."""
    inner = np.array([float(x) for x in masses[steps // 8 : -1]])
    return float(np.abs(np.diff(inner, 10)).max(initial=0)) / 252 if len(inner) > 10 else 1.0


def unsettled(lattices: Sequence[Sequence[arb]], start: int) -> float:
    """What extrapolation from doubling lattices leaves open in the distribution function, beyond a step of the last."""
    first = (start >> (len(lattices) - 1)) + 1
    rows = [np.cumsum([float(x) for x in masses[:-1]])[:: 2**k] for k, masses in enumerate(lattices)]
    for order in range(1, len(rows) - 1):
        rows = [b + (b - a) / (2**order - 1) for a, b in pairwise(rows)]
    return float(np.abs(rows[1] - rows[0])[first:].max(initial=0))


def _stationary(moves: Array) -> Array:
    moves, lowest = moves.copy(), 0
    for k in range(len(moves) - 1, 0, -1):
        leaving = moves[k, :k].sum()
        if leaving < 1e-290:
            lowest = k
            break
        moves[:k, k] /= leaving
        moves[:k, :k] += np.outer(moves[:k, k], moves[k, :k])
    weights = np.zeros(len(moves))
    weights[lowest] = 1
    for k in range(lowest + 1, len(moves)):
        weights[k] = weights[:k] @ moves[:k, k]
        weights /= max(1.0, weights[k])
    return weights


def stationary_by_levels(
    system: System[arb], block: Callable[[int, int], Array], levels: int, reach: int
) -> list[arb]:
    """The stationary law of a chain that falls by at most one level, and rises by at most `reach`.

    `block(i, j)` holds the moves from level i to level j. Each level has its own binary exponent,
    so the result can lie far below the range of a double.
    """
    stay: dict[int, Array] = {}
    fall: dict[int, Array] = {}
    with np.errstate(all="ignore"):
        for lowest in track(reversed(range(levels)), "Chain", levels):
            top = min(levels - 1, lowest + reach)
            returns = block(lowest, top)
            for j in range(top - 1, lowest - 1, -1):
                returns = block(lowest, j) + returns @ fall[j + 1]
            if lowest == 0:
                break
            down = block(lowest, lowest - 1)
            stay[lowest] = visits(returns, down.sum(axis=1))
            if not stay[lowest].max() < 1e280:
                break  # the levels below are out of reach
            fall[lowest] = stay[lowest] @ down

    weights = [system.ratio(0)] * sum(len(block(i, i)) for i in range(lowest))
    current, exponent = _stationary(returns), 0
    arriving: dict[int, Array] = {}
    for level in range(lowest, levels):
        shift = int(np.frexp(current.max())[1])
        current, exponent = np.ldexp(current, -shift), exponent + shift
        arriving = {j: np.ldexp(flow, -shift) for j, flow in arriving.items() if j > level}
        scale = system.ratio(2) ** exponent
        weights += [scale * x for x in current.tolist()]
        top = min(levels - 1, level + reach)
        if top > level:
            for j in range(level + 1, top + 1):
                arriving[j] = arriving.get(j, 0) + current @ block(level, j)
            current = arriving[top]
            for j in range(top - 1, level, -1):
                current = arriving[j] + current @ fall[j + 1]
            current = current @ stay[level + 1]
    total = system.total(weights)
    return [weight / total for weight in weights]
