"""A chain at a finite time. Chains with absorbing states give the laws of waiting times."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from math import inf, log2
from typing import Any

import sympy as sp
from flint import arb_mat

from symbolic_queues import limits
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.in_time.durations import Duration, Fixed, duration
from symbolic_queues.chains.in_time.inversion import S, inverse
from symbolic_queues.chains.long_run import Initial, Passage
from symbolic_queues.chains.values import ImpreciseError, Value, around, element, grouped, is_zero
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws.base import LawView
from symbolic_queues.progress import track
from symbolic_queues.systems import Balls, E, System

Least = Callable[[Sequence[Any]], Any]
"""From the sizes of all the chances, that of the smallest quantity that is wanted."""

_FEW_STATES, _DENSE_STATES = 12, 300
# Arb multiplies matrices so many times faster than Python.
_ARB_GAIN = 20
# Below this precision, doubling it is the cheaper way to a tiny chance.
_MANY_BITS = 200
# One part in so many of the limit on work goes to finding out whether a chain settles.
_TRIAL = 10


class Transient:
    """A chain from its start. A time is a value, or in continuous time also a law with a finite mean.

    >>> from symbolic_queues import Measure
    >>> graph = Graph.explore([2], lambda n: [(n - 1, n)])
    >>> Measure(lambda system: Transient(graph, {0: 1}).mean(system, graph.states, sp.Symbol("t"))).exact()
    2*exp(-t)
    """

    def __init__(self, graph: Graph, initial: Initial, discrete: bool = False) -> None:
        self._size, self._discrete = len(graph), discrete
        self._graph, self._initial = graph.reached(initial), dict(enumerate(initial.values()))

    def probabilities(self, system: System[E], time: LawView | Value) -> list[E]:
        """The chance of each state."""
        law = [system.ratio(0)] * self._size
        if self._by_transform(system, time):
            found = [inverse(system, x, duration(time), self._discrete) for x in self.transforms(system)]
        else:
            found = self._law(system, time, min)
        for i, chance in zip(self._graph.states, found, strict=True):
            law[i] = chance
        return law

    def mean(self, system: System[E], values: Sequence[Value], time: LawView | Value) -> E:
        """The mean of a function, which is given state by state."""
        groups = grouped(values[i] for i in self._graph.states)
        formula = self._by_transform(system, time)

        def size(law: Sequence[Any]) -> Any:
            return max((law[i] for group in groups for i in group.states), default=inf)

        law = self.transforms(system) if formula else self._law(system, time, size)
        total = system.total(element(system, group.value) * group.mass(law) for group in groups)
        return inverse(system, total, duration(time), self._discrete) if formula else total

    def _by_transform(self, system: System[E], time: LawView | Value) -> bool:
        return (
            system.exact and not is_zero(time) and not (self._discrete and isinstance(time, int | sp.Integer))
        )

    def transforms(self, system: System[E]) -> list[E]:
        return transforms(system, self._graph, self._initial)

    def _law(self, system: System[E], time: Any, least: Least) -> list[E]:
        size = len(self._graph)
        law = {i: element(system, chance) for i, chance in self._initial.items()}
        if self._discrete:
            element(system, time)  # a symbol has no value
            law = self._after_steps(system, law, int(time), least)
        elif not is_zero(time) and len(self._graph.targets):
            try:
                return self._after(system, law, duration(time), least)
            except ImpreciseError:
                return [system.unknown()] * size
        return [law.get(i, system.ratio(0)) for i in range(size)]

    def _after_steps(self, system: System[E], law: dict[int, E], steps: int, least: Least) -> dict[int, E]:
        graph = self._graph
        rows = graph.rows(graph.elements(system), loops=True)
        size, balls = len(graph), isinstance(system, Balls)
        stepping, squaring = (
            steps * len(graph.targets),
            size**3 * steps.bit_length() // (_ARB_GAIN if balls else 1),
        )
        if system.exact and graph.rates != (1,):
            system.check_length(min(max(steps, size), 1000))
            digits = steps * size * max(len(str(system.expression(x))) for x in graph.elements(system)) / 3
            limits.check("exact_digits", digits, "The number of digits in the exact law")
        work, what = (
            5 * min(stepping, squaring) * system.slowness,
            f"The number of products for {steps:,} steps" if steps < 10**30 else "The number of products",
        )
        if work > limits.limit("work") and not system.exact:  # a chain that settles soon needs few of them
            trial = limits.limit("work") // (_TRIAL * 5 * len(graph.targets) * system.slowness)
            if settled := _stepped(system, rows, law, steps, int(trial), lambda sizes: inf):
                return settled
        limits.check("work", work, what)
        if stepping <= squaring:
            return _stepped(system, rows, law, steps, steps, least)
        for place in track(range(steps.bit_length()), "Steps", steps.bit_length()):
            if place and balls:
                matrix = arb_mat([[row.get(j, 0) for j in range(size)] for row in rows])
                rows = [dict(enumerate(row)) for row in (matrix * matrix).tolist()]
            elif place:
                rows = [_times(row, rows) for row in rows]
            law = _times(law, rows) if steps >> place & 1 else law
        return law

    def _after(self, system: System[E], law: dict[int, E], time: Duration, least: Least) -> list[E]:
        graph, size = self._graph, len(self._graph)
        if not time.has_moment(1):
            raise NoMethodError("The time must have a finite mean.")
        rates, mean = graph.elements(system), time.moment(system, 1)
        # Squaring takes a time that grows only as the logarithm of the number of moves made.
        moves = max(map(system.magnitude, rates)) + system.magnitude(mean)
        stiff = size * system.slowness <= _DENSE_STATES and moves > 2 * log2(size) + 2
        if isinstance(time, Fixed) and (size <= _FEW_STATES or stiff):
            power = system.matrix_exp([[x * mean for x in row] for row in graph.generator(system, rates)])
            return [system.total(x * power[i][j] for i, x in law.items()) for j in range(size)]
        import numpy as np

        from symbolic_queues.chains.in_time.uniformization import Uniformized, lower_ends

        chain, start = Uniformized(system, size, graph.arrays(), graph.rates, time), np.zeros(size, object)
        start[: len(law)], error = lower_ends(list(law.values()), chain.one)
        swept, one = chain.sweep(start), system.ratio(chain.one)
        error, steps = swept.end_error + error * len(law), chain.mean >> chain.places
        affordable = (steps + size) * len(graph.targets) * 20 * system.slowness < limits.limit("work")
        if (
            least(swept.end) <= error
            and isinstance(time, Fixed)
            and affordable
            and system.bits > _MANY_BITS * system.slowness
        ):
            return _tiny(system, graph.rows(rates), law, chain.rate, mean, least)
        return [around(system, x, error) / one for x in swept.end]


def _stepped(
    system: System[E], rows: list[dict[int, E]], law: dict[int, E], steps: int, most: int, least: Least
) -> dict[int, E]:
    """The law after some steps. It is empty if that takes more than the `most` that may be made.

    No step changes the law more than the one before. So once a change is lost in rounding, it bounds the rest.
    """
    zero, states = system.ratio(0), range(len(rows))
    for made in track(range(1, min(steps, most) + 1), "Steps", min(steps, most)):
        before, law = law, _times(law, rows)
        if made % 32 == 0 and not system.exact:
            change = system.total(system.absolute(law.get(i, zero) - before.get(i, zero)) for i in states)
            error = change * (steps - made)
            if not system.sign(change):
                sizes = [system.magnitude(law.get(i, zero)) for i in states]
                if system.magnitude(error) < least(sizes):
                    return {i: law.get(i, zero) + system.between(-error, error) for i in states}
    return law if steps <= most else {}


def _tiny(
    system: System[E], rows: list[dict[int, E]], law: dict[int, E], rate: E, time: E, least: Least
) -> list[E]:
    """Uniformization in the system's own numbers. It is slower, but each chance has a small relative error."""
    rows = [{j: x / rate for j, x in row.items()} for row in rows]
    for i, row in enumerate(rows):
        row[i] = 1 - system.total(row.values())
    mean, total = rate * time, [system.ratio(0)] * len(rows)
    weight = system.exp(-mean)
    for j in track(count(1), "Steps", None):
        for i, x in law.items():
            total[i] = total[i] + weight * x
        weight, law = weight * mean / j, _times(law, rows)
        if j % 16 == 0 and system.sign(j - mean) == 1:
            tail = weight * j / (j - mean)  # the weights now fall faster than a geometric series
            if system.magnitude(tail) + system.bits < least([system.magnitude(x) for x in total]):
                break
            limits.check("work", j * sum(map(len, rows)) * 5, "The number of steps so far in time")
    return [x + system.between(0, tail) for x in total]


def transforms(system: System[E], graph: Graph, initial: Initial) -> list[E]:
    """The Laplace transform of each state's chance: the mean time there, if the chain is stopped at the rate `S`."""
    size = len(graph)

    def moves(i: int) -> Iterable[tuple[int, Value]]:
        return [] if i == size else [*graph.moves(i), (size, S)]

    return Passage(Graph.explore(range(size + 1), moves), initial, [[size]]).times(system)[:size]


def _times(vector: dict[int, E], rows: list[dict[int, E]]) -> dict[int, E]:
    result: dict[int, E] = {}
    for i, x in vector.items():
        for j, chance in rows[i].items():
            result[j] = result[j] + x * chance if j in result else x * chance
    return result
