"""Section 2.2: Lemmas 2.2.1 to 2.2.3, Corollary 2.2.1, and Theorems 2.2.1 and 2.2.2."""

from derivations.arrival_chain import ANY_CHAIN, QUEUE
from symbolic_queues import Erlang, Exponential, General, Queue, recurrence_times, triangular_system

GENERAL = Queue(arrivals=General(), service=Exponential(rate="lambda"), capacity=3)
TWO_PHASES = Queue(arrivals=Erlang(shape=2, rate="rho"), service=Exponential(rate=1), capacity=3)


def derive(doc):
    doc.section("One exponential server (section 2.2)")
    doc.let(**QUEUE, c=1)
    doc.notation(p="p_{#1,#2}")
    for result in (lemma_2_2_1, lemma_2_2_2, theorem_2_2_1, lemma_2_2_3, corollary_2_2_1, theorem_2_2_2):
        result(doc)


def two_phases(doc, again=True):
    doc.define("phi(s) == (rho/(rho + s))**2", "lam == 1", again=again)


def lemma_2_2_1(doc):
    doc.topic("Lemma 2.2.1: only the exponential law has no memory")
    doc.text(
        r"""Let $R(x)$ be the chance that a continuous, non-negative time exceeds $x$. Having lasted for $x$
        says nothing about what remains, $R(x + y)/R(x) = R(y)$, exactly when $R$ is an exponential."""
    )
    doc.derivation(
        r"""Suppose that there is no memory. Integrating over $y$ shows that $R$ has a derivative, and at
        $y = 0$ that gives $R' = -\beta R$ with $\beta = -R'(0)$. For any $R$,"""
    )
    doc.step("diff(exp(beta*x)*R(x), x) == exp(beta*x)*(beta*R(x) + diff(R(x), x))")
    doc.text(r"Here the right side is $0$, and $R(0) = 1$, so the only candidate is")
    with doc.aside():
        doc.define("R(x) == exp(-beta*x)", number="2.2.2")
        doc.text("It does have the property:")
        doc.step("R(x + y)/R(x) == exp(-beta*(x + y))/exp(-beta*x) == R(y)", "2.2.1")


def lemma_2_2_2(doc):
    doc.topic("Lemma 2.2.2: the number present is not Markov")
    doc.text(
        "For general gaps, the number present now does not hold all that the past says about the future."
    )
    doc.derivation(
        r"""One counterexample is enough. Let a gap be two exponential phases of rate $\rho$. It exceeds $x$
        with the chance"""
    )
    with doc.aside():
        doc.define("R(x) == Integral(rho**2*u*exp(-rho*u), u, x, oo)")
        doc.text(
            r"""An empty system stays empty for a further time $t$ if nobody comes. If the last arrival was a
            time $a$ ago, the chance of that is"""
        )
        doc.step("R(a + t)/R(a) == (1 + rho*t/(1 + rho*a))*exp(-rho*t)")
        doc.text("The past reveals $a$ and the present does not, yet the chance depends on it:")
        doc.step("diff(R(a + t)/R(a), a) == -rho**2*t*exp(-rho*t)/(1 + rho*a)**2 < 0")


def theorem_2_2_1(doc):
    doc.topic("Theorem 2.2.1: the chain that arrivals see")
    doc.text(
        r"""Count those present at each arrival, the newcomer included. These counts are a homogeneous Markov
        chain on $1, \dots, K$, which is irreducible and aperiodic. Put"""
    )
    doc.define("alpha(j) == mean(exp(-lam*u)*(lam*u)**j/factorial(j))", number="2.2.6")
    doc.define("tail(j) == 1 - Sum(alpha(i), i, 0, j)", number="2.2.7")
    doc.text("With the states running from $K$ down to $1$, the transition matrix is")
    doc.matrix(
        "Pmatrix",
        """alpha(0); alpha(1); alpha(2); ...; alpha(K - 3); alpha(K - 2); tail(K - 2)
           alpha(0); alpha(1); alpha(2); ...; alpha(K - 3); alpha(K - 2); tail(K - 2)
           0;        alpha(0); alpha(1); ...; alpha(K - 4); alpha(K - 3); tail(K - 3)
           ...
           0;        0;        0;        ...; alpha(0);     alpha(1);     tail(1)
           0;        0;        0;        ...; 0;            alpha(0);     tail(0)""",
        K="6..7",
    )
    doc.derivation(
        r"""By Lemma 2.2.1 the service in hand starts afresh at each arrival, and the next gap is independent
        of the past, so the next count depends on the present one alone. Write $P_{n,j}$ for the chance of a
        step from $n$ to $j$. Whoever makes the count $K$ leaves at once, so"""
    )
    doc.step("P(K, j) == P(K - 1, j)", "2.2.9", K="2..5", j="1..K")
    doc.text(
        r"""From $n < K$, a step to $j \ge 2$ keeps the server busy throughout, so the services that end are
        the events of a Poisson process, and there must be $n + 1 - j$ of them:"""
    )
    doc.step(
        "P(n, j) == mean(exp(-lam*u)*(lam*u)**(n + 1 - j)/factorial(n + 1 - j)) == alpha(n + 1 - j)",
        "2.2.10",
        K="2..5",
        n="1..K - 1",
        j="2..n + 1",
    )
    doc.text("A step to $1$ needs all $n$ services to fit in the gap, and their sum has an Erlang law:")
    doc.step(
        """P(n, 1) == mean(Integral(lam**n*x**(n - 1)*exp(-lam*x)/factorial(n - 1), x, 0, u))
        == mean(1 - Sum(exp(-lam*u)*(lam*u)**i/factorial(i), i, 0, n - 1)) == tail(n - 1)""",
        "2.2.11",
        K="2..4",
        n="1..K - 1",
    )
    doc.text(
        r"""No entry depends on the time. As $\alpha_0$ and every $k_j$ are positive, all states communicate,
        and the state $K$ can follow itself."""
    )
    with doc.example("Our running example has gaps of two exponential phases:"):
        two_phases(doc, again=False)
        doc.show("alpha(j)", TWO_PHASES.alpha("j"), j="0..5")
        doc.show("Pmatrix", TWO_PHASES.bradley_transition_matrix, K="4")


def lemma_2_2_3(doc):
    doc.topic("Lemma 2.2.3: a triangular system")
    doc.text(
        r"""Take any chain that climbs by at most one state, and whose two top states move alike. With
        positive entries $p_{n,k}$, and the states again from $K$ down, its matrix is"""
    )
    doc.let(**ANY_CHAIN)
    doc.matrix(
        "Pmatrix",
        """p(K - 1, 1); p(K - 1, 2); ...; p(K - 1, K - 2); p(K - 1, K - 1); p(K - 1, K)
           p(K - 1, 1); p(K - 1, 2); ...; p(K - 1, K - 2); p(K - 1, K - 1); p(K - 1, K)
           0;           p(K - 2, 1); ...; p(K - 2, K - 3); p(K - 2, K - 2); p(K - 2, K - 1)
           ...
           0;           0;           ...; p(2, 1);         p(2, 2);         p(2, 3)
           0;           0;           ...; 0;               p(1, 1);         p(1, 2)""",
        "2.2.12",
        K="5..8",
    )
    doc.text("Take $1$ from its diagonal, drop the first row and the last column, and transpose:")
    doc.matrix(
        "Bmatrix",
        """p(K - 1, 1);     0;               0;               ...; 0;           0
           p(K - 1, 2) - 1; p(K - 2, 1);     0;               ...; 0;           0
           p(K - 1, 3);     p(K - 2, 2) - 1; p(K - 3, 1);     ...; 0;           0
           ...
           p(K - 1, K - 2); p(K - 2, K - 3); p(K - 3, K - 4); ...; p(2, 1);     0
           p(K - 1, K - 1); p(K - 2, K - 2); p(K - 3, K - 3); ...; p(2, 2) - 1; p(1, 1)""",
        K="7..8",
    )
    doc.text(
        r"""Let $(\ell_K, \dots, \ell_2)\,B = (1, \dots, 1)$ and $\ell_1 = 0$. Then the stationary law $\theta$
        has"""
    )
    doc.step("1/share(K) == ell(K) - ell(K - 1)", K="2..4")
    doc.derivation(r"Column by column, the equations for $\ell$ read")
    doc.step("Sum(P(n, j)*ell(j), j, 1, K) - ell(n) == 1", K="2..4", n="1..K - 1")
    doc.text("The state $K$ moves as $K - 1$ does, so for it")
    doc.step("Sum(P(K, j)*ell(j), j, 1, K) - ell(K) == 1 - (ell(K) - ell(K - 1))", K="2..4")
    doc.text(r"Multiply the balance equation of each state $j$ by $\ell_j$, add, and exchange the sums:")
    doc.step(
        """0 == Sum((Sum(share(n)*P(n, j), n, 1, K) - share(j))*ell(j), j, 1, K)
        == Sum(share(n)*(Sum(P(n, j)*ell(j), j, 1, K) - ell(n)), n, 1, K)
        == 1 - share(K)*(ell(K) - ell(K - 1))""",
        K="2..4",
    )
    with doc.example("For the running example with $K = 4$,"):
        doc.let(**QUEUE)
        two_phases(doc)
        matrix, solution = triangular_system(TWO_PHASES.transition_matrix)
        doc.show("Bmatrix", matrix, K="4")
        doc.compare("n", "2..4", {"ell(n)": lambda n: solution[int(4 - n)]})


def corollary_2_2_1(doc):
    doc.topic("Corollary 2.2.1: a recurrence for every capacity")
    doc.text(
        r"For such a chain, the mean recurrence time of the top state follows from those of smaller chains:"
    )
    doc.step(
        "mu(K) == 1/p(K - 1, 1)*(1 + Sum(p(K - 1, K - k + 2)*Sum(mu(j), j, k, K - 1), k, 2, K - 1))",
        "2.2.19",
        K="2..5",
    )
    doc.derivation(
        r"""$B$ is triangular, so $\ell_n$ is the same for all $K \ge n$. A mean recurrence time is the
        reciprocal of a stationary probability. So Lemma 2.2.3 gives $\mu_{jj} = \ell_j - \ell_{j-1}$, and"""
    )
    doc.step("ell(n) - ell(k - 1) == Sum(mu(j), j, k, n)", n="2..4", k="2..n")
    doc.text("Now take the first column of $B$, and use that a row of $P$ adds up to $1$:")
    doc.step(
        """1 == Sum(P(K - 1, j)*(ell(j) - ell(K - 1)), j, 1, K)
        == p(K - 1, 1)*(ell(K) - ell(K - 1)) - Sum(p(K - 1, K - k + 2)*(ell(K - 1) - ell(k - 1)), k, 2, K - 1)
        == p(K - 1, 1)*mu(K) - Sum(p(K - 1, K - k + 2)*Sum(mu(j), j, k, K - 1), k, 2, K - 1)""",
        K="2..4",
    )
    doc.let(**QUEUE)
    with doc.example("One pass over the matrix of the running example gives all of these."):
        two_phases(doc)
        times = recurrence_times(TWO_PHASES.transition_matrix)
        doc.compare("K", "2..4", {"mu(K)": lambda size: times[int(size - 2)]})


def theorem_2_2_2(doc):
    doc.topic("Theorem 2.2.2: one series for every capacity")
    doc.text("For one exponential server and any law of the gaps,")
    doc.step("mu(K) == coefficient(1/(phi(lam*(1 - z)) - z), K - 2)", "2.2.29", K="2..5")
    doc.derivation(r"The $\alpha_j$ have a generating function, for the sum may go under the integral:")
    doc.step(
        """mean(exp(-lam*u)*Sum((lam*u*z)**j/factorial(j), j, 0, oo)) == mean(exp(-lam*(1 - z)*u))
        == phi(lam*(1 - z))""",
        "2.2.32",
    )
    doc.step("alpha(j) == coefficient(phi(lam*(1 - z)), j) == (-lam)**j/factorial(j)*dphi(j, lam)", j="0..5")
    doc.text("For the matrix of Theorem 2.2.1, $B$ has constant diagonals:")
    doc.matrix(
        "Bmatrix",
        """alpha(0);     0;            0;            ...; 0;            0
           alpha(1) - 1; alpha(0);     0;            ...; 0;            0
           alpha(2);     alpha(1) - 1; alpha(0);     ...; 0;            0
           ...
           alpha(K - 2); alpha(K - 3); alpha(K - 4); ...; alpha(1) - 1; alpha(0)""",
        K="6..7",
    )
    doc.text("So each equation of Lemma 2.2.3 is a coefficient of a product of two series:")
    doc.step(
        """1 == Sum(alpha(j)*ell(n + 1 - j), j, 0, n - 1) - ell(n)
        == coefficient((phi(lam*(1 - z)) - z)*Sum(ell(j + 2)*z**j, j, 0, n - 1), n - 1)""",
        n="1..4",
    )
    doc.text(
        "That product is therefore $1/(1 - z)$. Divide, which is Theorem 2.4.1, and take the difference:"
    )
    doc.step("ell(K) == coefficient(1/((1 - z)*(phi(lam*(1 - z)) - z)), K - 2)", K="2..4")
    doc.step(
        "mu(K) == ell(K) - ell(K - 1) == coefficient((1 - z)/((1 - z)*(phi(lam*(1 - z)) - z)), K - 2)",
        "2.2.31",
        K="2..4",
    )
    with doc.example("With the law of the gaps left free,"):
        doc.compare(
            "K",
            "2..4",
            {"mu(K)": lambda size: GENERAL.replace(capacity=size - 1).mean_arrivals_between_balks},
        )
        doc.text("and for the running example the loss probability at $K = 4$ is")
        two_phases(doc)
        doc.show("1/mu(4)", TWO_PHASES.loss_probability)
