"""The best lot size, checked by an independent cost for every lot size that could beat it."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.inventory import CostTable
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.policy import policy_at
from symbolic_queues.inventory.search.branch_and_bound import falls_within_lots
from symbolic_queues.inventory.search.candidates import Candidates
from symbolic_queues.inventory.search.optimum import order
from symbolic_queues.inventory.table import readable_lot
from symbolic_queues.inventory.view import StoreView
from symbolic_queues.measures import Engine, Measure, Number, parameters, view
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.notation import printing
from symbolic_queues.progress import track
from symbolic_queues.verification import claims, formula_claims
from symbolic_queues.verification.findings import (
    SIMULATION,
    SOLVER,
    Check,
    Claim,
    Route,
    Verdict,
    verdict_of,
    worst,
)
from symbolic_queues.verification.quantities import BEST
from symbolic_queues.verification.routes import Settings, independent
from symbolic_queues.verification.workspace import SkippedError, TooLargeError, Workspace

_COST, _FRACTION = Quantity("cost"), Quantity("emergency_fraction")
_SEARCH = "independent search"
_MOST_CANDIDATES = 1000
_MOST_INTERVALS = 50


def check_best(store: StoreView, table: CostTable, claim: str | None, settings: Settings) -> Check:
    best = tuple(sp.S(size) for size in table.best)
    routes = (Route(SOLVER, "reference", lot_sizes=best), _search(store, table, settings.digits))
    if store.step is None and store.capacity is not None:
        judge = partial(_judge_real, [view(row) for row in table.rows if table.is_best(row)], settings.engine)
    else:
        judge = partial(
            _judge_multiple, store.step or Candidates(store).step, best, table.proved or len(best) == 1
        )
    judged = None if claim is None else _judge(claim, store, judge)
    return Check(BEST, verdict_of(routes, judged, table.proved), routes, judged)


def simulated_best(store: StoreView, costs: dict[sp.Expr, Number], claim: str | None) -> Check:
    """Every lot size whose confidence interval reaches below all the others' upper ends."""
    best = tuple(_unbeaten(costs))
    routes = (
        Route(SOLVER, "skipped", note="there is none for this model"),
        Route(SIMULATION, "reference", note="it cannot tell these apart" * (len(best) > 1), lot_sizes=best),
    )
    judged = (
        None
        if claim is None
        else _judge(claim, store, partial(_judge_multiple, store.step, best, len(best) == 1))
    )
    return Check(BEST, verdict_of(routes, judged, False), routes, judged)


def _unbeaten(costs: dict[Any, Number]) -> list[Any]:
    least = min(cost.upper for cost in costs.values())
    return [key for key, cost in costs.items() if cost.lower <= least]


def _candidates(store: StoreView, best: PolicyView) -> Iterator[PolicyView]:
    """From the largest lot down. For a fluid, the right end and the middle of each interval.

    Where the capacity is free, they go outward from the best policy, up to twice its lot size and its lots.
    """
    if store.capacity is None:
        step = store.step or best.lot_size / _MOST_INTERVALS
        middle, lots = int(best.lot_size / step), int(best.lots)
        for n in (middle + side * far for far in range(middle + 1) for side in (-1, 1)):
            for k in range(1, 2 * lots + 1) if n else ():
                yield policy_at(store.replace(capacity=step * n * k), step * n)
    elif store.step is not None:
        yield from (policy_at(store, store.step * n) for n in range(int(store.lots(store.step)), 0, -1))
    else:
        yield from (
            policy_at(store, store.capacity / sp.Rational(n, 2)) for n in range(2, 2 * _MOST_INTERVALS)
        )


def _independent_cost(space: Workspace, policy: PolicyView, digits: int, won: bool = False) -> Number | None:
    """None if the policy misses the target, or for one that has not `won`, if it may."""
    refusal: Exception = SkippedError("the cost could not be settled")
    target = policy.store.emergency_target
    if policy.broken_tie is not None:
        raise SkippedError("the least cost is a limit that breaks a tie")
    for _, way in independent(policy, [_COST] if target is None else [_COST, _FRACTION], digits):
        try:
            found = way(space)
        except (SkippedError, InputError) as error:
            refusal = refusal if isinstance(refusal, TooLargeError) else error
            continue
        cost, fraction = found.get(_COST), found.get(_FRACTION)
        if isinstance(cost, Number) and target is None:
            return cost
        if isinstance(cost, Number) and isinstance(fraction, Number):
            end = fraction.lower if won else fraction.upper
            return cost if end <= Measure.of(target).evaluate(digits + 10).upper else None
    raise SkippedError(str(refusal).rstrip("."))


def _search(store: StoreView, table: CostTable, digits: int) -> Route:
    space, costs = Workspace(), {}
    winners = [view(row) for row in table.rows if table.is_best(row)]
    try:
        for row in winners:
            if (cost := _independent_cost(space, row, digits, won=True)) is None:
                return Route(_SEARCH, "disagrees", note="it finds that the best policy misses the target")
            costs[row] = cost
    except SkippedError as error:
        return Route(_SEARCH, "skipped", note=str(error))
    ceiling = max(cost.upper for cost in costs.values())
    flow = (winners[0].public.order_rate * winners[0].lot_size).evaluate(6).lower
    complete, tried = False, 0
    with suppress(SkippedError, InputError):
        for tried, policy in enumerate(
            track(chain(map(view, table.rows), _candidates(store, winners[0])), "Lot sizes")
        ):
            price, v = policy.prices, policy.lot_size
            if tried > 100 * _MOST_CANDIDATES or len(costs) > _MOST_CANDIDATES:
                break
            # Its orders alone may cost more than the best lot size costs in all.
            floor = flow * Measure.of(price["order_cost"] / v + price["unit_cost"]).evaluate(6).lower * 0.999
            new = policy not in costs and floor <= ceiling and policy.broken_tie is None
            if new and (cost := _independent_cost(space, policy, digits)) is not None:
                costs[policy] = cost
        else:
            complete = True
    found, best = sorted(_unbeaten(costs), key=order), set(winners)
    outcome: Verdict = "disagrees" if not best <= set(found) else "agrees"
    note = "" if complete else f"it compared only {len(costs):,} lot sizes, to stay quick"
    if outcome == "agrees" and len(found) > len(best):
        outcome, note = "undecided", "it cannot tell these apart at this precision"
    elif outcome == "agrees" and not complete and tried < len(table.rows):
        outcome = "undecided"
    elif complete and store.capacity is None:
        note = "it compared the policies up to twice the best lot size and twice its number of lots"
    elif complete and store.step is None:
        note = f"it compared the end and the middle of the {_MOST_INTERVALS - 1} largest intervals of real lot sizes"
    return Route(_SEARCH, outcome, note=note, lot_sizes=tuple(policy.lot_size for policy in found))


Judge = Callable[[sp.Expr, sp.Expr], tuple[Verdict, str]]
"""From a claimed lot size and the unit of its last digit, which is 0 unless it is a fluid's decimal."""


def _judge(text: str, store: StoreView, judge: Judge) -> Claim:
    """A list agrees if each of its lot sizes is a best one."""
    sizes = []
    for item in map(str.strip, re.split(r"[;,](?![^()]*\))", text)):
        decimal = claims.printed(item) if store.is_fluid and "." in item else None
        value = formula_claims.read(item) if decimal is None else decimal.value
        if value.free_symbols:
            raise InputError(
                f"A claim of the best lot size is a number or a list, not {printing.brief(text)}."
            )
        sizes.append((value, sp.S.Zero if decimal is None else claims.Printed(1, decimal.exponent).value))
    findings = [judge(*size) for size in sizes]
    verdict = worst(verdict for verdict, _ in findings)
    return Claim(text, verdict, next(reason for found, reason in findings if found == verdict))


def _rounds(size: sp.Expr, value: sp.Expr, unit: sp.Expr) -> bool:
    """Whether a value is the size itself, or that rounded or cut to a unit."""
    sign = parameters.sign
    return sign(value - size) == 0 or (
        sign(value + unit - size) == 1 and sign(size - value + unit / 2) in (0, 1)
    )


def _named(sizes: Iterable[sp.Expr]) -> str:
    return printing.brief(", ".join(map(readable_lot, sizes)))


def _judge_multiple(
    step: sp.Expr, best: tuple[sp.Expr, ...], separated: bool, value: sp.Expr, unit: sp.Expr
) -> tuple[Verdict, str]:
    """A decimal stands for the nearest lot size on offer."""
    size = step * parameters.floor(value / step + sp.S.Half)
    if not (_rounds(size, value, unit) and any(parameters.sign(size - other) == 0 for other in best)):
        return "disagrees", f"the best is {'among ' * (len(best) > 1)}{_named(best)}"
    if not separated:
        return "undecided", f"the lot sizes {_named(best)} could not be told apart"
    return "agrees", "it is the best" if len(best) == 1 else f"the lot sizes {_named(best)} tie for best"


def _judge_real(
    winners: list[PolicyView], engine: Engine, value: sp.Expr, unit: sp.Expr
) -> tuple[Verdict, str]:
    """Every real size is on offer, so the claim is judged by its cost. The best may have only so many digits."""
    best = next((row for row in winners if _rounds(row.lot_size, value, unit)), winners[0])
    store, name = best.store, "just above " * best.open_end + _named([best.lot_size])

    def dearer(size: sp.Expr, than: PolicyView, margin: Any = 1) -> int | None:
        """The sign of the difference in cost. A size that is not on offer is dearer than any."""
        if parameters.sign(size) != 1 or parameters.sign(store.capacity - size) == -1:
            return 1
        policy = policy_at(store, size)
        return sign_of(lambda s: policy.objective(s) - than.objective(s) * s.number(margin), engine)[0]

    if parameters.sign(value - best.lot_size) == 0:
        if best.open_end:
            return "undecided", f"no lot size is best: the least cost is approached {name}"
        if len(winners) > 1 and any(dearer(value, other) is None for other in winners if other != best):
            return (
                "undecided",
                f"the lot sizes {_named(row.lot_size for row in winners)} could not be told apart",
            )
        return "agrees", "it is the best"
    side = dearer(value, best)
    if side == 1:
        if _rounds(best.lot_size, value, unit) and dearer(value, best, sp.Rational(101, 100)) == -1:
            return "agrees", f"it is the best, {name}, rounded"
        if _rounds(best.lot_size, value, unit) and value >= 100 * unit:
            return "agrees", f"it is the best, {name}, rounded; but ordering just this costs over 1% more"
        return "disagrees", f"the best is {name}, which costs less"
    if side == 0:
        return "agrees", f"it costs the same as {name}"
    if side is None or falls_within_lots(store):
        return "undecided", f"its cost could not be told from that of {name}"
    if not _rounds(value, best.lot_size, best.lot_size / 1000):
        return "undecided", f"it costs less than {name}, the best that the search found"
    # It has more digits than the search found, so the sizes beside it decide.
    sides = [dearer(value + way * (unit or value / 10**30), policy_at(store, value)) for way in (-1, 1)]
    if -1 in sides and not unit:
        return "disagrees", f"a size beside it costs less; the best is about {name}"
    if -1 in sides or None in sides:
        beyond = [dearer(value + 2 * way * unit, policy_at(store, value + way * unit)) for way in (-1, 1)]
        verdict: Verdict = "disagrees" if -1 in beyond else "undecided"
        return (
            verdict,
            f"its last digit is {'wrong' if -1 in beyond else 'in doubt'}; the best is about {name}",
        )
    return (
        "agrees",
        f"it costs less than the sizes beside it, and than {name}, the best that the search found",
    )
