"""A distribution function from its Laplace transform, where no method gives a proof."""

from collections.abc import Callable
from typing import Any, Generic

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.laws import LawView
from symbolic_queues.numerics import laplace
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula
from symbolic_queues.systems.system import Bounds

_MOST_POINTS = 48, 200, 800


class Inverted(Generic[E]):
    """Estimates of a distribution function, from its Stieltjes transform as a function of θ and the law's φ(θ)."""

    def __init__(self, system: System[E], law: LawView, transform: Callable[[E, E], E]) -> None:
        if system.exact:
            raise no_formula("it is known only by its Laplace transform")
        self.system, self.law = system, law
        atoms = [(system.number(-value), system.number(p)) for value, p in law.atoms or ()]
        cost = 100 * len(atoms) + 1
        limits.check("work", cost * laplace.FEWEST_POINTS, f"The number of steps for {len(atoms):,} values")
        points = min(_MOST_POINTS[system.effort], limits.limit("work") / cost / 10)

        def phi(theta: Any) -> Any:
            """The values of a long law are read only once."""
            return sum(p * (x * theta).exp() for x, p in atoms) if atoms else law.transform(system, theta)

        self._whole: Any = lambda theta: [transform(theta, phi(theta)) / theta]
        self._inverse = laplace.Inverse(self._whole, points)

    def __call__(self, t: sp.Expr, proved: Bounds[E] | None = None) -> E:
        system, time = self.system, self.system.number(t)
        if not self.law.takes_complex:
            return laplace.by_stehfest(system, self._whole, time)[0]
        # A system that takes no estimates says so before the work, and one that wants only the bounds gets them.
        bounds = system.estimate(time, time, laplace.REASON, proved)
        if getattr(system, "proved_only", False):
            return bounds
        ((value, error),) = self._inverse(time)
        return system.estimate(value, error, laplace.REASON, proved)
