"""Comparisons that raise when two routes differ."""

import mpmath
import sympy as sp

from symbolic_queues import Measure, MeasureArray, Number


class CheckError(Exception):
    """Two routes to one result differ."""


def require(condition: bool, claim: str) -> None:
    if not condition:
        raise CheckError(f"it is not true that {claim}")


def same(derived, other) -> None:
    """Two formulas, or two matrices, are identical."""
    derived = derived.exact() if isinstance(derived, Measure | MeasureArray) else sp.S(derived)
    if isinstance(derived, sp.MatrixBase):
        for pair in zip(derived, sp.Matrix(other), strict=True):
            same(*pair)
        return
    difference = derived - other
    quickly = difference == 0 or sp.expand(sp.numer(sp.together(difference)), func=True) == 0
    if not quickly and sp.simplify(difference) != 0:
        raise CheckError(f"it is not true that {derived} equals {other}")


def close(derived, other, tolerance: float = 1e-12) -> None:
    """The relative error is within the tolerance."""
    number = derived.evaluate(20) if isinstance(derived, Measure) else derived
    value, other = float(number) if isinstance(number, Number) else number, float(other)
    require(mpmath.almosteq(value, other, tolerance, 0), f"{value} is within {tolerance} of {other}")


def agrees(derived, samples) -> None:
    """The mean of independent samples is within five standard errors, which are too small to hide much."""
    value, mean, margin = float(derived), samples.mean(), 5 * samples.std(ddof=1) / len(samples) ** 0.5
    require(abs(value - mean) <= margin < value / 5, f"{value} lies in a narrow {mean} ± {margin}")
