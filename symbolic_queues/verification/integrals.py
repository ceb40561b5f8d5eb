"""What a chain needs of a law, in two ways that use none of the laws' own recurrences.

`by_transform` applies Cauchy's formula to the textbook transform. `by_quadrature` integrates the density.
Both have an absolute error, which the comparison of two precisions brings out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from symbolic_queues import laws
from symbolic_queues.laws import Law
from symbolic_queues.laws.gamma import GammaFamily
from symbolic_queues.laws.gamma_passage import GammaPassage
from symbolic_queues.laws.mixtures import Mixture
from symbolic_queues.verification.panels import integrate
from symbolic_queues.verification.workspace import Real, SkippedError, Workspace

Function: TypeAlias = Callable[[Real], Real]


@dataclass(frozen=True)
class Integrals:
    """E u, the chances of 0, 1, ... Poisson events within u, and φ at the points asked for."""

    mean: Real
    counts: list[Real]
    transforms: list[Real]


Integrator: TypeAlias = Callable[[Workspace, Law, Real, int, Sequence[Real]], Integrals]
"""It takes a law, the rate of the events, the number of chances, and the points."""


def by_transform(space: Workspace, law: Law, rate: Real, count: int, points: Sequence[Real]) -> Integrals:
    mp, digits = space.mp, space.mp.dps
    with mp.workdps(3 * digits):
        phi = _transform(space, law)
        near_zero = rate / mp.mpf(10) ** digits
        mean = (1 - phi(near_zero)) / near_zero if law._has_moment(1) else mp.inf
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


def _transform(space: Workspace, law: Law) -> Function:
    mp, x = space.mp, space.number

    def costing(steps: float, function: Function) -> Function:
        def counted(s: Real) -> Real:
            space.spend(steps)
            return function(s)

        return counted

    match law:
        case GammaFamily():
            return costing(40, lambda s: (1 + s / x(law.rate)) ** -x(law.shape))
        case laws.Uniform():
            low, width = x(law.low), x(law.high - law.low)
            return costing(60, lambda s: -mp.exp(-s * low) * mp.expm1(-s * width) / (s * width))
        case laws.InverseGaussian():
            mean, shape = x(law._centre), x(law.shape)
            return costing(60, lambda s: mp.exp(shape / mean * (1 - mp.sqrt(1 + 2 * mean**2 * s / shape))))
        case laws.Pareto():
            return costing(10_000, lambda s: x(law.shape) * mp.expint(x(law.shape) + 1, x(law.scale) * s))
        case Mixture():
            parts = [(x(p), _transform(space, part)) for part, p in law._branches.items()]
            return lambda s: mp.fdot((p, phi(s)) for p, phi in parts)
        case laws.PhaseType():
            size, start = len(law.initial), [x(p) for p in law.initial]
            rates = mp.matrix([[x(entry) for entry in row] for row in law.generator])
            exits = mp.matrix([x(-sum(row)) for row in law.generator])
            return costing(
                100 + 4 * size**3, lambda s: mp.fdot(start, mp.lu_solve(s * mp.eye(size) - rates, exits))
            )
        case laws.Sum():
            single = _transform(space, law.law)
            return lambda s: single(s) ** law.count
        case laws.Transform():
            return costing(20 * law.formula.count_ops(), lambda s: x(law.formula, s))
    if (atoms := law._atoms) is None:
        raise SkippedError(f"{law.name} has no transform in closed form")
    return costing(30 * len(atoms), lambda s: mp.fdot((x(p), mp.exp(-s * x(t))) for t, p in atoms))


def by_quadrature(space: Workspace, law: Law, rate: Real, count: int, points: Sequence[Real]) -> Integrals:
    mp, x = space.mp, space.number
    if isinstance(law, laws.Sum):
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

    def expected(part: Law) -> list[Real]:
        return integrate(space, integrands, *_density(space, part))

    finite = int(law._has_moment(1))
    if isinstance(law, GammaPassage):
        # Only P(u > t) is known, so integrate by parts: E g(u) = g(0) + ∫ g′(t) P(u > t) dt.
        mean, _, *rest = expected(law)
        counts = [(j == 0) + rate * ((rest[j - 1] if j else 0) - rest[j]) for j in range(count)]
        return Integrals(mean, counts, [1 - s * area for s, area in zip(points, rest[count:], strict=True)])
    if isinstance(law, Mixture):
        parts = [[x(p) * value for value in expected(part)] for part, p in law._branches.items()]
    elif (atoms := law._atoms) is not None:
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
    total = counts
    for bit in bin(copies)[3:]:
        for factor in [total, counts][: 1 + int(bit)]:
            total = [space.mp.fdot(total[: j + 1], factor[j::-1]) for j in range(len(counts))]
    return total


def _density(space: Workspace, law: Law) -> tuple[Function, Real, Real, tuple[Real, Real]]:
    """The density, a typical value, the rough spread of log u, and the ends of the support."""
    mp, x = space.mp, space.number
    everywhere = (mp.zero, mp.inf)

    def decay(exponent: Real) -> Real:
        return mp.exp(-exponent) if exponent < 1e12 else mp.zero

    match law:
        case GammaFamily():
            k, r = x(law.shape), x(law.rate)
            front = r**k / mp.gamma(k)
            return lambda t: front * t ** (k - 1) * decay(r * t), k / r, 1 / mp.sqrt(k), everywhere
        case laws.Uniform():
            a, b = x(law.low), x(law.high)
            return lambda t: 1 / (b - a), (a + b) / 2, (b - a) / b, (a, b)
        case laws.InverseGaussian():
            m, k = x(law._centre), x(law.shape)
            return (
                lambda t: mp.sqrt(k / (2 * mp.pi * t**3)) * decay(k * (t - m) ** 2 / (2 * m * m * t)),
                min(m, k),
                mp.sqrt(m / k),
                everywhere,
            )
        case laws.Weibull():
            k, c = x(law.shape), x(law.scale)
            return lambda t: k / t * (t / c) ** k * decay((t / c) ** k), c, 1 / k, everywhere
        case laws.Lognormal():
            m, s = x(law.mu), x(law.sigma)
            return lambda t: mp.npdf(mp.log(t), m, s) / t, mp.exp(m), s, everywhere
        case laws.Pareto():
            k, c = x(law.shape), x(law.scale)
            return lambda t: k / t * (c / t) ** k, c * mp.exp(1 / k), 1 / k, (c, mp.inf)
        case GammaPassage():
            level, pace = x(law.level / law.scale), x(law.shape_rate)

            def survival(t: Real) -> Real:
                space.spend(100 + level)
                shape = pace * t
                if shape > 10 * (level + mp.dps):
                    return mp.zero
                return mp.gammainc(shape, 0, level, regularized=True)

            return survival, (level + 0.5) / pace, 1 / mp.sqrt(level + 1), everywhere
    raise SkippedError(f"{law.name} has no density in closed form")
