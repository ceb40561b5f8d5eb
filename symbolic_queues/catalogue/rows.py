"""The rows of a catalogue file, each with its options."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from symbolic_queues.catalogue.columns import (
    DASHED,
    LOG_PATHS,
    NUMBERS,
    OPTIONS,
    distinct,
    option_columns,
)
from symbolic_queues.catalogue.models import about, with_defaults
from symbolic_queues.data.cells import as_text, key, quoted
from symbolic_queues.data.numbers import decimal_mark, named_mark, read_number
from symbolic_queues.data.table import Table, open_table
from symbolic_queues.errors import InputError


@dataclass(frozen=True)
class Entry:
    """One row: its number, all its cells, and its options with the defaults filled in.

    Options have their Python names, and an empty cell gives none. A row that cannot be read has an `error`.
    """

    number: int
    cells: list[Any]
    options: dict[str, Any]
    error: str = ""
    carried: dict[Any, Any] = field(default_factory=dict)
    """The cells that are not options, by name."""


class Catalogue:
    """An open file. `options` maps each option to its column, and `carried` lists the other columns."""

    def __init__(
        self,
        table: Table,
        options: dict[str, int],
        defaults: Mapping[str, Any],
        mark: str | None,
        folder: Path,
    ) -> None:
        self.table, self.options = table, options
        self.carried = [index for index in range(len(table.names)) if index not in options.values()]
        self._defaults, self._mark, self._folder = defaults, mark, folder
        aligned = [row.cells for row in table.sample if len(row.cells) == len(table.names)]
        self._evidence = {
            name: _marks_in(cells[options[name]] for cells in aligned) for name in NUMBERS if name in options
        }

    def entries(self) -> Iterator[Entry]:
        """Every row, in order. They can be read once."""
        width = len(self.table.names)
        names = distinct([self.table.names[index] for index in self.carried])
        for number, cells in self.table.rows(strict=False):
            options, error = {}, ""
            try:
                options = self._options(cells)
            except InputError as refusal:
                error = str(refusal)
            cells = cells[:width] + [""] * (width - len(cells))
            yield Entry(
                number, cells, options, error, dict(zip(names, (cells[i] for i in self.carried), strict=True))
            )

    def _options(self, cells: list[str]) -> dict[str, Any]:
        if len(cells) != (width := len(self.table.names)):
            left = f", which leaves {', '.join(map(repr, cells[width:]))}" if cells[width:] else ""
            raise InputError(
                f"There are {len(cells)} cells for {width} columns{left}. "
                "Put quotes around a cell that holds the delimiter."
            )
        own = {name: self._value(name, cells[index]) for name, index in self.options.items() if cells[index]}
        return with_defaults(own, self._defaults)

    def _value(self, name: str, cell: str) -> str:
        if name in LOG_PATHS:
            return str(self._folder / cell)
        if name not in NUMBERS:
            return cell
        with about(name):
            # A workbook's own numbers come with a point, whatever its text cells have.
            if self.table.delimiter is None and "," not in cell:
                mark = "."
            elif self._mark:
                mark = self._mark
            else:
                others = set().union(*self._evidence.values())
                evidence = self._evidence[name] or others
                mark = decimal_mark([cell, *(evidence if len(evidence) == 1 else ())], self.table.delimiter)
            number = read_number(cell, mark)
        return cell if number is None else as_text(number)


def _marks_in(cells: Iterable[str]) -> set[str]:
    """An example of each decimal mark that some cell can only be read with."""
    examples = set()
    for cell in cells:
        with suppress(InputError):
            marks = [mark for mark in ".," if read_number(cell, mark) is not None]
            if len(marks) == 1:
                examples.add(f"0{marks[0]}5")
    return examples


@contextmanager
def open_catalogue(
    path: str | os.PathLike[str],
    *,
    defaults: Mapping[str, Any] | None = None,
    carry: Iterable[str] = (),
    extra: Iterable[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Iterator[Catalogue]:
    """Open a table of models. `extra` names further options, whose cells come as they are typed.

    Columns named in `carry` are never options. The path of a log is relative to the catalogue.
    """
    defaults, carry, extra = defaults or {}, list(carry), list(extra)
    reading = {"sheet": sheet, "encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    with open_table(
        path, expected=[*(name for name in OPTIONS if name not in DASHED), "kendall", *extra], **reading
    ) as table:
        for name in carry:
            if key(name) not in map(key, table.names):
                raise InputError(f"--carry: {table.source} has no column {quoted(name)}.")
        options = option_columns(
            table.names, table.source, defaults=defaults, carry=carry, extra=extra, note=table.notes.append
        )
        if not options:
            raise InputError(
                f"No column of {table.source} is named like an option. It needs a header with names such as "
                "demand, lead-time, capacity, order-cost and emergency-cost, or arrivals and service."
            )
        yield Catalogue(table, options, defaults, named_mark(decimal), Path(path).absolute().parent)
