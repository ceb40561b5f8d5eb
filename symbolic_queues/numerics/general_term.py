"""The coefficient of zⁿ as a formula in n ≥ 0: in closed form, or as a derivative at 0."""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_queues.numerics.deferred import AtZero, NthDerivative, series_term
from symbolic_queues.numerics.expansion import is_regular
from symbolic_queues.numerics.taylor import rational_form
from symbolic_queues.systems import decisions
from symbolic_queues.systems.exact import tidy
from symbolic_queues.systems.powers import OwnFunction

# SymPy takes too long over the partial fractions of a higher degree, and over sums of the roots of one factor.
_HIGHEST_DEGREE, _MOST_ROOTS = 24, 3
_SHORT_POLYNOMIAL = 8
_ENTIRE = (sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc)


def derivative_term(function: sp.Expr, z: sp.Symbol, n: sp.Expr) -> sp.Expr:
    """f⁽ⁿ⁾(0)/n!, for a function that is analytic at 0."""
    if n.is_Integer and n < 0:
        return sp.S.Zero
    if n == 0:
        return function.doit(integrals=False).subs(z, 0) if function.has(sp.Sum) else function.subs(z, 0)
    if function.has(AppliedUndef) and not function.has(sp.Sum):  # plain, to equal what a user types
        return sp.Subs(sp.Derivative(function, (z, n)), z, 0) / sp.factorial(n)
    return AtZero(NthDerivative(function, (z, n)), z, 0) / sp.factorial(n)


class Coefficient(OwnFunction):
    """Coefficient(Lambda(z, f), n) is [zⁿ] f, once n is a number. It serves where f⁽ⁿ⁾(0) would be 0/0."""

    @classmethod
    def eval(cls, function: sp.Lambda, n: sp.Expr) -> sp.Expr | None:
        return series_term(function.expr, function.variables[0], int(n)) if n.is_Integer else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        function, n = self.args
        if n.has(x):
            return sp.Derivative(self, x)
        return self.func(sp.Lambda(function.variables, function.expr.diff(x)), n)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        ((z,), function), n = self.args[0].args, self.args[1]
        shown = rf"\left[{printer._print(z**n)}\right] \left({printer._print(function)}\right)"
        return shown if exp is None else rf"\left({shown}\right)^{{{exp}}}"


def general_term(function: sp.Expr, z: sp.Symbol, n: sp.Expr) -> sp.Expr:
    """[zⁿ] of any function that has a power series.

    >>> z, n = sp.symbols("z n")
    >>> general_term(1 / ((1 - z) ** 2 * (1 - 2 * z)), z, n), general_term(sp.exp(3 * z), z, n)
    (4*2**n - n - 3, 3**n/factorial(n))
    """
    opened = sp.expand_mul(function.rewrite((sp.sinh, sp.cosh), sp.exp))
    for parts in ([function], sp.Add.make_args(opened)):
        terms = [_standard_term(part, z, n) for part in parts]
        if None not in terms:
            return sp.Add(*terms)
    series_term(function, z, 2)  # refuses what has no series
    return _open_term(function, z, n)


def _open_term(function: sp.Expr, z: sp.Symbol, n: sp.Expr) -> sp.Expr:
    if function.has(AppliedUndef) or is_regular(function, z, _ENTIRE):
        return derivative_term(function, z, n)
    return Coefficient(sp.Lambda(z, function), n)


def _standard_term(term: sp.Expr, z: sp.Symbol, n: sp.Expr) -> sp.Expr | None:
    """For a rational function, and for a whole power of z times a function of start + slope·z."""
    constant, rest = term.as_independent(z, as_Add=False)
    k = sp.S(rest.as_powers_dict().get(z, 0))
    core = rest / z**k
    binomial = core.is_Pow and not core.exp.has(z)
    if k.is_Integer and (binomial or isinstance(core, sp.exp | sp.sin | sp.cos | sp.log)):
        start, slope = core.args[0].as_independent(z, as_Add=True)
        slope, m = sp.expand_mul(slope / z), n - k
        if slope.has(z):
            return rational_term(term, z, n)
        if not (binomial or isinstance(core, sp.log)):
            share = sp.ff(n, k) / sp.factorial(n) if k > 0 else 1 / sp.factorial(m)
            return (
                constant * core.func(start + (0 if core.func is sp.exp else sp.pi * m / 2)) * slope**m * share
            )
        if decisions.sign(start) == 1 and not binomial and k == 0:
            return constant * sp.Piecewise((sp.log(start), sp.Eq(n, 0)), (-((-slope / start) ** n) / n, True))
        if decisions.sign(start) == 1 and binomial and not (core.exp.is_Integer and core.exp < 0):
            if k <= 0 and core.exp.could_extract_minus_sign():
                return constant * start**core.exp * sp.binomial(m - core.exp - 1, m) * (-slope / start) ** m
            return constant * start**core.exp * sp.binomial(core.exp, m) * (slope / start) ** m
    return rational_term(term, z, n)


def rational_term(function: sp.Expr, z: sp.Symbol, n: sp.Expr) -> sp.Expr | None:
    """By partial fractions, for a rational function whose poles can be named. Otherwise None."""
    parts = rational_form(function, z)
    if not parts or parts[1].degree() > _HIGHEST_DEGREE or parts[1].domain.is_EX:
        return None
    top, bottom = parts
    polynomial = top.quo(bottom) if top.degree() >= bottom.degree() else sp.Poly(0, z)
    if polynomial.length() > _SHORT_POLYNOMIAL:
        return None
    terms, divisors = [], set()
    for factor, count in bottom.factor_list()[1]:
        if factor.degree() == 1 and factor.TC() != 0:
            ratio = tidy(-factor.LC() / factor.TC())
            # Near the pole, with w = 1 − ratio·z, the function is (g_0 + g_1·w + ...)/w^count.
            rest = top.as_expr() / (bottom.quo(factor**count).as_expr() * factor.TC() ** count)
            weights = [series_term(rest.subs(z, (1 - z) / ratio), z, i) for i in range(count)][::-1]
            powers = (g * sp.expand_func(sp.binomial(n + i, i)) for i, g in enumerate(weights))
            terms.append(sp.factor(sp.Add(*powers)) * ratio**n)
            divisors |= {
                f.as_base_exp()[0] for g in weights for f in sp.Mul.make_args(sp.denom(sp.factor(g)))
            }
        elif factor.degree() > 1:
            if count > 1 or factor.degree() > _MOST_ROOTS or not top.unify(bottom)[0].domain.is_Numerical:
                return None
            terms.append(_over_roots(top, bottom, factor, n))
    closed = sp.Add(*terms)
    first = ((closed + c, sp.Eq(n, k)) for (k,), c in polynomial.terms()[::-1] if c != 0)
    # Where symbols let two poles meet, the partial fractions divide by zero.
    meet = sp.Or(*(sp.Eq(x, 0) for x in divisors if x.free_symbols and not decisions.sign(x)))
    merged = [(_open_term(function, z, n), meet)] if meet is not sp.false else []
    return sp.Piecewise(*merged, *first, (closed, True))


def _over_roots(top: sp.Poly, bottom: sp.Poly, factor: sp.Poly, n: sp.Expr) -> sp.Expr:
    """A simple pole at 1/y adds −y^(n+1) top(1/y)/bottom′(1/y)."""
    y = factor.gen
    mirror = sp.Poly(factor.all_coeffs()[::-1], y, domain=sp.QQ)
    upper, lower = sp.fraction(sp.cancel(-y * (top.as_expr() / bottom.diff().as_expr()).subs(y, 1 / y)))
    weight = (sp.Poly(upper, y, domain=sp.QQ) * sp.Poly(lower, y, domain=sp.QQ).invert(mirror)).rem(mirror)
    return sp.RootSum(mirror, sp.Lambda(y, weight.as_expr() * y**n))
