"""Each fast method against the plain formula, in all three number systems."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_certified, rational, relative_error, stationary

from symbolic_queues import Measure, coefficient
from symbolic_queues.measures import view
from symbolic_queues.numerics import series, state_reduction
from symbolic_queues.queues.work.chain import WorkChain, WorkChainInDoubles
from symbolic_queues.systems import Balls

terms = st.lists(st.builds(Fraction, st.integers(-9, 9), st.integers(1, 5)), min_size=1, max_size=6)


def assert_everywhere(compute, truth):
    measure = Measure(compute)
    assert rational(measure.exact()) == truth
    assert_certified(measure, truth)
    if truth:
        assert relative_error(measure.evaluate(20, "mpmath").value, truth) < 1e-20


@given(terms, terms.filter(lambda row: row[0]), st.integers(0, 70))
def test_one_coefficient_and_the_whole_quotient(top, bottom, n):
    plain = []
    for k in range(n + 1):
        known = sum(b * plain[k - j] for j, b in enumerate(bottom) if 0 < j <= k)
        plain.append(((top[k] if k < len(top) else 0) - known) / bottom[0])

    def parts(system):
        return [system, *([system.number(x) for x in row] for row in (top, bottom))]

    assert_everywhere(lambda system: series.coefficient(*parts(system), n), plain[n])
    assert_everywhere(lambda system: series.quotient(*parts(system), n + 1)[n], plain[n])


def test_exponential_of_a_long_series():
    assert_everywhere(
        view(coefficient("exp(exp(z) - 1)", 150)).value, rational(sp.bell(150) / sp.factorial(150))
    )


@given(st.integers(2, 9), st.integers(1, 4), st.integers(1, 4), st.randoms(use_true_random=False))
def test_banded_elimination(size, rise, fall, random):
    rows = [
        (
            max(0, i - fall),
            [Fraction(random.randint(1, 9)) for _ in range(max(0, i - fall), min(size, i + rise + 1))],
        )
        for i in range(size)
    ]
    truth = stationary(0, lambda i: enumerate(rows[i][1], rows[i][0]))
    state = random.randrange(size)
    assert_everywhere(
        lambda s: state_reduction.stationary(s, [(first, [s.number(x) for x in row]) for first, row in rows])[
            state
        ],
        truth[state],
    )


@settings(max_examples=150)
@given(
    st.lists(st.integers(0, 3), min_size=2, max_size=7).filter(lambda row: row[-1]),
    st.integers(2, 5),
    st.integers(3, 5),
)
def test_blocks_in_doubles(weights, steps, capacity):
    with Balls(200).active() as system:
        masses = [system.ratio(weight, sum(weights)) for weight in weights]
        proved, fast = (
            kind(system, masses, steps, capacity).stationary() for kind in (WorkChain, WorkChainInDoubles)
        )
        assert [float(x) for x in fast] == pytest.approx([float(x) for x in proved], rel=1e-12, abs=0)


def test_incomplete_gamma_of_a_large_order():
    with mpmath.workdps(40):
        truth = mpmath.gammainc(5000, 0, 4000)
    assert (
        relative_error(
            Measure(lambda s: s.call(sp.lowergamma, s.ratio(5000), s.ratio(4000))).evaluate(35).value, truth
        )
        < 1e-35
    )


@given(
    st.lists(
        st.tuples(st.integers(-9, 9), st.integers(0, 9), st.integers(0, 9), st.integers(0, 2)), max_size=60
    )
)
def test_formulas_are_built_as_sympy_would_build_them(monomials):
    x, y = sp.symbols("x y", positive=True)
    expr = x / (
        11 + sum(c * x**i * y ** sp.Rational(j, 2) * sp.exp(k * x) for c, i, j, k in monomials) + y**7
    )
    formula = Measure.of(expr).exact()

    def rebuilt(node):
        return node.func(*map(rebuilt, node.args)) if node.args else node

    assert rebuilt(formula) == formula
    assert relative_error(*(f.subs({x: sp.Rational(1, 3), y: 4}).evalf(30) for f in (formula, expr))) < 1e-25
