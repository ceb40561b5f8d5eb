"""Several servers and a capacity that is a symbol, as sums."""

import sympy as sp

from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.queues.recurrence.closed_forms import transform_at
from symbolic_queues.queues.solvers.base import EXPONENTIAL_SERVICE, NO_WAITING, POISSON, Need, SteadyState
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E

SYMBOLIC = Need("a symbolic capacity", lambda queue: not queue.capacity.is_Integer)


def _index(queue: QueueView, name: str) -> sp.Symbol:
    return fresh_symbol(name, queue, integer=True, nonnegative=True)


class SummedPalmTakacs(SteadyState[E]):
    takes = (EXPONENTIAL_SERVICE, NO_WAITING, SYMBOLIC)
    gives = "Formulas in N"
    costs = "The sum of Palm and Takács"

    def loss(self) -> E:
        queue, n = self.queue, self.queue.capacity
        i, j = _index(queue, "i"), _index(queue, "j")
        phi = transform_at(queue.arrivals, i * queue.service.exponential_rate)
        return 1 / self.system.leaf(sp.Sum(sp.binomial(n, j) * sp.Product(1 / phi - 1, (i, 1, j)), (j, 0, n)))

    def mean_wait(self) -> E:
        return self.system.ratio(0)


class SummedBirthAndDeath(SteadyState[E]):
    takes = (POISSON, EXPONENTIAL_SERVICE | NO_WAITING, SYMBOLIC)
    gives = "Formulas in N"
    costs = "The sums of birth and death"

    def _weight(self, n: sp.Expr) -> sp.Expr:
        queue = self.queue
        load = queue.arrivals.exponential_rate * queue.service.public.mean.exact()
        busy = sp.Min(n, queue.servers)
        return load**n / sp.factorial(busy) * (queue.servers ** (busy - n) if queue.servers.is_finite else 1)

    def loss(self) -> E:
        n, j = self.queue.capacity, _index(self.queue, "j")
        return self.system.leaf(self._weight(n) / sp.Sum(self._weight(j), (j, 0, n)))

    def mean_wait(self) -> E:
        queue, j = self.queue, _index(self.queue, "j")
        if not queue.servers.is_finite:
            return self.system.ratio(0)
        admitted = (j, 0, queue.capacity - 1)
        ahead = sp.Sum(sp.Max(0, j + 1 - queue.servers) * self._weight(j), admitted)
        return (
            self.system.leaf(ahead / sp.Sum(self._weight(j), admitted))
            * self.mean_service
            / int(queue.servers)
        )
