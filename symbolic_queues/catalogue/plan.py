"""A catalogue read once, ahead of the work, for what must be known first: its size, columns and identity."""

import hashlib
import json
import pickle
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from symbolic_queues.catalogue.columns import LOG, LOG_PATHS
from symbolic_queues.catalogue.models import chooses_capacity, kind_of, shown_by, yes_or_no
from symbolic_queues.catalogue.rows import Catalogue, Entry
from symbolic_queues.catalogue.solve import Answer, solve
from symbolic_queues.errors import InputError

# Progress files of format 1 hold a digest that began with the first version number.
_SALT = b"0.1.0"


class Work(ABC):
    """Rows to be solved, whose progress can be kept."""

    count: int
    digest = ""
    """What a progress file of format 1 knew these rows by."""

    @abstractmethod
    def entries(self) -> Iterator[Entry]:
        """The rows, from the first. Only one such pass can be under way."""

    @staticmethod
    def solve(options: Mapping[str, Any]) -> Answer:
        """A row's answer. This runs in a worker."""
        return solve(options)

    def identity(self, entry: Entry) -> object:
        """All that could change a row's answer, as JSON data or as objects that print whole."""
        return [entry.options, entry.error]

    def key(self, entry: Entry) -> str:
        return hashlib.sha256(_spelt(self.identity(entry))).hexdigest()[:32]


def _spelt(identity: object) -> bytes:
    return json.dumps(identity, sort_keys=True, default=str).encode()


def has_log(entry: Entry) -> bool:
    return any(name in entry.options for name in LOG_PATHS)


class Plan(Work):
    """The rows wait in a temporary file, so they take no memory and the input may change or be a pipe.

    `measures` are the results that some row will have.
    """

    def __init__(self, catalogue: Catalogue, spool: IO[bytes]) -> None:
        self.names, self.carried, self._spool = catalogue.table.names, catalogue.carried, spool
        self.count, self.searches, self.chooses_capacity, self.exact = 0, False, False, False
        self.logs: set[Path] = set()
        self.used: set[str] = set()
        self._wanted: dict[str, dict[str, None]] = {"lot-size": {}, "queue": {}}
        digest = hashlib.sha256(_SALT)
        for entry in catalogue.entries():
            pickle.dump(entry, spool)
            digest.update(_spelt([entry.options, entry.error]))
            self.count += 1
            with suppress(InputError):  # The row will say so itself.
                self._expect(entry.options)
        if not self.count:
            raise InputError(f"{catalogue.table.source} has no rows under its header.")
        self._contents: dict[Path, bytes] = {}
        for path in sorted(self.logs):
            with suppress(OSError, ValueError):
                if path.is_file():
                    with path.open("rb") as log:
                        self._contents[path] = hashlib.file_digest(log, "sha256").digest()
                    digest.update(self._contents[path])
        if not self.logs:
            self.used -= set(LOG)
        self.digest, self.notes = digest.hexdigest(), catalogue.table.notes
        self.measures = [name for names in self._wanted.values() for name in names]

    def _expect(self, options: dict[str, Any]) -> None:
        self.logs.update(Path(options[name]) for name in LOG_PATHS if name in options)
        self.used.update(options)
        self.exact |= yes_or_no(options, "exact")
        kind = kind_of(options)
        if kind == "lot-size":
            self.searches |= "lot_size" not in options
            self.chooses_capacity |= chooses_capacity(options)
            stock = ["mean_stock"] * (options.get("holding_cost", "0") != "0")
            self._wanted[kind] |= dict.fromkeys(["cost", "relative_cost", "emergency_fraction", *stock])
        elif kind == "queue":
            self._wanted[kind] |= dict.fromkeys(shown_by(options))

    def identity(self, entry: Entry) -> object:
        logs = [self._contents.get(Path(entry.options[name])) for name in LOG_PATHS if name in entry.options]
        return [entry.options, entry.error, logs]

    def entries(self) -> Iterator[Entry]:
        self._spool.seek(0)
        for _ in range(self.count):
            yield pickle.load(self._spool)


@contextmanager
def planned(catalogue: Catalogue) -> Iterator[Plan]:
    with tempfile.TemporaryFile() as spool:
        yield Plan(catalogue, spool)
