"""Notes for a planner whose answer may come as a surprise."""

from collections.abc import Sequence
from math import sqrt

import sympy as sp

from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.view import StoreView, double, varies

# A lot size within this share of the square-root formula's needs no explaining.
_NEAR = 0.05


def _figure(x: float) -> str:
    return f"{x:,.0f}" if 100 <= x < 1e15 else f"{x:.3g}"


def _square_root(store: StoreView) -> float | None:
    """Harris's economic order quantity, √(2·d·C₀/H)."""
    if varies(store.order_cost, store.holding_cost) or 0 in (store.order_cost, store.holding_cost):
        return None
    return sqrt(2 * store.flow * double(store.order_cost / store.holding_cost))


def advice(store: StoreView, policies: Sequence[PolicyView], chosen: bool) -> list[str]:
    """For the policies that a search has `chosen`, or for those that were asked about."""
    if not policies or any(policy.public.free_symbols for policy in policies):
        return []
    policy, notes = policies[-1], []
    v, formula = double(policy.lot_size), _square_root(store) if chosen else None
    if formula and store.capacity is not None and abs(v - formula) > max(1.0, _NEAR * formula):
        notes.append(
            f"The square-root formula gives a lot size of {_figure(formula)}. It lets the stock run down to 0 "
            "before each delivery, with no lead time and no penalty. Here every order fills the store up to "
            "its capacity, so smaller lots do not mean less stock. Leave the capacity out to have it chosen too."
        )
    if store.servers is not sp.oo and (chosen or policy.lots != 1):
        needed = store.flow * double(policy.lead_time.public.mean) / int(store.servers)
        if min(v, formula or v) < needed:
            who = "One supplier" if store.servers == 1 else f"{store.servers} suppliers"
            notes.append(
                f"{who} cannot keep up with the demand on lots below {_figure(needed)}, as a supplier works on "
                "one order at a time. If each order comes a lead time after it is placed, whatever else is "
                'on order, which is the usual meaning of a lead time, add --servers inf (servers="inf").'
            )
    return notes
