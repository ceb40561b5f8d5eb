"""The worked derivation for a constant service time (chapter 4)."""

from symbolic_queues.latex.steps import LARGE, SHOWN, Steps
from symbolic_queues.laws import discretise
from symbolic_queues.measures import view
from symbolic_queues.queues import Queue
from symbolic_queues.queues.workings import work_matrix

_FINEST_SHOWN = 300
"""Steps in a service. No finer lattice is solved exactly."""


def constant_service(steps: Steps, queue: Queue) -> None:
    service = view(queue.service).constant
    steps.letter("b", service)
    steps.section(
        "The chain of the work",
        r"Service takes the constant time $b$, and at most $N$ customers are present. "
        r"An arrival is admitted if the work "
        r"$W$ that it finds is at most $A = (N - 1)b$.",
    )
    steps.given({"b": service, "N": queue.capacity})
    steps.say("After a gap $u$ the next arrival finds, by (4.2.1),")
    steps.rule(r"W' = \max(0,\, W + b\,[W \le A] - u).")
    steps.say("The mean gap is")
    steps.line(r"\mathrm{E}\,u", queue.arrivals.mean)
    if view(queue).never_balks:
        steps.say("No gap is shorter than $b$, so every arrival finds the system empty and nobody balks.")
        return
    if view(queue.arrivals).has_cdf and view(queue.arrivals).atoms is None:
        steps.say(
            r"So $\Pr(W' \le x \mid W = y) = \Pr(u \ge y + b\,[y \le A] - x)$, "
            "which comes from the distribution function $F$ of a gap."
        )
        steps.function("F(t)", queue.arrivals.cdf(steps.variable("t")))
    if view(queue).never_idles:
        steps.section(
            "Steady state",
            r"No gap is longer than $b$, so the server never idles. "
            r"One customer is admitted in each time $b$, "
            r"and the loss is $1 - \mathrm{E}\,u/b$.",
        )
        return
    if view(queue).size == 1:
        steps.section(
            "Steady state",
            r"With one place, each admission starts the system afresh. "
            r"It is followed by $U$ balks on average, the "
            r"mean number of renewals before $b$, so the loss is $U/(1 + U)$.",
        )
        steps.line("U", queue.loss_probability / (1 - queue.loss_probability))
        return
    own = discretise.steps_in(view(queue.arrivals), service, view(queue).size)
    large = own is None or own * view(queue).size > LARGE
    if own is not None and own <= _FINEST_SHOWN:
        states = own * view(queue).size + 1
        corner = states > SHOWN + 2
        steps.section(
            "Transition matrix",
            rf"Every gap that matters is a multiple of $b/{own}$, and so is the work. "
            r"It is a finite chain with "
            rf"{states} states, from $0$ up to $Nb$." + " Only the top left corner is shown." * corner,
        )
        steps.matrix("P", work_matrix(queue, own, min(states, SHOWN + 2)), corner)
        text = "The stationary law of the work, in the class that the empty system reaches, gives"
    else:
        steps.section(
            "Lattices",
            r"The gaps lie on no coarse lattice with $b$. "
            r"Moving them onto multiples of $b/m$ makes the work a finite chain.",
        )
        if discretise.summand(view(queue.arrivals)).has_cdf and not queue.free_symbols:
            steps.say(
                "Longer gaps never add a loss, so rounding them up and down bounds the loss from both sides."
            )
            for name, bound in zip(("lower", "upper"), queue.work.loss_bounds(), strict=True):
                steps.line(rf"\text{{{name} bound}}", bound, large=True)
        text = "Ever finer lattices give estimates of"
    steps.section(
        "Steady state",
        rf"{text} the share of time $p_n$ with $n$ present, "
        rf"and the chance $\pi_{{n+1}}$ that an arrival finds $n$. "
        r"The loss is $\pi_{N+1} = \Pr(W > A)$.",
    )
    steps.laws(queue, large)
