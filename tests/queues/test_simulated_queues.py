"""The engine "simulation", against closed forms and the solvers."""

import math

import numpy as np
import pytest

from symbolic_queues import InputError, NoMethodError, Queue
from symbolic_queues.measures import simulated
from symbolic_queues.simulation.station import Station

NO_SOLVER = ("--arrivals", "uniform(low=0, high=2)", "--service", "lognormal(mu=1, sigma=1/2)")
NO_SOLVER += ("--servers", 2, "--capacity", 3)
POISSON = {"arrivals": "exponential(rate=2)", "service": "exponential(rate=1)", "servers": 2}


@pytest.fixture
def _short(monkeypatch):
    monkeypatch.setattr(simulated, "FEWEST_EVENTS", 2**15)
    monkeypatch.setattr(simulated, "MOST_EVENTS", 2**15)
    monkeypatch.setattr(simulated, "RARE_EVENTS", 2**15)


def holds(measure, truth):
    number = measure.evaluate(engine="simulation")
    assert number.status == "simulated"
    assert number.lower <= truth <= number.upper, (measure, number.as_dict(), truth)
    assert number.upper - number.lower < 0.5 * truth
    return number


def birth_and_death(births, deaths):
    weights = np.cumprod([1, *np.divide(births, deaths)])
    return weights / weights.sum()


@pytest.mark.usefixtures("_short")
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"joining": "1/(n + 1)"},
        {"speed": "n/2"},
        {"patience": "exponential(rate=1)"},
        {"population": 5},
        {"joining": [1, 1, 0.5], "speed": "1 + n/4", "patience": "exponential(rate=1)", "population": 6},
    ],
    ids=str,
)
def test_each_keyword_against_birth_and_death(keywords):
    queue, n = Queue(**POISSON, capacity=4, **keywords), np.arange(5)
    joining = np.array([float(queue.joining(k)) if queue.joining else 1 for k in range(4)] + [0])
    speed = np.array([float(queue.speed(k)) if queue.speed else 1 for k in range(1, 5)])
    offered = 2.0 * (keywords["population"] - n if "population" in keywords else n**0)
    waiting, impatient = np.maximum(n - 2, 0), "patience" in keywords
    law = birth_and_death((offered * joining)[:-1], speed * np.minimum(n, 2)[1:] + impatient * waiting[1:])
    joined = law @ (offered * joining)
    holds(queue.loss_probability, 1 - joined / (law @ offered))
    holds(queue.mean_number_in_system, law @ n)
    holds(queue.mean_waiting_time, law @ waiting / joined)
    holds(queue.utilization, law @ np.minimum(n, 2) / 2)
    holds(queue.throughput, joined)
    holds(queue.time_distribution[2], law[2])
    holds(queue.arrival_distribution[2], law[2] * offered[2] / (law @ offered))
    if impatient:
        holds(queue.abandonment_probability, law @ waiting / (law @ offered))


@pytest.mark.usefixtures("_short")
def test_waits_in_unlimited_room_and_batches():
    queue = Queue(arrivals="exponential(rate=1)", service="exponential(rate=2)")
    holds(queue.waiting_probability, 1 / 2)
    holds(queue.service_level(1), 1 - math.exp(-1) / 2)
    holds(queue.waiting_time_quantile(0.9), math.log(5))
    pairs = queue.replace(arrivals="exponential(rate=1/2)", batch_size="deterministic(value=2)")
    holds(pairs.mean_number_in_system, 3 / 2)  # ρ(E B + E B²)/(2 E B (1 − ρ))


def test_it_runs_until_one_percent():
    erlang_b = Queue(**POISSON | {"service": "lognormal(mu=-1/2, sigma=1)"}, capacity=2)
    fields = holds(erlang_b.loss_probability, 2 / 5).as_dict()
    assert all(abs(float(fields[end]) / float(fields["value"]) - 1) <= 0.01 for end in ("lower", "upper"))


@pytest.mark.usefixtures("_short")
def test_a_rare_loss_states_its_run_and_has_proved_bounds():
    queue = Queue(arrivals="exponential(rate=1)", service="deterministic(value=2)", servers=30, capacity=30)
    number, truth = queue.loss_probability.evaluate(engine="simulation"), float(queue.loss_probability)
    assert "stopped at 32,768 arrivals" in number.note
    assert number.proved_bounds[0] <= truth <= number.upper <= 1.001 * number.proved_bounds[1] < 2 * truth
    between = queue.mean_arrivals_between_balks.evaluate(engine="simulation")
    assert 0.5 / truth < between.lower <= 1 / truth < between.upper


@pytest.mark.usefixtures("_short")
def test_a_departure_goes_before_an_arrival_at_the_same_instant():
    tied = Queue(
        arrivals="deterministic(value=0.1)", service="deterministic(value=0.6)", servers=3, capacity=3
    )
    holds(tied.loss_probability, 1 / 2)
    holds(tied.replace(capacity=5).loss_probability, 1 / 2)


@pytest.mark.usefixtures("_short")
def test_a_run_that_has_not_settled_says_so():
    filling = Queue(arrivals="exponential(rate=1.2)", service="exponential(rate=1)", capacity=10**5)
    assert "unreliable" in filling.mean_number_in_system.evaluate(engine="simulation").note


def test_the_three_loops_agree():
    rng = np.random.default_rng(1)
    instants, services = np.cumsum(rng.integers(0, 3, 2000)) * 1.0, rng.integers(0, 9, 2000) * 1.0
    for capacity in (3, 5):
        first, *others = (
            Station(3, capacity, **more).run(instants, services, rng).waits
            for more in ({}, {"joining": lambda n: 1}, {"speed": lambda n: 1})
        )
        assert 100 < np.isnan(first).sum() < 1000
        for waits in others:
            np.testing.assert_allclose(waits, first, atol=1e-5)


@pytest.mark.usefixtures("_short")
def test_commands_fall_back_and_python_asks(run):
    first, again, other = (run("queue", *NO_SOLVER, "--format", "json", "--seed", seed) for seed in (1, 1, 2))
    assert first.out == again.out != other.out
    assert (first.json["seed"], first.json["results"]["loss_probability"]["status"]) == (1, "simulated")
    assert "Warning" in first.err
    refused = run("queue", *NO_SOLVER, "--require", "certified")
    assert (refused.code, "no method" in refused.err) == (2, True)
    loss = Queue(arrivals=NO_SOLVER[1], service=NO_SOLVER[3], servers=2, capacity=3).loss_probability
    with pytest.raises(NoMethodError, match='engine="simulation"'):
        loss.evaluate()
    assert loss.evaluate(engine="simulation(seed=1)").as_dict() == first.json["results"]["loss_probability"]
    with pytest.raises(InputError, match="seed"):
        loss.evaluate(engine="simulation(seed=-1)")
