"""The wait at one server of any law: the rest R of the service under way, and then the services of those ahead.

A service that started with the weights x is in the states x e^(Qa) at the age a. The customers ahead may give up.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import comb
from typing import Generic

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains import Graph
from symbolic_queues.chains.clock_in_time import ClockInTime, after, whole_periods
from symbolic_queues.chains.values import Value, element
from symbolic_queues.errors import NoMethodError
from symbolic_queues.numerics import laplace, series
from symbolic_queues.queues import tagged
from symbolic_queues.queues.states import States
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula

# By effort: the points of a transform that is a formula or a short sum, and of any other.
_CHEAP_POINTS, _DEAR_POINTS = (48, 400, 1600), (48, 100, 200)


@dataclass
class Residual(Generic[E]):
    system: System[E]
    states: States
    shares: list[E]
    """Of time, state by state."""
    rings: list[E]
    """The rate at which services end in each state."""

    @cached_property
    def _clock(self) -> ClockInTime[E]:
        return ClockInTime(self.system, self.states.graph, self.states.law)

    @cached_property
    def _starts(self) -> list[E]:
        """x, the rate at which services start in each state."""
        system, clock = self.system, self._clock
        starts = clock.rung(self.rings)
        for i in clock.waiting:
            for j, rate in clock.graph.moves(i):
                starts[j] += self.shares[i] * element(system, rate)
        return [x if runs else system.ratio(0) for x, runs in zip(starts, clock.runs, strict=True)]

    @cached_property
    def _joining(self) -> list[list[tuple[int, E]]]:
        """In each running state, the rates of those who join, by the number who wait ahead."""
        return [
            [(x[0], element(self.system, rate)) for x, rate in tagged.joining(self.states, state) if state[0]]
            for state in self.states.graph.states
        ]

    @cached_property
    def _with_the_first(self) -> list[E]:
        """Likewise, the flow of those whose own batch finds the server idle, so that R is a whole service."""
        flows = [self.system.ratio(0)] * self.states.queue.size
        for i in self._clock.waiting:
            for (ahead, _), rate in tagged.joining(self.states, self.states.graph.states[i]):
                flows[ahead] += self.shares[i] * element(self.system, rate)
        return flows

    def served(self, t: sp.Expr, patient: bool, flow: E) -> E:
        """The share of the `flow` who must wait whose service starts within t, or would if they were `patient`."""
        system, law = self.system, self.states.law
        own = sp.S.Zero if patient else self.states.queue.patience_rate
        if law.constant is not None:
            return self._constant(t, own) / flow
        if system.exact:
            raise no_formula("the law of the wait is known only by its transform")
        if not law.takes_complex:
            raise NoMethodError(
                f"This needs the transform of {law.summary()} at complex points. Name the law."
            )
        size = len(self.states.graph) * (self.states.queue.size if self.states.queue.patience else 1)
        cost = 100 * size * len(self._clock.waiting) ** 2 + 200 * len(law.atoms or ())
        limits.check("work", 48 * cost, "The number of steps for the law of the wait")
        most = min(
            (_CHEAP_POINTS if law.support[1] is not sp.oo else _DEAR_POINTS)[system.effort], 3e7 / cost
        )
        return laplace.by_euler(
            system, lambda s: self._transform(s + system.number(own)) / s / flow, system.number(t), int(most)
        )

    def _constant(self, t: sp.Expr, own: sp.Expr) -> E:
        """With t = qb + r, q + 1 services may end in time if R ≤ r, and otherwise q."""
        system, b = self.system, self.states.law.constant
        periods = whole_periods(system, t, b)
        stays, own_stays = (system.exp(-system.number(x * b)) for x in (self.states.queue.patience_rate, own))
        soon, late = self._ended_within(t - periods * b, own), self._ended_within(b, own)
        late = series.add(
            series.add(late, series.scaled(soon, -1)), self._thinned(self._with_the_first, stays, own_stays)
        )
        total = system.ratio(0)
        for ahead, ends in ((soon, periods + 1), (late, periods)):
            for _ in range(min(ends, len(ahead))):
                total, ahead = total + ahead[0], self._thinned(ahead[1:], stays, own_stays)
        return total

    def _thinned(self, ahead: list[E], stays: E, own_stays: E) -> list[E]:
        """The flows by the number ahead, one service later."""
        if not (ahead and self.states.queue.patience):
            return ahead
        return series.scaled(series.substituted(self.system, ahead, 1 - stays, stays), own_stays)

    def _ended_within(self, r: sp.Expr, own: sp.Expr) -> list[E]:
        """The flow of those with R ≤ r who are still there when it ends, by the number then ahead.

        The chain goes on when a customer is followed, so each is a copy. A rate of leaving that all states
        share makes room for the copies, and is divided out.
        """
        system, states, between = self.system, self.states, self._clock.between
        size, zero = len(between), system.ratio(0)
        if r == 0:
            return [zero] * states.queue.size
        copies = [system.total(rate for _, rate in row) for row in self._joining]
        room = (
            max(states.queue.batches)
            * system.total(
                element(system, states.rate(*state[:2]))
                for state in map(states.graph.states.__getitem__, self._clock.waiting)
            )
            * 2
        )
        leaving = room + system.number(own)

        def moves(i: int) -> Iterable[tuple[int, Value]]:
            if i < size:
                return [
                    *between.moves(i),
                    *((size + 1 + k, x) for k, x in self._joining[i]),
                    (size, room - copies[i]),
                ]
            return [] if i == size else [(size, leaving), (i - 1, states.giving_up(i - size - 1))]

        graph = Graph.explore(range(size + 1 + states.queue.size), moves)
        aged = after(system, between, self._starts, states.law.constant - r)
        ended = after(system, graph, series.padded(system, aged, len(graph)), r)
        return series.scaled(ended[size + 1 :], system.exp(room * system.number(r)))

    def _transform(self, s: E) -> E:
        """Of the wait of a patient customer, times the flow of those who must wait.

        Let v_j be the transform from the end of a service with j ahead. If each of k stays with the chance p, the
        mean of v is Σ_i C(k, i) p^i Δ^i v_0. Here p = e^(−θR), or the same for a whole service.
        """
        system, queue, law = self.system, self.states.queue, self.states.law
        if not queue.patience:
            phi = law.transform(system, s)
            return system.total(x * phi**k for k, x in enumerate(self._flows(s, phi)))
        total, phis, differences, edge = system.ratio(0), [], [], [system.ratio(1)]
        for i in range(queue.size - 1):
            point = s + i * system.number(queue.patience_rate)
            phis.append(law.transform(system, point))
            differences.append(edge[-1])
            total += edge[-1] * system.dot(
                self._flows(point, phis[-1]), (comb(k, i) for k in range(queue.size))
            )
            onward = [system.total(comb(i, j) * phis[j] * differences[j] for j in range(i + 1))]
            for x in edge:
                onward.append(onward[-1] - x)
            edge = onward
        return total

    def _flows(self, s: E, phi: E) -> list[E]:
        """The flows by the number ahead, each times E e^(−sR), from (rings − φ(s)x)(s + Q)⁻¹."""
        system, between = self.system, self._clock.between
        order = sorted(
            (i for i, runs in enumerate(self._clock.runs) if runs), key=self.states.graph.states.__getitem__
        )
        columns: dict[int, dict[int, E]] = {i: {i: s} for i in order}
        table = between.elements(system)
        for i in order:
            for j, rate in between.moves(i, table):
                columns[j][i] = columns[j].get(i, 0) + rate
                columns[i][i] -= rate
        solution = _solved(system, order, columns, {i: self.rings[i] - phi * self._starts[i] for i in order})
        flows = series.scaled(self._with_the_first, phi)
        for i in order:
            for ahead, rate in self._joining[i]:
                flows[ahead] += solution[i] * rate
        return flows


def _solved(
    system: System[E], order: list[int], rows: dict[int, dict[int, E]], sides: dict[int, E]
) -> dict[int, E]:
    """Gaussian elimination of sparse equations that form a band in the given order."""
    place = {i: k for k, i in enumerate(order)}
    for i in order:
        row = rows[i]
        while (j := min(row, key=place.__getitem__)) != i:
            factor = row.pop(j)
            sides[i] -= factor * sides[j]
            for k, x in rows[j].items():
                row[k] = row.get(k, 0) - factor * x
        pivot = row.pop(i)
        rows[i], sides[i] = {k: x / pivot for k, x in row.items()}, sides[i] / pivot
    for i in reversed(order):
        sides[i] -= system.total(x * sides[k] for k, x in rows[i].items())
    return sides
