"""Chapter 3, where nobody waits: (3.2.8), and the closed form of Palm and Takács."""

from collections.abc import Callable
from math import comb

from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System


def binomial_moments(system: System[E], odds: list[E], sources: list[E]) -> list[E]:
    """U_0, ..., U_{c−1} from U_{r−1} = ε_r U_r + C(c, r)·source_r."""
    moments = [system.ratio(0)]
    for r, choices in zip(reversed(range(len(odds))), series.binomials(system, len(odds)), strict=False):
        moments.append(odds[r] * moments[-1] + choices * sources[r])
    return moments[:0:-1]


def palm_takacs(system: System[E], odds: list[E]) -> E:
    """μ_KK = Σ_j C(N, j) ε_1 ··· ε_j for N = len(odds) servers and no waiting room."""
    return 1 + binomial_moments(system, odds, odds)[0]


def departures(system: System[E], phi: Callable[[int], E], n: int, k: int) -> E:
    """(3.2.8): b(n, k) = C(n, k) Σ_j C(k, j) (−1)^j φ(λ(n − k + j)), where `phi(i)` is φ(iλ)."""
    return system.total(phi(n - k + j) * (comb(k, j) * (-1) ** j) for j in range(k + 1)) * comb(n, k)
