"""LaTeX source as it grows: paragraphs and displays, then a fragment or a whole document."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import sympy as sp

from symbolic_queues.latex.breaking import Breaker, digit_groups
from symbolic_queues.latex.widths import math_width, text_width
from symbolic_queues.measures import Number
from symbolic_queues.notation import printing
from symbolic_queues.reports.report import Result

FRAGMENT_WIDTH = 32.0
"""Ems in a line of the article class, at any of its three sizes."""
DOCUMENT_WIDTH = 41.0
_INDENT = 5.0
_PARAGRAPH = 40_000
"""Characters of source in one paragraph, all of which TeX holds in memory."""
_FLOW = r"\leftskip=3em \lineskiplimit=3pt \lineskip=4pt \binoppenalty=10000 \relpenalty=10000"
_LOOSE = r"\tolerance=3000 \emergencystretch=5em \binoppenalty=9000"
_WORD = 9.0
"""Ems in the longest word that is kept whole."""


def breakable(text: str) -> str:
    """Users' text, escaped. A long word may break anywhere."""

    def word(letters: str) -> str:
        if text_width(letters) <= _WORD:
            return printing.escape(letters)
        parts = re.findall(r"[!-~]{1,6}|.[\u0300-\u036f]*", letters)
        return "\\allowbreak%\n".join(f"{{{printing.escape(part)}}}" for part in parts)

    return " ".join(map(word, text.split()))


def _paragraphs(pieces: Iterable[str]) -> Iterator[list[str]]:
    paragraph: list[str] = []
    size = 0
    for piece in pieces:
        if size > _PARAGRAPH:
            yield paragraph
            paragraph, size = [], 0
        paragraph.append(piece)
        size += len(piece) + 12
    yield paragraph


def wrapped(source: str) -> str:
    """The same source in short lines: TeX cannot read a very long one."""
    lines = (
        textwrap.fill(x, 110, break_long_words=False, break_on_hyphens=False) for x in source.split("\n")
    )
    return "\n".join(lines)


class Page:
    """`width` is the length of a line in ems."""

    def __init__(self, standalone: bool = False, width: float | None = None) -> None:
        self.standalone = standalone
        self.width = min(width or DOCUMENT_WIDTH, DOCUMENT_WIDTH) if standalone else width or FRAGMENT_WIDTH
        self.breaker = Breaker(self.width - _INDENT)
        self.packages = {"amsmath"}
        self._blocks: list[str] = []
        self._prose_end: int | None = None
        self.stated: dict[sp.Basic, sp.Basic] = {}
        """What the page has said of parts of formulas: that a condition holds, or that a letter stands for one."""

    def add(self, source: str) -> None:
        """LaTeX that starts a paragraph."""
        self._blocks.append("\n" * bool(self._blocks) + source)

    def attach(self, source: str) -> None:
        """LaTeX that continues a paragraph."""
        self._blocks.append(source)

    def heading(self, source: str) -> None:
        self.add(rf"\subsection*{{{source}}}")

    def prose(self, source: str, continues: bool = False) -> None:
        """A paragraph that is already LaTeX. With `continues` it joins one that has just been written."""
        words = " ".join(source.split())
        if continues and self._prose_end == len(self._blocks):
            self.attach(wrapped(words))
        else:
            self.add(wrapped(rf"\noindent {words}"))
        self._prose_end = len(self._blocks)

    def amend(self, old: str, new: str) -> bool:
        """Change a word of the prose that has just been written, if it is there."""
        found = self._prose_end == len(self._blocks) and old in self._blocks[-1]
        if found:
            self._blocks[-1] = self._blocks[-1].replace(old, new, 1)
        return found

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """What was written inside is taken back if that ends in an error."""
        count = len(self._blocks)
        try:
            yield
        except Exception:
            del self._blocks[count:]
            raise

    def text(self, text: str) -> None:
        """A paragraph of plain text, whoever wrote it."""
        for words in _paragraphs(re.findall(r"\S{1,2000}", text)):
            self.add(wrapped(rf"{{\raggedright\noindent {breakable(' '.join(words))}\par}}\smallskip"))

    def number(self, value: str) -> list[str]:
        latex = printing.number_latex(value)
        return [latex] if math_width(latex) <= self.breaker.room else digit_groups(value)

    def display(self, pieces: list[str]) -> None:
        """One centred line if the pieces fit on it, and otherwise as many lines as TeX needs."""
        if len(pieces) < 200 and math_width(line := " ".join(pieces)) <= self.width:
            self.attach(wrapped(rf"\[ {line} \]"))
            return
        lines = [r"\begin{flushleft}", _FLOW]
        for n, paragraph in enumerate(_paragraphs(pieces)):
            start = r"\par$\displaystyle {}" if n else r"\hspace*{-2em}$\displaystyle "
            lines.append(wrapped(start + r" \allowbreak ".join(paragraph) + "$"))
        self.attach("\n".join([*lines, r"\end{flushleft}"]))

    def holds(self, result: Result) -> bool:
        """Whether a cell of a table has room for it."""
        narrow = result.number is not None or self.breaker.whole(result.formula, self.width * 0.7)
        return bool(narrow)

    def equation(self, left: str, value: Result | sp.Basic) -> None:
        """left = formula ≈ number, with what is missing left out. `left` is LaTeX, and may be empty."""
        result = value if isinstance(value, Result) else Result(formula=value)
        number, formula = result.number, result.formula
        if formula is not None and self.stated:
            formula = formula.xreplace(self.stated)
        if self.breaker.in_place and isinstance(formula, sp.Piecewise) and not self.breaker.whole(formula):
            for value, condition in formula.args:
                words = r"\text{otherwise}" if condition is sp.true else r"\text{for } "
                first, *rest = [""] if condition is sp.true else self.breaker.pieces(condition)
                if len(rest) < 3 and math_width(first + "".join(rest)) < self.width / 2:
                    first, rest = " ".join([first, *rest]), []
                shown = self.breaker.pieces(self.breaker.admit(value))
                self.display([left, f"= {shown[0]}", *shown[1:], rf"\qquad {{{words}{first}}}", *rest])
            self.definitions()
            return
        sides = [("", [left])] if left else []
        if formula is not None:
            formula = self.breaker.admit(formula)
            whole = self.breaker.whole(formula, self.width - math_width(left) - 1.5)
            sides.append(("=", [whole] if whole and number is None else self.breaker.pieces(formula)))
            if formula is sp.oo or (formula.is_Integer and abs(formula) < 10**6):
                number = None
        if number is not None:
            status = [rf"\quad \text{{({number.status})}}"] * (number.status != "certified")
            sides.append((r"\approx" if str(number) != "inf" else "=", self.number(str(number)) + status))
        pieces: list[str] = []
        for sign, (first, *rest) in sides:
            pieces += [f"{sign} {first}" if pieces else first, *rest]
        self.display(pieces)
        self.definitions()
        if number is not None:
            self.bounds("The value", number)

    def bounds(self, label: str, number: Number) -> None:
        """The intervals that the digits alone do not convey."""
        fields = number.as_dict()
        vague = number.status == "simulated" or (number.status == "estimated" and number.digits < 3)
        claim = "has the confidence interval" if number.status == "simulated" else "is estimated to lie in"
        for wanted, words, prefix in (
            (vague, claim, ""),
            (number.proved_bounds, "is proved to lie in", "proved_"),
        ):
            if wanted:
                low, high = (self.number(fields[prefix + end]) for end in ("lower", "upper"))
                self.attach(wrapped(rf"\par\noindent {breakable(label)} {words}"))
                low[0] = "[" + low[0]
                low[-1] += r",\,"
                self.display([*low, *high[:-1], high[-1] + "]."])

    def definitions(self, lead: str = "where") -> None:
        """Say what the names given since the last call stand for."""
        if self.breaker.pending:
            self.attach(lead)
        self.side_by_side(self._pending())

    def _pending(self) -> Iterator[list[str]]:
        while self.breaker.pending:
            name, expr = self.breaker.pending.popleft()
            first, *rest = self.breaker.pieces(expr)
            yield [printing.latex(name), f"= {first}", *rest]

    def side_by_side(self, equations: Iterable[list[str]]) -> None:
        """Short equations share a line."""
        line: list[str] = []
        for pieces in equations:
            joined = [*line, r", \qquad", *pieces] if line else pieces
            if line and (len(joined) > 40 or math_width(" ".join(joined)) > self.width):
                self.display(line)
                joined = pieces
            line = joined
        if line:
            self.display(line)

    def source(self, title: str = "", preamble: str = "") -> str:
        """`title` and `preamble` are LaTeX, and appear only in a whole document."""
        body, packages = "\n".join(self._blocks), ", ".join(sorted(self.packages))
        if not self.standalone:
            if self._prose_end is not None:
                body = f"\\begingroup{_LOOSE}\n{body}\n\\par\\endgroup"
            return f"% Needs \\usepackage{{{packages}}}\n{body}\n"
        lines = [
            r"\documentclass[11pt]{article}",
            r"\usepackage[a4paper, margin=25mm]{geometry}",
            rf"\usepackage{{{packages}}}",
            _LOOSE,
            preamble,
            r"\begin{document}",
            rf"\section*{{{title}}}" if title else "",
            body,
            r"\end{document}",
        ]
        return "\n".join(filter(None, lines)) + "\n"
