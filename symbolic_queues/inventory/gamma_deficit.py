"""The actual model for the gamma process: the Markov chain of the deficit x = S − stock.

With 0 ≤ x < Kv, the deficit falls by v at the rate λ·min(⌊x/v⌋, c). A demand of j takes it to
y = x + j; if y ≥ Kv, then ⌊y/v⌋ − (K − 1) emergency lots come and it becomes (K − 1)v + y mod v.
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp
from flint import arb

from symbolic_queues import limits
from symbolic_queues.laws.demand import GammaProcessView
from symbolic_queues.numerics.extrapolation import Estimate, doubling, refine
from symbolic_queues.systems import Balls, System

ON_LATTICES = "the jumps of the gamma process were put on ever finer lattices, and the results extrapolated"

# Operations in doubles on the finest lattice, and its most steps in a lot, by effort.
_WORK = (1e8, 1e10, 1e11)
_FINEST = (64, 512, 1024)
# The jumps have a density like 1/y, which gives each even power of the step a logarithm.
_ORDERS = (2, 2, 3, 3, 4, 4, 5, 5, 6, 6)
# Jumps this many scales beyond the capacity are too rare to matter in doubles.
_REACH = 40
# A lot of more than this many scales is wide.
_WIDE = 8


@dataclass(frozen=True)
class Deficit:
    lot_size: sp.Expr
    lots: int
    servers: sp.Expr
    lead_rate: sp.Expr

    def for_gamma(self, effort: int, demand: GammaProcessView) -> list[Estimate]:
        """The emergency fraction and the mean deficit, from jumps on steps of v/m that keep their mean."""
        with Balls(128, effort).active() as system:
            width = float(system.number(self.lot_size / demand.scale))
            service = float(system.number(self.lead_rate / demand.shape_rate))
            reach = min(self.lots, int((_REACH + min(self.lots * width, 700)) / width) + 2)
            limits.check(
                "work",
                200 * self.lots * reach + 1000 * _REACH / width,
                "The number of steps for this lot size",
            )
            finest = min(_FINEST[effort], (_WORK[effort] / (self.lots * (reach + 6))) ** (1 / 3), 1e5 * width)

            @cache
            def solve(steps: int) -> list[arb]:
                fraction, deficit = self._on_lattice(system, steps, width, service, reach)
                return [fraction, deficit * system.number(self.lot_size)]

            lattices = doubling(4, finest)
            # Only steps well below the scale help, so they are taken closer together.
            if width > _WIDE and finest > 40:
                lattices = [round(finest * 1.3**-k) for k in range(8, -1, -1)]
            estimates = refine(system, solve, lattices, _ORDERS)
            if width < finest:
                return estimates
            # Steps longer than the jumps are too coarse for the orders to hold, so none of the gain counts.
            pairs = zip(estimates, solve(lattices[-1]), strict=True)
            return [Estimate(found.value, found.error + abs(found.value - raw)) for found, raw in pairs]

    def _on_lattice(
        self, system: System[arb], m: int, width: float, service: float, reach: int
    ) -> tuple[arb, arb]:
        """In units where the process has shape rate 1 and scale 1. The deficit is in lots."""
        import numpy as np

        from symbolic_queues.numerics.doubles import Array, stationary_by_levels

        step, states = width / m, self.lots * m
        cells = states + m * (int(_REACH / width) + 2)
        nodes, weights = np.polynomial.legendre.leggauss(16)
        lower, upper = np.zeros(cells), np.zeros(cells)
        for share, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
            position = np.arange(cells) + share
            density = weight * np.exp(-position * step) / position
            lower += density * (1 - share)
            upper += density * share
        upper[0] = -np.expm1(-step) / step
        jumps = np.concatenate([[0], upper[:-1] + lower[1:]])

        def class_tails(terms: Array) -> Array:
            return np.cumsum(terms.reshape(-1, m)[::-1], axis=0)[::-1].ravel()

        folded, urgent = class_tails(jumps), class_tails(np.cumsum(jumps[::-1])[::-1])
        offsets = np.arange(m) - np.arange(m)[:, None]

        def block(i: int, j: int) -> Array:
            if j < i:
                return np.eye(m) * service * int(min(i, self.servers))
            sizes = (j - i) * m + offsets
            moves: Array = (
                folded[sizes + m * (sizes < 0)] if j == self.lots - 1 else jumps[np.maximum(sizes, 0)]
            )
            return moves

        law = stationary_by_levels(system, block, self.lots, reach)
        fraction = system.dot(law, urgent[states:0:-1].tolist()) * width
        return fraction, (system.dot(law, range(states)) + 0.5) / m
