"""Every cell is text. This module writes values as text, and tells at a glance what a text holds."""

import datetime
import re
import unicodedata
from fractions import Fraction
from typing import Any, NamedTuple

_MONTH = r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? +)?"
    r"(?:\d{1,4}[-/]\d{1,2}[-/]\d{1,4}|\d{1,4}\. ?\d{1,2}\. ?\d{1,4}|\d{4}年\d{1,2}月\d{1,2}日"
    rf"|{_DAY}[-/ ]?{_MONTH}[-/, ]{{0,2}}\d{{2,4}}|{_MONTH}[-/ ]{{1,2}}{_DAY}[-/, ]{{1,2}}\d{{2,4}}"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d{{1,2}})"
)
CLOCK = (
    r"\d{1,4}:\d\d(?::\d\d(?:[.,]\d{1,9})?)?(?:\s?[ap]\.?m\b\.?)?"
    r"(?: ?(?:z|utc|gmt|[ecmp][sd]t|ces?t|bst)\b)?(?: ?[-+]\d\d:?\d\d|[-+]\d\d)?"
)
CTIME = rf"[a-z]{{3}} {_MONTH} +\d\d? {CLOCK} \d{{4}}"
YEAR = r"(?:19|20)\d\d"
# A month, a quarter or a week.
LABEL = (
    rf"{YEAR}(?:[-/m](?:0?[1-9]|1[0-2])|年\d\d?月|[-/ ]{_MONTH}|[- ]?q[1-4]|[- ]?w\d\d?)"
    rf"|(?:(?:0?[1-9]|1[0-2])[-/]|q[1-4][-/ ]?|{_MONTH}[-/, ]{{0,2}}){YEAR}|{_MONTH}-\d\d"
)
# The day that spreadsheets and pandas put before a time that has none.
NO_DAY = r"(?:1899-12-3[01]|1900-01-01)[tT ]"
UNSAVED = "#FORMULA!"
"""Stands for a workbook's formula that has no saved value."""
UNSAVED_PROBLEM = "the cell is a formula with no saved value. Open the workbook in a spreadsheet and save it."

_KINDS = {
    "clock": re.compile(rf"(?:\d+ days?,? |{NO_DAY})?{CLOCK}", re.IGNORECASE),
    "date": re.compile(
        rf"{DATE}(?:[t ,:_].{{1,40}})?|\d{{8}}t\d{{4}}.{{0,20}}|{CTIME}|{LABEL}", re.IGNORECASE
    ),
    "number": re.compile(
        r"[-+−]?[.,]?\d(?:[\d.,'’\xa0\u202f\u2009]| (?=\d{3}))*(?:e[-+]?\d+|/\d+)?(?:\s?[^\W\d_]{1,12}\.?)?",
        re.IGNORECASE,
    ),
}


class Row(NamedTuple):
    """The cells of one row, and its number in an editor or a spreadsheet."""

    number: int
    cells: list[str]


class Stored(str):
    """A number that was stored as one. It has a decimal point, whatever the text beside it has."""

    __slots__ = ()


class Merged(Stored):
    """A number that a merged cell repeats from the row above."""

    __slots__ = ()


class CellError(ValueError):
    """A cell that cannot be read. Whoever knows its row and column turns this into an `InputError`."""

    def __init__(self, index: int, problem: str, cause: str = "not readable") -> None:
        super().__init__(problem)
        self.index, self.cause = index, cause


Faults = dict[int, CellError]


def reject(faults: Faults | None, index: int, problem: str, cause: str = "not readable") -> int:
    """Note a bad cell and return a stand-in for its value, or raise if no faults are being collected."""
    if faults is None:
        raise CellError(index, problem, cause)
    faults.setdefault(index, CellError(index, problem, cause))
    return 0


def kind_of(text: str) -> str | None:
    """Whether a cell looks like a "date", a "clock" reading or a "number". Reading it is another matter."""
    if len(text) > 100:
        return "number" if text.replace(".", "", 1).isdecimal() else None
    text = plain(text)
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(text)), None)


def plain(text: str) -> str:
    """The text with full-width and no-break characters replaced by ordinary ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def key(text: str) -> str:
    """What is left of a name when letter case, padding and the way words are joined do not count.

    >>> key(" Lead-Time ") == key("lead_time") == key("leadTime")
    True
    """
    return re.sub(r"[\s_.\-]+", "", plain(text).casefold())


def quoted(text: str) -> str:
    """A user's text, short and free of control characters, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def as_text(value: Any) -> str:
    """A Python, NumPy or pandas value as the cell that holds it exactly. A float is what it prints as."""
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        microseconds = (value.days * 86_400 + value.seconds) * 10**6 + value.microseconds
        return f"{microseconds * 1000 + getattr(value, 'nanoseconds', 0)}e-9 s"
    if isinstance(value, int | Fraction) and max(abs(value.numerator), value.denominator) >> 10_000:
        from flint import fmpq  # Python refuses to print such long integers.

        return str(fmpq(value.numerator, value.denominator))
    return Stored(value) if isinstance(value, float) else str(value)
