"""The inverse Gaussian law."""

from typing import Any

import sympy as sp

from symbolic_queues.laws.base import Law, LawView, summation_index
from symbolic_queues.laws.plain import Array, Density, Function, Plain, Random, Real, double
from symbolic_queues.measures import Parameter, Viewed, parameters, view
from symbolic_queues.systems import E, System


class InverseGaussianView(LawView):
    mean: sp.Expr
    shape: sp.Expr

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        mean, shape = system.number(self.mean), system.number(self.shape)
        stretch = 1 + 2 * mean * mean * damping / shape
        root = system.sqrt(stretch)
        terms = [system.exp(shape / mean * (1 - root) if system.exact else -2 * mean * damping / (1 + root))]
        terms.append(terms[0] * rate * mean / root)
        # The recurrence of the Bessel functions K, which only adds.
        unit = rate * mean * mean / stretch
        for j in range(1, count - 1):
            terms.append(unit * (terms[j] * (2 * j - 1) / shape + terms[j - 1] * rate / j) / (j + 1))
        return terms[:count]

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        """The Bessel function K of order j − 1/2, as its finite sum (DLMF 10.49.12)."""
        i, root = summation_index("i", self, rate, j), sp.sqrt(1 + 2 * self.mean**2 * rate / self.shape)
        term = sp.binomial(j - 1, i) * sp.rf(j, i) * (self.mean / (2 * self.shape * root)) ** i
        first = sp.exp(self.shape / self.mean * (1 - root))
        return first * (rate * self.mean / root) ** j / sp.factorial(j) * sp.Sum(term, (i, 0, j))

    def sum_of(self, count: int | sp.Expr) -> LawView:
        return view(InverseGaussian(self.mean * count, self.shape * count**2))

    @property
    def decay(self) -> sp.Expr:
        return self.shape / (2 * self.mean**2)

    def held(self, system: System[E], t: E) -> E:
        mean, (direct, reflected) = system.number(self.mean), self._parts(system, t)
        return mean * (direct - reflected) + t * (1 - direct - reflected)

    def distribution(self, system: System[E], t: E) -> E:
        return system.total(self._parts(system, t))

    def _parts(self, system: System[E], t: E) -> tuple[E, E]:
        """The chances that the motion is past the level at t, and that it was past it and is back."""
        mean, shape = system.number(self.mean), system.number(self.shape)
        spread = system.sqrt(shape / (2 * t))
        reflected = system.exp(2 * shape / mean) * system.call(sp.erfc, spread * (1 + t / mean))
        return system.call(sp.erfc, spread * (1 - t / mean)) / 2, reflected / 2

    def plain_transform(self, space: Plain) -> Function:
        mp, m, k = space.mp, space.number(self.mean), space.number(self.shape)
        return space.costing(60, lambda s: mp.exp(k / m * (1 - mp.sqrt(1 + 2 * m**2 * s / k))))

    def plain_density(self, space: Plain) -> Density:
        mp, m, k = space.mp, space.number(self.mean), space.number(self.shape)

        def density(t: Real) -> Real:
            return mp.sqrt(k / (2 * mp.pi * t**3)) * space.decay(k * (t - m) ** 2 / (2 * m * m * t))

        return Density(density, min(m, k), mp.sqrt(m / k))

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        return stats.invgauss.cdf(t / float(self.shape), float(self.mean / self.shape))

    def sample(self, rng: Random, count: int) -> Array:
        return rng.wald(double(self.mean), double(self.shape), count)


class InverseGaussian(Law, name="inverse_gaussian"):
    """The time that a Brownian motion with drift takes to reach a level.

    φ(θ) = exp((shape/mean)(1 − √(1 + 2·mean²·θ/shape))).

    >>> InverseGaussian(mean=1, shape=2).transform(3).exact()
    exp(-2)
    """

    shape: sp.Expr
    __view__ = Viewed(InverseGaussianView)

    def __init__(self, mean: Parameter, shape: Parameter) -> None:
        self._define(mean=parameters.positive(mean, "mean"), shape=parameters.positive(shape, "shape"))
