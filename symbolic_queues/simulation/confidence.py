"""Confidence intervals from the totals of batches: the parts of one long run, or independent runs."""

import math

import numpy as np
from scipy import special

from symbolic_queues.laws.plain import Array
from symbolic_queues.measures.simulated import Estimate as Estimate

BATCHES = 30
CONFIDENCE = "99.99%"
"""That of `ratio`. So high because a miss is reported as a disagreement."""


def batched(values: Array) -> Array:
    """The totals of equal batches, after a warm-up of about a tenth of the run."""
    size = len(values) * 9 // 10 // BATCHES
    return np.asarray(values[-size * BATCHES :].reshape(BATCHES, size).sum(axis=1))


def ratio(top: Array, bottom: Array, *, unseen: float = 0, most: float = math.inf) -> Estimate:
    """Σ top / Σ bottom over one run."""
    return ratio_of_totals(batched(top), batched(bottom), len(top), 0.9999, unseen, most)


def ratio_of_totals(
    tops: Array, bottoms: Array, events: int, confidence: float, unseen: float, most: float
) -> Estimate:
    """Σ tops / Σ bottoms, for totals that are not negative.

    `unseen` is what one burst of rare events would add to Σ tops. It sets the interval if none was seen.
    """
    tail = (1 - confidence) / 2
    if not bottoms.sum():
        return Estimate(0, 0, most)
    value = float(tops.sum() / bottoms.sum())
    if value == 0:
        return Estimate(0, 0, min(most, -math.log(tail) * unseen / bottoms.sum()))
    error = float(np.std(tops - value * bottoms, ddof=1) / bottoms.mean() / math.sqrt(len(tops)))
    error = max(error, value / events)  # a periodic run has equal batches, but is cut off somewhere
    reach = error * special.stdtrit(len(tops) - 1, 1 - tail)
    # A run with few rare events also shows little variance. So upward, as in Wilson's interval, the
    # variance grows with the mean.
    half = reach * reach / value / 2
    skewed = half + math.hypot(half, reach)
    rare = -math.log(tail) * unseen / bottoms.sum() * np.mean(tops == 0)
    return Estimate(
        min(most, value), min(most, max(0.0, value - reach)), min(most, value + max(skewed, rare))
    )


def drifts(values: Array) -> bool:
    """Whether each batch resembles the last, so that the run is too short for them to be independent."""
    totals = batched(values)
    centred = totals - totals.mean()
    return bool(centred.std() > 1e-9 * totals.mean() and centred[1:] @ centred[:-1] > centred @ centred / 2)
