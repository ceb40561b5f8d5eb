"""E_v/G/1/N: Erlang gaps of v phases, and any service law.

The state is v·customers + phase when a service starts, from v to vN − 1. During a service j phases
pass with chance a_j = [z^j] ψ(rate·(1 − z)), and the mean time spent with j passed is k_j/rate.
Arrivals past N are lost but the phase runs on, so sums over one class of j mod v are needed.
"""

import itertools
from dataclasses import dataclass
from math import comb
from typing import Any, Generic

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.laws import LawView
from symbolic_queues.numerics import series, state_reduction
from symbolic_queues.queues.formulas.closed_forms import transform_at
from symbolic_queues.queues.recurrence.balk_series import Walk, lost_bits, tails_of
from symbolic_queues.queues.solvers.base import ONE_SERVER, SIZED, Need, SteadyState
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System


def class_sums(system: System[E], law: LawView, rate: sp.Expr, phases: int, count: int) -> list[E]:
    """Σ_q a_{r+qv} for each r < v. `count` terms are known to be needed anyway."""
    if system.exact:
        if law.degree is not None:
            return _rational_class_sums(system, law, rate, phases)
    else:
        enough = 8 * count + system.bits * (2 if law.takes_complex else 20 * phases)
        head = Walk(system, law, rate).whole(enough)
        if len(head.alphas) < enough:
            rest = system.between(0, system.absolute(head.tails[-1]))
            return [system.total(head.alphas[r::phases]) + rest for r in range(phases)]
    return _fourier_class_sums(system, law, rate, phases)


def _rational_class_sums(system: System[E], law: LawView, rate: sp.Expr, phases: int) -> list[E]:
    """A(z) modulo z^v − 1."""
    z, speed = sp.Dummy("z"), system.number(rate)
    parts = (series.as_polynomial(system, part, z) for part in law.fraction(system, speed, speed))
    top, bottom = (part.to_field() for part in parts)
    cycle = sp.Poly(z**phases - 1, z)
    reduced = (top * bottom.invert(cycle)).rem(cycle)
    return series.padded(system, series.from_polynomial(system, reduced), phases)


def _fourier_class_sums(system: System[E], law: LawView, rate: sp.Expr, phases: int) -> list[E]:
    """From A at the v-th roots of unity."""
    system.check_length(phases * (1 if system.exact else phases // 10))
    speed = system.number(rate)
    middle = law.transform(system, 2 * speed) if phases % 2 == 0 else system.ratio(0)
    pairs = range(1, (phases + 1) // 2)
    if pairs:
        law.require_complex()
    if not system.exact or not pairs:
        roots = [system.root_of_unity(k, phases) for k in range(phases)] if pairs else []
        values = [law.transform(system, speed * (1 - roots[k])) for k in pairs]
        return _inverse_fourier(
            middle, [(x.real, x.imag) for x in values], [(x.real, x.imag) for x in roots], phases
        )
    turns = [(sp.cos(2 * sp.pi * k / phases), sp.sin(2 * sp.pi * k / phases)) for k in range(phases)]
    parts = [transform_at(law, rate * (1 - turns[k][0] - sp.I * turns[k][1])).as_real_imag() for k in pairs]
    # Each sum stays whole, as one generator: multiplied out, the formulas would be far longer.
    sums = [
        system.leaf(total) for total in _inverse_fourier(system.expression(middle), parts, turns, phases)[:-1]
    ]
    return [*sums, 1 - system.total(sums)]


def _inverse_fourier(middle: E, values: list[Any], roots: list[Any], phases: int) -> list[E]:
    """(1/v) Σ_k ω^(−kr) A(ω^k), from A(−1) and the real and imaginary parts of one of each conjugate pair."""
    sums = []
    for r in range(phases):
        turned = (
            x * roots[k * r % phases][0] + y * roots[k * r % phases][1] for k, (x, y) in enumerate(values, 1)
        )
        sums.append((1 + middle * (-1) ** r + 2 * sum(turned)) / phases)
    return sums


@dataclass
class PhaseCounts(Generic[E]):
    """For j < vN, each with a small relative error."""

    chances: list[E]
    """a_j."""
    tails: list[E]
    """k_j = Σ_{i>j} a_i."""
    class_chances: list[E]
    """a_j + a_{j+v} + ..."""
    class_tails: list[E]
    """k_j + k_{j+v} + ..."""


def _class_remainders(totals: list[E], terms: list[E]) -> list[E]:
    remainders = list(totals)
    for j in range(len(terms) - len(totals)):
        remainders.append(remainders[j] - terms[j])
    return remainders


def phase_counts(system: System[E], law: LawView, rate: sp.Expr, phases: int, count: int) -> PhaseCounts[E]:
    system.check_length(count)
    with system.finer(lost_bits(system, law, rate, count) + 32) as fine:
        speed = fine.number(rate)
        chances = law.expansion(fine, speed, count)
        tails = tails_of(chances)
        totals = class_sums(fine, law, rate, phases, count)
        # The class sums of k_j differ by those of a_j, and add up to the mean of j.
        drops = series.cumulative([fine.ratio(0), *totals[1:]])
        first = (speed * law.moment(fine, 1) + fine.total(drops)) / phases
        parts = (
            chances,
            tails,
            _class_remainders(totals, chances),
            _class_remainders([first - d for d in drops], tails),
        )
    return PhaseCounts(*([system.rounded(term) for term in part] for part in parts))


def _guard_bits(states: int) -> int:
    """Balls widen by up to a bit for each state eliminated. This much more precision is almost free."""
    return min(states + states // 4, 256)


class ErlangOneServer(SteadyState[E]):
    takes = (Need("Erlang gaps", lambda queue: queue.arrivals.erlang is not None), ONE_SERVER, SIZED)
    gives = "Formulas for small N, and certified values"
    costs = "The chain of phases; quadratic"

    @cached_property
    def _phases(self) -> int:
        assert self.queue.arrivals.erlang is not None
        return self.queue.arrivals.erlang[0]

    @cached_property
    def _counts(self) -> PhaseCounts[E]:
        assert self.queue.arrivals.erlang is not None
        v, rate = self.queue.arrivals.erlang
        states = v * (self.queue.size - 1)
        state_reduction.check_size(self.system, states, states, v)
        if self.system.exact and self.queue.service.degree is None:
            # A polynomial in about v/2 + 2 quantities, whose degrees grow with the number of states.
            size = max(states**3, comb(states + min(v, 20) // 2 + 2, states))
            limits.check("formula_terms", size, "The foreseen number of terms in the formula")
        with self.system.finer(_guard_bits(states)) as system:
            return phase_counts(system, self.queue.service, rate, v, states + v)

    @cached_property
    def _starts(self) -> list[E]:
        """The law of the state less v at the start of a service."""
        v, counts = self._phases, self._counts
        states = v * (self.queue.size - 1)
        if states == 0:
            return [self.system.ratio(1)]
        with self.system.finer(_guard_bits(states)) as system:
            rows: list[state_reduction.Row[E]] = []
            for i in range(states):
                # Entry j leads to state i + j − v, and all below 0 start again from 0.
                entries = counts.chances[: states - i] + counts.class_chances[states - i : states + v - i]
                if i < v:
                    entries[: v - i + 1] = [system.total(entries[: v - i + 1])]
                rows.append((max(0, i - v), entries))
            return state_reduction.stationary(system, rows)

    @cached_property
    def _time_in_phase(self) -> list[E]:
        """Rate times the mean time in each state v·n + phase, from one start of service to the next."""
        system, v, counts = self.system, self._phases, self._counts
        below_top = v * (self.queue.size - 1)
        if below_top:
            idle = series.cumulative(series.product(system, self._starts, counts.chances, v))
        else:
            idle = series.cumulative(counts.class_chances)
        busy = series.product(system, self._starts, counts.tails, below_top)
        top = series.product(system, self._starts, counts.class_tails, below_top + v)[below_top:]
        return idle + busy + top

    def arrival_law(self) -> list[E]:
        """An arrival is the end of the last phase."""
        found = self._time_in_phase[self._phases - 1 :: self._phases]
        return series.scaled(found, 1 / (1 + found[-1]))

    def loss(self) -> E:
        return self.arrival_law()[-1]

    def time_law(self) -> list[E]:
        v, times = self._phases, self._time_in_phase
        levels = [self.system.total(times[start : start + v]) for start in range(0, len(times), v)]
        return series.scaled(levels, 1 / (v * (1 + times[-1])))

    def mean_wait(self) -> E:
        waiting = self.system.total(share * n for n, share in enumerate(self.time_law()[2:], 1))
        return waiting / self.throughput()

    @staticmethod
    def defers(queue: QueueView, exact: bool) -> bool:
        """To a method within the limits, or to a long chain of few phases, whose cost is linear.

        With one place, the renewal series is quicker than many phases.
        """
        assert queue.arrivals.erlang is not None
        v, constant = queue.arrivals.erlang[0], queue.service.constant is not None
        if queue.size == 1:
            return v > (30 if constant else 2000) and not exact
        states = v * (queue.size - 1)
        dear = states * (v + 5) * (states + 20) / 2 > limits.limit("work")
        sparse = states > 1000 and queue.phases is not None and max(v, queue.phases.count) <= 10
        return (dear or sparse) and not exact

    def corner(self, size: int) -> list[E]:
        """The first rows and columns of the chain at the starts of service."""
        v, counts = self._phases, self._counts
        rows, top = [[self.system.ratio(0)] * size for _ in range(size)], v * (self.queue.size - 1)
        for i, j in itertools.product(range(size), range(size + v)):
            if i + j - v < size:
                rows[i][max(0, i + j - v)] += (counts.chances if i + j < top else counts.class_chances)[j]
        return [entry for row in rows for entry in row]
