"""How the values of a clock fit into a time. The answers at that time jump or ripple with them."""

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, NoMethodError
from symbolic_queues.laws import discretise
from symbolic_queues.laws.base import Atoms, LawView
from symbolic_queues.measures import parameters
from symbolic_queues.systems import E, System

MAY_JUMP = "This law may have atoms, at which the answer jumps. Give it as a discrete law."


def whole_periods(system: System[E], t: sp.Expr, period: sp.Expr) -> int:
    """⌊t/period⌋."""
    if symbols := (t / period).free_symbols:
        if not system.exact:
            raise FreeSymbolError(*symbols)
        raise NoMethodError(
            f"The formula changes at each multiple of {period}, so give the time a number of those."
        )
    return int(parameters.floor(t / period))


def fits(system: System[E], value: sp.Expr, time: sp.Expr) -> bool:
    return bool(value == 0 or whole_periods(system, time, value))


def times_left(system: System[E], atoms: Atoms, t: sp.Expr, rounds: float, most: int) -> set[sp.Expr] | None:
    """What sums of up to `rounds` values leave of a time, unless there are more than `most` steps to that."""
    found, latest = {t}, {t}
    while latest and (rounds := rounds - 1) >= 0:
        if len(found) * len(atoms) > most:
            return None
        latest = {left - x for left in latest for x, _ in atoms if fits(system, sp.S(x), left)} - found
        found |= latest
    return found


def ripples(system: System[E], law: LawView, t: sp.Expr) -> list[E]:
    """The periods with which a clock may still beat at a time: its mean if it is narrow, and its lattice."""
    if not law.has_moment(2):
        return []
    mean, longest = law.moment(system, 1), law.support[1]
    found = [mean] * (system.sign(law.variance(system) * system.number(t) / mean**3 - 2) != 1)
    steps = law.constant is None and longest.is_finite and discretise.steps_in(law, longest, 2)
    return [*found, system.number(longest / steps)] if steps else found
