"""The worked derivation of a queue, by the method that solves it."""

from collections.abc import Callable
from functools import partial

import sympy as sp

from symbolic_queues.errors import LimitError, NoFormulaError, NoMethodError
from symbolic_queues.latex import balance_steps, unlimited_steps
from symbolic_queues.latex.constant_steps import constant_service
from symbolic_queues.latex.steps import LARGE, SHOWN, Steps
from symbolic_queues.laws import Law
from symbolic_queues.measures import view
from symbolic_queues.measures.array import gathered
from symbolic_queues.queues import Queue, balk_series
from symbolic_queues.queues.workings import Route, may_wait, route, start_matrix, tails


def _up_to(queue: Queue, most: int) -> int:
    return min(view(queue).size, most) if queue.capacity.is_Integer else most


def _phases(queue: Queue) -> tuple[int, sp.Expr]:
    return view(queue.arrivals).erlang or (1, sp.nan)


def _is_large(queue: Queue) -> bool:
    phases = 1 if view(queue.service).exponential_rate else _phases(queue)[0]
    return bool(queue.capacity.is_Integer and (view(queue).size * phases > LARGE or phases > 6))


def queue_steps(steps: Steps, queue: Queue) -> None:
    found = route(queue)
    reason = "The package has none for a queue of this kind."
    if steps.request.engine.startswith("simulation"):
        reason = "The results below come from a simulation, which has no steps to show."
    elif found is not None:
        try:
            with steps.page.all_or_nothing():
                _follow(steps, queue, found)
            return
        except (LimitError, NoMethodError, NoFormulaError) as error:
            steps.page.heading("No worked derivation")
            steps.page.text(f"The package cannot work out the steps for this queue. {error}")
            return
    steps.section("No worked derivation", reason)


def _follow(steps: Steps, queue: Queue, found: Route) -> None:
    if found not in _BALKING:
        _OTHERS[found](steps, queue)
        return
    steps.letter("N", queue.capacity)
    if (queue.capacity + 1).is_Symbol:
        steps.letter("K", queue.capacity + 1)
    _BALKING[found](steps, queue)
    _recurrence_time(steps, queue)


def _recurrence_time(steps: Steps, queue: Queue) -> None:
    large = _is_large(queue)
    the = "With $K = N + 1$, the" if steps.in_bradleys_letters else "The"
    steps.section("Recurrence time", f"{the} mean number of arrivals from one balk to the next is")
    steps.line(r"\mu_{KK}", queue.mean_arrivals_between_balks, large)
    steps.say("The loss probability is its reciprocal. By Wald's identity the mean time between balks is")
    steps.line(r"\mu_{KK} \cdot \mathrm{E}\,u", queue.mean_time_between_balks, large)


def _no_room(steps: Steps, queue: Queue) -> None:
    steps.section(
        "No room", "With the capacity $N = 0$, every arrival balks. Let $u$ be a gap between arrivals."
    )


def _coefficients(steps: Steps, law: Law, rate: sp.Expr, count: int, letter: str) -> None:
    z = steps.variable("z")
    steps.function("A(z)", law.transform(rate * (1 - z)))
    chances = law.expansion(rate, count)
    steps.say(rf"The first coefficients, with $k_j = 1 - {letter}_0 - \dots - {letter}_j$, are as follows.")
    steps.table("j", 0, {f"{letter}_{{#}}": chances, "k_{#}": tails(chances)}, whole=False)


def _series(steps: Steps, law: Law, rate: sp.Expr, count: int) -> None:
    z = steps.variable("z")
    steps.function("G(z)", 1 / (law.transform(rate * (1 - z)) - z))
    steps.say("Its series begins with these coefficients.")
    steps.table("n", 0, {r"[z^{#}]\,G(z)": balk_series(law, rate, count)}, whole=False)


def _exponential_service(steps: Steps, queue: Queue) -> None:
    law, rate, count = queue.arrivals, view(queue.service).exponential_rate, _up_to(queue, SHOWN)
    one_server, unlimited = queue.servers == 1 or queue.capacity == 1, not may_wait(queue)
    steps.letter("serve", rate, "lambda", "mu", "nu")
    steps.transform(law, "phi", "u", "A gap between arrivals")
    steps.say(r"Service is exponential with rate $\serve$, and at most $N$ customers are present.")
    steps.given({r"\serve": rate, "N": queue.capacity})
    if one_server:
        steps.section(
            "Coefficients",
            r"A busy server ends $j$ services in one gap with probability $\alpha_j = [z^j]\,A(z)$, "
            r"where $A(z) = \transform(\serve(1 - z))$.",
        )
        _coefficients(steps, law, rate, count, r"\alpha")
        rule = r"Here $T(n, j) = \alpha_{n-j}$ for $j \ge 1$, and $T(n, 0) = k_{n-1}$ (Theorem 2.2.1)."
    elif unlimited:
        steps.section(
            "Coefficients",
            r"With $n$ customers in service, none leaves in a gap with probability "
            r"${\transform}_n = \transform(n\serve)$. The odds against that are $\epsilon_n = 1/{\transform}_n - 1$.",
        )
        values = [law.transform(rate * n) for n in range(1, count + 1)]
        odds = gathered(1 / value - 1 for value in values)
        steps.table("n", 1, {r"{\transform}_{#}": gathered(values), r"\epsilon_{#}": odds})
        rule = r"By (3.2.8), $T(n, j) = \binom{n}{j} \sum_i \binom{n-j}{i} (-1)^i {\transform}_{j+i}$."
    else:
        steps.section(
            "Coefficients",
            rf"While all $c = {queue.servers}$ servers are busy, "
            r"$j$ services end in one gap with probability "
            r"$\alpha_j = [z^j]\,A(z)$, where $A(z) = \transform(c\serve(1 - z))$.",
        )
        _coefficients(steps, law, rate * queue.servers, count, r"\alpha")
        rule = (
            r"With $d_n = \serve \min(n, c)$, "
            r"$T(n, n) = \transform(d_n)$ and $T(n, j) = \alpha_{n-j}$ for $j \ge c$. "
            r"For smaller $j$, $(d_n - d_j)\,T(n, j) = d_n T(n-1, j) - d_{j+1} T(n, j+1)$."
        )
    whole = queue.capacity.is_Integer and view(queue).size < SHOWN
    steps.section(
        "Transition matrix",
        r"The number present at an arrival, that arrival included, "
        r"is a Markov chain on $1, \dots, N + 1$. It moves "
        r"from $i$ to $j + 1$ with probability $T(\min(i, N), j)$, "
        r"the chance that $j$ customers outlast a gap. "
        + rule
        + (
            ""
            if whole
            else rf" Only the top left corner is shown, which is the same for all $N \ge {SHOWN - 1}$."
        ),
    )

    def entry(i: int, j: int) -> str:
        n = min(i + 1, count)
        return f"alpha_{n - j}" if j else f"k_{n - 1}"

    matrix = queue.replace(capacity=count).transition_matrix
    steps.matrix("P", matrix, corner=not whole, known=entry if one_server else None)
    if one_server:
        steps.section(
            "Generating function",
            "By Theorem 2.2.2, the mean number of arrivals from one balk to the next is "
            r"$[z^{N-1}]\,G(z)$, where $G(z) = 1/(A(z) - z)$.",
        )
        _series(steps, law, rate, count)
        return
    steps.section(
        "Passage times",
        r"The chain rises one state at a time. "
        r"Let it take $m_n$ arrivals on average from state $n$ to $n + 1$, so that "
        r"it takes $m_N$ from one balk to the next. By Corollary 2.2.1,",
    )
    steps.rule(r"m_n T(n, n)", r"= 1 + \sum_{i=1}^{n-1} m_i \sum_{j<i} T(n, j).")
    if unlimited:
        steps.say(
            r"Its solution is the sum of Palm and Tak\'acs, "
            r"$m_n = \sum_j \binom{n}{j} \epsilon_1 \cdots \epsilon_j$."
        )
    steps.say("The first of them are these.")
    passages = (queue.replace(capacity=n).mean_arrivals_between_balks for n in range(1, count + 1))
    steps.table("n", 1, {"m_{#}": gathered(passages)}, whole=False)
    if whole:
        steps.section(
            "Generating function",
            r"Let $M$ count the arrivals from one balk to the next. "
            r"With $g_1 = 1$ and $g_n = z \sum_j T(n, j)\,g_{j+1}$, "
            r"its generating function is $\mathrm{E}\,z^M = g_N/g_{N+1}$, whose slope at $1$ is $m_N$.",
        )
        steps.function(
            r"\mathrm{E}\,z^M", queue.arrivals_between_balks_generating_function(steps.variable("z"))
        )


def _service_chain(steps: Steps, queue: Queue, states: str) -> None:
    count = _phases(queue)[0] * (view(queue).size - 1)
    if count:
        corner = count > SHOWN
        steps.section("Transition matrix", states + " Only the top left corner is shown." * corner)
        steps.matrix("P", start_matrix(queue, min(count, SHOWN)), corner, _is_large(queue))


def _during_service(steps: Steps, queue: Queue, rate: sp.Expr, arrivals: str, events: str) -> None:
    steps.letter("r", rate)
    steps.transform(queue.service, "psi", "B", "A service time")
    steps.say(rf"{arrivals} At most $N$ customers are present.")
    steps.given({"r": rate, "N": queue.capacity})
    steps.section(
        "Coefficients",
        rf"During one service $j$ {events} with probability $a_j = [z^j]\,A(z)$, "
        r"where $A(z) = \transform(r(1 - z))$.",
    )
    _coefficients(steps, queue.service, rate, SHOWN - 1, "a")


def _poisson_arrivals(steps: Steps, queue: Queue) -> None:
    rate, law = view(queue.arrivals).exponential_rate, queue.service
    _during_service(
        steps, queue, rate, "The gaps $u$ between arrivals are exponential with rate $r$.", "customers arrive"
    )
    _service_chain(
        steps,
        queue.replace(capacity=_up_to(queue, SHOWN + 2)),
        r"The number present when a service starts is a Markov chain on $1, \dots, N - 1$. "
        r"From $i$ it moves to "
        r"$i + j - 1$ with probability $a_j$, kept within that range.",
    )
    steps.section(
        "Generating function",
        r"A departure leaves the system empty with probability $1/x$. Here $x = 1$ for $N = 1$, "
        r"and otherwise "
        r"$x = [z^{N-2}]\,G(z)$ with $G(z) = 1/(A(z) - z)$.",
    )
    _series(steps, law, rate, max(1, _up_to(queue, SHOWN) - 1))
    steps.say(
        r"So $1/x + r\,\mathrm{E}\,B$ customers arrive for each one served, "
        r"and the loss is $1 - 1/(1/x + r\,\mathrm{E}\,B)$."
    )
    if queue.capacity.is_Integer and view(queue).size > 1:
        steps.line("x", balk_series(law, rate, view(queue).size - 1)[-1], _is_large(queue))


def _erlang_arrivals(steps: Steps, queue: Queue) -> None:
    phases, rate = _phases(queue)
    arrivals = f"A gap $u$ between arrivals is $m = {phases}$ exponential phases, each of rate $r$."
    _during_service(steps, queue, rate, arrivals, "phases pass")
    _service_chain(
        steps,
        queue,
        r"Count $m$ for each customer and $1$ for each phase passed. "
        r"At the start of a service this count is a "
        r"Markov chain on $m, \dots, mN - 1$. "
        r"From $i$ it moves to $i + j - m$ with probability $a_j$. A count below "
        r"$m$ rises to $m$ while the server idles, and each lost arrival takes $m$ off.",
    )
    steps.section(
        "Steady state",
        r"A service spends the mean time $k_j/r$ with $j$ phases passed. "
        r"Averaged over the starts of service, this "
        r"gives the share of time $p_n$ with $n$ present, "
        r"and the chance $\pi_{n+1}$ that an arrival finds $n$. "
        r"The loss is $\pi_{N+1}$.",
    )
    steps.laws(queue, _is_large(queue))


_BALKING: dict[Route, Callable[[Steps, Queue], None]] = {
    "no room": _no_room,
    "exponential service": _exponential_service,
    "poisson arrivals": _poisson_arrivals,
    "erlang arrivals": _erlang_arrivals,
    "work": constant_service,
}
"""The routes that lead to the time between balks."""
_OTHERS: dict[Route, Callable[[Steps, Queue], None]] = {
    "birth and death": balance_steps.birth_and_death,
    "whole chain": balance_steps.whole_chain,
    "gap clock": partial(balance_steps.one_clock, on_gaps=True),
    "service clock": partial(balance_steps.one_clock, on_gaps=False),
    "growing": unlimited_steps.growing,
    "nobody waits": unlimited_steps.nobody_waits,
    "pollaczek khinchine": unlimited_steps.pollaczek_khinchine,
    "geometric tail": unlimited_steps.geometric_tail,
    "matrix geometric": unlimited_steps.matrix_geometric,
}
