"""The queue or the store that a row's options describe."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, cast

from symbolic_queues.catalogue.columns import (
    DASHED,
    LOG,
    LOG_PATHS,
    QUEUE,
    SHARED,
    STORE,
    spelt,
)
from symbolic_queues.data import Fit
from symbolic_queues.data.sources import fit_both
from symbolic_queues.errors import InputError
from symbolic_queues.inventory import Inventory, as_lead_time
from symbolic_queues.laws import parse_law
from symbolic_queues.measures.declarations import usual
from symbolic_queues.measures.quantity import name_in
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues import Queue
from symbolic_queues.queues.usual import queue_from, usual_measures
from symbolic_queues.reports.queue_report import MEASURES, label_of

Kind = Literal["queue", "lot-size"]

_YES, _NO = ("yes", "y", "true", "1", "1.0", "x"), ("no", "n", "false", "0", "0.0")
_OWN: dict[Kind, tuple[str, ...]] = {"queue": (*QUEUE, "show"), "lot-size": STORE}
_NEEDED: dict[Kind, tuple[str, ...]] = {
    "queue": ("arrivals", "service", "capacity"),
    "lot-size": ("demand", "lead_time", "capacity", "order_cost", "emergency_cost"),
}
"""The laws of the events and of the durations come first."""
_STANDS_FOR = {"kendall": _NEEDED["queue"], "emergency_target": ("emergency_cost",)}


@contextmanager
def about(*options: str) -> Iterator[None]:
    """Name the option in any refusal."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{' or '.join(map(spelt, options))}: {error}") from None


def kind_of(options: Mapping[str, Any]) -> Kind | None:
    """Whether the options are those of a queue or of a store, if they tell."""
    used = {kind: [name for name in own if name in options] for kind, own in _OWN.items()}
    if all(used.values()):
        raise InputError(
            f"{spelt(used['queue'][0])} is for a queue and {spelt(used['lot-size'][0])} for lot sizes. "
            "Empty one of them, or name its column with --carry."
        )
    return next((kind for kind, names in used.items() if names), None)


def with_defaults(own: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """A row's options, and those defaults that suit its kind of model."""
    kind = kind_of(own)
    idle = {name for other, names in _OWN.items() if kind not in (None, other) for name in names}
    for path in LOG_PATHS:
        if not own.keys().isdisjoint(pair := (path, path.removesuffix("_from"))):
            idle.update(pair)
    return {name: value for name, value in defaults.items() if name not in idle} | dict(own)


def listed(value: Any) -> list[str]:
    """The items of an option that can be repeated. In a cell, semicolons separate them."""
    items = value.split(";") if isinstance(value, str) else map(str, value)
    return [item.strip() for item in items if item.strip()]


def model_of(options: Mapping[str, Any]) -> tuple[Queue | Inventory, Fit | None]:
    """The model that a row's options describe, and the fit if its law came from a log.

    >>> model_of({"arrivals": "exponential(rate=2)", "service": "exponential(rate=3)", "capacity": "2"})
    (Queue(arrivals=Exponential(rate=2), service=Exponential(rate=3), servers=1, capacity=2), None)
    """
    kind = kind_of(options)
    if kind is None:
        raise InputError("There is no model. Give demand and lead-time, or arrivals and service.")
    laws = _NEEDED[kind][:2]
    files = [f"{name}_from" for name in laws]
    given = {name for option in options for name in _STANDS_FOR.get(option, [option.removesuffix("_from")])}
    if missing := [spelt(name) for name in _NEEDED[kind] if name not in given]:
        raise InputError(f"Missing {', '.join(missing)}.")
    for name, file in zip(laws, files, strict=True):
        if name in options and file in options:
            raise InputError(f"Give {spelt(name)} or {spelt(file)}, not both.")
    names = {*_OWN[kind], *SHARED} - {*files, "lot_size", "show"}
    keywords = {name: value for name, value in options.items() if name in names}
    for name in (*laws, "patience"):
        if isinstance(keywords.get(name), str):
            with about(name):
                keywords[name] = (as_lead_time if name == "lead_time" else parse_law)(keywords[name])
    if isinstance(keywords.get("model"), str):
        keywords["model"] = keywords["model"].lower()
    if kind == "lot-size" and chooses_capacity(options):
        del keywords["capacity"]
    fitted = None
    if named := [file for file in files if file in options]:
        with about(*named):
            fits = fit_both(options.get(files[0]), options.get(files[1]), _log_options(options))
        keywords |= fits.laws(*laws)
        fitted = fits.described
    return queue_from(**keywords) if kind == "queue" else Inventory(**keywords), fitted


def chooses_capacity(options: Mapping[str, Any]) -> bool:
    return str(options.get("capacity")).lower() == "best"


def _log_options(options: Mapping[str, Any]) -> dict[str, Any]:
    reading = {name: options[name] for name in LOG if name in options}
    for name in reading.keys() & {"where", "open"}:
        if not isinstance(reading[name], Mapping):
            reading[name] = listed(reading[name])
    return reading | {name: yes_or_no(options, name) for name in reading.keys() & {"totals", "skip_bad_rows"}}


def yes_or_no(options: Mapping[str, Any], name: str) -> bool:
    text = str(options.get(name, "no")).lower()
    if text not in _YES + _NO:
        raise InputError(f"{spelt(name)} must be yes or no, not {brief(options[name])}.")
    return text in _YES


def shown_by(options: Mapping[str, Any]) -> list[str]:
    """The keys of a queue's results. Only a row that needs it has its model built, and no log is read."""
    if texts := listed(options.get("show", ())):
        return [label_of(text) for text in texts if name_in(text) in MEASURES]
    if options.keys().isdisjoint(DASHED) and str(options.get("capacity", 0)).isdecimal():
        return usual(Queue)
    laws = {name.removesuffix("_from"): "exponential(rate=1)" for name in LOG_PATHS if name in options}
    queue = model_of({name: value for name, value in options.items() if name not in LOG_PATHS} | laws)[0]
    return usual_measures(cast(Queue, queue))
