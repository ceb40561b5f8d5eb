"""Each printed digit against a second route. SYMBOLIC_QUEUES_EXAMPLES=1000 lengthens the random tests."""

import os
import pickle
from decimal import Decimal

import mpmath
import pytest
import sympy as sp
from hypothesis import event, given, settings
from hypothesis import strategies as st

from symbolic_queues import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    GammaProcess,
    Hyperexponential,
    InputError,
    InverseGaussian,
    LimitError,
    Lognormal,
    Measure,
    Pareto,
    PhaseType,
    Queue,
    Uniform,
    Weibull,
)
from symbolic_queues.measures.comparison import least, sign_of

engines = pytest.mark.parametrize("engine", ["arb", "mpmath"])
random = settings(max_examples=int(os.environ.get("SYMBOLIC_QUEUES_EXAMPLES", "25")))
x, n = sp.Symbol("x", positive=True), sp.Symbol("n", integer=True)
mp = mpmath.MPContext()
mp.dps = 60


def assert_right(number, truth, digits=15):
    """At least so many digits are printed, and they are within one unit of the truth."""
    assert number.digits >= digits
    if number.digits:
        mantissa, _, exponent = str(number).partition("e")
        unit = mp.mpf(10) ** (Decimal(mantissa).as_tuple().exponent + int(exponent or 0))
        assert abs(mp.mpf(str(number)) - mp.mpf(truth)) <= (unit if number.value else 0)
    else:
        assert number.lower <= truth <= number.upper


@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        (GammaProcess(1, 1).first_passage(200).transform(5), "1.836423717750176613e-88"),
        (1 - Exponential(1).cdf(2000), mp.exp(-2000)),
        (Uniform(0, 1).transform("1e-900"), 1),
        (Measure.of("1/3") + "1e-900" - "1/3", "1e-900"),
        (1 / (1 + (Measure.of(1) + "1e-900" - 1) * "1e1000"), "1e-100"),
        (Measure.of("log(1 + exp(-900))"), mp.exp(-900)),
        (Measure.of(sp.floor(sp.exp(-sp.exp(-300)), evaluate=False)) + 2, 2),
        (Measure.of(sp.Max(0, 1 - sp.exp(-sp.exp(-300)), evaluate=False)), mp.exp(-300)),
        (PhaseType([1, 0], [[-1, 1], [0, -2]]).cdf("1e-200"), "1e-400"),
        (Deterministic("sqrt(2)").variance, 0),
        (Queue(arrivals=Exponential(1), service=Exponential(1), capacity=1).mean_waiting_time, 0),
    ],
)
def test_mpmath_keeps_what_both_precisions_would_lose(measure, truth):
    number = measure.evaluate(15, "mpmath")
    assert number.status == "estimated"
    assert_right(number, truth)


def test_mpmath_prints_no_digit_of_what_it_cannot_reach():
    assert_right((1 - Exponential(1).cdf(10**5)).evaluate(15, "mpmath"), mp.exp(-(10**5)), 0)


def test_mpmath_decides_nothing_on_noise():
    def near(tiny):
        return lambda system: system.ratio(1, 3) + system.ratio(tiny, 10**900)

    assert least([near(2), near(1), near(3)], "mpmath").positions == (1,)
    assert sign_of(lambda system: near(-1)(system) - near(0)(system), "mpmath") == (-1, False)


@engines
@pytest.mark.parametrize("shape", [10**4, 10**6])
def test_the_centre_of_a_large_shape_follows_ramanujan(shape, engine):
    k = mp.mpf(shape)
    theta = 1 / mp.mpf(3) + 4 / (135 * k) - 8 / (2835 * k**2) - 16 / (8505 * k**3)
    truth = 0.5 + theta * mp.exp(k * mp.log(k) - k - mp.loggamma(k + 1))
    chance = Erlang(shape, 1).cdf(shape)
    assert_right(chance.evaluate(15, engine), truth)
    assert_right((1 - GammaProcess(1, 1).first_passage(shape).cdf(shape)).evaluate(15, engine), truth)
    assert_right(Measure.of(pickle.loads(pickle.dumps(chance.exact()))).evaluate(15, engine), truth)


@engines
def test_the_tails_of_a_large_shape_are_poisson_sums(engine):
    def poisson(mean, counts):
        return mp.fsum(mp.exp(j * mp.log(mean) - mean - mp.loggamma(j + 1)) for j in counts)

    law = Erlang(60000, 1)
    assert_right(law.cdf(30000).evaluate(15, engine), poisson(30000, range(60000, 60100)))
    assert_right((1 - law.cdf(66000)).evaluate(15, engine), poisson(66000, range(59400, 60000)))


@engines
@pytest.mark.parametrize("point", [1, 10**4])
def test_a_large_pareto_shape_matches_its_integral(point, engine):
    k = 10**4
    truth = mp.exp(-point) * mp.quad(lambda y: mp.exp(-point * y / k) / (1 + y / k) ** (k + 1), [0, 10, 200])
    assert_right(Pareto(k, 1).transform(point).evaluate(15, engine), truth)


def test_a_queue_with_a_million_phases_has_a_short_formula():
    loss = Queue(arrivals=Erlang(10**6, mean=1), service=Exponential(1), capacity=1).loss_probability
    assert len(str(loss.exact())) < 100
    assert_right(Measure.of(loss.exact()).evaluate(), (1 + mp.mpf(10) ** -6) ** -(10**6))


@engines
@pytest.mark.parametrize(
    ("formula", "truth", "proved"),
    [
        (sp.expint(4, 1) + sp.Ei(-2) * sp.atan(3), mp.expint(4, 1) + mp.ei(-2) * mp.atan(3), True),
        (sp.re(sp.expint(3, 1 + sp.I), evaluate=False), mp.expint(3, 1 + 1j).real, True),
        (sp.Abs(sp.CRootOf(x**3 - 2, 1), evaluate=False), mp.cbrt(2), True),
        (
            sp.RootSum(x**5 - x - 1, sp.Lambda(x, sp.exp(x))),
            sum(map(mp.exp, mp.polyroots([1, 0, 0, 0, -1, -1]))).real,
            True,
        ),
        (sp.Sum(sp.binomial(5, n) / sp.factorial(n - 1), (n, 0, 7)), mp.mpf(167) / 8, True),
        (sp.Sum(sp.Piecewise((n, (n > sp.pi) & (n <= 5)), (0, True)), (n, 1, 9)), 9, True),
        (sp.Product(n, (n, 5, 2)), mp.mpf(1) / 12, True),
        (sp.Subs(sp.Derivative(1 / (2 - x), (x, 4)), x, 0), "0.75", True),
        (sp.Subs(sp.Derivative(sp.erf(x), x), x, 1), 2 / mp.e / mp.sqrt(mp.pi), True),
        (1 + (sp.log(6) - sp.log(2) - sp.log(3)) ** 2, 1, True),
        (sp.Sum(sp.lowergamma(n, 40) / sp.gamma(n), (n, 1, sp.oo)), 40, False),
        (sp.Integral(1 / sp.sqrt(1 + x), (x, 0, 3)), 2, False),
    ],
)
def test_formulas_of_every_kind_evaluate(formula, truth, proved, engine):
    number = Measure.of(formula).evaluate(15, engine)
    assert (number.status == "certified") == (proved and engine == "arb")
    assert_right(number, truth)


@pytest.mark.parametrize(
    "law",
    [
        Weibull("1/100", 1),
        Weibull(10**4, 1),
        Lognormal(3, "1e-9"),
        Lognormal(-50, 20),
        GammaProcess(1, 1).first_passage(2),
    ],
    ids=str,
)
def test_an_integral_finds_a_narrow_or_distant_peak(law):
    number = Measure.of(law.transform(1).exact()).evaluate()
    assert number.status == "estimated"
    assert_right(number, law.transform(1).evaluate(25).value)


@pytest.mark.parametrize("law", [Erlang(3, 2), Deterministic("3/2"), Uniform(1, 2), Pareto(3, 1)], ids=str)
def test_a_formula_in_the_capacity_evaluates_at_a_number(law):
    general, special = (Queue(arrivals=law, service=Exponential(1), capacity=size) for size in ("N", 4))
    formula = general.mean_waiting_time.exact()
    number = Measure.of(formula.subs(dict.fromkeys(formula.free_symbols, 4))).evaluate()
    assert (str(number), number.status) == (str(special.mean_waiting_time.evaluate()), "certified")


def test_a_complex_value_is_refused_and_an_infinite_one_is_not():
    with pytest.raises(InputError, match="real number"):
        Measure.of(1 + sp.I).evaluate()
    assert str(Measure.of(Pareto(2, 1).variance.exact()).evaluate()) == "inf"


@engines
def test_extreme_parameters_give_a_value_or_name_the_limit(engine):
    assert_right(Weibull("1e400", 1).transform(1).evaluate(15, engine), mp.exp(-1))
    assert_right(Lognormal(0, "1e-400").transform(1).evaluate(15, engine), mp.exp(-1))
    assert_right(InverseGaussian(1, "1e400").cdf("3/2").evaluate(15, engine), 1)
    beyond, median = [Weibull("1e-400", 1).transform(1)], Gamma("1e30", rate=1).cdf("1e30")
    if engine == "arb":  # P(a, a) = 1/2 + 1/(3√(2πa)) + O(a^(−3/2))
        assert_right(median.evaluate(25, engine), 0.5 + 1 / (3 * mp.sqrt(2 * mp.pi * 10**30)))
    else:
        beyond.append(median)
    for measure in beyond:
        with pytest.raises(LimitError, match="MAX_WORK"):
            measure.evaluate(15, engine)


plain = st.builds(sp.Rational, st.integers(1, 30), st.integers(1, 7))
sizes = st.one_of(
    plain,
    st.builds(
        lambda a, power: a * sp.Integer(10) ** power, plain, st.sampled_from([-400, -60, -9, 4, 9, 60, 400])
    ),
    st.builds(lambda power: 1 + sp.Integer(10) ** -power, st.sampled_from([9, 60, 200])),
    st.sampled_from([sp.sqrt(2), sp.pi, sp.exp(-30), sp.log(3)]),
)
closed_laws = st.one_of(
    st.builds(Exponential, sizes),
    st.builds(Deterministic, sizes),
    st.builds(Erlang, st.sampled_from([2, 5, 400, 10**4]), mean=sizes),
    st.builds(Gamma, plain, rate=sizes),
    st.builds(lambda low, width: Uniform(low, low + width), st.just(0) | sizes, sizes),
    st.builds(InverseGaussian, sizes, sizes),
    st.builds(lambda extra, scale: Pareto(2 + extra, scale), plain, sizes),
    st.builds(lambda a, b: Hyperexponential(["1/3", "2/3"], [a, b]), sizes, sizes),
)
integral_laws = st.one_of(
    st.builds(Weibull, plain.map(lambda a: a + 1), plain),
    st.builds(Lognormal, st.integers(-3, 1), plain.map(lambda a: 1 / (1 + a))),
    st.builds(GammaProcess(1, 1).first_passage, plain),
)


def measures(laws, sizes):
    def of_queue(law, rate, capacity, servers, poisson, name):
        arrivals, service = (Exponential(rate), law) if poisson else (law, Exponential(rate))
        return getattr(
            Queue(arrivals=arrivals, service=service, capacity=capacity, servers=1 if poisson else servers),
            name,
        )

    names = st.sampled_from(["loss_probability", "mean_waiting_time", "mean_number_in_system"])
    return st.one_of(
        st.builds(lambda law: law.variance, laws),
        st.builds(lambda law, at: law.transform(at), laws, sizes),
        st.builds(lambda law, at: law.cdf(at), laws, sizes),
        st.builds(lambda law, at: 1 - law.cdf(at), laws, sizes),
        st.builds(lambda law, rate: law.expansion(rate, 4)[3], laws, sizes),
        st.builds(of_queue, laws, sizes, st.integers(1, 4), st.integers(1, 2), st.booleans(), names),
    )


def assert_agrees(measure, second_route):
    try:
        truth, number = measure.evaluate(25), second_route()
    except InputError as error:
        if not isinstance(error, LimitError) and "No finite value" not in str(error):
            raise
        event("refused")
        return
    event(f"{number.digits} digits against {truth.status}")
    if truth.status == "certified":
        assert_right(number, truth.value, 0)


@random
@given(measures(closed_laws, sizes))
def test_mpmath_agrees_with_balls(measure):
    assert_agrees(measure, lambda: measure.evaluate(15, "mpmath"))


@random
@given(measures(closed_laws, sizes), st.sampled_from(["arb", "mpmath"]))
def test_formulas_agree_with_values(measure, engine):
    assert_agrees(measure, lambda: Measure.of(measure.exact()).evaluate(15, engine))


@settings(max_examples=random.max_examples // 6)
@given(measures(integral_laws, plain), st.booleans())
def test_quadratures_agree(measure, by_formula):
    assert_agrees(
        measure, lambda: (Measure.of(measure.exact()) if by_formula else measure).evaluate(15, "mpmath")
    )


@pytest.mark.parametrize("shape", [11, "23/2"])
def test_a_pareto_law_at_a_tiny_rate_on_mpmath(shape):
    """α₃ is λ³ E u³/3!, to first order in λ."""
    law = Pareto(shape, 1)
    truth = mp.mpf(10) ** -1200 * law.moment(3).evaluate(30).value / 6
    assert_right(law.expansion("1e-400", 4)[3].evaluate(15, "mpmath"), truth)


def test_a_vast_multiple_of_a_logarithm_is_not_multiplied_out():
    formula = Gamma(2, rate="log(2)").cdf("1e30").exact()
    assert_right(Measure.of(formula).evaluate(15), 1)
