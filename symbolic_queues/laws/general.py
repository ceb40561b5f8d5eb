"""The law that is left unspecified."""

from math import factorial
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import FreeSymbolError, InputError
from symbolic_queues.laws.base import Law, LawView
from symbolic_queues.measures import Parameter, Viewed, parameters, view
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems import E, System
from symbolic_queues.systems.powers import OwnFunction


class alpha(OwnFunction):
    """alpha(j) is the symbol alpha_j, once j is a number."""

    is_positive = True

    @classmethod
    def eval(cls, j: sp.Expr) -> sp.Expr | None:
        return sp.Symbol(f"alpha_{j}", positive=True) if j.is_Integer else None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\alpha_{{{printer._print(self.args[0])}}}" + ("" if exp is None else f"^{{{exp}}}")


class GeneralView(LawView):
    notation: str | None

    def expansion(self, system: System[E], rate: E, count: int) -> list[E]:
        if self.notation and system.exact:
            return [system.number(alpha(j)) for j in range(count)]
        return super().expansion(system, rate, count)

    def alpha_formula(self, rate: sp.Expr, j: sp.Expr) -> sp.Expr | None:
        return alpha(j) if self.notation else None

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        limits.check("formula_terms", count**3, "The size of a formula in so many derivatives")
        return [self._derivative(system, damping, j) * (-rate) ** j / factorial(j) for j in range(count)]

    def _derivative(self, system: System[E], theta: E, order: int) -> E:
        """That of φ at θ. At 0, a mean and a variance that are given stand for the first two."""
        if system.is_zero(theta):
            if order == 0:
                return system.ratio(1)
            if order == 1 and "mean" in self.keywords:
                return -system.number(self.keywords["mean"])
            if order == 2 and "variance" in self.keywords:
                return system.number(self.keywords["variance"]) + self._derivative(system, theta, 1) ** 2
        if not system.exact:
            raise FreeSymbolError("the unspecified transform phi")
        phi, point = sp.Function("phi"), system.expression(theta)
        s = fresh_symbol("s", point)
        return system.number(sp.Subs(sp.Derivative(phi(s), (s, order)), s, point) if order else phi(point))

    @property
    def has_cdf(self) -> bool:
        return False

    @property
    def may_be_zero(self) -> bool:
        return True

    def distribution(self, system: System[E], t: E) -> E:
        if not system.exact:
            raise FreeSymbolError("the unspecified law F")
        return system.number(sp.Function("F")(system.expression(t)))


class General(Law, name="general"):
    """An unspecified law, for formulas in φ and its derivatives.

    With `notation="alpha"`, the coefficients of φ(λ(1 − z)) are the symbols alpha_0, alpha_1, ...
    A `mean` and a `variance` stand for its first moments, which are all that M/G/1, M/G/c/c and M/G/∞ need.

    >>> from symbolic_queues import Exponential, Queue
    >>> queue = Queue(arrivals=General(notation="alpha"), service=Exponential(rate="lambda"), capacity=2)
    >>> queue.mean_arrivals_between_balks.exact()
    (1 - alpha_1)/alpha_0**2
    """

    notation: str | None
    __view__ = Viewed(GeneralView)

    def __init__(
        self, notation: str | None = None, *, mean: Parameter = None, variance: Parameter = None
    ) -> None:
        if str(notation) not in ("None", "phi", "alpha"):
            raise InputError(f"The notation of general is phi or alpha, not {brief(notation)}.")
        self._define(notation="alpha" if str(notation) == "alpha" else None)
        # As attributes, these two would hide the measures `mean` and `variance`.
        if mean is not None:
            view(self).keywords["mean"] = parameters.positive(mean, "The mean")
        if variance is not None:
            view(self).keywords["variance"] = parameters.nonnegative(variance, "The variance")
