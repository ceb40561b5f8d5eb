"""Any queue, by simulation. It is asked only by the engine "simulation"."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from symbolic_queues import limits
from symbolic_queues.errors import FreeSymbolError, InputError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.plain import Array
from symbolic_queues.measures import view
from symbolic_queues.measures.simulated import Estimate, Simulating
from symbolic_queues.queues.solvers.base import NO_WAITING, SteadyState
from symbolic_queues.queues.view import QueueView
from symbolic_queues.simulation import replications as kinds
from symbolic_queues.simulation.queue_runs import run_queue
from symbolic_queues.simulation.replications import RUNS, Replications
from symbolic_queues.simulation.station import Visits
from symbolic_queues.systems import Bounds, System

_BURST = 30
"""A guess at how many rare events come together. It sets the interval where none was seen."""


def _within(run: Visits, part: slice, t: float) -> list[float]:
    soon = run.waits[part] <= t
    return [soon.sum(), (soon & run.served[part]).sum()]


def _quantile(run: Visits, part: slice, share: float) -> list[float]:
    waits = run.waits[part][run.joined[part]]
    return [np.quantile(waits, share, method="inverted_cdf") if len(waits) else 0]


def _found(run: Visits, part: slice, states: range) -> Array:
    return np.bincount(run.found()[part], minlength=states.stop)[states.start : states.stop]


def _spent(run: Visits, part: slice, states: range) -> Array:
    times, levels = run.steps()
    spans = np.diff(np.clip(times, run.instants[part.start - 1], run.instants[part.stop - 1]))
    return np.bincount(levels[:-1], spans, states.stop)[states.start : states.stop]


@lru_cache(64)
def _runs(
    queue: QueueView, seed: int, events: int, tally: Any = None, argument: object = None
) -> Replications:
    return Replications.of(
        lambda rng, _: run_queue(queue, events // RUNS, rng),
        seed,
        tally and (lambda run, part: tally(run, part, argument)),
    )


def overlap_bound(system: System[arb], gaps: LawView, time: sp.Expr) -> arb:
    """P(`gaps` < `time`): with a constant service and no waiting, a loss needs N gaps within one service."""
    with suppress(InputError), system.finer(192) as fine:
        if gaps.has_cdf and (chance := gaps.below(fine, time, strict=True).upper()) < 1:
            return chance
    return arb(1)


class Simulated(SteadyState[arb]):
    """Each measure is a ratio of two totals, such as the sum of the stays over the time for L."""

    system: Simulating

    def __post_init__(self) -> None:
        if self.queue.free_symbols:
            raise FreeSymbolError(*self.queue.free_symbols)
        if self.queue.capacity == 0 or (self.queue.unlimited and (self._overload or arb(-1)) >= 0):
            raise NotImplementedError  # there is nothing to observe, or no long run

    @property
    def _overload(self) -> arb | None:
        """1 − 1/load: at least this share must be lost, where nothing else relieves the servers."""
        queue = self.queue
        if queue.servers is sp.oo or queue.extensions & {"speed", "patience", "population"}:
            return None
        if queue.unlimited and queue.joining:
            return None
        return 1 - int(queue.servers) / (self.arrival_rate * self.mean_service)

    def _ratios(
        self,
        top: Any,
        bottom: int,
        *extra: object,
        most: float = math.inf,
        unit: float = 1,
        proved: Bounds[arb] | None = None,
    ) -> list[arb]:
        """`top` picks rows of the totals, or combines them. One rare event would add about `unit` to it."""
        system, queue = self.system, self.queue
        runs = _runs(queue, system.seed, system.events, *extra)
        heavy = not all(law.has_moment(2) for law in (queue.arrivals, queue.service))
        source, tops = runs.source("arrivals", heavy), top(runs.totals) if callable(top) else runs.totals[top]
        return [
            system.observed(runs.ratio(row, runs.totals[bottom], _BURST * unit, most), source, proved)
            for row in np.atleast_2d(tops)
        ]

    def _share(self, top: Any, bottom: int, *extra: object) -> arb:
        return self._ratios(top, bottom, *extra, most=1)[0]

    def _mean(self, top: Any, bottom: int) -> arb:
        return self._ratios(top, bottom, unit=float(self.mean_service))[0]

    @property
    def arrival_rate(self) -> arb:
        if self.queue.population is not None:
            return self._ratios(kinds.COUNT, kinds.TIME)[0]
        return SteadyState(self.system, self.queue).arrival_rate

    def loss(self) -> arb:
        queue = self.queue
        if not queue.joining and (queue.capacity is sp.oo or queue.most < queue.capacity):
            return arb(0)
        low, high = self._overload, arb(1)
        if queue.plain and NO_WAITING.holds(queue) and queue.service.constant is not None:
            gaps = view(queue.arrivals.public.sum_of(queue.size))
            high = queue.remember("overlap", lambda: overlap_bound(self.system, gaps, queue.service.constant))
        bounds = low.lower() if low is not None and low > 0 else arb(0), high
        known = bounds[0] > 0 or high < 1
        return self._ratios(kinds.LOST, kinds.COUNT, most=1, proved=(lambda: bounds) if known else None)[0]

    def throughput(self) -> arb:
        if self.queue.population is None:
            return super().throughput()
        return self._ratios(kinds.JOINED, kinds.TIME)[0]

    def abandonment(self) -> arb:
        if not self.queue.patience or NO_WAITING.holds(self.queue):
            return arb(0)
        return self._share(lambda totals: totals[kinds.JOINED] - totals[kinds.SERVED], kinds.COUNT)

    def mean_wait(self) -> arb:
        return arb(0) if NO_WAITING.holds(self.queue) else self._mean(kinds.WAIT, kinds.JOINED)

    def mean_number_waiting(self) -> arb:
        return arb(0) if NO_WAITING.holds(self.queue) else self._mean(kinds.WAIT, kinds.TIME)

    def mean_time_in_system(self) -> arb:
        return self._mean(kinds.STAY, kinds.JOINED)

    def mean_number(self) -> arb:
        return self._mean(kinds.STAY, kinds.TIME)

    def mean_busy(self) -> arb:
        return self._mean(lambda totals: totals[kinds.STAY] - totals[kinds.WAIT], kinds.TIME)

    def waiting_probability(self) -> arb:
        return arb(0) if NO_WAITING.holds(self.queue) else self._share(kinds.WAITED, kinds.JOINED)

    def wait_cdf(self, t: sp.Expr) -> arb:
        return self._share(kinds.EXTRA, kinds.JOINED, _within, self._double(t))

    def service_level(self, t: sp.Expr) -> arb:
        return self._share(kinds.EXTRA + 1, kinds.COUNT, _within, self._double(t))

    def wait_quantile(self, share: sp.Expr) -> arb:
        """The mean of the quantiles of the runs' halves."""
        runs = _runs(self.queue, self.system.seed, self.system.events, _quantile, self._double(share))
        quantiles = runs.totals[kinds.EXTRA]
        found = runs.ratio(quantiles, np.full(RUNS, 2.0)) if quantiles.any() else Estimate(0, 0, 0)
        return self.system.observed(found, runs.source("arrivals", heavy=False))

    def _double(self, x: sp.Expr) -> float:
        return float(self.system.number(x))

    def _law(self, states: range, over_time: bool) -> list[arb]:
        limits.check("rows", states.stop, "The number of states in a simulated law", weight=20)
        tally, bottom = (_spent, kinds.TIME) if over_time else (_found, kinds.COUNT)
        unit = float(self.mean_service) if over_time else 1
        return self._ratios(slice(kinds.EXTRA, None), bottom, tally, states, most=1, unit=unit)

    def arrival_law(self) -> list[arb]:
        return self._law(range(self.queue.size + 1), over_time=False)

    def time_law(self) -> list[arb]:
        return self._law(range(self.queue.size + 1), over_time=True)

    def arrival_entry(self, n: sp.Expr) -> arb:
        return self._law(range(state := int(self._double(n)), state + 1), over_time=False)[0]

    def time_entry(self, n: sp.Expr) -> arb:
        return self._law(range(state := int(self._double(n)), state + 1), over_time=True)[0]
