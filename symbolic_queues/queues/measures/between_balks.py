"""With exponential service, the arrivals M and the time V to a balk: their means from any state, and their laws."""

from functools import partial

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.measures import Measure, Parameter, parameters, view
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.numerics.indices import by_cases
from symbolic_queues.queues.measures.arrival_chain import from_chain, in_symbols, survival
from symbolic_queues.queues.recurrence.transitions import Survival
from symbolic_queues.queues.solvers.finite.exponential_service import (
    ExponentialService,
)
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E


def mean_arrivals_to_first_balk(queue: QueueView, state: Parameter = 1) -> Measure:
    """The mean number of arrivals until the first balk, m_state + ... + m_N (Theorems 2.3.1 and 3.3.1).

    The count starts just after an arrival in `state`; state 0 is an empty system at the start of a gap.

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=1/2)", service="exponential(rate=1)", capacity=2)
    >>> queue.mean_arrivals_to_first_balk(1).exact(), queue.mean_time_to_first_balk(1).exact()
    (10, 20)
    """
    given, last = parameters.whole_or_symbolic(state, "state"), queue.capacity
    rate = queue.service_rate("mean_arrivals_to_first_balk")
    if last.free_symbols or (given.free_symbols and last is not sp.oo and queue.servers == 1):
        from symbolic_queues.queues.formulas.first_balk import first_balk

        return in_symbols(partial(first_balk, queue, rate), given, sums=True, size=last)
    if given.free_symbols:

        def listed(chain: ExponentialService[E]) -> E:
            means = series.cumulative(chain.passages()[::-1])[::-1]
            return by_cases(chain.system, given, [*means, means[-1]])

        return from_chain(queue, "mean_arrivals_to_first_balk", listed, lambda system: system.ratio(1))
    start = min(parameters.whole(state, "state", 0, queue.size + 1), queue.size)
    return from_chain(
        queue,
        "mean_arrivals_to_first_balk",
        lambda chain: chain.system.total(chain.passages()[start:]),
        lambda system: system.ratio(1),
    )


def mean_time_to_first_balk(queue: QueueView, state: Parameter = 1) -> Measure:
    """E V_1 = E M_1 · E u, from the same start (Theorems 2.3.2 and 3.3.2)."""
    return queue.times_gap(mean_arrivals_to_first_balk(queue, state), "mean_time_to_first_balk")


def arrivals_between_balks_generating_function(queue: QueueView, at: Parameter = "s") -> Measure:
    """E s^M at s = `at`, where M is the number of arrivals from one balk to the next.

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=4/5)", service="exponential(rate=1)", capacity=2)
    >>> queue.arrivals_between_balks_generating_function().exact()
    4*s*(5*s - 9)/(65*s - 81)
    """
    s = parameters.real(at, "The argument")
    if 1 in (parameters.sign(s - 1), parameters.sign(-s - 1)):
        raise InputError(f"The generating function is taken between −1 and 1, not at {brief(s)}.")
    return from_chain(
        queue,
        "arrivals_between_balks_generating_function",
        lambda chain: cycle_transform(survival(chain), chain.system.number(s)),
        lambda system: system.number(s),
    )


def time_between_balks_transform(queue: QueueView, at: Parameter = "s") -> Measure:
    """E e^(−θV) at θ = `at`, where V is the time from one balk to the next."""
    theta = parameters.nonnegative(at, "The argument")
    queue.service_rate("time_between_balks_transform")

    def compute(chain: ExponentialService[E]) -> E:
        return cycle_transform(survival(chain, chain.system.number(theta)), chain.system.ratio(1))

    return from_chain(
        queue, "time_between_balks_transform", compute, view(queue.arrivals.public.transform(theta)).value
    )


def variance_of_arrivals_between_balks(queue: QueueView) -> Measure:
    """Var M."""
    name = "variance_of_arrivals_between_balks"
    return from_chain(queue, name, arrivals_variance, lambda system: system.ratio(0))


def variance_of_time_between_balks(queue: QueueView) -> Measure:
    """Var V."""
    queue.service_rate("variance_of_time_between_balks")
    compute = time_variance if queue.arrivals.has_moment(2) else lambda chain: sp.oo
    return from_chain(
        queue, "variance_of_time_between_balks", compute, view(queue.arrivals.public.variance).value
    )


def cycle_transform(kernel: Survival[E], s: E) -> E:
    """E s^M = g_N/g_{N+1}, where g_1 = 1 and g_n = s Σ_j T(n, j) g_{j+1}."""
    system, c, size = kernel.system, kernel.servers, kernel.capacity
    if system.is_zero(s):
        return s
    g = [system.ratio(1)]
    for n in range(1, c):
        g.append((g[-1] / s - system.dot(kernel.low[n], g)) / kernel(n, n))
    # From n = c on the recurrence is a convolution, so it is one division of series.
    top = series.add([-system.dot(kernel.low[n], g) for n in range(c, size + 1)], [g[-1] / s])
    g += series.quotient(system, top, series.add(kernel.alphas, [0, -1 / s]), size - c + 1)
    return g[-2] / g[-1]


def arrivals_variance(state: ExponentialService[E]) -> E:
    """Var M. From the stationary law, the first balk takes (E M² + E M)/(2 E M) arrivals."""
    until_balk = 1 + state.system.dot(state.passages()[1:], series.cumulative(state.arrival_law()))
    return state.cycle * (2 * until_balk - 1 - state.cycle)


def time_variance(state: ExponentialService[E]) -> E:
    """Var V. Within a cycle, V² is the sum of each gap's square and of twice its product with the rest."""
    system, law, c, size = state.system, state.queue.arrivals, state.servers, state.queue.size
    alphas = series.scaled(
        series.derivative(law.expansion(system, state.rate * c, size - c + 2)), 1 / (state.rate * c)
    )
    one = system.ratio(1)
    weighted = Survival(system, c, size, alphas, lambda n: law.weights(system, state.rate * n, one, 2)[1])
    found = state.arrival_law()
    present = [system.ratio(0), *found[:-2], found[-2] + found[-1]]
    # E[u; j customers are left at the end of the gap u].
    left = [system.dot(present[j:], (row[j] for row in weighted.low[j:])) for j in range(c)]
    left += series.product(system, present[::-1], alphas, size - c + 1)[::-1]
    mean = law.moment(system, 1)
    rest = mean * system.dot(state.passages()[1:], series.cumulative(left))
    return state.cycle * (law.moment(system, 2) + 2 * rest - state.cycle * mean * mean)
