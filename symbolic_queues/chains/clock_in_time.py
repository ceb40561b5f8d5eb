"""A chain with one clock at a finite time, from a fresh start of the clock. See `clock`.

| the clock                                | method                                  | status    |
|------------------------------------------|-----------------------------------------|-----------|
| takes a few values, and never waits      | ring by ring                            | certified |
| is constant, and waits in some states    | the method of steps for a delay         | certified |
| any other                                | the chain stopped at a rate, inverted   | estimated |
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains.clock import has_rings, solver
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.long_run import Initial, Passage
from symbolic_queues.chains.transient import Transient
from symbolic_queues.chains.values import Ring, Value, element
from symbolic_queues.errors import FreeSymbolError, NoMethodError
from symbolic_queues.laws.base import Atoms, LawView
from symbolic_queues.measures import parameters
from symbolic_queues.numerics import laplace, series
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula

_LARGEST_DELAY_SYSTEM = 200


def mean_at(
    system: System[E], graph: Graph, law: LawView, initial: Initial, values: Sequence[int], t: sp.Expr
) -> E:
    """The mean of a function of the state, whether or not the graph has rings."""
    if not has_rings(graph):
        return Transient(graph, initial).mean(system, values, t)
    return ClockInTime(system, graph, law).means(initial, [dict(enumerate(values))], t)[0]


def after(system: System[E], graph: Graph, weights: Sequence[E], t: sp.Expr) -> list[E]:
    """weights·e^(Qt), for weights of any positive sum."""
    used = {i: x for i, x in enumerate(weights) if not system.is_zero(x)}
    if not used or t == 0 or not graph.rates:
        return list(weights)
    total = system.total(used.values())
    return series.scaled(
        Transient(graph, {i: x / total for i, x in used.items()}).probabilities(system, t), total
    )


def whole_periods(system: System[E], t: sp.Expr, period: sp.Expr) -> int:
    if symbols := (t / period).free_symbols:
        if not system.exact:
            raise FreeSymbolError(*sorted(symbol.name for symbol in symbols))
        raise NoMethodError(
            f"The formula changes at each multiple of {period}, so give the time a number of those."
        )
    return int(parameters.floor(t / period))


@dataclass
class ClockInTime(Generic[E]):
    system: System[E]
    graph: Graph
    law: LawView

    @cached_property
    def runs(self) -> list[bool]:
        return [any(isinstance(x, Ring) for _, x in self.graph.moves(i)) for i in range(len(self.graph))]

    @cached_property
    def waiting(self) -> list[int]:
        """The states where the clock does not run."""
        return [i for i, runs in enumerate(self.runs) if not runs]

    @cached_property
    def between(self) -> Graph:
        """The moves while the clock runs."""
        return Graph.explore(
            range(len(self.graph)),
            lambda i: [(j, x) for j, x in self.graph.moves(i) if self.runs[i] and not isinstance(x, Ring)],
        )

    def rung(self, weights: Sequence[E]) -> list[E]:
        """The weights after a ring. Where the clock does not run, they stay."""
        found = [self.system.ratio(0) if runs else x for x, runs in zip(weights, self.runs, strict=True)]
        for i, weight in enumerate(weights):
            for j, x in self.graph.moves(i):
                if isinstance(x, Ring):
                    found[j] += weight * element(self.system, x.chance)
        return found

    def means(self, initial: Initial, functions: Sequence[dict[int, int]], t: sp.Expr) -> list[E]:
        """Each function holds its values by the number of the state."""
        system, law, size = self.system, self.law, len(self.graph)

        def applied(weights: Sequence[E]) -> list[E]:
            return [system.total(weights[i] * x for i, x in function.items() if x) for function in functions]

        start = [element(system, initial.get(i, 0)) for i in range(size)]
        waits = any(True for i in self.waiting for _ in self.graph.moves(i))
        if law.atoms and not waits:
            return applied(self._ring_by_ring(law.atoms, start, t))
        if t == 0 and not law.may_be_zero:
            return applied(start)
        if system.exact:
            raise no_formula("one of the laws is not of phase type")
        if law.constant is not None and all(not self.runs[i] for i in initial):
            periods = whole_periods(system, t, law.constant)
            if (periods + 1) * len(self.waiting) + size <= _LARGEST_DELAY_SYSTEM:
                return applied(self._by_steps(start, periods, t - periods * law.constant))
        if (law.hides_atoms and not waits) or t == 0:
            raise NoMethodError(
                "This law may have atoms, at which the answer jumps. Give it as a discrete law."
            )

        def transforms(s: E) -> list[E]:
            def moves(i: int) -> Iterable[tuple[int, Value]]:
                return [] if i == size else [*self.graph.moves(i), (size, s)]

            stopped = Graph.explore(range(size + 1), moves)
            return applied(Passage(stopped, initial, [[size]], solver(law)).times(system))

        return laplace.by_stehfest(system, transforms, system.number(t))

    def _ring_by_ring(self, atoms: Atoms, start: list[E], t: sp.Expr) -> list[E]:
        system, spent = self.system, 0
        if any(value == 0 for value, _ in atoms):
            raise NoMethodError("There is no method for this with gaps of 0. Give the arrivals as batches.")
        starts, found = {t: start}, [system.ratio(0)] * len(start)
        while starts:
            latest, starts = starts, {}
            spent += len(latest) * len(atoms) * (20_000 + 500 * len(self.graph.targets))
            limits.check("work", spent, "The number of steps so far, from one ring of the clock to the next,")
            for left, weights in latest.items():
                longer = system.ratio(0)
                for value, p in atoms:
                    if not whole_periods(system, left, sp.S(value)):
                        longer += system.number(p)
                        continue
                    onward = self.rung(after(system, self.between, weights, sp.S(value)))
                    starts[left - value] = series.add(
                        starts.get(left - value, []), series.scaled(onward, system.number(p))
                    )
                if not system.is_zero(longer):
                    found = series.add(
                        found, series.scaled(after(system, self.between, weights, left), longer)
                    )
        return found

    def _by_steps(self, start: list[E], periods: int, rest: sp.Expr) -> list[E]:
        """Let z_j(τ) be the chances of the waiting states at jb + τ, for the clock's value b.

        Fresh starts follow from z and from those a period before, so z_0, z_1, ... solve one linear system in τ.
        The running states at the end are what the starts of the last b have become.
        """
        system, graph, waiting, b = self.system, self.graph, self.waiting, self.law.constant
        zero, size, m = system.ratio(0), len(graph), len(waiting)
        width, table = (periods + 1) * m, [0 if isinstance(x, Ring) else x for x in graph.rates]
        generator = [series.padded(system, [], size) for _ in range(size)]
        for i, row in enumerate(generator):
            for j, x in graph.moves(i, table):
                row[j], row[i] = (
                    (row[j] + element(system, x), row[i] - element(system, x)) if j != i else (row[i],) * 2
                )
        inner = [row if runs else [zero] * size for row, runs in zip(generator, self.runs, strict=True)]

        def times(vector: Sequence[E], matrix: list[list[E]]) -> list[E]:
            return [system.dot(vector, column) for column in zip(*matrix, strict=True)]

        def power(matrix: list[list[E]], time: sp.Expr) -> list[list[E]]:
            return system.matrix_exp([series.scaled(row, system.number(time)) for row in matrix])

        def running(weights: list[E]) -> list[E]:
            return [x if runs else zero for x, runs in zip(weights, self.runs, strict=True)]

        # flows[k][a] holds the rates into each state, k periods after leaving the waiting state a.
        flows, period = [[generator[i] for i in waiting]], power(inner, b)
        for _ in range(periods):
            flows.append([self.rung(times(running(row), period)) for row in flows[-1]])

        def joint(last: int) -> list[list[E]]:
            """The system of z, with the running states that the starts in one period feed."""
            rows = [
                [flows[k - j][a][i] if k >= j else zero for k in range(periods + 1) for i in waiting]
                + (running(flows[last - j][a]) if last >= j else [zero] * size)
                for j in range(periods + 1)
                for a in range(m)
            ]
            return rows + [[zero] * width + row for row in inner]

        before, z = joint(periods - 1), [start[i] for i in waiting]
        whole = power([row[:width] for row in before[:width]], b)
        for j in range(periods):
            z += [system.dot(z, (row[j * m + a] for row in whole)) for a in range(m)]
        final = power(joint(periods), rest)
        partway = times(z + [zero] * size, final)[:width]
        earlier = times(partway + [zero] * size, power(before, b - rest))[width:]
        end = times(z + earlier, final)
        found = end[width:]
        for a, i in enumerate(waiting):
            found[i] = end[periods * m + a]
        return found
