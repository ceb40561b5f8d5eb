"""Laws given by their Laplace transform, or left unspecified."""

from functools import reduce
from math import factorial

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.arithmetic import Element, System, parameters, series
from symbolic_queues.arithmetic.balls import Balls
from symbolic_queues.arithmetic.caching import cached_property
from symbolic_queues.arithmetic.exact import Exact
from symbolic_queues.arithmetic.model import fresh_symbol
from symbolic_queues.arithmetic.parameters import Parameter
from symbolic_queues.arithmetic.printing import brief
from symbolic_queues.arithmetic.series import Series
from symbolic_queues.arithmetic.system import FreeSymbolError
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws.base import Atoms, Law, poisson_weights
from symbolic_queues.laws.finite import Discrete
from symbolic_queues.laws.rational import erlang_form, rational_distribution, slowest_decay

S = sp.Symbol("s", positive=True)
_HIGHEST_DEGREE = 200
_MOST_OPERATIONS = 400


def taylor(system: System, expr: sp.Expr, variable: sp.Symbol, line: Series, count: int) -> Series:
    """The series of an expression in z, where its variable is the polynomial `line` in z."""

    def expand(node: sp.Expr) -> Series:
        if not node.has(variable):
            return [system.number(node)]
        if node == variable:
            return line[:count]
        if node.is_Add:
            return reduce(series.add, map(expand, node.args))
        if node.is_Mul:
            return reduce(multiply, map(expand, node.args))
        if isinstance(node, sp.exp):
            inner = full(node.exp)
            return series.exponential(system, inner, system.exp(inner[0]))
        if isinstance(node, sp.log):
            inner = full(node.args[0])
            return series.logarithm(system, inner, system.call(sp.log, inner[0]))
        if not node.is_Pow:
            raise NoMethodError(f"Cannot expand {brief(node)}. Use only + - * / ^, exp, log and sqrt.")
        if node.exp.has(variable):
            return expand(sp.exp(node.exp * sp.log(node.base), evaluate=False))
        base = expand(node.base)
        if node.exp.is_Integer and count > 1:
            n = abs(int(node.exp))
            raised = series.power(system, base, n, min(count, (len(base) - 1) * n + 1))
            return raised if node.exp > 0 else series.quotient(system, [system.ratio(1)], raised, count)
        exponent = system.number(node.exp)
        constant = base[0] ** int(node.exp) if node.exp.is_Integer else system.power(base[0], exponent)
        logarithm = series.logarithm(system, series.padded(system, base, count), system.ratio(0))
        return series.exponential(system, series.scaled(logarithm, exponent), constant)

    def multiply(a: Series, b: Series) -> Series:
        size = min(count, len(a) + len(b) - 1)
        return series.product(system, a, b, size) if size > 1 else [a[0] * b[0]]

    def full(node: sp.Expr) -> Series:
        return series.padded(system, expand(node), count)

    return full(expr)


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
            if not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                return value
            try:
                return sp.limit(derivative, S, 0, "+")
            except (NotImplementedError, ValueError, TypeError, sp.PoleError, RecursionError):
                raise InputError(f"Cannot find the limit of {brief(derivative)} at s = 0.") from None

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
        top, bottom = ([system.number(c) for c in part.all_coeffs()[::-1]] for part in self._rational or ())
        return top, bottom

    @cached_property
    def _erlang(self) -> tuple[int, sp.Expr] | None:
        return erlang_form(*self._rational) if self._rational else None

    @cached_property
    def _finite(self) -> Discrete | None:
        """The same law, if the formula is a sum of terms p·exp(−xs)."""
        values, chances = [], []
        for term in sp.Add.make_args(sp.expand_mul(self.formula)):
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
        return self._finite._support if self._finite else super()._support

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


class General(Law, name="general"):
    """An unspecified law, for formulas in φ and its derivatives.

    With `notation="alpha"`, the coefficients of φ(λ(1 − z)) are the symbols alpha_0, alpha_1, ...

    >>> from symbolic_queues import Exponential, Queue
    >>> queue = Queue(arrivals=General(notation="alpha"), service=Exponential(rate="lambda"), capacity=2)
    >>> queue.mean_arrivals_between_balks.exact()
    (1 - alpha_1)/alpha_0**2
    """

    notation: str | None

    def __init__(self, notation: str | None = None) -> None:
        if str(notation) not in ("None", "phi", "alpha"):
            raise InputError(f"The notation of general is phi or alpha, not {brief(notation)}.")
        self._define(notation="alpha" if str(notation) == "alpha" else None)

    def _counts(self, system: System, rate: Element, count: int) -> Series:
        if self.notation and system.exact:
            return [system.number(sp.Symbol(f"alpha_{j}", positive=True)) for j in range(count)]
        return super()._counts(system, rate, count)

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        if not isinstance(system, Exact):
            raise FreeSymbolError("the unspecified transform phi")
        limits.check("formula_terms", count**3, "The size of a formula in so many derivatives")
        phi, point = sp.Function("phi"), system.expression(damping)
        s = fresh_symbol("s", point)
        values = [sp.S.One if point == 0 else phi(point)]
        values += [sp.Subs(sp.Derivative(phi(s), (s, j)), s, point) for j in range(1, count)]
        return [system.number(value) * (-rate) ** j / factorial(j) for j, value in enumerate(values)]

    @property
    def _has_cdf(self) -> bool:
        return False

    def _distribution(self, system: System, t: Element) -> Element:
        if not isinstance(system, Exact):
            raise FreeSymbolError("the unspecified law F")
        return system.number(sp.Function("F")(system.expression(t)))
