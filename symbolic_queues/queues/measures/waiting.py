"""The law of the wait, and the queue at a finite time."""

from symbolic_queues.errors import InputError
from symbolic_queues.measures import Measure, MeasureArray, Parameter, parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues.measures.long_run import distribution, solved
from symbolic_queues.queues.view import QueueView


def waiting_probability(queue: QueueView) -> Measure:
    """The chance that a customer who joins finds every server busy. In M/M/c it is Erlang's C formula."""
    return solved(queue, lambda state: state.waiting_probability())


def waiting_time_cdf(queue: QueueView, at: Parameter = "t") -> Measure:
    """P(wait ≤ t) for a customer who joins. The wait ends with the start of service, or with giving up.

    >>> from symbolic_queues import Queue
    >>> Queue(arrivals="exponential(rate=1)", service="exponential(rate=1)", capacity=2).waiting_time_cdf().exact()
    (2*exp(t) - 1)*exp(-t)/2
    """
    t = parameters.nonnegative(at, "The time")
    return solved(queue, lambda state: state.wait_cdf(t))


def service_level(queue: QueueView, t: Parameter = "t") -> Measure:
    """The share of all arriving customers whose service starts within the time t.

    >>> from symbolic_queues import Queue
    >>> Queue(arrivals="exponential(rate=1)", service="exponential(rate=1)", capacity=2).service_level(0).exact()
    1/3
    """
    time = parameters.nonnegative(t, "The time")
    return solved(queue, lambda state: state.service_level(time))


def waiting_time_quantile(queue: QueueView, p: Parameter) -> Measure:
    """The least time within which the wait ends for the share p of those who join.

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=1)", service="exponential(rate=1)", capacity=3)
    >>> queue.waiting_time_quantile(0.95).evaluate(6)
    <3.62420 (certified)>
    """
    share = parameters.nonnegative(p, "The share p")
    if (side := parameters.sign(share - 1)) == 1:
        raise InputError(f"The share p must be from 0 to 1, such as 0.95, not {brief(share)}.")
    return solved(queue, lambda state: state.longest_wait() if side == 0 else state.wait_quantile(share))


def mean_number_at(queue: QueueView, t: Parameter = "t") -> Measure:
    """The mean number present at the time t, from an empty system at the start of a gap."""
    time = parameters.nonnegative(t, "The time")
    return solved(queue, lambda state: state.mean_number_at(time))


def distribution_at(queue: QueueView, t: Parameter = "t") -> MeasureArray:
    """The chance that 0, 1, ..., N customers are present at the time t, from the same start."""
    time = parameters.nonnegative(t, "The time")
    return distribution(
        queue, "distribution_at", lambda state: state.law_at(time), lambda state, n: state.entry_at(time, n)
    )
