"""Poisson arrivals, which see time averages."""

from typing import Any

from symbolic_queues.caching import cached_property
from symbolic_queues.numerics import series
from symbolic_queues.numerics.series import Series
from symbolic_queues.queues.recurrence.balk_series import Walk
from symbolic_queues.queues.solvers.symbolic_capacity import SymbolicWalk
from symbolic_queues.queues.view import SteadyState
from symbolic_queues.systems import Element


class PoissonOneServer(SteadyState):
    """M/G/1/N. A departure leaves at most n behind with chance m_n/m_{N−1}, for the service law's `Walk`.

    So 1/m_{N−1} + load − 1 customers are lost for each one served.
    """

    @cached_property
    def walk(self) -> Any:
        kind = Walk if self.queue.capacity.is_Integer else SymbolicWalk
        return kind(self.system, self.queue.service, self.queue.arrivals._exponential_rate)

    @cached_property
    def _places(self) -> Any:
        capacity = self.queue.capacity
        return (int(capacity) if capacity.is_Integer else capacity) - 1

    @cached_property
    def _scale(self) -> Element:
        return self.walk.passage(self._places)

    @cached_property
    def _lost_per_served(self) -> Element:
        return self.walk.shortfall(self._places) / self._scale

    def loss(self) -> Element:
        return self._lost_per_served / (1 + self._lost_per_served)

    def mean_wait(self) -> Element:
        if self._places == 0:
            return self.system.ratio(0)
        # m_0 + ... + m_{N−2}, from the sum m_1 + ... + m_{N−1}.
        below = 1 + self.walk.total(self._places) - self._scale
        places = self.system.number(self._places)
        left_behind = places - below / self._scale
        return (left_behind + (places + 1) * self._lost_per_served) / self.arrival_rate - self.mean_service

    def arrival_law(self) -> Series:
        steps = self.walk.steps(self.queue._size - 1)
        return [*series.scaled(steps, 1 / (self._scale * (1 + self._lost_per_served))), self.loss()]

    time_law = arrival_law


class BirthAndDeath(SteadyState):
    """M/M/c/N, and Erlang's loss system, whose law is the same for every service law."""

    @cached_property
    def _weights(self) -> Series:
        size, servers = self.queue._size, self.queue._working
        self.system.check_length(size)
        load, weights = self.arrival_rate * self.mean_service, [self.system.ratio(1)]
        for n in range(1, size + 1):
            weights.append(weights[-1] * load / min(n, servers))
        return weights

    @cached_property
    def _admitted(self) -> Element:
        return self.system.total(self._weights[:-1])

    def loss(self) -> Element:
        return self._weights[-1] / (self._admitted + self._weights[-1])

    def mean_wait(self) -> Element:
        servers = self.queue._working
        ahead = self.system.total(weight * n for n, weight in enumerate(self._weights[servers:-1], 1))
        return ahead / self._admitted * self.mean_service / servers

    def arrival_law(self) -> Series:
        return series.scaled(self._weights, 1 / (self._admitted + self._weights[-1]))

    time_law = arrival_law
