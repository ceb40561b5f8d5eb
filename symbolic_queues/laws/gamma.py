"""The gamma family: exponential, Erlang and gamma laws."""

from math import prod
from typing import Any, Self

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.laws.base import Law, one_of
from symbolic_queues.measures import Parameter, parameters
from symbolic_queues.numerics import series
from symbolic_queues.numerics.series import Series
from symbolic_queues.systems import Element, System
from symbolic_queues.systems.gamma_functions import regularized
from symbolic_queues.systems.powers import Root

# Beyond these, a power in a formula is not multiplied out.
_LARGEST_EXPANDED, _MOST_BITS = 1000, 300_000


class GammaFamily(Law):
    """φ(θ) = (rate/(rate + θ))^shape."""

    shape: sp.Expr
    rate: sp.Expr

    def replace(self, **changes: Any) -> Self:
        if changes.keys() & {"mean", "scale"}:
            changes = {"rate": None} | changes
        return super().replace(**changes)

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        shape, own = system.number(self.shape), system.number(self.rate)
        terms, ratio = [self._raised(system, own / (own + damping), count)], rate / (own + damping)
        for j in range(1, count):
            terms.append(terms[-1] * ratio * (shape + (j - 1)) / j)
        return terms

    def _raised(self, system: System, base: Element, count: int) -> Element:
        """base^shape, for a series of `count` terms."""
        if (
            system.exact
            and self.shape.is_Rational
            and self.shape > _LARGEST_EXPANDED
            and not system.is_zero(base - 1)
        ):
            expr = system.expression(base)
            height = max((max(abs(x.p), x.q).bit_length() for x in expr.atoms(sp.Rational)), default=0)
            if height * self.shape * count > _MOST_BITS:
                return system.leaf(Root(expr, self.shape))
            if not expr.is_Rational:
                return system.leaf(expr**self.shape)
        return system.power(base, system.number(self.shape))

    def _moment(self, system: System, order: int) -> Element:
        shape = system.number(self.shape)
        return (
            prod((shape + j for j in range(order)), start=system.ratio(1)) / system.number(self.rate) ** order
        )

    def _sum(self, count: int) -> Law:
        kind = Gamma if isinstance(self, Gamma) else Erlang
        return kind(shape=self.shape * count, rate=self.rate)

    @property
    def _degree(self) -> int | None:
        return int(self.shape) if self.shape.is_Integer else None

    def _polynomials(self, system: System) -> tuple[Series, Series]:
        return self._fraction(system, system.ratio(0), system.ratio(-1))

    def _fraction(self, system: System, damping: Element, rate: Element) -> tuple[Series, Series]:
        own, phases = system.number(self.rate), int(self.shape)
        if system.exact:
            digits = phases * phases * len(str(phases))
            limits.check("exact_digits", digits, f"The number of digits in a formula for {phases:,} phases")
        return [own**phases], series.power(system, [own + damping, -rate], phases)

    @property
    def _decay(self) -> sp.Expr:
        return self.rate

    @property
    def _onset(self) -> sp.Expr:
        return self.shape

    @property
    def _erlang(self) -> tuple[int, sp.Expr] | None:
        return (int(self.shape), self.rate) if self.shape.is_Integer else None

    def _distribution(self, system: System, t: Element) -> Element:
        return regularized(system, sp.lowergamma, system.number(self.shape), system.number(self.rate) * t)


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
