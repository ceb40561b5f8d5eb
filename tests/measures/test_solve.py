"""Questions that run backward, against closed forms and mpmath's root finder."""

import warnings

import mpmath
import pytest
import sympy as sp

from symbolic_queues import Deterministic, Exponential, InputError, Measure, Queue

R = sp.Rational
a, t = sp.symbols("a t", positive=True)
y = sp.Symbol("y")


def queue(rate=a, servers=1, **more):
    return Queue(arrivals=Exponential(rate=rate), service=Exponential(rate=1), servers=servers, **more)


def erlang_b(load, servers):
    loss = 1
    for n in range(1, servers + 1):
        loss = load * loss / (n + load * loss)
    return loss


@pytest.mark.parametrize("trunks", [15, 1000])
def test_the_load_at_one_percent_blocking(trunks):
    (load,) = queue(servers=trunks, capacity=trunks).loss_probability.solve(0.01)
    number = load.evaluate(30, require="certified")
    with mpmath.workdps(40):
        assert abs(100 * erlang_b(number.value, trunks) - 1) < 1e-27
    assert str(queue(load, trunks, capacity=trunks).loss_probability.evaluate(10)) == "0.01000000000"


def test_exact_roots_print_exactly():
    roots = queue(capacity=2).loss_probability.solve("4/7")
    assert (roots, str(roots[0]), roots.complete) == ((2,), "2", True)
    assert queue(capacity=2).loss_probability.solve(2) == ()
    assert queue(capacity=1).loss_probability.solve(t) == (t / (1 - t),)


def test_a_count_is_solved_for_in_whole_numbers():
    assert queue(2, "c", capacity="c").loss_probability.solve("4/19") == (3,)
    missed = queue(10, "c", capacity="c").loss_probability.solve(0.01)
    assert erlang_b(10, 18) < 0.01 < erlang_b(10, 17)
    assert missed == ()
    assert "between c = 17 and 18" in missed.note


def test_unlimited_room_is_solved_where_it_is_stable_and_in_silence():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert queue(servers=2).mean_waiting_time.solve(3) == (sp.sqrt(3),)
        assert queue().mean_waiting_time.solve(-2) == ()  # a/(1 − a) is −2 at a = 2
        assert Queue.kendall("M/M/1", arrival_rate=a).mean_time_in_system.solve(t, "mu") == (a + 1 / t,)
        (load,) = queue(servers=500).mean_waiting_time.solve(10**9)
        number = load.evaluate(25, require="certified")
    with mpmath.workdps(40):
        loss = erlang_b(number.value, 500)
        waits = loss / (1 - number.value / 500 * (1 - loss))
        assert abs(waits / (500 - number.value) / 10**9 - 1) < 1e-20


def test_a_root_that_is_not_algebraic():
    (gap,) = Queue(arrivals=Deterministic(a), service=Exponential(1), capacity=1).loss_probability.solve(0.01)
    assert abs(sp.N(gap, 40) - sp.log(100).evalf(50)) < 1e-38
    (time,) = queue("1/2").service_level(t).solve(0.9)
    assert abs(time.evaluate(30, require="certified") - sp.N(2 * sp.log(5), 40)) < 1e-28


def test_a_symbol_that_may_be_negative():
    assert Measure.of(y**3 - 4 * y).solve(0) == (-2, 0, 2)
    assert Measure.of(y**3 - 4 * y).solve(0, between=(-3, 1)) == (-2, 0)
    assert float(*Measure.of(sp.exp(y)).solve(0.5)) == pytest.approx(-0.693147180559945, rel=1e-14)
    assert queue(y, capacity=2).loss_probability.solve("1/3") == (1,)  # not −1/2, which makes no queue


def test_jumps_and_poles_are_no_roots():
    steps = Queue(arrivals=Deterministic(a), service=Deterministic(1), capacity=1).loss_probability
    assert steps.solve(0.3, between=("1/8", 4)) == ()
    assert Measure.of(1 / (sp.exp(a) - 3)).solve(0, between=("1/2", 2)) == ()


@pytest.mark.parametrize(
    ("measure", "arguments", "words"),
    [
        (queue(2, capacity=2).loss_probability, (0.5,), "needs a parameter that is a symbol"),
        (queue(a * t, capacity=2).loss_probability, (0.5,), "The symbols are: a, t"),
        (queue(capacity=2).loss_probability, (0.5, "b"), "no symbol b"),
        (queue(capacity=2).loss_probability, (0.5, "a", (1,)), "two numbers"),
        (queue(servers=3).utilization, (1,), "whole range"),
    ],
)
def test_bad_questions(measure, arguments, words):
    with pytest.raises(InputError, match=words):
        measure.solve(*arguments)


def test_a_quadratic_with_symbols():
    assert {str(root) for root in Measure.of("(x - b)*(x - 2*c)").solve(0, "x")} == {"b", "2*c"}
    (root,) = Measure.of("sqrt(2)*b*x^2 + c*x").solve(1, "x")[-1:]
    assert root.subs({"b": "sqrt(2)", "c": 1}).exact() == R(1, 2)
    assert Measure.of("x^2 + b*x + b^2 + c").solve(0, "x") == ()
