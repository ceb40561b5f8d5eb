"""Results in rows and columns, which print as a table and go to pandas."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, import_extra
from symbolic_queues.measures.measure import Measure
from symbolic_queues.measures.number import STATUSES, Number
from symbolic_queues.notation import printing

_SHOWN_DIGITS = 6
_DOUBLE_DIGITS = 17


@dataclass(frozen=True)
class Table:
    """A cell is a measure, a number, a SymPy expression, text, a truth value or None. `notes` follow the rows."""

    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    notes: Sequence[str] = ()


class Tabular:
    """Gives `str()` and `to_frame()` to a result that defines `_table`."""

    def _table(self) -> Table:
        raise NotImplementedError

    def _shown_table(self) -> Table:
        """The part that is printed."""
        return self._table()

    def __str__(self) -> str:
        table = self._shown_table()
        rows = [[_valued(cell, _SHOWN_DIGITS) for cell in row] for row in table.rows]
        lines = [[name.replace("_", " ") for name in table.columns], *([*map(_text, row)] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        shown = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        marked = sorted(
            {cell.status for row in rows for cell in row if isinstance(cell, Number)} - {"certified"}
        )
        return "\n".join([*shown, *[f"~ is {' or '.join(marked)}, not proved."] * bool(marked), *table.notes])

    def to_frame(self, exact: bool = False) -> Any:
        """A pandas frame of doubles, with the worst `status` in each row. The notes are in `attrs["notes"]`.

        A measure that holds symbols is a SymPy formula. With `exact` all are, and a `Number` stays one.
        """
        pandas, table = import_extra("pandas", "pandas"), self._table()
        rows = [[_valued(cell, None if exact else _DOUBLE_DIGITS) for cell in row] for row in table.rows]
        plain: Callable[[Any], Any] = (lambda cell: cell) if exact else _plain
        frame = pandas.DataFrame([[*map(plain, row)] for row in rows], columns=list(table.columns))
        statuses = [[cell.status for cell in row if isinstance(cell, Number)] for row in rows]
        if any(statuses) and "status" not in frame:
            frame["status"] = [max(row, key=STATUSES.index, default=None) for row in statuses]
        frame.attrs["notes"] = tuple(table.notes)
        return frame


def _valued(cell: Any, digits: int | None) -> Any:
    if not isinstance(cell, Measure):
        return cell
    try:
        return cell.evaluate(digits) if digits else cell.exact()
    except FreeSymbolError:
        return cell.exact()


def _text(cell: Any) -> str:
    if cell is None or isinstance(cell, bool):
        return "yes" if cell else ""
    if isinstance(cell, Number):
        return "~" * (cell.status != "certified") + str(cell)
    return printing.text(cell) if isinstance(cell, sp.Basic) else str(cell)


def _plain(cell: Any) -> Any:
    if isinstance(cell, sp.Expr) and not cell.free_symbols:
        cell = int(cell) if cell.is_Integer else _valued(Measure.of(cell), _DOUBLE_DIGITS)
    return float(cell) if isinstance(cell, Number) else cell
