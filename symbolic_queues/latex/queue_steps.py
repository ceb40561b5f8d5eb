"""The worked derivation of a queue, by the method that solves it."""

import sympy as sp

from symbolic_queues.latex.constant_steps import constant_service
from symbolic_queues.latex.steps import SHOWN, Steps
from symbolic_queues.laws import Law
from symbolic_queues.measures import Measure, view
from symbolic_queues.measures.array import gathered
from symbolic_queues.queues import Queue, balk_series
from symbolic_queues.queues.workings import by_work, start_matrix, tails

_LARGE = 30
"""Beyond so many states, exact values are too long to be worth computing."""


def _up_to(queue: Queue, most: int) -> int:
    return min(view(queue).size, most) if queue.capacity.is_Integer else most


def _phases(queue: Queue) -> tuple[int, sp.Expr]:
    return view(queue.arrivals).erlang or (1, sp.nan)


def _is_large(queue: Queue) -> bool:
    phases = 1 if view(queue.service).exponential_rate else _phases(queue)[0]
    return bool(queue.capacity.is_Integer and (view(queue).size * phases > _LARGE or phases > 6))


def queue_steps(steps: Steps, queue: Queue) -> None:
    steps.agree(N=queue.capacity, K=queue.capacity + 1, b=view(queue.service).constant or sp.S.One)
    one_server = queue.servers == 1 or queue.capacity == 1
    if queue.capacity == 0:
        steps.section("No room", "With a capacity of $0$, every arrival balks.")
    elif view(queue.service).exponential_rate is not None:
        _exponential_service(steps, queue, one_server)
    elif not one_server:
        _erlang_loss(steps, queue)
    elif view(queue.arrivals).exponential_rate is not None:
        _poisson_arrivals(steps, queue)
    elif by_work(queue):
        constant_service(steps, queue)
    else:
        _erlang_arrivals(steps, queue)
    large = _is_large(queue)
    steps.section("Recurrence time", r"The mean number of arrivals from one balk to the next is")
    steps.line(r"\mu_{KK}", queue.mean_arrivals_between_balks, large)
    steps.say(r"The loss probability is $1/\mu_{KK}$. By Wald's identity the mean time between balks is")
    steps.line(r"\mu_{KK}\,\mathrm{E}\,u", queue.mean_time_between_balks, large)


def _transform(steps: Steps, law: Law, letter: str, time: str, what: str) -> None:
    steps.section(
        "Transform",
        rf"{what} ${time}$ has the Laplace transform "
        rf"${letter}(s) = \mathrm{{E}}\,\mathrm{{e}}^{{-s{time}}}$:",
    )
    if not steps.function(f"{letter}(s)", law.transform(steps.variable("s"))):
        steps.say("it has no short formula for this law, and is evaluated where it is needed. Also")
    steps.line(rf"\mathrm{{E}}\,{time}", law.mean)


def _coefficients(steps: Steps, law: Law, rate: sp.Expr, count: int, letter: str) -> None:
    z = steps.variable("z")
    steps.function("A(z)", law.transform(rate * (1 - z)))
    chances = law.expansion(rate, count)
    steps.say(rf"The first coefficients, with $k_j = 1 - {letter}_0 - \dots - {letter}_j$, are as follows.")
    steps.table("j", 0, {f"{letter}_j": chances, "k_j": tails(chances)})


def _series(steps: Steps, law: Law, rate: sp.Expr, count: int) -> None:
    z = steps.variable("z")
    steps.function("G(z)", 1 / (law.transform(rate * (1 - z)) - z))
    steps.say("Its series begins with these coefficients.")
    steps.table("n", 0, {r"[z^n]\,G(z)": balk_series(law, rate, count)})


def _exponential_service(steps: Steps, queue: Queue, one_server: bool) -> None:
    law, rate, count = queue.arrivals, view(queue.service).exponential_rate, _up_to(queue, SHOWN)
    unlimited = not queue.servers.is_finite or (queue.capacity.is_Integer and queue.servers >= queue.capacity)
    steps.agree(lambda_=rate)
    _transform(steps, law, r"\phi", "u", "A gap between arrivals")
    steps.say(r"Service is exponential with rate $\lambda$, the capacity is $N$, and $K = N + 1$.")
    steps.given({r"\lambda": rate, "N": queue.capacity})
    if one_server:
        steps.section(
            "Coefficients",
            r"A busy server ends $j$ services in one gap with probability $\alpha_j = [z^j]\,A(z)$, "
            r"where $A(z) = \phi(\lambda(1 - z))$.",
        )
        _coefficients(steps, law, rate, count, r"\alpha")
        rule = r"Here $T(n, j) = \alpha_{n-j}$ for $j \ge 1$, and $T(n, 0) = k_{n-1}$ (Theorem 2.2.1)."
    elif unlimited:
        steps.section(
            "Coefficients",
            r"With $n$ customers in service, none leaves in a gap with probability $\phi(n\lambda)$.",
        )
        values = [law.transform(rate * n) for n in range(1, count + 1)]
        odds = gathered(1 / value - 1 for value in values)
        steps.table("n", 1, {r"\phi(n\lambda)": gathered(values), r"\epsilon_n = 1/\phi(n\lambda) - 1": odds})
        rule = r"Here $T(n, j) = \binom{n}{j} \sum_i \binom{n-j}{i} (-1)^i \phi((j + i)\lambda)$, by (3.2.8)."
    else:
        steps.section(
            "Coefficients",
            rf"While all $c = {queue.servers}$ servers are busy, "
            r"$j$ services end in one gap with probability "
            r"$\alpha_j = [z^j]\,A(z)$, where $A(z) = \phi(c\lambda(1 - z))$.",
        )
        _coefficients(steps, law, rate * queue.servers, count, r"\alpha")
        rule = (
            r"With $d_n = \lambda \min(n, c)$, "
            r"$T(n, n) = \phi(d_n)$ and $T(n, j) = \alpha_{n-j}$ for $j \ge c$. "
            r"For smaller $j$, $(d_n - d_j)\,T(n, j) = d_n T(n-1, j) - d_{j+1} T(n, j+1)$."
        )
    whole = queue.capacity.is_Integer and view(queue).size < SHOWN
    steps.section(
        "Transition matrix",
        r"The number present at an arrival, that arrival included, "
        r"is a Markov chain on $1, \dots, K$. It moves "
        r"from $i$ to $j + 1$ with probability $T(\min(i, N), j)$, "
        r"the chance that $j$ customers outlast a gap. "
        + rule
        + (
            ""
            if whole
            else rf" Only the top left corner is shown, which is the same for all $N \ge {SHOWN - 1}$."
        ),
    )
    steps.matrix("P", queue.replace(capacity=count).transition_matrix, corner=not whole)
    if one_server:
        steps.section(
            "Generating function",
            r"By Theorem 2.2.2, $\mu_{KK} = [z^{N-1}]\,G(z)$ with $G(z) = 1/(A(z) - z)$.",
        )
        _series(steps, law, rate, count)
        return
    steps.section(
        "Passage times",
        r"The chain rises one state at a time. "
        r"By Corollary 2.2.1 the mean number $m_n$ of arrivals from state $n$ "
        r"to $n + 1$ gives $\mu_{KK} = m_N$, where",
    )
    steps.rule(r"m_n T(n, n)", r"= 1 + \sum_{i=1}^{n-1} m_i \sum_{j<i} T(n, j).")
    if unlimited:
        steps.say(
            r"Its solution is the sum of Palm and Tak\'acs, "
            r"$m_n = \sum_j \binom{n}{j} \epsilon_1 \cdots \epsilon_j$."
        )
    passages = (queue.replace(capacity=n).mean_arrivals_between_balks for n in range(1, count + 1))
    steps.table("n", 1, {"m_n": gathered(passages)})
    if whole:
        steps.section(
            "Generating function",
            r"Let $M$ count the arrivals from one balk to the next. "
            r"With $g_1 = 1$ and $g_n = z \sum_j T(n, j)\,g_{j+1}$, "
            r"its generating function is $\mathrm{E}\,z^M = g_N/g_{N+1}$, whose slope at $1$ is $\mu_{KK}$.",
        )
        steps.function(
            r"\mathrm{E}\,z^M", queue.arrivals_between_balks_generating_function(steps.variable("z"))
        )


def _erlang_loss(steps: Steps, queue: Queue) -> None:
    load = queue.service.mean * view(queue.arrivals).exponential_rate
    steps.section(
        "Erlang's loss formula",
        r"Arrivals are Poisson and nobody waits, "
        r"so the service law enters only through the offered load $a$, "
        r"its mean over the mean gap $\mathrm{E}\,u$. The capacity is $N = K - 1$.",
    )
    steps.line("a", load)
    steps.given({"N": queue.capacity})
    steps.say(r"The share of time with $n$ present is proportional to $w_n = a^n/n!$.")
    weights = [Measure.of(1)]
    for n in range(1, _up_to(queue, SHOWN) + 1):
        weights.append(weights[-1] * load / n)
    steps.table("n", 0, {"w_n": gathered(weights)})
    steps.say(r"Poisson arrivals see time averages, so the loss is $w_N/(w_0 + \dots + w_N)$.")


def _service_chain(steps: Steps, queue: Queue, states: str) -> None:
    count = _phases(queue)[0] * (view(queue).size - 1)
    if count:
        corner = count > SHOWN
        steps.section("Transition matrix", states + " Only the top left corner is shown." * corner)
        steps.matrix("P", start_matrix(queue, min(count, SHOWN)), corner, _is_large(queue))


def _during_service(steps: Steps, queue: Queue, rate: sp.Expr, arrivals: str, events: str) -> None:
    steps.agree(r=rate)
    _transform(steps, queue.service, r"\psi", "B", "A service time")
    steps.say(rf"{arrivals} The capacity is $N = K - 1$.")
    steps.given({"r": rate, "N": queue.capacity})
    steps.section(
        "Coefficients",
        rf"During one service $j$ {events} with probability $a_j = [z^j]\,A(z)$, "
        r"where $A(z) = \psi(r(1 - z))$.",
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
        r"The loss is $\pi_K$.",
    )
    steps.laws(queue, _is_large(queue))
