"""Other continuous laws with a closed-form transform: uniform, inverse Gaussian and Pareto."""

from math import comb, factorial

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Law, poisson_weights
from symbolic_queues.measures import Parameter, parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.numerics.series import Series
from symbolic_queues.systems import Element, System
from symbolic_queues.systems.gamma_functions import gamma_function, regularized


class Uniform(Law, name="uniform"):
    """The uniform law on [low, high], φ(θ) = (e^(−θ·low) − e^(−θ·high))/(θ(high − low)).

    >>> Uniform(low=0, high=3).variance.exact()
    3/4
    """

    low: sp.Expr
    high: sp.Expr

    def __init__(self, low: Parameter, high: Parameter) -> None:
        self._define(low=parameters.nonnegative(low, "low"), high=parameters.positive(high, "high"))
        if parameters.sign(self.high - self.low) in (-1, 0):
            raise InputError(
                f"high must be above low, but {brief(self.high)} is not above {brief(self.low)}."
            )

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        low, width = system.number(self.low), system.number(self.high - self.low)
        from_zero = unit_uniform_weights(system, damping * width, rate * width, count)
        if self.low == 0:
            return from_zero
        shift = poisson_weights(system.exp(-damping * low), rate * low, count)
        return series.product(system, shift, from_zero, count) if count > 1 else [shift[0] * from_zero[0]]

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high

    def _distribution(self, system: System, t: Element) -> Element:
        return self._distribution_of_sum(system, t, 1)

    def _distribution_of_sum(self, system: System, t: Element, n: int) -> Element:
        """The Irwin–Hall distribution."""
        x = (t - system.number(self.low) * n) / system.number(self.high - self.low)
        terms = (system.positive_part(x - k) ** n * ((-1) ** k * comb(n, k)) for k in range(n + 1))
        return system.total(terms) / factorial(n)


def unit_uniform_weights(system: System, damping: Element, rate: Element, count: int) -> Series:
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


class InverseGaussian(Law, name="inverse_gaussian"):
    """The time that a Brownian motion with drift takes to reach a level.

    φ(θ) = exp((shape/mean)(1 − √(1 + 2·mean²·θ/shape))).

    >>> InverseGaussian(mean=1, shape=2).transform(3).exact()
    exp(-2)
    """

    shape: sp.Expr

    def __init__(self, mean: Parameter, shape: Parameter) -> None:
        self._define(mean=parameters.positive(mean, "mean"), shape=parameters.positive(shape, "shape"))

    @property
    def _centre(self) -> sp.Expr:
        return self._keywords["mean"]

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        mean, shape = system.number(self._centre), system.number(self.shape)
        stretch = 1 + 2 * mean * mean * damping / shape
        root = system.sqrt(stretch)
        terms = [system.exp(shape / mean * (1 - root) if system.exact else -2 * mean * damping / (1 + root))]
        terms.append(terms[0] * rate * mean / root)
        # The recurrence of the Bessel functions K, which only adds.
        unit = rate * mean * mean / stretch
        for j in range(1, count - 1):
            terms.append(unit * (terms[j] * (2 * j - 1) / shape + terms[j - 1] * rate / j) / (j + 1))
        return terms[:count]

    def _sum(self, count: int) -> Law:
        return InverseGaussian(self._centre * count, self.shape * count**2)

    @property
    def _decay(self) -> sp.Expr:
        return self.shape / (2 * self._centre**2)

    def _distribution(self, system: System, t: Element) -> Element:
        mean, shape = system.number(self._centre), system.number(self.shape)
        spread = system.sqrt(shape / (2 * t))
        reflected = system.exp(2 * shape / mean) * system.call(sp.erfc, spread * (1 + t / mean))
        return (system.call(sp.erfc, spread * (1 - t / mean)) + reflected) / 2


class Pareto(Law, name="pareto"):
    """P(u > t) = (scale/t)^shape for t ≥ scale, φ(θ) = shape·(scale·θ)^shape Γ(−shape, scale·θ).

    Only moments of an order below `shape` are finite.

    >>> law = Pareto(shape=2, scale=1)
    >>> law.mean.exact(), law.variance.exact()
    (2, oo)
    """

    shape: sp.Expr
    scale: sp.Expr

    def __init__(self, shape: Parameter, scale: Parameter) -> None:
        self._define(shape=parameters.positive(shape, "shape"), scale=parameters.positive(scale, "scale"))

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        shape, scale = system.number(self.shape), system.number(self.scale)
        if system.is_zero(damping):
            powers = poisson_weights(shape, rate * scale, count)
            return [term / (shape - j) for j, term in enumerate(powers)]
        x = damping * scale
        terms = [shape * system.power(x, shape) * gamma_function(system, sp.uppergamma, -shape, x)]
        # From Γ(a + 1, x) = aΓ(a, x) + x^a e^(−x).
        for j, edge in enumerate(poisson_weights(shape * system.exp(-x), rate * scale, count)[:-1]):
            terms.append((terms[j] * (j - shape) + edge) * rate / damping / (j + 1))
        return terms

    def _has_moment(self, order: int) -> bool:
        return parameters.sign(self.shape - order) not in (-1, 0)

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.scale, sp.oo

    @property
    def _decay(self) -> sp.Expr:
        return sp.S.Zero

    def _distribution(self, system: System, t: Element) -> Element:
        scale = system.number(self.scale)
        return 1 - system.power(scale / system.call(sp.Max, t, scale), system.number(self.shape))
