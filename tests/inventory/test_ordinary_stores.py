"""Stores with batches and any lead time, against plain dense chains and a search of every policy."""

import random
from fractions import Fraction
from functools import cache
from math import gcd, inf

import numpy as np
import pytest
import sympy as sp
from oracles import assert_certified, dense_store
from scipy import linalg, sparse, stats

from symbolic_queues import CompoundPoisson, Inventory, ModelWarning, NoMethodError, verify
from symbolic_queues.inventory.counted import solving
from symbolic_queues.inventory.counted.whole_chain import WholeChain
from symbolic_queues.inventory.search.candidates import Candidates
from symbolic_queues.inventory.search.screen import Screen
from symbolic_queues.measures import Measure, view

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(120)
_N = np.arange(700)
# For each lead time, the chance of n customers in it, at the rate r.
COUNTS = {
    "2": lambda r: stats.poisson.pmf(_N, 2 * r),
    "exponential(mean=2)": lambda r: stats.nbinom.pmf(_N, 1, 1 / (1 + 2 * r)),
    "gamma(shape=5/2, mean=2)": lambda r: stats.nbinom.pmf(_N, 2.5, 1 / (1 + 0.8 * r)),
    "lognormal(mu=1/2, sigma=1/3)": lambda r: (
        stats.poisson.pmf(_N[:, None], r * np.exp(0.5 + _NODES / 3)) @ _WEIGHTS / _WEIGHTS.sum()
    ),
}
SIZES = [(1,), (1, 2, 5), (2, 6), (3,), (1, 8)]
PRICES = {"order_cost": 5, "emergency_cost": 40, "holding_cost": 0.25}


def store(sizes=(1, 2, 5), lead_time="2", rate=2, **changes):
    demand = CompoundPoisson(rate=rate, sizes=sizes, probabilities=[Fraction(1, len(sizes))] * len(sizes))
    return Inventory(**{"demand": demand, "lead_time": lead_time, **PRICES, **changes})


@cache
def counts(lead_time, rate):
    return COUNTS[lead_time](rate)


def long_run(steps):
    system = np.vstack([(steps - np.eye(len(steps))).T[1:], np.ones(len(steps))])
    return linalg.solve(system, np.eye(len(steps))[-1])


@cache
def dense(sizes, lead_time, v, lots, rate=2, servers=1):
    """The emergency fraction and the mean deficit, by following each customer. A state is the deficit."""
    deficits = np.arange(0, lots * v, gcd(v, *sizes))
    place, n = {x: i for i, x in enumerate(deficits)}, len(deficits)
    customer, delivery, urgent = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    for i, x in enumerate(deficits):
        delivery[i, place[x - v if x >= v else x]] = 1
        for size in sizes:
            more = max(0, (x + size) // v - lots + 1)
            customer[i, place[x + size - more * v]] += 1 / len(sizes)
            urgent[i] += more / len(sizes)
    if servers == 1:
        sparse_customer = sparse.csr_array(customer)
        steps, times, power, left = np.zeros((n, n)), np.zeros((n, n)), np.eye(n), 1
        for chance in counts(lead_time, rate):
            steps, times = steps + chance * power, times + (left := left - chance) * power
            power = sparse_customer @ power
            if left < 1e-14:
                break
        idle = (deficits < v)[:, None]
        law = long_run(np.where(idle, customer, steps @ delivery)) @ np.where(idle, np.eye(n), times)
    else:
        speeds = np.minimum(deficits // v, servers)[:, None] / 2 / rate
        law = long_run(customer + speeds * (delivery - np.eye(n)))
    law /= law.sum()
    return law @ urgent * v / np.mean(sizes), law @ deficits


def cost(sizes, lead_time, v, lots, capacity=None, servers=1, emergency_cost=40):
    fraction, deficit = dense(sizes, lead_time, v, lots, servers=servers)
    return 2 * np.mean(sizes) * (5 + emergency_cost * fraction) / v + ((capacity or lots * v) - deficit) / 4


@pytest.mark.parametrize("lead_time", COUNTS)
@pytest.mark.parametrize("sizes", SIZES)
def test_one_supplier_of_any_law(sizes, lead_time):
    for v, lots in [(1, 9), (4, 2), (6, 3), (9, 7)]:
        policy, (fraction, deficit) = store(sizes, lead_time).at(v, lots), dense(sizes, lead_time, v, lots)
        found = policy.emergency_fraction.evaluate(12), policy.mean_stock.evaluate(12)
        assert {x.status for x in found} == {"certified"}
        assert float(found[0]) == pytest.approx(fraction, rel=1e-9, abs=1e-12)
        assert float(found[1]) == pytest.approx(lots * v - deficit, rel=1e-10)


@pytest.mark.parametrize("lead_time", ["3/2", "weibull(shape=3, scale=1)"])
def test_many_digits_agree_with_the_whole_chain(lead_time):
    policy = store(lead_time=lead_time).at(5, 3)
    whole = WholeChain(view(policy))
    assert_certified(
        policy.emergency_fraction, Fraction(str(Measure(lambda s: whole.solved(s, 0)).evaluate(70)))
    )


def test_a_tiny_fraction_keeps_its_digits():
    """The queue of orders has it in positive terms."""
    policy = store((1,), rate=1).at(50, 5)
    assert_certified(policy.emergency_fraction, Fraction(str(policy.queue.loss_probability.evaluate(60))), 15)
    assert policy.emergency_fraction < sp.Rational(1, 10**300)


def test_single_items_in_large_lots():
    for lead_time in ("gamma(shape=5/2, mean=2)", "lognormal(mu=1/2, sigma=1/3)"):
        policy, (fraction, deficit) = store((1,), lead_time, 30).at(80, 3), dense((1,), lead_time, 80, 3, 30)
        assert float(policy.emergency_fraction) == pytest.approx(fraction, rel=1e-6)
        assert float(policy.mean_stock) == pytest.approx(240 - deficit, rel=1e-6)


@pytest.mark.parametrize("servers", [2, "inf"])
def test_phases_with_several_suppliers(servers):
    """These two phases make an exponential time."""
    disguised = "phase_type(initial=[1/3, 2/3], generator=[[-3, 2], [1, -2]])"
    policy = store((1, 7), disguised, capacity=13, servers=servers).at(3)
    half = Fraction(1, 2)
    truth = dense_store(2, {1: half, 7: half}, 1, int(min(float(servers), 4)), 13, 3)
    assert (float(policy.emergency_fraction), float(policy.mean_stock)) == pytest.approx(truth, rel=1e-12)


def test_the_chain_of_a_policy():
    policy = Inventory(
        demand="erlang(shape=2, rate=3)", lead_time="exponential(rate=1)", capacity=7, **PRICES
    ).at(2)
    assert policy.chain.states[-1] == (7, 1)
    assert policy.chain.mean(lambda state: state[0]).exact() == policy.mean_stock.exact()
    with pytest.raises(NoMethodError, match="not of phase type"):
        _ = store(capacity=9).at(3).chain


def test_no_lead_time():
    policy = store((1, 9), 0, capacity=6, servers="inf").at(2)
    truth = dense_store(2, {1: Fraction(1, 2), 9: Fraction(1, 2)}, 10**15, 1, 6, 2)
    assert (float(policy.emergency_fraction), float(policy.mean_stock)) == pytest.approx(truth, rel=1e-12)
    single = store((1,), 0, capacity=8).at(2)
    assert (single.emergency_fraction.evaluate().value, single.mean_stock.exact()) == (0, sp.Rational(15, 2))
    (best,) = store((1,), 0, 250, order_cost=50, emergency_cost=0, holding_cost=0.1).best_policies()
    assert (best.lot_size, best.reorder_point) == (500, 0)


def test_a_formula_with_a_constant_lead_time():
    """Pairs with lots of 2 are single items with lots of 1, so this is M/D/1/1."""
    formula = store((2,), "b", "a", capacity=4).at(2).emergency_fraction.exact()
    a, b = sp.symbols("a b", positive=True)
    assert sp.simplify(formula - a * b / (1 + a * b)) == 0


CASES = [(sizes, lead, 1) for sizes, lead in zip(SIZES, [*COUNTS, "2"], strict=True)]
CASES += [((1, 2, 5), "2", 1), ((1, 2, 5), "exponential(mean=2)", inf), ((1, 8), "exponential(mean=2)", 2)]


@pytest.mark.parametrize(("sizes", "lead_time", "servers"), CASES)
def test_the_search_finds_the_best_of_all(sizes, lead_time, servers):
    given = store(sizes, lead_time, capacity=60, servers=servers)
    table = given.cost_table("rivals")
    best = min(range(1, 61), key=lambda v: cost(sizes, lead_time, v, 60 // v, 60, servers))
    assert (table.best, table.proved) == ((best,), True)

    every = [(v, lots) for v in range(1, 46) for lots in range(1, min(90 // v, 7) + 1)]
    for target, penalty in [(None, 40), (0.05, 0)]:
        allowed = [p for p in every if dense(sizes, lead_time, *p, servers=servers)[0] <= (target or 2)]
        best = min(allowed, key=lambda p: cost(sizes, lead_time, *p, None, servers, penalty))
        free = given.replace(capacity=None, emergency_target=target, emergency_cost=penalty)
        assert [(p.lot_size, p.lots) for p in free.best_policies()] == [best]


@pytest.mark.parametrize(("sizes", "lead_time", "servers"), CASES)
def test_what_the_screen_rules_out_costs_more(sizes, lead_time, servers):
    """Ceilings a little below and above a cost, so that a bound which is too bold shows."""
    rng, stretched = random.Random(1), 0
    for _ in range(12):
        screen = Screen(Candidates(view(store(sizes, lead_time, servers=servers))))
        v, lots = rng.choice(
            [(rng.randint(3, 12), rng.randint(2, 6)), (rng.randint(16, 36), rng.randint(2, 3))]
        )
        truth = cost(sizes, lead_time, v, lots, None, servers)
        low, high, *_ = screen.bounds(v, lots)
        assert low <= truth <= high < low * (1 + 1e-6)
        assert not screen.rules_out(v, lots, truth * (1 + 1e-9))
        ceiling = truth * rng.choice([0.6, 0.8, 0.9, 0.99])
        assert screen.rules_out(v, lots, ceiling)
        screen.rules_out_more(v, lots, ceiling)
        for (claim, _), (numbers, _, proved) in screen._stretches.items():
            more = range(lots, lots + 1 + 2 * (claim != "dear"))
            assert all(
                cost(sizes, lead_time, n, k, None, servers) > ceiling for n in numbers for k in more if proved
            )
            stretched += proved and len(numbers) > 1
    assert stretched or len(sizes) == 1 or gcd(*sizes) > 1


def test_a_target_that_only_an_endless_store_would_meet():
    """Lots of 49 leave exactly 2% of the demand to emergencies if the supplier never rests."""
    table = store((1,), "5", 10, order_cost=1, emergency_cost=0, emergency_target=0.02).cost_table("rivals")
    assert table.proved
    assert min(row.lot_size for row in table.rows) > 49


def test_room_that_is_never_filled_ends_the_search():
    table = store((1,), "50", 20, order_cost=1, emergency_cost=0, emergency_target=0.8).cost_table("rivals")
    assert ([row.lots for row in table.rows], table.proved) == ([3, 3], False)
    assert "never fill more room" in table.notes[0]


def test_more_lots_are_ruled_out_only_below_the_least_of_their_costs():
    """The supplier cannot keep up with these lots, and the lead time beats against them."""
    for sizes, v in [((1, 2, 5), 3), ((1, 2, 5), 6), ((1, 8), 4), ((1, 8), 9), ((3,), 4)]:
        costs = [cost(sizes, "2", v, lots) for lots in range(2, 12)]
        for lots in range(2, 8):
            least, screen = min(costs[lots - 1 :]), Screen(Candidates(view(store(sizes))))
            assert not screen.rules_out_more(v, lots, least * (1 + 1e-7))
        assert screen.rules_out_more(v, 20, least * 0.8)


def test_many_small_lots_with_phases_and_unlimited_suppliers():
    free = store((1, 2), "erlang(shape=2, mean=6)", servers="inf", order_cost=0.1)
    table = free.cost_table("rivals")
    (best,) = filter(table.is_best, table.rows)
    v, lots = int(best.lot_size), int(best.lots)
    assert lots > 4
    assert all(best.cost < free.at(v, lots + more).cost for more in (-1, 1))


def test_most_lot_sizes_of_a_large_store_need_no_chain():
    solving.deliveries.cache_clear()
    large = store(
        tuple(range(1, 41)), "5", 12, capacity=5000, order_cost=50, emergency_cost=500, holding_cost=0.05
    )
    assert large.best_lot_sizes() == (1000,)
    assert solving.deliveries.cache_info().misses < 200


def test_a_vast_store_gets_a_coarser_step():
    """Counted in packs of 1,000, it is the small store again."""
    small = store(capacity=300)
    vast = store((1000, 2000, 5000), capacity=300_000, holding_cost=0.25 / 1000)
    with pytest.warns(ModelWarning, match="coarser step, the multiples of 1000,"):
        (best,) = vast.best_policies()
    assert best.lot_size == 1000 * small.best_lot_sizes()[0]
    assert best.emergency_fraction.evaluate() == small.best_policies()[0].emergency_fraction.evaluate()


@pytest.mark.parametrize("lead_time", ["2", "exponential(mean=2)"])
def test_large_batches_are_counted_in_a_coarser_unit(lead_time, monkeypatch):
    policy = store((13, 101, 250), lead_time, capacity=2000).at(647)
    truth = policy.emergency_fraction.evaluate().value
    monkeypatch.setattr(solving, "VAST", 1000)
    found = policy.replace().emergency_fraction.evaluate()
    assert (found.status, found.proved_bounds) == ("estimated", None)
    assert "coarser step" in found.note
    assert found.lower < truth < found.upper < found.lower * 1.01


def test_beyond_the_size_for_balls_the_digits_are_marked(monkeypatch):
    monkeypatch.setattr(solving, "VAST", 10)
    found = store().at(9, 5).emergency_fraction.evaluate()
    assert found.status == "estimated"
    assert found.lower <= dense((1, 2, 5), "2", 9, 5)[0] <= found.upper < found.lower + 1e-7


@pytest.mark.parametrize(
    ("policy", "route"),
    [
        (store(lead_time="3/2").at(3, 3), "dense chain"),
        (store(lead_time="uniform(low=1, high=2)").at(2, 3), "quadrature"),
        (store(lead_time="erlang(shape=2, mean=2)", servers="inf").at(3, 3), "dense chain"),
        (store(rate=20).at(100, 3), "chain in doubles"),
        (store(lead_time="lognormal(mu=1/2, sigma=1/4)", rate=20).at(100, 3), "chain in doubles"),
    ],
)
def test_verify_has_its_own_route(policy, route, monkeypatch):
    found = verify(policy, "cost", digits=10)
    assert {r.name: r.outcome for r in found.checks[0].routes}[route] == "agrees"
    solved = solving.solved
    monkeypatch.setattr(solving, "solved", lambda *given: lambda index: solved(*given)(index) * 1001 / 1000)
    assert verify(policy.replace(), "cost", digits=11).verdict == "disagrees"


def test_verify_heeds_a_free_capacity_and_a_target():
    free = store((1, 2), "exponential(mean=1/2)", 1, order_cost=1, emergency_cost=0, emergency_target=0.1)
    check = verify(free, "best_lot_size", digits=6).checks[0]
    assert (check.verdict, check.routes[1].lot_sizes) == ("agrees", free.best_lot_sizes())
