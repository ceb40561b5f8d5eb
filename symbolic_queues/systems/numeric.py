"""What balls and floating point share: the value of any formula, from a few functions of their libraries."""

import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, reduce, singledispatch
from math import prod
from typing import Any, Self

import sympy as sp
from flint import acb, arb, ctx, fmpz_poly

from symbolic_queues import limits
from symbolic_queues.errors import FreeSymbolError, NoMethodError
from symbolic_queues.systems.gamma_functions import large_shape
from symbolic_queues.systems.system import System

LOCK = threading.RLock()
"""FLINT's precision, and that of an mpmath context, is shared by all threads."""

_SHARED_NAMES = (
    "exp log sin cos tan cot sec csc sinh cosh tanh coth sech asin acos atan asinh acosh atanh "
    "erf erfc erfi gamma digamma floor arg zeta besselj bessely besseli besselk"
)
LIBRARY: dict[Any, str] = {getattr(sp, name): name for name in _SHARED_NAMES.split()} | {
    sp.Ei: "ei",
    sp.Si: "si",
    sp.Ci: "ci",
    sp.ceiling: "ceil",
    sp.loggamma: "loggamma",
    sp.expint: "expint",
    sp.LambertW: "lambertw",
    sp.lowergamma: "gamma_lower",
    sp.uppergamma: "gamma_upper",
    sp.Max: "max",
}
"""The functions that each system takes from its library."""

_DERIVED: dict[Any, Callable[..., Any]] = {
    sp.Abs: lambda system, x: abs(x),
    sp.re: lambda system, x: x.real,
    sp.im: lambda system, x: x.imag,
    sp.conjugate: lambda system, x: 2 * x.real - x,
    sp.atan2: lambda system, y, x: system.call(sp.arg, x + y * system.number(sp.I)),
    sp.factorial: lambda system, x: system.call(sp.gamma, x + 1),
    sp.Min: lambda system, *values: -system.call(sp.Max, *(-x for x in values)),
    sp.sign: lambda system, x: system.by_sign(x, -1, 0, 1),
    sp.Heaviside: lambda system, x, at_zero: system.by_sign(x, 0, at_zero, 1),
    sp.Mod: lambda system, x, y: x - y * system.call(sp.floor, x / y),
    sp.rf: lambda system, x, k: system.falling(x + k - 1, k),
    sp.ff: lambda system, x, k: system.falling(x, k),
    sp.binomial: lambda system, x, k: system.binomial(x, k),
}
_CONSTANTS: dict[Any, Callable[[], Any]] = {
    sp.pi: arb.pi,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.I: lambda: acb(0, 1),
}
_SIGNS = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}


@cache
def _known(function: Any) -> Any:
    """The function of the tables that this one is, or is a subclass of."""
    for kind in function.__mro__:
        if kind in LIBRARY or kind in _DERIVED:
            return kind
    raise NoMethodError(f"There is no way to evaluate {function.__name__} here.")


@dataclass(frozen=True)
class Numeric(System[Any]):
    """Numbers that carry their error. Compute inside `with system.active():`."""

    bits: int = 64
    effort: int = 1
    ranges: dict[str, Any] = field(default_factory=dict, hash=False)
    """Elements that stand for symbols, by name."""

    @abstractmethod
    def library(self, name: str, *arguments: Any) -> Any:
        """One of `LIBRARY`, or `rgamma`, which is 1/Γ."""

    @abstractmethod
    def from_ball(self, x: Any) -> Any: ...

    @abstractmethod
    def is_complex(self, x: Any) -> bool: ...

    @abstractmethod
    def whole(self, x: Any) -> int | None:
        """x as an integer, if it is one beyond doubt."""

    @contextmanager
    def active(self) -> Iterator[Self]:
        with LOCK, ctx.workprec(self.bits):
            yield self

    @contextmanager
    def finer(self, extra_bits: float) -> Iterator[Self]:
        with replace(self, bits=self.bits + max(0, int(extra_bits))).active() as system:
            yield system

    def given(self, symbol: sp.Symbol, value: Any) -> Self:
        """The same system, in which a symbol has a value."""
        return replace(self, ranges={**self.ranges, symbol.name: value})

    def unknown(self) -> Any:
        return self.from_ball(arb.nan())

    def number(self, expr: sp.Expr | Fraction | int) -> Any:
        if isinstance(expr, sp.Pow) and expr.exp is sp.S.NegativeOne and isinstance(expr.base, sp.factorial):
            return self.library("rgamma", self.number(expr.base.args[0]) + 1)  # 0 at the poles
        if isinstance(expr, sp.Pow) and expr.exp.is_Integer and expr.exp > 1:
            base = self.number(expr.base)
            # Arb has no power of a ball around 0.
            around_zero = not self.is_complex(base) and self.sign(base) is None
            return (
                base * self._bound(base) ** int(expr.exp - 1) * self.between(-1, 1)
                if around_zero
                else base ** int(expr.exp)
            )
        return super().number(expr)

    def _bound(self, x: Any) -> Any:
        """A power of 2 above |x|."""
        size = self.magnitude(x)
        return self.ratio(2) ** int(max(size, -(2**50))) if size < 2**50 else self.unknown()

    def leaf(self, expr: sp.Expr) -> Any:
        if expr.is_Symbol:
            if expr.name not in self.ranges:
                raise FreeSymbolError(expr.name)
            return self.ranges[expr.name]
        if expr in _CONSTANTS:
            return self.from_ball(_CONSTANTS[expr]())
        if isinstance(expr, sp.CRootOf):
            return self.from_ball(_root(expr))
        if isinstance(expr, sp.Piecewise):
            return self._cases(expr.args)
        return compound(expr, self)

    def call(self, function: Any, *arguments: Any) -> Any:
        function = _known(function)
        if function in _DERIVED:
            return _DERIVED[function](self, *arguments)
        if function is sp.zeta and arguments[1:]:
            raise NoMethodError("There is no way to evaluate Hurwitz's zeta function here.")
        if function is sp.Max:
            return reduce(lambda x, y: self.library("max", x, y), arguments)
        if function is sp.erfc and self.magnitude(x := arguments[0]) > 64 and (side := self.sign(x)):
            tail = self.call(sp.uppergamma, self.ratio(1, 2), x * x) / self.sqrt(self.number(sp.pi))
            return tail if side == 1 else 2 - tail
        if function in (sp.lowergamma, sp.uppergamma) and not any(map(self.is_complex, arguments)):
            value = large_shape(self, function is sp.uppergamma, *arguments)
            if value is not None:
                return value
        return self.library(LIBRARY[function], *arguments)

    def by_sign(self, x: Any, negative: Any, zero: Any, positive: Any) -> Any:
        side, nothing = self.sign(x), self.ratio(0)
        if side is None:
            return self.between(self.between(negative, positive), zero)
        return nothing + (zero, positive, negative)[side]

    def falling(self, x: Any, k: Any) -> Any:
        """x(x − 1)···(x − k + 1)."""
        count = self.whole(k)
        if count is None or count < 0 or (count > 30 and self.sign(x + 1) == 1):
            return self.call(sp.factorial, x) * self.library("rgamma", x - k + 1)
        limits.check("work", 100 * count, "The number of steps in this product")
        return prod((x - j for j in range(count)), start=self.ratio(1))

    def binomial(self, x: Any, k: Any) -> Any:
        scale = self.library("rgamma", k + 1)
        return scale if self.is_zero(scale) else scale * self.falling(x, k)

    def _cases(self, cases: tuple[Any, ...]) -> Any:
        """Where a condition is open, the value is either."""
        for i, (value, condition) in enumerate(cases):
            holds = self._holds(condition)
            if holds is None:
                return self.between(self.number(value), self._cases(cases[i + 1 :]))
            if holds:
                return self.number(value)
        return self.unknown()

    def _holds(self, condition: Any) -> bool | None:
        if isinstance(condition, sp.Rel):
            side = self.sign(self.number(condition.lhs) - self.number(condition.rhs))
            return None if side is None else side in _SIGNS[condition.rel_op]
        if isinstance(condition, sp.And | sp.Or):
            decisive, parts = isinstance(condition, sp.Or), [self._holds(part) for part in condition.args]
            return decisive if decisive in parts else None if None in parts else not decisive
        return bool(condition) if condition in (sp.true, sp.false) else self._holds(_plain(condition))


@singledispatch
def compound(expr: sp.Expr, system: Numeric) -> Any:
    """The value of a function. What needs a method of its own, as an integral does, registers that here."""
    return system.call(_known(expr.func), *map(system.number, expr.args))


def _plain(condition: Any) -> Any:
    if not isinstance(condition, sp.logic.boolalg.BooleanFunction) or condition.to_nnf() == condition:
        raise NoMethodError(f"There is no way to decide a condition with {condition.func.__name__} here.")
    return condition.to_nnf()


def integer_polynomial(polynomial: sp.Poly) -> fmpz_poly:
    """A multiple of a polynomial over the rationals, for FLINT."""
    return fmpz_poly([int(c) for c in reversed(polynomial.clear_denoms()[1].all_coeffs())])


def complex_roots(polynomial: sp.Poly) -> list[tuple[acb, int]]:
    """Disjoint balls around the roots of a polynomial over the rationals, with their multiplicities."""
    return list(integer_polynomial(polynomial).complex_roots())


def real_roots(polynomial: sp.Poly) -> list[arb]:
    """The same for the real roots alone, in rising order."""
    # Arb proves which roots are real, and gives those an imaginary part of exactly zero.
    roots = [root.real for root, _ in complex_roots(polynomial) if root.imag.is_zero()]
    return sorted(roots, key=lambda root: root.mid())


def _root(expr: sp.CRootOf) -> Any:
    """SymPy numbers the real roots first. It isolates each of the others in a rectangle, exactly."""
    if expr.index < len(real := real_roots(expr.poly)):
        return real[expr.index]
    box = expr._get_interval()
    for _ in range(ctx.prec):
        ends = [arb(int(end.numerator)) / int(end.denominator) for end in (box.ax, box.bx, box.ay, box.by)]
        ball = acb(ends[0].union(ends[1]), ends[2].union(ends[3]))
        if len(inside := [root for root, _ in complex_roots(expr.poly) if root.overlaps(ball)]) == 1:
            return inside[0]
        box = box.refine()
    return arb.nan()
