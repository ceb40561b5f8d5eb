from contextlib import suppress

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_queues import Exponential, InputError, Law, LimitError, Queue, parse_law


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("2**-1", sp.S.Half),
        ("-2^2 + 5", 1),
        ("1/2/4", sp.Rational(1, 8)),
        ("1.e1 * .5", 5),
        ("3² − 2×2", 5),
        ("007", 7),
    ],
)
def test_arithmetic(text, value):
    assert parse_law(f" Exponential( rate = {text} , ) ").rate == value


@pytest.mark.parametrize(
    "name", ["lambda", "S", "N", "Q", "E", "I", "pi", "gamma", "beta", "ρ", "call_rate_2", "if", "exp"]
)
def test_any_name_is_a_positive_symbol(name):
    assert parse_law(f"exponential(rate={name})").rate == sp.Symbol(name, positive=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("exponential(rate=-1)", "rate must be positive, not -1"),
        ("exponential(rate=1, mean=1)", "exactly one of rate or mean"),
        ("exponential(rat=1)", r"rat is not one of its parameters\. Write exponential\(rate=, mean=\)"),
        ("exponential(2)", "Name each parameter"),
        ("exponental(rate=1)", "Did you mean exponential"),
        ("poisson(rate=1)", "Did you mean exponential"),
        ("exponential", "the parameters of exponential"),
        ("exponential(rate=2x)", r"Write \* for a product"),
        ("exponential(rate=0,8)", "decimal point"),
        ("exponential(rate=1", "found the end"),
        ("exponential(rate=[1])", "rate must be a number"),
        ("erlang(shape=2.5, rate=1)", "gamma takes any shape"),
        ("erlang(rate=1)", "shape"),
        ("uniform(low=2, high=1)", "high must be above low"),
        ("discrete(values=[1, 2], probabilities=[0.5, 0.4])", "must sum to 1, not 9/10"),
        ("discrete(values=[1, 2], probabilities=[1])", "one for each"),
        ("discrete(values=[1, 2], probabilities=[1.5, -0.5])", "zero or more"),
        ("empirical(values=[])", "must not be empty"),
        ("empirical(values=[0, 0])", "positive mean"),
        ("phase_type(initial=[1, 0], generator=[[-1, 1], [1, -1]])", "never ends"),
        ("phase_type(initial=[1], generator=[[1]])", "sum to 0 or less"),
        ("transform(2/(1+s))", "gives 2 at s = 0"),
        ("transform(1/(1+x))", "formula in s"),
        ("transform(1 + s)", "not the Laplace transform"),
        ("transform(exp(-s^2))", "not the Laplace transform"),
        ("transform(1/(1 + s^2))", "not the Laplace transform"),
        ("transform(1/(1 - s))", "not the Laplace transform"),
        ("", "a law such as"),
    ],
)
def test_bad_laws_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_law(text)


def test_text_is_never_executed(tmp_path):
    marker = tmp_path / "ran"
    for text in (
        f"__import__('pathlib').Path('{marker}').touch()",
        f"open('{marker}', 'w')",
        "(1).__class__",
        "lambda: 1",
    ):
        for build in (Exponential, lambda text: parse_law(f"transform({text})")):
            with pytest.raises(InputError):
                build(text)
    assert not marker.exists()


@pytest.mark.parametrize(
    ("text", "variable"),
    [
        ("9**9**9", "EXPONENT"),
        ("1e999999999", "LITERAL_DIGITS"),
        ("1e-" + "9" * 5000, "LITERAL_DIGITS"),
        ("(10^99999)^99999", "LITERAL_DIGITS"),
        ("(1e9999*x)^9999", "LITERAL_DIGITS"),
        ("*".join(["1e99999"] * 50), "LITERAL_DIGITS"),
        ("exp(exp(exp(99)))", "EXPONENT"),
        ("(x^9999)^9999", "EXPONENT"),
        ("(" * 5000 + "1" + ")" * 5000, "NESTING"),
        ("-" * 5000 + "1", "NESTING"),
        ("1+" * 200_000 + "1", "EXPRESSION_LENGTH"),
    ],
    ids=lambda value: value[:20],
)
def test_limits_on_text(text, variable):
    with pytest.raises(LimitError, match=f"SYMBOLIC_QUEUES_MAX_{variable}"):
        parse_law(f"exponential(rate={text})")


def test_a_limit_can_be_changed(monkeypatch):
    monkeypatch.setenv("SYMBOLIC_QUEUES_MAX_CAPACITY", "5")
    with pytest.raises(LimitError, match="6, above the limit of 5"):
        Queue(arrivals=Exponential(1), service=Exponential(1), capacity=6)
    monkeypatch.setenv("SYMBOLIC_QUEUES_MAX_CAPACITY", "1000000000000")
    assert (
        str(
            Queue(
                arrivals=Exponential(1), service=Exponential(1), capacity=10**12 - 1
            ).loss_probability.evaluate(2)
        )
        == "1.0e-12"
    )


atoms = st.sampled_from(["0", "1", "2", "1/2", "0.3", "9", "1e-30", "1e30", "s", "x", "-1"])
formulas = st.recursive(
    atoms,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "floor", "max"]), inner)
    ),
    max_leaves=5,
)
values = formulas | st.builds("[{}]".format, st.lists(formulas | st.just("[-1]"), max_size=2).map(", ".join))
TEMPLATES = [
    "exponential(mean={})",
    "erlang(shape={}, rate={})",
    "gamma(shape={}, scale={})",
    "uniform(low={}, high={})",
    "discrete(values={}, probabilities={})",
    "discrete(values=[{}, {}], probabilities=[1/2, 1/2])",
    "phase_type(initial=[1], generator=[[{}]])",
    "empirical(values={}, counts={})",
    "lognormal(mu={}, sigma={})",
    "pareto(shape={}, scale={})",
    "transform({})",
    "transform(1/(1 + s*{})^{})",
    "compound_poisson(rate={}, sizes=[{}], probabilities=[1])",
]
laws = st.builds(str.format, st.sampled_from(TEMPLATES), values, values)


@st.composite
def damaged(draw):
    text = draw(laws)
    start = draw(st.integers(0, len(text)))
    return text[:start] + draw(st.text(max_size=3)) + text[start + draw(st.integers(0, 3)) :]


@settings(max_examples=700)
@given(laws | damaged() | st.text())
def test_any_text_gives_a_law_or_the_packages_own_error(text):
    with suppress(InputError):
        law = parse_law(text)
        spelled = str(law)
        if isinstance(law, Law) and not law.free_symbols:
            assert law.mean.evaluate(5).upper > 0, spelled
