"""MAP/PH/c with batches in unlimited room, by the matrix-geometric method (Neuts, 1981).

A level n holds the states with n present: a phase of the arrivals, and how many servers are in each phase.
G_n takes level n to the state in which n − 1 is first reached, and N_n is the time spent at n until then.
Let y_j be the flow from below n that lands at n + j. Then

    π_n = (Σ y_j G_{n+j} ··· G_{n+1}) N_n,

and the flows past n are those that remain and those from π_n. From c on that is one linear map C, which
without batches is similar to Neuts's R. Each flow past n holds one customer who finds n.

G comes from logarithmic reduction (Latouche and Ramaswami, 1993). Its sums rise to a stochastic matrix,
so what a row lacks bounds the error of each entry. Where a departure always leaves the same law of phases, as with
Poisson arrivals and one server or one phase, that law is each row of G, and the results are exact.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from math import comb
from typing import Any, ClassVar, TypeAlias

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.laws.phases import END
from symbolic_queues.numerics.matrices import Matrix, identity, inverse, joined, kronecker, matrix, sparse
from symbolic_queues.progress import track
from symbolic_queues.queues.solvers.base import UNLIMITED, Need, SteadyState
from symbolic_queues.queues.solvers.unlimited.geometric_tail import FINITE_SERVERS
from symbolic_queues.queues.solvers.unlimited.phased_wait import PhasedWait
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula

_Boundary: TypeAlias = tuple[list[E], list[E], Matrix[E]]
_Pair: TypeAlias = tuple[Matrix[E], Matrix[E]]
PHASED = Need(
    "phase-type or Markovian arrivals and phase-type service",
    lambda queue: bool(queue.stream and queue.phases),
)


def first_passage(system: System[E], up: Matrix[E], local: Matrix[E], down: Matrix[E]) -> list[list[E]]:
    """G, the stochastic solution of down + local·G + up·G² = 0."""
    stay = inverse(system, local * -1)
    up, down = stay * up, stay * down
    passage, rest, one = down, up, identity(system, len(up.tolist()))
    for _ in track(range(system.bits), "Reduction", None):
        lacking = [system.total(row) for row in rest.tolist()]
        if not -system.bits < max(map(system.magnitude, lacking)) < 2:
            break
        stay = inverse(system, one - up * down - down * up)
        up, down = stay * (up * up), stay * (down * down)
        passage, rest = passage + rest * down, rest * up
    else:
        lacking = [system.total(row) for row in rest.tolist()]
    errors = (system.between(0, most) for most in lacking)
    return [[x + error for x in row] for row, error in zip(passage.tolist(), errors, strict=True)]


def level_width(queue: Any) -> int:
    """The number of states with the same number present, once all servers are busy."""
    if not (PHASED.holds(queue) and FINITE_SERVERS.holds(queue)):
        return 0
    c, m = int(queue.servers), queue.phases.count
    return int(queue.stream.count * comb(c + m - 1, min(c, m - 1, 60)))


class Levels:
    """The blocks of the generator. A configuration is the sorted tuple of the busy servers' phases."""

    def __init__(self, system: System[Any], queue: Any) -> None:
        self.system, self.phases, self.servers = system, queue.phases, int(queue.servers)
        stream, size = queue.stream, queue.stream.count
        self.renewed = size == 1 and 1 in (self.servers, self.phases.count)
        """Whether G is known."""
        if system.exact and not self.renewed:
            raise no_formula("it needs the root of a matrix equation")
        self.batches = {k: system.number(p) for k, p in queue.batches.items()}
        self.width, self.arrival_phases = level_width(queue), size
        self.check_work(1)
        quiet, arriving = (
            [(i, j, x) for i in range(size) for j, x in rows(i)] for rows in (stream.quiet, stream.arriving)
        )
        self.quiet = sparse(system, size, size, quiet + [(i, i, -x) for i, _, x in quiet + arriving])
        self.arriving, self.same = sparse(system, size, size, arriving), identity(system, size)
        if 0 in self.batches:  # an empty batch only changes the phase
            self.quiet = self.quiet + self.arriving * self.batches[0]

    def check_work(self, rounds: float) -> None:
        """Refuse so many products of blocks, if that is too much."""
        system, width = self.system, self.width
        steps = (min(width, 10**9) + 8) ** 3 * rounds * system.slowness**2.5 * (1 + system.bits / 500)
        what = f"The number of steps for {width:,} states in each level"
        limits.check("work", steps / (200 if width == 1 else 2), what)

    def _block(self, busy: int, change: int) -> Matrix[Any]:
        rows, columns = (comb(n + self.phases.count - 1, n) for n in (busy, busy + change))
        return sparse(self.system, rows, columns, self.entries(busy, change))

    def entries(self, busy: int, change: int) -> list[tuple[int, int, sp.Expr]]:
        """The servers' moves that change the number of busy ones by −1, 0 or 1."""
        rows, columns = (
            {x: i for i, x in enumerate(combinations_with_replacement(range(self.phases.count), n))}
            for n in (busy, busy + change)
        )

        def moves(state: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], sp.Expr]]:
            if change == 1:
                yield from (((*state, j), p) for j, p in self.phases.initial)
            for i in set(state) if change < 1 else ():
                at, many = state.index(i), state.count(i)
                others = state[:at] + state[at + 1 :]
                for j, rate in self.phases.moves(i):
                    if change == 0:
                        yield state, -many * rate
                    if (j == END) == (change == -1):
                        yield others if j == END else (*others, j), many * rate

        return [(i, columns[tuple(sorted(to))], x) for state, i in rows.items() for to, x in moves(state)]

    def passage(self) -> Matrix[Any]:
        """G. As many levels as the largest batch make one, so that no jump skips any."""
        system, c, width = self.system, self.servers, self.width
        if self.renewed:
            return matrix(system, self._block(c - 1, 1).tolist() * width)
        blocks = dict(enumerate([self.down(c + 1), self.local(c), *self.ups(c)], -1))
        size, zero = max(blocks), blocks[0] * 0
        up, local, down = (
            joined(
                system, [[blocks.get(step * size + j - i, zero) for j in range(size)] for i in range(size)]
            )
            for step in (1, 0, -1)
        )
        return matrix(system, [row[-width:] for row in first_passage(system, up, local, down)[:width]])

    def serving(self, n: int) -> Matrix[Any]:
        return self._block(min(n, self.servers), 0)

    def ending(self, n: int) -> Matrix[Any]:
        c = self.servers
        return self._block(n, -1) if n <= c else self._block(c, -1) * self._block(c - 1, 1)

    def local(self, n: int) -> Matrix[Any]:
        serving = self.serving(n)
        unmoved = identity(self.system, len(serving.tolist()))
        return kronecker(self.system, self.quiet, unmoved) + kronecker(self.system, self.same, serving)

    def down(self, n: int) -> Matrix[Any]:
        return kronecker(self.system, self.same, self.ending(n))

    def ups(self, n: int) -> list[Matrix[Any]]:
        """The jumps by 1, 2, ... up to the largest batch."""
        started, jumps = (
            identity(self.system, comb(min(n, self.servers) + self.phases.count - 1, self.phases.count - 1)),
            [],
        )
        for k in range(1, max(self.batches) + 1):
            started = started * self._block(n + k - 1, 1) if n + k <= self.servers else started
            jumps.append(kronecker(self.system, self.arriving * self.batches.get(k, 0), started))
        return jumps


def _fallen(landings: Sequence[Matrix[E]], passages: Sequence[Matrix[E]]) -> Matrix[E]:
    """Σ_j landings[j]·passages[j − 1] ··· passages[0]."""
    total = landings[-1]
    for j in reversed(range(len(landings) - 1)):
        total = landings[j] + total * passages[j]
    return total


class MatrixGeometric(SteadyState[E]):
    takes: ClassVar[tuple[Need, ...]] = (UNLIMITED, PHASED, FINITE_SERVERS)
    allows: ClassVar[tuple[str, ...]] = ("unlimited", "markovian", "batch_size")
    gives = "Certified values; formulas for batches at exponential servers"
    costs = "Matrix-geometric; the cube of the number of phases of a level"

    def _sum(self, block: Matrix[E]) -> E:
        return self.system.total(x for row in block.tolist() for x in row)

    @cached_property
    def _boundary(self) -> _Boundary[E]:
        """Unscaled: the time at 0, ..., c, the flow past each, and the flows past c."""
        return self._solution[0]

    @cached_property
    def _beyond(self) -> _Pair[E]:
        """C, and what gives π from flows."""
        return self._solution[1]

    @cached_property
    def _solution(self) -> tuple[_Boundary[E], _Pair[E]]:
        # The bounds widen by about two bits at each level below the offered load.
        with self.system.finer(0 if self.system.exact else 2 * float(self.mean_busy())) as fine:
            return self._solved(Levels(fine, self.queue))

    def _solved(self, levels: Levels) -> tuple[_Boundary[E], _Pair[E]]:
        system, c, most = levels.system, levels.servers, max(levels.batches)
        levels.check_work((1 if levels.renewed else 25) * most**3 + c * most / 4)
        if system.exact:
            system.check_length(c * most + (levels.width * most) ** 2 // 4)
        far = levels.passage()
        ups = [levels.ups(n) for n in range(c + 1)]
        size = len(ups[0])
        passages, stays = [far] * size, []
        for n in track(range(c, 0, -1), "Levels", c):
            stays.append(inverse(system, _fallen([levels.local(n), *ups[n]], passages) * -1))
            passages.insert(0, stays[-1] * levels.down(n))
        stays.reverse()
        one, zero = system.ratio(1), system.ratio(0)
        balance = [[one, *row[1:]] for row in _fallen([levels.local(0), *ups[0]], passages).tolist()]
        shares = matrix(system, inverse(system, matrix(system, balance)).tolist()[:1])
        times, found, flows = [], [], [shares * up * zero for up in ups[0]]
        for n in range(c + 1):
            if n:
                shares = _fallen(flows, passages[n:]) * stays[n - 1]
                flows = [*flows[1:], shares * ups[n][-1] * zero]
            flows = [flow + shares * up for flow, up in zip(flows, ups[n], strict=True)]
            times.append(self._sum(shares))
            found.append(system.total(map(self._sum, flows)))
        unit, column = identity(system, levels.width), [[stays[-1]]]
        for _ in range(size - 1):
            column.append([far * column[-1][0]])
        shift = joined(system, [[unit * int(i == j + 1) for j in range(size)] for i in range(size)])
        staying = joined(system, column)
        return (times, found, joined(system, [flows])), (shift + staying * joined(system, [ups[c]]), staying)

    @cached_property
    def _totals(self) -> tuple[E, E, Matrix[E]]:
        """All the time, the time weighted by the number who wait, and the flows of those who wait."""
        (times, _, flows), (onward, staying) = self._solution
        summed = inverse(self.system, identity(self.system, len(onward.tolist())) - onward)
        delayed = flows * summed
        return (
            self.system.total(times) + self._sum(delayed * staying),
            self._sum(delayed * summed * staying),
            delayed,
        )

    def loss(self) -> E:
        return self.system.ratio(0)

    def mean_busy(self) -> E:
        return self.arrival_rate * self.mean_service

    def _per_customer(self, flow: E) -> E:
        return flow / (self._totals[0] * self.arrival_rate)

    def mean_wait(self) -> E:
        return self._per_customer(self._totals[1])

    def waiting_probability(self) -> E:
        return self._per_customer(self._sum(self._totals[2]))

    @cached_property
    def _powers(self) -> list[Matrix[E]]:
        """C, C², C⁴, ... as far as they have been needed."""
        return [self._beyond[0]]

    def _flows_past(self, n: sp.Expr) -> Matrix[E]:
        flows, powers, steps = self._boundary[2], self._powers, int(n - self.queue.servers)
        for k in range(steps.bit_length()):
            if k == len(powers):
                powers.append(powers[-1] * powers[-1])
            flows = flows * powers[k] if steps >> k & 1 else flows
        return flows

    def time_entry(self, n: sp.Expr) -> E:
        if not n.is_Integer:
            raise NotImplementedError
        times = self._boundary[0]
        return (
            times[int(n)] if n < len(times) else self._sum(self._flows_past(n - 1) * self._beyond[1])
        ) / self._totals[0]

    def arrival_entry(self, n: sp.Expr) -> E:
        if not n.is_Integer:
            raise NotImplementedError
        found = self._boundary[1]
        return self._per_customer(found[int(n)] if n < len(found) else self._sum(self._flows_past(n)))

    @cached_property
    def _wait(self) -> PhasedWait[E]:
        queue, levels = self.queue, Levels(self.system, self.queue)
        restart = None if queue.markovian or queue.batch_size else queue.stream
        services = levels.serving(levels.servers), levels.ending(levels.servers + 1)
        return PhasedWait(self.system, self._totals[2], self._beyond[0], *services, restart)

    def wait_cdf(self, t: sp.Expr) -> E:
        if t == 0:
            return 1 - self.waiting_probability()
        if self.system.exact:
            raise no_formula("it is the exponential of a matrix")
        return 1 - self._per_customer(self._wait.later(self.system.number(t)))

    def typical_wait(self) -> E:
        return self.mean_wait() / self.waiting_probability()
