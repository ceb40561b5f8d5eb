"""One constant server, and gamma gaps of so large a shape that no lattice and no chain of phases is fine enough."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, cast

import sympy as sp
from flint import arb

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.measures import parameters
from symbolic_queues.queues.solvers.base import Need, SteadyState
from symbolic_queues.queues.solvers.finite.constant_service import ConstantService
from symbolic_queues.queues.view import QueueView
from symbolic_queues.queues.work.lattices import Lattices
from symbolic_queues.queues.work.narrow import Drifting, Heavy, Light, Tail
from symbolic_queues.systems import Balls, E

_LEAST_SHAPE = 1000
# From this depth on, the proved errors are below those of doubles.
_DEEP = 28
_GUARD_BITS, _ROUNDING = 72, 2e-13
_ON_NODES = "the load is so near 1 that the chain of the work was solved on the nodes of a quadrature"
_BOUNDED = "the bounds that are proved are too wide for more digits"


def _is_narrow(queue: QueueView) -> bool:
    law = queue.arrivals
    return isinstance(law, GammaFamilyView) and parameters.sign(law.shape - _LEAST_SHAPE) in (0, 1)


class NarrowGaps(SteadyState[E]):
    takes = (
        Need("Erlang or gamma gaps of shape 1,000 or more", _is_narrow),
        *ConstantService.takes,
        Need("a place to wait", lambda queue: queue.capacity != 1),
    )
    offered = False
    gives = "Certified values away from a load of 1, and otherwise estimates of about 9 digits"
    costs = (
        "The rare ways for the work to move against its drift, or its chain on Gauss's nodes; at most linear"
    )

    @cached_property
    def _walk(self) -> Drifting[E]:
        system, law = self.system, cast(GammaFamilyView, self.queue.arrivals)
        if system.exact:
            raise NotImplementedError
        shape, rate = system.number(law.shape), system.number(law.rate * self.queue.service.constant)
        return (Light if system.sign(shape - rate) == 1 else Heavy)(system, shape, rate, self.queue.size - 1)

    @cached_property
    def _on_nodes(self) -> list[Any]:
        from symbolic_queues.queues.work.nodes import Nodes  # it loads NumPy

        walk = cast(Drifting[arb], self._walk)
        return self.queue.remember(
            "nodes", lambda: [Nodes(walk.shape, walk.rate, walk.top, n) for n in (2.8, 3.3)]
        )

    def _from_tail(self, find: Callable[[Tail[E], E], list[E]], loss: bool = False) -> list[E]:
        """Values from the law of the work and its chance above τ, which is the loss."""
        system, walk = self.system, self._walk

        def on(tail: Any) -> list[E]:
            return find(tail, tail.above(system.ratio(walk.top)))

        if system.sign(walk.depth - _DEEP) == 1:
            return [self._as_proved(x) for x in on(walk)]
        if not isinstance(system, Balls):
            return [system.estimate(walk.rate, walk.rate, _ON_NODES)]  # which asks for balls
        rounding, proved = _ROUNDING * float(walk.shape) ** 0.5 * walk.top, self._bounds if loss else None
        return [
            system.estimate(fine, abs(fine - rough) * 3 + abs(fine) * rounding, _ON_NODES, proved)
            for rough, fine in zip(*map(on, self._on_nodes), strict=True)
        ]

    def _as_proved(self, x: E) -> E:
        """More precision would not narrow it."""
        system, middle = self.system, self.system.midpoint(x)
        if system.magnitude(x - middle) < system.magnitude(x) + _GUARD_BITS - system.bits:
            return x
        return system.estimate(x, system.ratio(0), _BOUNDED, lambda: (x, x))

    def _bounds(self) -> tuple[E, E]:
        """Lundberg's bound on the loss where it is small, and otherwise those of gaps rounded both ways."""
        walk = self._walk
        if (
            isinstance(walk, Light)
            and self.system.magnitude(most := self.system.exp(-walk.decay * walk.top)) < -8
        ):
            return self.system.ratio(0), most
        return Lattices(self.system, self.queue).loss_bounds()

    def loss(self) -> E:
        return self._from_tail(lambda tail, loss: [loss], loss=True)[0]

    def mean_wait(self) -> E:
        top = self._walk.top
        return (
            self._from_tail(lambda tail, loss: [(tail.area(0, top) - top * loss) / (1 - loss)])[0]
            * self.mean_service
        )

    def waiting_probability(self) -> E:
        return self._from_tail(lambda tail, loss: [(tail.above(self.system.ratio(0)) - loss) / (1 - loss)])[0]

    def wait_cdf(self, t: sp.Expr) -> E:
        top, services = self._walk.top, t / self.queue.service.constant
        if parameters.sign(services - top) in (0, 1):
            return self.system.ratio(1)
        return self._from_tail(
            lambda tail, loss: [(1 - tail.above(self.system.number(services))) / (1 - loss)]
        )[0]

    def _steps(self, tails: list[E]) -> list[E]:
        return [a - b for a, b in pairwise([self.system.ratio(1), *tails, self.system.ratio(0)])]

    def arrival_law(self) -> list[E]:
        levels = [self.system.ratio(n) for n in range(self._walk.top)]
        return self._from_tail(lambda tail, loss: self._steps([*map(tail.above, levels), loss]))

    def time_law(self) -> list[E]:
        """One who is admitted at the work W keeps more than n + 1 present for the part of W from n to n + 1."""
        load, levels = self._walk.rate / self._walk.shape, range(self._walk.top)
        return self._from_tail(
            lambda tail, loss: self._steps(
                [load * (x - loss) for x in (self.system.ratio(1), *(tail.area(n, n + 1) for n in levels))]
            )
        )
