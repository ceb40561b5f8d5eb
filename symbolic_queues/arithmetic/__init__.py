"""Three number systems behind one protocol, and the lazy quantities that run on them."""

from symbolic_queues.arithmetic.measure import Measure, MeasureArray
from symbolic_queues.arithmetic.number import Number
from symbolic_queues.arithmetic.system import Element, System

__all__ = ["Element", "Measure", "MeasureArray", "Number", "System"]
