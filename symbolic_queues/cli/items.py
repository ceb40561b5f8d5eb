"""--group-by: a command run once for each item of a log, which is read once."""

import inspect
import json
import sys
import warnings
from dataclasses import dataclass, replace
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from symbolic_queues.cli.logs import LogOptions, flag
from symbolic_queues.cli.many import RunOptions, format_of, say, write_lines, write_rows
from symbolic_queues.cli.options import read_law
from symbolic_queues.cli.output import OutputOptions
from symbolic_queues.cli.rerun import Command, Fitted, Written
from symbolic_queues.errors import InputError, ModelWarning

if TYPE_CHECKING:
    from symbolic_queues.catalogue.items import Summary
    from symbolic_queues.data import Fit

_FOR_ONE = ("plot", "plot_kind", "steps")
_FOR_JSON = ("everything", "ratio_ranges", "break_even")


@dataclass
class GroupOptions(RunOptions):
    group_by: Annotated[
        str | None, Option(metavar="COLUMN", help="One answer for each value in this column of the log.")
    ] = None


def by_item(command: Command, events: str = "", durations: str = "") -> Command:
    """The command with --group-by. `events` and `durations` name its model's laws. Without them it has a FILE."""

    @wraps(command)
    def run(groups: GroupOptions, **given: Any) -> None:
        if groups.group_by is not None:
            _each_item(command, groups, events, durations, **given)
        elif asked := [name for name, value in vars(groups).items() if value]:
            raise InputError(f"{flag(asked[0])} goes with --group-by COLUMN.")
        else:
            command(**given)

    own = inspect.signature(command).parameters.values()
    added = inspect.Parameter("groups", inspect.Parameter.KEYWORD_ONLY, annotation=GroupOptions)
    vars(run).update(__signature__=inspect.Signature([*own, added]))
    return run


@dataclass(frozen=True)
class _Job:
    """The command with all its options but the log."""

    command: Command
    given: dict[str, Any]
    out: OutputOptions
    durations: "Fit | None"

    def __call__(self, fitted: "Fit") -> dict[str, Any]:
        out = Written(**vars(self.out))
        self.command(**self.given, out=out, log=Fitted(fitted, self.durations))
        return dict(json.loads(out.text))

    def __str__(self) -> str:
        return repr((self.given, self.out, self.durations and str(self.durations.law)))


def _each_item(
    command: Command,
    groups: GroupOptions,
    events: str,
    durations: str,
    out: OutputOptions,
    log: LogOptions,
    **given: Any,
) -> None:
    from symbolic_queues.catalogue.items import Items, Summary
    from symbolic_queues.data import Fit
    from symbolic_queues.data.estimate import fit_groups
    from symbolic_queues.data.sources import fit_durations, of_events

    model = vars(given["model"]) if events else {}
    path, other = model.get(f"{events}_from") or given.get("file"), model.get(f"{durations}_from")
    if path is None:
        raise InputError(f"--group-by goes with {flag(events)}-from FILE.")
    out.request(path, other, workbook=True)
    groups.check(out)
    chosen = format_of(out)
    if asked := [name for name in _FOR_ONE + _FOR_JSON * (chosen != "json") if given.get(name)]:
        advice = "Choose one item with --where" + ", or give --format json" * (asked[0] in _FOR_JSON)
        raise InputError(f"{flag(asked[0].replace('everything', 'all'))} is for one answer. {advice}.")
    if events:
        log.check(model, events, durations)
        # A worker may not see the file of a law, and a resumed run must notice that it has changed.
        texts = {name: text for name, text in model.items() if isinstance(text, str) and text[:1] == "@"}
        given["model"] = replace(given["model"], **{n: str(read_law(n, text)) for n, text in texts.items()})
    assert groups.group_by is not None
    found = fit_groups(path, groups.group_by, **(of_events(log.given) if events else log.given))
    first = next((fitted for fitted in found.fits.values() if isinstance(fitted, Fit)), None)
    lengths = None if other is None else fit_durations(other, first, log.given)
    if events and first is not None:  # A bad option is refused here, and not for every item.
        options = given["model"].with_notation(given["notation"]) if "notation" in given else given["model"]
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            options.build(Fitted(first, lengths))
    job = _Job(command, given, replace(out, format="json", output=None, standalone=False), lengths)
    with groups.solving(Items(found, job), out) as solved:
        summary = Summary(found, groups.group_by, solved)
        if chosen == "json":
            write_lines(summary.json_lines(), out)
        elif chosen in ("csv", "xlsx"):
            say(found.notes)
            write_rows(summary.rows(), out)
        else:
            out.show(summary.report())
    _conclude(summary)


def _conclude(summary: "Summary") -> None:
    count = len(summary.answers)
    for name in summary.warned[:1]:
        first = f"{name}: {summary.answers[name]['notes'][0]}"
        print(f"Warning: {len(summary.warned):,} of {count:,} items have warnings. {first}", file=sys.stderr)
    for name, error in summary.errors.items():
        print(f"Error: {len(summary.errors):,} of {count:,} items failed. {name}: {error}", file=sys.stderr)
        raise Exit(2)
