"""Formulas in j, n, k, K, c and v: against the solvers for numbers, and against the forms that textbooks print."""

import math
import pickle
from itertools import product

import pytest
import sympy as sp

from symbolic_queues import (
    Deterministic,
    Exponential,
    General,
    InputError,
    Inventory,
    Measure,
    Queue,
    coefficient,
)

R = sp.Rational
rho, lam, mu, x = sp.symbols("rho lambda mu x", positive=True)
i, j, k, n, K, c, v = sp.symbols("i j k n K c v", positive=True, integer=True)
z, phi = sp.Symbol("z"), sp.Function("phi")
POISSON, UNIT = Exponential(rate=rho), Exponential(rate=1)
E2, CONSTANT, UNIFORM = "erlang(shape=2, rate=3)", "deterministic(value=2/3)", "uniform(low=0, high=2)"
MIXED = "hyperexponential(rates=[1/2, 3], probabilities=[1/4, 3/4])"


def queue(arrivals, capacity=K, servers=1, service=UNIT):
    return Queue(arrivals=arrivals, service=service, servers=servers, capacity=capacity)


def at(formula, **values):
    """As a user does it, with SymPy alone."""
    return formula.subs({s: values[s.name] for s in formula.free_symbols if s.name in values}).doit(
        integrals=False
    )


def assert_agrees(formula, measure):
    assert not formula.has(sp.Derivative, sp.Sum, sp.Product, sp.Piecewise)
    found, true = sp.N(formula, 30, chop=1e-40), sp.Float(str(measure.evaluate(25)), 30)
    assert abs(found - true) <= 1e-20 * abs(true)


def check(make, **grid):
    """`make` gives a measure, once for symbols and once for each choice of numbers that is in range."""
    formula, count = make(**{name: globals()[name] for name in grid}).exact(), 0
    for point in product(*grid.values()):
        values = dict(zip(grid, point, strict=True))
        try:
            measure = make(**values)
        except IndexError:
            continue
        assert_agrees(at(formula, **values), measure)
        count += 1
    assert count


LAWS = [
    UNIT,
    E2,
    CONSTANT,
    UNIFORM,
    MIXED,
    "gamma(shape=1/2, rate=2)",
    "inverse_gaussian(mean=1, shape=2)",
    "pareto(shape=5/2, scale=1)",
    "transform(formula=exp(1 - sqrt(1 + 2*s)))",
    "discrete(values=[0, 2], probabilities=[1/3, 2/3])",
]


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_alpha_its_tail_and_departures(law):
    model = queue(law, 3, service=Exponential(rate=2))
    check(model.alpha, j=[0, 1, 3])
    check(model.alpha_tail, j=[0, 2])
    check(lambda n, k: model.departure_probability(n, k), n=[0, 2], k=[0, 1, 2, 3])


@pytest.mark.parametrize(
    ("law", "servers"), [(UNIT, 1), (UNIFORM, 1), (E2, 2), (CONSTANT, 3), (E2, math.inf)]
)
def test_entries_of_the_transition_matrix(law, servers):
    check(lambda K, i, j: queue(law, K, servers).transition_matrix[i, j], K=[1, 4], i=[0, 3, 4], j=[0, 1, 4])


def test_entries_in_bradleys_order_and_in_the_servers():
    check(lambda K, i, j: queue(E2, K).bradley_transition_matrix[i, j], K=[1, 3], i=[0, 1, 3], j=[0, 3])
    check(lambda K, j: queue(CONSTANT, K - 1).transition_matrix[0, j], K=[1, 2], j=[0, 1])
    check(lambda c, j: queue(E2, 4, c).transition_matrix[4, j], c=[1, 3, 5], j=[0, 1, 3])


@pytest.mark.parametrize(
    ("law", "servers"), [(UNIT, 1), ("exponential(rate=2)", 1), (E2, 1), (UNIFORM, 1), (E2, "inf")]
)
def test_the_first_balk(law, servers):
    check(lambda K, i: queue(law, K, servers).mean_arrivals_to_first_balk(i), K=[1, 3], i=[0, 1, 2])


def test_lists_without_a_general_term_are_given_case_by_case():
    check(lambda i: queue(E2, 3, 2).mean_arrivals_to_first_balk(i), i=[0, 1, 3, 4])
    check(lambda n: queue(E2, 2, 1, E2).time_distribution[n], n=[0, 1, 2])


FAMILIES = [
    (CONSTANT, 1, UNIT),
    (MIXED, 1, UNIT),
    (E2, 2, UNIT),
    (CONSTANT, 3, UNIT),
    (E2, math.inf, UNIT),
    (UNIT, 1, CONSTANT),
    (UNIT, 1, UNIFORM),
    (UNIT, math.inf, UNIFORM),
]


@pytest.mark.parametrize(("gaps", "servers", "service"), FAMILIES, ids=str)
def test_queues_in_the_capacity(gaps, servers, service):
    for name in ("loss_probability", "mean_number_in_system", "mean_waiting_time"):
        check(lambda K, name=name: getattr(queue(gaps, K - 1, servers, service), name), K=[1, 2, 5])
    check(lambda K, n: queue(gaps, K, servers, service).time_distribution[n], K=[1, 3], n=[0, 1, 3])


@pytest.mark.parametrize(
    "name", ["loss_probability", "mean_number_waiting", "waiting_probability", "throughput"]
)
def test_markovian_queues_at_and_beside_load_one(name):
    check(lambda K, rho: getattr(queue(Exponential(rate=rho), K), name), K=[1, 4], rho=[1, R(1, 2)])
    check(lambda K, c, rho: getattr(queue(Exponential(rate=rho), K, c), name), K=[1, 4], c=[1, 2], rho=[1, 2])


def test_general_gaps_in_the_servers_and_the_wait_in_the_capacity():
    check(lambda K, c: queue(E2, K, c).loss_probability, K=[1, 4], c=[1, 2, 4])
    check(lambda K, c: queue(UNIT, K, c).waiting_time_cdf(2), K=[1, 4], c=[1, 2])


def geometric(size):
    return (1 - rho) / (1 - rho ** (size + 1))


def poisson_sum(last):
    return sp.Sum(rho**j / sp.factorial(j), (j, 0, last)).xreplace(
        {j: sp.Symbol("j", integer=True, nonnegative=True)}
    )


MM1 = queue(POISSON)
NUMBER = rho / (1 - rho) - (K + 1) * rho ** (K + 1) / (1 - rho ** (K + 1))
TEXTBOOK = {
    "M/M/1/K loss": (MM1.loss_probability, rho**K * geometric(K)),
    "M/M/1/K p_0": (MM1.time_distribution[0], geometric(K)),
    "M/M/1/K p_n": (MM1.time_distribution[n], rho**n * geometric(K)),
    "M/M/1/K L": (MM1.mean_number_in_system, NUMBER),
    "M/M/1/K L_q": (MM1.mean_number_waiting, rho / (1 - rho) - rho * (K * rho**K + 1) / (1 - rho ** (K + 1))),
    "M/M/1/K W": (MM1.mean_time_in_system, 1 / (1 - rho) - K * rho**K / (1 - rho**K)),
    "M/M/1/K throughput": (MM1.throughput, rho * (1 - rho**K) * geometric(K) / (1 - rho)),
    "Erlang B": (queue(POISSON, c, c).loss_probability, rho**c / sp.factorial(c) / poisson_sum(c)),
    "M/G/c/c p_n": (
        queue(POISSON, c, c, "uniform(low=0, high=2)").time_distribution[n],
        rho**n / sp.factorial(n) / poisson_sum(c),
    ),
    "M/M/c/K p_0": (
        queue(POISSON, K, c).time_distribution[0],
        1 / (poisson_sum(c - 1) + rho**c / sp.factorial(c) * (1 - (rho / c) ** (K - c + 1)) / (1 - rho / c)),
    ),
    "geometric alpha": (Queue.kendall("M/M/1/K").alpha(j), lam * mu**j * (lam + mu) ** (-j - 1)),
    "Poisson alpha": (queue(Deterministic(x)).alpha(j), sp.exp(-x) * x**j / sp.factorial(j)),
    "binomial b": (
        queue(Deterministic(x)).departure_probability(n, k),
        sp.binomial(n, k) * sp.exp(-x * (n - k)) * (1 - sp.exp(-x)) ** k,
    ),
    "Theorem 2.2.2": (
        queue(General(), K, service=Exponential(rate=lam)).mean_arrivals_between_balks,
        sp.Subs(sp.Derivative(1 / (phi(lam * (1 - z)) - z), (z, K - 1)), z, 0) / sp.factorial(K - 1),
    ),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_the_main_case_is_the_standard_form_term_for_term(name):
    measure, standard = TEXTBOOK[name]
    formula = measure.exact()
    assert (formula.args[-1].expr if formula.is_Piecewise else formula) == standard
    assert not formula.has(sp.Min, sp.Max)


@pytest.mark.parametrize(
    ("name", "servers"), [("loss_probability", 1), ("mean_number_in_system", 1), ("throughput", 2)]
)
def test_the_case_of_load_one_has_the_right_derivatives(name, servers):
    general, fixed = (getattr(queue(POISSON, size, servers), name).exact() for size in (K, 4))
    for order in (1, 2) if servers == 1 else (1,):
        assert at(general.diff(rho, order), K=4, rho=servers) == fixed.diff(rho, order).subs(rho, servers)


@pytest.mark.parametrize(
    "notation", ["M/M/1/K", "M/M/c/K", "M/D/1/K", "D/M/1/K", "E2/M/1/K", "E2/M/c/c", "M/M/1/3"]
)
def test_two_rates_become_their_ratio(notation):
    formula = Queue.kendall(notation).loss_probability.subs(lam / mu, rho).exact()
    assert {symbol.name for symbol in formula.free_symbols} <= {"rho", "K", "c"}
    unit = Queue.kendall(notation, arrival_rate=2, service_rate=1).loss_probability
    assert_agrees(at(formula, rho=2, K=3, c=2), unit.subs({sp.Symbol("K"): 3, sp.Symbol("c"): 2}))


def store(**changes):
    usual = {"demand": "exponential(rate=4/5)", "lead_time": UNIT, "capacity": "S"}
    return Inventory(**usual | {"order_cost": 2, "unit_cost": 3, "emergency_cost": 10} | changes)


@pytest.mark.parametrize("changes", [{}, {"servers": "inf"}, {"servers": 2}, {"demand": UNIFORM}], ids=str)
def test_theorems_5_4_1_and_5_5_1_in_v_and_k(changes):
    check(lambda v, K: store(**changes).at(v, lots=K).cost, v=[1, 3], K=[1, 2, 4])
    check(lambda v: store(capacity=8, holding_cost=1, **changes).at(v).cost, v=[2, 3, 8])


def test_theorem_5_6_1_in_v_and_in_k():
    constant = store(lead_time="deterministic(value=3)")
    check(lambda v: constant.at(v, lots=2).cost, v=[1, 2, 5])
    check(lambda K: constant.at(1, lots=K).cost, K=[1, 2, 5])
    with pytest.raises(InputError, match="The package has no general formula"):
        constant.at(v, lots=K).cost.exact()


def test_a_cost_keeps_its_three_terms():
    cost = store(order_cost="C0", unit_cost="C1", emergency_cost="C2").at(v, lots=K).cost.exact()
    prices = [sorted(s.name for s in term.free_symbols if s.name[0] == "C") for term in cost.args]
    assert sorted(prices) == [["C0"], ["C1"], ["C2"]]


@pytest.mark.parametrize(
    "function",
    [
        1 / (1 - z - z**2),
        (1 + z**3) / (1 - 2 * z) ** 2,
        (1 - z) ** R(-5, 2),
        z**2 * sp.exp(3 * z),
        (1 - sp.sqrt(1 - 4 * z)) / (2 * z),
        sp.log(1 + z),
        sp.cos(2 * z) + sp.sinh(z),
        sp.exp(z) / (1 - z),
        z / (sp.exp(z) - 1),
        sp.gamma(1 + z),
        sp.besselj(0, z),
        sp.besseli(1, 2 * z),
    ],
    ids=str,
)
def test_a_coefficient_in_n(function):
    general, series = coefficient(function, n), function.series(z, 0, 5).removeO()
    for order in (0, 1, 4):
        true = Measure.of(series.coeff(z, order).simplify())
        assert_agrees(at(general.exact(), n=order), true)
        assert_agrees(general.subs(n, order).exact(), true)
        assert_agrees(coefficient(function, order).exact(), true)


def test_a_coefficient_where_two_poles_meet():
    formula = coefficient(1 / ((1 - z) * (1 - rho * z)), n).exact()
    assert (at(formula, n=3, rho=1), at(formula, n=3, rho=2)) == (4, 15)


@pytest.mark.parametrize("engine", ["auto", "mpmath"])
def test_coefficients_of_special_functions_have_values(engine):
    for function in (sp.loggamma(1 + z), sp.besselj(0, 1 + z), sp.besselk(1, 2 + z), sp.besseli(1, 1 + z)):
        true = (function.diff(z, 3).subs(z, 0) / 6).evalf(30)
        assert abs(sp.Float(str(coefficient(function, 3).evaluate(20, engine)), 30) / true - 1) < 1e-19


@pytest.mark.parametrize("servers", [1, 2, "inf"])
def test_sums_and_derivatives_work_in_sympy_and_as_text(servers):
    measure = store(demand=POISSON, servers=servers).at(v, lots=K).emergency_fraction
    formula, values = pickle.loads(pickle.dumps(measure.exact())), {K: 5, v: 3, rho: R(4, 5)}
    in_rho = measure.subs({K: 5, v: 3}).exact()
    true = in_rho.subs(values)
    assert formula.doit().subs(values).doit() == true
    assert at(formula.diff(rho), K=5, v=3, rho=R(4, 5)) == in_rho.diff(rho).subs(values)
    assert abs(sp.N(formula.subs(values), 30) / true - 1) < 1e-28
    assert abs(sp.N(at(sp.sympify(str(formula)), K=5, v=3, rho=R(4, 5)), 30) / true - 1) < 1e-25
    if servers != 2:
        for modules in ("scipy", "mpmath"):
            assert abs(sp.lambdify([K, v, rho], formula, modules)(5, 3, 0.8) / true - 1) < 1e-10


def test_a_derivative_of_high_order():
    model = queue("transform(formula=6/((s + 2)*(s + 3))/2 + 1/(1 + s)^4/2)")
    assert at(model.loss_probability.exact(), K=60) == model.replace(capacity=60).loss_probability.exact()


def test_text_symbols_may_be_zero_as_indices_and_survive_a_pickle():
    entry = pickle.loads(pickle.dumps(queue(POISSON, "N").transition_matrix["i", "j"].exact()))
    assert at(entry, N=3, i=0, j=0) == 1 / (1 + rho)
    assert Measure.of(queue(CONSTANT, K, 3).loss_probability.exact()).subs(K, 1).evaluate(5) == queue(
        CONSTANT, 1
    ).loss_probability.evaluate(5)


@pytest.mark.parametrize("rate", [1, R(1, 2)])
def test_walds_approximations_in_the_capacity(rate):
    def work(size):
        return queue(Exponential(rate=rate), size, service=Deterministic(1)).work

    check(lambda K: work(K).wald_mean_arrivals_to_first_balk(R(3, 2)), K=[2, 5])
    check(lambda K: work(K).approximate_time_between_balks, K=[2, 5])
    with pytest.raises(InputError, match="capacity K"):
        work(K).mean_arrivals_to_first_balk(0).exact()
