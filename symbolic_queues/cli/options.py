"""The groups of options that commands share."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from symbolic_queues import limits
from symbolic_queues.cli.logs import LogOptions, flag
from symbolic_queues.errors import InputError

if TYPE_CHECKING:
    from symbolic_queues.data import Fit
    from symbolic_queues.inventory import Inventory
    from symbolic_queues.queues import Queue

Text = str | None

Capacity = Annotated[
    Text,
    Option(
        metavar="N",
        help="The most customers, those in service included (default: inf).",
    ),
]


def require(**options: object) -> None:
    if missing := [flag(name) for name, value in options.items() if value is None]:
        raise InputError(f"Missing {', '.join(missing)}. Add --help to see an example.")


def read_law(name: str, text: Text, read: Callable[[str], Any] | None = None) -> Any:
    """A law from its text, or from the file that @FILE names."""
    from symbolic_queues.laws import parse_law

    require(**{name: text})
    assert text is not None
    try:
        if text.startswith("@"):
            limits.check("file_bytes", Path(text[1:]).stat().st_size, "The size of a law's file", weight=10)
            text = Path(text[1:]).read_text(encoding="utf-8-sig", errors="replace")
        return (read or parse_law)(text)
    except OSError as error:
        raise InputError(f"{flag(name)}: cannot read {text[1:]}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{flag(name)}: {error}") from None


@dataclass
class QueueOptions:
    arrivals: Annotated[Text, Option(metavar="LAW", help="The law of the gaps between arrivals.")] = None
    arrivals_from: Annotated[
        Path | None, Option(metavar="FILE", help="A log of arrivals, in place of a law.")
    ] = None
    service: Annotated[Text, Option(metavar="LAW", help="The law of a service time.")] = None
    service_from: Annotated[
        Path | None, Option(metavar="FILE", help="A file of service times, in place of a law.")
    ] = None
    kendall: Annotated[Text, Option(metavar="NOTATION", help="Kendall's notation, as E2/M/1/5.")] = None
    arrival_rate: Annotated[
        Text, Option(metavar="RATE", help="For the notation: 1/mean gap; by default lambda.")
    ] = None
    service_rate: Annotated[
        Text, Option(metavar="RATE", help="For the notation: 1/mean service; by default mu.")
    ] = None
    servers: Annotated[Text, Option(metavar="C", help="A positive whole number, or inf; by default 1.")] = (
        None
    )
    capacity: Capacity = None
    joining: Annotated[
        Text,
        Option(
            metavar="CHANCE",
            help="The chance that an arrival who finds n joins: a formula in n, or a list for n = 0, 1, ...",
        ),
    ] = None
    speed: Annotated[
        Text, Option(metavar="FACTOR", help="The factor on each busy server's rate, written like --joining.")
    ] = None
    patience: Annotated[
        Text, Option(metavar="LAW", help="The exponential law of the time until someone waiting gives up.")
    ] = None
    population: Annotated[
        Text, Option(metavar="N", help="So many sources. The arrivals are then each one's time away.")
    ] = None
    batch_size: Annotated[
        Text, Option(metavar="LAW", help="How many arrive together: a number, or a discrete law.")
    ] = None

    def with_notation(self, notation: Text) -> "QueueOptions":
        if notation is not None and self.kendall is not None:
            raise InputError(f"Kendall's notation is given twice, as {notation} and {self.kendall}.")
        return self if notation is None else replace(self, kendall=notation)

    def build(self, log: LogOptions) -> "tuple[Queue, Fit | None]":
        from symbolic_queues.queues.usual import queue_from

        given = {name: value for name, value in asdict(self).items() if value is not None}
        if not given.keys() & {"kendall", "arrival_rate", "service_rate"}:
            require(arrivals=self.arrivals or self.arrivals_from, service=self.service or self.service_from)
        log.check(given, "arrivals", "service")
        laws = ("service", "patience", "arrivals")
        given |= {name: read_law(name, given[name]) for name in laws if name in given}
        fitted = log.fill(given, "arrivals", "service")
        return queue_from(**given), fitted


@dataclass
class StoreOptions:
    demand: Annotated[
        Text, Option(metavar="LAW", help="The law of the gaps between demands, or a demand process.")
    ] = None
    demand_from: Annotated[
        Path | None, Option(metavar="FILE", help="A log of demands, in place of a law.")
    ] = None
    lead_time: Annotated[
        Text, Option(metavar="LAW", help="A regular order's lead time: a number, or a law. It may hold v.")
    ] = None
    lead_time_from: Annotated[
        Path | None, Option(metavar="FILE", help="A file of past lead times, in place of a law.")
    ] = None
    capacity: Annotated[
        Text, Option(metavar="S", help="The most stock. Left out, it is chosen too, given a holding cost.")
    ] = None
    servers: Annotated[
        str, Option(metavar="C", help="How many orders are worked on at once; inf if none waits for another.")
    ] = "1"
    order_cost: Annotated[Text, Option(metavar="C0", help="The cost of placing an order.")] = None
    emergency_cost: Annotated[
        Text, Option(metavar="C2", help="The penalty for an emergency order. It may hold v.")
    ] = None
    emergency_target: Annotated[
        Text, Option(metavar="P", help="Only policies in which at most this share of orders are emergencies.")
    ] = None
    unit_cost: Annotated[str, Option(metavar="C1", help="The price of one item.")] = "0"
    holding_cost: Annotated[
        str, Option(metavar="H", help="The cost of holding one item for one unit of time.")
    ] = "0"
    multiple_of: Annotated[
        Text, Option(metavar="M", help="Only multiples of this lot size are on offer.")
    ] = None
    model: Annotated[
        Literal["actual", "renewal"],
        Option(help="For demand that jumps: the store as it is, or Bradley's model of it."),
    ] = "actual"

    def build(self, log: LogOptions) -> "tuple[Inventory, Fit | None]":
        from symbolic_queues.inventory import Inventory, as_lead_time

        keywords = asdict(self)
        require(
            demand=self.demand or self.demand_from,
            lead_time=self.lead_time or self.lead_time_from,
            order_cost=self.order_cost,
            emergency_cost=self.emergency_cost or self.emergency_target,
        )
        log.check(keywords, "demand", "lead_time")
        for name, read in (("lead_time", as_lead_time), ("demand", None)):
            if keywords[name] is not None:
                keywords[name] = read_law(name, keywords[name], read)
        fitted = log.fill(keywords, "demand", "lead_time")
        return Inventory(**keywords), fitted
