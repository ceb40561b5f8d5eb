"""The progress file: a header, then a line of JSON for each finished row, under a key made from its options."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from symbolic_queues.catalogue.plan import Work, has_log
from symbolic_queues.catalogue.solve import Answer, failure
from symbolic_queues.errors import InputError

_START = b'{"symbolic-queues progress": '
_HEADER = _START + b"2}\n"
_FIRST_HEADER = _START + b'1, "digest": '
"""Format 1 has one digest for the whole input, and its answers are in the order of the rows, without keys."""


class Journal:
    """`kept` are the keys that an earlier run solved, and `done` counts the rows that need no more work.

    A row that failed is not done: a limit may have been raised since, or a worker's memory.
    """

    def __init__(self, path: Path, file: IO[bytes], work: Work, resume: bool) -> None:
        self.path, self._file, self.note = path, file, ""
        self._places: dict[str, int] = {}
        self.kept: set[str] = set()
        file.seek(0)
        header = file.readline(1000)
        if not _START.startswith(header[: len(_START)]):
            raise InputError(f"{path} is in the way of the progress file. Move it, or name another output.")
        if header.endswith(b"\n") and not header.startswith((_HEADER, _FIRST_HEADER)):
            raise InputError(f"{path} has a format that this version cannot read. Delete it to start again.")
        same_input = header == _FIRST_HEADER + f'"{work.digest}"}}\n'.encode()
        # Their rates were counted differently then, so rows from logs are solved again.
        first_keys = (None if has_log(entry) else work.key(entry) for entry in work.entries() if same_input)
        end, was_stopped = self._read(first_keys)
        self.done = sum(work.key(entry) in self.kept for entry in work.entries()) if self.kept else 0
        if was_stopped and self.done and not resume:
            raise InputError(
                f"An earlier run stopped after {self.done:,} rows. "
                f"Add --resume to continue it, or delete {path} to start again."
            )
        if was_stopped and resume and not self.done and (self.kept or (header != _HEADER and not same_input)):
            raise InputError(
                f"The input or the options have changed since {path} was written, and none of its rows "
                "can be kept. Leave out --resume to start again."
            )
        if resume and self.done:
            file.truncate(end)
            self.note = f"Rows kept from the earlier run: {self.done:,} of {work.count:,}."
            if header != _HEADER:  # With their keys, these rows will outlast a change to the others.
                for key in [key for key in self.kept if "key" not in self._line(key)]:
                    self._append(key, self.answer(key))
            return
        if resume:
            self.note = "There is nothing to resume. Starting from the first row."
        elif was_stopped:
            self.note = f"{path} was for other input or options. Starting again."
        self.done, self.kept = 0, set()
        file.truncate(0)
        self._write(_HEADER)

    def _read(self, first_keys: Iterator[str | None]) -> tuple[int, bool]:
        """Where the whole lines end, as a killed run may leave half of one, and whether the run was stopped."""
        end, was_stopped = self._file.tell(), False
        for line in self._file:
            try:
                found = json.loads(line)
            except ValueError:
                break
            if not (line.endswith(b"\n") and isinstance(found, dict) and found.keys() & {"error", "ended"}):
                break
            if was_stopped := "ended" not in found:
                key = found.get("key") or next(first_keys, None)
                if key and not found["error"]:
                    self._places[key] = end
                    self.kept.add(key)
            end += len(line)
        return end, was_stopped

    def add(self, key: str, answer: Answer) -> None:
        self._append(key, answer)
        self.done += not answer["error"]

    def _append(self, key: str, answer: Answer) -> None:
        self._places[key] = self._write(json.dumps({"key": key, **answer}).encode() + b"\n")

    def end(self) -> None:
        """Mark the run as complete, so that the next one may start again without being asked twice."""
        self._write(b'{"ended": true}\n')

    def _write(self, line: bytes) -> int:
        try:
            place = self._file.seek(0, os.SEEK_END)
            self._file.write(line)
            self._file.flush()
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror}.") from None
        return place

    def _line(self, key: str) -> Any:
        self._file.seek(self._places[key])
        return json.loads(self._file.readline())

    def answer(self, key: str) -> Answer:
        return failure(None) | {name: value for name, value in self._line(key).items() if name != "key"}


@contextmanager
def open_journal(output: Path, work: Work, resume: bool) -> Iterator[Journal]:
    """The progress of a run. The file goes once every row is solved and written, or if it holds nothing."""
    path = output.with_name(output.name + ".progress")
    try:
        file = path.open("a+b")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    journal, is_complete = None, False
    try:
        _lock(file, output)
        journal = Journal(path, file, work, resume)
        yield journal
        journal.end()
        is_complete = journal.done == work.count
    finally:
        with suppress(OSError):  # A full disk has been reported already.
            file.close()
        if is_complete or (journal is not None and not journal.done):
            path.unlink(missing_ok=True)


def _lock(file: IO[bytes], output: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another run is writing {output}. Wait for it, or name another output."
            ) from None
        except OSError:
            pass  # Some network file systems have no locks.
