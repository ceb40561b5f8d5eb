"""The progress file: a line that identifies the run, then one line of JSON for each finished row."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from symbolic_queues.catalogue.solve import Answer, failure
from symbolic_queues.errors import InputError

FORMAT = 1

_START = b'{"symbolic-queues progress": '


def progress_path(output: Path) -> Path:
    return output.with_name(output.name + ".progress")


class Journal:
    """`done` counts the answers in the file, and `note` says if earlier ones were not used."""

    def __init__(self, path: Path, file: IO[bytes], digest: str, resume: bool) -> None:
        self.path, self._file = path, file
        self.done, self.note = 0, ""
        header = _START + f'{FORMAT}, "digest": "{digest}"}}\n'.encode()
        file.seek(0)
        found = file.readline(1000)
        if not _START.startswith(found[: len(_START)]):
            raise InputError(f"{path} is in the way of the progress file. Move it, or name another output.")
        end = self._count() if found == header else 0
        if self.done and not resume:
            raise InputError(
                f"An earlier run stopped after {self.done:,} rows. "
                f"Add --resume to continue it, or delete {path} to start again."
            )
        if found != header and found.endswith(b"\n"):
            if not found.startswith(_START + f"{FORMAT},".encode()):
                raise InputError(
                    f"{path} has a format that this version cannot read. Delete it to start again."
                )
            if resume:
                raise InputError(
                    f"The input or the options have changed since {path} was written. "
                    "Leave out --resume to start again."
                )
            self.note = f"{path} was for other input or options. Starting again."
        elif resume and not self.done:
            self.note = "There is nothing to resume. Starting from the first row."
        file.truncate(end)
        if not end:
            self._write(header)

    def _count(self) -> int:
        """Count the whole answers, and return where they end. A killed run may leave half a line."""
        end = self._file.tell()
        for line in self._file:
            try:
                answer = json.loads(line)
            except ValueError:
                break
            if not (
                line.endswith(b"\n") and isinstance(answer, dict) and answer.keys() == failure("").keys()
            ):
                break
            self.done, end = self.done + 1, end + len(line)
        return end

    def add(self, answer: Answer) -> None:
        self._write(json.dumps(answer).encode() + b"\n")
        self.done += 1

    def _write(self, line: bytes) -> None:
        try:
            self._file.seek(0, os.SEEK_END)
            self._file.write(line)
            self._file.flush()
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror}.") from None

    def answers(self) -> Iterator[Any]:
        self._file.seek(0)
        self._file.readline()
        return map(json.loads, self._file)


@contextmanager
def open_journal(output: Path, digest: str, resume: bool) -> Iterator[Journal]:
    """The progress of a run. The file goes once the block has ended well, or if it holds nothing."""
    path = progress_path(output)
    try:
        file = path.open("a+b")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    journal, finished = None, False
    try:
        _lock(file, output)
        journal = Journal(path, file, digest, resume)
        yield journal
        finished = True
    finally:
        with suppress(OSError):  # A full disk has been reported already.
            file.close()
        if finished or (journal is not None and not journal.done):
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
