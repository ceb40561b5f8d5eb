"""M/G/1 in unlimited room. The wait has the transform (1 − ρ)θ/(θ − λ + λφ(θ)), with φ that of a service."""

from collections import defaultdict
from collections.abc import Callable
from math import factorial
from typing import Any

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws import LawView
from symbolic_queues.laws.log_scale import LogScaleView
from symbolic_queues.laws.poles import rational_distribution
from symbolic_queues.measures import parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import laplace, series
from symbolic_queues.numerics.indices import at_indices
from symbolic_queues.queues.formulas.closed_forms import Series
from symbolic_queues.queues.recurrence.balk_series import Walk
from symbolic_queues.queues.solvers.base import ONE_SERVER, POISSON, UNLIMITED, SteadyState
from symbolic_queues.queues.solvers.quantile import quantile
from symbolic_queues.queues.solvers.unlimited.growing import infinite
from symbolic_queues.systems import E, System, decisions
from symbolic_queues.systems.exact import no_formula
from symbolic_queues.systems.polynomial import ListPolynomial

# Beyond so many sums of service times, inversion takes their place.
_MOST_SUMS = 20_000
_MOST_POINTS = 48, 200, 800
# The logarithm to base 2 of an error that is small enough.
_ENOUGH = -14


def inverted(system: System[E], law: LawView, transform: Callable[[E, E], E], t: sp.Expr) -> E:
    """An estimate of a distribution function, from its Stieltjes transform as a function of θ and the law's φ(θ)."""
    if system.exact:
        raise no_formula("it is known only by its Laplace transform")

    def whole(theta: E) -> E:
        return transform(theta, law.transform(system, theta)) / theta

    time, most = system.number(t), _MOST_POINTS[system.effort]
    # A quadrature is dear far from the real axis. Real points are enough unless the law is narrow.
    if isinstance(law, LogScaleView) or not law.takes_complex:
        (found,), most = laplace.by_stehfest(system, lambda theta: [whole(theta)], time), _MOST_POINTS[0]
        if not law.takes_complex or system.magnitude(found - system.midpoint(found)) < _ENOUGH:
            return found
    system.estimate(time, time, laplace.REASON)  # a system that takes no estimates says so before the work
    ((value, error),) = laplace.Inverse(lambda theta: [whole(theta)], most)(time)
    return system.estimate(value, error, laplace.REASON)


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

    @cached_property
    def _taken(self) -> E:
        """The chance that a batch is not empty. Only such batches count below."""
        return 1 - self.system.number(self.queue.batches.get(0, 0))

    def _batch(self, order: int) -> E:
        return (
            self.queue.batch_size.moment(self.system, order) / self._taken
            if self.queue.batch_size
            else self.system.ratio(1)
        )

    @cached_property
    def _sizes(self) -> list[E]:
        """The chance of a batch of 0, 1, ..."""
        system, batches = self.system, self.queue.batches
        system.check_length(max(batches))
        return [system.number(k and batches.get(k, 0)) / self._taken for k in range(max(batches) + 1)]

    @cached_property
    def _places(self) -> list[E]:
        """The chance that a customer has 0, 1, ... of the same batch ahead."""
        return series.scaled(series.tail_sums(self._sizes, self.system.ratio(0))[:-1], 1 / self._batch(1))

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

    def _law(self, count: int) -> list[E]:
        """p_0, p_1, ... from (1 − ρ)(1 − z)K(z)/(K(z) − z), where K counts those who arrive in a service."""
        system, service, rate = self.system, self.queue.service, self.queue.arrivals.exponential_rate
        if not self.queue.batch_size:
            return series.scaled(Walk(system, service, rate).steps(count - 1), self._spare)
        system.check_length(count * (1 + count // 5))
        arriving = [system.ratio(0)]
        for alpha in reversed(service.expansion(system, system.number(rate) * self._taken, count)):
            arriving = series.add(series.product(system, arriving, self._sizes[:count], count), [alpha])
        top = series.product(system, arriving, [self._spare, -self._spare], count)
        return series.quotient(system, top, series.add(arriving, [0, -1]), count)

    def time_entry(self, n: sp.Expr) -> E:
        system, queue = self.system, self.queue
        if n.is_Integer:
            return self._law(int(n) + 1)[-1]
        if queue.batch_size:
            raise NotImplementedError
        step = Series(queue.service, queue.arrivals.exponential_rate, (queue, n)).step
        system.number(n)  # an inexact system asks for its value
        return system.formula(system.expression(self._spare) * at_indices(step, n, sums=True))

    def arrival_entry(self, n: sp.Expr) -> E:
        if not (self.queue.batch_size and n.is_Integer):
            return self.time_entry(n)
        return self.system.dot(reversed(self._law(int(n) + 1)), self._places)

    def wait_cdf(self, t: sp.Expr) -> E:
        system, service = self.system, self.queue.service
        if t == 0 and self.queue.batch_size:  # those ahead in a batch may take no time
            instant = service.below(system, sp.S.Zero, strict=False)
            return self._spare * ListPolynomial(system, self._places)(instant)
        if t == 0:
            return 1 - self.waiting_probability()
        if self.queue.batch_size:
            if self.queue.phases:  # the matrices give a proof
                raise NotImplementedError
        elif service.degree:
            top, bottom = service.polynomials(system)
            survival = series.add(bottom, series.scaled(top, -1))[1:]
            waiting = series.scaled(survival, self.arrival_rate)
            lower = series.add(bottom, series.scaled(waiting, -1))
            return self._spare * (1 + rational_distribution(system, waiting, lower, system.number(t)))
        elif service.atoms and (exactly := self._by_sums(t)) is not None:
            return self._spare * exactly
        return inverted(system, service, self._transform, t)

    def _transform(self, theta: E, phi: E) -> E:
        """That of the wait. In a batch, it is that of its first member times that of the services ahead in it."""
        ahead = self.system.total(p * phi**k for k, p in enumerate(self._places))
        return self._spare * ahead / (1 - self.arrival_rate * ahead * (1 - phi) / theta)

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
        if any(value == 0 or parameters.sign(t - value * _MOST_SUMS / 10) == 1 for value, _ in atoms):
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
        return quantile(self.system, self.wait_cdf, share, self.mean_service / self._spare)
