"""Any number of suppliers with phases: the chain at the instants of ordering, in doubles.

A state is that of the suppliers just after an order, and the overshoot o, so their number does not grow with v.
With Q the suppliers' generator, G = (I − Q)⁻¹ leads from one customer to the next. V_j leads to the customer
who finds a total demand of j, so V_0 = G and V_j = Σ p_b V_(j−b) G. All the lot sizes of a store share them.

The rewards are the chance that the next order is an emergency, and the holes until then.
"""

from collections.abc import Callable
from functools import cache
from math import sqrt
from typing import Any

import numpy as np

from symbolic_queues.chains import Graph
from symbolic_queues.chains.servers import Moves, most_states
from symbolic_queues.chains.values import element
from symbolic_queues.errors import TRY_SIMULATION, NoMethodError
from symbolic_queues.inventory.counted.arrays import EPSILON, FOURIER, Array, fast_length, largest
from symbolic_queues.inventory.counted.lead_demand import customers
from symbolic_queues.inventory.counted.odoni import Embedded, Weights
from symbolic_queues.inventory.counted.whole_chain import Suppliers
from symbolic_queues.inventory.view import Batches
from symbolic_queues.systems import Balls

# The suppliers have at most so many states, and all the V_j so many entries.
_MOST_STATES, _MOST_ENTRIES = 250, 10_000_000


def _too_many(what: str) -> NoMethodError:
    return NoMethodError(f"The suppliers of this store have too many {what} to be solved. " + TRY_SIMULATION)


class Passages:
    """V_j for the suppliers of one number of lots, computed as far as they are asked for."""

    def __init__(self, suppliers: Suppliers, demand: Batches) -> None:
        def placed(orders: int, busy: int) -> Moves:
            more = int(orders < suppliers.places)
            return [((orders + more, to), p) for to, p in suppliers.placed(orders, busy, more)]

        def moves(orders: int, busy: int) -> Moves:
            return [((orders - delivered, to), x) for delivered, to, x in suppliers.moves(orders, busy)]

        if most_states(suppliers.servers.phases.count, suppliers.working, suppliers.places) > _MOST_STATES:
            raise _too_many("open orders and phases")
        graph = Graph.explore([(0, 0)], lambda state: placed(*state) + moves(*state))
        size = len(graph)
        self.placing, rates = np.zeros((2, size, size))
        with Balls(128).active() as system:
            rate, batches = customers(system, demand)
            number = cache(lambda x, timed: float(element(system, x) / (rate if timed else 1)))
            for i, state in enumerate(graph.states):
                for matrix, steps in ((self.placing, placed(*state)), (rates, moves(*state))):
                    for to, x in steps:
                        matrix[i, graph.index[to]] += number(x, matrix is rates)
        self.batches, self._sizes = batches.astype(float), np.array([size for size, _ in demand])
        self.holes = np.array([suppliers.places - orders for orders, _ in graph.states], dtype=float)
        self._next, self._each_error = _resolvent(rates)
        self._each_error += EPSILON * (size + len(demand) + 4)
        self._found, self._times = self._next[None], np.zeros((1, size))

    def error(self, count: int) -> float:
        """A bound on the error of a mean over the first V_j, beside its largest term. Each customer adds to it."""
        return float(1.01 * np.expm1(min(100, (count / self._sizes.min() + 2) * self._each_error)))

    def up_to(self, count: int) -> tuple[Array, Array]:
        """V_j for j < count, and for j ≤ count the holes over the time until the demand reaches j."""
        known, sizes, size = len(self._found), self._sizes, len(self._next)
        if count >= len(self._times):
            if (count + len(self.batches)) * size**2 > _MOST_ENTRIES:
                raise _too_many("phases for lots of this size")
            count += count // 8
            found = np.zeros((count + len(self.batches), size * size))  # a negative index finds a 0
            found[:known], chances = self._found.reshape(known, -1), self.batches[sizes]
            for total in range(known, count):
                found[total] = ((chances @ found[total - sizes]).reshape(size, size) @ self._next).ravel()
            self._found = found[:count].reshape(count, size, size)
            self._times = np.pad(np.cumsum(self._found @ self.holes, axis=0), ((1, 0), (0, 0)))
        return self._found, self._times


def _resolvent(rates: Array) -> tuple[Array, float]:
    """(I − Q)⁻¹, and a bound on the sum of the errors in a row. Its norm is 1, so a residual is such a bound."""
    size, matrix = len(rates), np.diag(1 + rates.sum(1)) - rates
    inverse = np.maximum(np.linalg.inv(matrix), 0)
    residual = np.abs(matrix @ inverse - np.eye(size)).sum(1).max()
    terms = (rates > 0).sum(1).max() + 2
    return inverse, float(residual + 8 * EPSILON * terms * matrix.max())


class Reorders(Embedded):
    """An overshoot of v or more is followed at once by the next order. `last` is for `least_over`."""

    def __init__(self, passages: Passages, lot_size: int, last: int | None = None) -> None:
        self._passages, self.v, self._last = passages, lot_size, last or lot_size
        batches, (found, times) = passages.batches, passages.up_to(self._last)
        self._largest = most = len(batches) - 1
        self._mean_batch = batches @ np.arange(most + 1)
        # Entry t is for an overshoot that leaves the demand `last` − t short of the next order.
        self._rows = self._last - lot_size + most
        self._length = fast_length(self._rows + 2 * most)
        self._nearest = found[max(0, lot_size - 2 * most + 1) : self._last][::-1]
        self._spectra = np.fft.rfft(self._nearest, self._length, axis=0)
        self._batches = np.fft.rfft(batches[1:], self._length)[:, None]
        size = len(passages.holes)
        self.step_cost = self._length * size**2 // 10
        fourier = FOURIER * sqrt(self._length * most) * (2 * sqrt(most) + size)
        self._rounding = passages.error(self._last) + fourier
        full = np.tile(passages.holes == 0, (most, 1)).astype(float)
        holes = times[np.maximum(self._last - np.arange(self._rows), 0)]
        self.rewards = self._before_order(full), holes.ravel()
        visits = self._last / passages.batches.nonzero()[0][0] + 1
        hole_error = passages.error(self._last) + EPSILON * (self._last + size)
        self.reward_errors = (
            self._rounding,
            hole_error * min(visits, self._last / self._mean_batch + most) * passages.holes.max(),
        )

    def _before_order(self, values: Array) -> Array:
        """The mean of values that are given by the overshoot and the suppliers as the next order finds them."""
        length, most = self._length, self._largest
        crossing = np.fft.irfft(self._batches * np.fft.rfft(values, length, axis=0).conj(), length, axis=0)
        spectrum = np.fft.rfft(crossing[:most], length, axis=0).conj()
        found = np.fft.irfft((self._spectra @ spectrum[:, :, None])[:, :, 0], length, axis=0)[: self._rows]
        found[self._last :] = values[: max(0, self._rows - self._last)]
        return found.ravel()

    def step(self, values: Array) -> Array:
        return self._before_order(values.reshape(self._largest, -1) @ self._passages.placing.T)

    def doubt(self, values: Array) -> float:
        return self._rounding * largest(values)

    def measures(self, first: float, second: float) -> tuple[float, float]:
        return first, second * self._mean_batch / self.v

    def linear(self, lot_size: Any, weights: Weights) -> Weights:
        return weights._replace(second=weights.second * self._mean_batch / lot_size * (1 - 1e-12))

    def least_over(self, values: Array, lot_sizes: Array, weights: Weights) -> float:
        """The states are the same, and a step depends on v and o only through v − o."""
        wide, shape = Reorders(self._passages, self.v, int(lot_sizes[-1])), (-1, len(self._passages.holes))
        rows = (lot_sizes[-1] - lot_sizes)[:, None] + np.arange(self._largest)
        first, second, later = (x.reshape(shape)[rows] for x in (*wide.rewards, wide.step(values)))
        constant, each, holes = (np.reshape(weight, (-1, 1, 1)) for weight in weights)
        residual = constant + each * first + holes * second + later - values.reshape(shape)
        return float(residual.min()) - wide.slack(weights, values)

    def rough_inverse(self) -> Callable[[Array], Array] | None:
        """From the chain of the suppliers alone."""
        steps = self._nearest.sum(0) @ self._passages.placing
        size = len(steps)
        if self.v < self._largest:
            return None
        gains = np.linalg.inv(np.eye(size) * (1 + 1e-9) - steps / steps.sum(1)[:, None]) - np.eye(size)
        gains -= gains.mean(0)
        return lambda residual: (x := residual.reshape(-1, size)).ravel() + np.tile(gains @ x.mean(0), len(x))
