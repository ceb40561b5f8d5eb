"""A search for a capacity or a number of servers may pass models that cannot be solved."""

import pytest

from symbolic_queues import Queue
from symbolic_queues.errors import LimitError, NoMethodError


def trunks(servers):
    return Queue(
        arrivals="exponential(rate=50)", service="deterministic(value=1)", servers=servers, capacity=9
    )


def test_a_capacity_below_the_models_without_a_method():
    """Erlang's table has 64 trunks for 50 erlangs at 1%."""
    assert trunks(100).smallest_capacity("0.01") == trunks(64).smallest_capacity("0.01") == 64
    with pytest.raises(NoMethodError, match="missed up to a capacity of 63, and 64 cannot"):
        trunks(63).smallest_capacity("0.01")


def test_a_capacity_just_below_a_limit(monkeypatch):
    monkeypatch.setenv("SYMBOLIC_QUEUES_MAX_CAPACITY", "100")
    even = Queue(arrivals="exponential(rate=1)", service="exponential(rate=1)", capacity=1)
    assert even.smallest_capacity("1/101") == 100
    with pytest.raises(LimitError, match="MAX_CAPACITY"):
        even.smallest_capacity("1/102")


def test_servers_where_only_some_numbers_have_a_method():
    light = Queue(arrivals="erlang(shape=2, rate=1)", service="deterministic(value=1)", capacity=10)
    assert light.fewest_servers("0.01") == 1
    # Eight servers carry at most 8 of the 50 erlangs, and nine carry 8.79.
    assert trunks(1).fewest_servers("0.83") == 9
