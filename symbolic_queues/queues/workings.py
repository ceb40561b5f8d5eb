"""What a worked derivation shows of the way that a queue was solved."""

from symbolic_queues.measures import MeasureArray, view
from symbolic_queues.numerics import series
from symbolic_queues.queues.queue import Queue
from symbolic_queues.queues.recurrence.balk_series import tails_of
from symbolic_queues.queues.solvers.choice import method_for, solved_by
from symbolic_queues.queues.solvers.constant_service import ConstantService
from symbolic_queues.queues.solvers.erlang_arrivals import ErlangOneServer
from symbolic_queues.queues.work.chain import WorkChain
from symbolic_queues.queues.work.lattices import Lattices
from symbolic_queues.systems import E, System


def by_work(queue: Queue) -> bool:
    """Whether its formula comes from the chain of the work."""
    return method_for(view(queue), exact=True) is ConstantService


def tails(chances: MeasureArray) -> MeasureArray:
    """The k_j of some α_j."""
    return MeasureArray(lambda system: tails_of(list(view(chances).values(system))), chances.shape, "tails")


def start_matrix(queue: Queue, size: int) -> MeasureArray:
    """The first rows and columns of the chain at the starts of service, for Erlang gaps."""
    return MeasureArray(
        lambda system: solved_by(ErlangOneServer, system, view(queue)).corner(size),
        (size, size),
        "transition matrix",
    )


def work_matrix(queue: Queue, steps: int, size: int) -> MeasureArray:
    """The first rows and columns of the chain of the work, on a lattice of `steps` to a service."""

    def compute(system: System[E]) -> list[E]:
        chain = Lattices(system, view(queue)).chain(system, steps, "exact", WorkChain)
        rows = (chain.after_gap(chain.admit(work)) for work in range(size))
        full = ([system.ratio(0)] * first + list(entries) for first, entries in rows)
        return [entry for row in full for entry in series.padded(system, row, size)[:size]]

    return MeasureArray(compute, (size, size), "transition matrix")
