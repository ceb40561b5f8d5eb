"""M/G/1 in unlimited room. The wait has the transform (1 − ρ)θ/(θ − λ + λφ(θ)), with φ that of a service."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.poles import rational_distribution
from symbolic_queues.measures import parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.numerics.indices import at_indices
from symbolic_queues.queues.formulas.closed_forms import Series
from symbolic_queues.queues.recurrence.balk_series import Walk
from symbolic_queues.queues.solvers.base import ONE_SERVER, POISSON, UNLIMITED, SteadyState
from symbolic_queues.queues.solvers.quantile import quantile
from symbolic_queues.queues.solvers.unlimited.growing import infinite
from symbolic_queues.queues.solvers.unlimited.inverted import Inverted
from symbolic_queues.queues.solvers.unlimited.workload import OnLattice, Rounded, Spread, by_sums
from symbolic_queues.systems import E, decisions
from symbolic_queues.systems.polynomial import ListPolynomial

# Above this degree, the exponential of a companion matrix is the slower way.
_HIGHEST_DEGREE = 20


class PollaczekKhinchine(SteadyState[E]):
    takes = (UNLIMITED, POISSON, ONE_SERVER)
    allows = ("unlimited", "batch_size")
    gives = "Formulas and certified values, but see the [law of the wait](#waits-with-one-server-in-unlimited-room)"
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
        short = system.exact or (service.degree or 0) <= _HIGHEST_DEGREE
        if not self.queue.batch_size:
            if service.degree and (short or not self.queue.phases):
                top, bottom = service.polynomials(system)
                survival = series.add(bottom, series.scaled(top, -1))[1:]
                waiting = series.scaled(survival, self.arrival_rate)
                lower = series.add(bottom, series.scaled(waiting, -1))
                return self._spare * (1 + rational_distribution(system, waiting, lower, system.number(t)))
            if (proved := self._proved(t)) is not None:
                return self._spare * proved
        if self.queue.phases and (self.queue.batch_size or service.degree):  # the matrices give a proof
            raise NotImplementedError
        bounded = service.has_cdf and not (self.queue.batch_size or service.hides_atoms)
        bounds = (lambda: self._bounds(t)) if bounded else None
        # Inversion gives more digits far out. Among the corners it gives few, and a greater effort is asked for.
        if bounded and system.effort == 2 and self._spread and (near := self._spread(t)):
            value, error = (self._spare * x for x in near)
            return system.estimate(value, error, "the service times were moved to a lattice", bounds)
        return self._inverted(t, bounds)

    def _proved(self, t: sp.Expr) -> E | None:
        """The law of the wait over 1 − ρ, if a method with a proof reaches it."""
        system, service, rate = self.system, self.queue.service, self.queue.arrivals.exponential_rate
        if system.exact and (t.free_symbols or service.free_symbols):
            if service.constant is None:
                return None
            k = fresh_symbol("k", self.queue, t, integer=True, nonnegative=True)
            x, last = rate * (k * service.constant - t), decisions.floor(t / service.constant)
            return system.number(sp.Sum(x**k * sp.exp(-x) / sp.factorial(k), (k, 0, last)))
        system.number(t)  # an inexact system asks for its value
        ways: list[Callable[[sp.Expr], E | None]] = [lambda t: by_sums(system, service, rate, t)]
        if self._lattice:  # a few values on a fine lattice have fewer sums than it has points
            few = len(self._lattice.chances) < 4 and parameters.sign(t - 2000 * self._lattice.step) == 1
            ways.insert(few, self._lattice)
        return next((found for way in ways if (found := way(t)) is not None), None)

    @cached_property
    def _lattice(self) -> OnLattice[E] | None:
        atoms = self.queue.service.atoms
        if self.system.exact or not atoms or not all(sp.S(value).is_Rational for value, _ in atoms):
            return None
        return OnLattice(self.system, atoms, self.queue.arrivals.exponential_rate)

    @cached_property
    def _spread(self) -> Spread[E] | None:
        atoms, rate = self.queue.service.atoms or (), self.queue.arrivals.exponential_rate
        return Spread(self.system, atoms, rate) if self._lattice else None

    @cached_property
    def _inverted(self) -> Inverted[E]:
        return Inverted(self.system, self.queue.service, self._transform)

    @cached_property
    def _rounded(self) -> Rounded[E]:
        return Rounded(self.system, self.queue.service, self.arrival_rate)

    def _bounds(self, t: sp.Expr) -> tuple[E, E]:
        low, high = (self._spare * x for x in self._rounded(t))
        return low, high

    def _transform(self, theta: E, phi: E) -> E:
        """That of the wait. In a batch, it is that of its first member times that of the services ahead in it."""
        ahead = self.system.total(p * phi**k for k, p in enumerate(self._places))
        return self._spare * ahead / (1 - self.arrival_rate * ahead * (1 - phi) / theta)

    def wait_quantile(self, share: sp.Expr) -> E:
        system, start = self.system, self.mean_service / self._spare
        if not system.exact and self.queue.service.has_moment(2):
            # Each new range of times is dear, so start a little above the quantile of an exponential wait.
            waiting = self.waiting_probability()
            fall = system.positive_part(system.call(sp.log, waiting / (1 - system.number(share))))
            start = min(self.mean_wait() / waiting * (1 + 10 * fall) / 10, 100 * start, key=float)
        return quantile(system, self.wait_cdf, share, start)
