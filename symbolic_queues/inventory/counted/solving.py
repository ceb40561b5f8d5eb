"""Which method gives the emergency fraction and the holes of a policy."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from math import sqrt
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp
from flint import arb

from symbolic_queues import limits
from symbolic_queues.errors import TRY_SIMULATION, LimitError, NoMethodError
from symbolic_queues.inventory.view import VAST, Batches, double, varies
from symbolic_queues.laws import LawView
from symbolic_queues.laws.phases import phases_of
from symbolic_queues.systems import Balls, System

if TYPE_CHECKING:
    from symbolic_queues.inventory.counted.deliveries import Deliveries
    from symbolic_queues.inventory.counted.lead_demand import InBalls, InDoubles
    from symbolic_queues.inventory.counted.odoni import Embedded
    from symbolic_queues.inventory.counted.reorders import Passages
    from symbolic_queues.inventory.orders import PolicyView

Solution: TypeAlias = Callable[[int], Any]
"""0 gives the emergency fraction, and 1 the holes. Either may need far more work than the other."""

# The queue of orders, or the whole chain, is as quick up to so many steps of state reduction, or states.
_FEW_STEPS, _FEW_STATES = 600_000, 80
# A coarser unit adds at most this share to the variance of the demand in a lead time.
_MOST_ADDED = 1e-3

_IN_DOUBLES = f"the store counts over {VAST:,} items, so its chain was solved in doubles"


def in_units(demand: Batches, unit: int | sp.Expr) -> Batches:
    """A batch between two multiples of the unit is shared between them, so that the mean is kept."""
    rates: dict[int, sp.Expr] = defaultdict(int)
    for size, rate in demand:
        below, share = divmod(size / sp.S(unit), 1)
        rates[int(below)] += rate * (1 - share)
        rates[int(below) + 1] += rate * share
    return tuple(sorted((size, rate) for size, rate in rates.items() if size and rate != 0))


def coarsest_unit(demand: Batches, law: LawView, capacity: float) -> float:
    """What a vast store may count in. Sharing a batch b adds at most u²/4, and at most ub, to its mean square."""
    rate, flow, square = (sum(size**power * double(part) for size, part in demand) for power in range(3))
    lead = 0.0 if varies(law) else double(law.public.mean)
    if lead and law.constant is None:
        square += flow**2 * (double(law.public.variance) / lead if law.has_moment(2) else lead)
    added = _MOST_ADDED * square
    return max(1.0, min(max(2 * sqrt(added / rate), added / flow), 4 * capacity / VAST))


@lru_cache(12)
def _lead_demands(demand: Batches, law: LawView) -> list["InDoubles"]:
    return []


def in_doubles(demand: Batches, law: LawView, count: int) -> "InDoubles":
    """The demand in a lead time, as far as `count`. The longest so far serves all."""
    from symbolic_queues.inventory.counted.lead_demand import InDoubles

    kept = _lead_demands(demand, law)
    known = kept[0] if kept else None
    if known is None or len(known.times) < count:
        try:
            known = InDoubles(demand, law, max(256, count + count // 2, 3 * len(known.times) if known else 0))
        except LimitError:
            if count <= VAST:
                raise
            raise NoMethodError(
                "A lead time of this store has too many customers for them to be counted. " + TRY_SIMULATION
            ) from None
        kept[:] = [known]
    return known


@lru_cache(4)
def _in_balls(system: Balls, demand: Batches, law: LawView) -> "InBalls":
    from symbolic_queues.inventory.counted.lead_demand import InBalls

    return InBalls(system, demand, law)


@lru_cache(4)
def deliveries(demand: Batches, law: LawView, lot_size: int, lots: int) -> "Deliveries":
    """The chain in doubles of one supplier. The batches and the lot size have no common factor."""
    from symbolic_queues.inventory.counted.deliveries import Deliveries

    return Deliveries(in_doubles(demand, law, lots * lot_size), lot_size, lots)


def passages(demand: Batches, law: LawView, servers: sp.Expr, lots: int) -> "Passages":
    from symbolic_queues.inventory.counted.reorders import Passages
    from symbolic_queues.inventory.counted.whole_chain import Suppliers

    phases = phases_of(law)
    assert phases is not None
    return Passages(Suppliers(phases, servers, lots - 1), demand)


def beats_queue(system: System[Any], policy: "PolicyView") -> bool:
    """Whether a policy for single items is solved sooner here than as the queue of its orders."""
    law, v, lots = policy.lead_time, policy.lot_size, policy.lots
    if policy.store.batches is None:
        return False
    if not (v.is_Integer and lots.is_Integer and _in_numbers(system, policy) and policy.has_one_supplier):
        return False
    states = int(v * (lots - 2))
    if law.exponential_rate is not None or (lots == 2 and law.constant is not None):
        return False
    return lots > 1 and max(states * (states + 20) * (int(v) + 5) / 2, 100 * int(v) ** 2) > _FEW_STEPS


def _in_numbers(system: System[Any], policy: "PolicyView") -> bool:
    return isinstance(system, Balls) and not (
        policy.store.demand.free_symbols or policy.lead_time.free_symbols
    )


def solved(system: System[Any], policy: "PolicyView") -> Solution:
    """For two lots or more."""
    store, law, lots = policy.store, policy.lead_time, int(policy.lots)
    assert store.batches is not None
    demand, v = in_units(store.batches, policy.unit), int(policy.lot_size) // policy.unit
    if law.constant == 0:  # only a batch that spans all the places has emergencies
        urgent = sum(rate * max(0, size - (lots - 1) * v) for size, rate in demand)
        flow = sum(rate * size for size, rate in demand)
        return [system.number(urgent) / system.number(flow), system.ratio(lots - 1)].__getitem__
    phases = phases_of(law)
    if not (phases or policy.has_one_supplier):
        raise NoMethodError(
            f"There is no method for demand in batches when lead times of {law.summary()} overlap. The nearest "
            "that work have one supplier, or a phase-type lead time. " + TRY_SIMULATION
        )

    def whole(index: int) -> Any:
        if system.exact:
            system.check_length(min(lots * v, 1000))  # a quick attempt gives up before the chain is built
            if store.free_symbols:
                limits.check("formula_capacity", lots * v, "The capacity for a batch formula", weight=5)
        from symbolic_queues.inventory.counted.whole_chain import WholeChain

        return policy.remember("chain", lambda: WholeChain(policy)).solved(system, index)

    if not (isinstance(system, Balls) and _in_numbers(system, policy)):
        return cache(whole)
    if lots * v > VAST:
        return _estimated(system, policy, demand, v)
    if not policy.has_one_supplier or (phases and lots * v * phases.count <= _FEW_STATES):
        return cache(whole)

    @cache
    def chain() -> Any:
        from symbolic_queues.inventory.counted.deliveries import Refined

        return Refined(system, _in_balls(system, demand, law), deliveries(demand, law, v, lots))

    def by_deliveries(index: int) -> Any:
        with suppress(NoMethodError):
            return chain().solved(index)
        return whole(index)

    return cache(by_deliveries)


def _estimated(system: Balls, policy: "PolicyView", demand: Batches, v: int) -> Solution:
    """Items are counted in a coarser unit where that does little harm, and two still coarser show the error."""
    law, lots = policy.lead_time, int(policy.lots)

    def chain(cells: int) -> "Embedded":
        from symbolic_queues.inventory.counted.reorders import Reorders

        coarse = in_units(demand, sp.Rational(v, cells))
        if policy.has_one_supplier:
            return deliveries(coarse, law, cells, lots)
        return Reorders(passages(coarse, law, policy.store.servers, lots), cells)

    unit = coarsest_unit(demand, law, lots * v)
    lattices = [v] if unit < 2 else [int(share * v / unit) + 2 for share in (1, 0.7, 0.5)]
    found = policy.remember("doubles", lambda: [chain(cells).bounds for cells in lattices])

    def solution(index: int) -> arb:
        (low, high), *others = ([arb(end) for end in bounds[index]] for bounds in found)
        middle, error = (low + high) / 2, (high - low) / 2
        if not others:
            return system.estimate(middle, error, _IN_DOUBLES, lambda: (low, high))
        error += 2 * max(abs(end - middle).upper() for ends in others for end in ends)
        return system.estimate(
            middle, error, f"{_IN_DOUBLES}, on a coarser step of about {unit * policy.unit:.3g}"
        )

    return solution
