"""The sum of several copies of a law whose family is not closed under addition."""

from collections import defaultdict
from typing import Any, cast

import sympy as sp
from flint import fmpq

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Atoms, Law, LawView, copy_count, merged
from symbolic_queues.laws.derived import DerivedView
from symbolic_queues.laws.plain import Array, Function, Plain, Random
from symbolic_queues.laws.poles import rational_distribution
from symbolic_queues.laws.uniform import UniformView
from symbolic_queues.measures import Parameter, Viewed, view
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, Exact, System

# Above these sizes a lattice convolution is quicker than the formula for the distribution function.
_MOST_UNIFORM_COPIES = 12
_HIGHEST_DEGREE = 6


class SumView(DerivedView):
    count: Any
    """An int, or a formula."""

    @property
    def counted(self) -> bool:
        """Whether the count is a number."""
        return isinstance(self.count, int)

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        single = self.law.weights(system, damping, rate, count)
        if not self.counted:
            copies, logarithm = system.number(self.count), series.logarithm(system, single, system.ratio(0))
            return series.exponential(
                system, series.scaled(logarithm, copies), system.power(single[0], copies)
            )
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

    def moment(self, system: System[E], order: int) -> E:
        limits.check("formula_capacity", order * system.exact, "The order of an exact moment of a sum")
        return super().moment(system, order)

    def sum_of(self, count: int | sp.Expr) -> LawView:
        return view(Sum(self.law.public, self.count * count))

    @property
    def degree(self) -> int | None:
        return self.law.degree * self.count if self.counted and self.law.degree else None

    def polynomials(self, system: System[E]) -> tuple[list[E], list[E]]:
        top, bottom = (series.power(system, part, self.count) for part in self.law.polynomials(system))
        return top, bottom

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = self.law.support
        return low * self.count, high * self.count

    @property
    def hides_atoms(self) -> bool:
        return self.law.hides_atoms

    @property
    def may_be_zero(self) -> bool:
        return self.law.may_be_zero

    @property
    def erlang(self) -> tuple[int, sp.Expr] | None:
        single = self.law.erlang if self.counted else None
        return single and (single[0] * self.count, single[1])

    @cached_property
    def atoms(self) -> Atoms | None:
        single = self.law.atoms
        if single is None or not self.counted:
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
    def has_cdf(self) -> bool:
        if isinstance(self.law, UniformView):
            return bool(self.counted and self.count <= _MOST_UNIFORM_COPIES)
        return self.law.has_cdf and (self.degree or _HIGHEST_DEGREE + 1) <= _HIGHEST_DEGREE

    def held(self, system: System[E], t: E) -> E:
        if isinstance(self.law, UniformView) and self.has_cdf:
            return t - self.law.distribution_of_sum(system, t, self.count, integrated=True)
        return super().held(system, t)

    def distribution(self, system: System[E], t: E) -> E:
        if not self.counted:
            return super().distribution(system, t)
        if isinstance(self.law, UniformView):
            limits.check("work", self.count**2 * 50, f"The number of steps for {self.count:,} uniform times")
            return self.law.distribution_of_sum(system, t, self.count)
        limits.check("work", (self.degree or 0) ** 3, f"The number of steps for {self.count:,} copies")
        return (
            rational_distribution(system, *self.polynomials(system), t)
            if self.degree
            else super().distribution(system, t)
        )

    def plain_transform(self, space: Plain) -> Function | None:
        phi = self.law.plain_transform(space)
        return phi and (lambda s: phi(s) ** self.count)

    def sample(self, rng: Random, count: int) -> Array:
        self.check_draws(count)
        return cast(Array, sum(self.law.sample(rng, count) for _ in range(self.count)))

    def check_draws(self, count: int) -> None:
        limits.check("work", self.count * (count + 1000), "The number of random draws")


class Sum(Law, name="sum"):
    """The sum of `count` independent copies of `law`. `Law.sum_of` builds it."""

    law: Law
    count: int | sp.Expr
    __view__ = Viewed(SumView)

    def __init__(self, law: Law, count: Parameter) -> None:
        if not isinstance(law, Law):
            raise InputError("sum takes a law and a count, as in sum(law=uniform(low=0, high=1), count=3).")
        self._define(law=law, count=copy_count(count))
