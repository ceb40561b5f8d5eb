"""Binary floats and rationals of any length and size as decimal text, rounded exactly."""

import re
import warnings
from decimal import Decimal
from math import floor, log10
from typing import Any, TypeAlias

import mpmath
from flint import fmpq, fmpz
from mpmath import libmp

from symbolic_queues.errors import ModelWarning

Binary: TypeAlias = tuple[int, Any, int, int]
"""An exact binary float, in mpmath's raw form: sign, mantissa, exponent and the mantissa's bits."""
_PRECISION = re.compile(r"(?:\.(\d+))?([eEfFgGn%]?)$")


def as_mpf(x: Binary) -> Any:
    """An `mpmath.mpf` that keeps every bit, whatever the caller's precision."""
    return mpmath.mp.make_mpf(x)


def settled_digits(low: Binary, high: Binary, most: int) -> int:
    """The most digits for which the interval is no wider than one unit in the last place."""
    if low == high:
        return most
    if libmp.mpf_sign(low) * libmp.mpf_sign(high) <= 0:
        return 0
    size = _scaled_digits(libmp.mpf_abs(middle_of(low, high)), 1, "floor", "f")[1]
    width = _scaled_digits(libmp.mpf_sub(high, low, 64, "c"), 1, "floor", "c")[1]
    return max(0, min(most, size - width))


def decimal(x: Binary, digits: int, mode: str, side: str | None = None) -> str:
    """x to `digits` significant digits. `mode` is "round", "floor" or "ceil"."""
    if not x[1]:
        return {libmp.fzero: "0", libmp.finf: "inf", libmp.fninf: "-inf"}[x]
    return _layout(*_scaled_digits(x, digits, mode, side or ("c" if mode == "ceil" else "f")), digits)


def rational_decimal(x: fmpq, digits: int) -> str:
    """The same for a rational. One that is halfway between two decimals goes to the even one."""
    size = (x.p.bit_length() - x.q.bit_length()) * log10(2)
    return _layout(*_significant(x, floor(size), digits, "round"), digits) if x else "0"


def bounding_zero(low: Binary, high: Binary) -> str:
    """A text such as 0e-15, for an interval that lies within 10⁻¹⁵ of 0."""
    largest = max(map(libmp.mpf_abs, (low, high)), key=as_mpf)
    return f"0e{_scaled_digits(largest, 1, 'ceil', 'c')[1] + 1:+d}"


def middle_of(low: Binary, high: Binary) -> Binary:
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


def digits_for(spec: str, size: int) -> int | None:
    """The significant digits that a format shows of a number near 10^size, and None if it names none."""
    places, kind = _PRECISION.findall(spec)[0]
    if not places and not kind:
        return None
    return int(places or 6) + {"e": 1, "f": size + 1, "%": size + 3}.get(kind.lower(), 0)


def formatted(spec: str, text: str, digits: int, low: str, value: str, high: str) -> str:
    """`format` with a float's layout, for a number that prints as `text` and has so many `digits`.

    It is taken from the bounds where they agree, so that nothing is rounded twice.
    Digits past those known are warned of.
    """
    wanted = digits_for(spec, Decimal(value).adjusted())
    if wanted is None:
        return format(Decimal(text), spec) if re.search(r"[-+ ,=]|^0", spec) else format(text, _aligned(spec))
    spec = _PRECISION.sub(lambda found: f".{found[1] or 6}{found[2] or 'g'}", spec, count=1)
    shown = format(Decimal(low), spec)
    if shown != format(Decimal(high), spec):
        if wanted > digits:
            warnings.warn(
                f"Only {digits} digits of {text} are known, and {wanted} are shown.", ModelWarning, 3
            )
        shown = format(Decimal(value if wanted > digits else text), spec)
    short = re.fullmatch(r"( *)(.*[eE][-+])(\d)( *)", shown)  # a float's exponent has two digits
    return f"{short[1][1:]}{short[2]}0{short[3]}{short[4][not short[1] :]}" if short else shown


def _aligned(spec: str) -> str:
    return spec if re.search("[<>^]", spec) else ">" + spec
