"""The stationary law of a large chain to any precision, from one factorisation in doubles.

The rates are integers, so the net flow r = xQ of an integer vector x is known exactly. Each round solves for
the correction d in doubles and sets x ← 2^b x + d, r ← 2^b r + dQ. The vector r stays small while x gains
b bits, and `return_bound` turns r into a proved error.
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count, pairwise
from math import frexp
from random import Random
from typing import Any

import numpy as np
from flint import fmpz_mat
from scipy import sparse

from symbolic_queues import limits
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.stationary import doubles
from symbolic_queues.chains.stationary.doubles import Array
from symbolic_queues.chains.values import StalledError
from symbolic_queues.progress import track

# In steps of the limit on work: a factorisation that takes a second or two.
_DEAR = 4_000_000
_MOST_ANCHORS = 24
# Doubles make good headway where passages take no more steps than this.
_SOON = 2.0**34
# With fewer entries than this for each state in the factors, state reduction is quick enough.
_THIN = 16
# The time of one step of state reduction, in products of doubles.
_REDUCTION_STEP = 150
_MIXTURES = 3
_MOST_BITS_HELD = 8_000_000_000


class Refinement:
    """x, for an irreducible graph whose table of rates is in proportion to `rates`."""

    def __init__(self, graph: Graph, rates: Sequence[int]) -> None:
        self._size = size = len(graph)
        sources, targets, codes = graph.arrays()
        degrees = np.bincount(sources, minlength=size)
        widest = int(degrees.max() + np.bincount(targets).max())
        spare = 61 - (2 * max(rates) * int(degrees.max()) * widest).bit_length()
        self._kind: Any = np.int64 if spare >= 30 else object
        self._digit_bits = min(spare, 52) if spare >= 30 else 52
        flows = np.array(rates, self._kind)[codes]
        leaving = np.add.reduceat(flows, np.cumsum(degrees) - degrees)
        # x_i is counted in steps of `grains[i]`, so that slow and fast states are resolved alike.
        self._grains = leaving.max() // leaving
        self._unit, self._slowest = int(leaving.max()), int(leaving.min())
        self._speeds = (leaving * self._grains / self._unit).astype(float)
        self._net = _net_flow(sources, targets, flows, leaving)
        chances = sparse.csr_array(
            ((flows / leaving[sources]).astype(float), (sources, targets)), (size, size)
        )
        self._solver, self._steps = _checked_solver(chances, widest)
        self._overhead = len(flows) * (5 if spare >= 30 else 50) + 40 * size + 30_000
        self._lock = threading.Lock()
        first = self._rounded(self._solver.law / self._speeds)[1]
        self._state: tuple[Any, Any, tuple[tuple[int, Any], ...], int]
        self._state = self._net(first * self._grains), 0, ((0, first),), 0

    @property
    def _round_cost(self) -> float:
        """In products of doubles."""
        return self._solver.cost + self._overhead

    def _rounded(self, x: Array, most: int = 2000) -> tuple[int, Any]:
        """b and the integers nearest to 2^b x, which fill a digit."""
        largest = float(np.abs(x).max())
        if not largest < np.inf:
            raise StalledError
        shift = min(self._digit_bits - frexp(largest)[1], most)
        return shift, np.rint(np.ldexp(x, shift)).astype(np.int64)

    def _advance(self, bits: int) -> None:
        """Go on until x has gained so many bits in all."""
        slow = 0
        for _ in track(count(), "Digits", None):
            residual, x, digits, gained = self._state
            if gained >= bits:
                return
            room = 2000 if self._kind is object else 61 - int(np.abs(residual).max()).bit_length()
            correction = self._solver.solve((residual / self._unit).astype(float), True) / self._speeds
            shift, digit = self._rounded(correction, min(room, 60))
            slow += shift < 4
            if shift < 0 or slow > 8:
                raise StalledError
            residual = (residual << shift) + self._net(digit * self._grains)
            self._state = residual, x, (*digits, (shift, digit)), gained + shift  # one step, for Ctrl-C

    def weights(self, more_bits: int = 0) -> tuple[Any, int]:
        """x with so many more bits, and a bound on the sum of its distances from true weights."""
        with self._lock, np.errstate(all="ignore"):
            self._advance(self._state[3] + more_bits)
            residual, x, digits, gained = self._state
            if digits:
                x = (x << sum(shift for shift, _ in digits)) + _joined(digits) * self._grains
                self._state = residual, x, (), gained
        flow = int(np.abs(residual).max()) * self._size
        return x, flow * self._steps // self._slowest + 1

    @property
    def bits(self) -> int:
        return self._state[3]

    @property
    def mixes(self) -> bool:
        return self._steps < _SOON

    def resolved(self, size: Callable[[Any], float], goal: int) -> tuple[list[int], int]:
        """Weights whose error lies `goal` bits below a `size`, unless state reduction would be cheaper."""
        more = max(0, goal + (self._size * self._steps).bit_length() - 60 - self.bits)
        while self.bits + more < self._most_bits() or not more:
            x, error = self.weights(more)
            lacking = goal - (size(values := x.tolist()) - error.bit_length())
            if lacking <= 0:
                return values, error
            more = int(lacking if lacking < goal else max(goal, self.bits // 2)) + 1
        raise StalledError

    def _most_bits(self) -> float:
        reduction = _REDUCTION_STEP * self._size * ((self._solver.cost / self._size) ** 2 + 20)
        rounds = min(reduction, doubles.PRODUCTS_A_STEP * limits.limit("work")) / self._round_cost
        return min(max(600, 30 * rounds), _MOST_BITS_HELD / self._size)

    def exact(self) -> list[Any]:
        """Integers in proportion to the stationary law: guessed from the digits, and proved by a net flow of 0."""
        more = 0
        while True:
            x, error = self.weights(more)
            guess = _common_fractions(x, error)
            if guess is not None and not self._net(np.array(guess, object)).any():
                return guess
            more = self.bits // 3 + 2 * self._size
            what = f"for the exact law of a chain of {self._size:,} states"
            limits.check(
                "work", (self.bits + more) * self._round_cost / 1000, f"The number of steps so far {what}"
            )
            limits.check("work", (self.bits + more) * self._size / 4, f"The number of half bytes held {what}")


def _net_flow(sources: Any, targets: Any, flows: Any, leaving: Any) -> Any:
    """x ↦ xQ in exact integers."""
    size = len(leaving)
    order = np.argsort(targets, kind="stable")
    origins, inflows = sources[order], flows[order]
    firsts = np.searchsorted(targets[order], np.arange(size + 1))
    matrix = None if flows.dtype == object else sparse.csr_array((inflows, origins, firsts), (size, size))

    def net(x: Any) -> Any:
        entering = np.add.reduceat(x[origins] * inflows, firsts[:-1]) if x.dtype == object else matrix @ x
        return entering - x * leaving

    return net


def _checked_solver(chances: Any, widest: int) -> tuple[doubles.Solver, int]:
    def product(w: Array) -> tuple[Array, float]:
        return chances @ w, (2 * widest + 8) * doubles.ROUNDING * float(np.abs(w).max())

    solver: doubles.Solver
    with np.errstate(all="ignore"):
        work, dimensions = doubles.foreseen(chances)
        if work > _DEAR * (1 if dimensions > 2 else 50):
            with suppress(StalledError):
                solver = doubles.Relaxed(chances, work)
                return solver, doubles.return_bound(solver, product)
        solver = doubles.Direct(chances, work)
        return solver, doubles.return_bound(solver, product)


def anchors(graph: Graph, rates: Sequence[int]) -> list[int]:
    """A few states, one of which is soon reached from anywhere. There are none if that would not pay."""
    size = len(graph)
    found: list[int] = []
    sources, targets, codes = graph.arrays()
    flows, leaving = np.array(rates, object)[codes], np.zeros(size, object)
    np.add.at(leaving, sources, flows)
    chances = sparse.csr_array(((flows / leaving[sources]).astype(float), (sources, targets)), (size, size))
    work = doubles.foreseen(chances)[0]
    with suppress(StalledError), np.errstate(all="ignore"):
        for times in track(range(1, _MOST_ANCHORS + 2), "Basins", None):
            solver = doubles.Direct(chances, 2 * times * work)
            if solver.cost < _THIN * size:
                break
            if solver.solve(np.ones(size), False).max() < _SOON:
                return found
            found.append(anchor := int(solver.law.argmax()))
            chances.data[chances.indptr[anchor] : chances.indptr[anchor + 1]] = 0
    return []


def _joined(digits: Sequence[tuple[int, Any]]) -> Any:
    """Digits, each with the shift that came before it, as Python integers. Adding those would take longer."""
    place = sum(shift for shift, _ in digits)
    words = np.zeros((place // 32 + 3, len(digits[0][1])), np.int64)
    for shift, digit in digits:
        place -= shift
        for at, half in ((place, digit & (2**26 - 1)), (place + 26, digit >> 26)):
            words[at // 32] += half << at % 32
    for low, high in pairwise(words):
        high += low >> 32
    data, step = words.T.astype("<u4").tobytes(), 4 * len(words)
    return np.array(
        [int.from_bytes(data[i : i + step], "little", signed=True) for i in range(0, len(data), step)], object
    )


def _common_fractions(x: Any, error: int) -> list[Any] | None:
    """The numerators of x/Σx over one denominator, if one is small enough to stand out from the error.

    A denominator q of k fractions gives a short vector in a lattice, which shows at (1 + 1/k) log q bits.
    """
    total, random = int(x.sum()), Random(error.bit_length() + x[0])
    mixtures = [sum(random.sample(list(x), min(len(x) // 2, 300))) for _ in range(_MIXTURES)]
    lattice = [[0, *(total * (i == j) for j in range(_MIXTURES))] for i in range(_MIXTURES)]
    # Small primes may divide all the mixtures by chance.
    denominator = abs(fmpz_mat([*lattice, [error, *mixtures]]).lll()[0, 0] // error) * 720_720
    places = total.bit_length() + 64
    scale, numerators = (denominator << places) // max(total, 1), []
    for weight in x:
        scaled = (scale * weight >> places - 32) + 2**31
        if abs(scaled % 2**32 - 2**31) > 2:
            return None
        numerators.append(scaled >> 32)
    return numerators if any(numerators) else None
