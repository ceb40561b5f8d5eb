"""A chain after a duration u, in fixed-point integers with every error bounded.

With P = I + Q/Λ, α_j the chance of j Poisson events of rate Λ in u, and k_j that of more,

    E e^(Qu) = Σ α_j P^j,        Λ E ∫₀ᵘ e^(Qt) dt = Σ k_j P^j.

The sums stop when the weights run out, or when v_j = xP^j stands still. As P never lengthens a vector,
|v_j − v_J| ≤ (j − J)·|v_{J+1} − v_J|, which encloses even a heavy tail. Lengths are sums of absolute values.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from math import isqrt
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from symbolic_queues import limits
from symbolic_queues.chains.in_time.durations import Duration
from symbolic_queues.chains.values import Value, element, fixed, from_rational, integers, rational
from symbolic_queues.progress import track
from symbolic_queues.systems import E, System

# From this size on, it pays to pass over the states that hold nothing yet.
_MANY_STATES = 500


class Steps:
    """A stochastic matrix as integers over 2^`places`, from its moves. The diagonal takes what is left."""

    def __init__(
        self, size: int, moves: tuple[Any, Any, Any], table: list[int], places: int, error: int
    ) -> None:
        """`error` bounds that of each entry of the table."""
        sources, targets, codes = moves
        entries, staying = np.array(table, object)[codes], np.full(size, 1 << places, object)
        np.subtract.at(staying, sources, entries)
        kept = np.flatnonzero(staying != 0)
        order = np.argsort(np.concatenate([targets, kept]), kind="stable")
        self.sources, self.targets, self.entries = (
            np.concatenate(parts)[order]
            for parts in ((sources, kept), (targets, kept), (entries, staying[kept]))
        )
        self._entered, self._firsts = np.unique(self.targets, return_index=True)
        self.size, self.places, self.degree = size, places, int(np.bincount(self.sources).max())
        self.defect = 2 * self.degree * error
        """A bound on the distance of any row from the true one."""

    def __call__(self, x: Any) -> Any:
        """x times the matrix, rounded down."""
        result = np.zeros(self.size, object)
        sources, entries, entered, firsts = self.sources, self.entries, self._entered, self._firsts
        if self.size > _MANY_STATES and 3 * (held := x.astype(bool)).sum() < 2 * self.size:
            moves = np.flatnonzero(held[sources])
            sources, entries, targets = sources[moves], entries[moves], self.targets[moves]
            firsts = np.flatnonzero(np.diff(targets, prepend=-1))
            entered = targets[firsts]
        result[entered] = np.add.reduceat(x[sources] * entries, firsts) >> self.places
        return result

    def error(self, mass: int) -> int:
        """A bound on the error of one such product."""
        return self.size + (self.defect * mass >> self.places) + 1


def lower_ends(table: Sequence[E], scale: Any) -> tuple[list[int], int]:
    """Multiples of elements that are not negative, rounded down, and a bound on the error of each."""
    pairs = [fixed(x, scale) for x in table]
    return [max(0, value - error) for value, error in pairs], 2 * max(
        (error for _, error in pairs), default=0
    )


class Term(NamedTuple):
    """α_j, k_j and k_j + k_{j+1} + …, and a bound on the sum of the errors of the α up to here."""

    exactly: int
    more: int
    rest: int
    error: int


class Swept(NamedTuple):
    """x E e^(Qu) and Λ x E ∫e^(Qt) dt, with bounds on their errors."""

    end: Any
    end_error: int
    time: Any
    time_error: int


class Uniformized:
    """The moves (sources, targets and codes into `rates`) of a chain, run for a duration with a finite mean."""

    def __init__(
        self,
        system: System[Any],
        size: int,
        moves: tuple[Any, Any, Any],
        rates: Sequence[Value],
        duration: Duration,
    ) -> None:
        self._system, self._duration, self._work = system, duration, 0
        self.places = system.bits - 16
        self.one = 1 << self.places
        fractions: list[Any] = [rational(rate) for rate in rates]
        if rates and (whole := integers(fractions, self.places // 2)):
            table, error, scale = whole, 0, whole[0] / fractions[0]
        else:
            elements = [element(system, rate) for rate in rates]
            scale = fmpq(2) ** int(self.places - max(map(system.magnitude, elements), default=0))
            table, error = lower_ends(elements, scale)
        leaving = np.zeros(size, object)
        np.add.at(leaving, moves[0], np.array(table, object)[moves[2]] + error)
        # Λ is a little above the fastest state's rate, so that P has no period.
        fastest = max(leaving) or int(fmpq(scale).ceil())
        places = fastest.bit_length() + 7
        factor = (31 << places - 5) // fastest
        self.steps = Steps(size, moves, [x * factor for x in table], places, error * factor)
        self._rate = fmpq(2**places) / (scale * factor)
        self.rate = from_rational(system, self._rate)
        self.mean, self._mean_error = fixed(self.rate * duration.moment(system, 1), self.one)
        self.mean_bound = self.mean + self._mean_error
        self._terms: list[Term] = []

    def terms(self) -> Iterator[Term]:
        for j in count():
            if j == len(self._terms):
                mean = self.mean >> self.places
                self._extend(2 * j or min(mean + 2 * isqrt(mean * self.places) + self.places // 2, 4000))
            yield self._terms[j]

    def _extend(self, length: int) -> None:
        self._system.check_length(length)
        weights = self._duration.expansion(self._system, self.rate, length)
        _, more, rest, total = self._terms[-1] if self._terms else (0, self.one, self.mean + self.one, 0)
        for weight in weights[len(self._terms) :]:
            exactly, error = fixed(weight, self.one)
            more, rest, total = more - exactly, rest - more, total + error
            self._terms.append(Term(exactly, more, rest, total))

    def rest_error(self, j: int) -> int:
        """A bound on the error of term j's `rest`, and on the sum of those of the k up to there."""
        return self._mean_error + (j + 1) * self._terms[j].error

    def spend(self, products: float) -> None:
        self._work += int(products)
        limits.check(
            "work",
            self._work,
            f"The number of steps so far in time for a chain of {self.steps.size:,} states",
        )

    def sweep(self, x: Any, timed: bool = False) -> Swept:
        """The two sums for integers x ≥ 0. The second is left out unless `timed`."""
        steps, mass = self.steps, int(x.sum())
        end, time, slip = np.zeros(steps.size, object), 0, steps.error(mass)
        for j, (exactly, more, rest, error) in track(enumerate(self.terms()), "Steps", None):  # noqa: B007
            onward = steps(x)
            end += x * exactly if exactly else 0
            rest_error = self.rest_error(j)
            if j % 8 == 0:
                self.spend(8 * (len(steps.entries) + 2 * steps.size + 100) * (1 + self.places / 500))
                # Stop once what is left out is no more than what has been rounded away.
                change = int(np.abs(onward - x).sum())
                if change <= (j + 1) * slip or rest <= 2 * rest_error:
                    break
            time = time + x * more if timed else 0
            x = onward
        drift = (j + 1) * slip
        change, left = min(2 * mass, change + 2 * drift), max(0, rest + rest_error)
        end_error = drift + (2 * error * mass + change * left >> self.places) + steps.size + 1
        end = end + x * more >> self.places
        if not timed:
            return Swept(end, end_error, None, 0)
        rounding = drift * self.mean_bound + 2 * rest_error * mass
        tail = 2 * mass * left if rest <= 2 * rest_error else self._tail(change, mass)
        return Swept(
            end, end_error, time + x * rest >> self.places, (rounding + tail >> self.places) + steps.size + 1
        )

    def _tail(self, change: int, mass: int) -> int:
        """A bound on Σ k_j min(2·mass, j·change)."""
        if self._duration.has_moment(2):
            square = self._duration.moment(self._system, 2)
            return change * sum(fixed(self.rate**2 * square / 2, self.one))
        # The minimum is at most 4·mass·(1 − (1 − h)^j), and Σ k_j (1 − h)^j = (1 − φ(Λh))/h.
        with self._system.finer(self.places) as system:
            h, rate = system.ratio(change, 2 * mass), from_rational(system, self._rate)
            (transform,) = self._duration.weights(system, rate * h, system.ratio(1), 1)
            return (
                4
                * mass
                * sum(
                    map(abs, fixed(rate * self._duration.moment(system, 1) - (1 - transform) / h, self.one))
                )
            )
