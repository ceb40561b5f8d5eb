"""Wide levels of phases, the wait of M/G/1, and finite times, against large finite rooms and plain mpmath."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from flint import arb, arb_mat
from mpmath import mpf
from oracles import relative_error

from symbolic_queues import Empirical, GammaProcess, Queue, Uniform, parse_law
from symbolic_queues.numerics.m_matrices import MMatrix, StalledError
from symbolic_queues.systems import Balls

H2 = "hyperexponential(probabilities=[1/4, 3/4], rates=[1/2, 3/2])"
BURSTS = "markovian(d0=[[-7/2, 1/2], [1/4, -3/4]], d1=[[3, 0], [0, 1/2]])"
EXPONENTIAL = "exponential(rate=1)"


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(50):
        yield


def poisson(rate, service, **keywords):
    return Queue(arrivals=f"exponential(rate={rate})", service=service, **keywords)


def right(measure, truth, digits=20, status="certified"):
    number = measure.evaluate(digits)
    assert number.status == status
    assert relative_error(number.value, truth) < 10.0 ** (1 - digits)
    return number


@pytest.mark.parametrize(
    ("arrivals", "service", "servers"),
    [("erlang(shape=2, rate=8)", H2, 9), (H2, "erlang(shape=3, rate=1)", 5), (BURSTS, H2, 8)],
)
def test_wide_levels_against_a_large_room(arrivals, service, servers):
    model = Queue(arrivals=arrivals, service=service, servers=servers)
    room = model.replace(capacity=150)
    for ask in (
        lambda queue: queue.mean_waiting_time,
        lambda queue: queue.service_level("1/2"),
        lambda queue: queue.time_distribution[servers + 3],
        lambda queue: queue.arrival_distribution[2],
    ):
        right(ask(model), ask(room).evaluate(20).value, 15)


@pytest.mark.parametrize("load", ["1/100", "38", "39.9999", "40 - 1e-15"])
def test_wide_levels_against_erlang_c(load):
    """Both phases end at the rate 1. The last load is too near the limit for doubles."""
    twin = "phase_type(initial=[1/3, 2/3], generator=[[-2, 1], [3, -4]])"
    a = mpf(sp.N(sp.sympify(load, rational=True), 60))
    last = a**40 / mpmath.factorial(40) * 40 / (40 - a)
    waiting = last / (last + sum(a**n / mpmath.factorial(n) for n in range(40)))
    model = poisson(load, twin, servers=40)
    right(model.mean_waiting_time, waiting / (40 - a))
    right(model.service_level(2), 1 - waiting * mpmath.exp(2 * (a - 40)))


def test_a_matrix_whose_inverse_has_negative_entries_gets_no_proof():
    with Balls(128).active() as system:
        assert MMatrix(system, arb_mat([[2, -1], [-1, 2]])).solve([arb(1), arb(0)])[0].contains(arb(2) / 3)
        with pytest.raises(StalledError):
            MMatrix(system, arb_mat([[1, -2], [-2, 1]])).solve([arb(1), arb(0)])


@pytest.mark.parametrize(
    ("service", "phi"),
    [
        ("erlang(shape=200, rate=200)", lambda s: (1 + s / 200) ** -200),
        ("gamma(shape=2.5, rate=2.5)", lambda s: (1 + s / 2.5) ** -2.5),
    ],
)
def test_gamma_waits_against_inversion(service, phi):
    with mpmath.workdps(200):
        truth = mpmath.invertlaplace(lambda s: 1 / (4 * s - 3 + 3 * phi(s)), 6, method="cohen")
    right(poisson("3/4", service).service_level(6), truth)


@pytest.mark.parametrize(
    "service", ["uniform(low=1/2, high=3/2)", "shifted(law=gamma(shape=1, rate=2), shift=1/2)"]
)
def test_waits_solve_the_renewal_equation(service):
    """W(t) = 1 − ρ + λ∫W(t − x)P(service > x)dx, by Gauss's rule between the kinks."""
    model, law = poisson("3/4", service), parse_law(service)

    def part(x):
        x = Fraction(float(x))
        return float(model.service_level(2 - x)) * (1 - float(law.cdf(x)))

    nodes, weights = mpmath.gauss_quadrature(8)
    total = sum(w * part((2 * k + 1 + x) / 4) for k in range(4) for x, w in zip(nodes, weights, strict=True))
    right(model.service_level(2), 1 / 4 + 3 * total / 16, 13)


def test_a_long_discrete_law_against_plain_sums():
    values = [Fraction(n * n % 211, 100) for n in range(300)]
    t, rate = Fraction("2.345"), mpf(3) / 4
    sums, total = {0: mpf(1)}, 0
    chances = {int(100 * x): mpf(values.count(x)) / 300 for x in values}
    for k in range(32):
        for hundredths, p in sums.items():
            x = rate * (mpf(hundredths) / 100 - mpf("2.345"))
            total += p * x**k * mpmath.exp(-x) / mpmath.factorial(k)
        before, sums = sums, {}
        for j, p in before.items():
            for i, q in chances.items():
                if i + j <= 234 and p > 1e-25:
                    sums[i + j] = sums.get(i + j, 0) + p * q
    spare = 1 - rate * sum(j * p for j, p in chances.items()) / 100
    right(poisson("3/4", Empirical(values)).service_level(t), spare * total)


@pytest.mark.parametrize("service", ["weibull(shape=3/2, scale=1)", "pareto(shape=3, scale=2/3)"])
def test_other_waits_have_digits_and_proved_bounds(service):
    """The renewal equation by the trapezoid rule, extrapolated."""
    law = parse_law(service)
    mean, longer = float(law.mean), [1 - float(law.cdf(Fraction(j, 240))) for j in range(481)]

    def solved(stride):
        kernel, law = [x * stride / 480 for x in longer[::stride]], [1 - mean / 2]
        for n in range(1, len(kernel)):
            past = sum(kernel[n - j] * x for j, x in enumerate(law)) - kernel[n] * law[0] / 2
            law.append((law[0] + past) / (1 - kernel[0] / 2))
        return law[-1]

    truth = (4 * solved(1) - solved(2)) / 3
    low, high = right(poisson("1/2", service).service_level(2), truth, 8, "estimated").proved_bounds
    assert high - 1e-3 < low < truth < high


def test_the_bounds_for_values_off_any_lattice():
    values = [Fraction(n * n % 53, 26) for n in range(40)]
    truth = poisson("1/2", Empirical(values)).service_level(3).evaluate().value
    moved = Empirical([x + Fraction(n, 10**13) for n, x in enumerate(values)])
    low, high = right(poisson("1/2", moved).service_level(3), truth, 6, "estimated").proved_bounds
    assert high - 1e-3 < low < truth < high


@pytest.mark.parametrize(
    "service",
    [
        "gamma(shape=5/2, rate=2)",
        "lognormal(mu=0, sigma=1/2)",
        "weibull(shape=2, scale=3/2)",
        "pareto(shape=3, scale=1/2)",
        "inverse_gaussian(mean=1, shape=2)",
        "shifted(law=weibull(shape=2, scale=1), shift=1/2)",
        "phase_type(initial=[1, 0], generator=[[-2, 1], [0, -3]])",
        H2,
        Uniform("1/2", 1).sum_of(2),
        GammaProcess(1, 1).first_passage(2),
    ],
)
def test_unlimited_servers_at_a_time_against_quadrature(service):
    law = parse_law(service) if isinstance(service, str) else service
    nodes, weights = mpmath.gauss_quadrature(12)
    points = [((2 * k + 1 + x) / 8, w) for k in range(7) for x, w in zip(nodes, weights, strict=True)]
    truth = sum(w * (1 - float(law.cdf(Fraction(float(x))))) for x, w in points) / 4
    model = poisson(2, service, servers="inf")
    right(model.mean_number_at("7/4"), truth, 7)
    formula = model.mean_number_at("t").exact()
    assert relative_error(float(formula.subs(*formula.free_symbols, sp.Rational(7, 4))), truth) < 1e-6


def test_thousands_of_servers_at_a_time():
    """With patience as long as service the number is Poisson."""
    right(poisson(9900, EXPONENTIAL, servers=10_000).mean_number_at(1), -9900 * mpmath.expm1(-1))
    full = poisson(3100, EXPONENTIAL, servers=3000, patience=EXPONENTIAL)
    right(full.mean_number_at(5), -3100 * mpmath.expm1(-5), 11, "estimated")


def test_joining_with_a_factorial():
    weights = [3**n / mpmath.superfac(n - 1) if n else 1 for n in range(20)]
    model = poisson(3, EXPONENTIAL, joining="1/factorial(n)")
    right(model.time_distribution[0], 1 / sum(weights))


def test_the_wait_in_a_long_full_room():
    """At a load of 2, one who joins finds 1, 2, ... free places with the chances 1/2, 1/4, ..."""
    model = poisson(2, EXPONENTIAL, capacity=3000)
    truth = sum(mpmath.gammainc(3000 - k, 0, 3050, regularized=True) / 2**k for k in range(1, 90))
    right(model.waiting_time_cdf(3050), truth)
