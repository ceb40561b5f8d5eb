"""Weibull and lognormal laws, whose weights are integrals, by a quadrature with a proved error.

If f is analytic in the strip |Im y| ≤ b and ∫|f(x + iy)| dx ≤ M there, the trapezoid rule of step h
over the whole line is within 2M/(e^(2πb/h) − 1) of the integral (Trefethen and Weideman, "The
exponentially convergent trapezoidal rule", SIAM Review 56, 2014, Theorem 5.1).

Here log u = location + spread·y for a standard variable y. Within the strip, u turns by an angle of
at most spread·b, and |e^(−du)(ru)^j/j!| ≤ (r/D)^j, where D is the least real part of d so turned.
"""

import cmath
import itertools
import math

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.laws.base import Law, poisson_weights
from symbolic_queues.laws.gamma import Exponential
from symbolic_queues.measures import Parameter, parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.numerics.series import Series
from symbolic_queues.progress import track
from symbolic_queues.systems import Element, Exact, System
from symbolic_queues.systems.decisions import build
from symbolic_queues.systems.gamma_functions import gamma_function
from symbolic_queues.systems.powers import safe_power


def trapezoid_error(system: System, mass: Element, strip: Element, step: Element) -> Element:
    """The bound above, for M = `mass` and b = `strip`."""
    return 2 * mass / (system.exp(2 * system.number(sp.pi) * strip / step) - 1)


def binary(system: System, x: float) -> Element:
    """A float as an element. Floats only choose the rule; its error is bounded in the system."""
    return system.ratio(*x.as_integer_ratio())


def rough(x: Element, least: float = -1e100, most: float = 1e100) -> float:
    """x as a float within bounds, so that the choice of a rule never overflows."""
    return max(least, min(most, float(x)))


def check_nodes(system: System, nodes: float, terms: float) -> None:
    work = nodes * (terms + 30) * (system.slowness + (system.bits / 500) ** 1.6)
    limits.check("work", 5 * work, f"The number of steps in a quadrature at {system.bits:,} bits")


class LogScaleLaw(Law):
    """A law with log u = location + spread·y, where y has a unimodal density with its mode at 0."""

    _location: sp.Expr
    _spread: sp.Expr

    def _best_strip(self, nats: float) -> float:
        """The b beyond which the density itself grows too fast."""
        raise NotImplementedError

    def _density(self, system: System, y: Element) -> Element:
        raise NotImplementedError

    def _strip_mass(self, system: System, strip: Element) -> Element:
        """A bound on the integral of |density| along any line in the strip."""
        raise NotImplementedError

    def _reach(self, nats: float) -> tuple[float, float]:
        """Ends outside which y has a chance of about e^(−nats)."""
        raise NotImplementedError

    def _outside(self, system: System, low: Element, high: Element) -> Element:
        """P(y < low) + P(y > high), which also bounds the nodes left out there."""
        raise NotImplementedError

    def _formula(self, t: sp.Symbol) -> sp.Expr:
        """The density of u."""
        raise NotImplementedError

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        if system.is_zero(damping):
            powers = poisson_weights(system.ratio(1), rate, count)
            return [term * self._moment(system, j) for j, term in enumerate(powers)]
        if isinstance(system, Exact):
            t = fresh_symbol("t", self, system.expression(damping), positive=True)
            integrand = sp.exp(-system.expression(damping) * t) * self._formula(t)
            powers = poisson_weights(system.ratio(1), rate, count)
            return [
                term * system.leaf(sp.Integral(t**j * integrand, (t, 0, sp.oo)))
                for j, term in enumerate(powers)
            ]
        return self._trapezoid(system, damping, rate, count)

    def _trapezoid(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        location, spread = system.number(self._location), system.number(self._spread)
        nats = system.bits * math.log(2)
        if system.sign(damping.real) != 1 or system.sign(spread) != 1:
            return [system.unknown()] * count
        room = math.pi / 2 - abs(cmath.phase(complex(damping / abs(damping))))
        angle = min(0.8 * room + 1e-100, math.sqrt(2 * nats / count))
        width = min(angle / rough(spread, 1e-100), self._best_strip(nats))
        strip = binary(system, width)
        turn = spread * strip
        slack = damping.real * system.call(sp.cos, turn) - abs(damping.imag) * system.call(sp.sin, turn)
        mass, ratio = self._strip_mass(system, strip), rate / damping.real
        growth = system.magnitude(mass) * math.log(2) - (count - 1) * math.log(
            math.cos(rough(turn, most=angle))
        )
        spacing = 2 * math.pi * width / (nats + growth)
        first, last = (math.ceil(abs(end) / spacing) for end in self._reach(nats))
        # Below this node du is negligible, so all that lies there goes to w_0.
        least = rough((-nats - system.call(sp.log, abs(damping)) - location) / spread)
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
                dropped + bound + (1 + bound) * abs(damping) * system.exp(location + spread * step * start)
            )
        errors = (bound * (rate / slack) ** j + dropped * ratio**j for j in range(count))
        box = 1 if damping.imag == 0 else system.root_of_unity(1, 8) * 2
        return [term + system.between(-error, error) * box for term, error in zip(total, errors, strict=True)]


def _worth_keeping(system: System, mean: Element, count: int, nats: float) -> tuple[int, Element]:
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


class Weibull(LogScaleLaw, name="weibull"):
    """P(u > t) = exp(−(t/scale)^shape).

    >>> Weibull(shape=2, scale=1).transform(1).evaluate(digits=20)
    <0.45435863923495295790 (certified)>
    """

    shape: sp.Expr
    scale: sp.Expr

    def __init__(self, shape: Parameter, scale: Parameter) -> None:
        self._define(shape=parameters.positive(shape, "shape"), scale=parameters.positive(scale, "scale"))
        self.__dict__.update(_location=build(sp.log, self.scale), _spread=1 / self.shape)

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        if self.shape == 1:
            return Exponential(mean=self.scale)._weights(system, damping, rate, count)
        if not system.exact and damping.imag == 0 and system.sign(damping.real) == -1:
            return [self._generating_function(system, -damping)]
        return super()._weights(system, damping, rate, count)

    def _generating_function(self, system: System, theta: Element) -> Element:
        """E e^(θu) for shape > 1. The ratio of successive terms falls, which bounds the rest."""
        total = term = power = system.ratio(1)
        for j in itertools.count(1):
            limits.check("work", 2000 * j, "The number of steps in this series")
            power = power * theta / j
            previous, term = term, power * self._moment(system, j)
            total, ratio = total + term, term / previous
            if system.sign(1 - ratio) == 1 and system.magnitude(term / total) < -system.bits:
                break
        return total + system.between(0, term * ratio / (1 - ratio))

    def _moment(self, system: System, order: int) -> Element:
        return system.number(self.scale) ** order * gamma_function(
            system, sp.gamma, 1 + order / system.number(self.shape)
        )

    def _density(self, system: System, y: Element) -> Element:
        return system.exp(y - system.exp(y))

    def _strip_mass(self, system: System, strip: Element) -> Element:
        return 1 / system.call(sp.cos, strip)

    def _best_strip(self, nats: float) -> float:
        return 1.4

    def _reach(self, nats: float) -> tuple[float, float]:
        return -nats, math.log(nats)

    def _outside(self, system: System, low: Element, high: Element) -> Element:
        return system.exp(low) + system.exp(-system.exp(high))

    def _formula(self, t: sp.Symbol) -> sp.Expr:
        power = safe_power(t / self.scale, self.shape)
        return self.shape * power / t * sp.exp(-power)

    @property
    def _erlang(self) -> tuple[int, sp.Expr] | None:
        return (1, 1 / self.scale) if self.shape == 1 else None

    @property
    def _decay(self) -> sp.Expr:
        if self.shape == 1:
            return 1 / self.scale
        return sp.oo if parameters.sign(self.shape - 1) == 1 else sp.S.Zero

    @property
    def _onset(self) -> sp.Expr:
        return self.shape

    def _distribution(self, system: System, t: Element) -> Element:
        x = system.power(t / system.number(self.scale), system.number(self.shape))
        return system.call(sp.lowergamma, system.ratio(1), x)  # 1 − e^(−x), without cancellation


class Lognormal(LogScaleLaw, name="lognormal"):
    """log u is normal, with mean `mu` and standard deviation `sigma`.

    >>> Lognormal(mu=0, sigma=1).mean.exact()
    exp(1/2)
    """

    mu: sp.Expr
    sigma: sp.Expr

    def __init__(self, mu: Parameter, sigma: Parameter) -> None:
        self._define(mu=parameters.real(mu, "mu"), sigma=parameters.positive(sigma, "sigma"))
        self.__dict__.update(_location=self.mu, _spread=self.sigma)

    def _moment(self, system: System, order: int) -> Element:
        return system.exp(system.number(order * self.mu + (order * self.sigma) ** 2 / 2))

    def _density(self, system: System, y: Element) -> Element:
        return system.exp(-y * y / 2) / system.sqrt(2 * system.number(sp.pi))

    def _strip_mass(self, system: System, strip: Element) -> Element:
        return system.exp(strip * strip / 2)

    def _best_strip(self, nats: float) -> float:
        return math.sqrt(2 * nats)

    def _reach(self, nats: float) -> tuple[float, float]:
        return -math.sqrt(2 * nats), math.sqrt(2 * nats)

    def _outside(self, system: System, low: Element, high: Element) -> Element:
        return system.exp(-low * low / 2) + system.exp(-high * high / 2)

    def _formula(self, t: sp.Symbol) -> sp.Expr:
        return sp.exp(-((sp.log(t) - self.mu) ** 2) / (2 * self.sigma**2)) / (
            t * self.sigma * sp.sqrt(2 * sp.pi)
        )

    @property
    def _decay(self) -> sp.Expr:
        return sp.S.Zero

    def _distribution(self, system: System, t: Element) -> Element:
        score = (system.number(self.mu) - system.call(sp.log, t)) / system.number(self.sigma)
        return system.call(sp.erfc, score / system.sqrt(system.ratio(2))) / 2
