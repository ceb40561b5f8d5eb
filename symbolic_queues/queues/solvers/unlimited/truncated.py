"""What unlimited room does within a finite time, from a finite part of it. The chance of leaving that is enclosed."""

from math import ceil, inf, log
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.measures import parameters, view
from symbolic_queues.numerics import laplace
from symbolic_queues.queues.solvers.base import POISSON, UNLIMITED, Need, SteadyState
from symbolic_queues.queues.solvers.birth_and_death.products import Products
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, decisions
from symbolic_queues.systems.exact import no_formula
from symbolic_queues.systems.gamma_functions import regularized

# The finite chains lose about so many bits.
_NOISE = 48
_MANY_STATES = 2000


def _has_chain(queue: QueueView) -> bool:
    if queue.symbolic_servers or queue.arrivals.may_be_zero or 0 in dict(queue.arrivals.atoms or ()):
        return False
    return bool(queue.phases or (queue.stream and queue.servers == 1 and not queue.speed))


class Truncated(SteadyState[E]):
    """The queue is the one of capacity K until someone finds that full, so that chance bounds the difference.

    K is chosen first, by the lesser of two bounds on it. It takes more than k gaps, which end within t with a
    chance of at most e^(θt) φ(θ)^k (Chernoff). And a birth and death process from 0 only climbs in law, so there the
    mean number who find K is at most λt·w_K/w_j for any j ≤ K.
    """

    takes = (UNLIMITED, Need("at most one law that is not of phase type", _has_chain))
    allows = ("unlimited", "markovian", "joining", "speed", "patience", "batch_size")
    offered = False
    gives = "Values at a finite time, as for finite room; an estimated mean for thousands of busy servers"
    costs = "The chain of a capacity that is hardly ever reached"

    def _gap_transform(self, theta: E) -> E:
        """Markovian arrivals are some of those of a Poisson process at their highest rate."""
        if (stream := self.queue.stream) is None or not self.queue.markovian:
            return self.queue.arrivals.transform(self.system, theta)
        fastest = decisions.greatest(
            *(sp.Add(*(rate for _, rate in stream.arriving(i))) for i in range(stream.count))
        )
        return 1 / (1 + theta / self.system.number(fastest))

    def _room(self, t: E, bits: int) -> tuple[int, E, E]:
        """A number of batches, a bound on the chance to pass it, and one on the mean number that arrive after that."""
        system, queue = self.system, self.queue
        tilts = (system.ratio(3, 2) ** k for k in range(20))
        pairs = [(system.exp(x), self._gap_transform(x / t)) for x in tilts]

        def needed(pair: tuple[E, E]) -> float:
            fall = -float(system.call(sp.log, pair[1]))
            return (system.magnitude(pair[0]) + bits) * log(2) / fall if fall > 0 else inf

        rise, phi = min(pairs, key=needed)
        size = ceil(min(needed((rise, phi)), 1e30))
        further = min((x / (1 - y) for x, y in pairs), key=system.magnitude)
        if queue.memoryless:
            products, arrivals = Products(system, queue, self.mean_service), self.arrival_rate * t
            weights, k = products.weights, 0
            while (k := k + 8 + k // 16) + products.first < size and products.reaches(k):
                peak = max(weights[: k + 1], key=system.magnitude)
                if system.magnitude(chance := arrivals * weights[k] / peak) < -bits:
                    return int(k + products.first), chance, further
        return size, rise * phi**size, further

    def _finite(self, t: sp.Expr) -> tuple[QueueView, E, E]:
        """The finite queue, and what to add to each of its chances and to its mean."""
        system, queue, batch = self.system, self.queue, max(self.queue.batches)
        if system.exact:
            raise no_formula("in unlimited room it is an infinite sum")
        size, chance, further = self._room(system.number(t), system.bits - _NOISE)
        least = 0 if queue.markovian else queue.arrivals.support[0]
        if least != 0 and (most := max(1, int(parameters.floor(t / least)))) <= size:
            size, chance = most, system.ratio(0)  # no more can arrive by then
        limits.check("states", size * batch, "The number of customers who may be present by then")
        error = system.between(-chance, chance)
        finite = queue.remember(("room", size), lambda: queue.replace(capacity=size * batch))
        return finite, error, error * batch * (size + 1 + further)

    def mean_number_at(self, t: sp.Expr) -> E:
        if t == 0:
            return self.system.ratio(0)
        system, queue = self.system, self.queue
        single = POISSON.holds(queue) and not (queue.batch_size or system.exact)
        if single and not (queue.joining or queue.speed) and queue.servers.is_Integer:
            # Until someone finds all servers busy the number is Poisson. Cauchy and Schwarz bound the rest.
            arrivals = self.arrival_rate * system.number(t)
            mean = self.arrival_rate * queue.service.limited_mean(system, t)
            full = arrivals * regularized(system, sp.lowergamma, system.number(queue.servers), mean)
            if (size := system.magnitude(full)) < -2 * system.bits:
                return mean + system.between(-1, 1) * (arrivals + 1) * system.ratio(2) ** int(
                    max(size / 2, -1e9)
                )
        finite, _, error = self._finite(t)
        if queue.memoryless and finite.size > _MANY_STATES:
            moves = 2 * float(self.arrival_rate * min(system.number(t), 100 * self.mean_service, key=float))
            if 6 * moves * finite.size > limits.limit("work"):
                return self._by_transform(finite, system.number(t)) + error
        return view(finite.public.mean_number_at(t)).value(system) + error

    def _by_transform(self, finite: QueueView, t: Any) -> E:
        """An estimate of the mean of a birth and death process, whose transform is a continued fraction."""
        system: Any = self.system
        system.estimate(t, t, laplace.REASON)  # a system that takes no estimates says so before the work
        limits.check("work", 3000 * finite.size, "The number of steps for the mean at this time")
        rate, service, patience = map(
            system.number,
            (finite.arrivals.exponential_rate, finite.service.exponential_rate, finite.patience_rate),
        )
        rows = []
        for n in range(finite.size, -1, -1):
            busy = min(n, finite.working)
            death = busy and busy * service * system.number(finite.speed_at(n)) + (n - busy) * patience
            rows.append((n, rate * system.number(finite.joining_at(n)), death))
        scale = min(rate * t, system.ratio(finite.size), key=float)

        def transform(theta: Any) -> list[Any]:
            """From each n, the transform of the number until n − 1 is reached, and 1 less that of the time it takes."""
            held = stays = theta * 0
            for n, birth, death in rows:
                stopping = theta + birth * stays
                unit = 1 / (stopping + death)
                held, stays = ((n + birth * held) * unit).mid(), (stopping * unit).mid()
            return [held / scale]

        ((value, error),) = laplace.Inverse(transform, 200, damping=26)(t)
        return system.estimate(value * scale, error * scale, laplace.REASON)  # type: ignore[no-any-return]

    def entry_at(self, t: sp.Expr, n: sp.Expr) -> E:
        if not n.is_Integer:
            raise NotImplementedError
        if t == 0:
            return self.system.ratio(int(n == 0))
        finite, error, _ = self._finite(t)
        law = self.queue.remember(
            ("law", t, self.system), lambda: list(view(finite.public.distribution_at(t)).values(self.system))
        )
        return self.system.total(law[int(n) : int(n) + 1]) + error
