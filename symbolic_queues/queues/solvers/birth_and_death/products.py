"""The weights w_{n+1} = w_n·birth(n)/death(n + 1) of a birth and death process, and their sums.

In unlimited room the sums end in a tail from some state K on. With S = Σ w_n and T = Σ (n − K) w_n over w_K:

    ratio x:                S = 1/(1 − x)                        T = x S²
    ratio x/(n + b):        S = a e^x x^(−a) γ(a, x)             T = (x − a) S + a,       a = K + b − 1
    ratio (n + a)/(n + b):  S = (K + b − 1)/(b − a − 1)          T = (K + a) S/(b − a − 2)

Any other tail is enclosed by the first, with a proved bound on the ratio for x.
"""

from contextlib import suppress
from functools import cache
from itertools import count
from typing import Any, Generic, NamedTuple, cast

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import FreeSymbolError, InputError, NoMethodError
from symbolic_queues.measures import parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import far
from symbolic_queues.queues.by_number import ByNumberView
from symbolic_queues.queues.far_rates import Rates, Shape, rates_of
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System
from symbolic_queues.systems.gamma_functions import gamma_function, regularized
from symbolic_queues.systems.numeric import Numeric

# With more servers, an incomplete gamma function is quicker than the sum over the idle ones.
_MOST_LISTED = 100
# How many steps of the recurrence it takes to put a number into a formula.
_FORMULA_STEPS = 20
# No precision tells on which side of a jump a ball around it lies.
_JUMPS = (sp.floor, sp.ceiling, sp.Mod, sp.sign, sp.Heaviside, sp.Piecewise)


class Sums(NamedTuple, Generic[E]):
    """Over some states: the weights; them times those in service and those waiting; and the flows, over λ."""

    mass: E
    busy: E
    waiting: E
    lost: E
    prompt: E
    delayed: E

    def plus(self, other: "Sums[E]") -> "Sums[E]":
        return Sums(*(b if b is sp.oo else a + b for a, b in zip(self, other, strict=True)))


def gamma_sum(system: System[E], a: E, x: E, start: E | None = None) -> E:
    """a e^x x^(−a) ∫ t^(a−1) e^(−t) dt from `start` to x. From 0 it is Palm's Σ x^k/((a + 1)···(a + k))."""
    # Of two ways to write a difference, the one whose terms are small does not cancel.
    past = start is not None and not system.exact and system.sign(start - a) == 1
    kind = sp.uppergamma if past else sp.lowergamma
    part = gamma_function(system, kind, a, x)
    if start is not None:
        part = (part - gamma_function(system, kind, a, start)) * (-1 if past else 1)
    return a * system.exp(x) * part / system.power(x, a)


class Products(Generic[E]):
    """The weights are listed from the state `first` on: 0, or c where those below have a closed sum."""

    def __init__(self, system: System[E], queue: QueueView, mean_service: E) -> None:
        self.system, self.queue = system, queue
        self.load = system.number(queue.arrivals.exponential_rate) * mean_service
        self._impatience = system.number(queue.patience_rate) * mean_service
        self._plain = not (queue.joining or queue.speed or queue.population is not None)
        self._sources = None if queue.population is None else system.number(queue.population)
        c = queue.servers
        many = c.is_Integer and not system.exact and _MOST_LISTED < c <= queue.most
        self.first = c if self._plain and (many or queue.symbolic_servers) else sp.S.Zero
        self.idle: Any = float("inf") if c is sp.oo else int(c - self.first)
        """How many of the listed states have an idle server."""
        room = queue.capacity if queue.most.free_symbols else queue.most
        self.last: Any = float("inf") if room is sp.oo else int(room - self.first)
        self._chance = cache(self._joining)
        self.weights = [self.early_weight(self.first)]

    @cached_property
    def rates(self) -> Rates:
        return rates_of(self.queue)

    def _by_number(self, rule: ByNumberView, n: int) -> E:
        """A formula is far quicker in the system. Where that may be 0 or out of range, the exact value decides."""
        system, formula = self.system, rule.values[-1]
        quick = isinstance(system, Numeric) and n >= len(rule.values) and not formula.is_Rational
        if quick and not formula.has(*_JUMPS):
            with suppress(InputError, ZeroDivisionError):
                value: E = cast(Numeric, system).given(far.N, system.ratio(n)).number(formula)
                if system.sign(value) == 1 and (rule.name == "speed" or system.sign(1 - value) in (0, 1)):
                    return value
        return self.system.number(rule.at(n))

    def _joining(self, n: int) -> E:
        if (rule := self.queue.joining) is None or n == self.last:
            return self.system.ratio(int(n != self.last))
        return self._by_number(rule, n)

    def early_weight(self, n: sp.Expr) -> E:
        """aⁿ/n!."""
        if n == 0:
            return self.system.ratio(1)
        size = self.system.number(n)
        return self.system.power(self.load, size) / self.system.call(sp.factorial, size)

    def offered(self, k: int) -> E:
        """The flow of arrivals into the listed state k, over λ."""
        return self.weights[k] if self._sources is None else self.weights[k] * (self._sources - k)

    def joined(self, k: int) -> E:
        """The part of it that joins."""
        if k == self.last and not self.queue.joining:
            return self.system.ratio(0)
        flow = self.offered(k)
        return flow * self._chance(k) if self.queue.joining else flow

    def reaches(self, k: int) -> bool:
        """List the weights up to k, unless the states end before it."""
        system, queue, weights = self.system, self.queue, self.weights
        if (top := min(k, self.last)) >= len(weights):
            formulas = any(rule and rule.values[-1].free_symbols for rule in (queue.joining, queue.speed))
            system.check_length(top * (_FORMULA_STEPS if formulas and not system.exact else 1))
        servers = system.number(queue.servers) if queue.servers is not sp.oo else None
        for n in range(len(weights), top + 1):
            if queue.joining and system.is_zero(self._chance(n - 1)):
                self.last = n - 1
                break
            death: Any = n if n <= self.idle else servers
            if queue.speed:
                death = self._by_number(queue.speed, n) * death
            if queue.patience and n > self.idle:
                death = self._impatience * (n - self.idle) + death
            if queue.speed and system.is_zero(death):  # the states below are left for good
                weights[:] = [system.ratio(0)] * n + [system.ratio(1)]
            else:
                weights.append((weights[-1] if self._plain else self.joined(n - 1)) * self.load / death)
        return bool(k <= self.last)

    @cached_property
    def sums(self) -> Sums[E]:
        stop, tail = self._ending()
        system, queue, zero = self.system, self.queue, self.system.ratio(0)
        weights, idle = self.weights[:stop], min(stop, self.idle)
        joined = weights[: min(stop, self.last)] if self._plain else [self.joined(k) for k in range(stop)]
        lost = self.offered(self.last) if stop > self.last else zero
        if queue.joining:
            lost = system.dot(map(self.offered, range(stop)), (1 - self._chance(k) for k in count()))
        full = system.total(weights[idle:])
        total = Sums(
            system.total(weights[:idle]) + full,
            system.dot(weights[:idle], count())
            + (full * system.number(queue.servers) if idle < stop else zero),
            system.dot(weights[idle:], count()),
            lost,
            system.total(joined[:idle]),
            system.total(joined[idle:]),
        )
        if self.first != 0:
            total = total.plus(self._idle_sums())
        return total if tail is None else total.plus(tail)

    def _idle_sums(self) -> Sums[E]:
        system, c, zero = self.system, self.queue.servers, self.system.ratio(0)
        if system.exact:
            k = fresh_symbol("k", self.queue, integer=True, nonnegative=True)
            mass = system.leaf(sp.Sum(system.expression(self.load) ** k / sp.factorial(k), (k, 0, c - 1)))
        else:
            mass = system.exp(self.load) * regularized(system, sp.uppergamma, system.number(c), self.load)
        return Sums(mass, self.load * mass - system.number(c) * self.weights[0], zero, zero, mass, zero)

    def _ending(self) -> tuple[int, Sums[E] | None]:
        """How many states are summed one by one, and the sums over the others."""
        system, queue = self.system, self.queue
        if queue.capacity is not sp.oo or (system.exact and not queue.unlimited):
            self.reaches(self.last)
            return self.last + 1, None
        shape, first, start = (
            self.rates.shape,
            *(int(n - self.first) for n in (self.rates.first, self.rates.start)),
        )
        if not shape and system.exact:
            raise NotImplementedError
        k = start if system.exact else first
        while self.rates.checked and self.reaches(k):
            if shape and k == start:
                return k, self._tail(k, *self._closed(shape))
            if (ratio := self._negligible(k)) is not None:
                mass = 1 / (1 - ratio)
                return k, self._tail(k, system.between(1, mass), system.between(0, ratio * mass * mass), None)
            k += 8 + (k - first) // 4
            k = min(k, start) if shape else k
        return self.last + 1, None

    def _negligible(self, k: int) -> E | None:
        """A bound on the ratio from k on, if the weights there have no effect at this precision."""
        system, rates = self.system, self.rates
        if k == int(rates.first) and not rates.shape:
            if self.queue.free_symbols:
                raise FreeSymbolError(*self.queue.free_symbols)
            if self.queue.unlimited and rates.slow:
                raise NoMethodError(
                    "This queue settles, but its long-run law falls too slowly to be summed: far out, the rate of "
                    f"joining over that of leaving is {brief(rates.ratio)}, which tends to 1. Give it a capacity."
                )
        waiting = self.weights[self.idle + 1 if self.idle < k else 1 : k]
        small = max(map(system.magnitude, waiting), default=-1e308) - system.bits
        if system.magnitude(self.weights[k]) > small or not (ratio := rates.largest_ratio(k)) < 1:
            return None
        bound = system.number(ratio)
        return bound if system.magnitude(self.weights[k] / (1 - bound) ** 2) < small + 16 else None

    def _closed(self, shape: Shape) -> tuple[E, E, E]:
        """S and T, and the flow that joins, which in a tail is the flow that leaves."""
        system, rates, start = self.system, self.rates, self.rates.start
        x = system.number(shape.x)
        if shape.below is None:
            mass = 1 / (1 - x)
            moment = x * mass * mass
        elif shape.above is None:
            a = system.number(start + shape.below - 1)
            if parameters.sign(start + shape.below - 1) == 1:
                mass = gamma_sum(system, a, x)
            else:
                mass = 1 + x / (a + 1) * gamma_sum(system, a + 1, x)
            moment = (x - a) * mass + a
        else:
            power = shape.below - shape.above
            mass = system.number((start + shape.below - 1) / (power - 1))
            finite = parameters.sign(power - 2) == 1
            moment = mass * system.number((start + shape.above) / (power - 2)) if finite else sp.oo
        if not rates.joining.has(far.N):
            return mass, moment, mass * system.number(rates.joining)
        leaving = system.number(far.at(rates.death, start)) * (mass - 1)
        if (slope := rates.death.diff(far.N)) != 0:
            leaving = leaving + system.number(slope) * moment
        return mass, moment, leaving / system.number(self.queue.arrivals.exponential_rate)

    def _tail(self, k: int, mass: E, moment: E, joined: E | None) -> Sums[E]:
        system, queue, weight, zero = self.system, self.queue, self.weights[k], self.system.ratio(0)
        offered = mass * weight if queue.population is None else system.between(0, mass * self.offered(k))
        if k >= int(self.rates.start - self.first) and not self.rates.joining.has(far.N):
            flow, lost = (offered * system.number(x) for x in (self.rates.joining, 1 - self.rates.joining))
        elif joined is None:
            flow = lost = system.between(0, offered)
        else:
            flow, lost = joined * weight, offered - joined * weight
        beyond = (
            moment
            if moment is sp.oo
            else (moment + mass * (k - min(k, self.idle) * self.rates.bounded)) * weight
        )
        if not self.rates.bounded:
            return Sums(mass * weight, beyond, zero, lost, flow, zero)
        return Sums(mass * weight, mass * weight * system.number(queue.servers), beyond, lost, zero, flow)
