"""Answers in input order, with only so many rows in flight."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack
from itertools import islice
from typing import Any

from symbolic_queues.catalogue.rows import Entry
from symbolic_queues.catalogue.solve import Answer, failure, solve
from symbolic_queues.catalogue.workers import WorkerDiedError, Workers
from symbolic_queues.errors import InputError
from symbolic_queues.notation.printing import brief

Answers = Generator[tuple[Entry, Answer], None, None]
Solver = Callable[[Mapping[str, Any]], Answer]

ROWS_PER_WORKER = 16
"""Enough to keep the others busy behind a slow row."""


def answers(
    entries: Iterable[Entry], executor: Executor | None, size: int, solver: Solver = solve
) -> Answers:
    """Each entry with its answer. Without an executor the rows are solved here, one by one."""
    if executor is None:
        for entry in entries:
            yield entry, failure(entry.error) if entry.error else solver(entry.options)
        return
    entries = iter(entries)
    with ExitStack() as stack:
        window = _Window(executor, stack, solver)
        stack.callback(window.cancel)
        while True:
            for entry in islice(entries, size - len(window.rows)):
                window.rows.append((entry, window.submit(entry)))
            if not window.rows:
                return
            yield window.take()


class _Window:
    def __init__(self, executor: Executor, stack: ExitStack, solver: Solver) -> None:
        self.executor, self.stack, self.solver = executor, stack, solver
        self.rows: deque[tuple[Entry, Future[Answer]]] = deque()

    def submit(self, entry: Entry) -> Future[Answer]:
        future: Future[Any] = Future()
        if entry.error:
            future.set_result(failure(entry.error))
            return future
        try:
            return self.executor.submit(self.solver, entry.options)
        except BrokenExecutor as error:
            future.set_exception(error)
        except Exception as error:  # It is shut down, or has lost its cluster. Earlier rows still come first.
            future.set_exception(CancelledError(brief(error, 200)))
        return future

    def take(self) -> tuple[Entry, Answer]:
        entry, future = self.rows[0]
        try:
            answer = self._result(entry, future)
        except CancelledError:
            raise InputError(
                f"The workers were shut down or lost. The rows from {entry.number} on are not solved."
            ) from None
        self.rows.popleft()
        return entry, answer

    def _result(self, entry: Entry, future: Future[Answer]) -> Answer:
        error = future.exception()
        if error is None or isinstance(error, CancelledError):
            return future.result()
        # The worker may have died of something else, so the row gets a second try, on its own.
        wait([other for _, other in self.rows])
        if isinstance(error, BrokenExecutor):
            self._replace_executor()
        future = self.submit(entry)
        self.rows[0] = entry, future
        error = future.exception()
        if error is None or isinstance(error, CancelledError):
            return future.result()
        if isinstance(error, WorkerDiedError):
            return failure(f"The worker process died on this row ({error}). It may have run out of memory.")
        return failure(f"The worker failed on this row. {type(error).__name__}: {brief(error, 300)}")

    def _replace_executor(self) -> None:
        if not isinstance(self.executor, Workers):
            message = "The executor is broken, so the rows that are left are solved in one local process."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
            self.executor = self.stack.enter_context(Workers(1))

    def cancel(self) -> None:
        for _, future in self.rows:
            future.cancel()
