"""One supplier with a lead time of any law: the chain at the starts of lead times.

With the deficit x = S − stock and M = (K − 1)v, the state is y = x − v. The demand of one lead time and the
delivery take the deficit to z = y + A, or where that reaches M, to M − v + z mod v: the rest came as emergency
lots. The next state is z − v. If z < v, the supplier is idle until the demand reaches v, and the next state
is the overshoot. So a step is three products of polynomials.

The rewards are the idle time, and the holes over the lead time. One regular order is filled in each step.
"""

from collections.abc import Callable
from math import sqrt
from typing import Any, Generic, TypeVar

import numpy as np
from flint import arb

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import NoMethodError
from symbolic_queues.inventory.counted import cells
from symbolic_queues.inventory.counted.arrays import (
    EPSILON,
    FOURIER,
    Array,
    fast_length,
    folded,
    largest,
    product,
    resized,
)
from symbolic_queues.inventory.counted.lead_demand import InBalls, InDoubles, LeadDemand
from symbolic_queues.inventory.counted.odoni import Embedded, Weights
from symbolic_queues.systems import Balls

D = TypeVar("D", bound=LeadDemand)

# Of the working precision, so many bits are left for rounding.
_SPARE_BITS = 56


class _Steps(Generic[D]):
    """What doubles and balls share."""

    _chances: Array
    """The law of A, folded as z is."""

    def __init__(self, demand: D, lot_size: int, lots: int) -> None:
        self.demand, self.v, self.places, self.top = demand, lot_size, lots - 1, (lots - 2) * lot_size
        self.size = max(self.top, min(len(demand.batches) - 1, self.top + lot_size))
        overshoots = np.arange(len(demand.batches) - 1)
        self._overshoots = np.minimum(overshoots, self.top + overshoots % lot_size)

    def _idle(self) -> Array:
        return self._after_lead_time(resized(np.cumsum(self.demand.visits(self.v))[::-1], self.top + self.v))

    def _holes(self) -> Array:
        """Each multiple of v up to M − v is a hole for as long as y and the demand stay below it."""
        below = np.cumsum(np.cumsum(self.demand.times[: self.top]).reshape(-1, self.v), axis=0)
        return resized(below.ravel()[::-1], self.size)

    def _extended(self, levels: Array) -> Array:
        """Values by z, for every y + A before it is folded."""
        return np.concatenate([levels, np.resize(levels[-self.v :], self.size - 1)])

    def _after_lead_time(self, levels: Array) -> Array:
        """For each y, the mean of values that are given by z."""
        raise NotImplementedError

    def _restarts(self, values: Array, count: int) -> Array:
        """For a demand that is 1, 2, ... short of an order, the mean of values that are given by the overshoot."""
        batches = self.demand.batches
        if len(batches) == 2:
            return np.full(count, values[0], values.dtype)
        crossing = product(batches[1:], values[::-1])[len(batches) - 2 :]
        return product(self.demand.visits(count), crossing[:count])[:count]

    def step(self, values: Array) -> Array:
        restarts = self._restarts(values[self._overshoots], self.v)
        return self._after_lead_time(np.concatenate([restarts[::-1], values[: self.top]]))

    def measures(self, first: Any, second: Any) -> tuple[Any, Any]:
        cycle = self.demand.lead + first
        return 1 - self.v / (self.demand.mean_batch * cycle), (second + self.places * first) / cycle


class Deliveries(_Steps[InDoubles], Embedded):
    """In doubles, with bounds on their errors. The demand must reach M."""

    def __init__(self, demand: InDoubles, lot_size: int, lots: int) -> None:
        super().__init__(demand, lot_size, lots)
        self._chances = self._folded(demand.chances)
        self._chances[self.top :] += demand.misplaced / lot_size
        self._length = fast_length(self.size + self.top + lot_size)
        self._spectrum, self.step_cost = self._spectrum_of(self._chances), self.size + lot_size
        self.rewards = self._idle(), self._holes()
        idle = float(demand.visits(lot_size).sum())
        self.reward_errors = (
            idle * (self._rounding(lot_size) + demand.misplaced * (self.top == 0)),
            self.places * demand.time_error + 2 * EPSILON * self.top * largest(self.rewards[1]),
        )

    def _folded(self, terms: Array) -> Array:
        return np.concatenate([resized(terms, self.top), folded(terms[self.top :], self.v)])

    def _spectrum_of(self, terms: Array) -> Array:
        return terms if self.size <= 64 else np.fft.rfft(terms, self._length).conj()

    def _after_lead_time(self, levels: Array, spectrum: Array = None) -> Array:
        spectrum, extended = self._spectrum if spectrum is None else spectrum, self._extended(levels)
        if self.size <= 64:
            return np.correlate(extended, spectrum)
        return np.fft.irfft(np.fft.rfft(extended, self._length) * spectrum, self._length)[: self.size]

    def _rounding(self, lot_size: int) -> float:
        """The error of a step beside the largest value: from A, its product, the visits, and their products."""
        demand, sizes = self.demand, self.demand.sizes
        sums = self._length + len(demand.chances) / self.v + lot_size * (len(sizes) + 2) / sizes.min()
        batches = 2 * demand.visits(lot_size).sum() * sqrt(sizes.max()) * (sizes.max() > 1)
        return float(demand.error + EPSILON * sums + FOURIER * (sqrt(self._length) + batches))

    def doubt(self, values: Array) -> float:
        misplaced = self.demand.misplaced * np.ptp(
            values[-self.v - self.size + self.top :] if self.top else values
        )
        return self._rounding(self.v) * largest(values) + float(misplaced)

    def linear(self, lot_size: Any, weights: Weights) -> Weights:
        """The sum times the mean length of a step, in which v items of all that are demanded come regularly."""
        constant, fraction, holes = weights
        rate = (constant + fraction) - 8 * EPSILON * (abs(constant) + abs(fraction))
        regular = fraction * lot_size / self.demand.mean_batch
        each = rate * self.demand.lead - regular - 1e-12 * (abs(regular) + abs(rate) * self.demand.lead)
        return Weights(each, rate + holes * self.places, holes)

    def rough_inverse(self) -> Callable[[Array], Array] | None:
        return cells.rough_inverse(self.demand, self.v, self.places + 1, self.size)

    def least_over(self, values: Array, lot_sizes: Array, weights: Weights, onward: bool = False) -> float:
        """With lots of v′ ≥ v, give the state y′ the value of ⌊y′v/v′⌋ here.

        Seen so, that store is this one with every demand shrunk by v/v′. Its holes are no fewer, and any value
        that it meets is the one met here, less at most the rises of the values over the stretch that shrank.
        With `onward`, the bound holds for any more lots too.
        """
        v, last, overshoots = self.v, int(lot_sizes[-1]), np.arange(len(self._overshoots))
        least = Weights(*(float(np.min(weight)) for weight in weights))
        met = values[self._overshoots]
        rises = _rises(met)
        met = met - (rises - rises[overshoots * v // last])
        idle = self._restarts(met, last) + least.first * np.cumsum(self.demand.visits(last))
        falls, short = _rises(-idle), np.arange(1, v + 1)
        levels = idle[:v] - (falls[short * last // v - 1] - falls[:v])
        levels = np.concatenate([levels[::-1], values[: self.top]])
        size = largest(met) + abs(least.first) * self.demand.visits(last).sum() + rises[-1] + falls[-1]
        error = 2 * self._rounding(last) * size
        found = (self._shrunk(levels, last, least) - values).min()
        if onward:
            # The most that a lot is worth at a restart suits a supplier who keeps up, and less one who does not.
            worth, deeper = max(0.0, (levels[: self.size] - values)[overshoots[:v]].min()), -np.inf
            for share in (1, 0.5, 0):
                if not deeper > error:
                    deeper = max(deeper, self._deeper(values, levels, last, least, share * worth))
            # Such a supplier is seldom idle, so lower values there cost the rest little.
            if deeper < 0 < found:
                levels[:v] += (drop := 2 * deeper - found)
                found = (self._shrunk(levels, last, least) - values).min() + 8 * EPSILON * drop
                deeper = self._deeper(values + drop, levels, last, least, 0)
            found = min(found, deeper)
        return float(found - error)

    def _deeper(self, values: Array, levels: Array, last: int, weights: Weights, worth: float) -> float:
        """The least r among the states that a store with more lots adds.

        Count its deficit from the same top, so that it may be negative. Give a negative z the value of z mod v,
        and `worth` more for each lot below that. Then r is as it was for y ≥ 0. For y < 0 it is no less than
        in the highest such lot with the values `lowest`, if each emergency lot is charged its worth. That store
        is idle only at its lowest deficits, from where it restarts at values that fall `short` at most.
        """
        v, overshoots, larger = self.v, np.arange(len(self._overshoots)), self._larger
        tilt = worth * np.arange(self.places)[:, None]
        lowest = (np.minimum.accumulate(levels.reshape(-1, v) + tilt, axis=0) - tilt).ravel()
        short = (values - lowest[: self.size])[self._overshoots] + worth * (
            1 + (overshoots - self._overshoots) / v
        )
        found = larger._shrunk(np.concatenate([levels[:v] + worth, lowest]), last, weights)  # noqa: SLF001
        found = found[:v] - levels[:v] - worth * larger._emergencies[:v]  # noqa: SLF001
        return float(found.min() - max(0.0, short.max()) - 8 * EPSILON * tilt.max())

    @cached_property
    def _larger(self) -> "Deliveries":
        return Deliveries(self.demand, self.v, self.places + 2)

    @cached_property
    def _emergencies(self) -> Array:
        """A bound on their mean number in a lead time, from the mean of what folding takes off y + A."""
        most, demand = self.top + self.v, self.demand
        unfolded = (np.arange(self.size) + demand.lead * demand.mean_batch) * (1 + 1e-12)
        error = most * self._rounding(self.v) + self.v * demand.misplaced
        return (unfolded - self._after_lead_time(np.arange(most, dtype=float)) + error) / self.v

    def _shrunk(self, levels: Array, last: int, weights: Weights) -> Array:
        """A bound on the reward and the next value, for demands between Av/last and A. `levels` hold the idle time."""
        demand, weights = self.demand, weights._replace(first=0)
        found = self.reward(weights) + self._after_lead_time(levels) - self.slack(weights, levels[:1] * 0)
        found -= self._rounding(self.v) * largest(levels)
        if last == self.v:
            return found - demand.misplaced * np.ptp(levels[-self.v :])
        kept = int(np.searchsorted(-demand.beyond, -1e-6)) + 1
        beyond = demand.beyond[:kept] - demand.beyond[kept - 1]
        # Entry j is the chance that the step from j to j + 1 lies in the stretch.
        stretch = beyond - beyond[np.minimum((np.arange(1, kept + 1) * last - 1) // self.v, kept - 1)]
        rises = np.maximum(np.diff(levels, append=levels[-self.v]), 0)
        rounding = 4 * EPSILON * len(demand.beyond) * (beyond.sum() + kept * 1e-6)
        rounding += self._rounding(self.v) * stretch.sum()
        found -= (
            self._after_lead_time(rises, self._spectrum_of(self._folded(stretch))) + rounding * rises.max()
        )
        return found - (demand.misplaced + 2e-6) * np.ptp(levels)


def _rises(values: Array) -> Array:
    """The sum of the steps up so far."""
    return np.cumsum(np.maximum(np.diff(values, prepend=values[0]), 0))


class Refined(_Steps[InBalls]):
    """In balls. The same chain in doubles gives each correction to h, and r is kept here."""

    def __init__(self, system: Balls, demand: InBalls, rough: Deliveries) -> None:
        super().__init__(demand, lot_size := rough.v, rough.places + 1)
        self._system, self._rough = system, rough
        steps = 2 * (self.size + self.top + lot_size) * (system.bits / 8) ** 1.3
        limits.check(
            "work", steps, f"The number of steps for the chain of deliveries at {system.bits:,} bits"
        )
        demand.reach(self.top)
        head = demand.chances[: self.top]
        self._chances = np.concatenate([head, demand.classes(lot_size) - folded(head, lot_size)])

    def _after_lead_time(self, levels: Array) -> Array:
        if self.size <= 8:
            extended = self._extended(levels)
            return np.array([extended[y : y + len(levels)] @ self._chances for y in range(self.size)])
        return product(self._extended(levels), self._chances[::-1])[len(levels) - 1 :][: self.size]

    def solved(self, index: int) -> arb:
        """The emergency fraction, or the holes."""
        found: arb = self.measures(self._mean_idle, self._mean(self._holes()) if index else 0)[index]
        return found

    @cached_property
    def _mean_idle(self) -> arb:
        return self._mean(self._idle())

    def _mean(self, residual: Array) -> arb:
        system, rough = self._system, self._rough
        # Where the supplier is nearly always idle after a delivery, a plain step soon gains more than doubles can.
        light = 1 - self._chances[: self.v].sum() < 2**-40 if self.top else system.bits > 200
        plain = self.places + 2 if light else 0
        enough, stalled, before = None, 0, None
        while True:
            known = [arb(x) for x in residual]
            if not all(x.is_finite() for x in known):
                return system.unknown()
            middles, noise = np.array([x.mid() for x in known]), max(x.rad() for x in known)
            least, most = min(middles), max(middles)
            width, enough = (most - least).mid(), enough or most * arb(2) ** (_SPARE_BITS - system.bits)
            if not (width > enough and width > 8 * noise):
                return system.between(least - noise, most + noise)
            if plain:
                plain -= before is not None and not width * 2**30 < before
                correction = middles - least
            else:
                stalled += before is not None and not 4 * width < before
                if stalled > 3:
                    raise NoMethodError("The chain of deliveries mixes too slowly for this lot size.")
                aim = max(1e-11, float(enough / width) / 4)
                scaled = ((middles - least) / width).astype(float)
                found = rough.relative_values(scaled, lambda low, high, aim=aim: high - low < aim)[0]  # type: ignore[misc]
                correction = found.astype(object) * width
            correction = np.array([x.mid() for x in correction])
            residual, before = residual + self.step(correction) - correction, width
