"""Laws with exactly the sample's mean and, where they can have it, its variability to four digits.

The mean and the variance are what a queue is most sensitive to. Unlike the likelihood of a
gamma law, they also survive the zero gaps of tied events.
"""

import math
from collections import Counter, defaultdict
from decimal import Context
from fractions import Fraction
from typing import NamedTuple

from symbolic_queues.data.log import Log
from symbolic_queues.errors import InputError
from symbolic_queues.laws import (
    Brownian,
    CompoundPoisson,
    ConstantFlow,
    DemandProcess,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Law,
)

_STEADIEST = Fraction(1, 10**9)


class Branch(NamedTuple):
    """A gamma law, taken with some probability."""

    probability: Fraction
    shape: Fraction
    rate: Fraction


# Every family is a mixture of gamma laws. A `Shape` is one with mean 1.
Shape = tuple[Branch, ...]


def squared_variation(gaps: list[int]) -> Fraction:
    """The sample variance, with divisor n - 1, over the squared mean. One gap has none."""
    count, total = len(gaps), sum(gaps)
    spread = count * sum(gap * gap for gap in gaps) - total * total
    return Fraction(count * spread, max(1, count - 1) * total * total)


def shapes(variation: Fraction) -> dict[str, Shape]:
    """The fit of each family that has one, for a squared coefficient of variation."""
    one = Fraction(1)
    found: dict[str, Shape] = {"exponential": (Branch(one, one, one),)}
    if variation >= _STEADIEST:
        shape = _short(1 / variation)
        phases = Fraction(max(1, round(1 / variation)))
        found |= {"gamma": (Branch(one, shape, shape),), "erlang": (Branch(one, phases, phases),)}
    if variation > 1:
        # Balanced means: each branch gives half of the mean, and then p(1 - p) = 1/(2(c² + 1)).
        root = float((variation - 1) / (variation + 1)) ** 0.5
        rare = _short(1 / ((variation + 1) * Fraction(1 + root)))
        found["hyperexponential"] = tuple(Branch(p, one, 2 * p) for p in (1 - rare, rare))
    return found


def _short(value: Fraction) -> Fraction:
    return Fraction(Context(prec=4).divide(value.numerator, value.denominator))


def _root(value: Fraction) -> Fraction:
    return Fraction(Context(prec=4).sqrt(Context(prec=9).divide(value.numerator, value.denominator)))


def gap_law(family: str, log: Log, mean: Fraction, variation: Fraction) -> Law:
    """The law of the gaps in the named family."""
    if family == "empirical":
        counts = Counter(log.gaps)
        gaps = sorted(counts)
        top, bottom = log.tick.numerator, log.tick.denominator
        return Empirical(
            values=[Fraction(gap * top, bottom) for gap in gaps], counts=[counts[gap] for gap in gaps]
        )
    shape = shapes(variation).get(family)
    if shape is None and variation < _STEADIEST:
        raise InputError(f"The gaps hardly vary, so no {family} law fits. Use --law empirical.")
    if shape is None:
        raise InputError(
            "A hyperexponential law needs a coefficient of variation above 1, and the gaps have "
            f"{float(variation) ** 0.5:.3f}. Use --law gamma or --law erlang."
        )
    if family == "exponential":
        return Exponential(mean=mean)
    if family == "gamma":
        return Gamma(shape=shape[0].shape, mean=mean)
    if family == "erlang":
        return Erlang(shape=int(shape[0].shape), mean=mean)
    return Hyperexponential(
        probabilities=[branch.probability for branch in shape], rates=[branch.rate / mean for branch in shape]
    )


def demand_law(log: Log, notes: list[str]) -> DemandProcess:
    """Demand with the log's mean, and with the sizes of its events or the variance of its totals."""
    assert log.sizes is not None
    assert log.period is not None
    rate, step = log.count / log.period, log.size_step
    counts = sorted(Counter(log.sizes).items())
    total, squares = sum(log.sizes) * step, sum(size * size * count for size, count in counts) * step**2
    if log.are_totals:
        return _from_totals(log, total / log.period, notes)
    shares = {size * step: Fraction(count, len(log.sizes)) for size, count in counts}
    if all(size.denominator == 1 for size in shares):
        return _batches({int(size): rate * share for size, share in shares.items()})
    if squares < 25 * len(log.sizes):
        notes.append(
            "The quantities are not whole, so the law has their mean and variance, but not their sizes."
        )
        return _matched(rate * total / len(log.sizes), squares / total)
    # This adds at most 1/4 to the mean square of a size, which is under 1%.
    notes.append(
        "The quantities are not whole. Each is shared between the whole sizes beside it, keeping its mean."
    )
    rates: dict[int, Fraction] = defaultdict(Fraction)
    for size, share in shares.items():
        rates[math.floor(size)] += rate * share * (1 - size % 1)
        rates[math.floor(size) + 1] += rate * share * (size % 1)
    return _batches(rates)


def _from_totals(log: Log, mean: Fraction, notes: list[str]) -> DemandProcess:
    assert log.totals is not None
    each = Fraction(sum(log.totals), len(log.totals)) * log.size_step
    dispersion = squared_variation(log.totals) * each
    # Whole items that are rare, or about as regular as chance makes them, are no fluid.
    is_poisson = log.size_step == 1 and dispersion < 1 and (each < 1 or dispersion >= 0.95)
    if is_poisson or len(log.totals) < 2:
        notes.append("The totals do not vary more than Poisson demand for single items, so that is the law.")
        return _batches({1: mean})
    if dispersion < 1:
        notes.append(
            "No compound Poisson demand varies so little, so the law is that of a fluid. "
            "For whole lot sizes, give --multiple-of 1."
        )
    return _matched(mean, dispersion)


def _matched(mean: Fraction, dispersion: Fraction) -> DemandProcess:
    """Demand whose mean is `mean` in a unit of time, and whose variance is `dispersion` times that.

    For batches the ratio is E X²/E X. The two whole sizes around it give it, if it is at least 1.
    """
    if dispersion >= 1:
        size, part = divmod(_short(dispersion), 1)
        return _batches({size: mean * (1 - part) / size, size + 1: mean * part / (size + 1)})
    if dispersion:
        return Brownian(drift=mean, volatility=_root(mean * dispersion))
    return ConstantFlow(rate=mean)


def _batches(rates: dict[int, Fraction]) -> CompoundPoisson:
    """From the rate of each size."""
    sizes = sorted(size for size, rate in rates.items() if size and rate)
    total = sum(rates[size] for size in sizes)
    return CompoundPoisson(rate=total, sizes=sizes, probabilities=[rates[size] / total for size in sizes])


def faster(law: Law | DemandProcess, factor: Fraction) -> Law | DemandProcess:
    """A fitted law with its clock sped up by a factor.

    >>> faster(Erlang(shape=2, rate=3), Fraction(2))
    Erlang(shape=2, rate=6)
    """
    match law:
        case Empirical():
            return law.replace(values=[value / factor for value in law.values])
        case Hyperexponential():
            return law.replace(rates=[rate * factor for rate in law.rates])
        case Brownian():
            return Brownian(law.drift * factor, law.volatility * _root(factor))
        case Exponential() | Erlang() | CompoundPoisson() | ConstantFlow():
            return law.replace(rate=law.rate * factor)
    assert isinstance(law, Gamma)
    return Gamma(shape=law.shape, mean=law.mean.exact() / factor)
