"""Mixtures of exponential or Erlang laws."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.base import Law, LawView, merged
from symbolic_queues.laws.gamma import Erlang, Exponential, GammaFamilyView
from symbolic_queues.laws.plain import Array, Function, Plain, Random, double, pick
from symbolic_queues.measures import Parameter, Viewed, parameters, view
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System, decisions


class MixtureView(LawView):
    probabilities: tuple[sp.Expr, ...]

    @property
    def branches(self) -> dict[GammaFamilyView, sp.Expr]:
        """Each law that occurs, once, with its probability."""
        raise NotImplementedError

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        total: list[E] = []
        for law, probability in self.branches.items():
            part = law.weights(system, damping, rate, count)
            total = series.add(total, series.scaled(part, system.number(probability)))
        return total

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        return sp.Add(*(p * law.alpha_formula(rate, j) for law, p in self.branches.items()))

    def tail_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr | None:
        tails = [law.tail_formula(rate, j) for law in self.branches]
        return None if None in tails else sp.Add(*map(sp.Mul, self.branches.values(), tails))

    @property
    def erlang(self) -> tuple[int, sp.Expr] | None:
        return next(iter(self.branches)).erlang if len(self.branches) == 1 else None

    @property
    def decay(self) -> sp.Expr:
        return decisions.least(*dict.fromkeys(law.rate for law in self.branches))

    def held(self, system: System[E], t: E) -> E:
        return system.total(system.number(p) * law.held(system, t) for law, p in self.branches.items())

    def distribution(self, system: System[E], t: E) -> E:
        return system.total(
            system.number(p) * law.distribution(system, t) for law, p in self.branches.items()
        )

    def plain_transform(self, space: Plain) -> Function:
        parts = [(space.number(p), part.plain_transform(space)) for part, p in self.branches.items()]
        return lambda s: space.mp.fdot((p, phi(s)) for p, phi in parts)

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        return sum(float(p) * part.plain_cdf(stats, t) for part, p in self.branches.items())

    def sample(self, rng: Random, count: int) -> Array:
        import numpy as np

        parts = np.array([(double(part.shape), double(part.rate)) for part in self.branches])
        shapes, rates = parts[pick(self.branches.values(), rng, count)].T
        return np.asarray(rng.gamma(shapes, 1 / rates))


class HyperexponentialView(MixtureView):
    rates: tuple[sp.Expr, ...]

    @cached_property
    def branches(self) -> dict[GammaFamilyView, sp.Expr]:
        return {
            view(Exponential(rate)): sp.S(p)
            for rate, p in merged(zip(self.rates, self.probabilities, strict=True))
        }

    @property
    def degree(self) -> int:
        return len(self.branches)

    def polynomials(self, system: System[E]) -> tuple[list[E], list[E]]:
        top, bottom = [system.ratio(0)], [system.ratio(1)]
        for law, probability in self.branches.items():
            factor = [system.number(law.rate), system.ratio(1)]
            share = series.scaled(bottom, system.number(probability * law.rate))
            top = series.add(series.product(system, top, factor, len(bottom)), share)
            bottom = series.product(system, bottom, factor)
        return top, bottom


class Hyperexponential(Law, name="hyperexponential"):
    """A mixture of exponential laws, φ(θ) = Σ p_i r_i/(r_i + θ).

    >>> Hyperexponential(probabilities=["1/4", "3/4"], rates=[1, 3]).mean.exact()
    1/2
    """

    probabilities: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]
    __view__ = Viewed(HyperexponentialView)

    def __init__(self, probabilities: Iterable[Parameter], rates: Iterable[Parameter]) -> None:
        speeds = tuple(parameters.positive(x, "Each of rates") for x in parameters.listed(rates, "rates"))
        chances = parameters.probabilities(probabilities, "probabilities", len(speeds), "rates")
        self._define(probabilities=chances, rates=speeds)


class ErlangMixtureView(MixtureView):
    rate: sp.Expr

    @cached_property
    def branches(self) -> dict[GammaFamilyView, sp.Expr]:
        return {view(Erlang(n, self.rate)): sp.S(p) for n, p in merged(enumerate(self.probabilities, 1))}


class ErlangMixture(Law, name="erlang_mixture"):
    """1, 2, ... phases of one rate, with the given probabilities. `CompoundPoisson.first_passage` builds it."""

    probabilities: tuple[sp.Expr, ...]
    rate: sp.Expr
    __view__ = Viewed(ErlangMixtureView)

    def __init__(self, probabilities: Iterable[Parameter], rate: Parameter) -> None:
        given = parameters.listed(probabilities, "probabilities")
        chances = parameters.probabilities(given, "probabilities", len(given), "probabilities")
        self._define(probabilities=chances, rate=parameters.positive(rate, "rate"))
