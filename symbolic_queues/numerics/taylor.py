"""The power series of a SymPy expression, in any number system."""

from functools import reduce

import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import try_tidy
from symbolic_queues.systems.powers import Held

_HIGHEST_DEGREE = 200
_MOST_TERMS = 2000


def rational_form(expr: sp.Expr, variable: sp.Symbol) -> tuple[sp.Poly, sp.Poly] | None:
    """The cancelled numerator and denominator, if the expression is a rational function of modest size."""

    def degree(node: sp.Expr) -> float:
        if not node.has(variable) or node == variable:
            return int(node == variable)
        if node.is_Pow and node.exp.is_Integer:
            return degree(node.base) * min(abs(int(node.exp)), 10**9)
        return sum(map(degree, node.args)) if node.is_Add or node.is_Mul else float("inf")

    cancelled = try_tidy(expr, _MOST_TERMS) if degree(expr) < 10**5 else None
    if cancelled is None:
        return None
    top, bottom = (sp.Poly(part, variable) for part in cancelled.as_numer_denom())
    return (top, bottom) if max(top.degree(), bottom.degree()) <= _HIGHEST_DEGREE else None


def taylor(system: System[E], expr: sp.Expr, variable: sp.Symbol, line: list[E], count: int) -> list[E]:
    """The series of an expression in z, where its variable is the polynomial `line` in z."""

    def expand(node: sp.Expr) -> list[E]:
        if not node.has(variable):
            return [system.number(node)]
        if node == variable:
            return line[:count]
        if isinstance(node, Held):
            return expand(node.args[0])
        if node.is_Add:
            return reduce(series.add, map(expand, node.args))
        if node.is_Mul:
            return reduce(multiply, map(expand, node.args))
        if isinstance(node, sp.exp):
            inner = full(node.exp)
            return series.exponential(system, inner, system.exp(inner[0]))
        if isinstance(node, sp.log):
            inner = full(node.args[0])
            return series.logarithm(system, inner, system.call(sp.log, inner[0]))
        if not node.is_Pow:
            raise NoMethodError(f"Cannot expand {brief(node)}. Use only + - * / ^, exp, log and sqrt.")
        if node.exp.has(variable):
            return expand(sp.exp(node.exp * sp.log(node.base), evaluate=False))
        base = expand(node.base)
        if node.exp.is_Integer and count > 1:
            n = abs(int(node.exp))
            raised = series.power(system, base, n, min(count, (len(base) - 1) * n + 1))
            return raised if node.exp > 0 else series.quotient(system, [system.ratio(1)], raised, count)
        exponent = system.number(node.exp)
        constant = base[0] ** int(node.exp) if node.exp.is_Integer else system.power(base[0], exponent)
        logarithm = series.logarithm(system, series.padded(system, base, count), system.ratio(0))
        return series.exponential(system, series.scaled(logarithm, exponent), constant)

    def multiply(a: list[E], b: list[E]) -> list[E]:
        return series.product(system, a, b, min(count, len(a) + len(b) - 1))

    def full(node: sp.Expr) -> list[E]:
        return series.padded(system, expand(node), count)

    return full(expr)
