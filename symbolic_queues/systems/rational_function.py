"""Cancelled fractions of integer polynomials, in a ring that may gain generators as work goes on.

SymPy's own fraction fields fix their generators in advance and take each gcd in Python.
"""

from dataclasses import dataclass
from math import comb
from typing import Any

from flint import fmpq, fmpz_mpoly, fmpz_mpoly_ctx

from symbolic_queues import limits


class FormulaTooLargeError(Exception):
    """A formula outgrew the small budget of a quick attempt."""


class Budget:
    """The size that a formula may reach, and the work that it may take. `most_terms` sets a small one."""

    def __init__(self, most_terms: int | None) -> None:
        self.quick = most_terms is not None
        self.terms = limits.limit("formula_terms") if most_terms is None else most_terms
        self.steps = limits.limit("work") if most_terms is None else 2000 * most_terms
        self.spent = 0

    def allow(self, terms: int, steps: int = 0) -> None:
        self.spent += steps
        if terms > self.terms or self.spent > self.steps:
            if not self.quick:
                limits.check("formula_terms", terms, "The number of terms in the formula")
                limits.check("work", self.spent, "The number of steps for the formula so far")
            raise FormulaTooLargeError


@dataclass(frozen=True)
class Frame:
    """The ring at one moment. Generator i is the `roots[i]`-th root of a fixed quantity."""

    roots: tuple[int, ...]
    budget: Budget

    @property
    def context(self) -> fmpz_mpoly_ctx:
        return fmpz_mpoly_ctx.get(("x", len(self.roots)), "lex")

    def generator(self, index: int) -> "RationalFunction":
        context = self.context
        return RationalFunction(self, context.gen(index), context.constant(1))


class RationalFunction:
    """numerator/denominator in lowest terms. Arithmetic gives an `fmpq` when the result is constant."""

    __slots__ = ("denominator", "frame", "numerator")

    def __init__(self, frame: Frame, numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> None:
        self.frame, self.numerator, self.denominator = frame, numerator, denominator

    @property
    def size(self) -> int:
        return len(self.numerator) + len(self.denominator)

    def within(self, frame: Frame) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        """The numerator and denominator in a later frame."""
        if frame is not self.frame:
            old = self.frame.roots + frame.roots[len(self.frame.roots) :]
            powers = [new // root for new, root in zip(frame.roots, old, strict=True)]
            context = frame.context
            self.frame, self.numerator, self.denominator = (
                frame,
                self.numerator.project_to_context(context).inflate(powers),
                self.denominator.project_to_context(context).inflate(powers),
            )
        return self.numerator, self.denominator

    def _pair(self, other: Any) -> tuple[Frame, Any, Any, Any, Any]:
        if isinstance(other, RationalFunction):
            frame = self.frame
            if other.frame is not frame:
                frame = max(frame, other.frame, key=lambda f: (len(f.roots), f.roots))
            return frame, *self.within(frame), *other.within(frame)
        constant = self.numerator.context().constant
        return self.frame, *self.within(self.frame), constant(other.numerator), constant(other.denominator)

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, RationalFunction) and other == 0:
            return self
        frame, a, b, c, d = self._pair(other)
        if b.is_one() and d.is_one():
            return _reduced(frame, a + c, b)
        shared = b.gcd(d)
        b, d = b / shared, d / shared
        frame.budget.allow(0, (len(a) * len(d) + len(c) * len(b)) // 4)
        top = a * d + c * b
        common = top.gcd(shared)
        return _reduced(frame, top / common, b * d * (shared / common))

    def __mul__(self, other: Any) -> Any:
        frame, a, b, c, d = self._pair(other)
        frame.budget.allow(0, (len(a) * len(c) + len(b) * len(d)) // 4)
        if b.is_one() and d.is_one():
            return _reduced(frame, a * c, b)
        first, second = a.gcd(d), c.gcd(b)
        return _reduced(frame, (a / first) * (c / second), (b / second) * (d / first))

    def __pow__(self, exponent: int) -> Any:
        top, bottom = self.numerator, self.denominator
        if exponent < 0:
            top, bottom, exponent = bottom, top, -exponent
        for part in (top, bottom):
            dense = 1
            for degree in part.degrees():
                dense *= int(degree) * exponent + 1
            terms = min(dense, comb(exponent + len(part) - 1, exponent))
            self.frame.budget.allow(terms)
            height = sum(abs(int(c)) for c in part.coeffs()).bit_length() - 1
            limits.check(
                "exact_digits", terms * height * exponent * 3 // 10, "The number of digits in the formula"
            )
        return _reduced(self.frame, top**exponent, bottom**exponent)

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(self.frame, -self.numerator, self.denominator)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (other**-1 if isinstance(other, RationalFunction) else 1 / fmpq(other))

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1 * other

    __radd__ = __add__
    __rmul__ = __mul__


def _reduced(frame: Frame, top: fmpz_mpoly, bottom: fmpz_mpoly) -> Any:
    if top.is_zero():
        return fmpq(0)
    if top.is_constant() and bottom.is_constant():
        return fmpq(top.leading_coefficient(), bottom.leading_coefficient())
    size = len(top) + len(bottom)
    frame.budget.allow(size, 10 * size * min(8, len(frame.roots)))
    if bottom.leading_coefficient() < 0:
        top, bottom = -top, -bottom
    return RationalFunction(frame, top, bottom)
