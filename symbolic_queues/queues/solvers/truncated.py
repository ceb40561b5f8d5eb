"""What unlimited room does within a finite time, from a finite part of it. The chance of leaving that is enclosed."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains import Graph, Transient
from symbolic_queues.measures import view
from symbolic_queues.numerics.far import N
from symbolic_queues.queues.solvers.base import EXPONENTIAL_SERVICE, POISSON, UNLIMITED, Need, SteadyState
from symbolic_queues.queues.solvers.birth_and_death import BirthAndDeath
from symbolic_queues.queues.solvers.matrix_geometric import PHASED
from symbolic_queues.systems import E
from symbolic_queues.systems.exact import no_formula

# The finite chains lose about so many bits.
_NOISE = 48
_UNENDING = "in unlimited room it is an infinite sum"


class Truncated(SteadyState[E]):
    """The queue is the one of capacity K until someone finds that full.

    That takes more than K arrivals. And a birth and death process from 0 only climbs in law, so there it
    has a chance of at most λt·P(K present at t).
    """

    takes = (UNLIMITED, PHASED)
    allows = ("unlimited", "markovian", "joining", "speed", "patience", "batch_size")
    gives = "Certified values at a finite time"
    costs = "The chain of a capacity that is hardly ever reached"

    @cached_property
    def _laws(self) -> dict[sp.Expr, tuple[list[E], E, E]]:
        return {}

    def _law(self, t: sp.Expr) -> tuple[list[E], E, E]:
        """The finite queue's law, and bounds on the error of each chance and of the mean."""
        system, queue, stream = self.system, self.queue, self.queue.stream
        if t == 0:
            return [system.ratio(1)], system.ratio(0), system.ratio(0)
        if system.exact:
            raise no_formula(_UNENDING)
        assert stream is not None
        fastest = sp.Max(*(sp.Add(*(rate for _, rate in stream.arriving(i))) for i in range(stream.count)))
        mean, batch, size = system.number(fastest * t), max(queue.batches), 32
        while t not in self._laws:
            law = list(view(queue.public.replace(capacity=size * batch).distribution_at(t)).values(system))
            # Chernoff's bound on more than `size` batches.
            full = (
                system.exp(size - mean) * (mean / size) ** size
                if system.sign(size - mean) == 1
                else system.ratio(1)
            )
            if stream.count == batch == 1 and EXPONENTIAL_SERVICE.holds(queue):
                full = min(full, mean * system.absolute(law[-1]), key=system.magnitude)
            if system.magnitude(full) < _NOISE - system.bits or not system.sign(full):
                error = system.between(-full, full)
                self._laws[t] = law, error, error * batch * (size + 1 + mean)
            size += size // 2
        return self._laws[t]

    def mean_number_at(self, t: sp.Expr) -> E:
        law, _, error = self._law(t)
        return self.system.dot(law, count()) + error

    def entry_at(self, t: sp.Expr, n: sp.Expr) -> E:
        if not n.is_Integer:
            raise NotImplementedError
        law, error, _ = self._law(t)
        return self.system.total(law[int(n) : int(n) + 1]) + error


class VaryingSpeed(BirthAndDeath[E]):
    """Those who come later change the speed, so a wait is a passage in the chain of (ahead, present)."""

    takes = (UNLIMITED, POISSON, EXPONENTIAL_SERVICE, Need("speed", lambda queue: bool(queue.speed)))
    allows = ("unlimited", "joining", "speed", "patience")
    gives = "Certified values of the law of the wait"
    costs = "The chain of one waiting customer, as far as it is likely to go"

    def _started(self, t: sp.Expr, served: bool) -> E:
        system, queue, products, rates = self.system, self.queue, self._products, self._products.rates
        if system.exact:
            raise no_formula(_UNENDING)
        c, theta, delayed = int(queue.servers), queue.patience_rate, self._sums.delayed
        shares, rest = [], system.ratio(1)
        while (
            system.sign(rest)
            and system.magnitude(rest) > _NOISE - system.bits
            and products.reaches(c + len(shares))
        ):
            shares.append(products.joined(c + len(shares)) / delayed)
            rest = rest - shares[-1]
            limits.check("work", 10_000 * len(shares), "The number of steps for the law of the wait")
        # Where the far rates are constant and nobody gives up, enough customers behind are as good as any more.
        enough = sp.oo if queue.patience or (rates.joining + rates.death).has(N) else int(rates.start)

        def moves(state: Any) -> Iterator[tuple[Any, sp.Expr]]:
            if isinstance(state, tuple):
                ahead, n = state
                rate = c * queue.service.exponential_rate * queue.speed_at(n) + ahead * theta
                yield (ahead - 1, n - 1) if ahead else "served", rate
                yield (ahead, n - 1), (n - c - 1 - ahead) * theta
                yield "gone", theta * int(served)
                if n - ahead <= enough:
                    onward = (ahead, n + 1) if n <= c + len(shares) + 8 else "far"
                    yield onward, queue.arrivals.exponential_rate * queue.joining_at(n)

        starts = [(k, c + k + 1) for k in range(len(shares))]
        graph = queue.remember(
            ("wait", len(shares), served), lambda: Graph.explore([*starts, "served", "far"], moves)
        )
        law = Transient(graph, dict(enumerate(shares))).probabilities(system, t)
        return delayed * (law[len(starts)] + system.between(0, law[len(starts) + 1] + rest))
