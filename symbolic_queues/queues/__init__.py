"""The queue model, and one module for each method of solving it."""

from symbolic_queues.queues.queue import Queue
from symbolic_queues.queues.recurrence.recurrence_times import (
    balk_series,
    coefficient,
    recurrence_times,
    toeplitz_inverse,
    triangular_system,
)
from symbolic_queues.queues.work.work import Work

__all__ = [
    "Queue",
    "Work",
    "balk_series",
    "coefficient",
    "recurrence_times",
    "toeplitz_inverse",
    "triangular_system",
]
