"""Theorems 5.2.1, 5.4.1, 5.5.1 and 5.6.1: what a lot size costs, and which is best."""

import sympy as sp
from scipy.stats import poisson

from derivations.checks import close, require, same
from derivations.independent import departure_loss, store_chain
from symbolic_queues import Deterministic, Exponential, Inventory, plot_costs


def derive(doc):
    rho, c0, c1, c2 = sp.symbols("rho C_0 C_1 C_2", positive=True)
    store = Inventory(
        demand=Exponential(rate=rho),
        lead_time=Exponential(rate=1),
        capacity=6,
        order_cost=c0,
        unit_cost=c1,
        emergency_cost=c2,
    )

    doc.section("The inventory")
    doc.topic("Theorem 5.2.1 and Lemma 5.3.1: orders are a queue")
    doc.text(
        r"""A store holds at most $S$ items and orders a lot of $v$ at every $v$th demand. If fewer than $v$
        are then left, the order is an emergency and comes at once. The other orders queue at the supplier.
        That queue has $K = \lfloor S/v \rfloor$, its gaps are sums of $v$ gaps between demands, and its balks
        are the emergencies. If demands are $\xi$ apart on average, orders come at the rate $1/(v\xi)$, and
        one in $\mu(v) = \mu_{KK}$ is an emergency. Take $S = 6$, Poisson demand of rate $\rho$, and one
        server with $\lambda = 1$."""
    )
    rows = []
    for v in (1, 2, 3, 4):
        policy = store.at(v)
        same(policy.queue.loss_probability, store_chain({1: rho}, 6, v)[0])
        same(policy.order_rate, rho / v)
        rows.append([v, policy.lots, policy.order_rate, policy.emergency_fraction])
    doc.table(["$v$", "$K$", r"$1/(v\xi)$", r"$1/\mu(v)$"], rows)
    doc.checked("against a dense chain of the stock itself, which knows nothing of the queue.")

    doc.topic("Theorems 5.4.1, 5.5.1 and 5.6.1: the cost")
    doc.text(
        r"""An order costs $C_0 + C_1 v$, and an emergency $C_2$ more. Per unit of time that makes
        $C(v) = (C_0 + C_1 v + C_2/\mu(v))/(v\xi)$. The three theorems differ only in the queue that gives
        $\mu(v)$. To show its share, put $C(v) = \rho\,(C_0 + C_1 v)/v + R(v)$, and take $v = 2$."""
    )
    regular = rho * (c0 + 2 * c1) / 2
    for servers, words in ((1, "With one exponential server,"), (sp.oo, "With unlimited servers,")):
        penalty = store.replace(servers=servers).at(2).cost - regular
        doc.text(words)
        doc.show("R(2)", penalty)
        same(penalty, c2 * rho / 2 * store_chain({1: rho}, 6, 2, servers)[0])
    doc.text(r"With one server and the constant lead time $1$, where Bradley had no formula for $\mu(v)$,")
    penalty = store.replace(lead_time=Deterministic(1)).at(2).cost - regular
    doc.show("R(2)", penalty)
    close(float(penalty.exact().subs({rho: 2, c2: 1})), departure_loss(poisson.pmf(range(60), 2), 2, 2))
    doc.checked("against the chain of the stock, and the last against the chain at deliveries.")

    doc.topic("Beyond Bradley: holding costs, and when each lot size wins")
    doc.text(
        r"""The stock is $S$ less the demand since the last order, less $v$ for each open order. With $L$ open
        orders on average its mean is $S - (v - 1)/2 - vL$, which prices any cost of holding. With one
        exponential server and $v = 3$ it is"""
    )
    doc.show(r"\bar{I}", store.at(3).mean_stock)
    same(store.at(3).mean_stock, store_chain({1: rho}, 6, 3)[1])
    doc.text(
        r"""Without a holding cost, the best lot size also minimises $h(v) = (1 + (C_2/C_0)/\mu(v))/v$, which
        is (5.4.3). Each $h(v)$ is a straight line in $C_2/C_0$, and the lowest line wins. For $S = 8$ and
        $\rho = 4/5$, the exact ranges of that ratio are these."""
    )
    example = store.replace(capacity=8).subs({rho: "4/5", c0: 1, c1: 0, c2: 10})
    ranges = example.cost_ratio_ranges()
    doc.table(["best $v$", "from", "to"], [[*r.lot_sizes, r.low, r.high] for r in ranges])
    shares = {v: store_chain({1: sp.Rational(4, 5)}, 8, v)[0] for v in range(1, 9)}
    for each in ranges:
        for ratio in (each.low.exact(), min(each.high.exact(), 10**9)):
            costs = {v: (1 + ratio * share) / v for v, share in shares.items()}
            require(costs[each.lot_sizes[0]] == min(costs.values()), "the lot size is best at both ends")
    doc.checked("against the chain of the stock, by trying every lot size at both ends of each range.")
    caption = (
        r"The cost for $S = 24$, $\rho = 4$, $C_0 = 1$ and $C_2 = 10$. It falls while $K$ stays the same."
    )
    with doc.figure(caption) as (axes,):
        plot_costs(example.replace(capacity=24, demand=Exponential(rate=4)), axes=axes)
