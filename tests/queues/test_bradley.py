"""Bradley's own formulas of chapters 2 and 3."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from oracles import DenseQueue, Phases, assert_certified, rational, relative_error

from symbolic_queues import (
    Erlang,
    Exponential,
    InputError,
    Queue,
    balk_series,
    coefficient,
    recurrence_times,
    toeplitz_inverse,
    triangular_system,
)

UNIT = Exponential(rate=1)
R = sp.Rational
MATRIX = sp.Matrix(
    [
        [R(1, 2), R(1, 2), 0, 0],
        [R(1, 7), R(2, 7), R(4, 7), 0],
        *[[R(1, 10), R(2, 10), R(3, 10), R(4, 10)]] * 2,
    ]
)


def erlang_queue(servers, capacity):
    dense = DenseQueue(Phases.erlang(3, Fraction(12, 5)), Phases.erlang(1, 1), servers, capacity)
    return Queue(arrivals=Erlang(3, "12/5"), service=UNIT, servers=servers, capacity=capacity), dense


def top_recurrence_time(matrix):
    law = (matrix.T - sp.eye(matrix.rows)).nullspace()[0]
    return sum(law) / law[-1]


@pytest.mark.parametrize("servers", [1, 2, 4])
def test_transition_matrix(servers):
    queue, dense = erlang_queue(servers, 4)
    matrix, law = queue.transition_matrix.exact(), sp.Matrix([dense.found])
    assert law * matrix == law
    assert matrix * sp.ones(5, 1) == sp.ones(5, 1)
    assert queue.bradley_transition_matrix.exact() == matrix[::-1, ::-1]


def test_alpha_and_its_tail():
    queue = Queue(arrivals="uniform(low=0, high=2)", service=Exponential(3), capacity=2)
    t = sp.Symbol("t")
    alphas = [sp.integrate(sp.exp(-3 * t) * (3 * t) ** j / sp.factorial(j) / 2, (t, 0, 2)) for j in range(3)]
    assert [sp.expand(queue.alpha(j).exact() - alphas[j]) for j in range(3)] == [0, 0, 0]
    assert sp.expand(queue.alpha_tail(2).exact() - 1 + sum(alphas)) == 0


def test_departure_probability():
    queue = Queue(arrivals="deterministic(value=a)", service=UNIT, servers="inf", capacity=5)
    stay = sp.exp(-sp.Symbol("a", positive=True))
    assert sp.expand(queue.departure_probability(5, 2).exact() - 10 * (1 - stay) ** 2 * stay**3) == 0


def test_coefficient_operator():
    assert coefficient("1/(1 - z)^2", 10**5).exact() == 10**5 + 1
    assert coefficient("exp(2*z)/(1 - z)", 4).exact() == 7
    assert coefficient("(1 - sqrt(1 - 4*z))/(2*z)", 5).exact() == 42
    assert coefficient("1/(1 - a*x)^2", 3, "x").exact() == 4 * sp.Symbol("a", positive=True) ** 3
    assert coefficient(sp.sin(sp.Symbol("z")), 3).exact() == R(-1, 6)
    with pytest.raises(InputError, match="no power series"):
        coefficient("sqrt(z)", 1).exact()


def test_balk_series():
    assert [rational(x) for x in balk_series(Erlang(3, "12/5"), 1, 4).exact()] == [
        1 / erlang_queue(1, n)[1].loss for n in (1, 2, 3, 4)
    ]


@pytest.mark.parametrize("form", ["series", "explicit"])
def test_toeplitz_inverse(form):
    betas = sp.symbols("b0:4")
    matrix = sp.Matrix(4, 4, lambda i, j: betas[i - j] if i >= j else 0)
    assert (toeplitz_inverse(betas, form).exact() * matrix).applyfunc(sp.cancel) == sp.eye(4)


def test_recurrence_times():
    assert recurrence_times(MATRIX).exact()[-1] == top_recurrence_time(MATRIX)
    assert (
        recurrence_times(MATRIX[::-1, ::-1], bradley_order=True).exact() == recurrence_times(MATRIX).exact()
    )


def test_triangular_system():
    matrix, solution = (part.exact() for part in triangular_system(MATRIX))
    assert matrix.is_lower
    assert solution.T * matrix == sp.ones(1, 3)
    assert solution[0] - solution[1] == top_recurrence_time(MATRIX)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (MATRIX[::-1, ::-1], "bradley_order"),
        ([[0.5, 0.4], [0.5, 0.5]], "Row 1 of the matrix must sum to 1"),
        ([[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0, 0.5]], "state 1"),
    ],
)
def test_a_matrix_of_another_form_is_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        recurrence_times(matrix)


@pytest.mark.parametrize(
    ("formula", "servers"),
    [
        ("theorem_2_2_2", 1),
        ("section_5_4", 1),
        ("lemma_2_2_3", 2),
        ("corollary_2_2_1", 3),
        ("equation_3_2_6", 6),
        ("palm_takacs", 6),
    ],
)
def test_named_formulas(formula, servers):
    queue, dense = erlang_queue(servers, 6)
    measure = queue.mean_arrivals_between_balks_by(formula)
    assert rational(measure.exact()) == 1 / dense.loss
    assert_certified(measure, 1 / dense.loss)


@pytest.mark.parametrize("engine", ["arb", "mpmath"])
def test_formulas_that_cancel_in_doubles_come_out_right(engine):
    sum_form = Queue(arrivals=Erlang(3, "12/5"), service=UNIT, capacity=59).mean_arrivals_between_balks_by(
        "section_5_4"
    )
    assert str(sum_form.evaluate(4, engine)) == "2.669e+9"
    queue = Queue(arrivals=Exponential(30), service=UNIT, servers="inf", capacity=39)
    assert str(queue.mean_arrivals_between_balks_by("equation_3_2_6").evaluate(4, engine)) == "51.30"


@pytest.mark.parametrize("servers", [1, 4])
def test_time_between_balks_and_to_the_first(servers):
    queue, dense = erlang_queue(servers, 4)
    assert_certified(queue.mean_time_between_balks, dense.time_between_balks)
    assert_certified(queue.mean_time_to_first_balk(2), dense.time_to_balk(2)[0])
    assert_certified(queue.mean_time_to_first_balk(5), dense.time_between_balks)


@pytest.mark.parametrize(
    "gaps",
    [
        "exponential(mean=2)",
        "erlang(shape=2, mean=2)",
        "erlang(shape=4, mean=2)",
        "deterministic(value=2)",
        "uniform(low=0, high=1)",
    ],
)
def test_asymptote(gaps):
    queue = Queue(arrivals=gaps, service=UNIT, capacity=200)
    truth = queue.mean_arrivals_between_balks.evaluate(40).value
    assert relative_error(queue.mean_arrivals_between_balks_asymptote.evaluate(40).value, truth) < 1e-35
    if "mean=2" in gaps or "value=2" in gaps:
        assert (
            relative_error(sp.N(queue.decay_rate.exact(), 35), queue.decay_rate.evaluate(30, "mpmath").value)
            < 1e-29
        )


def test_asymptote_at_load_one():
    queue = Queue(arrivals="deterministic(value=1)", service=UNIT, capacity=10**5)
    assert queue.mean_arrivals_between_balks_asymptote.exact() == 2 * 10**5
    assert abs(queue.mean_arrivals_between_balks.evaluate(20).value - mpmath.mpf(2) / 3 - 2 * 10**5) < 1e-9
