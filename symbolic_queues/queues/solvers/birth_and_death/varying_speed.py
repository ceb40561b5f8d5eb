"""The wait in unlimited room, where later arrivals change the speed: a passage in the chain of (ahead, present)."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.chains import Graph, Transient
from symbolic_queues.numerics.far import N
from symbolic_queues.queues.solvers.base import EXPONENTIAL_SERVICE, POISSON, UNLIMITED, Need
from symbolic_queues.queues.solvers.birth_and_death.solver import BirthAndDeath, served_within
from symbolic_queues.systems import E
from symbolic_queues.systems.exact import no_formula

# The chain loses about so many bits.
_NOISE = 48


class VaryingSpeed(BirthAndDeath[E]):
    takes = (UNLIMITED, POISSON, EXPONENTIAL_SERVICE, Need("speed", lambda queue: bool(queue.speed)))
    allows = ("unlimited", "joining", "speed", "patience")
    offered = False
    gives = "Certified values of the law of the wait"
    costs = "The chain of one waiting customer, as far as it is likely to go"

    def _started(self, t: sp.Expr, served: bool) -> E:
        system, queue, products, rates = self.system, self.queue, self._products, self._products.rates
        if system.exact:
            raise no_formula("in unlimited room it is an infinite sum")
        c, theta, delayed = int(queue.servers), queue.patience_rate, self._sums.delayed
        # Those far behind are rare, or else they are not served in time even at the highest speed.
        soon: Iterator[E] = repeat(system.ratio(1))
        if (top := rates.highest_speed) is not sp.oo:
            fastest = system.number(c * top) / self.mean_service
            soon = served_within(system, fastest, system.number(theta), system.number(t))
        shares: list[E] = []
        rest = system.ratio(1)
        for k, chance in enumerate(soon):
            left_out = rest * chance
            small = not system.sign(left_out) or system.magnitude(left_out) < _NOISE - system.bits
            if (small and k % 8 == 0) or not products.reaches(c + k):
                break
            shares.append(products.joined(c + k) / delayed)
            rest = rest - shares[-1]
            limits.check("work", 5000 * k * k, "The number of steps for the law of the wait")
        most = c + len(shares) + (8 if system.magnitude(rest) < _NOISE - system.bits else len(shares) + 8)
        # Where the far speed is constant and nobody gives up, enough customers behind are as good as any more.
        enough = sp.oo if queue.patience or rates.speed.has(N) else int(rates.start)

        def moves(state: Any) -> Iterator[tuple[Any, sp.Expr]]:
            if isinstance(state, tuple):
                ahead, n = state
                rate = c * queue.service.exponential_rate * queue.speed_at(n) + ahead * theta
                yield (ahead - 1, n - 1) if ahead else "served", rate
                yield (ahead, n - 1), (n - c - 1 - ahead) * theta
                yield "gone", theta * int(served)
                if n - ahead <= enough:
                    onward = (ahead, n + 1) if n <= most else "far"
                    yield onward, queue.arrivals.exponential_rate * queue.joining_at(n)

        starts = [(k, c + k + 1) for k in range(len(shares))]
        graph = queue.remember(
            ("wait", len(shares), most, served), lambda: Graph.explore([*starts, "served", "far"], moves)
        )
        law = Transient(graph, dict(enumerate(shares))).probabilities(system, t)
        return delayed * (law[len(starts)] + system.between(0, law[len(starts) + 1] + left_out))
