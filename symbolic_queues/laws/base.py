"""What every law of a gap or a service time knows.

One primitive serves the transform, its expansion and the moments: the *weights*

    w_j = E[e^(−du) (ru)^j / j!] = [z^j] φ(d − rz),     φ(θ) = E e^(−θu).

With d = r = λ they are Bradley's α_j; w_0 is φ(d); with d = 0 and r = 1 they are moments over j!.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import cmp_to_key
from itertools import pairwise
from math import factorial
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws.named import Named, NamedView
from symbolic_queues.laws.plain import Array, Density, Function, Plain, Random, double, pick
from symbolic_queues.laws.poles import rational_distribution
from symbolic_queues.measures import Measure, MeasureArray, Parameter, Viewed, parameters, view
from symbolic_queues.measures.model import fresh_symbol, symbols_in
from symbolic_queues.measures.recipe import recorded
from symbolic_queues.notation import printing
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System, decisions

Atoms = tuple[tuple[Any, Any], ...]
"""Values with their probabilities, as SymPy expressions or fractions."""


class LawView(NamedView):
    """What the package asks of a law. A subclass gives `weights`, and overrides what it knows better."""

    public: "Law"

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        """w_0, ..., w_(count − 1) for d = `damping` and r = `rate`."""
        raise NotImplementedError

    def sum_of(self, count: int | sp.Expr) -> "LawView":
        """The law of the sum of several copies."""
        from symbolic_queues.laws.sums import Sum  # which is a law itself

        return view(Sum(self.public, count))

    def transform(self, system: System[E], theta: E) -> E:
        return self.weights(system, theta, system.ratio(1), 1)[0]

    def expansion(self, system: System[E], rate: E, count: int) -> list[E]:
        return self.weights(system, rate, rate, count)

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr | None:
        """α_j for a symbol j ≥ 0, if the law has a better formula than a derivative of φ."""
        return None

    def tail_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr | None:
        """The same for k_j = 1 − α_0 − ... − α_j."""
        return None

    def has_moment(self, order: int) -> bool:
        return True

    def moment(self, system: System[E], order: int) -> E:
        return self.weights(system, system.ratio(0), system.ratio(1), order + 1)[order] * factorial(order)

    def variance(self, system: System[E]) -> E:
        return self.moment(system, 2) - self.moment(system, 1) ** 2

    @property
    def degree(self) -> int | None:
        """The degree of the transform, if that is a rational function."""
        return None

    def polynomials(self, system: System[E]) -> tuple[list[E], list[E]]:
        """The numerator and denominator of a rational transform, in powers of θ."""
        raise NotImplementedError

    def fraction(self, system: System[E], damping: E, rate: E) -> tuple[list[E], list[E]]:
        """The numerator and denominator of a rational φ(d − rz), in powers of z."""
        top, bottom = (series.substituted(system, part, damping, -rate) for part in self.polynomials(system))
        return top, bottom

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """Bounds on u."""
        return sp.S.Zero, sp.oo

    @property
    def decay(self) -> sp.Expr:
        """E e^(θu) is finite for θ below this."""
        return sp.oo

    @property
    def onset(self) -> sp.Expr:
        """The a with F(t) ~ t^a near 0, where a fractional a makes the density singular."""
        return sp.S.One

    @property
    def erlang(self) -> tuple[int, sp.Expr] | None:
        """The number of phases and their rate, if the law is Erlang or exponential."""
        return None

    @property
    def exponential_rate(self) -> Any:
        """The rate, if the law is exponential, and otherwise None."""
        return self.erlang[1] if self.erlang and self.erlang[0] == 1 else None

    @cached_property
    def constant(self) -> Any:
        """The value, if there is only one, and otherwise None."""
        low, high = self.support
        return low if low == high else None

    @property
    def atoms(self) -> Atoms | None:
        """The values and probabilities of a finite law."""
        return None

    @property
    def has_cdf(self) -> bool:
        return True

    def require_complex(self) -> None:
        if not self.takes_complex:
            raise NoMethodError(
                f"This needs the transform of {self.summary()} at complex points, where its formula may be on "
                "the wrong branch. Name the law, or write its roots of factors linear in s."
            )

    @property
    def takes_complex(self) -> bool:
        """Whether the formula for φ is right for every θ with a positive real part."""
        return True

    @property
    def hides_atoms(self) -> bool:
        """Whether there may be atoms above 0 that `atoms` does not list."""
        return False

    @property
    def may_be_zero(self) -> bool:
        """Whether there may be an atom at 0 that `atoms` does not list."""
        return False

    def below(self, system: System[E], t: sp.Expr, strict: bool) -> E:
        """P(u < t) if strict, and otherwise P(u ≤ t)."""
        if (atoms := self.atoms) is not None:
            return system.total(
                system.number(p) * step(system, t - sp.S(value), strict) for value, p in atoms
            )
        low, high = self.support
        side = parameters.sign(t - low)
        if side == -1 or (side == 0 and (strict or not (self.may_be_zero or self.hides_atoms))):
            return system.ratio(0)
        if parameters.sign(t - high) in (0, 1):
            return system.ratio(1)
        return self.distribution(system, system.number(t))

    def distribution(self, system: System[E], t: E) -> E:
        """F(t) for a continuous law and t > 0."""
        raise NoMethodError(
            f"The distribution function of {self.summary()} is not known; only its transform is."
        )

    def limited_mean(self, system: System[E], t: sp.Expr) -> E:
        """E min(u, t), which is the integral of 1 − F up to t."""
        if (atoms := self.atoms) is not None:
            return system.total(
                system.number(p) * system.number(decisions.least(sp.S(x), t)) for x, p in atoms
            )
        low, high = self.support
        if parameters.sign(t - low) in (0, -1):
            return system.number(t)
        if high is not sp.oo and parameters.sign(t - high) in (0, 1):
            return self.moment(system, 1)
        return self.held(system, system.number(t))

    def held(self, system: System[E], t: E) -> E:
        """The same for a law that is not finite, and t > 0."""
        if self.degree:
            top, bottom = self.polynomials(system)
            return rational_distribution(system, series.add(bottom, series.scaled(top, -1))[1:], bottom, t)
        x = fresh_symbol("x", self, end := system.expression(t), positive=True)
        return system.leaf(sp.Integral(1 - self.public.cdf(x).exact(), (x, 0, end)))

    # The rest is for `verify` and for simulation. It shares nothing with the above, so that it can check it.

    def plain_transform(self, space: Plain) -> Function | None:
        """φ as a textbook has it."""
        if (atoms := self.atoms) is None:
            return None
        mp, x = space.mp, space.number
        return space.costing(30 * len(atoms), lambda s: mp.fdot((x(p), mp.exp(-s * x(t))) for t, p in atoms))

    def plain_density(self, space: Plain) -> Density | None:
        return None

    def plain_cdf(self, stats: Any, t: Array) -> "Array | None":
        """F in doubles, with `scipy.stats`."""
        return None

    def sample(self, rng: Random, count: int) -> Array:
        """`count` independent times."""
        import numpy as np

        if (atoms := self.atoms) is not None:
            return np.array([float(value) for value, _ in atoms])[pick((p for _, p in atoms), rng, count)]
        if self.erlang:
            return rng.gamma(double(self.erlang[0]), 1 / double(self.erlang[1]), count)
        raise NoMethodError(
            f"{self.summary()} cannot be sampled, as only its transform is known. Give a named law."
        )


class Law(Named):
    """The law of a non-negative time u: a gap between arrivals, a service time or a lead time.

    >>> from symbolic_queues import Erlang
    >>> law = Erlang(shape=2, rate=3)
    >>> law.mean.exact(), law.variance.exact(), law.transform("s").exact()
    (2/3, 2/9, 9/(s + 3)**2)
    """

    __view__ = Viewed(LawView)

    @property
    def mean(self) -> Measure:
        """E u."""
        return self.moment(1)

    @property
    @recorded
    def variance(self) -> Measure:
        """Var u."""
        return Measure(
            lambda system: view(self).variance(system) if view(self).has_moment(2) else sp.oo, "variance"
        )

    @recorded
    def moment(self, order: int) -> Measure:
        """E u^order, which may be infinite."""
        k = parameters.whole(order, "order", 0, 10_000)
        return Measure(
            lambda system: view(self).moment(system, k) if view(self).has_moment(k) else sp.oo, f"moment {k}"
        )

    @recorded
    def transform(self, at: Parameter = "s") -> Measure:
        """The Laplace transform φ(θ) = E e^(−θu) at θ = `at` (Bradley's 2.2.27)."""
        theta = parameters.real(at, "The argument of the transform")
        if parameters.sign(theta) == -1 and parameters.sign(theta + view(self).decay) != 1:
            raise InputError(
                f"The transform of {view(self).summary()} is not known to be finite at {printing.brief(theta)}."
            )
        return Measure(lambda system: view(self).transform(system, system.number(theta)), "transform")

    @recorded
    def expansion(self, rate: Parameter, count: int) -> MeasureArray:
        """α_j = [z^j] φ(rate·(1 − z)) for j < count: the chance of j Poisson events in u (2.2.6).

        >>> from symbolic_queues import Deterministic
        >>> list(Deterministic(value="a").expansion(rate=1, count=3).exact())
        [exp(-a), a*exp(-a), a**2*exp(-a)/2]
        """
        speed, size = parameters.positive(rate, "rate"), parameters.whole(count, "count", 1)
        return MeasureArray(
            lambda system: view(self).expansion(system, system.number(speed), size), (size,), "expansion"
        )

    @recorded
    def cdf(self, at: Parameter) -> Measure:
        """The distribution function F(t) = P(u ≤ t) at t = `at`."""
        t = parameters.real(at, "The argument of the distribution function")
        return Measure(lambda system: view(self).below(system, t, strict=False), "distribution function")

    def sum_of(self, count: Parameter) -> "Law":
        """The law of the sum of `count` independent copies, whose transform is φ^count. It may be a symbol.

        >>> from symbolic_queues import Exponential
        >>> Exponential(rate=2).sum_of(3)
        Erlang(shape=3, rate=2)
        """
        copies = copy_count(count)
        return self if copies == 1 else view(self).sum_of(copies).public


def summation_index(name: str, *others: Any) -> sp.Symbol:
    """A whole variable of that name, or of another letter if one of the others uses it."""
    taken = {symbol.name for symbol in symbols_in(others)}
    letter = next((letter for letter in (name, *"ijlmr") if letter not in taken), name)
    return fresh_symbol(letter, others, integer=True, nonnegative=True)


def copy_count(count: Parameter) -> int | sp.Expr:
    copies = parameters.whole_or_symbolic(count, "count", 1)
    if not copies.is_Integer:
        return copies
    limits.check("capacity", int(copies), "The number of copies")
    return int(copies)


def step(system: System[E], x: sp.Expr, strict: bool) -> E:
    """1 if x > 0 (or x ≥ 0, unless strict), and otherwise 0."""
    side = parameters.sign(x)
    if side is None:
        return system.number(decisions.build(sp.Heaviside, x, sp.S(0 if strict else 1)))
    return system.ratio(int(side > 0 or (side == 0 and not strict)))


def poisson_weights(damped: E, mean: E, count: int) -> list[E]:
    """damped · mean^j / j! for j < count."""
    terms = [damped]
    for j in range(1, count):
        terms.append(terms[-1] * mean / j)
    return terms


def delayed(system: System[E], weights: list[E], delay: sp.Expr, damping: E, rate: E) -> list[E]:
    """The weights of u + `delay`, from those of u."""
    time, count = system.number(delay), len(weights)
    return series.product(
        system, poisson_weights(system.exp(-damping * time), rate * time, count), weights, count
    )


def one_of(law: str, **options: Parameter) -> tuple[str, sp.Expr]:
    """The one keyword among several that was given, and its positive value."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        raise InputError(f"{law} takes exactly one of {' or '.join(options)}.")
    return given[0], parameters.positive(options[given[0]], given[0])


def _side(a: Any, b: Any) -> int | None:
    return parameters.sign(sp.S(a - b))


def merged(pairs: Iterable[tuple[Any, Any]]) -> Atoms:
    """Each value once, however it is written, with its whole probability, unless that is zero."""
    total: dict[Any, Any] = {}
    for pair in pairs:
        value, p = (as_fraction(x) if isinstance(x, sp.Expr) else x for x in pair)
        if p != 0 and (not isinstance(p, sp.Expr) or parameters.sign(p) != 0):
            total[value] = total.get(value, 0) + p
    if any(isinstance(value, sp.Expr) for value in total):
        constants = (value for value in total if not sp.S(value).free_symbols)
        for a, b in pairwise(sorted(constants, key=cmp_to_key(lambda a, b: _side(a, b) or 0))):
            if _side(a, b) == 0:
                total[b] += total.pop(a)
    return tuple((value, as_fraction(p) if isinstance(p, sp.Expr) else p) for value, p in total.items())


def as_fraction(value: sp.Expr) -> Any:
    """A rational as a `Fraction`, which is far lighter; anything else as it is."""
    return Fraction(int(value.p), int(value.q)) if value.is_Rational else value
