"""The long-run measures, which every solver gives."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.measures import Measure, MeasureArray
from symbolic_queues.numerics import series
from symbolic_queues.numerics.indices import by_cases
from symbolic_queues.queues.solvers.base import SteadyState
from symbolic_queues.queues.solvers.choice import ask
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System


def solved(queue: QueueView, compute: Callable[[SteadyState[Any]], Any]) -> Measure:
    return Measure(lambda system: ask(system, queue, compute))


def loss_probability(queue: QueueView) -> Measure:
    """The share of arriving customers who do not join, 1/μ_KK."""
    return solved(queue, lambda state: state.loss())


def mean_arrivals_between_balks(queue: QueueView) -> Measure:
    """μ_KK, the mean number of arrivals from one balk to the next (Theorems 2.3.1, 3.3.1 and 4.3.4).

    With one exponential server it is [z^(N−1)] 1/(φ(λ(1 − z)) − z) (Theorem 2.2.2).
    """
    return solved(queue, lambda state: state.arrivals_between_balks())


def mean_time_between_balks(queue: QueueView) -> Measure:
    """E V = μ_KK · E u (Theorems 2.3.2, 3.3.2 and 4.3.2)."""
    if queue.population is None and not queue.batch_size:
        return queue.times_gap(mean_arrivals_between_balks(queue))

    def compute(state: SteadyState[E]) -> E:
        count = state.arrivals_between_balks()
        return count if count is sp.oo else count / state.arrival_rate

    return solved(queue, compute)


def throughput(queue: QueueView) -> Measure:
    """Customers who join per unit of time, those who later give up included."""
    return solved(queue, lambda state: state.throughput())


def load(queue: QueueView) -> Measure:
    """The work offered to each server, E service/(c · E u), before anyone balks. With unlimited servers, to all.

    A batch multiplies it by its mean size, and a population by the mean number who are away.
    """
    servers = sp.S.One if queue.servers is sp.oo else queue.servers

    def compute(state: SteadyState[E]) -> E:
        return state.arrival_rate * state.mean_service / state.system.number(servers)

    if queue.population is not None:
        return solved(queue, compute)
    return Measure(lambda system: compute(SteadyState(system, queue)), "load")


def utilization(queue: QueueView) -> Measure:
    """The mean share of the servers that are busy. Of unlimited servers it is 0."""
    return solved(queue, lambda state: state.utilization())


def abandonment_probability(queue: QueueView) -> Measure:
    """The share of all arriving customers who join and then give up."""
    return solved(queue, lambda state: state.abandonment())


def mean_waiting_time(queue: QueueView) -> Measure:
    """The mean wait of a customer who joins, until service or giving up. It is 0 where nobody joins."""
    return solved(queue, lambda state: state.mean_wait())


def mean_time_in_system(queue: QueueView) -> Measure:
    """The mean wait and service of a customer who joins."""
    return solved(queue, lambda state: state.mean_time_in_system())


def mean_number_in_system(queue: QueueView) -> Measure:
    """L, the time average of the number present: throughput times the mean time in system (Little)."""
    return solved(queue, lambda state: state.mean_number())


def mean_number_waiting(queue: QueueView) -> Measure:
    """The time average of the number who wait: throughput times the mean wait (Little)."""
    return solved(queue, lambda state: state.mean_number_waiting())


def distribution(
    queue: QueueView,
    name: str,
    law: Callable[[SteadyState[Any]], list[Any]],
    share: Callable[[SteadyState[Any], sp.Expr], Any],
) -> MeasureArray:
    """A law of the number present. It is listed up to the capacity or the population, if that is a number."""
    last = queue.capacity if queue.capacity is not sp.oo or queue.population is None else queue.population

    def listed(system: System[E]) -> list[E]:
        return series.padded(system, ask(system, queue, law), int(last) + 1)

    def entry(system: System[E], n: sp.Expr) -> Any:
        try:
            return ask(system, queue, lambda state: share(state, n))
        except NoMethodError:
            if not (last.is_Integer and n.free_symbols):
                raise
        return by_cases(system, n, listed(system))

    return MeasureArray(listed, (last + 1,), name, lambda n: Measure(lambda system: entry(system, n)))


def arrival_distribution(queue: QueueView) -> MeasureArray:
    """The chance that an arrival finds 0, 1, ..., N customers: π_1, ..., π_K.

    A member of a batch also finds those of its batch who have joined.
    """
    return distribution(
        queue,
        "arrival_distribution",
        lambda state: state.arrival_law(),
        lambda state, n: state.arrival_entry(n),
    )


def time_distribution(queue: QueueView) -> MeasureArray:
    """p_0, ..., p_N, the share of time with each number present."""
    return distribution(
        queue, "time_distribution", lambda state: state.time_law(), lambda state, n: state.time_entry(n)
    )
