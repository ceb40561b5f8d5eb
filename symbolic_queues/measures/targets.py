"""`Measure.solve`: where a measure meets a target. The search itself is in `solving`."""

import warnings
from collections.abc import Iterator
from functools import partial

import sympy as sp

from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.measures import arithmetic, solving
from symbolic_queues.measures.lazy import Lazy
from symbolic_queues.measures.measure import Measure
from symbolic_queues.measures.model import Model, by_name, formulas_in, view
from symbolic_queues.measures.parameters import Parameter
from symbolic_queues.measures.recipe import Recipe
from symbolic_queues.numerics.spans import is_continuous
from symbolic_queues.systems import Quantity

# Longer formulas are quicker to search than to solve.
_MOST_TERMS = 400
# How long the search goes on for more roots once it has passed one.
_SECONDS = 1


def roots(
    measure: Measure,
    target: Parameter,
    symbol: sp.Symbol | str | None,
    between: tuple[Parameter, Parameter] | None,
) -> solving.Roots:
    """The values of the symbol at which the measure equals the target."""
    gap = measure - target
    own = _parameters(measure) if symbol is None else None
    symbols = own or _parameters(gap) or by_name(view(gap).symbols or ())
    name = solving.unknown(symbols.values(), symbol, "Solving")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # they would be about the values that are tried
        signed = not symbols[name].is_nonnegative and _takes(gap, name, -sp.Rational(1, 1024))
        return _zeros(gap, name, solving.checked_range(between), signed)


def _parameters(measure: Measure) -> dict[str, sp.Symbol]:
    """Those of the formula, or of the model where a root in the formula may hide some."""
    symbols, inner = measure.symbols, view(measure)
    return by_name(inner.symbols or ()) if inner.unsolved(symbols.values()) else symbols


def _takes(gap: Measure, name: str, value: sp.Expr) -> bool:
    try:
        gap.subs(name, value)
    except InputError:
        return False
    return True


def _zeros(gap: Measure, name: str, between: solving.Range | None, signed: bool) -> solving.Roots:
    formula = next(iter(view(gap).short_formulas(_MOST_TERMS) or ()), None)
    if formula is not None and view(gap).unsolved(formula.free_symbols):
        formula = None
    found = list(_formulas(gap, name))
    # Either list of formulas shows, by being continuous, that the gap is.
    proofs = [found] * all(x is not None for x in found) + [[formula]] * (formula is not None)

    def at(value: sp.Expr) -> Quantity:
        return view(gap.subs(name, value)).value

    def continuous(low: sp.Expr, high: sp.Expr) -> bool:
        return any(all(is_continuous(x, name, low, high) for x in each) for each in proofs)

    return solving.solve(at, name, formula, between, continuous, _SECONDS, signed)


def _holds(item: Lazy | Model | sp.Expr, name: str) -> bool:
    symbols = view(item).symbols if isinstance(item, Lazy) else item.free_symbols
    return symbols is None or any(symbol.name == name for symbol in symbols)


def _formulas(item: object, name: str) -> Iterator[sp.Expr | None]:
    """The formulas that a measure is a continuous function of, and None for a part that may jump or have a pole."""
    if isinstance(item, Lazy | Model | sp.Expr) and not _holds(item, name):
        return
    if isinstance(item, sp.Expr):
        yield item
    elif isinstance(item, Model):  # a law may degenerate where a parameter is 0
        yield from [y for x in formulas_in(item) for y in (x, 1 / x) if _holds(x, name)] or [None]
    elif isinstance(item, Lazy):
        recipe = view(item).recipe
        if recipe is None or _may_have_poles(recipe, name):
            yield None
            return
        for part in recipe.parts:
            if isinstance(part, Model) and not view(part).is_smooth(getattr(recipe.make, "__name__", "")):
                yield None
            yield from _formulas(part, name)
            if isinstance(part, sp.Expr) and _holds(part, name) and isinstance(recipe.arguments[0], Model):
                yield 1 / part  # a wait has an atom at 0
    elif callable(item):
        yield None


def _may_have_poles(recipe: Recipe, name: str) -> bool:
    function = recipe.make.args[0] if isinstance(recipe.make, partial) else None
    return function in (arithmetic.power, arithmetic.logarithm) or (
        function is arithmetic.quotient and _holds(recipe.arguments[1], name)
    )
