"""Exact arithmetic: rationals, and rational functions of symbols and of constants such as e^a.

SymPy expressions stand only at the edge. Generators are treated as independent, so a formula is
always right, but one that is not formally zero may still vanish.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from math import lcm
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_poly

from symbolic_queues import limits
from symbolic_queues.errors import InputError, NoFormulaError
from symbolic_queues.systems import decisions
from symbolic_queues.systems.collecting import Generator, as_formula
from symbolic_queues.systems.powers import Held, safe_power
from symbolic_queues.systems.rational_function import Budget, FormulaTooLargeError, Frame, RationalFunction
from symbolic_queues.systems.system import Bounds, Computation, System

# Powers of one quantity share a generator while their degrees in it stay below this.
_LARGEST_DEGREE = 50_000


class Exact(System[fmpq]):
    """One exact computation. `most_terms` makes it give up early."""

    exact = True

    def __init__(self, most_terms: int | None = None) -> None:
        self._frame = Frame((), Budget(most_terms))
        self._index: dict[tuple[sp.Expr, sp.Expr], int] = {}
        self._largest: dict[int, sp.Rational] = defaultdict(int)
        self._symbols: dict[str, sp.Symbol] = {}
        self._equations: dict[str, list[Hashable]] = defaultdict(list)
        self._forms: dict[int, tuple[fmpq, Callable[[], sp.Expr]]] = {}

    def check_length(self, count: int) -> None:
        super().check_length(count)
        if self._frame.budget.quick:
            self._frame.budget.allow(5 * count)

    def ratio(self, numerator: int, denominator: int = 1) -> fmpq:
        return fmpq(numerator, denominator)

    def leaf(self, expr: sp.Expr) -> fmpq:
        if expr.has(Held) and (plain := decisions.released(expr)) != expr:
            return self.number(plain)
        if any(self._named(symbol) != symbol for symbol in expr.free_symbols):
            return self.number(decisions.rebuilt(expr, self._named))
        return self._generator(expr, sp.S.One, sp.S.One)

    def _named(self, x: sp.Expr) -> sp.Expr:
        """Symbols of one name are one symbol."""
        if not x.is_Symbol or x.is_Dummy or (first := self._symbols.setdefault(x.name, x)) == x:
            return x
        if any(first.assumptions0.get(fact, truth) != truth for fact, truth in x.assumptions0.items()):
            raise InputError(f"Two symbols are named {x.name}, and their assumptions conflict. Rename one.")
        return first

    def unsolved(self, symbol: sp.Symbol, equation: Hashable) -> fmpq:
        if equation not in (known := self._equations[symbol.name]):
            known.append(equation)
        place = known.index(equation)
        return self.leaf(sp.Symbol(f"{symbol.name}_{place + 1}", **symbol.assumptions0) if place else symbol)

    def written(self, x: fmpq, form: Callable[[], sp.Expr]) -> fmpq:
        if isinstance(x, RationalFunction):
            x = RationalFunction(x.frame, x.numerator, x.denominator)  # a copy, known by its identity
            self._forms[id(x)] = x, form
        return x

    def call(self, function: Any, *arguments: fmpq) -> fmpq:
        return self.number(decisions.build(function, *map(self.expression, arguments)))

    def exp(self, x: fmpq) -> fmpq:
        return self._raise(sp.E, self.expression(x))

    def power(self, base: fmpq, exponent: fmpq) -> fmpq:
        if self.is_zero(base) or self.is_zero(base - 1):
            return base
        constant, rest = sp.expand_mul(self.expression(exponent)).as_coeff_Add()
        whole = int(constant.p // constant.q)
        if isinstance(base, fmpq):
            size = abs(whole) * base.height_bits() * 3 // 10
            limits.check("exact_digits", size, "The number of digits in the exact value")
        if constant == whole and not rest:
            return base**whole
        return base**whole * self._raise(decisions.guarded(self.expression(base)), constant - whole + rest)

    def _raise(self, base: sp.Expr, exponent: sp.Expr) -> fmpq:
        result = fmpq(1)
        for term in sp.Add.make_args(sp.expand_mul(exponent)):
            multiple, unit = term.as_coeff_Mul()
            if multiple:
                result = result * self._generator(base, unit, multiple)
        return result

    def _generator(self, base: sp.Expr, unit: sp.Expr, multiple: sp.Rational) -> fmpq:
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

    def sign(self, x: fmpq) -> int | None:
        if isinstance(x, RationalFunction):
            return decisions.sign(self.expression(x))
        return 1 if x > 0 else -1 if x < 0 else 0

    def estimate(self, value: fmpq, error: fmpq, reason: str, proved: Bounds[fmpq] | None = None) -> fmpq:
        raise no_formula(reason)

    def polynomials(self, rows: Iterable[Sequence[fmpq]]) -> list[Any]:
        rows = list(rows)
        if any(isinstance(x, RationalFunction) for row in rows for x in row):
            return super().polynomials(rows)
        return [fmpq_poly(list(row)) for row in rows]

    def denominator(self, x: fmpq) -> fmpq:
        if isinstance(x, RationalFunction):
            return RationalFunction(x.frame, x.denominator, x.denominator**0) * 1
        return fmpq(x.denominator)

    def expression(self, x: fmpq) -> sp.Expr:
        """The element as a SymPy expression, cancelled and collected."""
        if isinstance(x, sp.Basic):
            return x
        if not isinstance(x, RationalFunction):
            return sp.Rational.from_coprime_ints(int(x.numerator), int(x.denominator))
        if id(x) in self._forms:
            form = self._forms[id(x)][1]()
            free = form.free_symbols
            return decisions.rebuilt(form, lambda y: self._named(y) if y in free else y)
        generators = [
            Generator(base, unit, root)
            for (base, unit), root in zip(self._index, self._frame.roots, strict=True)
        ]
        expr = as_formula(*x.within(self._frame), generators)
        if any(isinstance(base, sp.Piecewise) for base, _ in self._index) and expr.has(sp.Piecewise):
            # SymPy would also lift the cases of a sum's own variable out of the sum.
            masks = {x: sp.Dummy() for x in expr.atoms(sp.Sum, sp.Product, sp.Integral)}
            folded = sp.piecewise_fold(expr.xreplace(masks)).xreplace({y: x for x, y in masks.items()})
            if isinstance(folded, sp.Piecewise):
                return sp.Piecewise(*((tidy(piece.expr), piece.cond) for piece in folded.args))
        return expr


def tidy(expr: sp.Expr) -> sp.Expr:
    """The same expression, cancelled and collected."""
    system = Exact()
    return system.expression(system.number(expr))


def no_formula(reason: str) -> NoFormulaError:
    return NoFormulaError(f"The package has no exact formula for this: {reason}. Ask for a value instead.")


def try_exactly(compute: Computation, most_terms: int) -> list[sp.Expr] | None:
    """The exact values, if they exist and stay small."""
    system = Exact(most_terms)
    try:
        return [system.expression(x) for x in compute(system)]
    except (InputError, FormulaTooLargeError, ZeroDivisionError):
        return None


def try_tidy(expr: sp.Expr, most_terms: int) -> sp.Expr | None:
    """As `tidy`, if the result stays small."""
    found = try_exactly(lambda system: [system.number(expr)], most_terms)
    return found[0] if found else None
