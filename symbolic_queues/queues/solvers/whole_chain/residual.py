"""The wait at one server of any law: the rest R of the service under way, and then the services of those ahead.

A service that started with the weights x is in the states x e^(Qa) at the age a. The customers ahead may give up.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise, product
from math import comb, inf
from typing import Generic, cast

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains import Graph
from symbolic_queues.chains.clock.in_time import ClockInTime, after
from symbolic_queues.chains.clock.periods import MAY_JUMP, fits, ripples, times_left
from symbolic_queues.chains.values import Value, element
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import discretise
from symbolic_queues.laws.log_scale import LogScaleView
from symbolic_queues.numerics import laplace, series
from symbolic_queues.queues.solvers.whole_chain import tagged
from symbolic_queues.queues.solvers.whole_chain.states import States
from symbolic_queues.systems import Balls, E, System
from symbolic_queues.systems.exact import no_formula

# By effort: the points of a transform that is a formula or a sum, and of one that is a quadrature.
_CHEAP_POINTS, _DEAR_POINTS = (48, 400, 1600), (48, 48, 200)
# The sums of a finite law's values are listed if that takes no more steps than this.
_MOST_SUMS = 300
_DEPTH = 60


@dataclass
class Residual(Generic[E]):
    system: System[E]
    states: States
    shares: list[E]
    """Of time, state by state."""
    rings: list[E]
    """The rate at which services end in each state."""
    _inverses: dict[object, laplace.Inverse] = field(default_factory=dict)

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
        if law.atoms and (
            law.constant is not None
            or times_left(system, law.atoms, t, self.states.queue.size - 2, _MOST_SUMS)
        ):
            return self._by_values(t, own) / flow
        if t == 0:
            instant = law.below(system, t, strict=False)
            return system.total(x * instant**k for k, x in enumerate(self._with_the_first, 1)) / flow
        if system.exact:
            raise no_formula("the law of the wait is known only by its transform")
        law.require_complex()
        if law.hides_atoms and self.states.queue.batch_size:
            raise NoMethodError(MAY_JUMP)
        if not (self.states.queue.batch_size and (steps := discretise.steps_in(law, t, 2))):
            return self._inverted(t, own, flow, True, True)
        # For those who come with the first, the law jumps at the multiples of t/steps, and is level in between.
        first = self._inverted(t + t / steps / 2, own, flow, True, False)
        return first + self._inverted(t, own, flow, False, True)

    def _inverted(self, t: sp.Expr, own: sp.Expr, flow: E, first: bool, others: bool) -> E:
        """For those who come with the `first`, for the `others`, or for both."""
        system, law = self.system, self.states.law
        if not isinstance(system, Balls):
            return system.estimate(flow, flow, laplace.REASON)  # which asks for balls
        size = len(self.states.graph) * (self.states.queue.size if self.states.queue.patience else 1)
        cost = 100 * size * len(self._clock.waiting) ** 2 + 200 * len(law.atoms or ())
        limits.check("work", laplace.FEWEST_POINTS * cost, "The number of steps for the law of the wait")
        most = (_DEAR_POINTS if isinstance(discretise.summand(law), LogScaleView) else _CHEAP_POINTS)[
            system.effort
        ]

        def transforms(s: E) -> list[E]:
            return [self._transform(s + system.number(own), first, others) / s / flow]

        inverse = self._inverses.setdefault(
            (own, first, others), laplace.Inverse(transforms, min(most, 3e7 / cost))
        )
        ((value, error),) = inverse(system.number(t), ripples(system, law, t))
        # The transform cancels, which more precision cures.
        return cast(
            E, system.estimate(value, error, laplace.REASON) if value.rad() < error else system.unknown()
        )

    def _by_values(self, t: sp.Expr, own: sp.Expr) -> E:
        """For a finite law. Each sum of the services after R leaves R a time in which to end.

        With it goes, by the number ahead when R ends, the chance that these are all the services to wait for.
        """
        system, queue, atoms = self.system, self.states.queue, self.states.law.atoms or ()
        ended_within, total = cache(self._ended_within), system.ratio(0)
        sums = {t: series.padded(system, [system.ratio(1)], queue.size - 1)}
        for _ in range(queue.size - 1):
            latest, sums = sums, {}
            for (left, chances), (value, p) in product(latest.items(), atoms):
                b, chance = sp.S(value), system.number(p)
                whole = fits(system, b, left)
                total += chance * system.dot(ended_within(b, b if whole else left, own), chances)
                if whole:
                    stays, own_stays = (system.exp(-system.number(x * b)) for x in (queue.patience_rate, own))
                    before = series.scaled(self._before(chances, stays), chance * own_stays)
                    total += system.dot(self._with_the_first, before)
                    sums[left - b] = series.add(sums.get(left - b, []), [system.ratio(0), *before[:-1]])
        return total

    def _before(self, chances: list[E], stays: E) -> list[E]:
        """The same chances by the number ahead one service earlier, each of whom stays with a chance."""
        if not self.states.queue.patience:
            return chances
        found = []
        while chances:
            found.append(chances[0])
            chances = [(1 - stays) * x + stays * y for x, y in pairwise(chances)]
        return found

    def _ended_within(self, b: sp.Expr, r: sp.Expr, own: sp.Expr) -> list[E]:
        """If all services took b, the flow of those with R ≤ r who stay until it ends, by the number then ahead.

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
        aged = after(system, between, self._starts, b - r)
        ended = after(system, graph, series.padded(system, aged, len(graph)), r)
        return series.scaled(ended[size + 1 :], system.exp(room * system.number(r)))

    def _transform(self, s: E, first: bool, others: bool) -> E:
        """Of the wait of a patient customer, times the flow of those who must wait.

        Let v_j be the transform from the end of a service with j ahead. If each of k stays with the chance p, the
        mean of v is Σ_i C(k, i) p^i Δ^i v_0. Here p = e^(−θR), or the same for a whole service.
        """
        system, queue, law = self.system, self.states.queue, self.states.law
        if not queue.patience:
            phi = law.transform(system, s)
            # So many services in a row leave nothing of the transform.
            enough = _DEPTH / max(-float(system.call(sp.log, law.transform(system, s.real))), 1e-9)
            return system.total(x * phi**k for k, x in enumerate(self._flows(s, phi, first, others, enough)))
        total, phis, differences, edge = system.ratio(0), [], [], [system.ratio(1)]
        for i in range(queue.size - 1):
            point = s + i * system.number(queue.patience_rate)
            phis.append(law.transform(system, point))
            differences.append(edge[-1])
            total += edge[-1] * system.dot(
                self._flows(point, phis[-1], first, others), (comb(k, i) for k in range(queue.size))
            )
            onward = [system.total(comb(i, j) * phis[j] * differences[j] for j in range(i + 1))]
            for x in edge:
                onward.append(onward[-1] - x)
            edge = onward
        return total

    def _flows(self, s: E, phi: E, first: bool, others: bool, enough: float = inf) -> list[E]:
        """The flows with up to `enough` ahead, each times E e^(−sR), from (rings − φ(s)x)(s + Q)⁻¹."""
        system, between = self.system, self._clock.between
        flows = series.scaled(self._with_the_first, phi * int(first))
        if not others:
            return flows
        names = self.states.graph.states
        order = sorted((i for i, x in enumerate(names) if 0 < x[0] <= enough + 2), key=names.__getitem__)
        columns: dict[int, dict[int, E]] = {i: {i: s} for i in order}
        table = between.elements(system)
        for i in order:
            for j, rate in between.moves(i, table):
                columns[i][i] -= rate
                if j in columns:
                    columns[j][i] = columns[j].get(i, 0) + rate
        solution = _solved(system, order, columns, {i: self.rings[i] - phi * self._starts[i] for i in order})
        for i in order:
            for ahead, rate in self._joining[i]:
                flows[ahead] += solution[i] * rate
        return flows[: int(min(enough + 1, len(flows)))]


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
