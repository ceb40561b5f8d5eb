"""The protocol that every recurrence is written over.

An *element* supports + − * / and integer powers, with other elements and with Python integers.
Everything else goes through its `System`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, Self, TypeAlias

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.systems.polynomial import ListPolynomial
from symbolic_queues.systems.powers import Held, Root

Element: TypeAlias = Any
Bounds: TypeAlias = Callable[[], tuple[Element, Element]]


class FreeSymbolError(InputError):
    """A number was asked of something that holds symbols."""

    def __init__(self, *names: str) -> None:
        super().__init__(*names)

    def __str__(self) -> str:
        return (
            f"A number was asked for, but the answer depends on {', '.join(self.args)}. "
            "Give each symbol a value (subs in Python), or ask for the formula (--exact, or exact())."
        )


class System(ABC):
    """A way to compute with real numbers: exactly, in floating point, or in balls."""

    exact = False
    bits = 0
    """The working precision of an inexact system."""
    slowness = 1
    """How long one operation takes, next to one on balls."""
    effort = 1
    """How hard a method that can only estimate should try: 0, 1 or 2."""

    @abstractmethod
    def ratio(self, numerator: int, denominator: int = 1) -> Element:
        """A rational number."""

    @abstractmethod
    def leaf(self, expr: sp.Expr) -> Element:
        """A symbol, a constant or a function: anything but a sum, a product or a power."""

    @abstractmethod
    def call(self, function: Any, *arguments: Element) -> Element:
        """A SymPy function, such as `sympy.erfc`, applied to elements."""

    @abstractmethod
    def power(self, base: Element, exponent: Element) -> Element:
        """A real power of a positive base."""

    @abstractmethod
    def sign(self, x: Element) -> int | None:
        """−1, 0 or 1, and None when that is not known."""

    @abstractmethod
    def expression(self, x: Element) -> sp.Expr:
        """The element, or the middle of a ball, as a SymPy expression."""

    def number(self, expr: sp.Expr | Fraction | int) -> Element:
        """The element that a SymPy expression or a Python rational stands for."""
        if isinstance(expr, int | Fraction):
            return self.ratio(expr.numerator, expr.denominator)
        if expr.is_Rational:
            return self.ratio(int(expr.p), int(expr.q))
        if isinstance(expr, Held):
            return self.number(expr.args[0])
        if expr.is_Add:
            return self.total(map(self.number, expr.args))
        if expr.is_Mul:
            result = self.ratio(1)
            for factor in expr.args:
                result = result * self.number(factor)
            return result
        if expr.is_Pow and expr.exp.is_Integer:
            return self.number(expr.base) ** int(expr.exp)
        if expr.is_Pow or isinstance(expr, Root):
            return self.power(*map(self.number, expr.args))
        if expr is sp.E or isinstance(expr, sp.exp):
            return self.exp(self.number(expr.as_base_exp()[1]))
        return self.leaf(expr)

    def exp(self, x: Element) -> Element:
        return self.call(sp.exp, x)

    def sqrt(self, x: Element) -> Element:
        return self.power(x, self.ratio(1, 2))

    def is_zero(self, x: Element) -> bool:
        """Whether x is zero beyond doubt."""
        return bool(x == 0)

    def positive_part(self, x: Element) -> Element:
        return self.call(sp.Max, x, self.ratio(0))

    def total(self, terms: Iterable[Element]) -> Element:
        return sum(terms, self.ratio(0))

    def dot(self, left: Iterable[Element], right: Iterable[Element]) -> Element:
        """The sum of products, as far as the shorter operand goes."""
        return self.total(a * b for a, b in zip(left, right, strict=False))

    def check_length(self, count: int) -> None:
        """Refuse a sequence that is too long. Exact terms grow as they go, so they cost more."""
        cost = count * count * (1 + count / 300) if self.exact else count * (20 + self.bits / 50)
        limits.check("work", cost, f"The number of steps for a sequence of {count:,} terms")

    def polynomials(self, rows: Iterable[Sequence[Element]]) -> list[Any]:
        """Polynomials of one type, with the interface of `ListPolynomial`."""
        return [ListPolynomial(self, row) for row in rows]

    # The rest has a meaning in inexact systems only.

    def magnitude(self, x: Element) -> float:
        """An upper bound on log₂|x|."""
        raise NotImplementedError

    def midpoint(self, x: Element) -> Element:
        """x without its error bound."""
        return x

    def unknown(self) -> Element:
        """A number of which nothing is known at this precision."""
        raise NotImplementedError

    def between(self, low: Element, high: Element) -> Element:
        """An unknown number that is proved to lie in [low, high]."""
        raise NotImplementedError

    def estimate(self, value: Element, error: Element, reason: str, proved: Bounds | None = None) -> Element:
        """A number whose error is estimated. `proved` gives wider bounds that are certain."""
        raise NotImplementedError

    def rounded(self, x: Element) -> Element:
        """An element of a finer system, at this one's precision."""
        return x

    def root_of_unity(self, k: int, n: int) -> Element:
        """exp(2πik/n)."""
        raise NotImplementedError

    def matrix_exp(self, rows: Sequence[Sequence[Element]]) -> list[list[Element]]:
        raise NotImplementedError

    @contextmanager
    def finer(self, extra_bits: float) -> Iterator[Self]:
        """The same system with more precision, for a step that is known to cancel."""
        yield self
