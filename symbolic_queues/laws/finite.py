"""Laws with finitely many values: deterministic, discrete and empirical."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from math import inf

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Atoms, Law, as_fraction, merged, poisson_weights
from symbolic_queues.measures import Parameter, parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.numerics.series import Series
from symbolic_queues.progress import track
from symbolic_queues.systems import Element, System, decisions


class FiniteLaw(Law):
    """φ(θ) = Σ p_i e^(−θ x_i)."""

    @property
    def _atoms(self) -> Atoms:
        raise NotImplementedError

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        atoms = self._atoms
        limits.check(
            "work", len(atoms) * (count + 10), f"The number of steps for a law with {len(atoms):,} values"
        )
        if system.exact and not system.is_zero(damping):
            limits.check("formula_terms", 100 * len(atoms), "The size of a formula for so many values")
        total: Series = []
        for value, probability in track(atoms, "Values", len(atoms)):
            x = system.number(value)
            damped = system.number(probability) * system.exp(-damping * x)
            total = series.add(total, poisson_weights(damped, rate * x, count))
        return total

    def _moment(self, system: System, order: int) -> Element:
        if order <= 4:
            return super()._moment(system, order)
        terms = ((system.number(value), system.number(p)) for value, p in self._atoms)
        limits.check(
            "work", 50 * len(self._atoms) * order * system.exact, f"The number of steps for moment {order:,}"
        )
        return system.total(
            p * (system.power(x, system.ratio(order)) if system.exact else x**order) for x, p in terms
        )

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        values = [value for value, _ in self._atoms]
        if all(isinstance(value, Fraction) for value in values):
            return sp.S(min(values)), sp.S(max(values))
        return decisions.least(*values), decisions.greatest(*values)

    def _require_positive_mean(self) -> None:
        if not any(parameters.sign(sp.S(value)) != 0 for value, _ in self._atoms):
            raise InputError("Every value is zero. A law needs a positive mean.")


class Deterministic(FiniteLaw, name="deterministic"):
    """A constant time, φ(θ) = e^(−θ·value).

    >>> Deterministic(value="5/4").transform(2).exact()
    exp(-5/2)
    """

    value: sp.Expr

    def __init__(self, value: Parameter) -> None:
        self._define(value=parameters.positive(value, "value"))

    @property
    def _atoms(self) -> Atoms:
        return ((as_fraction(self.value), 1),)

    def _sum(self, count: int) -> Law:
        return Deterministic(self.value * count)


class Discrete(FiniteLaw, name="discrete"):
    """Each of `values` with its probability, φ(θ) = Σ p_i e^(−θ x_i).

    >>> Discrete(values=["1/2", 2], probabilities=[0.5, 0.5]).mean.exact()
    5/4
    """

    values: tuple[sp.Expr, ...]
    probabilities: tuple[sp.Expr, ...]

    def __init__(self, values: Iterable[Parameter], probabilities: Iterable[Parameter]) -> None:
        points = tuple(
            parameters.nonnegative(x, "Each of values") for x in parameters.listed(values, "values")
        )
        chances = parameters.probabilities(probabilities, "probabilities", len(points), "values")
        self._define(values=points, probabilities=chances)
        self._require_positive_mean()

    @cached_property
    def _atoms(self) -> Atoms:
        return merged(zip(self.values, self.probabilities, strict=True))


class Empirical(FiniteLaw, name="empirical"):
    """Observed times, all equally likely. `counts` says how often each was seen, by default once.

    >>> Empirical(values=[2.5, 1, 2.5])
    Empirical(values=[1, '5/2'], counts=[1, 2])
    """

    values: tuple[Fraction, ...]
    counts: tuple[int, ...] | None

    def __init__(self, values: Iterable[Parameter], counts: Iterable[int] | None = None) -> None:
        observed = parameters.listed(values, "values")
        times = [1] * len(observed) if counts is None else parameters.listed(counts, "counts")
        if len(times) != len(observed):
            raise InputError(
                f"counts has {len(times)} entries but values has {len(observed)}. Give one for each."
            )
        # Pairs of integers hash and sort far faster than fractions, which matters for a million values.
        tally: Counter[tuple[int, int]] = Counter()
        for value, n in zip(observed, times, strict=True):
            tally[_observation(value)] += (
                n if type(n) is int and n > 0 else parameters.whole(n, "Each of counts", 1)
            )
        scale = 2 * max(q for _, q in tally).bit_length()
        ordered = sorted(tally, key=lambda pair: (pair[0] << scale) // pair[1])
        repeated = tuple(tally[pair] for pair in ordered)
        self._define(
            values=tuple(Fraction(*pair) for pair in ordered), counts=repeated if max(repeated) > 1 else None
        )
        if not self.values[-1]:
            self._require_positive_mean()

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset()

    @cached_property
    def _atoms(self) -> Atoms:
        counts = self.counts or (1,) * len(self.values)
        total = sum(counts)
        shares = {n: Fraction(n, total) for n in set(counts)}
        return tuple(zip(self.values, map(shares.get, counts), strict=True))

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S(self.values[0]), sp.S(self.values[-1])

    def _moment(self, system: System, order: int) -> Element:
        def exactly() -> Fraction:
            if order > 4:
                bits = sum((x.numerator * x.denominator).bit_length() for x in self.values)
                limits.check("work", 10 * order * bits, f"The number of steps for moment {order:,}")
            counts, sums = self.counts or (1,) * len(self.values), Counter[int]()
            for value, n in zip(self.values, counts, strict=True):
                sums[value.denominator] += n * value.numerator**order
            return sum((Fraction(total, q**order) for q, total in sums.items()), Fraction()) / sum(counts)

        return system.number(self._remember(order, exactly))


def _observation(value: Parameter) -> tuple[int, int]:
    if isinstance(value, float) and 0 <= value < inf:
        return Decimal(str(value)).as_integer_ratio()
    if type(value) not in (int, Fraction) or value.numerator < 0:
        value = as_fraction(parameters.nonnegative(value, "Each of values"))
        if not isinstance(value, Fraction):
            raise InputError(f"empirical takes plain numbers, not {brief(value)}. Use discrete for formulas.")
    return value.numerator, value.denominator
