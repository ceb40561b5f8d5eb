"""Functions from their Laplace transforms, as estimates.

Both rules are in Abate and Whitt, "A unified framework for numerically inverting Laplace transforms" (2006).
Each error is a multiple of the spread among several orders, which a kink in the function keeps wide.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from math import comb, factorial
from operator import mul

import sympy as sp
from flint import acb, arb

from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System

REASON = "a Laplace transform was inverted numerically"
FEWEST_POINTS = 48

# The series for one time also serves those within this share of it.
_NEAR = 0.12
# It keeps the points off round numbers, where a transform's formula may be 0/0.
_ASKEW = 1.0137


@dataclass
class Inverse:
    """Euler's rule for several functions from 0 to 1: a Fourier series, with its partial sums averaged.

    The `transforms` are taken together, at complex points. At a jump the series gives the middle.
    """

    transforms: Callable[[acb], Sequence[acb]]
    most_points: float
    damping: int = 32
    """The series adds e^−damping times later values, and magnifies rounding by e^(damping/2)."""
    _known: list[tuple[arb, list[Sequence[acb]]]] = field(default_factory=list)

    def __call__(self, t: arb, periods: Sequence[arb] = ()) -> list[tuple[arb, arb]]:
        """Each value, whose radius is its rounding, and the estimate of its other errors.

        The series seems to settle before it comes to a fast ripple, so name the `periods` that one may have.
        """
        if not (near := [x for x in self._known if abs(t / x[0] - 1) < _NEAR]):
            self._known += (near := [((t * _ASKEW).mid(), [])])
        (span, rows), aliasing, count = near[0], 2 * arb(-self.damping).exp(), FEWEST_POINTS
        while True:
            points = [acb(self.damping / 2, k * arb.pi()) / span for k in range(count)]
            rows += [self.transforms(s) for s in points[len(rows) :]]
            waves = [(s * t).exp() / span / (1 if k else 2) for k, s in enumerate(points)]
            rules = [[comb(m, j) for j in range(m + 1)] for m in (count * k // 16 - 1 for k in (5, 6, 7, 8))]
            found = []
            for column in zip(*rows, strict=True):
                sums = series.cumulative([(x * wave).real for x, wave in zip(column, waves, strict=False)])
                *others, best = (_average(sums[len(rule) - 1 :], rule) for rule in rules)
                found.append((best, 6 * max(abs((best - x).mid()) for x in others) + aliasing))
            count *= 2
            if count > self.most_points or not any(error > 9 * aliasing + x.rad() for x, error in found):
                break
        for centre in (round(float(2 * span / period)) for period in periods):
            if centre > count // 8:
                sizes = self._ripple(t, span, centre)
                found = [(x, error + 4 * size) for (x, error), size in zip(found, sizes, strict=True)]
        return found

    def _ripple(self, t: arb, span: arb, centre: int) -> list[arb]:
        """What the terms around one add to each function, through a smooth window."""
        half = min(FEWEST_POINTS // 2, centre)
        points = [acb(self.damping / 2, k * arb.pi()) / span for k in range(centre - half, centre + half + 1)]
        waves = [
            (s * t).exp() / span * comb(2 * half, j) / comb(2 * half, half) for j, s in enumerate(points)
        ]
        columns = zip(*map(self.transforms, points), strict=True)
        return [abs(sum(map(mul, column, waves), acb(0))).upper() for column in columns]


def _average(values: Sequence[arb], weights: list[int]) -> arb:
    return sum((x * weight for x, weight in zip(values, weights, strict=False)), arb(0)) / sum(weights)


def by_stehfest(system: System[E], transforms: Callable[[E], Sequence[E]], t: E) -> list[E]:
    """For several smooth functions, from real points only."""
    order, step = (8, 12, 16)[system.effort], system.number(sp.log(2)) / t
    rows = [transforms(k * step) for k in range(1, 2 * order + 1)]
    rules = [[step * w / factorial(m) for w in _stehfest(m)] for m in range(order // 2, order + 1)]
    found = []
    for column in zip(*rows, strict=True):
        values = [system.dot(rule, column) for rule in rules]
        # A smooth function gains most of a digit with each order. Anything slower is a sign of a kink.
        value, near = _estimate(system, values[-3:], 3)
        far = _estimate(system, values, 10)[1]
        smooth = system.magnitude(near) < system.magnitude(far) - order
        found.append(system.estimate(value, near if smooth else far, REASON))
    return found


@cache
def _stehfest(m: int) -> list[int]:
    """The weights, times m!."""
    return [
        (-1) ** (m + k)
        * sum(
            j ** (m + 1) * comb(m, j) * comb(2 * j, j) * comb(j, k - j)
            for j in range((k + 1) // 2, min(k, m) + 1)
        )
        for k in range(1, 2 * m + 1)
    ]


def _estimate(system: System[E], values: Sequence[E], safety: int) -> tuple[E, E]:
    error = max((system.absolute(values[-1] - x) for x in values[:-1]), key=system.magnitude)
    return values[-1], safety * error
