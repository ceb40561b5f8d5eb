"""Polynomials as arrays, in doubles or in balls."""

from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_poly

Array: TypeAlias = Any
"""Doubles, or balls in an array of objects."""

EPSILON = 2.0**-52
FOURIER = 2.0**-44
"""A product ab in doubles errs by less than this times ‖a‖₁‖b‖₂ + ‖a‖₂‖b‖₁ in the 2-norm, and times ‖a‖₂‖b‖₂ in
each term. It allows 20 roundings for each halving of a length of 2²⁵ (Higham, Accuracy and Stability of
Numerical Algorithms, section 24.1)."""


def fast_length(least: int) -> int:
    """The next length of the form 2ᵏ·(1, 1.25, 1.5)."""
    power = 1 << max(2, (least - 1).bit_length() - 1)
    return next(n for n in (power, power * 5 // 4, power * 3 // 2, power * 2) if n >= least)


def balls(terms: list[Any], count: int) -> Array:
    return np.array(terms[:count] + [arb(0)] * (count - len(terms)), dtype=object)


def resized(terms: Array, count: int) -> Array:
    """Cut short, or filled up with zeros."""
    return np.concatenate([terms[:count], np.zeros(max(0, count - len(terms)), terms.dtype)])


def product(left: Array, right: Array) -> Array:
    size = len(left) + len(right) - 1
    if left.dtype == object:
        return balls((arb_poly(left.tolist()) * arb_poly(right.tolist())).coeffs(), size)
    if min(len(left), len(right)) <= 100:
        return np.convolve(left, right)
    length = fast_length(size)
    return np.fft.irfft(np.fft.rfft(left, length) * np.fft.rfft(right, length), length)[:size]


def folded(terms: Array, period: int) -> Array:
    """The sum over each class of indices."""
    return resized(terms, (len(terms) // period + 1) * period).reshape(-1, period).sum(0)


def largest(terms: Array) -> float:
    return float(np.abs(terms).max())
