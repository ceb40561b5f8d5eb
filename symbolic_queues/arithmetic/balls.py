"""Arb balls: every element is an interval that is proved to hold the true value."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Self

import sympy as sp
from flint import acb, arb, arb_mat, arb_poly, ctx, fmpq, fmpz_poly

from symbolic_queues.arithmetic.system import Bounds, Element, FreeSymbolError, System
from symbolic_queues.errors import NoMethodError

LOCK = threading.RLock()
"""FLINT's precision, and that of an mpmath context, is shared by all threads."""

doubts: ContextVar[dict[str, bool]] = ContextVar("doubts")
"""Why the current run is no proof, and for each reason whether wider, proved bounds exist."""


def _lower_gamma(a: Element, x: Element) -> Element:
    """Arb's own loses every digit for a large a above x. There the series has only positive terms."""
    if not (a > 100 and 0 < x < a):
        return x.gamma_lower(a)
    total = term = 1 / a
    k, small = 0, arb(2) ** -ctx.prec
    while term.mid() > total.mid() * small:
        k += 1
        term = term * x / (a + k)
        total += term
    return (total + arb(0).union(term * x / (a + k - x))) * (a * x.log() - x).exp()


_FUNCTIONS: dict[Any, Callable[..., Element]] = {
    sp.exp: lambda x: x.exp(),
    sp.log: lambda x: x.log(),
    sp.sin: lambda x: x.sin(),
    sp.cos: lambda x: x.cos(),
    sp.erf: lambda x: x.erf(),
    sp.erfc: lambda x: x.erfc(),
    sp.gamma: lambda x: x.gamma(),
    sp.factorial: lambda x: (x + 1).gamma(),
    sp.lowergamma: _lower_gamma,
    sp.uppergamma: lambda a, x: x.gamma_upper(a),
    sp.LambertW: lambda x, branch=0: x.lambertw(int(float(branch))),
    sp.floor: lambda x: x.floor(),
    sp.ceiling: lambda x: x.ceil(),
    sp.Abs: abs,
    sp.Max: lambda x, *rest: x.max(_FUNCTIONS[sp.Max](*rest)) if rest else x,
    sp.Min: lambda x, *rest: x.min(_FUNCTIONS[sp.Min](*rest)) if rest else x,
}


class UnprovedError(Exception):
    """Proved bounds were asked of a method that only estimates."""


@dataclass(frozen=True)
class Balls(System):
    """Ball arithmetic. Compute inside `with system.active():`."""

    bits: int = 64
    effort: int = 1
    proved_only: bool = False
    """Put the proved bounds of an estimate in its place."""
    ranges: dict[str, Element] = field(default_factory=dict, hash=False)
    """Balls that stand for symbols, by name."""

    @contextmanager
    def active(self) -> Iterator[Self]:
        with LOCK:
            before = ctx.prec
            ctx.prec = self.bits
            try:
                yield self
            finally:
                ctx.prec = before

    @contextmanager
    def finer(self, extra_bits: float) -> Iterator[Self]:
        with replace(self, bits=self.bits + max(0, int(extra_bits))).active() as system:
            yield system

    def ratio(self, numerator: int, denominator: int = 1) -> Element:
        return arb(numerator) if denominator == 1 else arb(fmpq(numerator, denominator))

    def leaf(self, expr: sp.Expr) -> Element:
        if expr.is_Symbol:
            if expr.name not in self.ranges:
                raise FreeSymbolError(expr.name)
            return self.ranges[expr.name]
        if expr is sp.pi:
            return arb.pi()
        if isinstance(expr, sp.CRootOf) and expr.is_real:
            return real_roots([int(c) for c in reversed(expr.poly.all_coeffs())])[expr.index]
        if expr.func not in _FUNCTIONS:
            raise NoMethodError(f"There is no proved way to evaluate {expr.func.__name__} here.")
        return self.call(expr.func, *map(self.number, expr.args))

    def call(self, function: Any, *arguments: Element) -> Element:
        return _FUNCTIONS[function](*arguments)

    def power(self, base: Element, exponent: Element) -> Element:
        return base**exponent

    def sign(self, x: Element) -> int | None:
        return 1 if x > 0 else -1 if x < 0 else 0 if x.is_zero() else None

    def expression(self, x: Element) -> sp.Expr:
        mantissa, exponent = x.mid().man_exp()
        return int(mantissa) * sp.Integer(2) ** int(exponent)

    def polynomials(self, rows: Iterable[Sequence[Element]]) -> list[Any]:
        return [arb_poly(list(row)) for row in rows]

    def magnitude(self, x: Element) -> float:
        if not x.is_finite():
            return float("inf")
        mantissa, exponent = x.abs_upper().man_exp()
        return (
            float(max(-(2**1000), min(int(exponent) + mantissa.bit_length(), 2**1000)))
            if mantissa
            else -1e308
        )

    def midpoint(self, x: Element) -> Element:
        return x.mid()

    def between(self, low: Element, high: Element) -> Element:
        return arb(low).union(arb(high))

    def estimate(self, value: Element, error: Element, reason: str, proved: Bounds | None = None) -> Element:
        if self.proved_only:
            if proved is None:
                raise UnprovedError
            low, high = proved()
            ball = self.between(low, high)  # rounding its radius up must not take it below zero
            return ball.nonnegative_part() if low >= 0 else ball
        reasons = doubts.get({})
        reasons[reason] = reasons.get(reason, True) and proved is not None
        return self.between(arb(value) - error, arb(value) + error)

    def rounded(self, x: Element) -> Element:
        return +x

    def root_of_unity(self, k: int, n: int) -> Element:
        sine, cosine = arb.sin_cos_pi_fmpq(fmpq(2 * k, n))
        return acb(cosine, sine)

    def matrix_exp(self, rows: Sequence[Sequence[Element]]) -> list[list[Element]]:
        return list(arb_mat([list(row) for row in rows]).exp().tolist())


def real_roots(coefficients: list[int]) -> list[Element]:
    """Disjoint balls around the distinct real roots of an integer polynomial, in rising order."""
    # Arb proves which roots are real, and gives those an imaginary part of exactly zero.
    roots = [root.real for root, _ in fmpz_poly(coefficients).complex_roots() if root.imag.is_zero()]
    return sorted(roots, key=lambda root: root.mid())
