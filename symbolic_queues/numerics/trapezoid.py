"""The trapezoid rule on the whole line, with a proved error.

If f is analytic in the strip |Im y| ≤ b and ∫|f(x + iy)| dx ≤ M there, the rule of step h is within
2M/(e^(2πb/h) − 1) of the integral (Trefethen and Weideman, "The exponentially convergent trapezoidal
rule", SIAM Review 56, 2014, Theorem 5.1).
"""

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.systems import E, System


def trapezoid_error(system: System[E], mass: E, strip: E, step: E) -> E:
    """The bound above, for M = `mass` and b = `strip`."""
    return 2 * mass / (system.exp(2 * system.number(sp.pi) * strip / step) - 1)


def binary(system: System[E], x: float) -> E:
    """A float as an element. Floats only choose the rule; its error is bounded in the system."""
    return system.ratio(*x.as_integer_ratio())


def check_nodes(system: System[E], nodes: float, terms: float) -> None:
    work = nodes * (terms + 30) * (system.slowness + (system.bits / 500) ** 1.6)
    limits.check("work", 5 * work, f"The number of steps in a quadrature at {system.bits:,} bits")
