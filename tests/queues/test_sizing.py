"""A search for a capacity or a number of servers may pass models that cannot be solved."""

import pytest

from symbolic_queues import Queue
from symbolic_queues.errors import InputError, LimitError, ModelWarning, NoMethodError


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


def centre(rate, **keywords):
    patience = {"patience": f"exponential(rate={keywords['patience']})"} if "patience" in keywords else {}
    return Queue(
        **{"arrivals": f"exponential(rate={rate})", "service": "exponential(rate=1)"} | keywords | patience
    )


@pytest.mark.filterwarnings("ignore:The queue grows", "ignore:Nobody gives up")
@pytest.mark.parametrize(
    "model",
    [
        centre(6),
        centre(6, patience=4),
        centre(6, patience=5, capacity=12),
        centre(6, patience="1/2", capacity=14, joining="[1, 1, 0.99]"),
        centre(6, patience=3, joining="min(1, 11/(n + 1))"),
        centre(6, joining="[0.9, 0.95, 1]"),
        centre(1, population=12, patience=2),
        centre(6, service="deterministic(value=1)"),
        centre(3, batch_size=2),
        centre(6, arrivals="deterministic(value=1/6)"),
    ],
)
def test_the_fewest_servers_are_the_first_that_do(model):
    def first(meets):
        return next(c for c in range(1, 30) if meets(model.replace(servers=c)))

    def level(queue):
        return float(queue.service_level("1/10")) >= 0.8

    def wait(queue):
        return float(queue.mean_waiting_time) <= 0.03

    assert model.fewest_servers(service_level=("1/10", "0.8")) == first(level)
    assert model.fewest_servers(mean_waiting_time="0.03") == first(wait)
    assert model.fewest_servers(waiting_probability="0.2") == first(
        lambda q: float(q.waiting_probability) <= 0.2
    )
    both = {"service_level": ("1/10", "0.8"), "abandonment_probability": "0.02"}
    assert model.fewest_servers(**both) == first(
        lambda q: level(q) and float(q.abandonment_probability) <= 0.02
    )


@pytest.mark.parametrize("keywords", [{}, {"patience": "1/2"}, {"patience": 2, "capacity": 10_000}])
def test_ten_thousand_servers(keywords):
    model = centre(9900, **keywords)
    servers = model.fewest_servers(service_level=("1/90", "0.8"))
    fewer, enough = (float(model.replace(servers=c).service_level("1/90")) for c in (servers - 1, servers))
    assert fewer < 0.8 <= enough


def test_a_loss_target_in_unlimited_room():
    assert centre(10).fewest_servers(loss_probability="0.01", waiting_places=0) == 18
    with pytest.warns(ModelWarning, match="For Erlang B give waiting_places=0"):
        assert centre(10).fewest_servers("0.01") == 11


def test_a_target_that_is_just_met():
    assert centre("1/2").fewest_servers(mean_waiting_time=1) == 1
    assert centre("1/2").fewest_servers(service_level=(0, "1/2")) == 1


def test_a_search_passes_a_model_that_it_cannot_solve():
    """With two servers the law falls too slowly to be summed."""
    slow = centre(2, speed="1 + 1/sqrt(n)")
    with pytest.warns(ModelWarning, match="not proved to be the least.* 2 cannot be solved"):
        assert slow.fewest_servers(mean_waiting_time="1/5") == 3


@pytest.mark.parametrize(
    ("keywords", "target", "words"),
    [
        ({}, {}, "Give a target"),
        ({}, {"service_level": 0.8}, "a time and a share"),
        ({}, {"service_level": (20, 80)}, "cannot be 80"),
        ({}, {"service_level": (20, 1)}, "share below 1"),
        ({"capacity": 10}, {"service_level": (1, 0.9)}, "Raise the capacity"),
        ({"joining": "1/2"}, {"loss_target": 0.1}, "some do not join"),
    ],
)
def test_targets_that_cannot_be_met(keywords, target, words):
    with pytest.raises(InputError, match=words):
        centre(10, **keywords).fewest_servers(**target)
