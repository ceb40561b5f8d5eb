"""`verify`: recompute a result by independent routes, and judge a claim."""

from contextlib import suppress
from typing import cast

import sympy as sp

from symbolic_queues.chains import Chain
from symbolic_queues.errors import FreeSymbolError, InputError, NoMethodError, import_extra
from symbolic_queues.inventory import Inventory, Policy
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.policy import policy_at
from symbolic_queues.inventory.view import StoreView
from symbolic_queues.measures import DEFAULT_DIGITS, Engine, Number, Parameter, parameters, view
from symbolic_queues.measures.declarations import plain_name
from symbolic_queues.measures.model import symbols_in
from symbolic_queues.measures.precision import checked_digits
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.progress import track
from symbolic_queues.queues import Queue
from symbolic_queues.verification import claims, formula_claims, optimum, quantities, sizes
from symbolic_queues.verification.ciw_runs import DEFAULT_LENGTH, checked_length
from symbolic_queues.verification.findings import SOLVER, Check, Claim, Route, Verification, verdict_of
from symbolic_queues.verification.quantities import BEST, Checked
from symbolic_queues.verification.routes import Settings, by_every_route, compared

_MOST_SIMULATED_LOTS = 30
_MOST_ROWS = 12
_FORMULA = "exact formula"


def verify(
    model: Queue | Inventory | Policy | Chain,
    quantity: str | None = None,
    *,
    claim: Parameter = None,
    digits: int = DEFAULT_DIGITS,
    engine: Engine = "auto",
    simulate: bool = False,
    seed: int = 0,
    run_length: int = DEFAULT_LENGTH,
) -> Verification:
    """Recompute a quantity, or the usual ones, by independent routes, and judge someone's `claim` of it.

    `model` is a queue, a chain, a store at one lot size, or a store, whose best lot size and nearest rivals are
    checked. `quantity` is a measure's name, as in "alpha(2)" or "time_distribution[0]", or
    "best_lot_size". A decimal claim agrees if it is within one unit of its last digit, so give it as
    text; a fraction or formula must be equal. `simulate` adds a simulation, which also stands in for a
    missing solver.

    >>> queue = Queue(arrivals="erlang(shape=2, rate=8/5)", service="exponential(rate=1)", capacity=2)
    >>> found = verify(queue, "loss_probability", claim="0.20236")
    >>> found.verdict, [(route.name, route.digits) for route in found.checks[0].routes[1:]]
    ('agrees', [('dense chain', 15), ('quadrature', 15), ("Bradley's Theorem 2.2.2", 15)])
    """
    return verify_with(model, quantity, claim, settings_for(digits, engine, simulate, seed, run_length))


def settings_for(digits: int, engine: Engine, simulate: bool, seed: int, run_length: int) -> Settings:
    if simulate:
        import_extra("ciw", "simulate")
    length, seed = checked_length(run_length), parameters.whole(seed, "The seed")
    return Settings(checked_digits(digits), engine, seed, length if simulate else None)


def verify_with(
    model: Queue | Inventory | Policy | Chain, quantity: str | None, claim: Parameter, settings: Settings
) -> Verification:
    if not isinstance(model, Queue | Inventory | Policy | Chain):
        raise InputError("verify takes a Queue, an Inventory, a store at one lot size, or a Chain.")
    if not isinstance(quantity, str | None):
        raise InputError('Give the quantity by its name, as in "loss_probability".')
    text = None if claim is None else claims.as_text(claim)
    notes: list[str] = []
    if isinstance(model, Inventory):
        checks = _check_store(view(model), quantity, text, settings, notes)
    elif isinstance(model, Queue) and quantity and sizes.is_search(quantity):
        checks = [sizes.check_size(view(model), quantity, text, settings)]
    else:
        checks = _check(cast(Checked, view(model)), quantity, text, settings, notes)
    return Verification(model, tuple(checks), tuple(dict.fromkeys(notes)))


def _check_store(
    store: StoreView, quantity: str | None, claim: str | None, settings: Settings, notes: list[str]
) -> list[Check]:
    if store.free_symbols:
        raise InputError(
            "With symbols no lot size is best. Give them values, or name a lot size with --lot-size."
        )
    about_best = quantity is None or plain_name(quantity) in (BEST, BEST + "s", "best", "lot_size")
    try:
        table = store.public.cost_table("rivals", settings.engine)
    except NoMethodError:
        if settings.run_length is None:
            raise
        if not about_best:
            raise InputError(f"To simulate {quantity}, name a lot size with --lot-size.") from None
        return _simulate_store(store, claim, settings, notes)
    notes += table.notes
    winners = [row for row in table.rows if table.is_best(row)]
    if not about_best and claim is not None:
        notes.append("No lot size was named, so the claim is taken to be about a best one.")
        tries = [_check(view(row), quantity, claim, settings, notes) for row in winners[:_MOST_ROWS]]
        return min(
            filter(None, tries),
            default=[],
            key=lambda checks: ("agrees", "undecided", "disagrees").index(checks[0].verdict),
        )
    checks = [optimum.check_best(store, table, claim, settings)] if about_best else []
    if not about_best or (quantity is None and claim is None):
        rows = table.rows if len(table.rows) <= _MOST_ROWS else winners[:_MOST_ROWS]
        for row in track(rows, "Rows", len(rows)):
            checks += _check(view(row), quantity, None, settings, notes)
    return checks


def _simulate_store(store: StoreView, claim: str | None, settings: Settings, notes: list[str]) -> list[Check]:
    step = store.step
    if store.capacity is None or store.emergency_target is not None:
        raise InputError("This store has no solver. To simulate it, name a --lot-size and a --capacity.")
    if step is None or store.lots(step) > _MOST_SIMULATED_LOTS:
        raise InputError(
            f"This store has no solver, and at most {_MOST_SIMULATED_LOTS} lot sizes are simulated. "
            "Name one with --lot-size, or thin them out with --multiple-of."
        )
    lots = [step * n for n in range(1, int(store.lots(step)) + 1)]
    rows = {
        v: _check(policy_at(store, v), None, None, settings, notes)
        for v in track(lots, "Lot sizes", len(lots))
    }
    costs = {
        v: row[0].reference.number
        for v, row in rows.items()
        if row[0].reference and row[0].reference.number is not None
    }
    return [optimum.simulated_best(store, costs, claim), *(check for row in rows.values() for check in row)]


def _check(
    model: Checked, quantity: str | None, claim: str | None, settings: Settings, notes: list[str]
) -> list[Check]:
    wanted = quantities.usual(model) if quantity is None else quantities.named(model, quantity)
    if claim is not None and len(wanted) > 1:
        raise InputError(f'A claim is about one number. Name it, as in --quantity "{wanted[0]}".')
    if claim is not None and claims.is_finite(claim) and claims.printed(claim) is None:
        formula_claims.read(claim)  # refuse it before the work starts
    if any(symbols_in((model, wanted[0].arguments))) or _unspecified(model):
        return _check_formulas(model, wanted, claim, settings, notes)
    checks, lot_size = [], model.lot_size if isinstance(model, PolicyView) else None
    if isinstance(model, PolicyView) and model.broken_tie is not None:
        notes.append(
            f"The limit from above at lot size {lot_size} breaks a tie, which no other route can do."
        )
        return []
    for key, routes in by_every_route(model, wanted, settings).items():
        reference = next((route for route in routes if route.outcome == "reference"), None)
        truth = reference.number if reference else None
        if truth is None and quantity is not None:
            raise NoMethodError(
                f"This model has no solver for {key}, and the simulation does not estimate it."
            )
        judged = None
        if claim is not None and reference is not None and truth is not None:
            judged = _judge(claim, truth, model if reference.name == SOLVER else None, key, settings.engine)
        proved = truth is not None and truth.status == "certified"
        checks.append(Check(str(key), verdict_of(routes, judged, proved), tuple(routes), judged, lot_size))
    return checks


def _unspecified(model: Checked) -> bool:
    return any(law.name == "general" for law in quantities.laws_of(model))


def _judge(text: str, truth: Number, solved: Checked | None, quantity: Quantity, engine: Engine) -> Claim:
    if not claims.is_finite(text):
        return claims.judge_not_finite(text, truth)
    if decimal := claims.printed(text):
        return claims.judge_decimal(
            text, decimal, truth, quantity.of(solved.public) if solved else None, engine
        )
    if solved is None:
        return formula_claims.judge_against(text, formula_claims.read(text), truth)
    return formula_claims.judge_formula(text, formula_claims.read(text), solved, quantity, engine)


def _check_formulas(
    model: Checked, wanted: list[Quantity], claim: str | None, settings: Settings, notes: list[str]
) -> list[Check]:
    """The routes need numbers, so they and the formula meet at one point."""
    if claim is not None and (not claims.is_finite(claim) or claim.endswith("%")):
        raise InputError(f"The model has symbols, so the claim must be a formula, not {claim}.")
    point = next(formula_claims.points(model, wanted), None)
    found: dict[Quantity, list[Route]] = {}
    with suppress(FreeSymbolError):
        if point is not None and not _unspecified(model):
            found = by_every_route(
                formula_claims.at(model, point), [key.at(point) for key in wanted], settings
            )
            notes.append(f"The routes need numbers, so they are compared at {formula_claims.spelt(point)}.")
    checks = []
    for key in wanted:
        formula = next(iter(view(key.of(model.public)).short_formulas(5000) or ()), None)
        routes = [
            Route(SOLVER, "reference"),
            Route("other routes", "skipped", note="they need a law in numbers"),
        ]
        if point is not None and found:
            routes = found[key.at(point)]
            routes += _formula_route(formula, model, point, routes[0].number, settings)
        judged = claim and formula_claims.judge_formula(
            claim, formula_claims.read(claim), model, key, settings.engine
        )
        lot_size = model.lot_size if isinstance(model, PolicyView) else None
        verdict = verdict_of(
            [r for r in routes if r.name != _FORMULA or r.outcome == "disagrees"], judged or None, True
        )
        checks.append(Check(str(key), verdict, tuple(routes), judged or None, lot_size, formula))
    return checks


def _formula_route(
    formula: sp.Expr | None,
    model: Checked,
    point: formula_claims.Point,
    truth: Number | None,
    settings: Settings,
) -> list[Route]:
    """The formula comes from the solver, so it can contradict the reference but not confirm it."""
    if formula is None or truth is None:
        return [Route(_FORMULA, "skipped", note="there is none, or it is too long")]
    if formula.has(sp.Integral):
        return [Route(_FORMULA, "skipped", note="it holds an integral")]
    try:
        value = formula_claims.value_at(formula, model, point).evaluate(settings.digits, settings.engine)
    except InputError as error:
        return [Route(_FORMULA, "skipped", note=str(error).rstrip("."))]
    return [compared(_FORMULA, value, truth, settings.digits)]
