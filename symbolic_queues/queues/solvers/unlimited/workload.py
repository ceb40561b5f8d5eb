"""The law W of the work in M/G/1, which solves W′(t) = λ(W(t) − E W(t − service)) with W(0) = 1 − ρ.

Each function here gives W/(1 − ρ), whose transform is 1/(θ − λ + λφ(θ)).
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import count, pairwise
from math import factorial, gcd, lcm, log2
from typing import Any, Generic, NamedTuple

import sympy as sp

from symbolic_queues.laws import LawView
from symbolic_queues.laws.base import Atoms, as_fraction
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.laws.shifted import ShiftedView
from symbolic_queues.laws.uniform import UniformView
from symbolic_queues.measures import parameters
from symbolic_queues.numerics import series
from symbolic_queues.systems import Balls, E, System, decisions
from symbolic_queues.systems.floating import NeedsIntervalsError

# Beyond these sizes the methods pass, and a transform is inverted.
_MOST_SUMS, _MOST_ARRIVALS, _MOST_POINTS = 20_000, 2_000, 40_000
_CELLS = 2048


class _Pieces(NamedTuple):
    """φ(θ) = Σ c·e^(−θd)/(θ + `decay`)^`power` over the pairs (d, c). The first c is the greatest."""

    power: sp.Expr
    decay: sp.Expr
    pairs: Atoms


def _pieces(law: LawView) -> _Pieces | None:
    if law.atoms:
        return _Pieces(sp.S.Zero, sp.S.Zero, law.atoms)
    if isinstance(law, GammaFamilyView):
        return _Pieces(law.shape, law.rate, ((0, sp.Pow(law.rate, law.shape, evaluate=False)),))
    if isinstance(law, UniformView):
        height = 1 / (law.high - law.low)
        return _Pieces(sp.S.One, sp.S.Zero, ((law.low, height), (law.high, -height)))
    if isinstance(law, ShiftedView) and (inner := _pieces(law.law)):
        return inner._replace(pairs=tuple((d + law.shift, c) for d, c in inner.pairs))
    return None


def by_sums(system: System[E], law: LawView, rate: sp.Expr, t: sp.Expr) -> E | None:
    """Σ_k E[x^k e^(−x)/k!; x ≤ 0] for x = λ(S_k − t), with S_k the sum of k services (Erlang, 1909).

    The transform of term k is (−λφ)^k/(θ − λ)^(k+1), and each of its pieces is that of a Kummer function.
    """
    if (pieces := _pieces(law)) is None or (system.exact and pieces.power):
        return None
    pairs, power = [(sp.S(d), c) for d, c in pieces.pairs], pieces.power
    if system.exact:
        if any(d == 0 or parameters.sign(t - d * _MOST_ARRIVALS) == 1 for d, _ in pairs):
            return None
        extra = 0.0
    elif not isinstance(system, Balls):
        raise NeedsIntervalsError
    elif (reach := float(system.number(rate * t))) > _MOST_ARRIVALS / (10 if power else 1):
        return None
    else:
        steep = system.magnitude(system.number(pairs[0][1] / rate)) if power and len(pairs) > 1 else 0
        extra = reach * (3 + 2 * max(0, steep))
    with system.finer(extra) as finer:
        fine: Any = finer
        speed, decay, weights = (
            fine.number(rate),
            fine.number(pieces.decay),
            [fine.number(c) for _, c in pairs],
        )
        sums, terms, rest, spent = {t: fine.ratio(1)}, [], fine.ratio(0), 0
        for k in count():
            if not system.exact:  # the rest is at most P(S_k ≤ t) e^(2λt) (λt)^k/k!
                time, shape = fine.number(t), fine.number(k * power)
                rest = (2 * speed * time).exp() * (speed * time) ** k / factorial(k) * bool(sums)
                if power:
                    rest *= (weights[0] ** k * time**shape * (shape + 1).rgamma()).min(1)
            if not sums or not (system.exact or fine.magnitude(rest) > -system.bits):
                break
            if (spent := spent + len(sums) * max(len(pairs), 5)) > _MOST_SUMS:
                return None
            terms += [(k, left, weight) for left, weight in sums.items()]
            onward: dict[sp.Expr, Any] = defaultdict(int)
            for left, weight in sums.items():
                for (d, _), c in zip(pairs, weights, strict=True):
                    if parameters.sign(left - d) == 1:
                        onward[left - d] += weight * c
            sums = onward
        total = rest if system.exact else fine.between(-rest, rest)
        for k, left, weight in terms:
            y = fine.number(left)
            if power:
                shape = fine.number(k * power)
                kummer = ((speed + decay) * y).hypgeom_1f1(k + 1, shape + k + 1, regularized=True)
                term = y**shape * (-decay * y).exp() * kummer
            else:
                term = fine.exp(speed * y) / factorial(k)
            total = total + weight * term * ((-speed * y) ** k if k else 1)
    return system.rounded(total)


class OnLattice(Generic[E]):
    """For services that are multiples of h, with the generating function P.

    In each cell the equation is linear, so that W(mh + r) = W(0)·[z^m] e^(λr(1 − P))/(1 − z·e^(λh(1 − P))).
    """

    def __init__(self, system: System[E], atoms: Atoms, rate: sp.Expr) -> None:
        values = [Fraction(as_fraction(sp.S(value))) for value, _ in atoms]
        self.step = sp.Rational(gcd(*(x.numerator for x in values)), lcm(*(x.denominator for x in values)))
        self.chances = {
            int(x / as_fraction(self.step)): p for x, (_, p) in zip(values, atoms, strict=True) if x
        }
        self.system, self.rate = system, rate
        self._starts: list[E] = []

    def _exponential(self, fine: System[E], time: sp.Expr, size: int) -> list[E]:
        """e^(λ·time·(1 − P)), where time ≤ h."""
        total, x = self._powers[-1], fine.number(self.rate * time)
        for k in reversed(range(1, len(self._powers))):
            total = self._powers[k - 1] + total * (x / k)
        found = total.truncate(size).coeffs()
        return [term + self._rest for term in series.padded(fine, found, size)]

    def _prepare(self, fine: System[E], size: int) -> None:
        chances = {j: fine.number(p) for j, p in self.chances.items()}
        zero, moving = fine.ratio(0), fine.total(chances.values())
        row = [moving, *(-chances.get(j, zero) for j in range(1, min(size, max(chances) + 1)))]
        one, first = fine.polynomials([[fine.ratio(1)], row])
        # The coefficients of λh(1 − P) add up to at most 2ρ in size, and e² < 8.
        norm = 2 * moving * fine.number(self.rate * self.step)
        self._powers, rest = [one], 8 * norm
        while fine.magnitude(rest) > -fine.bits:
            self._powers.append((self._powers[-1] * first).truncate(size))
            rest = rest * norm / len(self._powers)
        self._rest = fine.between(-rest, rest)
        # Without its factor 1 − z the denominator has an inverse of finite sum, which keeps the bounds narrow.
        bottom = [1 - x for x in series.cumulative([zero, *self._exponential(fine, self.step, size)])]
        self._starts = series.cumulative(series.quotient(fine, [fine.ratio(1)], bottom, size))

    def __call__(self, t: sp.Expr) -> E | None:
        if (m := int(decisions.floor(t / self.step))) > _MOST_POINTS / max(1, self.system.bits / 250) ** 2:
            return None
        with self.system.finer(24) as fine:
            if m >= len(self._starts):
                self._prepare(fine, m + m // 8 + 1)
            onward = self._exponential(fine, t - m * self.step, m + 1)
            total = fine.dot(reversed(onward), self._starts)
        return self.system.rounded(total)


class Spread(Generic[E]):
    """An estimate for values off any coarse lattice. Each is shared by two points, so that the mean stays.

    The error falls as the square of the step, except for the corner that W has at each value.
    """

    def __init__(self, system: System[E], atoms: Atoms, rate: sp.Expr) -> None:
        self.system, self.rate = system, rate
        self.atoms = [(as_fraction(sp.S(value)), p) for value, p in atoms]
        self.mean = system.total(system.number(value) * system.number(p) for value, p in self.atoms)
        self._lattice = cache(self._shared)

    def _shared(self, step: Fraction) -> OnLattice[E]:
        chances: dict[int, Any] = defaultdict(int)
        for value, p in self.atoms:
            j, part = divmod(value / step, 1)
            chances[j] += p * (1 - part)
            chances[j + 1] += p * part
        return OnLattice(self.system, tuple((j * step, p) for j, p in chances.items()), self.rate)

    def __call__(self, t: sp.Expr) -> tuple[E, E] | None:
        """The value and its error, unless the time is too long for a fine step."""
        system, size = self.system, int(self.system.magnitude(self.mean))
        if (power := max(size - 13, int(system.magnitude(system.number(t))) - 14)) > size - 9:
            return None
        step = Fraction(2) ** power
        fine, middle, coarse = (self._lattice(step * k)(t) for k in (1, 2, 4))
        if fine is None or middle is None or coarse is None:
            return None
        cell = int(decisions.floor(t / sp.S(step)))
        near = system.total(system.number(p) for value, p in self.atoms if value // step == cell)
        corner = near * system.number(self.rate * sp.S(step))
        return fine, system.absolute(fine - middle) + system.absolute(middle - coarse) / 4 + corner


class Rounded(Generic[E]):
    """Bounds. W/(1 − ρ) = Σ H^(*k) for H(x) = λ·E min(service, x), whose mass is moved down or up to a lattice."""

    def __init__(self, system: System[E], law: LawView, rate: E) -> None:
        self.system, self.law, self.rate = system, law, rate
        self._known: dict[sp.Expr, list[list[E]]] = {}

    def _masses(self, step: sp.Expr) -> list[E]:
        """Those of H/λ in each cell."""
        system = self.system
        if not self.law.atoms:
            means = [self.law.limited_mean(system, step * j) for j in range(_CELLS + 1)]
            return [high - low for low, high in pairwise(means)]
        ending, parts = ([system.ratio(0)] * (_CELLS + 1) for _ in range(2))
        for value, p in self.law.atoms:
            j, chance = min(_CELLS, int(decisions.floor(sp.S(value) / step))), system.number(p)
            ending[j] += chance
            parts[j] += chance * system.number(sp.S(value) - j * step)
        longer = series.scaled(series.tail_sums(ending, system.ratio(0)), system.number(step))
        return series.add(longer, parts)[:_CELLS]

    def __call__(self, t: sp.Expr) -> list[E]:
        system, one = self.system, self.system.ratio(1)
        step = sp.Integer(2) ** int(system.magnitude(system.number(t)) - log2(_CELLS))
        if step not in self._known:
            masses = series.scaled(self._masses(step), -self.rate)
            bottoms = [one, *masses], series.add(masses, [1])
            self._known[step] = [
                series.cumulative(series.quotient(system, [one], x, _CELLS)) for x in bottoms
            ]
        return [sums[int(decisions.floor(t / step))] for sums in self._known[step]]
