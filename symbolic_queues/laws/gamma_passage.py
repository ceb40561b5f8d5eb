"""The time T(u) at which a gamma process reaches a level: the law that Bradley's chapter 6 left open.

For D(t) ~ Gamma(shape t, scale 1), with K(y) = exp(y − (1 + e^y)u)/(1 + e^y):

    P(T(u) ≤ t)   = Γ(t, u)/Γ(t)                                                    (6.2.6)
    E e^(−θT(u)) = θ e^(−θ − (1 − e^(−θ))u)/(1 − e^(−θ)) + θ ∫ K(y)/((θ + y)² + π²) dy

The integral over the real line is taken by the trapezoid rule, with the error bound of `numerics.trapezoid`.
"""

import math
from typing import Any

import sympy as sp
from flint import acb, arb

from symbolic_queues.laws.base import Law, LawView, poisson_weights
from symbolic_queues.laws.log_scale import rough
from symbolic_queues.laws.plain import Array, Density, Plain, Random, Real, double
from symbolic_queues.laws.uniform import unit_uniform_weights
from symbolic_queues.measures import Parameter, Viewed, parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.numerics.trapezoid import binary, check_nodes, trapezoid_error
from symbolic_queues.progress import track
from symbolic_queues.systems import Balls, E, System
from symbolic_queues.systems.gamma_functions import regularized

HALVINGS = 40
"""Bisections that place a jump of a gamma process in time."""
_STRIP = 1.25


class GammaPassageView(LawView):
    level: sp.Expr
    shape_rate: sp.Expr
    scale: sp.Expr

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        pace, level = system.number(self.shape_rate), system.number(self.level / self.scale)
        theta, slope = damping / pace, rate / pace
        decay = poisson_weights(system.exp(-theta), slope, count)
        exponent = series.add(series.scaled(decay, level), [-theta - level, slope])[:count]
        top = series.exponential(system, exponent, system.exp(exponent[0]))
        # θ/(1 − e^(−θ)) is the inverse of the uniform transform, which has no hole at 0.
        residue = series.quotient(system, top, unit_uniform_weights(system, theta, slope, count), count)
        if system.is_zero(theta):
            integral = self._integrals(system, theta, slope, count - 1) if count > 1 else []
        else:
            integral = self._integrals(system, theta, slope, count)
        return series.add(residue, series.product(system, [theta, -slope], integral, count))

    def _integrals(self, system: System[E], theta: E, slope: E, count: int) -> list[E]:
        """The series in z of ∫ K(y)/((θ − slope·z + y)² + π²) dy."""
        u = self.level / self.scale
        if system.exact:
            point = system.expression(theta)
            # With x = e^y, SymPy can evaluate the integral too.
            x, y = fresh_symbol("x", self, point, positive=True), sp.Dummy(real=True)
            kernel = sp.exp(-(1 + x) * u) / (1 + x)
            peaks = ((1 / (y**2 + sp.pi**2)).diff(y, j).subs(y, point + sp.log(x)) for j in range(count))
            powers = poisson_weights(system.ratio(1), -slope, count)
            return [
                term * system.leaf(sp.Integral(kernel * peak, (x, 0, sp.oo)))
                for term, peak in zip(powers, peaks, strict=True)
            ]
        level, pi = system.number(u), system.number(sp.pi)
        if system.sign(level) != 1 or system.sign(slope) != 1:
            return [system.unknown()] * count
        growth = (count - 1) * rough(
            system.call(sp.log, (pi if system.is_zero(theta) else slope) / (pi - binary(system, _STRIP))), 0
        )
        log_level = rough(system.call(sp.log, level))
        # The integral is about e^(−u), so far below the other term that it needs fewer bits of its own.
        below = rough(level * system.exp(-theta) - theta - binary(system, log_level), 0)
        nats = max(5.0, system.bits * math.log(2) + growth + abs(log_level) - below)
        spacing = 2 * math.pi * _STRIP / nats
        first, last = math.ceil(nats / spacing), math.ceil(max(1.0, math.log(nats) - log_level) / spacing)
        check_nodes(system, first + last, 2 * count)

        step, total = binary(system, spacing), [system.ratio(0)] * count
        for k in track(range(-first, last + 1), "Quadrature", first + last + 1):
            grown, x = system.exp(step * k), theta + step * k
            term = step * grown * system.exp(-(1 + grown) * level) / (1 + grown)
            size = x * x + pi * pi
            terms, once, twice = [term / size], 2 * x * slope / size, slope * slope / size
            for j in range(1, count):
                terms.append(once * terms[-1] - (twice * terms[-2] if j > 1 else 0))
            total = series.add(total, terms)

        # In the strip |K(x + iy)| ≤ exp(x − u − u e^x cos b), and the poles stay π − b away.
        strip = binary(system, _STRIP)
        mass = system.exp(-level) / (level * system.call(sp.cos, strip))
        # On the line K ≤ e^(y − u), and beyond `last` K ≤ exp(−u e^y) falls.
        edge = level * system.exp(last * step)
        outside = system.exp(-level) * (system.exp(-first * step) + system.exp(-edge) / edge)
        bound = (trapezoid_error(system, mass, strip, step) + outside) / (pi * (pi - strip))
        errors = (bound * (slope / (pi - strip)) ** j for j in range(count))
        return [term + system.between(-error, error) for term, error in zip(total, errors, strict=True)]

    @property
    def takes_complex(self) -> bool:
        return False

    def held(self, system: System[E], t: E) -> E:
        if not isinstance(system, Balls):
            return super().held(system, t)
        pace, level = system.number(self.shape_rate), acb(system.number(self.level / self.scale))

        def later(shape: acb, bound_only: bool) -> acb:
            """It is entire. Arb's own enclosure on a wide ball is useless, so there its series is bounded."""
            if not bound_only and shape.rad() < 1e-9:
                return level.gamma_lower(shape, regularized=1)
            size = level**shape * (shape + 1).rgamma() * (1 + 2 * level)
            return abs(size) * acb(arb(0, 1), arb(0, 1)) if 2 * shape.real > -1 else acb(arb.nan())

        return acb.integral(later, 0, pace * t, eval_limit=100 * system.bits).real / pace  # type: ignore[no-any-return]

    def distribution(self, system: System[E], t: E) -> E:
        shape = system.number(self.shape_rate) * t
        level = system.number(self.level / self.scale)
        return regularized(system, sp.uppergamma, shape, level)

    def plain_density(self, space: Plain) -> Density:
        mp, level, pace = space.mp, space.number(self.level / self.scale), space.number(self.shape_rate)

        def survival(t: Real) -> Real:
            far = pace * t > 10 * (level + mp.dps)
            return mp.zero if far else mp.gammainc(pace * t, 0, level, regularized=True)

        return Density(
            space.costing(100 + level, survival), (level + 0.5) / pace, 1 / mp.sqrt(level + 1), True
        )

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        return stats.gamma.sf(float(self.level / self.scale), t * float(self.shape_rate))

    def sample(self, rng: Random, count: int) -> Array:
        """Step past the level, then bisect by the beta bridge."""
        import numpy as np

        level = double(self.level / self.scale)
        span = level + 1
        start, below, above = np.zeros(count), np.zeros(count), rng.gamma(span, size=count)
        while (short := above < level).any():
            start[short] += span
            below[short] = above[short]
            above[short] += rng.gamma(span, size=short.sum())
        for _ in range(HALVINGS):
            span /= 2
            middle = below + (above - below) * rng.beta(span, span, count)
            later = middle < level
            start += span * later
            below, above = np.where(later, middle, below), np.where(later, above, middle)
        return (start + span / 2) / double(self.shape_rate)


class GammaPassage(Law, name="gamma_passage"):
    """The time that a gamma process takes to reach `level`. `GammaProcess.first_passage` builds it."""

    level: sp.Expr
    shape_rate: sp.Expr
    scale: sp.Expr
    __view__ = Viewed(GammaPassageView)

    def __init__(self, level: Parameter, shape_rate: Parameter = 1, scale: Parameter = 1) -> None:
        self._define(
            level=parameters.positive(level, "level"),
            shape_rate=parameters.positive(shape_rate, "shape_rate"),
            scale=parameters.positive(scale, "scale"),
        )
