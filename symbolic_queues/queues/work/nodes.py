"""The work of `narrow` near a load of 1, in doubles: its chain on the nodes of Gauss's rule (Nyström's method).

The work from 0 to τ is cut into levels that a step hardly ever passes over. An arrival who balks at τ + x leaves
the same work as one who is admitted at τ + x − 1, so the top level leads back to the first of its service.
Levels are removed from the top, with no subtraction, and each has its own binary exponent.
"""

from bisect import bisect_right
from itertools import accumulate

import numpy as np
from flint import arb

from symbolic_queues import limits
from symbolic_queues.numerics.doubles import Array, visits
from symbolic_queues.progress import track

# In standard deviations of a gap: the greatest drift that comes here, and the tail of a step beyond it.
_WIDTH = 17


class Nodes:
    def __init__(self, shape: arb, rate: arb, top: int, per_deviation: float) -> None:
        deviation, mode = float(shape.sqrt() / rate), (shape - 1) / rate
        self._each = each = max(1, int(1 / (_WIDTH * deviation)))
        self._power, self._mode, self._lead = float(shape - 1), float(mode), float(1 - mode)
        self._peak = float((rate.log() + (shape - 1) * ((shape - 1).log() - 1) - shape.lgamma()).exp())
        limits.check("work", 25_000 * each * top, f"The number of steps for {each * top:,} levels of work")
        nodes, weights = np.polynomial.legendre.leggauss(int(per_deviation / each / deviation) + 1)
        self._nodes, self._weights = (nodes + 1) / 2 / each, weights / 2 / each
        self._solve(each * top)

    def _moves(self, sources: Array, targets: Array, weights: Array) -> Array:
        """The density of the gap that leads from each source to each target, times the target's weight."""
        z = np.maximum((sources[:, None] - targets + self._lead) / self._mode, -0.999)
        moves: Array = np.exp(self._power * (np.log1p(z) - z)) * self._peak * weights
        return moves

    def _solve(self, levels: int) -> None:
        nodes, back, zero = self._nodes, levels - self._each, np.zeros(1)
        down, same, up = (self._moves(nodes, nodes + k / self._each, self._weights) for k in (-1, 0, 1))
        stays: list[Array] = []
        falling, jumping, last = np.zeros_like(up), up, None
        for level in track(reversed(range(levels)), "Chain", levels):
            # Those who go up come back to this level, or else jump to `back`.
            returns = same + falling + jumping * (level == back)
            escape = down.sum(axis=1) + jumping.sum(axis=1) * (level > back)
            if level < back - 1 and last is not None and np.allclose(returns, last, 2e-16, 0):
                stays += stays[-1:] * (level + 1)
                break
            stays.append(stay := visits(returns, escape))
            falling, jumping, last = up @ (stay @ down), up @ (stay @ jumping) * (level > back), returns
        flow, scale = self._moves(zero, nodes, self._weights)[0], arb(1)
        self._laws: list[tuple[arb, Array]] = []
        for stay in reversed(stays):
            law = flow @ stay
            shift = int(np.frexp(law.max())[1])
            self._laws.append((scale := scale * arb(2) ** shift, law := np.ldexp(law, -shift)))
            flow = law @ up
        masses = [size * float(law.sum()) for size, law in self._laws]
        moments = [size * float(law @ nodes) for size, law in self._laws]
        self._total, lost = 1 + sum(masses), scale * float(flow.sum())
        masses[back] -= lost
        moments[back] -= scale * float(flow @ nodes)
        self._tails = list(accumulate(reversed(masses), initial=lost))[::-1]
        self._areas = [
            tail / self._each + moment for tail, moment in zip(self._tails[1:], moments, strict=True)
        ]

    def above(self, x: arb) -> arb:
        level = bisect_right(range(len(self._tails)), float(x * self._each)) - 1
        if not (part := float(x * self._each - level)) > 0:
            return self._tails[level] / self._total
        targets, weights = part / self._each + self._nodes * (1 - part), self._weights * (1 - part)
        sources = [(arb(1), np.ones(1), np.zeros(1))] * (level == 0) + [
            (*self._laws[i], self._nodes + (i - level) / self._each)
            for i in range(max(0, level - 1), min(level + 2, len(self._laws)))
        ]
        within = (size * float((law @ self._moves(at, targets, weights)).sum()) for size, law, at in sources)
        return sum(within, self._tails[level + 1]) / self._total

    def area(self, low: int, high: int) -> arb:
        return sum(self._areas[low * self._each : high * self._each], arb(0)) / self._total
