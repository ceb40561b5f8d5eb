"""The groups of options that commands share."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Generic, Literal, TypeVar

from typer import Option

from symbolic_queues import limits
from symbolic_queues.cli.logs import LogOptions, Text, flag
from symbolic_queues.errors import InputError

if TYPE_CHECKING:
    from symbolic_queues.data import Fit
    from symbolic_queues.data.sources import Fits
    from symbolic_queues.inventory import Inventory
    from symbolic_queues.queues import Queue

M = TypeVar("M")

_LAWS = ("service", "patience", "arrivals", "lead_time", "demand")


def _require(**options: object) -> None:
    if missing := [flag(name) for name, value in options.items() if value is None]:
        raise InputError(f"Missing {', '.join(missing)}. Add --help to see an example.")


def changed(options: "QueueOptions | StoreOptions") -> dict[str, Any]:
    """The options that differ from their defaults."""
    return {f.name: value for f in fields(options) if (value := getattr(options, f.name)) != f.default}


def with_laws(options: dict[str, Any]) -> dict[str, Any]:
    """The options, with each law in place of its text."""
    return options | {name: _read_law(name, options[name]) for name in _LAWS if name in options}


def _read_law(name: str, text: str) -> Any:
    """A law from its text, or from the file that @FILE names."""
    from symbolic_queues.laws import parse_law

    try:
        if text.startswith("@"):
            limits.check("file_bytes", Path(text[1:]).stat().st_size, "The size of a law's file", weight=10)
            text = Path(text[1:]).read_text(encoding="utf-8-sig", errors="replace")
        if name == "lead_time":
            from symbolic_queues.inventory import as_lead_time

            return as_lead_time(text)
        return parse_law(text)
    except OSError as error:
        raise InputError(f"{flag(name)}: cannot read {text[1:]}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{flag(name)}: {error}") from None


@dataclass(frozen=True)
class Draft(Generic[M]):
    """A model whose options have been read, but not yet its files.

    `files` has the path, if any, for the law of its events and then for that of its durations.
    """

    make: Callable[..., M]
    keywords: dict[str, Any]
    files: dict[str, Path | None]

    @classmethod
    def of(cls, make: Callable[..., M], given: dict[str, Any], log: LogOptions, *laws: str) -> "Draft[M]":
        log.check(given, *laws)
        files = {name: given.pop(f"{name}_from", None) for name in laws}
        return cls(make, with_laws(given), files)

    def read(self, log: LogOptions) -> "tuple[M, Fit | None]":
        """The model, and the fit that its report describes."""
        events, durations = self.files.values()
        if not (events or durations):
            return self.make(**self.keywords), None
        from symbolic_queues.data.sources import fit_both

        return self.filled(fit_both(events, durations, log.given))

    def filled(self, fits: "Fits") -> "tuple[M, Fit | None]":
        return self.make(**self.keywords, **fits.laws(*self.files)), fits.described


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
    capacity: Annotated[
        Text, Option(metavar="N", help="The most customers, those in service included (default: inf).")
    ] = None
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

    def draft(self, log: LogOptions) -> "Draft[Queue]":
        from symbolic_queues.queues.usual import queue_from

        given = changed(self)
        if not given.keys() & {"kendall", "arrival_rate", "service_rate"}:
            _require(arrivals=self.arrivals or self.arrivals_from, service=self.service or self.service_from)
        return Draft.of(queue_from, given, log, "arrivals", "service")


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

    def draft(self, log: LogOptions) -> "Draft[Inventory]":
        from symbolic_queues.inventory import Inventory

        _require(
            demand=self.demand or self.demand_from,
            lead_time=self.lead_time or self.lead_time_from,
            order_cost=self.order_cost,
            emergency_cost=self.emergency_cost or self.emergency_target,
        )
        return Draft.of(Inventory, changed(self), log, "demand", "lead_time")
