"""Laws whose weights are integrals over log u, taken by the trapezoid rule of `numerics.trapezoid`.

Here log u = location + spread·y for a standard variable y. Within the strip, u turns by an angle of
at most spread·b, and |e^(−du)(ru)^j/j!| ≤ (r/D)^j, where D is the least real part of d so turned.
"""

import cmath
import math
from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate, repeat
from operator import mul
from typing import cast

import sympy as sp
from flint import acb, arb, arb_mat

from symbolic_queues.laws.base import LawView, poisson_weights
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.numerics.trapezoid import binary, check_nodes, trapezoid_error
from symbolic_queues.progress import track
from symbolic_queues.systems import Balls, E, System

# From this many weights on, they are summed as a product of matrices.
_MANY = 40


def rough(x: E, least: float = -1e100, most: float = 1e100) -> float:
    """x as a float within bounds, so that the choice of a rule never overflows."""
    return max(least, min(most, float(x)))


class LogScaleView(LawView):
    """A law with log u = location + spread·y, where y has a unimodal density with its mode at 0."""

    @property
    def _place(self) -> tuple[sp.Expr, sp.Expr]:
        """The location and the spread."""
        raise NotImplementedError

    def _best_strip(self, nats: float) -> float:
        """The b beyond which the density itself grows too fast."""
        raise NotImplementedError

    def _density(self, system: System[E], y: E) -> E:
        raise NotImplementedError

    def _strip_mass(self, system: System[E], strip: E) -> E:
        """A bound on the integral of |density| along any line in the strip."""
        raise NotImplementedError

    def _reach(self, nats: float) -> tuple[float, float]:
        """Ends outside which y has a chance of about e^(−nats)."""
        raise NotImplementedError

    def _outside(self, system: System[E], low: E, high: E) -> E:
        """P(y < low) + P(y > high), which also bounds the nodes left out there."""
        raise NotImplementedError

    def _formula(self, t: sp.Symbol) -> sp.Expr:
        """The density of u."""
        raise NotImplementedError

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        if system.is_zero(damping):
            powers = poisson_weights(system.ratio(1), rate, count)
            return [term * self.moment(system, j) for j, term in enumerate(powers)]
        if system.exact:
            t = fresh_symbol("t", self, system.expression(damping), positive=True)
            integrand = sp.exp(-system.expression(damping) * t) * self._formula(t)
            powers = poisson_weights(system.ratio(1), rate, count)
            return [
                term * system.leaf(sp.Integral(t**j * integrand, (t, 0, sp.oo)))
                for j, term in enumerate(powers)
            ]
        if count == 1 and isinstance(system, Balls) and _is_oblique(damping):
            return [cast(E, _turned_transform(system, self, damping))]
        return self._trapezoid(system, damping, rate, count)

    def turned_rule(self, system: Balls) -> tuple[list[tuple[acb, acb]], arb]:
        """Times and weights, and the error, for φ(θ) where θ is in the first quadrant.

        Near the imaginary axis the strip about the real line is thin. So take the one that lies just below
        that line: u turns back there by at most a right angle, and |e^(−θu)| ≤ 1.
        """
        location, spread = map(system.number, self._place)
        nats = system.bits * math.log(2)
        half = min(1.5 / rough(spread.upper(), 1e-100), self._best_strip(nats)) / 2
        shift = binary(system, half)
        mass, heavier = self._strip_mass(system, 2 * shift), self._strip_mass(system, shift)
        spacing = 2 * math.pi * half / (nats + system.magnitude(mass) * math.log(2))
        first, last = (math.ceil(abs(end) / spacing) for end in self._reach(nats + float(heavier.log())))
        check_nodes(system, first + last, 1)
        step = binary(system, spacing)
        # On this line |density| is at most `heavier` times the real one, moved right by up to log(`heavier`).
        more = math.ceil(float(heavier.log().upper()) / spacing) + 1
        error = trapezoid_error(system, mass, shift, step) + heavier * self._outside(
            system, -first * step, last * step
        )
        points = (acb(step * k, -shift) for k in range(-first, last + more + 1))
        return [((location + spread * y).exp(), step * self._density(system, y)) for y in points], error

    def _mixed(self, rate: sp.Expr, j: sp.Expr, term: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        t = fresh_symbol("t", self, rate, j, positive=True)
        return sp.Integral(term(rate * t) * self._formula(t), (t, 0, sp.oo)) / sp.factorial(j)

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        """(2.2.6) as it stands."""
        return self._mixed(rate, j, lambda x: x**j * sp.exp(-x))

    def tail_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        return self._mixed(rate, j, lambda x: sp.lowergamma(j + 1, x))

    def _trapezoid(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        location, spread = map(system.number, self._place)
        nats = system.bits * math.log(2)
        if system.sign(damping.real) != 1 or system.sign(spread) != 1:
            return [system.unknown()] * count
        room = math.pi / 2 - abs(cmath.phase(complex(damping / system.absolute(damping))))
        angle = min(0.8 * room + 1e-100, math.sqrt(2 * nats / count))
        width = min(angle / rough(spread, 1e-100), self._best_strip(nats))
        strip = binary(system, width)
        turn = spread * strip
        slack = damping.real * system.call(sp.cos, turn) - system.absolute(damping.imag) * system.call(
            sp.sin, turn
        )
        mass, ratio = self._strip_mass(system, strip), rate / damping.real
        growth = system.magnitude(mass) * math.log(2) - (count - 1) * math.log(
            math.cos(rough(turn, most=angle))
        )
        spacing = 2 * math.pi * width / (nats + growth)
        first, last = (math.ceil(abs(end) / spacing) for end in self._reach(nats))
        # Below this node du is negligible, so all that lies there goes to w_0.
        least = rough(
            (binary(system, -nats) - system.call(sp.log, system.absolute(damping)) - location) / spread
        )
        start = max(-first, min(last, math.floor(least / spacing)))
        check_nodes(system, last - start, min(count, 20 * math.sqrt(count)))

        step, total = binary(system, spacing), [system.ratio(0)] * count
        dropped = self._outside(system, -first * step, last * step)
        below = system.ratio(1)
        nodes: list[tuple[arb, arb]] | None = (
            [] if isinstance(system, Balls) and count > _MANY and not system.is_complex(damping) else None
        )
        for k in track(range(start, last + 1), "Quadrature", last + 1 - start):
            u = system.exp(location + spread * step * k)
            weight = step * self._density(system, step * k)
            kept, rest = _worth_keeping(system, damping.real * u, count, nats)
            dropped, below = dropped + weight * rest, below - weight
            if kept and nodes is not None:
                nodes.append((weight * system.exp(-damping * u), rate * u))
            elif kept:
                terms = poisson_weights(weight * system.exp(-damping * u), rate * u, kept)
                total[:kept] = series.add(total[:kept], terms)
        total = cast(list[E], _poisson_mixture(nodes, count)) if nodes else total
        bound = trapezoid_error(system, mass, strip, step)
        if start > -first:  # the weights of all nodes add up to 1, within the same bound
            total[0] = total[0] + below
            dropped = (
                dropped
                + bound
                + (1 + bound) * system.absolute(damping) * system.exp(location + spread * step * start)
            )
        errors = (bound * (rate / slack) ** j + dropped * ratio**j for j in range(count))
        box = 1 if system.is_zero(damping.imag) else system.root_of_unity(1, 8) * 2
        return [term + system.between(-error, error) * box for term, error in zip(total, errors, strict=True)]


_turned_rule = lru_cache(4)(LogScaleView.turned_rule)


def _is_oblique(theta: acb) -> bool:
    """Whether θ lies in the right half-plane, off the real axis."""
    return bool(abs(theta.imag) > 0 and theta.real > 0)


def _turned_transform(system: Balls, law: LogScaleView, theta: acb) -> acb:
    if theta.imag < 0:
        return _turned_transform(system, law, theta.conjugate()).conjugate()
    (nodes, error), minus = _turned_rule(law, system), -theta
    ball = system.between(-error, error)
    return sum((weight * (minus * u).exp() for u, weight in nodes), acb(ball, ball))


def _poisson_mixture(nodes: list[tuple[arb, arb]], count: int) -> list[arb]:
    """Σ c·xʲ/j! over pairs (c, x), for j < count. With j = qm + r, the sums are the entries of one product."""
    size = math.isqrt(count) + 1
    low = [list(accumulate(repeat(x, size), mul, initial=arb(1))) for _, x in nodes]
    high = [
        accumulate(repeat(row.pop(), size - 1), mul, initial=c)
        for row, (c, _) in zip(low, nodes, strict=True)
    ]
    sums = (arb_mat([list(row) for row in high]).transpose() * arb_mat(low)).entries()
    return [
        x / factorial
        for x, factorial in zip(sums[:count], accumulate(range(1, count), mul, initial=arb(1)), strict=True)
    ]


def _worth_keeping(system: System[E], mean: E, count: int, nats: float) -> tuple[int, E]:
    """How many Poisson probabilities of this mean to compute, and a bound on each of the others."""
    if system.sign(mean) != 1:
        return count, system.ratio(0)
    x = rough(mean)
    if x - math.sqrt(2 * x * nats) > count:
        kept, edge = 0, count
    else:
        kept = edge = math.ceil(x + math.sqrt(2 * x * nats) + nats / max(1.0, -math.log(x + 1e-300))) + 2
    if kept >= count:
        return count, system.ratio(0)
    # The probabilities fall away from the mean, and edge! ≥ (edge/e)^edge.
    return kept, system.exp(edge - mean) * (mean / edge) ** edge
