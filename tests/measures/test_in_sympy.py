"""Measures, arrays and numbers in the functions of SymPy, mpmath and NumPy."""

import math
import pickle
import warnings
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

from symbolic_queues import Exponential, InputError, Inventory, Measure, ModelWarning, Queue, Weibull, limits

R = sp.Rational
rho, x = sp.symbols("rho x", positive=True)
LOSS = rho**2 / (1 + rho + rho**2)


def queue(arrivals, capacity=2, service="exponential(rate=1)"):
    law = arrivals if isinstance(arrivals, str) else Exponential(rate=arrivals)
    return Queue(arrivals=law, service=service, capacity=capacity)


loss, four_sevenths = queue(rho).loss_probability, queue(2).loss_probability
TINY = R(9, 10**1001 - 1)
tiny = queue(R(1, 10), 1000).loss_probability


def estimated():
    return queue("uniform(low=0, high=2)", 3, "deterministic(value=1)").loss_probability


@pytest.mark.parametrize(
    "function",
    [
        lambda f: sp.diff(f, rho),
        lambda f: sp.integrate(f, (rho, 0, 1)),
        lambda f: sp.limit(f, rho, sp.oo),
        lambda f: sp.series(f, rho, 0, 4),
        lambda f: sp.apart(1 - f, rho),
        lambda f: sp.solve(f - R(1, 3), rho),
        lambda f: sp.solve(f < R(1, 3), rho),
        lambda f: sp.simplify(x * f**2 - abs(-f)),
        lambda f: sp.Matrix([[f, 1], [0, 2]]).det(),
        lambda f: sp.lambdify(rho, f)(2.0),
        lambda f: f.diff(rho).subs(rho, 1),
        sp.latex,
        sp.pretty,
        sp.ccode,
        sp.fraction,
    ],
)
def test_sympy_acts_on_the_formula(function):
    assert function(loss) == function(LOSS)


def test_no_double_creeps_in():
    assert abs(sp.N(tiny, 40) / TINY - 1) < 1e-39
    assert abs(sp.N(sp.log(tiny), 40) - sp.log(TINY).evalf(50)) < 1e-35
    assert abs(sp.Float(four_sevenths, 40) - R(4, 7)) < 1e-39
    assert sp.sympify(x * four_sevenths * 0.1) == 2 * x / 35
    with mpmath.workdps(40):
        assert abs(mpmath.sqrt(four_sevenths) ** 2 * 7 - 4) < 1e-38


def test_digits_where_sympy_would_cancel_them_away():
    cancelling = queue("deterministic(value=1/1000)", 40).mean_arrivals_between_balks - 1
    assert abs(sp.N(cancelling, 30) / sp.Float(str(cancelling.evaluate(40)), 40) - 1) < 1e-29


def test_a_value_needs_no_formula(monkeypatch):
    monkeypatch.setenv(limits.variable("formula_capacity"), "5")
    long = queue("deterministic(value=2)", 700).loss_probability
    with pytest.raises(InputError, match="limit"):
        long.exact()
    assert str(sp.N(long, 12)) == str(long.evaluate(12))
    assert sp.sympify(long) > 0
    assert sp.N(pickle.loads(pickle.dumps(2 * sp.sympify(long))), 12) == sp.N(2 * long, 12)


def test_an_estimate_gives_only_its_digits_and_warns():
    with pytest.warns(ModelWarning, match="estimated"):
        assert len(str(sp.N(estimated(), 40))) < 20
    with pytest.warns(ModelWarning, match="not proved"):
        assert estimated() < 0.0795


def test_comparisons_are_proved():
    assert four_sevenths == R(4, 7) == four_sevenths == Fraction(4, 7)
    assert four_sevenths != 4 / 7
    assert 1 < 1 + tiny < 1 + 2 * tiny
    assert all(
        half < four_sevenths for half in (0.5, R(1, 2), Decimal("0.5"), mpmath.mpf(0.5), np.float64(0.5))
    )
    assert loss == LOSS != loss * 2
    assert all(four_sevenths != other for other in (None, "4/7", loss, [1], math.nan, math.inf))
    assert 0 < loss < 1
    with pytest.raises(TypeError, match="rho"):
        bool(loss < R(1, 2))


def test_a_tie_of_costs_and_its_hash():
    unit = Exponential(rate=1)
    store = Inventory(demand=unit, lead_time=unit, capacity=4, order_cost=1, emergency_cost=2)
    costs = [store.at(v).cost for v in (1, 2, 4)]
    assert costs[1] == costs[2] == R(3, 4) != costs[0]
    assert len({*costs, Measure.of("3/4"), loss, loss + 0}) == 3


def test_what_cannot_be_decided_says_so():
    with pytest.raises(InputError, match="not proved equal"):
        bool(Measure.of(sp.atan(R(1, 2)) + sp.atan(R(1, 3))) == sp.pi / 4)


def test_long_and_unspecified_formulas_differ():
    assert queue(rho, 2000).loss_probability != queue(rho, 2001).loss_probability
    assert queue(rho, 201).loss_probability < queue(rho, 200).loss_probability
    assert loss - rho - 1 < 0 < Measure.of(rho**2 - rho + 1)
    general = queue("general()").loss_probability
    assert general == general + 0 != 1
    with pytest.raises(InputError, match="unspecified law"):
        bool(general < 1)


def test_an_infinite_mean_in_a_cost():
    def cost(servers):
        model = Queue(arrivals=Exponential(rate=1), service=Exponential(rate=1), servers=servers)
        return servers + 2 * model.mean_number_waiting

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        assert (cost(1), 1 / cost(1), cost(2)) == (sp.oo, 0, R(8, 3))
        assert min(range(1, 5), key=cost) == 2
        with pytest.raises(InputError, match="infinite"):
            (1 - cost(1)).exact()


def test_subs_matches_by_name_and_checks_the_model():
    model = queue("exponential(rate=rho)", "K")
    assert list(model.symbols) == ["K", "rho"]
    for values in ({"rho": 2, "K": 2}, {sp.Symbol("rho"): 2, sp.Symbol("K"): 2}, [("K", 2), (rho, 2)]):
        assert model.subs(values).loss_probability == model.loss_probability.subs(values) == R(4, 7)
    assert (loss.subs(rho, 0), loss.subs(rho, sp.oo), loss.subs(x, 1)) == (0, 1, LOSS)
    assert Queue.kendall("M/M/1/2").loss_probability.subs("lambda/mu", rho) == LOSS
    assert Weibull(x, 1).transform(1).subs(x, 1) == R(1, 2)
    with pytest.raises(InputError, match="capacity"):
        model.loss_probability.subs("K", 2.5)
    with pytest.raises(InputError, match="no symbol r "):
        loss.subs("r", 2)


def test_arrays():
    matrix, law = queue(1).transition_matrix, queue(rho).time_distribution
    assert sp.Matrix(matrix) == matrix.exact()
    assert np.asarray(matrix).tolist() == [[0.5, 0.5, 0], [0.25, 0.25, 0.5], [0.25, 0.25, 0.5]]
    assert (len(matrix), len(list(matrix))) == (3, 9)
    assert sp.Matrix([queue(1).arrival_distribution]) * matrix == sp.ones(1, 3) / 3 * matrix.exact()
    assert sp.lambdify(rho, law)(2.0) == pytest.approx([1 / 7, 2 / 7, 4 / 7])
    assert sp.lambdify(rho, queue(rho).transition_matrix)(1.0).tolist() == np.asarray(matrix).tolist()
    assert sum(law) == 1


def test_slices_products_and_equality_of_arrays():
    model = queue(rho)
    law, matrix = model.arrival_distribution, model.transition_matrix
    assert law @ matrix == law.exact()
    assert law @ [0, 1, 2] == model.mean_number_in_system
    assert law == model.time_distribution != law.subs(rho, 2)
    assert law[::-1][:2].subs(rho, 2) == [R(4, 7), R(2, 7)] != law[:2].subs(rho, 2)
    assert matrix[0, :].subs(rho, 1) == [0.5, 0.5, 0]
    assert matrix[1:, :2].exact() == matrix.exact()[1:, :2]
    unlimited = queue("exponential(rate=1/2)", "inf").time_distribution
    assert sum(unlimited[:3]) == R(7, 8)
    with pytest.raises(InputError, match="needs an end"):
        unlimited[3:]


def test_a_number_keeps_its_digits():
    number = four_sevenths.evaluate(40)
    with mpmath.workdps(40):
        assert abs(mpmath.exp(number) - mpmath.exp(mpmath.mpf(4) / 7)) < 1e-39
        assert abs(np.log(number).value - mpmath.log(mpmath.mpf(4) / 7)) < 1e-39
    assert abs(sp.sqrt(number) - sp.sqrt(R(4, 7)).evalf(50)) < 1e-39
    assert f"{number:.25f} {number:.1%} {tiny:.2e}" == "0.5714285714285714285714286 57.1% 9.00e-1001"
    assert (str(round(number, 3)), round(number), int(-7 * number), math.ceil(7 * number)) == (
        "0.571",
        1,
        -4,
        4,
    )
    assert (number // R(1, 7), four_sevenths % 0.5, (1 - number).status) == (4, R(1, 14), "certified")
    with pytest.warns(ModelWarning, match="Only 5 digits"):
        format(four_sevenths.evaluate(5), ".200f")


def test_a_pickle_computes_nothing():
    huge = queue("deterministic(value=x)", 10**6).loss_probability
    assert pickle.loads(pickle.dumps(1 - huge)) == 1 - huge
    for measure in (queue(2).time_distribution[2], Measure.of("4/7"), loss.subs(rho, 2)):
        assert pickle.loads(pickle.dumps(measure)).exact() == R(4, 7)
