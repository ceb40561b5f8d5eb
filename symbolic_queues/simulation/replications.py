"""Independent runs from an empty system, whose totals after a warm-up estimate the long run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from symbolic_queues.caching import cached_property
from symbolic_queues.laws.plain import Array
from symbolic_queues.measures.simulated import CONFIDENCE, Estimate, Source
from symbolic_queues.progress import track
from symbolic_queues.simulation.confidence import ratio_of_totals
from symbolic_queues.simulation.station import Visits

RUNS = 16

Tally: TypeAlias = Callable[[Visits, slice], "Array | list[float]"]
"""Totals over a stretch of a run."""

COUNT, TIME, LOST, JOINED, SERVED, WAITED, WAIT, STAY, EXTRA = range(9)


def _totals(run: Visits, part: slice) -> list[Any]:
    count, joined = part.stop - part.start, np.count_nonzero(run.joined[part])
    return [
        count,
        run.instants[part.stop - 1] - run.instants[part.start - 1],
        count - joined,
        joined,
        np.count_nonzero(run.served[part]),
        np.count_nonzero(run.waits[part] > 0),
        np.sum(run.waits[part], where=run.joined[part]),
        run.stays[part].sum(),
    ]


@dataclass(frozen=True)
class Replications:
    """`halves` holds, for each run and each half of it, the totals `COUNT` to `STAY` and then any `EXTRA` ones."""

    halves: Array
    events: int

    @staticmethod
    def of(
        simulate: Callable[[np.random.Generator, int], Visits], seed: int, extra: Tally | None = None
    ) -> "Replications":
        """`simulate` gets the generator and the number of its run."""
        rows, events = [], 0
        for number in track(range(RUNS), "Simulation", RUNS):
            rng = np.random.default_rng([seed, number])
            run = simulate(rng, number)
            count = len(run.instants)
            # Random cuts let runs differ even where nothing else is random.
            first, last = (math.ceil((share - rng.random() / 16) * count) for share in (1 / 8, 1))
            parts = slice(first, (first + last) // 2), slice((first + last) // 2, last)
            rows.append([[*_totals(run, part), *(extra(run, part) if extra else ())] for part in parts])
            events += count
        return Replications(np.array(rows, dtype=float), events)

    @cached_property
    def totals(self) -> Array:
        """One row for each kind of total, with an entry for each run."""
        return np.asarray(self.halves.sum(axis=1).T)

    def ratio(self, tops: Array, bottoms: Array, unseen: float = 0, most: float = math.inf) -> Estimate:
        return ratio_of_totals(tops, bottoms, self.events, CONFIDENCE, unseen, most)

    def source(self, kind: str, heavy: bool) -> Source:
        """The runs drift if their second halves differ from their first, plainly and by enough to matter."""
        rates = self.halves[:, :, [LOST, STAY]] / np.maximum(self.halves[:, :, [COUNT]], 1)
        change = rates[:, 1] - rates[:, 0]
        least = np.maximum(4 * change.std(axis=0, ddof=1) / math.sqrt(RUNS), rates.mean(axis=(0, 1)) / 1000)
        drifts = bool(np.any(abs(change.mean(axis=0)) > least))
        return Source(self.events, f"{self.events:,} {kind}", drifts, heavy)
