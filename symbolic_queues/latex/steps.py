"""The lines of a worked derivation: each is a formula where that is short, and otherwise a value."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, product

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, NoFormulaError, NoMethodError
from symbolic_queues.latex.matrices import add_matrix, fits
from symbolic_queues.latex.page import Page
from symbolic_queues.latex.tables import add_table, math
from symbolic_queues.laws import General, Law
from symbolic_queues.measures import Measure, MeasureArray, view
from symbolic_queues.measures.array import gathered, picked
from symbolic_queues.notation import printing
from symbolic_queues.queues import Queue
from symbolic_queues.reports.report import Cell, Request, Result

SHOWN = 5
"""Terms of a sequence, and rows of a large matrix."""
LARGE = 30
"""Beyond so many states, exact values are too long to be worth computing."""
_TERMS = 60
_CHARACTERS = 400
_TABLE_DIGITS = 8
_MATRIX_DIGITS = 4
_CITATION = re.compile(r"\d\.\d\.\d")
_CYCLE = r"\mu_{KK}"
# A letter or a command with no subscript is captured. The other cases are matched only to pass over them.
_LETTER = re.compile(
    r"\\mu_\{KK\}|\\(?:text|mathrm|operatorname)\{[^}]*\}|e\^|\\([A-Za-z]+)(?![A-Za-z_])|\\[A-Za-z]+|([A-Za-z])(?!_)"
)
_SMALL, _CAPITAL = "omega zeta eta chi kappa".split(), "Omega Theta Xi Gamma Delta".split()  # noqa: SIM905
"""Letters that no derivation uses, to stand in for those that the user has taken."""


@dataclass
class Steps:
    r"""Writes on a page, in the user's own letters where the model has some, and in others that are free.

    In the LaTeX that it is given, a letter may be renamed, and a role such as \serve stands for its letter.
    """

    page: Page
    request: Request
    symbols: frozenset[sp.Symbol]
    cites: bool = False
    """Whether a result of the dissertation has been named."""
    _letters: dict[str, str] = field(default_factory=dict)

    def is_taken(self, name: str) -> bool:
        names = (*(symbol.name for symbol in self.symbols), *self._letters.values())
        return printing.symbol_latex(name) in map(printing.symbol_latex, names)

    def letter(self, role: str, value: sp.Expr | None = None, *choices: str) -> str:
        """The name for a role: its value if that is a symbol, or else the first free choice."""
        if value is not None and value.is_Symbol:
            self._letters[role] = value.name
        elif role not in self._letters:
            first = (choices or (role,))[0]
            spare = chain(
                choices or (role,),
                _CAPITAL if first[0].isupper() else _SMALL,
                (f"{first}_{i}" for i in count()),
            )
            self._letters[role] = next(name for name in spare if not self.is_taken(name))
        return self._letters[role]

    def variable(self, name: str) -> sp.Symbol:
        return sp.Symbol(self.letter(name), positive=True)

    @property
    def in_bradleys_letters(self) -> bool:
        """Whether μ_KK can be written, with K = N + 1. Otherwise it is E M."""
        own = {"K": "K", "orders": "mu"}
        return all(self._letters.get(role) == name or not self.is_taken(name) for role, name in own.items())

    def _own(self, latex: str) -> str:
        def renamed(found: re.Match[str]) -> str:
            if found[0] == _CYCLE:
                return _CYCLE if self.in_bradleys_letters else self._own(r"\mathrm{E}\,M")
            name = found[1] or found[2]
            is_letter = bool(found[2]) or name in printing.GREEK
            if name not in self._letters and not (is_letter and self.is_taken(name)):
                return found[0]
            new = printing.symbol_latex(self.letter(name))
            before, after = latex[: found.start()][-1:], latex[found.end() :][:1]
            runs_on = after.isalpha() if new.startswith("\\") else before.isalpha()
            return f"{{{new}}}" if new != found[0] and (runs_on or "{" in new) else new

        return _LETTER.sub(renamed, latex)

    def section(self, title: str, text: str) -> None:
        self.page.heading(title)
        self.say(text)

    def say(self, text: str) -> None:
        parts = text.split("$")
        parts[1::2] = (self._own(x.replace("1 - z", "{1 - z}")) for x in parts[1::2])
        self.cites |= bool(_CITATION.search(text))
        self.page.prose("$".join(parts), continues=True)

    def rule(self, *pieces: str) -> None:
        """A general formula, which the next lines apply."""
        self.page.display([self._own(piece) for piece in pieces])

    def _short(self, measure: Measure | MeasureArray, characters: int) -> list[sp.Expr] | None:
        formulas = view(measure).short_formulas(_TERMS)
        return formulas if formulas and all(len(printing.text(x)) <= characters for x in formulas) else None

    def given(self, values: Mapping[str, sp.Expr]) -> None:
        """A short number joins its letter in the last sentence. The user's own symbol needs no words."""
        breaker, displayed = self.page.breaker, []
        for letter, value in values.items():
            left, right = self._own(letter), breaker.pieces(breaker.admit(value))
            inline = _is_plain(value) and self.page.amend(f"${left}$", f"${left} = {value}$")
            if not inline and right != [_bare(left)]:
                displayed.append([left, "=", *right])
        self.page.side_by_side(displayed)
        self.page.definitions()

    def function(self, left: str, measure: Measure) -> None:
        """A formula in a variable, unless it is long or there is none."""
        formulas = self._short(measure, 4 * _CHARACTERS)
        formula = sp.powsimp(formulas[0], deep=True, combine="exp") if formulas else None
        if formula is not None and self.page.breaker.whole(formula):
            self.page.equation(self._own(left), formula)

    def line(self, left: str, measure: Measure, large: bool = False) -> None:
        """For a `large` model no short formula is looked for. `left` may be a rule, which then stands in any case."""
        try:
            result = self.request.result(measure)
        except (FreeSymbolError, NoFormulaError, NoMethodError):
            self.rule(left, *[r"\quad \text{(the package has no formula)}"] * ("=" not in left))
            return
        formula, own = result.formula, self._own(left)
        if formula is None and not large and (formulas := self._short(measure, _CHARACTERS)):
            formula = formulas[0] if self.page.breaker.whole(formulas[0]) else None
        if formula is None or not formula.is_Symbol or printing.latex(formula) != _bare(own.split("= ")[-1]):
            plain = formula is not None and _is_plain(formula)
            self.page.equation(own, Result(None if plain else result.number, formula))
        elif "=" in own:
            self.page.display([own])

    def transform(self, law: Law, letter: str, time: str, what: str) -> None:
        r"""Gives the role \transform its letter. An unspecified transform is φ in the package's formulas."""
        formulas = self._short(law.transform(self.variable("s")), 4 * _CHARACTERS)
        unspecified = isinstance(law, General)
        built_on_it = not unspecified and bool(formulas and formulas[0].has(sp.Function("phi")))
        self.letter("transform", None, "phi" if unspecified else "Phi" if built_on_it else letter)
        opening = rf"{what} ${time}$ has the Laplace transform $\transform(s) = \mathrm{{E}}\,e^{{-s{time}}}$"
        if unspecified:
            self.section("Transform", f"{opening}, which is left unspecified. Its mean is")
        elif formulas:
            where = r", with $\phi$ the transform of the unspecified law," * built_on_it
            self.section("Transform", f"{opening}. Here{where}")
            self.page.equation(self._own(r"\transform(s)"), formulas[0])
        else:
            self.section("Transform", f"{opening}, which is evaluated where it is needed. Its mean is")
        self.line(rf"\mathrm{{E}}\,{time}", law.mean)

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

    def table(
        self,
        index: str,
        first: int,
        columns: Mapping[str, MeasureArray],
        large: bool = False,
        whole: bool = True,
    ) -> None:
        """Columns of equal length, with # for the index in their headings. Wide formulas are listed instead.

        Unless the `whole` table is needed, it ends before the first row that is too wide.
        """
        length = len(next(iter(columns.values())))
        entries = self._entries(gathered(columns.values()), _TABLE_DIGITS, large)
        narrow = next((n for n in range(length) if not all(map(self.page.holds, entries[n::length]))), length)
        if narrow == length or (narrow and not whole):
            rows: list[list[Cell]] = [[str(first + n), *entries[n::length]] for n in range(narrow)]
            headings = (heading.replace("#", index) for heading in (index, *columns))
            add_table(self.page, [math(self._own(heading)) for heading in headings], rows)
            return
        for (heading, n), entry in zip(product(columns, range(first, first + length)), entries, strict=True):
            self.page.equation(self._own(heading.replace("#+1", str(n + 1)).replace("#", str(n))), entry)

    def matrix(
        self,
        left: str,
        array: MeasureArray,
        corner: bool = False,
        large: bool = False,
        known: Callable[[int, int], str] | None = None,
    ) -> None:
        """With `corner`, only the first rows and columns.

        If it is too wide, its entries go by the names that are `known`, or else by their places, and are listed.
        """
        shape = [min(size, SHOWN - 1) for size in array.shape] if corner else array.shape
        places = list(product(range(shape[0]), range(shape[1])))
        chosen = picked(array, (i * array.shape[1] + j for i, j in places))
        found = dict(zip(places, self._entries(chosen, _MATRIX_DIGITS, large), strict=True))
        own, listed = self._own(left), dict[sp.Expr, sp.Symbol]()
        if not fits(self.page, own, found, corner):
            for (i, j), entry in found.items():
                if entry.formula is not None and not entry.formula.is_Atom:
                    name = sp.Symbol(known(i, j) if known else f"{self.letter(left[0])}_{i + 1}{j + 1}")
                    found[i, j] = Result(formula=name if known else listed.setdefault(entry.formula, name))

        def entries(wanted: Sequence[tuple[int, int]]) -> list[Result]:
            return [found[place] for place in wanted]

        add_matrix(self.page, own, shape, entries, corner)
        if listed:
            self.page.attach("where")
        self.page.side_by_side(
            [printing.latex(name), "=", *self.page.breaker.pieces(x)] for x, name in listed.items()
        )
        self.page.definitions()

    def laws(self, queue: Queue, large: bool) -> None:
        """The number present, over time and as arrivals find it."""
        if queue.capacity is sp.oo and queue.population is None:  # at some number nobody joins
            queue = queue.replace(capacity=view(queue).size)
        count = min(view(queue).size, SHOWN) + 1
        if count <= view(queue).size:
            self.say(f"The first {count} of the {view(queue).size + 1} terms are shown.")
        columns = {"p_{#}": queue.time_distribution, r"\pi_{#+1}": queue.arrival_distribution}
        self.table("n", 0, {name: picked(law, range(count)) for name, law in columns.items()}, large)


def listed_states(states: Iterable[object]) -> str:
    return ", ".join(f"${state}$".replace(",)", ")") for state in states)


def _is_plain(value: sp.Expr) -> bool:
    """Whether it is a number that needs no decimals."""
    return bool(value.is_Rational and abs(value.p) < 10**6 and value.q <= 100)


def _bare(latex: str) -> str:
    return latex[1:-1] if latex.startswith("{") and latex.endswith("}") else latex
