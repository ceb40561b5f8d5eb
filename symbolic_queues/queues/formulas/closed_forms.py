"""Bradley's quantities as plain SymPy formulas, for indices that are symbols.

Each stays right at the ends of its range, and every sum has limits that SymPy's `doit` can work through.
"""

from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_queues.caching import cached_property
from symbolic_queues.laws import LawView
from symbolic_queues.laws.base import summation_index
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.laws.general import GeneralView
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics.deferred import finite_sum
from symbolic_queues.numerics.general_term import derivative_term, rational_term
from symbolic_queues.numerics.indices import settled, summed
from symbolic_queues.systems.exact import tidy
from symbolic_queues.systems.powers import safe_power


def inverse_power_term(law: LawView, rate: sp.Expr, power: sp.Expr | int, order: sp.Expr | int) -> sp.Expr:
    """[z^order] A(z)^(−power) for gamma or constant gaps, where A(z) = φ(rate·(1 − z))."""
    if isinstance(law, GammaFamilyView):
        own, other = law.odds(rate)
        p, q = own / (own + other), other / (own + other)
        return sp.binomial(power * law.shape, order) * (-q) ** order * safe_power(p, -power * law.shape)
    a = rate * law.constant * power
    return (-a) ** order * sp.exp(a) / sp.factorial(order)


def passage_term(law: LawView, rate: sp.Expr, n: sp.Expr | int, j: sp.Expr | int) -> sp.Expr:
    """[z^(n−1−j)] A(z)^(−(j+1)). Their sum over j < n is m_n (section 5.4)."""
    return inverse_power_term(law, rate, j + 1, n - 1 - j)


def has_passage_terms(law: LawView) -> bool:
    return isinstance(law, GammaFamilyView) or law.constant is not None


def transform_at(law: LawView, point: sp.Expr) -> sp.Expr:
    theta = sp.Dummy("theta", positive=True)
    formula = law.public.transform(theta).exact()
    names = {symbol.name for symbol in sp.S(point).free_symbols}
    if any(x.name in names for node in formula.atoms(sp.Integral) for x in node.variables):
        formula = formula.as_dummy()
    shared = formula.free_symbols & sp.S(point).free_symbols
    formula = formula.xreplace({theta: point})
    return formula.replace(lambda x: x.is_Add, sp.factor_terms) if shared else formula


def _has_hole(law: LawView) -> bool:
    """Whether the formula for φ fails to give 1 at 0."""
    at_zero = transform_at(law, sp.S.Zero)
    return bool(at_zero != 1 and not at_zero.has(AppliedUndef))


def departure_formula(law: LawView, rate: sp.Expr, n: sp.Expr, k: sp.Expr, others: Any = ()) -> sp.Expr:
    """b(n, k): binomial for constant gaps, a beta function for exponential ones, and otherwise (3.2.8)."""
    if law.constant is not None:
        stays = sp.exp(-rate * law.constant)
        return sp.binomial(n, k) * stays ** (n - k) * (1 - stays) ** k
    if law.exponential_rate is not None:
        rho = law.exponential_rate / rate
        return sp.Piecewise(
            (0, settled(k > n)), (rho * sp.rf(n - k + 1, k) / sp.rf(n - k + rho, k + 1), True)
        )
    j = summation_index("j", law, rate, n, k, others)

    def term(i: sp.Expr, staying: sp.Expr = n - k) -> sp.Expr:
        return (-1) ** i * sp.binomial(k, i) * transform_at(law, rate * (staying + i))

    formula = sp.binomial(n, k) * summed(term, j, 0, k)
    if formula.has(AppliedUndef):
        return formula
    everyone = (
        [(1 + summed(lambda i: term(i, sp.S.Zero), j, 1, k), settled(sp.Eq(k, n)))] if _has_hole(law) else []
    )
    return sp.Piecewise((0, settled(k > n)), *everyone, (formula, True))


@dataclass
class Series:
    """A(z) = φ(rate·(1 − z)) = Σ α_j z^j, and what Theorem 2.2.2 makes of it. `others` hold the symbols in use."""

    law: LawView
    rate: sp.Expr
    others: Any = ()

    @cached_property
    def z(self) -> sp.Symbol:
        return fresh_symbol("z", self.law, self.rate, self.others)

    def function(self, order: sp.Expr) -> sp.Expr:
        """A(z), right at least up to z^order."""
        z, j = self.z, self.index("j")
        if getattr(self.law, "notation", None):
            return finite_sum(self.law.alpha_formula(self.rate, j) * z**j, (j, 0, order))
        formula = transform_at(self.law, self.rate * (1 - z))
        return tidy(formula) if (self.law.degree or 9) < 9 and not has_passage_terms(self.law) else formula

    def index(self, name: str, *more: sp.Expr) -> sp.Symbol:
        return summation_index(name, self.law, self.rate, self.others, *more)

    def coefficient(self, function: sp.Expr, n: sp.Expr) -> sp.Expr:
        """[zⁿ] of a function of A and z."""
        if n.free_symbols and self.law.degree and not function.free_symbols - {self.z}:
            closed = rational_term(function, self.z, n)
            if closed is not None:
                return closed
        return derivative_term(function, self.z, n)

    def alpha(self, j: sp.Expr) -> sp.Expr:
        """α_j."""
        if j.is_Integer:
            return self.law.public.expansion(self.rate, j + 1)[j].exact() if j >= 0 else sp.S.Zero
        own = self.law.alpha_formula(self.rate, j)
        if own is not None:
            return own
        if self.law.degree and (own := rational_term(self.function(j), self.z, j)) is not None:
            return own
        s = fresh_symbol("s", self.law, self.rate, self.others)
        derivative = sp.Subs(sp.Derivative(transform_at(self.law, s), (s, j)), s, self.rate)
        return (-self.rate) ** j / sp.factorial(j) * derivative

    def tail(self, j: sp.Expr) -> sp.Expr:
        """k_j = 1 − α_0 − ... − α_j."""
        if j.is_Integer:
            return tidy(1 - sum(self.law.public.expansion(self.rate, j + 1).exact())) if j >= 0 else sp.S.One
        if (own := self.law.tail_formula(self.rate, j)) is not None:
            return own
        i = self.index("i")
        own = self.alpha(i) if isinstance(self.law, GeneralView) else self.law.alpha_formula(self.rate, i)
        if own is not None and not own.has(sp.Sum):
            return 1 - finite_sum(own, (i, 0, j))
        return 1 - self.coefficient(self.function(j) / (1 - self.z), j)

    def _balks(self, n: sp.Expr) -> sp.Expr:
        """Σ m_n zⁿ = A/(A − z), where m_0 = 1."""
        return self.function(n) / (self.function(n) - self.z)

    def passage(self, n: sp.Expr) -> sp.Expr:
        """m_n, by Theorem 2.2.2, or as Σ_j [z^(n−j)] A^(−j): section 5.4's sum and a term that makes m_0 = 1."""
        j = self.index("j")
        if self.law.exponential_rate is not None:
            return summed(lambda i: (self.rate / self.law.exponential_rate) ** i, j, 0, n)
        if has_passage_terms(self.law):
            return summed(lambda i: inverse_power_term(self.law, self.rate, i, n - i), j, 0, n)
        if n.is_positive:
            return self.coefficient(1 / (self.function(n) - self.z), n - 1)
        return self.coefficient(self._balks(n), n)

    def step(self, n: sp.Expr) -> sp.Expr:
        """m_n − m_{n−1}, and 1 for n = 0."""
        if has_passage_terms(self.law):
            return self.passage(n) - self.passage(n - 1)
        return self.coefficient((1 - self.z) * self._balks(n), n)

    def total(self, n: sp.Expr) -> sp.Expr:
        """m_0 + ... + m_n."""
        if n in (-1, 0):
            return n + 1
        if not has_passage_terms(self.law):
            return self.coefficient(self._balks(n) / (1 - self.z), n)
        j = self.index("j")
        k = self.index("k", j)
        # SymPy cannot add up a sum whose inner limit holds k, so a binomial makes the terms with j > k vanish.
        term = inverse_power_term(self.law, self.rate, j, k - j).xreplace(
            {sp.factorial(k - j): sp.factorial(k) / (sp.factorial(j) * sp.binomial(k, j))}
        )
        return finite_sum(term, (j, 0, n), (k, 0, n))


def survival_cases(
    law: LawView, rate: sp.Expr, c: sp.Expr, n: sp.Expr, j: sp.Expr, others: Any
) -> list[tuple[sp.Expr, Any]]:
    """T(n, j), the chance that j of n customers are left one gap later, as the cases of a Piecewise for j ≤ n.

    For j < c < n the departures are Poisson until c are left. With d = 1 − r/c and A at the rate cλ, that gives
    T(n, j) = [z^(n−c)] Σ_r (−1)^(r−j) C(c, r) C(r, j) (d φ(rλ) − z A(z))/(d − z).
    """
    if c is sp.oo:
        return [(departure_formula(law, rate, n, n - j, others), sp.true)]
    series = Series(law, rate * c, others)
    if c == 1:
        return [(series.tail(n - 1), settled(sp.Eq(j, 0))), (series.alpha(n - j), sp.true)]
    z, whole = series.z, series.function(n)

    def term(r: sp.Expr) -> sp.Expr:
        phi = transform_at(law, rate * r) if r != 0 else 1
        share = whole if r == c else ((c - r) * phi - c * z * whole) / (c - r - c * z)
        return (-1) ** (r - j) * sp.binomial(c, r) * sp.binomial(r, j) * share

    def late() -> sp.Expr:
        return series.coefficient(
            term(sp.S.Zero) + summed(term, series.index("r"), 1, c - 1) + term(c), n - c
        )

    few, busy = settled(n <= c), settled(j >= c)
    return [
        (departure_formula(law, rate, n, n - j, others), few),
        (series.alpha(n - j), busy),
        (0 if sp.true in (few, busy) else late(), sp.true),
    ]
