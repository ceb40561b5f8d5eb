"""Theorem 3.2.1 with (3.2.6) and (3.2.8); the sum of Palm and Takács; and c servers."""

from functools import cache

import sympy as sp

from derivations.arrival_chain import QUEUE
from derivations.independent import explore, stationary
from derivations.one_server import GENERAL, TWO_PHASES
from symbolic_queues import Exponential

UNLIMITED = GENERAL.replace(servers="inf")


def derive(doc):
    doc.section("Several exponential servers (section 3.2)")
    doc.let(**QUEUE, c=sp.oo)
    for result in (theorem_3_2_1, equation_3_2_8, equation_3_2_6, palm_takacs, some_servers):
        result(doc)


def theorem_3_2_1(doc):
    doc.topic("Theorem 3.2.1: the chain, for unlimited servers")
    doc.text(
        "With a server for everyone, the counts at arrivals are again an irreducible, aperiodic chain. Put"
    )
    doc.define("b(n, k) == mean(binomial(n, k)*(1 - exp(-lam*u))**k*exp(-lam*u)**(n - k))", number="3.2.2")
    doc.text("With the states running from $K$ down to $1$, the transition matrix is")
    doc.matrix(
        "Pmatrix",
        """b(K - 1, 0); b(K - 1, 1); ...; b(K - 1, K - 2); b(K - 1, K - 1)
           b(K - 1, 0); b(K - 1, 1); ...; b(K - 1, K - 2); b(K - 1, K - 1)
           0;           b(K - 2, 0); ...; b(K - 2, K - 3); b(K - 2, K - 2)
           ...
           0;           0;           ...; b(2, 1);         b(2, 2)
           0;           0;           ...; b(1, 0);         b(1, 1)""",
        K="5..6",
    )
    doc.derivation("The chain is Markov for the reasons of Theorem 2.2.1, and again a balk changes nothing:")
    doc.step("P(K, j) == P(K - 1, j)", "3.2.4", K="2..5", j="1..K")
    doc.text("Each service in hand ends within a gap of the length $u$ with the chance")
    doc.step("Integral(lam*exp(-lam*x), x, 0, u) == 1 - exp(-lam*u)")
    doc.text(
        "They do so independently, so the number that end is binomial. A step to $j$ needs $n + 1 - j$ of them:"
    )
    doc.step("P(n, j) == b(n, n + 1 - j)", "3.2.5", K="2..5", n="1..K - 1", j="1..n + 1")


def equation_3_2_8(doc):
    doc.topic(r"Equation (3.2.8): $b(n, k)$ from the transform")
    doc.text(r"No integral is needed. Expand the power, and each term is a value of $\phi$:")
    doc.step(
        """b(n, k) == binomial(n, k)*mean(Sum(binomial(k, j)*(-exp(-lam*u))**j*exp(-lam*u)**(n - k), j, 0, k))
        == binomial(n, k)*Sum(binomial(k, j)*(-1)**j*mean(exp(-lam*(n - k + j)*u)), j, 0, k)
        == binomial(n, k)*Sum(binomial(k, j)*(-1)**j*phi(lam*(n - k + j)), j, 0, k)""",
        "3.2.8",
        n="0..5",
        k="0..n",
    )
    with doc.example("For $n = 3$ these are the chances."):
        doc.compare("k", "0..3", {"b(3, k)": lambda k: UNLIMITED.departure_probability(3, k)})
        doc.text("For Poisson arrivals the sum has a closed form:")
        doc.define("phi(s) == rho/(rho + s)", "lam == 1")
        doc.step(
            "b(n, k) == rho*(factorial(n)/factorial(n - k))*Product(1/(rho + i), i, n - k, n)",
            n="0..4",
            k="0..n",
        )


def equation_3_2_6(doc):
    doc.topic("Equation (3.2.6): the recurrence")
    doc.text("The matrix has the form (2.2.12), with $p_{n,k} = b(n, k - 1)$. So Corollary 2.2.1 becomes")
    doc.step(
        "mu(K) == 1/b(K - 1, 0)*(1 + Sum(b(K - 1, K - k + 1)*Sum(mu(j), j, k, K - 1), k, 2, K - 1))",
        "3.2.6",
        K="2..5",
    )
    with doc.example("With the law of the gaps left free,"):
        doc.show("mu(3)", UNLIMITED.replace(capacity=2).mean_arrivals_between_balks_by("equation_3_2_6"))


def palm_takacs(doc):
    doc.topic(r"Beyond Bradley: the sum of Palm and Tak\'acs")
    doc.notation(B="B_{#1}")
    doc.text("The recurrence has a solution with positive terms only, in which nothing cancels:")
    doc.step(
        "mu(K) == Sum(binomial(K - 1, j)*Product((1 - phi(i*lam))/phi(i*lam), i, 1, j), j, 0, K - 1)",
        K="2..5",
    )
    doc.derivation(r"Any $r$ customers all outlast a gap with the chance $\phi(r\lambda)$, so")
    doc.step("Sum(binomial(n - k, r)*b(n, k), k, 0, n) == binomial(n, r)*phi(r*lam)", n="1..4", r="0..n")
    doc.text("That suggests the binomial moments of the number that an arrival finds in the long run:")
    doc.define("B(r) == Sum(binomial(n - 1, r)*share(n), n, 1, K)")
    doc.text("An arrival adds one unless it balks, and then a gap passes. By Pascal's rule,")
    sizes = {"K": "2..4", "r": "1..K - 1"}
    doc.step("B(r) == phi(r*lam)*(B(r) + B(r - 1) - binomial(K - 1, r - 1)*share(K))", **sizes)
    doc.step("B(r - 1) == binomial(K - 1, r - 1)*share(K) + (1 - phi(r*lam))/phi(r*lam)*B(r)", **sizes)
    doc.text(r"Unrolling this from $B_0 = 1$ to $B_{K-1} = \theta_K$ gives the sum for $1/\theta_K$.")
    with doc.example("Poisson arrivals give Erlang's loss formula, or Erlang B, for $N$ servers."):
        doc.define("phi(s) == rho/(rho + s)", "lam == 1")
        doc.step("Product((1 - phi(i))/phi(i), i, 1, j) == factorial(j)/rho**j", j="0..5")
        erlang = TWO_PHASES.replace(arrivals=Exponential(rate="rho"), servers="inf", capacity="N")
        doc.show("1/mu(N + 1)", erlang.loss_probability, N="1..4")


@cache
def in_time():
    """The law of the number present and the phase, for E2/M/2/4 with phases of rate 3."""

    def moves(state):
        n, phase = state
        busy = sp.Rational(min(n, 2), 5)
        yield (min(n + phase, 4), 1 - phase), sp.Rational(3, 5)
        yield (max(n - 1, 0), phase), busy
        yield state, sp.Rational(2, 5) - busy

    states, matrix = explore((0, 0), moves)
    return dict(zip(states, stationary(matrix), strict=True))


def some_servers(doc):
    doc.topic("Beyond Bradley: $c$ servers, time averages and waits")
    doc.notation(d="d_{#1}", p="p_{#1}", wait=r"\mathrm{E}\,W")
    doc.text(
        r"""With $c$ servers, let $T(n, j)$ be the chance that $j$ of $n$ customers outlast a gap. The chain
        steps from $n < K$ to $j + 1$ with that chance, so Corollary 2.2.1 still applies. With $n$ present,
        services end at the rate"""
    )
    doc.define("d(n) == lam*Min(n, c)")
    doc.text("While all servers stay busy they act as one:")
    doc.step("T(n, j) == coefficient(phi(c*lam*(1 - z)), n - j)", c="1..3", n="c..5", j="c..n")
    doc.step("T(n, n) == phi(d(n))", c="1..3", n="0..4")
    doc.text(
        "Kolmogorov's forward and backward equations have the same left side. Equating them gives the rest:"
    )
    doc.step(
        "(d(n) - d(j))*T(n, j) == d(n)*T(n - 1, j) - d(j + 1)*T(n, j + 1)", c="1..3", n="1..4", j="0..n - 1"
    )
    with doc.example(
        r"""Take $c = 2$ and $K = 5$. Let $p_n$ be the share of time with $n$ present, and $W$ the wait of a
        customer who is admitted."""
    ):
        doc.define("phi(s) == (3/(3 + s))**2", "lam == 1")
        law = in_time()
        doc.let(
            c=2,
            K=5,
            p=lambda at, n: law[n, 0] + law[n, 1],
            wait=lambda at: (
                sum(x * max(0, n - 2) for (n, _), x in law.items()) / sum(3 * law[n, 1] for n in range(4))
            ),
        )
        doc.setting("in this example")
        doc.text("Each level is crossed downward as often as upward:")
        doc.step("d(n)*p(n) == share(n)/Eu", n="1..K - 1")
        queue = TWO_PHASES.replace(servers=2, capacity=4).subs({"rho": 3})
        found, shares = queue.arrival_distribution, queue.time_distribution
        doc.compare("n", "0..4", {"share(n + 1)": lambda n: found[int(n)], "p(n)": lambda n: shares[int(n)]})
        doc.text("An arrival who makes the count $n > c$ waits for $n - c$ departures:")
        doc.step("wait == 1/(1 - share(K))*Sum(share(n)*((n - c)/(c*lam)), n, c + 1, K - 1)")
        doc.show("wait", queue.mean_waiting_time, digits=10, exact=True)
