"""GI/M/c/N: exponential service of rate λ, any gaps (Bradley's chapters 2 and 3, and c servers).

Scale the law that arrivals see so that a balk has weight 1; the weights then sum to μ_KK.

While all c servers are busy the queue is a one-server queue of rate cλ, so the weights of finding
N, N − 1, ..., c are the steps of its `Walk`. Below that, let U_r = Σ_{n<c} C(n, r)·weight(n),
φ_r = φ(rλ) and ε_r = (1 − φ_r)/φ_r. The eigenfunctions of the death process give

    U_c = 0,    U_{r−1} = ε_r U_r + C(c, r) [z^(N−c)] Σ_j (k_j − t_j/φ_r) z^j / D(z),

with t_j = Σ_{i>j} α_i (1 − r/c)^(i−j). For N = c this is the Palm–Takács formula.
"""

import math
from itertools import pairwise

from symbolic_queues.caching import cached_property
from symbolic_queues.numerics import series
from symbolic_queues.progress import track
from symbolic_queues.queues.recurrence.balk_series import Walk
from symbolic_queues.queues.recurrence.unlimited_servers import binomial_moments, palm_takacs
from symbolic_queues.queues.solvers.base import EXPONENTIAL_SERVICE, ONE_SERVER, SIZED, SteadyState
from symbolic_queues.systems import E


class ExponentialService(SteadyState[E]):
    """What one server and several share."""

    @cached_property
    def servers(self) -> int:
        return self.queue.working

    @cached_property
    def cycle(self) -> E:
        """μ_KK."""
        raise NotImplementedError

    def passages(self) -> list[E]:
        """m_0, ..., m_N: the mean number of arrivals from each state to the next (Corollary 2.2.1)."""
        raise NotImplementedError

    def _weights(self) -> list[E]:
        """The law that arrivals see, scaled so that a balk has weight 1."""
        raise NotImplementedError

    @cached_property
    def places(self) -> int:
        """The waiting places, N − c."""
        return self.queue.size - self.servers

    @cached_property
    def rate(self) -> E:
        return self.system.number(self.queue.service.exponential_rate)

    @cached_property
    def walk(self) -> Walk[E]:
        return Walk(self.system, self.queue.arrivals, self.queue.service.exponential_rate * self.servers)

    def arrivals_between_balks(self) -> E:
        return self.cycle

    def loss(self) -> E:
        return 1 / self.cycle

    def mean_wait(self) -> E:
        return self._wait

    @cached_property
    def _wait(self) -> E:
        if self.places == 0:
            return self.system.ratio(0)
        departures_awaited = self.walk.total(self.places) - self.system.number(self.places)
        return departures_awaited / (self.cycle - 1) / (self.rate * self.servers)

    def arrival_law(self) -> list[E]:
        return self._arrival_law

    @cached_property
    def _arrival_law(self) -> list[E]:
        weights = self._weights()
        return series.scaled(weights, 1 / self.system.total(weights))

    def time_law(self) -> list[E]:
        """Each level is left downward as often as upward."""
        load = self.arrival_rate / self.rate
        busy = [found * load / min(n, self.servers) for n, found in enumerate(self.arrival_law()[:-1], 1)]
        if self.servers == 1 and self.walk.drift is not None:  # the same, without the cancellation
            return [load * self.walk.shortfall(self.queue.size) / self.cycle, *busy]
        return [1 - self.system.total(busy), *busy]


class OneExponentialServer(ExponentialService[E]):
    """GI/M/1/N."""

    takes = (EXPONENTIAL_SERVICE, ONE_SERVER, SIZED)
    gives = "Formulas and certified values"
    costs = "One coefficient of a series (Theorem 2.2.2); about log N"

    @cached_property
    def cycle(self) -> E:
        return self.walk.passage(self.places + 1)

    def passages(self) -> list[E]:
        terms: list[E] = self.walk.passages(self.queue.size)
        return terms

    def _weights(self) -> list[E]:
        return list(reversed(self.walk.steps(self.queue.size)))


class SeveralExponentialServers(ExponentialService[E]):
    """GI/M/c/N with 1 < c ≤ N."""

    takes = (EXPONENTIAL_SERVICE, SIZED)
    gives = "Formulas and certified values"
    costs = "The same series and binomial moments, or Palm and Takács; linear"

    @cached_property
    def odds(self) -> list[E]:
        """ε_1, ..., ε_c."""
        self.system.check_length(self.servers)
        rates = track(range(1, self.servers + 1), "Servers", self.servers)
        return [1 / self.queue.arrivals.transform(self.system, self.rate * r) - 1 for r in rates]

    @cached_property
    def _sources(self) -> list[list[E]]:
        """For each r, the first terms of k_j − t_j/φ_r."""
        head = self.walk.head(self.places + 1)
        self.system.check_length(self.servers * (1 if self.system.exact else len(head.tails)))
        return [
            [k - t * (1 + self.odds[r - 1]) for k, t in zip(head.tails, self._discounted(r), strict=False)]
            for r in range(1, self.servers + 1)
        ]

    def _discounted(self, r: int) -> list[E]:
        """t_0, t_1, ...: forward while that loses few bits, and otherwise backward from far out."""
        system, head = self.system, self.walk.head(self.places + 1)
        count, discount = len(head.alphas), system.ratio(self.servers - r, self.servers)
        if r == self.servers:
            return [discount] * count
        if system.exact or count * math.log2(self.servers / (self.servers - r)) < system.bits / 4:
            terms = [1 / (1 + self.odds[r - 1]) - head.alphas[0]]
            for alpha in head.alphas[1:]:
                terms.append(terms[-1] / discount - alpha)
            return terms
        far = self.walk.whole(5 * count)
        terms = [system.between(0, system.absolute(far.tails[-1]))]
        for alpha in reversed(far.alphas[1:]):
            terms.append(discount * (terms[-1] + alpha))
        # Past the end of a shorter list, 0 ≤ t_j ≤ k_j still holds.
        return terms[::-1] + terms[:1] * (count - len(terms))

    @cached_property
    def _busy_passages(self) -> list[E]:
        terms: list[E] = self.walk.passages(self.places + 1)
        return terms

    def _dropped(self, r: int, places: int) -> E:
        """The terms left out of source r: each is within k_j/φ_r of 0, and u_n ≤ m_{n+1}."""
        if self.system.exact:
            return self.system.ratio(0)
        bound = self.walk.head(self.places + 1).rest * (1 + self.odds[r]) * self._busy_passages[places + 1]
        return self.system.between(-bound, bound)

    @cached_property
    def _increments(self) -> list[E]:
        """u_0, ..., u_{N−c}."""
        return [high - low for low, high in pairwise([self.system.ratio(0), *self._busy_passages[1:]])]

    @cached_property
    def _moments(self) -> list[E]:
        if self.places == 0:
            return binomial_moments(self.system, self.odds, self.odds)
        recent = self._increments[::-1][: len(self._sources[0])]
        sources = [
            self.system.dot(row, recent) + self._dropped(r, self.places)
            for r, row in enumerate(self._sources)
        ]
        return binomial_moments(self.system, self.odds, sources)

    @cached_property
    def cycle(self) -> E:
        return self._moments[0] + (self._busy_passages[self.places] if self.places else 1)

    def passages(self) -> list[E]:
        system = self.system
        system.check_length(self.servers * (1 if system.exact else self.servers // 10))
        terms = [system.ratio(1)] + [palm_takacs(system, self.odds[:n]) for n in range(1, self.servers + 1)]
        if self.places:
            # U_0 is linear in the sources, so one product gives it for every capacity.
            columns = zip(*self._sources, strict=True)
            combined = [binomial_moments(system, self.odds, list(column))[0] for column in columns]
            lower = series.product(system, combined, self._increments, self.places + 1)
            dropped = [self._dropped(r, 0) for r in range(self.servers)]
            unit = binomial_moments(system, self.odds, dropped)[0] / self._busy_passages[1]
            busy = self._busy_passages
            terms += [lower[n] + unit * busy[n + 1] + busy[n] for n in range(1, self.places + 1)]
        return terms

    def _weights(self) -> list[E]:
        one = self.system.ratio(1)
        return [
            *series.substituted(self.system, self._moments, -one, one),
            *self.walk.steps(self.places)[::-1],
        ]
