"""Which method gives the emergency fraction and the holes of a policy."""

from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

from symbolic_queues import limits
from symbolic_queues.errors import NoMethodError
from symbolic_queues.inventory.counted.whole_chain import Suppliers, WholeChain
from symbolic_queues.inventory.view import VAST, Batches
from symbolic_queues.laws import LawView
from symbolic_queues.laws.phases import phases_of
from symbolic_queues.systems import Balls, System

if TYPE_CHECKING:
    from symbolic_queues.inventory.counted.deliveries import Deliveries
    from symbolic_queues.inventory.counted.lead_demand import InBalls, InDoubles
    from symbolic_queues.inventory.counted.odoni import Embedded
    from symbolic_queues.inventory.counted.reorders import Passages
    from symbolic_queues.inventory.orders import PolicyView

# The queue of orders, or the whole chain, is as quick up to so many steps of state reduction, or states.
_FEW_STEPS, _FEW_STATES = 600_000, 80

_IN_DOUBLES = f"the store counts over {VAST:,} items, so its chain was solved in doubles"


def in_units(demand: Batches, unit: int) -> Batches:
    return tuple((size // unit, rate) for size, rate in demand)


@lru_cache(12)
def _in_doubles(demand: Batches, law: LawView, count: int) -> "InDoubles":
    from symbolic_queues.inventory.counted.lead_demand import InDoubles

    return InDoubles(demand, law, count)


@lru_cache(4)
def _in_balls(system: Balls, demand: Batches, law: LawView) -> "InBalls":
    from symbolic_queues.inventory.counted.lead_demand import InBalls

    return InBalls(system, demand, law)


@lru_cache(4)
def deliveries(demand: Batches, law: LawView, lot_size: int, lots: int) -> "Deliveries":
    """The chain in doubles of one supplier. The batches and the lot size have no common factor."""
    from symbolic_queues.inventory.counted.deliveries import Deliveries

    return Deliveries(_in_doubles(demand, law, 1 << max(8, (lots * lot_size).bit_length())), lot_size, lots)


def passages(demand: Batches, law: LawView, servers: sp.Expr, lots: int) -> "Passages":
    from symbolic_queues.inventory.counted.reorders import Passages

    if (phases := phases_of(law)) is None:
        raise _no_method(law)
    return Passages(Suppliers(phases, servers, lots - 1), demand)


def _no_method(law: LawView) -> NoMethodError:
    return NoMethodError(
        f"There is no method for demand in batches when lead times of {law.summary()} overlap. The nearest that "
        'work have one supplier, or a phase-type lead time. It can be simulated, with engine="simulation" or '
        "--engine simulation."
    )


def beats_queue(system: System[Any], policy: "PolicyView") -> bool:
    """Whether a policy for single items is solved sooner here than as the queue of its orders."""
    law, v, lots = policy.lead_time, policy.lot_size, policy.lots
    if policy.store.batches is None:
        return False
    if not (v.is_Integer and lots.is_Integer and _in_numbers(system, policy) and policy.has_one_supplier):
        return False
    states = int(v * (lots - 2))
    if law.exponential_rate is not None or law.constant == 0 or (lots == 2 and law.constant is not None):
        return False
    return lots > 1 and max(states * (states + 20) * (int(v) + 5) / 2, 100 * int(v) ** 2) > _FEW_STEPS


def _in_numbers(system: System[Any], policy: "PolicyView") -> bool:
    return isinstance(system, Balls) and not (
        policy.store.demand.free_symbols or policy.lead_time.free_symbols
    )


def solved(system: System[Any], policy: "PolicyView") -> tuple[Any, Any]:
    """The emergency fraction and the holes, for two lots or more."""
    store, law, lots = policy.store, policy.lead_time, int(policy.lots)
    assert store.batches is not None
    demand, v = in_units(store.batches, policy.unit), int(policy.lot_size) // policy.unit
    if law.constant == 0:  # only a batch that spans all the places has emergencies
        urgent = sum(rate * max(0, size - (lots - 1) * v) for size, rate in demand)
        return system.number(urgent / sum(rate * size for size, rate in demand)), system.ratio(lots - 1)
    phases = phases_of(law)
    if not (phases or policy.has_one_supplier):
        raise _no_method(law)
    if isinstance(system, Balls) and _in_numbers(system, policy):
        if lots * v > VAST:
            return _estimated(system, policy, demand, v)
        if policy.has_one_supplier and not (phases and lots * v * phases.count <= _FEW_STATES):
            from symbolic_queues.inventory.counted.deliveries import Refined

            with suppress(*[NoMethodError] * store.uses_deficit):
                rough = deliveries(demand, law, v, lots)
                return Refined(_in_balls(system, demand, law), v, lots).solved(system, rough)
    if system.exact:
        system.check_length(min(lots * v, 1000))  # a quick attempt gives up before the chain is built
        if store.free_symbols:
            limits.check("formula_capacity", lots * v, "The capacity for a batch formula", weight=5)
    return policy.remember("chain", lambda: WholeChain(policy)).solved(system)


def _estimated(system: Balls, policy: "PolicyView", demand: Batches, v: int) -> tuple[arb, arb]:
    def build() -> "Embedded":
        from symbolic_queues.inventory.counted.reorders import Reorders

        law, lots = policy.lead_time, int(policy.lots)
        if policy.has_one_supplier:
            return deliveries(demand, law, v, lots)
        return Reorders(passages(demand, law, policy.store.servers, lots), v)

    def between(low: arb, high: arb) -> arb:
        return system.estimate((low + high) / 2, (high - low) / 2, _IN_DOUBLES, lambda: (low, high))

    fraction, holes = policy.remember("doubles", lambda: build().bounds)
    return between(*map(arb, fraction)), between(*map(arb, holes))
