"""Intervals of binary floats, for the arithmetic of a `Number`.

mpmath rounds sums, products, quotients, square roots and whole powers outward exactly. Its exp and log
are not proved to be, and exp(2⁻⁹⁰) is not, so those come from Arb.
"""

from decimal import Decimal
from numbers import Rational, Real
from typing import Any, TypeAlias

import sympy as sp
from flint import arb
from mpmath import libmp

from symbolic_queues.measures.decimals import Binary
from symbolic_queues.systems.balls import Balls, as_binary

Interval: TypeAlias = tuple[Binary, Binary]


def of_number(x: Any, bits: int) -> Interval | None:
    """Bounds on a plain number. A float is the decimal that it prints as."""
    if isinstance(x, sp.Basic) and not x.is_Number:
        return None
    if hasattr(x, "_mpf_"):
        return x._mpf_, x._mpf_
    if not isinstance(x, Real | Decimal | sp.Number):
        return None
    if not isinstance(x, Rational) and not Decimal(str(x).replace("oo", "inf")).is_finite():
        return (libmp.from_float(float(x)),) * 2
    if not isinstance(x, Rational):
        return libmp.from_str(str(x), bits, "f"), libmp.from_str(str(x), bits, "c")
    low, high = (libmp.from_rational(int(x.numerator), int(x.denominator), bits, mode) for mode in "fc")
    return low, high


def _rising(name: str, x: Interval, bits: int) -> Interval:
    def at(end: Binary, upper: bool) -> Any:
        negative, mantissa, exponent, _ = end
        if not mantissa or (negative and name == "log"):  # exact at 0 and ∞, or not real
            return getattr(libmp, f"mpf_{name}")(end, bits)
        ball = getattr(arb((int(-mantissa if negative else mantissa), exponent)), name)()
        if not ball.is_finite():
            return libmp.finf if upper else libmp.fninf
        return as_binary(ball.upper() if upper else ball.lower())

    with Balls(bits).active():
        return at(x[0], False), at(x[1], True)


def exp(x: Interval, bits: int) -> Interval:
    return _rising("exp", x, bits)


def log(x: Interval, bits: int) -> Interval:
    return _rising("log", x, bits)


def power(base: Interval, exponent: Interval, bits: int) -> Interval:
    low, high = exponent
    if low == high and (low in (libmp.fzero, libmp.fhalf) or (low[1] and low[2] >= 0)):
        return tuple(libmp.mpi_pow(base, exponent, bits))
    return exp(libmp.mpi_mul(log(base, bits + 20), exponent, bits + 20), bits)
