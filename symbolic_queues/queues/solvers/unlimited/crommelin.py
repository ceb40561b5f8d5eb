"""M/D/c in unlimited room (Crommelin, 1932; Franx, 2001, for the law of the wait).

Those present one service time later are those who now wait, and the a = λD who arrive on average. So

    Σ p_n zⁿ = (c − a)(z − 1) Π (z − z_k)/(1 − z_k) / (z^c e^(a(1 − z)) − 1),

where z_k = −W(−ρ e^(2πik/c − ρ))/ρ, for 0 < k < c, are the zeros of the denominator inside the unit circle.
"""

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.laws.base import poisson_weights, summation_index
from symbolic_queues.measures import parameters
from symbolic_queues.numerics import series
from symbolic_queues.queues.solvers.base import CONSTANT_SERVICE, POISSON, UNLIMITED, SteadyState
from symbolic_queues.systems import E
from symbolic_queues.systems.exact import no_formula

_ROOTS = "it needs the complex roots of z^c = exp(a(z − 1))"


class Crommelin(SteadyState[E]):
    takes = (UNLIMITED, POISSON, CONSTANT_SERVICE)
    allows = ("unlimited", "symbolic_servers")
    gives = "Formulas for the means and the chance of waiting, also in c, and certified values"
    costs = "M/D/c by Crommelin; linear in c"

    @cached_property
    def _offered(self) -> E:
        return self.arrival_rate * self.mean_service

    @cached_property
    def _roots(self) -> list[E]:
        system, queue = self.system, self.queue
        if system.exact:
            raise no_formula(_ROOTS)
        load = self._offered / system.number(queue.servers)
        c, scale = int(queue.servers), -load * system.exp(-load)
        system.check_length(c * (10 + system.bits // 50))
        upper = [system.call(sp.LambertW, scale * system.root_of_unity(k, c)) for k in range(1, c // 2 + 1)]
        return [-w / load for w in upper + [2 * w.real - w for w in upper[: (c - 1) // 2]]]

    def _over_roots(self, kind: type[sp.Sum | sp.Product], part: type[sp.re | sp.Abs]) -> E:
        """The sum of the real parts of 1/(1 − z_k), or the product of their absolute values."""
        system, c = self.system, self.queue.servers
        if system.exact:
            load, k = system.expression(self._offered) / c, summation_index("k", self.queue)
            root = -sp.LambertW(-load * sp.exp(2 * sp.pi * sp.I * k / c - load), evaluate=False) / load
            return system.leaf(kind(part(1 / (1 - root), evaluate=False), (k, 1, c - 1)))
        if kind is sp.Sum:
            return system.total((1 / (1 - z)).real for z in self._roots)
        return system.exp(-system.total(system.call(sp.log, 1 - z).real for z in self._roots))

    def loss(self) -> E:
        return self.system.ratio(0)

    def mean_wait(self) -> E:
        a, c = self._offered, self.system.number(self.queue.servers)
        return (self._over_roots(sp.Sum, sp.re) + (a * a - c * (c - 1)) / (2 * (c - a))) / self.arrival_rate

    @cached_property
    def _at_once(self) -> E:
        return (self.system.number(self.queue.servers) - self._offered) * self._over_roots(sp.Product, sp.Abs)

    def waiting_probability(self) -> E:
        return 1 - self._at_once

    @cached_property
    def _top(self) -> list[E]:
        """(c − a) Π (z − z_k)/(1 − z_k), with each root beside its conjugate."""
        system, roots, one = self.system, self._roots, self.system.ratio(1)
        factors = [[z.real * z.real + z.imag * z.imag, -2 * z.real, one] for z in roots[: len(roots) // 2]]
        factors += [[-roots[len(roots) // 2].real, one]] if len(roots) % 2 else []
        while len(factors) > 1:
            factors = [*factors[2:], series.product(system, factors[0], factors[1])]
        return series.scaled(factors[0] if factors else [one], self._at_once)

    def _cumulated(self, count: int) -> list[E]:
        """P(at most n present) for n < count."""
        limits.check("work", 30 * count**2, "The number of steps for this law of M/D/c")
        # Dividing by the denominator magnifies errors by 1/|z_k| < 4 with each term.
        with self.system.finer(2 * count) as system:
            fine = Crommelin(system, self.queue)
            top, a = fine._top, fine._offered
            terms = poisson_weights(-system.exp(a), -a, count)
            bottom = [*series.padded(system, [system.ratio(1)], len(top)), *terms][:count]
            return series.quotient(system, top, bottom, count)

    def time_entry(self, n: sp.Expr) -> E:
        if not n.is_Integer:
            raise NotImplementedError
        *_, fewer, these = [self.system.ratio(0), *self._cumulated(int(n) + 1)]
        return these - fewer

    arrival_entry = time_entry

    def wait_cdf(self, t: sp.Expr) -> E:
        """For t = kD − u with 0 < u ≤ D, it is the chance that those waiting and those who arrive in u are below kc."""
        system, length = self.system, self.queue.service.constant
        if t == 0:
            return self._at_once
        if system.exact:
            raise no_formula(_ROOTS)
        system.number(t + self.queue.servers + length)  # a symbol has no value
        c, k = int(self.queue.servers), int(parameters.floor(t / length)) + 1
        mean = self.arrival_rate * system.number(k * length - t)
        waiting = self.queue.remember(("waiting", k, system), lambda: self._cumulated((k + 1) * c)[c:])
        return system.dot(reversed(waiting), poisson_weights(system.exp(-mean), mean, k * c))

    def typical_wait(self) -> E:
        return self.mean_service / (self.system.number(self.queue.servers) - self._offered)
