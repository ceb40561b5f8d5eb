"""Random times from every law that can be sampled, as floats or as whole ticks of a fine clock."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.random import Generator

from symbolic_queues import laws, limits
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws import Law
from symbolic_queues.laws.gamma import GammaFamily
from symbolic_queues.laws.gamma_passage import GammaPassage
from symbolic_queues.laws.mixtures import Mixture
from symbolic_queues.measures import Model, parameters
from symbolic_queues.notation.printing import brief

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

HALVINGS = 40
"""Bisections that place a jump of a gamma process in time."""
_RESOLUTION = 256
_LONGEST = 2.0**600


def generator(seed: int) -> Generator:
    return np.random.default_rng(parameters.whole(seed, "The seed"))


def require_numbers(model: Model) -> None:
    if model.free_symbols:
        names = ", ".join(sorted(symbol.name for symbol in model.free_symbols))
        raise InputError(f"A simulation needs numbers. Give a value to {names}.")


def double(value: Any) -> float:
    x = float(sp.S(value))
    if value != 0 and not 1e-100 < abs(x) < 1e100:
        raise NoMethodError(f"{brief(sp.N(value, 3))} is too extreme to simulate. Change the unit of time.")
    return x


def pick(weights: Any, rng: Generator, count: int) -> Array:
    """Positions in a list of weights."""
    chances = np.array([float(weight) for weight in weights])
    return rng.choice(len(chances), size=count, p=chances / chances.sum())


def draw(law: Law, rng: Generator, count: int) -> Array:
    """`count` independent times."""
    match law:
        case GammaFamily():
            return rng.gamma(double(law.shape), 1 / double(law.rate), count)
        case laws.Uniform():
            return rng.uniform(double(law.low), double(law.high), count)
        case laws.InverseGaussian():
            return rng.wald(double(law._centre), double(law.shape), count)
        case laws.Weibull():
            return double(law.scale) * rng.weibull(double(law.shape), count)
        case laws.Lognormal():
            return rng.lognormal(double(law.mu), double(law.sigma), count)
        case laws.Pareto():  # NumPy's starts at 0
            return double(law.scale) * (1 + rng.pareto(double(law.shape), count))
        case Mixture():
            parts = np.array([(double(part.shape), double(part.rate)) for part in law._branches])
            shapes, rates = parts[pick(law._branches.values(), rng, count)].T
            return np.asarray(rng.gamma(shapes, 1 / rates))
        case laws.PhaseType():
            return _absorption_times(law, rng, count)
        case GammaPassage():
            return _passage_times(double(law.level / law.scale), rng, count) / double(law.shape_rate)
        case laws.Sum():
            _check_copies(law, count)
            return sum((draw(law.law, rng, count) for _ in range(law.count)), np.zeros(count))
    if (atoms := law._atoms) is not None:
        return np.array([float(value) for value, _ in atoms])[pick((p for _, p in atoms), rng, count)]
    if law._erlang:
        return draw(laws.Erlang(*law._erlang), rng, count)
    raise NoMethodError(
        f"{law._summary()} cannot be sampled, as only its transform is known. Give a named law."
    )


def _check_copies(law: laws.Sum, count: int) -> None:
    limits.check("work", law.count * (count + 1000), "The number of random draws")


def _absorption_times(law: laws.PhaseType, rng: Generator, count: int) -> Array:
    rates = np.array([[double(x) for x in (*row, -sum(row))] for row in law.generator])
    leaving = -rates.diagonal()
    moves = np.cumsum(np.maximum(rates, 0) / leaving[:, None], axis=1)[:, :-1]
    times, running, phases, steps = np.zeros(count), np.arange(count), pick(law.initial, rng, count), 0
    while len(running):
        steps += len(running) + 100
        limits.check("work", 10 * steps, "The number of steps to sample this phase_type law")
        times[running] += rng.exponential(1 / leaving[phases])
        phases = (rng.random(len(running))[:, None] >= moves[phases]).sum(axis=1)
        running, phases = running[phases < len(leaving)], phases[phases < len(leaving)]
    return times


def _passage_times(level: float, rng: Generator, count: int) -> Array:
    """When standard gamma processes pass a level: step past it, then bisect by the beta bridge."""
    span = level + 1
    start, below, above = np.zeros(count), np.zeros(count), rng.gamma(span, size=count)
    while (short := above < level).any():
        start[short] += span
        below[short] = above[short]
        above[short] += rng.gamma(span, size=short.sum())
    for _ in range(HALVINGS):
        span /= 2
        middle = below + (above - below) * rng.beta(span, span, count)
        later = middle < level
        start += span * later
        below, above = np.where(later, middle, below), np.where(later, above, middle)
    return start + span / 2


@dataclass(frozen=True)
class Clock:
    """Time as whole ticks of 2^(−`bits`), so that sums are exact.

    In floats, 0.1 + 0.1 + 0.1 comes after 0.3, and 0.7 + 0.1 before 0.8. Here gaps are rounded up and
    services down, so a departure always goes before an arrival at the same instant.
    """

    bits: int

    @staticmethod
    def for_service(law: Law) -> "Clock":
        typical = float(draw(law, generator(0), 64).max()) or float(law.mean)
        return Clock(_RESOLUTION - math.frexp(typical)[1])

    def ticks(self, times: Array) -> Array:
        with np.errstate(over="ignore"):
            scaled = np.minimum(np.ldexp(times, self.bits), _LONGEST)
        return np.array([int(x) for x in scaled.tolist()], dtype=object)

    def times(self, ticks: Any) -> Array:
        return np.asarray(np.ldexp(np.array(ticks, dtype=float), -self.bits))

    def draw(self, law: Law, rng: Generator, count: int, *, up: bool) -> Array:
        """Times in ticks. The values of a finite law are converted exactly, not through floats."""
        if isinstance(law, laws.Sum):
            if isinstance(law.law, laws.Sum) or law.law._atoms is not None:
                _check_copies(law, 10 * count)
                return np.asarray(sum(self.draw(law.law, rng, count, up=up) for _ in range(law.count)))
        elif (atoms := law._atoms) is not None:
            unit = Fraction(2) ** self.bits
            values = [x if isinstance(x, Fraction) else Fraction(str(sp.N(x, 120))) for x, _ in atoms]
            exact = np.array([math.floor(x * unit) + up for x in values], dtype=object)
            return exact[pick((p for _, p in atoms), rng, count)]
        return self.ticks(draw(law, rng, count)) + int(up)
