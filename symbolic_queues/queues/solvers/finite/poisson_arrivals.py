"""M/G/1/N. Poisson arrivals see time averages."""

from symbolic_queues.caching import cached_property
from symbolic_queues.numerics import series
from symbolic_queues.queues.recurrence.balk_series import Walk
from symbolic_queues.queues.solvers.base import ONE_SERVER, POISSON, SIZED, SteadyState
from symbolic_queues.systems import E


class PoissonOneServer(SteadyState[E]):
    """M/G/1/N. A departure leaves at most n behind with chance m_n/m_{N−1}, for the service law's `Walk`.

    So 1/m_{N−1} + load − 1 customers are lost for each one served.
    """

    takes = (POISSON, ONE_SERVER, SIZED)
    gives = "Formulas and certified values"
    costs = (
        "One coefficient of a series; about log N for rational or bounded service laws, otherwise quadratic"
    )

    @cached_property
    def walk(self) -> Walk[E]:
        return Walk(self.system, self.queue.service, self.queue.arrivals.exponential_rate)

    @cached_property
    def _places(self) -> int:
        return self.queue.size - 1

    @cached_property
    def _scale(self) -> E:
        return self.walk.passage(self._places)

    @cached_property
    def _lost_per_served(self) -> E:
        return self.walk.shortfall(self._places) / self._scale

    def loss(self) -> E:
        return self._lost_per_served / (1 + self._lost_per_served)

    def mean_wait(self) -> E:
        if self._places == 0:
            return self.system.ratio(0)
        # m_0 + ... + m_{N−2}, from the sum m_1 + ... + m_{N−1}.
        below = 1 + self.walk.total(self._places) - self._scale
        places = self.system.number(self._places)
        left_behind = places - below / self._scale
        return (left_behind + (places + 1) * self._lost_per_served) / self.arrival_rate - self.mean_service

    def arrival_law(self) -> list[E]:
        steps = self.walk.steps(self.queue.size - 1)
        return [*series.scaled(steps, 1 / (self._scale * (1 + self._lost_per_served))), self.loss()]

    time_law = arrival_law
