"""What the cells of a time or gap column mean: dates, clock readings or plain numbers, and in which unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, pairwise

from symbolic_queues.data.cells import CellError, kind_of, quoted
from symbolic_queues.data.columns import DATE_WORDS
from symbolic_queues.data.dates import DAY, SECOND, read_clocks, read_dates
from symbolic_queues.data.numbers import decimal_mark, read_numbers
from symbolic_queues.data.units import unit_in, unit_named, words
from symbolic_queues.errors import InputError

_COMPACT = re.compile(r"(?:1[6-9]|2[01])\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?: ?\d{6}|\.0)?")


@dataclass(frozen=True)
class Column:
    """The cells of the chosen rows. `others`, those of the rest, only help to tell how they are written."""

    name: str
    unit: str
    cells: list[str]
    others: list[str]


@dataclass(frozen=True)
class Times:
    """Whole numbers of ticks, each `tick` of `unit` long. The unit is None if nothing states it."""

    kind: str
    ticks: list[int]
    tick: Fraction
    unit: str | None
    dated: bool = False
    notes: list[str] = field(default_factory=list)


def read_times(
    column: Column, kind: str | None, *, order: str | None, mark: str | None, delimiter: str | None, hint: str
) -> Times:
    """The column as times or gaps. `hint` names the options that tell one from the other."""
    cells = column.cells
    sample = cells[:: max(1, len(cells) // 100)]
    looks = Counter(filter(None, map(kind_of, sample))).most_common(1)
    form = looks[0][0] if looks else "date" if DATE_WORDS & set(words(column.name)) else "number"
    stated = unit_named(column.unit) or unit_in(column.name)
    compact = 2 * sum(map(bool, map(_COMPACT.fullmatch, sample))) > len(sample)
    if form == "date" or (compact and kind != "gaps" and stated in (None, "days")):
        if kind == "gaps":
            raise InputError(f"{quoted(cells[0])} is a date, not a gap. Read the column as times.")
        return Times("times", read_dates(cells, order, column.others), Fraction(1, DAY), "days", dated=True)
    if form == "clock":
        ticks = read_clocks(cells, durations=kind == "gaps")
        if kind is None and _share_in_order(ticks) < 0.9:
            raise InputError(f"{quoted(cells[0])} may be a time of day or a gap. To say which, {hint}.")
        if kind != "gaps" and _share_in_order(ticks) >= 0.8:
            _refuse_midnight(ticks)
        notes = [] if kind == "gaps" else ["The times have no date, and were read as times of one day."]
        return Times(kind or "times", ticks, Fraction(1, SECOND), "seconds", notes=notes)
    ticks, scale, typed = read_numbers(cells, mark or decimal_mark(chain(cells, column.others), delimiter))
    if typed and not unit_named(typed):
        raise CellError(0, f"{quoted(cells[0])} does not end in a unit of time.")
    unit = unit_named(typed) or stated
    if kind != "gaps" and unit is None and (dated := _as_dates(column.name, ticks, scale)):
        return dated
    notes = []
    if kind is None:
        kind = _guess_kind(ticks, scale, hint)
        why = (
            "in order, so they were read as times"
            if kind == "times"
            else "in no order, so they were read as gaps"
        )
        notes.append(f"The numbers are {why}. To be explicit, {hint}.")
    elif kind == "times" and _share_in_order(ticks) < 0.8:
        notes.append(f"The times were in no order, and were sorted. If they may be gaps, {hint}.")
    return Times(kind, ticks, Fraction(1, scale), unit, notes=notes)


def _as_dates(name: str, ticks: list[int], scale: int) -> Times | None:
    """Numbers that stand for dates: decimal years, a spreadsheet's day numbers or Unix time."""
    parts = set(words(name))
    low, high = min(ticks) // scale, max(ticks) // scale
    named_date = bool(parts & DATE_WORDS)
    if low >= 1500 and high < 2200 and (named_date or (not parts and scale > 1)):
        return Times(
            "times", ticks, Fraction(1, scale), "years", notes=["The dates were read as decimal years."]
        )
    if named_date and low >= 10_000 and high < 80_000:
        # A spreadsheet keeps milliseconds. The digits beyond are rounding, which would split ties.
        per_day = 86_400_000
        ticks = [(2 * tick * per_day + scale) // (2 * scale) for tick in ticks]
        note = "The dates were read as a spreadsheet's day numbers."
        return Times("times", ticks, Fraction(1, per_day), "days", dated=True, notes=[note])
    if named_date or parts & {"timestamp", "timestamps", "epoch", "unix"}:
        for unit, size in (
            ("seconds", 1),
            ("milliseconds", 10**3),
            ("microseconds", 10**6),
            ("nanoseconds", 10**9),
        ):
            if low >= 5 * 10**8 * size and high < 5 * 10**9 * size:
                note = f"The dates were read as Unix time in {unit}."
                return Times(
                    "times", ticks, Fraction(1, scale * size * 86_400), "days", dated=True, notes=[note]
                )
    return None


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
    if share < 0.8 and not crowded and min(ticks) >= 0:
        return "gaps"
    if min(ticks) < 0 and share < 0.8:
        index = next(index for index, tick in enumerate(ticks) if tick < 0)
        raise CellError(index, f"a gap cannot be negative. To say what these numbers are, {hint}.")
    raise InputError(
        f"The numbers may be the times of events or the gaps between them. To say which, {hint}."
    )


def _refuse_midnight(ticks: list[int]) -> None:
    """Sorting times of day that run over several days would lay the days on top of each other."""
    rising = 2 * sum(a <= b for a, b in pairwise(ticks)) >= len(ticks) - 1
    half = (max(ticks) - min(ticks)) // 2
    for index, (a, b) in enumerate(pairwise(ticks), 1):
        if (a - b if rising else b - a) > half:
            raise CellError(
                index, "the clock starts again. Add the date, or sort the rows if this is one day."
            )
