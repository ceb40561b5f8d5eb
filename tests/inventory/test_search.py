import warnings
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import as_fraction, dense_store, rational, relative_error
from strategies import rates

from symbolic_queues import CompoundPoisson, Erlang, Exponential, InputError, Inventory, Measure, ModelWarning
from symbolic_queues.inventory.search.branch_and_bound import Search
from symbolic_queues.measures import view

TIE = sp.Rational(1998224721, 24219904)


def store(demand="exponential(rate=4/5)", capacity=8, **changes):
    usual = {"lead_time": Exponential(1), "order_cost": 1, "emergency_cost": 10}
    return Inventory(demand=demand, capacity=capacity, **usual | changes)


stores = st.builds(
    store,
    demand=st.one_of(
        st.builds(Exponential, rates),
        st.builds(Erlang, st.just(2), rates),
        st.builds(CompoundPoisson, rates, st.just([1, 4]), st.just(["2/3", "1/3"])),
    ),
    capacity=st.integers(3, 40),
    lead_time=st.sampled_from(
        [
            "exponential(rate=1)",
            "exponential(rate=6/v)",
            "exponential(mean=1 + (v - 5)^2/9)",
            "exponential(rate=v/7)",
        ]
    ),
    servers=st.sampled_from([1, 2, "inf"]),
    order_cost=st.sampled_from([0, 1, 7, "v/3"]),
    emergency_cost=st.sampled_from([0, 3, 1000, "2*v", "50/v"]),
    unit_cost=st.sampled_from([0, 2, "1 + 1/v", "max(1, 3 - floor(v/6))"]),
    holding_cost=st.sampled_from([0, 0, "1/10", 3]),
    multiple_of=st.sampled_from([None, 3]),
)


@settings(max_examples=120)
@given(stores)
def test_pruning_never_loses_a_winner(model):
    step = int(model.multiple_of or 1)
    costs = {v: model.at(v).cost.exact() for v in range(step, model.capacity + 1, step)}
    assert model.best_lot_sizes() == tuple(v for v, cost in costs.items() if cost == min(costs.values()))


@settings(max_examples=120)
@given(stores, st.sampled_from([None, "deterministic(value=v/5)", "erlang(shape=2, rate=1)"]), st.data())
def test_bounds_lie_below_every_cost_in_their_range(model, lead_time, data):
    if lead_time and not isinstance(model.demand, CompoundPoisson):
        model = model.replace(lead_time=lead_time, servers=1, capacity=min(model.capacity, 16))
    search = Search(view(model), "arb")
    first = data.draw(st.integers(1, search.size))
    last = data.draw(st.integers(first, min(search.size, first + 5)))
    cheapest = min(Measure(search.policy(n).objective).evaluate(30).upper for n in range(first, last + 1))
    floor = search._floor(first, last)
    for bound in [floor.quick, floor.sharp] if floor.can_sharpen else [floor.quick]:
        assert search._enclosed(bound)[0] <= cheapest


def test_the_search_skips_most_lot_sizes():
    for model, most in [
        (store(Exponential(250_000), 10**6), 3),
        (store(Exponential(25), 10**4, holding_cost="1/10"), 200),
    ]:
        search = Search(view(model), "arb")
        assert search.optimum.proved
        assert len(search.costs) <= most


@pytest.mark.parametrize(("shift", "best"), [(0, (2, 4)), (1, (2,)), (-1, (4,))])
@pytest.mark.parametrize("gap", ["1e-60", "1e-3000"])
def test_ties_and_near_ties(shift, best, gap):
    assert store(emergency_cost=TIE + shift * sp.Rational(gap)).best_lot_sizes() == best


def test_a_tie_between_transcendental_costs():
    model = store("deterministic(value=1)", 4, emergency_cost="C2")
    (point,) = model.break_even(2, 4)
    assert sp.simplify(point.exact() - 1 / (1 - 2 * sp.exp(-2))) == 0
    table = model.subs({"C2": point.exact()}).cost_table()
    assert (table.best, table.proved) == ((2, 4), True)


def test_where_nothing_costs_anything_every_lot_size_wins():
    assert store(order_cost=0, emergency_cost=0, unit_cost=2).best_lot_sizes() == tuple(range(1, 9))
    never_short = store("deterministic(value=1)", 6, lead_time="deterministic(value=2)", order_cost=0)
    assert never_short.best_lot_sizes() == (2, 3)
    with pytest.raises(InputError, match="undefined"):
        _ = never_short.at(2).relative_cost


def test_estimated_costs_say_whether_the_choice_is_proved():
    clear = store("uniform(low=0, high=1)", 6, lead_time="deterministic(value=1)", emergency_cost=1000)
    table = clear.cost_table()
    costs = {row.lot_size: float(row.cost) for row in table.rows}
    assert (table.best, table.proved) == ((min(costs, key=costs.get),), True)
    assert table.rows[1].cost.evaluate().status == "estimated"

    fractions = [clear.at(v).emergency_fraction.evaluate().value for v in (2, 3)]
    tie = (Fraction(1, 2) - Fraction(1, 3)) / (as_fraction(fractions[1]) / 3 - as_fraction(fractions[0]) / 2)
    with pytest.warns(ModelWarning, match="could not be told apart"):
        assert clear.replace(emergency_cost=tie).best_lot_sizes() == (2, 3)
    with pytest.warns(ModelWarning, match="not proved"):
        assert clear.replace(emergency_cost=tie * Fraction(1001, 1000)).best_lot_sizes() == (2,)


@pytest.mark.parametrize(
    "changes",
    [{}, {"holding_cost": "1/5", "order_cost": 2}, {"lead_time": "exponential(rate=4/v)", "servers": 2}],
)
def test_ranges_of_the_cost_ratio(changes):
    model = store(capacity=12, **changes)
    ranges = model.cost_ratio_ranges()
    assert (ranges[0].low.exact(), ranges[-1].high.exact()) == (0, sp.oo)
    assert len(ranges) > 2
    for before, found in zip((None, *ranges), ranges, strict=False):
        low, high = found.low.exact(), min(found.high.exact(), 3 * found.low.exact() + 1)
        assert (
            model.replace(emergency_cost=model.order_cost * (low + high) / 2).best_lot_sizes()
            == found.lot_sizes
        )
        if before:
            assert set(model.replace(emergency_cost=model.order_cost * low).best_lot_sizes()) >= {
                *before.lot_sizes,
                *found.lot_sizes,
            }


def test_break_even_in_a_cost_is_rational():
    assert [point.exact() for point in store(emergency_cost="C2").break_even(2, 4)] == [TIE]


def test_break_even_in_a_rate_is_algebraic():
    points = store("exponential(rate=rho)", emergency_cost=100).break_even(2, 4)
    assert len(points) == 2
    for point in points:
        assert isinstance(point.exact(), sp.CRootOf)
        rate = as_fraction(point.evaluate(40).value)
        costs = [(1 + 100 * dense_store(rate, {1: 1}, 1, 1, 8, v)[0]) / v for v in (2, 4)]
        assert relative_error(*costs) < 1e-38
        assert str(point.evaluate(20, "mpmath")) == str(point.evaluate(20))


def test_break_even_that_is_not_algebraic():
    (point,) = store("deterministic(value=a)", 4).break_even(2, 4)
    assert point.evaluate(30).status == "certified"
    assert relative_error(point.evaluate(30).value, sp.N(sp.log(sp.Rational(20, 9)) / 2, 40)) < 1e-30


def test_break_even_with_a_constant_lead_time():
    (point,) = store("exponential(rate=r)", 4, lead_time="deterministic(value=1)").break_even(2, 4)
    model = store(Exponential(point.evaluate(25).value), 4, lead_time="deterministic(value=1)")
    assert relative_error(*(model.at(v).cost.evaluate(30).value for v in (2, 4))) < 1e-24
    with pytest.raises(InputError, match="jump"):
        store("deterministic(value=a)", 4, lead_time="deterministic(value=1)").break_even(2, 4)


def test_an_estimated_break_even_point_claims_only_what_the_proved_bounds_give():
    """Lots of 3 are all emergencies, so the costs are equal at C₂ = 2/(1 − 3f), for the fraction f at lots of 1."""
    model = store("uniform(low=0, high=3)", 3, lead_time="deterministic(value=1)", emergency_cost="C2")
    (point,) = model.break_even(1, 3, between=(1, 10))
    number = point.evaluate(2)
    low, high = (2 / (1 - 3 * f) for f in model.at(1).emergency_fraction.evaluate(2).proved_bounds)
    assert number.status == "estimated"
    assert number.proved_bounds[0] <= low < high <= number.proved_bounds[1]


def test_a_step_in_a_cost_is_no_break_even_point():
    """At rate 1 the costs are equal for a penalty of 2, which the first price jumps over."""
    assert store(Exponential(1), 4, emergency_cost="1 + 3*floor(r)").break_even(2, 4) == ()
    (point,) = store(Exponential(1), 4, emergency_cost="floor(r) + 3*r/5").break_even(2, 4)
    assert repr(point.evaluate(20)) == "<1.6666666666666666667 (certified)>"


def test_no_bound_uses_a_variance_that_is_infinite():
    lead_time = "pareto(shape=199/100 + v/100000, scale=1/2)"
    model = store(Exponential(1), 6, lead_time=lead_time, order_cost=50, holding_cost=1)
    assert model.best_lot_sizes() == (min(range(1, 7), key=lambda v: float(model.at(v).cost)),)


def test_rivals_hold_the_runner_up():
    model = store(Exponential(3), 60, holding_cost="1/50")
    ranked = sorted(model.cost_table().rows, key=lambda row: rational(row.cost.exact()))
    rows = model.cost_table("rivals").rows
    assert set(ranked[:2]) <= set(rows)
    assert len(rows) <= 5


def test_symbols_give_a_table_but_no_winner():
    model = store("exponential(rate=rho)")
    assert (len(model.cost_table().rows), model.cost_table().best) == (8, ())
    with pytest.raises(InputError, match="rho"):
        model.best_lot_sizes()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert store(unit_cost="price").best_lot_sizes() == (4,)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: store().at(9), "at most the capacity 8"),
        (lambda: store().at(0), "above 0"),
        (lambda: store().at(2.5), "whole lots"),
        (lambda: store(multiple_of=3).at(4), "not a multiple of 3"),
        (lambda: store(multiple_of=9), "No multiple of 9"),
        (lambda: store(capacity=7.5), "whole number"),
        (lambda: store(order_cost=-1), "order_cost must be zero or more"),
        (lambda: store("exponential(rate=v)"), "v is the lot size"),
        (lambda: store(emergency_cost="5 - v").cost_table(), "At lot size 8, emergency_cost"),
        (lambda: store(lead_time="exponential(rate=4 - v)").at(4).cost.evaluate(), "lead time at lot size 4"),
        (lambda: store("pareto(shape=1, scale=1)"), "infinite mean"),
        (
            lambda: store(
                lead_time="deterministic(value=1)", servers="inf", emergency_cost=1e6
            ).best_lot_sizes(),
            "nearest that work",
        ),
        (lambda: store(model="bradley"), "actual or renewal"),
    ],
)
def test_bad_input(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
