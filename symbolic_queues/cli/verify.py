"""The verify command."""

import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from symbolic_queues.cli.logs import LogOptions, Text, flag
from symbolic_queues.cli.lot_size import LotSize
from symbolic_queues.cli.options import QueueOptions, StoreOptions, changed
from symbolic_queues.cli.output import OutputOptions
from symbolic_queues.cli.queue import Notation
from symbolic_queues.errors import InputError

if TYPE_CHECKING:
    from symbolic_queues.catalogue.rows import Entry
    from symbolic_queues.reports.verify_report import ClaimRow
    from symbolic_queues.verification.routes import Settings


@dataclass
class SimulationOptions:
    simulate: Annotated[
        bool, Option("--simulate", help="Also simulate. This answers models that have no solver.")
    ] = False
    run_length: Annotated[
        int | None, Option(metavar="N", help="The arrivals, or orders, to simulate.  [default: 50000]")
    ] = None

    def settings(self, out: OutputOptions) -> "Settings":
        from symbolic_queues.verification.checking import settings_for
        from symbolic_queues.verification.ciw_runs import DEFAULT_LENGTH

        if not self.simulate and (out.seed, self.run_length) != (None, None):
            raise InputError("--seed and --run-length go with --simulate.")
        length = DEFAULT_LENGTH if self.run_length is None else self.run_length
        return settings_for(out.digits, out.engine, self.simulate, out.seed or 0, length)


def verify_command(
    queue: QueueOptions,
    store: StoreOptions,
    simulation: SimulationOptions,
    out: OutputOptions,
    log: LogOptions,
    notation: Notation = None,
    lot_size: LotSize = None,
    quantity: Annotated[
        Text, Option("--quantity", "--show", metavar="MEASURE", help="Check only this, or best_lot_size.")
    ] = None,
    claim: Annotated[
        Text,
        Option(metavar="NUMBER", help="Someone's value of the quantity: a decimal, fraction or formula."),
    ] = None,
    claims: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table with a model, a quantity and a claim in each row."),
    ] = None,
) -> None:
    """Recompute a queue or a lot size by independent routes, and judge someone's number.

    \b
    Examples:
      symbolic-queues verify M/M/5+M --arrival-rate 4 --service-rate 1 \\
          --patience "exponential(mean=2)" --simulate
      symbolic-queues verify --demand "exponential(rate=0.8)" \\
          --lead-time "exponential(rate=1)" --capacity 8 --order-cost 1 \\
          --emergency-cost 10 --lot-size 4 \\
          --quantity relative_cost --claim 0.3475
      symbolic-queues verify --claims table.csv

    A decimal agrees if it is within one unit of its last digit; a fraction or formula must be equal.
    The columns of a table are named like these options, which fill in what a row leaves out.

    Exit status: 0 agrees; 1 disagrees or undecided; 2 input refused.
    """
    from symbolic_queues.reports.verify_report import verify_report
    from symbolic_queues.verification.checking import verify_with
    from symbolic_queues.verification.findings import only_simulated

    request = out.request(
        queue.arrivals_from, queue.service_from, store.demand_from, store.lead_time_from, claims
    )
    settings, queue = simulation.settings(out), queue.with_notation(notation)
    of_queue, of_store = changed(queue), changed(store) | ({} if lot_size is None else {"lot_size": lot_size})
    if claims is not None:
        asked = {
            name: value for name, value in (("quantity", quantity), ("claim", claim)) if value is not None
        }
        raise Exit(_check_table(claims, of_queue | of_store | asked, settings, out, log))
    only_queue, only_store = sorted(of_queue.keys() - vars(store)), sorted(of_store.keys() - vars(queue))
    if only_queue and only_store:
        raise InputError(
            f"{flag(only_queue[0])} is for a queue and {flag(only_store[0])} for a store. Give one."
        )
    if not only_queue and not only_store:
        raise InputError(
            "Give a queue (M/M/1, or --arrivals), a store (--demand) or a table (--claims). See --help."
        )
    model: Any
    model, fitted = (queue if only_queue else store).draft(log).read(log)
    found = verify_with(model if lot_size is None else model.at(lot_size), quantity, claim, settings)
    run = {"seed": settings.seed, "run_length": settings.run_length} if settings.run_length else None
    report = verify_report(found, request, run)
    report.add_fit(fitted)
    out.show(report)
    raise Exit(0 if found or only_simulated(found) else 1)


def _check_table(
    path: Path, defaults: dict[str, Any], settings: "Settings", out: OutputOptions, log: LogOptions
) -> int:
    from symbolic_queues.catalogue.rows import open_catalogue
    from symbolic_queues.progress import track
    from symbolic_queues.reports.verify_report import claims_report, table_verdict

    defaults |= log.of_rows
    with open_catalogue(path, defaults=defaults, extra=("quantity", "claim"), **log.of_table) as catalogue:
        table = catalogue.table
        if "claim" not in catalogue.options.keys() | defaults:
            raise InputError(
                f"{table.source} has no column named claim. Give that name to the values to check."
            )
        commas = log.decimal in ("comma", ",") or (log.decimal is None and table.delimiter == ";")
        quick = replace(settings, thorough=False)
        rows = [_check_row(entry, quick, commas) for entry in track(catalogue.entries(), "Claims")]
    if not rows:
        raise InputError(f"{table.source} has no rows under its header.")
    out.show(claims_report(table.source, rows, table.notes))
    if refused := [row for row in rows if row.check is None]:
        place = table.place(refused[0].number)
        print(
            f"Error: {len(refused):,} of {len(rows):,} rows refused. {place}: {refused[0].error}",
            file=sys.stderr,
        )
        return 2
    return int(table_verdict(rows) != "agrees")


def _check_row(entry: "Entry", settings: "Settings", commas: bool) -> "ClaimRow":
    from symbolic_queues.catalogue.models import model_of
    from symbolic_queues.reports.verify_report import ClaimRow
    from symbolic_queues.verification.checking import verify_with

    options = entry.options
    claim = options.get("claim", "")
    try:
        if entry.error:
            raise InputError(entry.error)
        model: Any = model_of(options)[0]
        model = model.at(options["lot_size"]) if "lot_size" in options else model
        number = re.sub(r"^([-+]?\d+),(?=\d)", r"\1.", claim) if commas else claim
        found = verify_with(model, options.get("quantity", options.get("show")), number, settings)
    except InputError as error:
        return ClaimRow(entry.number, claim, entry.carried, None, str(error))
    return ClaimRow(entry.number, claim, entry.carried, found.checks[0])
