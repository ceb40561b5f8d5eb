"""`Measure.solve`: where a measure meets a target. The search itself is in `solving`."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from symbolic_queues.measures import arithmetic, solving
from symbolic_queues.measures.lazy import Lazy
from symbolic_queues.measures.measure import Measure
from symbolic_queues.measures.model import Model, formulas_in, view
from symbolic_queues.measures.parameters import Parameter
from symbolic_queues.measures.recipe import Recipe
from symbolic_queues.numerics.spans import is_continuous
from symbolic_queues.systems import Quantity

# Longer formulas are quicker to search than to solve.
_MOST_TERMS = 400
# How long the search goes on for more roots once it has passed one.
_SECONDS = 1


def roots(
    gap: Measure, symbol: sp.Symbol | str | None, between: tuple[Parameter, Parameter] | None
) -> solving.Roots:
    """The values of the symbol at which the gap is zero."""
    inner = view(gap)
    name = solving.unknown(gap.free_symbols or inner.symbols or (), symbol, "Solving")
    formula = next(iter(inner.short_formulas(_MOST_TERMS) or ()), None)

    def at(value: sp.Expr) -> Quantity:
        return view(gap.subs(name, value)).value

    def parts() -> list[list[sp.Expr]]:
        """Either list of formulas shows, by being continuous, that the gap is."""
        found = list(_formulas(gap, name))
        return [[formula]] * (formula is not None) + [found] * all(x is not None for x in found)

    def continuous(low: sp.Expr, high: sp.Expr) -> bool:
        return any(all(is_continuous(x, name, low, high) for x in each) for each in parts())

    return solving.solve(at, name, formula, solving.checked_range(between), continuous, _SECONDS)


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
        for part in recipe.parts if recipe else ():
            yield from [None] if isinstance(part, Model) and not view(part).smooth else _formulas(part, name)
    elif callable(item):
        yield None


def _may_have_poles(recipe: Recipe, name: str) -> bool:
    function = recipe.make.args[0] if isinstance(recipe.make, partial) else None
    return function in (arithmetic.power, arithmetic.logarithm) or (
        function is arithmetic.quotient and _holds(recipe.arguments[1], name)
    )
