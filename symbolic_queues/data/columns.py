"""Which columns of a log hold its times, gaps or durations."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from symbolic_queues.data.cells import LABEL, key, quoted
from symbolic_queues.data.header import column_kinds
from symbolic_queues.data.table import Table
from symbolic_queues.data.units import SECONDS, unit_in, unit_named, words
from symbolic_queues.errors import InputError

DATE_WORDS = {"date", "dates", "datetime", "datum", "fecha"}
TIME_WORDS = DATE_WORDS | {"time", "times", "timestamp", "timestamps", "ts", "epoch", "when", "zeit", "year"}
GAP_WORDS = {"gap", "gaps", "interarrival", "interarrivals", "interval", "intervals", "headway", "headways"}
QUANTITY_WORDS = {"quantity", "quantities", "qty", "units", "menge"}
ITEM_WORDS = {"item", "sku", "product", "article", "part"}
HEADER_WORDS = TIME_WORDS | GAP_WORDS | QUANTITY_WORDS | ITEM_WORDS | set(SECONDS) | {"rownames"}

_LABELS = {"rownames", "rowname", "row", "index", "id", "no", "number", "unnamed", "price", "cost"}
_DURATIONS = {
    "lead",
    "service",
    "processing",
    "repair",
    "duration",
    "dauer",
    "length",
    "elapsed",
    "talk",
    "handle",
}
_OTHER_TIMES = _DURATIONS | {"wait", "waiting", "hold", "handling", "aht", "delay", "spent", "taken", "total"}
_OTHER_TIMES |= {"downtime", "runtime", "response", "travel", "average", "avg", "wrap", "idle"}
_OWN_CLOCK = r"(?<![\d:+-])(?!0?0:00(?::00(?:\.0+)?)?$)\d\d?:"
_CALENDAR = DATE_WORDS | {"day", "week", "month", "quarter", "year"}


class Moment(NamedTuple):
    """The column of a time, or those of a date's parts, and any separate column for the time of day."""

    columns: tuple[int, ...]
    clock: int | None = None

    @property
    def all(self) -> tuple[int, ...]:
        return self.columns if self.clock is None else (*self.columns, self.clock)


@dataclass(frozen=True)
class Choice:
    """What to read. `kind` is "times", "gaps", "durations", or None if only the values can tell.

    Durations are in one column, or run from the first of `moments` to the second.
    """

    moments: tuple[Moment, ...]
    kind: str | None

    @classmethod
    def of(cls, column: int, kind: str | None, clock: int | None = None) -> "Choice":
        return cls((Moment((column,), clock),), kind)


def choose(table: Table, named: dict[str, str | int], kind: str | None, taken: set[int | None]) -> Choice:
    """The columns that the `named` options give, or else the only one, outside `taken`, that can be meant."""
    meanings = {
        ("--time-column",): "times",
        ("--gap-column",): "durations" if kind == "durations" else "gaps",
        ("--start-column", "--end-column"): "durations",
    }
    if not named:
        found = _detect_durations(table, taken) if kind == "durations" else _detect(table, taken)
        return replace(found, kind=kind or found.kind)
    if (meaning := meanings.get(tuple(named))) is None:
        if len(named) == 1:
            raise InputError("--start-column and --end-column go together. Give both.")
        raise InputError(f"Give {' or '.join(list(named)[:2])}, not both.")
    if kind not in (None, meaning):
        raise InputError(f'kind="{kind}" contradicts the column that is named. Leave it out.')
    return Choice(tuple(_moment(table, str(name), option) for option, name in named.items()), meaning)


def _moment(table: Table, name: str, option: str) -> Moment:
    """A column, or several joined as in date+time and year+month+day."""
    names = [name] if table.find(name) is not None or option == "--gap-column" else name.split("+")
    columns = tuple(table.column(part, option) for part in names)
    is_part = len(columns) == 1 or (len(columns) < 4 and is_calendar(table.names[columns[-1]]))
    is_clock = column_kinds(table.sample).get(columns[-1]) == "clock" and len(columns) > 1
    return Moment(columns) if is_part and not is_clock else Moment(columns[:-1], columns[-1])


def kind_named(name: str) -> str | None:
    """Whether a column's name says that it holds "times" or "gaps"."""
    return None if (role := _role(name)) == "other" else role


def is_calendar(name: str) -> bool:
    """Whether a column is named like a date, or like a part of one."""
    parts = set(words(name))
    return bool(parts & _CALENDAR) and not parts & {"of", "per", "time"}


def _detect_durations(table: Table, taken: set[int | None]) -> Choice:
    kinds = column_kinds(table.sample)
    free = [c for c in range(len(table.names)) if c not in taken and kinds.get(c) in ("number", "clock")]
    candidates = (
        [column for column in free if _DURATIONS & set(words(table.names[column]))]
        or [column for column in free if unit_in(table.names[column]) or unit_named(table.units[column])]
        or (free if "date" not in kinds.values() else [])
    )
    if len(candidates) != 1:
        raise InputError(
            f"{table.source} has no one column of durations among {table.labels(range(len(table.names)))}. "
            "Name two columns of dates with --start-column and --end-column, or fit the file with --gap-column."
        )
    return Choice.of(candidates[0], "durations")


def _detect(table: Table, taken: set[int | None]) -> Choice:
    kinds = {c: kind for c, kind in column_kinds(table.sample).items() if c < len(table.names)}
    free = [column for column in range(len(table.names)) if column not in taken]
    # A filter on the dates does not stop them from being the log's times.
    free += [c for c in kinds if c in taken and kinds[c] == "date" and "date" not in map(kinds.get, free)]
    roles = {column: _role(table.names[column]) for column in free}
    dates = [column for column in free if kinds.get(column) == "date"]
    numbered = [c for c in free if kinds.get(c) == "number" and DATE_WORDS & set(words(table.names[c]))]
    days = dates + numbered
    if len(days) > 1:  # A month or a week beside the dates only sums them up.
        days = [column for column in days if not re.fullmatch(LABEL, table.values(column)[0], re.I)] or days
    clocks = [c for c in free if c not in days and _is_time_of_day(table, c, kinds.get(c), roles[c])]
    if len(days) == 1 and clocks and not any(re.search(_OWN_CLOCK, cell) for cell in table.values(days[0])):
        if len(clocks) > 1:
            day, clock = (table.names[column] or column + 1 for column in (days[0], clocks[0]))
            raise InputError(
                f"{table.source} has several columns of clock times: {table.labels(clocks)}. "
                f"Choose one, as in --time-column {quoted(f'{day}+{clock}')}."
            )
        return Choice.of(days[0], "times", clocks[0])
    values = [column for column in free if column in kinds]
    usable = [column for column in values if roles[column] != "other"]
    candidates = (
        days
        or [column for column in usable if roles[column]]
        or [column for column in free if roles[column] in ("times", "gaps")]
        or [column for column in usable if table.units[column] and unit_named(table.units[column])]
        or [column for column in usable if unit_in(table.names[column])]
        or [column for column in usable if not _counts_rows(table, column)]
        or (free if len(free) == 1 and roles[free[0]] != "other" else [])
    )
    if {"year", "month"} <= {key(table.names[column]) for column in values} and not days:
        joined = "year+month" + "+day" * ("day" in map(key, table.names))
        raise InputError(
            f"{table.source} has years and months in separate columns. Give --time-column {joined}."
        )
    if len(candidates) == 1:
        return Choice.of(candidates[0], "times" if dates else roles[candidates[0]])
    problem = (
        f"has several columns that may hold the events: {table.labels(candidates)}"
        if candidates
        else f"has no column that looks like times or gaps among {table.labels(range(len(table.names)))}"
    )
    raise InputError(f"{table.source} {problem}. Choose one with --time-column or --gap-column.")


def _is_time_of_day(table: Table, column: int, kind: str | None, role: str | None) -> bool:
    """Whether a column holds clock readings that are not named as durations, or fractions of a day."""
    if kind == "clock":
        return role == "times" or (role is None and unit_in(table.names[column]) in (None, "hours"))
    cells = table.values(column)
    fractions = sum(bool(re.fullmatch(r"0|0?[.,]\d+|[\d.,]+e-0?\d", cell, re.IGNORECASE)) for cell in cells)
    return role == "times" and not unit_in(table.names[column]) and fractions > 0.9 * len(cells) > 0


def _role(name: str) -> str | None:
    parts = set(words(name))
    if parts & (GAP_WORDS | {"between", "inter"}) or ("since" in parts and parts & {"last", "previous"}):
        return "gaps"
    if parts & _OTHER_TIMES and not parts & {"start", "end"}:
        return "other"
    if parts & TIME_WORDS or key(name) == "t":
        return "times"
    return "other" if parts & (_LABELS | QUANTITY_WORDS | ITEM_WORDS) and not unit_in(name) else None


def _counts_rows(table: Table, column: int) -> bool:
    cells = table.values(column)
    counts = ([str(number) for number in range(first, first + len(cells))] for first in (0, 1))
    return len(table.names) > 1 and len(cells) == len(table.sample) and cells in counts
