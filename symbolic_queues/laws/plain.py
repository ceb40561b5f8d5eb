"""What a law's textbook formulas and its sampler are written over. They serve the checks, never the solvers."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.notation.printing import brief

if TYPE_CHECKING:
    import numpy as np

Array: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"
Random: TypeAlias = "np.random.Generator"
Real: TypeAlias = Any
"""An mpmath number, or a double."""
Function: TypeAlias = Callable[[Real], Real]


class Plain(Protocol):
    """An mpmath context with a budget of steps."""

    mp: Any

    def number(self, value: Any, s: Real = None) -> Real: ...
    def costing(self, steps: float, function: Function) -> Function: ...
    def decay(self, exponent: Real) -> Real: ...


class Density(NamedTuple):
    """A density, or P(u > t) where only that is known, with what a quadrature needs to find its mass."""

    function: Function
    typical: Real
    spread: Real
    """Roughly that of log u."""
    is_survival: bool = False


def double(value: Any) -> float:
    x = float(sp.S(value))
    if value != 0 and not 1e-100 < abs(x) < 1e100:
        raise NoMethodError(f"{brief(sp.N(value, 3))} is too extreme to simulate. Change the unit of time.")
    return x


def pick(weights: Any, rng: Random, count: int) -> Array:
    """Positions in a list of weights."""
    import numpy as np

    chances = np.array([float(weight) for weight in weights])
    if len(chances) == 1:
        return np.zeros(count, int)
    return rng.choice(len(chances), size=count, p=chances / chances.sum())
