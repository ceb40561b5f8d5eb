"""Poisson arrivals and exponential service, with any joining, speed, patience and population.

Where nobody waits, the long-run law is the same for every service law with that mean.

With a service rate m from all the servers, and a rate θ of giving up, a customer behind k others would be
served after V, the sum of exponential times of the rates m, m + θ, ..., m + kθ. With τ = (1 − e^(−θt))/θ,

    P(V > t) = e^(−mt) Σ_{j≤k} m(m + θ)···(m + (j − 1)θ) τ^j/j!.

The wait is the lesser of V and the patience. Service comes first with the chance m/(m + (k + 1)θ), and given
that, V has m + θ in place of m (Palm; Baccelli and Hebuterne, 1981).
"""

from collections.abc import Iterator
from itertools import count
from typing import ClassVar

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.numerics import series
from symbolic_queues.numerics.far import N
from symbolic_queues.queues.solvers.base import EXPONENTIAL_SERVICE, NO_WAITING, POISSON, Need, SteadyState
from symbolic_queues.queues.solvers.birth_and_death.products import Products, Sums, gamma_sum
from symbolic_queues.queues.solvers.birth_and_death.weight_formula import weight_of
from symbolic_queues.queues.solvers.unlimited.growing import infinite
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula


def _listable(queue: QueueView) -> bool:
    if queue.symbolic_servers:
        return queue.unlimited and not (queue.joining or queue.speed)
    return queue.unlimited or queue.most.is_Integer or queue.capacity.is_Integer


class BirthAndDeath(SteadyState[E]):
    takes: ClassVar[tuple[Need, ...]] = (
        POISSON,
        EXPONENTIAL_SERVICE | NO_WAITING,
        Need("a number for the capacity, or none", _listable),
    )
    allows: ClassVar[tuple[str, ...]] = (
        "unlimited",
        "symbolic_servers",
        "joining",
        "speed",
        "patience",
        "population",
    )
    gives = "Formulas, in unlimited room also in c, and certified values"
    costs = (
        "Birth and death: Erlang B and A, Engset, machine repair; linear, with the tail summed or enclosed"
    )

    @cached_property
    def _products(self) -> Products[E]:
        return Products(self.system, self.queue, self.mean_service)

    @cached_property
    def _sums(self) -> Sums[E]:
        return self._products.sums

    @cached_property
    def _joined(self) -> E:
        return self._sums.prompt + self._sums.delayed

    @cached_property
    def _offered(self) -> E:
        return self._sums.mass if self.queue.population is None else self._joined + self._sums.lost

    def share(self, part: E, whole: E) -> E:
        if part is sp.oo:
            return infinite("The queue settles, but its law falls so slowly that the mean is infinite.")  # type: ignore[no-any-return]
        return super().share(part, whole)

    @cached_property
    def arrival_rate(self) -> E:
        rate = self.system.number(self.queue.arrivals.exponential_rate)
        return rate if self.queue.population is None else rate * self._offered / self._sums.mass

    def loss(self) -> E:
        return self.share(self._sums.lost, self._offered)

    def throughput(self) -> E:
        return self.system.number(self.queue.arrivals.exponential_rate) * self._joined / self._sums.mass

    def mean_number_waiting(self) -> E:
        return self.share(self._sums.waiting, self._sums.mass)

    def mean_busy(self) -> E:
        return self.share(self._sums.busy, self._sums.mass)

    def mean_number(self) -> E:
        busy = self.mean_busy()
        return busy if busy is sp.oo else super().mean_number()

    def utilization(self) -> E:
        return self.system.ratio(0) if self.queue.servers is sp.oo else super().utilization()

    def mean_wait(self) -> E:
        return self.per_admitted(self.mean_number_waiting())

    def waiting_probability(self) -> E:
        return self.system.ratio(1) if self.is_jammed() else self.share(self._sums.delayed, self._joined)

    @cached_property
    def _weights(self) -> list[E]:
        products = self._products
        products.reaches(products.last)
        earlier = products.weights[:1]
        for n in range(int(products.first), 0, -1):
            earlier.append(earlier[-1] * n / products.load)
        return earlier[:0:-1] + products.weights

    def time_law(self) -> list[E]:
        return series.scaled(self._weights, 1 / self.system.total(self._weights))

    def arrival_law(self) -> list[E]:
        if self.queue.population is None:
            return self.time_law()
        flows = [self._products.offered(k) for k in range(len(self._weights))]
        return [self.share(flow, self._offered) for flow in flows]

    def _weight(self, n: sp.Expr) -> E:
        products = self._products
        if not (k := n - products.first).is_Integer or (self.queue.unlimited and k > 10_000):
            return weight_of(self.system, self.queue, n)
        if k < 0:
            return products.early_weight(n)
        return products.weights[int(k)] if products.reaches(int(k)) else self.system.ratio(0)

    def time_entry(self, n: sp.Expr) -> E:
        mass = self._sums.mass  # which may find that the first states are left for good
        return self._weight(n) / mass

    def arrival_entry(self, n: sp.Expr) -> E:
        offered = self._offered
        return self.share(self._weight(n) * self.system.number(self.queue.sources_at(n)), offered)

    def wait_cdf(self, t: sp.Expr) -> E:
        if t == 0 or self.system.is_zero(self._sums.delayed):
            return 1 - self.waiting_probability()
        patient = self.system.exp(self.system.number(-self.queue.patience_rate * t))
        return 1 - patient * (self._sums.delayed - self._started(t, False)) / self._joined

    def service_level(self, t: sp.Expr) -> E:
        late = t != 0 and not self.system.is_zero(self._sums.delayed)
        started = self._started(t, bool(self.queue.patience)) if late else 0
        return self.share(self._sums.prompt + started, self._offered)

    def typical_wait(self) -> E:
        if self._sums.waiting is sp.oo or self.system.is_zero(self._sums.delayed):
            return super().typical_wait()
        return self.mean_wait() / self.waiting_probability()

    def _started(self, t: sp.Expr, served: bool) -> E:
        """The flow, over λ, of those who wait and have V ≤ t. If `served`, only those who do not give up first."""
        system, queue, products, rates = self.system, self.queue, self._products, self._products.rates
        if rates.steady_speed is None:
            raise NotImplementedError
        theta, time = system.number(queue.patience_rate), system.number(t)
        full = system.number(queue.servers * rates.steady_speed) / self.mean_service
        if system.is_zero(full):
            return full
        rate = full + theta * int(served)
        closed = queue.unlimited and not rates.joining.has(N)
        if system.exact and queue.unlimited and not closed:
            raise no_formula("the law of the wait is an infinite sum")
        total, rest = system.ratio(0), self._sums.delayed
        terms: list[E] = []
        for k, early in enumerate(served_within(system, rate, theta, time)):
            chance = early * full / (rate + theta * k) if served else early
            if not products.reaches(products.idle + k):
                break
            if closed and k == int(rates.start - queue.servers):
                # The far flows, continued back to k = 0, have a closed sum, which the real ones then correct.
                flow, births = (
                    products.joined(products.idle + k),
                    system.number(rates.joining) * self.arrival_rate,
                )
                for j in reversed(range(k)):
                    flow = flow * (full + theta * (j + 1)) / births
                    total = total - flow * terms[j]
                return total + flow * full / rate * _all_started(system, births, rate, theta, time)
            if not system.exact and k % 8 == 7:
                noise = system.magnitude(self._sums.delayed) + 24 - system.bits
                if system.magnitude(rest * early) < noise or not system.sign(rest):
                    return total + system.between(0, rest * early)
            flow = products.joined(products.idle + k)
            total, rest = total + flow * chance, rest - flow
            terms.append(chance)
        return total


def served_within(system: System[E], rate: E, theta: E, t: E) -> Iterator[E]:
    """P(V ≤ t) behind 0, 1, ... others."""
    tau = t if system.is_zero(theta) else (1 - system.exp(-theta * t)) / theta
    term = system.exp(-rate * t)
    early = 1 - term
    for j in count():
        yield early
        term = term * (rate + theta * j) * tau / (j + 1)
        early = early - term


def _all_started(system: System[E], births: E, rate: E, theta: E, t: E) -> E:
    """Σ_k P(V ≤ t behind k) · births^k/((rate + θ)···(rate + kθ))."""
    if system.is_zero(theta):
        return (1 - system.exp((births - rate) * t)) * rate / (rate - births)
    a, x = rate / theta, births / theta
    return gamma_sum(system, a, x, x * system.exp(-theta * t))
