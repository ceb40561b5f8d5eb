"""Laws whose weights are integrals over log u, taken by the trapezoid rule of `numerics.trapezoid`.

Here log u = location + spread·y for a standard variable y. Within the strip, u turns by an angle of
at most spread·b, and |e^(−du)(ru)^j/j!| ≤ (r/D)^j, where D is the least real part of d so turned.
"""

import cmath
import math
from collections.abc import Callable

import sympy as sp

from symbolic_queues.laws.base import LawView, poisson_weights
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.numerics.trapezoid import binary, check_nodes, trapezoid_error
from symbolic_queues.progress import track
from symbolic_queues.systems import E, System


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
        return self._trapezoid(system, damping, rate, count)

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
        for k in track(range(start, last + 1), "Quadrature", last + 1 - start):
            u = system.exp(location + spread * step * k)
            weight = step * self._density(system, step * k)
            kept, rest = _worth_keeping(system, damping.real * u, count, nats)
            dropped, below = dropped + weight * rest, below - weight
            if kept:
                terms = poisson_weights(weight * system.exp(-damping * u), rate * u, kept)
                total[:kept] = series.add(total[:kept], terms)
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
