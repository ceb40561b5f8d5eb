"""--group-by: one answer for each item of a log, which is read once."""

import json
import sys
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from symbolic_queues.cli.logs import LogOptions, Text, flag
from symbolic_queues.cli.many import RunOptions, format_of, write_lines, write_rows
from symbolic_queues.cli.options import Draft
from symbolic_queues.cli.output import OutputOptions, say
from symbolic_queues.errors import InputError, ModelWarning

if TYPE_CHECKING:
    from symbolic_queues.catalogue.items import Summary
    from symbolic_queues.data import Fit
    from symbolic_queues.reports.report import Report, Request


@dataclass(frozen=True)
class _Job:
    """From an item's fit to the JSON of its answer. A worker gets it pickled."""

    answer: "partial[Report]"
    request: "Request"
    draft: Draft[Any] | None
    durations: "Fit | None"

    def __call__(self, fitted: "Fit") -> dict[str, Any]:
        from symbolic_queues.data.sources import Fits
        from symbolic_queues.reports.formats import as_json

        subject = (fitted,) if self.draft is None else self.draft.filled(Fits(fitted, self.durations))
        return dict(json.loads(as_json(self.answer(*subject, self.request))))

    def __str__(self) -> str:
        """All that the answer depends on, so that a resumed run notices a change."""
        model = self.draft and {name: str(value) for name, value in self.draft.keywords.items()}
        return repr((self.answer.keywords, self.request, model, self.durations and str(self.durations.law)))


@dataclass
class GroupOptions(RunOptions):
    group_by: Annotated[
        Text, Option(metavar="COLUMN", help="One answer for each value in this column of the log.")
    ] = None

    def wanted(self, path: Path | None, option: str, **for_one: object) -> bool:
        """Whether to answer for each item of the log that `option` names. If so, refuse what is `for_one` answer."""
        if self.group_by is None:
            if asked := [name for name, value in vars(self).items() if value]:
                raise InputError(f"{flag(asked[0])} goes with --group-by COLUMN.")
            return False
        if path is None:
            raise InputError(f"--group-by goes with {option}.")
        if asked := [name for name, value in for_one.items() if value]:
            raise InputError(f"{flag(asked[0])} is for one answer. Choose one item with --where.")
        return True

    def each_item(
        self, source: Path | Draft[Any], answer: "partial[Report]", log: LogOptions, out: OutputOptions
    ) -> None:
        """Write the answers side by side. `answer` takes a fit, or a model and its fit, and then the request."""
        from symbolic_queues.catalogue.items import Items, Summary
        from symbolic_queues.data import Fit
        from symbolic_queues.data.estimate import fit_groups
        from symbolic_queues.data.sources import Fits, fit_durations, of_events

        draft = source if isinstance(source, Draft) else None
        path, other = source.files.values() if isinstance(source, Draft) else (source, None)
        request = replace(out.request(path, other, workbook=True), symbolic=False)
        self.check(out)
        chosen = format_of(out)
        assert path is not None
        assert self.group_by is not None
        found = fit_groups(path, self.group_by, **(of_events(log.given) if draft else log.given))
        first = next((fitted for fitted in found.fits.values() if isinstance(fitted, Fit)), None)
        durations = None if other is None else fit_durations(other, first, log.given)
        if draft and first:  # A bad option is refused here, and not for every item.
            with warnings.catch_warnings(action="ignore", category=ModelWarning):
                draft.filled(Fits(first, durations))
        with self.solving(Items(found, _Job(answer, request, draft, durations)), out) as solved:
            summary = Summary(found, self.group_by, solved)
            if chosen == "json":
                write_lines(summary.json_lines(), out)
            elif chosen in ("csv", "xlsx"):
                say(found.notes)
                write_rows(summary.rows(), out)
            else:
                out.show(summary.report())
        _conclude(summary)


def _conclude(summary: "Summary") -> None:
    """Count the items with warnings and those that failed, and show the first of each."""
    count = len(summary.answers)
    if warned := summary.warned:
        first = f"{warned[0]}: {summary.answers[warned[0]]['notes'][0]}"
        print(f"Warning: {len(warned):,} of {count:,} items have warnings. {first}", file=sys.stderr)
    if errors := summary.errors:
        name, error = next(iter(errors.items()))
        print(f"Error: {len(errors):,} of {count:,} items failed. {name}: {error}", file=sys.stderr)
        raise Exit(2)
