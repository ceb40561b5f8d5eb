"""A store at one lot size, by simulation of its orders. It is asked only by the engine "simulation"."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

from symbolic_queues.errors import FreeSymbolError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.demand import CompoundPoissonView
from symbolic_queues.measures.simulated import Simulating, Source
from symbolic_queues.numerics import series
from symbolic_queues.queues.solvers.simulated import overlap_bound
from symbolic_queues.simulation import replications as kinds
from symbolic_queues.simulation.orders import most_orders, order_instants
from symbolic_queues.simulation.replications import RUNS, Replications
from symbolic_queues.simulation.station import Station, Visits
from symbolic_queues.systems import Balls

if TYPE_CHECKING:
    from symbolic_queues.inventory.orders import PolicyView

_LONGEST_SERIES = 2**15
_PATIENCE = 4
"""How much more is spent on a run that should reach the goal."""
_ALL = 2**62


def _demand(policy: "PolicyView") -> Any:
    """Demand that jumps keeps its overshoot. Any other is the law of the time between orders."""
    return policy.store.demand if policy.store.uses_deficit else policy.store.gap_law(policy.lot_size)


@lru_cache(1024)
def _runs(policy: "PolicyView", seed: int, events: int, finishing: bool) -> tuple[Replications, Source]:
    if symbols := policy.free_symbols & _needed(policy):
        raise FreeSymbolError(*symbols)
    demand, v, lots = _demand(policy), policy.lot_size, int(policy.lots)
    count, (most, effort) = max(events // RUNS, 32 * lots), most_orders(demand, v)
    if cut := count > most * (_PATIENCE if finishing else 1):
        if events != _ALL:  # every run that is cut is the same one
            return _runs(policy, seed, _ALL, False)
        count = int(most)
    station = Station(float(policy.store.servers), lots - 1)

    def run(rng: Any, number: int) -> Visits:
        instants = order_instants(demand, v, count, rng, (seed, number))
        return station.run(instants, policy.lead_time.sample(rng, len(instants)), rng)

    runs = Replications.of(run, seed)
    laws = [law for law in (policy.store.demand, policy.lead_time) if isinstance(law, LawView)]
    source = runs.source("orders", heavy=not all(law.has_moment(2) for law in laws))
    return runs, replace(source, effort=effort) if cut else source


def _needed(policy: "PolicyView") -> frozenset[sp.Symbol]:
    parts = (policy.store.demand, policy.lead_time, policy.lot_size, policy.lots)
    return frozenset().union(*(part.free_symbols for part in parts))


def fraction(system: Simulating, policy: "PolicyView") -> arb:
    if policy.lots == 1:
        return arb(1)
    runs, source = _runs(policy, system.seed, system.events, system.finishing)
    found = runs.ratio(runs.totals[kinds.LOST], runs.totals[kinds.COUNT], min(int(policy.lots), 30), 1)
    return system.observed(found, source, lambda: _bounds(system, policy))


def stock(system: Simulating, policy: "PolicyView") -> arb:
    """S − E(demand mod v) − vL. By Little's law L is the order rate times the mean time that an order is open."""
    store, v = policy.store, policy.lot_size
    open_time = (1 - fraction(system, policy)) * policy.lead_time.moment(system, 1)
    if store.servers < policy.lots - 1:
        runs, source = _runs(policy, system.seed, system.events, system.finishing)
        found = runs.ratio(
            runs.totals[kinds.WAIT], runs.totals[kinds.COUNT], float(policy.lead_time.moment(system, 1))
        )
        open_time += system.observed(found, source)
    return system.number(store.capacity - (v - policy.unit) / 2) - store.demand_rate(system) * open_time


def _bounds(system: Simulating, policy: "PolicyView") -> tuple[arb, arb]:
    """Suppliers can at most work all the time. With enough of them, an emergency needs K orders in one lead time."""
    store, v, places, time = policy.store, policy.lot_size, policy.lots - 1, policy.lead_time.constant
    renewal = store.jumps and not store.uses_deficit
    low, high = arb(0), arb(1)
    if not renewal:
        work = policy.order_rate(system) * policy.lead_time.moment(system, 1)
        spare = 1 - int(min(store.servers, places)) / work
        low = spare.lower() if spare > 0 else low
    if time is None or store.servers < places or renewal:
        return low, high
    if not store.jumps:
        return low, overlap_bound(system, store.gap_law(places * v), time)
    if isinstance(store.demand, CompoundPoissonView):
        level = int(places * v) - max(store.demand.jumps) + 1  # the first of the orders may overshoot
        if 0 < level <= _LONGEST_SERIES:
            high = _beyond(store.demand, time, 2 ** (level - 1).bit_length())[level - 1]
    return low, high


@lru_cache(16)
def _beyond(demand: CompoundPoissonView, time: sp.Expr, count: int) -> list[arb]:
    """Upper bounds on the chance that the demand in a time is over 0, 1, ..., count − 1."""
    with Balls(256).active() as system:
        terms = [system.number(demand.jumps.get(size, sp.S.Zero) * time) for size in range(count)]
        law = series.exponential(system, terms, system.exp(-system.number(demand.rate * time)))
        return [(1 - below).min(1).upper() for below in series.cumulative(law)]
