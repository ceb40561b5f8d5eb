"""Series and limits at 0 or at infinity, for formulas with holes, poles, roots and logarithms there.

SymPy's `limit` and `series` guess. Here every series carries the order of its remainder, a coefficient
is zero only by exact arithmetic and nonzero only by balls, and whatever is left open is refused.
Coefficients may hold ℓ = log(1/x), which grows slower than any power (as in Gruntz's thesis, 1996).
"""

from collections.abc import Callable
from functools import cmp_to_key, reduce
from typing import NamedTuple, TypeVar

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef

from symbolic_queues import limits
from symbolic_queues.errors import NoMethodError
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import analytic
from symbolic_queues.systems import Exact, decisions
from symbolic_queues.systems.exact import tidy
from symbolic_queues.systems.powers import Held

T = TypeVar("T")
Terms = dict[sp.Expr, fmpq]

_ZERO, _ONE = sp.S.Zero, sp.S.One
_LOG = sp.Dummy("l", positive=True)
_INTEGRALS = (sp.atan, sp.asin, sp.acos, sp.asinh, sp.atanh, sp.erf, sp.erfc)


class NoSeriesError(NoMethodError):
    """A series or a limit cannot be proved."""


class _TooShortError(Exception):
    """Every term that was kept has cancelled."""


class _Germ(NamedTuple):
    """exp(Σ g·x^e over `growth`) · (Σ c·x^e over `terms` + a remainder of order x^`order`), as x falls to 0."""

    terms: Terms
    order: sp.Expr = sp.oo
    growth: Terms = {}  # noqa: RUF012

    @property
    def lowest(self) -> sp.Expr:
        return next(iter(self.terms), self.order)


def _compare(a: sp.Expr, b: sp.Expr) -> int:
    if a.is_Rational and b.is_Rational:
        return int(a.p * b.q - b.p * a.q)
    if a == b or sp.oo in (a, b):
        return (a is sp.oo) - (b is sp.oo)
    if side := decisions.sign(a - b):
        return side
    raise NoSeriesError(f"the exponents {brief(a)} and {brief(b)} cannot be put in order")


_RISING = cmp_to_key(_compare)


class _Expander:
    """Series of at most `size` terms in x, which is the variable, or at infinity its inverse."""

    def __init__(self, variable: sp.Symbol, infinite: bool, size: int) -> None:
        self.variable, self.infinite, self.size = variable, infinite, size
        self.system, self.steps = Exact(), 0
        self.one = self.system.ratio(1)

    def expand(self, node: sp.Expr) -> _Germ:
        if not node.has(self.variable):
            return self.germ({_ZERO: self.system.number(node)})
        if node == self.variable:
            return _Germ({-_ONE if self.infinite else _ONE: self.one})
        if isinstance(node, Held):
            return self.expand(node.args[0])
        if node.is_Add or node.is_Mul:
            return reduce(self.add if node.is_Add else self.multiply, map(self.expand, node.args))
        if isinstance(node, sp.exp):
            return self.exp(self.expand(node.exp))
        if isinstance(node, sp.log):
            return self.log(self.expand(node.args[0]))
        if node.is_Pow and node.exp.has(self.variable):
            return self.exp(self.multiply(self.expand(node.exp), self.log(self.expand(node.base))))
        if node.is_Pow:
            return self.power(self.expand(node.base), node.exp)
        if (other := analytic.in_others(node)) != node:
            return self.expand(other)
        if isinstance(node, sp.Max | sp.Min):
            return self.expand(node.rewrite(sp.Abs, deep=False))
        if isinstance(node, sp.Abs):
            power, _, side = self.lead(self.expand(node.args[0]))
            if side and power.is_even:  # so it has that sign on both sides
                return self.expand(side * node.args[0])
        if not node.is_Function or any(part.has(self.variable) for part in node.args[:-1]):
            raise NoSeriesError(f"there is no rule for {node.func.__name__}")
        return self.apply(node)

    def germ(self, terms: Terms, order: sp.Expr = sp.oo, growth: Terms | None = None) -> _Germ:
        kept = sorted((e for e, c in terms.items() if c != 0 and _compare(e, order) < 0), key=_RISING)
        order = kept[self.size] if len(kept) > self.size else order
        return _Germ({e: terms[e] for e in kept[: self.size]}, order, growth or {})

    def spend(self, steps: int) -> None:
        self.steps += steps
        limits.check("work", self.steps, "The number of products in this series", weight=500)

    def sign(self, c: fmpq) -> int | None:
        """The sign of a coefficient for small x. None means that it is not zero but for special symbols."""
        expr = self.system.expression(c)
        if expr.has(_LOG):
            return _read_off(expr, _LOG, True, 3, lambda inner, germ: inner.lead(germ)[2])
        expr = tidy(expr) if expr.free_symbols else expr
        if (side := decisions.sign(expr)) is None and not (expr.free_symbols or expr.has(AppliedUndef)):
            raise NoSeriesError(f"it is undecided whether {brief(expr)} is zero")
        return side

    def lead(self, a: _Germ) -> tuple[sp.Expr, fmpq, int | None]:
        """The exponent, coefficient and sign of the first term that is not zero."""
        for e, c in a.terms.items():
            if (side := self.sign(c)) != 0:
                return e, c, side
        raise _TooShortError

    def trend(self, growth: Terms) -> int:
        """Whether exp(growth) dies away (−1), is 1 (0) or explodes (1)."""
        side = next((s for e in sorted(growth, key=_RISING) if (s := self.sign(growth[e])) != 0), 0)
        if side is None:
            raise NoSeriesError("the symbols leave open whether an exponential grows")
        return side

    def tame(self, a: _Germ) -> _Germ:
        side = self.trend(a.growth)
        if side > 0:
            raise NoSeriesError("it grows too fast")
        return _Germ({}, sp.Integer(self.size)) if side else a._replace(growth={})

    def add(self, a: _Germ, b: _Germ) -> _Germ:
        if side := self.trend(_plus(a.growth, b.growth, -1)):
            large, small = (a, b) if side > 0 else (b, a)
            if large.lowest is sp.oo:
                return small
            return self.germ(
                large.terms, min(large.order, large.lowest + self.size, key=_RISING), large.growth
            )
        return self.germ(_plus(a.terms, b.terms), min(a.order, b.order, key=_RISING), a.growth)

    def multiply(self, a: _Germ, b: _Germ) -> _Germ:
        self.spend(len(a.terms) * len(b.terms))
        order = min(a.order + b.lowest, b.order + a.lowest, key=_RISING)
        terms: Terms = {}
        for e, c in a.terms.items():
            for f, d in b.terms.items():
                if _compare(g := e + f, order) >= 0:
                    break
                terms[g] = terms.get(g, 0) + c * d
        return self.germ(terms, order, _plus(a.growth, b.growth))

    def composed(self, v: _Germ, alpha: fmpq, beta: int, gamma: int) -> _Germ:
        """The f with (1 + βv) f′ = (αf + γ) v′ and f(0) = 1 − γ, for a small v: exp v, (1 + v)^α or log(1 + v)."""
        number = self.system.number
        slopes = [(e, c, number(e)) for e, c in v.terms.items()]
        terms, sums = {} if gamma else {_ZERO: self.one}, {e: c * x * (gamma or alpha) for e, c, x in slopes}
        while sums and len(terms) <= self.size:
            self.spend(len(slopes) + len(sums))
            e = min(sums, key=_RISING)
            here = number(e)
            terms[e] = value = sums.pop(e) / here
            for f, c, x in slopes:
                if _compare(g := e + f, v.order) >= 0:
                    break
                sums[g] = sums.get(g, 0) + c * value * (alpha * x - beta * here)
        return self.germ(terms, min([v.order, *sums], key=_RISING))

    def factored(self, a: _Germ, positive: bool) -> tuple[sp.Expr, fmpq, _Germ]:
        """e, c and a small v with a = c·x^e·(1 + v)."""
        e, c, side = self.lead(a)
        if positive and side == -1:
            raise NoSeriesError("it is not real there")
        return e, c, _Germ({f - e: d / c for f, d in a.terms.items() if _compare(f, e) > 0}, a.order - e)

    def power(self, a: _Germ, exponent: sp.Expr) -> _Germ:
        if exponent.is_Integer and exponent.p > 0 and not a.terms:
            return _Germ({}, a.order * exponent, _plus({}, a.growth, exponent.p))
        e, c, v = self.factored(a, not exponent.is_Integer)
        alpha = self.system.number(exponent)
        first = {sp.expand_mul(e * exponent): self.system.power(c, alpha)}
        return self.multiply(_Germ(first, sp.oo, _plus({}, a.growth, alpha)), self.composed(v, alpha, 1, 0))

    def log(self, a: _Germ) -> _Germ:
        e, c, v = self.factored(a, True)
        first = self.system.call(sp.log, c) - self.system.number(e * _LOG)
        return self.add(self.germ({**a.growth, _ZERO: first}), self.composed(v, 0, 1, 1))

    def split(self, a: _Germ) -> tuple[Terms, sp.Expr, _Germ]:
        """The large terms, the constant and the small rest."""
        if _compare(a.order, _ZERO) <= 0:
            raise _TooShortError
        large = {e: c for e, c in a.terms.items() if _compare(e, _ZERO) < 0 and self.sign(c) != 0}
        small = {e: c for e, c in a.terms.items() if _compare(e, _ZERO) > 0}
        return large, self.system.expression(a.terms.get(_ZERO, 0)), _Germ(small, a.order)

    def exp(self, a: _Germ) -> _Germ:
        large, constant, v = self.split(self.tame(a))
        slope = constant.diff(_LOG)
        if slope.has(_LOG) or (large and not self.infinite):
            raise NoSeriesError("it has an essential singularity there")
        first = {-slope: self.system.exp(self.system.number(constant.xreplace({_LOG: _ZERO})))}
        return self.multiply(_Germ(first, sp.oo, large), self.composed(v, 1, 0, 0))

    def apply(self, node: sp.Expr) -> _Germ:
        """A function that is analytic in its last argument, by its Taylor series."""
        large, point, v = self.split(self.tame(self.expand(node.args[-1])))
        function, h, size = node.func, sp.Dummy("h"), self.size
        if large or point.has(_LOG):
            raise NoSeriesError(f"the argument of {function.__name__} is not finite there")
        if (other := analytic.around(node, point)) != node:
            return self.expand(other)
        if function in _INTEGRALS:  # the series of the derivative is quicker than repeated derivatives
            slope, end = power_series(function(h).diff(h).xreplace({h: point + h}), h, size)
            regular = end is None and min(slope) >= 0
            factors = [function(point), *(slope.get(k, _ZERO) / (k + 1) for k in range(size))] * regular
        else:
            factors = analytic.coefficients(node, point, size) or []
        if not factors:
            raise NoSeriesError(f"{function.__name__} is not known to be analytic at {brief(point)}")
        terms: Terms = {}
        raised, order = _Germ({_ZERO: self.one}), sp.oo
        for factor in map(self.system.number, factors):
            terms = _plus(terms, raised.terms, factor)
            order, raised = min(order, raised.order, key=_RISING), self.multiply(raised, v)
        return self.germ(terms, min(order, raised.lowest, key=_RISING))

    def limit(self, a: _Germ) -> sp.Expr:
        if (side := self.trend(a.growth)) > 0:
            self.lead(a)
        large, constant, _ = ({}, _ZERO, a) if side else self.split(a)
        if large or side > 0:
            return sp.zoo
        return limit(constant, _LOG, infinite=True) if constant.has(_LOG) else tidy(constant)


def _plus(left: Terms, right: Terms, factor: fmpq = 1) -> Terms:
    return left | {e: left.get(e, 0) + c * factor for e, c in right.items()}


def _read_off(
    expr: sp.Expr, variable: sp.Symbol, infinite: bool, size: int, read: Callable[[_Expander, _Germ], T]
) -> T:
    """Read something off the series, with more terms while too many cancel."""
    reason = "too many terms cancel"
    for terms in (size, size + 8, 2 * size + 24, 4 * size + 100):
        expander = _Expander(variable, infinite, terms)
        try:
            return read(expander, expander.expand(expr))
        except _TooShortError:
            continue
        except (NoSeriesError, ZeroDivisionError) as error:
            reason = str(error) if isinstance(error, NoSeriesError) else "it divides by zero"
            break
    where = f"{variable.name} = {'∞' if infinite else 0}"
    raise NoSeriesError(f"Found no power series of {brief(expr)} at {where}: {reason.rstrip('.')}.")


def limit(expr: sp.Expr, variable: sp.Symbol, infinite: bool = False) -> sp.Expr:
    """The limit as the variable falls to 0, or grows without bound. It is `zoo` if it is infinite.

    >>> s = sp.Symbol("s")
    >>> limit((1 - sp.sqrt(s) / sp.sinh(sp.sqrt(s))) / s, s), limit(sp.log(s) / s, s, infinite=True)
    (1/6, 0)
    """
    return _read_off(expr, variable, infinite, 3, _Expander.limit)


def exponential_rate(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The limit of log|expr|/s as s grows."""

    def read(expander: _Expander, germ: _Germ) -> sp.Expr:
        expander.lead(germ)
        return expander.limit(expander.germ({e + 1: c for e, c in germ.growth.items()}))

    return _read_off(expr, variable, True, 3, read)


def power_series(expr: sp.Expr, variable: sp.Symbol, highest: int) -> tuple[dict[int, sp.Expr], int | None]:
    """The coefficients of the whole powers up to `highest`, to the right of 0.

    If a root or a logarithm comes before the next power, also the first power that has no coefficient.

    >>> s = sp.Symbol("s")
    >>> power_series(1 / (1 + s + s**2 * sp.log(s)), s, 5)
    ({0: 1, 1: -1}, 2)
    """

    def read(expander: _Expander, germ: _Germ) -> tuple[dict[int, sp.Expr], int | None]:
        found: dict[int, sp.Expr] = {}
        for e, c in germ.terms.items():
            if _compare(e, sp.Integer(highest + 1)) >= 0:
                break
            value = expander.system.expression(c)
            if e.is_Integer and not value.has(_LOG):
                found[int(e)] = value
            elif expander.sign(c) != 0:
                whole = decisions.floor(e)
                if not e.is_Integer:
                    _compare(e, whole)  # refuses a whole number in disguise
                elif (value := limit(value, _LOG, infinite=True)) is sp.zoo:
                    return found, int(e)
                else:
                    expander.sign(c - expander.system.number(value))  # refuses a constant in disguise
                    found[int(e)] = value
                return found, int(whole) + 1
        if _compare(germ.order, sp.Integer(highest + 1)) < 0:
            raise _TooShortError
        return found, None

    limits.check(
        "formula_capacity", highest, "The order of a series with a hole, a pole or a special function"
    )
    return _read_off(expr, variable, False, highest + 3, read)


def is_regular(expr: sp.Expr, variable: sp.Symbol, entire: tuple[type, ...] = ()) -> bool:
    """Whether `taylor` can expand the formula at 0: it divides by no zero and takes no root or logarithm of one.

    With more `entire` functions allowed, it says whether each derivative has a value at 0.
    """

    def safe(node: sp.Expr) -> bool:
        whole = node.is_Pow and node.exp.is_Integer
        if (whole and node.exp.p > 0) or not node.args[0].has(variable):
            return True
        value = limit(node.args[0], variable)
        side = 0 if value is sp.zoo else decisions.sign(value)
        return bool(side == 1 or (side == -1 and whole) or (side is None and value.free_symbols))

    plain = all(
        f.func in (sp.exp, sp.log, Held, *entire)
        for f in expr.atoms(sp.Function, sp.Max, sp.Min)
        if f.has(variable)
    )
    return plain and all(
        safe(node) for node in sp.postorder_traversal(expr) if isinstance(node, sp.Pow | sp.log)
    )
