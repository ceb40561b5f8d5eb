"""The period that a log covers, which a rate is counted over."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from symbolic_queues.data.cells import YEAR, CellError, kind_of, quoted
from symbolic_queues.data.dates import DAY, read_clocks, read_dates, usual_clock
from symbolic_queues.data.grids import Grid, grid_of, read_label
from symbolic_queues.data.numbers import read_number
from symbolic_queues.data.opening import HOUR, Opening
from symbolic_queues.data.times import Column, Times
from symbolic_queues.errors import InputError

Tick = int | Fraction


class Span(NamedTuple):
    """What a user's date stands for: a whole day or month up to `end`, or an instant."""

    start: Tick
    end: Tick

    def side(self, tick: int) -> int:
        """-1 before it, 0 within it and 1 after it."""
        return -1 if tick < self.start else int(tick >= self.end and tick > self.start)


def span_of(text: str, option: str, times: Times, column: Column) -> Span:
    """A date, a time of day or a number, whichever the column holds, on the column's scale."""
    try:
        if times.form == "number":
            number = read_number(text, column.mark or ".")
            if number is None:
                raise CellError(0, "")
            return Span(number / times.tick, number / times.tick)
        if times.form == "clock":
            return Span(*read_clocks([text], None, durations=False) * 2)
        if re.fullmatch(YEAR, text):
            return Span(*read_dates([f"{text}-01-01", f"{int(text) + 1}-01-01"]))
        if label := read_label(text):
            return Span(label.start, label.grid.start(label.grid.index(label.start) + 1))
        (tick,) = read_dates([text], column.order, column.cells)
    except CellError:
        like = {"date": "a date such as 2024-01-31", "clock": "a time of day", "number": "a number"}[
            times.form
        ]
        raise InputError(f"{option} needs {like}, as the column has, not {quoted(text)}.") from None
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    tick += times.offset if usual_clock([text])[1] else 0
    is_day = tick % DAY == 0 and not re.search(r":|\d ?[ap]\.?m", text, re.IGNORECASE) and kind_of(text)
    return Span(tick, tick + DAY if is_day else tick)


@dataclass(frozen=True)
class Period:
    """From `start` to `end`. With a `grid` it is made of whole periods, and with `opening` its clock stops."""

    times: Times
    start: Tick
    end: Tick
    since: Span | None
    until: Span | None
    grid: Grid | None
    opening: Opening | None

    @classmethod
    def of(
        cls,
        times: Times,
        stamps: Sequence[int],
        since: Span | None,
        until: Span | None,
        opening: Opening | None,
        totals: bool | None,
    ) -> "Period":
        """The period that the options give, or else that of all rows, whose distinct sorted times are `stamps`."""
        grid = times.grid
        if grid is None and (times.form == "date" or totals):
            grid = grid_of(stamps, dated=times.form == "date", totals=totals)
        if totals and grid is None:
            raise InputError("--totals needs dates, or times at even steps.")
        start, end = since.start if since else stamps[0], until.end if until else stamps[-1]
        starts_late = since and (until.side(int(start)) > 0 if until else start > end)
        if starts_late or (until and until.side(stamps[0]) > 0):
            span = f"{_text(times, stamps[0])} to {_text(times, stamps[-1])}"
            raise InputError(f"--from and --to leave no period. The log runs from {span}.")
        if grid is not None:
            first = grid.index(math.ceil(start) - 1) + 1 if since else grid.index(stamps[0])
            last = grid.index(math.floor(end) - bool(until and until.end > until.start))
            start, end = grid.start(first), grid.start(last + 1)
        return cls(times, start, end, since, until, grid, opening)

    def holds(self, tick: int) -> bool:
        if self.grid is not None:
            return self.start <= tick < self.end
        return not ((self.since and self.since.side(tick) < 0) or (self.until and self.until.side(tick) > 0))

    def clock(self, tick: Tick) -> Tick:
        return tick if self.opening is None else self.opening.clock(int(tick))

    @property
    def length(self) -> Tick:
        return self.clock(self.end) - self.clock(self.start)

    def count(self, ticks: Sequence[int]) -> int:
        """The events that a rate counts. If they mark both ends of the period themselves, it counts their gaps."""
        own = not (self.grid or self.since or self.until) and (ticks[0], ticks[-1]) == (self.start, self.end)
        return len(ticks) - own

    @cached_property
    def starts(self) -> list[Tick]:
        """The start of each period of the grid that is ever open, by the log's clock."""
        assert self.grid is not None
        indexes = range(self.grid.index(int(self.start)), self.grid.index(int(self.end) - 1) + 2)
        return [a for a, b in pairwise(self.clock(self.grid.start(index)) for index in indexes) if b > a]

    def sums(self, ticks: Iterable[int], sizes: Iterable[int]) -> list[int]:
        """The total for each of `starts`. What comes in a closed period goes to the next."""
        assert self.grid is not None
        totals = [0] * len(self.starts)
        for tick, size in zip(ticks, sizes, strict=True):
            at = tick if self.opening is None else self.clock(self.grid.start(self.grid.index(tick)))
            totals[bisect_right(self.starts, at) - 1] += size
        return totals

    def outside_hours(self, ticks: Iterable[int]) -> int:
        """How many of the events came while the clock stood still."""
        opening, grid = self.opening, self.grid
        if opening is None:
            return 0
        if grid is None:
            return sum(opening.is_closed(tick, tick) for tick in ticks)
        return sum(
            opening.is_closed(grid.start(n) + 1, grid.start(n + 1) - 1) for n in map(grid.index, ticks)
        )

    def __str__(self) -> str:
        closed = self.grid is not None or (self.until is not None and self.until.end > self.until.start)
        last = self.end - (DAY if self.times.form == "date" and self.end % DAY == 0 else 1) * closed
        is_even = self.grid is not None and self.grid.name == "period" and self.times.grid is None
        return f"{_text(self.times, self.start)} to {_text(self.times, self.end if is_even else last)}"

    def doubts(self, stamps: Sequence[int]) -> Iterator[str]:
        """A warning if the whole log is silent for long, as after a mistyped year."""
        inside = [stamp for stamp in stamps if self.holds(stamp)]
        if len(inside) < 30 or not self.length:
            return
        marks = [self.start, *inside, self.end]
        silence, a, b = max((self.clock(b) - self.clock(a), a, b) for a, b in pairwise(marks))
        # Nights and weekends have a warning of their own.
        if 4 * silence > self.length and (self.times.form != "date" or b - a > 4 * DAY):
            yield (
                f"The log has no rows between {_text(self.times, a)} and {_text(self.times, b)}, which is "
                f"{float(silence / self.length):.0%} of the period. If that time does not count, give --from and --to."
            )


def _text(times: Times, tick: Tick) -> str:
    if times.form == "number":
        value = tick * times.tick
        return f"{float(value):.12g}" if abs(value) < 10**300 else "over 1e300"
    if times.form == "clock":
        return f"{tick // HOUR:02}:{tick * 60 // HOUR % 60:02}:{tick * 3600 // HOUR % 60:02}"
    seconds = min(max(0, (tick - DAY) * 3600 // HOUR), (datetime.max - datetime.min).days * 86_400)
    return str(datetime.min + timedelta(seconds=seconds)).removesuffix(":00").removesuffix(" 00:00")
