"""Formulas in an index that may be 0, even if its symbol is positive, as every symbol read from text is."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.systems import E, System
from symbolic_queues.systems.powers import Held


class Index(Held):
    """Index(n) is n, and prints so, but SymPy cannot settle n = 0 by the symbol's sign before n has a value."""

    _imp_ = staticmethod(lambda n: n)  # for lambdify

    @classmethod
    def eval(cls, n: sp.Expr) -> Any:
        if n.is_Symbol:
            return None if n.is_positive else n
        return n if n.has(cls) else n.xreplace({x: cls(x) for x in n.free_symbols})

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self.args[0])


def at_indices(build: Callable[..., sp.Expr], *indices: sp.Expr, sums: bool = False) -> sp.Expr:
    """build(*indices), with `Index` in its conditions.

    With `sums`, also in its sums and binomials, parts of which SymPy drops for a positive whole symbol.
    """

    def plain(expr: Any) -> Any:
        held = {x: x.args[0] for x in expr.atoms(Index)}
        if not held or isinstance(expr, sp.Rel):
            return expr
        if sums and isinstance(expr, sp.Sum | sp.Subs | sp.binomial):
            return expr.xreplace({x: n for x, n in held.items() if not n.is_integer})
        return held[expr] if expr in held else expr.func(*map(plain, expr.args))

    return plain(sp.S(build(*map(Index, indices))))


def cases(*pairs: tuple[Any, Any]) -> sp.Expr:
    """A Piecewise in which the cases of the last value follow the others, and are not nested."""
    *first, (last, condition) = (pair for pair in pairs if pair[1] is not sp.false)
    rest = last.args if isinstance(last, sp.Piecewise) and condition == sp.true else [(last, condition)]
    return sp.Piecewise(*first, *rest)


def by_cases(system: System[E], n: sp.Expr, terms: list[E]) -> E:
    """Entry n of a list that has no general term, and 0 past its end."""
    system.number(n)  # an inexact system asks for its value
    limits.check("formula_capacity", len(terms), "The number of cases in this formula", weight=5)
    entries = ((system.expression(term), sp.Eq(Index(n), k)) for k, term in enumerate(terms))
    return system.formula(sp.Piecewise(*entries, (0, True)))
