"""Theorems 4.3.1, 4.3.2 and 4.3.4: the arrivals and the time until a balk, and the work that it finds."""

from collections.abc import Callable
from fractions import Fraction
from typing import cast

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.measures import Measure, Parameter, parameters
from symbolic_queues.queues.work.chain import WorkChain
from symbolic_queues.queues.work.lattices import Lattices
from symbolic_queues.queues.work.view import WorkView, side_of
from symbolic_queues.systems import E, System


def _from_present(chain: WorkChain[E], present: Fraction) -> tuple[E, E, E]:
    return chain.excursion(present)


def _at_balk(chain: WorkChain[E], bound: Fraction) -> list[E]:
    law, cut = chain.stationary(), chain.threshold + 1
    return [chain.up_to(law, cut, bound) / chain.mean(law, cut, chain.threshold + chain.steps)]


def _excursion(server: WorkView, system: System[E], shifted: sp.Expr) -> Callable[[int], E]:
    """E M(y), p(y) and q(y), by position."""
    if server.queue.size == 1:
        up = server.shorter(system, server.service + shifted)
        return [system.ratio(1), up, 1 - up].__getitem__
    if all(parameters.sign(end - server.service) == 0 for end in server.gaps.support):
        if side_of(shifted) != 0:
            raise InputError("Every gap equals the service time, so the work never changes.")
        return [system.ratio(1), system.ratio(0), system.ratio(1)].__getitem__
    return Lattices(system, server.queue, (shifted + server.service,)).solve(_from_present, dense=True)


def mean_arrivals_to_exit(server: WorkView, work: Parameter = 0) -> Measure:
    """E M(y): the mean number of arrivals until one finds the system empty, or balks (4.3.2)."""
    return server.by_cases(
        server.amount(work), lambda s, y: _excursion(server, s, y)(0), "mean_arrivals_to_exit"
    )


def balk_first_probability(server: WorkView, work: Parameter = 0) -> Measure:
    """p(y): the chance that an arrival balks before one finds the system empty (Lemma 4.3.1)."""
    return server.by_cases(
        server.amount(work), lambda s, y: _excursion(server, s, y)(1), "balk_first_probability"
    )


def empty_first_probability(server: WorkView, work: Parameter = 0) -> Measure:
    """q(y) = 1 − p(y)."""
    return server.by_cases(
        server.amount(work), lambda s, y: _excursion(server, s, y)(2), "empty_first_probability"
    )


def mean_arrivals_to_first_balk(server: WorkView, work: Parameter = 0) -> Measure:
    """E N(y) = E M(y) + E M(0)·q(y)/p(0), after an arrival who found the work y (Theorem 4.3.1)."""

    def compute(system: System[E], shifted: sp.Expr) -> E:
        if server.queue.never_balks:
            return cast(E, sp.oo)
        here, empty = _excursion(server, system, shifted), _excursion(server, system, sp.S.Zero)
        return here(0) + empty(0) * here(2) / empty(1)

    return server.by_cases(server.amount(work), compute, "mean_arrivals_to_first_balk")


def mean_time_to_first_balk(server: WorkView, work: Parameter = 0) -> Measure:
    """E N(y)·E u (Theorem 4.3.2)."""
    return server.queue.times_gap(mean_arrivals_to_first_balk(server, work), "mean_time_to_first_balk")


def at_balk_cdf(server: WorkView, at_most: Parameter) -> Measure:
    """F_Y(x): the long-run chance that a customer who balks finds at most x of work (4.3.19).

    The mean of E N(Y) under this law is the mean number of arrivals between balks (Theorem 4.3.4).
    """
    x = parameters.nonnegative(at_most, "at_most")
    if server.queue.never_balks:
        raise InputError("Nobody balks in this queue, so the work at a balk has no law.")
    if parameters.sign(x - server.most) in (0, -1):
        return Measure.of(0)
    if parameters.sign(x - server.most - server.service) in (0, 1):
        return Measure.of(1)
    return Measure(lambda system: Lattices(system, server.queue, (x,)).solve(_at_balk)(0), "at_balk_cdf")
