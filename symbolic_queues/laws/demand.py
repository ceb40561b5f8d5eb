"""Demand that is not item by item: batches and fluids (Bradley's chapter 6).

Each is a process D(t) with stationary independent increments. T(u) is the time at which D reaches u.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import product

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws.base import Law, LawView, merged
from symbolic_queues.laws.finite import Deterministic
from symbolic_queues.laws.gamma import Erlang
from symbolic_queues.laws.gamma_passage import GammaPassage
from symbolic_queues.laws.inverse_gaussian import InverseGaussian
from symbolic_queues.laws.mixtures import ErlangMixture
from symbolic_queues.laws.named import Named, NamedView
from symbolic_queues.measures import Measure, Parameter, Viewed, parameters, view
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems import Exact, decisions


class DemandProcessView(NamedView):
    """What the solvers ask of a demand process."""

    public: "DemandProcess"

    @property
    def flow(self) -> sp.Expr:
        """E D(1)."""
        raise NotImplementedError

    @property
    def jump_variance(self) -> sp.Expr:
        """Var D(1) of a process that jumps, and 0 for one that does not."""
        return sp.S.Zero

    def passage(self, level: sp.Expr) -> LawView:
        """The law of T(`level`)."""
        raise NotImplementedError


class DemandProcess(Named):
    """Total demand D(t) up to time t."""

    __view__ = Viewed(DemandProcessView)

    @property
    def mean_rate(self) -> Measure:
        """E D(1), the demand per unit of time."""
        return Measure.of(view(self).flow)

    def first_passage(self, level: Parameter) -> Law:
        """The law of T(u) for u = `level`: P(T(u) ≤ t) = P(D(t) ≥ u) (Theorem 6.1.1(b))."""
        return view(self).passage(parameters.positive(level, "level")).public


class Fluid(DemandProcess):
    """Demand for a fluid, whose lots may have any real size."""


class ConstantFlowView(DemandProcessView):
    rate: sp.Expr

    @property
    def flow(self) -> sp.Expr:
        return self.rate

    def passage(self, level: sp.Expr) -> LawView:
        return view(Deterministic(level / self.rate))


class ConstantFlow(Fluid, name="constant_flow"):
    """D(t) = rate·t, so that T(u) = u/rate.

    >>> ConstantFlow(rate=2).first_passage(3)
    Deterministic(value='3/2')
    """

    rate: sp.Expr
    __view__ = Viewed(ConstantFlowView)

    def __init__(self, rate: Parameter) -> None:
        self._define(rate=parameters.positive(rate, "rate"))


class BrownianView(DemandProcessView):
    drift: sp.Expr
    volatility: sp.Expr

    @property
    def flow(self) -> sp.Expr:
        return self.drift

    def passage(self, level: sp.Expr) -> LawView:
        if parameters.sign(self.volatility) == 0:
            return view(Deterministic(level / self.drift))
        return view(InverseGaussian(mean=level / self.drift, shape=(level / self.volatility) ** 2))


class Brownian(Fluid, name="brownian"):
    """The running maximum of a Brownian motion with drift m and volatility σ.

    E e^(−θT(u)) = exp(u(m − √(m² + 2σ²θ))/σ²), which has the form (6.1.7).

    >>> Brownian(drift=2, volatility=1).first_passage(3)
    InverseGaussian(mean='3/2', shape=9)
    """

    drift: sp.Expr
    volatility: sp.Expr
    __view__ = Viewed(BrownianView)

    def __init__(self, drift: Parameter, volatility: Parameter) -> None:
        self._define(
            drift=parameters.positive(drift, "drift"),
            volatility=parameters.nonnegative(volatility, "volatility"),
        )


class GammaProcessView(DemandProcessView):
    shape_rate: sp.Expr
    scale: sp.Expr

    @property
    def flow(self) -> sp.Expr:
        return self.shape_rate * self.scale

    @property
    def jump_variance(self) -> sp.Expr:
        return self.shape_rate * self.scale**2

    def passage(self, level: sp.Expr) -> LawView:
        return view(GammaPassage(level, self.shape_rate, self.scale))


class GammaProcess(Fluid, name="gamma_process"):
    """D(t) is gamma with shape `shape_rate`·t and the given `scale` (6.1.12). It moves by jumps alone.

    >>> GammaProcess(shape_rate=1, scale=1).first_passage(1).mean.evaluate(digits=20)
    <1.4812038045152894970 (certified)>
    """

    shape_rate: sp.Expr
    scale: sp.Expr
    __view__ = Viewed(GammaProcessView)

    def __init__(self, shape_rate: Parameter, scale: Parameter) -> None:
        self._define(
            shape_rate=parameters.positive(shape_rate, "shape_rate"),
            scale=parameters.positive(scale, "scale"),
        )


class CompoundPoissonView(DemandProcessView):
    rate: sp.Expr
    sizes: tuple[int, ...]
    probabilities: tuple[sp.Expr, ...]

    @cached_property
    def jumps(self) -> dict[int, sp.Expr]:
        """The rate of each batch size that occurs."""
        return {size: self.rate * p for size, p in merged(zip(self.sizes, self.probabilities, strict=True))}

    @cached_property
    def flow(self) -> sp.Expr:
        return sp.Add(*(size * rate for size, rate in self.jumps.items()))

    @cached_property
    def jump_variance(self) -> sp.Expr:
        return sp.Add(*(size**2 * rate for size, rate in self.jumps.items()))

    def passage(self, level: sp.Expr) -> LawView:
        if len(self.jumps) == 1:
            return view(Erlang(shape=decisions.ceiling(level / min(self.jumps)), rate=self.rate))
        if level.free_symbols:
            raise NoMethodError(f"With several batch sizes the level must be a number, not {brief(level)}.")
        items, system = int(decisions.ceiling(level)), Exact()
        steps = items * -(-items // min(self.jumps)) * max(2000, 50 * len(self.jumps))
        limits.check("work", steps, f"The number of steps for the passage time of level {brief(level)}")
        chances = {size: system.number(rate) / system.number(self.rate) for size, rate in self.jumps.items()}
        # needed[n] is the chance that batch n + 1 is the one that reaches the level.
        needed, totals = [], {0: system.ratio(1)}
        while totals:
            before, totals, reached = totals, defaultdict(int), system.ratio(0)
            for (total, weight), (size, chance) in product(before.items(), chances.items()):
                if total + size < items:
                    totals[total + size] += weight * chance
                else:
                    reached += weight * chance
            needed.append(system.expression(reached))
        return view(ErlangMixture(probabilities=needed, rate=self.rate))


class CompoundPoisson(DemandProcess, name="compound_poisson"):
    """Customers come at a Poisson `rate`, and each takes one of `sizes` items with its probability.

    >>> CompoundPoisson(rate=2, sizes=[1, 4], probabilities=["1/2", "1/2"]).mean_rate.exact()
    5
    """

    rate: sp.Expr
    sizes: tuple[int, ...]
    probabilities: tuple[sp.Expr, ...]
    __view__ = Viewed(CompoundPoissonView)

    def __init__(
        self, rate: Parameter, sizes: Iterable[Parameter], probabilities: Iterable[Parameter]
    ) -> None:
        batches = tuple(
            parameters.whole(size, "A batch size", 1) for size in parameters.listed(sizes, "sizes")
        )
        self._define(
            rate=parameters.positive(rate, "rate"),
            sizes=batches,
            probabilities=parameters.probabilities(probabilities, "probabilities", len(batches), "sizes"),
        )
