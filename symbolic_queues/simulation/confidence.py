"""Confidence intervals from the means of batches of one long run."""

import math
from dataclasses import dataclass

import mpmath
import numpy as np
from scipy import special

from symbolic_queues.laws.plain import Array
from symbolic_queues.measures import Number, number

BATCHES = 30
CONFIDENCE = "99.99%"
"""So high because a miss is reported as a disagreement."""
_TAIL = 0.00005


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def inverse(self) -> "Estimate":
        return Estimate(*(1 / x if x else math.inf for x in (self.value, self.high, self.low)))

    def scaled(self, factor: float, shift: float = 0) -> "Estimate":
        low, high = sorted((self.low * factor + shift, self.high * factor + shift))
        return Estimate(self.value * factor + shift, low, high)

    def as_number(self, note: str) -> Number:
        """The estimate, to two digits more than the interval leaves."""
        slack = 1e-12  # the rounding of doubles
        ends = (
            self.value,
            self.low - slack * abs(self.low) if self.low < math.inf else self.low,
            self.high + slack * abs(self.high) * (self.high != 1),  # a chance stays a chance
        )
        value, low, high = (mpmath.libmp.from_float(float(x)) for x in ends)
        digits = 2 + (number.settled_digits(low, high, 8) if math.isfinite(self.high) else 0)
        text = number.decimal(value, digits, "round")
        return Number(
            number.as_mpf(value), number.as_mpf(low), number.as_mpf(high), "simulated", digits, text, note
        )


def batched(values: Array) -> Array:
    """The totals of equal batches, after a warm-up of about a tenth of the run."""
    size = len(values) * 9 // 10 // BATCHES
    return np.asarray(values[-size * BATCHES :].reshape(BATCHES, size).sum(axis=1))


def ratio(top: Array, bottom: Array, *, unseen: float = 0, most: float = math.inf) -> Estimate:
    """Σ top / Σ bottom over the run, for terms that are not negative.

    `unseen` is what one burst of rare events would add to Σ top. It sets the interval if none was seen.
    """
    tops, bottoms = batched(top), batched(bottom)
    if not bottoms.sum():
        return Estimate(0, 0, most)
    value = float(tops.sum() / bottoms.sum())
    if value == 0:
        return Estimate(0, 0, min(most, -math.log(_TAIL) * unseen / bottoms.sum()))
    error = float(np.std(tops - value * bottoms, ddof=1) / bottoms.mean() / math.sqrt(BATCHES))
    error = max(error, value / len(top))  # a periodic run has equal batches, but is cut off somewhere
    reach = error * special.stdtrit(BATCHES - 1, 1 - _TAIL)
    # A run with few rare events also shows little variance. So upward, as in Wilson's interval, the
    # variance grows with the mean.
    half = reach * reach / value / 2
    skewed = half + math.hypot(half, reach)
    rare = -math.log(_TAIL) * unseen / bottoms.sum() * np.mean(tops == 0)
    return Estimate(
        min(most, value), min(most, max(0.0, value - reach)), min(most, value + max(skewed, rare))
    )


def drifts(values: Array) -> bool:
    """Whether each batch resembles the last, so that the run is too short for them to be independent."""
    totals = batched(values)
    centred = totals - totals.mean()
    return bool(centred.std() > 1e-9 * totals.mean() and centred[1:] @ centred[:-1] > centred @ centred / 2)
