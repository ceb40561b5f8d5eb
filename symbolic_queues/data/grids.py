"""Whole days, weeks and months: how a log names them, and whether its rows stand for them."""

import math
import re
from calendar import monthrange
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from symbolic_queues.data.cells import YEAR, plain
from symbolic_queues.data.dates import DAY, full_year

WEEK = 7 * DAY

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september"]
_MONTHS += ["october", "november", "december"]
_LABELS = [
    re.compile(pattern.replace("Y", f"(?P<year>{YEAR})"))
    for pattern in (
        r"Y(?:[-/m年]|(?=\d\d))(?P<month>\d\d?)(?:月|\.0)?",
        r"Y\.(?P<month>\d\d|1)",  # As a number, October loses its 0.
        r"(?P<month>\d\d?)[-/.]Y",
        r"Y[-/ ](?P<name>[a-z]{3,9})\.?",
        r"(?P<name>[a-z]{3,9})\.?[-/, ]{0,2}Y",
        r"(?P<name>[a-z]{3,9})-(?P<year>\d\d)",
        r"Y[- ]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[-/ ]?Y",
        r"Y[- ]?w(?P<week>\d\d?)",
    )
]


@dataclass(frozen=True)
class Grid:
    """Periods of `step` ticks, or of `step` calendar months, one of which starts at `origin`."""

    name: str
    step: int
    origin: int = 0
    monthly: bool = False

    def index(self, tick: int) -> int:
        """The number of the period that holds a tick."""
        return ((_month(tick) if self.monthly else tick) - self.origin) // self.step

    def start(self, index: int) -> int:
        at = self.origin + index * self.step
        if not self.monthly:
            return at
        return (
            date(at // 12, at % 12 + 1, 1).toordinal() if at < 120_000 else date.max.toordinal() + 1
        ) * DAY

    def is_filled(self, stamps: Sequence[int]) -> bool:
        """Whether these distinct, sorted times fall in most of the periods that they span."""
        return 2 * len(stamps) > self.index(stamps[-1]) - self.index(stamps[0]) + 1


DAYS = Grid("day", DAY)
_WEEKS = Grid("week", WEEK, DAY)
_OF_MONTHS = {1: "month", 3: "quarter", 12: "year"}


class Label(NamedTuple):
    """A period, as the tick at which it starts and the grid that it belongs to."""

    start: int
    grid: Grid


def read_label(cell: str) -> Label | None:
    """The month, quarter or ISO week that a cell such as 2024-03, Mar 2024, 2024Q1 or 2024-W09 names."""
    text = plain(cell).lower()
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _LABELS)), None)
    if found is None:
        return None
    parts, months = found.groupdict(), 1
    year = full_year(parts["year"])
    with suppress(ValueError, StopIteration):
        if "week" in parts:
            return Label(date.fromisocalendar(year, int(parts["week"]), 1).toordinal() * DAY, _WEEKS)
        if "quarter" in parts:
            month, months = 3 * int(parts["quarter"]) - 2, 3
        elif "name" in parts:
            month = next(n for n, name in enumerate(_MONTHS, 1) if name.startswith(parts["name"]))
        else:
            month = 10 if text == f"{year}.1" else int(parts["month"])
        return Label(date(year, month, 1).toordinal() * DAY, Grid(_OF_MONTHS[months], months, monthly=True))
    return None


def grid_of(stamps: Sequence[int], *, dated: bool, totals: bool | None) -> Grid | None:
    """The periods that rows at these distinct, sorted times stand for, or None if they are instants.

    Dates without times are whole days, or weeks or months if they keep that step. `totals` is True if the
    rows are said to be totals, False if they are events, and None if that is open.
    """
    first = stamps[0]
    step = math.gcd(*(stamp - first for stamp in stamps))
    whole = dated and step % DAY == 0 and first % DAY == 0
    # Two dates a week apart, or three sales at the same hour, are no pattern yet.
    if totals or (totals is None and dated and step % DAY == 0 and len(stamps) >= (3 if whole else 7)):
        for grid in _candidates(stamps, step, dated, sure=bool(totals) or len(stamps) >= 6):
            if grid.is_filled(stamps):
                return grid
    return DAYS if whole or (dated and totals) else None


def _candidates(stamps: Sequence[int], step: int, dated: bool, sure: bool) -> Iterator[Grid]:
    """The longest first. `step` divides every gap, and `sure` is whether an unusual pattern can be believed."""
    if not step:
        return
    if not dated or step % DAY:
        yield Grid("period", step, stamps[0])
        return
    days = [date.fromordinal(stamp // DAY) for stamp in stamps]
    if len({day.day for day in days}) == 1 or all(d.day == monthrange(d.year, d.month)[1] for d in days):
        first = _month(stamps[0])
        months = math.gcd(*(_month(stamp) - first for stamp in stamps))
        months = months if months in _OF_MONTHS else 1
        yield Grid(_OF_MONTHS[months], months, first, monthly=True)
    if step % WEEK == 0:
        length = step if sure else WEEK
        yield Grid("week" if length == WEEK else "period", length, stamps[0] // DAY * DAY)
    if sure:
        yield from (grid for grid in _roughly(days) if len(set(map(grid.index, stamps))) == len(stamps))
    yield DAYS


def _roughly(days: list[date]) -> Iterator[Grid]:
    """The months or weeks of dates that slip by a few days, as to the next working day or around a holiday."""
    into, left = [day.day for day in days], [monthrange(day.year, day.month)[1] - day.day for day in days]
    if min(max(into) - min(into), max(left) - min(left)) < 7:
        yield Grid("month", 1, monthly=True)
    usual, count = Counter(day.toordinal() % 7 for day in days).most_common(1)[0]
    if 4 * count >= 3 * len(days):
        earliest = min((day.toordinal() - usual + 3) % 7 - 3 for day in days)
        yield Grid("week", WEEK, (usual + earliest) * DAY)


def _month(tick: int) -> int:
    day = date.fromordinal(tick // DAY)
    return 12 * day.year + day.month - 1
