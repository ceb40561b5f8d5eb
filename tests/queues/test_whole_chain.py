"""Every combination of keywords in finite room, against a naive dense chain."""

from fractions import Fraction as F
from random import Random
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import sympy as sp
from naive_station import Side, Station
from scipy import stats

from symbolic_queues import InputError, Measure, NoMethodError, Queue
from symbolic_queues.measures import view
from symbolic_queues.numerics.doubles import visits
from symbolic_queues.queues.solvers.choice import solved_by
from symbolic_queues.queues.solvers.finite.coarse_phases import CoarsePhases
from symbolic_queues.queues.solvers.finite.constant_service import ConstantService
from symbolic_queues.queues.solvers.finite.narrow_gaps import NarrowGaps
from symbolic_queues.queues.solvers.whole_chain.solver import GapClock, ServiceClock, WholeChain

POISSON = Side("exponential(rate=3/2)", generator=[["-3/2"]])
EXPONENTIAL = Side("exponential(rate=1)")
ERLANG = Side("erlang(shape=2, rate=3)", [1, 0], [[-3, 3], [0, -3]])
MIXTURE = Side(
    "hyperexponential(probabilities=[1/4, 3/4], rates=[1/2, 3/2])", ["1/4", "3/4"], [["-1/2", 0], [0, "-3/2"]]
)
LOOP = Side(
    "phase_type(initial=[1/3, 2/3], generator=[[-2, 1], [2, -3]])", ["1/3", "2/3"], [[-2, 1], [2, -3]]
)
BURSTY = Side(
    "markovian(d0=[[-7/2, 1/2], [1/4, -3/4]], d1=[[3, 0], [0, 1/2]])",
    ["3/4", "1/4"],
    [["-7/2", "1/2"], ["1/4", "-3/4"]],
    [[3, 0], [0, "1/2"]],
)
CONSTANT = Side("deterministic(value=4/5)", constant=0.8)


def drawn(seed):
    random = Random(seed)
    gaps = CONSTANT if seed % 3 == 1 else random.choice([POISSON, POISSON, ERLANG, MIXTURE, LOOP, BURSTY])
    service = CONSTANT if seed % 3 == 2 else random.choice([EXPONENTIAL, ERLANG, MIXTURE, LOOP])
    servers = 1 if service is CONSTANT else random.randint(1, 3)
    options = {
        "joining": [random.choice([1, F(3, 4)]), *random.choices([1, 1, F(1, 2), F(1, 3), F(2, 3), 0], k=4)],
        "speed": [1] if service is CONSTANT else random.choices([1, 2, F(1, 2), F(3, 4)], k=5),
        "patience": random.choice([F(1, 3), 2]),
        "population": random.randint(1, 6) if gaps is POISSON else None,
        "batches": random.choice([{2: 1}, {1: F(2, 3), 3: F(1, 3)}, {1: F(1, 2), 6: F(1, 2)}]),
    }
    chosen = {name: value for name, value in options.items() if random.random() < 0.5}
    return Station(gaps, service, servers, random.choice([1, 2, 3, 4, 4, 5, 5]), **chosen)


def values(measure, engine="auto", status="certified"):
    found = measure.evaluate(12, engine=engine)
    numbers = found if isinstance(found, list | tuple) else [found]
    assert {x.status for x in numbers} == {status if engine == "auto" else "estimated"}
    return np.array([float(x) for x in numbers])


def close(truth, absolute=1e-14):
    return pytest.approx(np.atleast_1d(truth), rel=1e-10, abs=absolute)


@pytest.mark.parametrize("seed", range(24))
def test_random_combinations(seed):
    station, engine = drawn(seed), "mpmath" if seed in (6, 19) else "auto"
    queue = station.queue
    for name, truth in station.measures().items():
        assert values(getattr(queue, name), engine) == close(truth), name
    cdf, level = station.waits(1.8)
    assert values(queue.waiting_time_cdf("9/5"), engine) == close(cdf)
    assert values(queue.service_level("9/5"), engine) == close(level)
    law, error = station.law_at(1.8), 3e-4 if station.service is CONSTANT else 1e-14
    assert values(queue.distribution_at("9/5"), engine) == close(law, error)
    assert values(queue.mean_number_at("9/5"), engine) == close(law @ np.arange(len(law)), error)
    if wait := values(queue.waiting_time_quantile("9/10"))[0]:
        assert station.waits(wait - 1e-9)[0] < 0.9 < station.waits(wait + 1e-9)[0]
    else:
        assert station.waits(0)[0] >= 0.9 - 1e-14


def plain(arrivals, service, servers, capacity, **more):
    laws = (getattr(x, "text", x) for x in (arrivals, service))
    return Queue(arrivals=next(laws), service=next(laws), servers=servers, capacity=capacity, **more)


def by(solver, queue, method, *arguments):
    """The answer of one solver, which need not be the first choice."""
    given = [sp.Rational(x) for x in arguments]
    return Measure(lambda system: getattr(solved_by(solver, system, view(queue)), method)(*given))


def assert_estimates(measure, truth, digits):
    found, truth = measure.evaluate(digits), float(truth)
    assert found.status == "estimated"
    assert found.lower - 1e-13 * truth <= truth <= found.upper + 1e-13 * truth
    assert found.upper - found.lower < truth / 10**digits


@pytest.mark.parametrize(
    ("solver", "queue"),
    [
        (WholeChain, plain("erlang(shape=2, rate=rho)", EXPONENTIAL, 1, 4)),
        (WholeChain, plain(MIXTURE, EXPONENTIAL, 3, 6)),
        (WholeChain, plain("exponential(rate=rho)", MIXTURE, 1, 3)),
        (WholeChain, plain(POISSON, MIXTURE, 3, 3)),
        (WholeChain, plain(ERLANG, LOOP, 1, 4)),
        (WholeChain, plain(POISSON, EXPONENTIAL, 2, 5, joining="a/(n + a)", patience="exponential(rate=2)")),
        (WholeChain, plain(POISSON, EXPONENTIAL, 2, 4, population=6, speed="1/n")),
        (GapClock, plain("deterministic(value=a)", EXPONENTIAL, 2, 3)),
        (ServiceClock, plain("exponential(rate=rho)", CONSTANT, 1, 3)),
    ],
)
def test_closed_forms_and_bradleys_series_are_those_of_the_chain(solver, queue):
    for method, name in (("loss", "loss_probability"), ("mean_wait", "mean_waiting_time")):
        assert sp.cancel(sp.expand(by(solver, queue, method).exact() - getattr(queue, name).exact())) == 0


def test_the_chain_of_a_queue_is_an_ordinary_chain():
    station = Station(BURSTY, MIXTURE, 2, 4, patience=F(1, 3))
    chain = station.queue.chain
    assert chain.mean(lambda state: state[0]).exact() == station.queue.mean_number_in_system.exact()
    assert values(chain.mean_at(lambda state: state[0], 2)) == close(station.law_at(2) @ np.arange(5))
    with pytest.raises(NoMethodError, match="not of phase type"):
        _ = plain(CONSTANT, MIXTURE, 2, 4).chain


def test_many_waiting_states_share_one_walk():
    station = Station(POISSON, ERLANG, 2, 12, speed=[1, 1, F(1, 2), F(3, 4)], patience=F(1, 30))
    for t in (0.5, 4, 1e4):
        cdf, level = station.waits(t)
        assert values(station.queue.waiting_time_cdf(t)) == close(cdf)
        assert values(station.queue.service_level(t)) == close(level)


@pytest.mark.parametrize("t", [30, 800_000.3])
def test_many_periods_of_a_constant_clock(t):
    station = Station(CONSTANT, ERLANG, 2, 4)
    assert values(station.queue.distribution_at(t)) == pytest.approx(station.law_at(t), rel=1e-8)


@pytest.mark.parametrize(
    ("gaps", "service", "more"),
    [
        (BURSTY, "phases", {}),
        (POISSON, "phases", {"batch_size": 2, "patience": "exponential(rate=1/2)", "joining": [1, 1, "1/2"]}),
        ("phases", MIXTURE, {"speed": "1/n", "batch_size": 2}),
    ],
)
def test_a_transform_is_inverted_to_what_phases_prove(gaps, service, more):
    proved, general = (
        plain(*(law if x == "phases" else x for x in (gaps, service)), 1, 4, **more)
        for law in (ERLANG, "gamma(shape=2 + 1e-30, rate=3)")
    )
    for name, x in (("service_level", 1.5), ("waiting_time_quantile", 0.9), ("mean_number_at", 2)):
        assert_estimates(getattr(general, name)(x), getattr(proved, name)(x), 6)


@pytest.mark.parametrize("t", [1, 2, 3])
def test_uniform_gaps_in_time_by_their_renewal_density(t):
    def density(s):
        return (mpmath.exp(s / 2) - (s > 2) * s / 2 * mpmath.exp(s / 2 - 1)) / 2

    ends = sorted({max(0, t - 2), min(2, t), t})
    busy = mpmath.quad(lambda s: density(s) * (1 - (t - s) / 2) * mpmath.exp(s - t), ends)
    assert_estimates(plain("uniform(low=0, high=2)", EXPONENTIAL, 1, 1).mean_number_at(t), busy, 2)


@pytest.mark.parametrize("t", [10.25, 100.25])
def test_nearly_constant_gaps_leave_a_ripple_that_the_error_covers(t):
    found = plain("erlang(shape=1000000, mean=1)", EXPONENTIAL, 1, 1).mean_number_at(t).evaluate(3)
    assert found.lower < np.exp(-0.25 + int(t) / 2e6) < found.upper


def test_finite_laws_are_followed_value_by_value():
    """The first arrival comes at 1 or 2, and one who comes at the very instant counts."""
    law = "discrete(values=[1, 2], probabilities=[1/3, 2/3])"
    present = plain(law, EXPONENTIAL, 2, 2).mean_number_at(2).exact()
    assert sp.simplify(present - (sp.exp(-1) / 3 + sp.Rational(1, 9) + sp.Rational(2, 3))) == 0
    # With one place to wait, those who come during a service of 1 or 2 wait for its rest, unless another has.
    served = sum(p * (mpmath.exp(-max(0, b - 1.5)) - mpmath.exp(-b)) for b, p in ((1, 1 / 3), (2, 2 / 3)))
    at_once = mpmath.exp(-1) / 3 + 2 * mpmath.exp(-2) / 3
    assert values(plain(EXPONENTIAL, law, 1, 2).waiting_time_cdf(1.5)) == close(float(at_once + served))


def test_a_wait_at_the_very_atom_of_a_service_counts():
    """Of two who come together to a server that is nearly always idle, the second waits for one service."""
    law = f"discrete(values={list(range(1, 21))}, probabilities=[{', '.join(['1/20'] * 20)}])"
    found = plain("exponential(rate=1e-9)", law, 1, 6, batch_size=2).waiting_time_cdf(18).evaluate()
    assert found.lower - 1e-7 < (1 + 18 / 20) / 2 < found.upper + 1e-7 < found.lower + 1e-3


@pytest.mark.parametrize(
    "law", ["transform(formula=1/2 + 1/(2 + 2*s))", "discrete(values=[0, 1], probabilities=[1/2, 1/2])"]
)
def test_services_of_no_length_keep_nobody_waiting(law):
    """With two places, the second of a pair is admitted only to an empty system, and then waits half the time."""
    queue = plain("exponential(rate=1/4)", law, 1, 2, batch_size=2)
    empty, one, _ = values(queue.time_distribution)
    assert values(queue.waiting_time_cdf(0)) == close(1.5 * empty / (2 * empty + one))
    assert values(queue.service_level(0)) == close(0.75 * empty)


def test_erlangs_formula_for_the_wait_with_constant_service():
    load, t = F(1, 4), F(7, 2)
    terms = (
        mpmath.exp(load * 1.0 * (t - k)) * float(load * (k - t)) ** k / mpmath.factorial(k) for k in range(4)
    )
    queue = plain(f"exponential(rate={load})", "deterministic(value=1)", 1, 40)
    assert values(queue.waiting_time_cdf(t)) == close(float((1 - load) * sum(terms)))


def test_the_lattices_of_the_work_give_what_phases_prove():
    queue = plain(ERLANG, CONSTANT, 1, 2)
    assert_estimates(by(ConstantService, queue, "wait_cdf", "2/5"), queue.waiting_time_cdf("2/5"), 6)
    assert_estimates(by(ConstantService, queue, "wait_quantile", "1/2"), queue.waiting_time_quantile(0.5), 4)
    assert_estimates(by(ConstantService, queue, "mean_number_at", "7/3"), queue.mean_number_at("7/3"), 3)


def test_finite_gaps_with_constant_service():
    queue = plain("discrete(values=[1, 4], probabilities=[1/2, 1/2])", "deterministic(value=2)", 1, 2)
    found = {0: F(1), 1: F(0), 2: F(0), 3: F(0)}
    for _ in range(200):
        after = dict.fromkeys(found, F(0))
        for work, p in found.items():
            for gap in (1, 4):
                after[max(0, work + 2 * (work <= 2) - gap)] += p / 2
        found = after
    within = (found[0] + found[1]) / (1 - found[3])
    assert values(queue.waiting_time_cdf("3/2")) == close(float(within))
    shares = (0, within - F(1, 100), queue.waiting_time_cdf(1).exact(), within + F(1, 100), 1)
    assert [queue.waiting_time_quantile(p).exact() for p in shares] == [0, 1, 1, 2, 2]
    assert list(queue.distribution_at(2).exact()) == [F(1, 2), F(1, 4), F(1, 4)]


def test_edges():
    assert plain("uniform(low=1, high=2)", ERLANG, 2, 5).mean_number_at("1/2").exact() == 0
    assert plain(ERLANG, CONSTANT, 1, 3, joining=0).loss_probability.exact() == 1
    assert plain(ERLANG, ERLANG, 1, 3, speed=0).mean_waiting_time.exact() == sp.oo
    assert plain(EXPONENTIAL, EXPONENTIAL, 1, 3, batch_size=10).loss_probability.exact() == F(73, 80)
    assert plain(EXPONENTIAL, MIXTURE, 5, 10, population=2).utilization.exact() == F(1, 5)
    assert list(plain(POISSON, CONSTANT, 1, 2).distribution_at(0).exact()) == [1, 0, 0]
    ends = [(POISSON, CONSTANT, 1, 6), (CONSTANT, ERLANG, 2, 3), (BURSTY, ERLANG, 2, 2)]
    assert [plain(*model).waiting_time_quantile(1).exact() for model in ends] == [4, sp.oo, 0]
    with pytest.raises(InputError, match="from 0 to 1"):
        plain(*ends[0]).waiting_time_quantile(95)
    with pytest.raises(InputError, match="n = 101 present"):
        plain(ERLANG, EXPONENTIAL, 1, 200, joining="1 - n/100.5").loss_probability.evaluate()
    with pytest.raises(NoMethodError, match=r"nearest.*phase-type service"):
        plain(POISSON, CONSTANT, 3, 5).loss_probability.evaluate()


def by_phases(passed, v, capacity):
    """The loss and the mean wait in gaps, for Erlang gaps of which `passed` phases go by in a service.

    The state is the number of phases beyond one customer when a service starts. Nothing is subtracted.
    """
    top, j = v * (capacity - 1), np.arange(12 * v)
    chances, tails = passed.pmf(j), passed.sf(j)
    moves, lost, waits = np.zeros((top, top)), np.zeros(top), np.zeros(top)
    for i in range(top):
        waiting = np.minimum((i + j) // v, capacity - 1)
        moves[i] = np.bincount(np.maximum(0, (waiting - 1) * v + (i + j) % v), chances, top)
        lost[i], waits[i] = chances @ ((i + j) // v - waiting), tails @ waiting / v
    law = np.r_[1, moves[0, 1:] @ visits(moves[1:, 1:], moves[1:, 0])]
    return law @ lost / (law @ lost + law.sum()), law @ waits / law.sum()


@pytest.mark.parametrize(("load", "capacity"), [(0.74, 2), (0.8, 2), (0.97, 3), (1, 2), (1.1, 2), (1.4, 2)])
def test_a_thousand_phases_with_constant_service(load, capacity):
    v = 1300 if 0.9 < load < 1.2 else 1000  # which has two levels to a service
    queue = plain(f"erlang(shape={v}, mean=1)", f"deterministic(value={load})", 1, capacity)
    for method, truth in zip(
        ("loss", "mean_wait"), by_phases(stats.poisson(v * load), v, capacity), strict=True
    ):
        found = by(NarrowGaps, queue, method).evaluate(8)
        assert found.lower * (1 - 1e-11) < truth < found.upper * (1 + 1e-11) < truth * (1 + 1e-8)
        assert (found.status == "certified") == (load in (0.74, 1.4))


@pytest.mark.parametrize("load", [0.5, 0.999, 1.001, 3])
def test_a_million_phases_with_constant_service(load):
    """Little's law ties the two laws of the number present to the wait, which comes by another sum."""
    queue = plain("erlang(shape=1000000, mean=1)", f"deterministic(value={load})", 1, 2)
    law, loss = [float(x) for x in queue.time_distribution.evaluate(8)], max(0, 1 - 1 / load)
    assert law[2] == pytest.approx((1 - loss) * float(queue.mean_waiting_time), rel=1e-3)
    assert law[0] == pytest.approx(max(0, 1 - load), abs=1e-6)


def test_a_thousand_phases_with_any_service():
    """The phases that pass in a uniform time have the chances of a difference of Poisson tails."""

    def chances(j):
        return (stats.poisson.sf(j, 750) - stats.poisson.sf(j, 2250)) / -1500

    passed = SimpleNamespace(pmf=chances, sf=lambda j: np.cumsum(chances(j + 1)[::-1])[::-1])
    queue = plain("erlang(shape=1500, mean=1)", "uniform(low=1/2, high=3/2)", 1, 2)
    loss, wait = by_phases(passed, 1500, 2)
    assert_estimates(queue.loss_probability, loss, 3)
    assert_estimates(queue.mean_waiting_time, wait, 3)


def test_coarser_points_give_every_measure_of_the_chain_of_phases():
    queue = plain("erlang(shape=128, mean=1)", "uniform(low=0, high=2)", 1, 3)
    for method, name in (("arrival_entry", "arrival_distribution"), ("time_entry", "time_distribution")):
        for n, truth in enumerate(getattr(queue, name).evaluate()):
            assert_estimates(by(CoarsePhases, queue, method, n), truth, 2)
