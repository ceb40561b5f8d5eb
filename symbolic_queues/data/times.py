"""What the cells of a time or gap column mean: dates, clock readings or plain numbers, and in which unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import Literal

from symbolic_queues.data.cells import CellError, Faults, kind_of, quoted, reject
from symbolic_queues.data.columns import DATE_WORDS
from symbolic_queues.data.dates import DAY, SECOND, read_clocks, read_dates, usual_clock
from symbolic_queues.data.digits import as_dates, spelt_out
from symbolic_queues.data.grids import Grid, read_label
from symbolic_queues.data.numbers import decimal_mark, read_numbers
from symbolic_queues.data.units import SECONDS, unit_in, unit_named, words
from symbolic_queues.errors import InputError


@dataclass(frozen=True)
class Column:
    """The first `chosen` cells are of the rows in use, which decide what the column is.

    `order` and `mark` are those that the options name. With `local`, times are as the wall clock showed them.
    Bad cells are collected in `faults`.
    """

    name: str
    unit: str
    cells: list[str]
    chosen: int
    order: str | None = None
    mark: str | None = None
    delimiter: str | None = None
    local: bool = False
    faults: Faults = field(default_factory=dict)

    @property
    def sample(self) -> list[str]:
        return self.cells[: self.chosen : max(1, self.chosen // 100)]

    @property
    def form(self) -> str | None:
        """Whether most cells look like a "date", a "clock" reading or a "number"."""
        looks = Counter(filter(None, map(kind_of, self.sample))).most_common(1)
        return looks[0][0] if looks else None

    def numbers(self) -> tuple[list[int], int, str]:
        return read_numbers(self.cells, self.mark or decimal_mark(self.cells, self.delimiter), self.faults)

    def good(self, values: list[int]) -> list[int]:
        """Those of the values that are in use and could be read."""
        return [value for index, value in enumerate(values[: self.chosen]) if index not in self.faults]


@dataclass(frozen=True)
class Times:
    """Whole numbers of ticks, each `tick` of `unit` long. The unit is None if nothing states it.

    The ticks of dates are nanoseconds, on a clock that is `offset` ahead of UTC. `grid` is there if the cells
    name whole periods.
    """

    kind: str
    ticks: list[int]
    tick: Fraction
    unit: str | None
    form: Literal["date", "clock", "number"] = "number"
    notes: list[str] = field(default_factory=list)
    grid: Grid | None = None
    offset: int = 0


def read_times(column: Column, kind: str | None, hint: str) -> Times:
    """The column as times or gaps. `hint` names the options that tell one from the other.

    The kind "dates" is for times that need not be in any order.
    """
    stated = unit_named(column.unit) or unit_in(column.name)
    form = column.form or ("date" if DATE_WORDS & set(words(column.name)) else "number")
    if kind != "gaps" and (form == "date" or stated in (None, "days", "weeks", "months")):
        if (spelt := spelt_out(column.cells, column.sample, column.name, column.order)) is not None:
            column = replace(column, cells=spelt)
        if spelt is not None or form == "date":
            return _labels(column) or _dates(column)
    if form == "date" and not re.fullmatch(r"\d+/\d+", column.cells[0]):
        raise InputError(f"{quoted(column.cells[0])} is a date, not a gap. Read the column as times.")
    return _clocks(column, kind, hint) if form == "clock" else _numbers(column, kind, stated, hint)


def times_of_day(column: Column) -> list[int]:
    """Clock readings, fractions of a day, numbers in a stated unit, or digits as in 0930 and 093000."""
    if column.form != "number":
        return read_clocks(column.cells, column.faults, durations=False, local=column.local)
    values, scale, typed = column.numbers()
    unit = unit_named(typed) or unit_named(column.unit) or unit_in(column.name)
    good = sorted(column.good(values)) or [0]
    if not typed and scale > 1 and good[len(good) // 2] < scale:
        unit = "days"
    if unit is not None:  # A spreadsheet keeps milliseconds.
        clocks = [round(value * SECONDS[unit] * 1000 / scale) * 10**6 for value in values]
    else:
        digits = [value * (1 if good[-1] > 2400 else 100 if good[-1] > 24 else 10_000) for value in values]
        clocks = [
            (n // 10_000 * 3600 + n // 100 % 100 * 60 + n % 100) * SECOND
            if scale == 1 and n // 100 % 100 < 60 and n % 100 < 60
            else -1
            for n in digits
        ]
    for index, clock in enumerate(clocks):
        if not 0 <= clock <= DAY:
            reject(column.faults, index, f"{quoted(column.cells[index])} is not a time of day.")
    return clocks


def _dated(ticks: list[int], unit: str = "days", note: str = "") -> Times:
    return Times("times", ticks, 1 / (SECONDS[unit] * SECOND), unit, "date", [note] * bool(note))


def _labels(column: Column) -> Times | None:
    """Months, quarters or weeks."""
    grids = Counter(label.grid for label in map(read_label, column.sample) if label)
    if 2 * grids.total() <= sum(map(bool, map(kind_of, column.sample))):
        return None
    grid = grids.most_common(1)[0][0]
    short = {(cell[:-3].lower(), cell[-2:]) for cell in column.sample if re.fullmatch(r"\D+-\d\d", cell)}
    if len({name for name, _ in short}) < len({number for _, number in short}):
        raise InputError(
            f"{quoted(column.cells[0])} may be a month, or a day with no year. Write the year in full."
        )
    labels = {cell: read_label(cell) for cell in set(column.cells)}
    starts = {cell: label.start for cell, label in labels.items() if label and label.grid == grid}
    problem = f"is not a {grid.name}, as the other rows are. Correct it or delete the row."
    ticks = [
        starts.get(cell) or reject(column.faults, index, f"{quoted(cell)} {problem}", "not a date")
        for index, cell in enumerate(column.cells)
    ]
    return replace(_dated(ticks, note=f"The dates were read as {grid.name}s."), grid=grid)


def _dates(column: Column) -> Times:
    def read(local: bool) -> list[int]:
        return read_dates(column.cells, column.order, (), column.faults, local=local)

    example, zone, offset = usual_clock(column.cells)
    if zone and (column.local or "00:00:00" in example):
        ticks = read(local=True)
        if column.local or not any(tick % DAY for tick in ticks):  # Midnights are days, in summer time too.
            return replace(_dated(ticks), offset=offset)
    ticks = read(local=False)
    return replace(_dated([tick + offset for tick in ticks] if offset else ticks), offset=offset)


def _clocks(column: Column, kind: str | None, hint: str) -> Times:
    ticks = read_clocks(column.cells, column.faults, durations=kind == "gaps")
    share = _share_in_order(column.good(ticks))
    if kind is None and share < 0.9:
        raise InputError(f"{quoted(column.cells[0])} may be a time of day or a gap. To say which, {hint}.")
    if kind in (None, "times") and share >= 0.8:
        _refuse_midnight(column.good(ticks), column.good(list(range(column.chosen))))
    notes = ["The times have no date, and were read as times of one day."] * (kind != "gaps")
    return Times(kind or "times", ticks, Fraction(1, SECOND), "seconds", "clock", notes)


def _numbers(column: Column, kind: str | None, stated: str | None, hint: str) -> Times:
    ticks, scale, typed = column.numbers()
    if typed and not unit_named(typed):
        raise CellError(0, f"{quoted(column.cells[0])} does not end in a unit of time.")
    unit, good, parts = unit_named(typed) or stated, column.good(ticks), set(words(column.name))
    if not good:
        return Times(kind or "gaps", ticks, Fraction(1, scale), unit)
    if kind != "gaps" and (coding := as_dates(good, scale, parts, unit)):
        dates = [
            coding.ticks(tick, scale)
            or reject(column.faults, index, f"{quoted(cell)} is not a date.", "not a date")
            for index, (tick, cell) in enumerate(zip(ticks, column.cells, strict=True))
        ]
        return _dated(dates, unit or "days", f"The dates were read as {coding.name}.")
    is_year = unit is None and 1500 * scale <= min(good) <= max(good) < 2200 * scale
    if kind != "gaps" and is_year and (parts & DATE_WORDS or (not parts and scale > 1)):
        return Times(
            "times", ticks, Fraction(1, scale), "years", notes=["The dates were read as decimal years."]
        )
    notes = []
    if kind is None:
        if min(good) < 0 and _share_in_order(good) < 0.8:
            index = next(index for index, tick in enumerate(ticks) if tick < 0)
            raise CellError(index, f"a gap cannot be negative. To say what these numbers are, {hint}.")
        kind = _guess_kind(good, scale, hint)
        why = "in order" if kind == "times" else "in no order"
        notes.append(f"The numbers are {why}, so they were read as {kind}. To be explicit, {hint}.")
    elif kind == "times" and _share_in_order(good) < 0.8:
        notes.append(f"The times were in no order, and were sorted. If they may be gaps, {hint}.")
    counted = next(
        (word for word in ("day", "week", "month", "year") if word in parts and unit == f"{word}s"), None
    )
    name = "period" if parts == {"period"} else counted
    grid = Grid(name, 1) if name and scale == 1 and kind != "gaps" else None
    return Times(kind, ticks, Fraction(1, scale), unit, notes=notes, grid=grid)


def _share_in_order(ticks: Sequence[int]) -> float:
    rises = sum(a < b for a, b in pairwise(ticks))
    falls = sum(a > b for a, b in pairwise(ticks))
    return max(rises, falls) / (rises + falls) if rises + falls else 0


def _guess_kind(ticks: list[int], scale: int, hint: str) -> str:
    share = _share_in_order(ticks)
    if share >= 0.9 and len(set(ticks[:1000])) >= 6:
        return "times"
    # Shuffled times lie far from zero and close together.
    crowded = min(ticks) >= 1000 * scale and 10 * min(ticks) > 7 * max(ticks)
    if share < 0.8 and not crowded:
        return "gaps"
    raise InputError(
        f"The numbers may be the times of events or the gaps between them. To say which, {hint}."
    )


def _refuse_midnight(ticks: list[int], indexes: list[int]) -> None:
    """Sorting times of day that run over several days would lay the days on top of each other."""
    rising = 2 * sum(a <= b for a, b in pairwise(ticks)) >= len(ticks) - 1
    half = (max(ticks) - min(ticks)) // 2
    for index, (a, b) in zip(indexes[1:], pairwise(ticks), strict=True):
        if (a - b if rising else b - a) > half:
            raise CellError(
                index, "the clock starts again. Add the date, or sort the rows if this is one day."
            )
