"""Bounds that hold: Theorem 4.3.3 for one place, and gaps rounded both ways."""

import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.measures import Measure, parameters
from symbolic_queues.queues.work.lattices import Lattices
from symbolic_queues.queues.work.view import WorkView
from symbolic_queues.systems import E, System


def time_between_balks_bounds(server: WorkView) -> tuple[Measure, Measure]:
    """E u/F(b−) and E u·(1 + 1/F(b−)), which hold the mean time between balks at one place (Theorem 4.3.3)."""
    if server.queue.size != 1:
        raise NoMethodError(
            "Theorem 4.3.3 gives true bounds for capacity 1 only. "
            "See approximate_time_between_balks and loss_bounds."
        )

    def bound(extra: int, name: str) -> Measure:
        count = Measure(
            lambda s: sp.oo if server.queue.never_balks else extra + 1 / server.shorter(s, server.service)
        )
        return server.queue.times_gap(count, name)

    return bound(0, "lower bound"), bound(1, "upper bound")


def loss_bounds(server: WorkView, steps: int | None = None) -> tuple[Measure, Measure]:
    """Proved bounds on the loss, from gaps rounded up and down to multiples of b/`steps`.

    Their distance falls like 1/steps. By default `steps` is what takes about a second.
    """
    m = None if steps is None else parameters.whole(steps, "steps", 1)

    def both(system: System[E]) -> tuple[E, E]:
        return server.queue.remember(
            ("bounds", m, system), lambda: Lattices(system, server.queue).loss_bounds(m)
        )

    return Measure(lambda s: both(s)[0], "lower bound"), Measure(lambda s: both(s)[1], "upper bound")
