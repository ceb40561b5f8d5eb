"""The report on a fitted law."""

from symbolic_queues.data.result import Fit, facts_of, figures_of
from symbolic_queues.reports.report import SCHEMA, Cell, Report, Request, Table

_DISTANCES = "Kolmogorov-Smirnov distance from the gaps, closest first"


def fit_report(fitted: Fit, request: Request, format: str) -> Report:
    """JSON and CSV hold the whole law, and CSV has everything in one row."""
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
