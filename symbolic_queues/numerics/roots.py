"""Real roots: algebraic numbers for polynomials, and enclosures for other functions."""

from collections.abc import Callable
from itertools import count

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
    """An enclosure of a root of a continuous function whose signs at `low` < `high` differ.

    The ends move only to points whose sign is known, so the root stays between them.
    """
    before, latest = (low, function(low)), (high, function(high))
    side = system.sign(before[1])
    if not side or system.sign(latest[1]) != -side:
        return system.between(low, high)
    scale, stalled = max(system.magnitude(before[1]), system.magnitude(latest[1])), 0
    # Secants, with a halving wherever one leaves the bracket or two have failed to halve the value.
    for _ in range(4 * system.bits):
        point = _secant(system, before, latest)
        if stalled > 1 or point is None or system.sign((point - low) * (high - point)) != 1:
            point, stalled = system.midpoint((low + high) / 2), 0
        before, latest = latest, (point, value := function(point))
        stalled += system.magnitude(value) > system.magnitude(before[1]) - 1
        if (
            not system.sign(value)
            or system.magnitude(point - before[0]) < system.magnitude(point) + 8 - system.bits
        ):
            break
        low, high = (point, high) if system.sign(value) == side else (low, point)
    point, value = latest
    # Widen until the signs at both ends are known. A value of unknown sign shows how far that may be.
    doubt = (
        min(0, max(system.magnitude(value) - scale, 8 - system.bits))
        if not system.sign(value)
        else 8 - system.bits
    )
    radius = system.absolute(high - low if system.is_zero(point) else point) * system.ratio(2) ** int(doubt)
    for tries in count():
        left, right = system.midpoint(point - radius), system.midpoint(point + radius)
        left = left if system.sign(left - low) == 1 else low
        right = right if system.sign(high - right) == 1 else high
        if (left is low or system.sign(function(left)) == side) and (
            right is high or system.sign(function(right)) == -side
        ):
            break
        radius = radius * (4 << tries)
    return system.between(left, right)


def _secant(system: System[E], first: tuple[E, E], second: tuple[E, E]) -> E | None:
    rise = system.midpoint(second[1] - first[1])
    if not system.sign(rise):
        return None
    return system.midpoint(second[0] - system.midpoint(second[1]) * (second[0] - first[0]) / rise)
