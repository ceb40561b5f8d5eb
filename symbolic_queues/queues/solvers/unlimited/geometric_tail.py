"""GI/M/c in unlimited room (Takács, Introduction to the Theory of Queues, 1962).

An arrival finds n ≥ c with the weight σ^(n−c), where σ = A(σ) for A(z) = φ(cμ(1 − z)). Below that the
binomial moments U_r = Σ_{n<c} C(n, r)·weight(n) follow, with z = 1 − r/c, from

    U_c = 0,    U_{r−1} = (1/A(z) − 1) U_r + C(c, r) (z − A(z))/((z − σ) A(z)).
"""

from collections.abc import Callable

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.general import GeneralView
from symbolic_queues.numerics import series
from symbolic_queues.numerics.indices import at_indices
from symbolic_queues.queues.recurrence.decay_rate import decay_formula, decay_root
from symbolic_queues.queues.recurrence.unlimited_servers import binomial_moments
from symbolic_queues.queues.solvers.base import EXPONENTIAL_SERVICE, UNLIMITED, Need
from symbolic_queues.queues.solvers.unlimited.exponential_wait import ExponentialWait
from symbolic_queues.systems import E
from symbolic_queues.systems.exact import no_formula
from symbolic_queues.systems.polynomial import ListPolynomial

FINITE_SERVERS = Need("a number of servers", lambda queue: queue.servers.is_Integer)


class GeometricTail(ExponentialWait[E]):
    takes = (UNLIMITED, EXPONENTIAL_SERVICE, FINITE_SERVERS)
    allows = ("unlimited",)
    gives = "Formulas, in which `sigma` is the root of σ = φ(cμ(1 − σ)) below 1, and certified values"
    costs = "GI/M/c by Takács; linear in c"

    @cached_property
    def _rate(self) -> sp.Expr:
        """cμ."""
        return self.queue.servers * self.queue.service.exponential_rate

    @cached_property
    def _root(self) -> E:
        system, queue = self.system, self.queue
        if not system.exact:
            system.number(self._rate + sp.Add(*queue.free_symbols))  # symbols have no value
        elif not (queue.free_symbols or isinstance(queue.arrivals, GeneralView)):
            if (root := decay_formula(queue.arrivals, self._rate)) is None:
                raise no_formula("it needs the root σ of σ = φ(cμ(1 − σ)), which has no closed form here")
            return system.number(root)
        return decay_root(system, queue.arrivals, self._rate)

    @cached_property
    def _moments(self) -> list[E]:
        system, c = self.system, int(self.queue.servers)
        system.check_length(c if system.exact else c * (10 + system.bits // 100))
        rate = system.number(self._rate)
        phis = [self.queue.arrivals.transform(system, rate * r / c) for r in range(1, c + 1)]
        sources = [self._source(system.ratio(c - r, c), phi) for r, phi in enumerate(phis, 1)]
        return binomial_moments(system, [1 / phi - 1 for phi in phis], sources)

    def _source(self, z: E, phi: E) -> E:
        """(z − A(z))/((z − σ) A(z)), which is smooth at σ."""
        system, law, root, rate = self.system, self.queue.arrivals, self._root, self.system.number(self._rate)
        if system.is_zero(z):
            return 1 / root
        if system.exact and law.degree:  # divide out z − σ, so that the formula has no hole
            top, bottom = law.fraction(system, rate, rate)
            carried, value = system.ratio(0), system.ratio(0)
            for term in reversed(series.add([system.ratio(0), *bottom], series.scaled(top, -1))[1:]):
                carried = carried * root + term
                value = value * z + carried
            return value / ListPolynomial(system, top)(z)
        if system.exact or system.sign(z - root):
            return (z / phi - 1) / (z - root)
        return (1 - law.weights(system, rate * (1 - system.between(z, root)), rate, 2)[1]) / phi

    @cached_property
    def _scale(self) -> E:
        """The chance of finding exactly c."""
        return 1 / (self._moments[0] + 1 / (1 - self._root))

    @cached_property
    def decay(self) -> E:
        return self.system.number(self._rate) * (1 - self._root)

    def waiting_probability(self) -> E:
        return self._scale / (1 - self._root)

    def _found(self, n: int) -> E:
        """The chance of finding n < c, Σ (−1)^(r−n) C(r, n) U_r."""
        total, binomial = self.system.ratio(0), self._scale
        for r, moment in enumerate(self._moments[n:], n + 1):
            total, binomial = total + binomial * moment, binomial * -r / (r - n)
        return total

    def _by_cases(self, n: sp.Expr, listed: Callable[[int], E], first: int, far: E) -> E:
        """`listed(k)` below `first`, and from there on `far`·σ^(n−c)."""
        system, beyond = self.system, n - self.queue.servers
        if n.is_Integer:
            return listed(int(n)) if n < first else far * self._root ** int(beyond)
        tail = system.expression(far * system.power(self._root, system.number(beyond)))
        early = [system.expression(listed(k)) for k in range(first)]
        return system.formula(
            at_indices(
                lambda m: sp.Piecewise(*((p, sp.Eq(m, k)) for k, p in enumerate(early)), (tail, True)), n
            )
        )

    def arrival_entry(self, n: sp.Expr) -> E:
        return self._by_cases(n, self._found, int(self.queue.servers) - 1, self._scale)

    def time_entry(self, n: sp.Expr) -> E:
        """Each level is left downward as often as upward."""
        c, load = int(self.queue.servers), self.arrival_rate * self.mean_service

        def listed(k: int) -> E:
            if k:
                return load * self._found(k - 1) / k
            # Σ found(n)/(n + 1) is the integral of their generating function from 0 to 1.
            integral = self.system.total(x * (-1) ** r / (r + 1) for r, x in enumerate(self._moments))
            return 1 - load / c - load * self._scale * (integral - self._moments[0] / c)

        return self._by_cases(n, listed, c, self._scale * load / (c * self._root))
