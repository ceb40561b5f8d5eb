"""The uniform law."""

from math import comb, factorial
from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Law, LawView, delayed, poisson_weights
from symbolic_queues.laws.plain import Array, Density, Function, Plain, Random, double
from symbolic_queues.measures import Parameter, Viewed, parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System
from symbolic_queues.systems.gamma_functions import regularized


class UniformView(LawView):
    low: sp.Expr
    high: sp.Expr

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        width = system.number(self.high - self.low)
        from_zero = unit_uniform_weights(system, damping * width, rate * width, count)
        return from_zero if self.low == 0 else delayed(system, from_zero, self.low, damping, rate)

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        low, high = rate * self.low, rate * self.high
        return (sp.lowergamma(j + 1, high) - sp.lowergamma(j + 1, low)) / (sp.factorial(j) * (high - low))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high

    def held(self, system: System[E], t: E) -> E:
        return t - self.distribution_of_sum(system, t, 1, integrated=True)

    def distribution(self, system: System[E], t: E) -> E:
        return self.distribution_of_sum(system, t, 1)

    def distribution_of_sum(self, system: System[E], t: E, n: int, integrated: bool = False) -> E:
        """The Irwin–Hall distribution, or its integral up to t."""
        width, order = system.number(self.high - self.low), n + integrated
        x = (t - system.number(self.low) * n) / width
        terms = (system.positive_part(x - k) ** order * ((-1) ** k * comb(n, k)) for k in range(n + 1))
        return system.total(terms) / factorial(order) * (width if integrated else 1)

    def plain_transform(self, space: Plain) -> Function:
        mp, low, width = space.mp, space.number(self.low), space.number(self.high - self.low)
        return space.costing(60, lambda s: -mp.exp(-s * low) * mp.expm1(-s * width) / (s * width))

    def plain_density(self, space: Plain) -> Density:
        a, b = space.number(self.low), space.number(self.high)
        return Density(lambda t: 1 / (b - a), (a + b) / 2, (b - a) / b)

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        return stats.uniform.cdf(t, float(self.low), float(self.high - self.low))

    def sample(self, rng: Random, count: int) -> Array:
        return rng.uniform(double(self.low), double(self.high), count)


class Uniform(Law, name="uniform"):
    """The uniform law on [low, high], φ(θ) = (e^(−θ·low) − e^(−θ·high))/(θ(high − low)).

    >>> Uniform(low=0, high=3).variance.exact()
    3/4
    """

    low: sp.Expr
    high: sp.Expr
    __view__ = Viewed(UniformView)

    def __init__(self, low: Parameter, high: Parameter) -> None:
        self._define(low=parameters.nonnegative(low, "low"), high=parameters.positive(high, "high"))
        if parameters.sign(self.high - self.low) in (-1, 0):
            raise InputError(
                f"high must be above low, but {brief(self.high)} is not above {brief(self.low)}."
            )


def unit_uniform_weights(system: System[E], damping: E, rate: E, count: int) -> list[E]:
    """The weights of the uniform law on [0, 1]: (r/d)^j P(Poisson(d) > j)/d."""
    if system.is_zero(damping):
        return [term / (j + 1) for j, term in enumerate(poisson_weights(system.ratio(1), rate, count))]
    poisson = poisson_weights(system.exp(-damping), damping, count)
    if system.exact or system.sign(damping) != 1 or (count <= 2 and system.magnitude(damping) > -16):
        tails = [1 - head for head in series.cumulative(poisson)]
    else:
        tails = series.tail_sums(poisson, regularized(system, sp.lowergamma, system.ratio(count), damping))
    ratio = rate / damping
    return [tail * ratio**j / damping for j, tail in enumerate(tails)]
