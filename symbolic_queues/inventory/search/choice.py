"""Which search chooses a store's policy."""

from typing import Protocol

import sympy as sp

from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.search.branch_and_bound import Search
from symbolic_queues.inventory.search.candidates import Candidates
from symbolic_queues.inventory.search.optimum import Optimum
from symbolic_queues.inventory.view import StoreView
from symbolic_queues.measures.simulated import seed_of


class Searcher(Protocol):
    """Each list of policies is in rising order of lot size, with one policy for each."""

    @property
    def optimum(self) -> Optimum: ...

    def rivals(self) -> list[PolicyView]:
        """The winners, the runners-up, and the lot sizes next to the winners."""

    def everything(self) -> list[PolicyView]: ...

    def best_for(self, lot_size: sp.Expr) -> PolicyView:
        """The policy for a lot size on offer, with its best capacity if none is given."""


def search_for(store: StoreView, engine: str) -> Searcher:
    """Branch and bound takes costs and lead times in v, and real lot sizes. The scan is faster at size."""
    if (seed := seed_of(engine)) is not None:
        from symbolic_queues.inventory.search.simulated import SimulatedSearch

        return SimulatedSearch(store, seed)
    scans = store.capacity is None or store.emergency_target is not None
    scans = scans or (store.batches is not None and not store.free_symbols and Candidates(store).screened)
    if not scans:
        return Search(store, engine)
    from symbolic_queues.inventory.search.scan import Scan

    return Scan(store, engine)
