"""The fit command."""

from functools import partial

from symbolic_queues.cli.items import GroupOptions
from symbolic_queues.cli.logs import File, LogOptions
from symbolic_queues.cli.output import OutputOptions


def fit_command(file: File, log: LogOptions, out: OutputOptions, groups: GroupOptions) -> None:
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
    from symbolic_queues.data import fit
    from symbolic_queues.reports.fit_report import fit_report

    if groups.wanted(file, "FILE"):
        groups.each_item(file, partial(fit_report, format="json"), log, out)
    else:
        request = out.request(file)
        out.show(fit_report(fit(file, **log.given), request, out.chosen_format()))
