"""Many models at once, one to a row."""

from symbolic_queues.catalogue.stream import batch

__all__ = ["batch"]
