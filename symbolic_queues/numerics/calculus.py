"""The values of sums, products, derivatives and integrals. Infinite sums and integrals are only estimated."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import count
from math import prod
from typing import Any

import sympy as sp
from flint import arb

from symbolic_queues import limits
from symbolic_queues.errors import FreeSymbolError, NoMethodError
from symbolic_queues.numerics.taylor import taylor
from symbolic_queues.systems.numeric import Numeric, complex_roots, compound

Function = Callable[[arb], arb]

_INTEGRAL = "the error of an integral is estimated"
_STEPS_PER_TERM = 3000
_QUIET_TERMS = 32
_FINEST_LEVEL = 11


@compound.register(sp.Sum | sp.Product | sp.Integral | sp.Subs | sp.RootSum)
def _value(expr: Any, system: Numeric) -> arb:
    if names := {symbol.name for symbol in expr.free_symbols} - system.ranges.keys():
        raise FreeSymbolError(*sorted(names))
    if isinstance(expr, sp.RootSum):
        (x,), term = expr.fun.args
        if expr.poly.free_symbols or not all(c.is_Rational for c in expr.poly.all_coeffs()):
            raise NoMethodError("A sum over roots needs a polynomial with rational coefficients.")
        roots = complex_roots(expr.poly)
        return system.total(system.given(x, system.from_ball(root)).number(term) * n for root, n in roots)
    if isinstance(expr, sp.Subs):
        return _substituted(system, expr)
    if isinstance(expr, sp.Integral) and not expr.free_symbols:
        return system.estimate(system.ratio(0), 0, _INTEGRAL) + _known_integral(
            replace(system, ranges={}), expr
        )
    return _repeated(system, expr, expr.limits, 1)


@lru_cache(maxsize=256)
def _known_integral(system: Numeric, expr: sp.Integral) -> arb:
    """A formula holds each of its integrals many times."""
    return _repeated(system, expr, expr.limits, 1)


def _substituted(system: Numeric, expr: sp.Subs) -> arb:
    inner, scope = expr.expr, system
    for symbol, point in zip(expr.variables, expr.point, strict=True):
        scope = scope.given(symbol, system.number(point))
    if not isinstance(inner, sp.Derivative):
        return scope.number(inner)
    formula = inner.expr
    if formula.has(sp.core.function.AppliedUndef):
        raise FreeSymbolError("an unspecified function")
    for z, times in inner.variable_count:
        order = _whole(scope, times)
        if len(inner.variable_count) == 1:
            try:
                terms = taylor(scope, formula, z, [scope.number(z), system.ratio(1)], order + 1)
                return terms[order] * system.call(sp.factorial, system.ratio(order))
            except NoMethodError:  # it holds a special function
                pass
        for _ in range(order):
            formula = formula.diff(z)
            limits.check("formula_terms", 100 * sp.count_ops(formula), "The size of this derivative")
    return scope.number(formula)


def _whole(system: Numeric, expr: sp.Expr) -> int:
    number = int(expr) if expr.is_Integer else system.whole(system.number(expr))
    if number is None:
        raise NoMethodError("The ends of a sum or product, and the order of a derivative, must be whole.")
    return number


def _repeated(system: Numeric, expr: Any, ranges: tuple[Any, ...], outer: int) -> arb:
    """The last of the ranges is the outermost. It is itself run through `outer` times."""
    if not ranges:
        return system.number(expr.function)
    if len(ranges[-1]) != 3 or ranges[-1][1].is_infinite:
        raise NoMethodError("A sum or an integral needs two ends, of which the lower is finite.")
    x, low, high = ranges[-1]

    def term(point: arb, times: int = 1) -> arb:
        return _repeated(system.given(x, point), expr, ranges[:-1], outer * times)

    if isinstance(expr, sp.Integral):
        if expr.function.has(sp.Integral) or len(ranges) > 1:
            raise NoMethodError("There is no method for an integral of an integral.")
        return _integral(system, term, system.number(low), None if high is sp.oo else system.number(high))
    first = _whole(system, low)
    if high is sp.oo and isinstance(expr, sp.Sum):
        return _infinite_sum(system, lambda n: term(system.ratio(first + n)))
    start, stop = sorted((first, _whole(system, high) + 1))
    size, nested = stop - start, 1 + expr.function.has(sp.Sum, sp.Product)
    limits.check("work", _STEPS_PER_TERM * outer * size**nested, "The number of steps in this sum or product")
    terms = (term(system.ratio(n), size) for n in range(start, stop))
    # With its ends reversed, a sum changes its sign (Karr's convention, as in SymPy).
    if isinstance(expr, sp.Sum):
        return system.total(terms) * (1 if start == first else -1)
    return prod(terms, start=system.ratio(1)) ** (1 if start == first else -1)


def _infinite_sum(system: Numeric, term: Function) -> arb:
    """Until many terms in a row have had no effect."""
    total, quiet = system.estimate(system.ratio(0), 0, "the rest of an infinite sum is estimated"), 0
    for n in count():
        limits.check("work", 2 * _STEPS_PER_TERM * n, "The number of steps in this infinite sum")
        last = term(n)
        total = total + last
        matters = system.magnitude(last) > system.magnitude(total) - system.bits
        quiet = 0 if matters or (system.is_zero(total) and n < 100 * _QUIET_TERMS) else quiet + 1
        if quiet == _QUIET_TERMS:
            break
    return total + system.between(-n, n) * last


def _integral(system: Numeric, function: Function, low: arb, high: arb | None) -> arb:
    """The trapezoid rule in u, where y = peak + width·sinh u and the variable is low + e^y.

    The integrals of this package have one peak in y, which may be narrow and far away.
    """
    total = system.estimate(system.ratio(0), 0, _INTEGRAL)

    def mapped(y: arb) -> arb:
        t = system.exp(y)
        if high is None:
            return function(low + t) * t
        return function(low + (high - low) * t / (1 + t)) * (high - low) * t / (1 + t) ** 2

    peak, width = _peak(system, mapped)
    small, reach = system.ratio(2) ** (32 - system.bits), [0, 0]

    def node(u: arb) -> arb:
        return mapped(peak + width * u.sinh()) * width * u.cosh()

    total, edge = total + node(system.ratio(0)), system.ratio(0)
    for i, side in enumerate((-1, 1)):
        while reach[i] < 60:
            reach[i] += 1
            total = total + (last := node(system.ratio(side * reach[i])))
            if not abs(last.mid()) > abs(total.mid()) * small:
                break
        edge = edge + abs(last) * reach[i]
    changes = []
    for level in range(1, _FINEST_LEVEL + 1):
        odd = range(1 - (reach[0] << level), reach[1] << level, 2)
        limits.check("work", len(odd) * system.bits**1.5, "The number of steps in this integral")
        before, total = (
            total,
            total / 2 + system.total(node(system.ratio(k, 2**level)) for k in odd) / 2**level,
        )
        changes.append(abs(total.mid() - before.mid()))
        if level > 3 and not changes[-1] > abs(total.mid()) * small + total.rad():
            return total + system.between(-1, 1) * (changes[-1] + edge)
    return total + system.between(-1, 1) * (system.total(changes[-3:]) + edge)


def _peak(system: Numeric, function: Function) -> tuple[arb, arb]:
    """Where |function| is greatest, and how far from there it has fallen to a half."""

    def height(y: arb) -> arb:
        return size.mid() if (size := abs(function(y))).is_finite() else system.ratio(0)

    powers = [system.ratio(2) ** k for k in range(-2, 24)]
    grid = [-y for y in reversed(powers)] + [system.ratio(0)] + powers
    best = max(range(1, len(grid) - 1), key=lambda i: (height(grid[i]), -abs(grid[i])))
    left, peak, right = grid[best - 1 : best + 2]
    top = height(peak)
    for _ in range(system.bits):
        for y in (((left + peak) / 2).mid(), ((peak + right) / 2).mid()):
            if (found := height(y)) > top:
                left, right = (left, peak) if y < peak else (peak, right)
                peak, top = y, found
                break
            left, right = (y, right) if y < peak else (left, y)
        if 2 * height(left) > top and 2 * height(right) > top:
            break
    return peak, ((right - left) / 2).mid()
