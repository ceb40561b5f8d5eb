"""Opening hours: a clock that stops outside them, and the signs that a log needs one."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from symbolic_queues.data.cells import plain, quoted
from symbolic_queues.data.dates import DAY
from symbolic_queues.data.grids import WEEK
from symbolic_queues.errors import InputError

HOUR = DAY // 24

_DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_SETS = {"daily": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun", "weekend": "sat-sun"}
_TIME = r"(\d\d?)(?:[:.]?([0-5]\d))? ?(?:([ap])m)?"


class Opening:
    """The open stretches of a week.

    >>> Opening(["mon-fri 08:00-18:00", "sat 9-12"]).weekly // HOUR
    53
    """

    def __init__(self, texts: Iterable[str]) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []
        for start, end in sorted(stretch for text in texts for stretch in _stretches(str(text))):
            if self._ends and start <= self._ends[-1]:
                self._ends[-1] = max(end, self._ends[-1])
            else:
                self._starts.append(start)
                self._ends.append(end)
        self._before = [0, *accumulate(b - a for a, b in zip(self._starts, self._ends, strict=True))]
        self.weekly = self._before[-1]

    def clock(self, tick: int) -> int:
        """The open time up to a date."""
        weeks, at = divmod(tick - DAY, WEEK)  # Day 1 is a Monday.
        last = bisect_right(self._starts, at)
        return weeks * self.weekly + self._before[last] - (max(0, self._ends[last - 1] - at) if last else 0)

    def is_closed(self, start: int, end: int) -> bool:
        """Whether no moment from `start` to `end`, both included, is open."""
        return self.clock(start - 1) == self.clock(end + 1)


def _stretches(text: str) -> Iterator[tuple[int, int]]:
    spelt = re.sub(r" ?(?:[-–]|\bto\b) ?", "-", " ".join(plain(text).lower().split()))
    names, hours = re.split(r"(?=\d)|$", spelt, maxsplit=1)
    try:
        if not spelt:
            raise ValueError
        days = [day for part in re.findall(r"[^ ,:]+", names) or ["daily"] for day in _days(part)]
        times = [_hours(part) for part in re.split(r" ?, ?| (?=\d)", hours or "0-24")]
    except ValueError:
        raise InputError(
            f'--open takes days, hours or both, as in "mon-fri 08:00-18:00", not {quoted(text)}.'
        ) from None
    for day in days:
        for start, end in times:
            yield day * DAY + start, min(day * DAY + end, WEEK)
            if day * DAY + end > WEEK:
                yield 0, day * DAY + end - WEEK


def _days(text: str) -> list[int]:
    ends = [
        [day.startswith(name) and len(name) > 1 for day in _DAYS].index(True)
        for name in _SETS.get(text, text).split("-", 1)
    ]
    return [(ends[0] + n) % 7 for n in range((ends[-1] - ends[0]) % 7 + 1)]


def _hours(text: str) -> tuple[int, int]:
    found = re.fullmatch(f"{_TIME}-{_TIME}", text)
    if found is None:
        raise ValueError
    start, end = (
        (int(hour) % 12 + 12 * (half == "p") if half else int(hour)) * HOUR + int(minutes or 0) * HOUR // 60
        for hour, minutes, half in (found.groups()[:3], found.groups()[3:])
    )
    if max(start, end) > DAY:
        raise ValueError
    if end < start <= 12 * HOUR and not found[6] and len(found[4]) == 1 and end:
        raise ValueError  # 9-5 hardly means twenty hours.
    return start, end + DAY * (end <= start)


def closures(ticks: Sequence[int], *, timed: bool) -> Iterator[str]:
    """A warning if sorted events plainly keep away from some hours or days, and are close enough to feel it."""
    count, span = len(ticks), ticks[-1] - ticks[0]
    if span < DAY or span > 2 * DAY * count:
        return
    hours = _open_hours(ticks) if timed and span < DAY * (count - 1) else None
    closed = _closed_days(ticks)
    if hours is None and not closed:
        return
    when, what, option = [], [], []
    if hours:
        when.append(f"from {hours[1]:02}:00 to {hours[0]:02}:00")
        what.append("nights")
        option.append(f"{hours[0]:02}:00-{hours[1]:02}:00")
    if closed:
        when.append(f"on {' or '.join(_DAYS[day].title() + 's' for day in closed)}")
        what.append("weekends" if set(closed) <= {5, 6} else "closed days")
        days = [day for day in range(7) if day not in closed]
        names, is_run = [_DAYS[day][:3] for day in days], 1 < len(days) == days[-1] - days[0] + 1
        option.insert(0, f"{names[0]}-{names[-1]}" if is_run else ",".join(names))
    yield (
        f"There are next to no events {' or '.join(when)}, so {' and '.join(what)} inflate the gaps and the "
        f'spread. To stop the clock outside opening hours, give --open "{" ".join(option)}".'
    )


def _open_hours(ticks: Sequence[int]) -> tuple[int, int] | None:
    """The hours of opening and of closing around the longest quiet stretch, if chance does not explain it."""
    counts = Counter(tick // HOUR % 24 for tick in ticks)
    quiet = "".join("q" if counts[hour % 24] <= len(ticks) // 1000 else " " for hour in range(48))
    run = max(re.finditer("q*", quiet), key=lambda found: len(found[0]))
    if len(run[0]) < 4 or 24 * (1 - len(run[0]) / 24) ** len(ticks) > 0.001:
        return None
    return run.end() % 24, run.start() % 24 or 24


def _closed_days(ticks: Sequence[int]) -> list[int]:
    first, last = ticks[0] // DAY, ticks[-1] // DAY
    spanned = Counter((day - 1) % 7 for day in range(first, last + 1))
    counts = Counter((tick // DAY - 1) % 7 for tick in ticks)
    closed = [day for day in sorted(spanned) if counts[day] <= len(ticks) // 1000]
    # A few busy days say little about the others, but an empty weekend is no accident.
    trials = len(ticks) if set(closed) <= {5, 6} else len({tick // DAY for tick in ticks})
    share = sum(spanned[day] for day in closed) / spanned.total()
    return closed if (1 - share) ** trials < 0.01 else []
