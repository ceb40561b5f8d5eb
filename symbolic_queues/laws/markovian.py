"""Correlated arrivals, from a Markov chain in the background (Neuts, 1979)."""

from bisect import bisect
from collections.abc import Iterable

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import LawView
from symbolic_queues.laws.named import Named
from symbolic_queues.laws.phase_type import PhaseType, PhaseTypeView, Rates, square
from symbolic_queues.laws.plain import Array, Random, double, pick
from symbolic_queues.measures import Measure, Parameter, Viewed, parameters, view
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import state_reduction
from symbolic_queues.systems import E, Exact, System
from symbolic_queues.systems.exact import tidy


class MarkovianView(LawView):
    """Its weights and moments are those of one gap in the long run. They say nothing of the correlation."""

    d0: Rates
    d1: Rates

    @cached_property
    def gap(self) -> PhaseTypeView:
        system = Exact()
        rates = [
            [system.number(x + y) for x, y in zip(*rows, strict=True)]
            for rows in zip(self.d0, self.d1, strict=True)
        ]
        shares = state_reduction.stationary(system, [(0, row) for row in rates])
        entries = [system.dot(shares, map(system.number, column)) for column in zip(*self.d1, strict=True)]
        return view(PhaseType([system.expression(x / system.total(entries)) for x in entries], self.d0))

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        return self.gap.weights(system, damping, rate, count)

    def sample(self, rng: Random, count: int) -> Array:
        """`count` gaps in a row."""
        import numpy as np

        rates = np.array([[double(x) for x in a + b] for a, b in zip(self.d0, self.d1, strict=True)])
        size, leaving = len(rates), -rates.diagonal()
        moves = np.cumsum(np.maximum(rates, 0) / leaving[:, None], axis=1)[:, :-1].tolist()
        phase, gaps = int(pick(self.gap.initial, rng, 1)[0]), [0.0]
        while len(gaps) <= count:
            for wait, draw in zip(rng.exponential(size=count), rng.random(count), strict=True):
                gaps[-1] += wait / leaving[phase]
                arrives, phase = divmod(bisect(moves[phase], draw), size)
                gaps += [0.0] * arrives
        return np.array(gaps[:count])


class Markovian(Named, name="markovian"):
    """A Markovian arrival process (MAP), which a queue takes in place of the law of its gaps.

    A chain of phases moves at the rates `d1` with an arrival, and at the rates `d0` without one.
    Each row of `d0` + `d1` sums to 0. A diagonal `d1` gives a Markov-modulated Poisson process (MMPP).

    >>> Markovian(d0=[["-7/2", "1/2"], ["1/4", "-3/4"]], d1=[[3, 0], [0, "1/2"]]).mean.exact()
    3/4
    """

    d0: Rates
    d1: Rates
    __view__ = Viewed(MarkovianView)

    def __init__(self, d0: Iterable[Iterable[Parameter]], d1: Iterable[Iterable[Parameter]]) -> None:
        self._define(d0=square(d0, "d0"), d1=square(d1, "d1"))
        if (size := len(self.d0)) != len(self.d1):
            raise InputError(f"d0 has {size} rows but d1 has {len(self.d1)}. They need the same size.")
        links = []
        for i, row in enumerate(a + b for a, b in zip(self.d0, self.d1, strict=True)):
            for j, rate in enumerate(row):
                if j != i and parameters.sign(rate) == -1:
                    raise InputError(f"Row {i + 1} of d{j // size} has the negative rate {brief(rate)}.")
                links += [(i, j % size)] * (parameters.sign(rate) != 0)
            if parameters.sign(total := tidy(sp.Add(*row))) != 0:
                raise InputError(f"Row {i + 1} of d0 + d1 sums to {brief(total)}. It must sum to 0.")
        if all(parameters.sign(rate) == 0 for row in self.d1 for rate in row):
            raise InputError("d1 is all zeros, so nobody ever arrives.")
        if len(strongly_connected_components((range(size), links))) > 1:
            raise InputError("In d0 + d1, every phase must lead to every other. Leave out those that do not.")

    @property
    def gap(self) -> PhaseType:
        """The law of one gap in the long run."""
        return PhaseType(view(self).gap.initial, self.d0)

    @property
    def mean(self) -> Measure:
        """The mean gap."""
        return self.gap.mean
