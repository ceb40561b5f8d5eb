"""Tables that continue: down over pages, and across in parts that repeat the first column."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from symbolic_queues.latex.page import Page, breakable, wrapped
from symbolic_queues.latex.widths import math_width, text_width
from symbolic_queues.notation import printing
from symbolic_queues.reports.report import Cell, Result

_DECIMAL = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d{1,9})?")
_MARKS = {"estimated": r"\dagger", "simulated": r"\ddagger"}
_LEGEND = {r"\dagger": "estimated, not proved", r"\ddagger": "simulated", r"\ast": "best"}
_BEST = r"\ast"
_GAP = 1.2
_SHORT = 24
"""The most rows of a table that is kept on one page."""
_LONGEST_TEXT = 150.0
_LONGEST_RATIO = 12.0


@dataclass(frozen=True)
class Box:
    """A cell as LaTeX. Only text can be set narrower than its width."""

    latex: str
    width: float
    is_text: bool = False


def math(latex: str) -> Box:
    style = r"\displaystyle " * any(tall in latex for tall in (r"\frac", r"\sum", r"\int"))
    return Box(f"${style}{latex}$", math_width(latex))


class Cells:
    """Turns results into cells. What is too large for a cell is named there, and shown by `finish`."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.marks: set[str] = set()
        self._numbers: dict[str, Result] = {}
        self._texts: list[str] = []

    def formula(self, result: Result, room: float) -> str:
        breaker = self.page.breaker
        if result.number is None:
            expr = breaker.admit(result.formula)
            return breaker.whole(expr, room) or printing.latex(breaker.name(expr))
        latex = printing.number_latex(str(result.number))
        mark = _MARKS.get(result.number.status)
        if math_width(latex) + 0.8 * bool(mark) > room:
            name = printing.symbol_latex(breaker.fresh())
            self._numbers[name] = Result(result.number)
            return name
        return self.marked(latex, mark) if mark else latex

    def marked(self, latex: str, mark: str) -> str:
        self.marks.add(mark)
        return rf"{latex}\,{{}}^{{{mark}}}"

    def box(self, cell: Cell | Box, room: float) -> Box:
        if isinstance(cell, Box):
            return cell
        if isinstance(cell, Result):
            ratio = cell.number is None and cell.formula is not None and cell.formula.is_Rational
            if ratio and (slashed := math(printing.text(cell.formula))).width <= min(room, _LONGEST_RATIO):
                return slashed
            return math(self.formula(cell, room))
        if _DECIMAL.fullmatch(cell) and (number := math(printing.number_latex(cell))).width <= room:
            return number
        if text_width(cell) > _LONGEST_TEXT:
            self._texts.append(cell)
            cell = f"see ({len(self._texts)}) below"
        # After the end of a row, TeX would take a bracket or a star for an option.
        return Box("{}" * cell.lstrip().startswith(tuple("[(*")) + breakable(cell), text_width(cell), True)

    @property
    def legend(self) -> str:
        return r"\quad ".join(
            f"${{}}^{{{mark}}}${words}" for mark, words in _LEGEND.items() if mark in self.marks
        )

    def finish(self) -> None:
        if self.marks:
            self.page.add(rf"{{\centering\footnotesize {self.legend}\par}}\medskip")
        self.page.definitions(r"\noindent Here")
        for name, result in self._numbers.items():
            self.page.equation(name, result)
        for n, text in enumerate(self._texts, 1):
            self.page.text(f"({n}) {text}")


def add_table(
    page: Page,
    columns: Sequence[str | Box],
    rows: Sequence[Sequence[Cell | Box]],
    best: Collection[tuple[int, int]] = (),
) -> None:
    """`best` holds the row and column of each cell that gets a star."""
    cells, room = Cells(page), page.width - 2 * _GAP - 1.5 * bool(best)
    first = [cells.box(cell, room * 0.45) for cell in (columns[0], *(row[0] for row in rows))]
    first_width = min(max(box.width for box in first), room * (0.45 if len(columns) > 1 else 1))
    grid = [first] + [
        [cells.box(cell, room - first_width) for cell in (columns[i], *(row[i] for row in rows))]
        for i in range(1, len(columns))
    ]
    for n, i in best:
        box = grid[i][n + 1]
        grid[i][n + 1] = Box(f"{box.latex}${cells.marked('', _BEST)}$", box.width + 0.7, box.is_text)
    widths = [first_width + 0.7 * bool(best)]
    for column in grid[1:]:
        rigid = max((box.width for box in column if not box.is_text), default=0)
        widths.append(max(rigid, min(max(box.width for box in column), room - first_width, room / 2)))
    parts = [[0]]
    for i in range(1, len(grid)):
        if len(parts[-1]) > 1 and sum(widths[j] + _GAP for j in (*parts[-1], i)) > page.width:
            parts.append([0])
        parts[-1].append(i)
    for n, part in enumerate(parts):
        if n:
            page.prose(r"\emph{The table continues, with further columns.}\nopagebreak")
        _add_part(page, [grid[i] for i in part], [widths[i] for i in part])
    cells.finish()


def _add_part(page: Page, grid: list[list[Box]], widths: list[float]) -> None:
    folded = [any(box.width > width for box in column) for column, width in zip(grid, widths, strict=True)]
    layout = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{width:.1f}em}}" if fold else "l"
        for fold, width in zip(folded, widths, strict=True)
    )
    lines = [" & ".join(box.latex for box in row) for row in zip(*grid, strict=True)]
    tall = [r"\displaystyle" in line for line in lines]
    head, *body = (
        wrapped(x) + r" \\" + r" \addlinespace" * high for x, high in zip(lines, tall, strict=True)
    )
    size = sum(
        3 * high
        + max(
            box.width // width + 1 if box.width > width else 1 for box, width in zip(row, widths, strict=True)
        )
        for high, row in zip(tall, zip(*grid, strict=True), strict=True)
    )
    page.packages |= {"booktabs", *["array"] * any(folded)}
    top = [r"\toprule", head, r"\midrule"]
    if size <= _SHORT:
        source = [r"\begin{center}", rf"\begin{{tabular}}{{{layout}}}", *top, *body, r"\bottomrule"]
        source += [r"\end{tabular}", r"\end{center}"]
    else:
        page.packages.add("longtable")
        # The heading is set before the rows are seen, so it fixes the widths: one run of TeX is enough.
        fixed = (
            column[0].latex if fold else rf"\makebox[{width:.1f}em][l]{{{column[0].latex}}}"
            for column, width, fold in zip(grid, widths, folded, strict=True)
        )
        top[1] = wrapped(" & ".join(fixed)) + r" \\"
        source = [rf"\begin{{longtable}}{{{layout}}}", *top, r"\endhead", r"\bottomrule", r"\endfoot", *body]
        source.append(r"\end{longtable}")
    page.add("\n".join(source))
