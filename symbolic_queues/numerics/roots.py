"""Real roots: algebraic numbers for polynomials, and enclosures for other functions."""

from collections.abc import Callable

import sympy as sp

from symbolic_queues.systems import Balls, E, System
from symbolic_queues.systems.numeric import integer_polynomial, real_roots


def has_rational_coefficients(polynomial: sp.Poly) -> bool:
    return bool(polynomial.domain.is_ZZ or polynomial.domain.is_QQ)


def positive_roots(polynomial: sp.Poly) -> list[sp.Expr]:
    """The distinct positive roots of a polynomial over the rationals, in rising order."""
    found = []
    with Balls(128).active():
        for factor, _ in integer_polynomial(polynomial).factor()[1]:
            coefficients = [int(c) for c in factor.coeffs()]
            minimal = sp.Poly(coefficients[::-1], sp.Symbol("x"))
            for index, ball in enumerate(real_roots(minimal)):
                if ball > 0:
                    found.append((ball.mid(), sp.rootof(minimal, index, radicals=factor.degree() <= 2)))
    return [root for _, root in sorted(found, key=lambda pair: pair[0])]


def bracketed_root(system: System[E], function: Callable[[E], E], low: E, high: E) -> E:
    """An enclosure of a root of a continuous function whose signs at `low` and `high` differ.

    The ends move only to points whose sign is known, so the root stays between them.
    """
    at_low, at_high = function(low), function(high)
    side = system.sign(at_low)
    if not side or system.sign(at_high) != -side:
        return system.between(low, high)
    previous, latest = (low, at_low), (high, at_high)
    for step in range(4 * system.bits):
        size = system.magnitude(high - low) - system.magnitude(latest[0])
        if size < 8 - system.bits:
            break
        point = _secant(system, previous, latest)
        if step % 4 == 3 or point is None or system.sign((point - low) * (high - point)) != 1:
            point = system.midpoint((low + high) / 2)
            value = function(point)
        else:
            value = function(point)
            previous, latest = latest, (point, value)
        if (
            not system.sign(value)
            or system.magnitude(latest[0] - previous[0]) < system.magnitude(point) + 8 - system.bits
        ):
            root = _widened(system, function, point, side)
            return system.between(low, high) if root is None else root
        if system.sign(value) == side:
            low, at_low = point, value
        else:
            high, at_high = point, value
        if system.sign((latest[0] - low) * (high - latest[0])) == -1 and size > -20:
            previous, latest = (low, at_low), (high, at_high)
    return system.between(low, high)


def _secant(system: System[E], first: tuple[E, E], second: tuple[E, E]) -> E | None:
    rise = system.midpoint(second[1] - first[1])
    if not system.sign(rise):
        return None
    return system.midpoint(second[0] - system.midpoint(second[1]) * (second[0] - first[0]) / rise)


def _widened(system: System[E], function: Callable[[E], E], point: E, side: int) -> E | None:
    """The narrowest interval around a near root at whose ends the signs are known and differ."""
    for slack in range(16, system.bits // 2, 16):
        radius = system.absolute(point) * system.ratio(1, 2 ** (system.bits - slack))
        ends = system.midpoint(point - radius), system.midpoint(point + radius)
        if (system.sign(function(ends[0])), system.sign(function(ends[1]))) == (side, -side):
            return system.between(*ends)
    return None
