"""A quantile of a wait, from its distribution function."""

from collections.abc import Callable

import sympy as sp

from symbolic_queues.numerics.roots import bracketed_root
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula


def quantile(system: System[E], cdf: Callable[[sp.Expr], E], share: sp.Expr, scale: E) -> E:
    """The least t with cdf(t) ≥ share. The search starts at `scale`."""
    zero, level = system.ratio(0), system.number(share)
    if share == 0 or system.sign(cdf(sp.S.Zero) - level) in (0, 1):
        return zero
    if system.exact:
        raise no_formula("the quantile is the root of a sum of exponentials")

    def excess(t: E) -> E:
        return cdf(system.expression(t)) - level

    low, high = zero, system.midpoint(scale)
    while (side := system.sign(excess(high))) != 1:
        if system.magnitude(high / scale) > system.bits:
            return system.unknown()
        low, high = high if side == -1 else low, system.midpoint(2 * high)
    return bracketed_root(system, excess, low, high)
