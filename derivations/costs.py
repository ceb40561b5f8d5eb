"""Chapter 5: orders are a queue, what a lot size costs, and which is best."""

from functools import cache

import sympy as sp

from derivations import lattice
from derivations.arrival_chain import QUEUE
from derivations.checks import require
from derivations.formulas import symbol
from derivations.independent import store_chain
from symbolic_queues import Deterministic, Discrete, Exponential, Inventory, plot_costs

STORE = Inventory(
    demand=Exponential(rate="rho"),
    lead_time=Exponential(rate=1),
    capacity=6,
    order_cost="C_0",
    unit_cost="C_1",
    emergency_cost="C_2",
)
SIZES = {"S": "4..5", "v": "1..3"}
POISSON = r"with Poisson demand and $\lambda = 1$,"


@cache
def _store(size, lot, servers):
    return store_chain({1: symbol("rho")}, size, lot, servers)


def store(at):
    """The share of emergencies and the mean stock, from the chain of the stock itself."""
    return _store(at("S"), at("v"), at("c"))


def poisson_demand(doc):
    doc.setting(POISSON)
    doc.let(psi=lambda at, s: symbol("rho") / (symbol("rho") + s), lam=1)


def derive(doc):
    doc.section("The inventory (chapter 5)")
    doc.notation(muv=r"\mu(#1)", stock=r"\bar I", bv="b_v(#1, #2)", **lattice.NOTATION)
    doc.let(**QUEUE, c=1, e=lambda at, v: store(at)[0], stock=lambda at: store(at)[1])
    doc.topic("Definition 5.1.1: the ordering scheme")
    doc.text(
        r"""A store holds at most $S$ items. They are taken one at a time, with independent gaps whose transform is
        $\psi$. Every $v$th demand orders a lot of $v$. If fewer than $v$ are then left, the order is an emergency
        and comes at once. The others go to a supplier with one server, or with unlimited servers, and take
        independent lead times. Let $e(v)$ be the long-run share of orders that are emergencies, and put"""
    )
    doc.define("K == floor(S/v)", "xi == -dpsi(1, 0)")
    doc.text(r"so that $K$ whole lots fit, and $\xi$ is the mean gap between demands.")
    for result in (theorem_5_2_1, lemma_5_3_1, theorem_5_4_1, theorem_5_5_1, theorem_5_6_1, holding, ranges):
        result(doc)


def theorem_5_2_1(doc):
    doc.topic("Theorem 5.2.1: the open orders are a queue")
    doc.text(
        r"""They form the queue of size $K$ whose services are the lead times, and whose balks are the
        emergencies. Its gaps are sums of $v$ gaps between demands, so their transform is"""
    )
    doc.define("phi(s) == psi(s)**v")
    with doc.aside():
        poisson_demand(doc)
        doc.text("With $c$ servers, then,")
        doc.step("e(v) == (1 if K == 1 else 1/mu(K))", c="1, oo", **SIZES)
    doc.derivation(
        r"""When the $k$th order is placed, $kv$ items have been taken. If $R$ orders have been filled, the stock
        is fixed by the number of those that are open, this one included:"""
    )
    doc.step("S - k*v + v*R == S - v*(k - R)", "5.2.1")
    doc.text("With $Q$ open, the order is an emergency exactly when it would be the $K$th in the system:")
    doc.step("holds(S - v*Q < v) == holds(Q >= K)", S="1..12", v="1..S", Q="1..K")
    doc.text("It is filled at once, and so leaves as a customer does who balks.")
    with doc.example(r"Take $S = 6$, Poisson demand of the rate $\rho$, and one server with $\lambda = 1$."):
        poisson_demand(doc)
        doc.setting("")
        doc.let(S=6)
        columns = {"K": lambda v: STORE.at(v).lots, "e(v)": lambda v: STORE.at(v).emergency_fraction}
        doc.compare("v", "1..4", columns)


def lemma_5_3_1(doc):
    doc.topic("Lemma 5.3.1: the rate of orders")
    doc.text(r"In the long run, orders are placed at the rate $1/(v\xi)$.")
    doc.derivation(
        r"""They form a renewal process. The transform of its mean count is the sum of the powers of $\phi$, and
        the count's slope far out is that transform's residue at $0$:"""
    )
    doc.step("Limit(s*(phi(s)/(1 - phi(s))), s, 0) == Limit(s/(1 - psi(s)**v), s, 0) == 1/(v*xi)", "5.3.5")


def theorem_5_4_1(doc):
    doc.topic("Theorem 5.4.1: the cost, for one exponential server")
    doc.text(
        r"""An order costs $C_0 + C_1 v$, and an emergency costs $C_2$ more. By Lemma 5.3.1 the long-run cost in
        a unit of time is"""
    )
    doc.define("C(v) == (C_0 + C_1*v + C_2*e(v))/(v*xi)")
    doc.text("The theorem says that with")
    doc.define("muv(v) == (1 if K == 1 else coefficient(1/(psi(lam*(1 - z))**v - z), K - 2))")
    with doc.aside():
        poisson_demand(doc)
        doc.text("this cost is")
        doc.step("C(v) == (C_0 + C_1*v)/(v*xi) + C_2/(v*xi*muv(v))", "5.4.2", **SIZES)
    doc.derivation(r"By Theorem 5.2.1, $e(v) = 1/\mu_{KK}$. By Theorem 2.2.2, for any law of the demand,")
    doc.step("mu(K) == muv(v)", S="4..5", v="1..2")
    doc.text("The unit cost does not bear on the choice of $v$. The best lot size is that with the least")
    doc.define("h(v) == 1/v*(1 + C_2/C_0*(1/muv(v)))", number="5.4.3")
    with doc.aside():
        doc.let(muv=None)
        doc.text("because")
        doc.step("(C_0 + C_1*v)/(v*xi) + C_2/(v*xi*muv(v)) == C_1/xi + C_0/xi*h(v)")
    with doc.example("For the store of the last example,"):
        poisson_demand(doc)
        doc.setting("")
        doc.let(S=6)
        doc.show("C(2)", STORE.at(2).cost)
        doc.show("h(3)", STORE.at(3).relative_cost)
        doc.text("With $v$ and $K$ as symbols, the sum of section 5.4 gives")
        doc.show("C(v)", STORE.replace(capacity="S").at("v", lots="K").cost, v="1..4")


def theorem_5_5_1(doc):
    doc.topic("Theorem 5.5.1: the cost, for unlimited servers")
    with doc.aside():
        doc.let(c=sp.oo)
        doc.text(r"Only $\mu(v)$ changes. Let")
        doc.define(
            "bv(n, k) == binomial(n, k)*Sum(binomial(k, j)*(-1)**j*psi(lam*(n - k + j))**v, j, 0, k)",
        )
        doc.define(
            """m(n, v) == psi((n - 1)*lam)**(-v)
            *(1 + Sum(bv(n - 1, n - k + 1)*Sum(m(j, v), j, k, n - 1), k, 2, n - 1))"""
        )
        doc.text("At $n = 1$ and $n = 2$ the sum is empty. Then")
        with doc.aside():
            poisson_demand(doc)
            doc.step("C(v) == (C_0 + C_1*v)/(v*xi) + C_2/(v*xi*m(K, v))", "5.5.2", **SIZES)
        doc.derivation(r"Put $\phi = \psi^v$ in (3.2.8) and (3.2.6). For any law of the demand,")
        doc.step("mu(n) == m(n, v)", v="1..2", n="2..4")
        with doc.example("For the same store with unlimited servers,"):
            poisson_demand(doc)
            doc.setting("")
            doc.let(S=6)
            doc.show("C(2)", STORE.replace(servers="inf").at(2).cost)


def theorem_5_6_1(doc):
    doc.topic("Theorem 5.6.1: the cost, for a constant lead time")
    gaps = {1: sp.Rational(2, 3), 4: sp.Rational(1, 3)}
    with doc.aside():
        doc.let(
            **lattice.meanings(lambda at: lattice.convolved(gaps, at("v"))),
            b=3,
            xi=2,
            e=lambda at, v: 1 / at("mu(K)"),
        )
        doc.setting("on this lattice")
        doc.text(
            r"""Let one server take the constant time $b$, and let $K \ge 2$. The letters are those of chapter 4,
            for the gaps between orders. We check on the lattice where $b = 3$ and demands are @ or @ apart, with
            the chances @ and @. In the steady state, with""",
            *gaps,
            *gaps.values(),
        )
        doc.define(
            "muv(v) == Stieltjes(EM(y), y, FY(y)) + EM(0)/p(0)*Stieltjes(q(y), y, FY(y))", number="5.6.1"
        )
        doc.text("the cost has the same form:")
        doc.step("C(v) == (C_0 + C_1*v)/(v*xi) + C_2/(v*xi*muv(v))", "5.6.3", S="4, 6", v="1..2")
        doc.derivation("Put Theorem 4.3.1 into Theorem 4.3.4:")
        doc.step(
            "mu(K) == Stieltjes(EN(y), y, FY(y)) == Stieltjes(EM(y) + EM(0)*(q(y)/p(0)), y, FY(y)) == muv(v)",
            S="4, 6",
            v="1..2",
        )
        with doc.example("On this lattice, with $S = 6$,"):
            doc.let(S=6)
            example = STORE.replace(
                demand=Discrete(list(gaps), list(gaps.values())), lead_time=Deterministic(3)
            )
            doc.show("C(2)", example.at(2).cost)


def holding(doc):
    doc.topic("Beyond Bradley: the mean stock")
    doc.text(
        r"""The stock is $S$, less the demand since the last order, less $v$ for each open order. That demand
        spends equal shares of the time at each of $0, \dots, v - 1$:"""
    )
    doc.step("1/v*Sum(i, i, 0, v - 1) == (v - 1)/2")
    doc.text(
        r"""With one exponential server, $n$ orders are open for the share $\theta_n/(\lambda v\xi)$ of the time. So
        the mean stock, which prices any cost of holding, is"""
    )
    with doc.aside():
        poisson_demand(doc)
        doc.step("stock == S - (v - 1)/2 - v*Sum(n*(share(n)/(lam*v*xi)), n, 1, K - 1)", **SIZES)
        with doc.example("For the store above, with $v = 3$,"):
            doc.setting("")
            doc.show("stock", STORE.at(3).mean_stock, S="6", v="3")


def ranges(doc):
    doc.topic("Beyond Bradley: when each lot size wins")
    doc.text(
        r"""Each $h(v)$ is a straight line in $C_2/C_0$, and the lowest line wins. For $S = 8$, one server and
        $\rho = 4/5$, the exact ranges of that ratio are these."""
    )
    example = STORE.replace(capacity=8).subs({"rho": "4/5", "C_0": 1, "C_1": 0, "C_2": 10})
    rows = [[*each.lot_sizes, each.low.exact(), each.high.exact()] for each in example.cost_ratio_ranges()]
    shares = {v: store_chain({1: sp.Rational(4, 5)}, 8, v)[0] for v in range(1, 9)}
    for best, low, high in rows:
        for ratio in (low, min(high, 10**9)):
            costs = {v: (1 + ratio * share) / v for v, share in shares.items()}
            require(costs[best] == min(costs.values()), "the lot size is best at both ends")
    doc.table(["best $v$", "from", "to"], rows)
    doc.checked("against the chain of the stock, by trying every lot size at both ends of each range")
    caption = (
        r"The cost for $S = 24$, $\rho = 4$, $C_0 = 1$ and $C_2 = 10$. It falls while $K$ stays the same."
    )
    with doc.figure(caption) as (axes,):
        plot_costs(example.replace(capacity=24, demand=Exponential(rate=4)), axes=axes)
