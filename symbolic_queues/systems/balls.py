"""Arb balls: every element is an interval that is proved to hold the true value."""

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, arb_mat, arb_poly, fmpq
from mpmath import libmp

from symbolic_queues import limits
from symbolic_queues.systems.numeric import Numeric
from symbolic_queues.systems.system import Bounds

doubts: ContextVar[dict[str, bool]] = ContextVar("doubts")
"""Why the current run is no proof, and for each reason whether wider, proved bounds exist."""


class UnprovedError(Exception):
    """Proved bounds were asked of a method that only estimates."""


def hull(low: arb, high: arb) -> arb:
    """A ball around two bounds. Rounding its radius up must not take it below zero."""
    ball = arb(low).union(arb(high))
    return ball.nonnegative_part() if low >= 0 else ball


def as_binary(x: arb) -> tuple[int, Any, int, int]:
    """An exact ball in mpmath's raw form."""
    return tuple(libmp.from_man_exp(*map(int, x.man_exp())))


@dataclass(frozen=True)
class Balls(Numeric):
    """Ball arithmetic."""

    proved_only: bool = False
    """Put the proved bounds of an estimate in its place."""

    def ratio(self, numerator: int, denominator: int = 1) -> arb:
        return arb(numerator) if denominator == 1 else arb(fmpq(numerator, denominator))

    def library(self, name: str, *arguments: arb) -> arb:
        if name == "lambertw":
            return arguments[0].lambertw(*map(self.whole, arguments[1:]))
        if any(map(self.is_complex, arguments)):
            arguments = tuple(map(acb, arguments))
        *orders, x = arguments
        method = getattr(x, {"loggamma": "lgamma"}.get(name, name.replace("bessel", "bessel_")), None)
        return method(*orders) if method else self.unknown()

    def from_ball(self, x: arb) -> arb:
        return x

    def is_complex(self, x: arb) -> bool:
        return isinstance(x, acb)

    def whole(self, x: arb) -> int | None:
        return int(x.unique_fmpz()) if x.is_exact() and x.real.is_integer() and abs(x) < 2**1000 else None

    def power(self, base: arb, exponent: arb) -> arb:
        return base**exponent

    def sign(self, x: arb) -> int | None:
        if isinstance(x, acb):
            return self.sign(x.real) if x.imag.is_zero() else None
        return 1 if x > 0 else -1 if x < 0 else 0 if x.is_zero() else None

    def expression(self, x: arb) -> sp.Expr:
        mantissa, exponent = x.mid().man_exp()
        limits.check("exact_digits", abs(int(exponent)) // 3, "The number of digits in the exact value")
        return int(mantissa) * sp.Integer(2) ** int(exponent)

    def polynomials(self, rows: Iterable[Sequence[arb]]) -> list[Any]:
        listed = [list(row) for row in rows]
        try:
            return [arb_poly(row) for row in listed]
        except TypeError:  # an entry is complex
            return [acb_poly(row) for row in listed]

    def magnitude(self, x: arb) -> float:
        if not x.is_finite():
            return float("inf")
        mantissa, exponent = x.abs_upper().man_exp()
        return (
            float(max(-(2**1000), min(int(exponent) + mantissa.bit_length(), 2**1000)))
            if mantissa
            else -1e308
        )

    def midpoint(self, x: arb) -> arb:
        return x.mid()

    def between(self, low: arb, high: arb) -> arb:
        return arb(low).union(arb(high))

    def estimate(self, value: arb, error: arb, reason: str, proved: Bounds[arb] | None = None) -> arb:
        if self.proved_only:
            if proved is None:
                raise UnprovedError
            return hull(*proved())
        reasons = doubts.get({})
        reasons[reason] = reasons.get(reason, True) and proved is not None
        return self.between(arb(value) - error, arb(value) + error)

    def rounded(self, x: arb) -> arb:
        return +x

    def root_of_unity(self, k: int, n: int) -> arb:
        sine, cosine = arb.sin_cos_pi_fmpq(fmpq(2 * k, n))
        return acb(cosine, sine)

    def matrix_exp(self, rows: Sequence[Sequence[arb]]) -> list[list[arb]]:
        return list(arb_mat([list(row) for row in rows]).exp().tolist())
