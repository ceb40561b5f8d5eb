"""A model's two laws from files: its events from a log, and its lead times or services from durations."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from symbolic_queues.data.estimate import Source, fit
from symbolic_queues.data.result import Fit
from symbolic_queues.data.units import SECONDS
from symbolic_queues.errors import InputError, ModelWarning

OF_DURATIONS = ("start_column", "end_column")
"""The options that only a file of durations heeds."""
OF_BOTH = ("skip_bad_rows", "time_unit")
_NOT_HEEDED = ("--date-order", "--decimal", "--delimiter", "--sheet", "--encoding")
"""A refusal of that file may ask for one of these."""


class Fits(NamedTuple):
    events: Fit | None
    durations: Fit | None

    def laws(self, *names: str) -> dict[str, Any]:
        """The fitted laws, as keywords of a model whose events and durations have these names."""
        return {name: fitted.law for name, fitted in zip(names, self, strict=True) if fitted}

    @property
    def described(self) -> Fit | None:
        """The fit that a report describes, with what is to be said of the other."""
        events, durations = self
        if events is None or durations is None:
            return events or durations
        counted = f"There are {durations.events:,}, in {durations.time_unit}."
        notes = tuple(f"Durations: {note}" for note in (counted, *durations.notes))
        return replace(events, notes=events.notes + notes, warnings=events.warnings + durations.warnings)


def fit_both(events: Source | None, durations: Source | None, options: Mapping[str, Any]) -> Fits:
    """The fits of whichever files there are, in one unit of time. `options` are keywords of `fit`."""
    fitted = None if events is None else fit(events, **of_events(options))
    return Fits(fitted, None if durations is None else fit_durations(durations, fitted, options))


def of_events(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in OF_DURATIONS}


def fit_durations(source: Source, events: Fit | None, options: Mapping[str, Any]) -> Fit:
    """The durations, in the unit of the events if that is known."""
    own = {name: value for name, value in options.items() if name in OF_DURATIONS + OF_BOTH}
    if events is not None and events.time_unit in SECONDS:
        own["time_unit"] = events.time_unit
    try:
        fitted = fit(source, kind="durations", **own)
    except InputError as error:
        if not any(option in str(error) for option in _NOT_HEEDED):
            raise
        advice = "A file of durations takes that option only in the fit command. Give the law that it prints."
        raise type(error)(f"{error} {advice}") from None
    if options.get("open"):
        message = (
            "The durations are by the calendar, while the events are by the clock of --open. "
            "If they run past closing time, fit them with --open first, and give the law."
        )
        warnings.warn(message, ModelWarning, stacklevel=1)
        return replace(fitted, warnings=(*fitted.warnings, message))
    return fitted
