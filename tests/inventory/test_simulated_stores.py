"""Stores on the engine "simulation", against the solvers and Erlang's loss formula."""

import pytest

from symbolic_queues import Inventory, ModelWarning, NoMethodError
from symbolic_queues.inventory.search import simulated as simulated_search
from symbolic_queues.measures import simulated
from symbolic_queues.simulation import orders

COSTS = {"order_cost": 5, "emergency_cost": 40, "holding_cost": "1/4"}
BATCHES = "compound_poisson(rate=1, sizes=[1, 2, 5], probabilities=[1/2, 1/4, 1/4])"
OVERLAPPING = ("lot-size", "--demand", "exponential(rate=3)", "--lead-time", 7, "--servers", "inf")
OVERLAPPING += ("--capacity", 32, "--order-cost", 5, "--emergency-cost", 40)


@pytest.fixture
def _short(monkeypatch):
    for name in ("FEWEST_EVENTS", "MOST_EVENTS", "RARE_EVENTS"):
        monkeypatch.setattr(simulated, name, 2**16)
    monkeypatch.setattr(simulated_search, "_ROUNDS", (2**12, 2**15))
    monkeypatch.setattr(orders, "_SALES", 2**16)


@pytest.mark.usefixtures("_short")
@pytest.mark.parametrize(
    ("demand", "lead_time", "servers", "lot"),
    [
        ("exponential(rate=2)", "deterministic(value=2)", 1, 4),
        ("uniform(low=0, high=1)", "exponential(mean=5)", 2, 3),
        (BATCHES, "exponential(mean=2)", 1, 3),
        (BATCHES, "exponential(mean=2)", "inf", 2),
        ("compound_poisson(rate=1, sizes=[2, 4], probabilities=[1/2, 1/2])", "exponential(mean=2)", 2, 4),
        ("constant_flow(rate=2)", "exponential(mean=2)", 1, "7/2"),
        ("brownian(drift=2, volatility=1)", "exponential(mean=4)", 2, 3),
    ],
)
def test_a_policy_lies_in_its_interval(demand, lead_time, servers, lot):
    policy = Inventory(demand=demand, lead_time=lead_time, servers=servers, capacity=13, **COSTS).at(lot)
    for measure in (policy.emergency_fraction, policy.mean_stock, policy.cost):
        number, truth = measure.evaluate(engine="simulation"), float(measure)
        assert number.status == "simulated"
        assert number.lower <= truth <= number.upper < number.lower + 0.2 * truth, measure


@pytest.mark.usefixtures("_short")
@pytest.mark.parametrize(
    "more",
    [
        {"capacity": 30},
        {"capacity": 30, "servers": 2, "demand": BATCHES},
        {"servers": "inf"},
        {"emergency_target": "1/50"},
        {"capacity": 40, "multiple_of": 4},
    ],
    ids=str,
)
def test_the_race_finds_a_policy_that_is_nearly_best(more):
    store = Inventory(**{"demand": "exponential(rate=3)", "lead_time": "exponential(mean=2)", **COSTS} | more)
    with pytest.warns(ModelWarning, match="not proved"):
        found = store.best_policies(engine="simulation")
    least = float(store.best_policies()[0].cost)
    if "emergency_target" in more:  # a dearer one stays in while the cheaper may miss the target
        assert store.best_policies()[0] in found
    else:
        assert all(float(policy.cost) < 1.06 * least for policy in found)
    assert min(float(policy.cost) for policy in found) < 1.02 * least


def test_overlapping_constant_lead_times_reach_one_percent(run):
    done = run(*OVERLAPPING, "--lot-size", 8, "--format", "json")
    fraction = done.json["rows"][0]["emergency_fraction"]
    low, value, high = (float(fraction[key]) for key in ("lower", "value", "upper"))
    assert 0.99 * value <= low <= 0.1268 <= high <= 1.01 * value  # from a separate run of 10⁸ orders
    assert (fraction["status"], "Warning" in done.err) == ("simulated", True)
    assert float(fraction["proved_lower"]) <= low < high <= float(fraction["proved_upper"]) < 1


@pytest.mark.usefixtures("_short")
def test_a_simulated_choice_is_not_proved_and_can_be_refused(run):
    first, again = (run(*OVERLAPPING, "--format", "json") for _ in range(2))
    assert first.out == again.out
    assert (bool(first.json["best"]), first.json["proved"]) == (True, False)
    assert run(*OVERLAPPING, "--require", "certified").code == 2
    store = Inventory(demand="exponential(rate=3)", lead_time=7, servers="inf", capacity=32, **COSTS)
    with pytest.raises(NoMethodError, match='engine="simulation"'):
        store.at(8).cost.evaluate()


@pytest.mark.usefixtures("_short")
def test_two_lots_are_solved_inside_the_race(run):
    options = (
        "lot-size",
        "--demand",
        "compound_poisson(rate=3, sizes=[1, 5, 40], probabilities=[0.5, 0.4, 0.1])",
    )
    options += ("--lead-time", 5, "--order-cost", 50, "--emergency-cost", 500, "--holding-cost", 0.05)
    raced, proved = (run(*options, "--servers", servers, "--format", "json") for servers in ("inf", 1))
    assert (raced.json["best"], raced.json["best_capacity"]) == (proved.json["best"], ["434"])
    assert (raced.json["proved"], raced.json["seed"], "Warning" in raced.err) == (False, 0, True)


@pytest.mark.usefixtures("_short")
def test_a_run_that_is_cut_short_says_so_once(run):
    options = ("--demand", BATCHES, "--lead-time", 20, "--servers", "inf", "--capacity", 120)
    done = run("lot-size", *options, "--order-cost", 5, "--emergency-cost", 400, "--holding-cost", 0.1)
    assert done.out.count("Simulated with seed") <= 2
    assert "the run stopped at" in done.out
