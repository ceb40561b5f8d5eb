"""The worked derivation of a queue from its balance equations: a product form, or a whole chain."""

import sympy as sp

from symbolic_queues.latex.steps import LARGE, SHOWN, Steps, listed_states
from symbolic_queues.measures import view
from symbolic_queues.measures.array import gathered
from symbolic_queues.notation import printing
from symbolic_queues.queues import Queue
from symbolic_queues.queues.workings import birth_and_death_rates, generator_block, may_wait, small_chain

LOSS = r"P_{\mathrm{loss}}"


def _is_large(queue: Queue) -> bool:
    return any(x.is_Integer and x > LARGE for x in (view(queue).most, queue.servers))


def _by_number(steps: Steps, letter: str, values: tuple[sp.Expr, ...]) -> None:
    """A formula in n, or the first entries of a list."""
    if len(values) == 1:
        steps.given({f"{letter}_n": values[0]})
        return
    shown = {
        f"{letter}_{{{n}}}": value
        for n, value in enumerate(values[:-1][: SHOWN + 1])
        if value.is_finite is not False
    }
    if len(values) > SHOWN + 2:
        steps.given(shown)
        steps.say("and so on.")
    else:
        steps.given(shown | {rf"{letter}_{{n \ge {len(values) - 1}}}": values[-1]})


def describe_rules(steps: Steps, queue: Queue) -> None:
    """The letters for the servers, the room, and whatever else the queue has."""
    given, words = {}, []
    for letter, value, sentence in (
        ("c", queue.servers, "There is $c$ server." if queue.servers == 1 else "There are $c$ servers."),
        ("N", queue.capacity, "At most $N$ customers are present."),
        ("m", queue.population, "There are $m$ sources, and one who is present sends no more."),
        ("theta", view(queue).patience_rate or None, r"Each who waits gives up at the rate $\theta$."),
    ):
        if value is not None and value is not sp.oo:
            steps.letter(letter, value)
            words.append(sentence)
            given[printing.symbol_latex(letter)] = value
    words += ["Everyone has a server."] * (queue.servers is sp.oo)
    words += ["Customers come in batches, and decide in turn."] * bool(queue.batch_size)
    steps.say(" ".join(words))
    steps.given(given)
    if queue.joining:
        steps.say("An arrival who finds $n$ present joins with the probability")
        _by_number(steps, "q", queue.joining.values)
    if queue.speed:
        steps.say("With $n$ present, each busy server's rate is multiplied by")
        _by_number(steps, "f", queue.speed.values)


def birth_and_death(steps: Steps, queue: Queue) -> None:
    arrive, serve = view(queue.arrivals).exponential_rate, view(queue.service).exponential_rate
    steps.letter("arrive", arrive, "lambda", "r")
    steps.letter("serve", serve, "mu", "nu")
    steps.section(
        "Rates",
        (
            r"Each source that is away arrives at the rate $\arrive$. "
            if queue.population
            else r"Arrivals are Poisson with rate $\arrive$. "
        )
        + (
            r"Service is exponential with rate $\serve$."
            if serve is not None
            else r"Nobody waits, so the long-run law depends on the service time only through its mean $1/\serve$, "
            r"and is that for exponential service."
        ),
    )
    steps.given({r"\arrive": arrive} | ({} if serve is None else {r"\serve": serve}))
    if serve is None:
        steps.line(r"1/\serve", queue.service.mean)
    describe_rules(steps, queue)
    waits = may_wait(queue)
    top = "N" if queue.capacity is not sp.oo else "m" if queue.population else r"\infty"
    birth = r"\arrive" + "(m - n)" * bool(queue.population) + r"\,q_n" * bool(queue.joining)
    death = (r"\serve \min(n, c)" if waits else r"n \serve") + r"\,f_n" * bool(queue.speed)
    death += r" + \theta \max(n - c, 0)" * bool(queue.patience and waits)
    steps.say(
        "The number present is a birth and death process. From $n$ it rises at the rate $b_n$"
        + " while $n < N$," * (top == "N")
        + " and falls at the rate $d_n$:"
    )
    steps.rule(rf"b_n = {birth}, \qquad", f"d_n = {death}.")
    steps.section(
        "Product form",
        "Let $p_n$ be the share of time with $n$ present. Each level is crossed upward as often as downward, so "
        "$b_{n-1} p_{n-1} = d_n p_n$."
        + (" Where the $d_n$ are positive, that gives" if queue.speed else " That gives"),
    )
    steps.rule(r"p_n = p_0 w_n, \qquad", r"w_n = \prod_{i=1}^{n} \frac{b_{i-1}}{d_i}.")
    simple = not (queue.joining or queue.speed or queue.population or (queue.patience and waits))
    if simple:
        steps.say(r"With the offered load $a = \arrive/\serve$,")
        beyond = [r"\quad (n \le c), \qquad", r"w_n = \frac{a^n}{c!\,c^{n-c}} \quad (n \ge c)"] * waits
        steps.rule(*(["w_n = a^n"] if queue.servers == 1 else [r"w_n = \frac{a^n}{n!}", *beyond]))
    if rates := birth_and_death_rates(queue, SHOWN + 1):
        steps.say(
            "The first terms are these." if view(queue).most != len(rates) - 1 else "The terms are these."
        )
        columns = zip(("b_{#}", "d_{#}", "w_{#}"), map(gathered, zip(*rates, strict=True)), strict=True)
        steps.table("n", 0, dict(columns))
    large = _is_large(queue)
    steps.say("The shares add up to $1$, so")
    steps.line(rf"p_0 = \Bigl(\sum_{{n=0}}^{{{top}}} w_n\Bigr)^{{-1}}", queue.time_distribution[0], large)
    _consequences(steps, queue, top, simple)


def _consequences(steps: Steps, queue: Queue, top: str, simple: bool) -> None:
    large, waits = _is_large(queue), may_wait(queue)
    steps.page.heading("Measures")
    if queue.joining or (queue.population and top == "N"):
        offered = r"\arrive \sum_n (m - n) p_n" if queue.population else r"\arrive"
        steps.say("The share of arrivals who do not join is")
        steps.line(rf"{LOSS} = 1 - \frac{{\sum_n b_n p_n}}{{{offered}}}", queue.loss_probability, large)
    elif top == "N":
        name = (
            "Erlang's loss formula, Erlang B"
            if simple and not waits
            else "the share of time that the system is full"
        )
        steps.say(f"Poisson arrivals see time averages, so the loss is {name}:")
        steps.line(f"{LOSS} = p_N", queue.loss_probability, large)
    elif waits and not queue.population:
        name = ", which is Erlang's delay formula, Erlang C" * simple
        steps.say(f"Poisson arrivals see time averages. That gives the probability of waiting{name}:")
        steps.line(r"P_{\mathrm{wait}} = \sum_{n \ge c} p_n", queue.waiting_probability, large)
    if not waits:
        steps.say("The mean number present is")
        steps.line(r"L = \sum_n n p_n", queue.mean_number_in_system, large)
        return
    steps.say("The mean number who wait is")
    steps.line(r"L_q = \sum_{n > c} (n - c) p_n", queue.mean_number_waiting, large)
    joins = r"\arrive" if top == r"\infty" and not queue.joining else r"\sum_n b_n p_n"
    steps.say(
        rf"Customers join at the rate ${joins}$, and by Little's law their mean wait is $L_q$ over that rate."
        + r" They give up at the total rate $\theta L_q$." * bool(queue.patience)
    )


def whole_chain(steps: Steps, queue: Queue) -> None:
    """For finite room, and laws of phase type on both sides."""
    stream, phases = view(queue).stream, view(queue).phases
    parts = ["the phase of the arrivals, counted from $0$"] * bool(stream and stream.count > 1)
    parts += ["the number of servers in each phase of service"] * bool(phases and phases.count > 1)
    steps.section(
        "The chain",
        "Gaps and services are made of exponential phases, so the queue is a Markov chain in continuous time. "
        f"A state is {'; then '.join(['the number present', *parts])}.",
    )
    describe_rules(steps, queue)
    if (chain := small_chain(queue)) is not None:
        corner = len(chain.states) > SHOWN + 3
        states = chain.states[: SHOWN - 1] if corner else chain.states
        listed = listed_states(states)
        steps.say(
            f"There are {len(chain.states)} states. The first are {listed}, and the generator begins"
            if corner
            else f"The states are {listed}. In that order the generator is"
        )
        steps.matrix("Q", generator_block(chain, states, states), corner)
    steps.section(
        "Balance equations", "With $Q$ the generator, the long-run share of time $x_i$ in each state solves"
    )
    steps.rule(r"\sum_i x_i Q_{ij} = 0 \quad \text{for every } j, \qquad", r"\sum_i x_i = 1.")
    _laws_and_loss(steps, queue, "Adding up the states")


def one_clock(steps: Steps, queue: Queue, on_gaps: bool) -> None:
    """For finite room, where the gap or the service has a law that is not of phase type."""
    time, what, rings = (
        ("u", "A gap between arrivals", "arrivals")
        if on_gaps
        else ("B", "A service time", "starts of service")
    )
    steps.transform(queue.arrivals if on_gaps else queue.service, "phi" if on_gaps else "psi", time, what)
    steps.section(
        "The embedded chain",
        f"Everything but ${time}$ is made of exponential phases. So while ${time}$ runs, the number present and those "
        "phases are a Markov chain, with some generator $Q$.",
    )
    describe_rules(steps, queue)
    steps.say(
        r"Take a rate $\Lambda$ that is no less than that of any state, and put $P = I + Q/\Lambda$. With "
        r"$\alpha_j = [z^j]\,\transform(\Lambda(1 - z))$ and $k_j = 1 - \alpha_0 - \dots - \alpha_j$,"
    )
    steps.rule(
        rf"\mathrm{{E}}\,e^{{Q{time}}} = \sum_{{j \ge 0}} \alpha_j P^j, \qquad",
        rf"\mathrm{{E}} \int_0^{{{time}}} e^{{Qt}}\,\mathrm{{d}}t",
        r"= \frac{1}{\Lambda} \sum_{j \ge 0} k_j P^j.",
    )
    steps.section(
        "Balance equations",
        f"The first sum leads from one of the {rings} to the next, and so gives a finite chain at those instants. "
        "The second gives the time that passes in each state in between.",
    )
    _laws_and_loss(steps, queue, "Averaging it over the stationary law of that chain")


def _laws_and_loss(steps: Steps, queue: Queue, opening: str) -> None:
    steps.say(
        f"{opening} gives the share of time $p_n$ with $n$ present. Counting the customers who arrive in each state "
        r"gives the probability $\pi_{n+1}$ that one finds $n$."
    )
    large = _is_large(queue) or view(queue).size > SHOWN + 3
    steps.laws(queue, large)
    if queue.joining:
        the = "The" if queue.capacity is sp.oo else "With $q_N = 0$, the"
        steps.say(f"{the} share who do not join is")
        steps.line(rf"{LOSS} = \sum_n \pi_{{n+1}} (1 - q_n)", queue.loss_probability, large)
    elif queue.capacity is not sp.oo:
        steps.say("Those who find the system full are lost:")
        steps.line(rf"{LOSS} = \pi_{{N+1}}", queue.loss_probability, large)
