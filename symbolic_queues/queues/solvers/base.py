"""What a solver declares, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Generic

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System


@dataclass(frozen=True)
class Need:
    """A condition on a queue, and the words for it."""

    words: str
    holds: Callable[[QueueView], bool]

    def __or__(self, other: "Need") -> "Need":
        return Need(f"{self.words} or {other.words}", lambda queue: self.holds(queue) or other.holds(queue))


POISSON = Need("Poisson arrivals", lambda queue: queue.arrivals.exponential_rate is not None)
EXPONENTIAL_SERVICE = Need("exponential service", lambda queue: queue.service.exponential_rate is not None)
ONE_SERVER = Need("one server", lambda queue: 1 in (queue.servers, queue.capacity))
NO_WAITING = Need(
    "no more places than servers",
    lambda queue: queue.servers is sp.oo or (queue.capacity.is_Integer and queue.working == queue.size),
)
SIZED = Need("a number for the capacity", lambda queue: queue.capacity.is_Integer)


@dataclass
class SteadyState(Generic[E]):
    """The long run of one queue in one number system. Each method of solution is a subclass."""

    takes: ClassVar[tuple[Need, ...]]
    """The queues that it solves."""
    gives: ClassVar[str]
    """The kind of formula and of value."""
    costs: ClassVar[str]
    """The method, and how its work grows with the capacity N."""

    system: System[E]
    queue: QueueView

    @staticmethod
    def defers(queue: QueueView, exact: bool) -> bool:
        """Whether a later solver in the list takes this queue too, and is better for it."""
        return False

    def loss(self) -> E:
        """The chance that an arrival balks."""
        raise NotImplementedError

    def arrivals_between_balks(self) -> E:
        loss = self.loss()
        return sp.oo if self.system.is_zero(loss) else 1 / loss

    def mean_wait(self) -> E:
        """Before service, per admitted customer."""
        raise NotImplementedError

    def arrival_law(self) -> list[E]:
        """The chance that an arrival finds 0, 1, ..., N customers."""
        raise NotImplementedError

    def time_law(self) -> list[E]:
        """The share of time with 0, 1, ..., N customers."""
        raise NotImplementedError

    @cached_property
    def arrival_rate(self) -> E:
        arrivals = self.queue.arrivals
        return 1 / arrivals.moment(self.system, 1) if arrivals.has_moment(1) else self.system.ratio(0)

    @cached_property
    def mean_service(self) -> E:
        return self.queue.service.moment(self.system, 1)

    def throughput(self) -> E:
        return self.arrival_rate * (1 - self.loss())

    def mean_number(self) -> E:
        """Little's law."""
        return self.throughput() * (self.mean_wait() + self.mean_service)


class NoRoom(SteadyState[E]):
    """Capacity 0 loses everyone."""

    takes = (Need("capacity 0", lambda queue: queue.capacity == 0),)
    gives = "Formulas and certified values"
    costs = "Everyone is lost"

    def loss(self) -> E:
        return self.system.ratio(1)

    def mean_wait(self) -> E:
        return self.system.ratio(0)

    def arrival_law(self) -> list[E]:
        return [self.system.ratio(1)]

    time_law = arrival_law
