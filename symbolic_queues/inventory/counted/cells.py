"""A preconditioner for the chain of deliveries: the same chain on cells that are finer than its steps are blurred.

That has all the slow modes. On the rest P is small, so that the identity will do. Nothing here need be exact.
"""

from collections.abc import Callable
from math import ceil

import numpy as np

from symbolic_queues.inventory.counted.arrays import Array
from symbolic_queues.inventory.counted.lead_demand import InDoubles

# At most so many cells in a lot, and entries in the band. Up to so many cells in all, SciPy is not imported.
_MOST_CELLS, _MOST_BAND, _FEW_CELLS = 400, 10_000_000, 250


def _shared(positions: Array) -> tuple[Array, Array]:
    """The cell below each position, and the share of the one above."""
    below = positions.astype(int)
    return below, positions - below


def _gathered(places: tuple[Array, Array], weights: Array) -> Array:
    below, share = places
    size = below[-1] + 2
    return np.bincount(below, weights * (1 - share), size) + np.bincount(below + 1, weights * share, size)


def _solver(law: Array, cells: int, size: int) -> Callable[[Array], Array] | None:
    """For I − P, with a slight discount that makes it regular."""
    lengths, states = np.flatnonzero(law), np.arange(size)[:, None]
    rise = min(size - 1, max(0, lengths[-1] - cells))
    height = 2 * cells + rise + 1
    if size * (height + len(lengths)) > _MOST_BAND:
        return None
    ends = states + lengths
    targets = np.maximum(np.minimum(ends, size + ends % cells) - cells, 0)
    entries = np.broadcast_to(law[lengths] / law.sum(), targets.shape).ravel()
    if size <= _FEW_CELLS:
        steps = np.bincount((states * size + targets).ravel(), entries, size * size).reshape(size, size)
        return np.linalg.inv(np.eye(size) * (1 + 1e-9) - steps).__matmul__
    from scipy.linalg.lapack import dgbtrf, dgbtrs

    band = -np.bincount((targets * (height - 1) + cells + rise + states).ravel(), entries, size * height)
    band = band.reshape(size, height).T
    band[cells + rise] += 1 + 1e-9
    factors, pivots, _ = dgbtrf(band, cells, rise, overwrite_ab=True)
    return lambda right: dgbtrs(factors, cells, rise, right, pivots)[0]


def rough_inverse(demand: InDoubles, v: int, lots: int, states: int) -> Callable[[Array], Array] | None:
    chances = demand.chances[: np.searchsorted(-demand.beyond, -1e-3) + 1]
    if lots == 2 or demand.misplaced > 0.5:
        return None
    blur = np.linalg.norm(chances[1:]) ** 2  # about 1/(4σ) for a bell
    cells = min(v, max(4, ceil(8 * v * blur)), _MOST_CELLS)
    size, scale = cells * (lots - 2), cells / v
    law = _gathered(_shared(np.arange(len(chances)) * scale), chances)
    law = np.concatenate([law[:size], np.bincount(np.arange(len(law[size:])) % cells, law[size:])])
    if (solve := _solver(law * (law > 1e-8), cells, size)) is None:
        return None
    below, share = places = _shared(np.clip((np.arange(states) + 0.5) * scale - 0.5, 0, size - 1))
    mass = _gathered(places, np.ones(states))[:size]

    def inverse(residual: Array) -> Array:
        coarse = _gathered(places, residual)[:size] / mass
        gain = solve(coarse) - coarse
        gain = np.append(gain - gain.mean(), 0)
        return residual + gain[below] * (1 - share) + gain[below + 1] * share

    return inverse
