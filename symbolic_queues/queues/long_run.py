"""The long-run measures, which every solver gives."""

from collections.abc import Callable
from typing import Any

from symbolic_queues.measures import Measure, MeasureArray
from symbolic_queues.queues.solvers.base import SteadyState
from symbolic_queues.queues.solvers.choice import steady_state
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System


def _solved(queue: QueueView, compute: Callable[[SteadyState[Any]], Any]) -> Measure:
    return Measure(lambda system: compute(steady_state(system, queue)))


def loss_probability(queue: QueueView) -> Measure:
    """The chance that an arrival balks, 1/μ_KK."""
    return _solved(queue, lambda state: state.loss())


def mean_arrivals_between_balks(queue: QueueView) -> Measure:
    """μ_KK, the mean number of arrivals from one balk to the next (Theorems 2.3.1, 3.3.1 and 4.3.4).

    With one exponential server it is [z^(N−1)] 1/(φ(λ(1 − z)) − z) (Theorem 2.2.2).
    """
    return _solved(queue, lambda state: state.arrivals_between_balks())


def mean_time_between_balks(queue: QueueView) -> Measure:
    """E V = μ_KK · E u (Theorems 2.3.2, 3.3.2 and 4.3.2)."""
    return queue.times_gap(mean_arrivals_between_balks(queue))


def throughput(queue: QueueView) -> Measure:
    """Customers admitted per unit of time, (1 − loss)/E u."""
    return _solved(queue, lambda state: state.throughput())


def load(queue: QueueView) -> Measure:
    """The work offered to each server, E service/(c · E u). With unlimited servers, to all of them."""
    servers = int(queue.servers) if queue.servers.is_finite else 1

    def compute(system: System[E]) -> E:
        state = SteadyState(system, queue)
        return state.arrival_rate * state.mean_service / servers

    return Measure(compute, "load")


def mean_waiting_time(queue: QueueView) -> Measure:
    """The mean wait before service of an admitted customer. It is 0 where nobody is admitted."""
    return _solved(queue, lambda state: state.mean_wait())


def mean_time_in_system(queue: QueueView) -> Measure:
    """The mean wait and service of an admitted customer."""
    return _solved(queue, lambda state: state.mean_wait() + state.mean_service)


def mean_number_in_system(queue: QueueView) -> Measure:
    """L, the time average of the number present: throughput times the mean time in system (Little)."""
    return _solved(queue, lambda state: state.mean_number())


def mean_number_waiting(queue: QueueView) -> Measure:
    """The time average of the number who wait: throughput times the mean wait (Little)."""
    return _solved(queue, lambda state: state.throughput() * state.mean_wait())


def arrival_distribution(queue: QueueView) -> MeasureArray:
    """The chance that an arrival finds 0, 1, ..., N customers: π_1, ..., π_K. The last is the loss."""
    shape = (queue.size + 1,)
    return MeasureArray(
        lambda system: steady_state(system, queue).arrival_law(), shape, "arrival_distribution"
    )


def time_distribution(queue: QueueView) -> MeasureArray:
    """p_0, ..., p_N, the share of time with each number present."""
    shape = (queue.size + 1,)
    return MeasureArray(lambda system: steady_state(system, queue).time_law(), shape, "time_distribution")
