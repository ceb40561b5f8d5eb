"""Five statements of the dissertation that do not hold, each with a counterexample."""

import warnings

import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import poisson

from derivations.checks import agrees, close, require
from derivations.fluids import PROCESS, gamma_process
from derivations.independent import (
    arrival_chain,
    departure_loss,
    gamma_passage_average,
    simulate_gamma_store,
    stationary,
)
from symbolic_queues import Deterministic, Exponential, Gamma, Inventory, ModelWarning, Queue


def derive(doc):
    doc.section("Corrections")
    gamma_process(doc)
    for correction in (upper_bound, increments, order_of_integration, conjecture, overshoot):
        correction(doc)


def wald_time(load, size):
    """The mean gap times (4.3.17) at A − b, for Poisson arrivals and b = 1."""
    if load == 1:
        return 2 * size - 5
    root = brentq(lambda t: load * np.expm1(t) / t - 1, -1, 1.5, xtol=1e-15)
    return (1 - np.exp(root * (size - 3)) * np.expm1(root) / root) / (load - 1)


def upper_bound(doc):
    doc.topic(r"Theorem 4.3.3 gives no upper bound for $K \ge 3$")
    doc.text(
        r"""The theorem offers Wald's approximation, started from the work $(K - 3)b$, as an approximate upper
        bound on the mean time between balks. With Poisson arrivals and $b = 1$ it lies below the truth in
        every case here. The lower bound on the cost in section 5.6 rests on it, and falls with it."""
    )
    rows = []
    for k in (3, 4, 6, 11):
        rows.append([k])
        for rho in ("0.8", "1", "1.2"):
            queue = Queue(arrivals=Exponential(rate=rho), service=Deterministic(1), capacity=k - 1)
            offered, true = queue.work.approximate_time_between_balks, queue.mean_time_between_balks
            close(true, 1 / (float(rho) * departure_loss(poisson.pmf(range(60), float(rho)), 1, k - 1)))
            close(offered, wald_time(float(rho), k))
            require((true - offered).evaluate().lower > 0, "the offered bound is below the truth")
            rows[-1] += [offered.evaluate(4), true.evaluate(4)]
    doc.table(
        ["$K$", *(rf"load {rho}\\{name}" for rho in ("0.8", "1", "1.2") for name in ("offered", "true"))],
        rows,
    )
    doc.checked("against (4.3.17), and the dense chain of what departures leave behind")
    simplest = Queue(arrivals=Exponential(rate=1), service=Deterministic(1), capacity=2)
    doc.text(
        r"At load $1$ and $K = 3$ his value is exactly @, and the truth is @.",
        simplest.work.approximate_time_between_balks.exact(),
        simplest.mean_time_between_balks.exact(),
    )


def increments(doc):
    doc.topic("Theorem 6.1.1(a): passage times do not add when demand jumps")
    doc.text(
        r"""If $T(u)$ had stationary independent increments, as (6.1.7) supposes, the transform of $T(2)$
        would be the square of that of $T(1)$. But the gamma process passes the level $1$ by a jump, and so
        has a head start on the level $2$:"""
    )
    one, two = (PROCESS.first_passage(level).transform(1) for level in (1, 2))
    doc.show("unit(2)", two, digits=12)
    doc.show("unit(1)**2", one * one, digits=12)
    require((two - one * one).evaluate().lower > 0, "the two differ")


def order_of_integration(doc):
    doc.topic("Equation (6.1.11): the order of integration can be changed")
    # With u = e^y the integrand is smooth, and the trapezoid rule converges fast.
    levels = np.exp(np.arange(-24, 4, 0.4))
    inner = [float(PROCESS.first_passage(level).transform(1).evaluate(12)) for level in levels]
    time_first = 0.4 * np.sum(levels * np.exp(-levels) * inner)
    t = sp.Symbol("t", positive=True)
    demand = sp.lambdify(t, Gamma(shape=t, scale=1).transform(1).exact())
    level_first = quad(lambda t: np.exp(-t) * (1 - demand(t)), 0, np.inf, epsrel=1e-12)[0]
    close(time_first, level_first, 1e-8)
    supposed = 1 / (1 - np.log(float(PROCESS.first_passage(1).transform(1))))
    require(abs(supposed - level_first) > 1e-3, "(6.1.9) gives another value")
    doc.text(
        r"""Bradley integrates $e^{-\theta t - \theta u}\Pr(D(t) \ge u)$ in both orders. With the exponent $w$ of
        (6.1.7) and the exponent $\kappa$ of (6.1.8), he finds"""
    )
    doc.step("Integral(exp(-theta*u)*(exp(-w*u)/theta), u, 0, oo) == 1/(theta*(theta + w))", "6.1.9")
    doc.step(
        "Integral(exp(-theta*t)*((1 - exp(-kappa*t))/theta), t, 0, oo) == kappa/(theta**2*(theta + kappa))",
        "6.1.10",
    )
    doc.text(r"These agree only if $\kappa w = \theta^2$, which holds for a constant flow alone:")
    doc.step(
        """kappa/(theta**2*(theta + kappa)) - 1/(theta*(theta + w))
        == (kappa*w - theta**2)/(theta**2*(theta + kappa)*(theta + w))"""
    )
    doc.text(
        r"""He concludes that the order matters. But the integrand is positive, so by Tonelli's theorem it cannot.
        At $\theta = 1$, for the gamma
        process, numerical integration gives @ with $t$ first, from the transform of $T(u)$, and @ with $u$
        first, from the transform of $D(t)$. The contradiction comes from (6.1.7): with its exponent taken
        from $T(1)$, it would make the integral @. These three values are estimated.""",
        *(sp.Float(value, 7) for value in (time_first, level_first, supposed)),
    )


def conjecture(doc):
    doc.topic("The conjecture (6.1.14) is false")
    mean = PROCESS.first_passage(1).mean
    doc.text(
        r"""It says that $\mathrm{E}\,T(1) = 1/\mathrm{E}\,D(1)$. By Wald's identity
        $\mathrm{E}\,T(1)\,\mathrm{E}\,D(1)$ is the mean of $D$ just after the passage, which includes the
        overshoot. The gamma process has $\mathrm{E}\,D(1)$ equal to @, and yet""",
        PROCESS.mean_rate.exact(),
    )
    doc.show("ET(1)", mean, digits=30)
    require((mean * PROCESS.mean_rate).evaluate().lower > 1, "the conjecture fails")


def overshoot(doc):
    doc.topic("Section 6.2: chapter 5 does not carry over when demand jumps")
    store = Inventory(
        demand=PROCESS, lead_time=Exponential(rate=1), capacity=8, order_cost=1, emergency_cost=10
    )
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        renewal = store.replace(model="renewal").at(2).emergency_fraction
    actual = store.at(2).emergency_fraction.evaluate(4)
    doc.text(
        r"""Taking the gaps between orders to be independent copies of $T(v)$ throws each overshoot away. For
        the gamma process with $S = 8$, $v = 2$ and one server of rate $1$, that model puts the share of
        emergencies at @. In the store itself it is @.""",
        renewal.evaluate(4),
        actual,
    )
    # More than j services end in a gap if the gap outlasts an Erlang time of j + 1 phases.
    more = [1] + [gamma_passage_average(2, lambda t, j=j: poisson.pmf(j, t)) for j in range(4)]
    survival = [
        [more[n - j] - (more[n - j + 1] if j else 0) if j <= n else 0 for j in range(4)] for n in range(4)
    ]
    close(renewal, stationary(arrival_chain(np.array(survival)))[-1], 1e-10)
    agrees(actual, simulate_gamma_store(1, 4, 2))
    require(actual.lower > renewal.evaluate().upper, "the renewal model understates emergencies")
    doc.text(
        "A dense chain built by quadrature confirms the first, and a simulation of the store the second."
    )
