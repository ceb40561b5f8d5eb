"""Empty batches, services that take no time, and single states in which nobody joins or is served."""

import pytest
import sympy as sp

from symbolic_queues import Empirical, InputError, NoMethodError, Queue

R = sp.Rational
UNIT = "exponential(rate=1)"


def poisson(rate, service=UNIT, **keywords):
    return Queue(arrivals=f"exponential(rate={rate})", service=service, **keywords)


def digits(measure):
    return str(measure.evaluate(12, require="certified"))


@pytest.mark.parametrize("closed", [40, 63, 100])
def test_one_closed_state_keeps_an_overload_from_growing(closed):
    queue = poisson(2, joining=f"min(1, abs(n - {closed}))")
    same = poisson(2, capacity=closed)
    assert queue.mean_number_in_system.exact() == same.mean_number_in_system.exact()
    assert digits(queue.waiting_time_cdf(closed)) == digits(same.waiting_time_cdf(closed))


@pytest.mark.parametrize("joining", ["min(1, abs(n - 40))", "(n - 40)**2/(n + 40)**2"])
def test_a_formula_has_no_condition_on_rates_out_of_reach(joining):
    assert not isinstance(poisson("a", joining=joining).mean_number_in_system.exact(), sp.Piecewise)


def test_service_that_stops_where_the_tail_begins():
    """Beyond 2 it is M/M/∞."""
    assert digits(poisson("1/2", speed=[1, 1, "n - 2"]).mean_number_in_system) == "2.50000000000"


@pytest.mark.parametrize(
    ("service", "servers"), [(UNIT, 2), ("erlang(shape=2, rate=2)", 2), ("deterministic(value=1)", 1)]
)
def test_empty_batches_thin_poisson_arrivals(service, servers):
    queue = poisson("1/2", service, servers=servers, batch_size=Empirical([0, 2]))
    same = poisson("1/4", service, servers=servers, batch_size=2)
    for name in ("mean_waiting_time", "waiting_probability"):
        assert digits(getattr(queue, name)) == digits(getattr(same, name))
    for name in ("time_distribution", "arrival_distribution"):
        assert digits(getattr(queue, name)[3]) == digits(getattr(same, name)[3])


def test_an_empty_batch_ends_a_gap():
    queue = Queue(arrivals="erlang(shape=2, rate=1)", service=UNIT, servers=2, batch_size=Empirical([0, 2]))
    assert digits(queue.mean_waiting_time) == digits(queue.replace(capacity=60).mean_waiting_time)


@pytest.mark.parametrize("service", [Empirical([0, 1]), "transform(formula=1/2 + 1/(2 + 2*s))"])
def test_the_second_of_a_batch_may_not_wait_at_all(service):
    """The server is idle 3/4 of the time, and then the first waits 0, and so does the second half the time."""
    assert poisson("1/4", service, batch_size=2).waiting_time_cdf(0).exact() == R(3, 4) * R(3, 4)


def test_a_chance_that_may_be_zero_is_not_taken_to_be_positive():
    with pytest.raises(InputError, match="cannot be proved"):
        poisson(2, joining=[1, "sin(1)**2 + cos(1)**2 - 1", 1]).mean_number_in_system.evaluate()


def test_the_greatest_patience_still_lets_one_server_settle():
    assert poisson(10, patience="exponential(rate=1e-400)").fewest_servers(abandonment_probability=1) == 1


@pytest.mark.parametrize("speed", ["2 - 1/(n + 1)", [1, 1, "1/2", 2]])
def test_those_behind_count_as_long_as_they_change_the_speed(speed):
    queue = poisson(1, joining="1/(n + 1)", speed=speed)
    assert digits(queue.waiting_time_cdf(1)) == digits(queue.replace(capacity=18).waiting_time_cdf(1))


def test_a_step_at_a_whole_number_keeps_all_digits():
    weights = [R(1)]
    for n in range(1, 60):
        weights.append(weights[-1] / sp.ceiling(R(n, 3)))
    assert digits(poisson(1, speed="ceiling(n/3)").time_distribution[0]) == f"{float(1 / sum(weights)):.12f}"


@pytest.mark.parametrize("model", ["M/M/1/3", "E2/M/1/3", "D/M/1/3", "M/M/1//3", "M/E2/1//3"])
def test_service_that_stops_for_good_leaves_the_last_to_join_waiting(model):
    """The waits are the limits of those at a speed that falls to 0."""
    queue = Queue.kendall(model, arrival_rate=1, service_rate=1, speed=[1, 1, 1, 0])
    endless = (queue.mean_waiting_time, queue.waiting_time_quantile(0.5), queue.waiting_time_quantile(1))
    assert [float(x) for x in endless] == [float("inf")] * 3
    chances = (
        queue.waiting_probability,
        queue.waiting_time_cdf(5),
        queue.service_level(5),
        queue.loss_probability,
    )
    assert [float(x) for x in chances] == [1, 0, 0, int(queue.population is None)]


def test_a_refusal_at_a_finite_time_offers_only_the_long_run_by_simulation():
    with pytest.raises(NoMethodError, match="Its long run can be simulated"):
        poisson(1, "deterministic(1)", servers=3, capacity=3).mean_number_at(2).evaluate()
