"""With exponential service, the chain of the number present at an arrival, that arrival included: 1, ..., K."""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.measures import Measure, MeasureArray, Parameter, parameters, view
from symbolic_queues.numerics.indices import at_indices, cases, settled
from symbolic_queues.queues.formulas.closed_forms import Series, departure_formula, survival_cases
from symbolic_queues.queues.recurrence.transitions import Survival
from symbolic_queues.queues.recurrence.unlimited_servers import departures
from symbolic_queues.queues.solvers.base import NO_WAITING
from symbolic_queues.queues.solvers.choice import exponential_chain
from symbolic_queues.queues.solvers.finite.exponential_service import (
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


def in_symbols(formula: Callable[..., sp.Expr], *indices: sp.Expr, **options: Any) -> Measure:
    """`at_indices` as a measure."""
    return Measure(lambda system: system.formula(at_indices(formula, *indices, **options)))


def alpha(queue: QueueView, j: Parameter) -> Measure:
    """α_j = [z^j] φ(λ(1 − z)), the chance that a busy server ends j services in one gap (2.2.6).

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="deterministic(value=a)", service="exponential(rate=1)", capacity=2)
    >>> queue.alpha(2).exact(), queue.alpha("j").exact()
    (a**2*exp(-a)/2, a**j*exp(-a)/factorial(j))
    """
    order, rate = parameters.whole_or_symbolic(j, "j"), queue.service_rate("alpha")
    if order.free_symbols:
        return in_symbols(Series(queue.arrivals, rate, order).alpha, order)
    return queue.arrivals.public.expansion(rate, order + 1)[order]


def alpha_tail(queue: QueueView, j: Parameter) -> Measure:
    """k_j = 1 − α_0 − ... − α_j, the chance of more than j services in one gap (2.2.7).

    >>> from symbolic_queues import Queue
    >>> Queue(arrivals="exponential(rate=rho)", service="exponential(rate=1)", capacity=2).alpha_tail(2).exact()
    (rho + 1)**(-3)
    """
    order, rate = parameters.whole_or_symbolic(j, "j"), queue.service_rate("alpha_tail")
    if order.free_symbols:
        return in_symbols(Series(queue.arrivals, rate, order).tail, order)
    alphas = queue.arrivals.public.expansion(rate, order + 1)
    return Measure(lambda system: 1 - system.total(view(alphas).values(system)), "alpha_tail")


def departure_probability(queue: QueueView, present: Parameter, leaving: Parameter) -> Measure:
    """b(n, k), the chance that k of n customers, all in service, leave in one gap.

    (3.2.8): b(n, k) = C(n, k) Σ_j C(k, j) (−1)^j φ(λ(n − k + j)).

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="general()", service="exponential(rate=1)", servers="inf", capacity=3)
    >>> queue.departure_probability(2, 1).exact()
    2*phi(1) - 2*phi(2)
    """
    rate = queue.service_rate("departure_probability")
    indices = (
        parameters.whole_or_symbolic(present, "present"),
        parameters.whole_or_symbolic(leaving, "leaving"),
    )
    if any(index.free_symbols for index in indices):
        return in_symbols(partial(departure_formula, queue.arrivals, rate), *indices)
    n, k = int(indices[0]), int(indices[1])
    if k > n:
        return Measure(lambda system: system.ratio(0))

    def compute(system: System[E]) -> E:
        system.check_length(k)
        limits.check("work", 10 * k * k, f"The number of steps for {k:,} departures")
        return departures(system, lambda i: queue.arrivals.transform(system, system.number(rate * i)), n, k)

    return Measure(compute, "departure_probability")


def transition_matrix(queue: QueueView) -> MeasureArray:
    """The chain's matrix, with the states in the order 1, ..., K (Theorems 2.2.1 and 3.2.1).

    Entry [i, j] is the chance that an arrival who finds i is followed by one who finds j. Both may be symbols.

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=1)", service="exponential(rate=1)", capacity=2)
    >>> queue.transition_matrix.exact().tolist()
    [[1/2, 1/2, 0], [1/4, 1/4, 1/2], [1/4, 1/4, 1/2]]
    """
    rate, last = queue.service_rate("transition_matrix"), queue.capacity

    def compute(system: System[E]) -> list[E]:
        size = queue.size
        if size == 0:
            return [system.ratio(1)]
        kernel = survival(exponential_chain(system, queue))
        return [kernel(min(i, size), j) for i in range(1, size + 2) for j in range(size + 1)]

    def entry(i: sp.Expr, j: sp.Expr) -> sp.Expr:
        servers = sp.oo if NO_WAITING.holds(queue) else queue.servers
        rows = [(0, settled(j > i + 1) | settled(j > last)), (1, settled(sp.Eq(last, 0)))]
        for n, row in ((i + 1, settled(i < last)), (last, sp.true)):
            if sp.true in (condition for _, condition in rows):
                break
            if row is not sp.false:
                rows.append((cases(*survival_cases(queue.arrivals, rate, servers, n, j, (queue, i, j))), row))
        return cases(*rows)

    return MeasureArray(
        compute, (last + 1, last + 1), "transition_matrix", partial(in_symbols, entry, sums=True, size=last)
    )


def bradley_transition_matrix(queue: QueueView) -> MeasureArray:
    """The same matrix as Bradley prints it, with the states in the order K, ..., 1."""
    matrix, name, last = transition_matrix(queue), "bradley_transition_matrix", queue.capacity
    queue.require_plain(name, "symbolic_servers")
    return MeasureArray(
        lambda system: view(matrix).values(system)[::-1],
        matrix.shape,
        name,
        lambda i, j: matrix[last - i, last - j],
    )
