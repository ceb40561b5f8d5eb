"""Sizes at the ends of their range, and times and shares at a corner of the answer."""

import pytest

from symbolic_queues import NoMethodError, Queue


@pytest.mark.parametrize("name", ["mean_waiting_time", "waiting_probability", "abandonment_probability"])
def test_a_formula_in_the_capacity_holds_at_zero(name):
    queue = Queue.kendall("M/M/1+M", arrival_rate=1, service_rate=1, patience="exponential(rate=1)")
    formula = getattr(queue.replace(capacity="K - 1"), name).exact()
    (size,) = formula.free_symbols
    assert formula.subs(size, 1).doit() == 0
    assert formula.subs(size, 3).doit() == getattr(queue.replace(capacity=2), name).exact() > 0


def test_general_gaps_with_symbolic_servers_are_refused_plainly():
    with pytest.raises(NoMethodError):
        Queue.kendall("D/M/c/K").waiting_probability.exact()


@pytest.mark.parametrize("gaps", ["deterministic(value=2)", "uniform(low=2, high=3)"])
def test_unlimited_room_is_empty_before_the_shortest_gap(gaps):
    queue = Queue(arrivals=gaps, service="exponential(rate=1)")
    assert repr(queue.mean_number_at(1).evaluate()) == "<0 (certified)>"


def test_a_quantile_at_the_edge_of_the_atom_at_zero():
    queue = Queue(arrivals="exponential(rate=0.3)", service="pareto(shape=1.5, scale=1)")
    assert repr(queue.waiting_time_quantile(0.1).evaluate()) == "<0 (certified)>"


def test_the_state_just_before_a_corner_in_time():
    """One is present if the second arrival has come, and it is late only in a corner of the square of two gaps."""
    queue = Queue(arrivals="uniform(low=0.47, high=0.55)", service="deterministic(value=0.44)", capacity=2)
    number = queue.mean_number_at("1.0985").evaluate()
    assert number.lower < 1 - (15 / 800) ** 2 / 2 < number.upper < number.lower + 0.01
