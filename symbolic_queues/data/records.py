"""The columns of a table that a fit needs, held in memory, and what is wrong with each row."""

import re
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from symbolic_queues.data.cells import UNSAVED, UNSAVED_PROBLEM, CellError, Row
from symbolic_queues.data.columns import Moment
from symbolic_queues.data.dates import DAY
from symbolic_queues.data.table import Table
from symbolic_queues.data.times import Column, Times, read_times, times_of_day
from symbolic_queues.errors import InputError, LimitError
from symbolic_queues.progress import track

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt):?", re.IGNORECASE)
_UNSAVED = UNSAVED_PROBLEM, "a formula with no saved value"
_HOW_TO_SKIP = "To leave out such rows, give --skip-bad-rows."


class Fault(NamedTuple):
    column: int
    problem: str
    cause: str


class Records:
    """Rows count from 0. `order` and `mark` are those that the options name, and `skip` lets bad rows go."""

    def __init__(
        self,
        table: Table,
        columns: Iterable[int],
        *,
        order: str | None,
        mark: str | None,
        local: bool,
        skip: bool,
    ) -> None:
        self.table, self._style, self._skip = table, (order, mark, table.delimiter, local), skip
        self.cells: dict[int, list[str]] = {column: [] for column in columns}
        self.faults: dict[int, Fault] = {}
        self._numbers = array("q")
        width, misfits = len(table.names), []
        collect = [(column, cells.append) for column, cells in self.cells.items()]
        for row in track(_without_total(table), "Reading rows"):
            if len(row.cells) != width:
                misfits.append(row.number)
                try:
                    table.check(row)
                except InputError as error:
                    if not skip:
                        raise InputError(f"{error} {_HOW_TO_SKIP}") from None
                continue
            self._numbers.append(row.number)
            for column, append in collect:
                append(row.cells[column])
        if misfits:
            table.notes.append(
                f"Bad rows left out: {len(misfits):,} with cells that do not fit the columns, from row {misfits[0]}."
            )

    def __len__(self) -> int:
        return len(self._numbers)

    def order(self, rows: list[int]) -> list[int]:
        """These rows, and then the rest."""
        if len(rows) == len(self):
            return rows
        chosen = set(rows)
        return rows + [row for row in range(len(self)) if row not in chosen]

    def refuse_unsaved(self, column: int, rows: list[int]) -> None:
        """Make bad rows of those in which a column of text has a formula with no saved value."""
        for row in rows:
            if self.cells[column][row] == UNSAVED:
                self.faults.setdefault(row, Fault(column, *_UNSAVED))

    @contextmanager
    def reading(
        self, stack: Sequence[Sequence[int]], rows: list[int], *, rest: bool = False
    ) -> Iterator[Column]:
        """The cells of these rows, and perhaps then of the rest. Their faults become those of the rows.

        Each entry of `stack` is a column, or the parts of a date. Several are read as one, end to end.
        """
        order = self.order(rows) if rest else rows
        cells: list[str] = []
        for columns in stack:
            parts = [map(self.cells[column].__getitem__, order) for column in columns]
            cells += parts[0] if len(parts) == 1 else map("-".join, zip(*parts, strict=True))
        table, first = self.table, stack[0][0]
        column = Column(table.names[first], table.units[first], cells, len(rows) * len(stack), *self._style)

        def locate(index: int) -> tuple[int, int]:
            return order[index % len(order)], stack[index // len(order)][0]

        try:
            yield column
        except CellError as error:
            kind = LimitError if isinstance(error.__cause__, LimitError) else InputError
            raise kind(f"{self._place(*locate(error.index))}: {error}") from None
        except InputError as error:
            bad = min(column.faults, default=column.chosen)
            if bad < column.chosen and not self._skip:  # A bad cell may be what left the column in doubt.
                raise InputError(f"{self._place(*locate(bad))}: {column.faults[bad]}") from None
            raise type(error)(f"{self._place(None, first)}: {error}") from None
        for index, fault in column.faults.items():
            if index < column.chosen:
                row, where = locate(index)
                cause = fault.cause if cells[index] else "empty"
                problem, cause = _UNSAVED if UNSAVED in cells[index] else (str(fault), cause)
                self.faults.setdefault(row, Fault(where, problem, cause))

    def times(
        self, moments: Sequence[Moment], rows: list[int], kind: str | None, hint: str = ""
    ) -> tuple[Times, Column]:
        """The times in these rows, and the column that they came from.

        For one moment, the times of the other rows follow. For two, those of the second do.
        """
        rest = len(moments) == 1 and kind != "gaps"
        with self.reading([moment.columns for moment in moments], rows, rest=rest) as column:
            times = read_times(column, kind, hint)
        size = len(times.ticks) // len(moments)
        for start, moment in zip(range(0, len(times.ticks), size), moments, strict=True):
            if moment.clock is not None:
                with self.reading([[moment.clock]], rows, rest=rest) as clocks:
                    if times.form != "date":
                        raise InputError("a time of day goes with a date, and the other column has none.")
                    for index, clock in enumerate(times_of_day(clocks), start):
                        times.ticks[index] += clock - times.ticks[index] % DAY
                column.faults.update({start + index: fault for index, fault in clocks.faults.items()})
        return times, column

    def sound(self, rows: Collection[int], notes: list[str]) -> list[int]:
        """The rows without the bad ones, which are counted by cause in a note, or refused."""
        bad = [row for row in rows if row in self.faults]
        if bad and not self._skip:
            column, problem, _ = self.faults[bad[0]]
            more = f" There are {len(bad):,} bad rows." * (len(bad) > 1)
            raise InputError(f"{self._place(bad[0], column)}: {problem}{more} {_HOW_TO_SKIP}")
        causes = [(self.faults[row].column, self.faults[row].cause) for row in bad]
        counts = [
            f"{count:,} where {self.table.labels([column])} is {cause} "
            f"(first in {self.table.row_word} {self._numbers[bad[causes.index((column, cause))]]})"
            for (column, cause), count in Counter(causes).items()
        ]
        notes += [f"Bad rows left out: {'; '.join(counts)}."] * bool(bad)
        return [row for row in rows if row not in self.faults] if bad else list(rows)

    def _place(self, row: int | None, column: int) -> str:
        named = len(self.table.names) > 1 or self.table.row_word == "row"
        return self.table.place(None if row is None else self._numbers[row], column if named else None)


def _without_total(table: Table) -> Iterator[Row]:
    rows = table.rows(strict=False)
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
