"""Formulas in an index that may be 0, even if its symbol is positive, as every symbol read from text is."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.numerics.deferred import finite_sum
from symbolic_queues.systems import E, System
from symbolic_queues.systems.powers import Held

WRITTEN_OUT = 6


class Index(Held):
    """Index(n) is n, and prints so, but SymPy cannot settle n = 0 by the symbol's sign before n has a value."""

    _imp_ = staticmethod(lambda n: n)  # for lambdify

    @classmethod
    def eval(cls, n: sp.Expr) -> sp.Expr | None:
        if n.is_Symbol:
            return None if n.is_positive else n
        return n if n.has(cls) else n.xreplace({x: cls(x) for x in n.free_symbols})

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self.args[0])


def at_indices(
    build: Callable[..., sp.Expr], *indices: sp.Expr, sums: bool = False, size: sp.Expr = sp.S.Zero
) -> sp.Expr:
    """build(*indices), with `Index` in its conditions. The symbols of `size` are no indices.

    With `sums`, also in its sums and binomials, parts of which SymPy drops for a positive whole symbol.
    """

    def plain(expr: Any) -> Any:
        held = {x: x.args[0] for x in expr.atoms(Index)}
        if not held or isinstance(expr, sp.Rel):
            return expr
        if sums and isinstance(expr, sp.Sum | sp.Subs | sp.binomial):
            return expr.xreplace({x: n for x, n in held.items() if not n.is_integer})
        return held[expr] if expr in held else expr.func(*map(plain, expr.args))

    sizes = {x.name: x for x in size.free_symbols}
    marked = (n.xreplace({x: sizes.get(x.name) or Index(x) for x in n.free_symbols}) for n in indices)
    return plain(sp.S(build(*marked)))


def settled(condition: Any) -> Any:
    """A comparison of whole numbers, decided if it can be, and otherwise with no term on both sides."""
    if not isinstance(condition, sp.Rel):
        return condition
    terms = sp.Add.make_args(condition.lhs - condition.rhs)
    right = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    moved = condition.func(sp.Add(*terms) + right, right)
    known = {x: sp.Dummy(integer=True, positive=x.is_positive) for x in moved.free_symbols}
    whole = moved.xreplace(known | {x: sp.Dummy(integer=True, nonnegative=True) for x in moved.atoms(Index)})
    return moved if isinstance(whole, sp.Rel) else whole


def cases(*pairs: tuple[Any, Any]) -> sp.Expr:
    """One Piecewise, also where the values have cases of their own."""
    flat = []
    for value, condition in pairs:
        inner = value.args if isinstance(value, sp.Piecewise) else [(value, sp.true)]
        flat += [(part, sp.And(condition, own)) for part, own in inner]
    return sp.Piecewise(*flat)


def summed(term: Callable[[sp.Expr], sp.Expr], index: sp.Symbol, first: int, last: sp.Expr) -> sp.Expr:
    """The sum of term(index), which is written out if it is short or a polynomial."""
    if last.is_Integer and last - first < WRITTEN_OUT:
        return sp.Add(*(term(sp.Integer(j)) for j in range(first, last + 1)))
    total = finite_sum(term(index), (index, first, last))
    return sp.factor(total.doit(deep=False)) if total.function.is_polynomial(index) else total


def by_cases(system: System[E], n: sp.Expr, terms: list[E]) -> E:
    """Entry n of a list that has no general term, and 0 past its end."""
    system.number(n)  # an inexact system asks for its value
    limits.check("formula_capacity", len(terms), "The number of cases in this formula", weight=5)
    entries = ((system.expression(term), sp.Eq(Index(n), k)) for k, term in enumerate(terms))
    return system.formula(sp.Piecewise(*entries, (0, True)))
