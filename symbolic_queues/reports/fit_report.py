"""The report on a fitted law, and what other reports say of the data behind their model."""

from typing import TYPE_CHECKING

from symbolic_queues.reports.report import SCHEMA, Cell, Report, Request, Table

if TYPE_CHECKING:
    from symbolic_queues.data import Fit

_DISTANCES = "Kolmogorov-Smirnov distance from the gaps, closest first"


def fit_report(fitted: "Fit", request: Request, format: str) -> Report:
    """JSON and CSV hold the whole law, and CSV has everything in one row."""
    from symbolic_queues.data.result import facts_of, figures_of

    facts = facts_of(fitted, whole=format in ("json", "csv"))
    figures: dict[str, Cell] = {
        name: figure if isinstance(figure, str) else request.result(figure)
        for name, figure in figures_of(fitted).items()
    }
    distances = {name: f"{distance:.4g}" for name, distance in fitted.distances}
    tables = [Table(["measure", "value"], [[name, cell] for name, cell in figures.items()])]
    if format == "csv":
        tables = [Table([*facts, *figures], [[*map(str, facts.values()), *figures.values()]])]
    if distances:
        tables.append(Table(["family", "distance"], [[*pair] for pair in distances.items()], _DISTANCES))
    cut = ["The law is cut short here. --format json gives all of it."] if "..." in str(facts["law"]) else []
    return Report(
        title="Fitted law",
        description=[(name.replace("_", " "), str(fact)) for name, fact in facts.items()],
        tables=tables,
        data={
            "schema": SCHEMA,
            **facts,
            **figures,
            "distances": distances,
            "warnings": list(fitted.warnings),
        },
        notes=[*fitted.notes, *cut],
    )


def add_fit(report: Report, fitted: "Fit | None") -> None:
    """If a law of the model came from a file, say so."""
    if fitted is not None:
        events, unit = fitted.events, fitted.time_unit
        report.description += [("data", f"{events:,} events"), ("time unit", unit)]
        report.data["fit"] = {"events": events, "time_unit": unit, "warnings": list(fitted.warnings)}
        report.notes += fitted.notes
        report.beside_csv.insert(0, f"The time unit is {unit}.")
