"""The one document that the scripts write into."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sympy as sp

from symbolic_queues import Measure, Number
from symbolic_queues.errors import import_extra
from symbolic_queues.latex.objects import add_item
from symbolic_queues.latex.page import Page
from symbolic_queues.latex.tables import Box, add_table
from symbolic_queues.latex.widths import math_width
from symbolic_queues.notation.printing import latex, number_latex
from symbolic_queues.reports.files import write_text
from symbolic_queues.reports.report import Request, Result

_PREAMBLE = r"""\title{Queues with balking and an inventory problem:\\ derivations that check themselves}
\author{symbolic-queues}
\date{}
\clubpenalty=10000 \widowpenalty=10000 \raggedbottom"""
_STYLE = {
    "font.family": "cmr10",
    "mathtext.fontset": "cm",
    "axes.formatter.use_mathtext": True,
    "font.size": 10,
}


class Document:
    def __init__(self, folder: Path) -> None:
        self._matplotlib = import_extra("matplotlib", "plot")
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._page, self._figures = folder, Page(standalone=True), 0
        self._page.add(r"\maketitle")
        self.text(
            r"""Theorem and equation numbers are those of E.~L. Bradley, Jr., \emph{Queues with Balking and
            Their Application to an Inventory Problem}, PhD dissertation, University of Florida, 1969. Every
            result below was computed by the package when this document was built, and then compared with a
            second computation, which is named under it. A value is certified, with every digit proved, unless
            it is marked as estimated."""
        )
        self.text(
            r"""\medskip\par\noindent Throughout, a gap between arrivals is $u$, with distribution $F$ and
            transform $\phi(s) = \mathrm{E}\,e^{-su}$. Exponential service has rate $\lambda$. At most
            $N = K - 1$ customers are present, so the $K$th balks, and $\mu_{KK}$ is the mean number of
            arrivals from one balk to the next. The coefficient of $z^n$ is written $[z^n]$."""
        )
        self._page.add(r"\setcounter{tocdepth}{1}\tableofcontents\clearpage")

    def section(self, title: str, new_page: bool = False) -> None:
        self._page.add(r"\clearpage" * new_page + rf"\section{{{title}}}")

    def topic(self, title: str) -> None:
        self._page.heading(rf"\boldmath {title}")

    def text(self, source: str, *values) -> None:
        """LaTeX, in which each @ stands for the next value: a number, or a short formula."""
        first, *rest = source.split("@")
        for value, after in zip(values, rest, strict=True):
            if isinstance(value, Number):
                first += f"${number_latex(str(value))}${f' ({value.status})' * (value.status != 'certified')}"
            else:
                first += f"${latex(sp.S(value))}$"
            first += after
        self._page.prose(first)

    def show(self, left: str, item, digits: int | None = None, exact: bool = False) -> None:
        """A formula or a matrix, or with `digits` a value, or with `exact` as well both."""
        add_item(self._page, left, item, Request(digits or 15, exact, symbolic=True), digits is None)

    def checked(self, how: str, *values) -> None:
        self.text(rf"\emph{{Checked}} {how}\medskip", *values)

    def table(self, columns: list[str], rows: list[list], best=()) -> None:
        """Headings are LaTeX, with \\\\ between lines. A cell is text, a number or an exact measure."""

        def cell(value):
            if isinstance(value, Measure | sp.Expr):
                return Result(formula=value.exact() if isinstance(value, Measure) else value)
            return Result(value) if isinstance(value, Number) else str(value)

        widths = (max(math_width(line.replace("$", "")) for line in name.split(r"\\")) for name in columns)
        headings = [
            Box(rf"\shortstack[l]{{{name}}}" if r"\\" in name else name, width)
            for name, width in zip(columns, widths, strict=True)
        ]
        add_table(self._page, headings, [[cell(value) for value in row] for row in rows], best)

    @contextmanager
    def figure(self, caption: str, panels: int = 1) -> Iterator[list]:
        """Axes to draw on, one above the other."""
        self._figures += 1
        name = f"figure-{self._figures}.pdf"
        with self._matplotlib.rc_context(_STYLE):
            figure = import_extra("matplotlib.figure", "plot").Figure(
                (5.8, 0.6 + 2 * panels), layout="constrained"
            )
            axes = list(figure.subplots(panels, squeeze=False)[:, 0])
            for each in axes:
                each.spines[["top", "right"]].set_visible(False)
            yield axes
            figure.savefig(self._folder / name)
        self._page.packages.add("graphicx")
        picture = rf"\centering\includegraphics{{{name}}}\par\small Figure {self._figures}. {caption}"
        self._page.add(
            rf"\begin{{center}}\begin{{minipage}}{{\linewidth}}{picture}\end{{minipage}}\end{{center}}"
        )

    def write(self) -> Path:
        path = self._folder / "derivations.tex"
        write_text(path, self._page.source(preamble=_PREAMBLE))
        return path
