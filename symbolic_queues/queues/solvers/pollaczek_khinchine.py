"""M/G/1 in unlimited room. The wait has the transform (1 − ρ)θ/(θ − λ + λφ(θ)), with φ that of a service."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from math import comb, factorial
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.laws.phase_type import rational_distribution
from symbolic_queues.measures import parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.queues.quantile import quantile
from symbolic_queues.queues.recurrence.balk_series import Walk
from symbolic_queues.queues.solvers.base import ONE_SERVER, POISSON, UNLIMITED, SteadyState
from symbolic_queues.queues.solvers.growing import infinite
from symbolic_queues.systems import E, decisions
from symbolic_queues.systems.exact import no_formula

_INVERTED = "the law of the wait comes from a numerical inversion of its transform"
# The orders of the inversions that are compared. The last is the answer.
_ORDERS = (13, 17, 24)
# Beyond so many sums of service times, inversion takes their place.
_MOST_SUMS = 20_000


class PollaczekKhinchine(SteadyState[E]):
    takes = (UNLIMITED, POISSON, ONE_SERVER)
    allows = ("unlimited", "batch_size")
    gives = (
        "Formulas and certified values. The law of the wait is estimated unless service is constant, "
        "discrete or has a rational transform"
    )
    costs = "Pollaczek and Khinchine"

    @cached_property
    def _spare(self) -> E:
        return 1 - self.arrival_rate * self.mean_service

    def _batch(self, order: int) -> E:
        return (
            self.queue.batch_size.moment(self.system, order)
            if self.queue.batch_size
            else self.system.ratio(1)
        )

    def _singly(self) -> None:
        if self.queue.batch_size:
            raise NotImplementedError

    def loss(self) -> E:
        return self.system.ratio(0)

    def mean_wait(self) -> Any:
        """λ·E s²/(2(1 − ρ)), and in a batch also the wait for those ahead in it."""
        service = self.queue.service
        if not service.has_moment(2):
            return infinite(
                f"The queue settles, but the mean wait is infinite, as the service law {service.summary()} has an "
                "infinite variance. The quantiles of the wait are finite."
            )
        ahead = (self._batch(2) / self._batch(1) - 1) * self.mean_service if self.queue.batch_size else 0
        return (self.arrival_rate * service.moment(self.system, 2) + ahead) / (2 * self._spare)

    def waiting_probability(self) -> E:
        return 1 - self._spare / self._batch(1)

    def time_entry(self, n: sp.Expr) -> E:
        if n != 0:
            self._singly()
        if not n.is_Integer:
            raise NotImplementedError
        walk = Walk(self.system, self.queue.service, self.queue.arrivals.exponential_rate)
        return self._spare * walk.steps(int(n))[-1]

    def arrival_entry(self, n: sp.Expr) -> E:
        self._singly()
        return self.time_entry(n)

    def wait_cdf(self, t: sp.Expr) -> E:
        system, service = self.system, self.queue.service
        if t == 0:
            return 1 - self.waiting_probability()
        self._singly()
        if service.degree:
            top, bottom = service.polynomials(system)
            survival = series.add(bottom, series.scaled(top, -1))[1:]
            waiting = series.scaled(survival, self.arrival_rate)
            lower = series.add(bottom, series.scaled(waiting, -1))
            return self._spare * (1 + rational_distribution(system, waiting, lower, system.number(t)))
        if service.atoms and (exactly := self._by_sums(t)) is not None:
            return self._spare * exactly
        return self._estimated(lambda order: self._inverted(order, t))

    def _by_sums(self, t: sp.Expr) -> E | None:
        """Σ_k E[x^k e^(−x)/k!; x ≤ 0] for x = λ(S_k − t), with S_k the sum of k services (Erlang, 1909)."""
        system, rate = self.system, self.arrival_rate
        atoms = [(sp.S(value), system.number(p)) for value, p in self.queue.service.atoms or ()]
        if t.free_symbols or self.queue.service.free_symbols:
            if len(atoms) > 1:
                return None
            k, length = fresh_symbol("k", self.queue, t, integer=True, nonnegative=True), atoms[0][0]
            x = system.expression(rate) * (k * length - t)
            return system.number(
                sp.Sum(x**k * sp.exp(-x) / sp.factorial(k), (k, 0, decisions.floor(t / length)))
            )
        if any(value == 0 for value, _ in atoms):
            return None
        with system.finer(0 if system.exact else 3 * min(float(rate * system.number(t)), _MOST_SUMS)) as fine:
            rate, atoms = (
                fine.number(self.queue.arrivals.exponential_rate),
                [(sp.S(value), fine.number(p)) for value, p in self.queue.service.atoms or ()],
            )
            sums, total, spent, k = {-t: fine.ratio(1)}, fine.ratio(0), 0, 0
            while sums:
                if (spent := spent + len(sums) * max(len(atoms), 10)) > _MOST_SUMS:
                    return None
                onward: dict[sp.Expr, Any] = defaultdict(int)
                for excess, chance in sums.items():
                    x = rate * fine.number(excess)
                    total = total + chance * (x**k if k else 1) * fine.exp(-x) / factorial(k)
                    for value, p in atoms:
                        if parameters.sign(excess + value) == -1:
                            onward[excess + value] += chance * p
                sums, k = onward, k + 1
        return system.rounded(total)

    def wait_quantile(self, share: sp.Expr) -> E:
        system, service = self.system, self.queue.service
        at_once = system.sign(self.wait_cdf(sp.S.Zero) - system.number(share)) in (0, 1)
        if service.degree or (service.atoms and len(service.atoms) < 4) or at_once or self.queue.batch_size:
            return super().wait_quantile(share)
        return self._estimated(
            lambda order: quantile(
                system, partial(self._inverted, order), share, self.mean_service / self._spare
            )
        )

    def _estimated(self, by_order: Callable[[int], E]) -> E:
        system = self.system
        if system.exact:
            raise no_formula(_INVERTED)
        if not self.queue.service.takes_complex:
            raise NotImplementedError
        system.estimate(system.ratio(0), system.ratio(0), _INVERTED)  # mpmath hands over to balls here
        *rough, value = map(by_order, _ORDERS)
        error = system.total(system.absolute(system.midpoint(x - value)) for x in rough)
        return system.estimate(value, 2 * error + system.absolute(value) / 10**13, _INVERTED)

    def _inverted(self, order: int, at: sp.Expr) -> E:
        """Euler summation of Bromwich's integral (Abate and Whitt, INFORMS Journal on Computing 18, 2006)."""
        system, rate, t = self.system, self.arrival_rate, self.system.number(at)
        if at == 0:
            return self._spare
        limits.check("work", 1000 * order * system.bits, "The number of steps for the inversion")
        shift, turn = system.number(order * sp.log(10) / 3), system.number(sp.pi * sp.I)
        falling = reversed(list(accumulate(comb(order, k) for k in range(order))))
        total = system.ratio(0)
        for k, weight in enumerate([2 ** (order - 1), *[2**order] * order, *falling]):
            theta = (shift + turn * k) / t
            late = 1 / theta - self._spare / (
                theta - rate + rate * self.queue.service.transform(system, theta)
            )
            total = total + late.real * (weight * (-1) ** k)
        return 1 - total * system.exp(shift) / t / 2**order
