"""Simulations hold the true value, and sample paths obey the model."""

import random

import numpy as np
import pytest

from symbolic_queues import InputError, Inventory, NoMethodError, Queue, parse_law, simulate, verify
from symbolic_queues.measures import view
from symbolic_queues.simulation.confidence import ratio
from symbolic_queues.simulation.paths import queue_path, stock_path
from symbolic_queues.simulation.sampling import generator

BATCHES = "compound_poisson(rate=1, sizes=[1, 2, 9], probabilities=[0.6, 0.3, 0.1])"
GAMMA = "gamma_process(shape_rate=1, scale=1)"


def policy(demand, lead_time="exponential(rate=1)", **more):
    store = Inventory(demand=demand, lead_time=lead_time, capacity=8, order_cost=1, emergency_cost=10, **more)
    return store.at(2)


def holds(number, truth):
    return number.status == "simulated" and number.lower <= float(truth) <= number.upper


@pytest.mark.parametrize(
    "law",
    [
        "gamma(shape=1/2, rate=3)",
        "uniform(low=1, high=4)",
        "hyperexponential(probabilities=[0.2, 0.8], rates=[1/2, 3])",
        "phase_type(initial=[0.3, 0.7], generator=[[-2, 1], [1, -3]])",
        "discrete(values=[0, 3], probabilities=[0.2, 0.8])",
        "inverse_gaussian(mean=2, shape=3)",
        "weibull(shape=2, scale=3)",
        "lognormal(mu=1, sigma=1/2)",
        "pareto(shape=3, scale=2)",
        "transform(4/(2 + s)^2)",
        "sum(law=uniform(low=0, high=1), count=3)",
        "gamma_passage(level=2, shape_rate=3, scale=1/2)",
    ],
)
def test_samples_have_the_laws_transform(law):
    law = parse_law(law)
    times = view(law).sample(generator(1), 40_000)
    for point in (0.25, 2):
        terms = np.exp(-point * times)
        assert abs(terms.mean() - float(law.transform(point))) < 4 * terms.std() / 200


def test_capacity_counts_those_in_service():
    queue = Queue(arrivals="exponential(rate=2)", service="exponential(rate=1)", servers=2, capacity=3)
    found = simulate(queue, run_length=8000)
    assert all(holds(number, getattr(queue, name)) for name, number in found.items())
    assert holds(found["loss_probability"], 2 / 7)
    assert not holds(found["loss_probability"], 2 / 11)  # with three places to wait


@pytest.mark.parametrize(("gap", "service"), [("0.1", "0.3"), ("0.7", "2.1"), ("sqrt(2)", "3*sqrt(2)")])
def test_a_departure_goes_before_an_arrival_at_the_same_instant(gap, service):
    queue = Queue(
        arrivals=f"deterministic(value={gap})", service=f"deterministic(value={service})", capacity=1
    )
    assert float(simulate(queue, run_length=1000)["loss_probability"]) == pytest.approx(2 / 3, rel=1e-12)
    assert len(queue_path(view(queue), arrivals=300, seed=0).marks) == 200


def test_seeds_repeat_and_leave_the_callers_state():
    queue = Queue(
        arrivals="discrete(values=[0, 1], probabilities=[0.5, 0.5])",
        service="deterministic(value=1)",
        capacity=3,
        servers=2,
    )
    before = random.getstate(), np.random.get_state()[1].tolist()
    first, again, other = (simulate(queue, seed=seed, run_length=1000) for seed in (5, 5, 6))
    assert first == again != other
    assert before == (random.getstate(), np.random.get_state()[1].tolist())


def test_no_loss_seen_is_not_a_loss_of_zero():
    queue = Queue(arrivals="exponential(rate=1/10)", service="exponential(rate=1)", capacity=9)
    found = simulate(queue, run_length=2000)
    assert found["loss_probability"].value == 0
    assert holds(found["loss_probability"], queue.loss_probability)
    assert holds(found["mean_time_between_balks"], queue.mean_time_between_balks)


@pytest.mark.parametrize("chance", [2e-4, 2e-3, 0.05])
def test_intervals_rarely_miss_events_that_come_in_bursts(chance):
    rng, ones = generator(3), np.ones(3000)
    for _ in range(300):
        found = ratio((rng.random(3000) < chance) * rng.geometric(1 / 4, 3000), ones, unseen=12)
        assert found.low <= 4 * chance <= found.high


def test_a_run_that_is_too_short_does_not_accuse_the_solver():
    queue = Queue(arrivals="exponential(rate=1.1)", service="exponential(rate=1)", capacity=5000)
    route = verify(queue, "mean_number_in_system", simulate=True, run_length=2000).checks[0].routes[-1]
    assert (route.name, route.outcome) == ("simulation", "undecided")
    assert "too short" in route.number.note


@pytest.mark.parametrize("demand", [BATCHES, GAMMA])
def test_the_store_itself_agrees_with_the_actual_model_and_not_the_renewal_one(demand):
    actual = policy(demand, holding_cost="1/10")
    found = simulate(actual, seed=1, run_length=20_000)
    assert all(holds(number, getattr(actual, name)) for name, number in found.items())
    assert found["mean_stock"].upper - found["mean_stock"].lower < 0.3
    with pytest.warns(UserWarning, match="renewal"):
        assert not holds(found["emergency_fraction"], policy(demand, model="renewal").emergency_fraction)


def test_a_store_with_no_solver():
    # With Poisson orders and unlimited servers only the mean lead time matters.
    demand = "compound_poisson(rate=3, sizes=[2], probabilities=[1])"
    constant = policy(demand, "deterministic(value=1)", servers="inf")
    with pytest.raises(NoMethodError):
        verify(constant)
    erlang_b = 4.5 / (1 + 3 + 4.5 + 4.5)
    found = verify(constant, "emergency_fraction", simulate=True, run_length=5000)
    assert found.verdict == "undecided"
    assert holds(found.checks[0].reference.number, erlang_b)


def test_what_cannot_be_simulated():
    queue = Queue(arrivals="transform(1/sqrt(1 + s))", service="exponential(rate=1)", capacity=2)
    with pytest.raises(NoMethodError, match="cannot be sampled"):
        simulate(queue)
    assert verify(queue, simulate=True).checks[0].routes[-1].outcome == "skipped"
    with pytest.raises(InputError, match="rho"):
        simulate(queue.replace(arrivals="exponential(rate=rho)"))
    with pytest.raises(InputError, match="at least 1000"):
        simulate(queue, run_length=10)


def test_a_queue_path_has_the_right_time_average():
    queue = Queue(arrivals="erlang(shape=2, rate=4)", service="exponential(rate=1)", servers=2, capacity=4)
    path = queue_path(view(queue), arrivals=20_000, seed=2)
    assert (path.levels.min(), path.levels.max()) == (0, 4)
    mean = path.levels[:-1] @ np.diff(path.times) / path.times[-1]
    assert mean == pytest.approx(float(queue.mean_number_in_system), rel=0.03)


@pytest.mark.parametrize("demand", ["uniform(low=0, high=2)", BATCHES, GAMMA, "constant_flow(rate=1)"])
def test_a_stock_path_has_the_right_time_average(demand):
    model = policy(demand)
    path = stock_path(view(model), orders=4000, seed=2)
    assert path.levels.min() >= -1e-9
    assert path.levels.max() == path.levels[0] == 8
    heights = path.levels[:-1] if path.steps else (path.levels[:-1] + path.levels[1:]) / 2
    assert heights @ np.diff(path.times) / path.times[-1] == pytest.approx(float(model.mean_stock), rel=0.03)
