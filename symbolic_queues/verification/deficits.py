"""A store with Poisson customers as a plain chain of its deficit, S less the stock, that follows each customer."""

from collections.abc import Iterator
from contextlib import suppress
from math import gcd
from typing import Any

import numpy as np

from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.laws.plain import Array, Real
from symbolic_queues.verification.elimination import long_run, stationary
from symbolic_queues.verification.integrals import Integrals, Integrator, by_quadrature, by_transform
from symbolic_queues.verification.station import Law, merged, phases
from symbolic_queues.verification.workspace import Doubles, SkippedError, Workspace

# In doubles, the integrals have so many digits, and a smaller emergency fraction would show their error.
_DIGITS, _LEAST_FRACTION = 30, 1e-12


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

    def _by_phases(self, initial: list[Any], generator: list[list[Any]]) -> Law:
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

    def _by_lead_times(self, integrals: Integrator) -> Law:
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
            found, enough = self._counts(integrals, count)
            law, ends, times, more, time = start, 0 * start, 0 * start, 1, found.mean
            for chance in found.counts:
                more, time, before = more - chance, time - (more - chance), law
                ends, times = ends + law * max(0, self._real(chance)), times + law * max(0, self._real(more))
                law = customer(law)
            if time * max(0, np.abs(law - before).sum() - 1e-15 * doubles) < enough:
                break
            count *= 2
        ends, times = ends + law * max(0, self._real(more)), times + law * max(0, self._real(time))
        first, matrix = customer(start), np.zeros((size, size), kind)
        for x in range(size):
            row = added(first, x) if x < v else added(ends, x)[v:]
            matrix[x, : len(row)] = row
        weights = stationary(space, matrix)
        shares = sum((added(start if x < v else times, x) * p for x, p in enumerate(weights)), 0 * start)
        return dict(zip(range(0, size * self._unit, self._unit), shares / shares.sum(), strict=True))

    def _real(self, x: Real) -> Real:
        return float(x) if isinstance(self._space, Doubles) else x

    def _counts(self, integrals: Integrator, count: int) -> tuple[Integrals, Real]:
        """The chances of 0, 1, ... customers in a lead time and their mean, and what is negligible beside them."""
        space, law, ways = self._space, self._policy.lead_time, [integrals]
        if isinstance(space, Doubles):
            space, ways = Workspace(), [by_transform, by_quadrature]
            space.mp.dps = _DIGITS
        rate = space.mp.fsum(space.number(x) for _, x in self._policy.store.batches or ())
        found = None
        for way in ways:
            with suppress(*[SkippedError] * (way is not ways[-1])):
                found = found or way(space, law, rate, count, [])
        assert found is not None
        return Integrals(found.mean * rate, found.counts, []), space.mp.mpf(10) ** (6 - space.mp.dps)
