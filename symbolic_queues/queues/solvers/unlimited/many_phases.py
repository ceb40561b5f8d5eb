"""The matrix-geometric method for wide levels: doubles do the work, and balls prove it.

Watched only up to level c, the queue is a sparse chain in which A₀G leads back from above. With
N = −(A₁ + A₀G)⁻¹, the sums over the levels beyond need only solutions of systems in M = N⁻¹ − A₀.
"""

from itertools import accumulate, pairwise
from math import comb
from typing import Any

from flint import arb, arb_mat

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.numerics.matrices import identity
from symbolic_queues.queues.solvers.base import Need
from symbolic_queues.queues.solvers.unlimited.matrix_geometric import Levels, MatrixGeometric, level_width
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import Balls

_WIDE = 16


class ManyPhases(MatrixGeometric[Any]):
    takes = (
        *MatrixGeometric.takes,
        Need(f"{_WIDE} or more states for each number present", lambda queue: level_width(queue) >= _WIDE),
    )
    allows = ("unlimited", "markovian")
    offered = False
    gives = "Certified values"
    costs = "Matrix-geometric in doubles, refined and proved; the cube of those states, of which there may be about 700"

    @staticmethod
    def defers(queue: QueueView, exact: bool) -> bool:
        return exact

    @cached_property
    def _blocks(self) -> tuple[Levels, Any, Any, Any]:
        """With A₀, A₀G and −N⁻¹."""
        from symbolic_queues.numerics.m_matrices import refined_passage  # it loads SciPy

        if not isinstance(system := self.system, Balls):
            raise NotImplementedError
        levels = Levels(system, self.queue)
        levels.check_work(system.bits / 120)
        c, m = levels.servers, levels.phases.count
        limits.check("states", levels.arrival_phases * comb(c + m, m), "The number of states up to c", 10)
        (up,), local = levels.ups(c), levels.local(c)
        returns = refined_passage(system, up, local, levels.down(c + 1))
        return levels, up, returns, local + returns

    @cached_property
    def _boundary(self) -> tuple[list[arb], list[arb], Any]:
        from symbolic_queues.numerics.m_matrices import MMatrix

        system: Any = self.system
        levels, up, returns, _ = self._blocks
        c, phases = levels.servers, range(levels.arrival_phases)
        sizes = [comb(n + levels.phases.count - 1, n) for n in range(c + 1)]
        starts = list(accumulate((size * len(phases) for size in sizes), initial=0))
        quiet, arriving = (
            [(a, b, x) for a, row in enumerate(block.tolist()) for b, x in enumerate(row) if not x.is_zero()]
            for block in (levels.quiet, levels.arriving)
        )
        same, entries = [(a, a, 1) for a in phases], []
        for n, size in enumerate(sizes):
            changes = [(n, quiet, [(i, i, 1) for i in range(size)])] + [
                (m, arriving if m > n else same, levels.entries(n, m - n))
                for m in range(max(0, n - 1), min(c, n + 1) + 1)
            ]
            entries += [
                (starts[n] + a * size + i, starts[m] + b * sizes[m] + j, -x * system.number(y))
                for m, outside, inside in changes
                for i, j, y in inside
                for a, b, x in outside
            ]
        shares = MMatrix(system, -returns, entries, starts[-1]).stationary()
        rates = [system.total(row) for row in levels.arriving.tolist()]
        rows = [shares[low:high] for low, high in pairwise(starts)]
        found = [
            system.dot(row, (rate for rate in rates for _ in range(size)))
            for row, size in zip(rows, sizes, strict=True)
        ]
        return list(map(system.total, rows)), found, arb_mat(rows[-1:]) * up

    @cached_property
    def _beyond(self) -> tuple[Any, Any]:
        levels, up, _, block = self._blocks
        staying = (-block).solve(identity(self.system, levels.width), nonstop=True, algorithm="precond")
        return staying * up, staying

    @cached_property
    def _totals(self) -> tuple[arb, arb, Any]:
        from symbolic_queues.numerics.m_matrices import MMatrix

        system: Any = self.system
        (times, _, flows), (_, up, _, block) = self._boundary, self._blocks
        summing = MMatrix(system, -block - up)
        beyond = summing.solve(flows.entries())
        delayed = flows + arb_mat([beyond]) * up
        return system.total(times + beyond), system.total(summing.solve(delayed.entries())), delayed
