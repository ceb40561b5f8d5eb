"""The best lot size, checked by an independent cost for every lot size that could beat it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import sympy as sp

from symbolic_queues.arithmetic import Number, parameters, printing
from symbolic_queues.errors import InputError
from symbolic_queues.inventory import CostTable, Inventory, Policy
from symbolic_queues.progress import track
from symbolic_queues.verification import claims, formulas
from symbolic_queues.verification.findings import SIMULATION, SOLVER, Check, Claim, Route, Verdict, verdict_of
from symbolic_queues.verification.quantities import BEST, Quantity
from symbolic_queues.verification.routes import independent
from symbolic_queues.verification.workspace import SkippedError, Workspace

_COST = Quantity("cost")
_SEARCH = "independent search"
_MOST_CANDIDATES = 1000
_MOST_INTERVALS = 50


def check_best(store: Inventory, table: CostTable, claim: str | None, digits: int) -> Check:
    best = tuple(sp.S(size) for size in table.best)
    routes = (Route(SOLVER, "reference", lot_sizes=best), _search(store, table, digits))
    judged = None if claim is None else _judge(claim, best, store._is_fluid, table.proved or len(best) == 1)
    return Check(BEST, verdict_of(routes, judged, table.proved), routes, judged)


def simulated_best(store: Inventory, costs: dict[sp.Expr, Number], claim: str | None) -> Check:
    """Every lot size whose confidence interval reaches below all the others' upper ends."""
    best = _unbeaten(costs)
    routes = (
        Route(SOLVER, "skipped", note="there is none for this model"),
        Route(SIMULATION, "reference", note="it cannot tell these apart" * (len(best) > 1), lot_sizes=best),
    )
    judged = None if claim is None else _judge(claim, best, store._is_fluid, len(best) == 1)
    return Check(BEST, verdict_of(routes, judged, False), routes, judged)


def _unbeaten(costs: dict[sp.Expr, Number]) -> tuple[sp.Expr, ...]:
    least = min(cost.upper for cost in costs.values())
    return tuple(sorted(size for size, cost in costs.items() if cost.lower <= least))


def _candidates(store: Inventory) -> Iterator[Policy]:
    """From the largest lot down. For a fluid, the right end and the middle of each interval."""
    if store._step is not None:
        sizes = (store._step * n for n in range(int(store._lots(store._step)), 0, -1))
    else:
        sizes = (store.capacity / sp.Rational(n, 2) for n in range(2, 2 * _MOST_INTERVALS))
    return (Policy(store, size) for size in sizes)


def _independent_cost(space: Workspace, policy: Policy, digits: int) -> Number:
    reason = "the cost could not be settled"
    for _, way in independent(policy, [_COST], digits):
        try:
            if isinstance(found := way(space).get(_COST), Number):
                return found
        except (SkippedError, InputError) as error:
            reason = reason if "too large" in reason else str(error).rstrip(".")
    raise SkippedError(reason)


def _search(store: Inventory, table: CostTable, digits: int) -> Route:
    space, costs = Workspace(), {}
    winners = [row for row in table.rows if table.is_best(row)]
    try:
        for row in winners:
            costs[row.lot_size] = _independent_cost(space, row, digits)
    except SkippedError as error:
        return Route(_SEARCH, "skipped", note=str(error))
    ceiling = max(cost.upper for cost in costs.values())
    flow = float(winners[0].order_rate) * float(winners[0].lot_size)
    complete, tried = False, 0
    with suppress(SkippedError):
        for tried, policy in enumerate(track(chain(table.rows, _candidates(store)), "Lot sizes")):
            price, v = policy._prices, policy.lot_size
            if tried > 100 * _MOST_CANDIDATES or len(costs) > _MOST_CANDIDATES:
                break
            # Its orders alone may cost more than the best lot size costs in all.
            floor = flow * float(price["order_cost"] / v + price["unit_cost"]) * (1 - 1e-3)
            if v not in costs and floor <= ceiling:
                costs[v] = _independent_cost(space, policy, digits)
        else:
            complete = True
    found, best = _unbeaten(costs), {row.lot_size for row in winners}
    outcome: Verdict = "disagrees" if not best <= set(found) else "agrees"
    note = "" if complete else f"it compared only {len(costs):,} lot sizes, to stay quick"
    if outcome == "agrees" and len(found) > len(best):
        outcome, note = "undecided", "it cannot tell these apart at this precision"
    elif outcome == "agrees" and not complete and tried < len(table.rows):
        outcome = "undecided"
    elif complete and store._step is None:
        note = "it compared the end and the middle of each interval of real lot sizes"
    return Route(_SEARCH, outcome, note=note, lot_sizes=found)


def _judge(text: str, best: tuple[sp.Expr, ...], fluid: bool, separated: bool) -> Claim:
    """A list agrees if each of its lot sizes is a best one. A fluid's may be a rounded decimal."""

    def matches(item: str) -> bool:
        decimal = claims.printed(item) if fluid and "." in item else None
        value = formulas.read(item) if decimal is None else decimal.value
        if value.free_symbols:
            raise InputError(
                f"A claim of the best lot size is a number or a list, not {printing.brief(text)}."
            )
        unit = 0 if decimal is None else claims.Printed(1, decimal.exponent).value
        return any(parameters.sign(abs(value - size) - unit) in (-1, 0) for size in best)

    sizes = printing.brief(", ".join(map(printing.text, best)))
    if not all([matches(item.strip()) for item in re.split(r"[;,]", text)]):  # noqa: C419 (read them all)
        return Claim(text, "disagrees", f"the best is {'among ' * (len(best) > 1)}{sizes}")
    if not separated:
        return Claim(text, "undecided", f"the lot sizes {sizes} could not be told apart")
    return Claim(
        text, "agrees", "it is the best" if len(best) == 1 else f"the lot sizes {sizes} tie for best"
    )
