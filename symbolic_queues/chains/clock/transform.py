"""The Laplace transform in time of a chain with one clock, in doubles.

While the clock runs, the chain moves by Q. A ring then has the transform A = φ(s − Q), which is Σ w_j P^j for
the law's weights w_j, and the time before it has T = (s − Q)⁻¹(I − A). Fresh starts are a geometric series.
"""

from collections.abc import Callable, Sequence
from math import fsum
from typing import Any

import numpy as np
from flint import acb, arb
from scipy import sparse

from symbolic_queues import limits
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.stationary.doubles import ROUNDING
from symbolic_queues.chains.values import Ring, element
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws.base import LawView
from symbolic_queues.laws.discretise import summand
from symbolic_queues.laws.log_scale import LogScaleView
from symbolic_queues.numerics import laplace
from symbolic_queues.systems import Balls, System

# With this much, aliasing and rounding are about equal.
_DAMPING = 24
_BITS = (72, 200, 600, 2000)
# By effort, the most points, also where each is a quadrature. And the steps that they may take together.
_POINTS, _QUADRATURES, _STEPS = (48, 200, 800), (48, 48, 100), 1e7


def estimated_means(
    system: System[Any],
    graph: Graph,
    law: LawView,
    start: Sequence[Any],
    functions: Sequence[dict[int, int]],
    t: Any,
    periods: Sequence[Any],
) -> list[Any]:
    """At the time t, which is also the unit of all the rates here."""
    system.estimate(t, t, laplace.REASON)  # a system that takes no estimates says so before the work
    size = len(graph)
    limits.check("work", size**3 / 10, f"The number of steps for {size:,} states in time with a general law")
    rings, moves, values = np.zeros((size, size)), np.zeros((size, size)), np.zeros((size, len(functions)))
    for i in range(size):
        for j, x in graph.moves(i):
            if isinstance(x, Ring):
                rings[i, j] += float(element(system, x.chance))
            elif j != i:
                moves[i, j] += float(element(system, x) * t)
    for column, function in zip(values.T, functions, strict=True):
        column[list(function)] = list(function.values())
    runs, leaving, largest = rings.sum(axis=1) > 0, moves.sum(axis=1), max(1, int(values.max()))
    rate, identity = max(1.0, leaving[runs].max()), np.identity(size)
    generator = (moves - np.diag(leaving)) * runs[:, None]
    step = sparse.csr_array(identity + generator / rate)
    weights = _weights(law, t.mid(), rate)
    cost = len(weights(_DAMPING / 2)) * (size * (step.nnz + 2 * size) / 50 + 500) + size**3 / 500
    limits.check("work", laplace.FEWEST_POINTS * cost, "The number of steps in time with a general law")
    cycles = 10 + rate + float(t / law.moment(system, 1)) if law.has_moment(1) else 10 + rate
    first = np.array([float(x) for x in start])

    def transforms(point: Any) -> list[Any]:
        s, ringing = complex(point), np.zeros((size, size), complex)
        for weight in weights(s)[::-1]:
            ringing = step @ ringing
            ringing.flat[:: size + 1] += weight
        times = np.linalg.solve(s * identity - generator, identity - ringing) * np.outer(runs, runs)
        times += np.diag(~runs / (s + leaving))
        renewing = moves * ~np.outer(runs, runs)
        onward = (ringing * runs[:, None]) @ rings + times @ renewing
        found = np.linalg.solve((identity - onward).T, first) @ times @ values / largest
        noise = arb(0, cycles * ROUNDING * np.abs(found).max())
        return [acb(x.real + noise, x.imag + noise) for x in map(complex, found)]

    most = (_QUADRATURES if isinstance(summand(law), LogScaleView) else _POINTS)[system.effort]
    inverse = laplace.Inverse(transforms, min(most, _STEPS / cost), _DAMPING)
    return [
        system.estimate(x, error, laplace.REASON) * largest
        for x, error in inverse(arb(1), [x / t for x in periods])
    ]


def _weights(law: LawView, t: arb, rate: float) -> Callable[[complex], list[complex]]:
    """The w_j at a point. Those at the real point of its line bound them, and say how many matter."""

    def first(count: int, s: complex, rate: float) -> list[complex]:
        for bits in _BITS:
            with Balls(bits).active() as system:
                point = acb(s.real, s.imag) if s.imag else arb(s.real)
                terms = law.weights(system, (point + rate) / t, (rate or 1) / t, count)
                if all(x.rad() < ROUNDING / 16 for x in terms):
                    return [complex(x) for x in terms]
        raise NoMethodError(f"The transform of {law.summary()} cancels too much at complex points.")

    terms, whole = list[complex](), first(1, _DAMPING / 2.1, 0)[0].real
    while whole - fsum(x.real for x in terms) > 2 * ROUNDING or not terms:
        limits.check("work", 40_000 * len(terms), "The number of steps in time with a general law")
        terms = first(max(16, 2 * len(terms)), _DAMPING / 2.1, rate)
    needed = 1 + int((np.cumsum(np.real(terms)[::-1]) > ROUNDING / 8).sum())
    return lambda s: first(needed, s, rate)
