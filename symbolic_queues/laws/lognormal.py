"""The lognormal law."""

import math
from typing import Any

import sympy as sp

from symbolic_queues.laws.base import Law
from symbolic_queues.laws.log_scale import LogScaleView
from symbolic_queues.laws.plain import Array, Density, Plain, Random, double
from symbolic_queues.measures import Parameter, Viewed, parameters
from symbolic_queues.systems import E, System


class LognormalView(LogScaleView):
    mu: sp.Expr
    sigma: sp.Expr

    def moment(self, system: System[E], order: int) -> E:
        return system.exp(system.number(order * self.mu + (order * self.sigma) ** 2 / 2))

    def _density(self, system: System[E], y: E) -> E:
        return system.exp(-y * y / 2) / system.sqrt(2 * system.number(sp.pi))

    def _strip_mass(self, system: System[E], strip: E) -> E:
        return system.exp(strip * strip / 2)

    def _best_strip(self, nats: float) -> float:
        return math.sqrt(2 * nats)

    def _reach(self, nats: float) -> tuple[float, float]:
        return -math.sqrt(2 * nats), math.sqrt(2 * nats)

    def _outside(self, system: System[E], low: E, high: E) -> E:
        return system.exp(-low * low / 2) + system.exp(-high * high / 2)

    def _formula(self, t: sp.Symbol) -> sp.Expr:
        return sp.exp(-((sp.log(t) - self.mu) ** 2) / (2 * self.sigma**2)) / (
            t * self.sigma * sp.sqrt(2 * sp.pi)
        )

    @property
    def decay(self) -> sp.Expr:
        return sp.S.Zero

    def held(self, system: System[E], t: E) -> E:
        spread, root = system.number(self.sigma), system.sqrt(system.ratio(2))
        score = (system.call(sp.log, t) - system.number(self.mu)) / spread
        ended, longer = (system.call(sp.erfc, x / root) / 2 for x in (spread - score, score))
        return self.moment(system, 1) * ended + t * longer

    def distribution(self, system: System[E], t: E) -> E:
        score = (system.number(self.mu) - system.call(sp.log, t)) / system.number(self.sigma)
        return system.call(sp.erfc, score / system.sqrt(system.ratio(2))) / 2

    @property
    def _place(self) -> tuple[sp.Expr, sp.Expr]:
        return self.mu, self.sigma

    def plain_density(self, space: Plain) -> Density:
        mp, m, s = space.mp, space.number(self.mu), space.number(self.sigma)
        return Density(lambda t: mp.npdf(mp.log(t), m, s) / t, mp.exp(m), s)

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        import numpy as np

        return stats.norm.cdf(np.log(t), float(self.mu), float(self.sigma))

    def sample(self, rng: Random, count: int) -> Array:
        return rng.lognormal(double(self.mu), double(self.sigma), count)


class Lognormal(Law, name="lognormal"):
    """log u is normal, with mean `mu` and standard deviation `sigma`.

    >>> Lognormal(mu=0, sigma=1).mean.exact()
    exp(1/2)
    """

    mu: sp.Expr
    sigma: sp.Expr
    __view__ = Viewed(LognormalView)

    def __init__(self, mu: Parameter, sigma: Parameter) -> None:
        self._define(mu=parameters.real(mu, "mu"), sigma=parameters.positive(sigma, "sigma"))
