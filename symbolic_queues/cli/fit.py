"""The fit command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from symbolic_queues.cli.logs import LogOptions
from symbolic_queues.cli.output import OutputOptions

if TYPE_CHECKING:
    from symbolic_queues.data import Fit
    from symbolic_queues.reports.report import Report, Request

File = Annotated[
    Path, Argument(metavar="FILE", help="A text table or an xlsx workbook; - is standard input.")
]


def fit_command(file: File, log: LogOptions, out: OutputOptions) -> None:
    """A law for the gaps or durations in a log, or for its demand if it has quantities.

    \b
    Examples:
      symbolic-queues fit arrivals.csv --time-unit hours --law gamma
      symbolic-queues fit sales.xlsx --quantity-column units --group-by item
      symbolic-queues fit calls.csv --open "mon-fri 08:00-18:00" --from 2024-01
      symbolic-queues fit orders.csv --start-column sent --end-column received

    The log holds the times of the events or the gaps between them. The queue and lot-size commands
    take the law that is printed, or the file itself with --arrivals-from, --service-from, --demand-from
    or --lead-time-from.
    """
    request = out.request(file)
    out.show(_report(log.fit(file), request, out.chosen_format()))


def _report(fitted: "Fit", request: "Request", chosen: str) -> "Report":
    from symbolic_queues.data.result import facts_of, figures_of
    from symbolic_queues.reports.report import SCHEMA, Cell, Report, Table

    facts = facts_of(fitted, whole=chosen in ("json", "csv"))
    figures: dict[str, Cell] = {
        name: figure if isinstance(figure, str) else request.result(figure)
        for name, figure in figures_of(fitted).items()
    }
    distances = {name: f"{distance:.4g}" for name, distance in fitted.distances}
    table = Table(["measure", "value"], [[name, cell] for name, cell in figures.items()])
    if chosen == "csv":  # it holds the first table and nothing else
        table = Table([*facts, *figures], [[*map(str, facts.values()), *figures.values()]])
    cut = ["The law is cut short here. --format json gives all of it."] if "..." in str(facts["law"]) else []
    return Report(
        title="Fitted law",
        description=[(name.replace("_", " "), str(fact)) for name, fact in facts.items()],
        tables=[
            table,
            Table(
                ["family", "distance"],
                [[name, distance] for name, distance in distances.items()],
                title="Kolmogorov-Smirnov distance from the gaps, closest first",
            ),
        ][: 1 + bool(distances)],
        data={
            "schema": SCHEMA,
            **facts,
            **figures,
            "distances": distances,
            "warnings": list(fitted.warnings),
        },
        notes=[*fitted.notes, *cut],
    )
