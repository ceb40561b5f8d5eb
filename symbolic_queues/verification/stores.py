"""A store's measures from its own chain, or from the queue of its open orders."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.laws import LawView, Sum
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.laws.plain import Real
from symbolic_queues.measures import view
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues import Queue
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification import dense_queues
from symbolic_queues.verification.deficits import Deficits
from symbolic_queues.verification.integrals import Integrator
from symbolic_queues.verification.quantities import Subject
from symbolic_queues.verification.workspace import Doubles, SkippedError, Values, Workspace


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


def follows_deficit(model: Subject) -> bool:
    """Whether it is a store whose demand jumps, so that its orders are no queue."""
    return isinstance(model, PolicyView) and model.store.uses_deficit


def queue_of(model: Subject) -> QueueView:
    """The queue itself, or that of a store's orders."""
    return model if isinstance(model, QueueView) else order_queue(model)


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
    store, doubles = policy.store, isinstance(space, Doubles)
    if store.batches and (store.uses_deficit or doubles):
        fraction, deficit = Deficits(space, policy).solve(integrals)
        flow = space.number(sum(size * rate for size, rate in store.batches))
        return measures(policy, space.number, flow, fraction, int(store.capacity) - deficit)
    if store.uses_deficit:
        raise SkippedError("the deficit of a gamma process has no finite chain")
    orders = dense_queues.solve(space, order_queue(policy), integrals)
    fraction = orders[Quantity("loss_probability")]
    stock = stock_with(policy, space.number, orders[Quantity("mean_number_in_system")])
    return measures(policy, space.number, demand_flow(space, policy, integrals), fraction, stock)


def delivery_rate(policy: PolicyView) -> sp.Expr:
    """That of one server. With room for one lot no order is ever open, so any rate will do."""
    rate = policy.lead_time.exponential_rate if lots(policy) > 1 else sp.S.One
    if rate is None:
        raise SkippedError("the deficit is a chain only with exponential lead times")
    return rate
