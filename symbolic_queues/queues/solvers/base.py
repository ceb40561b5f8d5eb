"""What a solver declares, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, count
from math import sqrt
from typing import ClassVar, Generic, cast

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.base import poisson_weights
from symbolic_queues.numerics import series
from symbolic_queues.queues.solvers.quantile import quantile
from symbolic_queues.queues.view import EXTENSIONS, QueueView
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
CONSTANT_SERVICE = Need("constant service", lambda queue: queue.service.constant is not None)
ONE_SERVER = Need("one server", lambda queue: 1 in (queue.servers, queue.capacity))
NO_WAITING = Need(
    "no more places than servers",
    lambda queue: (
        queue.servers is sp.oo or ((extra := queue.most - queue.servers).is_Integer and extra.p <= 0)
    ),
)
SIZED = Need("a number for the capacity", lambda queue: queue.most.is_Integer)
UNLIMITED = Need("unlimited room", lambda queue: queue.unlimited)


def _poisson_mean(system: System[E], chances: list[E], mean: E) -> E:
    """Σ chances[j]·P(j events). Of a long list only the part near the mean is summed, and the rest is enclosed."""
    if system.exact or len(chances) < 1000 or system.sign(mean) != 1:
        return system.dot(chances, poisson_weights(system.exp(-mean), mean, len(chances)))
    centre = min(float(mean), 1e15)
    reach = sqrt(2 * centre * system.bits) + system.bits
    low, high = min(max(0, int(centre - reach)), len(chances)), min(int(centre + reach), len(chances))
    first = system.exp(
        low * system.call(sp.log, mean) - mean - system.call(sp.loggamma, system.ratio(low + 1))
    )
    weights = list(accumulate(range(low + 1, high + 1), lambda x, j: x * mean / j, initial=first))
    rest = low * first + (weights[-1] / (1 - mean / high) if high < len(chances) else 0)
    return system.dot(chances[low:high], weights) + system.between(0, rest)


@dataclass
class SteadyState(Generic[E]):
    """The long run of one queue in one number system. Each method of solution is a subclass.

    Where a method raises NotImplementedError, the next solver that takes the queue is asked.
    """

    takes: ClassVar[tuple[Need, ...]]
    """The queues that it solves."""
    allows: ClassVar[tuple[str, ...]] = ()
    """The keys of `EXTENSIONS` that it heeds. It is given no queue that has another."""
    gives: ClassVar[str]
    """The kind of formula and of value."""
    costs: ClassVar[str]
    """The method, and how its work grows with the capacity N."""

    offered: ClassVar[bool] = True
    """Whether a refusal may point to it. Not if it has few measures, or takes only special cases."""

    system: System[E]
    queue: QueueView

    @staticmethod
    def defers(queue: QueueView, exact: bool) -> bool:
        """Whether to be asked last, as another solver is better for this queue."""
        return False

    def loss(self) -> E:
        """The chance that an arrival balks."""
        raise NotImplementedError

    def arrivals_between_balks(self) -> E:
        loss = self.loss()
        return sp.oo if self.system.is_zero(loss) else 1 / loss

    def mean_wait(self) -> E:
        """Until service or giving up, per admitted customer."""
        raise NotImplementedError

    def arrival_law(self) -> list[E]:
        """The chance that an arrival finds 0, 1, ..., N customers."""
        raise NotImplementedError

    def time_law(self) -> list[E]:
        """The share of time with 0, 1, ..., N customers."""
        raise NotImplementedError

    def law_at(self, t: sp.Expr) -> list[E]:
        """The chance of 0, 1, ..., N customers at a time. Each of these lists may stop where only zeros follow."""
        raise NotImplementedError

    # Where the room is unlimited or n is a symbol there are no lists, and a solver gives these instead.

    def arrival_entry(self, n: sp.Expr) -> E:
        return self._entry(self.arrival_law, n)

    def time_entry(self, n: sp.Expr) -> E:
        return self._entry(self.time_law, n)

    def entry_at(self, t: sp.Expr, n: sp.Expr) -> E:
        return self._entry(lambda: self.law_at(t), n)

    def _entry(self, law: Callable[[], list[E]], n: sp.Expr) -> E:
        if not (n.is_Integer and self.queue.most.is_Integer):
            raise NotImplementedError
        return self.system.total(law()[int(n) : int(n) + 1])

    def mean_number_at(self, t: sp.Expr) -> E:
        return self.system.total(share * n for n, share in enumerate(self.law_at(t)))

    # The rest follows from the above.

    @cached_property
    def arrival_rate(self) -> E:
        """Customers per unit of time, before any balk."""
        system, queue = self.system, self.queue
        if not queue.arrivals.has_moment(1):
            return system.ratio(0)
        rate = 1 / queue.arrivals.moment(system, 1)
        if queue.population is not None:
            return rate * system.dot(self.time_law(), map(system.number, map(queue.sources_at, count())))
        return rate * queue.batch_size.moment(system, 1) if queue.batch_size else rate

    @cached_property
    def mean_service(self) -> E:
        return self.queue.service.moment(self.system, 1)

    def throughput(self) -> E:
        return self.arrival_rate * (1 - self.loss())

    def share(self, part: E, whole: E) -> E:
        """part/whole, and 0 where there is nothing to share."""
        return part if self.system.is_zero(part) else part / whole

    def per_admitted(self, number: E) -> E:
        """Little's law: the mean time that goes with a mean number."""
        if number is sp.oo or self.system.is_zero(number):
            return number
        return sp.oo if self.system.is_zero(throughput := self.throughput()) else number / throughput

    def mean_number_waiting(self) -> E:
        """Little's law, which counts those who give up too."""
        wait = self.mean_wait()
        return wait if wait is sp.oo else self.throughput() * wait

    def abandonment(self) -> E:
        """Each waiting customer gives up at the rate θ."""
        if not self.queue.patience:
            return self.system.ratio(0)
        return self.system.number(self.queue.patience_rate) * self.mean_wait() * (1 - self.loss())

    def mean_busy(self) -> E:
        """The mean number of busy servers."""
        if self.queue.speed:
            return self.system.total(p * min(n, self.queue.working) for n, p in enumerate(self.time_law()))
        return (self.throughput() - self.arrival_rate * self.abandonment()) * self.mean_service

    def utilization(self) -> E:
        return self.mean_busy() * self.system.number(1 / self.queue.servers)

    def mean_number(self) -> E:
        waiting = self.mean_number_waiting()
        return waiting if waiting is sp.oo else waiting + self.mean_busy()

    def mean_time_in_system(self) -> E:
        if self.queue.speed or self.queue.patience:
            return self.per_admitted(self.mean_number())
        wait = self.mean_wait()
        return wait if wait is sp.oo else wait + self.mean_service

    @cached_property
    def joined_law(self) -> list[E]:
        """The chance that a customer who joins finds 0, 1, ... others."""
        system, law = self.system, self.arrival_law()[: self.queue.size]
        if self.queue.joining:
            law = [
                p if system.is_zero(p) else p * system.number(self.queue.joining_at(n))
                for n, p in enumerate(law)
            ]
        return [] if system.is_zero(total := system.total(law)) else series.scaled(law, 1 / total)

    def is_jammed(self) -> bool:
        """Whether service has stopped for good while some wait. The last to join then wait for ever."""
        stopped = self.queue.speed and self.system.is_zero(self.throughput())
        return bool(stopped) and not self.system.is_zero(self.mean_number_waiting())

    def waiting_probability(self) -> E:
        if NO_WAITING.holds(self.queue):
            return self.system.ratio(0)
        return self.system.total(self.joined_law[self.queue.working :])

    def wait_cdf(self, t: sp.Expr) -> E:
        """With exponential service, one who finds n ≥ c waits an Erlang(n − c + 1, cλ) time."""
        system, queue = self.system, self.queue
        if t == 0 or NO_WAITING.holds(queue):
            return 1 - self.waiting_probability()
        if queue.service.exponential_rate is None or queue.speed or queue.patience:
            raise NotImplementedError
        mean = system.number(queue.service.exponential_rate * queue.working) * system.number(t)
        return 1 - _poisson_mean(system, self._behind, mean)

    @cached_property
    def _behind(self) -> list[E]:
        """The chance of having to wait for more than 0, 1, ... departures."""
        return series.cumulative(self.joined_law[self.queue.working :][::-1])[::-1]

    def service_level(self, t: sp.Expr) -> E:
        if self.queue.patience and t != 0 and not NO_WAITING.holds(self.queue):
            raise NotImplementedError
        return (1 - self.loss()) * self.wait_cdf(t)

    def typical_wait(self) -> E:
        """Where the search for a quantile starts."""
        return self.mean_service / self.system.number(
            1 if self.queue.servers is sp.oo else self.queue.servers
        )

    def wait_quantile(self, share: sp.Expr) -> E:
        if share != 0 and self.is_jammed():
            return cast(E, sp.oo)
        return quantile(self.system, self.wait_cdf, share, self.typical_wait())

    def longest_wait(self) -> E:
        """The least time within which every wait ends. Arrivals by phases can fill the room in no time."""
        system, queue, longest = self.system, self.queue, self.queue.service.support[1]
        if system.is_zero(waiting := self.waiting_probability()):
            return waiting
        by_phases = queue.stream and ONE_SERVER.holds(queue) and longest is not sp.oo
        if queue.phases or (longest is sp.oo and queue.service.has_cdf) or (by_phases and queue.unlimited):
            return cast(E, sp.oo)
        if not by_phases:
            raise NotImplementedError
        return system.number(longest * max(n for n, p in enumerate(self.joined_law) if not system.is_zero(p)))


class NoRoom(SteadyState[E]):
    """Capacity 0 loses everyone."""

    takes = (Need("capacity 0", lambda queue: queue.capacity == 0),)
    allows = tuple(name for name in EXTENSIONS if name != "unlimited")
    offered = False
    gives = "Formulas and certified values"
    costs = "Everyone is lost"

    def loss(self) -> E:
        return self.system.ratio(1)

    def mean_wait(self) -> E:
        return self.system.ratio(0)

    def arrival_law(self) -> list[E]:
        return [self.system.ratio(1)]

    time_law = arrival_law

    def law_at(self, t: sp.Expr) -> list[E]:
        return [self.system.ratio(1)]
