"""What batch and --group-by share: where many models are solved, and how their answers are written."""

import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from symbolic_queues.cli.output import OutputOptions, say
from symbolic_queues.errors import InputError, import_extra

if TYPE_CHECKING:
    from symbolic_queues.catalogue.plan import Work
    from symbolic_queues.catalogue.writers import Solved


@dataclass
class RunOptions:
    jobs: Annotated[int | None, Option(metavar="N", min=1, help="Solve in this many local processes.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Solve on this Dask cluster.")] = None
    resume: Annotated[
        bool, Option("--resume", help="Keep the unchanged rows of the last run with this --output.")
    ] = False

    def check(self, out: OutputOptions) -> None:
        if self.jobs is not None and self.scheduler is not None:
            raise InputError("Give --jobs or --scheduler, not both.")
        if self.resume and not _is_file(out):
            raise InputError(
                "--resume continues a run that writes a file. Give the same --output FILE as before."
            )

    @contextmanager
    def solving(self, work: "Work", out: OutputOptions, *, bar: bool = True) -> Iterator["Solved"]:
        """Every row with its answer. If they go to a file, their progress is kept until the block ends well."""
        from symbolic_queues.catalogue.journal import open_journal
        from symbolic_queues.catalogue.run import Run
        from symbolic_queues.catalogue.writers import SHEET_ROWS

        if is_workbook(out) and work.count >= SHEET_ROWS:
            raise InputError(f"A workbook cannot hold {work.count:,} rows. Write CSV.")
        run = Run(work, self.jobs, self.scheduler)
        if out.output is None or not _is_file(out):
            with _ending_on_signals(), closing(run.solved(bar)) as solved:
                yield solved
            return
        with _ending_on_signals(), open_journal(out.output, work, self.resume) as journal:
            say([journal.note] if journal.note else [])
            try:
                yield run.through(journal)
            except BaseException:
                if journal.done:
                    say([f"Rows kept in {journal.path}: {journal.done:,}. Add --resume to go on."])
                raise
            if 0 < journal.done < work.count:
                say([f"The good rows are kept in {journal.path}. Mend the others, and add --resume."])


def _is_file(out: OutputOptions) -> bool:
    return out.output is not None and (out.output.is_file() or not out.output.exists())


def is_workbook(out: OutputOptions) -> bool:
    return out.output is not None and out.output.suffix.lower() == ".xlsx"


def format_of(out: OutputOptions) -> str:
    if not is_workbook(out):
        return out.chosen_format()
    if out.format or out.standalone:
        raise InputError(f"{out.output} is a workbook. Leave out --format and --standalone.")
    import_extra("openpyxl", "xlsx")
    return "xlsx"


def write_rows(rows: Iterable[list[str]], out: OutputOptions) -> None:
    """A header and rows, as a workbook or as CSV."""
    from symbolic_queues.catalogue.writers import write_workbook
    from symbolic_queues.reports.files import replacing
    from symbolic_queues.reports.formats import csv_line

    if out.output is None or not is_workbook(out):
        write_lines(map(csv_line, rows), out)
        return
    with replacing(out.output) as draft:
        if left_out := write_workbook(draft, rows):
            say([f"Cells too long for a workbook, and marked so: {left_out:,}. CSV and JSON hold them."])


def write_lines(lines: Iterable[str], out: OutputOptions) -> None:
    from symbolic_queues.reports.files import replacing

    with ExitStack() as stack:
        stream = sys.stdout
        if out.output is not None:
            draft = stack.enter_context(replacing(out.output))
            stream = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
        elif hasattr(stream, "reconfigure") and not stream.isatty():
            stream.reconfigure(encoding="utf-8")  # The locale's code page may lack a user's letters.
        for line in lines:
            stream.write(line)
            stream.flush()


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
