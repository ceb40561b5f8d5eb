"""Truncated power series, as lists of elements with the constant term first."""

from collections.abc import Sequence
from itertools import accumulate, zip_longest
from math import log2
from typing import Any, cast

import sympy as sp
from flint import fmpq

from symbolic_queues import limits
from symbolic_queues.progress import track
from symbolic_queues.systems import Balls, E, System
from symbolic_queues.systems.rational_function import RationalFunction


def padded(system: System[E], terms: Sequence[E], count: int) -> list[E]:
    """Exactly `count` coefficients."""
    return list(terms[:count]) + [system.ratio(0)] * (count - len(terms))


def from_polynomial(system: System[E], polynomial: sp.Poly) -> list[E]:
    return [system.number(c) for c in reversed(polynomial.all_coeffs())]


def as_polynomial(system: System[E], terms: Sequence[E], variable: sp.Symbol) -> sp.Poly:
    return sp.Poly([system.expression(c) for c in reversed(terms)], variable)


def add(left: Sequence[E], right: Sequence[E | int]) -> list[E]:
    return [a + b for a, b in zip_longest(left, right, fillvalue=cast(Any, 0))]


def scaled(terms: Sequence[E], factor: E | int) -> list[E]:
    return [term * factor for term in terms]


def product(system: System[E], left: Sequence[E], right: Sequence[E], count: int | None = None) -> list[E]:
    """The first `count` coefficients of a product, and by default all of them."""
    count = len(left) + len(right) - 1 if count is None else count
    if count == 1:
        return [system.dot(left[:1], right[:1])]
    a, b = system.polynomials([left[:count], right[:count]])
    result = a.mul_low(b, count) if hasattr(a, "mul_low") else (a * b).truncate(count)
    return padded(system, result.coeffs(), count)


def power(system: System[E], base: Sequence[E], exponent: int, count: int | None = None) -> list[E]:
    """A whole power, by squaring, so that positive coefficients never cancel."""
    full = (len(base) - 1) * exponent + 1
    count = full if count is None else count
    if exponent <= 1:
        return padded(system, base if exponent else [system.ratio(1)], count)
    half = power(system, base, exponent // 2, min(count, (len(base) - 1) * (exponent // 2) + 1))
    square = product(system, half, half, count)
    return product(system, square, base, count) if exponent % 2 else square


def quotient(system: System[E], top: Sequence[E], bottom: Sequence[E], count: int) -> list[E]:
    """The first `count` coefficients of top/bottom."""
    system.check_length(count)
    if isinstance(system, Balls) and count > 16:
        # Newton's iteration is fast, and its radii do not grow with every term as a recurrence's do.
        half = quotient(system, [system.ratio(1)], bottom, (count + 1) // 2)
        residue = product(system, bottom, half, count)[len(half) :]
        inverse = half + scaled(product(system, half, residue, count - len(half)), -1)
        return product(system, top, inverse, count)
    limits.check("work", 10 * count * min(count, len(bottom)), "The number of steps in this series")
    terms: list[E] = []
    lead, rest = 1 / bottom[0], bottom[1:]
    for given in track(padded(system, top, count), "Series", count):
        terms.append((given - system.dot(rest, reversed(terms))) * lead)
        if system.exact and len(terms) in (8, 16, 32, 64):
            _foresee_size(terms, count, min(count, len(bottom)))
    return terms


def _foresee_size(terms: list[E], count: int, width: int) -> None:
    """Refuse early a formula that, growing as it has so far, will pass a limit."""
    half, now = (
        term.size if isinstance(term, RationalFunction) else 1
        for term in (terms[len(terms) // 2 - 1], terms[-1])
    )
    size = now * (count / len(terms)) ** min(20, log2(max(1, now / half)))
    limits.check("formula_terms", size, "The foreseen number of terms in the formula")
    limits.check("work", 10 * count * width * size, "The foreseen number of steps for the formula")


def coefficient(system: System[E], top: Sequence[E], bottom: Sequence[E], n: int) -> E:
    """[zⁿ] top/bottom in O(log n) products (Bostan and Mori, 2021)."""
    if system.exact:
        top, bottom = _without_denominators(system, top, bottom, n)
    while n:
        mirror = [-term if i % 2 else term for i, term in enumerate(bottom[: n + 1])]
        top = product(system, top, mirror, min(n + 1, len(top) + len(mirror)))[n % 2 :: 2]
        bottom = product(system, bottom, mirror, min(n + 1, 2 * len(mirror) - 1))[::2]
        n //= 2
    return top[0] / bottom[0]


def _without_denominators(
    system: System[E], top: Sequence[E], bottom: Sequence[E], n: int
) -> tuple[list[E], list[E]]:
    common = system.ratio(1)
    for term in (*top, *bottom):
        common = common * system.denominator(term * common)
    top, bottom = scaled(top, common), scaled(bottom, common)
    height = max((term.height_bits() for term in bottom if isinstance(term, fmpq)), default=0)
    limits.check("exact_digits", 0.3 * n * height, "The number of digits in the exact value")
    return top, bottom


def substituted(system: System[E], polynomial: Sequence[E], constant: E, slope: E) -> list[E]:
    """p(constant + slope·z), by halves."""
    if len(polynomial) == 1:
        return list(polynomial)
    half = len(polynomial) // 2
    low, high = (
        substituted(system, part, constant, slope) for part in (polynomial[:half], polynomial[half:])
    )
    return add(low, product(system, high, power(system, [constant, slope], half)))


def derivative(terms: Sequence[E]) -> list[E]:
    return [term * n for n, term in enumerate(terms)][1:]


def logarithm(system: System[E], terms: Sequence[E], constant: E) -> list[E]:
    """log of a series, given the constant term of the result."""
    slope = quotient(system, derivative(terms), terms, len(terms) - 1)
    return [constant] + [term / (n + 1) for n, term in enumerate(slope)]


def exponential(system: System[E], terms: Sequence[E], constant: E) -> list[E]:
    """exp of a series, given the constant term of the result."""
    slope, result = derivative(terms), padded(system, [constant], len(terms))

    def solve(start: int, end: int) -> None:
        """n·result_n = Σ slope_{n−1−k}·result_k, by halves. The terms with k < start are already in."""
        if end - start > 32:
            middle = (start + end) // 2
            solve(start, middle)
            earlier = product(system, result[start:middle], slope, end - start - 1)[middle - start - 1 :]
            result[middle:end] = add(result[middle:end], earlier)
            solve(middle, end)
            return
        for n in range(max(1, start), end):
            result[n] = (result[n] + system.dot(slope, reversed(result[start:n]))) / n

    solve(0, len(terms))
    return result


def cumulative(terms: Sequence[E]) -> list[E]:
    """The series divided by 1 − z."""
    return list(accumulate(terms))


def tail_sums(terms: Sequence[E], beyond: E) -> list[E]:
    """For each index, the sum of all later terms, given the sum of those past the end."""
    return list(accumulate(reversed(terms[1:]), initial=beyond))[::-1]


def binomials(system: System[E], n: int) -> list[E]:
    """C(n, 0), ..., C(n, n)."""
    return list(accumulate(range(n), lambda term, k: term * (n - k) / (k + 1), initial=system.ratio(1)))
