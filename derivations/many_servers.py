"""Theorem 3.2.1 and its recurrence; the Palm–Takács sum; and c servers."""

import sympy as sp

from derivations.checks import close, same
from derivations.independent import erlang_chain, explore, stationary
from symbolic_queues import Erlang, Exponential, General, Queue


def derive(doc):
    rho = sp.Symbol("rho", positive=True)
    general = Queue(arrivals=General(), service=Exponential(rate="lambda"), servers="inf", capacity=3)
    queue = Queue(arrivals=Erlang(shape=2, rate=rho), service=Exponential(rate=1), servers="inf", capacity=3)
    dense = erlang_chain(2, rho, 3, servers=3)

    def in_example(formula):
        example = sp.Lambda(sp.Symbol("s"), (rho / (rho + sp.Symbol("s"))) ** 2)
        return formula.replace(sp.Function("phi"), example).subs(general.service.rate, 1)

    doc.section("Several exponential servers")
    doc.topic("Theorem 3.2.1: unlimited servers")
    doc.text(
        r"""With a server for everyone, customers leave independently during a gap. Averaging a binomial law
        over the gap gives the chance $b(n, k)$ that $k$ of $n$ leave as a sum of values of $\phi$, which is
        (3.2.8). These chances fill the rows of the chain's matrix. For $n = 3$ they are as follows."""
    )
    chances = [general.departure_probability(3, k).exact() for k in range(4)]
    doc.table(["$k$", "$b(3, k)$"], list(enumerate(chances)))
    same(in_example(sp.Matrix(chances[::-1])), dense[-1, :])
    same(queue.transition_matrix, dense)
    doc.text(
        r"The chain still climbs one state at a time, so Corollary 2.2.1 applies. That is (3.2.6), "
        r"and at $K = 3$"
    )
    small = general.replace(capacity=2).mean_arrivals_between_balks_by("equation_3_2_6")
    doc.show(r"\mu_{33}", small)
    same(in_example(small.exact()), 1 / stationary(erlang_chain(2, rho, 2, servers=2))[-1])
    doc.checked("for two-phase gaps against the dense chain.")

    doc.topic(r"Beyond Bradley: the sum of Palm and Tak\'acs")
    doc.text("The recurrence has a solution with positive terms only, so nothing cancels:")
    any_size = general.replace(capacity="N")
    summed = any_size.mean_arrivals_between_balks.exact()
    doc.show(r"\mu_{KK}", summed)
    same(in_example(summed).subs(any_size.capacity, 3).doit(), 1 / stationary(dense)[-1])
    doc.text(
        r"For Poisson arrivals of rate $\rho$ and $\lambda = 1$ this is Erlang's loss formula. At $N = 3$,"
    )
    erlang = queue.replace(arrivals=Exponential(rate=rho))
    doc.show(r"\frac{1}{\mu_{44}}", 1 / erlang.mean_arrivals_between_balks_by("palm_takacs"))
    same(
        1 / erlang.mean_arrivals_between_balks_by("palm_takacs"),
        stationary(erlang_chain(1, rho, 3, servers=3))[-1],
    )
    doc.checked("at $N = 3$ against the dense chains.")

    doc.topic("Beyond Bradley: $c$ servers, time averages and waits")
    two = queue.replace(servers=2, capacity=4).subs({rho: 3})
    doc.text(
        r"""The same chain serves any number $c$ of servers. Each level is crossed downward as often as
        upward, which turns the chance $\pi_{n+1}$ that an arrival finds $n$ into the share of time $p_n$.
        Take $c = 2$, $N = 4$, $\lambda = 1$ and two phases of rate $3$."""
    )
    found, shares = two.arrival_distribution.exact(), two.time_distribution.exact()
    doc.table(["$n$", r"$\pi_{n+1}$", "$p_n$"], [[n, found[n], shares[n]] for n in range(5)])
    doc.text(r"An admitted arrival who finds $n \ge c$ waits for $n - c + 1$ departures, so the wait $W$ has")
    doc.show(r"\Pr(W \le t)", two.waiting_time_cdf("t"))
    doc.show(r"\mathrm{E}\,W", two.mean_waiting_time, digits=10, exact=True)

    def moves(state):
        n, phase = state
        busy = sp.Rational(min(n, 2), 5)
        arrival = (min(n + phase, 4), 1 - phase)
        return [
            (arrival, sp.Rational(3, 5)),
            ((max(n - 1, 0), phase), busy),
            (state, sp.Rational(2, 5) - busy),
        ]

    states, matrix = explore((0, 0), moves)
    law = dict(zip(states, stationary(matrix), strict=True))
    same(shares, [law[n, 0] + law[n, 1] for n in range(5)])
    same(found, stationary(erlang_chain(2, 3, 4, servers=2)))
    waiting = sum(p * max(0, n - 2) for (n, _), p in law.items())
    same(two.mean_waiting_time, waiting / (3 * sum(law[n, 1] for n in range(4))))
    t = sp.Symbol("t", positive=True)
    close(two.mean_waiting_time, sp.integrate(sp.expand(1 - two.waiting_time_cdf(t).exact()), (t, 0, sp.oo)))
    doc.checked(
        "against the chain of customers and phase in continuous time, with Little's law for the wait."
    )
