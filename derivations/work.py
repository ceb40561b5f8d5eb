"""Chapter 4: the work that arrivals find at a server with a constant service time."""

import sympy as sp

from derivations import lattice
from derivations.wald import wald
from symbolic_queues import Deterministic, Discrete, Queue

GAPS = {gap: sp.Rational(n, 10) for gap, n in ((1, 4), (2, 2), (3, 1), (5, 2), (7, 1))}
QUEUE = Queue(arrivals=Discrete(list(GAPS), list(GAPS.values())), service=Deterministic(3), capacity=2)
EVERYWHERE = {"K": "2..4", "y": "0..(K - 1)*b"}


def derive(doc):
    doc.section("A constant service time (chapter 4)")
    doc.notation(**lattice.NOTATION)
    doc.let(**lattice.meanings(lambda at: GAPS), b=3)
    doc.setting("on the test lattice")
    doc.text(
        r"""Now one server takes the constant time $b$. The number present at arrivals is no longer Markov, but
        the work that they find is. SymPy cannot integrate against an unspecified $F$ over part of its range,
        so those steps are checked in exact fractions on a \emph{test lattice}: $b = 3$, whole amounts of work,
        and gaps of @, @, @, @ and @ with the chances @, @, @, @ and @. A gap can equal $b$, and the
        work can overshoot both $0$ and the level at which arrivals balk.""",
        *GAPS,
        *GAPS.values(),
    )
    doc.text(
        r"""\smallskip\par\noindent Write $F_-(t)$ for the chance that a gap is less than $t$. An arrival who finds
        the work $y$ is admitted if $y \le A$, and in either case leaves $y' + b$ behind, where"""
    )
    doc.define("A == (K - 2)*b", "prime(y) == (y if y <= A else y - b)")
    for result in (
        theorem_4_2_1,
        theorem_4_2_2,
        lemma_4_3_1,
        lemma_4_3_2,
        theorem_4_3_1,
        wald,
        lemma_4_3_3,
        lemma_4_3_4,
        theorem_4_3_2,
        theorem_4_3_3,
        theorem_4_3_4,
    ):
        result(doc)


def theorem_4_2_1(doc):
    doc.topic("Theorem 4.2.1: the chain of the work")
    doc.text(
        r"""The work $W_n$ that the $n$th arrival finds is a homogeneous Markov process on $[0, (K - 1)b]$. Write
        $P_n(y, x)$ for the chance that $W_n \le x$, given $W_0 = y$. Then"""
    )
    sizes = {"K": "2..3", "y": "0..(K - 1)*b", "x": "0..(K - 1)*b"}
    doc.step("law(1, y, x) == (1 - below(y + b - x) if y <= A else 1 - below(y - x))", "4.2.3", **sizes)
    doc.derivation(
        "The server works off one unit in each unit of time. After the work $y$ and the gap $u$ comes"
    )
    doc.define("w(y, u) == Max(0, y + b*holds(y <= A) - u)", number="4.2.1")
    doc.text(r"The gap is independent of the past, which makes the process Markov. For $x \ge 0$,")
    doc.step(
        """law(1, y, x) == Stieltjes(holds(w(y, u) <= x), u, F(u))
        == Stieltjes(holds(u >= prime(y) + b - x), u, F(u)) == 1 - below(prime(y) + b - x)""",
        "4.2.4",
        **sizes,
    )
    with doc.example("On the test lattice, with $K = 3$:"):
        doc.let(K=3)
        columns = {f"law(1, y, {x})": lambda y, x=x: QUEUE.work.kernel(y, x) for x in range(6)}
        doc.compare("y", "0, 3, 4", columns)


def theorem_4_2_2(doc):
    doc.topic("Theorem 4.2.2: many steps")
    doc.text(
        r"Each law follows from the one before it. With $u$ as the variable of both of Bradley's integrals,"
    )
    sizes = {"K": "2..3", "n": "1..2", "z": "0, b, (K - 1)*b", "x": "0..(K - 1)*b"}
    doc.notation(R="R_{#1}(#2, #3)")
    doc.define("R(n, z, x) == law(n, z, A)*(below(A + b - x) - below(A - x))")
    doc.step(
        """law(n + 1, z, x) == Stieltjes(holds(x + u >= A)*law(n, z, x + u)
        + holds(x + u < A + b)*law(n, z, x + u - b), u, F(u)) - R(n, z, x)""",
        "4.2.7",
        **sizes,
    )
    doc.derivation("By the Markov property,")
    doc.step("law(n + 1, z, x) == Stieltjes(law(1, y, x), y, law(n, z, y))", "4.2.8", **sizes)
    doc.text(
        r"""Integrate over $y$ first. Given the gap, the next work is at most $x$ if the arrival is admitted and
        $W_n \le x + u - b$, or if it balks and $W_n \le x + u$:"""
    )
    doc.step(
        """law(n + 1, z, x) == Stieltjes(law(n, z, Min(A, x + u - b)) + law(n, z, Max(A, x + u))
        - law(n, z, A), u, F(u))""",
        **sizes,
    )
    doc.text(r"Collecting the gaps for which an argument sticks at $A$ gives the term $R_n$.")
    with doc.example("On the test lattice, with $K = 3$, from an empty system:"):
        doc.let(K=3)
        columns = {f"law(n, 0, {x})": lambda n, x=x: QUEUE.work.kernel(0, x, steps=n) for x in range(5)}
        doc.compare("n", "1..4", columns)


def lemma_4_3_1(doc):
    doc.topic("Lemma 4.3.1: how often the system empties before a balk")
    doc.text(
        r"""From the work $y$, follow the arrivals until one balks or finds the system empty. Call that a run, and
        let $M(y)$ be its length. During it the work is $y'$ plus the random walk with the steps $b - u$. Let
        $p(y)$ be the chance that a balk ends the run, and $q(y)$ that an empty system does. Let $J$ arrivals
        find the system empty before the first balk. Then"""
    )
    doc.step("J(y, j) == (p(y) if j == 0 else q(y)*q(0)**(j - 1)*p(0))", **EVERYWHERE, j="0..3")
    doc.derivation("The first run ends in one of two ways:")
    doc.step("J(y, 0) == p(y) == 1 - q(y)", **EVERYWHERE)
    doc.text("If it ends in an empty system, the process starts afresh from $0$ with one visit counted:")
    doc.step("J(y, j) == q(y)*J(0, j - 1)", **EVERYWHERE, j="1..3")
    doc.text("Induction on $j$ does the rest.")


def lemma_4_3_2(doc):
    doc.topic("Lemma 4.3.2: the first balk, given those visits")
    doc.text(
        r"""Let $N(y)$ count the arrivals up to the first balk. Let $m^+(y)$ be the mean of $M(y)$ given that a
        balk ends the run, and $m^-(y)$ given that an empty system does. Then"""
    )
    sizes = {"K": "3..4", "y": "0..(K - 1)*b"}
    doc.step("given(y, j) == (up(y) if j == 0 else down(y) + (j - 1)*down(0) + up(0))", **sizes, j="0..3")
    doc.derivation(
        r"""$J = 0$ is the event that the first run ends in a balk. Otherwise the first run ends in an empty
        system, and is independent of all that follows it:"""
    )
    doc.step("given(y, j) == down(y) + given(0, j - 1)", **sizes, j="1..3")
    doc.text("Induction on $j$ does the rest. Without the condition, the length of a run has the mean")
    doc.step("EM(y) == p(y)*up(y) + q(y)*down(y)", **sizes)


def theorem_4_3_1(doc):
    doc.topic("Theorem 4.3.1: the arrivals up to the first balk")
    doc.text("The mean number of arrivals from the work $y$ to the first balk needs only single runs:")
    doc.step("EN(y) == EM(y) + EM(0)*(q(y)/p(0))", **EVERYWHERE)
    doc.text("With one place, $K = 2$, every run has the length $1$, and this becomes")
    doc.step("EN(y) == 1 + (1 - below(b + prime(y)))/below(b)", K="2", y="0..b")
    doc.derivation(r"Average Lemma 4.3.2 over the law of Lemma 4.3.1. As $q(0) < 1$ the series converges:")
    with doc.aside():
        doc.setting("")
        doc.let(
            **dict.fromkeys(("q", "up", "down")),
            p=lambda at, y: at("1 - q(y)", y=y),
            EM=lambda at, y: at("p(y)*up(y) + q(y)*down(y)", y=y),
        )
        doc.step(
            """p(y)*up(y) + Sum(q(y)*q(0)**(j - 1)*p(0)*(down(y) + (j - 1)*down(0) + up(0)), j, 1, oo)
            == p(y)*up(y) + q(y)*(down(y) + q(0)/p(0)*down(0) + up(0)) == EM(y) + EM(0)*(q(y)/p(0))"""
        )
    doc.text("For $K = 2$ the next arrival balks exactly when it finds any work, so")
    doc.step("p(y) == below(b + prime(y))", "4.3.11", K="2", y="0..b")
    with doc.example("On the test lattice, with $K = 3$:"):
        doc.let(K=3)
        work = QUEUE.work
        columns = {
            "EM(y)": work.mean_arrivals_to_exit,
            "p(y)": work.balk_first_probability,
            "q(y)": work.empty_first_probability,
            "EN(y)": work.mean_arrivals_to_first_balk,
        }
        doc.compare("y", "0..4", columns)


def lemma_4_3_3(doc):
    doc.topic("Lemma 4.3.3: the work at the balks is Markov")
    sizes = {"K": "2..3", "y": "A + 1..A + b", "x": "A..A + b"}
    doc.text(
        r"""Let the $j$th customer who balks find the work $Y_j$. These form a homogeneous Markov process on
        $(A, A + b]$. So if $H_n(y, x)$ is the chance that $Y_{j+n} \le x$, given $Y_j = y$, then"""
    )
    doc.step("H(2, y, x) == Stieltjes(H(1, t, x), t, H(1, y, t))", **sizes)
    doc.derivation(
        r"""A balk is a stopping time of the work, which therefore starts afresh from $Y_j$. The first step gives
        an equation for the kernel, in which $j$ does not occur. For any work $y$,"""
    )
    doc.step(
        "H(1, y, x) == Stieltjes(holds(A < t <= x) + holds(t <= A)*H(1, t, x), t, law(1, y, t))",
        **sizes | {"y": "0..A + b"},
    )
    doc.text("An arrival who balks finds more than $A$, and the work never exceeds $A + b$:")
    doc.step("H(1, y, A + b) - H(1, y, A) == 1", K="2..3", y="0..A + b")


def lemma_4_3_4(doc):
    doc.topic("Lemma 4.3.4: the stretch after a balk")
    doc.text(
        r"""Given $Y_j = y$, the number $M_{j+1}$ of arrivals up to the next balk has the law of $N(y)$, and the
        time $V_{j+1}$ has that of the time to the first balk from $y$. So from any starting
        work $z$, which we write as a subscript,"""
    )
    sizes = {"K": "2..4", "z": "0..A + b"}
    doc.step("least(EN(y), y, A, A + b) <= second(z) <= most(EN(y), y, A, A + b)", **sizes)
    doc.text("and the same holds for each later $M_j$.")
    doc.derivation("The fresh start of Lemma 4.3.3 gives both laws. Then average over the work at the balk:")
    doc.step("second(z) == Stieltjes(EN(y), y, H(1, z, y))", **sizes)
    doc.text(
        r"""An average lies between the extremes. Since the law of $Y_j$ changes with $j$, the stretches need not
        have one law, as they do for exponential service."""
    )


def theorem_4_3_2(doc):
    doc.topic("Theorem 4.3.2: from arrivals to time")
    sizes = {"K": "2..3", "y": "0..A + b"}
    doc.text(r"The mean time from the work $y$ to the first balk is")
    doc.step("time(y) == EN(y)*Eu", **sizes)
    doc.text(r"By Lemma 4.3.4, $\mathrm{E}\,V_j = \mathrm{E}\,M_j\,\mathrm{E}\,u$ follows for every $j$.")
    doc.derivation(r"By the first step the two sides solve one equation, up to the factor $\mathrm{E}\,u$:")
    doc.step("EN(y) == 1 + Stieltjes(holds(w(y, u) <= A)*EN(w(y, u)), u, F(u))", **sizes)
    doc.step("time(y) == Eu + Stieltjes(holds(w(y, u) <= A)*time(w(y, u)), u, F(u))", **sizes)
    with doc.example("On the test lattice, with $K = 3$:"):
        doc.let(K=3)
        doc.show("time(0)", QUEUE.work.mean_time_to_first_balk(0))


def theorem_4_3_3(doc):
    doc.topic("Theorem 4.3.3: bounds on the time between balks")
    doc.text(r"With one place, $K = 2$, the mean time between balks has bounds that hold from any start:")
    doc.step("Eu/below(b) <= second(z)*Eu <= Eu*(1 + 1/below(b))", K="2", z="0..b")
    doc.derivation(r"After a balk $y' = y - b$, and $0 \le F_-(y) \le F_-(b)$. So by Theorem 4.3.1,")
    doc.step("1/below(b) <= 1 + (1 - below(y))/below(b) == EN(y) <= 1 + 1/below(b)", K="2", y="1..b")
    doc.text(
        r"""Lemma 4.3.4 and Theorem 4.3.2 finish the proof. For $K \ge 3$ Bradley offers $\mathrm{E}\,u$ times
        (4.3.17) at the least $y'$, which is $A - b$, as an approximate upper bound. At load $1$ that is"""
    )
    with doc.aside():
        doc.setting("")
        doc.let(b=None, Eu=None)
        doc.notation(Vu=r"\operatorname{Var} u")
        doc.step("Eu*((A - (A - b))*(A + (A - b))/Vu) == Eu*((2*K - 5)*b**2/Vu)")
    doc.text("It is no bound, as the section of corrections shows.")
    with doc.example("On the test lattice, with $K = 2$, the bounds and the long-run mean are these."):
        single = QUEUE.replace(capacity=1)
        lower, upper = single.work.time_between_balks_bounds
        columns = {
            "Eu/below(b)": lower,
            "mu(K)*Eu": single.mean_time_between_balks,
            "(1 + 1/below(b))*Eu": upper,
        }
        doc.compare("K", "2", {heading: lambda _, x=x: x for heading, x in columns.items()})


def theorem_4_3_4(doc):
    doc.topic("Theorem 4.3.4: the steady state")
    doc.text("Let $F_Y$ be a stationary law of the work at a balk:")
    doc.step("FY(x) == Stieltjes(H(1, y, x), y, FY(y))", "4.3.19", K="2..4", x="A..A + b")
    doc.text(
        "If $Y_1$ has it, then the later $M_j$ have one law, and so have the $V_j$. The mean of $M_j$ is"
    )
    doc.step("mu(K) == Stieltjes(EN(y), y, FY(y))", K="2..4")
    doc.derivation("Every $Y_j$ then has the law $F_Y$, so Lemma 4.3.4 gives each stretch the same mean:")
    doc.step(
        """Stieltjes(second(z), z, FY(z)) == Stieltjes(Stieltjes(EN(y), y, H(1, z, y)), z, FY(z))
        == Stieltjes(EN(y), y, FY(y))""",
        K="2..4",
    )
    with doc.example(
        r"Bradley could not find $F_Y$. On the test lattice, with $K = 3$, it comes from a finite chain."
    ):
        doc.let(K=3)
        doc.compare("y", "3..5", {"FY(y)": QUEUE.work.at_balk_cdf})
        doc.show("mu(3)", QUEUE.mean_arrivals_between_balks)
