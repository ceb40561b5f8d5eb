"""The recurrence time in closed form: the sums of section 5.4, and formulas for a capacity that is a symbol."""

from dataclasses import dataclass
from typing import Generic

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws import LawView
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.measures import parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.systems import E, System, decisions
from symbolic_queues.systems.powers import safe_power


def passage_term(law: LawView, rate: sp.Expr, n: sp.Expr | int, j: sp.Expr | int) -> sp.Expr:
    """[z^(n−1−j)] A(z)^(−(j+1)) for gamma or constant gaps. Their sum over j < n is m_n (section 5.4)."""
    order = n - 1 - j
    if isinstance(law, GammaFamilyView):
        p, q = law.rate / (law.rate + rate), rate / (law.rate + rate)
        return sp.binomial((j + 1) * law.shape, order) * (-q) ** order * safe_power(p, -(j + 1) * law.shape)
    a = rate * law.constant * (j + 1)
    return (-a) ** order * sp.exp(a) / sp.factorial(order)


def has_passage_terms(law: LawView) -> bool:
    return isinstance(law, GammaFamilyView) or law.constant is not None


def transform_at(law: LawView, point: sp.Expr) -> sp.Expr:
    theta = sp.Dummy("theta", positive=True)
    return law.public.transform(theta).exact().xreplace({theta: point})


@dataclass
class SymbolicWalk(Generic[E]):
    """m_n and its sums, as `Walk` gives them, for a symbolic n."""

    system: System[E]
    law: LawView
    rate: sp.Expr

    def _summed(self, n: sp.Expr, twice: bool) -> E:
        """[z^(n−1)] 1/(A(z) − z), or the same of that series over 1 − z."""
        law, rate = self.law, self.rate
        j, k = (fresh_symbol(name, law, rate, n, integer=True, nonnegative=True) for name in "jk")
        if not has_passage_terms(law):
            z = fresh_symbol("z", law, rate, n)
            function = 1 / ((transform_at(law, rate * (1 - z)) - z) * (1 - z) ** int(twice))
            formula = sp.Subs(sp.Derivative(function, (z, n - 1)), z, 0) / sp.factorial(n - 1)
        elif twice:
            # The terms with j ≥ k vanish. SymPy cannot add up a sum whose inner limit holds k.
            formula = sp.Sum(passage_term(law, rate, k, j), (j, 0, n - 1), (k, 1, n))
        else:
            formula = sp.Sum(passage_term(law, rate, n, j), (j, 0, n - 1))
        empty = (int(not twice), sp.Eq(n, 0))
        return self.system.leaf(formula if parameters.sign(n) == 1 else sp.Piecewise(empty, (formula, True)))

    def _geometric(self, general: sp.Expr, balanced: sp.Expr) -> E:
        return self.system.leaf(
            sp.Piecewise((balanced, decisions.build(sp.Eq, self._ratio, sp.S.One)), (general, True))
        )

    @cached_property
    def _ratio(self) -> sp.Expr:
        return self.law.exponential_rate / self.rate

    @property
    def drift(self) -> E:
        return self.system.number(self.rate) * self.law.moment(self.system, 1)

    def passage(self, n: sp.Expr) -> E:
        if self.law.exponential_rate is not None:
            r = self._ratio
            return self._geometric((1 - r ** (n + 1)) / (r**n * (1 - r)), n + 1)
        return self._summed(n, twice=False)

    def total(self, n: sp.Expr) -> E:
        if self.law.exponential_rate is not None:
            r = self._ratio
            return self._geometric(((r**-n - 1) / (1 - r) - n * r) / (1 - r), n * (n + 3) / 2)
        return self._summed(n, twice=True)

    def shortfall(self, n: sp.Expr) -> E:
        return 1 - (1 - self.drift) * self.passage(n)
