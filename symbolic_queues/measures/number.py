"""A value with its bounds and its status, and arithmetic that carries them along."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from numbers import Real
from typing import Any, Literal, TypeAlias, get_args

import mpmath
import sympy as sp
from flint import fmpq, fmpz
from mpmath import libmp

from symbolic_queues.errors import InputError
from symbolic_queues.measures import intervals
from symbolic_queues.measures.decimals import (
    Binary,
    as_mpf,
    bounding_zero,
    decimal,
    formatted,
    middle_of,
    rational_decimal,
    settled_digits,
)
from symbolic_queues.notation.printing import number_latex
from symbolic_queues.pickling import reduced

Status: TypeAlias = Literal["certified", "estimated", "simulated"]
STATUSES: tuple[Status, ...] = get_args(Status)
"""From the best to the worst."""


def _operator(function: Callable[..., Any], reflected: bool = False) -> Callable[..., "Number"]:
    """An operation on intervals. The result has the digits that the bounds of its operands leave."""

    def method(self: "Number", *others: Any) -> Any:
        numbers = [x for x in (self, *others) if isinstance(x, Number)]
        digits = max(1, min(x.digits for x in numbers))
        bits = 4 * digits + 96
        spans = [
            (x.lower._mpf_, x.upper._mpf_) if isinstance(x, Number) else intervals.of_number(x, bits)
            for x in (self, *others)
        ]
        if None in spans:
            return NotImplemented
        try:
            low, high = function(*spans[:: -1 if reflected else 1], bits)
        except libmp.ComplexResult:
            raise InputError(
                "A negative number has no real logarithm, and no real power but a whole one."
            ) from None
        status = max((x.status for x in numbers), key=STATUSES.index)
        if low == high == libmp.finf:
            return infinite(digits, status)
        if not all(end[1] or end == libmp.fzero for end in (low, high)):
            raise InputError("The result is not finite, or it divides by a number that may be zero.")
        known = range(settled_digits(low, high, digits) * (status == "certified"), 0, -1)
        proved = next(filter(None, (from_bounds(low, high, count) for count in known)), None)
        return proved or from_estimate(low, high, digits, status)

    return method


def _relation(*sides: int) -> Callable[["Number", Any], Any]:
    def method(self: "Number", other: Any) -> Any:
        side = side_of(self, other)
        return side if side is NotImplemented else side in sides

    return method


def side_of(number: "Number", other: Any) -> Any:
    """−1, 1, or 0 for what lies within the bounds of a certified number. It is None beside NaN."""
    spans = [
        ((x.lower._mpf_, x.upper._mpf_) if x.status == "certified" else (x._mpf_, x._mpf_))
        if isinstance(x, Number)
        else intervals.of_number(x, 4 * number.digits + 60)
        for x in (number, other)
    ]
    left, right = spans
    if left is None or right is None:
        return NotImplemented
    if libmp.fnan in (*left, *right):
        return 0 if left == right and isinstance(other, Number) else None
    return libmp.mpf_gt(left[0], right[1]) - libmp.mpf_lt(left[1], right[0])


class RealParts:
    """What follows from a number's arithmetic and its floor. NumPy's `sqrt`, `exp` and `log` look for methods."""

    def sqrt(self: Any) -> Any:
        return self ** Fraction(1, 2)

    def __ceil__(self: Any) -> int:
        below: int = floor(-self)
        return -below

    def __int__(self: Any) -> int:
        return int(floor(self) if self >= 0 else ceil(self))

    __trunc__ = __int__

    def __floordiv__(self: Any, other: Any) -> Any:
        return floor(self / other)

    def __rfloordiv__(self: Any, other: Any) -> Any:
        return floor(other / self)

    def __mod__(self: Any, other: Any) -> Any:
        return self - other * (self // other)

    def __rmod__(self: Any, other: Any) -> Any:
        return other - self * (other // self)


@Real.register
@dataclass(frozen=True, eq=False)
class Number(RealParts):
    """The value of a measure.

    `value`, `lower` and `upper` are `mpmath.mpf`. `str()` gives the `digits` significant digits
    that the `status` vouches for:

    - certified: lower ≤ truth ≤ upper is proved, and the digits are correctly rounded;
    - estimated: the error is estimated, and only the digits that it leaves are given;
    - simulated: lower and upper are a confidence interval.

    An estimate may also have `proved_bounds`, which are wider and certain. `note` explains
    anything unusual.

    It serves as a real number in Python, mpmath and SymPy. Arithmetic carries the bounds and the status along.

    >>> from symbolic_queues import Measure
    >>> Measure.of("2/3").evaluate(digits=5)
    <0.66667 (certified)>
    """

    value: Any
    lower: Any
    upper: Any
    status: Status
    digits: int
    _text: str
    note: str = ""
    proved_bounds: tuple[Any, Any] | None = None

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<{self} ({self.status})>"

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(type(self), *vars(self).values())

    def __float__(self) -> float:
        return float(self.value)

    @property
    def _mpf_(self) -> Binary:
        return tuple(self.value._mpf_)

    def _sympy_(self) -> sp.Expr:
        return sp.Float(self.value, max(self.digits, 1))

    def _latex(self, printer: object) -> str:
        return number_latex(self._text)

    @property
    def real(self) -> "Number":
        return self

    def conjugate(self) -> "Number":
        return self

    imag = 0

    def __format__(self, spec: str) -> str:
        if not mpmath.isfinite(self.value):
            return format(float(self), spec)
        digits = self.digits + 20
        ends = zip((self.lower, self.value, self.upper), ("floor", "round", "ceil"), strict=True)
        return formatted(spec, self._text, self.digits, *(decimal(x._mpf_, digits, mode) for x, mode in ends))

    def __round__(self, places: int | None = None) -> Any:
        if places is None:
            return round(self._fraction)
        tiny = not (self.value and mpmath.mag(self.value) > -4 * abs(places) - 8)  # its fraction may be vast
        x = Fraction(0) if tiny else round(self._fraction, places)
        size = len(str(abs(fmpz(int(x * Fraction(10) ** places)))))
        rounded = from_rational(fmpq(x.numerator, x.denominator), size)
        return self if size > self.digits > 0 else replace(rounded, status=self.status)

    @property
    def _fraction(self) -> Fraction:
        """The printed digits where they may be the whole truth, so that 3 and 0.15 are themselves."""
        if not mpmath.isfinite(self.value):
            raise InputError(f"{self} cannot be rounded.")
        printed = Decimal(self._text)
        return Fraction(printed) if self == printed else Fraction(*map(int, libmp.to_rational(self._mpf_)))

    def __floor__(self) -> int:
        return floor(self._fraction)

    def __hash__(self) -> int:
        return hash(float(self)) if self.digits else 0

    __eq__, __lt__, __le__, __gt__, __ge__ = (
        _relation(*sides) for sides in ([0], [-1], [-1, 0], [1], [0, 1])
    )
    __add__ = __radd__ = _operator(libmp.mpi_add)
    __mul__ = __rmul__ = _operator(libmp.mpi_mul)
    __sub__, __rsub__ = _operator(libmp.mpi_sub), _operator(libmp.mpi_sub, True)
    __truediv__, __rtruediv__ = _operator(libmp.mpi_div), _operator(libmp.mpi_div, True)
    __pow__, __rpow__ = _operator(intervals.power), _operator(intervals.power, True)
    __neg__, __pos__, __abs__ = map(_operator, (libmp.mpi_neg, libmp.mpi_pos, libmp.mpi_abs))
    exp, log = _operator(intervals.exp), _operator(intervals.log)

    def as_dict(self) -> dict[str, str]:
        """The result as it stands in JSON. Bounds are rounded outward."""
        digits = max(self.digits, 1)
        result = {
            "value": self._text,
            "lower": decimal(self.lower._mpf_, digits, "floor"),
            "upper": decimal(self.upper._mpf_, digits, "ceil"),
            "status": self.status,
        }
        if self.proved_bounds:
            result["proved_lower"] = decimal(self.proved_bounds[0]._mpf_, max(digits, 6), "floor")
            result["proved_upper"] = decimal(self.proved_bounds[1]._mpf_, max(digits, 6), "ceil")
        if self.note:
            result["note"] = self.note
        return result


def from_rational(x: fmpq, digits: int) -> Number:
    """An exact rational."""
    bits = 4 * digits + 64
    value, low, high = (as_mpf(libmp.from_rational(int(x.p), int(x.q), bits, mode)) for mode in "nfc")
    return Number(value, low, high, "certified", digits, rational_decimal(x, digits))


def from_bounds(low: Binary, high: Binary, digits: int) -> Number | None:
    """The certified number, if the whole interval rounds to the same digits."""
    # Each end is scaled away from the other, so equal digits hold for all that lies between.
    text = decimal(low, digits, "round", "f")
    if text != decimal(high, digits, "round", "c"):
        return None
    return Number(as_mpf(middle_of(low, high)), as_mpf(low), as_mpf(high), "certified", digits, text)


def from_estimate(
    low: Binary, high: Binary, digits: int, status: Status = "estimated", note: str = ""
) -> Number:
    """The middle of an interval, to no more digits than leave it within one unit of both ends."""
    if high == libmp.finf:
        note = f"{note}; it divides by an estimate that may be zero, so it is unknown"
        return Number(mpmath.nan, as_mpf(low), as_mpf(high), status, 0, "nan", note)
    middle, digits = middle_of(low, high), settled_digits(low, high, digits)
    if digits:
        text = decimal(middle, digits, "round")
    else:
        text = bounding_zero(low, high)
        note = f"{note}; no digit is settled, so read the bounds".removeprefix("; ")
    return Number(as_mpf(middle), as_mpf(low), as_mpf(high), status, digits, text, note)


def infinite(digits: int, status: Status) -> Number:
    return Number(mpmath.inf, mpmath.inf, mpmath.inf, status, digits, "inf")
