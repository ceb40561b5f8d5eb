"""The options that say how a log is read."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from symbolic_queues.errors import InputError

Text = str | None
Texts = list[str] | None
File = Annotated[
    Path, Argument(metavar="FILE", help="A text table or an xlsx workbook; - is standard input.")
]

_OF_A_FILE = ("sheet", "encoding", "delimiter", "decimal")


def flag(name: str) -> str:
    """An option's name in Python, as the command line spells it."""
    return {"since": "--from", "until": "--to"}.get(name) or "--" + name.replace("_", "-")


def _name(what: str) -> Any:
    return Option(metavar="NAME", help=what)


@dataclass
class LogOptions:
    """How a log of events is read and fitted."""

    time_column: Annotated[Text, _name("The log's column of event times.")] = None
    gap_column: Annotated[Text, _name("The log's column of gaps between events.")] = None
    start_column: Annotated[Text, _name("For durations, the column of the dates at which they start.")] = None
    end_column: Annotated[Text, _name("For durations, the column of the dates at which they end.")] = None
    quantity_column: Annotated[Text, _name("The log's column of quantities.")] = None
    where: Annotated[
        Texts, Option(metavar="COLUMN=VALUE", help="Use only these rows. Also with != < <= > >=.")
    ] = None
    since: Annotated[Text, Option("--from", metavar="DATE", help="The first day of the log's period.")] = None
    until: Annotated[Text, Option("--to", metavar="DATE", help="The last day of the log's period.")] = None
    open: Annotated[
        Texts,
        Option(
            metavar="HOURS", help='Opening hours, as "mon-fri 08:00-18:00". Outside them the clock stops.'
        ),
    ] = None
    totals: Annotated[
        bool | None,
        Option("--totals/--events", help="Whether a row is the total of a day, week or month, or one sale."),
    ] = None
    skip_bad_rows: Annotated[
        bool, Option("--skip-bad-rows", help="Leave out rows that cannot be read, and count them.")
    ] = False
    time_unit: Annotated[
        Text, Option(metavar="UNIT", help="The unit of time for the log, such as hours or days.")
    ] = None
    law: Annotated[
        Text,
        _name(
            "For the gaps: empirical (default), exponential, gamma, erlang or hyperexponential. "
            "Or poisson, for events at the log's rate."
        ),
    ] = None
    date_order: Annotated[
        Text,
        Option(metavar="ORDER", help="How dates are written, where that is ambiguous: dmy, mdy, ymd or ym."),
    ] = None
    decimal: Annotated[
        Text, Option(metavar="MARK", help="The decimal mark, where that is ambiguous: point or comma.")
    ] = None
    delimiter: Annotated[Text, Option(metavar="MARK", help="What separates the file's cells.")] = None
    encoding: Annotated[Text, _name("The file's text encoding.")] = None
    sheet: Annotated[Text, _name("The sheet of a workbook.")] = None

    @property
    def given(self) -> dict[str, Any]:
        values = asdict(self).items()
        return {name: value for name, value in values if value or (name == "totals" and value is not None)}

    @property
    def of_table(self) -> dict[str, Any]:
        """Where the file is a table of models, these options describe the table itself."""
        return {name: value for name, value in self.given.items() if name in _OF_A_FILE}

    @property
    def of_rows(self) -> dict[str, Any]:
        """The others are for the logs that its rows name."""
        return {name: value for name, value in self.given.items() if name not in _OF_A_FILE}

    def check(self, model: dict[str, Any], events: str, durations: str) -> None:
        """Refuse a law that is given twice, and an option of a file that is not given."""
        for name in (events, durations):
            if model.get(name) is not None and model.get(f"{name}_from"):
                raise InputError(f"Give {flag(name)} or {flag(name)}-from, not both.")
        for name in self.given:
            from symbolic_queues.data.sources import OF_BOTH, OF_DURATIONS

            takers = [durations] if name in OF_DURATIONS else [events] + [durations] * (name in OF_BOTH)
            if not any(model.get(f"{taker}_from") for taker in takers):
                raise InputError(f"{flag(name)} goes with {flag(takers[0])}-from FILE.")
