"""Unlimited room in which there is always a free server: G/G/∞, and D/D/c."""

from itertools import count

import sympy as sp

from symbolic_queues.measures import parameters
from symbolic_queues.queues.solvers.base import UNLIMITED, Need, SteadyState
from symbolic_queues.queues.solvers.unlimited.inverted import Inverted
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, decisions
from symbolic_queues.systems.exact import no_formula


def _never_full(queue: QueueView) -> bool:
    gaps, service = queue.arrivals, queue.service
    if queue.servers is sp.oo or queue.batch_size:
        return queue.servers is sp.oo
    if None not in (gaps.constant, service.constant) and not queue.patience:
        return True  # otherwise the queue grows
    longest = service.support[1]
    return longest is not sp.oo and parameters.sign(queue.servers * gaps.support[0] - longest) in (0, 1)


class NobodyWaits(SteadyState[E]):
    takes = (UNLIMITED, Need("a free server at all times", _never_full))
    allows = ("unlimited", "symbolic_servers", "markovian", "patience", "batch_size")
    gives = "Formulas for the means of G/G/∞; distributions for GI/M/∞, D/D/c, and M/G/∞ at a finite time"
    costs = "Little's law, and the binomial moments of Takács"

    def loss(self) -> E:
        return self.system.ratio(0)

    mean_wait = waiting_probability = loss

    def wait_cdf(self, t: sp.Expr) -> E:
        return self.system.ratio(1)

    def service_level(self, t: sp.Expr) -> E:
        return self.system.ratio(1)

    def time_entry(self, n: sp.Expr) -> E:
        return self._share(n, timed=True)

    def arrival_entry(self, n: sp.Expr) -> E:
        return self._share(n, timed=False)

    def _share(self, n: sp.Expr, timed: bool) -> E:
        queue = self.queue
        if queue.batch_size or queue.markovian:
            raise NotImplementedError
        if None not in (queue.arrivals.constant, queue.service.constant):
            load = queue.service.constant / queue.arrivals.constant
            distance = decisions.build(sp.Abs, n - (load if timed else decisions.ceiling(load) - 1))
            return self.system.number(decisions.greatest(0, 1 - distance))
        if queue.service.exponential_rate is None or not n.is_Integer:
            raise NotImplementedError
        if self.system.exact:
            raise no_formula("each chance is an infinite sum of binomial moments")
        return self._from_moments(int(n), timed)

    def _from_moments(self, n: int, timed: bool) -> E:
        """Σ (−1)^(r−n) C(r, n) B_r, which lies between any two partial sums in a row (Jordan's inequalities).

        At arrivals B_r = Π_{i≤r} φ(iμ)/(1 − φ(iμ)), and in time it is λ/(rμ) times that B_{r−1}.
        """
        system, load = self.system, self.arrival_rate * self.mean_service
        moment = binomial = system.ratio(1)
        total, largest = system.ratio(0), -1e308
        for r in count():
            system.check_length(20 * r)
            term = moment
            if r:
                phi = self.queue.arrivals.transform(system, r / self.mean_service)
                moment = moment * phi / (1 - phi)
                term = term * load / r if timed else moment
            if r >= n:
                term, binomial = term * binomial, binomial * -(r + 1) / (r + 1 - n)
                largest = max(largest, size := system.magnitude(term))
                if not size > largest - system.bits:
                    break
                total = total + term
        return total + system.between(0, term)

    def mean_number_at(self, t: sp.Expr) -> E:
        """With Poisson arrivals it is λ·E min(service, t), and the number is Poisson."""
        system, service = self.system, self.queue.service
        if self.queue.arrivals.exponential_rate is None:
            raise NotImplementedError
        if service.has_cdf or service.atoms or service.degree:
            return self.arrival_rate * service.limited_mean(system, t)
        if t == 0:
            return system.ratio(0)
        mean = self.mean_service
        share = Inverted(system, service, lambda theta, phi: (1 - phi) / (theta * mean))(t)
        return self.arrival_rate * mean * share

    def entry_at(self, t: sp.Expr, n: sp.Expr) -> E:
        if self.queue.batch_size:
            raise NotImplementedError
        system, mean, size = self.system, self.mean_number_at(t), self.system.number(n)
        if system.is_zero(mean):
            return system.number(sp.KroneckerDelta(n, 0))
        power = mean ** int(n) if n.is_Integer else system.power(mean, size)
        return system.exp(-mean) * (power if n != 0 else 1) / system.call(sp.factorial, size)
