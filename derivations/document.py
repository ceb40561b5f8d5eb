"""The one document that the scripts write into. It displays a formula only by checking it."""

import ast
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import sympy as sp

from derivations.checks import CheckError, close, require, same
from derivations.formulas import Definition, Scope, parse
from derivations.typesetting import NOTATION, RELATIONS, Typesetter
from symbolic_queues import Measure, Number
from symbolic_queues.errors import import_extra
from symbolic_queues.latex.objects import add_item
from symbolic_queues.latex.page import Page, wrapped
from symbolic_queues.latex.tables import Box, add_table
from symbolic_queues.latex.widths import math_width
from symbolic_queues.notation.printing import latex, number_latex
from symbolic_queues.reports.files import write_text
from symbolic_queues.reports.report import Request, Result

_PREAMBLE = r"""\title{Queues with balking and an inventory problem:\\ derivations that check themselves}
\author{symbolic-queues}
\date{}
\clubpenalty=10000 \widowpenalty=10000 \postdisplaypenalty=10000 \raggedbottom
\makeatletter\@beginparpenalty=10000\makeatother
\newcommand{\checked}[1]{\par\nopagebreak\vspace{-5pt}%
{\raggedleft\scriptsize\itshape #1\par}\penalty0\smallskip}"""
_SPACING = (
    r"\abovedisplayskip=6pt \abovedisplayshortskip=4pt \belowdisplayskip=8pt \belowdisplayshortskip=8pt"
)
_DIGITS = 10
"""Those that must agree where one side comes from doubles."""
_STYLE = {
    "font.family": "cmr10",
    "mathtext.fontset": "cm",
    "axes.formatter.use_mathtext": True,
    "font.size": 10,
}


def _cases(scope: Scope, ranges: dict[str, str]) -> list[Scope]:
    """A range is "low..high" or a list, and may depend on those before it."""
    cases = [scope]
    for name, text in ranges.items():
        low, dots, high = text.partition("..")
        cases = [
            case.having(**{name: value})
            for case in cases
            for value in (range(case(low), case(high) + 1) if dots else map(case, text.split(",")))
        ]
    require(bool(cases), f"the ranges {ranges} hold a case")
    return cases


def _compare(left, relation: type, right) -> bool:
    """Raises unless the relation holds. The result says whether that was shown exactly."""
    inexact = left.has(sp.Float) or right.has(sp.Float)
    if relation is not ast.Eq:
        holds = sp.Rel(left, right, {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}[relation])
        require(holds is sp.true, f"{left} {RELATIONS[relation]} {right}")
    elif inexact:
        close(float(left), right, 10.0**-_DIGITS)
    else:
        same(left, right)
    return not inexact


@contextmanager
def _naming(formula: str, case: Scope, ranges: dict[str, str]) -> Iterator[None]:
    try:
        yield
    except CheckError as error:
        where = "".join(f", {name} = {case[name]}" for name in ranges)
        raise CheckError(f"in {' '.join(formula.split())}{where}: {error}") from None


class Document:
    """Formulas are text in the language of `formulas.py`. Keywords such as K="2..5" are the sizes to check."""

    def __init__(self, folder: Path) -> None:
        self._matplotlib = import_extra("matplotlib", "plot")
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._page, self._figures = folder, Page(standalone=True), 0
        self.scope, self._notation, self._setting = Scope(), dict(NOTATION), ""
        self._page.add(r"\maketitle" + _SPACING)
        self.text(
            r"""This is the mathematics of E.~L. Bradley, Jr., \emph{Queues with Balking and Their Application
            to an Inventory Problem} (PhD dissertation, University of Florida, 1969), redone with SymPy. The
            numbers of results and equations are his. Each result is stated, then derived, and then shown in
            an example that the package \texttt{symbolic-queues} computes."""
        )
        self.text(
            r"""\medskip\par\noindent A display with $:=$ is a definition. Every other display was checked as
            it was typeset, and the small line under it says how far. \emph{Symbolically} means with every
            letter left free. A range means exactly, at each size in it, with the other letters and the law
            of the gaps left free unless the text fixes them. Probabilities and means that the text
            introduces in words are worked out for these checks from dense matrices or by quadrature, and
            never from the formula in question. A decimal is certified unless it is marked as estimated."""
        )
        self.text(
            r"""\medskip\par\noindent Throughout, a gap between arrivals is $u$, with distribution function $F$
            and transform $\phi(s) = \mathrm{E}\,e^{-su}$. Exponential service has the rate $\lambda$. At most
            $K - 1$ customers stay, so whoever would be the $K$th balks, and $\mu_{KK}$ is the mean number of
            arrivals from one balk to the next. The coefficient of $z^n$ is written $[z^n]$, and a condition
            in square brackets is $1$ where it holds and $0$ elsewhere."""
        )
        self._page.add(r"\setcounter{tocdepth}{1}\tableofcontents\clearpage")

    def section(self, title: str, new_page: bool = False) -> None:
        """Names lose their meanings."""
        self.scope, self._notation, self._setting = Scope(), dict(NOTATION), ""
        self._page.add(
            r"\clearpage" * new_page + rf"\section*{{{title}}}\addcontentsline{{toc}}{{section}}{{{title}}}"
        )

    def topic(self, title: str) -> None:
        self._page.heading(rf"\boldmath {title}")

    def derivation(self, source: str, *values) -> None:
        self.text(rf"\smallskip\par\noindent\textbf{{Derivation.}} {source}", *values)

    @contextmanager
    def example(self, source: str, *values) -> Iterator[None]:
        self.text(rf"\smallskip\par\noindent\textbf{{Example.}} {source}", *values)
        with self.aside():
            yield

    @contextmanager
    def aside(self) -> Iterator[None]:
        """What is defined inside is forgotten afterwards."""
        before = Scope(self.scope), dict(self._notation), self._setting
        yield
        self.scope, self._notation, self._setting = before

    def notation(self, **templates: str) -> None:
        self._notation |= templates

    def let(self, **meanings: Callable | sp.Basic | int | None) -> None:
        """Give the meanings that the text has put in words. None makes a name a free symbol again."""
        given = {name: sp.S(x) if isinstance(x, int) else x for name, x in meanings.items()}
        self.scope = Scope({name: x for name, x in (self.scope | given).items() if x is not None})

    def setting(self, words: str) -> None:
        """What the checks from here on take for granted. It is said under each of them."""
        self._setting = words

    def typeset(self, formula: str | ast.expr) -> str:
        return Typesetter(self._notation)(parse(formula) if isinstance(formula, str) else formula)

    def define(self, *formulas: str, number: str = "", again: bool = False) -> None:
        """`again` brings back definitions that have been displayed before."""
        shown = []
        for formula in formulas:
            left, (body,) = parse(formula).left, parse(formula).comparators
            name, *parameters = [node.id for node in ast.walk(left) if isinstance(node, ast.Name)]
            self.let(**{name: Definition(parameters, body)})
            shown.append(f"{self.typeset(left)} := {self.typeset(body)}")
        if not again:
            self._display(r", \qquad ".join(shown), number)
            self._page.attach(r"\par\penalty0")

    def step(self, formula: str, number: str = "", **ranges: str) -> None:
        """A chain such as a == b <= c, each link of which is checked in every case."""
        tree, exact = parse(formula), True
        sides = [tree.left, *tree.comparators]
        for case in _cases(self.scope, ranges):
            with _naming(formula, case, ranges):
                values = [case.settled(case(side)) for side in sides]
                for op, (left, right) in zip(tree.ops, pairwise(values), strict=True):
                    exact &= _compare(left, type(op), right)
        first, *rest = map(self.typeset, sides)
        links = [f"{RELATIONS[type(op)]} {side}" for op, side in zip(tree.ops, rest, strict=True)]
        room = self._page.width - 4 * bool(number)
        if math_width(line := " ".join([first, *links])) > room:
            if math_width(first) + max(map(math_width, links)) > room:
                first, links = "", [first, *(rf"\quad {link}" for link in links)]
            rows = r" \\ &".join(links)
            line = rf"\begin{{aligned}} {first} &{rows} \end{{aligned}}"
        self._display(line, number)
        self._note(ranges, exact)

    def matrix(self, left: str, entries: str, number: str = "", **ranges: str) -> None:
        """One row to a line, with ; between entries. What follows ... is counted from the far end."""

        def places(items: list) -> list[int]:
            gap = items.index("...") if "..." in items else len(items)
            return [i if i < gap else i - len(items) for i in range(len(items))]

        lines = [line.strip() for line in entries.strip().splitlines()]
        rows = [[entry.strip() for entry in line.split(";")] for line in lines]
        for case in _cases(self.scope, ranges):
            true = case.settled(case(left))
            for size, items in zip(true.shape, (lines, rows[0]), strict=True):
                fits = size >= len(items) - 1 if "..." in items else size == len(items)
                require(fits, f"{left} has the shape that is shown")
            for i, row in zip(places(lines), rows, strict=True):
                for j, entry in zip(places(row), row, strict=True):
                    if entry != "...":
                        with _naming(f"{left}[{i}, {j}] == {entry}", case, ranges):
                            same(true[i, j], case.settled(case(entry)))
        dots = [r"\ddots" if entry == "..." else r"\vdots" for entry in rows[0]]
        shown = (
            dots if row == ["..."] else [r"\cdots" if x == "..." else self.typeset(x) for x in row]
            for row in rows
        )
        body = r" \\ ".join(" & ".join(row) for row in shown)
        self._display(rf"{self.typeset(left)} = \begin{{pmatrix}} {body} \end{{pmatrix}}", number)
        self._note(ranges)

    def show(self, left: str, item, digits: int | None = None, exact: bool = False, **ranges: str) -> None:
        """A result of the package, which must equal `left`: its formula, or with `digits` its value, or both."""
        proved = digits is None or exact
        formula = item.exact() if proved else None
        for case in _cases(self.scope, ranges):
            with _naming(f"{left} == the package's result", case, ranges):
                true = case.settled(case(left))
                if formula is not None:
                    proved &= _compare(case.settled(formula), ast.Eq, true)
                if digits:
                    close(item, true, 10.0**-_DIGITS)
        request = Request(digits or 15, exact, symbolic=True)
        add_item(self._page, self.typeset(left), item if digits else formula, request, digits is None)
        self._note(ranges, proved, "the package's result, ", "exactly")

    def compare(
        self, index: str, values: str, columns: dict[str, Callable], digits: int | None = None
    ) -> None:
        """A table of the package's results for each value of the index. Each must equal its heading."""
        rows, exact = [], digits is None
        for case in _cases(self.scope, {index: values}):
            rows.append([case[index]])
            for heading, compute in columns.items():
                item = compute(case[index])
                with _naming(f"{heading} == the package's result", case, {index: values}):
                    true = case.settled(case(heading))
                    if digits:
                        close(item, true, 10.0**-_DIGITS)
                        item = item.evaluate(digits)
                    else:
                        item = item.exact() if isinstance(item, Measure) else item
                        exact &= _compare(case.settled(item), ast.Eq, true)
                rows[-1].append(item)
        small = Typesetter(self._notation, small=True)
        self.table([f"${small(parse(heading))}$" for heading in (index, *columns)], rows)
        self._note({}, exact, "the package's results, each ", "exactly")

    def _display(self, latex: str, number: str) -> None:
        tag = rf" \tag{{{number}}}" * bool(number)
        self._page.attach(wrapped(rf"\begin{{equation*}} {latex}{tag} \end{{equation*}}"))

    def _note(
        self, ranges: dict[str, str], exact: bool = True, lead: str = "", free: str = "symbolically"
    ) -> None:
        small, parts = Typesetter(self._notation, small=True), []
        for name, text in ranges.items():
            low, dots, high = text.partition("..")
            if dots:
                parts.append("$" + small(parse(f"{low} <= {name} <= {high}")) + "$")
            else:
                parts.append(
                    f"${self.typeset(name)} = {', '.join(small(parse(x)) for x in text.split(','))}$"
                )
        how = [f"to {_DIGITS} digits"] if not exact else [free] * (not ranges and not self._setting)
        words = ["checked", *how, self._setting, "for " * bool(parts) + "; ".join(parts)]
        self._page.attach(wrapped(rf"\checked{{{lead}{' '.join(filter(None, words))}}}"))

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

    def checked(self, how: str) -> None:
        """For a table or a figure, whose cells the script has just checked."""
        self._page.attach(wrapped(rf"\checked{{checked {how}}}"))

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
