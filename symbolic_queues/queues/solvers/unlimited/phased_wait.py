"""The law of the wait behind a matrix-geometric queue.

The servers move at the rates S that end no service and E that end one. With v the flows of those who wait and C
the map to the next level, v·Y·1 is the flow that still waits at a time, where Y′ = YS + CYE.

Where each arrival restarts the gap, C acts on the servers alone and commutes with T = S + CE, so that Y = e^(Tt)
(Sengupta, 1989). Then a row takes the place of the matrix Y.
"""

from collections.abc import Iterator
from itertools import count
from math import log2
from typing import Generic

from symbolic_queues import limits
from symbolic_queues.laws.phases import Stream
from symbolic_queues.numerics.matrices import Matrix, identity, joined, kronecker, matrix, sparse
from symbolic_queues.systems import E, System


class PhasedWait(Generic[E]):
    def __init__(
        self,
        system: System[E],
        flows: Matrix[E],
        onward: Matrix[E],
        serving: Matrix[E],
        ending: Matrix[E],
        restart: Stream | None,
    ) -> None:
        rows = serving.tolist()
        self.rate = system.midpoint(min((row[i] for i, row in enumerate(rows)), key=float) * -65 / 64)
        """It is above that of any state."""
        unit = identity(system, len(rows))
        start = joined(system, [[unit]] * (len(flows.tolist()[0]) // len(rows)))
        if restart:
            if restart.count > 1:
                gap = sparse(system, 1, restart.count, [(0, j, p) for j, p in restart.initial])
                onward = kronecker(system, gap, unit) * onward * start
            serving, start, flows = serving + onward * ending, flows * start, identity(system, 1)
            onward = flows * 0
        self.system, self.flows, self.onward, self.start = system, flows, onward, start
        self.serving, self.ending, self.restarts = serving, ending, bool(restart)
        self.size, self.phases = len(start.tolist()), len(rows)
        self._known: list[E] = []
        self._steps = self._stepping()

    def _stepping(self) -> Iterator[E]:
        """The flow that still waits after 0, 1, ... steps at the rate."""
        system, waiting, unit = self.system, self.start, 1 / self.rate
        quiet, busy = identity(system, self.phases) + self.serving * unit, self.ending * unit
        while True:
            yield system.total((self.flows * waiting).tolist()[0])
            waiting = waiting * quiet if self.restarts else waiting * quiet + self.onward * (waiting * busy)

    def later(self, t: E) -> E:
        """The flow of those who wait longer than t."""
        system, known, size, phases = self.system, self._known, self.size, self.phases
        reach = min(float(mean := self.rate * t), 1e30)
        stepping = reach * (size * phases * (size + phases) / 2 + 3000)
        squaring = (size * phases) ** 3 * (40 + log2(1 + reach)) / 4
        work = min(stepping, squaring) * system.slowness**2
        limits.check("work", work, "The number of steps for the law of the wait")
        if 10 * squaring < stepping or work < stepping > limits.limit("work"):
            return self._by_exponential(t)
        chance, late = system.exp(-mean), system.ratio(0)
        for n in count():
            if n == len(known):
                known.append(next(self._steps))
            if n > 2 + reach and not system.magnitude(chance * n) > -system.bits:
                break
            late, chance = late + chance * known[n], chance * mean / (n + 1)
        return late + system.between(0, known[n] * chance / (1 - mean / n))

    def _by_exponential(self, t: E) -> E:
        """The same for a long time, with the rows of Y as one vector."""
        system = self.system
        rates = kronecker(system, identity(system, self.size), self.serving.transpose())
        rates = (rates + kronecker(system, self.onward, self.ending.transpose())) * t
        entries = matrix(system, [[x] for row in self.start.tolist() for x in row])
        flows = (x for x in self.flows.tolist()[0] for _ in range(self.phases))
        waiting = matrix(system, system.matrix_exp(rates.tolist())) * entries
        return system.dot(flows, (x for (x,) in waiting.tolist()))
