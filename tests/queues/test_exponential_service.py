from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    DenseQueue,
    Phases,
    assert_certified,
    by_density,
    loss_by_quadrature,
    rational,
    relative_error,
)
from strategies import phase_laws, rates

from symbolic_queues import Deterministic, Erlang, Exponential, Gamma, InputError, Queue, Transform

rho = sp.Symbol("rho", positive=True)
UNIT = Exponential(rate=1)


def assert_matches(queue, dense):
    pairs = [
        (queue.loss_probability, dense.loss),
        (queue.mean_arrivals_between_balks, 1 / dense.loss),
        (queue.mean_time_between_balks, dense.time_between_balks),
        (queue.mean_number_in_system, dense.number),
        (queue.mean_waiting_time, dense.wait),
        (queue.throughput, dense.throughput),
        (queue.mean_time_in_system, dense.number / dense.throughput),
        (queue.mean_number_waiting, dense.wait * dense.throughput),
        *zip(queue.arrival_distribution, dense.found, strict=True),
        *zip(queue.time_distribution, dense.time, strict=True),
    ]
    for measure, truth in pairs:
        assert rational(measure.exact()) == truth
        assert_certified(measure, truth)
        assert relative_error(measure.evaluate(25, "mpmath").value, truth) < 1e-25


@settings(max_examples=60)
@given(phase_laws, rates, st.integers(1, 7), st.integers(1, 6))
def test_steady_state_is_that_of_the_dense_chain(gaps, rate, servers, capacity):
    queue = Queue(arrivals=gaps[0], service=Exponential(rate), servers=servers, capacity=capacity)
    assert_matches(queue, DenseQueue(gaps[1], Phases.erlang(1, rate), servers, capacity))


@settings(max_examples=40)
@given(st.integers(1, 4), rates, phase_laws, st.integers(1, 4))
def test_erlang_arrivals_with_any_service_match_the_dense_chain(shape, rate, service, capacity):
    queue = Queue(arrivals=Erlang(shape, rate), service=service[0], capacity=capacity)
    assert_matches(queue, DenseQueue(Phases.erlang(shape, rate), service[1], 1, capacity))


@settings(max_examples=20)
@given(phase_laws, rates, st.integers(1, 4), st.integers(1, 5))
def test_law_of_the_time_between_balks(gaps, rate, servers, capacity):
    queue = Queue(arrivals=gaps[0], service=Exponential(rate), servers=servers, capacity=capacity)
    dense = DenseQueue(gaps[1], Phases.erlang(1, rate), servers, capacity)
    first, second, transform = dense.time_to_balk(capacity, discount=Fraction(1, 3))
    assert_certified(queue.variance_of_time_between_balks, second - first**2)
    assert_certified(queue.time_between_balks_transform("1/3"), transform)
    assert_certified(
        queue.arrivals_between_balks_generating_function("2/3"),
        dense.time_to_balk(capacity, mark=Fraction(2, 3))[2],
    )
    for state in range(capacity + 1):
        assert_certified(queue.mean_time_to_first_balk(state), dense.time_to_balk(state)[0])
    s = sp.Symbol("s", positive=True)
    function = queue.arrivals_between_balks_generating_function(s).exact()
    mean, falling = (function.diff(s, n).subs(s, 1) for n in (1, 2))
    assert queue.variance_of_arrivals_between_balks.exact() == falling + mean - mean**2


def test_variances_for_poisson_arrivals():
    queue = Queue(arrivals=Exponential("4/5"), service=UNIT, capacity=2)
    assert queue.variance_of_arrivals_between_balks.exact() == sp.Rational(4545, 256)
    assert queue.variance_of_time_between_balks.exact() == sp.Rational(194025, 4096)


@pytest.mark.parametrize("law", by_density())
@pytest.mark.parametrize(("servers", "capacity"), [(1, 3), (2, 4), ("inf", 3)])
def test_every_law_against_quadrature(law, servers, capacity):
    loss = Queue(arrivals=law, service=UNIT, servers=servers, capacity=capacity).loss_probability
    with mpmath.workdps(30):
        truth = loss_by_quadrature(
            by_density()[law], float(servers) if servers == "inf" else servers, capacity
        )
    number = loss.evaluate(25)
    assert number.status == "certified"
    assert relative_error(number.value, truth) < 1e-24
    assert relative_error(loss.evaluate(12, "mpmath").value, truth) < 1e-12
    if not loss.exact().has(sp.Integral):
        assert relative_error(sp.N(loss.exact(), 40), truth) < 1e-24


@pytest.mark.parametrize(
    "gaps", ["deterministic(value={})", "uniform(low=0, high=2*{})", "gamma(shape=5/2, mean={})"]
)
@pytest.mark.parametrize("load", ["1/5", "9/10", "1", "3"])
@pytest.mark.parametrize("servers", [1, 3])
def test_dropped_tails_are_enclosed(gaps, load, servers):
    """At this capacity the solver cuts the series, while Corollary 2.2.1 keeps every term."""
    queue = Queue(arrivals=gaps.format(f"1/({load})/{servers}"), service=UNIT, servers=servers, capacity=150)
    plain = queue.mean_arrivals_between_balks_by("corollary_2_2_1").evaluate(60).value
    fast = queue.mean_arrivals_between_balks.evaluate(10)
    assert fast.lower <= plain <= fast.upper or relative_error(fast.value, plain) < 1e-59
    law = queue.arrival_distribution.evaluate(10)
    assert relative_error(law[-1].value * plain, 1) < 1e-10
    assert all(number.status == "certified" and number.lower > 0 for number in law)


def test_tiny_probabilities_of_an_overloaded_queue_are_right():
    law = Queue(arrivals=Exponential(2), service=UNIT, capacity=400).time_distribution.evaluate(20)
    assert relative_error(law[0].value, Fraction(1, 2**401 - 1)) < 1e-20
    steep = Queue(arrivals=Deterministic("1/4"), service=UNIT, capacity=60).arrival_distribution
    assert relative_error(steep[0].evaluate(20).value, sp.N(steep[0].exact(), 30, maxn=1000)) < 1e-20


def test_large_capacities():
    loss = Queue(arrivals=Exponential("4/5"), service=UNIT, capacity=10**6).loss_probability
    with mpmath.workdps(50):
        assert relative_error(loss.evaluate(40).value, mpmath.mpf("0.8") ** 10**6 / 5) < 1e-40
    queue = Queue(arrivals=Deterministic("5/4"), service=UNIT, capacity=10**5)
    asymptote = queue.mean_arrivals_between_balks_asymptote.evaluate(50)
    assert str(queue.mean_arrivals_between_balks.evaluate(50)) == str(asymptote)


def test_many_servers_against_the_birth_and_death_law():
    """The first measure goes through the solver for general gaps, and the second does not."""
    queue = Queue(arrivals=Exponential(95), service=UNIT, servers=100, capacity=3000)
    assert str(queue.mean_arrivals_to_first_balk(3000).evaluate(30)) == str(
        queue.mean_arrivals_between_balks.evaluate(30)
    )


def test_formula_is_cancelled_and_collected():
    queue = Queue(arrivals=Erlang(shape=2, rate=rho), service=UNIT, capacity=3)
    assert queue.loss_probability.exact() == rho**6 / (
        rho**6 + 2 * rho**5 + 4 * rho**4 + 8 * rho**3 + 11 * rho**2 + 6 * rho + 1
    )
    poisson = Queue(arrivals=Exponential(rho), service=UNIT, capacity=5)
    assert poisson.loss_probability.exact().subs(rho, 1) == sp.Rational(1, 6)
    assert poisson.mean_number_in_system.exact().subs(rho, 1) == sp.Rational(5, 2)


def test_formulas_keep_the_users_own_symbols():
    plain = sp.Symbol("a")
    assert Queue(
        arrivals=Exponential(plain), service=Exponential("a"), capacity=2
    ).loss_probability.exact() == sp.Rational(1, 3)
    assert Queue(arrivals=Deterministic(plain), service=UNIT, capacity=1).loss_probability.exact() == sp.exp(
        -plain
    )


def test_symbols_that_cancel_leave_a_number():
    assert (
        str(
            Queue(
                arrivals="exponential(rate=a)", service="exponential(rate=2*a)", capacity=1
            ).loss_probability.evaluate(3)
        )
        == "0.333"
    )
    with pytest.raises(InputError, match="depends on a, b"):
        Queue(
            arrivals="exponential(rate=a)", service="exponential(rate=b)", capacity=1
        ).loss_probability.evaluate()


SYMBOLIC = [
    ("exponential(rate=r)", "exponential(rate=1)", 1),
    ("erlang(shape=2, rate=r)", "exponential(rate=1)", 1),
    ("gamma(shape=1/2, rate=r)", "exponential(rate=3)", 1),
    ("deterministic(value=r)", "exponential(rate=1)", 1),
    ("uniform(low=0, high=r)", "exponential(rate=1)", 1),
    ("erlang(shape=2, rate=r)", "exponential(rate=1)", "inf"),
    ("exponential(rate=r)", "exponential(rate=1)", 2),
    ("exponential(rate=r)", "deterministic(value=1)", 1),
    ("exponential(rate=r)", "uniform(low=1, high=2)", "inf"),
]


@pytest.mark.parametrize(("arrivals", "service", "servers"), SYMBOLIC)
@pytest.mark.parametrize("name", ["loss_probability", "mean_number_in_system", "mean_waiting_time"])
def test_closed_forms_for_a_symbolic_capacity(arrivals, service, servers, name):
    queue = Queue(arrivals=arrivals, service=service, servers=servers, capacity="N")
    formula = getattr(queue, name).exact()
    for capacity, r in [(1, 1), (3, 1), (4, sp.Rational(2, 3))]:
        value = formula.subs(
            {sp.Symbol("N", positive=True): capacity, sp.Symbol("r", positive=True): r}
        ).doit()
        assert (
            relative_error(
                sp.N(value, 30, chop=True),
                getattr(queue.subs({"N": capacity, "r": r}), name).evaluate(25).value,
            )
            < 1e-20
        )


def test_general_formula_gives_a_special_case():
    general = Queue(arrivals="general()", service=UNIT, servers=2, capacity=4).mean_number_in_system.exact()
    special = general.replace(sp.Function("phi"), lambda s: (3 / (3 + s)) ** 2).doit()
    assert rational(special) == DenseQueue(Phases.erlang(2, 3), Phases.erlang(1, 1), 2, 4).number


def test_a_transform_gives_the_same_formula_as_its_law():
    losses = [
        Queue(arrivals=law, service=UNIT, capacity=6).loss_probability.exact()
        for law in (Transform("(rho/(rho+s))^2"), Gamma(2, rate=rho))
    ]
    assert losses[0] == losses[1]


def test_waiting_time_distribution_has_the_mean_wait():
    queue = Queue(arrivals=Erlang(2, 3), service=UNIT, servers=2, capacity=5)
    t = sp.Symbol("t", positive=True)
    tail = sp.expand(1 - queue.waiting_time_cdf(t).exact())
    dense = DenseQueue(Phases.erlang(2, 3), Phases.erlang(1, 1), 2, 5)
    assert rational(sp.integrate(tail, (t, 0, sp.oo))) == dense.wait
    assert_certified(queue.waiting_time_cdf(0), sum(dense.found[:2]) / (1 - dense.loss))


def test_capacity_zero_loses_everyone():
    queue = Queue(arrivals=Erlang(2, 1), service="uniform(low=0, high=1)", servers=3, capacity=0)
    assert [
        m.exact()
        for m in (queue.loss_probability, queue.mean_time_between_balks, queue.mean_number_in_system)
    ] == [1, 2, 0]


def test_gaps_of_infinite_mean_still_have_a_loss():
    queue = Queue(arrivals="pareto(shape=1, scale=1)", service=UNIT, capacity=1)
    with mpmath.workdps(30):
        assert relative_error(queue.loss_probability.evaluate(25).value, mpmath.expint(2, 1)) < 1e-25
    assert str(queue.mean_time_between_balks.evaluate()) == "inf"
    assert queue.mean_number_in_system.exact() == 0


def test_smallest_capacity_and_fewest_servers():
    queue = Queue(arrivals=Exponential("1/2"), service=UNIT, capacity=5)
    exactly = sp.Rational(1, 2**10 - 1)
    assert [
        queue.smallest_capacity(t) for t in (1, exactly, exactly - sp.Rational(1, 10**60), "1e-3000")
    ] == [0, 9, 10, 9965]
    busy = Queue(arrivals=Erlang(2, 8), service=UNIT, capacity=8)
    losses = [DenseQueue(Phases.erlang(2, 8), Phases.erlang(1, 1), c, 8).loss for c in range(1, 9)]
    assert [busy.fewest_servers(loss) for loss in losses] == list(range(1, 9))
    with pytest.raises(InputError, match="Raise the capacity"):
        busy.fewest_servers("1e-9")
    with pytest.raises(InputError, match=r"stays above 0\.75"):
        busy.smallest_capacity("3/4")
    assert (
        Queue(arrivals=Deterministic("3/4"), service=Deterministic(1), capacity=1).smallest_capacity("1/4")
        == 2
    )
