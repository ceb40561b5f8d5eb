"""The batch command."""

import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from symbolic_queues.cli.logs import LogOptions
from symbolic_queues.cli.options import QueueOptions, StoreOptions, Text, flag, read_law
from symbolic_queues.cli.output import OutputOptions
from symbolic_queues.cli.queue import Show
from symbolic_queues.errors import InputError, import_extra

if TYPE_CHECKING:
    from symbolic_queues.catalogue.layout import Layout
    from symbolic_queues.catalogue.run import Run
    from symbolic_queues.catalogue.writers import Solved

File = Annotated[
    Path, Argument(metavar="FILE", help="A text table or an xlsx workbook of models; - is standard input.")
]
Jobs = Annotated[int | None, Option(metavar="N", min=1, help="Solve the rows in this many local processes.")]
Scheduler = Annotated[Text, Option(metavar="ADDRESS", help="Solve the rows on this Dask cluster.")]
Resume = Annotated[
    bool, Option("--resume", help="Keep the unchanged rows of the last run with this --output.")
]
Carry = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="Carry this column through, though it looks like an option."),
]

_READING = ("sheet", "encoding", "delimiter", "decimal")


def batch_command(
    file: File,
    out: OutputOptions,
    store: StoreOptions,
    queue: QueueOptions,
    log: LogOptions,
    lot_size: Annotated[Text, Option(metavar="V", help="Only this lot size, with no search.")] = None,
    show: Show = None,
    carry: Carry = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
) -> None:
    """Solve one lot-size model or queue for each row of a table.

    \b
    Examples:
      symbolic-queues batch items.csv --output results.csv --jobs 4
      symbolic-queues batch items.xlsx --order-cost 20 --emergency-cost 100 --output results.xlsx
      symbolic-queues batch items.csv --output results.csv --jobs 4 --resume

    Columns are named like the options of lot-size and queue, and other columns are carried through.
    An option given here fills the empty cells of its column. --sheet, --encoding, --delimiter and --decimal
    describe FILE. The results are a table in a terminal, and elsewhere CSV, unless --format or the
    output's name says otherwise. A bad row has its error in the output, and makes the exit status 2.
    """
    from symbolic_queues.catalogue.layout import Layout
    from symbolic_queues.catalogue.plan import planned
    from symbolic_queues.catalogue.rows import open_catalogue
    from symbolic_queues.catalogue.run import Run

    out.request(file, workbook=True)
    chosen = _format(out)
    is_file = out.output is not None and (out.output.is_file() or not out.output.exists())
    if jobs is not None and scheduler is not None:
        raise InputError("Give --jobs or --scheduler, not both.")
    if resume and not is_file:
        raise InputError(
            "--resume continues a run that writes a file. Give the same --output FILE as before."
        )
    defaults = _given(store) | _given(queue) | {k: v for k, v in log.given.items() if k not in _READING}
    defaults |= {name: value for name, value in (("lot_size", lot_size), ("show", show)) if value}
    request = {"digits": out.digits, "exact": out.exact, "engine": out.engine}
    defaults |= {name: getattr(out, name) for name in ("require", "seed") if getattr(out, name) is not None}
    reading = {name: getattr(log, name) for name in _READING}
    with _ending_on_signals(), ExitStack() as stack:
        with open_catalogue(file, defaults=defaults | request, carry=carry or (), **reading) as catalogue:
            plan = stack.enter_context(planned(catalogue))
        out.request(*plan.logs, workbook=True)
        layout, run = Layout(plan), Run(plan, jobs, scheduler)
        _say(plan.notes + layout.notes * (chosen != "json"))
        _say(f"No row uses {flag(name)}." for name in defaults if name not in plan.used)
        if chosen == "xlsx":
            _check_workbook(plan.count)
        if is_file:
            _to_file(run, layout, out, chosen, resume)
        else:
            bar = chosen not in ("csv", "json") or not sys.stdout.isatty()  # It would draw over the rows.
            _write(stack.enter_context(closing(run.solved(bar=bar))), layout, out, chosen)
    if run.errors:
        print(f"Error: {run.errors:,} of {plan.count:,} rows failed. {run.first_error}", file=sys.stderr)
        raise Exit(2)


def _format(out: OutputOptions) -> str:
    if out.output is not None and out.output.suffix.lower() == ".xlsx":
        if out.format or out.standalone:
            raise InputError(f"{out.output} is a workbook. Leave out --format and --standalone.")
        return "xlsx"
    chosen = out.chosen_format()
    is_seen = out.output is None and sys.stdout.isatty()
    return "csv" if chosen == "table" and not (out.format or is_seen) else chosen


def _given(group: Any) -> dict[str, Any]:
    """The options that were changed from their defaults. A bad law is refused here, not in every row."""
    given = {f.name: value for f in fields(group) if (value := getattr(group, f.name)) != f.default}
    for name, value in given.items():
        if name in ("demand", "lead_time", "arrivals", "service"):
            given[name] = read_law(name, value)
        elif isinstance(value, Path):
            given[name] = str(value.absolute())
    return given


def _check_workbook(count: int) -> None:
    from symbolic_queues.catalogue.writers import SHEET_ROWS

    import_extra("openpyxl", "xlsx")
    if count >= SHEET_ROWS:
        raise InputError(f"A workbook cannot hold {count:,} rows. Write CSV.")


def _to_file(run: "Run", layout: "Layout", out: OutputOptions, chosen: str, resume: bool) -> None:
    from symbolic_queues.catalogue.journal import open_journal

    assert out.output is not None
    with open_journal(out.output, run.work, resume) as journal:
        _say([journal.note] if journal.note else [])
        try:
            _write(run.through(journal), layout, out, chosen)
        except BaseException:
            if journal.done:
                _say([f"Rows kept in {journal.path}: {journal.done:,}. Add --resume to go on."])
            raise
        if run.errors and journal.done:
            _say([f"The good rows are kept in {journal.path}. Mend the others, and add --resume."])


def _write(solved: "Solved", layout: "Layout", out: OutputOptions, chosen: str) -> None:
    from symbolic_queues.catalogue import writers
    from symbolic_queues.reports.files import replacing

    solved = iter(solved)
    solved = chain([next(solved)], solved)  # A run that cannot start writes nothing, not even a header.
    if chosen == "xlsx":
        assert out.output is not None
        with replacing(out.output) as draft:
            if left_out := writers.write_workbook(draft, layout, solved):
                _say([f"Cells too long for a workbook, and marked so: {left_out:,}. CSV and JSON hold them."])
    elif chosen in ("csv", "json"):
        with ExitStack() as stack:
            stream = sys.stdout
            if out.output is not None:
                draft = stack.enter_context(replacing(out.output))
                stream = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
            elif hasattr(stream, "reconfigure") and not stream.isatty():
                stream.reconfigure(encoding="utf-8")  # The locale's code page may lack a user's letters.
            for line in (writers.csv_lines if chosen == "csv" else writers.json_lines)(layout, solved):
                stream.write(line)
                stream.flush()
    else:
        done = []
        try:
            for row in solved:
                done.append(row)  # one by one, so that an interrupted run still shows them
        finally:
            if len(done) == layout.plan.count or (done and out.output is None):
                out.show(writers.report(layout, done))


def _say(notes: Iterable[str]) -> None:
    sys.stderr.writelines(f"Note: {note}\n" for note in notes)


@contextmanager
def _ending_on_signals() -> Iterator[None]:
    """Let SIGTERM unwind as Ctrl-C does, so that workers are stopped and drafts removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
