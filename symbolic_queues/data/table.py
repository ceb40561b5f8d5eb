"""A table in a file, read row by row in flat memory."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Set
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from symbolic_queues.data.cells import Row, key, quoted
from symbolic_queues.data.decoding import decode, open_bytes
from symbolic_queues.data.delimited import ALIGNED, SPACES, text_rows
from symbolic_queues.data.header import find_layout, width_of
from symbolic_queues.data.numbers import named_mark
from symbolic_queues.data.workbook import is_workbook, workbook_rows
from symbolic_queues.errors import InputError


@dataclass
class Table:
    """Column names and a stream of rows, whose cells are text without padding.

    A column without a name has "" in `names`. `sample` holds the first rows, which `rows` yields too.
    `notes` lists what was guessed or passed over, and is complete once the rows have been read.
    """

    source: str
    names: list[str]
    units: list[str]
    sample: list[Row]
    _rest: Iterator[Row]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    row_word: str = "row"
    _empty_in_sample: int = 0

    def __post_init__(self) -> None:
        self.sample = [Row(row.number, self._aligned(row.cells)) for row in self.sample]

    def rows(self, *, strict: bool = True) -> Iterator[Row]:
        """The rows that are not empty, with one cell for each column. They can be read once.

        A row whose cells do not line up with the columns is refused. With `strict=False` it comes
        as it is, and `check` raises its error.
        """
        width = len(self.names)
        header = self.names if any(self.names) and self.row_word == "row" else None
        passed = Counter({"Empty rows": self._empty_in_sample})
        empty = 0
        spanning: list[int] = []
        inside = self._inside()
        for row in chain(self.sample, self._rest):
            cells = row.cells
            if not any(cells) and self.row_word == "row":
                empty += 1
                continue
            if empty:
                passed["Empty rows"] += empty
                empty = 0
            if cells == header or (cells[0][:1] == "#" and self._is_comment(cells)):
                passed["Repeats of the header" if cells == header else "Comment lines"] += 1
                continue
            if len(inside) < len(cells) and self._is_stray(cells, inside):
                passed["Rows with only stray cells beside the table"] += 1
                continue
            if self.delimiter is None and any(cells[width:]):
                passed["Stray cells beside the table"] += sum(map(bool, cells[width:]))
                row = Row(row.number, cells := cells[:width])
            if "\n" in "".join(cells) and self.row_word == "row":
                spanning.append(row.number)
            if len(cells) != width:
                row = Row(row.number, self._aligned(cells))
                if strict:
                    self.check(row)
            yield row
        self.notes += [f"{what} passed over: {count:,}." for what, count in passed.items() if count]
        if spanning:  # two stray quotation marks would hide the rows between them like this
            self.notes.append(
                f"Rows with a cell of several lines: {len(spanning):,}, from row {spanning[0]}."
            )

    def check(self, row: Row) -> None:
        """Refuse a row whose cells do not line up with the columns."""
        if len(row.cells) != len(self.names):
            raise InputError(
                f"{self.place(row.number)}: there are {len(row.cells)} cells for {len(self.names)} columns. "
                "Put quotes around a cell that holds the delimiter, or give --delimiter."
            )

    def find(self, name: str) -> int | None:
        """The position of the column with this name, in any letter case and with or without its unit."""
        bare = [re.sub(r"[(\[][^(\[]*[)\]]$", "", own) for own in self.names]
        for same, names in ((str, self.names), (key, self.names), (key, bare)):
            found = [index for index, own in enumerate(names) if own and same(own) == same(name)]
            if len(found) > 1:
                numbers = " and ".join(str(index + 1) for index in found)
                raise InputError(f"Columns {numbers} of {self.source} are both {quoted(name)}. Rename one.")
            if found:
                return found[0]
        return None

    def column(self, name: str | int, option: str) -> int:
        """The position of the column that an option gives by name, or by number from 1."""
        text = str(name).strip()
        found = self.find(text)
        if found is not None:
            return found
        if text in map(str, range(1, len(self.names) + 1)):
            return int(text) - 1
        raise InputError(
            f"{option}: {self.source} has no column {quoted(text)}. "
            f"Its columns are {self.labels(range(len(self.names)))}.{self.encoding_hint()}"
        )

    def values(self, column: int) -> list[str]:
        """The distinct cells of a column in the first rows, without the empty one."""
        return list(
            dict.fromkeys(cell for row in self.sample for cell in row.cells[column : column + 1] if cell)
        )

    def encoding_hint(self) -> str:
        """A sentence for a message about a name that was not found, if the encoding was a guess."""
        return "".join(f" {note}" for note in self.notes if "--encoding" in note)

    def labels(self, columns: Iterable[int]) -> str:
        """Columns as a message names them: by name, or else by number."""
        labels = [quoted(self.names[column]) if self.names[column] else str(column + 1) for column in columns]
        return ", ".join(labels[:20]) + (", ..." if len(labels) > 20 else "")

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """The start of a message about a row, a column or a cell."""
        place = self.source if row is None else f"{self.source}, {self.row_word} {row}"
        return place if column is None else f"{place}, column {self.labels([column])}"

    def _inside(self) -> list[int]:
        """The columns of the table proper: all but the thinly filled ones that have no name or stand apart."""
        filled = Counter(column for row in self.sample for column, cell in enumerate(row.cells) if cell)
        inside: list[int] = []
        apart = False
        for column, name in enumerate(self.names):
            apart |= bool(inside) and not name and not filled[column]
            if (name and not apart) or 2 * filled[column] > len(self.sample):
                inside.append(column)
        return inside

    def _is_stray(self, cells: list[str], inside: list[int]) -> bool:
        is_grid = self.row_word == "row" and (self.delimiter is None or len(cells) == len(self.names))
        return is_grid and bool(inside) and not any(cells[column] for column in inside if column < len(cells))

    def _is_comment(self, cells: list[str]) -> bool:
        # "#1042" is an order number and "#N/A" a spoilt value.
        return self.delimiter is not None and (cells[0] == "#" or cells[0].startswith("# "))

    def _aligned(self, cells: list[str]) -> list[str]:
        width = len(self.names)
        if width_of(cells) > width and self.delimiter:
            cells = _rejoined(cells, self.delimiter)
        if self.delimiter == SPACES and len(cells) < width:
            # The date and the time of day turn out to have a column each.
            parts = [part for cell in cells for part in re.split(r"(?<=\d) (?=\d\d?:\d)", cell)]
            cells = parts if len(parts) == width else cells
        # Between spaces an empty cell leaves no trace, so there is no telling which one is missing.
        if width_of(cells) > width or (self.delimiter in (SPACES, ALIGNED) and len(cells) < width):
            return cells
        return cells[:width] + [""] * (width - len(cells))


class Rows(NamedTuple):
    """A file's rows as they were saved, empty ones included. A workbook has no `delimiter`."""

    source: str
    rows: Iterator[Row]
    delimiter: str | None
    notes: list[str]


@contextmanager
def open_table(
    path: str | os.PathLike[str], *, expected: Iterable[str] = (), **reading: str | None
) -> Iterator[Table]:
    """Open a text table or an xlsx workbook; `-` is standard input.

    `expected` lists names that the header may hold. They help to find it, and none is required.
    The other keywords are those of `open_rows`.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "items.csv")
    ...     _ = path.write_text("Spare parts\\n\\nItem;Order Cost\\nbolt;2,5\\n")
    ...     with open_table(path, expected=["order-cost"]) as table:
    ...         table.find("order-cost"), list(table.rows())
    (1, [Row(number=4, cells=['bolt', '2,5'])])
    """
    keys = set(map(key, expected)) - {""}
    with open_rows(path, keys, **reading) as saved:
        yield _table(*saved, keys)


@contextmanager
def open_rows(
    path: str | os.PathLike[str],
    keys: Set[str] = frozenset(),
    wide: bool = False,
    /,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Iterator[Rows]:
    """Open a file with no guess at a title or a header. The `keys` of likely names help to find the delimiter."""
    source = os.fspath(path)
    notes: list[str] = []
    with ExitStack() as stack:
        stream = stack.enter_context(open_bytes(source))
        source = "standard input" if source == "-" else source
        if is_workbook(stream):
            rows, delimiter = workbook_rows(stream, source, sheet, notes), None
        elif sheet is not None:
            raise InputError(f"{source} is not a workbook. Leave out --sheet.")
        else:
            text = stack.enter_context(decode(stream, source, encoding, notes))
            rows, delimiter = text_rows(text, source, delimiter, set(keys), named_mark(decimal), wide)
        yield Rows(source, rows, delimiter, notes)


def _table(
    source: str, rows: Iterator[Row], delimiter: str | None, notes: list[str], keys: set[str]
) -> Table:
    head: list[Row] = []
    empty_before = []
    size = 0
    for count, row in enumerate(rows):
        if any(row.cells):
            empty_before.append(count - len(head))
            head.append(row)
            size += len(row.cells)
            if len(head) == 200 or size > 100_000:
                break
    if not head:
        raise InputError(f"{source} is empty.")
    for row in head[:50]:
        # NumPy writes its header as a comment.
        if row.cells[0] == "#" and delimiter == SPACES and len(row.cells) == len(head[-1].cells) + 1:
            row.cells.pop(0)
    layout = find_layout(head, keys)
    body = head[layout.start :]
    first = layout.start if layout.header is None else layout.header
    if first:
        span = f"Row {head[0].number}" if first == 1 else f"Rows {head[0].number} to {head[first - 1].number}"
        notes.append(f"{span}: passed over as a title.")
    names = [] if layout.header is None else list(head[layout.header].cells)
    units = [] if layout.units is None else list(head[layout.units].cells)
    if layout.units is not None:
        notes.append(f"Row {head[layout.units].number}: read as units.")
    if names and names[0].startswith("# ") and not names[0].startswith("# of"):
        names[0] = names[0][2:].strip()
    widths = sorted(width_of(_rejoined(row.cells, delimiter or "")) for row in body) or [0]
    if names and _has_row_names(body, names, widths):
        names.insert(0, "")
    elif not names or delimiter is None:
        names += [""] * ((widths[-1] if delimiter is None else widths[len(widths) // 2]) - len(names))
    units += [""] * (len(names) - len(units))
    empty = empty_before[-1] - empty_before[max(0, layout.start - 1)] if body else 0
    return Table(source, names, units, body, rows, delimiter, notes, _empty_in_sample=empty)


def _has_row_names(body: list[Row], names: list[str], widths: list[int]) -> bool:
    """Whether each row starts with a name of its own that the header leaves out, as R writes it."""
    if widths[len(widths) // 2] != len(names) + 1 or widths[0] <= len(names) - 1:
        return False
    firsts = [row.cells[0] for row in body]
    if len(set(firsts)) < len(firsts) or any(len(row.cells) <= len(names) for row in body):
        return False
    # A decimal comma without quotes also adds a cell, so nothing but a count is believed.
    return all(first.isdecimal() for first in firsts) and sorted(firsts, key=lambda t: (len(t), t)) == firsts


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """The cells, with those that were split inside brackets put together again."""
    groups: list[list[str]] = []
    depth = 0
    for cell in cells:
        if depth > 0:
            groups[-1].append(cell)
        else:
            groups.append([cell])
            depth = 0
        depth += cell.count("(") + cell.count("[") - cell.count(")") - cell.count("]")
    if depth > 0 or not delimiter:
        return cells
    return [f"{delimiter.strip()} ".join(group) for group in groups]
