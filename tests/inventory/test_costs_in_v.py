"""Costs and lead times that depend on the lot size: bounds, jumps, and the search against an exhaustive one."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_queues import InputError, Inventory, Measure, plot_costs
from symbolic_queues.errors import LimitError
from symbolic_queues.inventory import Policy
from symbolic_queues.notation.parsing import parse, substitute
from symbolic_queues.numerics.spans import from_above, span

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_queues.ModelWarning")

R = sp.Rational
# None of these is negative for a positive v.
prices = st.recursive(
    st.sampled_from(["v", "v", "v/3", "1/v", "2", "7/2", "(v - 3)^2", "sqrt(v)", "log(1 + v)", "exp(-v/4)"]),
    lambda parts: st.builds(
        str.format,
        st.sampled_from(
            [
                "{} + {}",
                "({})*({})",
                "({})/(1 + {})",
                "min({}, {})",
                "max({}, {})",
                "floor({})",
                "ceiling({})",
            ]
        ),
        parts,
        parts,
    ),
    max_leaves=3,
)


def store(**changes):
    usual = {"demand": "constant_flow(rate=1)", "lead_time": "exponential(rate=1)", "capacity": 8}
    return Inventory(**usual | {"order_cost": 1, "emergency_cost": 10} | changes)


@st.composite
def stores(draw, demands, steps):
    return store(
        demand=draw(st.sampled_from(demands)),
        capacity=draw(st.integers(2, 14)),
        lead_time=f"exponential({draw(st.sampled_from(['rate', 'mean']))}=1/2 + {draw(prices)})",
        servers=draw(st.sampled_from([1, 2, "inf"])),
        order_cost=f"1 + {draw(prices)}",
        emergency_cost=f"{draw(st.sampled_from([0, 1, 30]))}*({draw(prices)})",
        unit_cost=draw(st.just(0) | prices),
        holding_cost=draw(st.just(0) | prices),
        multiple_of=draw(st.sampled_from(steps)),
    )


@settings(max_examples=100)
@given(
    prices,
    prices,
    st.fractions(0, 9, max_denominator=4),
    st.sampled_from([R(1, 100), 1, 50]),
    st.integers(1, 8),
)
def test_a_span_holds_every_value(first, second, low, width, eighths):
    formula, low = parse(f"({first} - ({second}))^3/v"), R(low)
    lower, upper = span(formula, "v", low, low + width)
    value = Measure.of(substitute(formula, {"v": low + width * R(eighths, 8)})).evaluate(30)
    assert lower is -sp.oo or mpmath.fmul(value.upper, lower.q, exact=True) >= lower.p
    assert upper is sp.oo or mpmath.fmul(value.lower, upper.q, exact=True) <= upper.p


@settings(max_examples=40)
@given(stores(["exponential(rate=2)", "erlang(shape=2, rate=1)", "brownian(drift=1, volatility=1)"], [1, 2]))
def test_the_search_finds_what_trying_every_lot_size_finds(model):
    step = int(model.multiple_of)
    costs = {v: model.at(v).cost.evaluate(50) for v in range(step, model.capacity + 1, step)}
    least = min(cost.upper for cost in costs.values())
    assert model.best_lot_sizes() == tuple(v for v, cost in costs.items() if cost.lower <= least)


@settings(max_examples=8)
@given(stores(["constant_flow(rate=1)", "brownian(drift=1, volatility=1)"], [None]))
def test_no_real_lot_size_on_a_grid_beats_the_best(model):
    table = model.cost_table("rivals")
    best = float(next(filter(table.is_best, table.rows)).cost)
    assert best <= min(float(model.at(R(k, 6)).cost) for k in range(1, 6 * model.capacity + 1)) * (1 + 1e-8)


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        ("ceiling(v/4)", 2),
        ("floor(v/4)", 1),
        ("floor(8/v)", 1),
        ("ceiling(8/v)", 2),
        ("ceiling((v - 4)^2)", 1),
        ("floor(-(v - 4)^4)", -1),
        ("ceiling(min(v, 4))", 4),
        ("ceiling(max(v, 4))", 5),
        ("ceiling(v*ceiling(v/4))", 9),
        ("floor(sqrt(v))", 2),
    ],
)
def test_limits_from_above(formula, limit):
    assert substitute(from_above(parse(formula), "v", R(4)), {"v": R(4)}) == limit


@pytest.mark.parametrize(
    ("changes", "end"),
    [
        ({"unit_cost": "v/4 + 5*(ceiling(v/4) - 1)"}, 4),
        ({"lead_time": "exponential(mean=ceiling(v/2))", "holding_cost": "floor(4/v)"}, 2),
        ({"capacity": 12, "lead_time": "deterministic(value=v^2/4)", "holding_cost": 1}, 4),
        ({"capacity": 12, "lead_time": "deterministic(value=8)", "holding_cost": 1}, 4),
    ],
)
def test_an_open_end_is_the_limit_from_above(changes, end):
    model = store(**changes)
    above = model.at(end + R(1, 10**30))
    assert str(Policy(model, R(end), open_end=True).cost.evaluate(20)) == str(above.cost.evaluate(20))


def test_the_best_lot_size_at_a_jump_inside_an_interval():
    rising = {"order_cost": "v^2/9", "emergency_cost": 0}
    assert store(unit_cost="5 - floor(v/5)", **rising).best_lot_sizes() == (5,)
    table = store(unit_cost="5 - ceiling(v/5)", **rising).cost_table("rivals")
    (row,) = filter(table.is_best, table.rows)
    assert (row.lot_size, row.open_end, row.lots, row.cost.exact()) == (5, True, 1, R(32, 9))
    (short,) = store(unit_cost="floor(v/5)", emergency_cost=0).best_lot_sizes()
    assert 5 - R(1, 10**8) < short < 5


def test_the_best_of_many_jumps():
    """Lots are paid for in whole units, and 10⁴/v + v/50 is least among whole numbers at 707."""
    model = store(capacity=1000, order_cost="10000 + v^2/50 + 100*(ceiling(v) - v)", emergency_cost=0)
    assert model.best_lot_sizes() == (707,)


def test_an_order_cost_in_v_for_a_fluid():
    assert store(servers="inf", order_cost="50 + 2*v", emergency_cost=200).best_lot_sizes() == (4,)
    with pytest.raises(InputError, match="open end"):
        store(servers="inf", order_cost="v").best_lot_sizes()


def test_a_multiple_is_decided_exactly():
    assert store(multiple_of="log(2)").at("log(8)").lots == 3
    with pytest.raises(InputError, match="not a multiple"):
        store(multiple_of=1).at("2 + exp(-200)")


def test_lot_sizes_without_a_method_are_passed_by():
    """Lots of 2 have no method, but their orders alone cost too much."""
    model = store(
        demand="exponential(rate=4/5)", lead_time="deterministic(value=1)", servers="inf", capacity=6
    )
    table = model.replace(emergency_cost=3).cost_table("rivals")
    assert (table.best, table.proved, min(row.lot_size for row in table.rows)) == ((3,), True, 3)
    pytest.importorskip("matplotlib")
    assert "1 more could not be solved" in plot_costs(table.store).get_xlabel()


def test_a_search_has_a_budget(monkeypatch):
    monkeypatch.setenv("SYMBOLIC_QUEUES_MAX_WORK", "1000000")
    with pytest.raises(LimitError, match="steps in the search"):
        store(multiple_of=Fraction(1, 10**5), order_cost=0, emergency_cost=0).best_lot_sizes()
