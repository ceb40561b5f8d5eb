"""Whole queues as plain SymPy formulas in the capacity N, the servers c and the number present n.

They have the forms that textbooks print. Where a form fails, as at load 1, the solver puts another beside it.
"""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.base import summation_index
from symbolic_queues.numerics.deferred import finite_sum
from symbolic_queues.numerics.indices import WRITTEN_OUT, summed
from symbolic_queues.queues.formulas.closed_forms import transform_at
from symbolic_queues.queues.view import QueueView


@dataclass
class Formulas:
    """One family of queues. `others` are the arguments of the measure, whose names no index may take."""

    queue: QueueView
    others: tuple[sp.Expr, ...] = ()

    def loss(self) -> sp.Expr:
        raise NotImplementedError

    def admitted(self) -> sp.Expr:
        return 1 - self.loss()

    def waiting(self) -> sp.Expr:
        """L_q."""
        return sp.S.Zero

    def found(self, n: sp.Expr) -> sp.Expr:
        """The chance that an arrival finds n ≤ N."""
        raise NotImplementedError

    def present(self, n: sp.Expr) -> sp.Expr:
        """p_n. Poisson arrivals see time averages."""
        return self.found(n)

    def at_once(self) -> sp.Expr:
        """The share of all arrivals that find a free server."""
        return self.admitted()

    def late(self, t: sp.Expr) -> sp.Expr:
        """The share of all arrivals that join and wait longer than t."""
        if self.waiting() != 0:
            raise NotImplementedError
        return sp.S.Zero

    def number(self) -> sp.Expr:
        """L."""
        return self.waiting() + self.offered * self.admitted()

    def wait(self) -> sp.Expr:
        """W_q, by Little's law."""
        return self.waiting() and self.waiting() / (self.rate * self.admitted())

    def time(self) -> sp.Expr:
        """W."""
        return self.wait() + self.service

    @cached_property
    def rate(self) -> sp.Expr:
        return 1 / self.queue.arrivals.public.mean.exact()

    @cached_property
    def service(self) -> sp.Expr:
        return self.queue.service.public.mean.exact()

    @property
    def offered(self) -> sp.Expr:
        return self.rate * self.service

    @property
    def size(self) -> sp.Expr:
        return self.queue.capacity

    def index(self, name: str, *more: sp.Expr) -> sp.Symbol:
        return summation_index(name, self.queue, self.others, *more)

    def summed(self, term: Any, last: sp.Expr) -> sp.Expr:
        return summed(term, self.index("j"), 0, last)

    def odds(self, first: sp.Expr, last: sp.Expr) -> sp.Expr:
        """ε_first···ε_last, where ε_i = 1/φ(iλ) − 1."""
        i = self.index("i", first, last)
        term = 1 / transform_at(self.queue.arrivals, i / self.service) - 1
        if (count := last - first + 1).is_Integer and count < WRITTEN_OUT:
            return sp.Mul(*(term.subs(i, first + step) for step in range(count)))
        return sp.Product(term, (i, first, last))


class NoPlaces(Formulas):
    """Capacity 0."""

    def loss(self) -> sp.Expr:
        return sp.S.One

    def found(self, n: sp.Expr) -> sp.Expr:
        return sp.S.One

    def wait(self) -> sp.Expr:
        return sp.S.Zero


class ErlangLoss(Formulas):
    """M/G/N/N: p_n = (aⁿ/n!)/Σ a^j/j!, and p_N is Erlang's loss formula."""

    def found(self, n: sp.Expr) -> sp.Expr:
        a = self.offered
        return a**n / sp.factorial(n) / self.summed(lambda j: a**j / sp.factorial(j), self.size)

    def loss(self) -> sp.Expr:
        return self.found(self.size)


@dataclass
class Markovian(Formulas):
    """M/M/c/N for N ≥ c. Unless `closed`, the geometric sums stay sums, which hold at the load ρ = 1 too."""

    closed: bool = True

    @property
    def load(self) -> sp.Expr:
        return self.offered / self.queue.servers

    def _powers(self, last: sp.Expr) -> sp.Expr:
        rho = self.load
        return (1 - rho ** (last + 1)) / (1 - rho) if self.closed else self.summed(lambda j: rho**j, last)

    def _poisson(self, n: sp.Expr) -> sp.Expr:
        return self.offered**n / sp.factorial(n)

    @cached_property
    def _idle(self) -> sp.Expr:
        """p_0."""
        c = self.queue.servers
        if c == 1:
            return 1 / self._powers(self.size)
        return 1 / (self.summed(self._poisson, c - 1) + self._poisson(c) * self._powers(self.size - c))

    def _busy(self, n: sp.Expr) -> sp.Expr:
        """p_n for n ≥ c."""
        c = self.queue.servers
        return self._idle * (self.load**n if c == 1 else self.offered**n / (sp.factorial(c) * c ** (n - c)))

    def found(self, n: sp.Expr) -> sp.Expr:
        if self.queue.servers == 1:
            return self._busy(n)
        return sp.Piecewise((self._idle * self._poisson(n), n < self.queue.servers), (self._busy(n), True))

    def loss(self) -> sp.Expr:
        return self._busy(self.size)

    def at_once(self) -> sp.Expr:
        return self._idle * self.summed(self._poisson, self.queue.servers - 1)

    def late(self, t: sp.Expr) -> sp.Expr:
        """One who finds j waiting needs j + 1 departures."""
        c, j = self.queue.servers, self.index("j")
        slow = sp.uppergamma(j + 1, c * t / self.service) / sp.factorial(j)
        return self._busy(c) * finite_sum(self.load**j * slow, (j, 0, self.size - c - 1))

    def waiting(self) -> sp.Expr:
        c, rho, m = self.queue.servers, self.load, self.size - self.queue.servers
        if not self.closed:
            return self._busy(c) * self.summed(lambda j: j * rho**j, m)
        return self._busy(c) * rho * (1 - rho ** (m + 1) - (1 - rho) * (m + 1) * rho**m) / (1 - rho) ** 2


class OneMarkovian(Markovian):
    """M/M/1/N. One who joins finds the time averages of the queue with one place fewer."""

    def _mean(self, size: sp.Expr) -> sp.Expr:
        rho = self.load
        if self.closed:
            return rho / (1 - rho) - (size + 1) * rho ** (size + 1) / (1 - rho ** (size + 1))
        return self.summed(lambda j: j * rho**j, size) / self._powers(size)

    def admitted(self) -> sp.Expr:
        return self._powers(self.size - 1) * self._idle

    def number(self) -> sp.Expr:
        return self._mean(self.size)

    def waiting(self) -> sp.Expr:
        rho, n = self.load, self.size
        if self.closed:
            return rho / (1 - rho) - rho * (n * rho**n + 1) / (1 - rho ** (n + 1))
        return self.number() - 1 + self._idle

    def wait(self) -> sp.Expr:
        return self.service * self._mean(self.size - 1)

    def time(self) -> sp.Expr:
        rho, n = self.load, self.size
        return self.service * (
            1 / (1 - rho) - n * rho**n / (1 - rho**n) if self.closed else 1 + self._mean(n - 1)
        )
