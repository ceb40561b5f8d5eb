"""The chain K = AR of a clock's fresh starts, in numbers."""

from contextlib import suppress
from typing import Any

import numpy as np
from flint import arb, arb_mat

from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.in_time.durations import Duration
from symbolic_queues.chains.in_time.uniformization import Steps, Swept, Uniformized, lower_ends
from symbolic_queues.chains.stationary.balance import SPARE_BITS
from symbolic_queues.chains.values import ImpreciseError, Ring, StalledError, around, element
from symbolic_queues.progress import track
from symbolic_queues.systems import System
from symbolic_queues.systems.balls import Balls

# With this few fresh starts, or products in one step from each of them, K itself is cheaper than iterating.
_FEW_STARTS, _FEW_PRODUCTS = 5, 10_000


class Embedded:
    def __init__(self, system: System[Any], graph: Graph, runs: list[bool], time: Duration) -> None:
        self._system, self._runs, size = system, runs, len(graph)
        sources, targets, codes = graph.arrays()
        running, ringing = (
            np.array(runs)[sources],
            np.array([isinstance(x, Ring) for x in graph.rates])[codes],
        )
        between = running & ~ringing
        used, renumbered = np.unique(codes[between], return_inverse=True)
        moves = sources[between], targets[between], renumbered
        self._chain = chain = Uniformized(system, size, moves, [graph.rates[code] for code in used], time)
        table = [element(system, x.chance if isinstance(x, Ring) else x) for x in graph.rates]
        self._leaving = {
            i: system.total(x for j, x in graph.moves(i, table) if j != i) for i in range(size) if not runs[i]
        }
        chances = [
            x if isinstance(rate, Ring) else system.ratio(0)
            for x, rate in zip(table, graph.rates, strict=True)
        ]
        idle = np.flatnonzero(~running)
        jumps = [table[codes[m]] / self._leaving[sources[m]] for m in idle]
        codes[idle] = len(chances) + np.arange(len(idle))
        entries, error = lower_ends(chances + jumps, chain.one)
        self._last = Steps(
            size, (sources[~between], targets[~between], codes[~between]), entries, chain.places, error
        )
        rings_in_place = (i for i in range(size) for j, x in graph.moves(i) if j == i and isinstance(x, Ring))
        self._starts = sorted({*targets[~between].tolist(), *rings_in_place})

    def cycle(self) -> tuple[list[Any], list[Any]]:
        """The mean time and the mean number of rings in each state, over a common span."""
        system, chain, starts = self._system, self._chain, len(self._starts)
        found = None
        if starts > _FEW_STARTS and starts * (len(chain.steps.entries) + starts) > _FEW_PRODUCTS:
            with suppress(StalledError), np.errstate(all="ignore"):
                found = self._refined()
        swept, distance = found or self._dense()
        ends = [around(system, x, swept.end_error + distance) for x in swept.end]
        error = swept.time_error + (distance * chain.mean_bound >> chain.places) + 1
        times = [
            around(system, swept.time[i], error) / chain.rate if runs else ends[i] / self._leaving[i]
            for i, runs in enumerate(self._runs)
        ]
        return times, [x if runs else system.ratio(0) for x, runs in zip(ends, self._runs, strict=True)]

    def _step(self, x: Any, timed: bool = False) -> tuple[Swept, Any, int]:
        """The sweep of x, then xK, and a bound on its error."""
        swept = self._chain.sweep(x, timed)
        return swept, self._last(swept.end), swept.end_error + self._last.error(int(np.abs(swept.end).sum()))

    def _refined(self) -> tuple[Swept, int]:
        """The sweep of a nearly stationary x, and a bound on the distance of x from a stationary vector."""
        from symbolic_queues.chains.clock.doubles import solver_for

        chain = self._chain
        solver, steps = solver_for(chain, self._last, np.array(self._runs))
        goal = max(chain.one >> self._system.bits - SPARE_BITS, 1)
        x, change, before = np.zeros(chain.steps.size, object), (solver.law, chain.places), chain.one
        while True:
            largest = int(np.frexp(np.abs(change[0]).max())[1])
            digit = np.rint(np.ldexp(change[0], 60 - largest)).astype(np.int64).astype(object)
            x = np.maximum(x + ((digit << max(0, change[1] + largest)) >> 60), 0)
            timed = before * steps >> 40 < goal or before >> 40 < chain.steps.size << 20
            swept, onward, error = self._step(x, timed)
            residual = int(np.abs(onward - x).sum())
            if residual * steps < goal or residual < 4 * error:
                return swept if timed else chain.sweep(x, True), (residual + error) * steps
            if residual > before // 8:
                raise StalledError
            before, shift = residual, residual.bit_length()
            change = solver.solve(((onward - x) / (1 << shift)).astype(float), True), shift

    def _dense(self) -> tuple[Swept, int]:
        """The same, from the rows of K."""
        chain, starts = self._chain, self._starts
        rows = []
        for i in track(starts, "Chain", len(starts)):
            x = np.zeros(chain.steps.size, object)
            x[i] = chain.one
            _, onward, error = self._step(x)
            onward[i] -= chain.one
            rows.append([arb(chain.one), *(arb(entry, error) for entry in onward[starts[1:]])])
        chain.spend(len(starts) ** 3 / 5)
        with Balls(self._system.bits).active():
            first = arb_mat([[chain.one * (i == 0)] for i in range(len(starts))])
            law = arb_mat(rows).transpose().solve(first, nonstop=True).entries()
            x[starts], errors = lower_ends(law, chain.one)
        if not x.any():
            raise ImpreciseError
        return chain.sweep(x, True), errors * len(starts)
