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
    """A law for the gaps in a log of events, or compound Poisson demand if it has quantities.

    \b
    Examples:
      symbolic-queues fit arrivals.csv --time-unit hours --law gamma
      symbolic-queues fit sales.xlsx --where item=bolt --quantity-column units --format json

    The log holds the times of the events or the gaps between them. The queue and lot-size commands
    take the law that is printed, or the log itself with --arrivals-from or --demand-from.
    """
    request = out.request(file)
    out.show(_report(log.fit(file), request, out.chosen_format()))


def _report(fitted: "Fit", request: "Request", chosen: str) -> "Report":
    from symbolic_queues.measures import view
    from symbolic_queues.reports.report import SCHEMA, Cell, Report, Table

    law = str(fitted.law) if chosen in ("json", "csv") else view(fitted.law).summary()
    facts = {"law": law, "events": fitted.events, "gaps": fitted.gaps, "time_unit": fitted.time_unit}
    figures: dict[str, Cell] = {
        name: figure if isinstance(figure, str) else request.result(figure)
        for name, figure in fitted.figures().items()
    }
    distances = {name: f"{distance:.4g}" for name, distance in fitted.distances}
    table = Table(["measure", "value"], [[name, cell] for name, cell in figures.items()])
    if chosen == "csv":  # it holds the first table and nothing else
        table = Table([*facts, *figures], [[*map(str, facts.values()), *figures.values()]])
    cut = ["The law is cut short here. --format json gives all of it."] if "..." in law else []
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
        ],
        data={
            "schema": SCHEMA,
            **facts,
            **figures,
            "distances": distances,
            "warnings": list(fitted.warnings),
        },
        notes=[*fitted.notes, *cut],
    )
