"""Seeded sample paths of a queue and of a store's stock, for pictures. They need only NumPy."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import sympy as sp

from symbolic_queues import limits
from symbolic_queues.laws import Fluid, LawView
from symbolic_queues.laws.demand import DemandProcessView, GammaProcessView
from symbolic_queues.laws.plain import Array, double
from symbolic_queues.measures import parameters
from symbolic_queues.simulation.demand import run_demand
from symbolic_queues.simulation.queue_runs import Queueing, run_queue
from symbolic_queues.simulation.sampling import Clock, generator
from symbolic_queues.simulation.station import Station

_DETAIL = 40
"""Points of a fluid's path for each order."""


@dataclass(frozen=True, eq=False)
class SamplePath:
    """`levels` holds the value from each of `times` on, and `marks` the times of balks or emergencies.

    Where `steps` is false the points are joined by straight lines, and a jump is two points at one time.
    """

    times: Array
    levels: Array
    marks: Array
    steps: bool


def queue_path(queue: Queueing, *, arrivals: int, seed: int) -> SamplePath:
    """The number present, from an empty system up to the last of so many arrivals."""
    count = offered = _length(arrivals, "arrivals")
    while (
        len((run := run_queue(queue, offered, generator(seed))).instants) < count and offered < 1000 * count
    ):
        offered *= 2  # a population makes fewer arrivals than are offered
    run = run[:count]
    return SamplePath(*run.steps(), run.instants[~run.joined], steps=True)


class Shop(Protocol):
    demand: LawView | DemandProcessView
    servers: sp.Expr
    capacity: sp.Expr


class Ordering(Protocol):
    """What a path needs of a store at one lot size."""

    lot_size: sp.Expr

    @property
    def store(self) -> Shop: ...
    @property
    def lead_time(self) -> LawView: ...
    @property
    def lots(self) -> sp.Expr: ...


def stock_path(policy: Ordering, *, orders: int, seed: int) -> SamplePath:
    """The stock of the store itself, whichever model it names, from full up to the last of so many orders."""
    store, lead_time, room = policy.store, policy.lead_time, int(policy.lots) - 1
    fluid = isinstance(store.demand.public, Fluid)
    count, rng, clock = _length(orders, "orders"), generator(seed), Clock.for_service(lead_time)
    demand = run_demand(store.demand, policy.lot_size, count, clock, rng, _DETAIL)
    instants = clock.times(np.cumsum(demand.gaps))
    run = Station(float(store.servers), room).run(instants, lead_time.sample(rng, count), rng)
    marks, receipts = instants[~run.joined], np.sort(instants + run.stays)
    receipts = receipts[receipts <= instants[-1]]
    times = np.union1d(demand.times[demand.times <= instants[-1]], receipts)
    steps = not fluid or isinstance(store.demand, GammaProcessView)
    if steps:
        taken = demand.lots[np.searchsorted(demand.times, times, "right") - 1]
    else:
        taken = np.interp(times, demand.times, demand.lots)
    # The last jump may pass further multiples of the lot size, whose orders are not followed.
    taken = np.where(taken >= count + 1, count + taken % 1, taken)
    before, after = (
        double(store.capacity) + double(policy.lot_size) * (np.searchsorted(receipts, times, side) - taken)
        for side in ("left", "right")
    )
    if steps:
        return SamplePath(times, after if fluid else np.rint(after), marks, steps)
    return SamplePath(np.repeat(times, 2), np.column_stack((before, after)).ravel(), marks, steps)


def _length(count: int, name: str) -> int:
    length = parameters.whole(count, name, 1)
    limits.check("rows", length, f"The number of {name} in a path")
    return length
