"""The gamma family: exponential, Erlang and gamma laws."""

from math import prod
from typing import Any, Self

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.laws.base import Law, LawView, one_of
from symbolic_queues.laws.plain import Array, Density, Function, Plain, Random, double
from symbolic_queues.measures import Parameter, Viewed, parameters, view
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System
from symbolic_queues.systems.gamma_functions import regularized
from symbolic_queues.systems.powers import Root, height, safe_power

# Beyond these, a power in a formula is not multiplied out.
_LARGEST_EXPANDED, _MOST_BITS = 1000, 300_000
_LARGEST_WRITTEN_OUT = 3


class GammaFamilyView(LawView):
    shape: sp.Expr = sp.S.One
    rate: sp.Expr

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        shape, own = system.number(self.shape), system.number(self.rate)
        terms, ratio = [self._raised(system, own / (own + damping), count)], rate / (own + damping)
        for j in range(1, count):
            terms.append(terms[-1] * ratio * (shape + (j - 1)) / j)
        return terms

    def _raised(self, system: System[E], base: E, count: int) -> E:
        """base^shape, for a series of `count` terms."""
        if (
            system.exact
            and self.shape.is_Rational
            and self.shape > _LARGEST_EXPANDED
            and not system.is_zero(base - 1)
        ):
            expr = system.expression(base)
            if height(expr) * self.shape * count > _MOST_BITS:
                return system.leaf(Root(expr, self.shape))
            if not expr.is_Rational:
                return system.leaf(expr**self.shape)
        return system.power(base, system.number(self.shape))

    def odds(self, rate: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The rate of a phase and another rate, without their common factor."""
        ratio = self.rate / rate
        return sp.fraction(ratio) if sp.denom(ratio).free_symbols else (ratio, sp.S.One)

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        """The negative binomial law, which is geometric for shape 1."""
        (own, other), shape = self.odds(rate), self.shape
        short = shape.is_Integer and shape <= _LARGEST_WRITTEN_OUT
        ways = sp.rf(j + 1, shape - 1) / sp.factorial(shape - 1) if short else sp.binomial(j + shape - 1, j)
        return ways * safe_power(own, shape) * other**j / (own + other) ** (j + shape)

    def tail_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr | None:
        """Of the first j + shape events, fewer than shape end a phase."""
        if not (self.shape.is_Integer and self.shape <= _LARGEST_WRITTEN_OUT):
            return None
        (own, other), n = self.odds(rate), j + self.shape
        ways = sum(sp.ff(n, i) / sp.factorial(i) * (own / other) ** i for i in range(self.shape))
        return ways * (other / (own + other)) ** n

    def moment(self, system: System[E], order: int) -> E:
        shape = system.number(self.shape)
        return (
            prod((shape + j for j in range(order)), start=system.ratio(1)) / system.number(self.rate) ** order
        )

    def sum_of(self, count: int | sp.Expr) -> LawView:
        kind = Gamma if isinstance(self.public, Gamma) else Erlang
        return view(kind(shape=self.shape * count, rate=self.rate))

    @property
    def degree(self) -> int | None:
        return int(self.shape) if self.shape.is_Integer else None

    def polynomials(self, system: System[E]) -> tuple[list[E], list[E]]:
        return self.fraction(system, system.ratio(0), system.ratio(-1))

    def fraction(self, system: System[E], damping: E, rate: E) -> tuple[list[E], list[E]]:
        own, phases = system.number(self.rate), int(self.shape)
        if system.exact:
            digits = phases * phases * len(str(phases))
            limits.check("exact_digits", digits, f"The number of digits in a formula for {phases:,} phases")
        return [own**phases], series.power(system, [own + damping, -rate], phases)

    @property
    def decay(self) -> sp.Expr:
        return self.rate

    @property
    def onset(self) -> sp.Expr:
        return self.shape

    @property
    def erlang(self) -> tuple[int, sp.Expr] | None:
        return (int(self.shape), self.rate) if self.shape.is_Integer else None

    def held(self, system: System[E], t: E) -> E:
        if system.exact and (self.degree or _LARGEST_EXPANDED) <= _LARGEST_WRITTEN_OUT:
            return super().held(system, t)
        shape, x = system.number(self.shape), system.number(self.rate) * t
        ended = regularized(system, sp.lowergamma, shape + 1, x)
        return self.moment(system, 1) * ended + t * regularized(system, sp.uppergamma, shape, x)

    def distribution(self, system: System[E], t: E) -> E:
        return regularized(system, sp.lowergamma, system.number(self.shape), system.number(self.rate) * t)

    def plain_transform(self, space: Plain) -> Function:
        return space.costing(40, lambda s: (1 + s / space.number(self.rate)) ** -space.number(self.shape))

    def plain_density(self, space: Plain) -> Density:
        k, r = space.number(self.shape), space.number(self.rate)
        front = r**k / space.mp.gamma(k)
        return Density(lambda t: front * t ** (k - 1) * space.decay(r * t), k / r, 1 / space.mp.sqrt(k))

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        return stats.gamma.cdf(t * float(self.rate), float(self.shape))

    def sample(self, rng: Random, count: int) -> Array:
        return rng.gamma(double(self.shape), 1 / double(self.rate), count)


class GammaFamily(Law):
    """φ(θ) = (rate/(rate + θ))^shape."""

    shape: sp.Expr
    rate: sp.Expr
    __view__ = Viewed(GammaFamilyView)

    def replace(self, **changes: Any) -> Self:
        if changes.keys() & {"mean", "scale"}:
            changes = {"rate": None} | changes
        return super().replace(**changes)


class Exponential(GammaFamily, name="exponential"):
    """The exponential law, φ(θ) = rate/(rate + θ). As gaps, it makes Poisson arrivals.

    >>> Exponential(mean=4)
    Exponential(rate='1/4')
    """

    shape = sp.S.One

    def __init__(self, rate: Parameter = None, *, mean: Parameter = None) -> None:
        given, value = one_of("exponential", rate=rate, mean=mean)
        self._define(rate=value if given == "rate" else 1 / value)


class Erlang(GammaFamily, name="erlang"):
    """The sum of `shape` exponential phases, φ(θ) = (rate/(rate + θ))^shape. `rate` is per phase.

    >>> Erlang(shape=3, mean=2).rate
    3/2
    """

    def __init__(self, shape: Parameter, rate: Parameter = None, *, mean: Parameter = None) -> None:
        phases = parameters.whole_or_symbolic(shape, "The shape of erlang (gamma takes any shape)", 1)
        given, value = one_of("erlang", rate=rate, mean=mean)
        self._define(shape=phases, rate=value if given == "rate" else phases / value)


class Gamma(GammaFamily, name="gamma"):
    """The gamma law, φ(θ) = (1 + scale·θ)^(−shape), with rate = 1/scale.

    >>> Gamma(shape="1/2", scale=3).transform(1).exact()
    1/2
    """

    def __init__(
        self, shape: Parameter, *, scale: Parameter = None, rate: Parameter = None, mean: Parameter = None
    ) -> None:
        order = parameters.positive(shape, "shape")
        given, value = one_of("gamma", scale=scale, rate=rate, mean=mean)
        self._define(shape=order, rate={"rate": value, "scale": 1 / value, "mean": order / value}[given])
