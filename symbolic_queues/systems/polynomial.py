"""The few polynomial operations that the solvers use, for elements that FLINT cannot hold."""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar, cast

T = TypeVar("T")


class ListPolynomial(Generic[T]):
    """A polynomial as a list of coefficients. The method names are FLINT's."""

    def __init__(self, system: Any, coefficients: Sequence[T]) -> None:
        self.system = system
        self.terms: list[Any] = list(coefficients)

    def coeffs(self) -> list[Any]:
        return self.terms

    def truncate(self, count: int) -> "ListPolynomial[T]":
        return ListPolynomial(self.system, self.terms[:count])

    def left_shift(self, places: int) -> "ListPolynomial[T]":
        return ListPolynomial(self.system, [self.system.ratio(0)] * places + self.terms)

    def __getitem__(self, power: int) -> Any:
        return self.terms[power] if power < len(self.terms) else self.system.ratio(0)

    def __call__(self, point: T) -> T:
        value: Any = self.system.ratio(0)
        for term in reversed(self.terms):
            value = value * point + term
        return cast(T, value)

    def __add__(self, other: "ListPolynomial[T]") -> "ListPolynomial[T]":
        short, long = sorted((self.terms, other.terms), key=len)
        sums = [a + b for a, b in zip(short, long, strict=False)]
        return ListPolynomial(self.system, sums + long[len(short) :])

    def __mul__(self, other: Any) -> "ListPolynomial[T]":
        if isinstance(other, ListPolynomial):
            return self.mul_low(other, len(self.terms) + len(other.terms) - 1)
        return ListPolynomial(self.system, [term * other for term in self.terms])

    def mul_low(self, other: "ListPolynomial[T]", count: int) -> "ListPolynomial[T]":
        """The first `count` coefficients of the product."""
        short, long = sorted((self.terms, other.terms), key=len)
        backward, last = long[::-1], len(long) - 1
        terms = []
        for n in range(min(count, len(short) + last)):
            first = max(0, n - last)
            start = last - n + first
            terms.append(self.system.dot(short[first : n + 1], backward[start : start + len(short)]))
        return ListPolynomial(self.system, terms)
