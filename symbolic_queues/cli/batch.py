"""The batch command."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain, starmap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from symbolic_queues.cli.logs import File, LogOptions, Text, flag
from symbolic_queues.cli.many import RunOptions, format_of, write_lines, write_rows
from symbolic_queues.cli.options import QueueOptions, StoreOptions, changed, with_laws
from symbolic_queues.cli.output import OutputOptions, say
from symbolic_queues.cli.queue import Show

if TYPE_CHECKING:
    from symbolic_queues.catalogue.layout import Layout
    from symbolic_queues.catalogue.writers import Solved

Carry = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="Carry this column through, though it looks like an option."),
]


def batch_command(
    file: File,
    out: OutputOptions,
    store: StoreOptions,
    queue: QueueOptions,
    log: LogOptions,
    run: RunOptions,
    lot_size: Annotated[Text, Option(metavar="V", help="Only this lot size, with no search.")] = None,
    show: Show = None,
    carry: Carry = None,
) -> None:
    """Solve one lot-size model or queue for each row of a table.

    \b
    Examples:
      symbolic-queues batch items.csv --output results.csv --jobs 4
      symbolic-queues batch items.xlsx --order-cost 20 --output results.xlsx
      symbolic-queues batch items.csv --output results.csv --jobs 4 --resume

    Columns are named like the options of lot-size and queue, and other columns are carried through.
    An option given here fills the empty cells of its column. --sheet, --encoding, --delimiter and --decimal
    describe FILE. The results are a table in a terminal, and elsewhere CSV, unless --format or the
    output's name says otherwise. A bad row has its error in the output, and makes the exit status 2.
    """
    from symbolic_queues.catalogue.layout import Layout
    from symbolic_queues.catalogue.plan import planned
    from symbolic_queues.catalogue.rows import open_catalogue

    out.request(file, workbook=True)
    run.check(out)
    chosen = format_of(out)
    if chosen == "table" and not (out.format or (out.output is None and sys.stdout.isatty())):
        chosen = "csv"
    defaults = _given(store) | _given(queue) | log.of_rows
    defaults |= {name: value for name, value in (("lot_size", lot_size), ("show", show)) if value}
    request = {"digits": out.digits, "exact": out.exact, "engine": out.engine}
    defaults |= {name: getattr(out, name) for name in ("require", "seed") if getattr(out, name) is not None}
    with ExitStack() as stack:
        with open_catalogue(
            file, defaults=defaults | request, carry=carry or (), **log.of_table
        ) as catalogue:
            plan = stack.enter_context(planned(catalogue))
        out.request(*plan.logs, workbook=True)
        layout = Layout(plan)
        say(plan.notes + layout.notes * (chosen != "json"))
        say(f"No row uses {flag(name)}." for name in defaults if name not in plan.used)
        # A bar would draw over rows that go to the terminal.
        bar = chosen not in ("csv", "json") or not sys.stdout.isatty()
        tally = _Tally()
        _write(tally.among(stack.enter_context(run.solving(plan, out, bar=bar))), layout, out, chosen)
    if tally.simulated:
        print(
            f"Warning: No solver takes {tally.simulated:,} of {plan.count:,} rows, so they were simulated. "
            "To refuse instead, add --require certified.",
            file=sys.stderr,
        )
    if tally.failed:
        print(f"Error: {tally.failed:,} of {plan.count:,} rows failed. {tally.first_error}", file=sys.stderr)
        raise Exit(2)


class _Tally:
    """Counts the rows that failed, and those that were simulated unasked, as they go by."""

    failed, simulated, first_error = 0, 0, ""

    def among(self, solved: "Solved") -> Iterator[Any]:
        from symbolic_queues.catalogue.layout import field_text

        for entry, answer in solved:
            if answer["error"]:
                self.failed += 1
                self.first_error = self.first_error or f"Row {entry.number}: {answer['error']}"
            elif entry.options["engine"].lower() == "auto":
                self.simulated += field_text([*answer["results"].values()], "status") == "simulated"
            yield entry, answer


def _given(group: QueueOptions | StoreOptions) -> dict[str, Any]:
    """Defaults for the rows. A bad law is refused here, not in every row."""
    given = with_laws(changed(group))
    return {
        name: str(value.absolute()) if isinstance(value, Path) else value for name, value in given.items()
    }


def _write(solved: "Solved", layout: "Layout", out: OutputOptions, chosen: str) -> None:
    from symbolic_queues.catalogue import writers

    solved = iter(solved)
    solved = chain([next(solved)], solved)  # A run that cannot start writes nothing, not even a header.
    if chosen == "json":
        write_lines(writers.json_lines(layout, solved), out)
    elif chosen in ("csv", "xlsx"):
        write_rows(chain([layout.names], starmap(layout.cells, solved)), out)
    else:
        done = []
        try:
            for row in solved:
                done.append(row)  # one by one, so that an interrupted run still shows them
        finally:
            if len(done) == layout.plan.count or (done and out.output is None):
                out.show(writers.report(layout, done))
