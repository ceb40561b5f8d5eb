"""The steady state that chapter 4 leaves open, and other service laws."""

import sympy as sp
from scipy.integrate import quad
from scipy.stats import poisson

from derivations.checks import agrees, require
from derivations.independent import departure_loss, simulate_losses, stationary, work_chain
from symbolic_queues import Deterministic, Discrete, Erlang, Exponential, Queue, Uniform

QUEUE = Queue(arrivals=Exponential(rate="rho"), service=Deterministic(1), capacity=3)


def emptied(at, capacity):
    """The chance that a departure leaves nobody behind, from the dense chain of what departures leave."""

    def row(left):
        chances = [at("a(j)", j=n - max(left, 1) + 1) if n >= left - 1 else 0 for n in range(capacity - 1)]
        return [*chances, 1 - sum(chances)]

    return stationary(sp.Matrix([row(left) for left in range(capacity)]))[0]


def derive(doc):
    doc.section("Beyond Bradley: the steady state with general service")
    doc.notation(loss=r"P_{\mathrm{loss}}", a="a_{#1}", emptied="d_{#1}", EB=r"\mathrm{E}\,B")
    for result in (poisson_arrivals, erlang_arrivals, on_a_lattice, other_gaps):
        with doc.aside():
            result(doc)


def poisson_arrivals(doc):
    doc.topic("Poisson arrivals: M/G/1/$N$")
    doc.text(
        r"""Let arrivals have the rate $\rho$, let a service $B$ have the transform $\psi$, and let $N = K - 1$.
        During one service $j$ customers arrive with the chance"""
    )
    doc.define("a(j) == coefficient(psi(rho*(1 - z)), j)")
    doc.text(
        r"""Count the free places at departures. They climb by at most one, so this is the chain of Theorem 2.2.1
        with gaps and services swapped. By Theorem 2.2.2, the chance $d_N$ that a departure leaves nobody behind has"""
    )
    doc.let(emptied=emptied)
    doc.step("1/emptied(N) == coefficient(1/(psi(rho*(1 - z)) - z), N - 2)", N="2..4")
    doc.text(
        r"""Also $d_1 = 1$. From one departure to the next, $\rho\,\mathrm{E}\,B$ customers arrive during the
        service, and one more if the system was empty. One of them all is served. So the loss is"""
    )
    doc.define("loss == 1 - 1/(emptied(N) + rho*EB)")
    with doc.example("For M/D/1/$N$,"):
        doc.define("psi(s) == exp(-s)", "EB == 1")
        doc.compare("N", "1..4", {"loss": lambda n: QUEUE.replace(capacity=n).loss_probability})


def erlang_arrivals(doc):
    doc.topic("Erlang arrivals")
    doc.text(
        r"""Count phases as well as customers, and the state at a departure is again Markov. With two phases
        of the rate $2$, service uniform on $(0, 2)$ and $N = 2$,"""
    )
    phased = Queue(arrivals=Erlang(shape=2, rate=2), service=Uniform(0, 2), capacity=2)
    counts = [quad(lambda t, j=j: poisson.pmf(j, 2 * t) / 2, 0, 2)[0] for j in range(50)]
    doc.let(loss=sp.Float(departure_loss(counts, 2, 2)))
    doc.show("loss", phased.loss_probability, digits=12, exact=True)


def on_a_lattice(doc):
    doc.topic("Gaps on a lattice")
    p = sp.Symbol("p", positive=True)
    gaps = {sp.Rational(1, 2): p, sp.S(2): 1 - p}
    doc.text(
        r"""If the gaps and $b$ are multiples of one step, the work is a finite chain. Let $b = 1$ and
        $N = 2$, and let a gap be $1/2$ with probability $p$ and otherwise $2$. Then"""
    )
    lattice = Queue(arrivals=Discrete(list(gaps), list(gaps.values())), service=Deterministic(1), capacity=2)
    states, matrix = work_chain(gaps, 2)
    doc.let(loss=sum(x for w, x in zip(states, stationary(matrix), strict=True) if w > 1))
    doc.show("loss", lattice.loss_probability)


def other_gaps(doc):
    doc.topic("Any other gaps")
    doc.text(
        r"""Keep $b = 1$. With one place, $\mu_{KK} = 1 + 1/U$, where $U$ is the mean number of renewals
        before $b$. If no gap exceeds $b$ and $N \ge 2$, the server never rests and the loss is
        $1 - \mathrm{E}\,u/b$. Both are exact, as here for gaps uniform on $(0, h)$."""
    )
    rows = []
    for high, size in ((2, 1), (1, 3)):
        loss = QUEUE.replace(arrivals=Uniform(0, high), capacity=size).loss_probability
        agrees(loss, simulate_losses(lambda rng, n, high=high: rng.uniform(0, high, n), size))
        rows.append([high, size, loss, loss.evaluate(8)])
    doc.table(["$h$", "$N$", "loss", "value"], rows)
    doc.checked("by simulating a million arrivals in each case")
    doc.text(
        r"""Otherwise, round every gap up or down to a multiple of $b/m$. Longer gaps never add a loss, so the
        two finite chains give proved bounds. For $h = 2$ and $N = 3$:"""
    )
    uniform = QUEUE.replace(arrivals=Uniform(0, 2))
    estimate, rows = uniform.loss_probability.evaluate(8), []
    for m in (4, 16, 64):
        lower, upper = (bound.evaluate(8) for bound in uniform.work.loss_bounds(m))
        require(lower.upper < estimate.value < upper.lower, "the bounds hold the estimate")
        rows.append([m, lower, upper])
    doc.table(["$m$", "lower bound", "upper bound"], rows)
    agrees(estimate, simulate_losses(lambda rng, n: rng.uniform(0, 2, n), 3))
    doc.checked("to hold the estimate below, which agrees with a simulation")
    doc.text("Extrapolating in $1/m$ gives @.", estimate)
