"""Theorems 2.2.1 and 2.2.2, Lemma 2.2.3 and Corollary 2.2.1: one exponential server."""

import sympy as sp

from derivations.checks import same
from derivations.independent import erlang_chain, stationary, steps_to
from symbolic_queues import (
    Erlang,
    Exponential,
    General,
    Queue,
    balk_series,
    recurrence_times,
    triangular_system,
)


def derive(doc):
    rho, z = sp.symbols("rho z", positive=True)
    general = Queue(arrivals=General(notation="alpha"), service=Exponential(rate="lambda"), capacity=3)
    queue = Queue(arrivals=Erlang(shape=2, rate=rho), service=Exponential(rate=1), capacity=3)
    dense = erlang_chain(2, rho, 3)

    doc.section("One exponential server")
    doc.topic("Theorem 2.2.1: the chain")
    doc.text(
        r"""Look at the queue only when someone arrives, and count that person too. Service has no memory, so
        these counts form a Markov chain on $1, \dots, K$. A busy server finishes $j$ customers in one gap
        with probability $\alpha_j = [z^j]\,\phi(\lambda(1 - z))$. For $K = 4$, with the states running from
        $K$ down to $1$ as Bradley has them,"""
    )
    doc.show("P", general.bradley_transition_matrix)
    doc.text(
        r"""Our running example has $\lambda = 1$ and gaps of two exponential phases, each of rate $\rho$.
        With the states in rising order, its matrix is"""
    )
    doc.show("P", queue.transition_matrix)
    same(queue.transition_matrix, dense)
    alphas = {sp.Symbol(f"alpha_{j}", positive=True): queue.alpha(j).exact() for j in range(3)}
    same(general.bradley_transition_matrix.exact().subs(alphas), dense[::-1, ::-1])
    doc.checked("against the square of the resolvent of the death process that runs between arrivals.")

    doc.topic("Lemma 2.2.3: a triangular system")
    doc.text(
        r"""The chain climbs by at most one state, so its balance equations are triangular. If the row vector
        $(\ell_K, \dots, \ell_2)$ times $B$ is all ones, then $\mu_{KK} = \ell_K - \ell_{K-1}$. In the
        example,"""
    )
    matrix, solution = (part.exact() for part in triangular_system(queue.transition_matrix))
    doc.show("B", matrix)
    doc.table(["$n$", r"$\ell_n$"], [[4 - i, value] for i, value in enumerate(solution)])
    same(solution.T * matrix, sp.ones(1, 3))
    same(solution[0] - solution[1], 1 / stationary(dense)[-1])
    doc.checked("by multiplying out, and against a dense solution for the stationary law.")

    doc.topic("Corollary 2.2.1: every capacity in one pass")
    doc.text(
        r"""The mean number of arrivals that the chain needs to climb from $n - 1$ to $n$ does not depend on
        the states above, and it equals $\mu_{nn}$. Each follows from those before it. For any law of the
        gaps,"""
    )
    times = [general.replace(capacity=n).mean_arrivals_between_balks_by("corollary_2_2_1") for n in (1, 2, 3)]
    doc.table(["$K$", r"$\mu_{KK}$"], [[k, time] for k, time in enumerate(times, 2)])
    climbs = [steps_to(dense, {n})[n - 1] for n in (1, 2, 3)]
    same(recurrence_times(queue.transition_matrix), climbs)
    same(sp.Matrix([time.exact() for time in times]).subs(alphas), climbs)
    doc.checked("for the example against the mean hitting times of the dense chain.")

    doc.topic("Theorem 2.2.2: a generating function")
    doc.text(
        r"""That recurrence is a convolution, so one series holds every capacity:
        $\mu_{KK} = [z^{K-2}]\,G(z)$, where $G(z) = 1/(\phi(\lambda(1 - z)) - z)$. In the example,"""
    )
    function = 1 / (queue.arrivals.transform(1 - z) - z)
    doc.show("G(z)", function)
    doc.text("and the loss probability at $K = 4$ is")
    doc.show(r"\frac{1}{\mu_{44}}", queue.loss_probability)
    same(
        balk_series(queue.arrivals, 1, 3),
        [function.exact().diff(z, n).subs(z, 0) / sp.factorial(n) for n in range(3)],
    )
    same(queue.mean_arrivals_between_balks_by("theorem_2_2_2"), climbs[-1])
    same(queue.loss_probability, stationary(dense)[-1])
    doc.checked("by differentiating $G$ with SymPy, and against the dense chain.")
