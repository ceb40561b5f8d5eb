"""Formulas in a size, at the edges of its range."""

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
