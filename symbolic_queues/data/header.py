"""Where a table starts: the title, the header and the row of units, any of which may be missing."""

import re
from collections import Counter
from dataclasses import dataclass

from symbolic_queues.data.cells import Row, key, kind_of
from symbolic_queues.data.units import unit_named

# What a spoilt value looks like. Taking it for a name would lose a row without a word.
_SPOILT = re.compile(
    r"n/?a|nan|nat|null|none|[-+]?inf(inity)?|#[a-z/0]+[!?]?|[-?]+|\W{0,3}\d.*", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|-|%|units?|pcs|pieces|each|kg|g|l|m|eur|usd|gbp|[€$£]|[ymdhs]{2}[-/.:].*", re.I
)


@dataclass(frozen=True)
class Layout:
    """Positions among the first rows that are not empty."""

    header: int | None
    units: int | None
    start: int


def width_of(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def column_kinds(rows: list[Row]) -> dict[int, str]:
    """The columns in which at least half of the rows hold one kind of value, and that kind."""
    counts = Counter((column, kind_of(cell)) for row in rows for column, cell in enumerate(row.cells) if cell)
    return {column: kind for (column, kind), count in counts.items() if kind and 2 * count >= len(rows)}


def find_layout(rows: list[Row], expected: set[str]) -> Layout:
    """The layout, from the names that the caller expects or else from where the values begin."""
    later = rows[len(rows) // 2 :]
    kinds = column_kinds(later)
    header = _by_names(rows, expected, kinds)
    if header is None:
        header = _by_values(rows, kinds) if kinds else _by_width(rows, later)
    if header is None:
        return Layout(None, None, _first_values(rows, kinds))
    if header + 2 < len(rows) and _is_units(rows[header + 1].cells):
        return Layout(header, header + 1, header + 2)
    if header and _is_units(rows[header].cells) and _are_adjacent_alike(rows[header - 1], rows[header]):
        return Layout(header - 1, header, header + 1)
    return Layout(header, None, header + 1)


def _by_names(rows: list[Row], expected: set[str], kinds: dict[int, str]) -> int | None:
    best, best_score = None, (0, 0)
    for index, row in enumerate(rows[:50]):
        score = len(expected & set(map(key, row.cells))), sum(map(bool, row.cells))
        if not score[0] or (score[0] == 1 and (any(map(kind_of, row.cells)) or not _spans(row, kinds))):
            continue
        if score > best_score or (score == best_score and best == index - 1):
            best, best_score = index, score
    return best


def _spans(row: Row, kinds: dict[int, str]) -> bool:
    """Whether the row reaches over the values. R leaves out the name of its first column."""
    return width_of(row.cells) >= max(kinds, default=0) + (width_of(row.cells) == 1 and len(kinds) > 2)


def _matches(row: Row, kinds: dict[int, str]) -> int:
    return sum(
        column < len(row.cells) and kind_of(row.cells[column]) == kind for column, kind in kinds.items()
    )


def _first_values(rows: list[Row], kinds: dict[int, str]) -> int:
    """The first row that holds every kind of value, or the spoilt rows just above it."""
    matches = [_matches(row, kinds) for row in rows]
    start = matches.index(max(matches))
    while start:
        cells = rows[start - 1].cells
        if cells == ["", *map(str, range(len(cells) - 1))]:
            break  # pandas numbers the columns that have no name.
        if not matches[start - 1] and not all(
            column < len(cells) and _SPOILT.fullmatch(cells[column]) for column in kinds
        ):
            break
        start -= 1
    return start


def _by_values(rows: list[Row], kinds: dict[int, str]) -> int | None:
    start = _first_values(rows, kinds)
    if not start:
        return None
    above, first = rows[start - 1], rows[start]
    if width_of(above.cells) > max(kinds) or width_of(above.cells) >= max(2, width_of(first.cells) - 1):
        return start - 1
    counts_rows = first.cells[0] == "1" and width_of(first.cells) == 2
    return start - 1 if counts_rows and above.number + 1 == first.number else None


def _by_width(rows: list[Row], later: list[Row]) -> int:
    usual = Counter(width_of(row.cells) for row in later).most_common(1)[0][0]
    return next(index for index, row in enumerate(rows) if width_of(row.cells) >= usual)


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return cells != ["-"] and all(unit_named(c) or _UNIT.fullmatch(c) for c in filled)


def _are_adjacent_alike(above: Row, below: Row) -> bool:
    filled = sum(map(bool, above.cells))
    return above.number + 1 == below.number and filled > 1 and filled >= sum(map(bool, below.cells))
