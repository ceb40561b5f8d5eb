"""The steady state that chapter 4 leaves open, and other service laws."""

import sympy as sp
from scipy.integrate import quad
from scipy.stats import poisson

from derivations.checks import agrees, close, require, same
from derivations.independent import departure_loss, simulate_losses, stationary, work_chain
from symbolic_queues import Deterministic, Discrete, Erlang, Exponential, Queue, Uniform


def derive(doc):
    rho = sp.Symbol("rho", positive=True)
    queue = Queue(arrivals=Exponential(rate=rho), service=Deterministic(1), capacity=3)

    doc.section("Beyond Bradley: the steady state with general service")
    doc.topic("Poisson arrivals")
    doc.text(
        r"""Swap the roles of gaps and services, and Theorem 2.2.2 applies again. Let $\psi$ be the transform
        of a service $B$, and $x = [z^{N-2}]\,1/(\psi(\rho(1 - z)) - z)$. Then $1/x + \rho\,\mathrm{E}\,B$
        customers arrive for each one served. For the constant service time $1$ this gives:"""
    )
    losses = {n: queue.replace(capacity=n).loss_probability.exact() for n in (1, 2, 3, 4)}
    doc.table(["$N$", "loss probability"], list(losses.items()))
    for n, loss in losses.items():
        close(float(loss.subs(rho, sp.Rational(4, 5))), departure_loss(poisson.pmf(range(60), 0.8), 1, n))
    doc.checked(r"at $\rho = 4/5$ against the dense chain of what departures leave behind.")

    doc.topic("Erlang arrivals")
    doc.text(
        r"""Count phases as well as customers, and the state at a departure is again Markov. With two phases
        of rate $2$, service uniform on $(0, 2)$ and $N = 2$, the loss is"""
    )
    phased = Queue(arrivals=Erlang(shape=2, rate=2), service=Uniform(0, 2), capacity=2)
    doc.show(r"\frac{1}{\mu_{KK}}", phased.loss_probability, digits=12, exact=True)
    counts = [quad(lambda t, j=j: poisson.pmf(j, 2 * t) / 2, 0, 2)[0] for j in range(50)]
    close(phased.loss_probability, departure_loss(counts, 2, 2))
    doc.checked("against a dense chain whose entries come from quadrature.")

    doc.topic("Gaps on a lattice")
    p = sp.Symbol("p", positive=True)
    gaps = {sp.Rational(1, 2): p, sp.S(2): 1 - p}
    doc.text(
        r"""If the gaps and $b$ are multiples of one step, the work is a finite chain. Let $b = 1$ and
        $N = 2$, and let a gap be $1/2$ with probability $p$ and otherwise $2$. Then"""
    )
    lattice = Queue(arrivals=Discrete(list(gaps), list(gaps.values())), service=Deterministic(1), capacity=2)
    doc.show(r"\frac{1}{\mu_{KK}}", lattice.loss_probability)
    states, matrix = work_chain(gaps, 2)
    same(lattice.loss_probability, sum(x for w, x in zip(states, stationary(matrix), strict=True) if w > 1))
    doc.checked("against the dense chain of the work.")

    doc.topic("Any other gaps")
    doc.text(
        r"""Keep $b = 1$. With one place, $\mu_{KK} = 1 + 1/U$, where $U$ is the mean number of renewals
        before $b$. If no gap exceeds $b$ and $N \ge 2$, the server never rests and the loss is
        $1 - \mathrm{E}\,u/b$. Both are exact, as here for gaps uniform on $(0, h)$."""
    )
    rows = []
    for high, size in ((2, 1), (1, 3)):
        loss = queue.replace(arrivals=Uniform(0, high), capacity=size).loss_probability
        agrees(loss, simulate_losses(lambda rng, n, high=high: rng.uniform(0, high, n), size))
        rows.append([high, size, loss, loss.evaluate(8)])
    doc.table(["$h$", "$N$", "loss", "value"], rows)
    doc.text(
        r"""Otherwise, round every gap up or down to a multiple of $b/m$. Longer gaps never add a loss, so the
        two finite chains give proved bounds. For $h = 2$ and $N = 3$:"""
    )
    uniform = queue.replace(arrivals=Uniform(0, 2))
    estimate, rows = uniform.loss_probability.evaluate(8), []
    for m in (4, 16, 64):
        lower, upper = (bound.evaluate(8) for bound in uniform.work.loss_bounds(m))
        require(lower.upper < estimate.value < upper.lower, "the bounds hold the estimate")
        rows.append([m, lower, upper])
    doc.table(["$m$", "lower bound", "upper bound"], rows)
    doc.text("Extrapolating in $1/m$ gives @.", estimate)
    agrees(estimate, simulate_losses(lambda rng, n: rng.uniform(0, 2, n), 3))
    doc.checked("by simulating a million arrivals in each case.")
