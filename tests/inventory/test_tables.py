"""Bradley's chapter 5."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import DenseQueue, Phases, assert_certified, dense_store, rational, relative_error
from strategies import rates

from symbolic_queues import CompoundPoisson, Deterministic, Erlang, Exponential, Inventory

# Tables 5.1 and 5.2 as printed. For servers, capacity and demand rate: the best v, and h(1), h(2), ...
PRINTED = {
    ("1", 8, "0.8"): (4, "1.5040 0.5672 0.6260 0.3475 2.2000 1.8333 1.5714 1.3750"),
    ("1", 8, "1.2"): (4, "3.1717 0.7759 0.8743 0.4713 2.2000 1.8333 1.5714 1.3750"),
    ("1", 9, "0.8"): (4, "1.3876 0.5672 0.3634 0.3475 2.2000 1.8333 1.5714 1.3750 1.2222"),
    ("1", 9, "1.2"): (3, "3.0673 0.7759 0.4461 0.4713 2.2000 1.8333 1.5714 1.3750 1.2222"),
    ("1", 10, "0.8"): (5, "1.3007 0.5184 0.3634 0.3475 0.2347 1.8333 1.5714 1.3750 1.2222 1.1000"),
    ("1", 10, "1.2"): (5, "2.9877 0.6313 0.4461 0.4713 0.2966 1.8333 1.5714 1.3750 1.2222 1.1000"),
    ("inf", 8, "0.8"): (4, "1.0002 0.5044 0.6260 0.3475 2.2000 1.8333 1.5714 1.3750"),
    ("inf", 8, "1.2"): (4, "1.0021 0.5234 0.8743 0.4713 2.2000 1.8333 1.5714 1.3750"),
    ("inf", 9, "0.8"): (3, "1.0000 0.5044 0.3406 0.3475 2.2000 1.8333 1.5714 1.3750 1.2222"),
    ("inf", 9, "1.2"): (3, "1.0003 0.5234 0.3654 0.4713 2.2000 1.8333 1.5714 1.3750 1.2222"),
    ("inf", 10, "0.8"): (5, "1.0000 0.5001 0.3406 0.3475 0.2347 1.8333 1.5714 1.3750 1.2222 1.1000"),
    ("inf", 10, "1.2"): (5, "1.0000 0.5014 0.3654 0.4713 0.2966 1.8333 1.5714 1.3750 1.2222 1.1000"),
}


def store(demand, capacity, **changes):
    usual = {"lead_time": Exponential(1), "order_cost": 1, "emergency_cost": 10}
    return Inventory(demand=demand, capacity=capacity, **usual | changes)


@pytest.mark.parametrize(("servers", "capacity", "rate"), PRINTED)
@pytest.mark.parametrize("engine", ["arb", "mpmath"])
@pytest.mark.parametrize(
    "demand", [Exponential, lambda rate: CompoundPoisson(rate, [1], [1])], ids=["poisson", "batches of 1"]
)
def test_tables_5_1_and_5_2(servers, capacity, rate, engine, demand):
    best, printed = PRINTED[servers, capacity, rate]
    table = store(demand(rate), capacity, servers=servers).cost_table(engine=engine)
    numbers = [row.relative_cost.evaluate(12, engine) for row in table.rows]
    assert " ".join(f"{float(number):.4f}" for number in numbers) == printed
    assert {number.status for number in numbers} == {"certified" if engine == "arb" else "estimated"}
    assert (table.best, table.proved) == ((best,), engine == "arb")


def test_all_printed_values_are_covered():
    assert sum(len(printed.split()) for _, printed in PRINTED.values()) == 108


@settings(max_examples=40)
@given(rates, rates, st.integers(1, 3), st.integers(1, 10), st.data())
def test_cost_is_that_of_the_store_itself(rate, speed, servers, capacity, data):
    lot = data.draw(st.integers(1, capacity))
    prices = {"order_cost": 2, "unit_cost": 3, "emergency_cost": "5 + v", "holding_cost": "1/4"}
    policy = store(
        Exponential(rate), capacity, lead_time=f"exponential(rate={speed}/v)", servers=servers, **prices
    ).at(lot)
    fraction, stock = dense_store(rate, {1: 1}, speed / lot, servers, capacity, lot)
    cost = rate / lot * (2 + 3 * lot + (5 + lot) * fraction) + stock / 4
    for measure, truth in [
        (policy.emergency_fraction, fraction),
        (policy.mean_stock, stock),
        (policy.cost, cost),
    ]:
        assert rational(measure.exact()) == truth
        assert_certified(measure, truth)


def test_open_orders_are_a_queue():
    policy = store(Erlang(2, 3), 11, servers=2).at(3)
    assert (policy.lots, policy.queue.capacity, policy.queue.arrivals) == (3, 2, Erlang(6, 3))
    assert_certified(
        policy.orders_per_emergency, 1 / DenseQueue(Phases.erlang(6, 3), Phases.erlang(1, 1), 2, 2).loss
    )
    assert policy.order_rate.exact() == sp.Rational(1, 2)


def test_constant_lead_time():
    """With two lots of room, the next order is an emergency once for each v demands in a lead time."""
    policy = store(Exponential("6/5"), 10, lead_time="deterministic(value=v/4)").at(4)
    with mpmath.workdps(40):
        urgent = mpmath.nsum(
            lambda j: mpmath.floor(j / 4) * mpmath.mpf("1.2") ** j / mpmath.factorial(j), [0, 80]
        ) / mpmath.exp("1.2")
        truth = (1 + 10 * urgent / (1 + urgent)) / 4
    assert relative_error(policy.relative_cost.evaluate(30).value, truth) < 1e-30
    assert relative_error(sp.N(policy.relative_cost.exact(), 35), truth) < 1e-30


def test_formula_in_all_the_costs():
    rho, c0, c1, c2 = sp.symbols("rho C0 C1 C2", positive=True)
    cost = store(Exponential(rho), 8, order_cost=c0, unit_cost=c1, emergency_cost=c2).at(4).cost.exact()
    assert sp.cancel(cost - rho * (c0 + 4 * c1 + c2 * (rho / (1 + rho)) ** 4) / 4) == 0


def test_demand_of_any_law_is_summed():
    policy = store("weibull(shape=1, scale=2)", 9, lead_time=Deterministic(1)).at(3)
    assert (
        policy.emergency_fraction.exact()
        == store(Exponential(Fraction(1, 2)), 9, lead_time=Deterministic(1)).at(3).emergency_fraction.exact()
    )
    single = sp.Rational(1, 2) * (1 - sp.exp(-2))
    assert sp.expand(store("uniform(low=0, high=2)", 9).at(4).emergency_fraction.exact() - single**4) == 0
