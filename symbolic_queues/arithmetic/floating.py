"""mpmath floating point, in private contexts. Nothing here is proved."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random
from typing import Any, Self

import mpmath
import sympy as sp

from symbolic_queues.arithmetic.balls import LOCK
from symbolic_queues.arithmetic.caching import cached_property
from symbolic_queues.arithmetic.number import as_rational
from symbolic_queues.arithmetic.system import Bounds, Element, FreeSymbolError, System
from symbolic_queues.errors import NoMethodError

_FUNCTIONS: dict[Any, Callable[..., Element]] = {
    sp.lowergamma: lambda mp, a, x: mp.gammainc(a, 0, x),
    sp.uppergamma: lambda mp, a, x: mp.gammainc(a, x),
    sp.LambertW: lambda mp, x, branch=0: mp.lambertw(x, round(branch)).real,
    sp.ceiling: lambda mp, x: mp.ceil(x),
    sp.Abs: lambda mp, x: abs(x),
    sp.Max: lambda mp, *values: max(values),
    sp.Min: lambda mp, *values: min(values),
}
# Noise lies below the working precision, in bits of its own.
_NOISE_BITS = 24
_SAME_NAME = {sp.exp, sp.log, sp.sin, sp.cos, sp.erf, sp.erfc, sp.gamma, sp.factorial, sp.floor}


class NeedsIntervalsError(Exception):
    """A method gave a value with an error, which a float cannot carry."""


@lru_cache(maxsize=32)
def _context(bits: int) -> Any:
    context = mpmath.MPContext()
    context.prec = bits
    return context


@dataclass(frozen=True)
class Floating(System):
    """mpmath at a fixed precision. Compute inside `with system.active():`."""

    bits: int = 64
    effort: int = 1
    noisy: bool = False
    """Shake the last bits of every input. Otherwise two runs can lose a small term in just the same way."""

    @cached_property
    def _noise(self) -> Random:
        return Random(self.bits)

    def _shaken(self, x: Element) -> Element:
        if not self.noisy:
            return x
        return x * (1 + self.mp.ldexp(self._noise.getrandbits(_NOISE_BITS), -self.bits - _NOISE_BITS))

    @cached_property
    def mp(self) -> Any:
        return _context(self.bits + _NOISE_BITS * self.noisy)

    @contextmanager
    def active(self) -> Iterator[Self]:
        with LOCK:
            yield self

    @contextmanager
    def finer(self, extra_bits: float) -> Iterator[Self]:
        yield replace(self, bits=self.bits + max(0, int(extra_bits)))

    def ratio(self, numerator: int, denominator: int = 1) -> Element:
        return self._shaken(
            self.mp.mpf(numerator) if denominator == 1 else self.mp.mpf(numerator) / denominator
        )

    def leaf(self, expr: sp.Expr) -> Element:
        if expr.is_Symbol:
            raise FreeSymbolError(expr.name)
        if expr is sp.pi:
            return +self.mp.pi
        if isinstance(expr, sp.CRootOf) and expr.is_real:
            return self.number(expr.eval_rational(n=self.mp.dps + 20))
        if expr.func not in _FUNCTIONS and expr.func not in _SAME_NAME:
            raise NoMethodError(f"There is no way to evaluate {expr.func.__name__} here.")
        return self.call(expr.func, *map(self.number, expr.args))

    def call(self, function: Any, *arguments: Element) -> Element:
        if function in _SAME_NAME:
            return self._shaken(getattr(self.mp, function.__name__)(*arguments))
        return _FUNCTIONS[function](self.mp, *arguments)

    def power(self, base: Element, exponent: Element) -> Element:
        return self._shaken(self.mp.power(base, exponent))

    def sign(self, x: Element) -> int | None:
        return int(self.mp.sign(x))

    def expression(self, x: Element) -> sp.Expr:
        return as_rational(x._mpf_)

    def dot(self, left: Iterable[Element], right: Iterable[Element]) -> Element:
        return self.mp.fdot(zip(left, right, strict=False))

    def magnitude(self, x: Element) -> float:
        return float(max(-(2**1000), min(self.mp.mag(x), 2**1000))) if x else -1e308

    def between(self, low: Element, high: Element) -> Element:
        return (self.mp.convert(low) + high) / 2

    def estimate(self, value: Element, error: Element, reason: str, proved: Bounds | None = None) -> Element:
        raise NeedsIntervalsError

    def rounded(self, x: Element) -> Element:
        return +self.mp.convert(x)

    def root_of_unity(self, k: int, n: int) -> Element:
        return self.mp.expjpi(self.ratio(2 * k, n))

    def matrix_exp(self, rows: Sequence[Sequence[Element]]) -> list[list[Element]]:
        return list(self.mp.expm(self.mp.matrix(list(rows))).tolist())
