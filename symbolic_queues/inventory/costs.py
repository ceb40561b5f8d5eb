"""Theorems 5.4.1, 5.5.1 and 5.6.1: what a policy costs."""

from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.view import varies
from symbolic_queues.measures import Measure
from symbolic_queues.systems import E, System


def cost(policy: PolicyView) -> Measure:
    """The cost per unit of time: C(v) = (C₀ + C₁v + C₂/μ(v))/(vξ), plus the holding cost of the mean stock.

    Theorems 5.4.1, 5.5.1 and 5.6.1. For a demand process, 1/ξ is E D(1).
    """
    fixed = sp.S.Zero if varies(policy.store.unit_cost) else policy.store.unit_cost

    def terms(system: System[E]) -> sp.Expr:
        prices, orders = policy.prices, system.expression(policy.order_rate(system))
        total = prices["order_cost"] * orders + prices["unit_cost"] * policy.lot_size * orders
        if prices["emergency_cost"] != 0:
            total += prices["emergency_cost"] * orders * system.expression(policy.fraction(system))
        if prices["holding_cost"] != 0:
            total += prices["holding_cost"] * system.expression(policy.stock(system))
        return total

    def compute(system: System[E]) -> E:
        total = policy.objective(system) + system.number(fixed) * policy.store.demand_rate(system)
        return system.written(total, lambda: terms(system)) if system.exact and _is_general(policy) else total

    return Measure(compute)


def _is_general(policy: PolicyView) -> bool:
    """Whether a price, v or K is a symbol. The formula then keeps a term for each price."""
    return any(x.free_symbols for x in (*policy.prices.values(), policy.lot_size, policy.lots))


def relative_cost(policy: PolicyView) -> Measure:
    """h(v) = (1 + (C₂/C₀)/μ(v))/v, which is (5.4.3). It leaves out any holding cost."""
    if policy.prices["order_cost"] == 0:
        raise InputError("The relative cost h(v) is undefined when the order cost is 0. Use the cost.")
    ratio = policy.prices["emergency_cost"] / policy.prices["order_cost"]

    def compute(system: System[E]) -> E:
        fraction = policy.fraction(system) if ratio != 0 else system.ratio(0)
        value = (1 + system.number(ratio) * fraction) / system.number(policy.lot_size)
        if not (system.exact and _is_general(policy)):
            return value
        return system.written(value, lambda: (1 + ratio * system.expression(fraction)) / policy.lot_size)

    return Measure(compute)


def emergency_fraction(policy: PolicyView) -> Measure:
    """1/μ(v), the share of orders that are emergencies."""
    return Measure(policy.fraction)


def orders_per_emergency(policy: PolicyView) -> Measure:
    """μ(v), the mean number of orders from one emergency to the next."""

    def compute(system: System[E]) -> Any:
        fraction = policy.fraction(system)
        return sp.oo if system.is_zero(fraction) else 1 / fraction

    return Measure(compute)


def mean_stock(policy: PolicyView) -> Measure:
    """The time average of the stock: S − (v − 1)/2 − vL for L open orders, and S − v/2 − vL for a fluid."""
    return Measure(policy.stock)


def order_rate(policy: PolicyView) -> Measure:
    """Orders per unit of time, 1/(vξ) (Lemma 5.3.1)."""
    return Measure(policy.order_rate)
