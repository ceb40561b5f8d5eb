"""Laws given by their Laplace transform."""

from contextlib import suppress
from math import comb, prod

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws.base import Atoms, Law, LawView
from symbolic_queues.laws.finite import Discrete
from symbolic_queues.laws.plain import Function, Plain
from symbolic_queues.laws.poles import erlang_form, has_lawful_poles, rational_distribution, slowest_decay
from symbolic_queues.measures import Parameter, Viewed, parameters, view
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import expansion, series
from symbolic_queues.numerics.expansion import NoSeriesError
from symbolic_queues.numerics.taylor import rational_form, taylor
from symbolic_queues.systems import Balls, E, System, decisions
from symbolic_queues.systems.powers import Held

S = sp.Symbol("s", positive=True)
_MOST_OPERATIONS = 400
_MOST_TERMS = 2000


def _expanded_size(expr: sp.Expr) -> int:
    """A bound on the terms that multiplying out makes, which stops counting past the most that are wanted."""
    sizes = [_expanded_size(part) for part in expr.args]
    if expr.is_Pow and expr.exp.is_Rational:
        sizes = [comb(min(abs(expr.exp.p) // expr.exp.q + 1, _MOST_TERMS) + sizes[0] - 1, sizes[0] - 1)]
    return min(sum(sizes) if expr.is_Add else prod(sizes), _MOST_TERMS + 1)


def _stays_right(expr: sp.Expr) -> bool:
    """Whether the real part is plainly positive wherever that of s is."""
    if not expr.has(S) or expr == S:
        return expr == S or parameters.sign(expr) == 1
    if expr.is_Add or (expr.is_Mul and sum(part.has(S) for part in expr.args) == 1):
        return all(map(_stays_right, expr.args))
    return bool(expr.is_Pow and expr.exp.is_Rational and abs(expr.exp) <= 1 and _stays_right(expr.base))


class TransformView(LawView):
    formula: sp.Expr

    def check_law(self) -> None:
        """Refuse what is plainly no transform. At a high rate the α_j trace the density (Post and Widder)."""
        rate = sp.Rational(1009, 1013)
        self.public.expansion(rate=rate, count=12)[0].evaluate(3)
        if self._finite:
            return
        if self._rational and not has_lawful_poles(*self._rational):
            raise self._no_law("it must stay bounded, and its rightmost pole must be real and negative")
        with Balls(256).active() as system, suppress(NoMethodError):
            finite = self.has_moment(1)
            mean = self.moment(system, 1) if finite else system.ratio(1)
            if system.sign(mean) in (-1, 0) or (
                self.has_moment(2) and system.sign(self.variance(system)) == -1
            ):
                raise self._no_law("its mean must be positive, and its variance cannot be negative")
            for scale in (1, 8, 64):
                self.expansion(system, system.number(rate * scale) / system.midpoint(mean), 64)

    def _no_law(self, reason: str) -> InputError:
        return InputError(f"{brief(self.formula)} is not the Laplace transform of a time: {reason}.")

    @property
    def bound_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset({S})

    @cached_property
    def _regular(self) -> bool:
        return expansion.is_regular(self.formula, S)

    def _at_zero(self, order: int) -> tuple[dict[int, sp.Expr], int | None]:
        return self.remember(order, lambda: expansion.power_series(self.formula, S, order))

    def has_moment(self, order: int) -> bool:
        """E u^k is finite just if φ has a Taylor polynomial of degree k to the right of 0."""
        if self._regular:
            return True
        ends = (self._at_zero(k)[1] for k in sorted({min(order, 2), min(order, 16), order}))
        return all(end is None or end > order for end in ends)

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        if system.is_zero(damping) and not (count > 1 and self._regular):
            if not self.has_moment(count - 1):
                raise InputError(f"This needs moment {count - 1} of {self.summary()}, which is infinite.")
            known = self._at_zero(count - 1)[0] if count > 1 else {0: 1}
            terms = [system.number(known.get(j, 0)) * (-rate) ** j for j in range(count)]
        else:
            if system.exact and system.is_zero(damping):
                limits.check("formula_capacity", count - 1, "The order of an exact moment of a transform")
            terms = taylor(system, self.formula, S, [damping, -rate], count)
        if count > 1 and isinstance(system, Balls):
            for j, (term, total) in enumerate(zip(terms, series.cumulative(terms), strict=True)):
                if system.is_zero(damping) and system.sign(term) == -1:
                    raise self._no_law(f"moment {j} is negative")
                if system.sign(term) == -1 or (rate is damping and system.sign(total - 1) == 1):
                    raise self._no_law(f"the chance α_{j} that it gives is not between 0 and 1")
        return terms

    @cached_property
    def _rational(self) -> tuple[sp.Poly, sp.Poly] | None:
        return rational_form(self.formula, S)

    @property
    def degree(self) -> int | None:
        return int(self._rational[1].degree()) if self._rational else None

    def polynomials(self, system: System[E]) -> tuple[list[E], list[E]]:
        top, bottom = (series.from_polynomial(system, part) for part in self._rational or ())
        return top, bottom

    @cached_property
    def erlang(self) -> tuple[int, sp.Expr] | None:
        return erlang_form(*self._rational) if self._rational else None

    @cached_property
    def _finite(self) -> Discrete | None:
        """The same law, if the formula is a sum of terms p·exp(−xs)."""
        values, chances = [], []
        divides = any(
            node.has(S) and node.base.is_Add and not (node.exp.is_Integer and node.exp.p > 0)
            for node in self.formula.atoms(sp.Pow)
        )
        if divides or _expanded_size(self.formula) > _MOST_TERMS:
            return None
        for term in sp.Add.make_args(sp.expand(self.formula, power_exp=False, log=False)):
            chance, rest = term.as_independent(S, as_Add=False)
            powers = [factor.as_base_exp() for factor in sp.Mul.make_args(rest) if factor != 1]
            value = sp.Add(*(-sp.expand_mul(power / S) * sp.log(base) for base, power in powers))
            if value.has(S):
                return None
            values.append(value)
            chances.append(chance)
        try:
            return Discrete(values, chances)
        except InputError as error:
            raise self._no_law(f"as a discrete law, {str(error).rstrip('.')}") from None

    @property
    def atoms(self) -> Atoms | None:
        return view(self._finite).atoms if self._finite else None

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The least value is the a for which φ falls like e^(−as). Where that is not proved, 0 is a bound."""
        if self._finite:
            return view(self._finite).support
        with suppress(NoSeriesError):
            if (rate := expansion.exponential_rate(self.formula, S)) is not sp.zoo and parameters.sign(
                rate
            ) == -1:
                return -rate, sp.oo
        return sp.S.Zero, sp.oo

    @cached_property
    def hides_atoms(self) -> bool:
        """With a stand-in for each delay, all but the atoms dies away at infinity."""
        if self._finite or self._rational:
            return False
        try:
            powers = (node for node in self.formula.atoms(sp.exp, sp.Pow) if node.exp.has(S))
            delays = {
                node: sp.Dummy(positive=True) for node in powers if expansion.exponential_rate(node, S) != 0
            }
            atoms = expansion.limit(self.formula.xreplace(delays), S, infinite=True)
        except NoSeriesError:
            return True
        low = self.support[0]
        return bool(atoms is sp.zoo or atoms.has(sp.Dummy) or (low != 0 and self._may_start_with_atom(low)))

    @cached_property
    def may_be_zero(self) -> bool:
        return self._may_start_with_atom(sp.S.Zero)

    def _may_start_with_atom(self, low: sp.Expr) -> bool:
        try:
            return bool(expansion.limit(self.formula * sp.exp(low * S), S, infinite=True) != 0)
        except NoSeriesError:
            return True

    @property
    def takes_complex(self) -> bool:
        """A principal root or logarithm is right only if its argument never crosses the negative axis."""
        bases = [node.args[0] for node in self.formula.atoms(sp.log)]
        bases += [node.base for node in self.formula.atoms(sp.Pow) if not node.exp.is_Integer]
        return all(_stays_right(base) for base in bases if base.has(S))

    @cached_property
    def decay(self) -> sp.Expr:
        return sp.oo if self._finite else slowest_decay(self._rational[1]) if self._rational else sp.S.Zero

    @property
    def has_cdf(self) -> bool:
        """An atom at zero rules out the formulas for a continuous law."""
        return bool(
            self._finite or (self._rational and self._rational[0].degree() < self._rational[1].degree())
        )

    def distribution(self, system: System[E], t: E) -> E:
        return (
            rational_distribution(system, *self.polynomials(system), t)
            if self._rational
            else super().distribution(system, t)
        )

    def plain_transform(self, space: Plain) -> Function:
        return space.costing(20 * self.formula.count_ops(), lambda s: space.number(self.formula, s))


class Transform(Law, name="transform"):
    """A law given by its Laplace transform φ, a formula in `s`.

    The formula is checked for φ(0) = 1, for its poles, and for negative probabilities and moments among
    those computed. That it is the transform of a law is otherwise taken on trust.

    >>> Transform("1/(1+s)^2").mean.exact()
    2
    """

    formula: sp.Expr
    __view__ = Viewed(TransformView)

    def __init__(self, formula: Parameter) -> None:
        expr = parameters.real(formula, "The transform")
        expr = decisions.released(substitute(expr, {"s": S}), S)
        self._define(formula=expr)
        if not expr.has(S):
            raise InputError(f"The transform must be a formula in s, such as 1/(1+s)^2, not {brief(expr)}.")
        if odd := [
            f
            for f in expr.atoms(sp.Function, sp.Max, sp.Min)
            if f.has(S) and f.func not in (sp.exp, sp.log, Held)
        ]:
            raise InputError(
                f"A transform cannot hold {brief(odd[0])}. Use only + - * / ^, exp, log and sqrt."
            )
        if sp.count_ops(expr) > _MOST_OPERATIONS:
            raise InputError(
                f"A transform may have {_MOST_OPERATIONS} operations. Use phase_type or discrete."
            )
        try:
            at_zero = expansion.limit(expr, S)
        except NoSeriesError:
            if self.free_symbols:
                return  # checked once they have values
            raise
        if at_zero is sp.zoo or parameters.sign(at_zero - 1) or (at_zero.free_symbols and at_zero != 1):
            raise InputError(
                f"A Laplace transform has φ(0) = 1, but {brief(expr)} gives {brief(at_zero)} at s = 0."
            )
        if not self.free_symbols:
            view(self).check_law()
