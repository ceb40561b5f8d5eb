"""How a store's best policy and its cost move across the confidence interval of its demand rate."""

from collections.abc import Sequence
from typing import Any

from symbolic_queues.errors import InputError
from symbolic_queues.reports.report import Cell, Report, Table

Data = dict[str, Any]
"""That of a report on lot sizes."""


def chosen_row(data: Data) -> Data:
    """The row of the first best lot size, or else of the one that was asked for."""
    rows: list[Data] = data["rows"]
    return next((row for row in rows if row["lot_size"] in data["best"][:1]), rows[0])


def case(end: str, rate: float, best: Data | InputError | None, kept: Data | InputError | None) -> Data:
    """The `best` policy at one end of the interval, and what becomes of the one that is `kept` from the fit."""
    found: Data = {"at": end, "rate": f"{rate:.15g}"}
    if isinstance(best, dict):
        found |= {name: best[name] for name in ("best", "best_capacity", "proved") if name in best}
        found |= {
            name: chosen_row(best)[name] for name in ("reorder_point", "cost") if name in chosen_row(best)
        }
    if isinstance(kept, dict):
        found |= {f"{name}_if_kept": chosen_row(kept)[name] for name in ("cost", "emergency_fraction")}
    errors = [str(error) for error in (best, kept) if isinstance(error, InputError)]
    return found | ({"error": errors[0]} if errors else {})


def add_rates(report: Report, cases: Sequence[Data], *, in_words: bool) -> None:
    """`in_words` is for a format that holds no second table."""
    report.data["rate_sensitivity"] = list(cases)
    report.notes += [f"At the rate {each['rate']}: {each['error']}" for each in cases if "error" in each]
    lines = list(map(_line, cases))
    names = list(dict.fromkeys(name for line in sorted(lines, key=len, reverse=True) for name in line))
    title = (
        "At the ends of the rate's 95% confidence interval: the best policy, and the one above if it is kept"
    )
    report.tables.append(Table(names, [[line.get(name, "") for name in names] for line in lines], title))
    for line in lines * in_words:
        parts = (f"{name.replace('_', ' ')} {getattr(cell, 'number', cell)}" for name, cell in line.items())
        report.notes.append(f"At an end of the rate's 95% confidence interval: {', '.join(parts)}.")


def _line(found: Data) -> dict[str, Cell]:
    line: dict[str, Cell] = {"rate": found["rate"]}
    if "best" in found:
        line["lot_size"] = ", ".join(found["best"]) + " (not proved)" * (not found["proved"])
    names = ("reorder_point", "cost", "cost_if_kept", "emergency_fraction_if_kept")
    return line | {name: found[name] for name in names if name in found}
