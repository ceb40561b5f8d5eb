"""Units of time, and how they show in column names."""

import re
from fractions import Fraction

from symbolic_queues.data.cells import plain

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
