"""A value with its bounds and its status, and the decimal rounding of all three."""

from dataclasses import dataclass
from math import floor, log10
from typing import Any, Literal, TypeAlias

import mpmath
from flint import fmpq, fmpz
from mpmath import libmp

from symbolic_queues.pickling import reduced

Status: TypeAlias = Literal["certified", "estimated", "simulated"]
Binary: TypeAlias = tuple[int, Any, int, int]
"""An exact binary float, in mpmath's raw form."""


@dataclass(frozen=True)
class Number:
    """The value of a measure.

    `value`, `lower` and `upper` are `mpmath.mpf`. `str()` gives the `digits` significant digits
    that the `status` vouches for:

    - certified: lower ≤ truth ≤ upper is proved, and the digits are correctly rounded;
    - estimated: the error is estimated, and only the digits that it leaves are given;
    - simulated: lower and upper are a confidence interval.

    An estimate may also have `proved_bounds`, which are wider and certain. `note` explains
    anything unusual.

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


def as_mpf(x: Binary) -> Any:
    """An `mpmath.mpf` that keeps every bit, whatever the caller's precision."""
    return mpmath.mp.make_mpf(x)


def from_rational(x: fmpq, digits: int) -> Number:
    """An exact rational. A value halfway between two decimals goes to the even one."""
    bits = 4 * digits + 64
    ends = [as_mpf(libmp.from_rational(int(x.p), int(x.q), bits, mode)) for mode in "nfc"]
    size = (x.p.bit_length() - x.q.bit_length()) * log10(2)
    text = _layout(*_significant(x, floor(size), digits, "round"), digits) if x else "0"
    return Number(ends[0], ends[1], ends[2], "certified", digits, text)


def from_bounds(low: Binary, high: Binary, digits: int) -> Number | None:
    """The certified number, if the whole interval rounds to the same digits."""
    # Each end is scaled away from the other, so equal digits hold for all that lies between.
    text = decimal(low, digits, "round", "f")
    if text != decimal(high, digits, "round", "c"):
        return None
    return Number(as_mpf(_middle(low, high)), as_mpf(low), as_mpf(high), "certified", digits, text)


def from_estimate(
    low: Binary, high: Binary, digits: int, status: Status = "estimated", note: str = ""
) -> Number:
    """The middle of an interval, to no more digits than leave it within one unit of both ends."""
    if high == libmp.finf:
        note = f"{note}; it divides by an estimate that may be zero, so it is unknown"
        return Number(mpmath.nan, as_mpf(low), as_mpf(high), status, 0, "nan", note)
    middle, digits = _middle(low, high), settled_digits(low, high, digits)
    if digits:
        text = decimal(middle, digits, "round")
    else:
        largest = max(map(libmp.mpf_abs, (low, high)), key=as_mpf)
        text = f"0e{_scaled_digits(largest, 1, 'ceil', 'c')[1] + 1:+d}"
        note = f"{note}; no digit is settled, so read the bounds".removeprefix("; ")
    return Number(as_mpf(middle), as_mpf(low), as_mpf(high), status, digits, text, note)


def infinite(digits: int, status: Status) -> Number:
    return Number(mpmath.inf, mpmath.inf, mpmath.inf, status, digits, "inf")


def settled_digits(low: Binary, high: Binary, most: int) -> int:
    """The most digits for which the interval is no wider than one unit in the last place."""
    if low == high:
        return most
    if libmp.mpf_sign(low) * libmp.mpf_sign(high) <= 0:
        return 0
    size = _scaled_digits(libmp.mpf_abs(_middle(low, high)), 1, "floor", "f")[1]
    width = _scaled_digits(libmp.mpf_sub(high, low, 64, "c"), 1, "floor", "c")[1]
    return max(0, min(most, size - width))


def decimal(x: Binary, digits: int, mode: str, side: str | None = None) -> str:
    """x to `digits` significant digits. `mode` is "round", "floor" or "ceil"."""
    if not x[1]:
        return {libmp.fzero: "0", libmp.finf: "inf", libmp.fninf: "-inf"}[x]
    return _layout(*_scaled_digits(x, digits, mode, side or ("c" if mode == "ceil" else "f")), digits)


def _middle(low: Binary, high: Binary) -> Binary:
    middle: Binary = libmp.mpf_shift(libmp.mpf_add(low, high, max(low[3], high[3]) + 64, "n"), -1)
    return middle


def _scaled_digits(x: Binary, digits: int, mode: str, side: str) -> tuple[fmpz, int]:
    """The digits and decimal exponent of x, or for a vast exponent of a bound on x from one side."""
    shift = 0
    if abs(x[2] + x[3]) > 20_000:
        bits = max(x[3], 4 * digits) + 64
        size = x[2] + x[3]
        precision = size.bit_length() + 64
        shift = libmp.to_int(
            libmp.mpf_div(
                libmp.mpf_mul_int(libmp.mpf_ln2(precision), size, precision),
                libmp.mpf_ln10(precision),
                precision,
            )
        )
        ten = libmp.from_int(10)
        x = libmp.mpi_mul((x, x), libmp.mpi_pow_int((ten, ten), -shift, bits), bits)[side == "c"]
    numerator, denominator = libmp.to_rational(x)
    guess = floor((x[2] + x[3]) * log10(2))
    mantissa, exponent = _significant(fmpq(int(numerator), int(denominator)), guess, digits, mode)
    return mantissa, exponent + int(shift)


def _significant(x: fmpq, exponent: int, digits: int, mode: str) -> tuple[fmpz, int]:
    """The integer m of `digits` digits and the e with x ≈ m·10^(e + 1 − digits), from a guess at e."""
    least = fmpz(10) ** (digits - 1)
    x = x * fmpq(10) ** (digits - 1 - exponent)
    while abs(x) < least:
        x, exponent = x * 10, exponent - 1
    while abs(x) >= 10 * least:
        x, exponent = x / 10, exponent + 1
    mantissa = fmpz(getattr(x, mode)())
    return (mantissa // 10, exponent + 1) if abs(mantissa) == 10 * least else (mantissa, exponent)


def _layout(mantissa: fmpz, exponent: int, digits: int) -> str:
    sign, text = "-" * (mantissa < 0), str(abs(mantissa))
    if -5 <= exponent < 0:
        return f"{sign}0.{'0' * (-exponent - 1)}{text}"
    if 0 <= exponent < digits:
        return f"{sign}{text[: exponent + 1]}.{text[exponent + 1 :]}".rstrip(".")
    return f"{sign}{text[0]}.{text[1:]}".rstrip(".") + f"e{exponent:+d}"
