"""A fraction of polynomials as a mathematician would write it."""

from collections import defaultdict
from functools import cmp_to_key
from math import gcd
from typing import NamedTuple

import sympy as sp
from flint import fmpz_mpoly

from symbolic_queues import limits
from symbolic_queues.systems.powers import safe_power

# Polynomials of up to this many terms are worth the time that full factoring takes.
_SMALL = 40
_CANONICAL = cmp_to_key(sp.Basic.compare)


class Generator(NamedTuple):
    """base^(unit/root)."""

    base: sp.Expr
    unit: sp.Expr
    root: int

    @property
    def is_variable(self) -> bool:
        return bool(self.base.is_Symbol and self.unit == 1)

    def raised(self, degree: int) -> sp.Expr:
        if self.is_variable and self.root == 1:
            return self.base if degree == 1 else sp.Pow(self.base, degree, evaluate=False)
        return safe_power(self.base, self.unit * sp.Rational(degree, self.root))


def as_formula(top: fmpz_mpoly, bottom: fmpz_mpoly, generators: list[Generator]) -> sp.Expr:
    digits = 0.3 * sum(c.bit_length() for part in (top, bottom) for c in part.coeffs())
    limits.check("exact_digits", digits, "The number of digits in the formula")
    (upper, above), (lower, below) = _split(top), _split(bottom)
    parts = [(part, -count) for part, count in below] + above
    if upper.leading_coefficient() * lower.leading_coefficient() < 0:
        # A leading minus sign goes into a sum, where there is one.
        for i, (part, count) in enumerate(parts):
            if count % 2:
                parts[i], upper = (-part, count), -upper
                break
    factors = [
        _collected(upper, 1, generators),
        *(1 / f for f in sp.Mul.make_args(_collected(lower, 1, generators))),
    ]
    for part, count in parts:
        scale = _scale(part, generators)
        total = _collected(part, scale, generators)
        # SymPy would ask each term of a long sum for its sign, only to find nothing to simplify.
        plain = count == -1 and total.is_Add and len(total.args) > _SMALL
        factors += [sp.Integer(scale) ** count, sp.Pow(total, count, evaluate=not plain)]
    return sp.Mul(*factors)


def _split(polynomial: fmpz_mpoly) -> tuple[fmpz_mpoly, list[tuple[fmpz_mpoly, int]]]:
    """The common monomial, and the rest, which is factored only where that is no longer."""
    monomial = polynomial.term_content()
    rest = polynomial / monomial
    if len(rest) == 1:
        return polynomial, []
    small = len(rest) <= _SMALL and rest.total_degree() <= _SMALL
    for factor in (rest.factor, rest.factor_squarefree)[not small :]:
        try:
            unit, parts = factor()
        except OverflowError:  # python-flint sorts the factors by coefficients that must fit a machine word
            continue
        if sum(len(part) for part, _ in parts) < len(rest) + any(count > 1 for _, count in parts):
            return monomial * unit, [(part, int(count)) for part, count in parts]
    return monomial, [(rest, 1)]


def _scale(polynomial: fmpz_mpoly, generators: list[Generator]) -> int:
    """Beside exponentials a²/2 reads better than cleared factorials, so the terms without symbols set the scale."""
    if not any(g.base is sp.E and degree for g, degree in zip(generators, polynomial.degrees(), strict=True)):
        return 1
    variables = [i for i, generator in enumerate(generators) if generator.is_variable]
    return gcd(*(int(c) for degrees, c in polynomial.terms() if not any(degrees[i] for i in variables))) or 1


def _collected(polynomial: fmpz_mpoly, scale: int, generators: list[Generator]) -> sp.Expr:
    """A sum over the powers of the constants, each with its polynomial in the symbols."""
    inner = [g.is_variable or (g.unit == 1 and g.base.is_Rational) for g in generators]
    # Terms in symbols alone cannot merge, so SymPy need not look for that, which is most of its time.
    distinct = all(g.is_variable for g, inside in zip(generators, inner, strict=True) if inside)
    groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for degrees, coefficient in polynomial.terms():
        own = [sp.Integer(int(coefficient)) if scale == 1 else sp.Rational(int(coefficient), scale)]
        shared = []
        for generator, inside, degree in zip(generators, inner, degrees, strict=True):
            if degree and inside:
                own.append(generator.raised(int(degree)))
            elif degree:
                shared.append(generator.raised(int(degree)))
        groups[sp.Mul(*shared) if shared else sp.S.One].append(_joined(sp.Mul, own, distinct))
    short, sums = len(polynomial) <= _SMALL, []
    for constant, terms in groups.items():
        total = _joined(sp.Add, terms, distinct)
        sums.append(total if constant == 1 else (sp.factor_terms(total) if short else total) * constant)
    if short and any(g.base.is_Symbol and g.unit.free_symbols for g in generators):
        sums = [sp.powsimp(term, combine="exp") for term in sums]  # ρ·ρ^N
    return sums[0] if len(sums) == 1 else sp.Add(*sums)


def _joined(operation: type[sp.Expr], parts: list[sp.Expr], distinct: bool) -> sp.Expr:
    if not distinct:
        return operation(*parts)
    numbers = [part for part in parts if part.is_Number and part is not operation.identity]
    others = [part for part in parts if not part.is_Number]
    return operation._from_args(numbers + sorted(others, key=_CANONICAL), is_commutative=True)
