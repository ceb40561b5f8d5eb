"""Tables 5.1 and 5.2, and the same table for a constant lead time and for the gamma process."""

from functools import cache
from itertools import product

import sympy as sp
from scipy.stats import poisson

from derivations.checks import agrees, close, require, same
from derivations.independent import departure_loss, simulate_gamma_store, store_chain
from symbolic_queues import Deterministic, Exponential, GammaProcess, Inventory

RATIO = 10
CASES = list(product((8, 9, 10), (sp.Rational(4, 5), sp.Rational(6, 5))))


def store(size, rho, **changes):
    usual = {"demand": Exponential(rate=rho), "lead_time": Exponential(rate=1)}
    return Inventory(capacity=size, order_cost=1, emergency_cost=RATIO, **usual | changes)


def table(doc, cost):
    """`cost(size, rho, v)` gives a checked h(v). It depends on the capacity only through the whole lots."""
    cost = cache(cost)
    columns = [[cost(size - size % v, rho, v) for v in range(1, size + 1)] for size, rho in CASES]
    best = []
    for i, column in enumerate(columns, 1):
        first, second = sorted(column, key=float)[:2]
        require(first.upper < second.lower, "one lot size is best")
        best.append((column.index(first), i))
    rows = [[v, *(column[v - 1] if v <= len(column) else "" for column in columns)] for v in range(1, 11)]
    doc.table(["$v$", *(rf"$S = {size}$\\$\rho = {float(rho)}$" for size, rho in CASES)], rows, best)


def exponential(servers):
    def cost(size, rho, v):
        measure = store(size, rho, servers=servers).at(v).relative_cost
        same(measure, (1 + RATIO * store_chain({1: rho}, size, v, servers)[0]) / v)
        return measure.evaluate(4 + (float(measure) >= 1))

    return cost


def constant(size, rho, v):
    measure = store(size, rho, lead_time=Deterministic(1)).at(v).relative_cost
    share = departure_loss(poisson.pmf(range(60), float(rho)), v, size // v - 1) if size > v else 1
    close(measure, (1 + RATIO * share) / v)
    return measure.evaluate(4 + (float(measure) >= 1))


def gamma(size, rho, v):
    measure = store(size, rho, demand=GammaProcess(shape_rate=rho, scale=1)).at(v).relative_cost
    number = measure.evaluate(4)
    agrees(number, (1 + RATIO * simulate_gamma_store(float(rho), size // v, v)) / v)
    return number


def derive(doc):
    doc.section("Tables of costs")
    doc.text(
        r"""Each table gives the relative cost $h(v)$ for $C_2/C_0$ equal to @. Demand has the rate $\rho$,
        and the mean lead time is $1$.""",
        RATIO,
    )
    doc.topic("Table 5.1: Poisson demand and one exponential server")
    table(doc, exponential(1))
    doc.checked("as exact fractions against dense chains of the stock")
    doc.topic("Table 5.2: Poisson demand and unlimited servers")
    table(doc, exponential(sp.oo))
    doc.checked("in the same way")
    doc.topic("Beyond Bradley: Poisson demand and a constant lead time")
    table(doc, constant)
    doc.checked("against dense chains of the store at its deliveries")
    doc.topic("Beyond Bradley: the gamma process and one exponential server")
    doc.text(
        r"Here $D(t)$ has shape $\rho t$ and scale $1$. Any real lot size could be used; "
        r"the whole ones are shown."
    )
    table(doc, gamma)
    doc.checked("by simulating the store, with exact gamma increments between deliveries")
