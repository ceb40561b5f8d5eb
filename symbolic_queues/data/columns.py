"""Which columns of a log hold the times or gaps, and which rows are wanted."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from symbolic_queues.data.cells import as_text, key, plain, quoted
from symbolic_queues.data.header import column_kinds
from symbolic_queues.data.table import Table
from symbolic_queues.data.units import SECONDS, unit_in, unit_named, words
from symbolic_queues.errors import InputError

Where = str | Iterable[str] | Mapping[str, Any] | None

DATE_WORDS = {"date", "dates", "datetime", "datum", "fecha"}
TIME_WORDS = DATE_WORDS | {"time", "times", "timestamp", "timestamps", "epoch", "when", "zeit", "year"}
GAP_WORDS = {"gap", "gaps", "interarrival", "interarrivals", "interval", "intervals", "headway", "headways"}
QUANTITY_WORDS = {"quantity", "quantities", "qty", "units", "menge"}
ITEM_WORDS = {"item", "sku", "product", "article", "part"}
HEADER_WORDS = TIME_WORDS | GAP_WORDS | QUANTITY_WORDS | ITEM_WORDS | set(SECONDS) | {"rownames"}

_LABELS = {"rownames", "rowname", "row", "index", "id", "no", "number", "unnamed", "price", "cost"}
_OTHER_TIMES = {"lead", "service", "wait", "waiting", "processing", "repair"}


@dataclass(frozen=True)
class Choice:
    """The columns to read. `kind` is "times", "gaps", or None if only the values can tell."""

    column: int
    kind: str | None
    clock: int | None = None


def choose(
    table: Table,
    time_column: str | int | None,
    gap_column: str | int | None,
    kind: str | None,
    taken: set[int | None],
) -> Choice:
    """The column that was named, or else the only one, outside `taken`, that can be meant."""
    if time_column is not None and gap_column is not None:
        raise InputError("Give --time-column or --gap-column, not both.")
    if (kind == "times" and gap_column is not None) or (kind == "gaps" and time_column is not None):
        raise InputError(f'kind="{kind}" contradicts the column that is named. Leave it out.')
    if gap_column is not None:
        return Choice(table.column(gap_column, "--gap-column"), "gaps")
    if time_column is not None:
        day, plus, clock = str(time_column).partition("+")
        if plus and table.find(str(time_column)) is None:
            return Choice(table.column(day, "--time-column"), "times", table.column(clock, "--time-column"))
        return Choice(table.column(time_column, "--time-column"), "times")
    found = _detect(table, taken)
    return replace(found, kind=kind or found.kind)


def kind_named(name: str) -> str | None:
    """Whether a column's name says that it holds "times" or "gaps"."""
    return None if (role := _role(name)) == "other" else role


def _detect(table: Table, taken: set[int | None]) -> Choice:
    kinds = {c: kind for c, kind in column_kinds(table.sample).items() if c < len(table.names)}
    free = [column for column in range(len(table.names)) if column not in taken]
    roles = {column: _role(table.names[column]) for column in free}
    dates = [column for column in free if kinds.get(column) == "date"]
    clocks = [column for column in free if kinds.get(column) == "clock" and roles[column] in ("times", None)]
    numbered = [c for c in free if kinds.get(c) == "number" and DATE_WORDS & set(words(table.names[c]))]
    days = dates + numbered
    if len(days) == 1 and clocks and not any(":" in "".join(r.cells[days[0] :][:1]) for r in table.sample):
        if len(clocks) > 1:
            day, clock = (table.names[column] or column + 1 for column in (days[0], clocks[0]))
            raise InputError(
                f"{table.source} has several columns of clock times: {table.labels(clocks)}. "
                f"Choose one, as in --time-column {quoted(f'{day}+{clock}')}."
            )
        return Choice(days[0], "times", clocks[0])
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
        raise InputError(f"{table.source} has years and months in separate columns. Join them into dates.")
    if len(candidates) == 1:
        return Choice(candidates[0], "times" if dates else roles[candidates[0]])
    problem = (
        f"has several columns that may hold the events: {table.labels(candidates)}"
        if candidates
        else f"has no column that looks like times or gaps among {table.labels(range(len(table.names)))}"
    )
    raise InputError(f"{table.source} {problem}. Choose one with --time-column or --gap-column.")


def _role(name: str) -> str | None:
    parts = set(words(name))
    if parts & (GAP_WORDS | {"between", "inter"}) or ("since" in parts and parts & {"last", "previous"}):
        return "gaps"
    if parts & _OTHER_TIMES:
        return "other"
    if parts & TIME_WORDS or key(name) == "t":
        return "times"
    return "other" if parts & (_LABELS | QUANTITY_WORDS | ITEM_WORDS) and not unit_in(name) else None


def _counts_rows(table: Table, column: int) -> bool:
    cells = ["".join(row.cells[column : column + 1]) for row in table.sample]
    counts = ([str(number) for number in range(first, first + len(cells))] for first in (0, 1))
    return len(table.names) > 1 and cells in counts


def conditions(where: Where) -> list[tuple[str, str]]:
    """A filter as pairs of a column and a value."""
    if where is None:
        return []
    if isinstance(where, Mapping):
        return [
            (str(name), as_text(value))
            for name, values in where.items()
            for value in (values if isinstance(values, list | tuple | set | frozenset) else [values])
        ]
    pairs = []
    for text in where if isinstance(where, Iterable) and not isinstance(where, str) else [where]:
        found = re.fullmatch(r"([^=]*[^=!<>])==?(.*)", str(text), re.DOTALL)
        if found is None:
            raise InputError(f"--where takes COLUMN=VALUE, as in item=bolt, not {quoted(str(text))}.")
        pairs.append((found[1].strip(), found[2].strip()))
    return pairs


def comparable(text: str) -> str:
    """A value as a filter sees it. Spreadsheets and pandas turn the code 1042 into 1042.0."""
    text = plain(text).casefold().removesuffix(".")
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text
