"""What a queue is, before anything is computed about it."""

from dataclasses import dataclass

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws import Law, as_law
from symbolic_queues.laws.discretise import summand
from symbolic_queues.measures import Model, Parameter, parameters
from symbolic_queues.systems import Element, System


class QueueSpec(Model):
    """Renewal arrivals, identical servers, first come first served, and a finite capacity."""

    arrivals: Law
    service: Law
    servers: sp.Expr
    capacity: sp.Expr

    def __init__(
        self, *, arrivals: Law | str, service: Law | str, servers: Parameter = 1, capacity: Parameter
    ) -> None:
        self._define(
            arrivals=as_law(arrivals, "law of the gaps"),
            service=as_law(service, "service law"),
            servers=parameters.server_count(servers),
            capacity=parameters.whole_or_symbolic(capacity, "capacity"),
        )
        if self.capacity.is_Integer:
            limits.check("capacity", int(self.capacity), "The capacity")
        if not self.service._has_moment(1):
            raise InputError(
                f"The service law {self.service._summary()} has an infinite mean. It needs a finite one."
            )

    @cached_property
    def _size(self) -> int:
        """N, for the methods that need a number."""
        if not self.capacity.is_Integer:
            raise NoMethodError(
                f"There is no closed form for this with the symbolic capacity {self.capacity}. Give it a number."
            )
        return int(self.capacity)

    @cached_property
    def _working(self) -> int:
        """The most servers that can be busy."""
        return int(min(self.servers, self._size))

    @cached_property
    def _never_balks(self) -> bool:
        """For constant service: whether no gap is shorter than it."""
        return parameters.sign(self.arrivals._support[0] - self.service._constant) in (0, 1)

    def _check_formula_size(self, system: System) -> None:
        laws = [summand(law) for law in (self.arrivals, self.service)]
        if system.exact and self.capacity.is_Integer:
            rational = all(law._degree for law in laws) or all(law._atoms for law in laws)
            if self.free_symbols or not rational:
                limits.check("formula_capacity", self._size, "The capacity for a formula")


@dataclass
class SteadyState:
    """The long run of one queue in one number system. Each method of solution is a subclass."""

    system: System
    queue: QueueSpec

    def loss(self) -> Element:
        """The chance that an arrival balks."""
        raise NotImplementedError

    def arrivals_between_balks(self) -> Element:
        loss = self.loss()
        return sp.oo if self.system.is_zero(loss) else 1 / loss

    def mean_wait(self) -> Element:
        """Before service, per admitted customer."""
        raise NotImplementedError

    def arrival_law(self) -> list[Element]:
        """The chance that an arrival finds 0, 1, ..., N customers."""
        raise NotImplementedError

    def time_law(self) -> list[Element]:
        """The share of time with 0, 1, ..., N customers."""
        raise NotImplementedError

    @cached_property
    def arrival_rate(self) -> Element:
        arrivals = self.queue.arrivals
        return 1 / arrivals._moment(self.system, 1) if arrivals._has_moment(1) else self.system.ratio(0)

    @cached_property
    def mean_service(self) -> Element:
        return self.queue.service._moment(self.system, 1)

    def throughput(self) -> Element:
        return self.arrival_rate * (1 - self.loss())

    def mean_number(self) -> Element:
        """Little's law."""
        return self.throughput() * (self.mean_wait() + self.mean_service)


class NoRoom(SteadyState):
    """Capacity 0 loses everyone."""

    def loss(self) -> Element:
        return self.system.ratio(1)

    def mean_wait(self) -> Element:
        return self.system.ratio(0)

    def arrival_law(self) -> list[Element]:
        return [self.system.ratio(1)]

    time_law = arrival_law
