"""The number present at a time, with one constant server: the work that is left, in services, rounded up.

Finite gaps are followed one by one. Other gaps are shared out on ever finer lattices, and extrapolated.
"""

from typing import Any

import sympy as sp
from flint import arb

from symbolic_queues import limits
from symbolic_queues.chains.clock.periods import MAY_JUMP, whole_periods
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import discretise
from symbolic_queues.laws.base import Atoms, as_fraction
from symbolic_queues.numerics.extrapolation import Estimate, extrapolate
from symbolic_queues.queues.view import QueueView
from symbolic_queues.queues.work.lattices import OFF_LATTICE
from symbolic_queues.systems import Balls, E, System
from symbolic_queues.systems.exact import no_formula

# By effort, the products in doubles on the finest lattice.
_WORK = (5e7, 5e8, 4e9)
_LATTICES = 5


def law_in_time(system: System[E], queue: QueueView, t: sp.Expr) -> list[E]:
    law, b = queue.arrivals, queue.service.constant
    services = whole_periods(system, t, b) + 1
    if t == 0 and not (law.may_be_zero or law.atoms):
        return [system.ratio(1)]
    if law.atoms:
        return _gap_by_gap(system, law.atoms, b, queue.size, t)
    if system.exact:
        raise no_formula(OFF_LATTICE)
    if law.hides_atoms or law.may_be_zero:
        raise NoMethodError(MAY_JUMP)
    finest = min(512, int((_WORK[system.effort] / services**2 / queue.size) ** (1 / 3)))
    limits.check("work", 3e3 * services**2 * queue.size, "The number of steps in time on a lattice")
    lattices = [max(2, finest >> _LATTICES - 1) << k for k in range(_LATTICES)]
    with Balls(128).active() as balls:
        found = queue.remember(
            ("in time", t, system.effort), lambda: _estimates(balls, queue, t / b, lattices)
        )
    return [x.within(system, OFF_LATTICE) for x in found]


def _gap_by_gap(system: System[E], atoms: Atoms, b: sp.Expr, size: int, t: sp.Expr) -> list[E]:
    """A state is the time of an arrival, and the end of the work that it leaves, both in services."""
    gaps, end = [(as_fraction(x / b), system.number(p)) for x, p in atoms], as_fraction(t / b)
    if any(gap == 0 for gap, _ in gaps):
        raise NoMethodError("There is no method for this with gaps of 0.")
    found, spent = [system.ratio(0)] * (size + 1), 0
    latest: dict[tuple[Any, Any], E] = {(0, 0): system.ratio(1)}

    def present(now: Any, done: Any) -> int:
        return max(0, discretise.whole_steps(done - now, size, "up"))

    while latest:
        states, latest = latest, {}
        spent += len(states) * len(gaps) * (200 if t.is_Rational and b.is_Rational else 5000)
        limits.check("work", spent, "The number of steps so far from one arrival to the next")
        for (now, done), chance in states.items():
            for gap, p in gaps:
                if present(end, later := now + gap):  # the next arrival comes after the end
                    found[present(end, done)] += chance * p
                else:
                    n = present(later, done)
                    key = later, (done if n else later) + int(n < size)
                    latest[key] = latest.get(key, 0) + chance * p
    return found


def _estimates(system: Balls, queue: QueueView, time: sp.Expr, lattices: list[int]) -> list[Estimate]:
    b, size, end, sharing = queue.service.constant, queue.size, float(time), discretise.Sharing()
    rows, peaks = [], []
    for m in lattices:
        masses = discretise.masses(system, queue.arrivals, b / m, int(end * m) + 4, sharing)
        row, bend = _on_lattice([float(x) for x in masses], m, size, end * m)
        rows.append(row)
        peaks.append(max(map(float, masses[:-1])))
    if peaks[-1] > 0.7 * peaks[-3] and peaks[-1] > 1e-12:
        raise NoMethodError("These gaps are too concentrated for an estimate at a finite time.")
    columns = ([arb(x) for x in column] for column in zip(*rows, strict=True))
    # Beside a corner every lattice can be equally wrong, which only the bend in time shows.
    blur = arb(max(abs(a - 3 * b + 2 * c) for a, b, c in zip(*rows[-3:], strict=True)) / 8 + bend / 4 + 1e-14)
    return [extrapolate(system, column, lattices, (1, 2, 3)).widened(blur) for column in columns]


def _on_lattice(masses: list[float], m: int, size: int, time: float) -> tuple[list[float], float]:
    """The law, and its largest second difference in time.

    `left[i]` holds the chances of an arrival at the step i, by the step at which its work ends.
    """
    import numpy as np

    last, room = int(time) + 2, size * m
    chances = np.zeros(last + 3)
    chances[: len(masses)] = masses
    longer, left = np.cumsum(chances[::-1])[::-1][1:], np.zeros((last + 1, last + room + 1))
    comes = np.zeros(last + 1)
    comes[0] = left[0, 0] = 1
    for i in range(last + 1):
        first = max(0, i - room)
        work = chances[i - first : 0 : -1].copy() @ left[first:i, i : i + room + 1]
        work[0] = (chances[i:0:-1] @ comes[:i] if i else chances[0]) - work[1:].sum()
        while work.sum() > 1e-18:  # gaps of no steps bring more arrivals
            work = np.r_[np.zeros(m), work[:-m]] + np.r_[np.zeros(room + 1 - m), work[-m:]]
            left[i, i : i + room + 1] += work
            comes[i] += work.sum()
            work *= chances[0]
    laws = []
    for i in range(max(0, last - 3), last + 1):
        busy = (longer[i::-1].copy() @ left[: i + 1, i + 1 : i + room + 1]).reshape(size, m).sum(axis=1)
        laws.append(np.r_[1 - busy.sum(), busy])
    law = laws[-3] + (time - int(time)) * (laws[-2] - laws[-3])
    return list(law), float(abs(np.diff(laws, 2, axis=0)).max())
