"""How the best lot size depends on a parameter: ranges of C₂/C₀, and break-even points."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError, ModelWarning, NoMethodError
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.policy import policy_at
from symbolic_queues.inventory.search.branch_and_bound import Search
from symbolic_queues.inventory.view import StoreView, varies
from symbolic_queues.measures import Measure
from symbolic_queues.measures.comparison import least, sign_of
from symbolic_queues.measures.model import formulas_in
from symbolic_queues.numerics import spans
from symbolic_queues.progress import track
from symbolic_queues.systems import Quantity
from symbolic_queues.systems.exact import try_exactly

if TYPE_CHECKING:
    from symbolic_queues.measures.solving import Range, Roots


def plain(lot_size: sp.Expr) -> int | sp.Expr:
    return int(lot_size) if lot_size.is_Integer else lot_size


@dataclass(frozen=True)
class RatioRange:
    """`lot_sizes` are best for `low` ≤ C₂/C₀ ≤ `high`. At an end they tie with the next range."""

    lot_sizes: tuple[int | sp.Expr, ...]
    low: Measure
    high: Measure


def ratio_ranges(store: StoreView, engine: str) -> tuple[RatioRange, ...]:
    """The lower envelope of the lines cost = regular cost + (C₂/C₀)·penalty."""
    if varies(store.order_cost, store.emergency_cost):
        raise NoMethodError(
            "Ranges of C2/C0 need an order cost and an emergency cost that do not depend on v."
        )
    if store.step is None:
        raise NoMethodError(
            "A fluid has infinitely many ranges of C2/C0. Give a smallest lot with multiple_of."
        )
    scale = store.order_cost if store.holding_cost != 0 or varies(store.unit_cost) else 1
    if scale == 0:
        raise InputError("The ratio C2/C0 is undefined when the order cost is 0.")
    search = Search(store.replace(order_cost=scale, emergency_cost=scale), engine)
    size = search.size or 0
    numbers = (
        sorted({size // (size // n) for n in range(1, size + 1)}) if search.falls else range(1, size + 1)
    )
    limits.check("work", len(numbers) ** 2, "The number of pairs of lot sizes to compare", weight=1000)
    proofs = []

    def lowest(policies: list[PolicyView], quantities: list[Quantity]) -> list[PolicyView]:
        result = least(quantities, engine)
        proofs.append(result.proved)
        return [policies[i] for i in result.positions]

    def is_flatter(line: PolicyView, than: PolicyView) -> bool:
        side, proved = sign_of(lambda system: line.penalty(system) - than.penalty(system), engine)
        proofs.append(proved)
        return side == -1

    lines = [search.policy(n) for n in numbers]
    tied, low, ranges = lowest(lines, [line.regular_cost for line in lines]), Measure.of(0), []
    for _ in track(numbers, "Ranges"):
        best = lowest(tied, [line.penalty for line in tied])
        lines = [line for line in lines if line not in best and is_flatter(line, best[0])]
        tied = lowest(lines, [_crossing(best[0], line) for line in lines]) if lines else []
        high = Measure(_crossing(best[0], tied[0]) if tied else lambda system: sp.oo, "cost ratio")
        ranges.append(RatioRange(tuple(plain(line.lot_size) for line in best), low, high))
        if not tied:
            break
        low = high
    if not all(proofs) and engine != "mpmath":
        warnings.warn("The order of the ranges is not proved: some costs are estimated.", ModelWarning, 3)
    return tuple(ranges)


def _crossing(steep: PolicyView, flat: PolicyView) -> Quantity:
    return lambda s: (flat.regular_cost(s) - steep.regular_cost(s)) / (steep.penalty(s) - flat.penalty(s))


def break_even(first: PolicyView, second: PolicyView, name: str, between: "Range | None") -> "Roots":
    """The positive values of a symbol at which two policies cost the same."""

    def difference(value: sp.Expr) -> Quantity:
        # Per unit of demand, so that the scale of the costs hides no dip between them.
        store = first.store.substituted({name: value})
        a, b = (policy_at(store, policy.lot_size) for policy in (first, second))
        _ = a.prices, b.prices, a.lead_time, b.lead_time  # refuse a value that makes no store
        return lambda system: (a.objective(system) - b.objective(system)) / store.demand_rate(system)

    def continuous(low: sp.Expr, high: sp.Expr) -> bool:
        if not (first.smooth and second.smooth):
            raise NoMethodError(
                f"These costs can jump as {name} changes, so they may cross without ever being equal."
            )
        laws = [*formulas_in((first.store.demand, first.lead_time, second.lead_time))]
        prices = [first.store.capacity, *first.prices.values(), *second.prices.values()]
        # A law may degenerate where a parameter is 0.
        formulas = [*prices, *laws, *(1 / x for x in laws if x.free_symbols)]
        return all(spans.is_continuous(x, name, low, high) for x in formulas)

    if first.lot_size.free_symbols or second.lot_size.free_symbols:
        raise InputError("A break-even point needs the two lot sizes as numbers.")
    formulas = try_exactly(
        lambda s: [first.objective(s) - second.objective(s)], limits.limit("formula_terms")
    )
    if formulas == [0]:
        raise InputError(f"These lot sizes cost the same for every value of {name}.")
    from symbolic_queues.measures.solving import solve

    return solve(difference, name, formulas[0] if formulas else None, between, continuous)
