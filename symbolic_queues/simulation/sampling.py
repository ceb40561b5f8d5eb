"""Random times as whole ticks of a fine clock."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from numpy.random import Generator

from symbolic_queues.errors import InputError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.plain import Array, pick
from symbolic_queues.laws.sums import SumView
from symbolic_queues.measures import View, parameters

_RESOLUTION = 256
_LONGEST = 2.0**600


def generator(seed: int) -> Generator:
    return np.random.default_rng(parameters.whole(seed, "The seed"))


def require_numbers(model: View) -> None:
    if model.free_symbols:
        names = ", ".join(sorted(symbol.name for symbol in model.free_symbols))
        raise InputError(f"A simulation needs numbers. Give a value to {names}.")


@dataclass(frozen=True)
class Clock:
    """Time as whole ticks of 2^(−`bits`), so that sums are exact.

    In floats, 0.1 + 0.1 + 0.1 comes after 0.3, and 0.7 + 0.1 before 0.8. Here gaps are rounded up and
    services down, so a departure always goes before an arrival at the same instant.
    """

    bits: int

    @staticmethod
    def for_service(law: LawView) -> "Clock":
        typical = float(law.sample(generator(0), 64).max()) or float(law.public.mean)
        return Clock(_RESOLUTION - math.frexp(typical)[1])

    def ticks(self, times: Array) -> Array:
        with np.errstate(over="ignore"):
            scaled = np.minimum(np.ldexp(times, self.bits), _LONGEST)
        return np.array([int(x) for x in scaled.tolist()], dtype=object)

    def times(self, ticks: Any) -> Array:
        return np.asarray(np.ldexp(np.array(ticks, dtype=float), -self.bits))

    def draw(self, law: LawView, rng: Generator, count: int, *, up: bool) -> Array:
        """Times in ticks. The values of a finite law are converted exactly, not through floats."""
        if isinstance(law, SumView):
            if isinstance(law.law, SumView) or law.law.atoms is not None:
                law.check_draws(10 * count)
                return np.asarray(sum(self.draw(law.law, rng, count, up=up) for _ in range(law.count)))
        elif (atoms := law.atoms) is not None:
            unit = Fraction(2) ** self.bits
            values = [x if isinstance(x, Fraction) else Fraction(str(sp.N(x, 120))) for x, _ in atoms]
            exact = np.array([math.floor(x * unit) + up for x in values], dtype=object)
            return exact[pick((p for _, p in atoms), rng, count)]
        return self.ticks(law.sample(rng, count)) + int(up)
