"""Any report as LaTeX."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import sympy as sp

from symbolic_queues.inventory import CostTable
from symbolic_queues.latex.facts import typeset_facts
from symbolic_queues.latex.matrices import add_matrix
from symbolic_queues.latex.page import Page, breakable, wrapped
from symbolic_queues.latex.store_steps import add_steps
from symbolic_queues.latex.tables import add_table
from symbolic_queues.latex.widths import text_width
from symbolic_queues.notation import printing
from symbolic_queues.queues import Queue
from symbolic_queues.reports.report import Cell, Report, Request, Result, Table

_LABEL = 8.0


def as_latex(report: Report, page: Page, derive: Queue | CostTable | None, request: Request) -> str:
    """`derive` is a model whose derivation goes between the description and the results."""
    spell = _with_greek if "model" in report.data else str
    lines = [(label, spell(text)) for label, text in report.description]
    notes = report.all_notes
    if derive is None:
        _add_description(page, lines)
    else:
        page.breaker.in_place = True
        _add_description(
            page, lines, typeset_facts(page, derive if isinstance(derive, Queue) else derive.store)
        )
        add_steps(page, derive, request)
        page.heading("Results")
        notes = [note for note in notes if note not in report.legend]  # The derivation has typeset it.
    for table in report.tables:
        _add_table(page, table)
    statuses = {result.number.status for result in report.results if result.number is not None}
    if "certified" in statuses:
        which = "Every computed value" if len(statuses) == 1 else "Every computed value without a mark"
        page.prose(rf"{which} is certified: its digits are proved, and correctly rounded.\smallskip")
    for text in filter(None, (report.conclusion, *(f"Note: {note}" for note in notes))):
        page.text(text)
    return page.source(breakable(report.title))


def _with_greek(text: str) -> str:
    """A symbol such as rho as its letter. A law or a keyword of the same name stays a word."""

    def letter(found: re.Match[str]) -> str:
        name = found[0]
        if name not in printing.GREEK or name.startswith("var"):
            return name
        case = "CAPITAL" if name[0].isupper() else "SMALL"
        return unicodedata.lookup(f"GREEK {case} LETTER {name.replace('ambda', 'amda')}")

    return re.sub(r"\b[A-Za-z]+\b(?![=(])", letter, text)


def _add_description(
    page: Page, description: Sequence[tuple[str, str]], typeset: Mapping[str, str] = {}
) -> None:
    """A list and not a table, so that a long law can run over a page. `typeset` has LaTeX for some labels."""
    if description:
        margin = min(_LABEL, max(text_width(label) for label, _ in description)) + 1
        shape = (
            rf"\leftmargin={margin:.1f}em \labelwidth={margin - 0.5:.1f}em \labelsep=0.5em "
            rf"\itemsep={2 * bool(typeset)}pt \parsep=0pt"
        )
        lines = [rf"\begin{{list}}{{}}{{{shape}}}\raggedright"]
        for label, text in description:
            name = rf"\emph{{{breakable(label)}}}"
            start = rf"\item[{{{name}}}\hfill]" if text_width(label) <= _LABEL else rf"\item {name}:"
            lines.append(wrapped(f"{start} {typeset.get(label) or breakable(text)}"))
        page.add("\n".join([*lines, r"\end{list}"]))


def _words(name: str) -> str:
    return name.replace("_", " ")


def _label(table: Table, row: list[Cell], column: int) -> str:
    heading = _words(table.columns[column])
    if not isinstance(row[0], str):
        return heading
    return _words(row[0]) if heading == "value" else f"{heading} ({_words(table.columns[0])} {row[0]})"


def _left(page: Page, label: str, share: float = 0.45) -> str:
    """A label as the left side of an equation, or if it is long as a line above it."""
    if text_width(label) <= page.width * share:
        return rf"\text{{{printing.escape(label)}}}"
    page.add(wrapped(rf"\noindent {breakable(label)}:"))
    return ""


def _whole(cell: Cell) -> Cell:
    """Among formulas, a value that is proved to be a small whole number needs no decimals."""
    number = cell.number if isinstance(cell, Result) else None
    if (
        number is not None
        and number.status == "certified"
        and abs(number.value) < 1000
        and number.lower == number.upper == int(number.value)
    ):
        return Result(formula=sp.Integer(int(number.value)))
    return cell


def _add_table(page: Page, table: Table) -> None:
    if table.title:
        page.add(wrapped(rf"{{\raggedright\noindent\textbf{{{breakable(table.title)}}}\par}}\nopagebreak"))
    spans = {
        name: range(start, start + shape[0] * shape[1]) for name, (start, shape) in table.matrices.items()
    }
    rows = {n: row for n, row in enumerate(table.rows) if not any(n in span for span in spans.values())}
    if any(isinstance(cell, Result) and cell.number is None for row in rows.values() for cell in row):
        rows = {n: [_whole(cell) for cell in row] for n, row in rows.items()}
    # A list of formulas reads better as equations than as a table.
    listed = table.columns[1:] == ["value"] and all(
        isinstance(row[1], Result) and row[1].number is None for row in rows.values()
    )

    def too_wide(cell: Cell) -> bool:
        return page.breaker.in_place and isinstance(cell, Result) and not page.holds(cell)

    results = [cell for row in rows.values() for cell in row if isinstance(cell, Result)]
    listed = listed or (bool(results) and all(map(too_wide, results)))
    if not listed and (rows or not spans):
        named = table.columns[0] in ("measure", "quantity")
        cells = [
            [
                _words(row[0]) if named and isinstance(row[0], str) else row[0],
                *("see below" if too_wide(cell) else cell for cell in row[1:]),
            ]
            for row in rows.values()
        ]
        best = [(k, 0) for k, n in enumerate(rows) if n in table.marked]
        add_table(page, [_words(name) for name in table.columns], cells, best)
    for row in rows.values():
        for i, cell in enumerate(row):
            if (
                isinstance(cell, Result)
                and cell.formula is not None
                and (listed or cell.number is not None or too_wide(cell))
            ):
                page.equation(_left(page, _label(table, row, i)), cell.formula)
            if isinstance(cell, Result) and cell.number is not None:
                page.bounds(f"The {_label(table, row, i)}", cell.number)
    for name, span in spans.items():
        results = [cell for n in span if isinstance(cell := table.rows[n][-1], Result)]
        _add_matrix(page, _left(page, _words(name), 0), table.matrices[name][1], results)


def _add_matrix(page: Page, left: str, shape: Sequence[int], results: Sequence[Result]) -> None:
    """Formulas where there are some, and otherwise values."""
    shown = [result if result.formula is None else Result(formula=result.formula) for result in results]
    add_matrix(page, left, shape, lambda places: [shown[i * shape[1] + j] for i, j in places])
