"""The queue model. `measures` says what is asked of it, and `solvers` has the methods that answer."""

from symbolic_queues.queues.queue import Queue
from symbolic_queues.queues.recurrence.balk_series import balk_series
from symbolic_queues.queues.recurrence.coefficient import coefficient
from symbolic_queues.queues.recurrence.recurrence_times import recurrence_times, triangular_system
from symbolic_queues.queues.recurrence.toeplitz_inverse import toeplitz_inverse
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
