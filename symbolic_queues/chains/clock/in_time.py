"""A chain with one clock at a finite time, from a fresh start of the clock.

| the clock                                | method                                  | status    |
|------------------------------------------|-----------------------------------------|-----------|
| takes a few values, and never waits      | ring by ring                            | certified |
| is constant, and waits in some states    | the method of steps for a delay         | certified |
| any other                                | `transform`, inverted                   | estimated |
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from math import inf
from typing import Generic

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.chains.clock.periods import MAY_JUMP, fits, ripples, times_left, whole_periods
from symbolic_queues.chains.clock.rings import WithClock, has_rings
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.in_time.transient import Transient
from symbolic_queues.chains.long_run import Initial
from symbolic_queues.chains.values import Ring, element
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import discretise
from symbolic_queues.laws.base import Atoms, LawView
from symbolic_queues.measures import parameters
from symbolic_queues.numerics import series
from symbolic_queues.progress import track
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula

_LARGEST_DELAY_SYSTEM = 200
# A law of several values is followed ring by ring through so many instants.
_MOST_INSTANTS = 2000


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


def _longer_first(a: sp.Expr, b: sp.Expr) -> int:
    return parameters.sign(b - a) or 0


@dataclass
class ClockInTime(WithClock, Generic[E]):
    system: System[E]
    graph: Graph
    law: LawView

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
        if not waits and parameters.sign(law.support[0] - t) == 1:
            return applied(after(system, self.between, start, t))
        if law.constant is not None and not waits:
            return applied(self._by_periods(start, t))
        if law.atoms and not waits:
            if any(value == 0 for value, _ in law.atoms):
                raise NoMethodError(
                    "There is no method for this with gaps of 0. Give the arrivals as batches."
                )
            if instants := times_left(system, law.atoms, t, inf, _MOST_INSTANTS):
                return applied(self._ring_by_ring(law.atoms, start, instants))
        if t == 0 and not law.may_be_zero:
            return applied(start)
        if system.exact:
            raise no_formula("one of the laws is not of phase type")
        if law.constant is not None and all(not self.runs[i] for i in initial):
            periods = whole_periods(system, t, law.constant)
            if (periods + 1) * len(self.waiting) + size <= _LARGEST_DELAY_SYSTEM:
                return applied(self._by_steps(start, periods, t - periods * law.constant))
        if (law.hides_atoms and not waits) or t == 0:
            raise NoMethodError(MAY_JUMP)
        law.require_complex()
        from symbolic_queues.chains.clock.transform import estimated_means  # it loads SciPy

        def estimates(time: sp.Expr) -> list[E]:
            return estimated_means(
                system, self.graph, law, start, functions, system.number(time), ripples(system, law, t)
            )

        if waits or not (steps := discretise.steps_in(law, t, 2)):
            return estimates(t)
        # The answer jumps at the multiples of t/steps, so it is found within the next step, and taken back to t.
        near, far = (estimates(t + k * t / steps / 3) for k in (1, 2))
        return [system.between(x, 3 * x - 2 * y) for x, y in zip(near, far, strict=True)]

    def _period(self, weights: Sequence[E], time: sp.Expr) -> tuple[list[E], E]:
        """The weights after a time and a ring, and a bound on the sum of their errors.

        Kept in each weight, that bound would be multiplied by the number of states at every ring.
        """
        system, found = self.system, self.rung(after(self.system, self.between, weights, time))
        if system.exact:
            return found, system.ratio(0)
        middles = list(map(system.midpoint, found))
        return middles, system.total(system.absolute(x - y) for x, y in zip(found, middles, strict=True))

    def _blurred(self, weights: list[E], error: E) -> list[E]:
        return weights if self.system.exact else [x + self.system.between(-error, error) for x in weights]

    def _spend(self, rings: int) -> None:
        cost = rings * (20_000 + 500 * len(self.graph.targets))
        limits.check("work", cost, "The number of steps from one ring of the clock to the next")

    def _by_periods(self, start: list[E], t: sp.Expr) -> list[E]:
        """Many periods are the steps of a chain in discrete time."""
        system, b, size, error = self.system, self.law.constant, len(start), self.system.ratio(0)
        periods = whole_periods(system, t, b)
        self._spend(min(periods, size))
        if periods > size:

            def moves(i: int) -> Iterable[tuple[int, E]]:
                alone = [system.ratio(int(j == i)) for j in range(size)]
                return enumerate(self.rung(after(system, self.between, alone, b)))

            steps = Transient(Graph.explore(range(size), moves), dict(enumerate(start)), discrete=True)
            start = steps.probabilities(system, periods)
        else:
            for _ in track(range(periods), "Rings", periods):
                start, more = self._period(start, b)
                error += more
        return self._blurred(after(system, self.between, start, t - periods * b), error)

    def _ring_by_ring(self, atoms: Atoms, start: list[E], instants: set[sp.Expr]) -> list[E]:
        """`instants` are the times left at which the clock may start."""
        system, found, error = self.system, list[E](), self.system.ratio(0)
        self._spend(len(instants) * len(atoms))
        order = sorted(instants, key=cmp_to_key(_longer_first))
        starts = {order[0]: start}
        for left in track(order, "Rings", len(order)):
            weights, longer = starts.pop(left), system.ratio(0)
            for value, p in atoms:
                if not fits(system, sp.S(value), left):
                    longer += system.number(p)
                    continue
                onward, more = self._period(series.scaled(weights, system.number(p)), sp.S(value))
                starts[left - value], error = series.add(starts.get(left - value, []), onward), error + more
            if not system.is_zero(longer):
                found = series.add(found, series.scaled(after(system, self.between, weights, left), longer))
        return self._blurred(found, error)

    def _by_steps(self, start: list[E], periods: int, rest: sp.Expr) -> list[E]:
        """Let z_j(τ) be the chances of the waiting states at jb + τ, for the clock's value b.

        Fresh starts follow from z and from those a period before, so z_0, z_1, ... solve one linear system in τ.
        The running states at the end are what the starts of the last b have become.
        """
        system, graph, waiting, b = self.system, self.graph, self.waiting, self.law.constant
        zero, size, m = system.ratio(0), len(graph), len(waiting)
        width, inner = (periods + 1) * m, self.between.generator(system)
        generator = graph.generator(
            system, [zero if isinstance(x, Ring) else element(system, x) for x in graph.rates]
        )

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
