"""A queue that grows without end. Its measures are their limits as time passes."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import sympy as sp

from symbolic_queues.errors import ModelWarning
from symbolic_queues.numerics import far
from symbolic_queues.numerics.indices import cases
from symbolic_queues.queues.far_rates import rates_of
from symbolic_queues.queues.solvers.base import Need, SteadyState
from symbolic_queues.queues.stability import settles, why_growing
from symbolic_queues.queues.view import EXTENSIONS, QueueView
from symbolic_queues.systems import E, System

T = TypeVar("T")


def infinite(reason: str) -> Any:
    """An infinite mean, with its cause."""
    warnings.warn(reason, ModelWarning, stacklevel=1)
    return sp.oo


class Growing(SteadyState[E]):
    takes = (Need("unlimited room and a load of 1 or more", lambda queue: settles(queue) is False),)
    allows = tuple(EXTENSIONS)
    offered = False
    gives = "Infinite means, and a warning that says why"
    costs = "The load, or the rates far out"

    def _infinite(self) -> Any:
        return infinite(why_growing(self.queue)) if settles(self.queue) is False else sp.oo

    def loss(self) -> E:
        return self.system.number(1 - far.limit(rates_of(self.queue).joining) if self.queue.joining else 0)

    def mean_number(self) -> Any:
        return self._infinite()

    mean_time_in_system = mean_number

    def mean_wait(self) -> Any:
        return self.system.ratio(0) if self.queue.servers is sp.oo else self._infinite()

    def waiting_probability(self) -> E:
        return self.system.ratio(int(self.queue.servers is not sp.oo))

    utilization = waiting_probability

    def wait_cdf(self, t: sp.Expr) -> E:
        return 1 - self.waiting_probability()

    def wait_quantile(self, share: sp.Expr) -> Any:
        return self.system.ratio(0) if share == 0 else self.mean_wait()

    def time_entry(self, n: sp.Expr) -> E:
        return self.system.ratio(0)

    arrival_entry = time_entry


def with_condition(
    system: System[E], queue: QueueView, question: Callable[[SteadyState[E]], Any], answer: Callable[[], T]
) -> T | Any:
    """The `answer` for a queue that settles, in a formula together with its condition and the other case."""
    if isinstance(condition := settles(queue), bool):
        return answer()
    try:
        otherwise = question(Growing(system, queue))
    except NotImplementedError:  # it is about a finite time
        return answer()
    if not system.exact:
        side = system.sign(system.number(condition.gts - condition.lts))
        return answer() if side == 1 else system.unknown() if side is None else otherwise
    settled, grown = system.expression(cast(E, answer())), system.expression(otherwise)
    if settled == grown:
        return otherwise
    if isinstance(settled, sp.Piecewise):
        return system.formula(cases((grown, ~condition), (settled, True)))
    return system.formula(sp.Piecewise((settled, condition), (grown, True)))
