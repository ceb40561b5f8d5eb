"""From a table to the gaps between its events, and their sizes."""

import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, pairwise

from symbolic_queues.data.cells import CellError, Row, quoted
from symbolic_queues.data.columns import ITEM_WORDS, QUANTITY_WORDS, Choice, comparable
from symbolic_queues.data.numbers import decimal_mark, read_numbers
from symbolic_queues.data.table import Table
from symbolic_queues.data.times import Column, Times, read_times
from symbolic_queues.data.units import SECONDS, unit_named, words
from symbolic_queues.errors import InputError, LimitError
from symbolic_queues.progress import track

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt):?", re.IGNORECASE)
UNSTATED = "time units"


@dataclass(frozen=True)
class Log:
    """Gaps in order of time, as whole numbers of `tick`, and any sizes."""

    events: int
    gaps: list[int]
    tick: Fraction
    unit: str
    dated: bool
    sizes: list[int] | None
    notes: list[str]


@dataclass
class _Selection:
    """The chosen rows by column, and the same columns of the rows that the filter left out."""

    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    times: list[str] = field(default_factory=list)
    sizes: list[str] = field(default_factory=list)
    other_times: list[str] = field(default_factory=list)
    other_sizes: list[str] = field(default_factory=list)


def read_log(
    table: Table,
    choice: Choice,
    quantity: int | None,
    wanted: dict[int, list[str]],
    *,
    time_unit: str | None,
    order: str | None,
    mark: str | None,
    hint: str,
) -> Log:
    """The events in the rows whose columns have the `wanted` values."""
    rows = _select(table, choice, quantity, wanted)
    notes = table.notes
    if len(rows.times) < 2:
        raise InputError(f"A fit needs at least 2 rows, and {table.source} gives {len(rows.times)}.")
    column = Column(table.names[choice.column], table.units[choice.column], rows.times, rows.other_times)
    with _located(table, rows.numbers, choice.column):
        times = read_times(column, choice.kind, order=order, mark=mark, delimiter=table.delimiter, hint=hint)
        if times.kind == "gaps":
            _refuse_negative(times.ticks, rows.times, "a gap cannot be negative.")
    if len(table.names) > 1:
        columns = [choice.column] if choice.clock is None else [choice.column, choice.clock]
        notes.append(f"The {times.kind} are from column {table.labels(columns)}.")
    notes += times.notes
    ticks, sizes = times.ticks, None
    if quantity is not None:
        with _located(table, rows.numbers, quantity):
            own_mark = mark or decimal_mark(chain(rows.sizes, rows.other_sizes), table.delimiter)
            sizes, scale, _ = read_numbers(rows.sizes, own_mark)
            _refuse_negative(sizes, rows.sizes, "a quantity cannot be negative. Leave out the returns.")
            if (
                scale > 1
                and (odd := next((i for i, size in enumerate(sizes) if size % scale), None)) is not None
            ):
                raise CellError(
                    odd, f"found {quoted(rows.sizes[odd])}, but a batch size must be a whole number."
                )
        sizes = [size // scale for size in sizes]
        if zeros := sizes.count(0):
            notes.append(f"Rows with a quantity of 0, which are not events: {zeros:,}.")
            ticks, sizes = _without_zeros(times, sizes), [size for size in sizes if size]
    notes += _unused_columns(table, {choice.column, quantity, *wanted})
    gaps = ticks if times.kind == "gaps" else [b - a for a, b in pairwise(sorted(ticks))]
    if not any(gaps):
        raise InputError(f"A fit needs events at two different times, and {table.source} has none.")
    unit, factor = _converted(times.unit, time_unit, notes)
    return Log(len(ticks), gaps, times.tick * factor, unit, times.dated, sizes, notes)


def _select(table: Table, choice: Choice, quantity: int | None, wanted: dict[int, list[str]]) -> _Selection:
    rows = _Selection()
    tests = [(column, set(map(comparable, values))) for column, values in wanted.items()]
    for number, cells in track(_without_total(table), "Reading rows"):
        time = cells[choice.column]
        if choice.clock is not None:
            time = f"{time} {cells[choice.clock]}" if time and cells[choice.clock] else ""
        if tests and not all(comparable(cells[column]) in values for column, values in tests):
            rows.other_times.append(time)
            if quantity is not None:
                rows.other_sizes.append(cells[quantity])
            continue
        rows.numbers.append(number)
        rows.times.append(time)
        if quantity is not None:
            rows.sizes.append(cells[quantity])
    if wanted and rows.other_times and not rows.times:
        raise InputError(f"--where matches no row of {table.source}. {_examples(table, wanted)}")
    if wanted:
        table.notes.append(
            f"The filter kept {len(rows.times):,} rows and left out {len(rows.other_times):,}."
        )
    return rows


def _without_total(table: Table) -> Iterator[Row]:
    rows = table.rows()
    last = next(rows, None)
    if last is None:
        return
    for row in rows:
        yield last
        last = row
    if table.row_word == "row" and _TOTAL.fullmatch(next(filter(None, last.cells), "")):
        table.notes.append(f"Row {last.number}: passed over as a total.")
    else:
        yield last


def _values(table: Table, column: int) -> list[str]:
    return list(
        dict.fromkeys(cell for row in table.sample for cell in row.cells[column : column + 1] if cell)
    )


def _examples(table: Table, wanted: dict[int, list[str]]) -> str:
    sentences = []
    for column in wanted:
        values = ", ".join(map(quoted, _values(table, column)[:5])) or "empty cells"
        sentences.append(f"Column {table.labels([column])} starts with {values}.")
    return " ".join(sentences) + table.encoding_hint()


def _unused_columns(table: Table, used: set[int | None]) -> Iterator[str]:
    for column, name in enumerate(table.names):
        if column not in used and QUANTITY_WORDS & set(words(name)):
            yield f"Column {quoted(name)} was not used, so each row counts once. See --quantity-column."
        elif column not in used and ITEM_WORDS & set(words(name)) and len(_values(table, column)) > 1:
            yield f"All values of column {quoted(name)} were taken together. To select one, give --where."


@contextmanager
def _located(table: Table, numbers: Sequence[int], column: int) -> Iterator[None]:
    """Put the row and the column at the start of a message."""
    named = column if len(table.names) > 1 or table.row_word == "row" else None
    try:
        yield
    except CellError as error:
        kind = LimitError if isinstance(error.__cause__, LimitError) else InputError
        raise kind(f"{table.place(numbers[error.index], named)}: {error}") from None
    except InputError as error:
        raise type(error)(f"{table.place(None, named)}: {error}") from None


def _refuse_negative(values: list[int], cells: list[str], why: str) -> None:
    if min(values) < 0:
        index = next(index for index, value in enumerate(values) if value < 0)
        raise CellError(index, f"found {quoted(cells[index])}, but {why}")


def _without_zeros(times: Times, sizes: list[int]) -> list[int]:
    if times.kind == "times":
        return [tick for tick, size in zip(times.ticks, sizes, strict=True) if size]
    gaps, waited = [], 0
    for gap, size in zip(times.ticks, sizes, strict=True):
        waited += gap
        if size:
            gaps.append(waited)
            waited = 0
    return gaps


def _converted(own: str | None, asked: str | None, notes: list[str]) -> tuple[str, Fraction]:
    """The unit of the results, and how many of it make one unit of the data."""
    if asked is None:
        if own is None:
            notes.append("The data do not state their unit of time. To name it, give --time-unit.")
        return own or UNSTATED, Fraction(1)
    unit = unit_named(asked)
    if own is None:
        return unit or asked, Fraction(1)
    if unit is None:
        raise InputError(f"--time-unit {quoted(asked)} is not known. Choose from {', '.join(SECONDS)}.")
    if unit != own and {unit, own} & {"months", "years"}:
        notes.append("A year is taken as 365.25 days, and a month as a twelfth of it.")
    return unit, SECONDS[own] / SECONDS[unit]
