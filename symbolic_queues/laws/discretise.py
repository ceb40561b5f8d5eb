"""A law moved onto the multiples of a step."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, field
from math import ceil, floor, isqrt, lcm
from typing import Any, Literal

import sympy as sp
from flint import arb

from symbolic_queues.errors import FreeSymbolError, NoMethodError
from symbolic_queues.laws.base import LawView, as_fraction
from symbolic_queues.laws.sums import SumView
from symbolic_queues.measures import parameters
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System, decisions

Rounding = Literal["exact", "down", "up"]

DEEPEST = 1000
"""Chances below 2^−DEEPEST are lost in doubles."""

# Each copy in a sum is rounded on a lattice that is up to this many times finer, or more if its law is bounded.
_FINER = 8
_MOST_FINER = 32
_MOST_STEPS = 10**9


def summand(law: LawView) -> LawView:
    """The law itself, or for a sum the law of one copy."""
    return summand(law.law) if isinstance(law, SumView) else law


def steps_in(law: LawView, unit: sp.Expr, units: int) -> int | None:
    """The least m such that every value below units·unit is a multiple of unit/m, if there is one."""
    atoms, steps, unit = summand(law).atoms, 1, as_fraction(unit)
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


def whole_steps(ratio: Any, top: int, rounding: Rounding) -> int:
    """A number of steps, rounded with proof, and at most `top`."""
    if not isinstance(ratio, sp.Expr):
        return min(top, int(ceil(ratio) if rounding == "up" else floor(ratio)))
    if ratio == sp.oo or parameters.sign(ratio - top) in (0, 1):
        return top
    if ratio.free_symbols:
        raise FreeSymbolError(*sorted(symbol.name for symbol in ratio.free_symbols))
    return min(top, int(decisions.ceiling(ratio) if rounding == "up" else decisions.floor(ratio)))


def masses(
    system: System[E], law: LawView, step: sp.Expr, top: int, rounding: "Rounding | Sharing"
) -> list[E]:
    """The chances of 0, 1, ..., `top` steps. The last takes all above it; trailing zeros are left out."""
    single = summand(law)
    if isinstance(law, SumView) and not law.has_cdf and single.has_cdf:
        return _of_sum(system, law, step, top, rounding)
    if isinstance(rounding, Sharing):
        return rounding.masses(system, law, step, top)
    if law.atoms is not None:
        chances: dict[int, Any] = defaultdict(int)
        unit = as_fraction(step)
        for value, probability in law.atoms:
            chances[whole_steps(value / unit, top, rounding)] += probability
        return [system.number(chances.get(i, 0)) for i in range(max(chances) + 1)]
    # F is exactly 0 up to the support, and the points from its end on are left out.
    (low, high), width, shift = law.support, system.number(step), int(rounding == "up")
    last = whole_steps(high / step, top - shift + 1, "up") - 1
    zeros = whole_steps(low / step, last, "down")
    levels = [system.ratio(0)] * (zeros + shift)
    levels += [law.distribution(system, width * i) for i in range(zeros + 1, last + 1)]
    return _differences(system, levels)


def _differences(system: System[E], levels: list[E]) -> list[E]:
    ends = [system.ratio(0), *levels, system.ratio(1)]
    return [high - low for low, high in itertools.pairwise(ends)]


@dataclass
class Sharing:
    """Each value goes to both its neighbours, so that the mean is kept. It serves estimates only."""

    depth: int = 70
    """The upper tail ends where it falls below 2^−depth."""
    peaks: dict[int, float] = field(default_factory=dict)
    """The heaviest point of each lattice so far; for a sum, that of one copy."""
    _known: dict[Any, arb] = field(default_factory=dict)

    def masses(self, system: System[arb], law: LawView, step: sp.Expr, top: int) -> list[arb]:
        if law.has_cdf:
            chances = self._from_distribution(system, law, step, top)
        else:  # the number of Poisson events of rate 1/step keeps the mean, and needs only the transform
            counts = law.expansion(system, 1 / system.number(step), top)
            chances = [*counts, 1 - system.total(counts)]
        self.peaks[top] = max(map(float, chances[law.may_be_zero : top]))
        return chances

    def _from_distribution(self, system: System[arb], law: LawView, step: sp.Expr, top: int) -> list[arb]:
        low, high = (float(system.number(end / step)) if end != sp.oo else 2 * top for end in law.support)
        low, high, width = min(low, top), min(high, 2 * top), system.number(step).mid()

        def level(x: float) -> arb:
            return self._level(fine, law, (width * x).mid()) if low < x < high else system.ratio(int(x > low))

        def area(start: float, length: float, left: arb, middle: arb, right: arb) -> arb:
            """∫F by Boole's rule. It reads both ends, so no narrow bump hides from it, and halves near one."""
            first, third = level(start + length / 4), level(start + 3 * length / 4)
            outer, inner = left + right, first + third
            doubt = abs(float(outer - 4 * inner + 6 * middle))
            if length > 2**-30 and doubt > max(least, min(2e-8 / length, float(right.min(1 - left)) / 64)):
                half = length / 2
                return area(start, half, left, first, middle) + area(start + half, half, middle, third, right)
            return (7 * outer + 32 * inner + 12 * middle) * length / 90

        with system.finer(self.depth) as fine:
            averages, right, least = [system.ratio(0)] * int(low), level(int(low)), 2.0**-self.depth
            for i in range(int(low), top):
                left, right = right, level(i + 1)
                averages.append(area(i, 1, left, level(i + 0.5), right))
                if 1 - right < least:
                    break
            chances = [x.mid() for x in _differences(system, averages)]
        # Where the density jumps inside a cell, sharing adds a variance that swings with the position of
        # the jump and would spoil extrapolation. It is a Bernoulli polynomial, and is taken out here.
        for end, side in ((low, 1), (high, -1)):
            part, centre = end % 1, round(end) + side
            if part and high - low > 6 and centre + 1 < min(top, len(chances)):
                excess = chances[centre + side] * side * part * (part - 0.5) * (part - 1) / 6
                for offset, weight in ((-1, -1), (0, 2), (1, -1)):
                    chances[centre + offset] += excess * weight
        return chances

    def _level(self, system: System[arb], law: LawView, t: arb) -> arb:
        """F(t), with a small relative error in both tails. Finer lattices read the same points again."""
        key = t.man_exp(), self.depth
        if key not in self._known:
            value, extra = law.distribution(system, t), 128
            while (
                value.rel_accuracy_bits() < 60 + self.depth * (value > 0.5) and not abs(value) < 2.0**-DEEPEST
            ):
                if (extra := 3 * extra) > 12 * DEEPEST:
                    raise NoMethodError(f"The distribution function of {law.summary()} cancels too much.")
                with system.finer(extra) as fine:
                    value = law.distribution(fine, t)
            self._known[key] = value.mid() * int(value > 2.0**-DEEPEST)
        return self._known[key]


def _of_sum(
    system: System[E], law: SumView, step: sp.Expr, top: int, rounding: Rounding | Sharing
) -> list[E]:
    finer = 1 if rounding == "exact" else min(law.count, _FINER)
    if isinstance(rounding, Sharing) and law.support[1] != sp.oo:
        finer = max(finer, min(isqrt(law.count), _MOST_FINER))  # a copy is that much narrower than the sum
    end, single = top * finer, masses(system, law.law, step / finer, top * finer, rounding)
    # The zeros in front are counted rather than multiplied.
    zeros = next(i for i, mass in enumerate(single) if not system.is_zero(mass))
    first, total = zeros, single[zeros:]
    for bit in bin(law.count)[3:]:
        for start, factor in ((first, total), (zeros, single[zeros:]))[: 1 + int(bit)]:
            first, total = min(end, first + start), series.product(system, total, factor)
            if len(total) > end - first:
                total[end - first :] = [system.total(total[end - first :])]
    coarse: list[E] = [system.ratio(0)] * (-(-(first + len(total) - 1) // finer) + 1)
    for index, mass in enumerate(total, first):
        cell, rest = divmod(index, finer)
        upper = 0 if rounding == "down" or not rest else finer if rounding == "up" else rest
        for target, share in ((cell, finer - upper), (cell + 1, upper)):
            if share:
                coarse[target] = coarse[target] + mass * share / finer
    return coarse
