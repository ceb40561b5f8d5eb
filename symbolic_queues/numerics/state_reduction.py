"""The stationary law of a banded Markov chain, without any subtraction.

Grassmann, Taksar and Heyman, "Regenerative analysis and steady state distributions for Markov
chains", Operations Research 33 (1985). The diagonal is never read, so rates serve as well as
probabilities.
"""

from collections.abc import Sequence
from itertools import accumulate

from symbolic_queues import limits
from symbolic_queues.progress import track
from symbolic_queues.systems import E, System
from symbolic_queues.systems.system import Polynomial

Row = tuple[int, Sequence[E]]
"""The first state that a row reaches, and its entries from that state on."""


def check_size(system: System[E], states: int, rise: int, fall: int) -> None:
    """Refuse, before it is built, a chain whose steps up and down are too long for its size."""
    short, long = sorted((min(rise, states), min(fall, states)))
    cost = states * (short + 5) * (long + 20) / 2 * (1 + states / 100 if system.exact else 1)
    limits.check("work", cost, f"The number of steps for a chain of {states:,} states")


def stationary(system: System[E], rows: Sequence[Row[E]]) -> list[E]:
    """The stationary law of a chain that has one closed class. Other states get exactly 0."""
    size = len(rows)
    rise = max(first + len(entries) - 1 - state for state, (first, entries) in enumerate(rows))
    fall = max(state - first for state, (first, _) in enumerate(rows))
    if rise > fall:  # few long row operations are faster than many short ones
        mirrored = [(size - first - len(entries), entries[::-1]) for first, entries in reversed(rows)]
        return _eliminate(system, mirrored, fall)[::-1]
    return _eliminate(system, rows, rise)


def restarted(system: System[E], rows: Sequence[Row[E]], rise: int) -> list[E]:
    """The mean visits to each state between two visits to state 0, which alone may rise by more."""
    weights = _eliminate(system, rows, rise)
    return [weight / weights[0] for weight in weights]


def _eliminate(system: System[E], rows: Sequence[Row[E]], rise: int) -> list[E]:
    zero, one = system.ratio(0), system.ratio(1)
    # Row i is kept as a polynomial whose constant term is its entry for state lowest[i].
    lowest = list(accumulate((min(rows[i][0], i) for i in reversed(range(len(rows)))), min))[::-1]
    band = system.polynomials(
        [zero] * (first - low) + list(entries) for (first, entries), low in zip(rows, lowest, strict=True)
    )
    visits: list[list[tuple[int, E]]] = []
    for k in track(reversed(range(len(rows))), "Chain", len(rows)):
        down = band.pop().truncate(k - lowest[k])
        leaving = down(one)
        if system.is_zero(leaving):
            break  # k is the lowest state of the closed class
        onward = _normalised(system, down, k - lowest[k] - 1, leaving)
        shares = []
        for i in [0, *range(max(1, k - rise), k)]:
            entry = band[i][k - lowest[i]]
            if not system.is_zero(entry):
                added = (onward * entry).left_shift(lowest[k] - lowest[i])
                band[i] = band[i].truncate(k - lowest[i]) + added
                shares.append((i, entry / leaving))
        visits.append(shares)
    weights = [zero] * (len(rows) - len(visits) - 1) + [one]
    for shares in reversed(visits):
        weights.append(system.total(weights[i] * share for i, share in shares))
    total = system.total(weights)
    return [weight / total for weight in weights]


def _normalised(system: System[E], row: Polynomial[E], last: int, total: E) -> Polynomial[E]:
    """row/total. The last entry often dominates, and as x/(x + rest) its ball would double at each step."""
    if system.exact or last == 0 or system.sign(row[last]) != 1:
        return row * (1 / total)
    rest = row.truncate(last)
    (nearest,) = system.polynomials([[1 / (1 + rest(system.ratio(1)) / row[last])]])
    return rest * (1 / total) + nearest.left_shift(last)
