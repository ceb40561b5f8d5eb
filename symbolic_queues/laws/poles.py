"""What follows from the poles of a rational transform: the distribution function, and how fast its tail falls."""

from collections.abc import Iterator
from math import factorial, prod

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.measures import parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.numerics.roots import has_rational_coefficients, positive_roots
from symbolic_queues.systems import Balls, E, Exact, System, decisions
from symbolic_queues.systems.exact import no_formula, tidy
from symbolic_queues.systems.numeric import complex_roots

_THETA = sp.Dummy("theta")
_MOST_ROOTS = 24


def rational_distribution(system: System[E], top: list[E], bottom: list[E], t: E) -> E:
    """The mass on [0, t] of a measure with the transform top/bottom, by residues or by its companion matrix."""
    size, zero = len(bottom), system.ratio(0)
    if system.exact:
        return system.total(_residues(system, top, [zero, *bottom], t))
    # In units of the poles' size the matrix is balanced, without which its exponential loses every digit.
    sizes = [system.magnitude(c / bottom[-1]) / (size - 1 - j) for j, c in enumerate(bottom[:-1])]
    unit = system.ratio(2) ** round(min(max([*sizes, -1e6]), 1e6))
    upper, lower = ([c * unit**j for j, c in enumerate(part)] for part in (top, bottom))
    companion = [[t * unit if j == i + 1 else zero for j in range(size)] for i in range(size - 1)]
    companion.append([zero, *(-t * unit * c / lower[-1] for c in lower[:-1])])
    return system.dot(upper, (row[-1] for row in matrix_exponential(system, companion))) / lower[-1]


def matrix_exponential(system: System[E], rows: list[list[E]]) -> list[list[E]]:
    """`system.matrix_exp`, within the limit on work."""
    squarings = 10 + max(0, *(system.magnitude(x) for row in rows for x in row))
    steps = (
        len(rows) ** 3 * squarings * (system.bits / 64) ** 1.5 * (1 / 4 if isinstance(system, Balls) else 20)
    )
    limits.check("work", steps, f"The number of steps for {len(rows) - 1:,} phases")
    return system.matrix_exp(rows)


def _factors(polynomial: sp.Poly) -> list[tuple[sp.Poly, int]]:
    """Over a number field only where that is quick. Other constants count as symbols."""
    expr = polynomial.as_expr()
    roots = [x.exp.q for x in expr.atoms(sp.Pow) if x.base.is_Rational and x.exp.is_Rational]
    algebraic = roots and not polynomial.free_symbols_in_domain and not expr.has(sp.Function)
    domain = "extension" if algebraic and prod(roots) * (polynomial.degree() + 1) <= 40 else "composite"
    return list(sp.Poly(expr, _THETA, **{domain: True}).factor_list()[1])


def _residues(system: System[E], top: list[E], bottom: list[E], t: E) -> Iterator[E]:
    """The residues of e^(θt)·top/bottom. Those at a pair of complex poles come as one, with a sine and a cosine."""
    size = sum(getattr(c, "size", 0) for c in bottom)
    limits.check("formula_terms", size, "The number of terms in the transform to invert", weight=500)
    w = sp.Dummy("w")

    def residue(pole: sp.Expr, order: int) -> E:
        """The residue over e^(pole·t)."""
        upper, lower = (
            series.substituted(system, p, system.number(pole), system.ratio(1)) for p in (top, bottom)
        )
        terms = series.quotient(system, upper, lower[order:], order)
        return system.total(c * t**k / factorial(k) for k, c in enumerate(reversed(terms)))

    def divided(upper: sp.Expr, lower: sp.Expr) -> E:
        if not lower.free_symbols and not parameters.sign(lower):
            raise no_formula("two poles of the transform cannot be told apart")
        return system.number(upper) / system.number(lower)

    for factor, order in _factors(series.as_polynomial(system, bottom, _THETA)):
        if factor.degree() > 2:
            if not has_rational_coefficients(factor := factor.monic().retract()):
                raise no_formula(f"it needs the roots of a polynomial of degree {factor.degree()}")
            x = fresh_symbol("x", system.expression(t))
            term = system.expression(residue(w, order)) * sp.exp(w * system.expression(t))
            summand = sp.Lambda(x, term.xreplace({w: x}))
            yield system.leaf(sp.RootSum(factor.as_expr().xreplace({_THETA: x}), summand, x, auto=False))
            continue
        centre = tidy(-factor.nth(factor.degree() - 1) / factor.LC() / factor.degree())
        scale = system.exp(system.number(centre) * t)
        square = tidy(centre**2 - factor.TC() / factor.LC()) if factor.degree() == 2 else sp.S.Zero
        if parameters.sign(square) == 0:
            upper, lower = system.expression(residue(centre, order * factor.degree())).as_numer_denom()
            yield divided(upper, lower) * scale
            continue
        # At the poles centre ± w, with w² = square, the residue is (a + bw)/(c + dw) = even + odd·w.
        parts = system.expression(residue(centre + w, order)).as_numer_denom()
        (a, b), (c, d) = (
            [sp.Add(*(x * square ** (k // 2) for (k,), x in p.terms() if k % 2 == odd)) for odd in (0, 1)]
            for p in (sp.Poly(part, w) for part in parts)
        )
        norm = c * c - d * d * square
        even, odd = divided(a * c - b * d * square, norm), divided(b * c - a * d, norm)
        waves = parameters.sign(square) == -1
        root = system.number(decisions.build(sp.Pow, -square if waves else square, sp.S.Half))
        if waves:
            cosine, sine = system.call(sp.cos, root * t), system.call(sp.sin, root * t)
            yield 2 * scale * (even * cosine - odd * root * sine)
        else:
            rising, falling = system.exp(root * t), system.exp(-root * t)
            yield scale * ((even + odd * root) * rising + (even - odd * root) * falling)


def _has_few_roots(polynomial: sp.Poly) -> bool:
    return has_rational_coefficients(polynomial) and bool(polynomial.sqf_part().degree() <= _MOST_ROOTS)


def slowest_decay(denominator: sp.Poly) -> sp.Expr:
    """The distance from 0 to the first pole on the negative axis, or a lower bound on it."""
    if _has_few_roots(denominator):
        return next(iter(positive_roots(denominator.compose(sp.Poly(-denominator.gen)))), sp.S.Zero)
    if denominator.free_symbols_in_domain or denominator.degree() < 1:
        return sp.S.Zero
    with Balls(512 + 8 * denominator.degree()).active() as system:
        terms = series.from_polynomial(system, denominator)
        low, step = system.ratio(0), system.midpoint(denominator.degree() * terms[0] / terms[1])
        for _ in range(200 if step > 0 else 0):
            # No root is to the right of a point about which all coefficients have one sign.
            step /= 2
            point = system.midpoint(low + step)
            if all(c / terms[-1] > 0 for c in series.substituted(system, terms, -point, system.ratio(1))):
                low = point
        return system.expression(low)


def has_lawful_poles(top: sp.Poly, bottom: sp.Poly) -> bool:
    """False if the transform is proved unbounded, or its rightmost pole is not real and negative (Widder, II.5b)."""
    if top.degree() > bottom.degree() or not _has_few_roots(bottom):
        return bool(top.degree() <= bottom.degree())
    with Balls(128).active():
        poles = [pole for pole, _ in complex_roots(bottom)]
        real = [pole.real for pole in poles if pole.imag.is_zero()]
        return not any(pole.real > 0 or all(pole.real > x for x in real) for pole in poles)


def erlang_form(top: sp.Poly, bottom: sp.Poly) -> tuple[int, sp.Expr] | None:
    """The phases and rate, if top/bottom is (rate/(rate + θ))^phases."""
    phases = int(bottom.degree())
    if top.degree() > 0 or phases < 1:
        return None
    system = Exact()
    terms = series.from_polynomial(system, bottom)
    rate = terms[-2] / terms[-1] / phases
    for k in range(phases):
        if system.expression(terms[k] * (phases - k) - terms[k + 1] * (k + 1) * rate) != 0:
            return None
    return phases, system.expression(rate)
