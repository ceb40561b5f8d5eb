"""Unlimited room and birth and death, against textbook formulas, plain sums and dense chains cut off far out."""

from fractions import Fraction
from itertools import count

import mpmath
import pytest
import sympy as sp
from mpmath import mpf
from oracles import relative_error

from symbolic_queues import Queue
from symbolic_queues.errors import InputError, ModelWarning, NoMethodError

R = sp.Rational
H2 = "hyperexponential(probabilities=[1/4, 3/4], rates=[1/2, 3/2])"
BURSTS = "markovian(d0=[[-7/2, 1/2], [1/4, -3/4]], d1=[[3, 0], [0, 1/2]])"
UNIT = "deterministic(value=1)"
MEANS = ("mean_waiting_time", "mean_number_in_system", "mean_number_waiting", "mean_time_in_system")
SHARES = ("loss_probability", "waiting_probability", "utilization", "abandonment_probability")


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(60):
        yield


def queue(arrivals, service=1, servers=1, **keywords):
    """A law that is not spelled out is exponential, of that rate."""

    def law(given):
        return given if "(" in str(given) else f"exponential(rate={given})"

    patience = {"patience": law(keywords["patience"])} if "patience" in keywords else {}
    return Queue(arrivals=law(arrivals), service=law(service), servers=servers, **keywords | patience)


def right(measure, truth, digits=25):
    number = measure.evaluate(digits)
    assert number.status == "certified"
    assert relative_error(number.value, truth) < 10.0 ** (1 - digits)


def estimated(measure, truth, digits):
    number = measure.evaluate()
    assert number.status == "estimated"
    assert number.lower <= truth <= number.upper
    assert number.upper - number.lower < truth / 10**digits


def value(formula, **numbers):
    found = formula.subs({x: sp.S(numbers[x.name]) for x in formula.free_symbols}).doit()
    return mpmath.inf if found is sp.oo else mpf(sp.N(found, 40))


def measures(model, t="1/2"):
    entries = [law[n] for law in (model.time_distribution, model.arrival_distribution) for n in (0, 1, 5)]
    named = [getattr(model, name) for name in MEANS + SHARES]
    return [*named, *entries, model.service_level(t), model.waiting_time_cdf(t)]


def erlang_c(load, servers):
    blocked = mpf(1)
    for n in range(1, servers + 1):
        blocked = load * blocked / (n + load * blocked)
    return servers * blocked / (servers - load * (1 - blocked))


@pytest.mark.parametrize(
    ("load", "servers"), [("0.999999", 1), ("10", 14), ("143", 144), ("9990", 10_000), ("1/3", 500)]
)
def test_erlang_c(load, servers):
    model, a = queue(load, servers=servers), mpf(sp.N(R(load), 60))
    waits = erlang_c(a, servers)
    right(model.waiting_probability, waits)
    right(model.mean_waiting_time, waits / (servers - a))
    right(model.mean_number_in_system, a + a * waits / (servers - a))
    right(model.service_level("1/9"), 1 - waits * mpmath.exp((a - servers) / 9))
    right(model.waiting_time_quantile("0.99"), max(0, mpmath.log(100 * waits) / (servers - a)))


@pytest.mark.parametrize(("load", "servers"), [(10, 12), (12, 10), (10_000, 10_000)])
def test_patience_as_long_as_a_service_gives_a_poisson_number(load, servers):
    model = queue(load, servers=servers, patience=1)
    waits = mpmath.gammainc(servers, 0, load, regularized=True)
    full = mpmath.exp(-load) * mpf(load) ** servers / mpmath.factorial(servers)
    right(model.mean_number_in_system, load)
    right(model.waiting_probability, waits)
    right(model.time_distribution[servers], full)
    right(model.abandonment_probability, ((load - servers) * waits + servers * full) / load)


@pytest.mark.parametrize("load", ["10", "10.00001", "10.01"])
def test_great_patience(load):
    """Palm's sum is 10 ∫ exp(λ(1 − e^(−θt))/θ − 10t) dt, and up to t it counts those who would start by then."""
    a, theta = mpf(load), mpf(10) ** -9
    peak = mpmath.log(a / 10) / theta
    points = sorted({max(0, peak + k * 40_000) for k in range(-3, 4)})
    area = 10 * mpmath.quad(lambda t: mpmath.exp(-a * mpmath.expm1(-theta * t) / theta - 10 * t), points)
    idle = sum(a ** (k - 10) * mpmath.factorial(10) / mpmath.factorial(k) for k in range(10))
    model = queue(load, servers=10, patience="1e-9")
    right(model.service_level(0), idle / (idle + area), 20)
    right(model.loss_probability, 0)
    assert model.service_level(1).evaluate().status == "certified"


@pytest.mark.parametrize(
    ("model", "room"),
    [
        (queue(3, servers=2, patience="1/2"), 70),
        (queue(1, servers=3, joining="[1, 1, 1, 1, 1/2, 1/4]"), 30),
        (queue(3, servers=2, joining="[1, 1, 1, 1/2]", patience=2), 30),
        (queue(2, joining="1/(n + 1)"), 30),
        (queue(2, joining="exp(-n/2)"), 18),
        (queue(3, servers=2, joining="min(1, 3/(n + 1))", patience=1), 25),
        (queue(1, speed="n"), 25),
        (queue("1/2", speed="[1, 1, 2, 9]"), 22),
        (queue("1/10", speed="[0, 0, 0, 1]"), 26),
        (queue(1, servers=2, speed="sqrt(n)", patience=2), 20),
        (queue(2, servers="inf", joining="1/(n + 1)", speed="1/2 + 1/n"), 25),
        (queue("erlang(shape=3, rate=2)", servers=3), 30),
        (queue("deterministic(value=1)", servers=2), 40),
        (queue("uniform(low=1, high=2)", servers=3), 25),
        (queue("deterministic(value=1)", servers="inf"), 14),
        (queue("1/10", H2), 40),
        (queue("1/4", UNIT), 25),
        (queue("1/4", "discrete(values=[1/5, 1], probabilities=[1/2, 1/2])"), 22),
        (queue("erlang(shape=2, rate=1)", H2, 3), 35),
        (queue(BURSTS, "erlang(shape=2, rate=12)", 2), 32),
        (queue("1/10", servers=4, batch_size="discrete(values=[1, 3], probabilities=[2/3, 1/3])"), 45),
        (queue("1/50", "erlang(shape=2, rate=2)", batch_size=2), 32),
        (queue("erlang(shape=2, rate=1/4)", "erlang(shape=2, rate=2)", 2, batch_size=2), 25),
    ],
    ids=lambda x: "" if isinstance(x, Queue) else x,
)
def test_a_far_capacity_changes_nothing(model, room, monkeypatch):
    """The finite queue is solved by its whole chain, which shares no method with these."""
    from symbolic_queues.queues.solvers import choice

    found = [x.evaluate(15) for x in measures(model)]
    monkeypatch.setattr(choice, "SOLVERS", [x for x in choice.SOLVERS if x.startswith("whole_chain")])
    for ours, finite in zip(found, measures(model.replace(capacity=room)), strict=True):
        truth = finite.evaluate(15)
        assert ours.status == "certified"
        assert truth.lower - 1e-13 <= ours.value <= truth.upper + 1e-13


@pytest.mark.parametrize(
    "model",
    [
        queue("1/10", "1/8", 2, population=6),
        queue("1/2", 1, 2, population=7, capacity=5, patience=3, joining="1 - n/9"),
        queue("1/3", H2, 5, population=8, capacity=5),
        queue(4, 1, 3, capacity=8, patience="1/3"),
        queue(4, 1, 2, capacity=6, speed="[1, 1, 2]"),
    ],
)
def test_birth_and_death_in_finite_room_is_the_whole_chain(model, monkeypatch):
    from symbolic_queues.queues.solvers import choice

    found = [x.evaluate(25).value for x in measures(model)]
    monkeypatch.setattr(choice, "SOLVERS", ["whole_chain.solver:WholeChain"])
    for ours, truth in zip(measures(model), found, strict=True):
        right(ours, truth, 23)


def test_engset_with_many_sources():
    blocked = mpf(1)
    for n in range(1, 901):
        blocked = (10_000 - n) * blocked / (10 * n + (10_000 - n) * blocked)
    right(queue("1/10", UNIT, 900, capacity=900, population=10_000).loss_probability, blocked)


def test_a_law_that_falls_like_a_power():
    """The weights are 6/((n + 1)(n + 2)(n + 3)), and then 2/((n + 1)(n + 2))."""
    model = queue(1, joining="(n + 1)/(n + 4)")
    assert (model.time_distribution[0].exact(), model.mean_number_in_system.exact()) == (R(2, 3), 1)
    model = queue(1, joining="(n + 1)/(n + 3)")
    assert model.time_distribution[3].exact() == R(1, 20)
    with pytest.warns(ModelWarning, match="falls so slowly"):
        assert model.mean_number_in_system.exact() == sp.oo


def test_textbook_formulas():
    a, b, t = (sp.Symbol(name, positive=True) for name in "abt")
    single = queue("a", "b")
    assert single.mean_waiting_time.exact() == sp.Piecewise((a / (b * (b - a)), a < b), (sp.oo, True))
    assert single.service_level().exact() == sp.Piecewise((1 - a / b * sp.exp(t * (a - b)), a < b), (0, True))
    wait, condition = queue("a", "deterministic(value=b)").mean_waiting_time.exact().args[0]
    assert (sp.cancel(wait - a * b**2 / (2 * (1 - a * b))), condition) == (0, a * b < 1)
    assert queue("a", "b", joining="1/(n + 1)").mean_number_in_system.exact() == a / b
    assert queue("a", "lognormal(mu=0, sigma=1)", "inf").mean_number_in_system.exact() == a * sp.exp(R(1, 2))


@pytest.mark.parametrize(
    ("model", "entries"),
    [
        (queue("a", "b", "c"), True),
        (queue("a", "b", "c", patience="1/2"), True),
        (queue("a", "b", "c", population="m"), True),
        (queue("a", "b", "c", population="m", capacity="c"), False),
        (queue("a", "b", 2, joining="[1, 1, 1/2]", capacity="m"), True),
        (queue("a", "b", joining="[1, 1/2, 1/3]"), True),
        (queue("erlang(shape=2, rate=a)", "b", 3), True),
        (queue("1/a", "deterministic(value=1/b)"), True),
        (queue("a", "deterministic(value=1/b)", "c"), False),
        (queue("a", "b", 4, batch_size=2), False),
    ],
)
def test_formulas_give_the_values(model, entries):
    numbers = {"a": 3, "b": 2, "c": 3, "m": 5}
    known = model.subs({name: numbers[name] for name in model.symbols})
    for name in ("loss_probability", "waiting_probability", "mean_waiting_time", "mean_number_in_system"):
        right(getattr(known, name), value(getattr(model, name).exact(), **numbers))
    formula = model.time_distribution["n"].exact() if entries else None
    for n in (0, 1, 4) * entries:
        right(known.time_distribution[n], value(formula, n=n, **numbers))


def test_constant_gaps_and_lambert_s_function():
    root = -mpmath.lambertw(-mpf("1.000001") * mpmath.exp(-mpf("1.000001"))).real / mpf("1.000001")
    right(queue("deterministic(value=1.000001)").mean_waiting_time, root / (1 - root))


@pytest.mark.parametrize(("load", "servers"), [(1, 2), (2, 3), (4, 10)])
def test_constant_service_at_several_servers(load, servers):
    """The number who wait is the maximum of a random walk, whose law Spitzer's identity gives."""
    waiting, log_prompt = mpf(0), mpf(0)
    for k in count(1):
        mean, edge = k * load, k * servers
        late = mpmath.gammainc(edge, 0, mean, regularized=True)
        full = mpmath.exp(-mean) * mpf(mean) ** edge / mpmath.factorial(edge)
        waiting, log_prompt = waiting + ((mean - edge) * late + edge * full) / k, log_prompt - late / k
        if late < 1e-24:
            break
    model = queue(load, UNIT, servers)
    right(model.mean_number_waiting, waiting, 18)
    right(model.service_level(0), mpmath.exp(log_prompt), 18)
    right(sum(model.time_distribution[n] for n in range(servers)), mpmath.exp(log_prompt), 18)
    # Whoever has fewer than c waiting ahead starts within one service time.
    right(
        model.service_level(1), sum(model.time_distribution[n] for n in range(2 * servers)).evaluate(30).value
    )
    with mpmath.workdps(15):
        late = mpmath.quad(
            lambda t: 1 - float(model.service_level(float(t))), [0, 1], method="gauss-legendre"
        )
    # The mean of min(wait, 1) is that of the number who wait and came within the last service time, over λ.
    older = sum(max(0, n - 2 * servers) * float(model.time_distribution[n]) for n in range(5 * servers + 30))
    assert relative_error(late, (waiting - older) / load) < 1e-9


def test_the_wait_of_a_general_law():
    """Gamma service of shape 1/2, against Talbot's inversion."""

    def truth(phi, rate, mean, t):
        return mpmath.invertlaplace(lambda s: (1 - rate * mean) / (s - rate + rate * phi(s)), t)

    model = queue("0.9", "gamma(shape=1/2, rate=1/2)")
    right(model.service_level(3), truth(lambda s: (1 + 2 * s) ** -0.5, mpf("0.9"), 1, 3))
    quantile = model.waiting_time_quantile("0.9").evaluate().value
    assert abs(truth(lambda s: (1 + 2 * s) ** -0.5, mpf("0.9"), 1, quantile) - 0.9) < 1e-9
    # In pairs, the first waits as for a service of shape 1, and the second for the first too.
    pairs = queue("0.3", "gamma(shape=1/2, rate=1/2)", batch_size=2)
    both = mpmath.invertlaplace(lambda s: (1 + (1 + 2 * s) ** -0.5) / (5 * s) / (1 - 3 / (5 + 10 * s)), 2)
    estimated(pairs.service_level(2), both, 10)
    # Well below the shortest service, P(wait ≤ t) = (1 − ρ)e^(λt).
    narrow = queue("1/2", "lognormal(mu=0, sigma=1/10)")
    estimated(narrow.service_level("1/2"), (1 - mpmath.exp(mpf(1) / 200) / 2) * mpmath.exp(0.25), 10)
    idle = 1 - mpmath.exp(mpf(1) / 8) / 2
    estimated(
        queue("1/2", "lognormal(mu=0, sigma=1/2)").service_level("1/1000"), idle * mpmath.exp(0.0005), 6
    )


@pytest.mark.parametrize("t", [3, 10**6])
def test_phases_in_heavy_traffic(t):
    """Two equal phases side by side are exponential, so this is E2/M/1 by matrices."""
    twin = "phase_type(initial=[1/2, 1/2], generator=[[-2, 1], [1, -2]])"
    rate = mpf("1.999998")
    root = rate + (1 - mpmath.sqrt(1 + 4 * rate)) / 2
    model = queue("erlang(shape=2, rate=1.999998)", twin)
    right(model.mean_waiting_time, root / (1 - root))
    right(model.service_level(t), 1 - root * mpmath.exp((root - 1) * t))


def test_a_finite_time():
    """M/M/1 from empty, by Bessel functions (Gross and Harris, section 2.11)."""
    for rate in (mpf(1) / 2, mpf(1), mpf(5)):
        terms = [mpmath.besseli(k, 4 * mpmath.sqrt(rate)) * rate ** (-mpf(k) / 2) for k in range(80)]
        empty = mpmath.exp(-2 * (1 + rate)) * (terms[0] + terms[1] + (1 - rate) * sum(terms[2:]))
        right(queue(float(rate)).distribution_at(2)[0], empty)
    right(queue(95, servers=100, patience=1).mean_number_at(2), -95 * mpmath.expm1(-2))
    right(
        queue("deterministic(value=1)", servers=5).mean_number_at("5/2"), mpmath.exp(-1.5) + mpmath.exp(-0.5)
    )
    right(queue(3, UNIT).mean_number_at("1/2"), 1.5)


def test_unlimited_servers_at_a_finite_time():
    model = queue(2, "uniform(low=1/5, high=1)", "inf")
    assert (model.mean_number_at("1/10").exact(), model.mean_number_at(2).exact()) == (R(1, 5), R(6, 5))
    right(model.mean_number_at("1/2"), mpf("0.8875"))
    right(queue(2, UNIT, "inf").distribution_at("1/2")[3], mpmath.exp(-1) / 6)


@pytest.mark.parametrize(
    "model",
    [
        queue(1),
        queue(5),
        queue(2, servers=2),
        queue(1, UNIT),
        queue("erlang(shape=2, rate=4)", "lognormal(mu=0, sigma=1)", 3),
        queue(BURSTS),
        queue("1/2", batch_size=2),
        queue("a", "b").subs({"a": 3, "b": 3}),
        queue(2, joining="1/2"),
        queue(1, joining="(n + 1)/(n + 2)"),
        queue(1, 2, speed="1/n"),
    ],
)
def test_a_queue_that_grows(model):
    for name in MEANS:
        with pytest.warns(ModelWarning, match="grows without end"):
            assert getattr(model, name).evaluate().value == mpmath.inf
    assert (model.waiting_probability.exact(), model.service_level(10).exact()) == (1, 0)


def test_a_formula_knows_when_the_queue_grows():
    wait = queue("a", "b", "c").mean_waiting_time
    assert [value(wait.exact(), a=a, b=1, c=2) for a in (1, 2, 3)] == [
        pytest.approx(1 / 3),
        *[mpmath.inf] * 2,
    ]
    with pytest.warns(ModelWarning, match="load on each server is 1,"):
        assert wait.subs({"a": 2, "b": 1, "c": 2}).exact() == sp.oo


def test_a_law_that_is_only_a_transform():
    mu, root = sp.symbols("mu sigma", positive=True)
    wait, condition = queue("general()", "mu").mean_waiting_time.exact().args[0]
    assert sp.cancel(wait - root / (mu * (1 - root))) == 0
    assert condition.has(sp.Derivative)


def test_clockwork_settles_at_load_one():
    assert queue(UNIT, "deterministic(value=2)", 2).mean_waiting_time.exact() == 0


def test_infinite_variance():
    model = queue("1/4", "pareto(shape=3/2, scale=1)")
    with pytest.warns(ModelWarning, match="infinite variance"):
        assert model.mean_waiting_time.exact() == sp.oo
    assert model.waiting_probability.exact() == Fraction(3, 4)


@pytest.mark.parametrize(
    ("keywords", "state"),
    [
        ({"joining": "1/2 + n/1000"}, 501),
        ({"speed": "1 - n/999.5"}, 1000),
        ({"joining": "n/10^6 + 1/10"}, 900_001),
    ],
)
def test_a_fault_far_out_is_refused_with_its_state(keywords, state):
    with pytest.raises(InputError, match=f"n = {state} present"):
        queue(1, 2, **keywords).mean_waiting_time.evaluate()


def test_a_model_without_a_method_names_the_nearest():
    with pytest.raises(NoMethodError, match=r"exponential service.*one server.*constant service"):
        queue(1, "lognormal(mu=0, sigma=1)", 3).mean_waiting_time.evaluate()


@pytest.mark.parametrize(
    "model",
    [
        queue(150, servers=160, patience=2),
        queue(2, joining="exp(-n)"),
        queue(2, UNIT, 3),
        queue(BURSTS, 2, batch_size=1),
        queue(BURSTS, H2, 2),
    ],
)
def test_mpmath_agrees(model):
    for measure in (model.mean_waiting_time, model.service_level(1)):
        right(measure, measure.evaluate(22, engine="mpmath").value, 20)
