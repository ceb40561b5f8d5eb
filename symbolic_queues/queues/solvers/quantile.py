"""A quantile of a wait, from its distribution function."""

from collections.abc import Callable
from functools import cache

import sympy as sp

from symbolic_queues.numerics.roots import bracketed_root
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula


def quantile(system: System[E], cdf: Callable[[sp.Expr], E], share: sp.Expr, scale: E) -> E:
    """The least t with cdf(t) ≥ share. The search starts at `scale`.

    It lies between two times at which the sign of cdf − share is known, however wide the values of cdf are.
    """
    zero, level = system.ratio(0), system.number(share)
    if share == 0:
        return zero
    cdf = cache(cdf)
    if (side := system.sign(cdf(sp.S.Zero) - level)) in (0, 1):
        return zero
    if system.exact:
        raise no_formula("the quantile is found by a search for the root of an equation")

    def excess(t: E) -> E:
        return cdf(system.expression(t)) - level

    low, high = zero, system.midpoint(scale)
    if side is None:  # more precision decides, or else the exact values do
        return system.between(0, high) if system.sign(excess(high)) == 1 else system.unknown()
    while (side := system.sign(excess(high))) != 1:
        if system.magnitude(high / scale) > system.bits or system.magnitude(high / (low + scale)) > 4:
            return system.unknown()
        low = high if side == -1 else low
        high = system.midpoint(2 * high)
    return bracketed_root(system, excess, low, high)
