"""Date and clock cells, read as whole nanoseconds. The order of day and month is decided per column."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from itertools import islice

from symbolic_queues.data.cells import NO_DAY, Faults, kind_of, plain, quoted, reject
from symbolic_queues.errors import InputError

SECOND = 10**9
DAY = 86_400 * SECOND

_ORDERS = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
_CLOCK = re.compile(
    r"(?:^|(?<=\d)[T_]|(?<=\d{4}):|,? (?:at )?)"
    r"(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9})0*)?)?|(?= ?[ap]\.?m))"
    r"(?: ?([ap])\.?m\b\.?)?(?: ?([a-z]{1,5})(?![a-z]))?(?: ?([-+])(\d\d?):?(\d\d)?)?(?= |$)",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d)(?:[.,](\d{1,9}))?")
_NUMERIC = re.compile(r"(\d{1,4})(?:[-/ ]|\. ?)(\d{1,2})(?:[-/ ]|\. ?)(\d{1,4})\.?")
_YEAR_FIRST = re.compile(r"(\d{4})(?:年(\d\d?)月(\d\d?)日|(\d\d)(\d\d)(?:\.0+)?)")
_COMPACT = re.compile(r"(\d{8}) ?(\d{6}|\d{4})")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-?\d\d-?\d\d(?:[T ]\d\d:?\d\d(?::?\d\d(?:\.\d{1,6})?)?(?:Z|[-+]\d\d:?\d\d)?)?")
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}


def named_order(date_order: str | None) -> str | None:
    """The order that the option names, as "dmy", "mdy" or "ymd", or "ym" for months such as 201203."""
    if date_order is None:
        return None
    text = re.sub(r"[^a-z]", "", str(date_order).lower())
    for order, name in (_ORDERS | {"ym": "year-month"}).items():
        if text in (order, name.replace("-", ""), name.partition("-")[0]):
            return order
    raise InputError(
        f"--date-order must be day-first, month-first, year-first or year-month, not {quoted(text)}."
    )


def read_dates(
    cells: Sequence[str],
    order: str | None = None,
    others: Iterable[str] = (),
    faults: Faults | None = None,
    *,
    local: bool = False,
) -> list[int]:
    """A column of dates as nanoseconds from a fixed origin. `others` may help to settle the order.

    With `local`, offsets from UTC are ignored, so that each time is the one on the wall.

    >>> first, second = read_dates(["1/2/2024 11:00 PM", "13/2/2024 11:00 PM"])
    >>> (second - first) // DAY
    12
    """
    example, usual_zone, _ = usual_clock(cells)
    if not (local and usual_zone):
        with suppress(ValueError, TypeError):
            return _read_iso(cells)
    days: dict[str, int] = {}  # Each day is read once, however many events it has.
    firsts, ticks = [], []
    for index, cell in enumerate(cells):
        try:
            day, clock, zone, offset = _split(cell)
        except ValueError:
            day, clock, zone, offset = "", 0, usual_zone, 0
        if zone != usual_zone and kind_of(cell) == "date":
            problem = (
                f"{quoted(cell)} and {quoted(example)} cannot be put on one clock. "
                "Give every time a UTC offset such as +01:00, or none."
            )
            reject(faults, index, problem, "on another clock")
        firsts.append(days.setdefault(day, index))
        ticks.append(clock if local else clock - offset)
    order = order if order in _ORDERS else _settle_order(days, others)
    starts = {first: _day_number(day, order) for day, first in days.items()}
    doubts = {first: order for day, first in days.items() if _needs_order(day)}
    for index, first in enumerate(firsts):
        day_number = starts[first] or reject(
            faults, index, _fault(cells[index], doubts.get(first)), "not a date"
        )
        ticks[index] += day_number * DAY
    return ticks


def usual_clock(cells: Iterable[str]) -> tuple[str, str | None, int]:
    """The first date in the zone that most of the early ones have, that zone, and the date's UTC offset."""
    found = []
    for cell in islice(filter(None, cells), 200):
        with suppress(ValueError):
            day, _, zone, offset = _split(cell)
            if zone or kind_of(day):
                found.append((cell, zone, offset))
    zones = Counter(zone for _, zone, _ in found)
    return max(found, key=lambda entry: zones[entry[1]], default=("", None, 0))


def is_day(text: str, order: str | None) -> bool:
    """Whether a day exists in this order, or if none is given in any."""
    return any(_day_number(text, each) for each in ([order] if order in _ORDERS else _ORDERS))


def read_clocks(
    cells: Sequence[str], faults: Faults | None, *, durations: bool, local: bool = False
) -> list[int]:
    """A column of times of day, or of durations written as hours:minutes:seconds, in nanoseconds."""

    def read(index: int, cell: str) -> int:
        if found := _DURATION.fullmatch(text := re.sub(NO_DAY, "", plain(cell))):
            days, hours, minutes, seconds, part = found.groups("0")
            return int(days) * DAY + _nanoseconds(int(hours), minutes, seconds, part)
        if durations:  # 2:30 could be hours or minutes.
            return reject(
                faults, index, f"{quoted(cell)} is not a duration written as hours:minutes:seconds."
            )
        with suppress(ValueError):
            day, clock, _, offset = _split(text)
            if cell and not day:
                return clock if local else clock - offset
        return reject(faults, index, f"{quoted(cell)} is not a time of day. Correct it or delete the row.")

    return [read(index, cell) for index, cell in enumerate(cells)]


def _read_iso(cells: Sequence[str]) -> list[int]:
    # `fromisoformat` alone would drop nanoseconds, and take the 5 of 20240131.50 for an hour.
    if not all(map(_ISO.fullmatch, cells)):
        raise ValueError
    aware = bool(cells) and datetime.fromisoformat(cells[0]).tzinfo is not None
    origin = datetime(1, 1, 1, tzinfo=UTC if aware else None)
    tick = timedelta(microseconds=1)
    return [(datetime.fromisoformat(cell) - origin) // tick * 1000 + DAY for cell in cells]


def _split(cell: str) -> tuple[str, int, str | None, int]:
    """The text of the day, the nanoseconds since its midnight, their zone, and its offset from UTC."""
    if len(cell) > 100:
        raise ValueError
    text = " ".join(plain(cell).split())
    if ":" not in text:
        if found := _COMPACT.fullmatch(text):
            text = f"{found[1]}T{found[2]}"
        if text[8:9] == "T" and _ISO.fullmatch(text):
            text = datetime.fromisoformat(text).isoformat()
    found = _CLOCK.search(text)
    if found is None:
        return text, 0, None, 0
    hour, minutes, seconds, part, half, zone, sign, zone_hours, zone_minutes = found.groups()
    hours = int(hour)
    if half:
        if hours > 12:
            raise ValueError
        hours = hours % 12 + (12 if half in "pP" else 0)
    clock = _nanoseconds(hours, minutes or "0", seconds or "0", part or "")
    if clock > DAY or (minutes or "") > "59" or (seconds or "") > "60":
        raise ValueError
    zone, offset = zone and zone.upper(), 0
    if sign:
        if int(zone_hours) > 23:
            raise ValueError
        zone, offset = "UTC", int(f"{sign}1") * _nanoseconds(int(zone_hours), zone_minutes or "0", "0", "")
    elif zone in _ZONE_HOURS:
        zone, offset = "UTC", _ZONE_HOURS[zone] * 3600 * SECOND
    return (text[: found.start()] + text[found.end() :]).strip(), clock, zone, offset


def _nanoseconds(hours: int, minutes: str, seconds: str, part: str) -> int:
    return (hours * 3600 + int(minutes) * 60 + int(seconds)) * SECOND + (
        int(part.ljust(9, "0")) if part else 0
    )


def _needs_order(day: str) -> bool:
    found = _NUMERIC.fullmatch(_WEEKDAY.sub("", day))
    return found is not None and len(found[1]) <= 2


def _settle_order(days: Iterable[str], others: Iterable[str]) -> str:
    doubtful = [day for day in days if _needs_order(day)]
    orders = _best_orders(doubtful, list(_ORDERS))
    if doubtful and len(orders) > 1:
        more = {re.split(r"[T, ]+(?=\d+:)", plain(cell))[0] for cell in others}
        orders = _best_orders(doubtful + [day for day in more if _needs_order(day)], orders)
    for day in doubtful:
        readings = {order: _day_number(day, order) for order in orders}
        if len(set(readings.values())) > 1 and None not in readings.values():
            dates = " or ".join(str(date.fromordinal(number)) for number in readings.values() if number)
            options = " or ".join(f"--date-order {_ORDERS[order]}" for order in orders)
            raise InputError(f"{quoted(day)} may be {dates}. Give {options}.")
    return orders[0]


def _best_orders(days: list[str], orders: list[str]) -> list[str]:
    """The orders under which most of the days exist."""
    valid = {order: [n for day in days if (n := _day_number(day, order))] for order in orders}
    most = max(map(len, valid.values()))
    best = [order for order in orders if len(valid[order]) == most]
    if most and len(best) > 1 and "ymd" in best:
        # Nearly every 13/01/24 could be year first. That is believable only if it brings the dates closer.
        spans = {order: max(valid[order]) - min(valid[order]) for order in best}
        if spans.pop("ymd") >= min(spans.values()):
            best.remove("ymd")
    return best


def _day_number(text: str, order: str) -> int | None:
    text = _WEEKDAY.sub("", text)
    try:
        if found := _YEAR_FIRST.fullmatch(text):
            return date(*(int(part) for part in found.groups() if part)).toordinal()
        if found := _NUMERIC.fullmatch(text):
            parts = dict(zip("ymd" if len(found[1]) == 4 else order, found.groups(), strict=True))
            if len(parts["y"]) not in (2, 4):
                return None
            return date(full_year(parts["y"]), int(parts["m"]), int(parts["d"])).toordinal()
        return _day_in_words(text, order)
    except (ValueError, ArithmeticError):
        return None


def full_year(digits: str) -> int:
    # The POSIX rule, so that the result does not depend on today's date.
    return int(digits) + (0 if len(digits) == 4 else 1900 if int(digits) >= 69 else 2000)


def _day_in_words(text: str, order: str) -> int | None:
    from dateutil import parser

    if ":" in text or not re.search(r"[A-Za-z]{3}", text):
        return None
    # dateutil fills in whatever is missing, which two different defaults bring to light.
    first, second = (
        parser.parse(text, default=default, ignoretz=True, yearfirst=order == "ymd")
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
    )
    if first != second or first.time() != datetime.min.time():
        return None
    if str(first.year) not in text:
        first = first.replace(year=full_year(f"{first.year % 100:02}"))
    return first.toordinal()


def _fault(cell: str, order: str | None = None) -> str:
    if not cell:
        return "the cell is empty. Fill it in or delete the row."
    if order:
        return f"{quoted(cell)} is not a {_ORDERS[order]} date. Correct it or give --date-order."
    return f"{quoted(cell)} is not a date. Write it like 2024-01-31 14:30, or delete the row."
