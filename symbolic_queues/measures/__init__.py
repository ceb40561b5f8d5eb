"""Models and their lazy quantities, and the loop that raises the precision until the digits are settled."""

from symbolic_queues.measures.array import MeasureArray
from symbolic_queues.measures.enclosure import Engine
from symbolic_queues.measures.measure import DEFAULT_DIGITS, Measure
from symbolic_queues.measures.model import Model, View, Viewed, view
from symbolic_queues.measures.number import Number
from symbolic_queues.measures.parameters import Parameter
from symbolic_queues.measures.precision import Requirement
from symbolic_queues.numerics import calculus as calculus  # registers the values of sums and integrals

__all__ = [
    "DEFAULT_DIGITS",
    "Engine",
    "Measure",
    "MeasureArray",
    "Model",
    "Number",
    "Parameter",
    "Requirement",
    "View",
    "Viewed",
    "view",
]
