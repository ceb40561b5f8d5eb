"""Three number systems behind one protocol: exact, balls and floating point."""

from symbolic_queues.systems.balls import Balls
from symbolic_queues.systems.exact import Exact
from symbolic_queues.systems.system import Bounds, Computation, E, Quantity, System

__all__ = ["Balls", "Bounds", "Computation", "E", "Exact", "Quantity", "System"]
