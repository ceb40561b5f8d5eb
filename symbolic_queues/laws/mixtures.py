"""Mixtures of exponential or Erlang laws."""

from collections.abc import Iterable

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.base import Law, merged
from symbolic_queues.laws.gamma import Erlang, Exponential, GammaFamily
from symbolic_queues.measures import Parameter, parameters
from symbolic_queues.numerics import series
from symbolic_queues.numerics.series import Series
from symbolic_queues.systems import Element, System, decisions


class Mixture(Law):
    probabilities: tuple[sp.Expr, ...]

    @property
    def _branches(self) -> dict[GammaFamily, sp.Expr]:
        """Each law that occurs, once, with its probability."""
        raise NotImplementedError

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        total: Series = []
        for law, probability in self._branches.items():
            part = law._weights(system, damping, rate, count)
            total = series.add(total, series.scaled(part, system.number(probability)))
        return total

    @property
    def _erlang(self) -> tuple[int, sp.Expr] | None:
        return next(iter(self._branches))._erlang if len(self._branches) == 1 else None

    @property
    def _decay(self) -> sp.Expr:
        return decisions.least(*dict.fromkeys(law.rate for law in self._branches))

    def _distribution(self, system: System, t: Element) -> Element:
        return system.total(
            system.number(p) * law._distribution(system, t) for law, p in self._branches.items()
        )


class Hyperexponential(Mixture, name="hyperexponential"):
    """A mixture of exponential laws, φ(θ) = Σ p_i r_i/(r_i + θ).

    >>> Hyperexponential(probabilities=["1/4", "3/4"], rates=[1, 3]).mean.exact()
    1/2
    """

    rates: tuple[sp.Expr, ...]

    def __init__(self, probabilities: Iterable[Parameter], rates: Iterable[Parameter]) -> None:
        speeds = tuple(parameters.positive(x, "Each of rates") for x in parameters.listed(rates, "rates"))
        chances = parameters.probabilities(probabilities, "probabilities", len(speeds), "rates")
        self._define(probabilities=chances, rates=speeds)

    @cached_property
    def _branches(self) -> dict[GammaFamily, sp.Expr]:
        return {
            Exponential(rate): sp.S(p) for rate, p in merged(zip(self.rates, self.probabilities, strict=True))
        }

    @property
    def _degree(self) -> int:
        return len(self._branches)

    def _polynomials(self, system: System) -> tuple[Series, Series]:
        top, bottom = [system.ratio(0)], [system.ratio(1)]
        for law, probability in self._branches.items():
            factor = [system.number(law.rate), system.ratio(1)]
            share = series.scaled(bottom, system.number(probability * law.rate))
            top = series.add(series.product(system, top, factor, len(bottom)), share)
            bottom = series.product(system, bottom, factor)
        return top, bottom


class ErlangMixture(Mixture, name="erlang_mixture"):
    """1, 2, ... phases of one rate, with the given probabilities. `CompoundPoisson.first_passage` builds it."""

    rate: sp.Expr

    def __init__(self, probabilities: Iterable[Parameter], rate: Parameter) -> None:
        given = parameters.listed(probabilities, "probabilities")
        chances = parameters.probabilities(given, "probabilities", len(given), "probabilities")
        self._define(probabilities=chances, rate=parameters.positive(rate, "rate"))

    @cached_property
    def _branches(self) -> dict[GammaFamily, sp.Expr]:
        return {Erlang(n, self.rate): sp.S(p) for n, p in merged(enumerate(self.probabilities, 1))}
