"""The lines of a worked derivation: each is a formula where that is short, and otherwise a value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from symbolic_queues.errors import FreeSymbolError
from symbolic_queues.latex.matrices import add_matrix
from symbolic_queues.latex.page import Page
from symbolic_queues.latex.tables import add_table, math
from symbolic_queues.measures import Measure, MeasureArray, view
from symbolic_queues.measures.array import gathered, picked
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.notation import printing
from symbolic_queues.queues import Queue
from symbolic_queues.reports.report import Cell, Request, Result

SHOWN = 5
"""Terms of a sequence, and rows of a large matrix."""
_TERMS = 60
_CHARACTERS = 400
_TABLE_DIGITS = 8
_MATRIX_DIGITS = 4
_LETTER = re.compile(r"\\(?:text|mathrm|operatorname)\{[^}]*\}|(?:\\[A-Za-z]+|[A-Za-z])_?")


@dataclass
class Steps:
    """Writes on a page in the package's notation, and renames any letter that the user's model has taken."""

    page: Page
    request: Request
    symbols: frozenset[sp.Symbol]
    _agreed: set[str] = field(default_factory=set)

    def agree(self, **meanings: sp.Expr) -> None:
        """A letter may stay where the user's symbol means the same thing."""
        for name, value in meanings.items():
            letter = printing.symbol_latex(name.rstrip("_"))
            if value.is_Symbol and printing.latex(value) == letter:
                self._agreed.add(letter)

    def variable(self, name: str) -> sp.Symbol:
        return fresh_symbol(name, *self.symbols, positive=True)

    def _own(self, latex: str) -> str:
        taken = {printing.latex(symbol) for symbol in self.symbols} - self._agreed

        def renamed(found: re.Match[str]) -> str:
            if found[0] not in taken:
                return found[0]
            names = (f"{found[0].lstrip(chr(92))}_{i}" for i in range(len(taken) + 1))
            return "{" + next(name for name in map(printing.symbol_latex, names) if name not in taken) + "}"

        return _LETTER.sub(renamed, latex)

    def section(self, title: str, text: str) -> None:
        self.page.heading(title)
        self.say(text)

    def say(self, text: str) -> None:
        parts = text.split("$")
        parts[1::2] = map(self._own, parts[1::2])
        self.page.prose("$".join(parts))

    def rule(self, *pieces: str) -> None:
        """A general formula, which the next lines apply."""
        self.page.display([self._own(piece) for piece in pieces])

    def _short(self, measure: Measure | MeasureArray, characters: int) -> list[sp.Expr] | None:
        formulas = view(measure).short_formulas(_TERMS)
        return formulas if formulas and all(len(printing.text(x)) <= characters for x in formulas) else None

    def given(self, values: Mapping[str, sp.Expr]) -> None:
        """Nothing is said where the user's symbol is the letter itself."""
        breaker = self.page.breaker
        sides = ((self._own(left), breaker.pieces(breaker.admit(value))) for left, value in values.items())
        self.page.side_by_side([left, "=", *right] for left, right in sides if right != [left])
        self.page.definitions()

    def function(self, left: str, measure: Measure) -> bool:
        """A formula in a variable, unless it is long or there is none."""
        formulas = self._short(measure, 4 * _CHARACTERS)
        if formulas:
            self.page.equation(self._own(left), formulas[0])
        return bool(formulas)

    def line(self, left: str, measure: Measure, large: bool = False) -> None:
        """For a `large` model no short formula is looked for."""
        result = self.request.result(measure)
        if result.formula is None and not large and (formulas := self._short(measure, _CHARACTERS)):
            result = replace(result, formula=formulas[0])
        self.page.equation(self._own(left), result)

    def _entries(self, array: MeasureArray, digits: int, large: bool) -> list[Result]:
        """Formulas that are as short as values, or else values, or for symbols the formulas after all."""
        formulas = None if large else self._short(array, _CHARACTERS if self.request.exact else 24)
        if formulas is None:
            try:
                numbers = view(array).numbers(min(digits, self.request.digits), self.request.engine)
                return [Result(number) for number in numbers]
            except FreeSymbolError:
                formulas = list(array.exact())
        return [Result(formula=formula) for formula in formulas]

    def table(self, index: str, first: int, columns: Mapping[str, MeasureArray], large: bool = False) -> None:
        """Columns of equal length, which are all formulas or all values."""
        length = len(next(iter(columns.values())))
        entries = self._entries(gathered(columns.values()), _TABLE_DIGITS, large)
        rows: list[list[Cell]] = [[str(first + n), *entries[n::length]] for n in range(length)]
        add_table(self.page, [math(self._own(heading)) for heading in (index, *columns)], rows)

    def matrix(self, left: str, array: MeasureArray, corner: bool = False, large: bool = False) -> None:
        """With `corner`, only the first rows and columns."""
        shape = [min(size, SHOWN - 1) for size in array.shape] if corner else array.shape

        def entries(places: Sequence[tuple[int, int]]) -> list[Result]:
            return self._entries(
                picked(array, (i * array.shape[1] + j for i, j in places)), _MATRIX_DIGITS, large
            )

        add_matrix(self.page, self._own(left), shape, entries, corner)

    def laws(self, queue: Queue, large: bool) -> None:
        """The number present, over time and as arrivals find it."""
        count = min(view(queue).size, SHOWN) + 1
        if count <= view(queue).size:
            self.say(f"The first {count} of the {view(queue).size + 1} terms are shown.")
        columns = {"p_n": queue.time_distribution, r"\pi_{n+1}": queue.arrival_distribution}
        self.table("n", 0, {name: picked(law, range(count)) for name, law in columns.items()}, large)
