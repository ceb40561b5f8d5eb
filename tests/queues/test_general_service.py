from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import as_fraction, assert_certified, by_density, constant_service, rational, relative_error
from strategies import finite_laws, rates

from symbolic_queues import (
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    Measure,
    NoMethodError,
    Queue,
    parse_law,
)
from symbolic_queues.measures import view
from symbolic_queues.queues.solvers.choice import solved_by
from symbolic_queues.queues.solvers.finite import erlang_arrivals
from symbolic_queues.queues.solvers.finite.constant_service import ConstantService
from symbolic_queues.systems import Balls

ONE = Deterministic(1)
quarters = st.builds(Fraction, st.integers(0, 11), st.just(4))


def by_method(queue, method, name="loss"):
    return Measure(lambda system: getattr(solved_by(method, system, view(queue)), name)())


@settings(max_examples=120)
@given(
    finite_laws(quarters), st.sampled_from([Fraction(1), Fraction(3, 2), Fraction(2, 3)]), st.integers(1, 4)
)
def test_lattice_gaps_give_exact_rationals(gaps, service, capacity):
    queue = Queue(
        arrivals=Discrete(list(gaps), list(gaps.values())), service=Deterministic(service), capacity=capacity
    )
    law, loss, wait, time = constant_service(gaps, service, capacity)
    found = [sum(p for work, p in law.items() if -(-work // service) == n) for n in range(capacity + 1)]
    pairs = [
        (queue.loss_probability, loss),
        (queue.mean_waiting_time, wait),
        (queue.mean_number_in_system, sum(n * p for n, p in enumerate(time))),
        *zip(queue.time_distribution, time, strict=True),
        *zip(queue.arrival_distribution, found, strict=True),
    ]
    for measure, truth in pairs:
        assert rational(measure.exact()) == truth
        assert_certified(measure, truth)


def test_a_system_that_never_loses_anyone():
    for gaps in ("deterministic(value=1)", "uniform(low=1, high=2)"):
        queue = Queue(arrivals=gaps, service=ONE, capacity=1)
        assert queue.loss_probability.exact() == 0
        assert queue.mean_time_between_balks.exact() == sp.oo
        assert queue.mean_arrivals_between_balks.evaluate().as_dict() == {
            "value": "inf",
            "lower": "inf",
            "upper": "inf",
            "status": "certified",
        }


def test_a_system_that_never_empties():
    queue = Queue(arrivals="uniform(low=0, high=1)", service=ONE, capacity=3)
    assert queue.loss_probability.exact() == sp.Rational(1, 2)
    assert queue.time_distribution[0].evaluate().value == 0
    assert (
        Queue(arrivals="deterministic(value=1/sqrt(2))", service=ONE, capacity=2).loss_probability.exact()
        == (2 - sp.sqrt(2)) / 2
    )


def test_m_d_1_closed_form():
    rho = sp.Symbol("rho", positive=True)
    loss = Queue(arrivals=Exponential(rho), service=ONE, capacity=2).loss_probability.exact()
    assert sp.simplify(loss - (1 - 1 / (sp.exp(-rho) + rho))) == 0


@pytest.mark.parametrize(("load", "capacity"), [("1/10", 100), ("4/5", 300), ("1", 200), ("3/2", 120)])
@pytest.mark.parametrize("engine", ["arb", "mpmath"])
def test_m_d_1_against_the_alternating_sum(load, capacity, engine):
    with mpmath.workdps(1200):
        r = mpmath.mpf(Fraction(load).numerator) / Fraction(load).denominator
        n = capacity - 1
        x = mpmath.fsum(
            (-r * k) ** (n - k) * mpmath.exp(r * k) / mpmath.factorial(n - k) for k in range(1, n + 1)
        )
        truth = 1 - 1 / (1 / x + r)
    assert (
        relative_error(
            Queue(arrivals=Exponential(load), service=ONE, capacity=capacity)
            .loss_probability.evaluate(30, engine)
            .value,
            truth,
        )
        < 1e-30
    )


@pytest.mark.parametrize("law", by_density())
def test_erlang_arrivals_with_any_service_law(law):
    """With one place, a service loses one customer for each three phases that pass."""
    queue = Queue(arrivals=Erlang(3, 2), service=law, capacity=1)
    with mpmath.workdps(30):
        root = mpmath.sqrt(3)
        lost = by_density()[law](
            lambda t: (
                (2 * t - 1 + mpmath.exp(-3 * t) * (mpmath.cos(root * t) + mpmath.sin(root * t) / root)) / 3
            )
        )
        truth = lost / (1 + lost)
    number = queue.loss_probability.evaluate(20)
    assert number.status == "certified"
    assert relative_error(number.value, truth) < 1e-20
    if not any(name in law for name in ("weibull", "lognormal")):
        assert relative_error(sp.re(sp.N(queue.loss_probability.exact(), 30)), truth) < 1e-20


@pytest.mark.parametrize("law", by_density())
def test_poisson_arrivals_by_both_methods(law):
    queue = Queue(arrivals=Exponential("2/5"), service=law, capacity=25)
    for name, measure in (("loss", queue.loss_probability), ("mean_wait", queue.mean_waiting_time)):
        assert str(by_method(queue, erlang_arrivals.ErlangOneServer, name).evaluate(20)) == str(
            measure.evaluate(20)
        )


@pytest.mark.parametrize(
    "law", ["weibull(shape=2, scale=1)", "inverse_gaussian(mean=1, shape=2)", "uniform(low=1, high=2)"]
)
def test_class_sums_at_roots_of_unity_match_direct_sums(law):
    with Balls(100).active() as system:
        arguments = (system, view(parse_law(law)), sp.Integer(2), 5)
        for direct, fourier in zip(
            erlang_arrivals.class_sums(*arguments, 200),
            erlang_arrivals._fourier_class_sums(*arguments),
            strict=True,
        ):
            assert direct.overlaps(fourier)
            assert abs(direct - fourier) < 1e-20


def test_exponential_service_by_the_phase_chain_and_by_chapter_2():
    queue = Queue(arrivals=Erlang(3, "rho"), service=Exponential(1), capacity=3)
    assert by_method(queue, erlang_arrivals.ErlangOneServer).exact() == queue.loss_probability.exact()


@pytest.mark.parametrize(
    ("shape", "mean", "capacity"), [(1, "5/4", 3), (3, "2", 6), (2, "7/10", 4), (2, "5/4", 20)]
)
def test_erlang_gaps_by_the_exact_chain_and_by_the_lattice(shape, mean, capacity):
    queue = Queue(arrivals=Erlang(shape, mean=mean), service=ONE, capacity=capacity)
    for name, measure in (
        ("loss", queue.loss_probability),
        ("mean_wait", queue.mean_waiting_time),
        ("mean_number", queue.mean_number_in_system),
    ):
        estimate, truth = by_method(queue, ConstantService, name).evaluate(15), measure.evaluate(25).value
        assert estimate.status == "estimated"
        assert 6 <= estimate.digits < 15
        assert estimate.lower <= truth <= estimate.upper


@settings(max_examples=40)
@given(st.integers(1, 3), rates, st.integers(1, 4), st.integers(1, 7))
def test_lattice_bounds_hold_the_exact_loss_for_erlang_gaps(shape, rate, capacity, steps):
    queue = Queue(arrivals=Erlang(shape, rate), service=ONE, capacity=capacity)
    lower, upper = (bound.evaluate(20) for bound in queue.work.loss_bounds(steps))
    assert lower.lower <= queue.loss_probability.evaluate(20).value <= upper.upper


@settings(max_examples=60)
@given(
    finite_laws(st.builds(Fraction, st.integers(0, 16), st.just(7))),
    st.integers(1, 3),
    st.integers(1, 3),
    st.integers(1, 6),
)
def test_lattice_bounds_hold_the_exact_loss_for_finite_gaps(gaps, copies, capacity, steps):
    law = Discrete(list(gaps), list(gaps.values())).sum_of(copies)
    total = {rational(value): rational(p) for value, p in view(law).atoms}
    queue = Queue(arrivals=law, service=Deterministic(copies), capacity=capacity)
    lower, upper = (rational(bound.exact()) for bound in queue.work.loss_bounds(steps))
    truth = constant_service(total, Fraction(copies), capacity)[1]
    assert lower <= truth <= upper
    assert rational(queue.loss_probability.exact()) == truth


def test_bounds_close_in_like_one_over_the_steps():
    work = Queue(arrivals="uniform(low=0, high=5/2)", service=ONE, capacity=3).work
    widths = [float(upper - lower) for lower, upper in map(work.loss_bounds, (10, 20))]
    assert 1.8 < widths[0] / widths[1] < 2.2


@pytest.mark.parametrize(
    ("gaps", "digits"),
    [
        ("gamma(shape=1/2, scale=5/2)", 4),
        ("lognormal(mu=0, sigma=1/2)", 6),
        ("uniform(low=0.13, high=2.37)", 6),
    ],
)
def test_estimates_reach_their_digits_at_capacity_20(gaps, digits):
    number = Queue(arrivals=gaps, service=ONE, capacity=20).loss_probability.evaluate(digits)
    assert (number.status, number.digits) == ("estimated", digits)
    assert 0 <= number.proved_bounds[0] <= number.value <= number.proved_bounds[1]


def test_estimates_for_a_sum_and_for_a_bare_transform():
    def loss(gaps):
        return Queue(arrivals=gaps, service=ONE, capacity=3).loss_probability.evaluate(6)

    assert str(loss("transform(exp(2 - 2*sqrt(1 + s)))")) == str(loss("inverse_gaussian(mean=1, shape=2)"))
    truth = loss("gamma(shape=9/2, rate=4)").value
    summed = loss("sum(law=gamma(shape=3/2, rate=4), count=3)")
    assert summed.proved_bounds[0] < truth < summed.proved_bounds[1]
    assert relative_error(summed.value, truth) < 1e-6


def test_a_lattice_that_is_too_fine_gets_an_honest_estimate():
    """Gaps a hair below 1/2 and 2 give the chain of 1/2 and 2 in which every tie goes the other way."""
    hair = Fraction(1, 10**12)
    gaps = {Fraction(1, 2) - hair: Fraction(1, 2), Fraction(4): Fraction(1, 2)}
    number = Queue(
        arrivals=Discrete(list(gaps), list(gaps.values())), service=ONE, capacity=2
    ).loss_probability.evaluate()
    # Each long gap empties the system. Of the short gaps after it, the 2nd, 4th, 6th... end in a balk.
    truth = sum(Fraction(1, 2) ** (n + 1) for n in range(2, 200, 2))
    assert number.status == "estimated"
    assert as_fraction(number.lower) <= truth <= as_fraction(number.upper)
    assert as_fraction(number.proved_bounds[0]) <= truth <= as_fraction(number.proved_bounds[1])


def test_a_loss_below_the_range_of_doubles():
    queue = Queue(arrivals=Erlang(8, 1), service=ONE, capacity=20)
    estimate, truth = by_method(queue, ConstantService).evaluate(3), queue.loss_probability.evaluate(5).value
    assert truth < 1e-200
    assert 0 < estimate.lower <= truth <= estimate.upper


@pytest.mark.parametrize(
    ("gaps", "renewals"),
    [
        ("uniform(low=0, high=2)", lambda: mpmath.exp(0.5) - 1),
        ("uniform(low=3/4, high=5/4)", lambda: 0.5),
        (
            "gamma(shape=1/2, rate=1)",
            lambda: mpmath.fsum(mpmath.gammainc(n / 2, 0, 1, regularized=True) for n in range(1, 90)),
        ),
        ("hyperexponential(probabilities=[1/2, 1/2], rates=[1, 3])", lambda: 1.5 + (1 - mpmath.exp(-2)) / 4),
        ("deterministic(value=1/sqrt(10))", lambda: 3),
    ],
)
def test_one_place_is_a_renewal_count(gaps, renewals):
    cycle = Queue(arrivals=gaps, service=ONE, capacity=1).mean_arrivals_between_balks
    with mpmath.workdps(30):
        truth = 1 + 1 / mpmath.mpf(renewals())
    assert cycle.evaluate(25).status == "certified"
    assert relative_error(cycle.evaluate(25).value, truth) < 1e-25
    formula = cycle.exact().replace(
        sp.Sum, lambda term, span: sum(term.subs(span[0], n) for n in range(1, 60))
    )
    assert relative_error(sp.N(formula, 30), truth) < 1e-25


def test_erlang_b_holds_for_any_service_law():
    queue = Queue(arrivals=Exponential(2), service="uniform(low=1, high=2)", servers="inf", capacity=3)
    assert queue.loss_probability.exact() == sp.Rational(27, 6) / (
        1 + 3 + sp.Rational(9, 2) + sp.Rational(27, 6)
    )


@pytest.mark.parametrize(
    ("arrivals", "service", "servers"),
    [
        ("exponential(rate=1)", "deterministic(value=1)", 2),
        ("uniform(low=0, high=1)", "uniform(low=0, high=1)", 1),
    ],
)
def test_models_without_a_method_name_those_that_work(arrivals, service, servers):
    with pytest.raises(NoMethodError, match="nearest that work"):
        Queue(arrivals=arrivals, service=service, servers=servers, capacity=5).loss_probability.evaluate()


def test_an_estimate_has_no_formula():
    with pytest.raises(NoMethodError, match="no exact formula"):
        Queue(arrivals="uniform(low=0, high=3)", service=ONE, capacity=3).loss_probability.exact()
