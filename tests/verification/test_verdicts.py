"""Claims of a lot size, and the points at which formulas are tested."""

import pytest

from symbolic_queues import Inventory, Queue, verify

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_queues.ModelWarning")


def store(**changes):
    usual = {"demand": "constant_flow(rate=1)", "lead_time": "exponential(rate=1)", "capacity": 5}
    return Inventory(**usual | {"order_cost": 1, "emergency_cost": 10} | changes)


def queue(arrivals, service="exponential(rate=1)", capacity=2):
    return Queue(arrivals=arrivals, service=service, capacity=capacity)


ROOT_TWO = store(capacity=8, lead_time="deterministic(value=1/10)", order_cost="2 + v^2")


@pytest.mark.parametrize(
    ("model", "right", "wrong"),
    [
        (store(multiple_of="0.1"), ["2.5", "2.50"], ["2.6", "2.4", "2.51", "0"]),
        (store(multiple_of="1/3"), ["7/3", "2.3", "2.333"], ["2.4", "2", "2.0"]),
        (store(), ["5/2", "2.5"], ["2.6", "2.4", "2.501", "-1", "6"]),
        (store(capacity=8, emergency_cost=100), ["8/3", "2.66", "2.667"], ["2.7", "2.65"]),
        (ROOT_TWO, ["sqrt(2)", "1.414", "1.4142135623731"], ["1.5", "1.4142135623791", "sqrt(2) + 1e-12"]),
    ],
)
def test_claims_of_a_real_lot_size(model, right, wrong):
    verdicts = {claim: verify(model, claim=claim).verdict for claim in right + wrong}
    assert verdicts == dict.fromkeys(right, "agrees") | dict.fromkeys(wrong, "disagrees")


def test_a_limit_from_above_is_no_best_lot_size():
    model = store(capacity=8, unit_cost="5 - ceiling(v/5)", order_cost="v^2/9", emergency_cost=0)
    assert verify(model, claim=5).verdict == "undecided"


def test_a_claim_may_be_about_either_of_two_best_lot_sizes():
    tied = store(demand="exponential(rate=1)", capacity=4, emergency_cost=2)
    verdicts = [verify(tied, "emergency_fraction", claim=claim).verdict for claim in ("1/4", "1/1", "1/2")]
    assert verdicts == ["agrees", "agrees", "disagrees"]


@pytest.mark.parametrize(
    ("model", "quantity", "claim"),
    [
        (queue("exponential(rate=1)", "pareto(shape=a, scale=1)", 1), "loss_probability", "a/(2*a - 1)"),
        (queue("pareto(shape=a/20, scale=1)"), "load", "(a - 20)/a"),
        (queue("exponential(rate=r)"), "mean_arrivals_between_balks_asymptote", "(1/r^2 - r)/(1 - r)"),
        (queue("exponential(rate=1/2)", capacity="N"), "loss_probability", "1/(2^(N + 1) - 1)"),
        (queue("deterministic(value=log(2))"), "loss_probability", "1/(4 - log(4))"),
        (queue("gamma(shape=1/2, rate=r)", capacity=1), "loss_probability", "sqrt(r)/sqrt(1 + r)"),
        (queue("erlang(shape=2, rate=r)"), "decay_rate", "2*r^2/(2*r + 1 + sqrt(1 + 4*r))"),
    ],
)
def test_right_formulas_are_proved_and_wrong_ones_refuted(model, quantity, claim):
    assert verify(model, quantity, claim=claim).verdict == "agrees"
    assert verify(model, quantity, claim=f"{claim} + 1e-40").verdict == "disagrees"


def test_a_route_that_underflows_does_not_disagree():
    assert verify(queue("deterministic(value=1e70)"), "loss_probability").verdict == "agrees"


def test_sigma_stands_for_its_root():
    model = queue("erlang(shape=3, rate=r)")
    verdicts = [verify(model, "decay_rate", claim=f"(r/(r + 1 - sigma))^{k}").verdict for k in (3, 2)]
    assert verdicts == ["undecided", "disagrees"]
