"""M/M/c/N and Erlang's loss system, by the product of the rates."""

from symbolic_queues.caching import cached_property
from symbolic_queues.numerics import series
from symbolic_queues.queues.solvers.base import EXPONENTIAL_SERVICE, NO_WAITING, POISSON, SIZED, SteadyState
from symbolic_queues.systems import E


class BirthAndDeath(SteadyState[E]):
    """M/M/c/N, and Erlang's loss system, whose law is the same for every service law."""

    takes = (POISSON, EXPONENTIAL_SERVICE | NO_WAITING, SIZED)
    gives = "Formulas and certified values"
    costs = "Birth and death, and Erlang B; linear"

    @cached_property
    def _weights(self) -> list[E]:
        size, servers = self.queue.size, self.queue.working
        self.system.check_length(size)
        load, weights = self.arrival_rate * self.mean_service, [self.system.ratio(1)]
        for n in range(1, size + 1):
            weights.append(weights[-1] * load / min(n, servers))
        return weights

    @cached_property
    def _admitted(self) -> E:
        return self.system.total(self._weights[:-1])

    def loss(self) -> E:
        return self._weights[-1] / (self._admitted + self._weights[-1])

    def mean_wait(self) -> E:
        servers = self.queue.working
        ahead = self.system.total(weight * n for n, weight in enumerate(self._weights[servers:-1], 1))
        return ahead / self._admitted * self.mean_service / servers

    def arrival_law(self) -> list[E]:
        return series.scaled(self._weights, 1 / (self._admitted + self._weights[-1]))

    time_law = arrival_law
