"""E_v/G/1/N: Erlang gaps of v phases, and any service law.

The state is v·customers + phase when a service starts, from v to vN − 1. During a service j phases
pass with chance a_j = [z^j] ψ(rate·(1 − z)), and the mean time spent with j passed is k_j/rate.
Arrivals past N are lost but the phase runs on, so sums over one class of j mod v are needed.
"""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symbolic_queues.arithmetic import Element, System, markov, series
from symbolic_queues.arithmetic.exact import Exact
from symbolic_queues.arithmetic.series import Series
from symbolic_queues.laws import Law
from symbolic_queues.queues.closed_forms import transform_at
from symbolic_queues.queues.spec import SteadyState
from symbolic_queues.queues.walk import Walk, lost_bits, tails_of


def class_sums(system: System, law: Law, rate: sp.Expr, phases: int, count: int) -> Series:
    """Σ_q a_{r+qv} for each r < v. `count` terms are known to be needed anyway."""
    if isinstance(system, Exact):
        if law._degree is not None:
            return _rational_class_sums(system, law, rate, phases)
    else:
        enough = 8 * count + 2 * system.bits
        head = Walk(system, law, rate).head(enough)
        if len(head.alphas) < enough:
            rest = system.between(0, abs(head.tails[-1]))
            return [system.total(head.alphas[r::phases]) + rest for r in range(phases)]
    return _fourier_class_sums(system, law, rate, phases)


def _rational_class_sums(system: Exact, law: Law, rate: sp.Expr, phases: int) -> Series:
    """A(z) modulo z^v − 1."""
    z, speed = sp.Dummy("z"), system.number(rate)
    parts = (
        sp.Poly([system.expression(c) for c in part[::-1]], z) for part in law._fraction(system, speed, speed)
    )
    top, bottom = (part.to_field() for part in parts)
    cycle = sp.Poly(z**phases - 1, z)
    reduced = (top * bottom.invert(cycle)).rem(cycle)
    return series.padded(system, [system.number(c) for c in reduced.all_coeffs()[::-1]], phases)


def _fourier_class_sums(system: System, law: Law, rate: sp.Expr, phases: int) -> Series:
    """(1/v) Σ_k ω^(−kr) A(ω^k), with conjugate roots of unity ω^k taken together."""
    system.check_length(phases * (1 if system.exact else phases // 10))
    speed, one = system.number(rate), system.ratio(1)
    angles = [2 * sp.pi * k / phases for k in range(phases)]
    if system.exact:
        cosines, sines = ([system.number(f(angle)) for angle in angles] for f in (sp.cos, sp.sin))
    else:
        roots = [system.root_of_unity(k, phases) for k in range(phases)]
        cosines, sines = [root.real for root in roots], [root.imag for root in roots]
    middle = law._transform(system, 2 * speed) if phases % 2 == 0 else 0
    sums = [one + middle * (-1) ** r for r in range(phases)]
    for k in range(1, (phases + 1) // 2):
        if system.exact:
            point = rate * (1 - sp.cos(angles[k]) - sp.I * sp.sin(angles[k]))
            real, imaginary = map(system.number, transform_at(law, point).as_real_imag())
        else:
            value = law._transform(system, speed * (1 - roots[k]))
            real, imaginary = value.real, value.imag
        for r in range(phases):
            sums[r] = sums[r] + 2 * (real * cosines[k * r % phases] + imaginary * sines[k * r % phases])
    return [total / phases for total in sums]


@dataclass
class PhaseCounts:
    """For j < vN, each with a small relative error."""

    chances: Series
    """a_j."""
    tails: Series
    """k_j = Σ_{i>j} a_i."""
    class_chances: Series
    """a_j + a_{j+v} + ..."""
    class_tails: Series
    """k_j + k_{j+v} + ..."""


def _class_remainders(totals: Series, terms: Series) -> Series:
    remainders = list(totals)
    for j in range(len(terms) - len(totals)):
        remainders.append(remainders[j] - terms[j])
    return remainders


def phase_counts(system: System, law: Law, rate: sp.Expr, phases: int, count: int) -> PhaseCounts:
    with system.finer(lost_bits(system, law, rate, count) + 32) as fine:
        speed = fine.number(rate)
        chances = law._counts(fine, speed, count)
        tails = tails_of(chances)
        totals = class_sums(fine, law, rate, phases, count)
        # The class sums of k_j differ by those of a_j, and add up to the mean of j.
        drops = series.cumulative([fine.ratio(0), *totals[1:]])
        first = (speed * law._moment(fine, 1) + fine.total(drops)) / phases
        parts = (
            chances,
            tails,
            _class_remainders(totals, chances),
            _class_remainders([first - d for d in drops], tails),
        )
    return PhaseCounts(*([system.rounded(term) for term in part] for part in parts))


class ErlangOneServer(SteadyState):
    @cached_property
    def _phases(self) -> int:
        assert self.queue.arrivals._erlang is not None
        return self.queue.arrivals._erlang[0]

    @cached_property
    def _counts(self) -> PhaseCounts:
        assert self.queue.arrivals._erlang is not None
        v, rate = self.queue.arrivals._erlang
        states = v * (self.queue._size - 1)
        markov.check_size(self.system, states, states, v)
        return phase_counts(self.system, self.queue.service, rate, v, states + v)

    @cached_property
    def _starts(self) -> Series:
        """The law of the state less v at the start of a service."""
        v, counts = self._phases, self._counts
        states = v * (self.queue._size - 1)
        if states == 0:
            return [self.system.ratio(1)]
        rows: list[markov.Row] = []
        for i in range(states):
            # Entry j leads to state i + j − v, and all below 0 start again from 0.
            entries = counts.chances[: states - i] + counts.class_chances[states - i : states + v - i]
            if i < v:
                entries[: v - i + 1] = [self.system.total(entries[: v - i + 1])]
            rows.append((max(0, i - v), entries))
        return markov.stationary(self.system, rows)

    @cached_property
    def _time_in_phase(self) -> Series:
        """Rate times the mean time in each state v·n + phase, from one start of service to the next."""
        system, v, counts = self.system, self._phases, self._counts
        below_top = v * (self.queue._size - 1)
        if below_top:
            idle = series.cumulative(series.product(system, self._starts, counts.chances, v))
        else:
            idle = series.cumulative(counts.class_chances)
        busy = series.product(system, self._starts, counts.tails, below_top)
        top = series.product(system, self._starts, counts.class_tails, below_top + v)[below_top:]
        return idle + busy + top

    def arrival_law(self) -> Series:
        """An arrival is the end of the last phase."""
        found = self._time_in_phase[self._phases - 1 :: self._phases]
        return series.scaled(found, 1 / (1 + found[-1]))

    def loss(self) -> Element:
        return self.arrival_law()[-1]

    def time_law(self) -> Series:
        v, times = self._phases, self._time_in_phase
        levels = [self.system.total(times[start : start + v]) for start in range(0, len(times), v)]
        return series.scaled(levels, 1 / (v * (1 + times[-1])))

    def mean_wait(self) -> Element:
        waiting = self.system.total(share * n for n, share in enumerate(self.time_law()[2:], 1))
        return waiting / self.throughput()
