"""Formulas in time, from a rational Laplace transform F(s) by its residues.

A pole (s − r)^−(j+1) gives t^j e^(rt)/j!, and at a time u of any law the mean of that. In discrete time, where
the generator is P − I, it gives C(t, j)(1 + r)^(t−j).
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import sympy as sp
from flint import fmpq_mpoly_ctx

from symbolic_queues.chains.in_time.durations import Duration, Fixed
from symbolic_queues.chains.values import element
from symbolic_queues.measures import parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula
from symbolic_queues.systems.rational_function import RationalFunction

S, _ROOT = sp.Dummy("s", positive=True), sp.Dummy("r")
_HIGHEST_DEGREE = 12


def inverse(system: System[E], transform: E, time: Duration, discrete: bool = False) -> E:
    """The function whose transform is given in the symbol `S`, at a time."""
    if not isinstance(transform, RationalFunction):
        return transform
    s = system.number(S)
    frame, place = s.frame, s.numerator.degrees().index(1)
    top, bottom = transform.within(frame)

    def coefficients(polynomial: Any) -> list[E]:
        parts: dict[int, dict[Any, Any]] = defaultdict(dict)
        for powers, c in polynomial.terms():
            parts[powers[place]][*powers[:place], 0, *powers[place + 1 :]] = c.numerator
        ring = frame.context
        return [
            RationalFunction(frame, ring.from_dict(parts[n]), ring.constant(1)) * 1
            for n in range(max(parts) + 1)
        ]

    # Over the integers, python-flint overflows as it sorts factors with long coefficients.
    rational = fmpq_mpoly_ctx.from_context(frame.context).from_dict(bottom.to_dict())
    factors = [(coefficients(factor), int(power)) for factor, power in rational.factor()[1]]
    for factor, _ in factors:  # first, as SymPy's algebra in several symbols has no budget
        symbolic = any(isinstance(c / factor[-1], RationalFunction) for c in factor)
        if (degree := len(factor) - 1) > (2 if symbolic else _HIGHEST_DEGREE):
            raise no_formula(f"the rates of decay are the roots of a polynomial of degree {degree}")
    top, bottom = coefficients(top), coefficients(bottom)
    terms: list[tuple[E, E]] = []
    for factor, power in factors:
        if len(factor) < 2:
            continue
        root = -factor[0] / factor[1] if len(factor) == 2 else system.number(_ROOT)
        above, below = (series.substituted(system, part, root, system.ratio(1)) for part in (top, bottom))
        residues = series.quotient(system, above, below[power:], power)[::-1]
        if len(factor) == 2:
            terms += zip(residues, _modes(system, root, time, discrete, power), strict=True)
        else:
            terms += _over_roots(system, factor, residues, time, discrete)
    total = system.total(amplitude * mode for amplitude, mode in terms)

    def by_modes() -> sp.Expr:
        return sp.Add(
            *(sp.signsimp(system.expression(x)) * _joined(system.expression(mode)) for x, mode in terms)
        )

    return system.written(total, by_modes) if isinstance(time, Fixed) else total


def _joined(mode: sp.Expr) -> sp.Expr:
    """With one exponential, as in e^(−(a + b)t)."""
    return sp.powsimp(mode, combine="exp").replace(sp.exp, lambda x: sp.exp(sp.factor_terms(x)))


def _modes(system: System[E], root: E, time: Duration, discrete: bool, count: int) -> Iterator[E]:
    if not discrete:
        return iter(time.weights(system, -root, system.ratio(1), count))
    t = time.moment(system, 1)
    if system.is_zero(root + 1):
        return (system.number(sp.KroneckerDelta(system.expression(t), j)) for j in range(count))
    return (system.power(root + 1, t) * x for x in _polynomial_parts(system, root, t, discrete, count))


def _polynomial_parts(system: System[E], root: E, t: E, discrete: bool, count: int) -> Iterator[E]:
    term = system.ratio(1)
    for j in range(count):
        yield term
        term = term * ((t - j) / (root + 1) if discrete else t) / (j + 1)


def _over_roots(
    system: System[E], factor: list[E], residues: list[E], time: Duration, discrete: bool
) -> list[tuple[E, E]]:
    """The sum over the roots of an irreducible polynomial, as amplitudes and modes."""
    root, count = system.number(_ROOT), len(residues)
    modulus = sp.Poly([system.expression(c / factor[-1]) for c in reversed(factor)], _ROOT, field=True)

    def reduced(x: E) -> sp.Poly:
        expr = system.expression(x)
        if not expr.is_rational_function(_ROOT):
            raise no_formula("this law's transform would be needed at the roots of a polynomial")
        top, bottom = (sp.Poly(part, _ROOT, field=True) for part in expr.as_numer_denom())
        return (top * bottom.invert(modulus)).rem(modulus)

    if not isinstance(time, Fixed):  # a rational function has a rational sum
        terms = reduced(system.dot(residues, time.weights(system, -root, system.ratio(1), count)))
        return [
            (system.number((terms * modulus.diff()).rem(modulus).nth(modulus.degree() - 1)), system.ratio(1))
        ]
    t = element(system, time.time)
    amplitude = reduced(system.dot(residues, _polynomial_parts(system, root, t, discrete, count)))
    if modulus.degree() == 2:
        return _pair(
            system, factor, system.number(amplitude.nth(0)), system.number(amplitude.nth(1)), t, discrete
        )
    at = system.expression(t)
    r = fresh_symbol("r", amplitude.as_expr(), at)
    growth = (1 + r) ** at if discrete else sp.exp(r * at)
    total = sp.RootSum(modulus.replace(_ROOT, r), sp.Lambda(r, amplitude.as_expr(r) * growth))
    return [(system.ratio(1), system.leaf(total))]


def _pair(
    system: System[E], factor: list[E], constant: E, slope: E, t: E, discrete: bool
) -> list[tuple[E, E]]:
    """The sum of (constant + slope·r) e^(rt) over the two roots r = centre ± √square."""
    centre = -factor[1] / factor[2] / 2
    square, level = centre**2 - factor[0] / factor[2], constant + slope * centre
    if parameters.sign(system.expression(square)) != -1:
        gap = system.sqrt(square)
        return [
            (level + slope * w, system.power(1 + centre + w, t) if discrete else system.exp((centre + w) * t))
            for w in (gap, -gap)
        ]
    gap = system.sqrt(-square)
    size, angle = system.exp(centre * t), gap
    if discrete:
        length = (1 + centre) ** 2 - square
        size, angle = system.power(length, t / 2), system.call(sp.acos, (1 + centre) / system.sqrt(length))
    return [
        (2 * level, size * system.call(sp.cos, angle * t)),
        (-2 * slope * gap, size * system.call(sp.sin, angle * t)),
    ]
