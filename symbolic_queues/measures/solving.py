"""The values of a symbol at which a quantity is zero: from its formula, or by a search."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf
from typing import Self

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.measures import parameters
from symbolic_queues.measures.algebraic import real_zeros
from symbolic_queues.measures.comparison import are_apart
from symbolic_queues.measures.measure import Measure
from symbolic_queues.measures.model import by_name, view
from symbolic_queues.measures.number import STATUSES
from symbolic_queues.measures.parameters import Parameter
from symbolic_queues.measures.root_search import Range as Range
from symbolic_queues.measures.root_search import Search, rational_near
from symbolic_queues.notation.characters import plain
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems import Quantity


class Roots(tuple[Measure, ...]):
    """Measures in rising order, with the range that was `searched`, and whether they are proved `complete` in it."""

    searched: Range
    complete: bool
    _remark: str

    def __new__(
        cls,
        roots: Iterable[Measure],
        searched: Range = (sp.S.Zero, sp.oo),
        complete: bool = False,
        remark: str = "",
    ) -> Self:
        self = super().__new__(cls, roots)
        self.searched, self.complete, self._remark = searched, complete, remark
        return self

    @property
    def note(self) -> str:
        """What was searched, in words."""
        low, high = (end if end in (0, sp.oo, -sp.oo) else _short(end) for end in self.searched)
        if self.complete:
            return f"all from {low} to {high}{self._remark}"
        return f"searched numerically from {low} to {high}, so there may be others{self._remark}"

    def __repr__(self) -> str:
        return f"({', '.join(map(_shown, self))}{',' * (len(self) == 1)}) ({self.note})"


def _shown(root: Measure) -> str:
    """A formula in radicals, and otherwise the digits."""
    if "Root" not in (text := str(root)) and not text.endswith(tuple(f"({x})" for x in STATUSES)):
        return text
    return str(root.evalf()) if root.free_symbols else repr(root.evaluate())


def unknown(symbols: Iterable[sp.Symbol], chosen: sp.Symbol | str | None, purpose: str) -> str:
    """The name of the symbol to solve for."""
    names = {symbol.name for symbol in symbols}
    name = next(iter(names)) if chosen is None and len(names) == 1 else str(chosen)
    if (name := name if name in names else plain(name)) not in names:
        raise InputError(
            f"There is no symbol {brief(name)}. "
            * (chosen is not None)
            + f"{purpose} needs a parameter that is a symbol, named if there are several. "
            f"The symbols are: {', '.join(sorted(names)) or 'none'}."
        )
    return name


def checked_range(between: Iterable[Parameter] | None) -> Range | None:
    if between is None:
        return None
    ends = [parameters.extended(end, "between") for end in parameters.listed(between, "between")]
    if len(ends) != 2 or any(end.free_symbols for end in ends):
        raise InputError(f"between must be two numbers, not {brief(between)}.")
    return ends[0], ends[1]


def _short(x: sp.Expr) -> str:
    return brief(x) if len(brief(x)) < 9 or x.free_symbols else str(Measure.of(x).evaluate(3))


def solve(
    at: Callable[[sp.Expr], Quantity],
    name: str,
    formula: sp.Expr | None,
    between: Range | None,
    continuous: Callable[[sp.Expr, sp.Expr], bool],
    seconds: float = inf,
    signed: bool = False,
) -> Roots:
    """The positive values of the symbol `name` at which a quantity is zero, the ends of `between` included.

    `at` gives the quantity for a value, and raises `InputError` where that makes no model. A `formula` that is
    linear, or rational over the rationals, gives every root. Otherwise changes of sign and dips are followed up
    on a grid, from 2⁻¹⁰⁰ to 2¹⁰⁰ by default, and a root is certified only where `continuous(low, high)` holds.
    Once the sign has changed, the search outward goes on for so many `seconds`. If `signed`, negative values count too.
    """
    if between is not None and parameters.sign(between[1] - between[0]) == -1:
        between = between[1], between[0]
    if formula == 0:
        raise InputError(f"The two sides are equal for every value of {name}.")
    signed = signed if between is None else parameters.sign(between[0]) == -1
    if formula is not None and (exact := _by_algebra(at, name, formula, between, signed)) is not None:
        return exact
    found = Search(at, name, continuous, seconds).run(between, signed and between is None)
    return Roots(found.roots, found.searched, remark=found.remark)


def _by_algebra(
    at: Callable[[sp.Expr], Quantity], name: str, formula: sp.Expr, between: Range | None, signed: bool
) -> Roots | None:
    symbol = by_name(formula.free_symbols).get(name, sp.Symbol(name))
    if (roots := real_zeros(formula, symbol, signed)) is None:
        return None

    def counts(root: sp.Expr) -> bool:
        if between and -1 in (parameters.sign(root - between[0]), parameters.sign(between[1] - root)):
            return False
        try:  # a probability above 1, say, solves the equation but makes no model
            at(root if root.is_Rational or root.free_symbols else rational_near(root))
        except InputError:
            return False
        return True

    def fails(root: sp.Expr) -> bool:
        """A formula takes a moment to be finite, say, and may have a root where it is not."""
        if formula.free_symbols != {symbol}:
            return False
        with suppress(InputError):
            x = rational_near(root)
            return are_apart(at(x), view(Measure.of(substitute(formula, {name: x}))).value)
        return False

    found = list(filter(counts, roots))
    if any(map(fails, found)):
        return None
    open_sign = any(root.free_symbols and (between or parameters.sign(root) is None) for root in found)
    open_sign = open_sign or (formula.has(sp.Piecewise) and len(formula.free_symbols) > 1)
    remark = ", each where it is real, lies in that range and meets the formula's conditions" * open_sign
    return Roots(map(Measure.of, found), between or (-sp.oo if signed else sp.S.Zero, sp.oo), True, remark)
