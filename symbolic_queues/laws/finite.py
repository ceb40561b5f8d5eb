"""Laws with finitely many values: deterministic, discrete and empirical."""

from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from math import inf

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Atoms, Law, LawView, as_fraction, merged, poisson_weights
from symbolic_queues.measures import Parameter, Viewed, parameters, view
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.progress import track
from symbolic_queues.systems import E, System, decisions


class FiniteView(LawView):
    """φ(θ) = Σ p_i e^(−θ x_i)."""

    @property
    def atoms(self) -> Atoms:
        raise NotImplementedError

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        atoms = self.atoms
        limits.check(
            "work", len(atoms) * (count + 10), f"The number of steps for a law with {len(atoms):,} values"
        )
        if system.exact and not system.is_zero(damping):
            limits.check("formula_terms", 100 * len(atoms), "The size of a formula for so many values")
        total: list[E] = []
        for value, probability in track(atoms, "Values", len(atoms)):
            x = system.number(value)
            damped = system.number(probability) * system.exp(-damping * x)
            total = series.add(total, poisson_weights(damped, rate * x, count))
        return total

    def _mixed(self, term: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        limits.check("formula_terms", 100 * len(self.atoms), "The size of a formula for so many values")
        return sp.Add(*(sp.S(p) * term(sp.S(value)) for value, p in self.atoms))

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        """Poisson laws, mixed."""
        at_once = sp.Piecewise((1, sp.Eq(j, 0)), (0, True))
        return self._mixed(lambda x: sp.exp(-rate * x) * (rate * x) ** j / sp.factorial(j) if x else at_once)

    def tail_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr:
        return self._mixed(lambda x: sp.lowergamma(j + 1, rate * x) / sp.factorial(j))

    def moment(self, system: System[E], order: int) -> E:
        if order <= 4:
            return super().moment(system, order)
        terms = ((system.number(value), system.number(p)) for value, p in self.atoms)
        limits.check(
            "work", 50 * len(self.atoms) * order * system.exact, f"The number of steps for moment {order:,}"
        )
        return system.total(
            p * (system.power(x, system.ratio(order)) if system.exact else x**order) for x, p in terms
        )

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        values = [value for value, _ in self.atoms]
        if all(isinstance(value, Fraction) for value in values):
            return sp.S(min(values)), sp.S(max(values))
        return decisions.least(*values), decisions.greatest(*values)

    def require_positive_mean(self) -> None:
        if not any(value != 0 for value, _ in self.atoms):
            raise InputError("Every value is zero. A law needs a positive mean.")


class DeterministicView(FiniteView):
    value: sp.Expr

    @property
    def atoms(self) -> Atoms:
        return ((as_fraction(self.value), 1),)

    def sum_of(self, count: int | sp.Expr) -> LawView:
        return view(Deterministic(self.value * count))


class Deterministic(Law, name="deterministic"):
    """A constant time, φ(θ) = e^(−θ·value).

    >>> Deterministic(value="5/4").transform(2).exact()
    exp(-5/2)
    """

    value: sp.Expr
    __view__ = Viewed(DeterministicView)

    def __init__(self, value: Parameter) -> None:
        self._define(value=parameters.positive(value, "value"))


class DiscreteView(FiniteView):
    values: tuple[sp.Expr, ...]
    probabilities: tuple[sp.Expr, ...]

    @cached_property
    def atoms(self) -> Atoms:
        return merged(zip(self.values, self.probabilities, strict=True))


class Discrete(Law, name="discrete"):
    """Each of `values` with its probability, φ(θ) = Σ p_i e^(−θ x_i).

    >>> Discrete(values=["1/2", 2], probabilities=[0.5, 0.5]).mean.exact()
    5/4
    """

    values: tuple[sp.Expr, ...]
    probabilities: tuple[sp.Expr, ...]
    __view__ = Viewed(DiscreteView)

    def __init__(self, values: Iterable[Parameter], probabilities: Iterable[Parameter]) -> None:
        points = tuple(
            parameters.nonnegative(x, "Each of values") for x in parameters.listed(values, "values")
        )
        chances = parameters.probabilities(probabilities, "probabilities", len(points), "values")
        self._define(values=points, probabilities=chances)
        view(self).require_positive_mean()


class EmpiricalView(FiniteView):
    values: tuple[Fraction, ...]
    counts: tuple[int, ...] | None

    @cached_property
    def atoms(self) -> Atoms:
        counts = self.counts or (1,) * len(self.values)
        total = sum(counts)
        shares = {n: Fraction(n, total) for n in set(counts)}
        return tuple(zip(self.values, map(shares.get, counts), strict=True))

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S(self.values[0]), sp.S(self.values[-1])

    def moment(self, system: System[E], order: int) -> E:
        def exactly() -> Fraction:
            if order > 4:
                bits = sum((x.numerator * x.denominator).bit_length() for x in self.values)
                limits.check("work", 10 * order * bits, f"The number of steps for moment {order:,}")
            counts, sums = self.counts or (1,) * len(self.values), Counter[int]()
            for value, n in zip(self.values, counts, strict=True):
                sums[value.denominator] += n * value.numerator**order
            return sum((Fraction(total, q**order) for q, total in sums.items()), Fraction()) / sum(counts)

        return system.number(self.remember(order, exactly))


class Empirical(Law, name="empirical"):
    """Observed times, all equally likely. `counts` says how often each was seen, by default once.

    >>> Empirical(values=[2.5, 1, 2.5])
    Empirical(values=[1, '5/2'], counts=[1, 2])
    """

    values: tuple[Fraction, ...]
    counts: tuple[int, ...] | None
    __view__ = Viewed(EmpiricalView)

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
            view(self).require_positive_mean()

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset()


def _observation(value: Parameter) -> tuple[int, int]:
    if isinstance(value, float) and 0 <= value < inf:
        return Decimal(str(value)).as_integer_ratio()
    if type(value) not in (int, Fraction) or value.numerator < 0:
        value = as_fraction(parameters.nonnegative(value, "Each of values"))
        if not isinstance(value, Fraction):
            raise InputError(f"empirical takes plain numbers, not {brief(value)}. Use discrete for formulas.")
    return value.numerator, value.denominator
