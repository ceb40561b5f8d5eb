"""Unlimited room with exponential service, where a wait, if there is one, is exponential."""

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.base import summation_index
from symbolic_queues.queues.solvers.base import EXPONENTIAL_SERVICE, POISSON, UNLIMITED, Need, SteadyState
from symbolic_queues.queues.solvers.birth_and_death.solver import BirthAndDeath
from symbolic_queues.systems import E


class ExponentialWait(SteadyState[E]):
    """P(wait > t) = C·e^(−rt). A subclass gives C and r."""

    @cached_property
    def decay(self) -> E:
        """r."""
        raise NotImplementedError

    def loss(self) -> E:
        return self.system.ratio(0)

    def mean_wait(self) -> E:
        return self.waiting_probability() / self.decay

    def mean_number_waiting(self) -> E:
        return self.arrival_rate * self.mean_wait()

    def _plus(self, first: E, second: E) -> E:
        """A sum whose formula keeps its two terms."""
        system = self.system
        return system.written(first + second, lambda: system.expression(first) + system.expression(second))

    def mean_number(self) -> E:
        first, second = self.mean_number_waiting(), self.mean_busy()
        return first + second if self.queue.servers == 1 else self._plus(first, second)

    def mean_time_in_system(self) -> E:
        first, second = self.mean_wait(), self.mean_service
        return first + second if self.queue.servers == 1 else self._plus(first, second)

    def wait_cdf(self, t: sp.Expr) -> E:
        system, chance, fall = self.system, self.waiting_probability(), -self.decay * self.system.number(t)
        return system.written(
            1 - chance * system.exp(fall),
            lambda: 1 - system.expression(chance) * sp.exp(system.expression(fall)),
        )

    service_level = wait_cdf

    def wait_quantile(self, share: sp.Expr) -> E:
        system = self.system
        odds = self.waiting_probability() / system.number(1 - share)
        if (side := system.sign(odds - 1)) in (0, -1):
            return system.ratio(0)
        logarithm = system.call(sp.log, odds)
        return (logarithm if side else system.positive_part(logarithm)) / self.decay


class ErlangC(ExponentialWait[E]):
    takes = (
        UNLIMITED,
        POISSON,
        EXPONENTIAL_SERVICE,
        Need("finitely many servers", lambda queue: queue.servers is not sp.oo),
    )
    allows = ("unlimited", "symbolic_servers")
    gives = "Formulas, also in c, and certified values"
    costs = "Erlang C; about √c"

    @cached_property
    def decay(self) -> E:
        return self.system.number(self.queue.servers) / self.mean_service - self.arrival_rate

    @cached_property
    def _chance(self) -> E:
        system, c = self.system, self.queue.servers
        if not (system.exact and self.queue.symbolic_servers):
            return BirthAndDeath(system, self.queue).waiting_probability()
        a, k = system.expression(self.arrival_rate * self.mean_service), summation_index("k", self.queue)
        full = a**c / sp.factorial(c) / (1 - a / c)
        return system.leaf(full / (sp.Sum(a**k / sp.factorial(k), (k, 0, c - 1)) + full))

    def waiting_probability(self) -> E:
        return self._chance
