"""What has become of a waiting customer, at many times, from one walk of a large chain.

With P = I + Q/Λ, the law at t is Σ_j Poisson_j(Λt)·xP^j. Only two sums of each xP^j are kept.
"""

from itertools import count
from typing import Generic

import numpy as np

from symbolic_queues.chains import Graph
from symbolic_queues.chains.in_time.durations import Fixed
from symbolic_queues.chains.in_time.uniformization import Uniformized, lower_ends
from symbolic_queues.chains.values import around
from symbolic_queues.progress import track
from symbolic_queues.queues.solvers.whole_chain import tagged
from symbolic_queues.systems import E, System


class Fates(Generic[E]):
    def __init__(self, system: System[E], graph: Graph, start: dict[int, E]) -> None:
        self._system, self._sums = system, list[tuple[int, int]]()
        self._chain = Uniformized(system, len(graph), graph.arrays(), graph.rates, Fixed(1))
        self._law = np.zeros(len(graph), object)
        self._law[list(start)], error = lower_ends(list(start.values()), self._chain.one)
        self._error, self._slip = error * len(start), self._chain.steps.error(2 * self._chain.one)
        self._waiting = np.array([not isinstance(x, str) for x in graph.states])
        self._served = np.array([x == tagged.SERVED for x in graph.states])

    def _after(self, steps: int) -> tuple[int, int]:
        """The masses that wait and that have been served."""
        chain = self._chain
        if steps == len(self._sums):
            chain.spend(len(chain.steps.entries) + 2 * chain.steps.size)
            law = chain.steps(self._law) if steps else self._law
            sums = int(law[self._waiting].sum()), int(law[self._served].sum())
            self._law, self._sums = law, [*self._sums, sums]  # one step, for Ctrl-C
        return self._sums[steps]

    def __call__(self, t: E, served: bool) -> E:
        """The chance of having been `served` by a time, or else that of still waiting."""
        system, mean = self._system, self._chain.rate * t
        weight, total, rest = system.exp(-mean), system.ratio(0), system.ratio(1)
        for j in track(count(), "Steps", None):
            sums, error = self._after(j), self._error + j * self._slip
            if sums[0] <= error or (system.magnitude(weight) < -system.bits and system.sign(j - mean) == 1):
                break
            total, rest, weight = total + weight * sums[served], rest - weight, weight * mean / (j + 1)
        # No later sum differs from the last by more than still waits.
        later = around(system, sums[served], sums[0] + error)
        return (total + rest * later + system.between(-error, error)) / self._chain.one
