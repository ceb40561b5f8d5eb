"""The independent routes agree with known values, and catch a broken solver."""

import pickle
from fractions import Fraction

import mpmath
import pytest

from symbolic_queues import InputError, Inventory, NoMethodError, Queue, verify
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.search import branch_and_bound as search
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.queues.solvers import choice

EXPONENTIAL, CONSTANT = "exponential(rate=1)", "deterministic(value=1)"
LATTICE = "discrete(values=[0, 1/2, 2], probabilities=[0.2, 0.3, 0.5])"
BATCHES = "compound_poisson(rate=1/2, sizes=[1, 2, 11], probabilities=[0.5, 0.4, 0.1])"
LAWS = [
    "gamma(shape=1/10, mean=1)",
    "uniform(low=1/2, high=2)",
    "hyperexponential(probabilities=[0.1, 0.9], rates=[1/100, 30])",
    "phase_type(initial=[1, 0], generator=[[-2, 1], [1, -3]])",
    "inverse_gaussian(mean=1, shape=2)",
    "weibull(shape=2, scale=1)",
    "lognormal(mu=0, sigma=1)",
    "pareto(shape=3/2, scale=1/2)",
    "transform(exp(1 - sqrt(1 + 2*s)))",
    LATTICE,
]


def queue(arrivals, service=EXPONENTIAL, capacity=4, servers=1):
    return Queue(arrivals=arrivals, service=service, capacity=capacity, servers=servers)


def store(demand="exponential(rate=4/5)", lead_time=EXPONENTIAL, capacity=8, **more):
    return Inventory(
        demand=demand, lead_time=lead_time, capacity=capacity, order_cost=1, emergency_cost=10, **more
    )


def routes(found):
    return {route.name: route for route in found.checks[0].routes}


def confirmed_digits(found):
    """The fewest digits of any quantity that a route without the solvers' code confirms."""
    assert found.verdict == "agrees"
    return min(
        max(r.digits for r in check.routes if r.outcome == "agrees" and "Bradley" not in r.name)
        for check in found.checks
    )


@pytest.mark.parametrize("law", LAWS)
def test_every_law_as_gaps_and_as_service(law):
    assert confirmed_digits(verify(queue(law, capacity=5, servers=3))) == 15
    assert confirmed_digits(verify(queue("erlang(shape=3, rate=2)", law, 2))) == 15


@pytest.mark.parametrize(
    "model",
    [
        queue(LATTICE, CONSTANT),
        queue(CONSTANT, "deterministic(value=3/2)"),  # never empties
        queue(CONSTANT, CONSTANT),  # nobody balks
        queue("uniform(low=1, high=2)", CONSTANT),
        queue(EXPONENTIAL, capacity=0),
        queue(EXPONENTIAL, "uniform(low=0, high=3)", servers="inf"),
        queue("exponential(rate=1e-6)", CONSTANT, 12),  # the loss cancels to 70 digits
        queue(CONSTANT, "exponential(rate=300)"),
        store(BATCHES, servers=2, holding_cost="1/10").at(2),
        store(BATCHES, model="renewal").replace(demand="brownian(drift=1, volatility=1)").at("5/2"),
        store("uniform(low=0, high=2)", holding_cost=1, unit_cost="3/v").at(3),
    ],
)
def test_edge_cases(model):
    assert confirmed_digits(verify(model)) == 15


def test_routes_against_a_value_known_by_hand():
    found = verify(queue("exponential(rate=2)", "exponential(rate=3)", 2), "loss_probability", digits=60)
    with mpmath.workdps(90):
        for name, digits in (("dense chain", 60), ("quadrature", 30), ("Bradley's Theorem 2.2.2", 60)):
            route = routes(found)[name]
            assert route.digits >= digits
            assert route.number.lower <= mpmath.mpf(4) / 19 <= route.number.upper


@pytest.mark.parametrize(
    "quantity",
    [
        "arrival_distribution",
        "time-distribution[1]",
        "transition_matrix",
        "alpha(3)",
        "alpha_tail(1)",
        "mean_time_to_first_balk",
        "mean_arrivals_to_first_balk(0)",
        "waiting_time_cdf(1/2)",
        "variance_of_arrivals_between_balks",
        "arrivals_between_balks_generating_function(1/2)",
    ],
)
def test_other_quantities(quantity):
    assert confirmed_digits(verify(queue(LATTICE, servers=2), quantity)) == 15


def test_estimates_are_compared_within_their_error():
    found = verify(store("gamma_process(shape_rate=1, scale=1)").at(2), "emergency_fraction", claim="3.658%")
    assert found.verdict == "agrees"
    assert 3 <= routes(found)["chain on a grid"].digits < 8


def test_the_grid_allows_for_slow_convergence_at_an_unbounded_density():
    model = queue("gamma(shape=3/8, mean=0.991)", "deterministic(value=4/5)", 2)
    assert routes(verify(model, "loss_probability"))["chain on a grid"].outcome == "agrees"


def test_one_route_alone_decides_nothing_but_a_claim():
    large = queue("exponential(rate=1/2)", capacity=500_000)
    found = verify(large, "mean_number_in_system")
    assert found.verdict == "undecided"
    assert not found
    assert "too large" in routes(found)["dense chain"].note
    assert verify(large, "mean_number_in_system", claim="1.000").verdict == "agrees"
    assert verify(large, "mean_number_in_system", claim="1.000", engine="mpmath").verdict == "undecided"


@pytest.mark.parametrize(
    ("model", "error"),
    [
        (queue("erlang(shape=2, rate=1)"), 10**12),
        (queue(CONSTANT, servers=2), 10**12),
        (queue(EXPONENTIAL, servers=2), 10**12),
        (queue(EXPONENTIAL, "uniform(low=0, high=1)"), 10**12),
        (queue("erlang(shape=2, rate=1)", CONSTANT), 10**12),
        (queue(LATTICE, CONSTANT), 10**12),
        (queue("uniform(low=0, high=2)", CONSTANT, 2), 100),
    ],
)
def test_a_broken_solver_is_caught(monkeypatch, model, error):
    assert verify(model, "loss_probability").verdict == "agrees"
    choose = choice.methods_for

    def broken(spec, exact):
        class Broken(next(iter(choose(spec, exact)))):
            def loss(self):
                return super().loss() * (error + 1) / error

        return [Broken]

    monkeypatch.setattr(choice, "methods_for", broken)
    found = verify(model.replace(), "loss_probability")
    assert found.verdict == "disagrees"
    assert any(r.outcome == "disagrees" and "Bradley" not in r.name for r in found.checks[0].routes)


def test_a_broken_law_fools_bradleys_formula_but_not_the_other_routes(monkeypatch):
    weights = GammaFamilyView.weights
    monkeypatch.setattr(GammaFamilyView, "weights", lambda law, *given: weights(law.replace(rate=2), *given))
    found = routes(verify(queue("gamma(shape=1/2, rate=1)", capacity=1), "loss_probability"))
    assert found["Bradley's Theorem 2.2.2"].outcome == "agrees"
    assert found["dense chain"].outcome == found["quadrature"].outcome == "disagrees"


def test_a_broken_deficit_chain_is_caught(monkeypatch):
    solve = PolicyView._from_deficit
    monkeypatch.setattr(PolicyView, "_from_deficit", lambda *given: solve(*given) * 1_000_001 / 1_000_000)
    found = verify(store(BATCHES).at(3), "emergency_fraction")
    assert (found.verdict, routes(found)["dense chain"].digits) == ("disagrees", 6)


def test_a_broken_search_is_caught(monkeypatch):
    assert routes(verify(store(), "best_lot_size"))["independent search"].lot_sizes == (4,)
    wrong = property(lambda self: search.Optimum((self.policy(2),), True))
    monkeypatch.setattr(search.Search, "optimum", wrong)
    assert verify(store(), "best_lot_size").verdict == "disagrees"


def test_a_tie_is_confirmed():
    tied = store(EXPONENTIAL, capacity=4).replace(emergency_cost=2)
    assert routes(verify(tied, "best_lot_size"))["independent search"].lot_sizes == (2, 4)
    assert [verify(tied, claim=claim).verdict for claim in (2, "2, 4", 3)] == [
        "agrees",
        "agrees",
        "disagrees",
    ]


def test_the_callers_precision_is_left_alone_and_results_pickle():
    with mpmath.workdps(5):
        found = verify(queue("weibull(shape=2, scale=1)"), "loss_probability", claim=Fraction(1, 3))
        assert mpmath.mp.dps == 5
    assert routes(found)["quadrature"].digits == 15
    assert pickle.loads(pickle.dumps(found)).verdict == "disagrees"


def test_refusals():
    with pytest.raises(NoMethodError, match="--simulate"):
        verify(queue(CONSTANT, CONSTANT, servers=2))
    with pytest.raises(InputError, match="Did you mean loss_probability"):
        verify(queue(CONSTANT), "loss")
    with pytest.raises(InputError, match=r"alpha\(j\)"):
        verify(queue(CONSTANT), "alpha")
    with pytest.raises(InputError, match="no entry"):
        verify(queue(CONSTANT), "time_distribution[5]")
    with pytest.raises(InputError, match="one number"):
        verify(queue(CONSTANT), claim="0.1")
