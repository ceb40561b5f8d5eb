"""A chain at a finite time, and a chain with one clock of any law."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from dense_chains import generator, grid, holds, line, line_law, rate_tables
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_queues import Chain, LimitError, Measure, MeasureArray, NoMethodError, Queue
from symbolic_queues.chains import Clocked, Graph, Ring, Transient
from symbolic_queues.chains.clock import embedded
from symbolic_queues.chains.in_time import transient, uniformization
from symbolic_queues.measures import view

a, b, t = sp.symbols("a b t", positive=True)
MILD = st.sampled_from([1, 2, 3, Fraction(1, 2), Fraction(1, 10**12)])


def exponential(matrix, time):
    with mpmath.workdps(200):
        return mpmath.expm(mpmath.matrix((matrix * time).evalf(200).tolist()))[0, :]


@pytest.mark.parametrize("uniformized", [False, True])
@settings(max_examples=10)
@given(table=rate_tables(rates=MILD, most=4), time=st.sampled_from(["1e-9", "3/2", "40"]))
def test_against_the_matrix_exponential(uniformized, monkeypatch, table, time):
    if uniformized:
        monkeypatch.setattr(transient, "_FEW_STATES", 0)
        monkeypatch.setattr(transient, "_DENSE_STATES", 0)
        monkeypatch.setattr(uniformization, "_MANY_STATES", 0)
    law, truth = (
        Chain(rates=table, start=0).distribution_at(time),
        exponential(generator(table), sp.Rational(time)),
    )
    for engine, status in [("auto", "certified"), ("mpmath", "estimated")]:
        assert all(holds(x, y, 20, status) for x, y in zip(law.evaluate(20, engine), truth, strict=True))


@settings(max_examples=15)
@given(rate_tables(cycle=False, rates=st.sampled_from([1, 2]), most=4))
def test_formulas_in_time_with_repeated_and_complex_roots(table):
    formulas = Chain(rates=table, start=0).distribution_at(t).exact()
    for formula, truth in zip(formulas, exponential(generator(table), 2), strict=True):
        assert holds(Measure.of(formula.subs(t, 2)).evaluate(25), truth, 25)


@settings(max_examples=15)
@given(rate_tables(cycle=False, rates=st.sampled_from([1, 2]), most=3))
def test_steps_against_powers_of_the_matrix(table):
    matrix, n = sp.eye(len(table)) + generator(table) / 4, sp.Symbol("n", integer=True, nonnegative=True)
    chain = Chain(probabilities=matrix, start=0)
    formulas = chain.distribution_at(n).exact()
    for steps in (0, 1, 2, 70):
        truth = list((matrix**steps)[0, :])
        assert list(chain.distribution_at(steps).exact()) == truth
        assert all(map(holds, chain.distribution_at(steps).evaluate(), truth))
        assert all(abs(x.evalf(60)) < 1e-50 for x in formulas.subs(n, steps) - sp.Matrix(truth))


def test_a_formula_is_a_sum_of_modes():
    chain = Chain(rates={0: {1: a}, 1: {0: b}}, start=0)
    assert chain.distribution_at(t)[1].exact() == a / (a + b) - a * sp.exp(-t * (a + b)) / (a + b)


def test_a_periodic_chain_never_settles():
    cycle = Chain(probabilities=[[0, 1, 0], [0, 0, 1], [1, 0, 0]], start=0)
    assert [x.value for x in cycle.distribution_at(10**30).evaluate()] == [0, 1, 0]


def test_a_far_state_soon_after_the_start():
    """Births alone are a Poisson process."""
    assert holds(
        line(400, 1, 0).distribution_at(2)[399].evaluate(20), sp.exp(-2) * 2**399 / sp.factorial(399), 20
    )


def test_a_long_time_ends_when_the_chain_has_settled():
    assert holds(
        grid(18, 1, 9).mean_at(lambda state: state == (0, 0), 10**12).evaluate(20),
        line_law(17, 1, 9)[0] ** 2,
        20,
    )


def test_a_stiff_chain():
    chain = Chain(rates={0: {1: 10**15}, 1: {2: 1}, 2: {}}, start=0)
    truth = (sp.exp(-3) - sp.exp(-3 * 10**15)) * 10**15 / (10**15 - 1)
    assert holds(chain.mean_at({1: 1}, 3).evaluate(30), truth, 30)


def law_of(text):
    return view(Queue(arrivals=text, service="exponential(rate=1)", capacity=1).arrivals)


def gaps(law, servers, capacity):
    """GI/M/c/N, whose rings are the arrivals."""
    graph = Graph.explore([0], lambda n: [(min(n + 1, capacity), Ring(1)), (n - 1, min(n, servers))])
    run = Clocked(graph, law_of(law))
    return (
        Measure(lambda system: (rings := run.ring_rates(system))[capacity] / system.total(rings)),
        MeasureArray(run.probabilities, (capacity + 1,), "law"),
    )


LAWS = [
    "deterministic(1/2)",
    "uniform(low=0, high=2)",
    "gamma(shape=1/2, rate=1)",
    "empirical(values=[0.1, 0.1, 2])",
    "lognormal(mu=0, sigma=1/2)",
    "pareto(shape=3/2, scale=1/4)",
]


@pytest.fixture(params=["dense", "refined"])
def method(request, monkeypatch):
    if request.param == "refined":
        monkeypatch.setattr(embedded, "_FEW_STARTS", 0)
        monkeypatch.setattr(embedded, "_FEW_PRODUCTS", 0)
        monkeypatch.setattr(embedded.Embedded, "_dense", None)


@pytest.mark.parametrize("law", LAWS)
def test_the_clock_as_gaps_against_bradleys_series(law, method):
    queue = Queue(arrivals=law, service="exponential(rate=1)", servers=2, capacity=4)
    loss, shares = gaps(law, 2, 4)
    assert holds(loss.evaluate(12), queue.loss_probability.evaluate(60).value, 12)
    truth = queue.time_distribution.evaluate(60)
    assert all(holds(x, y.value, 12) for x, y in zip(shares.evaluate(12), truth, strict=True))


@pytest.mark.parametrize("law", LAWS[:4])
def test_the_clock_as_service_against_the_solver_for_poisson_arrivals(law, method):
    graph = Graph.explore([0], lambda n: [(min(n + 1, 5), Fraction(3, 4)), (n - 1, Ring(min(n, 1)))])
    shares = MeasureArray(Clocked(graph, law_of(law)).probabilities, (6,), "law")
    truth = Queue(arrivals="exponential(rate=3/4)", service=law, capacity=5).time_distribution.evaluate(70)
    for engine, status in [("auto", "certified"), ("mpmath", "estimated")]:
        assert all(
            holds(x, y.value, 20, status) for x, y in zip(shares.evaluate(20, engine), truth, strict=True)
        )


@pytest.mark.parametrize(
    ("law", "capacity"),
    [("uniform(low=2, high=3)", 20), ("deterministic(100)", 6), ("deterministic(1e6)", 6)],
)
def test_a_tiny_loss_with_a_clock(law, capacity):
    queue = Queue(arrivals=law, service="exponential(rate=1)", servers=3, capacity=capacity)
    loss, shares = gaps(law, 3, capacity)
    assert holds(loss.evaluate(), queue.loss_probability.evaluate(60).value)
    assert holds(shares[1].evaluate(), queue.time_distribution[1].evaluate(60).value)


@pytest.mark.parametrize("law", ["deterministic(a)", "erlang(shape=2, rate=a)"])
def test_formulas_with_a_clock(law):
    truth = Queue(arrivals=law, service="exponential(rate=1)", servers=2, capacity=3).loss_probability.exact()
    difference = gaps(law, 2, 3)[0].exact() - truth
    assert abs(difference.subs({x: sp.Rational(5, 7) for x in difference.free_symbols}).evalf(40)) < 1e-35


def test_a_clock_without_a_mean_is_refused():
    with pytest.raises(NoMethodError, match="finite mean"):
        gaps("pareto(shape=1, scale=1)", 1, 2)[0].evaluate()


def test_a_time_of_any_law_gives_its_transform():
    graph = Graph.explore([1], lambda n: [(0, 3 * n)])
    alive = Measure(
        lambda system: Transient(graph, {0: 1}).mean(system, graph.states, law_of("uniform(low=0, high=2)"))
    )
    assert holds(alive.evaluate(30), (1 - sp.exp(-6)) / 6, 30)


@pytest.mark.parametrize("steps", [3000, 10**30])
def test_a_large_chain_stops_stepping_once_it_has_settled(steps):
    """A climb that restarts with the chance 1/2, so after more than n steps P(n) is 2^−(n+1)."""
    chain = Chain.explore(0, lambda n: [(0, "1/2"), (min(n + 1, 1500), "1/2")], discrete=True)
    assert holds(chain.mean_at({7: 1}, steps).evaluate(30), "1/256", 30)


def test_a_chain_that_never_settles_is_refused_many_steps(monkeypatch):
    monkeypatch.setenv("SYMBOLIC_QUEUES_MAX_WORK", "1000000")
    chain = Chain.explore(0, lambda n: [((n + 1) % 300, "1/3"), ((n - 1) % 300, "2/3")], discrete=True)
    with pytest.raises(LimitError, match="products"):
        chain.mean_at({0: 1}, 10**9).evaluate()
