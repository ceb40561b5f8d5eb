import copy
import pickle

import mpmath
import pytest
import sympy as sp
from oracles import by_density, relative_error

from symbolic_queues import Erlang, Exponential, Gamma, InputError, Inventory, Queue, Transform, parse_law
from symbolic_queues.measures import view
from symbolic_queues.systems import Balls

OTHERS = [
    "erlang(shape=2, rate=ρ)",
    "hyperexponential(probabilities=[p, 1 - p], rates=[1, lambda])",
    "phase_type(initial=[1, 0], generator=[[-2, 1], [0, -3]])",
    "general()",
    "general(notation=alpha)",
    "transform(exp(-a*s))",
    "compound_poisson(rate=1, sizes=[1, 2], probabilities=[0.5, 0.5])",
    "constant_flow(rate=exp(1))",
    "brownian(drift=S, volatility=sqrt(2))",
    "gamma_process(shape_rate=N, scale=E)",
    "gamma_passage(level=2)",
]


@pytest.mark.parametrize("text", by_density())
def test_moments_transform_and_expansion(text):
    law, expect = parse_law(text), by_density()[text]
    with mpmath.workdps(30):
        pairs = [
            (law.mean, expect(lambda t: t)),
            (law.moment(3), expect(lambda t: t**3)),
            (law.variance + law.mean * law.mean, expect(lambda t: t**2)),
            (law.transform(0), 1),
            (law.transform("7/2"), expect(lambda t: mpmath.exp(-3.5 * t))),
            (law.sum_of(3).transform(1), expect(lambda t: mpmath.exp(-t)) ** 3),
            (law.expansion(3, 9)[8], expect(lambda t: mpmath.exp(-3 * t) * (3 * t) ** 8 / 40320)),
        ]
    for measure, truth in pairs:
        assert measure.evaluate(22).status == "certified"
        assert relative_error(measure.evaluate(22).value, truth) < 1e-22


@pytest.mark.parametrize(
    "text", [text for text in by_density() if view(parse_law(text)).has_cdf or "sum" in text]
)
def test_distribution_function(text):
    law = parse_law(text)
    with mpmath.workdps(30):
        truth = by_density()[text](lambda t: t <= 1) if "uniform(low=1/2" not in text else 0.25
    assert relative_error(law.cdf(1).evaluate(20).value, truth) < 1e-20
    assert relative_error(sp.N(law.cdf(1).exact(), 30), truth) < 1e-20
    assert law.cdf(-1).exact() == 0


@pytest.mark.parametrize(
    "text",
    [
        "weibull(shape=1/2, scale=3)",
        "weibull(shape=7, scale=1/5)",
        "lognormal(mu=-1, sigma=2)",
        "gamma_passage(level=3)",
    ],
)
def test_quadrature_bounds_hold_even_at_a_low_precision(text):
    def weights(bits):
        with Balls(bits).active() as system:
            return view(parse_law(text)).expansion(system, system.ratio(2), 40)

    for rough, fine in zip(weights(24), weights(160), strict=True):
        assert rough.contains(fine)
        assert rough.rad() < 1e-3


@pytest.mark.parametrize("text", [*by_density(), *OTHERS])
def test_laws_are_values(text):
    law = parse_law(text)
    for twin in (parse_law(str(law)), pickle.loads(pickle.dumps(law)), copy.deepcopy(law)):
        assert twin == law
        assert hash(twin) == hash(law)
    with pytest.raises(AttributeError, match="immutable"):
        law.rate = 2


def test_models_are_values_after_use():
    queue = Queue(arrivals=Erlang(2, 1), service=Exponential(1), servers=float("inf"), capacity=3)
    store = Inventory(
        demand=Exponential(1), lead_time="exponential(rate=4/v)", capacity=8, order_cost=1, emergency_cost=10
    )
    queue.loss_probability.evaluate()
    store.best_lot_sizes()
    for model in (queue, store, store.at(2), store.cost_table()):
        assert {pickle.loads(pickle.dumps(model))} == {model}
    assert queue == queue.replace(servers="inf") == queue.replace(servers=sp.oo)


def test_ways_to_give_a_rate():
    assert Gamma(2, scale=4) == Gamma(2, rate="1/4") == Gamma(2, mean=8) == Gamma(2, rate=9).replace(mean=8)


def test_subs_goes_by_name_and_checks_again():
    law = Transform("r/(r + s)")
    assert law.subs({sp.Symbol("r"): 2}).mean.exact() == sp.Rational(1, 2)
    with pytest.raises(InputError, match="no symbol s"):
        law.subs({"s": 1})
    with pytest.raises(InputError, match="must be positive"):
        Exponential("1 - a").subs({"a": 2})


def test_a_general_law_has_formulas_only():
    with pytest.raises(InputError, match="unspecified transform"):
        Queue(arrivals="general()", service=Exponential(1), capacity=2).loss_probability.evaluate()
