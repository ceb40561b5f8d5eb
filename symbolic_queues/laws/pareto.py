"""The Pareto law."""

from typing import Any

import sympy as sp

from symbolic_queues.laws.base import Law, LawView, poisson_weights
from symbolic_queues.laws.plain import Array, Density, Function, Plain, Random, double
from symbolic_queues.measures import Parameter, Viewed, parameters
from symbolic_queues.systems import Balls, E, System
from symbolic_queues.systems.gamma_functions import gamma_function
from symbolic_queues.systems.powers import safe_power


class ParetoView(LawView):
    shape: sp.Expr
    scale: sp.Expr

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        shape, scale = system.number(self.shape), system.number(self.scale)
        if system.is_zero(damping):
            powers = poisson_weights(shape, rate * scale, count)
            return [term / (shape - j) for j, term in enumerate(powers)]
        x: Any = damping * scale
        # Off the real axis Arb's series cancels, until x is large enough for the asymptotic one.
        if isinstance(system, Balls) and system.is_complex(x) and (size := float(abs(x))) < system.bits:
            with system.finer(3 * size) as fine:
                order, middle = -fine.number(self.shape), x.mid()
                upper = gamma_function(fine, sp.uppergamma, order, middle)
            upper -= (x - middle) * x ** (order - 1) * (-x).exp()  # the slope covers the rest of the ball
        else:
            upper = gamma_function(system, sp.uppergamma, -shape, x)
        terms = [shape * system.power(x, shape) * upper]
        # From Γ(a + 1, x) = aΓ(a, x) + x^a e^(−x).
        for j, edge in enumerate(poisson_weights(shape * system.exp(-x), rate * scale, count)[:-1]):
            terms.append((terms[j] * (j - shape) + edge) * rate / damping / (j + 1))
        return terms

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        x = rate * self.scale
        return self.shape * safe_power(x, self.shape) * sp.uppergamma(j - self.shape, x) / sp.factorial(j)

    def has_moment(self, order: int) -> bool:
        return parameters.sign(self.shape - order) not in (-1, 0)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.scale, sp.oo

    @property
    def decay(self) -> sp.Expr:
        return sp.S.Zero

    def held(self, system: System[E], t: E) -> E:
        scale, rise = system.number(self.scale), system.number(1 - self.shape)
        far = system.call(sp.Max, t, scale)
        ratio = far / scale
        beyond = system.call(sp.log, ratio) if self.shape == 1 else (system.power(ratio, rise) - 1) / rise
        return t - far + scale * (1 + beyond)

    def distribution(self, system: System[E], t: E) -> E:
        scale = system.number(self.scale)
        return 1 - system.power(scale / system.call(sp.Max, t, scale), system.number(self.shape))

    def plain_transform(self, space: Plain) -> Function:
        k, c = space.number(self.shape), space.number(self.scale)
        return space.costing(10_000, lambda s: k * space.mp.expint(k + 1, c * s))

    def plain_density(self, space: Plain) -> Density:
        k, c = space.number(self.shape), space.number(self.scale)
        return Density(lambda t: k / t * (c / t) ** k, c * space.mp.exp(1 / k), 1 / k)

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        return stats.pareto.cdf(t / float(self.scale), float(self.shape))

    def sample(self, rng: Random, count: int) -> Array:
        return double(self.scale) * (1 + rng.pareto(double(self.shape), count))  # NumPy's starts at 0


class Pareto(Law, name="pareto"):
    """P(u > t) = (scale/t)^shape for t ≥ scale, φ(θ) = shape·(scale·θ)^shape Γ(−shape, scale·θ).

    Only moments of an order below `shape` are finite.

    >>> law = Pareto(shape=2, scale=1)
    >>> law.mean.exact(), law.variance.exact()
    (2, oo)
    """

    shape: sp.Expr
    scale: sp.Expr
    __view__ = Viewed(ParetoView)

    def __init__(self, shape: Parameter, scale: Parameter) -> None:
        self._define(shape=parameters.positive(shape, "shape"), scale=parameters.positive(scale, "scale"))
