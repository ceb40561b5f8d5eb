"""Bradley's chapter 6: fluids, and demand in batches."""

import warnings
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_certified, dense_store, rational, relative_error
from strategies import finite_laws, rates

from symbolic_queues import (
    Brownian,
    CompoundPoisson,
    ConstantFlow,
    Exponential,
    GammaProcess,
    InputError,
    Inventory,
    ModelWarning,
    parse_law,
)

GAMMA = GammaProcess(shape_rate=1, scale=1)
quiet = pytest.mark.filterwarnings("ignore::symbolic_queues.ModelWarning")


def store(demand, capacity, **changes):
    usual = {"lead_time": Exponential(1), "order_cost": 1, "emergency_cost": 10}
    return Inventory(demand=demand, capacity=capacity, **usual | changes)


def not_yet(process, level):
    """P(T(u) > t) = P(D(t) < u), from the law of D itself."""
    if isinstance(process, GammaProcess):
        pace, u = (mpmath.mpf(x.p) / x.q for x in (process.shape_rate, level / process.scale))
        return lambda t: (
            mpmath.gammainc(pace * t, 0, u, regularized=True) if 0 < t < 400 else mpmath.mpf(t == 0)
        )
    m, s, u = (mpmath.mpf(x.p) / x.q for x in (process.drift, process.volatility, level))
    return lambda t: (
        mpmath.ncdf((u - m * t) / s / mpmath.sqrt(t))
        - mpmath.exp(2 * m * u / s**2) * mpmath.ncdf((-u - m * t) / s / mpmath.sqrt(t))
    )


@pytest.mark.parametrize(
    ("process", "level"),
    [(GAMMA, 1), (GammaProcess(3, "1/2"), "7/2"), (GAMMA, "1/20"), (Brownian(2, 1), "3/2")],
)
def test_first_passage_against_quadrature_of_its_distribution(process, level):
    law, points = process.first_passage(level), [0, 0.25, 1, 3, 8, 20, 50, 120]
    with mpmath.workdps(30):
        survival = not_yet(process, sp.Rational(level))
        truths = [
            (law.mean, mpmath.quad(survival, points)),
            (law.moment(2), mpmath.quad(lambda t: 2 * t * survival(t), points)),
            (
                law.transform("3/2"),
                1 - 1.5 * mpmath.quad(lambda t: mpmath.exp(-1.5 * t) * survival(t), points),
            ),
            (
                law.expansion(2, 4)[3],
                mpmath.quad(lambda t: (4 * t**2 - 8 * t**3 / 3) * mpmath.exp(-2 * t) * survival(t), points),
            ),
            (law.cdf(2), 1 - survival(mpmath.mpf(2))),
        ]
    for measure, truth in truths:
        assert measure.evaluate(26).status == "certified"
        assert relative_error(measure.evaluate(26).value, truth) < 1e-25


def test_first_passage_formulas_hold_their_integral():
    law = GAMMA.first_passage("u")
    formula = law.mean.exact()
    u = sp.Symbol("u", positive=True)
    (integral,) = formula.atoms(sp.Integral)
    assert sp.expand(formula + integral) == u + sp.Rational(1, 2)
    transform = GAMMA.first_passage(2).transform(1)
    assert relative_error(sp.N(transform.exact(), 12), transform.evaluate().value) < 1e-5


def test_passage_times_of_a_jump_process_do_not_add():
    assert str(GAMMA.first_passage(2).transform(1).evaluate(6)) == "0.168744"
    assert str(GAMMA.first_passage(1).sum_of(2).transform(1).evaluate(6)) == "0.108209"
    assert str(GAMMA.first_passage(1).mean.evaluate(21)) == "1.48120380451528949700"
    brownian = Brownian("m", "sigma")
    assert brownian.first_passage(2) == brownian.first_passage(1).sum_of(2)


def test_renewal_model():
    with pytest.warns(ModelWarning, match="overshoot"):
        policy = store(GAMMA, 8, model="renewal").at(2)
    assert str(policy.emergency_fraction.evaluate(3)) == "0.00818"
    for demand in (ConstantFlow(2), Brownian(2, 1)):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert (
                len({store(demand, 6, model=model).at("3/2").cost.exact() for model in ("actual", "renewal")})
                == 1
            )
    assert (
        str(store(Brownian(2, 1), 6).at("3/2").emergency_fraction.evaluate(25))
        == "0.3216030045411996960319621"
    )


@quiet
def test_renewal_model_of_batches():
    demand = CompoundPoisson(1, [1, 2], ["1/2", "1/2"])
    assert store(demand, 4, model="renewal").at(2).emergency_fraction.exact() == sp.Rational(
        1, 4
    ) + sp.Rational(1, 8)
    assert parse_law(str(demand.first_passage(3))) == demand.first_passage(3)


@pytest.mark.parametrize(("lot", "speed"), [(2, 1), (0.25, 3), (12, 0.5), (50, 0.25)])
def test_actual_model_of_the_gamma_process(lot, speed):
    """With room for two lots, one is on order if D crossed a multiple of v within an exponential time."""

    def capped(t):
        below = mpmath.gammainc(t, 0, lot, regularized=True)
        return t * mpmath.gammainc(t + 1, 0, lot, regularized=True) + lot * (1 - below)

    with mpmath.workdps(20):
        truth = 1 - speed**2 * mpmath.quad(
            lambda t: mpmath.exp(-speed * t) * capped(t), [0, 1, 5, 20, 50, 80, 150, 400]
        )
    number = store(GAMMA, 2 * lot, lead_time=Exponential(speed)).at(lot).emergency_fraction.evaluate()
    assert number.status == "estimated"
    assert number.digits >= 5
    assert number.lower <= truth <= number.upper


def test_the_renewal_model_understates_emergencies():
    assert str(store(GAMMA, 8).at(2).emergency_fraction.evaluate(4)) == "0.03658"


def test_gamma_process_in_other_units():
    """Time and amounts are only rescaled, and with unlimited servers Little's law gives the stock."""
    usual = store(GAMMA, 6, servers="inf").at(2)
    scaled = store(GammaProcess(3, 5), 30, lead_time=Exponential(3), servers="inf").at(10)
    assert relative_error(float(scaled.emergency_fraction), float(usual.emergency_fraction)) < 1e-9
    assert (
        relative_error(float(scaled.mean_stock), 5 * (6 - 1 - (1 - float(usual.emergency_fraction)))) < 1e-6
    )


@settings(max_examples=80)
@given(
    rates,
    finite_laws(st.sampled_from([1, 2, 3, 4, 6, 15])),
    st.sampled_from([1, 2, 99]),
    st.integers(1, 12),
    st.data(),
)
def test_batches_against_the_store_itself(rate, sizes, servers, capacity, data):
    lot = data.draw(st.integers(1, capacity))
    policy = store(CompoundPoisson(rate, list(sizes), list(sizes.values())), capacity, servers=servers).at(
        lot
    )
    fraction, stock = dense_store(rate, sizes, Fraction(1), servers, capacity, lot)
    for measure, truth in [(policy.emergency_fraction, fraction), (policy.mean_stock, stock)]:
        assert rational(measure.exact()) == truth
        assert_certified(measure, truth)


def test_batches_give_formulas():
    formula = (
        store("compound_poisson(rate=r, sizes=[1, 3], probabilities=[p, 1 - p])", 6)
        .at(2)
        .emergency_fraction.exact()
    )
    r, p = sp.symbols("r p", positive=True)
    assert (
        rational(formula.subs({r: 2, p: sp.Rational(1, 3)}))
        == dense_store(2, {1: Fraction(1, 3), 3: Fraction(2, 3)}, 1, 1, 6, 2)[0]
    )


def test_the_number_of_lots_is_decided_exactly():
    assert store(ConstantFlow(1), 0.3).at(0.1).lots == 3
    assert store(ConstantFlow(1), "sqrt(8)").at("sqrt(2)").lots == 2
    assert store(ConstantFlow(1), "exp(1)").at("exp(1)/3 + 1e-50").lots == 2


def test_best_real_lot_size_is_a_whole_fraction_of_the_capacity():
    table = store(Brownian(2, 1), "15/2", emergency_cost=1000).cost_table()
    assert table.proved
    assert [row.lot_size for row in table.rows] == [
        sp.Rational(15, 2) / k for k in range(len(table.rows), 0, -1)
    ]
    grid = [float(table.store.at(sp.Rational(k, 20)).cost) for k in range(4, 151)]
    assert float(table.store.at(table.best[0]).cost) <= min(grid)


def test_an_optimum_inside_an_interval():
    """If every order is an emergency, at a price that rises with v, the best lot is a square root."""
    model = store(ConstantFlow(1), 10, lead_time=Exponential("1/1000"), order_cost=49, emergency_cost="v^2")
    with pytest.warns(ModelWarning, match="searched numerically"):
        assert model.best_lot_sizes() == (7,)


@quiet
@pytest.mark.parametrize(
    "changes", [{"holding_cost": "1/2"}, {"lead_time": "exponential(rate=6/v^2)"}, {"emergency_cost": "v^3"}]
)
def test_the_search_covers_all_real_lot_sizes(changes):
    model = store(Brownian(2, 1), 10, **changes)
    (best,) = model.best_lot_sizes()
    assert float(model.at(best).cost) <= min(float(model.at(sp.Rational(k, 16)).cost) for k in range(2, 161))


def test_an_infimum_at_an_open_end_is_marked():
    table = store(ConstantFlow(1), 10, emergency_cost="v^2").cost_table()
    (row,) = [row for row in table.rows if row.lots == 1]
    assert (row.open_end, row.lot_size, row.cost.exact()) == (True, 5, sp.Rational(26, 5))
    assert any("open end" in note for note in table.notes)
    with pytest.raises(InputError, match="open end"):
        store(ConstantFlow(1), 10, servers="inf", order_cost=0).best_lot_sizes()


def test_real_multiples():
    table = store(ConstantFlow(1), 2, multiple_of=0.3).cost_table()
    assert [row.lot_size for row in table.rows] == [sp.Rational(3 * k, 10) for k in range(1, 7)]
    assert table.best == (min(table.rows, key=lambda row: float(row.cost)).lot_size,)


@quiet
def test_optimum_for_the_gamma_process():
    table = store(GAMMA, 8).cost_table()
    assert (table.best, table.proved) == ((4,), False)
    # Here emergencies are too rare for any digit of theirs to settle, which must not sway the search.
    assert store(GAMMA, 1000).best_lot_sizes() == (500,)


@quiet
def test_constant_lead_time_for_fluids():
    assert store(ConstantFlow(2), 6, lead_time="deterministic(value=1)").at(
        "3/2"
    ).emergency_fraction.exact() == sp.Rational(1, 4)
    model = store(GAMMA, 4, lead_time="deterministic(value=1)")
    with pytest.raises(InputError, match="--model renewal"):
        model.at(2).cost.evaluate()
    number = model.replace(model="renewal").at(2).emergency_fraction.evaluate(6)
    once = float(GAMMA.first_passage(2).cdf(1))
    assert once / (1 + once) < number.proved_bounds[0] < number.value < number.proved_bounds[1] < once


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("brownian(drift=0, volatility=1)", "drift must be positive"),
        ("compound_poisson(rate=1, sizes=[1.5], probabilities=[1])", "batch size must be a whole number"),
        (
            "compound_poisson(rate=1, sizes=[0], probabilities=[1])",
            "batch size must be a whole number of at least 1",
        ),
    ],
)
def test_bad_demand(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_law(text)
