"""The worked derivations for unlimited room, where the number present is no birth and death process."""

from symbolic_queues.latex.balance_steps import describe_rules
from symbolic_queues.latex.steps import SHOWN, Steps, listed_states
from symbolic_queues.laws import General
from symbolic_queues.measures import view
from symbolic_queues.queues import Queue
from symbolic_queues.queues.workings import level_blocks


def growing(steps: Steps, queue: Queue) -> None:
    steps.section(
        "No steady state",
        "With many present, customers join at least as fast as they leave. So the queue grows without end, "
        "the balance equations have no solution that adds up to $1$, and the mean wait is infinite.",
    )


def nobody_waits(steps: Steps, queue: Queue) -> None:
    steps.section(
        "Little's law",
        r"Nobody waits, so a customer stays for just a service time $B$. Customers arrive at the rate",
    )
    steps.line("r", queue.throughput)
    steps.say("So whatever the two laws are, the mean number present is")
    steps.line(r"L = r\,\mathrm{E}\,B", queue.mean_number_in_system)


def pollaczek_khinchine(steps: Steps, queue: Queue) -> None:
    batch, service = queue.batch_size, view(queue.service)
    rate = view(queue.arrivals).exponential_rate * sum(k * p for k, p in view(queue).batches.items())
    steps.letter("arrive", rate, "lambda", "r")
    steps.letter("load", None, "rho", "a")
    in_phi = isinstance(queue.service, General) and not {"mean", "variance"} <= service.keywords.keys()
    steps.section(
        "Moments",
        ("Batches of $X$ customers" if batch else "Customers")
        + r" come as a Poisson stream, with $\arrive$ customers in a unit of time. "
        + "One server takes the time $B$ for each."
        + r" Its Laplace transform is $\phi$." * in_phi,
    )
    steps.given({r"\arrive": rate})
    steps.line(r"\mathrm{E}\,B", queue.service.mean)
    steps.line(r"\mathrm{E}\,B^2", queue.service.moment(2))
    steps.say(r"Provided that the load is below $1$, the server is busy for that share of the time:")
    steps.line(r"\load = \arrive\,\mathrm{E}\,B", queue.load)
    if batch:
        steps.say("The mean number ahead of a customer in the same batch is")
        ahead = (batch.moment(2) / batch.mean - 1) / 2
        steps.line(r"g = \frac{\mathrm{E}\,X(X - 1)}{2\,\mathrm{E}\,X}", ahead)
    steps.section(
        "The formula of Pollaczek and Khinchine",
        "Poisson arrivals see time averages. A customer waits for the rest of the service in hand, and then for "
        r"those who are waiting, whose mean number is $\arrive W_q$ by Little's law:",
    )
    waiting, more = (r"(\arrive W_q + g)", r" + 2g\,\mathrm{E}\,B") if batch else (r"\arrive W_q", "")
    steps.rule(rf"W_q = \frac{{\arrive\,\mathrm{{E}}\,B^2}}{{2}} + {waiting}\,\mathrm{{E}}\,B.")
    steps.say("So the mean wait is")
    steps.line(rf"W_q = \frac{{\arrive\,\mathrm{{E}}\,B^2{more}}}{{2(1 - \load)}}", queue.mean_waiting_time)


def geometric_tail(steps: Steps, queue: Queue) -> None:
    rate, one = view(queue.service).exponential_rate, queue.servers == 1
    steps.letter("serve", rate, "mu", "nu")
    steps.transform(queue.arrivals, "phi", "u", "A gap between arrivals")
    steps.say(r"Service is exponential with rate $\serve$" + ", and there are $c$ servers" * (not one) + ".")
    steps.given({r"\serve": rate} | ({} if one else {"c": queue.servers}))
    total = r"\serve" if one else r"c \serve"
    steps.section(
        "The geometric tail",
        rf"While no server is idle, $j$ services end in one gap with probability "
        rf"$\alpha_j = [z^j]\,\transform({total}(1 - z))$. "
        r"So the probability $\pi_{n+1}$ that an arrival finds $n$ obeys $\pi_{n+1} = \sum_j \alpha_j \pi_{n+j}$ "
        rf"for $n \ge {1 if one else 'c'}$. Its solution is geometric, and its ratio "
        r"$\sigma$ is the root in $(0, 1)$ of",
    )
    steps.rule(rf"\sigma = \transform({total}(1 - \sigma)).")
    steps.line(r"\sigma", queue.decay_rate)
    steps.say(
        "So the probability of waiting is"
        if one
        else r"The states with an idle server fix its scale, and with it the probability of waiting:"
    )
    steps.line(r"P_{\mathrm{wait}}" + r" = \sigma" * one, queue.waiting_probability)
    steps.say(
        "A wait is a geometric number of exponential times, and so is itself exponential. The mean wait is"
    )
    steps.line(rf"W_q = \frac{{P_{{\mathrm{{wait}}}}}}{{{total}(1 - \sigma)}}", queue.mean_waiting_time)


def matrix_geometric(steps: Steps, queue: Queue) -> None:
    steps.section(
        "Levels",
        "Gaps and services are made of exponential phases, so the queue is a Markov chain in continuous time. "
        "Call its states with $n$ present the level $n$, and let the row $x_n$ hold their shares of time.",
    )
    describe_rules(steps, queue)
    steps.say(
        "Once all servers are busy, every level has the same rates: $A_0$ upward, $A_1$ within it, and $A_2$ downward."
    )
    if found := level_blocks(queue, SHOWN + 1):
        phases, blocks = found
        parts = ["the phase of the arrivals"] * bool((stream := view(queue).stream) and stream.count > 1)
        parts += ["the number of servers in each phase"] * bool((own := view(queue).phases) and own.count > 1)
        steps.say(f"With {' and '.join(parts)} in the order {listed_states(phases)},")
        for k, block in enumerate(blocks):
            steps.matrix(f"A_{k}", block)
    steps.section(
        "The matrix-geometric solution",
        r"For $n > c$ the balance equations are $x_{n-1} A_0 + x_n A_1 + x_{n+1} A_2 = 0$. They hold if "
        "$x_{n+1} = x_n R$, where $R$ is the least non-negative solution of",
    )
    steps.rule("A_0 + R A_1 + R^2 A_2 = 0.")
    steps.say(
        "The equations of the levels up to $c$ and the total of $1$ fix $x_c$. The mean number who wait is then"
    )
    steps.line(r"L_q = x_c R (I - R)^{-2} \mathbf{1}", queue.mean_number_waiting, large=True)
