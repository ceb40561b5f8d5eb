"""A function from its Laplace transform, as an estimate.

Both rules are in Abate and Whitt, "A unified framework for numerically inverting Laplace transforms" (2006).
Each error is a multiple of the spread among several orders, which a kink in the function keeps wide.
"""

from collections.abc import Callable, Sequence
from functools import cache
from math import comb, factorial

import sympy as sp

from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System

REASON = "a Laplace transform was inverted numerically"

_DAMPING = 32
"""The Fourier series adds e^−32 times later values of the function."""


def _estimate(system: System[E], values: Sequence[E], safety: int, floor: E) -> tuple[E, E]:
    error = max((system.absolute(values[-1] - x) for x in values[:-1]), key=system.magnitude)
    return values[-1], safety * error + floor


def by_euler(system: System[E], transform: Callable[[E], E], t: E, most_terms: int) -> E:
    """For a function from 0 to 1, from complex points: a Fourier series, with its partial sums averaged."""
    step, aliasing = system.number(sp.pi * sp.I), 2 * system.exp(system.ratio(-_DAMPING))
    terms = [transform(system.ratio(_DAMPING, 2) / t) / 2]
    while True:
        count = max(48, 2 * len(terms))
        terms += [
            (-1) ** k * transform((_DAMPING // 2 + k * step) / t).real for k in range(len(terms), count)
        ]
        sums = series.scaled(series.cumulative(terms), system.exp(system.ratio(_DAMPING, 2)) / t)
        halves = [count * k // 16 - 1 for k in (5, 6, 7, 8)]
        averages = [system.dot(sums[m:], (comb(m, j) for j in range(m + 1))) / 2**m for m in halves]
        value, error = _estimate(system, averages, 6, aliasing)
        if system.magnitude(error) < -42 or 2 * count > most_terms:
            return system.estimate(value, error, REASON)


def by_stehfest(system: System[E], transforms: Callable[[E], Sequence[E]], t: E) -> list[E]:
    """For several smooth functions, from real points only."""
    order, step = (8, 12, 16)[system.effort], system.number(sp.log(2)) / t
    rows = [transforms(k * step) for k in range(1, 2 * order + 1)]
    rules = [[step * w / factorial(m) for w in _stehfest(m)] for m in range(order // 2, order + 1)]
    found = []
    for column in zip(*rows, strict=True):
        values = [system.dot(rule, column) for rule in rules]
        # A smooth function gains most of a digit with each order. Anything slower is a sign of a kink.
        value, near = _estimate(system, values[-3:], 3, system.ratio(0))
        far = _estimate(system, values, 10, system.ratio(0))[1]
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
