"""Formulas for a capacity that is a symbol."""

from dataclasses import dataclass

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import Law
from symbolic_queues.laws.gamma import GammaFamily
from symbolic_queues.measures import parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.queues.view import QueueSpec, SteadyState
from symbolic_queues.systems import Element, System, decisions
from symbolic_queues.systems.powers import safe_power
from symbolic_queues.systems.system import FreeSymbolError


def passage_term(law: Law, rate: sp.Expr, n: sp.Expr | int, j: sp.Expr | int) -> sp.Expr:
    """[z^(n−1−j)] A(z)^(−(j+1)) for gamma or constant gaps. Their sum over j < n is m_n (section 5.4)."""
    order = n - 1 - j
    if isinstance(law, GammaFamily):
        p, q = law.rate / (law.rate + rate), rate / (law.rate + rate)
        return sp.binomial((j + 1) * law.shape, order) * (-q) ** order * safe_power(p, -(j + 1) * law.shape)
    a = rate * law._constant * (j + 1)
    return (-a) ** order * sp.exp(a) / sp.factorial(order)


def has_passage_terms(law: Law) -> bool:
    return isinstance(law, GammaFamily) or law._constant is not None


def transform_at(law: Law, point: sp.Expr) -> sp.Expr:
    theta = sp.Dummy("theta", positive=True)
    return law.transform(theta).exact().xreplace({theta: point})


@dataclass
class SymbolicWalk:
    """m_n and its sums, as `Walk` gives them, for a symbolic n."""

    system: System
    law: Law
    rate: sp.Expr

    def _summed(self, n: sp.Expr, twice: bool) -> Element:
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

    def _geometric(self, general: sp.Expr, balanced: sp.Expr) -> Element:
        return self.system.leaf(
            sp.Piecewise((balanced, decisions.build(sp.Eq, self._ratio, sp.S.One)), (general, True))
        )

    @cached_property
    def _ratio(self) -> sp.Expr:
        return self.law._exponential_rate / self.rate

    @property
    def drift(self) -> Element:
        return self.system.number(self.rate) * self.law._moment(self.system, 1)

    def passage(self, n: sp.Expr) -> Element:
        if self.law._exponential_rate is not None:
            r = self._ratio
            return self._geometric((1 - r ** (n + 1)) / (r**n * (1 - r)), n + 1)
        return self._summed(n, twice=False)

    def total(self, n: sp.Expr) -> Element:
        if self.law._exponential_rate is not None:
            r = self._ratio
            return self._geometric(((r**-n - 1) / (1 - r) - n * r) / (1 - r), n * (n + 3) / 2)
        return self._summed(n, twice=True)

    def shortfall(self, n: sp.Expr) -> Element:
        return 1 - (1 - self.drift) * self.passage(n)


class SummedForm(SteadyState):
    """Several servers: the Palm–Takács sum, or the birth and death sums for Poisson arrivals."""

    @cached_property
    def _indices(self) -> tuple[sp.Symbol, sp.Symbol]:
        i, j = (fresh_symbol(name, self.queue, integer=True, nonnegative=True) for name in "ij")
        return i, j

    def _weight(self, n: sp.Expr) -> sp.Expr:
        queue = self.queue
        load = queue.arrivals._exponential_rate * queue.service.mean.exact()
        busy = sp.Min(n, queue.servers)
        return load**n / sp.factorial(busy) * (queue.servers ** (busy - n) if queue.servers.is_finite else 1)

    def loss(self) -> Element:
        queue, (i, j) = self.queue, self._indices
        n = queue.capacity
        if queue.arrivals._exponential_rate is not None:
            return self.system.leaf(self._weight(n) / sp.Sum(self._weight(j), (j, 0, n)))
        phi = transform_at(queue.arrivals, i * queue.service._exponential_rate)
        return 1 / self.system.leaf(sp.Sum(sp.binomial(n, j) * sp.Product(1 / phi - 1, (i, 1, j)), (j, 0, n)))

    def mean_wait(self) -> Element:
        queue, j = self.queue, self._indices[1]
        if not queue.servers.is_finite:
            return self.system.ratio(0)
        admitted = (j, 0, queue.capacity - 1)
        ahead = sp.Sum(sp.Max(0, j + 1 - queue.servers) * self._weight(j), admitted)
        return (
            self.system.leaf(ahead / sp.Sum(self._weight(j), admitted))
            * self.mean_service
            / int(queue.servers)
        )


def require_closed_form(queue: QueueSpec, exact: bool) -> None:
    """Refuse a symbolic capacity where it has no formula, or where a number is wanted."""
    poisson, memoryless = (law._exponential_rate is not None for law in (queue.arrivals, queue.service))
    if not ((poisson and memoryless) or ((poisson or memoryless) and queue.servers in (1, sp.oo))):
        raise NoMethodError(
            "A symbolic capacity has a closed form for M/M/c, and for exponential service or Poisson arrivals "
            "with one server or unlimited servers. For this queue, give the capacity a number."
        )
    if not exact:
        raise FreeSymbolError(*sorted(symbol.name for symbol in queue.capacity.free_symbols))
