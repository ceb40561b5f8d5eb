"""The report on a store's lot sizes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_queues.inventory import CostTable, Policy, RatioRange
from symbolic_queues.inventory.table import readable_lot
from symbolic_queues.notation import printing
from symbolic_queues.progress import track
from symbolic_queues.reports.describe import describe_store, model_data
from symbolic_queues.reports.report import SCHEMA, Cell, Report, Request, Table

if TYPE_CHECKING:
    from symbolic_queues.measures.solving import Roots


def lot_text(lot_size: int | sp.Expr) -> str:
    return printing.text(sp.S(lot_size))


def chosen_policy(table: CostTable) -> Policy:
    """The first of the best, or else the one that was asked for."""
    return next(filter(table.is_best, table.rows), table.rows[0])


def choice_data(table: CostTable) -> dict[str, Any]:
    """The winners, for JSON."""
    capacities = [lot_text(row.capacity) for row in table.rows if table.is_best(row)]
    return {
        "best": [lot_text(size) for size in table.best],
        **({"best_capacity": capacities} if table.store.capacity is None else {}),
        "proved": table.proved,
    }


def _plan(policy: Policy) -> str:
    size, point, most = map(readable_lot, (policy.lot_size, policy.reorder_point, policy.capacity))
    return f"order {size} when the stock on hand and on order falls to {point}, which needs room for {most}"


def _conclusion(table: CostTable) -> str:
    if not table.best:
        return ""
    winners = [row for row in table.rows if table.is_best(row)]
    if table.store.capacity is None:
        label, best = "Best policy", "; or ".join(map(_plan, winners))
    else:
        label = "Best lot size" if len(table.best) == 1 else "Best lot sizes" + ", tied" * table.proved
        open_ends = {row.lot_size for row in winners if row.open_end}
        best = ", ".join("just above " * (size in open_ends) + readable_lot(size) for size in table.best)
    return f"{label}: {printing.brief(best, 400)} ({'proved' if table.proved else 'not proved'})"


def store_report(table: CostTable, request: Request) -> Report:
    columns, rows, data = table.columns, list[list[Cell]](), []
    for policy in track(table.rows, "Costs", len(table.rows)):
        results = {name: request.result(getattr(policy, name)) for name in columns}
        sizes = {name: getattr(policy, name) for name in table.headings}
        lot_size, *others = map(readable_lot, sizes.values())
        rows.append([lot_size + " (open end)" * policy.open_end, *others, *results.values()])
        open_end = {"open_end": True} if policy.open_end else {}
        data.append({name: lot_text(size) for name, size in sizes.items()} | results | open_end)
    marked = {i for i, policy in enumerate(table.rows) if table.is_best(policy)}
    return Report(
        title="Lot sizes",
        description=describe_store(table.store, request.engine),
        tables=[Table([*table.headings, *columns], rows, marked=marked)],
        data={"schema": SCHEMA, "model": model_data(table.store), **choice_data(table), "rows": data},
        conclusion=_conclusion(table),
        notes=list(table.notes),
    )


def add_ratio_ranges(report: Report, ranges: Sequence[RatioRange], request: Request) -> None:
    entries: list[dict[str, Any]] = [
        {
            "lot_sizes": [lot_text(size) for size in r.lot_sizes],
            "low": request.result(r.low),
            "high": request.result(r.high),
        }
        for r in ranges
    ]
    rows = [[", ".join(entry["lot_sizes"]), entry["low"], entry["high"]] for entry in entries]
    report.data["ratio_ranges"], report.csv_table = entries, len(report.tables)
    report.tables.append(
        Table(["lot_size", "from", "to"], rows, "The range of C2/C0 in which each lot size is best")
    )


def add_break_even(report: Report, points: "Roots", request: Request) -> None:
    results = [request.result(point) for point in points]
    report.data["break_even"] = results
    if results:
        report.csv_table = len(report.tables)
        report.tables.append(
            Table(["break_even"], [[result] for result in results], "The two costs are equal at")
        )
    else:
        report.notes.append("No break-even point was found.")
    low, high = map(printing.text, points.searched)
    report.data["break_even_search"] = {"from": low, "to": high, "complete": points.complete}
    if not points.complete:
        report.notes.append(f"Break-even points were {points.note}.")
