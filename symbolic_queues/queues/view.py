"""What the solvers ask of a queue."""

from typing import TYPE_CHECKING

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.discretise import summand
from symbolic_queues.measures import Measure, View, parameters, view
from symbolic_queues.systems import E, System

if TYPE_CHECKING:
    from symbolic_queues.queues.queue import Queue


class QueueView(View):
    """Renewal arrivals, identical servers, first come first served, and a finite capacity."""

    public: "Queue"
    arrivals: LawView
    service: LawView
    servers: sp.Expr
    capacity: sp.Expr

    @cached_property
    def size(self) -> int:
        """N, for the methods that need a number."""
        if not self.capacity.is_Integer:
            raise NoMethodError(
                f"There is no closed form for this with the symbolic capacity {self.capacity}. Give it a number."
            )
        return int(self.capacity)

    @cached_property
    def working(self) -> int:
        """The most servers that can be busy."""
        return int(min(self.servers, self.size))

    @cached_property
    def never_balks(self) -> bool:
        """For constant service: whether no gap is shorter than it."""
        return parameters.sign(self.arrivals.support[0] - self.service.constant) in (0, 1)

    def check_formula_size(self, system: System[E]) -> None:
        laws = [summand(law) for law in (self.arrivals, self.service)]
        if system.exact and self.capacity.is_Integer:
            rational = all(law.degree for law in laws) or all(law.atoms for law in laws)
            if self.free_symbols or not rational:
                limits.check("formula_capacity", self.size, "The capacity for a formula")

    def service_rate(self, what: str) -> sp.Expr:
        """λ, for `what` needs exponential service."""
        if (rate := self.service.exponential_rate) is None:
            raise NoMethodError(
                f"{what} needs exponential service, and this queue has {self.service.name} service."
            )
        return rate

    def times_gap(self, count: Measure, name: str = "value") -> Measure:
        """Wald's identity: a mean number of arrivals as a mean time (Theorems 2.3.2, 3.3.2 and 4.3.2)."""

        def compute(system: System[E]) -> E:
            arrivals = view(count).value(system)
            infinite = arrivals is sp.oo or not self.arrivals.has_moment(1)
            return sp.oo if infinite else arrivals * self.arrivals.moment(system, 1)

        return Measure(compute, name)

    @cached_property
    def never_idles(self) -> bool:
        """For constant service: whether no gap is longer than it, and someone can wait."""
        longest = self.arrivals.support[1]
        return self.size > 1 and parameters.sign(longest - self.service.constant) in (0, -1)
