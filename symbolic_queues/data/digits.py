"""Dates that look like plain numbers: 20240131, 240131, 202401, a spreadsheet's day numbers and Unix time."""

import math
import re
from datetime import date
from typing import NamedTuple

from symbolic_queues.data.cells import YEAR, kind_of, quoted
from symbolic_queues.data.columns import DATE_WORDS
from symbolic_queues.data.dates import DAY, SECOND, is_day
from symbolic_queues.data.grids import read_label
from symbolic_queues.data.units import SECONDS, words
from symbolic_queues.errors import InputError

_YEAR_FIRST = re.compile(
    r"(?:1[6-9]|2[01])\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?: ?\d{4}(?:\d\d)?|\.0)?"
)
_YEAR_LAST = re.compile(rf"(\d\d?)(\d\d)({YEAR})(?:\.0)?")
_SHORT = re.compile(r"(\d\d?)(\d\d)(\d\d)(?:\.0)?")
_WEEK = re.compile(rf"({YEAR})[-/.]?(\d\d)")
_MOST = 0.75
"""The share of cells that must agree. The rest are bad rows."""


def spelt_out(cells: list[str], sample: list[str], name: str, order: str | None) -> list[str] | None:
    """The cells as the readers of dates and of months take them, if their digits spell those."""
    sample = [cell for cell in sample if kind_of(cell)]
    parts = set(words(name))

    def share(pattern: re.Pattern[str]) -> float:
        return sum(map(bool, map(pattern.fullmatch, sample))) / max(1, len(sample))

    def days(pattern: re.Pattern[str]) -> float:
        valid = [is_day(_parted(pattern, cell), order) for cell in sample if pattern.fullmatch(cell)]
        return sum(valid) / len(sample)

    if share(_YEAR_FIRST) > 0.5:
        return cells
    if not sample:
        return None
    if "week" in parts and share(_WEEK) >= _MOST:
        return [f"{found[1]}-W{found[2]}" if (found := _WEEK.fullmatch(cell)) else cell for cell in cells]
    # Under a name that says nothing, a few numbers may spell dates by chance.
    named = bool(order or parts & (DATE_WORDS | {"day", "month", "period", "yyyymm", "yymmdd"}))
    enough = _MOST if named else 1 if len(set(sample)) >= 3 else math.inf  # the share that must be dates
    months = sum(kind_of(cell) == "number" and read_label(cell) is not None for cell in sample) / len(sample)
    if any("." in cell.removesuffix(".0") for cell in sample):  # 2024.05 may be a decimal year.
        return cells if months == 1 and len(set(sample)) >= 3 else None
    # Five digits are a spreadsheet's day number, unless an order says that a leading 0 was lost.
    short = days(_SHORT) if order != "ym" and (order or share(re.compile(r"\d{6}(?:\.0)?")) > 0.5) else 0
    if months >= enough and (months > short or parts & {"month", "yyyymm"}):
        return cells
    if months == short >= enough and not order:
        raise InputError(
            f"{quoted(sample[0])} may be a month or a date. Give --date-order year-month for months, "
            "or the order of a date, such as year-first."
        )
    for pattern, valid in ((_SHORT, short), (_YEAR_LAST, days(_YEAR_LAST))):
        if valid >= enough:
            return [_parted(pattern, cell) for cell in cells]
    return None


def _parted(pattern: re.Pattern[str], cell: str) -> str:
    found = pattern.fullmatch(cell)
    return "-".join(part.zfill(2) for part in found.groups()) if found else cell


class Coding(NamedTuple):
    """Dates as a count from `origin`, in steps of `step` nanoseconds. Counts outside `usual` are no dates."""

    name: str
    origin: date
    step: int
    usual: range
    finest: int = 1

    def ticks(self, count: int, scale: int) -> int | None:
        """The nanoseconds of the date `count`/`scale`."""
        if count // scale not in self.usual:
            return None
        ticks = (2 * count * self.step + scale * self.finest) // (2 * scale * self.finest) * self.finest
        return self.origin.toordinal() * DAY + ticks


def as_dates(counts: list[int], scale: int, parts: set[str], unit: str | None) -> Coding | None:
    """How numbers stand for dates, if they do, given the words of their column's name and its unit."""
    named = bool(parts & (DATE_WORDS | {"timestamp", "timestamps", "ts", "epoch", "unix"}))
    codings = []
    if parts & DATE_WORDS and unit is None:
        # A spreadsheet keeps milliseconds. The digits beyond are rounding, which would split ties.
        codings.append(
            Coding("a spreadsheet's day numbers", date(1899, 12, 30), DAY, range(10_000, 80_000), 10**6)
        )
    for name in ("seconds", "milliseconds", "microseconds", "nanoseconds"):
        if unit in (None, name):
            size = int(10**8 / SECONDS[name])
            usual = range(5 * size, 50 * size) if named else range(9 * size, 23 * size)  # 1998 to 2042
            codings.append(
                Coding(f"Unix time in {name}", date(1970, 1, 1), int(SECONDS[name] * SECOND), usual)
            )
    sample = counts[:: max(1, len(counts) // 1000)]
    fewest = len(sample) * (_MOST if named else 0.99)
    return next((c for c in codings if sum(count // scale in c.usual for count in sample) >= fewest), None)
