"""A store's measures from its own chain, or from the queue of its open orders."""

from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.laws import LawView, Sum
from symbolic_queues.laws.demand import CompoundPoissonView
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.laws.plain import Real
from symbolic_queues.measures import view
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues import Queue
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification import dense_queues
from symbolic_queues.verification.elimination import long_run
from symbolic_queues.verification.integrals import Integrator, by_transform
from symbolic_queues.verification.station_measures import Values
from symbolic_queues.verification.workspace import SkippedError, Workspace


def lots(policy: PolicyView) -> int:
    """K, the number of lots that the store holds."""
    return int(policy.lots)


def order_queue(policy: PolicyView) -> QueueView:
    """Open orders as a queue. Only where demand does not jump, or in the renewal model, is that right."""
    store, v = policy.store, policy.lot_size
    if isinstance(store.demand, GammaFamilyView) or (isinstance(store.demand, LawView) and v == 1):
        gaps = store.demand.public.sum_of(v)
    else:
        gaps = (
            Sum(store.demand.public, v)
            if isinstance(store.demand, LawView)
            else store.demand.passage(v).public
        )
    return view(
        Queue(
            arrivals=gaps, service=policy.lead_time.public, servers=store.servers, capacity=lots(policy) - 1
        )
    )


def stock_with(policy: PolicyView, real: Callable[[Any], Real], open_orders: Real) -> Real:
    """The mean stock, where demand since the last order is spread evenly over a lot."""
    v = policy.lot_size
    return real(policy.store.capacity - (v if policy.store.is_fluid else v - 1) / 2) - real(v) * open_orders


def measures(
    policy: PolicyView, real: Callable[[Any], Real], flow: Real, fraction: Real, stock: Real
) -> Values:
    """Everything that follows from the demand per unit of time, the emergency fraction and the mean stock."""
    price, v = {name: real(value) for name, value in policy.prices.items()}, real(policy.lot_size)
    per_order = price["order_cost"] + price["emergency_cost"] * fraction
    values = {
        "cost": flow * (per_order / v + price["unit_cost"]) + price["holding_cost"] * stock,
        "emergency_fraction": fraction,
        "orders_per_emergency": float("inf") if fraction == 0 else 1 / fraction,
        "order_rate": flow / v,
        "mean_stock": stock,
    }
    if policy.prices["order_cost"] != 0:
        values["relative_cost"] = per_order / price["order_cost"] / v
    return {Quantity(name): value for name, value in values.items()}


def demand_flow(space: Workspace, policy: PolicyView, integrals: Integrator) -> Real:
    demand = policy.store.demand
    if isinstance(demand, LawView):
        return 1 / integrals(space, demand, space.mp.one, 1, []).mean
    return space.number(demand.flow)


def solve(space: Workspace, policy: PolicyView, integrals: Integrator) -> Values:
    demand = policy.store.demand
    if not policy.store.uses_deficit:
        orders = dense_queues.solve(space, order_queue(policy), integrals)
        fraction = orders[Quantity("loss_probability")]
        stock = stock_with(policy, space.number, orders[Quantity("mean_number_in_system")])
    elif not isinstance(demand, CompoundPoissonView):
        raise SkippedError("the deficit of a gamma process has no finite chain")
    elif integrals is not by_transform:
        raise SkippedError("the chain of the deficit holds no integral that quadrature could check")
    else:
        fraction, stock = _batches(space, policy, demand)
    return measures(policy, space.number, demand_flow(space, policy, integrals), fraction, stock)


def delivery_rate(policy: PolicyView) -> sp.Expr:
    """That of one server. With room for one lot no order is ever open, so any rate will do."""
    rate = policy.lead_time.exponential_rate if lots(policy) > 1 else sp.S.One
    if rate is None:
        raise SkippedError("the deficit is a chain only with exponential lead times")
    return rate


def _batches(space: Workspace, policy: PolicyView, demand: CompoundPoissonView) -> tuple[Real, Real]:
    """The chain of the deficit S − stock, in continuous time."""
    v, count, delivery = int(policy.lot_size), lots(policy), space.number(delivery_rate(policy))
    servers = int(min(policy.store.servers, count))
    pairs = zip(demand.sizes, demand.probabilities, strict=True)
    jumps = [(size, space.number(demand.rate * p)) for size, p in pairs if p != 0]

    def emergencies(deficit: int) -> int:
        return max(0, deficit // v - count + 1)

    def moves(x: int) -> Iterator[tuple[int, Real]]:
        if x >= v:
            yield x - v, delivery * min(x // v, servers)
        for size, rate in jumps:
            yield x + size - v * emergencies(x + size), rate

    mp, law = space.mp, long_run(space, moves)
    urgent = mp.fsum(p * rate * emergencies(x + size) for x, p in law.items() for size, rate in jumps)
    fraction = urgent * v / mp.fdot(jumps) if count > 1 else mp.one
    return fraction, int(policy.store.capacity) - mp.fdot(law.items())
