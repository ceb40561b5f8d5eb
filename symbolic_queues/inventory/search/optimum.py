"""What a search gives, and the comparison with proof that ends it."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.measures import Measure
from symbolic_queues.measures.comparison import least
from symbolic_queues.systems import E, Quantity, System
from symbolic_queues.systems.floating import as_rational

ESTIMATED = "The costs are estimated, so the best lot size is not proved."
UNDECIDED = "These lot sizes could not be told apart, even after refining."


@dataclass(frozen=True)
class Optimum:
    """The best policies in rising order of lot size. `doubt` says why they are not `proved`."""

    winners: tuple[PolicyView, ...]
    proved: bool
    doubt: str = ""


def compared(policies: list[PolicyView], engine: str, rest: Any = None) -> Optimum:
    """The cheapest of some policies. `rest` is a bound on the costs of all others."""
    quantities: list[Quantity] = [policy.objective for policy in policies]
    result = least(quantities + ([] if rest is None else [_constant(rest)]), engine)
    winners = tuple(policies[i] for i in result.positions if i < len(policies))
    # A limit that is also reached at the end itself is no second winner.
    attained = {policy.lot_size for policy in winners if not policy.open_end}
    winners = tuple(policy for policy in winners if not (policy.open_end and policy.lot_size in attained))
    if len(winners) > 1 and not result.decided:
        return Optimum(winners, False, UNDECIDED)
    return Optimum(winners, result.proved, "" if result.proved else ESTIMATED)


def order(policy: PolicyView) -> tuple[Any, ...]:
    """Rising lot size, also where lot sizes are irrational or hold the capacity's symbol."""
    capacity = policy.store.capacity
    share = policy.lot_size / (policy.store.step or (capacity if capacity.free_symbols else 1))
    if share.free_symbols:
        return sp.oo, str(share)
    position = share if share.is_Rational else as_rational(Measure.of(share).evaluate(60).value._mpf_)
    return position, policy.open_end


def _constant(value: Any) -> Quantity:
    def quantity(system: System[E]) -> E:
        sign, mantissa, exponent, _ = value._mpf_
        return system.ratio(int(mantissa) * (-1) ** sign) * system.ratio(2) ** int(exponent)

    return quantity
