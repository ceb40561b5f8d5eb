"""The public face of chapter 4."""

from typing import TYPE_CHECKING

from symbolic_queues.measures import Model, Viewed
from symbolic_queues.measures.declarations import measure, method
from symbolic_queues.queues.work import bounds, first_balk, wald
from symbolic_queues.queues.work import kernel as kernels
from symbolic_queues.queues.work.view import WorkView

if TYPE_CHECKING:
    from symbolic_queues.queues.queue import Queue


class Work(Model):
    """The chain W′ = max(0, W + b·[W ≤ A] − u) of (4.2.1), as `Queue.work` gives it.

    b is the service time, and A = (capacity − 1)·b, Bradley's (K − 2)b, is the most work that an admitted
    arrival finds. y′ is y if y ≤ A, and otherwise y − b. Results are exact where the gaps lie on a
    lattice with b, or where there is one place, and otherwise estimated.

    >>> from symbolic_queues import Queue
    >>> gaps = "discrete(values=[1/2, 2], probabilities=[1/2, 1/2])"
    >>> work = Queue(arrivals=gaps, service="deterministic(value=1)", capacity=2).work
    >>> work.kernel(1, "1/2").exact(), work.mean_arrivals_to_first_balk(0).exact()
    (1/2, 14)
    """

    __view__ = Viewed(WorkView)

    def __init__(self, queue: "Queue") -> None:
        self._define(queue=queue)

    kernel = method(kernels.kernel, "P_n(y, x)")
    mean_arrivals_to_exit = method(first_balk.mean_arrivals_to_exit, r"\mathrm{E}\,M(y)")
    balk_first_probability = method(first_balk.balk_first_probability, "p(y)")
    empty_first_probability = method(first_balk.empty_first_probability, "q(y)")
    mean_arrivals_to_first_balk = method(first_balk.mean_arrivals_to_first_balk, r"\mathrm{E}\,N(y)")
    mean_time_to_first_balk = method(first_balk.mean_time_to_first_balk)
    at_balk_cdf = method(first_balk.at_balk_cdf, "F_Y(x)")
    loss_bounds = method(bounds.loss_bounds, kind="bounds")
    time_between_balks_bounds = measure(bounds.time_between_balks_bounds, kind="bounds")
    wald_root = measure(wald.wald_root, r"\theta_0")
    wald_balk_first_probability = method(wald.wald_balk_first_probability, approximates="")
    wald_mean_arrivals_to_exit = method(wald.wald_mean_arrivals_to_exit, approximates="")
    wald_mean_arrivals_to_first_balk = method(wald.wald_mean_arrivals_to_first_balk, approximates="")
    approximate_time_between_balks = measure(
        wald.approximate_time_between_balks, approximates="mean_time_between_balks"
    )
