"""How a store's best policy and its cost move across the confidence interval of its demand rate."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from symbolic_queues.data import Fit
from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.inventory import CostTable, Inventory, Policy
from symbolic_queues.reports.report import Cell, Report, Request, Table
from symbolic_queues.reports.store_report import choice_data, chosen_policy, lot_text

_DIGITS = 4
"""The ends of the interval have only three."""
_TITLE = "At the ends of the rate's 95% confidence interval: the best policy, and the one above if it is kept"
_COLUMNS = ("reorder_point", "cost", "cost_if_kept", "emergency_fraction_if_kept")


def add_rates(report: Report, table: CostTable, fitted: Fit, request: Request, lots: str | None) -> None:
    """Solve the store again at both ends. `lots` is the number that the table's policy was given, if any."""
    policy = chosen_policy(table)
    if fitted.rate_interval is None or any(
        x.free_symbols for x in (policy.store, policy.lot_size, policy.lots)
    ):
        return
    request = replace(request, digits=min(request.digits, _DIGITS), exact=False)
    parts: list[Callable[[Inventory, Request], dict[str, Any]]] = [_best] if table.best else []
    if not policy.open_end:
        parts.append(partial(_kept, policy, lots))
    cases = []
    for end, rate in zip(("low", "high"), fitted.rate_interval, strict=True):
        case: dict[str, Any] = {"at": end, "rate": f"{rate:.15g}"}
        for part in parts:
            try:
                with warnings.catch_warnings(action="ignore", category=ModelWarning):
                    case |= part(table.store.replace(demand=fitted.law_at(rate)), request)
            except InputError as error:
                case.setdefault("error", str(error))
        cases.append(case)

    report.data["rate_sensitivity"] = cases
    report.notes += [f"At the rate {case['rate']}: {case['error']}" for case in cases if "error" in case]
    lines = list(map(_line, cases))
    names = list(dict.fromkeys(name for line in sorted(lines, key=len, reverse=True) for name in line))
    report.tables.append(Table(names, [[line.get(name, "") for name in names] for line in lines], _TITLE))
    for line in lines:
        said = (f"{name.replace('_', ' ')} {getattr(cell, 'number', cell)}" for name, cell in line.items())
        report.beside_csv.append(f"At an end of the rate's 95% confidence interval: {', '.join(said)}.")


def _best(store: Inventory, request: Request) -> dict[str, Any]:
    table = request.attempt(partial(store.cost_table, "rivals"))
    policy = chosen_policy(table)
    point = {"reorder_point": lot_text(policy.reorder_point)} if store.capacity is None else {}
    return choice_data(table) | point | {"cost": request.result(policy.cost)}


def _kept(policy: Policy, lots: str | None, store: Inventory, request: Request) -> dict[str, Any]:
    """What the policy costs in the store with another demand."""
    store = store.replace(capacity=policy.capacity) if store.capacity is None else store
    (kept,) = request.attempt(lambda engine: store.cost_table([policy.lot_size], engine, lots)).rows
    return {f"{name}_if_kept": request.result(getattr(kept, name)) for name in ("cost", "emergency_fraction")}


def _line(case: dict[str, Any]) -> dict[str, Cell]:
    line: dict[str, Cell] = {"rate": case["rate"]}
    if "best" in case:
        line["lot_size"] = ", ".join(case["best"]) + " (not proved)" * (not case["proved"])
    return line | {name: case[name] for name in _COLUMNS if name in case}
