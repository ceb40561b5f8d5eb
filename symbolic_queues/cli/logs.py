"""The options that say how a log is read."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from symbolic_queues.data import Fit

Text = str | None


@dataclass
class LogOptions:
    """How a log of events is read and fitted."""

    time_column: Annotated[Text, Option(metavar="NAME", help="The log's column of event times.")] = None
    gap_column: Annotated[Text, Option(metavar="NAME", help="The log's column of gaps between events.")] = (
        None
    )
    quantity_column: Annotated[Text, Option(metavar="NAME", help="The log's column of quantities.")] = None
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Use only these rows of the log.")
    ] = None
    time_unit: Annotated[
        Text, Option(metavar="UNIT", help="The unit of time for the log, such as hours or days.")
    ] = None
    law: Annotated[
        Text,
        Option(
            metavar="NAME",
            help="The law to fit: empirical (default), exponential, gamma, erlang or hyperexponential.",
        ),
    ] = None
    date_order: Annotated[
        Text, Option(metavar="ORDER", help="How dates are written, where that is ambiguous: dmy, mdy or ymd.")
    ] = None
    decimal: Annotated[
        Text, Option(metavar="MARK", help="The decimal mark, where that is ambiguous: point or comma.")
    ] = None
    delimiter: Annotated[Text, Option(metavar="MARK", help="What separates the file's cells.")] = None
    encoding: Annotated[Text, Option(metavar="NAME", help="The file's text encoding.")] = None
    sheet: Annotated[Text, Option(metavar="NAME", help="The sheet of a workbook.")] = None

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    def fit(self, path: Path) -> "Fit":
        from symbolic_queues.data import fit

        return fit(path, **self.given)
