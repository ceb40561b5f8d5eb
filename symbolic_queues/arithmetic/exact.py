"""Exact arithmetic: rationals, and rational functions of symbols and of constants such as e^a.

SymPy expressions stand only at the edge. Generators are treated as independent, so a formula is
always right, but one that is not formally zero may still vanish.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import gcd, lcm
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_poly

from symbolic_queues import limits
from symbolic_queues.arithmetic.powers import safe_power
from symbolic_queues.arithmetic.rational_function import Budget, Frame, RationalFunction
from symbolic_queues.arithmetic.system import Bounds, Element, System
from symbolic_queues.errors import NoMethodError

# Powers of one quantity share a generator while their degrees in it stay below this.
_LARGEST_DEGREE = 50_000
# Polynomials of up to this many terms are worth the time that full factoring takes.
_SMALL = 40


class NoFormulaError(NoMethodError):
    """The quantity has a value, but no exact formula."""


class Exact(System):
    """One exact computation. `most_terms` makes it give up early."""

    exact = True

    def __init__(self, most_terms: int | None = None) -> None:
        self._frame = Frame((), Budget(most_terms))
        self._index: dict[tuple[sp.Expr, sp.Expr], int] = {}
        self._largest: dict[int, sp.Rational] = defaultdict(int)
        self._symbols: dict[str, sp.Symbol] = {}

    def check_length(self, count: int) -> None:
        super().check_length(count)
        if self._frame.budget.quick:
            self._frame.budget.allow(5 * count)

    def ratio(self, numerator: int, denominator: int = 1) -> Element:
        return fmpq(numerator, denominator)

    def leaf(self, expr: sp.Expr) -> Element:
        if expr.is_Symbol and not expr.is_Dummy:
            expr = self._symbols.setdefault(expr.name, expr)
        return self._generator(expr, sp.S.One, sp.S.One)

    def call(self, function: Any, *arguments: Element) -> Element:
        return self.number(function(*map(self.expression, arguments)))

    def exp(self, x: Element) -> Element:
        return self._raise(sp.E, self.expression(x))

    def power(self, base: Element, exponent: Element) -> Element:
        if self.is_zero(base) or self.is_zero(base - 1):
            return base
        constant, rest = sp.expand_mul(self.expression(exponent)).as_coeff_Add()
        whole = int(constant.p // constant.q)
        if isinstance(base, fmpq):
            size = abs(whole) * base.height_bits() * 0.3
            limits.check("exact_digits", size, "The number of digits in the exact value")
        return base**whole * self._raise(self.expression(base), constant - whole + rest)

    def _raise(self, base: sp.Expr, exponent: sp.Expr) -> Element:
        result = fmpq(1)
        for term in sp.Add.make_args(sp.expand_mul(exponent)):
            multiple, unit = term.as_coeff_Mul()
            if multiple:
                result = result * self._generator(base, unit, multiple)
        return result

    def _generator(self, base: sp.Expr, unit: sp.Expr, multiple: sp.Rational) -> Element:
        """base^(unit·multiple), as a whole power of a root of base^unit."""
        if unit == 1 and base.is_Rational and (root := safe_power(base, multiple)).is_Rational:
            return self.number(root)
        roots = list(self._frame.roots)
        index = self._index.get((base, unit), len(roots))
        root = lcm(roots[index] if index < len(roots) else 1, int(multiple.q))
        largest = max(self._largest[index], abs(multiple))
        if largest * root > _LARGEST_DEGREE and abs(multiple) != 1:
            return self._generator(base, unit * abs(multiple), sp.sign(multiple))
        self._index[base, unit], self._largest[index] = index, largest
        roots[index : index + 1] = [root]
        if tuple(roots) != self._frame.roots:
            self._frame = Frame(tuple(roots), self._frame.budget)
        return self._frame.generator(index) ** int(multiple * root)

    def sign(self, x: Element) -> int | None:
        if isinstance(x, RationalFunction):
            expr = self.expression(x)
            return 1 if expr.is_positive else -1 if expr.is_negative else 0 if expr == 0 else None
        return 1 if x > 0 else -1 if x < 0 else 0

    def estimate(self, value: Element, error: Element, reason: str, proved: Bounds | None = None) -> Element:
        raise no_formula(reason)

    def polynomials(self, rows: Iterable[Sequence[Element]]) -> list[Any]:
        rows = list(rows)
        if any(isinstance(x, RationalFunction) for row in rows for x in row):
            return super().polynomials(rows)
        return [fmpq_poly(list(row)) for row in rows]

    def denominator(self, x: Element) -> Element:
        if isinstance(x, RationalFunction):
            return RationalFunction(x.frame, x.denominator, x.denominator**0) * 1
        return fmpq(x.denominator)

    def expression(self, x: Element) -> sp.Expr:
        """The element as a SymPy expression, cancelled and collected."""
        if isinstance(x, sp.Basic):
            return x
        if not isinstance(x, RationalFunction):
            return sp.Rational.from_coprime_ints(int(x.numerator), int(x.denominator))
        top, bottom = x.within(self._frame)
        digits = 0.3 * sum(c.bit_length() for part in (top, bottom) for c in part.coeffs())
        limits.check("exact_digits", digits, "The number of digits in the formula")
        expr = _product(self._factors(bottom, -1) + self._factors(top, 1))
        if any(isinstance(base, sp.Piecewise) for base, _ in self._index) and expr.has(sp.Piecewise):
            pieces = sp.piecewise_fold(expr).args
            return sp.Piecewise(*((tidy(piece.expr), piece.cond) for piece in pieces))
        return expr

    def _factors(self, polynomial: Any, sign: int) -> list[sp.Expr]:
        """The common monomial comes out. The rest is factored only where that is no longer."""
        monomial = polynomial.term_content()
        rest = polynomial / monomial
        parts = [(rest, 1)]
        if len(rest) > 2:
            small = len(rest) <= _SMALL and rest.total_degree() <= _SMALL
            for factor in (rest.factor, rest.factor_squarefree)[not small :]:
                unit, split = factor()
                if sum(len(part) for part, _ in split) < len(rest) + any(count > 1 for _, count in split):
                    monomial, parts = monomial * unit, split
                    break
        factors = list(sp.Mul.make_args(self._collected(monomial, 1)))
        for part, count in parts:
            scale = self._scale(part)
            factors += [sp.Integer(scale) ** int(count), self._collected(part, scale) ** int(count)]
        return [factor**sign for factor in factors]

    def _scale(self, polynomial: Any) -> int:
        """With exponentials, a²/2 reads better than clearing all the factorials, so the plain terms set the scale."""
        symbols = [i for i, (base, unit) in enumerate(self._index) if base.is_Symbol and unit == 1]
        growing = any(
            base is sp.E and degree
            for (base, _), degree in zip(self._index, polynomial.degrees(), strict=True)
        )
        plain = (int(c) for degrees, c in polynomial.terms() if not any(degrees[i] for i in symbols))
        return (gcd(*plain) or 1) if growing else 1

    def _collected(self, polynomial: Any, scale: int) -> sp.Expr:
        """A sum over the powers of the constants, each with its polynomial in the symbols."""
        generators = list(zip(self._index, self._frame.roots, strict=True))
        groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
        for degrees, coefficient in polynomial.terms():
            plain = [sp.Rational(int(coefficient), scale)]
            other: list[sp.Expr] = []
            for ((base, unit), root), degree in zip(generators, degrees, strict=True):
                if degree:
                    factor = safe_power(base, unit * sp.Rational(int(degree), root))
                    (plain if unit == 1 and (base.is_Symbol or base.is_Rational) else other).append(factor)
            groups[sp.Mul(*other)].append(sp.Mul(*plain))
        sums = ((sp.Add(*terms), constant) for constant, terms in groups.items())
        short = len(polynomial) <= _SMALL
        return sp.Add(
            *(
                (sp.factor_terms(part) if short and constant != 1 else part) * constant
                for part, constant in sums
            )
        )


def _product(factors: list[sp.Expr]) -> sp.Expr:
    """A leading minus sign goes into a sum, where there is one."""
    if sum(bool(factor.is_Rational and factor < 0) for factor in factors) % 2:
        for i, (base, power) in enumerate(factor.as_base_exp() for factor in factors):
            if base.is_Add and power.is_odd:
                return sp.Mul(-1, (-base) ** power, *factors[:i], *factors[i + 1 :])
    return sp.Mul(*factors)


def tidy(expr: sp.Expr) -> sp.Expr:
    """The same expression, cancelled and collected."""
    system = Exact()
    return system.expression(system.number(expr))


def no_formula(reason: str) -> NoFormulaError:
    return NoFormulaError(f"There is no exact formula: {reason}. Ask for a value instead.")
