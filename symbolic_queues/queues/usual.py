"""A queue as the commands and catalogues ask for it: from options, and with measures shown by default."""

from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.measures import declarations
from symbolic_queues.queues.queue import Queue

_MEANS = ("mean_number_in_system", "mean_number_waiting", "mean_waiting_time", "mean_time_in_system")


def queue_from(kendall: Any = None, **options: Any) -> Queue:
    """The queue of some keywords, with or without Kendall's notation."""
    if kendall is not None:
        return Queue.kendall(kendall, **options)
    if rates := sorted(options.keys() & {"arrival_rate", "service_rate"}):
        raise InputError(
            f"--{rates[0].replace('_', '-')} goes with Kendall's notation, such as M/M/1, which says what law has it."
        )
    return Queue(**options)


def usual_measures(queue: Queue) -> list[str]:
    """Where there is a capacity to reach, the loss and the times between balks. Elsewhere the waiting.

    >>> usual_measures(Queue.kendall("M/M/inf"))
    ['mean_number_in_system', 'mean_time_in_system']
    """
    full = queue.capacity is not sp.oo and not (
        queue.population is not None and (queue.capacity - queue.population).is_nonnegative
    )
    if full:
        names = declarations.usual(Queue)
    else:
        names = ["loss_probability"] * bool(queue.joining) + ["throughput"] * bool(queue.population)
        waits = queue.servers is not sp.oo
        names += ["utilization", "waiting_probability", *_MEANS] if waits else [_MEANS[0], _MEANS[-1]]
    return names + ["abandonment_probability"] * bool(queue.patience)
