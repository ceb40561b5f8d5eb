"""Rows of an xlsx workbook."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from symbolic_queues.data.cells import Row, as_text, key, kind_of, quoted
from symbolic_queues.errors import InputError, import_extra
from symbolic_queues.limits import check

_LAST_ROW = 1 << 20


def is_workbook(stream: IO[bytes]) -> bool:
    """Whether the content is a zip archive, whatever the file is called."""
    start = stream.read(4)
    stream.seek(0)
    return start == b"PK\x03\x04"


@contextmanager
def workbook_rows(
    stream: IO[bytes], path: str, sheet: str | None, notes: list[str]
) -> Iterator[Iterator[Row]]:
    """Every row of the named sheet, or of the only sheet that holds a table."""
    openpyxl = import_extra("openpyxl", "xlsx")
    with _reading(path):
        with zipfile.ZipFile(stream) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check("file_bytes", size, f"The unpacked size of {path} in bytes")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    try:
        chosen = (
            _named(book.worksheets, str(sheet), path) if sheet is not None else _only(book.worksheets, path)
        )
        if len(book.worksheets) > 1:
            notes.append(f"Read the sheet {quoted(chosen.title)}.")
        yield _rows(chosen, path)
    finally:
        book.close()


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # They are about styles and extensions.
            yield
    except InputError:
        raise
    except (
        Exception
    ):  # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each in its own way.
        raise InputError(
            f"{path} is damaged or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from None


def _rows(sheet: Any, path: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    values = enumerate(sheet.iter_rows(values_only=True), 1)
    while True:
        with _reading(path):
            block = [Row(number, [as_text(value) for value in row]) for number, row in islice(values, 200)]
            if block and block[-1].number > _LAST_ROW:
                raise ValueError
        if not block:
            return
        yield from block


def _named(sheets: list[Any], name: str, path: str) -> Any:
    for same in (str, key):
        for sheet in sheets:
            if same(sheet.title) == same(name):
                return sheet
    if name in map(str, range(1, len(sheets) + 1)):
        return sheets[int(name) - 1]
    raise InputError(f"{path} has no sheet {quoted(name)}. Its sheets are {_titles(sheets)}.")


def _only(sheets: list[Any], path: str) -> Any:
    sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if not sheets:
        raise InputError(f"{path} has no sheet of cells.")
    if len(sheets) == 1:
        return sheets[0]
    heads = [[row.cells for row in islice(_rows(sheet, path), 200) if any(row.cells)] for sheet in sheets]
    filled = [sheet for sheet, head in zip(sheets, heads, strict=True) if head]
    tables = [
        sheet
        for sheet, head in zip(sheets, heads, strict=True)
        if sum(any(map(kind_of, cells)) for cells in head) >= max(1, len(head) / 2)
    ]
    choices = tables or filled or sheets[:1]
    if len(choices) > 1:
        raise InputError(f"{path} has several sheets of data: {_titles(choices)}. Choose one with --sheet.")
    return choices[0]


def _titles(sheets: list[Any]) -> str:
    return ", ".join(quoted(sheet.title) for sheet in sheets)
