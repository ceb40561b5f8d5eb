"""The sum of several copies of a law whose family is not closed under addition."""

from collections import defaultdict

import sympy as sp
from flint import fmpq

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Atoms, Law, merged
from symbolic_queues.laws.phase_type import rational_distribution
from symbolic_queues.laws.uniform import Uniform
from symbolic_queues.measures import parameters
from symbolic_queues.numerics import series
from symbolic_queues.numerics.series import Series
from symbolic_queues.systems import Element, Exact, System

# Above these sizes a lattice convolution is quicker than the formula for the distribution function.
_MOST_UNIFORM_COPIES = 12
_HIGHEST_DEGREE = 6


class Sum(Law, name="sum"):
    """The sum of `count` independent copies of `law`. `Law.sum_of` builds it."""

    law: Law
    count: int

    def __init__(self, law: Law, count: int) -> None:
        if not isinstance(law, Law):
            raise InputError("sum takes a law and a count, as in sum(law=uniform(low=0, high=1), count=3).")
        self._define(law=law, count=parameters.whole(count, "count", 1))
        limits.check("capacity", self.count, "The number of copies")

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        single = self.law._weights(system, damping, rate, count)
        if count == 1:
            return [
                system.power(single[0], system.ratio(self.count)) if system.exact else single[0] ** self.count
            ]
        if system.exact and not system.is_zero(damping):
            height = single[0].height_bits() if isinstance(single[0], fmpq) else 1
            limits.check(
                "exact_digits", 0.3 * height * self.count * count, "The number of digits in the series"
            )
        return series.power(system, single, self.count, count)

    def _moment(self, system: System, order: int) -> Element:
        limits.check("formula_capacity", order * system.exact, "The order of an exact moment of a sum")
        return super()._moment(system, order)

    def _sum(self, count: int) -> Law:
        return Sum(self.law, self.count * count)

    def _has_moment(self, order: int) -> bool:
        return self.law._has_moment(order)

    @property
    def _degree(self) -> int | None:
        return self.law._degree and self.law._degree * self.count

    def _polynomials(self, system: System) -> tuple[Series, Series]:
        top, bottom = (series.power(system, part, self.count) for part in self.law._polynomials(system))
        return top, bottom

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = self.law._support
        return low * self.count, high * self.count

    @property
    def _takes_complex(self) -> bool:
        return self.law._takes_complex

    @property
    def _hides_atoms(self) -> bool:
        return self.law._hides_atoms

    @property
    def _may_be_zero(self) -> bool:
        return self.law._may_be_zero

    @property
    def _decay(self) -> sp.Expr:
        return self.law._decay

    @property
    def _onset(self) -> sp.Expr:
        return self.law._onset

    @property
    def _erlang(self) -> tuple[int, sp.Expr] | None:
        single = self.law._erlang
        return single and (single[0] * self.count, single[1])

    @cached_property
    def _atoms(self) -> Atoms | None:
        single = self.law._atoms
        if single is None:
            return None
        # Irrational values cost far more, as they are added by SymPy and compared in balls.
        cost = len(single) * (3000 if any(isinstance(value, sp.Expr) for value, _ in single) else 100)
        system = Exact()
        steps = [(value, system.number(p)) for value, p in single]
        total = dict(steps)
        for done in range(1, self.count):
            left = self.count - done
            least = len(total) + (len(single) - 1) * left // 2  # each copy adds values
            limits.check("work", cost * least * left, "The work to list this sum")
            previous, total = total, defaultdict(int)
            for value, probability in previous.items():
                for step, chance in steps:
                    total[value + step] += probability * chance
        return merged((value, system.expression(p)) for value, p in total.items())

    @property
    def _has_cdf(self) -> bool:
        if isinstance(self.law, Uniform):
            return self.count <= _MOST_UNIFORM_COPIES
        return self.law._has_cdf and (self._degree or _HIGHEST_DEGREE + 1) <= _HIGHEST_DEGREE

    def _distribution(self, system: System, t: Element) -> Element:
        if isinstance(self.law, Uniform):
            limits.check("work", self.count**2 * 50, f"The number of steps for {self.count:,} uniform times")
            return self.law._distribution_of_sum(system, t, self.count)
        limits.check("work", (self._degree or 0) ** 3, f"The number of steps for {self.count:,} copies")
        return (
            rational_distribution(system, *self._polynomials(system), t)
            if self._degree
            else super()._distribution(system, t)
        )
