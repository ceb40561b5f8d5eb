"""How well a law fits the gaps, and whether they are independent draws from any one law.

These are statements about a sample, so doubles are enough. Gaps are scaled to a mean of 1.
"""

import math
from collections.abc import Iterator
from decimal import Context
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import special

from symbolic_queues.data.fitting import Shape
from symbolic_queues.data.log import Log

Floats = NDArray[np.float64]

# A warning also needs an effect of some size, because a million rows make anything significant.
LEVEL = 0.01
_FEWEST = 10


def scaled(gaps: list[int]) -> Floats:
    """The gaps over their mean, which doubles can hold whatever the size of the gaps."""
    count, total = len(gaps), sum(gaps)
    return np.fromiter((gap * count / total for gap in gaps), np.float64, count)


def distance(ordered: Floats, shape: Shape) -> float:
    """The Kolmogorov-Smirnov distance between the sorted gaps and a law."""
    below = sum(
        float(weight) * special.gammainc(float(phases), ordered * float(rate))
        for weight, phases, rate in shape
    )
    steps = np.arange(len(ordered) + 1) / len(ordered)
    return float(max(np.max(steps[1:] - below), np.max(below - steps[:-1])))


def p_value(distance: float, count: int) -> float:
    """The chance of so large a distance, by Kolmogorov's limit law with Stephens's correction."""
    root = math.sqrt(count)
    return float(special.kolmogorov((root + 0.12 + 0.11 / root) * distance))


def contradictions(log: Log, gaps: Floats) -> Iterator[str]:
    """What speaks against a renewal model, each with its figure."""
    yield from _coarseness(log)
    if len(gaps) >= _FEWEST and gaps.std() > 1e-9:
        yield from _trend(log, gaps)
        yield from _correlation(gaps)
    if len(gaps) >= _FEWEST and 2 * log.gaps[-1] == sum(log.gaps):
        last = _length(log, log.gaps[-1])
        yield f"The last gap, {last}, is the sum of the others. If it is a total, delete it."


def _trend(log: Log, gaps: Floats) -> Iterator[str]:
    # Lewis and Robinson's test. Laplace's would take any bursty renewal process for a trend.
    count = len(gaps)
    times = np.cumsum(gaps)[:-1] / count
    z = float((times.mean() - 0.5) * math.sqrt(12 * (count - 1)) / gaps.std(ddof=1))
    half = count // 2
    if math.erfc(abs(z) / math.sqrt(2)) < LEVEL and abs(times.mean() - 0.5) > 0.005:
        early, late = Fraction(sum(log.gaps[:half]), half), Fraction(sum(log.gaps[half:]), count - half)
        yield (
            f"There is a trend: the rate of events {'rises' if z > 0 else 'falls'}. The mean gap is "
            f"{_length(log, early)} in the first half of the events and {_length(log, late)} in the second "
            f"(Lewis-Robinson z = {z:.1f}). The model has one steady rate, so fit a steady stretch."
        )


def _correlation(gaps: Floats) -> Iterator[str]:
    # Ranks keep the test at its level when a few gaps are huge.
    _, which, counts = np.unique(gaps, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[which]
    ranks -= ranks.mean()
    r = float(ranks[:-1] @ ranks[1:] / (ranks @ ranks))
    z = (r + 1 / len(gaps)) * math.sqrt(len(gaps))
    if math.erfc(abs(z) / math.sqrt(2)) < LEVEL and abs(r) > 0.05:
        yield (
            f"Successive gaps are correlated: their rank correlation is {r:.2f}. "
            "The model takes them to be independent."
        )


def _coarseness(log: Log) -> Iterator[str]:
    count, ties = len(log.gaps), log.gaps.count(0)
    step = math.gcd(*set(log.gaps))
    if ties >= max(2, count / 10):
        yield (
            f"The times may be too coarse to give gaps: {ties:,} of {count:,} gaps ({ties / count:.0%}) "
            f"are zero, and all are multiples of {_length(log, step)}. Use finer times if you have them."
        )
    elif log.dated and count >= _FEWEST and sum(log.gaps) < 2 * step * count:
        yield (
            f"The dates may be too coarse to give gaps: they move in steps of {_length(log, step)}, "
            f"and the mean gap is {_length(log, Fraction(sum(log.gaps), count))}."
        )


def _length(log: Log, ticks: int | Fraction) -> str:
    value = ticks * log.tick
    if value and not Fraction(1, 10**300) < value < 10**300:
        text = format(Context(prec=3).divide(value.numerator, value.denominator), "g")
    else:
        text = f"{float(value):,.0f}" if 100 <= value < 10**9 else f"{float(value):.3g}"
    return f"{text} {log.unit.removesuffix('s') if text == '1' else log.unit}"
