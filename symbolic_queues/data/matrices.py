"""A chain in a file: a square table with or without names, or a list of moves."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Any

from symbolic_queues.chains import Chain
from symbolic_queues.chains.reading import Table, labelled
from symbolic_queues.data.cells import Row, key
from symbolic_queues.data.header import width_of
from symbolic_queues.data.numbers import decimal_mark, named_mark, read_number
from symbolic_queues.data.table import open_rows
from symbolic_queues.errors import InputError

_WORDS = re.compile(r"[^\W\d][\w /\\.:>'’-]*")
_NAME = re.compile(r"(?![-+]?\.?\d[\d.,/eE+-]* ?%?$)\w[\w /\\.:>'’+-]*")
_ENDS = (["from", "to"], ["source", "target"])


def read_chain(
    path: str | os.PathLike[str], rates: bool = False, start: Any = None, **reading: str | None
) -> Chain:
    """The chain in a text table or an xlsx workbook, whose entries are probabilities, or else `rates`.

    The first row and the first column may name the states. A list of moves has the columns from, to and one more.
    An entry is a number, a fraction, a percentage or a formula, and an empty cell is 0. The other keywords are
    `sheet`, `encoding`, `delimiter` and `decimal`, as for `fit`.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "weather.csv")
    ...     _ = path.write_text(";dry;wet\\ndry;1/6;5/6\\nwet;0,5;50%\\n")
    ...     read_chain(path).probability("wet").exact()
    5/8
    """
    return read_with_notes(path, rates, **reading)[0].replace(start=start)


def read_with_notes(
    path: str | os.PathLike[str], rates: bool, **reading: str | None
) -> tuple[Chain, list[str]]:
    """The same, and what was guessed or passed over."""
    with open_rows(path, set(), True, **reading) as saved:
        rows = [row for row in saved.rows if any(row.cells) and not row.cells[0].startswith("#")]
    if not rows:
        raise InputError(f"{saved.source} is empty.")
    notes = list(saved.notes)
    while (
        len(rows) > 2
        and len(filled := [*filter(None, rows[0].cells)]) == 1
        and re.search(r"[^\W\d]{4}", filled[0])
    ):
        notes.append(f"Row {rows.pop(0).number}: passed over as a title.")
    cells = _trimmed(rows, padded=saved.delimiter is None)

    def reader(texts: Sequence[Sequence[str]]) -> Callable[[str], Any]:
        mark = named_mark(reading.get("decimal")) or decimal_mark(
            (text.rstrip(" %") for row in texts for text in row), saved.delimiter
        )
        return lambda text: _entry(text, mark)

    try:
        table = (
            _moves(cells, rows, reader)
            if [*map(key, cells[0][:2])] in _ENDS
            else _matrix(cells, reader, notes)
        )
        return Chain(rates=table) if rates else Chain(probabilities=table), notes
    except InputError as error:
        raise type(error)(f"{saved.source}: {error}") from None


def _trimmed(rows: list[Row], padded: bool) -> list[list[str]]:
    """Without the empty columns around the table. One that keeps it square may stand for zeros."""
    cells = [row.cells for row in rows]
    first = min(next(i for i, cell in enumerate(row) if cell) for row in cells)
    last = max(map(width_of, cells))
    if not _NAME.fullmatch(cells[0][first] if first < len(cells[0]) else ""):
        first = max(0, min(first, last - len(cells)))
        last = max(last, min(first + len(cells), max(map(len, cells))))
    return [(row + [""] * (last * padded))[first:last] for row in cells]


def _entry(text: str, mark: str) -> Any:
    if text in ("", "0", "-", "–", "."):
        return 0
    number = read_number(text.removesuffix("%"), mark)
    return text if number is None else number / 100 if text.endswith("%") else number


def _states(names: Sequence[str]) -> list[Any]:
    return [int(name) if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", name) else name for name in names]


def _counts(names: Sequence[str], first: int) -> bool:
    return list(names) == [str(n + first) for n in range(len(names))]


def _are_names(names: Sequence[str]) -> bool:
    return all(map(_NAME.fullmatch, names)) and len(set(names)) == len(names)


def _has_corner(cells: list[list[str]]) -> bool:
    """Whether a square table has names above and beside it. Those may be numbers, and entries may be symbols."""
    (corner, *above), beside = cells[0], [row[0] for row in cells[1:]]
    if not above or not all(above) or (corner and not _WORDS.fullmatch(corner)):
        return False
    if len(above) == 1:
        return above == beside and any(cells[1][1:])
    shared = len(set(above) & set(beside))
    if all(map(_NAME.fullmatch, above)):
        return (
            2 * shared >= len(set(above)) > 1
            or _counts(beside, 0)
            or _counts(beside, 1)
            or bool(corner)
            or (all(cells[i][i] for i in range(1, len(cells)) if i < len(cells[i])))
        )
    return shared == len(above) or _counts(above, 0)


def _matrix(cells: list[list[str]], reader: Callable[..., Callable[[str], Any]], notes: list[str]) -> Table:
    height, width = len(cells), max(map(len, cells))
    above: list[str] = []
    if _has_corner(cells) and len(cells[0]) == width:
        above, named = cells[0][1:], True
    elif height > len(cells[0]) and (_are_names(cells[0]) or _counts(cells[0], 0) or _counts(cells[0], 1)):
        above, named = cells[0], all(len(row) > len(cells[0]) for row in cells[1:])  # R leaves out the corner
    else:
        named = width > height and _are_names([row[0] for row in cells])
    body = cells[bool(above) :]
    beside, body = [row[0] for row in body] * named, [row[named:] for row in body]
    if above and not _are_names(above):
        notes.append(
            f"The first row{' and the first column were' if named else ' was'} read as the states' names."
        )
    if above and _counts(beside, 1) and not set(above) & set(beside):
        beside = []
    states = _states(beside or above) if len(beside or above) == len(body) else list(range(len(body)))
    read = reader(body)
    return labelled(states, _states(above) or states, [[*map(read, row)] for row in body])


def _moves(cells: list[list[str]], rows: list[Row], reader: Callable[..., Callable[[str], Any]]) -> Table:
    table: Table = {}
    for row, (number, _) in zip(cells[1:], rows[1:], strict=True):
        if len(row) != 3 or not all(row):
            raise InputError(f"Row {number} must have three cells: from, to, and a probability or a rate.")
        table.setdefault(_states(row[:1])[0], {})
    read = reader([row[2:] for row in cells[1:]])
    for row, (number, _) in zip(cells[1:], rows[1:], strict=True):
        source, target = _states(row[:2])
        if target in table[source]:
            raise InputError(f"Row {number} repeats the move from {row[0]} to {row[1]}.")
        table[source][target] = read(row[2])
    return table
