"""Theorems 2.3.1, 2.3.2, 3.3.1 and 3.3.2, and the whole law of the time between balks."""

from itertools import pairwise, product

import sympy as sp

from derivations.arrival_chain import ANY_CHAIN, QUEUE, over_paths, weighted
from derivations.formulas import symbol
from symbolic_queues import Exponential, Queue

POISSON = Queue(arrivals=Exponential(rate="rho"), service=Exponential(rate=1), capacity=2)
s, u = symbol("s"), symbol("u")


def stretches(at, start, *lengths):
    """The chance that the stretches between balks have these lengths, by listing every path."""
    top = at("K")
    choices = [states for n in lengths for states in [range(1, top)] * (n - 1) + [[top]]]
    paths = ((start, *path) for path in product(*choices))
    return sum(sp.prod(at("P(i, j)", i=i, j=j) for i, j in pairwise(path)) for path in paths)


def time_transform(at, i):
    return over_paths(weighted(at, sp.exp(-s * u)))[i - 1]


def derive(doc):
    doc.section("The time between balks (sections 2.3 and 3.3)")
    doc.notation(
        first="h_{#1}",
        time=r"\tau_{#1}",
        one=r"\Pr\nolimits_{#1}(M_1 = #2)",
        two=r"\Pr\nolimits_{#1}(M_1 = #2,\, M_2 = #3)",
        part="m_{#1,#2}",
        g="g_{#1}",
        count=r"\mathrm{E}\,s^{M_2}",
        length=r"\mathrm{E}\,e^{-sV_2}",
        count_variance=r"\operatorname{Var} M_2",
        length_variance=r"\operatorname{Var} V_2",
    )
    for result in (arrivals, times, whole_law):
        result(doc)


def arrivals(doc):
    doc.topic("Theorems 2.3.1 and 3.3.1: the arrivals between balks")
    doc.let(**ANY_CHAIN, one=stretches, two=stretches)
    doc.text(
        r"""Let $M_1$ count the arrivals up to the first balk, and $M_j$ those after the $(j - 1)$th balk, up to
        and including the $j$th. They are independent, and from $M_2$ on they have one law, whose mean is
        $\mu_{KK}$. This holds for any chain of the form (2.2.12), and so for one server and for unlimited
        servers alike."""
    )
    doc.derivation(
        r"""A balk is a visit to the state $K$. Cut each path there: its chance is the product of those of
        its parts, and every part but the first starts in $K$. With the starting state as a subscript,"""
    )
    doc.step("two(i, m, n) == one(i, m)*one(K, n)", K="2..3", i="1..K", m="1..3", n="1..2")
    doc.text(
        "and likewise for more parts. Let $h_i$ be the mean of $M_1$ from the state $i$. By the first step,"
    )
    doc.step("first(i) == 1 + Sum(P(i, j)*first(j), j, 1, K - 1)", K="2..4", i="1..K")
    doc.text(r"By the equations of Lemma 2.2.3, differences of $\ell$ solve this:")
    doc.step("first(i) == ell(K) - ell(i) == Sum(mu(j), j, i + 1, K)", K="2..4", i="1..K - 1")
    doc.text("The mean of each later $M_j$ is therefore")
    doc.step("first(K) == first(K - 1) == mu(K) == 1/share(K)", K="2..4")


def times(doc):
    doc.topic("Theorems 2.3.2 and 3.3.2: the time between balks")
    doc.let(
        **QUEUE,
        time=lambda at, i: -time_transform(at, i).diff(s).subs(s, 0),
        part=lambda at, i, j: weighted(at, u)[i - 1, j - 1],
    )
    sizes = {"c": "1, oo", "K": "2..3", "i": "1..K"}
    doc.text(
        r"""Let $V_j$ be the time that the $M_j$ arrivals take. These too are independent, with one law from
        $V_2$ on. With $c$ servers, the mean $\tau_i$ of $V_1$ from the state $i$ is"""
    )
    doc.step("time(i) == first(i)*Eu", **sizes)
    doc.text(r"In particular the mean time between balks is $\tau_K = \mu_{KK}\,\mathrm{E}\,u$.")
    doc.derivation(
        r"""Independence follows by the same cut. A gap and the step that it causes do depend on each other.
        But if $m_{i,j}$ is the mean of the gap on the event of a step from $i$ to $j$, then"""
    )
    doc.step("Sum(part(i, j), j, 1, K) == mean(u) == -dphi(1, 0) == Eu", **sizes)
    doc.text(r"The first step now gives the equations for $h_i$ again, with $\mathrm{E}\,u$ in place of $1$:")
    doc.step("time(i) == Eu + Sum(P(i, j)*time(j), j, 1, K - 1)", **sizes)
    with doc.example("Take Poisson arrivals and $K = 3$, and compare the numbers of servers."):
        doc.define("phi(s) == rho/(rho + s)", "lam == 1")
        doc.let(K=3)
        columns = {
            "first(1)": lambda c: POISSON.replace(servers=c).mean_arrivals_to_first_balk(1),
            "time(1)": lambda c: POISSON.replace(servers=c).mean_time_to_first_balk(1),
            "mu(3)": lambda c: POISSON.replace(servers=c).mean_arrivals_between_balks,
            "time(3)": lambda c: POISSON.replace(servers=c).mean_time_between_balks,
        }
        doc.compare("c", "1, oo", columns)


def whole_law(doc):
    doc.topic("Beyond Bradley: the whole law")
    doc.let(
        count=lambda at: over_paths(s * weighted(at, sp.S.One))[-1],
        length=lambda at: time_transform(at, at("K")),
        count_variance=lambda at: (s * sp.log(at("count")).diff(s)).diff(s).subs(s, 1),
        length_variance=lambda at: sp.log(at("length")).diff(s, 2).subs(s, 0),
    )
    doc.text(
        r"""The chain cannot skip a state on its way up. So the generating function of the climb from $1$ to
        $n$, which we call $1/g_n$, is a factor of that of every longer climb, and the first step gives"""
    )
    doc.define("g(n) == (1 if n == 1 else (g(n - 1)/s - Sum(P(n - 1, j)*g(j), j, 1, n - 1))/P(n - 1, n))")
    doc.text("From one balk to the next is a climb from $K - 1$ to $K$:")
    doc.step("count == g(K - 1)/g(K)", c="1, oo", K="2..4")
    doc.text("Weighting each step by $e^{-su}$ in place of $s$ gives the transform of $V_2$ in the same way.")
    with doc.example("For one server and $K = 3$,"):
        doc.define("phi(s) == 4/(4 + 5*s)", "lam == 1")
        doc.let(c=1, K=3)
        queue = POISSON.subs({"rho": "4/5"})
        doc.show("count", queue.arrivals_between_balks_generating_function(s))
        doc.show("length", queue.time_between_balks_transform(s))
        doc.show("count_variance", queue.variance_of_arrivals_between_balks)
        doc.show("length_variance", queue.variance_of_time_between_balks)
