"""`format` for a number of any length and size, with a float's layout."""

import re
import warnings
from decimal import Decimal

from symbolic_queues.errors import ModelWarning

_PRECISION = re.compile(r"(?:\.(\d+))?([eEfFgGn%]?)$")


def digits_for(spec: str, size: int) -> int | None:
    """The significant digits that a format shows of a number near 10^size, and None if it names none."""
    places, kind = _PRECISION.search(spec).groups()  # type: ignore[union-attr]
    if places is None and not kind:
        return None
    return int(places or 6) + {"e": 1, "f": size + 1, "%": size + 3}.get(kind.lower(), 0)


def formatted(spec: str, text: str, digits: int, low: str, value: str, high: str) -> str:
    """From the bounds where they agree, so that nothing is rounded twice. Digits past those known are warned of."""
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
