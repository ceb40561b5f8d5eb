"""One run of the command over some rows: where they are solved."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain, repeat

from symbolic_queues.catalogue.cluster import cluster
from symbolic_queues.catalogue.journal import Journal
from symbolic_queues.catalogue.plan import Work
from symbolic_queues.catalogue.rows import Entry
from symbolic_queues.catalogue.solve import Answer
from symbolic_queues.catalogue.window import ROWS_PER_WORKER, Answers, answers
from symbolic_queues.catalogue.workers import Workers
from symbolic_queues.progress import track


@dataclass
class Run:
    work: Work
    jobs: int | None = None
    scheduler: str | None = None

    def solved(self, bar: bool = True) -> Answers:
        """Every row with its answer, as it comes."""
        return self._answers(self.work.entries(), 0, bar)

    def through(self, journal: Journal) -> Iterator[tuple[Entry, Answer]]:
        """Solve the rows that the journal lacks. Then give every row with its answer."""
        work = self.work
        if journal.done < work.count:
            left = (entry for entry in work.entries() if work.key(entry) not in journal.kept)
            with closing(self._answers(left, journal.done, True)) as found:
                for entry, answer in found:
                    journal.add(work.key(entry), answer)
        return ((entry, journal.answer(work.key(entry))) for entry in work.entries())

    def _answers(self, left: Iterable[Entry], done: int, bar: bool) -> Answers:
        with ExitStack() as stack:
            executor: Executor | None = None
            workers = min(self.jobs or 1, self.work.count - done)
            if self.scheduler is not None:
                executor, threads = stack.enter_context(cluster(self.scheduler))
                workers = max(threads, 16)  # A cluster may grow.
            elif self.jobs is not None:
                executor = stack.enter_context(Workers(workers))
            found = answers(left, executor, ROWS_PER_WORKER * workers, self.work.solve)
            stack.enter_context(closing(found))
            # The bar counts the rows of an earlier run too.
            steps = chain(repeat(None, done), found)
            yield from filter(None, track(steps, "Rows", self.work.count) if bar else steps)
