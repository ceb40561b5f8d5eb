"""Three number systems behind one protocol: exact, balls and floating point."""

from symbolic_queues.systems.balls import Balls
from symbolic_queues.systems.exact import Exact
from symbolic_queues.systems.system import Element, System

__all__ = ["Balls", "Element", "Exact", "System"]
