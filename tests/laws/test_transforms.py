"""A transform is held against the named law that it equals, and its series against Cauchy's integral."""

from random import Random

import mpmath
import pytest
import sympy as sp

from symbolic_queues import InputError, LimitError, NoMethodError, Queue, Transform, parse_law
from symbolic_queues.measures import view
from symbolic_queues.queues import coefficient

R = sp.Rational
z = sp.Symbol("z")
SINH = "2*sqrt(s)/(exp(sqrt(s)) - exp(-sqrt(s)))"
TWINS = [
    ("({a}/({a} + s))^3", "erlang(shape=3, rate={a})"),
    ("(1 + {a}*s)^(-{k})", "gamma(shape={k}, scale={a})"),
    ("exp(-{k}*log(1 + {a}*s))", "gamma(shape={k}, scale={a})"),
    ("(exp(-{a}*s) - exp(-({a} + {b})*s))/({b}*s)", "uniform(low={a}, high={a} + {b})"),
    ("((1 - exp(-{a}*s))/({a}*s))^2", "sum(law=uniform(low=0, high={a}), count=2)"),
    ("exp({b}/{a}*(1 - sqrt(1 + 2*{a}^2*s/{b})))", "inverse_gaussian(mean={a}, shape={b})"),
    ("exp(-{a}*s)/3 + 2*exp(-{b}*s)/3", "discrete(values=[{a}, {b}], probabilities=[1/3, 2/3])"),
    ("{a}/({a} + s)/4 + 3/4*{b}/({b} + s)", "hyperexponential(probabilities=[1/4, 3/4], rates=[{a}, {b}])"),
    ("{a}*{b}/(({a} + s)*({b} + s))", "phase_type(initial=[1, 0], generator=[[-{a}, {a}], [0, -{b}]])"),
]
SIZES = ["1", "7/3", "1e-12", "1e9", "1 + 1e-30", "sqrt(2)", "log(3)", "exp(-2)"]


def check_twins(formula, named, seed):
    draw = Random(f"{formula} {seed}")
    values = {name: f"({draw.choice(SIZES)})" for name in "ab"} | {"k": f"({draw.choice(SIZES[:3])})"}
    law, twin = Transform(formula.format(**values)), parse_law(named.format(**values))
    mean = str(twin.mean.evaluate(3))
    measures = [lambda x: x.mean, lambda x: x.moment(4), lambda x: x.expansion(f"1/{mean}", 4)[3]]
    for measure in measures + [lambda x: x.cdf(mean)] * view(law).has_cdf:
        ours, theirs = measure(law).evaluate(12), measure(twin).evaluate(12)
        assert (str(ours), ours.status) == (str(theirs), "certified"), law
    assert sp.N(view(law).support[0] - view(twin).support[0]) == 0, law


@pytest.mark.parametrize(("formula", "named"), TWINS)
def test_a_transform_agrees_with_the_law_that_it_equals(formula, named):
    for seed in range(3):
        check_twins(formula, named, seed)


@pytest.mark.parametrize(
    ("formula", "first", "second"),
    [
        (SINH, R(1, 6), R(7, 180)),
        ("2/(exp(sqrt(s)) + exp(-sqrt(s)))", R(1, 2), R(5, 12)),
        ("exp(-(1 + 1e-30)*log(1 + s))", 1 + R(1, 10**30), (1 + R(1, 10**30)) * (2 + R(1, 10**30))),
        ("log(1 + s)/s", R(1, 2), R(2, 3)),
        ("1 - 2*s + 2*s^2*log(1 + 1/s)", 2, sp.oo),
        ("1 - s*log(1 + 1/s)", sp.oo, sp.oo),
        ("1/(1 + 1/log(1 + 1/s))", sp.oo, sp.oo),
        ("exp(-sqrt(s))", sp.oo, sp.oo),
        ("exp(-s^(1/sqrt(2)))", sp.oo, sp.oo),
        ("(3 + s - sqrt((3 + s)^2 - 8))/2", 1, 4),
        ("(2 + s - sqrt((2 + s)^2 - 4))/2", sp.oo, sp.oo),
        ("exp(-s)/(1 - (1 - exp(-s))^2)", 1, 3),
    ],
)
def test_moments_at_a_hole_a_root_or_a_logarithm(formula, first, second):
    law = Transform(formula)
    assert (law.mean.exact(), law.moment(2).exact()) == (first, second)


def test_a_loss_from_such_a_moment():
    queue = Queue(arrivals="exponential(rate=1)", service=Transform(SINH), capacity=1)
    assert queue.loss_probability.exact() == R(1, 7)


def test_high_moments():
    assert Transform("(1 - exp(-s))/s").moment(300).exact() == R(1, 301)
    assert Transform("exp(-sqrt(s))").moment(10_000).exact() == sp.oo
    with pytest.raises(LimitError, match="is 10,000"):
        Transform(SINH).moment(10_000).evaluate()


@pytest.mark.parametrize(
    ("formula", "at"), [("exp(-s)/(1 - (1 - exp(-s))^2)", "1/2"), ("exp(exp(-s) - 1 - s)", 1)]
)
def test_an_atom_is_not_taken_for_a_delay(formula, at):
    with pytest.raises(NoMethodError, match="only its transform"):
        Transform(formula).cdf(at).evaluate()


@pytest.mark.parametrize(
    "formula",
    [
        "1/(1 + s + s^2)",
        "1001/(1000*(1 + s)) - 1/(1000*(1 + 2*s))",
        "(1 - 1e-30)/(1 + s) + 1e-30/(1 - s/1e6)",
        "(1 - 1e-30)/(1 + s) + 1e-30/(1 + s + s^2)",
        "exp(s)/(1 + s)^2",
    ],
)
def test_what_is_no_law(formula):
    with pytest.raises(InputError, match="not the Laplace transform"):
        Transform(formula)


@pytest.mark.parametrize(
    "function",
    [
        sp.tan(z + z**2),
        sp.cot(z) * sp.exp(z),
        z / sp.sinh(z),
        sp.cos(1 + z) / z**2,
        sp.asin(z) * sp.erf(z),
        sp.atan(1 + z),
        sp.LambertW(z),
        sp.log(1 + z) / (sp.exp(z) - 1) ** 2,
        (1 - sp.sqrt(1 - z)) / (z * (2 + z) ** z),
    ],
)
def test_coefficients_against_cauchys_integral(function):
    numeric = sp.lambdify(z, function, "mpmath")
    with mpmath.workdps(50):
        points = [w / 20 for w in mpmath.unitroots(40)]
        truth = (mpmath.fsum(numeric(x) / x**6 for x in points) / 40).real
        assert abs(mpmath.mpf(str(coefficient(function, 6).exact().n(30))) / truth - 1) < 1e-20


@pytest.mark.parametrize("function", ["exp(-1/z)", "log(z)", "z^(3/2)", "sqrt(z - 1)", "z^a"])
def test_no_power_series(function):
    with pytest.raises(InputError, match="no power series"):
        coefficient(function, 2).exact()


def test_the_limit_on_a_series_names_its_order():
    assert coefficient("(1 - sqrt(1 - 4*z))/(2*z)", 200).exact() == sp.catalan(200)
    with pytest.raises(LimitError, match="is 5,000"):
        coefficient("(1 - sqrt(1 - 4*z))/(2*z)", 5000).exact()
