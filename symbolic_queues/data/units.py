"""Units of time, and how they show in column names."""

import re
from decimal import Context
from fractions import Fraction

from symbolic_queues.data.cells import plain, quoted
from symbolic_queues.errors import InputError

UNSTATED = "time units"

SECONDS = {
    "nanoseconds": Fraction(1, 10**9),
    "microseconds": Fraction(1, 10**6),
    "milliseconds": Fraction(1, 1000),
    "seconds": Fraction(1),
    "minutes": Fraction(60),
    "hours": Fraction(3600),
    "days": Fraction(86_400),
    "weeks": Fraction(604_800),
    "months": Fraction(2_629_800),  # a twelfth of a year
    "years": Fraction(31_557_600),  # 365.25 days
}
_SHORT = {
    "nanoseconds": "ns",
    "microseconds": "us μs",
    "milliseconds": "ms msec millis",
    "seconds": "s sec secs",
    "minutes": "min mins",
    "hours": "h hr hrs",
    "days": "d",
    "weeks": "wk wks",
    "months": "mo",
    "years": "y yr yrs",
}
_SPELLINGS = {word: unit for unit, short in _SHORT.items() for word in (unit, unit[:-1], *short.split())}


def unit_named(text: str) -> str | None:
    """The unit that a word such as "Min" or "[s]" stands for."""
    return _SPELLINGS.get(plain(text).casefold().strip(" .()[]"))


def figure(value: Fraction) -> str:
    """A figure for a message, to about three digits."""
    if value and not Fraction(1, 10**300) < value < 10**300:
        return format(Context(prec=3).divide(value.numerator, value.denominator), "g")
    return f"{float(value):,.0f}" if 100 <= value < 10**9 else f"{float(value):.3g}"


def amount(value: Fraction, unit: str) -> str:
    text = figure(value)
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}"


def words(name: str) -> list[str]:
    """The words of a column name such as "gapSeconds" or "order_date", in lower case."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain(name)).casefold())


def unit_in(name: str) -> str | None:
    """The unit that a column name states, as "seconds", "gap_s" and "Time (min)" do."""
    parts = words(name)
    if not parts or (len(parts) == 1 and len(parts[0]) == 1):
        return None  # A column called "y" or "d" is a variable.
    if "of" in parts:
        return unit_named(parts[0])  # "hour of day"
    # "days since order" states a unit, but "second visit" and "min gap" do not.
    return unit_named(parts[-1]) or next((part for part in parts if part in SECONDS), None)


def converted(own: str | None, asked: str | None, notes: list[str]) -> tuple[str, Fraction]:
    """The unit of the results, and how many of it make one unit of the data."""
    if asked is None:
        if own is None:
            notes.append("The data do not state their unit of time. To name it, give --time-unit.")
        return own or UNSTATED, Fraction(1)
    unit = unit_named(asked)
    if own is None:
        return unit or asked, Fraction(1)
    if unit is None:
        raise InputError(f"--time-unit {quoted(asked)} is not known. Choose from {', '.join(SECONDS)}.")
    if unit != own and {unit, own} & {"months", "years"}:
        notes.append("A year is taken as 365.25 days, and a month as a twelfth of it.")
    return unit, SECONDS[own] / SECONDS[unit]
