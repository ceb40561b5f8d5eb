"""Chapter 4: the work that arrivals find at a server with a constant service time."""

import mpmath
import sympy as sp

from derivations.checks import agrees, close, require, same
from derivations.independent import simulate_first_balk, solve, stationary, steps_to, work_chain
from symbolic_queues import Deterministic, Discrete, Exponential, Queue

GAPS = {sp.Rational(1, 3): sp.Rational(1, 2), sp.S(2): sp.Rational(1, 2)}


def derive(doc):
    queue = Queue(arrivals=Discrete(list(GAPS), list(GAPS.values())), service=Deterministic(1), capacity=2)
    work, mean_gap = queue.work, sum(u * p for u, p in GAPS.items())
    states, matrix = work_chain(GAPS, 2)
    place = {y: states.index(y) for y in sorted(states)}
    balks = {i for y, i in place.items() if y > 1}

    doc.section("A constant service time")
    doc.topic("Theorems 4.2.1 and 4.2.2: the chain of the work")
    doc.text(
        r"""When service takes the constant time $b$, the number present is no longer Markov, but the work $W$
        that an arrival finds is. The arrival is admitted if $W \le A = (K - 2)b$, and the next one finds
        $\max(0, W + b\,[W \le A] - u)$. Write $P_n(y, x) = \Pr(W_n \le x \mid W_0 = y)$. For Poisson arrivals
        of rate $\rho$, with $b = 1$ and $K = 3$, and for $x < 3/2$,"""
    )
    rho, x, u = sp.symbols("rho x u", positive=True)
    poisson = queue.replace(arrivals=Exponential(rate=rho))
    kernel = poisson.work.kernel("1/2", x).exact()
    kernel = next(case.expr for case in kernel.args if case.cond.subs(x, 1))
    doc.show(r"P_1(1/2, x)", sp.simplify(kernel))
    same(kernel, sp.integrate(rho * sp.exp(-rho * u), (u, sp.Rational(3, 2) - x, sp.oo)))
    doc.text(
        r"""Later steps follow by averaging over the step before. From here on let a gap be @ or @ with equal
        chances, and keep $b = 1$ and $K = 3$. These are the values of $P_n(0, x)$.""",
        *GAPS,
    )
    rows = []
    for n in (1, 2, 3, 4):
        rows.append([n, *(work.kernel(0, x, steps=n).exact() for x in place)])
        same(
            sp.Matrix(rows[-1][1:]),
            [sum((matrix**n)[0, i] for y, i in place.items() if y <= x) for x in place],
        )
    doc.table(["$n$", *(f"$x = {x}$" for x in place)], rows)
    doc.checked("by integrating over the gap, and against powers of the dense matrix.")

    doc.topic("Lemma 4.3.1, Theorems 4.3.1 and 4.3.2: the first balk")
    doc.text(
        r"""From the work $y$, follow the arrivals until one balks or finds the system empty. Let $M(y)$ count
        them, and let $p(y) = 1 - q(y)$ be the chance that a balk ends the run. After an empty system the
        trials repeat, a geometric number of times. So the first balk takes
        $\mathrm{E}\,N(y) = \mathrm{E}\,M(y) + \mathrm{E}\,M(0)\,q(y)/p(0)$ arrivals, and $\mathrm{E}\,u$
        times as long."""
    )
    to_balk, to_exit = steps_to(matrix, balks), steps_to(matrix, balks | {0})
    inside = sp.Matrix(*matrix.shape, lambda i, j: 0 if j in balks | {0} else matrix[i, j])
    upward = solve(sp.eye(matrix.rows) - inside, matrix[:, sorted(balks)] * sp.ones(len(balks), 1))
    rows = []
    for y, i in place.items():
        parts = (
            work.mean_arrivals_to_exit,
            work.balk_first_probability,
            work.mean_arrivals_to_first_balk,
            work.mean_time_to_first_balk,
        )
        rows.append([y, *(part(y).exact() for part in parts)])
        same(sp.Matrix(rows[-1][1:]), [to_exit[i], upward[i], to_balk[i], to_balk[i] * mean_gap])
    doc.table(["$y$", r"$\mathrm{E}\,M(y)$", "$p(y)$", r"$\mathrm{E}\,N(y)$", "mean time"], rows)
    doc.checked("against the hitting times and chances of the dense chain.")

    doc.topic("Theorem 4.3.4: the work at a balk")
    doc.text(
        r"""In the long run $\mu_{KK}$ is the mean of $\mathrm{E}\,N(Y)$, where $Y$ is the work that a
        customer who balks finds. Bradley could not find the law of $Y$. On a lattice it comes from a finite
        chain."""
    )
    law, levels = stationary(matrix), [y for y in place if y > 1]
    loss, cdf = sum(law[i] for i in balks), [work.at_balk_cdf(y).exact() for y in levels]
    chances = [high - low for low, high in zip([0, *cdf], cdf, strict=False)]
    doc.table(["$y$", r"$\Pr(Y = y)$"], list(zip(levels, chances, strict=True)))
    average = sum(
        p * work.mean_arrivals_to_first_balk(y).exact() for y, p in zip(levels, chances, strict=True)
    )
    doc.show(r"\mu_{KK}", average)
    same(sp.Matrix(chances), [law[place[y]] / loss for y in levels])
    same(average, 1 / loss)
    doc.checked("against the stationary law of the dense chain.")

    doc.topic("Theorem 4.3.3: bounds for one place")
    single = poisson.replace(capacity=1)
    lower, upper = single.work.time_between_balks_bounds
    doc.text(
        r"""For $K = 2$, $\mathrm{E}\,N(y)$ lies between $1/F(b-)$ and $1 + 1/F(b-)$ whatever the work. For
        Poisson arrivals and $b = 1$, the bounds on the mean time between balks and its true value are
        these."""
    )
    doc.table(["lower bound", "true value", "upper bound"], [[lower, single.mean_time_between_balks, upper]])
    shorter = sp.integrate(rho * sp.exp(-rho * u), (u, 0, 1))
    same(lower, 1 / (rho * shorter))
    same(upper, (1 + 1 / shorter) / rho)
    for load in (sp.Rational(1, 10), 1, 10):
        low, true, high = (m.exact().subs(rho, load) for m in (lower, single.mean_time_between_balks, upper))
        require(low < true < high, "the bounds hold the true value")
    doc.checked("by integrating the density, and by comparing the three at loads $1/10$, $1$ and $10$.")

    doc.topic("Equations (4.3.14) to (4.3.17): Wald's approximation")
    busy = poisson.replace(capacity=5).subs({rho: "4/5"})
    root = busy.work.wald_root.evaluate(12)
    doc.text(
        r"""Let $\theta_0 \ne 0$ solve $e^{\theta b}\phi(\theta) = 1$. If the work is taken to stop exactly on
        $0$ or $A$, Wald's identities give $p$, $\mathrm{E}\,M$ and $\mathrm{E}\,N$ in closed form. The
        neglected overshoot matters. For Poisson arrivals of rate $4/5$, $b = 1$ and $K = 6$, $\theta_0$ is @,
        and $\mathrm{E}\,N(y)$ is as follows.""",
        root,
    )
    theta = mpmath.findroot(lambda t: mpmath.exp(t) * 0.8 / (0.8 + t) - 1, 1)
    close(root, theta, 1e-11)
    rows = []
    for y in (0, 2, 3):
        wald = busy.work.wald_mean_arrivals_to_first_balk(y)
        close(wald, mpmath.quad(lambda t: mpmath.expm1(theta * t) / (1.25 - 1), [y, 4]))
        true = busy.work.mean_arrivals_to_first_balk(y).evaluate(4)
        agrees(true, simulate_first_balk(lambda rng, n: rng.exponential(1.25, n), 5, y))
        rows.append([y, wald.evaluate(4), true])
    doc.table(["$y$", "Wald", "true value"], rows)
    doc.checked("against mpmath for the root and the approximation, and by simulation for the true value.")
