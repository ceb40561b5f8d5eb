"""Functions from their Laplace transforms, as estimates.

A Fourier series whose partial sums are averaged: the Euler rule in Abate and Whitt, "A unified framework for
numerically inverting Laplace transforms" (2006). The error is a multiple of the spread among several orders,
which a kink in the function keeps wide. At a jump the series gives the middle, so ask for none.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import comb

from flint import acb, arb

from symbolic_queues.numerics import series

REASON = "a Laplace transform was inverted numerically"
FEWEST_POINTS = 48

# The series for one time also serves those within this share of it.
_NEAR = 0.12
# It keeps the points off round numbers, where a transform's formula may be 0/0.
_ASKEW = 1.0137


@dataclass
class Inverse:
    """Several functions from 0 to 1, whose `transforms` are taken together at complex points."""

    transforms: Callable[[acb], Sequence[acb]]
    most_points: float
    damping: int = 32
    """The series adds e^−damping times later values, and magnifies rounding by e^(damping/2)."""
    _known: list[tuple[arb, list[Sequence[acb]]]] = field(default_factory=list)

    def __call__(self, t: arb) -> list[tuple[arb, arb]]:
        """Each value, whose radius is its rounding, and the estimate of its other errors."""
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
                return found


def _average(values: Sequence[arb], weights: list[int]) -> arb:
    return sum((x * weight for x, weight in zip(values, weights, strict=False)), arb(0)) / sum(weights)
