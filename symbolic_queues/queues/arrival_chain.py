"""With exponential service, the chain of the number present at an arrival, that arrival included: 1, ..., K."""

from collections.abc import Callable
from typing import Any

from symbolic_queues import limits
from symbolic_queues.measures import Measure, MeasureArray, parameters, view
from symbolic_queues.queues.recurrence.transitions import Survival
from symbolic_queues.queues.recurrence.unlimited_servers import departures
from symbolic_queues.queues.solvers.choice import exponential_chain
from symbolic_queues.queues.solvers.exponential_service import (
    ExponentialService,
)
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, Quantity, System


def from_chain(
    queue: QueueView,
    name: str,
    compute: Callable[[ExponentialService[Any]], Any],
    no_room: Quantity,
) -> Measure:
    queue.service_rate(name)
    return Measure(
        lambda system: compute(exponential_chain(system, queue)) if queue.size else no_room(system),
        name,
    )


def survival(state: ExponentialService[E], damping: E | None = None) -> Survival[E]:
    """T, or with a damping θ the same with φ(θ + ·) for φ."""
    system, law, c, count = state.system, state.queue.arrivals, state.servers, state.places + 1
    if damping is None:
        damping, alphas = system.ratio(0), law.expansion(system, state.rate * c, count)
    else:
        alphas = law.weights(system, damping + state.rate * c, state.rate * c, count)
    return Survival(
        system, c, state.queue.size, alphas, lambda n: law.transform(system, damping + state.rate * n)
    )


def alpha(queue: QueueView, j: int) -> Measure:
    """α_j = [z^j] φ(λ(1 − z)), the chance that a busy server ends j services in one gap (2.2.6).

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=rho)", service="exponential(rate=1)", capacity=2)
    >>> queue.alpha(2).exact(), queue.alpha_tail(2).exact()
    (rho/(rho + 1)**3, (rho + 1)**(-3))
    """
    order = parameters.whole(j, "j")
    return queue.arrivals.public.expansion(queue.service_rate("alpha"), order + 1)[order]


def alpha_tail(queue: QueueView, j: int) -> Measure:
    """k_j = 1 − α_0 − ... − α_j, the chance of more than j services in one gap (2.2.7)."""
    alphas = queue.arrivals.public.expansion(queue.service_rate("alpha_tail"), parameters.whole(j, "j") + 1)
    return Measure(lambda system: 1 - system.total(view(alphas).values(system)), "alpha_tail")


def departure_probability(queue: QueueView, present: int, leaving: int) -> Measure:
    """b(n, k), the chance that k of n customers, all in service, leave in one gap.

    (3.2.8): b(n, k) = C(n, k) Σ_j C(k, j) (−1)^j φ(λ(n − k + j)).

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="general()", service="exponential(rate=1)", servers="inf", capacity=3)
    >>> queue.departure_probability(2, 1).exact()
    2*phi(1) - 2*phi(2)
    """
    n, rate = parameters.whole(present, "present"), queue.service_rate("departure_probability")
    k = parameters.whole(leaving, "leaving", 0, n)

    def compute(system: System[E]) -> E:
        system.check_length(k)
        limits.check("work", 10 * k * k, f"The number of steps for {k:,} departures")
        return departures(system, lambda i: queue.arrivals.transform(system, system.number(rate * i)), n, k)

    return Measure(compute, "departure_probability")


def transition_matrix(queue: QueueView) -> MeasureArray:
    """The chain's matrix, with the states in the order 1, ..., K (Theorems 2.2.1 and 3.2.1).

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=1)", service="exponential(rate=1)", capacity=2)
    >>> queue.transition_matrix.exact().tolist()
    [[1/2, 1/2, 0], [1/4, 1/4, 1/2], [1/4, 1/4, 1/2]]
    """
    size = queue.size
    queue.service_rate("transition_matrix")

    def compute(system: System[E]) -> list[E]:
        if size == 0:
            return [system.ratio(1)]
        kernel = survival(exponential_chain(system, queue))
        return [kernel(min(i, size), j) for i in range(1, size + 2) for j in range(size + 1)]

    return MeasureArray(compute, (size + 1, size + 1), "transition_matrix")


def bradley_transition_matrix(queue: QueueView) -> MeasureArray:
    """The same matrix as Bradley prints it, with the states in the order K, ..., 1."""
    matrix = transition_matrix(queue)
    return MeasureArray(
        lambda system: view(matrix).values(system)[::-1], matrix.shape, "bradley_transition_matrix"
    )
