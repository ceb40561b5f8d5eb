"""Reading tables as people save them, and fitting laws to logs of events."""

from symbolic_queues.data.estimate import Fit, fit

__all__ = ["Fit", "fit"]
