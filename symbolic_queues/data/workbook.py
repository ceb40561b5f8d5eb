"""Rows of an xlsx workbook, read by calamine."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, pairwise
from typing import IO, Any

from symbolic_queues.data.cells import UNSAVED, Merged, Row, Stored, as_text, key, kind_of, quoted
from symbolic_queues.errors import InputError, import_extra
from symbolic_queues.limits import check

_SHEET = re.compile(r".*worksheets/[^/]*\.xml", re.IGNORECASE)
_FILLED = re.compile(rb'<((?:\w+:)?c)\b[^>]*? r="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?</\1>', re.DOTALL)
_NO_VALUE = re.compile(
    rb"<(\w+:|)c\b([^>]*)(?<!/)>\s*<\1f\b[^>]*(?:/>|>[^<]*</\1f>)\s*(<\1v\s*/>|<\1v></\1v>|)\s*</\1c>"
)


def is_workbook(stream: IO[bytes]) -> bool:
    """Whether the content is a zip archive, whatever the file is called."""
    start = stream.read(4)
    stream.seek(0)
    return start == b"PK\x03\x04"


def workbook_rows(stream: IO[bytes], path: str, name: str | None, notes: list[str]) -> Iterator[Row]:
    """Every row of the named sheet, or of the only sheet that holds a table."""
    calamine = import_extra("python_calamine", "xlsx")
    with _reading(path), calamine.CalamineWorkbook.from_filelike(_mended(stream, path, notes)) as book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        titles = [sheet.name for sheet in sheets]
        visible = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]
        wanted = visible or titles if name is None else [_named(titles, str(name), path)]
        chosen = _only(list(map(book.get_sheet_by_name, wanted)), path)
    if len(titles) > 1:
        notes.append(f"Read the sheet {quoted(chosen.name)}.")
    return _rows(chosen, path, notes)


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # A panic in calamine is no Exception.
        raise InputError(
            f"{path} is damaged or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from None


def _mended(stream: IO[bytes], path: str, notes: list[str]) -> IO[bytes]:
    """The workbook, unpacked, with text in the cells that calamine would give as empty."""
    mended = io.BytesIO()
    with zipfile.ZipFile(stream) as archive, zipfile.ZipFile(mended, "w") as copy:
        size = sum(member.file_size for member in archive.infolist())
        check("file_bytes", size, f"The unpacked size of {path} in bytes")
        if not any(map(_SHEET.fullmatch, archive.namelist())):
            raise ValueError
        for name in dict.fromkeys(archive.namelist()):
            xml = archive.read(name)
            if _SHEET.fullmatch(name):
                xml = _compact(xml, path, notes).replace(b' t="e"', b' t="str"')  # errors such as #N/A
                xml = _NO_VALUE.sub(_marked, xml) if re.search(rb"[<:]f[ >/]", xml) else xml
            copy.writestr(name, xml)
    mended.seek(0)
    return mended


def _marked(cell: re.Match[bytes]) -> bytes:
    prefix, attributes, value = cell.groups()
    if value and b't="str"' in attributes:
        return cell[0]  # Its saved value is the empty text.
    attributes = re.sub(rb' t="\w+"', b"", attributes)
    value = b"<%bv>%b</%bv>" % (prefix, UNSAVED.encode(), prefix)
    return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)


def _compact(xml: bytes, path: str, notes: list[str]) -> bytes:
    """The sheet without cells far to the right of its table. calamine holds the whole rectangle around them."""
    if not re.search(rb' r="(?:[A-Z]{2}|[A-Z]\d{6})', xml):
        return xml
    lowest = {_column(cell[2]): int(cell[3]) for cell in _FILLED.finditer(xml)} or {0: 0}
    edge = max(lowest)
    if edge * max(lowest.values()) > 1_000_000:
        edge = next((left for left, right in pairwise(sorted(lowest)) if right - left > 26), edge)
    if edge < max(lowest):
        notes.append("Stray cells far to the right of a table were passed over.")
        xml = _FILLED.sub(lambda cell: cell[0] if _column(cell[2]) <= edge else b"", xml)
    rows = max(row for column, row in lowest.items() if column <= edge)
    what = f"A sheet of {path} reaches row {rows:,} and column {edge:,}. At 10 bytes a cell, its size"
    check("file_bytes", 10 * rows * edge, what)
    return xml


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _rows(sheet: Any, path: str, notes: list[str]) -> Iterator[Row]:
    """A cell that is merged downward gives its value to each of its rows that has other cells."""
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]
    merges = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        merges[top].append((column, bottom))
    above: list[tuple[int, int, str]] = []
    repeats = unsaved = 0
    with _reading(path):
        for index, values in enumerate(sheet.iter_rows()):
            if values.count("") == len(values):
                yield Row(index + 1, [])
                continue
            cells = margin + [value.strip() if type(value) is str else _text(value) for value in values]
            above = [merge for merge in above if merge[1] >= index]
            for column, _, text in above:
                cells[column] = Merged(text) if isinstance(text, Stored) else text
            repeats += len(above)
            unsaved += cells.count(UNSAVED)
            above += [(c, bottom, cells[c]) for c, bottom in merges.get(index, ()) if c < len(cells)]
            yield Row(index + 1, cells)
    counts = {"Cells filled from a merged cell above": repeats, "Formulas with no saved value": unsaved}
    notes += [f"{what}: {count:,}." for what, count in counts.items() if count]


def _text(value: Any) -> str:
    return Stored(str(value).removesuffix(".0")) if type(value) is float else as_text(value)


def _named(titles: list[str], name: str, path: str) -> str:
    for same in (str, key):
        for title in titles:
            if same(title) == same(name):
                return title
    if name in map(str, range(1, len(titles) + 1)):
        return titles[int(name) - 1]
    raise InputError(f"{path} has no sheet {quoted(name)}. Its sheets are {', '.join(map(quoted, titles))}.")


def _only(sheets: list[Any], path: str) -> Any:
    if not sheets:
        raise InputError(f"{path} has no sheet of cells.")
    heads = [[row.cells for row in islice(_rows(sheet, path, []), 200) if any(row.cells)] for sheet in sheets]
    filled = [sheet for sheet, head in zip(sheets, heads, strict=True) if head]
    tables = [
        sheet
        for sheet, head in zip(sheets, heads, strict=True)
        if sum(any(map(kind_of, cells)) for cells in head) >= max(1, len(head) / 2)
    ]
    choices = tables or filled or sheets[:1]
    if len(choices) > 1:
        titles = ", ".join(quoted(sheet.name) for sheet in choices)
        raise InputError(f"{path} has several sheets of data: {titles}. Choose one with --sheet.")
    return choices[0]
