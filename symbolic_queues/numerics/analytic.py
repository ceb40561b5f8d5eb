"""Where special functions are analytic, and their Taylor coefficients there.

A function is differentiated only at a point that a rule below proves to be regular (DLMF, chapters 4 to 25).
"""

from collections.abc import Callable
from itertools import accumulate, chain, product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_queues import limits
from symbolic_queues.systems import decisions


def _above(x: sp.Expr, bound: Any = 0) -> bool:
    return decisions.sign(x - bound) == 1


def _not_whole(x: sp.Expr) -> bool:
    return not x.free_symbols and bool(decisions.sign(x - decisions.floor(x)))


# Each takes the function's arguments, and says whether it is analytic in the last.
_RULES: list[tuple[tuple[Any, ...], Callable[..., bool]]] = [
    ((sp.sin, sp.cos, sp.erfi, sp.Si, sp.Shi, sp.fresnels, sp.fresnelc), lambda x: True),
    ((sp.airyai, sp.airybi, sp.airyaiprime, sp.airybiprime), lambda x: True),
    ((sp.erfinv,), lambda x: _above(1 - x * x)),
    ((sp.acosh,), lambda x: _above(x, 1)),
    ((sp.elliptic_k, sp.elliptic_e), lambda *x: len(x) == 1 and _above(1 - x[0])),
    ((sp.loggamma, sp.Ci, sp.Chi, sp.acot), _above),
    ((sp.Ei,), lambda x: bool(decisions.sign(x))),
    ((sp.gamma, sp.polygamma), lambda *x: _above(x[-1]) or _not_whole(x[-1])),
    ((sp.zeta,), lambda *x: len(x) == 1 and bool(decisions.sign(x[0] - 1))),
    ((sp.LambertW,), lambda *x: len(x) == 1 and _above(x[0], -sp.exp(-1))),
    ((sp.besselj, sp.besseli), lambda order, x: bool(order.is_integer) or _above(x)),
    ((sp.bessely, sp.besselk, sp.expint, sp.lowergamma, sp.uppergamma), lambda order, x: _above(x)),
    ((sp.polylog,), lambda order, x: _above(1 - x)),
    ((sp.hyper,), lambda a, b, x: len(a) <= len(b) or (len(a) == len(b) + 1 and _above(1 - x))),
    ((AppliedUndef,), lambda *x: True),  # an unspecified function is taken to have the derivatives shown
]
# These are 0/0 at 0 once differentiated, so their coefficients there are given.
_AT_ZERO: dict[Any, Callable[..., sp.Expr]] = {
    sp.LambertW: lambda k: (-k) ** (k - 1) / sp.factorial(k),
    sp.polylog: lambda k, order: k**-order,
    sp.Si: lambda k: sp.sin(k * sp.pi / 2) / (k * sp.factorial(k)),
    sp.Shi: lambda k: (k % 2) / (k * sp.factorial(k)),
    sp.elliptic_k: lambda k: sp.pi / 2 * (sp.binomial(2 * k, k) / 4**k) ** 2,
    sp.elliptic_e: lambda k: sp.pi / 2 * (sp.binomial(2 * k, k) / 4**k) ** 2 / (1 - 2 * k),
}
_IN_OTHERS: dict[Any, Callable[..., sp.Expr]] = {
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.sinc: lambda x: sp.sin(x) / x,
    sp.factorial: lambda x: sp.gamma(x + 1),
    sp.binomial: lambda x, k: sp.gamma(x + 1) / (sp.gamma(k + 1) * sp.gamma(x - k + 1)),
    sp.rf: lambda x, k: sp.gamma(x + k) / sp.gamma(x),
    sp.ff: lambda x, k: sp.gamma(x + 1) / sp.gamma(x - k + 1),
    sp.beta: lambda x, y: sp.gamma(x) * sp.gamma(y) / sp.gamma(x + y),
    sp.harmonic: lambda x, m=1: sp.harmonic(x, m).rewrite(sp.polygamma),
    sp.asec: lambda x: sp.acos(1 / x),
    sp.acsc: lambda x: sp.asin(1 / x),
    sp.acoth: lambda x: sp.atanh(1 / x),
    sp.asech: lambda x: sp.acosh(1 / x),
    sp.acsch: lambda x: sp.asinh(1 / x),
    sp.atan2: lambda y, x: 2 * sp.atan(y / (sp.sqrt(x * x + y * y) + x)),
    sp.Heaviside: lambda x, at_zero: (1 + sp.sign(x)) / 2,
    sp.li: lambda x: sp.Ei(sp.log(x), evaluate=False),
}
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)


def in_others(node: sp.Expr) -> sp.Expr:
    """The function through more basic ones, where it is only a combination of them."""
    if node.func in _HYPERBOLIC:
        return node.rewrite(sp.exp, deep=False)
    return _IN_OTHERS[node.func](*node.args) if node.func in _IN_OTHERS else node


def around(node: sp.Expr, point: sp.Expr) -> sp.Expr:
    """The function near the point: a step as a constant, and a pole or a branch point split off."""
    *first, x = node.args
    if isinstance(node, sp.gamma | sp.polygamma) and point.is_Integer and -100 < point <= 0:
        if not first:
            return sp.gamma(x + 1) / x
        return sp.polygamma(first[0], x + 1) + sp.factorial(first[0]) / (-x) ** (first[0] + 1)
    if isinstance(node, sp.sign) and decisions.sign(point):
        return decisions.build(node.func, point)
    if isinstance(node, sp.floor | sp.ceiling) and _not_whole(point):
        return decisions.build(node.func, point)
    if point != 0:
        return node
    if isinstance(node, sp.lowergamma):
        return x ** first[0] / first[0] * sp.hyper(first, [first[0] + 1], -x)
    if isinstance(node, sp.besselj | sp.besseli) and not first[0].is_integer:
        square = x**2 / (4 if isinstance(node, sp.besseli) else -4)
        return (x / 2) ** first[0] / sp.gamma(first[0] + 1) * sp.hyper([], [first[0] + 1], square)
    if isinstance(node, sp.Ei | sp.Ci):
        rest = (
            x * sp.hyper([1, 1], [2, 2], x)
            if isinstance(node, sp.Ei)
            else -(x**2) / 4 * sp.hyper([1, 1], [2, 2, sp.Rational(3, 2)], -(x**2) / 4)
        )
        return sp.EulerGamma + sp.log(x) + rest
    return node


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms with the numerators multiplied out, so that like ones gather."""
    if expr.is_Mul and any(factor.is_Add for factor in expr.args):
        return [sp.Mul(*parts) for parts in product(*map(_terms, expr.args))]
    return list(sp.Add.make_args(sp.Add(*chain(*map(_terms, expr.args))))) if expr.is_Add else [expr]


def coefficients(node: sp.Expr, point: sp.Expr, size: int) -> list[sp.Expr] | None:
    """Taylor's coefficients 0, ..., `size` in the last argument, or None if the point is not proved regular."""
    first, h = node.args[:-1], sp.Dummy("h", real=True)
    if not any(isinstance(node, kinds) and holds(*first, point) for kinds, holds in _RULES):
        return None
    value = sp.S.One if isinstance(node, sp.hyper) and point == 0 else node.func(*first, point)
    if point == 0 and node.func in _AT_ZERO:
        return [value, *(_AT_ZERO[node.func](sp.Integer(k), *first) for k in range(1, size + 1))]
    if point == 0 and isinstance(node, sp.hyper):
        ratios = (
            sp.Mul(*(a + k for a in node.ap), *(1 / (b + k) for b in node.bq)) / (k + 1) for k in range(size)
        )
        found = list(accumulate(ratios, sp.Mul, initial=value))
    else:
        found, derivative, spent = [value], node.func(*first, h), 0
        for k in range(1, size + 1):
            derivative = sp.Add(*(term.diff(h) / k for term in _terms(derivative)))
            spent += len(derivative.args)
            limits.check("formula_terms", spent, "The number of terms in these derivatives", weight=50)
            found.append(derivative.subs(h, point))
    return None if any(x.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for x in found) else found
