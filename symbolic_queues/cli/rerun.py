"""Stand-ins for a command's log and output, with which another command can call it for a law of its own."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symbolic_queues.cli.logs import LogOptions
from symbolic_queues.cli.output import OutputOptions

if TYPE_CHECKING:
    from symbolic_queues.data import Fit
    from symbolic_queues.data.sources import Fits
    from symbolic_queues.reports.report import Report

Command = Callable[..., None]


class Fitted(LogOptions):
    """Files that have been read already."""

    def __init__(self, events: "Fit", durations: "Fit | None") -> None:
        self._events, self._durations = events, durations

    def fit(self, path: Path) -> "Fit":
        return self._events

    def fits(self, events: Path | None, durations: Path | None) -> "Fits":
        from symbolic_queues.data.sources import Fits

        return Fits(self._events, self._durations)


class Written(OutputOptions):
    """Keeps the text that would be written."""

    def write(self, text: str) -> None:
        self.text = text


class Held(OutputOptions):
    """Keeps the report that would be shown, and what goes with it."""

    def show(self, report: "Report", fitted: "Fit | None" = None, derive: Any = None) -> None:
        self.shown = report, fitted, derive
