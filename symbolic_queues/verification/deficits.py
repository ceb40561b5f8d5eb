"""A store with Poisson customers as a plain chain of its deficit, S less the stock, that follows each customer."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate
from math import gcd
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy import special

from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.laws import LawView
from symbolic_queues.laws.plain import Array, Real
from symbolic_queues.verification.elimination import long_run, stationary
from symbolic_queues.verification.integrals import Integrals, Integrator, by_quadrature, by_transform
from symbolic_queues.verification.station import Weights, merged, phases
from symbolic_queues.verification.workspace import Doubles, SkippedError, Workspace

# In doubles, a smaller emergency fraction might show that late customers were left out.
_LEAST_FRACTION = 1e-7


def steps(policy: PolicyView) -> float:
    """About how many operations the elimination takes."""
    return float((policy.lots * policy.lot_size / policy.unit) ** 3 / policy.lots)


class Deficits:
    def __init__(self, space: Workspace, policy: PolicyView) -> None:
        self._space, self._policy, self._v, self._lots = space, policy, int(policy.lot_size), int(policy.lots)
        self._jumps = [(size, space.number(rate)) for size, rate in policy.store.batches or ()]
        self._unit = gcd(self._v, *(size for size, _ in self._jumps))

    def _emergencies(self, deficit: int) -> int:
        return max(0, deficit // self._v - self._lots + 1)

    def solve(self, integrals: Integrator) -> tuple[Real, Real]:
        """The emergency fraction and the mean deficit."""
        policy, mp = self._policy, self._space.mp
        given = phases(policy.lead_time) if self._lots > 1 else ([1], [[-1]])
        one = policy.store.servers == 1 or self._lots == 2 or policy.lead_time.constant == 0
        if (
            one
            and self._lots > 1
            and (not given or integrals is by_quadrature or isinstance(self._space, Doubles))
        ):
            law = self._by_lead_times(integrals)
        elif not given:
            raise SkippedError("lead times that overlap make a chain only if they have phases")
        elif integrals is not by_transform:
            raise SkippedError("the chain of the deficit holds no integral that quadrature could check")
        else:
            law = self._by_phases(*given)
        urgent = mp.fsum(
            p * rate * self._emergencies(x + size) for x, p in law.items() for size, rate in self._jumps
        )
        fraction = urgent * self._v / mp.fdot(self._jumps) if self._lots > 1 else mp.one
        if isinstance(self._space, Doubles) and fraction < _LEAST_FRACTION:
            raise SkippedError("the emergency fraction is too small for doubles")
        return fraction, mp.fdot(law.items())

    def _by_phases(self, initial: list[Any], generator: list[list[Any]]) -> Weights:
        """A state is the deficit and the sorted phases of the suppliers at work."""
        v, number, servers = self._v, self._space.number, int(min(self._policy.store.servers, self._lots))
        starts, rates = list(map(number, initial)), [list(map(number, row)) for row in generator]
        ends = [number(-sum(row)) for row in generator]

        def manned(deficit: int, busy: tuple[int, ...], rate: Real) -> Iterator[tuple[Any, Real]]:
            law = {tuple(sorted(busy)): rate}
            for _ in range(min(deficit // v, servers) - len(busy)):
                law = merged(
                    (tuple(sorted((*b, i))), x * p) for b, x in law.items() for i, p in enumerate(starts)
                )
            return (((deficit, b), x) for b, x in law.items())

        def moves(state: tuple[int, tuple[int, ...]]) -> Iterator[tuple[Any, Real]]:
            x, busy = state
            for k, i in enumerate(busy):
                others = busy[:k] + busy[k + 1 :]
                yield from manned(x - v, others, ends[i])
                yield from (((x, tuple(sorted((*others, j)))), r) for j, r in enumerate(rates[i]) if j != i)
            for size, rate in self._jumps:
                yield from manned(x + size - v * self._emergencies(x + size), busy, rate)

        return merged((x, p) for (x, _), p in long_run(self._space, moves, (0, ())).items())

    def _by_lead_times(self, integrals: Integrator) -> Weights:
        """A step is a whole lead time, or while no order is open, one customer. Deficits count in units."""
        space, doubles = self._space, isinstance(self._space, Doubles)
        space.require(steps(self._policy), doubles=doubles)
        v, size = self._v // self._unit, self._lots * self._v // self._unit
        kind, totals, rate = float if doubles else object, np.arange(size), sum(x for _, x in self._jumps)

        def added(law: Array, more: int) -> Array:
            found = np.zeros(size, kind)
            np.add.at(found, np.minimum(totals + more, size - v + (totals + more) % v), law)
            return found

        def customer(law: Array) -> Array:
            space.spend(2 * len(self._jumps) * (size + 300 * doubles), doubles=doubles)
            return sum((added(law, batch // self._unit) * (x / rate) for batch, x in self._jumps), 0 * law)

        start, count = (totals == 0).astype(int).astype(kind), 32
        while True:  # until later customers are too rare to matter, or change nothing
            if doubles:
                space.spend(5000 * count, doubles=True)
                found, enough = _in_doubles(self._policy.lead_time, rate, count), 1e-16
            else:
                found = _counted(integrals(space, self._policy.lead_time, rate, count, []), rate)
                enough = space.mp.mpf(10) ** (6 - space.mp.dps)
            law, ends, times = start, 0 * start, 0 * start
            for chance, more in zip(found.chances, found.more, strict=True):
                ends, times, before, law = ends + law * chance, times + law * more, law, customer(law)
            if found.beyond * (np.abs(law - before).sum() - 1e-15 * doubles) < enough:
                break
            count *= 2
        ends, times = ends + law * found.more[-1], times + law * found.beyond
        first, matrix = customer(start), np.zeros((size, size), kind)
        for x in range(size):
            row = added(first, x) if x < v else added(ends, x)[v:]
            matrix[x, : len(row)] = row
        weights = stationary(space, matrix)
        shares = sum((added(start if x < v else times, x) * p for x, p in enumerate(weights)), 0 * start)
        return dict(zip(range(0, size * self._unit, self._unit), shares / shares.sum(), strict=True))


class _Counts(NamedTuple):
    """Of the customers in a lead time: the chances of 0, 1, ..., those of more, and the mean number left out."""

    chances: Any
    more: Any
    beyond: Real


def _counted(found: Integrals, rate: Real) -> _Counts:
    more = [1 - total for total in accumulate(found.counts)]
    chances, beyond = [max(0, x) for x in found.counts], max(0, found.mean * rate - sum(more))
    return _Counts(chances, [max(0, x) for x in more], beyond)


@lru_cache(16)
def _in_doubles(law: LawView, rate: float, count: int) -> _Counts:
    """From the atoms, or by Gauss–Legendre panels that follow both the density and the Poisson chances."""
    space = Workspace()
    space.mp.dps = 30
    density = law.plain_density(space)
    if law.atoms is not None:
        times, weights = np.array(law.atoms, dtype=float).T
    elif density is None or density.is_survival:
        exact = space.mp.mpf(rate)
        return _Counts(
            *(np.array(x, float) for x in _counted(by_transform(space, law, exact, count, []), exact))
        )
    else:
        logs = np.concatenate([np.arange(-20, 20, 0.5) * min(float(density.spread), 1), np.arange(-150, 90)])
        edges = np.append(float(density.typical) * np.exp(logs), np.arange(1, count**0.5 + 15) ** 2 / rate)
        edges = np.unique(np.clip(edges, float(law.support[0]), float(law.support[1])))
        nodes, shares = np.polynomial.legendre.leggauss(16)
        times = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + nodes) / 2).ravel()
        heights = [float(density.function(space.mp.mpf(t))) for t in times]
        weights = np.outer(np.diff(edges), shares / 2).ravel() * heights
        if abs(weights.sum() - 1) > 1e-13 or (
            law.support[1] is sp.oo and times[-1] * weights[-1] * rate > 1e-15
        ):
            raise SkippedError("the quadrature missed part of the density")
    means = rate * times
    near = (means < count + 12 * count**0.5 + 60) & (weights > 1e-40)
    n = np.arange(count)
    factorials, chances, left = special.gammaln(n + 1), np.zeros(count), special.pdtrc(count - 1, means)
    for mean, weight in zip(means[near], weights[near], strict=True):
        terms = np.exp(n * np.log(max(mean, 1e-300)) - mean - factorials)
        chances += (
            weight * terms * (special.pdtr(count - 1, mean) / terms.sum())
        )  # large exponents share an error
    beyond = weights @ (means * left - count * special.pdtrc(count, means))
    return _Counts(chances, np.append(np.cumsum(chances[:0:-1])[::-1], 0) + weights @ left, max(0, beyond))
