"""What a chain needs of a law, in two ways that use none of the laws' own recurrences.

`by_transform` applies Cauchy's formula to the textbook transform. `by_quadrature` integrates the density.
Both have an absolute error, which the comparison of two precisions brings out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import sympy as sp

from symbolic_queues.laws import LawView
from symbolic_queues.laws.mixtures import MixtureView
from symbolic_queues.laws.plain import Real
from symbolic_queues.laws.sums import SumView
from symbolic_queues.verification.panels import integrate
from symbolic_queues.verification.workspace import SkippedError, Workspace

T = TypeVar("T")


@dataclass(frozen=True)
class Integrals:
    """E u, the chances of 0, 1, ... Poisson events within u, and φ at the points asked for."""

    mean: Real
    counts: list[Real]
    transforms: list[Real]


Integrator: TypeAlias = Callable[[Workspace, LawView, Real, int, Sequence[Real]], Integrals]
"""It takes a law, the rate of the events, the number of chances, and the points."""


def by_transform(space: Workspace, law: LawView, rate: Real, count: int, points: Sequence[Real]) -> Integrals:
    mp, digits = space.mp, space.mp.dps
    with mp.workdps(3 * digits):
        if (phi := law.plain_transform(space)) is None:
            raise SkippedError(f"{law.name} has no transform in closed form")
        near_zero = rate / mp.mpf(10) ** digits
        mean = (1 - phi(near_zero)) / near_zero if law.has_moment(1) else mp.inf
        first, transforms = phi(rate), [phi(point) for point in points]
    with mp.workdps(2 * digits):
        # On a circle with radius^nodes = 10^(−digits), later coefficients add less than that.
        nodes = count + 1
        space.spend(nodes * count * 1.5)
        radius, roots = mp.mpf(10) ** (-mp.mpf(digits) / nodes), mp.unitroots(nodes)
        values = [phi(rate * (1 - radius * root)) for root in roots[: nodes // 2 + 1]]
        values = [value * (1 if 2 * k % nodes == 0 else 2) for k, value in enumerate(values)]
        counts = [
            mp.fdot((value, roots[-j * k % nodes]) for k, value in enumerate(values)).real / nodes / radius**j
            for j in range(1, count)
        ]
    return Integrals(mean, [first, *counts][:count], transforms)


def by_quadrature(
    space: Workspace, law: LawView, rate: Real, count: int, points: Sequence[Real]
) -> Integrals:
    mp, x = space.mp, space.number
    if isinstance(law, SumView):
        single = by_quadrature(space, law.law, rate, count, points)
        counts = _convolved(space, single.counts, law.count)
        return Integrals(single.mean * law.count, counts, [phi**law.count for phi in single.transforms])

    def integrands(t: Real, weight: Real) -> list[Real]:
        space.spend(20 + 2 * count + 10 * len(points))
        if rate * t > 1e12:  # mpmath would labour over so small an exponential
            return [weight, weight * t * finite, *[mp.zero] * (count + len(points))]
        mean = rate * t
        terms = [weight * mp.exp(-mean)]
        for j in range(1, count):
            terms.append(terms[-1] * mean / j)
        return [weight, weight * t * finite, *terms[:count], *(weight * mp.exp(-s * t) for s in points)]

    def expected(part: LawView) -> list[Real]:
        if (density := part.plain_density(space)) is None:
            raise SkippedError(f"{part.name} has no density in closed form")
        low, high = (mp.inf if end is sp.oo else x(end) for end in part.support)
        return integrate(space, integrands, *density[:3], (low, high))

    finite = int(law.has_moment(1))
    if (own := law.plain_density(space)) and own.is_survival:
        # Only P(u > t) is known, so integrate by parts: E g(u) = g(0) + ∫ g′(t) P(u > t) dt.
        mean, _, *rest = expected(law)
        counts = [(j == 0) + rate * ((rest[j - 1] if j else 0) - rest[j]) for j in range(count)]
        return Integrals(mean, counts, [1 - s * area for s, area in zip(points, rest[count:], strict=True)])
    if isinstance(law, MixtureView):
        parts = [[x(p) * value for value in expected(part)] for part, p in law.branches.items()]
    elif (atoms := law.atoms) is not None:
        space.spend(10 * len(atoms))
        parts = [integrands(x(t), x(p)) for t, p in atoms]
    else:
        parts = [expected(law)]
    mass, mean, *rest = (mp.fsum(column) for column in zip(*parts, strict=True))
    if abs(mass - 1) > 1e-10:
        raise SkippedError("the quadrature missed part of the density")
    return Integrals(mean if finite else mp.inf, rest[:count], rest[count:])


def _convolved(space: Workspace, counts: list[Real], copies: int) -> list[Real]:
    """The events within a sum of times are the sum of the events within each."""
    space.spend(copies.bit_length() * len(counts) ** 2 / 2)
    return power(counts, copies, lambda a, b: [space.mp.fdot(a[: j + 1], b[j::-1]) for j in range(len(a))])


def power(base: T, exponent: int, times: Callable[[T, T], T]) -> T:
    """By repeated squaring."""
    total = base
    for bit in bin(exponent)[3:]:
        total = times(total, total)
        if bit == "1":
            total = times(total, base)
    return total
