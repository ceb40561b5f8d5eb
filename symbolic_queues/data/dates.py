"""Date and clock cells, read as whole nanoseconds. The order of day and month is decided per column."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta

from symbolic_queues.data.cells import CellError, plain, quoted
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
_COMPACT = re.compile(r"(\d{8}) ?(\d{6})")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-?\d\d-?\d\d(?:[T ]\d\d:?\d\d(?::?\d\d(?:\.\d{1,6})?)?(?:Z|[-+]\d\d:?\d\d)?)?")
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}


def named_order(date_order: str | None) -> str | None:
    """The order that the option names, as "dmy", "mdy" or "ymd"."""
    if date_order is None:
        return None
    text = re.sub(r"[^a-z]", "", str(date_order).lower())
    for order, name in _ORDERS.items():
        if text in (order, name.replace("-", ""), name.partition("-")[0]):
            return order
    raise InputError(f"--date-order must be day-first, month-first or year-first, not {quoted(text)}.")


def read_dates(cells: Sequence[str], order: str | None = None, others: Iterable[str] = ()) -> list[int]:
    """A column of dates as nanoseconds from a fixed origin. `others` may help to settle the order.

    >>> first, second = read_dates(["1/2/2024 11:00 PM", "13/2/2024 11:00 PM"])
    >>> (second - first) // DAY
    12
    """
    try:
        return _read_iso(cells)
    except (ValueError, TypeError):
        pass
    days: dict[str, int] = {}  # Each day is read once, however many events it has.
    firsts, clocks = [], []
    first_zone = None
    for index, cell in enumerate(cells):
        try:
            day, clock, zone = _split(cell)
        except ValueError:
            raise CellError(index, _fault(cell)) from None
        if index == 0:
            first_zone = zone
        elif zone != first_zone:
            raise CellError(
                index,
                f"{quoted(cell)} and {quoted(cells[0])} cannot be put on one clock. "
                "Give every time a UTC offset such as +01:00, or none.",
            )
        firsts.append(days.setdefault(day, index))
        clocks.append(clock)
    order = order or _settle_order(days, others)
    starts = {}
    for day, index in days.items():
        number = _day_number(day, order)
        if number is None:
            raise CellError(index, _fault(cells[index], order if _needs_order(day) else None))
        starts[index] = number * DAY
    return [starts[first] + clock for first, clock in zip(firsts, clocks, strict=True)]


def read_clocks(cells: Sequence[str], *, durations: bool) -> list[int]:
    """A column of times of day, or of durations written as hours:minutes:seconds, in nanoseconds."""
    values = []
    for index, cell in enumerate(cells):
        if found := _DURATION.fullmatch(plain(cell)):
            days, hours, minutes, seconds, part = found.groups("0")
            values.append(int(days) * DAY + _nanoseconds(int(hours), minutes, seconds, part))
            continue
        if durations:  # 2:30 could be hours or minutes.
            raise CellError(index, f"{quoted(cell)} is not a duration written as hours:minutes:seconds.")
        try:
            day, clock, _ = _split(cell)
        except ValueError:
            day = cell
        if day or not cell:
            raise CellError(index, f"{quoted(cell)} is not a time of day. Correct it or delete the row.")
        values.append(clock)
    return values


def _read_iso(cells: Sequence[str]) -> list[int]:
    # `fromisoformat` alone would drop nanoseconds, and take the 5 of 20240131.50 for an hour.
    if not all(map(_ISO.fullmatch, cells)):
        raise ValueError
    aware = bool(cells) and datetime.fromisoformat(cells[0]).tzinfo is not None
    origin = datetime(1, 1, 1, tzinfo=UTC if aware else None)
    tick = timedelta(microseconds=1)
    return [(datetime.fromisoformat(cell) - origin) // tick * 1000 + DAY for cell in cells]


def _split(cell: str) -> tuple[str, int, str | None]:
    """The text of the day, the nanoseconds since its midnight, and the zone that these refer to."""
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
        return text, 0, None
    hour, minutes, seconds, part, half, zone, sign, zone_hours, zone_minutes = found.groups()
    hours = int(hour)
    if half:
        if hours > 12:
            raise ValueError
        hours = hours % 12 + (12 if half in "pP" else 0)
    clock = _nanoseconds(hours, minutes or "0", seconds or "0", part or "")
    if clock > DAY or (minutes or "") > "59" or (seconds or "") > "60":
        raise ValueError
    zone = zone and zone.upper()
    if sign:
        if int(zone_hours) > 23:
            raise ValueError
        clock -= int(f"{sign}1") * _nanoseconds(int(zone_hours), zone_minutes or "0", "0", "")
        zone = "UTC"
    elif zone in _ZONE_HOURS:
        clock -= _ZONE_HOURS[zone] * 3600 * SECOND
        zone = "UTC"
    return (text[: found.start()] + text[found.end() :]).strip(), clock, zone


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
    if len(orders) > 1:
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
            return date(_full_year(parts["y"]), int(parts["m"]), int(parts["d"])).toordinal()
        return _day_in_words(text, order)
    except (ValueError, ArithmeticError):
        return None


def _full_year(digits: str) -> int:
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
        first = first.replace(year=_full_year(f"{first.year % 100:02}"))
    return first.toordinal()


def _fault(cell: str, order: str | None = None) -> str:
    if not cell:
        return "the cell is empty. Fill it in or delete the row."
    if order:
        return f"{quoted(cell)} is not a {_ORDERS[order]} date. Correct it or give --date-order."
    return f"{quoted(cell)} is not a date. Write it like 2024-01-31 14:30, or delete the row."
