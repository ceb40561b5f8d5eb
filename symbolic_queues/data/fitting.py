"""Laws with exactly the sample's mean and, where they can have it, its variability to four digits.

The mean and the variance are what a queue is most sensitive to. Unlike the likelihood of a
gamma law, they also survive the zero gaps of tied events.
"""

from collections import Counter
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from symbolic_queues.data.log import Log
from symbolic_queues.errors import InputError
from symbolic_queues.laws import CompoundPoisson, Empirical, Erlang, Exponential, Gamma, Hyperexponential, Law

FAMILIES = ("exponential", "gamma", "erlang", "hyperexponential")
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
    return Fraction(Context(prec=4).create_decimal(Decimal(float(value))))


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


def demand_law(sizes: list[int], mean_gap: Fraction) -> CompoundPoisson:
    """Poisson events at the observed rate, each with one of the observed sizes."""
    counts = sorted(Counter(sizes).items())
    return CompoundPoisson(
        rate=1 / mean_gap,
        sizes=[size for size, _ in counts],
        probabilities=[Fraction(count, len(sizes)) for _, count in counts],
    )
