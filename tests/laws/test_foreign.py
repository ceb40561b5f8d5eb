"""Laws from scipy.stats and sympy.stats mean what they mean there."""

import math
import pickle

import pytest
import scipy.stats as st
import sympy as sp
import sympy.stats as ss

from symbolic_queues import Discrete, Exponential, InputError, Inventory, Queue, Shifted, parse_law, verify

R = sp.Rational
M = Exponential(rate=1)


def read(law):
    return Queue(arrivals=law, service=M, capacity=1).arrivals


CONTINUOUS = {
    "expon": (),
    "erlang": (3,),
    "gamma": (0.6,),
    "chi2": (3,),
    "uniform": (),
    "weibull_min": (1.5,),
    "rayleigh": (),
    "lognorm": (0.5,),
    "gibrat": (),
    "invgauss": (0.7,),
    "wald": (),
    "pareto": (3.5,),
    "lomax": (3.5,),
    "genpareto": (0.2,),
}
SCIPY = [
    *(
        getattr(st, name)(*shapes, loc=loc, scale=1.7)
        for name, shapes in CONTINUOUS.items()
        for loc in (0, 0.3)
    ),
    st.gamma(2, 1, 3),
    st.genpareto(c=0),
    st.genpareto(-1, 1, 2),
    st.pareto(3, loc=-0.5),
    st.bernoulli(0.3, loc=1),
    st.binom(5, 0.3),
    st.hypergeom(12, 5, 4),
    st.randint(-2, 3, loc=3),
    st.rv_discrete(values=([1, 4], [1 / 3, 2 / 3])),
    st.rv_discrete(values=([1, 4], [0.1, 0.9]))(loc=1),
]


@pytest.mark.parametrize("given", SCIPY)
def test_scipy_agrees_on_moments_and_chances(given):
    law = read(given)
    times = (0, 2) if hasattr(given, "pmf") else (0.2, 2.5)
    found = [law.mean, law.variance, *map(law.cdf, times)]
    expected = [given.mean(), given.var(), *given.cdf(times)]
    assert [float(x) for x in found] == pytest.approx(expected, rel=1e-12, abs=0)
    assert parse_law(str(law)) == pickle.loads(pickle.dumps(law)) == law


@pytest.mark.skipif(not hasattr(st, "make_distribution"), reason="SciPy has random variables from 1.15 on")
def test_scipys_random_variables():
    gamma, flat = st.make_distribution(st.gamma)(a=2), st.Uniform(a=1, b=2)
    assert read(3 * gamma + 1) == read(st.gamma(2, loc=1, scale=3))
    assert read(5 - flat) == read(st.uniform(3, 1))
    for other in (flat**2, 2 * st.truncate(flat, 1, 1.5), st.Normal()):
        with pytest.raises(InputError, match="no such law"):
            read(other)


@pytest.mark.parametrize(
    ("given", "same"),
    [
        (ss.Exponential("u", 4), st.expon(scale=0.25)),
        (ss.Erlang("u", 3, 2), st.gamma(3, scale=0.5)),
        (ss.ChiSquared("u", 3), st.chi2(3)),
        (ss.Uniform("u", 1, 4), st.uniform(1, 3)),
        (ss.Weibull("u", 2, 3), st.weibull_min(3, scale=2)),
        (ss.Rayleigh("u", 2), st.rayleigh(scale=2)),
        (ss.LogNormal("u", 1, R(1, 2)), st.lognorm(0.5, scale=math.e)),
        (ss.GaussianInverse("u", 2, 5), st.invgauss(0.4, scale=5)),
        (ss.Pareto("u", 2, 3), st.pareto(3, scale=2)),
        (ss.Lomax("u", 3, 2), st.lomax(3, scale=2)),
    ],
)
def test_sympy_agrees_on_the_density(given, same):
    assert float(ss.density(given)(R(5, 2))) == pytest.approx(same.pdf(2.5), rel=1e-12)
    assert float(read(3 * given + 1).cdf("17/2")) == pytest.approx(same.cdf(2.5), rel=1e-12)


def test_symbols_finite_laws_and_every_role():
    rate, delay, s = sp.symbols("r d s", positive=True)
    formula = read(ss.Exponential("u", rate) + delay).transform(s).exact()
    assert sp.simplify(formula - sp.exp(-delay * s) * rate / (rate + s)) == 0
    die = ss.Die("d", 2)
    queue = Queue(arrivals=st.expon(), service=st.expon, capacity=3, batch_size=die, patience=st.expon())
    assert (queue.batch_size, queue.patience) == (Discrete([1, 2], ["1/2", "1/2"]), M)
    store = Inventory(
        demand=st.expon(), lead_time=ss.Exponential("u", 1) + 2, capacity=4, order_cost=1, emergency_cost=5
    )
    assert (store.demand, store.lead_time) == (M, Shifted(M, 2))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (st.norm(5, 1), "scipy.stats.norm cannot be"),
        (st.poisson(3), "scipy.stats.poisson cannot be"),
        (st.gamma, "its parameters"),
        (st.expon(loc=-1), "cannot be negative"),
        (st.expon(scale=-1), "must be positive"),
        (st.expon(scale=[1, 2]), "must be a number"),
        (st.binom(2.5, 0.5), "whole numbers"),
        (st.binom(10**9, 0.5), "limit"),
        (ss.Normal("u", 5, 1), "sympy.stats.Normal cannot be"),
        (ss.Exponential("u", 1) ** 2, r"a\*X \+ b"),
        (ss.Exponential("u", 1) + ss.Exponential("w", 1), "one random variable"),
        (ss.given(ss.Die("d"), ss.Die("d") > 2), "conditional"),
        (ss.Die("d", sp.Symbol("n")), "must not be a symbol"),
    ],
)
def test_others_are_refused_by_name(given, words):
    with pytest.raises(InputError, match=words):
        read(given)


def test_a_random_variable_is_no_parameter():
    with pytest.raises(InputError, match="random variable"):
        Exponential(rate=ss.Die("d"))


def test_a_shifted_law_in_queues():
    assert Queue(arrivals=Shifted(M, 1), service=M, capacity=1).loss_probability == sp.exp(-1) / 2
    assert verify(Queue(arrivals=M, service=st.lomax(3, loc=0.2), capacity=2)).verdict == "agrees"
    # With one place and constant service, the losses are the renewals within one service.
    lost = sum(st.gamma(n, loc=0.3 * n).cdf(1) for n in (1, 2, 3))
    loss = Queue(arrivals=Shifted(M, 0.3), service="deterministic(value=1)", capacity=1).loss_probability
    assert float(loss) == pytest.approx(lost / (1 + lost), rel=1e-9)


@pytest.mark.parametrize("engine", ["arb", "mpmath"])
def test_the_distribution_just_after_the_shift(engine):
    law = Shifted(M, "1/10")
    assert str(law.cdf("1/10 + 1e-200").evaluate(5, engine)) == "1.0000e-200"
    assert (
        law.cdf("t").subs("t", "1/20").exact() == law.cdf("t").exact().subs(law.cdf("t").symbols["t"], 0) == 0
    )
