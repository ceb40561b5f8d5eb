"""The operators of measures, on the elements of any system."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.systems import E, System
from symbolic_queues.systems.numeric import Numeric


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
    count = None if side == 1 else _whole(system, exponent)
    if side == -1 and count is None:
        raise InputError("A negative measure has no real power, except a whole one.")
    if count is None or system.exact:
        return system.power(base, exponent)
    result = system.ratio(1)
    for bit in f"{abs(count):b}":  # Arb has no power of a ball around 0
        result = result * result * (base if bit == "1" else 1)
    return result if count > 0 else 1 / result


def _whole(system: System[E], x: E) -> int | None:
    if isinstance(system, Numeric):
        return system.whole(x)
    return int(expr) if (expr := system.expression(x)).is_Integer else None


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


# The same operators on formulas.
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
