"""Laws whose transform is a rational function: phase-type, and what such laws share."""

from collections.abc import Iterable, Iterator
from math import factorial, prod
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mat, fmpq_poly

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Law, LawView
from symbolic_queues.laws.plain import Array, Function, Plain, Random, double, pick
from symbolic_queues.measures import Parameter, Viewed, parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.numerics.roots import positive_roots
from symbolic_queues.systems import Balls, E, Exact, System, decisions
from symbolic_queues.systems.exact import no_formula, tidy
from symbolic_queues.systems.polynomial import ListPolynomial

_THETA = sp.Dummy("theta")
_MOST_PHASES = 100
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
    return system.dot(upper, (row[-1] for row in _exponential(system, companion))) / lower[-1]


def _exponential(system: System[E], rows: list[list[E]]) -> list[list[E]]:
    squarings = 10 + max(0, *(system.magnitude(x) for row in rows for x in row))
    steps = (
        len(rows) ** 3 * squarings * (system.bits / 64) ** 1.5 * (1 / 4 if isinstance(system, Balls) else 20)
    )
    limits.check("work", steps, f"The number of steps for {len(rows) - 1:,} phases")
    return system.matrix_exp(rows)


def _residues(system: System[E], top: list[E], bottom: list[E], t: E) -> Iterator[E]:
    """The residues of e^(θt)·top/bottom. Those at a pair of complex poles come as one, with a sine and a cosine."""
    size = sum(getattr(c, "size", 0) for c in bottom)
    limits.check("formula_terms", size, "The number of terms in the transform to invert", weight=500)
    whole = series.as_polynomial(system, bottom, _THETA)
    # Factors over a number field are found only where that is quick. Other constants count as symbols.
    roots = [x.exp.q for x in whole.as_expr().atoms(sp.Pow) if x.base.is_Rational and x.exp.is_Rational]
    surds = (
        roots
        and prod(roots) * len(bottom) <= 40
        and not whole.free_symbols_in_domain
        and not whole.as_expr().has(sp.Function)
    )
    factors = sp.Poly(whole.as_expr(), _THETA, **{"extension" if surds else "composite": True}).factor_list()[
        1
    ]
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

    for factor, order in factors:
        if factor.degree() > 2:
            if not _is_plain(factor := factor.monic().retract()):
                raise no_formula(f"it needs the roots of a polynomial of degree {factor.degree()}")
            x = fresh_symbol("x", system.expression(t))
            term = system.expression(residue(w, order)) * sp.exp(w * system.expression(t))
            yield system.leaf(
                sp.RootSum(
                    factor.as_expr().xreplace({_THETA: x}), sp.Lambda(x, term.xreplace({w: x})), x, auto=False
                )
            )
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
            yield (
                2
                * scale
                * (even * system.call(sp.cos, root * t) - odd * root * system.call(sp.sin, root * t))
            )
        else:
            yield scale * (
                (even + odd * root) * system.exp(root * t) + (even - odd * root) * system.exp(-root * t)
            )


def _is_plain(polynomial: sp.Poly) -> bool:
    return bool(polynomial.domain.is_ZZ or polynomial.domain.is_QQ)


def _has_few_roots(polynomial: sp.Poly) -> bool:
    return _is_plain(polynomial) and bool(polynomial.sqf_part().degree() <= _MOST_ROOTS)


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
        poles = [
            pole for pole, _ in fmpq_poly([fmpq(c.p, c.q) for c in bottom.all_coeffs()[::-1]]).complex_roots()
        ]
        real = [pole.real for pole in poles if pole.imag.is_zero()]
        return not any(pole.real > 0 or all(pole.real > x for x in real) for pole in poles)


class PhaseTypeView(LawView):
    initial: tuple[sp.Expr, ...]
    generator: tuple[tuple[sp.Expr, ...], ...]

    @cached_property
    def _rational(self) -> tuple[sp.Poly, sp.Poly]:
        rates, size = self.generator, len(self.generator)
        exits = [-sp.Add(*row) for row in rates]
        if all(x.is_Rational for row in (*rates, self.initial) for x in row):
            # By the matrix determinant lemma, det(θI − T − ta) = det(θI − T)(1 − φ(θ)), with t = −T1.
            matrix, out, start = (
                fmpq_mat([[fmpq(x.p, x.q) for x in row] for row in rows])
                for rows in (rates, [exits], [self.initial])
            )
            bottom = matrix.charpoly()
            top = bottom - (matrix + out.transpose() * start).charpoly()
            common = top.gcd(bottom)
            upper, lower = (
                [sp.Rational(int(c.p), int(c.q)) for c in (p // common).coeffs()] for p in (top, bottom)
            )
            return sp.Poly(upper[::-1], _THETA), sp.Poly(lower[::-1], _THETA)
        # Take the phases out one by one. The last row is the start, and the last column the end.
        system, spent = Exact(), 0
        given = [*((*row, out) for row, out in zip(rates, exits, strict=True)), (*self.initial, sp.S.Zero)]
        rows = [{j: system.number(x) for j, x in enumerate(row) if x != 0} for row in given]
        for i in range(size):
            stay = system.leaf(_THETA) - rows[i].pop(i, 0)
            for row in (row for row in rows[i + 1 :] if i in row):
                share = row.pop(i) / stay
                for j, x in rows[i].items():
                    row[j] = row.get(j, 0) + share * x
                    terms = getattr(row[j], "size", 1)
                    limits.check("formula_terms", terms, "The number of terms in the transform", weight=40)
                    spent += 1000 * terms
                    limits.check("work", spent, "The number of steps for the transform so far")
        top, bottom = (sp.Poly(part, _THETA) for part in system.expression(rows[-1][size]).as_numer_denom())
        return top, bottom

    @property
    def degree(self) -> int:
        return int(self._rational[1].degree())

    def polynomials(self, system: System[E]) -> tuple[list[E], list[E]]:
        top, bottom = (series.from_polynomial(system, part) for part in self._rational)
        return top, bottom

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        if count == 1:  # the damping may be complex
            upper, lower = (ListPolynomial(system, part)(damping) for part in self.polynomials(system))
            return [upper / lower]
        return series.quotient(system, *self.fraction(system, damping, rate), count)

    @cached_property
    def erlang(self) -> tuple[int, sp.Expr] | None:
        top, bottom = self._rational
        return erlang_form(top, bottom)

    @cached_property
    def decay(self) -> sp.Expr:
        return slowest_decay(self._rational[1])

    def distribution(self, system: System[E], t: E) -> E:
        if system.exact:
            return rational_distribution(system, *self.polynomials(system), t)
        rows = [[t * system.number(x) for x in (*row, -sp.Add(*row))] for row in self.generator]
        ended = (row[-1] for row in _exponential(system, [*rows, [system.ratio(0)] * (len(rows) + 1)]))
        return system.dot(map(system.number, self.initial), ended)

    def plain_transform(self, space: Plain) -> Function:
        mp, x, size = space.mp, space.number, len(self.initial)
        start, exits = [x(p) for p in self.initial], mp.matrix([x(-sum(row)) for row in self.generator])
        rates = mp.matrix([[x(entry) for entry in row] for row in self.generator])
        return space.costing(
            100 + 4 * size**3, lambda s: mp.fdot(start, mp.lu_solve(s * mp.eye(size) - rates, exits))
        )

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        import numpy as np
        from scipy.linalg import expm

        rates, start = np.array(self.generator, dtype=float), np.array(self.initial, dtype=float)
        return [1 - (start @ expm(rates * time)).sum() for time in t]

    def sample(self, rng: Random, count: int) -> Array:
        import numpy as np

        rates = np.array([[double(x) for x in (*row, -sum(row))] for row in self.generator])
        leaving = -rates.diagonal()
        moves = np.cumsum(np.maximum(rates, 0) / leaving[:, None], axis=1)[:, :-1]
        times, running, phases, steps = np.zeros(count), np.arange(count), pick(self.initial, rng, count), 0
        while len(running):
            steps += len(running) + 100
            limits.check("work", 10 * steps, "The number of steps to sample this phase_type law")
            times[running] += rng.exponential(1 / leaving[phases])
            phases = (rng.random(len(running))[:, None] >= moves[phases]).sum(axis=1)
            running, phases = running[phases < len(leaving)], phases[phases < len(leaving)]
        return times


def square(matrix: Any, name: str) -> tuple[tuple[sp.Expr, ...], ...]:
    """A matrix of rates between phases."""
    given = matrix.tolist() if isinstance(matrix, sp.MatrixBase) else matrix
    rows = [parameters.listed(row, f"Each row of {name}") for row in parameters.listed(given, name)]
    if any(len(row) != len(rows) for row in rows) or len(rows) > _MOST_PHASES:
        raise InputError(f"{name} must be a square matrix of at most {_MOST_PHASES} rows.")
    return tuple(tuple(parameters.real(x, f"Each entry of {name}") for x in row) for row in rows)


class PhaseType(Law, name="phase_type"):
    """The time until a Markov chain leaves its phases, φ(θ) = a (θI − T)⁻¹ (−T1).

    `initial` is a, and `generator` is the square matrix T of rates between the phases.

    >>> PhaseType(initial=[1, 0], generator=[[-2, 1], [0, -3]]).mean.exact()
    2/3
    """

    initial: tuple[sp.Expr, ...]
    generator: tuple[tuple[sp.Expr, ...], ...]
    __view__ = Viewed(PhaseTypeView)

    def __init__(self, initial: Iterable[Parameter], generator: Iterable[Iterable[Parameter]]) -> None:
        rates = square(generator, "generator")
        self._define(
            initial=parameters.probabilities(initial, "initial", len(rates), "generator"), generator=rates
        )
        leaving = set()
        for i, row in enumerate(rates):
            if any(parameters.sign(x) == -1 for j, x in enumerate(row) if j != i):
                raise InputError(f"Row {i + 1} of generator has a negative rate off the diagonal.")
            if parameters.sign(sum(row)) == 1:
                raise InputError(
                    f"Row {i + 1} of generator sums to {brief(sum(row))}. It must sum to 0 or less."
                )
            if parameters.sign(tidy(sp.Add(*row))) != 0:
                leaving.add(i)
        while (
            more := {i for i, row in enumerate(rates) if any(parameters.sign(row[j]) != 0 for j in leaving)}
            - leaving
        ):
            leaving |= more
        if stuck := set(range(len(rates))) - leaving:
            raise InputError(
                f"Phase {min(stuck) + 1} of generator never ends. Some row it leads to must sum below 0."
            )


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
