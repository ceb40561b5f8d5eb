"""The reports on a verification, and on a table of claims."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from symbolic_queues.chains import Chain
from symbolic_queues.inventory import Inventory, Policy
from symbolic_queues.measures import view
from symbolic_queues.measures.precision import required
from symbolic_queues.measures.quantity import name_in
from symbolic_queues.notation import printing
from symbolic_queues.queues import Queue
from symbolic_queues.reports.chain_report import chain_data, describe_chain
from symbolic_queues.reports.describe import describe_queue, describe_store, model_data
from symbolic_queues.reports.report import SCHEMA, Cell, Report, Request, Result, Table
from symbolic_queues.reports.store_report import lot_text
from symbolic_queues.simulation.confidence import CONFIDENCE
from symbolic_queues.verification import Verification, quantities
from symbolic_queues.verification.findings import SOLVER, Check, Claim, Route, Verdict, only_simulated, worst
from symbolic_queues.verification.sizes import is_search

_NO_SOLVER = "This model has no solver. The results are simulated, and nothing checks them."


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value not in (None, "", [], {})}


def _subject(check: Check) -> dict[str, str]:
    return _given({"quantity": check.quantity, "lot_size": check.lot_size and lot_text(check.lot_size)})


def _label(check: Check) -> str:
    return check.quantity if check.lot_size is None else f"{check.quantity} at v = {lot_text(check.lot_size)}"


def _value(route: Route | None) -> Cell:
    if route is None:
        return ""
    return Result(route.number) if route.number is not None else ", ".join(map(lot_text, route.lot_sizes))


def _route_data(check: Check, route: Route) -> dict[str, Any]:
    found = {
        "result": None if route.number is None else Result(route.number),
        "lot_sizes": list(map(lot_text, route.lot_sizes)),
    }
    fields = {
        "route": route.name,
        "outcome": route.outcome,
        **found,
        "digits": route.digits,
        "note": route.note,
    }
    return _subject(check) | _given(fields)


def _claim_data(claim: Claim) -> dict[str, Any]:
    point = {name: printing.text(value) for name, value in claim.counterexample}
    return _given(vars(claim) | {"counterexample": point})


def _check_data(check: Check) -> dict[str, Any]:
    reference = check.reference
    result = (
        Result(formula=check.formula) if check.formula is not None and check.formula.free_symbols else None
    )
    if result is None and reference and reference.number is not None:
        result = Result(reference.number, check.formula)
    best = list(map(lot_text, reference.lot_sizes)) if reference else None
    fields = {
        "verdict": check.verdict,
        "result": result,
        "best": best,
        "claim": check.claim and _claim_data(check.claim),
    }
    return _subject(check) | _given(fields)


def _with_formula(found: Verification, check: Check) -> Check:
    if check.formula is not None or check.quantity == quantities.BEST or is_search(check.quantity):
        return check
    model = Policy(found.model, check.lot_size) if isinstance(found.model, Inventory) else found.model
    quantity = quantities.named(cast(quantities.Checked, view(model)), check.quantity)[0]
    formulas = view(quantity.of(model)).short_formulas(5000)
    return replace(check, formula=formulas[0]) if formulas else check


def _remarks(checks: Sequence[Check]) -> list[str]:
    """What there is to say of each route, once for all the quantities that it holds for."""
    about: dict[tuple[str, bool, str], list[str]] = {}
    for check in checks:
        for route in check.routes:
            if route.note:
                about.setdefault((route.name, route.outcome == "skipped", route.note), []).append(
                    _label(check)
                )
    total = Counter(route.name for check in checks for route in check.routes)
    remarks = []
    for (name, skipped, note), labels in about.items():
        shown = ", ".join(labels[:4]) + f" and {len(labels) - 4:,} more" * (len(labels) > 4)
        scope = "" if len(labels) == total[name] else f" for {shown}"
        remarks.append(f"{f'Skipped {name}' if skipped else name[0].upper() + name[1:]}{scope}: {note}.")
    return remarks


def _why(check: Check) -> str:
    """The reason for a check's verdict."""
    if against := [route.name for route in check.routes if route.outcome == "disagrees"]:
        reference = check.reference.name if check.reference else SOLVER
        return f"{', '.join(against)} and the {reference} differ"
    if check.claim and check.claim.verdict == check.verdict:
        return check.claim.reason
    return "no second route confirms the value" if check.verdict == "undecided" else ""


def _conclusion(found: Verification) -> str:
    if only_simulated(found):
        return _NO_SOLVER
    lines = [
        f"The claim {printing.brief(check.claim.text)} {'is ' * (check.claim.verdict == 'undecided')}"
        f"{check.claim.verdict}: {check.claim.reason}."
        for check in found.checks
        if check.claim
    ]
    doubts = [
        f"{_label(check)}: {_why(check)}"
        for check in found.checks
        if check.verdict == found.verdict != "agrees"
        and not (check.claim and _why(check) == check.claim.reason)
    ]
    shown = "; ".join(doubts[:3] + ["..."] * (len(doubts) > 3))
    return "\n".join([*lines, f"Verdict: {found.verdict}" + f" ({shown})" * bool(shown)])


def verify_report(found: Verification, request: Request, simulation: dict[str, int] | None = None) -> Report:
    """`simulation` holds the seed and the run length, if there was one."""
    model = found.model
    for check in found.checks:
        numbers = [check.reference.number] if check.reference and check.reference.number is not None else []
        required(numbers.copy, request.require, _label(check))
    if isinstance(model, Queue):
        sought = [name_in(check.quantity) for check in found.checks]
        description, data = describe_queue(model, request.engine, sought), model_data(model)
    elif isinstance(model, Chain):
        description, data = describe_chain(model), chain_data(model)
    else:
        store = model.store if isinstance(model, Policy) else model
        description, data = describe_store(store, request.engine), model_data(store)
    checks = [_with_formula(found, check) for check in found.checks] if request.exact else found.checks
    rows: list[list[Cell]] = [
        [
            _label(check),
            route.name,
            _value(route),
            "" if route.digits is None else str(route.digits),
            route.outcome,
        ]
        for check in checks
        for route in check.routes
        if route.outcome != "skipped"
    ]
    tables = [Table(["quantity", "route", "value", "digits_shared", "outcome"], rows)]
    if formulas := [[_label(c), Result(formula=c.formula)] for c in checks if c.formula is not None]:
        tables.append(Table(["quantity", "formula"], formulas))  # type: ignore[arg-type]
    for check in checks:
        if claim := check.claim:
            right = "" if claim.digits_right is None else str(claim.digits_right)
            rows.append([_label(check), "claim", claim.text, right, claim.verdict])
    extra: dict[str, Any] = {}
    if simulation:
        extra["simulation"] = simulation | {"confidence": CONFIDENCE}
        run = f"seed {simulation['seed']}, run length {simulation['run_length']:,}, {CONFIDENCE} intervals"
        description.append(("simulation", run))
    alone = not simulation and any(
        all(route.outcome in ("reference", "skipped") for route in check.routes) for check in checks
    )
    hint = ["With --simulate, a simulation may confirm the first digits."] * (
        alone and found.verdict == "undecided" and not isinstance(model, Chain) and not model.symbols
    )
    return Report(
        title="Verification",
        description=description,
        tables=tables,
        data={
            "schema": SCHEMA,
            "verdict": found.verdict,
            "model": data,
            "checks": [_check_data(check) for check in checks],
            "routes": [_route_data(check, route) for check in checks for route in check.routes],
            **extra,
        },
        conclusion=_conclusion(found),
        notes=[*found.notes, *_remarks(checks), *hint],
    )


@dataclass(frozen=True)
class ClaimRow:
    """One row of a table of claims: what was found, or why it was refused. `carried` are its other cells."""

    number: int
    claim: str
    carried: dict[str, str]
    check: Check | None
    error: str = ""


def table_verdict(rows: Sequence[ClaimRow]) -> Verdict:
    return worst(row.check.verdict if row.check else "undecided" for row in rows)


def claims_report(source: str, rows: Sequence[ClaimRow], notes: Sequence[str]) -> Report:
    cells: list[list[Cell]] = []
    data = []
    for row in rows:
        check, carried = row.check, row.carried.values()
        if check is None:
            cells.append([str(row.number), *carried, "", row.claim, "", "", "refused", row.error])
            data.append(
                {"row": row.number, "verdict": "undecided", "error": row.error}
                | _given({"cells": row.carried})
            )
            continue
        right = (
            "" if check.claim is None or check.claim.digits_right is None else str(check.claim.digits_right)
        )
        value = _value(check.reference) if check.formula is None else Result(formula=check.formula)
        why = "" if check.verdict == "agrees" else _why(check)
        cells.append([str(row.number), *carried, _label(check), row.claim, value, right, check.verdict, why])
        data.append({"row": row.number} | _check_data(check) | _given({"cells": row.carried}))
    tally, verdict = (
        Counter(row.check.verdict if row.check else "refused" for row in rows),
        table_verdict(rows),
    )
    counts = {name: tally[name] for name in ("agrees", "disagrees", "undecided", "refused")}
    columns = ["row", *rows[0].carried, "quantity", "claim", "value", "digits_right", "verdict", "reason"]
    return Report(
        title="Claims",
        description=[("claims", source)],
        tables=[Table(columns, cells)],
        data={
            "schema": SCHEMA,
            "verdict": verdict,
            "counts": counts,
            "rows": data,
            "routes": [
                {"row": row.number} | _route_data(row.check, route)
                for row in rows
                if row.check
                for route in row.check.routes
            ],
        },
        conclusion=f"Verdict: {verdict} ({', '.join(f'{name}: {n:,}' for name, n in counts.items() if n)})",
        notes=list(notes),
    )
