"""What surrounds every command: errors and warnings in plain words, and a progress bar in a terminal."""

import os
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from symbolic_queues import progress
from symbolic_queues.errors import InputError, ModelWarning

_PATIENCE = 0.5
"""Seconds that a loop runs before it gets a bar."""


class Bars:
    """Rich is loaded, and a bar drawn, only once some loop has run for a while."""

    def __init__(self) -> None:
        self._display: Any = None

    def __call__(self, items: Iterable[Any], description: str, total: int | None) -> Iterator[Any]:
        start, task = time.monotonic(), None
        try:
            for done, item in enumerate(items):
                if task is not None and self._display is not None:
                    self._display.update(task, completed=done)
                elif time.monotonic() - start > _PATIENCE:
                    task = self._started().add_task(description, total=total, completed=done)
                yield item
        finally:
            if task is not None and self._display is not None:
                self._display.remove_task(task)
                if not self._display.tasks:
                    self.close()

    def _started(self) -> Any:
        if self._display is None:
            from rich.console import Console
            from rich.progress import Progress

            self._display = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._display.start()
        return self._display

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()
            self._display = None


@contextmanager
def running() -> Iterator[None]:
    bars, said = Bars(), set()
    token = progress.reporter.set(bars if sys.stderr.isatty() else None)
    with warnings.catch_warnings():
        show_others = warnings.showwarning

        def show(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
            if not issubclass(category, ModelWarning):
                show_others(message, category, *where, **more)
            elif str(message) not in said:
                said.add(str(message))
                print(f"Warning: {message}", file=sys.stderr)

        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = show
        try:
            with _exit_statuses():
                try:
                    yield
                finally:
                    bars.close()
                    sys.stdout.flush()
        finally:
            progress.reporter.reset(token)


@contextmanager
def _exit_statuses() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        # Python flushes standard output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
