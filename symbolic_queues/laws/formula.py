"""Laws given by their Laplace transform."""

import sympy as sp

from symbolic_queues.arithmetic import Element, System, parameters, series
from symbolic_queues.arithmetic.balls import Balls
from symbolic_queues.arithmetic.caching import cached_property
from symbolic_queues.arithmetic.parameters import Parameter
from symbolic_queues.arithmetic.printing import brief
from symbolic_queues.arithmetic.series import Series
from symbolic_queues.arithmetic.taylor import taylor
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Atoms, Law, poisson_weights
from symbolic_queues.laws.finite import Discrete
from symbolic_queues.laws.rational import erlang_form, rational_distribution, slowest_decay

S = sp.Symbol("s", positive=True)
_HIGHEST_DEGREE = 200
_MOST_OPERATIONS = 400


def _limit(expr: sp.Expr, point: sp.Expr) -> sp.Expr:
    try:
        value = sp.limit(expr, S, point)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError, RecursionError):
        value = sp.Limit(expr, S, point)
    if value.has(sp.Limit):
        raise InputError(f"Cannot find the limit of {brief(expr)} at s = {point}.")
    return value


def _stays_right(expr: sp.Expr) -> bool:
    """Whether the real part is plainly positive wherever that of s is."""
    if not expr.has(S) or expr == S:
        return bool(expr.is_positive)
    if expr.is_Add or (expr.is_Mul and sum(part.has(S) for part in expr.args) == 1):
        return all(map(_stays_right, expr.args))
    return bool(expr.is_Pow and expr.exp.is_Rational and abs(expr.exp) <= 1 and _stays_right(expr.base))


class Transform(Law, name="transform"):
    """A law given by its Laplace transform φ, a formula in `s`.

    The formula is checked for φ(0) = 1 and for negative probabilities among those computed.
    That it is the transform of a law is otherwise taken on trust.

    >>> Transform("1/(1+s)^2").mean.exact()
    2
    """

    formula: sp.Expr

    def __init__(self, formula: Parameter) -> None:
        expr = parameters.real(formula, "The transform")
        expr = expr.xreplace({symbol: S for symbol in expr.free_symbols if symbol.name == "s"})
        self._define(formula=expr)
        if not expr.has(S):
            raise InputError(f"The transform must be a formula in s, such as 1/(1+s)^2, not {brief(expr)}.")
        if odd := [
            f for f in expr.atoms(sp.Function, sp.Max, sp.Min) if f.has(S) and f.func not in (sp.exp, sp.log)
        ]:
            raise InputError(
                f"A transform cannot hold {brief(odd[0])}. Use only + - * / ^, exp, log and sqrt."
            )
        if sp.count_ops(expr) > _MOST_OPERATIONS:
            raise InputError(
                f"A transform may have {_MOST_OPERATIONS} operations. Use phase_type or discrete."
            )
        at_zero = self._derivative_at_zero(0)
        if at_zero != 1 and sp.simplify(at_zero - 1) != 0:
            raise InputError(
                f"A Laplace transform has φ(0) = 1, but {brief(expr)} gives {brief(at_zero)} at s = 0."
            )
        if not self.free_symbols:
            self.expansion(rate=sp.Rational(1009, 1013), count=12)[0].evaluate(3)

    @property
    def _bound_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset({S})

    def _derivative_at_zero(self, order: int) -> sp.Expr:
        def compute() -> sp.Expr:
            derivative = self.formula.diff(S, order)
            value = derivative.xreplace({S: sp.S.Zero})
            return _limit(derivative, sp.S.Zero) if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) else value

        return self._remember(order, compute)

    def _has_moment(self, order: int) -> bool:
        return not any(self._derivative_at_zero(k).has(sp.oo, -sp.oo, sp.zoo) for k in range(1, order + 1))

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        if system.is_zero(damping):
            powers = poisson_weights(system.ratio(1), -rate, count)
            return [term * system.number(self._derivative_at_zero(j)) for j, term in enumerate(powers)]
        terms = taylor(system, self.formula, S, [damping, -rate], count)
        if count > 1 and isinstance(system, Balls):
            for j, (term, total) in enumerate(zip(terms, series.cumulative(terms), strict=True)):
                if system.sign(term) == -1 or (rate is damping and system.sign(total - 1) == 1):
                    raise InputError(
                        f"{brief(self.formula)} is not the Laplace transform of a time: "
                        f"the chance α_{j} that it gives is not between 0 and 1."
                    )
        return terms

    @cached_property
    def _rational(self) -> tuple[sp.Poly, sp.Poly] | None:
        powers = [abs(node.exp) for node in self.formula.atoms(sp.Pow) if node.has(S)]
        if not self.formula.is_rational_function(S) or sp.prod(sorted(powers)[-2:]) > _HIGHEST_DEGREE:
            return None
        top, bottom = (sp.Poly(part, S) for part in sp.fraction(sp.cancel(self.formula)))
        return top, bottom

    @property
    def _degree(self) -> int | None:
        return int(self._rational[1].degree()) if self._rational else None

    def _polynomials(self, system: System) -> tuple[Series, Series]:
        top, bottom = (series.from_polynomial(system, part) for part in self._rational or ())
        return top, bottom

    @cached_property
    def _erlang(self) -> tuple[int, sp.Expr] | None:
        return erlang_form(*self._rational) if self._rational else None

    @cached_property
    def _finite(self) -> Discrete | None:
        """The same law, if the formula is a sum of terms p·exp(−xs)."""
        values, chances = [], []
        small = (
            sp.prod(node.exp for node in self.formula.atoms(sp.Pow) if node.exp.is_Integer and node.exp > 0)
            <= 20
        )
        for term in sp.Add.make_args(sp.expand(self.formula, power_exp=False, multinomial=small)):
            chance, rest = term.as_independent(S, as_Add=False)
            value = -rest.exp / S if isinstance(rest, sp.exp) else sp.S.Zero if rest == 1 else S
            if value.has(S):
                return None
            values.append(value)
            chances.append(chance)
        return Discrete(values, chances)

    @property
    def _atoms(self) -> Atoms | None:
        return self._finite._atoms if self._finite else None

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        if self._finite:
            return self._finite._support
        # A factor e^(−as) shifts the law by a, if no other delay can undo it.
        shifts = [f for f in sp.Mul.make_args(self.formula) if f in self._delays]
        return (self._delays[shifts[0]] if len(shifts) == len(self._delays) == 1 else sp.S.Zero), sp.oo

    @cached_property
    def _delays(self) -> dict[sp.Expr, sp.Expr]:
        """Each power in the formula that falls like e^(−as), with its a."""
        powers = (node for node in self.formula.atoms(sp.exp, sp.Pow) if node.exp.has(S))
        rates = {node: -_limit(node.exp * sp.log(node.base) / S, sp.oo) for node in powers}
        return {node: rate for node, rate in rates.items() if rate != 0}

    @cached_property
    def _at_infinity(self) -> sp.Expr:
        """The transform of the atoms, with a stand-in for each delay. The rest dies away along the imaginary axis."""
        return _limit(self.formula.xreplace({node: sp.Dummy(positive=True) for node in self._delays}), sp.oo)

    @property
    def _hides_atoms(self) -> bool:
        return not self._finite and self._at_infinity.has(sp.Dummy)

    @property
    def _may_be_zero(self) -> bool:
        return bool(self._at_infinity != 0)

    @property
    def _takes_complex(self) -> bool:
        """A principal root or logarithm is right only if its argument never crosses the negative axis."""
        bases = [node.args[0] for node in self.formula.atoms(sp.log)]
        bases += [node.base for node in self.formula.atoms(sp.Pow) if not node.exp.is_Integer]
        return all(_stays_right(base) for base in bases if base.has(S))

    @cached_property
    def _decay(self) -> sp.Expr:
        return sp.oo if self._finite else slowest_decay(self._rational[1]) if self._rational else sp.S.Zero

    @property
    def _has_cdf(self) -> bool:
        """An atom at zero rules out the formulas for a continuous law."""
        return bool(
            self._finite or (self._rational and self._rational[0].degree() < self._rational[1].degree())
        )

    def _distribution(self, system: System, t: Element) -> Element:
        return (
            rational_distribution(system, *self._polynomials(system), t)
            if self._rational
            else super()._distribution(system, t)
        )
