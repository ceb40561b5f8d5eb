"""The series 1/(A(z) − z) behind one-server queues, where A(z) = φ(rate·(1 − z)) = Σ α_j z^j.

With k_j = 1 − α_0 − ... − α_j and D(z) = α_0 − Σ_{j≥1} k_j z^j, A(z) − z = (1 − z) D(z). Write

    u_n = [zⁿ] 1/D(z),      m_n = u_0 + ... + u_{n−1} = [z^(n−1)] 1/(A(z) − z),      m_0 = 1.

For GI/M/1, m_N is μ_KK (Theorem 2.2.2). All of u_n and m_n rise with each k_j. So where the terms
after k_J are dropped, a ball that covers their effect, added to an earlier term, still encloses the truth.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Generic

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.laws import Law, LawView, as_law
from symbolic_queues.measures import MeasureArray, Parameter, parameters, view
from symbolic_queues.numerics import series
from symbolic_queues.queues.formulas.closed_forms import has_passage_terms, passage_term
from symbolic_queues.systems import E, System

# A rational transform of a higher degree is no quicker in floating point than its first few terms.
_HIGHEST_DEGREE = 48


def tails_of(alphas: list[E]) -> list[E]:
    """The k_j."""
    return [1 - head for head in series.cumulative(alphas)]


def lost_bits(system: System[E], law: LawView, rate: sp.Expr, count: int) -> float:
    """How many bits cancel in k_j for j < count: those by which α_count lies below 1."""
    speed = system.number(rate)
    if system.exact or (law.has_moment(1) and system.sign(speed * law.moment(system, 1) - count) == 1):
        return 0
    bits = -system.magnitude(law.expansion(system, speed, count + 1)[-1])
    bits = max(0, min(bits, 1e9)) + 2 * math.log2(count + 1)
    limits.check("work", count * bits / 40, f"The number of steps for {count:,} terms of {int(bits):,} bits")
    return bits


@dataclass
class Head(Generic[E]):
    """The first α_j and k_j, and a bound on the sum of the k_j that were left out."""

    alphas: list[E]
    tails: list[E]
    rest: E


@dataclass
class Walk(Generic[E]):
    """The m_n of a law and a rate. A step of the walk rises by one, and falls by j with the chance α_j."""

    system: System[E]
    law: LawView
    rate: sp.Expr
    _heads: dict[tuple[int, bool], Head[E]] = field(default_factory=dict)

    @cached_property
    def speed(self) -> E:
        return self.system.number(self.rate)

    @cached_property
    def drift(self) -> E | Any:
        """A′(1) = Σ k_j, or None if that is infinite. Above 1, u_n grows; below 1, it dies away."""
        return self.speed * self.law.moment(self.system, 1) if self.law.has_moment(1) else None

    @cached_property
    def _dies_away(self) -> bool:
        return not self.system.exact and self.drift is not None and self.system.sign(self.drift - 1) == -1

    def head(self, count: int) -> Head[E]:
        """At most `count` terms: fewer where the others have no effect on m_n at this precision.

        The renewal sequence r_n = α_0·u_n has r_{n+l} ≥ r_n·r_l, so m_{n−j} ≤ m_{n−1}/r_{J−1} for j > J.
        Where m_n grows, that makes even a heavy tail short. `rest` is scaled to match.
        """
        return self._kept(count, damped=not self._dies_away)

    def whole(self, count: int) -> Head[E]:
        """At most `count` terms: fewer only where the sum of all later k_j is below the working precision."""
        return self._kept(count, damped=False)

    def _kept(self, count: int, damped: bool) -> Head[E]:
        if (count, damped) not in self._heads:
            self._heads[count, damped] = self._head(count, damped)
        return self._heads[count, damped]

    def _head(self, count: int, damped: bool) -> Head[E]:
        system, size = self.system, count if self.system.exact else min(count, 64)
        while True:
            system.check_length(size)
            alphas = self.law.expansion(system, self.speed, size)
            tails = tails_of(alphas)
            if size == count:
                return Head(alphas, tails, system.ratio(0))
            rests: list[Any] = (
                [None] * size if self.drift is None else [self.drift - k for k in series.cumulative(tails)]
            )
            growth = self._growth(alphas[0], tails) if damped else [1] * size
            # The rest is known only to the rounding errors of the terms before it.
            noise = 12 + 2 * math.log2(size) - system.bits
            for last in range(1, size):
                rest = (
                    system.absolute(tails[last] * count if rests[last] is None else rests[last])
                    / growth[last - 1]
                )
                if (damped or self.drift is not None) and (
                    system.magnitude(rest) < noise
                    or (rests[last] is not None and system.sign(rests[last]) != 1)
                ):
                    return Head(alphas[: last + 1], tails[: last + 1], rest)
            size = count if 3 * size > count else 2 * size

    def _growth(self, first: E, tails: list[E]) -> list[E]:
        """max(1, r_n), or 1 where r_n is not known well."""
        renewal = series.quotient(self.system, [first], [first, *series.scaled(tails[1:], -1)], len(tails))
        return [r if self.system.sign(r - 1) == 1 else self.system.ratio(1) for r in renewal]

    def _rational(self, count: int) -> tuple[list[E], list[E]] | None:
        """Polynomials Q and Δ with 1/D = Q/Δ, where they are shorter than the series."""
        degree = self.law.degree
        if degree is None or degree >= count or (degree > _HIGHEST_DEGREE and not self.system.exact):
            return None
        top, bottom = self.law.fraction(self.system, self.speed, self.speed)
        return bottom, series.cumulative(series.add(top, [0, *series.scaled(bottom, -1)]))[:-1]

    def _rising(self, count: int) -> tuple[list[E], list[E]]:
        """A fraction for 1/D that is good for m_n."""
        if rational := self._rational(count):
            return rational
        head, one = self.head(count), self.system.ratio(1)
        if self.system.exact:
            return [one, -one], series.add(head.alphas, [0, -one])  # α_j is simpler than k_j
        return [one], self._denominator(head.alphas[0], head.tails, head.rest, min(1, len(head.tails) - 1))

    def _denominator(self, first: E, tails: list[E], rest: E, place: int) -> list[E]:
        """D, with anything up to `rest` added to one of the k_j."""
        terms = [first, *series.scaled(tails[1:], -1)]
        terms[place] = terms[place] - self.system.between(0, rest)
        return terms

    def passage(self, n: int) -> E:
        """m_n."""
        if n == 0:
            return self.system.ratio(1)
        if self.system.exact and self.law.degree is None and has_passage_terms(self.law):
            # The sum of section 5.4 has n terms, where the recurrence takes n² steps.
            return self.system.total(
                self.system.number(passage_term(self.law, self.rate, n, j)) for j in range(n)
            )
        return self._summed(n, 1)

    def total(self, n: int) -> E:
        """m_1 + ... + m_n."""
        return self._summed(n, 2) if n else self.system.ratio(0)

    def _summed(self, n: int, times: int) -> E:
        if self.system.exact and not self._rational(n):
            terms = self.passages(n)
            return terms[-1] if times == 1 else self.system.total(terms[1:])
        top, bottom = self._rising(n)
        for _ in range(times):
            bottom = series.add(bottom, [0, *series.scaled(bottom, -1)])
        return series.coefficient(self.system, top, bottom, n - 1)

    def passages(self, n: int) -> list[E]:
        """m_0, ..., m_n."""
        steps = series.quotient(self.system, *self._rising(n), n) if n else []
        return [self.system.ratio(1), *series.cumulative(steps)]

    def steps(self, n: int) -> list[E]:
        """m_0, m_1 − m_0, ..., m_n − m_{n−1}, each with a small relative error."""
        if n < 2 or not self._dies_away:
            return [self.system.ratio(1), *(high - low for low, high in pairwise(self.passages(n)))]
        top, bottom = self._rational(n) or ([self.system.ratio(1)], self._falling(n)[1])
        terms = series.quotient(self.system, top, bottom, n)
        return [self.system.ratio(1), terms[0] - 1, *terms[1:]]

    def shortfall(self, n: int) -> E:
        """1 − D(1)·m_n. Where that cancels it is [z^(n−1)] R/D, with R_i = Σ_{j>i} k_j."""
        if n == 0 or not self._dies_away:
            return 1 - (1 - self.drift) * self.passage(n)
        if rational := self._rational(n):
            lower, bottom = rational
            top = series.cumulative(series.add(bottom, series.scaled(lower, self.drift - 1)))[:-1]
        else:
            top, bottom = self._falling(n)
        return series.coefficient(self.system, top, bottom, n - 1)

    def _falling(self, count: int) -> tuple[list[E], list[E]]:
        """R and D with small relative errors in each term, good for a u_n that dies away."""
        system = self.system
        size, rest = self._cut(count)
        with system.finer(lost_bits(system, self.law, self.rate, size + 1)) as fine:
            alphas = self.law.expansion(fine, fine.number(self.rate), size)
            tails = tails_of(alphas)
            drift = fine.number(self.rate) * self.law.moment(fine, 1)
            beyond = [drift - total for total in series.cumulative(tails)]
        top = [system.rounded(term) for term in beyond]
        top[-1] = top[-1] + system.between(0, rest)
        return top, self._denominator(
            system.rounded(alphas[0]), [system.rounded(term) for term in tails], rest, -1
        )

    def _cut(self, count: int) -> tuple[int, E]:
        """For a bounded law, a size J + 1 and a bound on Σ_{j>J} k_j g^(j−J), and on the same for R.

        Here g ≥ u_{n−1}/u_n, because α_0·u_n ≥ k_1·u_{n−1}; and k_j ≤ x^(j+1)/(j+1)! for x = rate·max u.
        """
        system, high = self.system, self.law.support[1]
        if high.is_finite is not False and count > 2:
            first = self.law.expansion(system, self.speed, 2)
            ratio = first[0] / (1 - first[0] - first[1]) + 1
            reach = self.speed * system.number(high) * ratio
            term = reach * reach / 2
            for size in range(1, count if system.magnitude(reach) < 40 else 0):
                small = system.magnitude(term) < -system.bits - system.magnitude(ratio)
                if small and size > 1 and system.sign(size - 2 * reach) == 1:
                    return size, 2 * term / ratio**size
                term = term * reach / (size + 2)
        return count, system.ratio(0)


def plain_balk_series(system: System[E], law: LawView, rate: sp.Expr, count: int) -> list[E]:
    """The same series as Theorem 2.2.2 has it, with every α_j and no rearranging."""
    bottom = series.add(law.expansion(system, system.number(rate), count), [0, -1])
    return series.quotient(system, [system.ratio(1)], bottom, count)


def balk_series(arrivals: Law | str, service_rate: Parameter, count: int) -> MeasureArray:
    """The first `count` coefficients of 1/(φ(λ(1 − z)) − z), with λ = `service_rate`.

    Entry n is μ_KK for one server and capacity n + 1 (Theorem 2.2.2).

    >>> list(balk_series("exponential(rate=1/2)", service_rate=1, count=4).exact())
    [3, 7, 15, 31]
    """
    law, rate = as_law(arrivals, "law of the gaps"), parameters.positive(service_rate, "service_rate")
    size = parameters.whole(count, "count", 1)
    return MeasureArray(
        lambda system: Walk(system, view(law), rate).passages(size)[1:], (size,), "balk series"
    )
