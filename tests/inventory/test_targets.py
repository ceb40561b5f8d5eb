"""A target for the emergency fraction with a free capacity, against the birth and death chain of the deficit."""

from itertools import product

import numpy as np
import pytest

from symbolic_queues import Inventory, ModelWarning


def cost_and_fraction(v, lots, lead, order_cost):
    """Single items at the rate 1, an exponential lead time, and a holding cost of 1."""
    size = v * lots
    rates = np.zeros((size, size))
    for x in range(size):
        rates[x, x + 1 if x + 1 < size else size - v] += 1
        rates[x, x - v] += (x >= v) / lead
    balance = (rates - np.diag(rates.sum(1))).T
    balance[0] = 1
    law = np.linalg.solve(balance, np.eye(size)[0])
    return order_cost / v + size - law @ np.arange(size), v * law[-1]


@pytest.mark.parametrize(
    ("mean", "lead", "order_cost"),
    [("5 + v/2", lambda v: 5 + v / 2, 1), ("1/2 + v**2/20", lambda v: 1 / 2 + v * v / 20, 1000)],
)
def test_suppliers_who_keep_up_only_at_other_lot_sizes(mean, lead, order_cost):
    store = Inventory(
        demand="exponential(rate=1)",
        lead_time=f"exponential(mean={mean})",
        order_cost=order_cost,
        holding_cost=1,
        emergency_target="1/20",
    )
    found = [
        (*cost_and_fraction(v, lots, lead(v), order_cost), v)
        for v, lots in product(range(1, 26), range(2, 9))
    ]
    cost, _, v = min(row for row in found if row[1] <= 1 / 20)
    (best,) = store.best_policies()
    assert best.lot_size == v
    assert float(best.cost) == pytest.approx(cost, rel=1e-10)


def test_a_target_just_below_one_rules_out_a_single_lot():
    store = Inventory(
        demand="exponential(rate=1)", lead_time=2, order_cost=1, holding_cost=1, emergency_target="1 - 1e-20"
    )
    assert all(policy.emergency_fraction < 1 for policy in store.best_policies())


def test_a_free_capacity_does_not_start_from_a_store_too_large_to_solve():
    """Lots of 1 need some 40 open orders. The truth: dense chains of those with up to 20 lots and room for 40 to 95."""
    store = Inventory(
        demand="compound_poisson(rate=3, sizes=[6], probabilities=[1])",
        lead_time="erlang(shape=2, mean=2)",
        servers="inf",
        order_cost=0,
        emergency_cost=20,
        holding_cost=0.25,
    )
    with pytest.warns(ModelWarning, match="not proved"):
        (best,) = store.best_policies()
    assert (best.lot_size, best.capacity) == (5, 70)


def test_cheap_emergencies_are_not_searched_on_the_scale_of_a_slow_supplier():
    """With one lot the cost is 30000/v + (v + 1)/2."""
    store = Inventory(
        demand="exponential(rate=1000)", lead_time=30, order_cost=10, emergency_cost=20, holding_cost=1
    )
    assert [(best.lot_size, best.capacity) for best in store.best_policies()] == [(245, 245)]
