"""What the solvers ask of a queue."""

from typing import TYPE_CHECKING

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.discretise import summand
from symbolic_queues.laws.markovian import MarkovianView
from symbolic_queues.laws.phases import Phases, Stream, phases_of, stream_of
from symbolic_queues.measures import Measure, View, parameters, view
from symbolic_queues.queues.by_number import ByNumberView
from symbolic_queues.systems import E, System

if TYPE_CHECKING:
    from symbolic_queues.queues.queue import Queue

EXTENSIONS = {
    "unlimited": "unlimited room",
    "symbolic_servers": "a symbol for the servers",
    "markovian": "Markovian arrivals",
    "joining": "joining",
    "speed": "speed",
    "patience": "patience",
    "population": "a population",
    "batch_size": "batches",
}
"""What a queue may have beyond Bradley's, and the words for it."""
_LONG_RUN = {
    "loss_probability", "abandonment_probability", "waiting_probability", "throughput", "load", "utilization",
    "mean_arrivals_between_balks", "mean_time_between_balks", "arrival_distribution", "time_distribution",
    "mean_number_in_system", "mean_number_waiting", "mean_time_in_system", "mean_waiting_time",
}  # fmt: skip
_AT_A_TIME = {"waiting_time_cdf", "service_level", "mean_number_at", "distribution_at"}


class QueueView(View):
    """Identical servers, first come first served. A keyword that was not given is None."""

    public: "Queue"
    arrivals: LawView
    service: LawView
    servers: sp.Expr
    capacity: sp.Expr
    joining: ByNumberView | None
    speed: ByNumberView | None
    patience: LawView | None
    population: sp.Expr | None
    batch_size: LawView | None

    @cached_property
    def most(self) -> sp.Expr:
        """No more are ever present. A population or a chance of joining of 0 makes unlimited room finite."""
        room = self.capacity if self.population is None else sp.Min(self.capacity, self.population)
        return self.joining.end if room is sp.oo and self.joining else room

    @property
    def unlimited(self) -> bool:
        return self.most is sp.oo

    @property
    def symbolic_servers(self) -> bool:
        return bool(self.servers.free_symbols)

    @property
    def markovian(self) -> bool:
        return isinstance(self.arrivals, MarkovianView)

    @cached_property
    def extensions(self) -> frozenset[str]:
        """The keys of `EXTENSIONS` that this queue has."""
        return frozenset(name for name in EXTENSIONS if getattr(self, name))

    @property
    def plain(self) -> bool:
        """Whether it is Bradley's queue: single renewal arrivals who balk only at a finite capacity."""
        return not self.extensions

    @property
    def memoryless(self) -> bool:
        """Whether the number present is a birth and death process: single Poisson arrivals, exponential service."""
        return (
            None not in (self.arrivals.exponential_rate, self.service.exponential_rate)
            and not self.batch_size
        )

    def is_smooth(self, measure: str) -> bool:
        """A jump needs a tie: between a gap and a service, or between one of them and a time that is asked about."""
        if self.unlimited and (self.joining or self.speed):  # the border of stability may be a cliff
            return False
        laws = (
            (self.arrivals.gap if isinstance(self.arrivals, MarkovianView) else self.arrivals),
            self.service,
        )
        atomless = [not (summand(law).atoms or law.hides_atoms or law.may_be_zero) for law in laws]
        return any(atomless) if measure in _LONG_RUN else all(atomless) and measure in _AT_A_TIME

    def require_plain(self, what: str, *allowed: str) -> None:
        if found := [words for name, words in EXTENSIONS.items() if name in self.extensions - set(allowed)]:
            raise NoMethodError(f"{what} is for a queue without {' or '.join(found)}.")

    @cached_property
    def size(self) -> int:
        """N, or `most` where that is less, for the methods that need a number."""
        if self.unlimited:
            raise NoMethodError("This needs a finite capacity, and the room is unlimited.")
        if not self.most.is_Integer:
            name = "capacity" if self.capacity.free_symbols else "population"
            raise NoMethodError(
                f"The package has no formula for this measure in the {name} {getattr(self, name)}. Give it a number."
            )
        return int(self.most)

    def joining_at(self, n: int) -> sp.Expr:
        """The chance that an arrival who finds n joins. Ask only for states that can be reached."""
        if self.capacity.is_Integer and n >= self.capacity.p:
            return sp.S.Zero
        return self.joining.at(n) if self.joining else sp.S.One

    def speed_at(self, n: int) -> sp.Expr:
        """The factor on each busy server's rate, with n ≥ 1 present."""
        return self.speed.at(n) if self.speed else sp.S.One

    def sources_at(self, n: int) -> sp.Expr:
        """The factor on the rate of arrivals: those who are away, or 1."""
        return sp.S.One if self.population is None else self.population - n

    @property
    def patience_rate(self) -> sp.Expr:
        """θ, the rate at which each waiting customer gives up."""
        return self.patience.exponential_rate if self.patience else sp.S.Zero

    @cached_property
    def batches(self) -> dict[int, sp.Expr]:
        """The chance of each number who arrive together."""
        atoms = self.batch_size and self.batch_size.atoms
        return {int(size): sp.S(chance) for size, chance in atoms or [(1, 1)]}

    @cached_property
    def stream(self) -> Stream | None:
        """The phases of the arrivals, if they have some."""
        return stream_of(self.arrivals)

    @cached_property
    def phases(self) -> Phases | None:
        """The phases of a service, if it has some."""
        return phases_of(self.service)

    @cached_property
    def working(self) -> int:
        """The most servers that can be busy."""
        if self.symbolic_servers:
            raise NoMethodError(
                f"The package has no formula for this measure in the number of servers {self.servers}. Give a number."
            )
        return int(min(self.servers, self.size))

    @cached_property
    def never_balks(self) -> bool:
        """For constant service: whether no gap is shorter than it."""
        return parameters.sign(self.arrivals.support[0] - self.service.constant) in (0, 1)

    @cached_property
    def never_idles(self) -> bool:
        """For constant service: whether no gap is longer than it, and someone can wait."""
        longest = self.arrivals.support[1]
        return self.size > 1 and parameters.sign(longest - self.service.constant) in (0, -1)

    def check_formula_size(self, system: System[E]) -> None:
        laws = [summand(law) for law in (self.arrivals, self.service)]
        if system.exact and self.capacity.is_Integer:
            rational = all(law.degree for law in laws) or all(law.atoms for law in laws)
            if self.free_symbols or not rational:
                limits.check("formula_capacity", self.size, "The capacity for a formula")

    def service_rate(self, what: str) -> sp.Expr:
        """λ, for `what` needs Bradley's arrivals and exponential service."""
        self.require_plain(what, "unlimited", "symbolic_servers")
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
