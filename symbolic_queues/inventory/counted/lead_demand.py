"""The demand in one lead time, which all the lot sizes of a store share.

B(z) generates the batches. With α_n the chance of n customers in a lead time and k_n that of more,
A(z) = Σ α_n B(z)ⁿ generates the law of its demand, and T(z) = Σ k_n B(z)ⁿ the mean time that it spends at each
total. They are tied by A = 1 − (1 − B)T.
"""

from math import ceil, log, sqrt
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, arb_poly

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.inventory.counted.arrays import (
    EPSILON,
    FOURIER,
    Array,
    balls,
    fast_length,
    folded,
    product,
    resized,
)
from symbolic_queues.inventory.view import Batches
from symbolic_queues.laws import LawView
from symbolic_queues.laws.log_scale import LogScaleView
from symbolic_queues.systems import Balls

_STEPS = "The number of steps for the demand in a lead time"
# In doubles, customers are counted until more have this chance, unless they would take too many items.
_RARE, _MOST_ITEMS = 1e-12, 2_000_000
# Where each α_n is a quadrature, so many of them will do beyond those that must be known.
_MOST_BY_QUADRATURE = 4000
# Up to this size of B(ω), Horner's rule does not widen complex balls.
_SHRINKING = 0.7


def customers(system: Balls, demand: Batches) -> tuple[arb, Array]:
    """Their rate, and the chance of each size of batch."""
    most = max(size for size, _ in demand)
    limits.check("capacity", most, "The largest batch", weight=10)
    rate, chances = system.total(system.number(part) for _, part in demand), balls([], most + 1)
    for size, part in demand:
        chances[size] = system.number(part) / rate
    return rate, chances


class LeadDemand:
    """Arrays by the number of items."""

    chances: Array
    times: Array

    def __init__(self, demand: Batches, batches: Array, lead: Any) -> None:
        self.batches, self.lead, self.sizes = batches, lead, np.array([size for size, _ in demand])
        self.mean_batch = batches[self.sizes] @ self.sizes.astype(batches.dtype)
        self._visits = np.ones(1, batches.dtype)

    def visits(self, count: int) -> Array:
        """1/(1 − B): the chance that the running total of demand is ever exactly so much."""
        if len(self.batches) == 2:
            return np.ones(count, self.batches.dtype)
        terms = self._visits
        if count > (known := len(terms)):
            more, chances = count + count // 8, self.batches[self.sizes]
            terms = resized(terms, more + len(self.batches))  # a negative index finds a 0
            for total in range(known, more):
                terms[total] = terms[total - self.sizes] @ chances
            self._visits = terms[:more]
        return terms[:count]

    def _enough(self, count: int, bits: float) -> int:
        """So many customers take `count` items or more, but for a chance of 2⁻ᵇⁱᵗˢ.

        n of them fall t short of their mean with a chance below exp(−t²/(2n·E b²)), as batches are positive.
        """
        mean, chances = float(self.mean_batch), self.batches[self.sizes].astype(float)
        spread = sqrt(2 * (bits + 1) * log(2) * (self.sizes**2 @ chances))
        root = (spread + sqrt(spread**2 + 4 * mean * count)) / (2 * mean)
        return min(ceil(root**2), count // int(self.sizes.min())) + 1


def _more_than(system: Balls, law: LawView, rate: arb, count: int) -> list[arb]:
    """k_n for n < count."""
    system.check_length(count)
    left = system.ratio(1)
    return [left := left - chance for chance in law.expansion(system, rate, count)]


class InDoubles(LeadDemand):
    """All of A, and `count` terms of T."""

    misplaced: float
    """The chance that A lacks. It belongs to demands of `count` or more."""
    error: float
    """A bound on the sum of the other errors of A."""
    time_error: float
    """The same for T."""

    def __init__(self, demand: Batches, law: LawView, count: int) -> None:
        with Balls(128).active() as system:
            rate, batches = customers(system, demand)
            super().__init__(demand, batches.astype(float), float(rate * law.moment(system, 1)))
        needed = self._enough(count, 60)
        tails, doubt = self._tails(demand, law, count, needed)
        self.chances, self.error = self._composed(np.maximum(-np.diff(tails, prepend=1), 0))
        times, self.time_error = self._composed(tails[:needed])
        self.times, self.misplaced = resized(times, count), float(tails[-1]) * (len(tails) >= needed)
        unplaced = float(tails[-1]) - self.misplaced + 2**-60
        self.error += unplaced + 4 * doubt
        self.time_error += count * unplaced + doubt

    def _tails(self, demand: Batches, law: LawView, count: int, needed: int) -> tuple[Array, float]:
        """k_n, and a bound on the sum of their errors."""
        extra = _MOST_BY_QUADRATURE if isinstance(law, LogScaleView) else _MOST_ITEMS // len(self.batches)
        most, bits = needed + min(extra, 200_000), 96
        number = self.lead * (1 if law.constant is not None else 12) + 8 * sqrt(self.lead) + 30
        while True:
            number = ceil(number) if 2 * number < most else most
            limits.check("work", 20 * number * len(self.batches), _STEPS)
            with Balls(bits).active() as system:
                tails = _more_than(system, law, customers(system, demand)[0], number)
            if not (doubt := float(tails[-1].rad()) * number) < _RARE:
                limits.check("work", bits**2 * number, _STEPS)
                bits *= 2
            elif number == most or tails[-1] < _RARE / (1 + count / (1 + self.lead)):
                found = np.maximum(np.array(tails, dtype=float), 0)
                return found, doubt + EPSILON * float(found.sum() + 1)
            else:
                number *= 3

    def _composed(self, terms: Array) -> tuple[Array, float]:
        """Σ terms[n]·B(z)ⁿ, and a bound on the sum of its errors. Neighbouring parts are joined, level by level."""
        if len(self.batches) == 2:
            return terms, 0.0
        parts, power, masses, error, power_error = terms[:, None], self.batches, terms, 0.0, EPSILON
        while len(parts) > 1:
            parts = np.pad(parts, ((0, len(parts) % 2), (0, 0)))
            masses = resized(masses, len(parts))
            size = parts.shape[1] + len(power) - 1
            length, rounding = fast_length(size), 3 * FOURIER * sqrt(2 * len(power))
            spectra = np.fft.rfft(parts[1::2], length) * np.fft.rfft(power, length)
            joined = np.fft.irfft(spectra, length)[:, :size]
            joined[:, : parts.shape[1]] += parts[::2]
            error += 1.01 * masses[1::2].sum() * (power_error + rounding) + EPSILON * masses.sum()
            parts, masses, power_error = joined, masses[::2] + masses[1::2], 2.01 * power_error + rounding
            power = product(power, power) if len(parts) > 1 else power
        return np.maximum(parts[0, : (len(terms) - 1) * (len(self.batches) - 1) + 1], 0), float(error)

    @cached_property
    def beyond(self) -> Array:
        """The chance of a demand above j that `chances` gives, down to a last 0."""
        return np.append(np.cumsum(self.chances[:0:-1])[::-1], 0)


class InBalls(LeadDemand):
    """The first terms of A and T, as far as `reach` has been asked for."""

    def __init__(self, system: Balls, demand: Batches, law: LawView) -> None:
        self._system, self._law = system, law
        self._rate, batches = customers(system, demand)
        super().__init__(demand, batches, self._rate * law.moment(system, 1))
        self._tails: list[arb] = []
        self.times = self.chances = balls([], 0)

    def _more_than(self, count: int) -> list[arb]:
        if count > len(self._tails):
            self._tails = _more_than(self._system, self._law, self._rate, count)
        return self._tails[:count]

    def reach(self, count: int) -> None:
        if count > len(self.times):
            times = self._composed(count + count // 32)  # the next lot size will be near
            chances = product(times, self.batches)[: len(times)] - times
            chances[0] += 1
            self.times, self.chances = times, chances

    def _composed(self, count: int) -> Array:
        if len(self.batches) == 2:
            return balls(self._more_than(count), count)
        bits = self._system.bits
        tails = self._more_than(self._enough(count, bits))
        limits.check("work", (len(tails) * len(self.sizes) + 10 * count) * (bits / 8) ** 1.3, _STEPS)
        parts, power = [arb_poly([tail]) for tail in tails], arb_poly(self.batches[:count].tolist())
        with self._system.finer(32):
            while len(parts) > 1:
                # Terms of very different sizes are slow to multiply. Adding 1 and taking it off rounds them alike.
                ones = arb_poly([1] * min(count, len(parts[0]) + len(power) - 1))
                pairs = zip(parts[::2], parts[1::2], strict=False)
                joined = [(a + b * power).truncate(count) + ones - ones for a, b in pairs]
                parts = joined + parts[2 * len(joined) :]
                if len(parts) > 1:
                    ones = arb_poly([1] * min(count, 2 * len(power) - 1))
                    power = (power * power).truncate(count) + ones - ones
        # Later customers are at any one total at most once.
        return balls(parts[0].coeffs(), count) + self._system.between(0, arb(2) ** -bits)

    def classes(self, period: int) -> Array:
        """The law of the demand modulo the period, from A at the roots of unity."""
        system, law = self._system, self._law
        system.check_length(20 * period)
        points = acb.dft([acb(x) for x in folded(self.batches, period)])[1 : period // 2 + 1]
        series, error = None, arb(0, (arb(_SHRINKING) ** (2 * system.bits)).upper())
        # A short series is quicker than a quadrature.
        if isinstance(law, LogScaleView) and len(self.sizes) > 1:
            tails = self._more_than(2 * system.bits)
            series = acb_poly([a - b for a, b in zip([1, *tails], tails, strict=False)])
        values = []
        for point in points:
            if series is not None and abs(point) < _SHRINKING:
                values.append(series(point) + acb(error, error))
            elif period == 2:
                values.append(acb(law.transform(system, (self._rate * (1 - point)).real)))
            else:
                law.require_complex()
                values.append(acb(law.transform(system, self._rate * (1 - point))))
        mirrored = [value.conjugate() for value in values[: (period - 1) // 2][::-1]]
        return balls([x.real for x in acb.dft([acb(1), *values, *mirrored], inverse=True)], period)
