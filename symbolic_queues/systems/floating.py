"""mpmath floating point, with an estimate of each number's error. Nothing here is proved.

Every number is computed twice, in step: plainly, and with noise far above the rounding error added
after each inexact operation. The distance between the two stands for the error (stochastic arithmetic:
Vignes, Mathematics and Computers in Simulation 35, 1993). So a term that is absorbed leaves noise
behind, and what is only noise has no sign, divides nothing and enters no function.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from random import Random
from typing import Any, Self, cast

import mpmath
import sympy as sp
from flint import acb, arb
from mpmath import libmp

from symbolic_queues import limits
from symbolic_queues.systems.numeric import Numeric
from symbolic_queues.systems.system import Bounds

# The noise lies this far above the rounding error.
_GUARD_BITS = 64
# A number is more than noise if so many of its bits agree.
_CLEAR_BITS = 4
_mp = mpmath.MPContext()
_noise = Random(0)

_RISING = {"floor": _mp.floor, "ceil": _mp.ceil, "max": max}
_ENTIRE = {"exp", "sin", "cos", "sinh", "cosh", "erf", "erfc", "erfi", "atan", "tanh", "rgamma"}


def _upper_gamma(a: Any, x: Any) -> Any:
    """Γ(a) − x^a e^(−x) ₁F₁(1; a + 1; x)/a at a tiny x, where mpmath spends minutes on a series that diverges."""
    if not x or _mp.mag(x) > -16:
        return _mp.gammainc(a, x)
    if _mp.isint(a) and -1000 < a <= 0:  # at the poles of Γ, step down from Γ(0, x)
        value = _mp.e1(x)
        for k in range(1, 1 - int(a)):
            value = (_mp.exp(-x) / x**k - value) / k
        return value

    def terms(a: Any) -> list[Any]:
        return [([], [], [a], [], [], [], 0), ([-_mp.exp(-x), x, a], [1, a, -1], [], [], [1], [1 + a], x)]

    return _mp.hypercomb(terms, [a])


_RENAMED: dict[str, Callable[..., Any]] = {
    "gamma_lower": lambda a, x: _mp.gammainc(a, 0, x),
    "gamma_upper": _upper_gamma,
    "lambertw": lambda x, *branch: _mp.lambertw(x, *map(int, branch)),
}


class NeedsIntervalsError(Exception):
    """A method gave a value with an error of its own, which only balls carry."""


def _shaken(x: Any) -> Any:
    """x with random bits in place of its last ones."""
    if type(x) is _mp.mpc:
        return _mp.mpc(_shaken(x.real), _shaken(x.imag))
    sign, mantissa, exponent, length = x._mpf_
    if not mantissa:
        return x
    shift = max(0, _mp._prec - length)
    mantissa = (mantissa << shift ^ _noise.getrandbits(_GUARD_BITS)) | 1
    return _mp.make_mpf((sign, mantissa, exponent - shift, length + shift))


def _operator(plain: Callable[[Any, Any], Any], directed: Any, swap: bool = False) -> Callable[..., "Twin"]:
    divides = plain is operator.truediv

    def method(left: "Twin", other: Any) -> "Twin":
        right = other if type(other) is Twin else _twin(other)
        if swap:
            left, right = right, left
        if divides and not right.clear:
            return _UNKNOWN
        value = plain(left.value, right.value)
        if left.noisy is left.value and right.noisy is right.value:
            down, up = (directed(left.value, right.value, rounding=side) for side in "fc")
            return Twin(value, value if down == up else _shaken(value))
        return Twin(value, _shaken(plain(left.noisy, right.noisy)))

    return method


class Twin:
    """A number and its noisy copy, which for an exact number is the same object."""

    __slots__ = ("noisy", "value")

    def __init__(self, value: Any, noisy: Any) -> None:
        self.value, self.noisy = value, noisy

    @property
    def error(self) -> Any:
        return abs(self.noisy - self.value)

    @property
    def clear(self) -> bool:
        """Whether it is more than noise, and so not zero."""
        if self.noisy is self.value:
            return bool(self.value)
        return bool(_mp.mag(self.noisy - self.value) + _CLEAR_BITS < _mp.mag(self.value))

    def _part(self, function: Callable[[Any], Any]) -> "Twin":
        value = function(self.value)
        return Twin(value, value if self.noisy is self.value else function(self.noisy))

    __add__ = __radd__ = _operator(operator.add, _mp.fadd)
    __mul__ = __rmul__ = _operator(operator.mul, _mp.fmul)
    __sub__, __rsub__ = (_operator(operator.sub, _mp.fsub, swap) for swap in (False, True))
    __truediv__, __rtruediv__ = (_operator(operator.truediv, _mp.fdiv, swap) for swap in (False, True))
    real = property(lambda self: self._part(_mp.re))
    imag = property(lambda self: self._part(_mp.im))

    def __pow__(self, exponent: int) -> "Twin":
        if exponent <= 0:
            return _twin(1) / self**-exponent if exponent else _twin(1)
        value = self.value**exponent
        short = isinstance(value, _mp.mpf) and self.value.bc * exponent <= _mp.prec
        exact = self.noisy is self.value and (short or self.value in (-1, 0, 1))
        return Twin(value, value if exact else _shaken(self.noisy**exponent))

    def __neg__(self) -> "Twin":
        return self * -1

    def __abs__(self) -> "Twin":
        if not self.clear:
            return _around(abs(self.value), self.error)
        if self.value.imag or self.noisy.imag:
            return Twin(abs(self.value), _shaken(abs(self.noisy)))
        return cast(Twin, self.real * int(_mp.sign(self.value.real)))

    def __eq__(self, other: object) -> bool:
        """Whether it is that integer beyond doubt."""
        return bool(self.value == other and self.noisy == other)

    __hash__ = None  # type: ignore[assignment]

    def __float__(self) -> float:
        return float(self.value)

    def __complex__(self) -> complex:
        return complex(self.value)


_UNKNOWN = Twin(_mp.nan, +_mp.nan)


def _twin(x: Any) -> Twin:
    if type(x) is Twin:
        return x
    value = _mp.make_mpf(libmp.from_int(x)) if type(x) is int else _mp.convert(x)
    return Twin(value, value)


def _around(middle: Any, radius: Any) -> Twin:
    """Random errors may partly cancel, so they are taken larger than the radius."""
    return Twin(middle, middle + radius * (8 + 8 * _noise.random()) if radius else middle)


@dataclass(frozen=True)
class Floating(Numeric):
    """mpmath at a fixed precision, in a private context."""

    slowness = 10

    @contextmanager
    def active(self) -> Iterator[Self]:
        with super().active(), _mp.workprec(self.bits + _GUARD_BITS):
            yield self

    def interval(self, x: Twin) -> tuple[Any, Any] | None:
        """The value and its error, if they are finite."""
        return (x.value._mpf_, x.error._mpf_) if _mp.isfinite(x.error) else None

    @staticmethod
    def restart() -> None:
        """Make the noise, and so the bounds, the same on every run."""
        _noise.seed(0)

    def ratio(self, numerator: int, denominator: int = 1) -> Twin:
        return _twin(numerator) if denominator == 1 else _twin(numerator) / denominator

    def library(self, name: str, *arguments: Twin) -> Twin:
        errors = [x.error for x in arguments]
        if not all(map(_mp.isfinite, errors)):
            return _UNKNOWN
        if name in _RISING:
            return self._rising(name, arguments)
        x = arguments[-1]
        if name == "exp" and x == 0:
            return _twin(1)
        if name == "exp" and _mp.mag(x.value.real) > 2 * self.bits and self.sign(x.real) == -1:
            return _around(_mp.zero, _mp.ldexp(1, -(4**self.bits) // 2))
        for y, error in zip(arguments, errors, strict=True):
            # the noise must be small enough for the function to be linear in it
            fair = _mp.mag(error) < -_CLEAR_BITS if name in _ENTIRE else y.clear or y.noisy is y.value
            if not fair or (_mp.mag(y.value) > 4 * self.bits and name != "log"):
                return _UNKNOWN
        function = _RENAMED.get(name) or getattr(_mp, name)
        try:
            value = function(*(y.value for y in arguments))
            exact = all(y.noisy is y.value for y in arguments)
            noisy = value if exact else function(*(y.noisy for y in arguments))
        except (ValueError, ArithmeticError, libmp.NoConvergence):
            return _UNKNOWN
        return self._checked(value, noisy, arguments)

    def _rising(self, name: str, arguments: Sequence[Twin]) -> Twin:
        if any(map(self.is_complex, arguments)):
            return _UNKNOWN
        if name == "max" and (side := self.sign(arguments[0] - arguments[1])):
            return arguments[side < 0]
        low, high = (
            _RISING[name](*(_mp.fadd(x.value, side * x.error, rounding=mode) for x in arguments))
            for side, mode in ((-1, "f"), (1, "c"))
        )
        return self.between(low, high)

    def _checked(self, value: Any, noisy: Any, arguments: Sequence[Twin]) -> Twin:
        """As in balls, real arguments give a real value or none."""
        if (value.imag or noisy.imag) and not any(map(self.is_complex, arguments)):
            return _UNKNOWN
        return Twin(value, _shaken(noisy)) if value.imag else Twin(value.real, _shaken(noisy.real))

    def power(self, base: Twin, exponent: Twin) -> Any:
        if (whole := self.whole(exponent)) is not None and abs(whole) < 2**64:
            return base**whole
        if base == 0:
            return base if self.sign(exponent) == 1 else _UNKNOWN
        return self.exp(exponent * self.library("log", base))

    def from_ball(self, x: arb) -> Any:
        if isinstance(x, acb):
            return self.from_ball(x.real) + self.from_ball(x.imag) * _twin(1j)
        if not x.is_finite():
            return _UNKNOWN
        return _around(*(_mp.mpf(tuple(map(int, part.man_exp()))) for part in (x.mid(), x.rad())))

    def is_complex(self, x: Twin) -> bool:
        return isinstance(x.value, _mp.mpc) or isinstance(x.noisy, _mp.mpc)

    def whole(self, x: Twin) -> int | None:
        exact = x.noisy == x.value and _mp.isint(x.value) and _mp.mag(x.value) < 1000
        return int(x.value.real) if exact else None

    def sign(self, x: Twin) -> int | None:
        return int(_mp.sign(x.value.real)) if x.clear and not x.value.imag else 0 if x == 0 else None

    def expression(self, x: Twin) -> sp.Expr:
        limits.check("exact_digits", abs(x.value.exp) // 3, "The number of digits in the exact value")
        return as_rational(x.value._mpf_)

    def dot(self, left: Iterable[Any], right: Iterable[Any]) -> Any:
        pairs = [(_twin(a), _twin(b)) for a, b in zip(left, right, strict=False)]
        if all(a.noisy is a.value and b.noisy is b.value for a, b in pairs):
            return self.total(a * b for a, b in pairs)
        noisy = _mp.fdot((a.noisy, b.noisy) for a, b in pairs)
        return Twin(_mp.fdot((a.value, b.value) for a, b in pairs), _shaken(noisy))

    def magnitude(self, x: Twin) -> float:
        if not _mp.isfinite(x.value) or not _mp.isfinite(x.noisy):
            return float("inf")
        size = max(_mp.mag(x.value), _mp.mag(x.noisy))
        return -1e308 if x == 0 else float(max(-(2**1000), min(size, 2**1000)))

    def midpoint(self, x: Twin) -> Twin:
        return _twin(x.value)

    def between(self, low: Twin | int, high: Twin | int) -> Twin:
        low, high = _twin(low), _twin(high)
        radius = abs(high.value - low.value) / 2 + (low.error + high.error) / 8
        middle = (low.value + high.value) / 2
        return _around(middle, radius and radius + _mp.ldexp(abs(middle), -self.bits))

    def estimate(self, value: Any, error: Any, reason: str, proved: Bounds[Any] | None = None) -> Any:
        raise NeedsIntervalsError

    def rounded(self, x: Twin) -> Twin:
        return x * 1

    def root_of_unity(self, k: int, n: int) -> Twin:
        value = _mp.expjpi(_mp.mpf(2 * k) / n)
        return Twin(value, _shaken(value))

    def matrix_exp(self, rows: Sequence[Sequence[Any]]) -> list[list[Any]]:
        """By scaling and squaring, so that the noise of every step shows."""

        def times(a: Sequence[Sequence[Any]], b: Sequence[Sequence[Any]]) -> list[list[Any]]:
            return [[self.dot(row, column) for column in zip(*b, strict=True)] for row in a]

        size, extra = len(rows), int(self.bits**0.5)
        norm = max(0.0, *(self.magnitude(x) for row in rows for x in row)) + size.bit_length()
        limits.check("work", 20 * size**3 * (norm + 2 * extra + size), "The number of steps for this matrix")
        halvings = int(norm) + extra
        result = identity = [[_twin(int(i == j)) for j in range(size)] for i in range(size)]
        with self.finer(halvings):
            for k in range(extra + size + 8, 0, -1):
                step = times([[x / (k << halvings) for x in row] for row in rows], result)
                result = [list(map(operator.add, *pair)) for pair in zip(identity, step, strict=True)]
            for _ in range(halvings):
                result = times(result, result)
        return [[x * self.between(1, 1 + self.ratio(1, 2**self.bits)) for x in row] for row in result]


def as_rational(x: tuple[int, Any, int, int]) -> sp.Rational:
    """The exact value of a float in mpmath's raw form."""
    return sp.Rational(*map(int, libmp.to_rational(x)))
