"""A quantile of a wait, from its distribution function."""

from collections.abc import Callable

import sympy as sp

from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula


def quantile(system: System[E], cdf: Callable[[sp.Expr], E], share: sp.Expr, scale: E) -> E:
    """The least t with cdf(t) ≥ share. The search starts at `scale`.

    It lies between two times at which the sign of cdf − share is known, however wide the values of cdf are.
    """
    zero, level = system.ratio(0), system.number(share)
    if share == 0:
        return zero
    at_low = cdf(sp.S.Zero) - level
    if (side := system.sign(at_low)) in (0, 1):
        return zero
    if system.exact:
        raise no_formula("the quantile is found by a search for the root of an equation")

    def excess(t: E) -> E:
        return cdf(system.expression(t)) - level

    low, high = zero, system.midpoint(scale)
    if side is None:  # more precision decides, or else the exact values do
        return system.between(0, high) if system.sign(excess(high)) == 1 else system.unknown()
    while (side := system.sign(at_high := excess(high))) != 1:
        if system.magnitude(high / scale) > system.bits or system.magnitude(high / (low + scale)) > 4:
            return system.unknown()
        low, at_low = (high, at_high) if side == -1 else (low, at_low)
        high = system.midpoint(2 * high)
    # Secants, with a halving wherever one leaves the bracket or three in a row do not shrink the excess.
    (before, at_before), (point, value), stalled = (low, at_low), (high, at_high), 0
    for _ in range(4 * system.bits):
        rise = system.midpoint(value - at_before)
        guess = (
            system.midpoint(point - system.midpoint(value) * (point - before) / rise)
            if system.sign(rise)
            else low
        )
        if stalled > 1 or system.sign(guess - low) != 1 or system.sign(high - guess) != 1:
            guess, stalled = system.midpoint((low + high) / 2), 0
        before, at_before, point, value = point, value, guess, excess(guess)
        stalled += system.magnitude(value) > system.magnitude(at_before) - 1
        side = system.sign(value)
        if not side or system.magnitude(point - before) < system.magnitude(point) + 8 - system.bits:
            break
        low, high = (point, high) if side < 0 else (low, point)
    if system.magnitude(value) > 2:
        return system.unknown()
    radius = system.midpoint(
        point * 4 * system.ratio(2) ** int(max(system.magnitude(value), 8 - system.bits))
    )
    while True:
        left, right = system.midpoint(point - radius), system.midpoint(point + radius)
        left = left if system.sign(left - low) == 1 else low
        right = right if system.sign(high - right) == 1 else high
        if (left is low or system.sign(excess(left)) == -1) and (
            right is high or system.sign(excess(right)) == 1
        ):
            return system.between(left, right)
        radius *= 8
