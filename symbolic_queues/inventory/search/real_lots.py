"""The best real lot size among those of which the store holds exactly K: S/(K + 1) < v ≤ S/K.

It is found by sampling and Brent's method, between the jumps and kinks of the costs, so it is not proved.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Any

import mpmath
import sympy as sp

from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.policy import policy_at
from symbolic_queues.inventory.view import LOT, StoreView
from symbolic_queues.measures import Measure, parameters
from symbolic_queues.measures.decimals import as_mpf
from symbolic_queues.measures.enclosure import enclose
from symbolic_queues.numerics.spans import span

DIGITS = 10
"""Those of a lot size that is found inside an interval."""
_SAMPLES = 8
_MOST_BREAKS = 16
# An end wins if the cost is no lower this far inside, as a share of the interval.
_INSIDE = sp.Rational(1, 2**24)
_ROUGHLY_INSIDE = sp.Rational(1, 2**10)
_NUMBERS = mpmath.MPContext()
_NUMBERS.prec = 120


def _decimal(x: sp.Expr, digits: int) -> sp.Rational:
    return sp.Rational(str(Measure.of(x).evaluate(digits)))


def _within(x: sp.Expr, low: sp.Expr, high: sp.Expr) -> bool:
    return parameters.sign(x - low) == parameters.sign(high - x) == 1


def best_in_interval(store: StoreView, lots: int, engine: str) -> PolicyView:
    """The store of K = 1 reaches up to S."""
    interval = _Interval(store, lots, engine)
    return interval.best(store.capacity / (lots + 1), store.capacity / lots)


@dataclass
class _Interval:
    store: StoreView
    lots: int
    engine: str
    rough: bool = False
    """Whether any cost was an estimate."""
    _costs: dict[PolicyView, Any] = field(default_factory=dict)

    def cost(self, policy: PolicyView) -> Any:
        if policy not in self._costs:
            for bits in (192, 1024, 8192):
                run = enclose(lambda system: [policy.objective(system)], bits, self.engine, effort=0)
                low, high = (
                    map(_NUMBERS.convert, map(as_mpf, run.intervals[0])) if run.finite else (0, mpmath.inf)
                )
                if run.finite and (run.doubts or high - low <= abs(high) * 1e-30):
                    break
            self.rough = self.rough or bool(run.doubts)
            self._costs[policy] = (low + high) / 2
        return self._costs[policy]

    def cheapest(self, policies: list[PolicyView]) -> PolicyView:
        """Among equals, the first that can be ordered."""
        return min(policies, key=lambda policy: (self.cost(policy), policy.open_end))

    def breaks(self, low: sp.Expr, high: sp.Expr) -> Iterator[sp.Expr]:
        """Where a cost jumps or has a kink, in rising order: as a simple fraction, or else to 13 digits."""
        switches = self.store.switches(self.lots)
        cells, last = [(_decimal(low, 30), _decimal(high, 30))] * bool(switches), sp.S.Zero
        while cells:
            a, b = cells.pop()
            if all(len(set(span(switch, LOT, a, b))) == 1 for switch in switches):
                continue
            if (b - a) * 10**14 > b:
                cells += [((a + b) / 2, b), (a, (a + b) / 2)]
            elif (b - last) * 10**12 > b:
                last, simple = b, b.limit_denominator(10**5)
                yield simple if abs(simple - b) * 10**13 < b else _decimal(b, 13)

    def around(self, point: sp.Expr) -> list[PolicyView]:
        """A break from both sides. The limit from below is never reached, so a lot size just short of it stands in."""
        near = (
            policy_at(self.store, _decimal(point * (1 + sp.Rational(side, 10**DIGITS)), DIGITS + 1))
            for side in (-1, 1)
        )
        return [policy_at(self.store, point), policy_at(self.store, point, open_end=True), *near]

    def best(self, low: sp.Expr, high: sp.Expr) -> PolicyView:
        start, end = low, high
        found = [policy_at(self.store, high), policy_at(self.store, low, open_end=True)]
        while len(breaks := list(islice(self.breaks(start, end), _MOST_BREAKS + 1))) > _MOST_BREAKS:
            # Too many to visit, so close in on the best of a few.
            marks = [start + (end - start) * i / _SAMPLES for i in range(_SAMPLES + 1)]
            teeth = [self.inside(next(self.breaks(a, b), (a + b) / 2), low, high) for a, b in pairwise(marks)]
            found += [self.cheapest(tooth or found) for tooth in teeth]
            i = min(range(_SAMPLES), key=lambda i: self.cost(found[i - _SAMPLES]))
            start, end = marks[max(0, i - 1)], marks[min(_SAMPLES, i + 2)]
        found += [policy for point in breaks for policy in self.inside(point, low, high)]
        edges = [start, *(point for point in breaks if _within(point, start, end)), end]
        for a, b in pairwise(edges):
            found += self.smooth(a, b, max(2, _SAMPLES // (len(edges) - 1)))
        return self.cheapest(found)

    def inside(self, point: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[PolicyView]:
        return [policy for policy in self.around(point) if _within(policy.lot_size, low, high)]

    def smooth(self, low: sp.Expr, high: sp.Expr, samples: int) -> list[PolicyView]:
        """The least cost strictly between two lot sizes, unless it falls all the way to one of them."""
        from scipy.optimize import minimize_scalar

        def cost(share: Any) -> Any:
            return self.cost(policy_at(self.store, low + (high - low) * sp.Rational(share)))

        middle = cost(sp.S.Half)
        inside = _ROUGHLY_INSIDE if self.rough else _INSIDE
        shares = [inside, *(sp.Rational(i, samples) for i in range(1, samples)), 1 - inside]
        best = min(reversed(range(samples + 1)), key=lambda i: cost(shares[i]))
        if best in (0, samples) and cost(shares[best] + (-inside if best else inside)) >= cost(shares[best]):
            return []
        least = cost(shares[best])
        scale = max(map(cost, shares)) - least or middle or 1
        share = minimize_scalar(
            lambda share: float((cost(share) - least) / scale),
            bounds=(float(shares[max(0, best - 1)]), float(shares[min(samples, best + 1)])),
            method="bounded",
            options={"xatol": 1e-3 if self.rough else 1e-6},
        ).x
        share, h = sp.Rational(share), inside / 2
        # One Newton step on fine differences gives the digits that a search on floats cannot.
        if not self.rough:
            before, here, after = cost(share - h), cost(share), cost(share + h)
            bend = before - 2 * here + after
            move = float((before - after) / (2 * bend)) if bend > 0 else 0
            share += h * sp.Rational(move) * int(abs(move) < 1000)
        digits = 3 + len(str(self.lots)) if self.rough else DIGITS
        sizes = _decimal(low + (high - low) * share, digits), low + (high - low) * shares[best]
        return [
            policy_at(self.store, size)
            for size in sizes[: 1 + (0 < best < samples)]
            if _within(size, low, high)
        ]
