"""How well a law fits the gaps, and whether they are independent draws from any one law.

These are statements about a sample, so doubles are enough. Gaps are scaled to a mean of 1.
"""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import special

from symbolic_queues.data.fitting import Shape, squared_variation
from symbolic_queues.data.log import Log
from symbolic_queues.data.units import amount, figure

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


def fits_poorly(log: Log, distance: float) -> bool:
    """Whether the test rejects, by more than rounding explains: it turns the shortest gaps into ties."""
    count = len(log.gaps)
    rounding = min(log.gaps.count(0) / count, math.gcd(*set(log.gaps)) * count / sum(log.gaps), 0.1)
    return distance - rounding > 0.02 and p_value(distance - rounding, count) < LEVEL


def rate_interval(log: Log, variation: Fraction | None) -> tuple[float, float] | None:
    """A 95% interval for the log's rate. `variation` is the gaps' c², if their law was fitted.

    The rate is taken for a multiple of a Poisson count with the same relative variance. For single events
    that is Garwood's exact interval. A variance that is itself estimated widens it as Student's t does.
    """
    if log.rate is None or not 1e-300 < log.rate < 1e300:
        return None
    spread, sample = Fraction(1, log.count), 0
    if log.are_totals and log.totals is not None and len(log.totals) > 1:
        spread, sample = squared_variation(log.totals) / len(log.totals), len(log.totals)
    elif log.sizes is not None:
        spread *= Fraction(len(log.sizes) * sum(size * size for size in log.sizes), sum(log.sizes) ** 2)
    elif variation is not None and len(log.gaps) >= 5:
        spread, sample = spread * variation, len(log.gaps)
    widening = (special.stdtrit(sample - 1, 0.975) / special.ndtri(0.975)) ** 2 if sample else 1
    count = 1 / max(float(spread) * widening, 1e-12)
    factors = special.gammaincinv([count, count + 1], [0.025, 0.975]) / count if spread else (1, 1)
    low, high = (
        Context(3, rounding).divide(end.numerator, end.denominator)
        for rounding, factor in zip((ROUND_FLOOR, ROUND_CEILING), factors, strict=True)
        for end in [log.rate * Fraction(max(float(factor), 0.001))]
    )
    return float(low), float(high)


def contradictions(log: Log, gaps: Floats) -> Iterator[str]:
    """What speaks against the model, each with its figure."""
    if log.period is None:
        return
    if log.totals is not None:
        yield from _of_totals(log, log.totals)
        return
    yield from _coarseness(log)
    if len(gaps) >= _FEWEST and gaps.std() > 1e-9:
        yield from _trend(log, gaps)
        yield from _correlation(gaps, "gaps")
    if len(gaps) >= _FEWEST and 2 * log.gaps[-1] == sum(log.gaps):
        last = _length(log, log.gaps[-1])
        yield f"The last gap, {last}, is the sum of the others. If it is a total, delete it."


def disagreement(log: Log, mean_gap: Fraction) -> Iterator[str]:
    """A warning if gaps of this mean would give the log's period clearly more events than it has."""
    if log.period is not None and log.period / mean_gap > max(
        log.count * Fraction(11, 10), Fraction(log.count + 1)
    ):
        unit = log.unit.removesuffix("s")
        yield (
            f"The law of the gaps gives {figure(1 / mean_gap)} events per {unit}, but the log has "
            f"{figure(log.count / log.period)} per {unit}: {log.events:,} in its period of {log.period_text}. "
            "The gaps leave out the time before the first event and after the last. "
            "--law poisson uses the log's rate, and --from and --to set the period."
        )


def _of_totals(log: Log, totals: list[int]) -> Iterator[str]:
    """Whole days or months say little of gaps, but their totals should be steady and independent."""
    assert log.sizes is not None
    count, values = len(totals), scaled(totals)
    if count < _FEWEST or values.std() < 1e-9:
        return
    z = float(np.corrcoef(values, np.arange(count))[0, 1]) * math.sqrt(count - 1)
    early, late = (
        Fraction(sum(part), len(part)) * log.size_step
        for part in (totals[: count // 2], totals[count // 2 :])
    )
    if math.erfc(abs(z) / math.sqrt(2)) < LEVEL and 20 * abs(late - early) > early:
        yield (
            f"There is a trend: demand {'rises' if z > 0 else 'falls'} from {figure(early)} a {log.step} in the "
            f"first half of the period to {figure(late)} in the second. The model has one steady rate, so fit "
            "a steady stretch with --from and --to."
        )
    yield from _correlation(values, "totals")
    if not log.are_totals:
        total = sum(log.sizes)
        shares = np.array([size / total for size in log.sizes])
        ratio = float(values.var(ddof=1) / (count * np.sum(shares**2)))
        if ratio > 1.25 and ratio > 1 + special.ndtri(1 - LEVEL) * math.sqrt(
            2 / (count - 1) + np.sum(shares**4) / np.sum(shares**2) ** 2
        ):
            yield (
                f"The totals for a {log.step} have {ratio:.2g} times the variance that Poisson events would give "
                "them, so the law understates emergencies. To fit that variance, give --totals."
            )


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


def _correlation(gaps: Floats, what: str) -> Iterator[str]:
    # Ranks keep the test at its level when a few gaps are huge.
    _, which, counts = np.unique(gaps, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[which]
    ranks -= ranks.mean()
    r = float(ranks[:-1] @ ranks[1:] / (ranks @ ranks))
    z = (r + 1 / len(gaps)) * math.sqrt(len(gaps))
    if math.erfc(abs(z) / math.sqrt(2)) < LEVEL and abs(r) > 0.05:
        yield (
            f"Successive {what} are correlated: their rank correlation is {r:.2f}. "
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
    return amount(ticks * log.tick, log.unit)
