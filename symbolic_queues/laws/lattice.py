"""A law moved onto the multiples of a step."""

import itertools
from collections import defaultdict
from math import ceil, floor, lcm
from typing import Any, Literal

import sympy as sp

from symbolic_queues.arithmetic import Element, System, parameters, series
from symbolic_queues.arithmetic.series import Series
from symbolic_queues.laws.base import Law, as_fraction
from symbolic_queues.laws.sums import Sum

Rounding = Literal["exact", "down", "up", "shared"]
"""A value that is "shared" goes to both its neighbours, so that the mean is kept."""

# Each copy in a sum is rounded on a lattice that is up to this many times finer.
_FINER = 8
_MOST_STEPS = 10**9


def summand(law: Law) -> Law:
    """The law itself, or for a sum the law of one copy."""
    return summand(law.law) if isinstance(law, Sum) else law


def steps_in(law: Law, unit: sp.Expr, units: int) -> int | None:
    """The least m such that every value below units·unit is a multiple of unit/m, if there is one."""
    atoms, steps, unit = summand(law)._atoms, 1, as_fraction(unit)
    if atoms is None:
        return None
    for value, _ in atoms:
        ratio = value / unit
        if not hasattr(ratio, "denominator"):
            if parameters.sign(ratio - units) not in (0, 1):
                return None
        elif ratio < units and (steps := lcm(steps, int(ratio.denominator))) > _MOST_STEPS:
            return None
    return steps


def masses(system: System, law: Law, step: sp.Expr, top: int, rounding: Rounding) -> Series:
    """The chances of 0, 1, ..., `top` steps. The last takes all above it; trailing zeros are left out."""
    single = summand(law)
    if isinstance(law, Sum) and not law._has_cdf and single._has_cdf:
        return _of_sum(system, law, step, top, rounding)
    if law._atoms is not None:
        return _of_atoms(system, law, step, top, rounding)
    if not law._has_cdf:
        # The number of Poisson events of rate 1/step keeps the mean, and needs only the transform.
        counts = law._counts(system, 1 / system.number(step), top)
        return [*counts, 1 - system.total(counts)]
    if rounding == "shared":
        return _shared(system, law, step, top)
    # F is exactly 0 up to the support, and the points from its end on are left out.
    (low, high), width, shift = law._support, system.number(step), int(rounding == "up")
    last = top - shift if high == sp.oo else min(top - shift, -int(parameters.floor(-high / step)) - 1)
    zeros = min(last, int(parameters.floor(low / step)))
    levels = [system.ratio(0)] * (zeros + shift)
    levels += [law._distribution(system, width * i) for i in range(zeros + 1, last + 1)]
    return _differences(system, levels)


def _differences(system: System, levels: Series) -> Series:
    ends = [system.ratio(0), *levels, system.ratio(1)]
    return [high - low for low, high in itertools.pairwise(ends)]


def _of_atoms(system: System, law: Law, step: sp.Expr, top: int, rounding: Rounding) -> Series:
    chances: dict[int, Any] = defaultdict(int)
    unit = as_fraction(step)
    for value, probability in law._atoms or ():
        ratio = value / unit
        if not isinstance(ratio, sp.Expr):
            index = ceil(ratio) if rounding == "up" else floor(ratio)
        elif parameters.sign(ratio - top) in (0, 1):
            index = top
        else:
            index = -parameters.floor(-ratio) if rounding == "up" else parameters.floor(ratio)
        chances[min(int(index), top)] += probability
    return [system.number(chances.get(i, 0)) for i in range(max(chances) + 1)]


def _shared(system: System, law: Law, step: sp.Expr, top: int) -> Series:
    low, high = (float(system.number(end / step)) if end != sp.oo else top for end in law._support)
    chances = _differences(system, _cell_averages(system, law, step, top, low, high))
    # Where the density jumps inside a cell, sharing adds a variance that swings with the position of
    # the jump and would spoil extrapolation. It is a Bernoulli polynomial, and is taken out here.
    for end, side in ((low, 1), (high, -1)):
        part, centre = end % 1, round(end) + side
        if part and high - low > 6 and centre + 1 < min(top, len(chances)):
            excess = chances[centre + side] * side * part * (part - 0.5) * (part - 1) / 6
            for offset, weight in ((-1, -1), (0, 2), (1, -1)):
                chances[centre + offset] += excess * weight
    return chances


def _cell_averages(system: System, law: Law, step: sp.Expr, top: int, low: float, high: float) -> Series:
    """The mean of F over each cell, by Gauss's two-point rule between the ends of the support."""
    width, offset = system.number(step), 1 / system.sqrt(system.ratio(12))
    averages: Series = []
    for i in range(min(top, ceil(high))):
        start, end = (system.ratio(1) * x for x in (max(i, low), min(i + 1, high)))
        average = i + 1 - end
        if low < i + 1:
            centre, length = (start + end) / 2, end - start
            for side in (-offset, offset):
                average = average + law._distribution(system, (centre + side * length) * width) * length / 2
        averages.append(average)
        if system.magnitude(1 - average) < -70:
            break
    return averages


def _of_sum(system: System, law: Sum, step: sp.Expr, top: int, rounding: Rounding) -> Series:
    finer = 1 if rounding == "exact" else min(law.count, _FINER)
    single = masses(system, law.law, step / finer, top * finer, rounding)
    total = single
    for bit in bin(law.count)[3:]:
        for factor in (total, single)[: 1 + int(bit)]:
            total = series.product(system, total, factor)
            if len(total) > top * finer:
                total[top * finer :] = [system.total(total[top * finer :])]
    coarse: list[Element] = [system.ratio(0)] * (-(-(len(total) - 1) // finer) + 1)
    for index, mass in enumerate(total):
        cell, rest = divmod(index, finer)
        upper = 0 if rounding == "down" or not rest else finer if rounding == "up" else rest
        for target, share in ((cell, finer - upper), (cell + 1, upper)):
            if share:
                coarse[target] = coarse[target] + mass * share / finer
    return coarse
