"""Richardson extrapolation of values on ever finer lattices, with the error that is observed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import log

import sympy as sp
from flint import arb

from symbolic_queues.systems import Bounds, E, System

ROUNDING = 2e-12
"""The relative error allowed for a chain solved in doubles."""
UNDERFLOW = 1e-280

_SAFETY = 2
_FEWEST_LATTICES = 4
# The relative error at which refinement stops, by effort.
_GOALS = (1e-5, 2e-9, 1e-11)


@dataclass(frozen=True)
class Estimate:
    """A value with an estimated absolute error."""

    value: arb
    error: arb

    def widened(self, more: arb) -> "Estimate":
        return Estimate(self.value, self.error + more)

    def within(self, system: System[E], reason: str, proved: Bounds[E] | None = None) -> E:
        return system.estimate(self.value, self.error, reason, proved)


def spanning(values: Sequence[arb]) -> Estimate:
    """An estimate that covers all of some balls, with a little to spare."""
    low, high = min(x.lower() for x in values), max(x.upper() for x in values)
    return Estimate((low + high) / 2, (high - low) * 0.6 + high * ROUNDING + UNDERFLOW)


def extrapolate(
    system: System[arb], values: Sequence[arb], lattices: Sequence[int], orders: Sequence[float]
) -> Estimate:
    """The limit of values at the steps h = 1/lattice, whose errors have terms in h^order.

    An order that is given twice stands for h^order·log h too. The terms are removed one by one
    (Brezinski's E-algorithm). The column whose last three entries agree best is extrapolated once
    more, and the error is what they leave open without that.
    """
    # Tail probabilities depend on the step through their exponent, so their logarithms are smoother.
    logarithmic = all(system.sign(value) == 1 for value in values)
    column = [system.midpoint(system.call(sp.log, x) if logarithmic else x) for x in values]
    terms = [
        [m**-order * (log(m) if order in orders[:i] else 1) for m in lattices[: len(values)]]
        for i, order in enumerate(orders[: len(values) - 2])
    ]
    candidates = []
    while terms:
        gains = [a / b for a, b in pairwise(terms[0])]
        before, last = (abs(float(b - a)) for a, b in pairwise(column[-3:]))
        # A last step that is smaller than the order explains may be luck.
        change = max(last, before / gains[-1])
        shrink = min(gains[-1], before / last) if last else gains[-1]
        column, *terms = (
            [b + (b - a) / (gain - 1) for (a, b), gain in zip(pairwise(row), gains, strict=True)]
            for row in (column, *terms[1:])
        )
        candidates.append((change / min(4.0, max(shrink - 1, 0.1)), system.midpoint(column[-1])))
    change, value = min(candidates, key=lambda candidate: candidate[0])
    error = system.ratio(1) * (_SAFETY * change)
    if not logarithmic:
        return Estimate(value, error + abs(value) * ROUNDING + UNDERFLOW)
    if change > 0.5 and all(system.sign(a - b) == 1 for a, b in pairwise(values[-3:])):
        return spanning([system.ratio(0), values[-1]])  # all that is seen is that they fall
    centre = system.exp(value)
    return Estimate(centre, centre * (system.exp(error) - 1 + ROUNDING))


def refine(
    system: System[arb],
    solve: Callable[[int], Sequence[arb]],
    lattices: Sequence[int],
    orders: Sequence[float],
    may_stop: Callable[[], bool] = lambda: True,
) -> list[Estimate]:
    """Solve on each lattice in turn, until the first two values are accurate enough or none is left."""
    table: list[Sequence[arb]] = []
    for steps in lattices:
        table.append(solve(steps))
        if len(table) >= _FEWEST_LATTICES and may_stop():
            leading = (
                extrapolate(system, [row[i] for row in table], lattices, orders)
                for i in (0, 1)[: len(table[0])]
            )
            if all(
                system.sign(abs(x.value) * _GOALS[system.effort] + 2 * UNDERFLOW - x.error) == 1
                for x in leading
            ):
                break
    return [extrapolate(system, values, lattices, orders) for values in zip(*table, strict=True)]


def doubling(base: int, finest: float) -> list[int]:
    """base, 2·base, ... up to `finest`, starting lower where that gives too few lattices."""
    while base > 1 and base << (_FEWEST_LATTICES - 1) > finest:
        base = base // 2 if base % 2 == 0 else 2 ** (base.bit_length() - 1)
    return [base << k for k in range(12) if k < _FEWEST_LATTICES or base << k <= finest]
