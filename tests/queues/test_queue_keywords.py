"""The keywords of a queue are checked, and behave as values."""

import pickle
from fractions import Fraction

import pytest
import sympy as sp

from symbolic_queues import InputError, Inventory, Markovian, NoMethodError, Queue

M = "exponential(rate=1)"
MAP = "markovian(d0=[[-7/2, 1/2], [1/4, -3/4]], d1=[[3, 0], [0, 1/2]])"
KEYWORDS = [
    {"joining": "a/(n + a)"},
    {"joining": [1, "1/2"]},
    {"speed": "1/n"},
    {"patience": "exponential(mean=2)"},
    {"population": 3},
    {"batch_size": 2},
    {"arrivals": MAP},
]


def queue(**more):
    return Queue(**{"arrivals": M, "service": M, "capacity": 5, **more})


@pytest.mark.parametrize("more", [*KEYWORDS, {"capacity": None}, {"servers": "c"}], ids=str)
def test_a_queue_is_a_value(more):
    model = queue(**more)
    assert model != queue()
    assert len({model, queue(**more), pickle.loads(pickle.dumps(model)), model.replace()}) == 1
    assert r"\text{servers}" in model._repr_latex_()


def test_defaults_change_nothing():
    same = queue(joining=1, speed=[1, 1], batch_size=1, population="inf", patience=None)
    assert same == queue()
    assert (
        repr(same)
        == "Queue(arrivals=Exponential(rate=1), service=Exponential(rate=1), servers=1, capacity=5)"
    )
    assert queue(capacity=None) == queue(capacity="inf") == queue(capacity=float("inf"))


def test_n_is_bound_only_in_joining_and_speed():
    model = queue(service="exponential(rate=n)", joining="a/(n + a)")
    assert {x.name for x in model.free_symbols} == {"a", "n"}
    assert model.subs({"n": 2, "a": 1}) == queue(service="exponential(rate=2)", joining="1/(n + 1)")
    with pytest.raises(InputError, match="cannot hold it"):
        model.subs({"a": "n"})
    with pytest.raises(InputError, match="joining and speed"):
        queue(service="exponential(rate=n)").loss_probability.evaluate()


@pytest.mark.parametrize("function", [lambda n: 1 / (n + 1), lambda n: Fraction(1, int(n) + 1)])
def test_a_function_is_tabulated_exactly_and_never_extended(function):
    model = queue(joining=function)
    assert model.joining.values == tuple(sp.Rational(1, n + 1) for n in range(5))
    with pytest.raises(InputError, match="tabulated"):
        model.replace(capacity=6)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"joining": "1 - 2*n/5"}, "n = 3 present.*-1/5"),
        ({"joining": "n + 1/2"}, "n = 1 present"),
        ({"joining": "1/n"}, "n = 0 present.*no value"),
        ({"speed": "3 - n"}, "n = 4 present"),
        ({"joining": lambda n: 1, "capacity": None}, "formula in n"),
        ({"joining": []}, "empty"),
        ({"patience": "deterministic(value=1)"}, "exponential"),
        ({"population": 2, "arrivals": "erlang(shape=2, rate=1)"}, "exponential"),
        ({"population": 0}, "at least 1"),
        ({"batch_size": M}, "whole numbers"),
        ({"batch_size": "3/2"}, "whole number"),
        ({"service": MAP}, "cannot be the service"),
        ({"arrivals": "markovian(d0=[[-1]], d1=[[2]])"}, "sums to 1"),
        ({"arrivals": "markovian(d0=[[0]], d1=[[0]])"}, "nobody"),
        ({"arrivals": "markovian(d0=[[-1, 0], [0, -1]], d1=[[1, 0], [0, 1]])"}, "every phase"),
        ({"arrivals": "markovian(d0=[[1]], d1=[[-1]])"}, "negative"),
    ],
)
def test_refusals(more, cause):
    with pytest.raises(InputError, match=cause):
        queue(**more)


def test_a_store_takes_no_markovian_demand():
    with pytest.raises(InputError):
        Inventory(demand=Markovian([[-1]], [[1]]), lead_time=M, capacity=4, order_cost=1, emergency_cost=2)


def test_states_that_are_never_reached_are_not_judged():
    assert queue(joining="1 - n/2", speed="3 - n", capacity=9).joining(2) == 0


@pytest.mark.parametrize("more", KEYWORDS, ids=str)
def test_bradleys_results_ignore_no_keyword(more):
    for ask in (
        lambda: queue(**more).transition_matrix.exact(),
        lambda: queue(**more).variance_of_arrivals_between_balks.exact(),
        lambda: queue(**more).mean_arrivals_between_balks_asymptote.exact(),
        lambda: queue(service="deterministic(value=1)", **more).work,
    ):
        with pytest.raises(NoMethodError, match="without"):
            ask()
