"""Theorems 2.3.1, 2.3.2, 3.3.1 and 3.3.2, and the whole law of the time between balks."""

import sympy as sp

from derivations.checks import same
from derivations.independent import erlang_chain, solve, steps_to
from symbolic_queues import Exponential, Queue


def first_return(matrix):
    """Sum the weights of all paths from the top state back to it."""
    avoiding = matrix[:, :-1].row_join(sp.zeros(matrix.rows, 1))
    return solve(sp.eye(matrix.rows) - avoiding, matrix[:, -1])[-1]


def derive(doc):
    rho, s = sp.symbols("rho s", positive=True)
    queue = Queue(arrivals=Exponential(rate=rho), service=Exponential(rate=1), capacity=2)

    doc.section("The time between balks")
    doc.topic("Theorems 2.3.1, 2.3.2, 3.3.1 and 3.3.2: the means")
    doc.text(
        r"""Each balk finds the chain in state $K$ and starts it afresh. So the numbers of arrivals $M$
        between balks are independent, with the common mean $\mu_{KK}$, and by Wald's identity the time $V$
        between balks has the mean $\mu_{KK}\,\mathrm{E}\,u$. Only the first stretch, $M_1$ and $V_1$, depends
        on the start. Take Poisson arrivals of rate $\rho$, $\lambda = 1$ and $N = 2$, and start in state
        $1$."""
    )
    columns = []
    for servers in (1, sp.oo):
        each = queue.replace(servers=servers)
        steps = steps_to(erlang_chain(1, rho, 2, servers), {2})
        means = [
            each.mean_arrivals_between_balks,
            each.mean_time_between_balks,
            each.mean_arrivals_to_first_balk(1),
            each.mean_time_to_first_balk(1),
        ]
        for mean, other in zip(means, (steps[2], steps[2] / rho, steps[0], steps[0] / rho), strict=True):
            same(mean, other)
        columns.append(means)
    names = sp.symbols("M V M_1 V_1")
    doc.table(["mean of", "one server", "unlimited servers"], list(zip(names, *columns, strict=True)))
    doc.checked("against the mean hitting times of the dense chains.")

    doc.topic("Beyond Bradley: the whole law")
    example = queue.subs({rho: "4/5"})
    doc.text(
        r"""Weighting each step of the chain by $s$, or by $e^{-su}$, turns the recurrence for the mean into
        one for a transform. With one server and $\rho$ equal to @,""",
        example.arrivals.rate,
    )
    rate = example.arrivals.rate
    count, time = (
        first_return(s * erlang_chain(1, rate, 2)),
        first_return(erlang_chain(1, rate, 2, damping=s)),
    )
    for left, derived, other in (
        (r"\mathrm{E}\,s^M", example.arrivals_between_balks_generating_function(s), count),
        (r"\mathrm{E}\,e^{-sV}", example.time_between_balks_transform(s), time),
        (
            r"\operatorname{Var} M",
            example.variance_of_arrivals_between_balks,
            (s * sp.log(count).diff(s)).diff(s).subs(s, 1),
        ),
        (r"\operatorname{Var} V", example.variance_of_time_between_balks, sp.log(time).diff(s, 2).subs(s, 0)),
    ):
        doc.show(left, derived)
        same(derived, other)
    doc.checked("by summing over the paths of the dense chain, and differentiating with SymPy.")
