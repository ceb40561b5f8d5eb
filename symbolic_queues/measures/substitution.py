"""The arguments of `subs`, as values by name, and what they make of a formula."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.measures.parameters import Parameter, extended, real
from symbolic_queues.notation.characters import plain
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics.expansion import limit
from symbolic_queues.systems.decisions import is_plain, masked

Values: TypeAlias = Mapping[str, sp.Expr]
Pairs: TypeAlias = list[tuple[Any, Parameter]]

_FACTS = ("integer", "negative", "nonnegative", "nonpositive", "positive", "rational")
_DEEPEST_SUMS = 6


def steps(values: Any, value: Parameter, simultaneous: bool) -> list[Pairs]:
    """What is put in at once: all of a dict, and one of a list of pairs. A ratio goes before the symbols in it."""
    if value is not None:
        return [[(values, value)]]
    items = values.items() if isinstance(values, Mapping) else values
    pairs: list[Any] = list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [None]
    if not all(isinstance(pair, tuple | list | sp.Tuple) and len(pair) == 2 for pair in pairs):
        raise InputError(
            f"subs takes a symbol and its value, a dict, or a list of pairs, not {brief(values)}."
        )
    if not (simultaneous or isinstance(values, Mapping | set | frozenset)):
        return [[pair] for pair in pairs]
    compound = [[pair] for pair in pairs if _is_compound(pair[0])]
    return [*compound, [pair for pair in pairs if not _is_compound(pair[0])]]


def _is_compound(key: Any) -> bool:
    return "/" in key if isinstance(key, str) else isinstance(key, sp.Basic) and not key.is_Symbol


def named(pairs: Pairs, symbols: Collection[sp.Symbol] | None, lenient: bool = False) -> Values:
    """The values by name. If `lenient`, a SymPy symbol that is absent is passed by, as in SymPy, and any may be 0."""
    known = None if symbols is None else {symbol.name for symbol in symbols}
    values: dict[str, sp.Expr] = {}
    for key, value in pairs:
        name = getattr(key, "name", str(key))
        if name not in (known or ()):
            name, value = _solved(key, value) if _is_compound(key) else (plain(name), value)
        if known is not None and name not in known:
            if lenient and isinstance(key, sp.Basic):
                continue
            raise InputError(
                f"There is no symbol {name} here. The symbols are: {', '.join(sorted(known)) or 'none'}."
            )
        if values.setdefault(name, expr := extended(value, name)) != expr:
            raise InputError(f"The symbol {name} is given two values.")
    for symbol in symbols or ():
        if symbol.name in values and values[symbol.name] not in (sp.oo, *[0] * lenient):
            _check_assumptions(symbol, values[symbol.name])
    return values


def _solved(key: Any, value: Parameter) -> tuple[str, sp.Expr]:
    """λ/μ = ρ as λ = ρμ."""
    expr = real(key, "What subs replaces")
    for symbol in sorted(expr.free_symbols, key=str):
        rest, term = expr.as_independent(symbol, as_Add=True)
        factor, part = term.as_independent(symbol, as_Add=False)
        if part == symbol:
            return symbol.name, (real(value, brief(key)) - rest) / factor
    raise InputError(f"subs replaces a symbol, or a ratio of symbols, not {brief(key)}. Use it on exact().")


def _check_assumptions(symbol: sp.Symbol, value: sp.Expr) -> None:
    """SymPy has simplified with what a user's own symbol assumes. Text is never simplified by its sign."""
    if is_plain(symbol):
        return
    judged = masked(value)
    for fact, truth in sorted(symbol.assumptions0.items(), key=lambda item: (item[0] not in _FACTS, item)):
        found = getattr(judged, f"is_{fact}")
        if found is (not truth) or (found is None and truth and fact in _FACTS and not value.free_symbols):
            raise InputError(
                f"The symbol {symbol.name} was made with {fact}={truth}, so it cannot be {brief(value)}."
            )


def at_values(expr: sp.Expr, values: Values) -> sp.Expr:
    """A formula with the values put in. At infinity, and where that gives 0/0, it is the limit."""
    values = {symbol.name: values[symbol.name] for symbol in expr.free_symbols if symbol.name in values}
    if not values:
        return expr
    if sp.oo not in values.values() and not (found := substitute(expr, values)).has(sp.nan, sp.zoo):
        return found
    # The values may hold the names that they replace, so those are set aside first.
    steps = {name: sp.Symbol(f"{name} step", positive=True) for name in values}
    found = substitute(expr, steps)
    for name, value in sorted(values.items(), key=lambda item: item[1] in (0, sp.oo)):
        step, before = steps[name], found
        if value is sp.oo:
            found = limit(before, step, infinite=True)
        elif (found := substitute(before, {step.name: value})).has(sp.nan, sp.zoo):
            near = substitute(before, {step.name: value + step})
            found = near if near.has(sp.nan) else limit(near, step)
        if found.has(sp.nan, sp.zoo):
            raise InputError(f"{brief(expr)} has no finite real value at {name} = {brief(value)}.")
    return found


def unrolled(expr: sp.Expr) -> sp.Expr:
    """Sums, products and derivatives written out, where their ends and orders are numbers."""

    def write(x: Any) -> Any:
        if isinstance(x, sp.Subs):
            return (
                x
                if any(n.free_symbols for d in x.atoms(sp.Derivative) for _, n in d.variable_count)
                else x.doit()
            )
        index, low, high = x.limits[-1]
        if not (low.is_Integer and high.is_Integer) or high < low - 1:
            return x
        limits.check("formula_capacity", int(high - low), "The number of terms to write out")
        body = x.func(x.function, *x.limits[:-1]) if x.limits[1:] else x.function
        terms = (body.xreplace({index: sp.Integer(i)}) for i in range(low, high + 1))
        return (sp.Add if isinstance(x, sp.Sum) else sp.Mul)(*terms)

    for _ in range(_DEEPEST_SUMS):
        before, expr = expr, expr.replace(lambda x: isinstance(x, sp.Sum | sp.Product | sp.Subs), write)
        if expr == before:
            break
    return expr
