"""Gamma functions of a large shape, where SymPy expands without end and the libraries lose every digit.

    γ(a, x) = x^a e^(−x) Σ x^k/(a(a + 1)···(a + k))                          (DLMF 8.7.1)
    Γ(a, x) = x^(a−1) e^(−x) Σ (a − 1)(a − 2)···(a − k)/x^k                  (DLMF 8.11.2)
    Γ(a, x) = x^a e^(−x)/(x + (1 − a)/(1 + 1/(x + (2 − a)/(1 + 2/(x + ···))))) (DLMF 8.9.2)

The first serves below a, the second above it, and the third for a negative a. None has a negative term.
Beside a huge a the series are long, and Arb's quadrature takes their place.
"""

from math import log2
from typing import Any

import sympy as sp
from flint import acb, arb

from symbolic_queues import limits
from symbolic_queues.systems.powers import OwnFunction
from symbolic_queues.systems.system import E, System

_LARGEST_EXPANDED = 300


class _Unexpanded(OwnFunction):
    """SymPy's function of the same name, but never expanded at a large number."""

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        # SymPy would write exp(−c·log 2) as a power of 2, and multiply that out.
        vast = arguments[-1].has(sp.log) and any(map(_is_large, arguments[-1].atoms(sp.Rational)))
        return None if vast or _is_large(arguments[0]) else cls.__bases__[1](*arguments)

    def _eval_evalf(self, prec: int) -> sp.Float | None:
        if self.free_symbols:
            return None
        from symbolic_queues.systems.decisions import accurate  # which evaluates with this module

        return accurate(self, prec)


class gamma(_Unexpanded, sp.gamma):
    nargs = 1


class lowergamma(_Unexpanded, sp.lowergamma):
    nargs = 2


class uppergamma(_Unexpanded, sp.uppergamma):
    nargs = 2


_UNEXPANDED = {sp.gamma: gamma, sp.lowergamma: lowergamma, sp.uppergamma: uppergamma}


def _is_large(shape: sp.Expr) -> bool:
    return bool(shape.is_Rational and abs(shape) > _LARGEST_EXPANDED)


def gamma_function(system: System[E], function: Any, *arguments: E) -> E:
    """`system.call` for Γ(a), γ(a, x) or Γ(a, x), which in a formula stays short."""
    return system.call(_UNEXPANDED[function] if system.exact else function, *arguments)


def regularized(system: System[E], function: Any, shape: E, x: E) -> E:
    """γ(a, x)/Γ(a) or Γ(a, x)/Γ(a)."""
    return gamma_function(system, function, shape, x) / gamma_function(system, sp.gamma, shape)


def large_shape(system: System[E], upper: bool, a: E, x: E) -> E | None:
    """γ(a, x) or Γ(a, x) for real arguments, and None where the library does better."""
    if system.sign(x) != 1:
        return None
    if system.sign(x / (system.absolute(a) + 1) - 2**system.bits) == 1:  # the first term is enough
        far: E = system.exp((a - 1) * system.call(sp.log, x) - x) * (
            1 + system.between(-2, 2) * (system.absolute(a) + 1) / x
        )
        return far if upper else system.call(sp.gamma, a) - far
    if system.magnitude(a) < 7:
        return None
    large = system.sign(system.absolute(a) - system.bits - 64) == 1
    if system.sign(a) != 1:
        return _continued_fraction(system, a, x) if upper and large else None
    above = system.sign(x - a * (1 if large else 2)) == 1
    if above and not large:
        return None
    # The terms fall like exp(−k²/2a), and at least like those of a geometric series.
    size, bits = system.magnitude(a), log2(system.bits)
    terms = 2 ** min((size + bits) / 2, size - system.magnitude(a - x) + bits, 60)
    by_quadrature = isinstance(a, arb) and terms > 100 * system.bits
    steps = system.bits**2.5 if by_quadrature else 500 * terms
    limits.check("work", steps, "The number of steps for an incomplete gamma function of this shape")
    part: E = (_integral if by_quadrature else _series)(system, above, a, x)
    part = part * system.exp(a * system.call(sp.log, x) - x)
    return part if above == upper else system.call(sp.gamma, a) - part


def _series(system: System[E], above: bool, a: E, x: E) -> E:
    """The ratio of the terms falls, so a geometric series bounds the rest. Above a, it stops before k = a."""
    total = term = 1 / (x if above else a)
    k, ratio = 0, system.ratio(1)
    while k % 16 or system.magnitude(term) > system.magnitude(total) - system.bits:
        k += 1
        ratio = (a - k) / x if above else x / (a + k)
        term = term * ratio
        total = total + term
    if (above and system.sign(a - k - 1) != 1) or system.sign(1 - ratio) != 1:
        return system.unknown()
    return total + system.between(0, term * ratio / (1 - ratio))


def _integral(system: System[arb], above: bool, a: arb, x: arb) -> arb:
    """The same as ∫ exp(−d·u − x(e^v − 1 − v)) du over u > 0, for d = ±(x − a) and v = ±u.

    The exponent is concave, so its tangent bounds the rest.
    """
    side = 1 if above else -1
    d, nats = side * (x - a), system.bits * 3 // 4
    end = (2 * nats / (abs(d) + (d.mid() ** 2 + 2 * x * nats).sqrt())).mid()

    def density(share: acb, analytic: bool = False) -> acb:
        u = share * end
        return (-d * u - x * u * u * (side * u).hypgeom_1f1(1, 3) / 2).exp()

    if not (slope := d + x * abs((side * end).expm1())) > 0 or not (d.rad() + x.rad() * end) * end < 1:
        return system.unknown()
    return acb.integral(density, 0, 1).real * end + system.between(0, density(acb(1)).real / slope)


def _continued_fraction(system: System[E], a: E, x: E) -> E:
    """From the inside out. The part that is cut off lies between 0 and depth/x."""
    depth = 8
    while True:
        depth *= 2
        values = []
        for rest in (system.ratio(0), depth / x):
            for k in range(depth, 0, -1):
                level = x + (k - a) / (1 + rest)
                rest = (k - 1) / level
            values.append(1 / level)
        gap = system.midpoint(values[0]) - system.midpoint(values[1])
        if system.magnitude(gap) < system.magnitude(values[0]) + 8 - system.bits or depth > 2 * system.bits:
            return system.between(*values) * system.exp(a * system.call(sp.log, x) - x)
