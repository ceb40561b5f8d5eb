"""What every recurrence is written over: a `System`, and its elements of the type `E`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, Generic, Protocol, Self, TypeAlias, TypeVar, cast

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.systems.polynomial import ListPolynomial
from symbolic_queues.systems.powers import Computed, Held, Root


class Element(Protocol):
    """A number of some system. It mixes with its own kind and with integers; all else goes through the system."""

    def __add__(self, other: Self | int, /) -> Self: ...
    def __radd__(self, other: int, /) -> Self: ...
    def __sub__(self, other: Self | int, /) -> Self: ...
    def __rsub__(self, other: int, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __rmul__(self, other: int, /) -> Self: ...
    def __truediv__(self, other: Self | int, /) -> Self: ...
    def __rtruediv__(self, other: int, /) -> Self: ...
    def __pow__(self, exponent: int, /) -> Self: ...
    def __neg__(self) -> Self: ...

    # In inexact systems only, where a transform may also be taken at a complex point.
    def __float__(self) -> float: ...
    @property
    def real(self) -> Self: ...
    @property
    def imag(self) -> Self: ...


E = TypeVar("E", bound=Element)


class Polynomial(Protocol[E]):
    """What the solvers use of FLINT's polynomials."""

    def coeffs(self) -> list[E]: ...
    def truncate(self, count: int, /) -> Self: ...
    def left_shift(self, places: int, /) -> Self: ...
    def __getitem__(self, power: int, /) -> E: ...
    def __call__(self, point: E, /) -> E: ...
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self | E, /) -> Self: ...


class Quantity(Protocol):
    """A number that can be computed in any system."""

    def __call__(self, system: "System[E]", /) -> E: ...


class Computation(Protocol):
    """Several that are computed together."""

    def __call__(self, system: "System[E]", /) -> Sequence[E]: ...


Bounds: TypeAlias = Callable[[], tuple[E, E]]


class System(ABC, Generic[E]):
    """A way to compute with real numbers: exactly, in floating point, or in balls."""

    exact = False
    bits = 0
    """The working precision of an inexact system."""
    slowness = 1
    """How long one operation takes, next to one on balls."""
    effort = 1
    """How hard a method that can only estimate should try: 0, 1 or 2."""

    @abstractmethod
    def ratio(self, numerator: int, denominator: int = 1) -> E:
        """A rational number."""

    @abstractmethod
    def leaf(self, expr: sp.Expr) -> E:
        """A symbol, a constant or a function: anything but a sum, a product or a power."""

    @abstractmethod
    def call(self, function: Any, *arguments: E) -> E:
        """A SymPy function, such as `sympy.erfc`, applied to elements."""

    @abstractmethod
    def power(self, base: E, exponent: E) -> E:
        """A real power of a positive base."""

    @abstractmethod
    def sign(self, x: E) -> int | None:
        """−1, 0 or 1, and None when that is not known."""

    @abstractmethod
    def expression(self, x: E) -> sp.Expr:
        """The element, or the middle of a ball, as a SymPy expression."""

    def number(self, expr: sp.Expr | Fraction | int) -> E:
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
        return expr.value(self) if isinstance(expr, Computed) else self.leaf(expr)

    def written(self, x: E, form: Callable[[], sp.Expr]) -> E:
        """x, whose formula is `form()` for as long as nothing more is done to it."""
        return x

    def formula(self, expr: sp.Expr) -> E:
        """As `number`, but the formula stays as it is written."""
        return self.written(self.number(expr), lambda: expr)

    def exp(self, x: E) -> E:
        return self.call(sp.exp, x)

    def sqrt(self, x: E) -> E:
        return self.power(x, self.ratio(1, 2))

    def is_zero(self, x: E) -> bool:
        """Whether x is zero beyond doubt."""
        return bool(cast(Any, x) == 0)

    def positive_part(self, x: E) -> E:
        return self.call(sp.Max, x, self.ratio(0))

    def total(self, terms: Iterable[E]) -> E:
        return sum(terms, self.ratio(0))

    def dot(self, left: Iterable[E], right: Iterable[E | int]) -> E:
        """The sum of products, as far as the shorter operand goes."""
        return self.total(a * b for a, b in zip(left, right, strict=False))

    def check_length(self, count: int) -> None:
        """Refuse a sequence that is too long. Exact terms grow as they go, so they cost more."""
        cost = count * count * (1 + count / 300) if self.exact else count * (20 + self.bits / 50)
        limits.check("work", cost, f"The number of steps for a sequence of {count:,} terms")

    def polynomials(self, rows: Iterable[Sequence[E]]) -> list[Polynomial[E]]:
        """Polynomials of one type."""
        return [ListPolynomial(self, row) for row in rows]

    def unsolved(self, symbol: sp.Symbol, equation: Hashable) -> E:
        """A symbol for a root that has no closed form. The root of another equation gets another name."""
        raise NotImplementedError

    def denominator(self, x: E) -> E:
        """What makes an exact element whole."""
        raise NotImplementedError

    # The rest has a meaning in inexact systems only.

    def magnitude(self, x: E) -> float:
        """An upper bound on log₂|x|."""
        raise NotImplementedError

    def absolute(self, x: E) -> E:
        return cast(E, abs(cast(Any, x)))

    def midpoint(self, x: E) -> E:
        """x without its error bound."""
        return x

    def unknown(self) -> E:
        """A number of which nothing is known at this precision."""
        raise NotImplementedError

    def between(self, low: E | int, high: E | int) -> E:
        """An unknown number that is proved to lie in [low, high]."""
        raise NotImplementedError

    def estimate(self, value: E, error: E, reason: str, proved: Bounds[E] | None = None) -> E:
        """A number whose error is estimated. `proved` gives wider bounds that are certain."""
        raise NotImplementedError

    def rounded(self, x: E) -> E:
        """An element of a finer system, at this one's precision."""
        return x

    def root_of_unity(self, k: int, n: int) -> E:
        """exp(2πik/n)."""
        raise NotImplementedError

    def matrix_exp(self, rows: Sequence[Sequence[E]]) -> list[list[E]]:
        raise NotImplementedError

    @contextmanager
    def finer(self, extra_bits: float) -> Iterator[Self]:
        """The same system with more precision, for a step that is known to cancel."""
        yield self
