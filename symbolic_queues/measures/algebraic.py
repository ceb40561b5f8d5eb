"""All the roots of a formula, where algebra gives them."""

from functools import cmp_to_key
from typing import Any

import sympy as sp

from symbolic_queues.notation.parsing import substitute
from symbolic_queues.numerics.roots import has_rational_coefficients, positive_roots
from symbolic_queues.systems import decisions
from symbolic_queues.systems.exact import tidy

_HIGHEST_DEGREE = 100


def real_zeros(formula: sp.Expr, symbol: sp.Symbol, signed: bool) -> list[sp.Expr] | None:
    """The positive roots, or if `signed` all real ones, in rising order. None if algebra does not give them all."""
    above = _by_cases(formula, symbol)
    if above is None or not signed:
        return above
    if (
        formula.has(sp.Piecewise)
        or (below := _positive(tidy(formula.xreplace({symbol: -symbol})), symbol)) is None
    ):
        return None
    zero = [sp.S.Zero] if formula.xreplace({symbol: sp.S.Zero}) == 0 else []
    return list(dict.fromkeys([*(-root for root in reversed(below)), *zero, *above]))


def _by_cases(formula: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr] | None:
    """The roots of each branch that its condition does not rule out."""
    if not formula.has(sp.Piecewise):
        return _positive(formula, symbol)
    cases, roots = sp.piecewise_fold(formula), []
    if not isinstance(cases, sp.Piecewise):
        return None
    for position, (branch, _) in enumerate(cases.args):
        found = [] if branch.has(sp.oo, -sp.oo) else _positive(tidy(branch), symbol)
        if found is None:
            return None
        for root in found:
            *earlier, own = (_holds(case.cond, symbol, root) for case in cases.args[: position + 1])
            if own is False or True in earlier:
                continue
            if None in (own, *earlier) and not cases.free_symbols - {symbol}:
                return None
            roots.append(root)
    return sorted(dict.fromkeys(roots), key=cmp_to_key(_order))


def _order(a: sp.Expr, b: sp.Expr) -> int:
    return decisions.sign(a - b) or 0


def _holds(condition: Any, symbol: sp.Symbol, root: sp.Expr) -> bool | None:
    def decided(relation: Any) -> Any:
        gap = substitute(relation.lhs - relation.rhs, {symbol.name: root})
        side = None if gap.has(sp.nan, sp.zoo) else decisions.sign(tidy(gap) if gap.free_symbols else gap)
        return sp.Dummy() if side is None else relation.func(side, 0)

    verdict = condition.xreplace({x: decided(x) for x in condition.atoms(sp.Rel)})
    return bool(verdict) if verdict in (sp.true, sp.false) else None


def _positive(formula: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr] | None:
    """Where the equation is linear, or a polynomial over the rationals."""
    powers = [f.as_base_exp() for f in sp.Mul.make_args(formula) if f.has(symbol) and f.func is not sp.exp]
    # A fraction of polynomials comes cancelled, so no root of its numerator is a pole.
    if formula == 0 or not all(base.is_polynomial(symbol) and power.is_Integer for base, power in powers):
        return None
    polynomial = sp.Poly(sp.Mul(*(base for base, power in powers if power > 0)), symbol).terms_gcd()[1]
    if has_rational_coefficients(polynomial):
        return positive_roots(polynomial)
    found: list[sp.Expr] | None
    if polynomial.degree() == 1:
        found = [-polynomial.TC() / polynomial.LC()]
    elif polynomial.free_symbols_in_domain and polynomial.degree() <= _HIGHEST_DEGREE:
        found = _with_symbols(polynomial)
    else:
        return None
    sides = {root: decisions.sign(root) for root in map(tidy, found or ())}
    roots = [root for root, side in sides.items() if side == 1 or (side is None and root.free_symbols)]
    return None if found is None else roots


def _with_symbols(polynomial: sp.Poly) -> list[sp.Expr] | None:
    """Multiples of the one other symbol, if only their ratio matters. Otherwise the roots of a quadratic."""
    other, *more = polynomial.free_symbols_in_domain
    scaled = (
        sp.Poly(polynomial.as_expr().subs(polynomial.gen, polynomial.gen * other), polynomial.gen)
        .monic()
        .retract()
    )
    if not more and other.is_positive and has_rational_coefficients(scaled):
        return [root * other for root in positive_roots(scaled)]
    if polynomial.degree() != 2:
        return None
    factors = [factor for factor, _ in polynomial.factor_list()[1]]
    if factors[0].degree() == 1:
        return [-factor.TC() / factor.LC() for factor in factors]
    a, b, c = polynomial.all_coeffs()
    root = decisions.build(sp.Pow, sp.factor(b * b - 4 * a * c), sp.S.Half)
    return [] if root.has(sp.nan, sp.I) else [(-b - root) / (2 * a), (-b + root) / (2 * a)]
