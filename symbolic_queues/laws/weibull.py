"""The Weibull law."""

import itertools
import math
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.laws.base import Law
from symbolic_queues.laws.gamma import Exponential
from symbolic_queues.laws.log_scale import LogScaleView
from symbolic_queues.laws.plain import Array, Density, Plain, Random, double
from symbolic_queues.measures import Parameter, Viewed, parameters, view
from symbolic_queues.systems import E, System
from symbolic_queues.systems.gamma_functions import gamma_function, regularized
from symbolic_queues.systems.powers import safe_power


class WeibullView(LogScaleView):
    shape: sp.Expr
    scale: sp.Expr

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        if self.shape == 1:
            return view(Exponential(mean=self.scale)).weights(system, damping, rate, count)
        if not system.exact and system.is_zero(damping.imag) and system.sign(damping.real) == -1:
            return [self._generating_function(system, -damping)]
        return super().weights(system, damping, rate, count)

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        if self.shape == 1:
            return view(Exponential(mean=self.scale)).alpha_formula(rate, j)
        return super().alpha_formula(rate, j)

    def _generating_function(self, system: System[E], theta: E) -> E:
        """E e^(θu) for shape > 1. The ratio of successive terms falls, which bounds the rest."""
        total = term = power = system.ratio(1)
        for j in itertools.count(1):
            limits.check("work", 2000 * j, "The number of steps in this series")
            power = power * theta / j
            previous, term = term, power * self.moment(system, j)
            total, ratio = total + term, term / previous
            if system.sign(1 - ratio) == 1 and system.magnitude(term / total) < -system.bits:
                break
        return total + system.between(0, term * ratio / (1 - ratio))

    def moment(self, system: System[E], order: int) -> E:
        return system.number(self.scale) ** order * gamma_function(
            system, sp.gamma, 1 + order / system.number(self.shape)
        )

    def _density(self, system: System[E], y: E) -> E:
        return system.exp(y - system.exp(y))

    def _strip_mass(self, system: System[E], strip: E) -> E:
        return 1 / system.call(sp.cos, strip)

    def _best_strip(self, nats: float) -> float:
        return 1.4

    def _reach(self, nats: float) -> tuple[float, float]:
        return -nats, math.log(nats)

    def _outside(self, system: System[E], low: E, high: E) -> E:
        return system.exp(low) + system.exp(-system.exp(high))

    def _formula(self, t: sp.Symbol) -> sp.Expr:
        power = safe_power(t / self.scale, self.shape)
        return self.shape * power / t * sp.exp(-power)

    @property
    def erlang(self) -> tuple[int, sp.Expr] | None:
        return (1, 1 / self.scale) if self.shape == 1 else None

    @property
    def decay(self) -> sp.Expr:
        if self.shape == 1:
            return 1 / self.scale
        return sp.oo if parameters.sign(self.shape - 1) == 1 else sp.S.Zero

    @property
    def onset(self) -> sp.Expr:
        return self.shape

    def held(self, system: System[E], t: E) -> E:
        shape, scale = system.number(self.shape), system.number(self.scale)
        return self.moment(system, 1) * regularized(
            system, sp.lowergamma, 1 / shape, system.power(t / scale, shape)
        )

    def distribution(self, system: System[E], t: E) -> E:
        x = system.power(t / system.number(self.scale), system.number(self.shape))
        return system.call(sp.lowergamma, system.ratio(1), x)  # 1 − e^(−x), without cancellation

    @property
    def _place(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.log(self.scale), 1 / self.shape

    def plain_density(self, space: Plain) -> Density:
        k, c = space.number(self.shape), space.number(self.scale)
        return Density(lambda t: k / t * (t / c) ** k * space.decay((t / c) ** k), c, 1 / k)

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        return stats.weibull_min.cdf(t / float(self.scale), float(self.shape))

    def sample(self, rng: Random, count: int) -> Array:
        return double(self.scale) * rng.weibull(double(self.shape), count)


class Weibull(Law, name="weibull"):
    """P(u > t) = exp(−(t/scale)^shape).

    >>> Weibull(shape=2, scale=1).transform(1).evaluate(digits=20)
    <0.45435863923495295790 (certified)>
    """

    shape: sp.Expr
    scale: sp.Expr
    __view__ = Viewed(WeibullView)

    def __init__(self, shape: Parameter, scale: Parameter) -> None:
        self._define(shape=parameters.positive(shape, "shape"), scale=parameters.positive(scale, "scale"))
