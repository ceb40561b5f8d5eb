"""The operators of measures, on the elements of any system."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.systems import E, System


def real_value(system: System[E], expr: sp.Expr) -> Any:
    """The value of a formula, which may be infinite, and may have complex parts that cancel."""
    if expr is sp.oo:
        return expr
    x = system.number(expr)
    if system.exact:
        return x
    if system.sign(x.imag):
        raise InputError("The value must be a real number, but it has an imaginary part.")
    return x.real


def total(system: System[E], *terms: E) -> E:
    return reduce(operator.add, terms)


def product(system: System[E], *factors: E) -> E:
    return reduce(operator.mul, factors)


def difference(system: System[E], a: E, b: E) -> E:
    return a - b


def quotient(system: System[E], a: E, b: E) -> E:
    return a / b


def negative(system: System[E], x: E) -> E:
    return -x


def absolute(system: System[E], x: E) -> E:
    return system.call(sp.Abs, x)


def power(system: System[E], base: E, exponent: E) -> E:
    if system.is_zero(exponent):
        return system.ratio(1)
    if system.is_zero(base):
        return base if system.sign(exponent) == 1 else 1 / base
    side = system.sign(base)
    if side == 1:
        return system.power(base, exponent)
    rounded = None if system.exact else round(float(exponent)) if system.magnitude(exponent) < 50 else 0
    count = system.expression(exponent) if rounded is None else sp.Integer(rounded)
    if not (count.is_Integer and system.is_zero(exponent - int(count))):
        if side == -1:
            raise InputError("A negative measure has no real power, except a whole one.")
        return system.power(base, exponent)
    if system.exact:
        return system.power(base, exponent)
    result = system.ratio(1)
    for bit in f"{abs(int(count)):b}":  # Arb has no power of a ball around 0
        result = result * result * (base if bit == "1" else 1)
    return result if count > 0 else 1 / result


def exponential(system: System[E], x: E) -> E:
    return system.exp(x)


def logarithm(system: System[E], x: E) -> E:
    if system.sign(x) in (-1, 0):
        raise InputError("Only a positive measure has a real logarithm.")
    return system.call(sp.log, x)


def with_infinity(system: System[E], function: Callable[..., Any], values: list[Any]) -> Any:
    """The result where an operand is +∞, such as the mean wait of an overloaded queue."""
    sides = {system.sign(x) for x in values if x is not sp.oo}
    if function in (difference, quotient, power) and values[1] is sp.oo:
        if function is quotient and sides:
            return system.ratio(0)
    elif function in (total, difference) or (function is not negative and sides <= {1}):
        return sp.oo
    raise InputError("An infinite measure can be used in arithmetic only where the result is +∞ or 0.")


IN_SYMPY: dict[Callable[..., Any], Callable[..., sp.Expr]] = {
    total: sp.Add,
    product: sp.Mul,
    difference: operator.sub,
    quotient: operator.truediv,
    negative: operator.neg,
    absolute: sp.Abs,
    power: sp.Pow,
    exponential: sp.exp,
    logarithm: sp.log,
}
