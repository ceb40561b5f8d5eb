"""Rows of a text file: which character separates its cells, and the cells of each line."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from symbolic_queues.data.cells import CLOCK, CTIME, DATE, LABEL, Row, key, kind_of, quoted
from symbolic_queues.data.numbers import split_unit
from symbolic_queues.data.units import unit_named
from symbolic_queues.errors import InputError
from symbolic_queues.limits import check, limit

# Delimiters that are not one character.
SPACES = " "
ALIGNED = "  "
NONE = ""

_NAMED = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": SPACES,
    "none": NONE,
}
_WORD = re.compile(
    rf'"([^"]*)"(?![^ \t])|((?:{DATE}(?:(?:t|,? ){CLOCK})?|{CLOCK})(?![^ \t])'
    r"|\w{1,40}\([^()]{0,999}\)(?![^ \t])|[^ \t]+)",
    re.IGNORECASE,
)
_WITH_COMMA = re.compile(
    r"[-+]?\d+(?:[.\xa0\u202f]\d{3})*,\d+(?:e[-+]?\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d+)?"
    rf"|{DATE}(?:(?:t|,? ){CLOCK})?|{CLOCK}|\w+\([^()]*\)",
    re.IGNORECASE,
)
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n?', re.IGNORECASE)
_DECORATION = re.compile(r"```\w*\s*|\|? ?:?-{3,}:? ?(?:[| +]+:?-{3,}:? ?)*\|?\s*|\x1a")


def text_rows(
    text: io.TextIOWrapper,
    path: str,
    delimiter: str | None,
    expected: set[str],
    decimal: str | None,
    wide: bool = False,
) -> tuple[Iterator[Row], str]:
    """Every row of the file, empty ones included, and the delimiter that was used. `wide` rules out one column."""
    lines = _lines(text, path)
    head: list[str] = []
    size = filled = 0
    for line in lines:
        head.append(line)
        size += len(line)
        filled += not line.isspace()
        if filled >= 200 or size > 1 << 18:
            break
    if delimiter is not None:
        delimiter = _NAMED.get(delimiter.lower(), delimiter)
        if len(delimiter) > 1 or delimiter in ('"', "\n", "\r"):
            raise InputError(
                f"--delimiter must be one character, tab, space or none, not {quoted(delimiter)}."
            )
    if head and (declared := _DECLARED.fullmatch(head[0])) and declared[1] != '"':
        head[0] = "\n"
        delimiter = declared[1] if delimiter is None else delimiter
    if delimiter is None:
        delimiter = _detect([line.strip(" \n") for line in head if line.strip()], expected, decimal, wide)
    rows = _quoted_rows if delimiter not in (SPACES, ALIGNED, NONE) else _plain_rows
    return rows(chain(head, lines), delimiter, path), delimiter


def _lines(text: io.TextIOWrapper, path: str) -> Iterator[str]:
    longest = limit("expression_length")
    try:
        for number, line in enumerate(iter(partial(text.readline, longest + 1), ""), 1):
            if len(line) > longest:
                check("expression_length", len(line), f"The length so far of row {number} of {path}")
            if "\0" in line or "\ufeff" in line:
                line = line.replace("\0", "").replace("\ufeff", "")
            # Code fences and the rule under a header hold no data.
            yield "\n" if not line or (line[0] in "`|-:\x1a" and _DECORATION.fullmatch(line)) else line
    except UnicodeError:
        raise InputError(f"{path} is not valid {text.encoding}. Name its encoding with --encoding.") from None


def _quoted_rows(lines: Iterable[str], delimiter: str, path: str) -> Iterator[Row]:
    last = ""

    def remembered() -> Iterator[str]:
        nonlocal last
        for last in lines:  # noqa: UP028
            yield last

    # Unless the reader is strict, one stray quote swallows the rows that follow it.
    reader = csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    while True:
        try:
            for cells in reader:
                yield Row(number, [cell.strip() for cell in cells])
                number = reader.line_num + 1
            return
        except csv.Error:
            if len(last) > csv.field_size_limit() and '"' not in last and reader.line_num == number:
                yield Row(number, [cell.strip() for cell in last.split(delimiter)])
            elif (
                reader.line_num == number and last.count('"') % 2 == 0 and (cells := _split(last, delimiter))
            ):
                yield Row(number, cells)
            else:
                raise InputError(
                    f"{path}, row {number}: a quotation mark is not closed within "
                    f"{csv.field_size_limit():,} characters. Close it or remove it."
                ) from None
            number += 1


def _plain_rows(lines: Iterable[str], delimiter: str, path: str) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        yield Row(number, _split(line, delimiter))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == NONE:
        line = line.strip()
        return [line[1:-1].strip() if len(line) > 1 and line[0] == line[-1] == '"' else line]
    if delimiter == ALIGNED:
        return re.split(r"[ \t]{2,}|\t", line.strip())
    if delimiter == SPACES:
        return [inner.strip() or word for inner, word in _WORD.findall(line.strip())]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return []


def _detect(lines: list[str], expected: set[str], decimal: str | None, wide: bool) -> str:
    if not lines:
        return NONE
    hits = {
        delimiter: max(len(expected & set(map(key, _split(line, delimiter)))) for line in lines[:40])
        for delimiter in "\t;|,"
    }
    best = max(hits, key=hits.__getitem__)
    if hits[best] >= 2:
        return best
    # Commas come last, because they also turn up in numbers and in text.
    commas, comma_lines = _usual_width(lines, ",")
    for delimiter in "\t;|":
        width, count = _usual_width(lines, delimiter)
        if width > 1 and (commas == 1 or count >= 0.9 * comma_lines):
            return delimiter
    width, count = _usual_width(lines, SPACES)
    if commas > 1 and ((wide and width == 1) or not _commas_are_in_values(lines, decimal)):
        return ","
    aligned_width, aligned_count = _usual_width(lines, ALIGNED)
    if aligned_width > 1 and aligned_count > count:
        return ALIGNED
    return NONE if width == 1 or _spaces_are_in_values(lines) else SPACES


def _usual_width(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The commonest number of cells in the later lines, past any title, and how many lines have it."""
    widths = [len(_split(line, delimiter)) for line in lines]
    counts = Counter(widths[len(widths) // 2 :])
    width = max(counts, key=lambda width: (counts[width], width))
    return width, widths.count(width)


def _spaces_are_in_values(lines: list[str]) -> bool:
    """Whether lines such as "2.8 s", "1 234" or "Mon Jan 1 08:00:00 2024" hold one value each."""
    last = lines[-1]
    if re.fullmatch(f"{CTIME}|{LABEL}", last, re.IGNORECASE):
        return True
    if kind_of(last) != "number":
        return False
    one_name = len(lines[0].split()) == 1 and not kind_of(lines[0])
    has_unit = unit_named(split_unit(last)[1]) is not None
    return has_unit or (one_name and not _count_rows([line.split()[0] for line in lines[1:]]))


def _commas_are_in_values(lines: list[str], decimal: str | None) -> bool:
    """Whether the commas are those of values such as "2,8" or "Jan 5, 2024"."""
    words = [[word for word in _split(line, SPACES) if "," in word] for line in lines]
    inside = [all(_WITH_COMMA.fullmatch(word) for word in line) for line in words]
    start = next((index for index, line in enumerate(words) if line and inside[index]), None)
    if start is None or not all(inside[start:]):
        return False
    if start and words[start - 1]:
        _, _, after = lines[start - 1].partition(", ")  # "gap, seconds" is one name.
        return unit_named(after) is not None and not any(", " in line for line in lines[start:])
    if decimal == "," or not all(words[start:]) or kind_of(words[start][0]) != "number":
        return True
    if _count_rows([line.partition(",")[0] for line in lines[start:]]):
        return False
    if start or " " in lines[-1]:
        return True
    raise InputError(
        f"{quoted(lines[0])} may be one number or several. "
        "Give --decimal comma for one column, or --delimiter comma for more."
    )


def _count_rows(cells: list[str]) -> bool:
    return len(cells) > 2 and cells == [str(number + 1) for number in range(len(cells))]
