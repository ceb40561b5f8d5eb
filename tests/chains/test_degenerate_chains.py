"""Chains with extreme rates, times and states."""

import pytest
import sympy as sp

from symbolic_queues import Chain, ModelWarning, NoMethodError, Queue


def test_a_formula_in_time_takes_rates_of_many_digits():
    a, b, t = sp.Rational("0.12345678901"), sp.Rational("0.98765432109"), sp.Symbol("t", positive=True)
    chain = Chain(rates=[[0, a, 0], [0, 0, b], [0, 0, 0]], start=0)
    truth = a * (sp.exp(-a * t) - sp.exp(-b * t)) / (b - a)
    assert sp.expand(chain.distribution_at(t)[1].exact() - truth) == 0


def test_rates_600_orders_apart():
    chain = Chain(rates=[[0, 1e-300, 0], [1e300, 0, 1], [0, 1e-300, 0]], start=0)
    assert [str(x) for x in chain.distribution_at(1).evaluate(3)] == ["1.00", "1.00e-600", "1.00e-600"]


def test_more_steps_than_python_prints():
    chain = Chain(probabilities=[[0, 1], [1, 0]], start=0)
    assert chain.distribution_at(10**4400 + 1)[1].exact() == 1


def test_exploring_from_none():
    chain = Chain.explore(None, lambda state: [("busy", 4)] if state is None else [(None, 2)])
    assert chain.mean_time_to("busy").exact() == sp.Rational(1, 4)


def test_a_chance_below_the_rounding_of_one_is_kept():
    with pytest.warns(ModelWarning, match="rounding of doubles"):
        chain = Chain(probabilities=[[1 - 1e-20, 1e-20], [0, 1]], start=0)
    assert chain.mean_time_to(1).exact() == 10**20


def test_a_formula_in_time_is_refused_before_the_algebra_that_never_ends():
    queue = Queue.kendall("E2/M/1/4", service_rate=1, joining="b^n")
    with pytest.raises(NoMethodError, match="polynomial of degree"):
        queue.mean_number_at(1).exact()
    service = "phase_type(initial=[1, 0, 0], generator=[[-a, a, 0], [0, -b, b], [1, 0, -2]])"
    queue = Queue(arrivals="transform(2/((s + 1)*(s^2 + 2*s + 2)))", service=service, servers=2, capacity=3)
    with pytest.raises(NoMethodError, match="polynomial of degree"):
        queue.loss_probability.exact()
