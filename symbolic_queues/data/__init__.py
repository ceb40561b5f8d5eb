"""Reading tables as people save them, and fitting laws to logs of events."""

from symbolic_queues.data.estimate import fit
from symbolic_queues.data.result import Fit

__all__ = ["Fit", "fit"]
