import decimal
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from oracles import relative_error

from symbolic_queues import (
    Deterministic,
    Erlang,
    Exponential,
    InputError,
    Inventory,
    Measure,
    MeasureArray,
    Queue,
)
from symbolic_queues.notation import printing
from symbolic_queues.systems import balls

QUEUE = Queue(arrivals=Deterministic("5/4"), service=Exponential(1), capacity=30)


@given(st.fractions().filter(bool), st.integers(-400, 400), st.integers(1, 40))
def test_digits_are_rounded_as_decimal_rounds_them(x, power, digits):
    x *= Fraction(10) ** power
    fields = Measure.of(x).evaluate(digits).as_dict()
    assert Decimal(fields["value"]) == decimal.Context(prec=digits).divide(x.numerator, x.denominator)
    assert len(Decimal(fields["value"]).as_tuple().digits) == digits
    assert (
        Fraction(fields["lower"])
        <= min(x, Fraction(fields["value"]))
        <= max(x, Fraction(fields["value"]))
        <= Fraction(fields["upper"])
    )


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        ("0.125", 2, "0.12"),
        ("0.135", 2, "0.14"),
        ("0.125 + 1e-900", 2, "0.13"),
        ("0.135 - 1e-900", 2, "0.13"),
        ("9.9996", 4, "10.00"),
        ("99996", 4, "1.000e+5"),
        ("-1/3e7", 1, "-3e-8"),
        ("log(1 + 1e-50)", 3, "1.00e-50"),
        ("exp(-99999)", 5, "9.6851e-43430"),
    ],
)
def test_rounding_boundaries_and_extremes(value, digits, text):
    number = Measure.of(value).evaluate(digits)
    assert (str(number), number.status) == (text, "certified")


def test_a_boundary_that_cannot_be_settled_gets_one_more_digit():
    number = Measure.of("1/8 + exp(-90000)").evaluate(2)
    assert (str(number), number.status, number.digits) == ("0.125", "certified", 3)


def test_zero_is_settled_exactly_or_called_undecided():
    cancelled = (QUEUE.loss_probability * QUEUE.mean_arrivals_between_balks - 1).evaluate()
    assert (str(cancelled), cancelled.status) == ("0", "certified")
    hidden = Measure.of("log(6) - log(2) - log(3)").evaluate()
    assert (hidden.status, hidden.digits) == ("estimated", 0)
    assert "undecided" in hidden.note
    assert hidden.lower <= 0 <= hidden.upper


def test_an_estimate_is_not_certified_while_another_entry_is_unknown():
    def compute(system):
        pair = [system.estimate(system.ratio(1, 3), 1e-20, "a guess"), 1 / system.between(-1, 1)]
        return pair if system.bits < 200 else pair[::-1]

    assert {number.status for number in MeasureArray(compute, (2,), "pair").evaluate(3)} == {"estimated"}


def test_mpmath_does_not_believe_a_zero_that_cancelled():
    number = (1 - (1 - Measure.of("1e-200"))).evaluate(5, "mpmath")
    assert (str(number), number.status) == ("1.0000e-200", "estimated")


@pytest.mark.parametrize("power", [20, 100, 400])
def test_mpmath_notices_a_term_that_both_runs_would_lose(power):
    wait = Queue(arrivals=Exponential(f"1e-{power}"), service=Deterministic(1), capacity=3).mean_waiting_time
    assert str(wait.evaluate(6, "mpmath")) == f"5.00000e-{power + 1}"


def test_the_mpmath_engine_uses_no_balls(monkeypatch):
    monkeypatch.setattr(balls.Balls, "active", None)
    store = Inventory(
        demand=Deterministic(1), lead_time=Exponential(1), capacity=9, order_cost=1, emergency_cost=10
    )
    assert store.best_lot_sizes("mpmath") == (4,)
    assert relative_error(store.at(4).emergency_fraction.evaluate(12, "mpmath").value, mpmath.exp(-4)) < 1e-12


def test_the_callers_settings_stay_and_threads_agree():
    def work(digits):
        return str(QUEUE.replace().loss_probability.evaluate(digits, "mpmath" if digits % 2 else "arb"))

    wanted = list(range(5, 200, 7))
    alone = [work(digits) for digits in wanted]
    with mpmath.workdps(7), flint.ctx.workprec(21):
        interval = sys.getswitchinterval()
        sys.setswitchinterval(1e-5)
        try:
            with ThreadPoolExecutor(6) as pool:
                assert list(pool.map(work, wanted)) == alone
        finally:
            sys.setswitchinterval(interval)
        assert (mpmath.mp.dps, flint.ctx.prec, flint.ctx.cap) == (7, 21, 10)


def test_exact_work_beside_evaluation_does_not_deadlock():
    def work(n):
        gaps = "uniform(low=0, high=sqrt(2)/2)"
        loss = Queue(arrivals=gaps, service=Deterministic(1), capacity=2 + n).loss_probability
        return float(loss.exact() if n % 2 else loss)

    pool, interval = ThreadPoolExecutor(4), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        assert list(pool.map(work, range(200), timeout=120)) == pytest.approx(
            [1 - 2**0.5 / 4] * 200, rel=1e-15
        )
    finally:
        sys.setswitchinterval(interval)


def test_numbers_keep_their_bits_and_pickle():
    number = QUEUE.loss_probability.evaluate(60)
    assert type(number.value) is mpmath.mpf
    assert mpmath.nstr(number.value, 60, min_fixed=0) == str(number)
    assert pickle.loads(pickle.dumps(number)) == number


def test_integers_of_any_length_print():
    limit = sys.get_int_max_str_digits()
    loss = Queue(arrivals=Exponential("1/10"), service=Exponential(1), capacity=5000).loss_probability
    assert printing.text(loss.exact()) == "1/" + "1" * 5001
    assert loss.latex() == r"\frac{1}{" + "1" * 5001 + "}"
    assert str(loss.evaluate(5000)).startswith("9.000")
    assert Exponential("1" * 5001).rate == 1 / loss.exact()
    assert sys.get_int_max_str_digits() == limit


def test_roots_of_long_numbers():

    root = Measure.of("sqrt(2^1100 + 1)")
    assert relative_error(root.evaluate(30).value, 2**550) < 1e-30
    assert relative_error(sp.N(root.exact(), 30), 2**550) < 1e-29


@pytest.mark.parametrize(
    "value",
    [
        0.8,
        "4/5",
        "0.8",
        "8e-1",
        Fraction(4, 5),
        Decimal("0.80"),
        np.float32(0.8),
        np.float64(0.8),
        sp.Float("0.8"),
        sp.Rational(4, 5),
    ],
)
def test_every_kind_of_parameter(value):
    assert Exponential(value).rate == sp.Rational(4, 5)


def test_binary_and_integer_parameters():
    assert (Exponential(mpmath.mpf("0.375")).rate, Exponential(np.int64(3)).rate) == (sp.Rational(3, 8), 3)


@pytest.mark.parametrize(
    "value",
    [True, None, float("nan"), float("inf"), "inf", 1j, [1], sp.I, "sqrt(-1)", "1/0", "log(0)", mpmath.nan],
)
def test_what_is_no_parameter(value):
    with pytest.raises(InputError):
        Deterministic(value)


@pytest.mark.parametrize("digits", [0, -1, 2.5, "9", True, 10**7])
def test_bad_digits(digits):
    with pytest.raises(InputError, match="digits"):
        QUEUE.loss_probability.evaluate(digits)


def test_measures_are_lazy_and_show_in_notebooks():
    impossible = Queue(arrivals=Erlang(2, "rho"), service=Exponential(1), capacity=10**6).loss_probability
    assert repr(impossible) == "<Measure loss_probability>"
    assert impossible._repr_latex_() is None
    assert (
        r"\frac{1}{3}"
        in Queue(arrivals=Exponential(1), service=Exponential(1), capacity=2).loss_probability._repr_latex_()
    )
    assert r"\times 10^{-2017}" in QUEUE.replace(capacity=10**4).loss_probability._repr_latex_()
    store = Inventory(
        demand=Exponential(0.8), lead_time=Exponential(1), capacity=8, order_cost=1, emergency_cost=10
    )
    assert r"4\,{}^{\ast} & 0.278037 & 0.347546" in store.cost_table()._repr_latex_()
    assert r"\operatorname{Exponential}" in store._repr_latex_()


@pytest.mark.parametrize("text", ["2^-90", "-2^-90", "1 + 2^-90", "2^-60", "1/3", "700"])
def test_bounds_of_exp_log_and_powers_hold_the_truth(text):
    x = Measure.of(text).evaluate()
    found = (x.exp(), abs(x).log(), abs(x) ** 0.25, 2**x)
    with mpmath.workprec(2000):
        t = mpmath.mpf(Measure.of(text))
        for number, truth in zip(
            found, (mpmath.exp(t), mpmath.log(abs(t)), abs(t) ** 0.25, 2**t), strict=True
        ):
            assert number.status == "certified"
            assert number.lower <= truth <= number.upper


def test_a_float_in_a_sum_is_the_decimal_that_it_prints_as():
    x, k = sp.symbols("x k")
    assert Measure.of(sp.Sum(x**k, (k, 0, 3)).subs(x, 0.1)).evaluate(30) == Fraction(1111, 1000)
