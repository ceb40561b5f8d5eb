"""The store as a finite chain in continuous time, in any system.

The deficit x = S − stock has ⌊x/v⌋ open orders. A demand of j takes it to y = x + j; if y ≥ Kv, then
⌊y/v⌋ − (K − 1) emergency lots come and it becomes (K − 1)v + y mod v. Suppliers are counted by phase.
The lead time of one supplier may instead be the chain's clock.
"""

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.chains import Chain, Clocked, Graph, LongRun, Ring
from symbolic_queues.chains.servers import Moves, Servers, no_chain, readable_chain
from symbolic_queues.chains.values import Value
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.base import as_fraction
from symbolic_queues.laws.phases import Phases, phases_of, stream_of
from symbolic_queues.measures import MeasureArray
from symbolic_queues.systems import E, System

if TYPE_CHECKING:
    from symbolic_queues.inventory.orders import PolicyView

State: TypeAlias = tuple[int, int, int]
"""The deficit, the phase of the gap between customers, and the busy suppliers as `Servers` numbers them."""

# A chain has a clock in place of a lead time with more phases than this, if it can.
_MANY_PHASES = 30


class Suppliers:
    """At most `places` orders are open. A state is their number, and the busy suppliers."""

    def __init__(self, phases: Phases, count: sp.Expr, places: int) -> None:
        self.servers, self.working, self.places = Servers(phases), int(min(count, places)), places

    def moves(self, orders: int, busy: int) -> list[tuple[int, int, Value]]:
        """Between orders: the number delivered, the suppliers afterward, and the rate."""
        return self.servers.moves(busy, orders > self.working)

    def placed(self, orders: int, busy: int, more: int) -> Moves:
        """The suppliers once so many more regular orders have been placed, with their chances."""
        return self.servers.started(busy, max(0, min(more, self.working - orders)))


class WholeChain:
    """The demand is in batches, or its gaps have phases. It starts from a full store."""

    def __init__(self, policy: "PolicyView", may_ring: bool = True) -> None:
        store, self._law = policy.store, policy.lead_time
        self._v, self._places = int(policy.lot_size), int(policy.lots) - 1
        phases = phases_of(self._law)
        self._stream = stream_of(store.demand) if isinstance(store.demand, LawView) else None
        if may_ring and policy.has_one_supplier and (phases is None or phases.count > _MANY_PHASES):
            phases = None
        self.suppliers = Suppliers(phases, store.servers, self._places) if phases else None
        self._demands = [(size, as_fraction(rate)) for size, rate in store.batches or ()]
        self._arrivals = cache(self._arrivals_in)

    def _arrivals_in(self, phase: int) -> list[tuple[int, int, Any]]:
        """What is taken, the next phase of the gaps, and the rate."""
        if self._stream is None:
            return [(size, 0, rate) for size, rate in self._demands]
        steps = ((0, self._stream.quiet(phase)), (1, self._stream.arriving(phase)))
        return [(size, to, as_fraction(rate)) for size, moves in steps for to, rate in moves]

    def moves(self, state: State) -> Iterator[tuple[State, Any]]:
        (deficit, phase, busy), v, suppliers = state, self._v, self.suppliers
        orders, top = deficit // v, self._places * v
        if suppliers:
            for delivered, to, rate in suppliers.moves(orders, busy):
                yield (deficit - delivered * v, phase, to), rate
        elif orders:
            yield (deficit - v, phase, busy), Ring(1)
        for size, later, rate in self._arrivals(phase):
            after = deficit + size if deficit + size < top else top + (deficit + size) % v
            if suppliers and after // v > orders:
                for to, chance in suppliers.placed(orders, busy, after // v - orders):
                    yield (after, later, to), rate if chance == 1 else rate * chance
            else:
                yield (after, later, busy), rate

    @cached_property
    def graph(self) -> Graph:
        phases = [phase for phase, _ in self._stream.initial] if self._stream else [0]
        return Graph.explore([(0, phase, 0) for phase in phases], self.moves)

    @cached_property
    def _run(self) -> LongRun:
        return LongRun(self.graph) if self.suppliers else Clocked(self.graph, self._law)

    def solved(self, system: System[E], index: int) -> E:
        """For Poisson customers, the emergency fraction, or the holes."""
        v, places, deficits = self._v, self._places, [state[0] for state in self.graph.states]
        if index:
            return self._run.mean(system, [places - x // v for x in deficits])

        @cache
        def urgent(deficit: int) -> Any:
            return sum(
                rate * more for size, rate in self._demands if (more := (deficit + size) // v - places) > 0
            )

        first = (places + 1) * v - max(size for size, _ in self._demands)
        emergencies = self._run.mean(system, [urgent(x) if x >= first else 0 for x in deficits])
        flow = system.total(system.number(rate) * size for size, rate in self._demands)
        return emergencies * v / flow


def generator(policy: "PolicyView", size: int) -> MeasureArray:
    """With exponential lead times, its rows and columns for the first deficits."""
    whole, rates = WholeChain(policy), sp.zeros(size)
    assert whole.suppliers is not None
    for x in range(size):
        ((busy, _),) = whole.suppliers.placed(0, 0, int(x // policy.lot_size))
        for (y, _, _), rate in whole.moves((x, 0, busy)):
            rates[x, x] -= rate
            if y < size:
                rates[x, y] += rate
    return MeasureArray(lambda system: [system.number(rate) for rate in rates], (size, size), "generator")


def chain(policy: "PolicyView") -> Chain:
    """With states that users can read."""
    store, phases = policy.store, phases_of(policy.lead_time)
    stream = stream_of(store.demand) if isinstance(store.demand, LawView) else None
    if not (stream or store.batches) or (phases is None and policy.lots != 1):
        law = policy.lead_time if stream or store.batches else store.demand
        if isinstance(law, LawView):
            raise no_chain("store", law)
        raise NoMethodError(
            "Only demand for whole items, in the actual model, has a finite chain of the stock."
        )
    if not (store.capacity.is_Integer and policy.lot_size.is_Integer):
        raise NoMethodError("A chain needs numbers for the capacity and the lot size.")
    whole = WholeChain(policy, may_ring=False)
    start = dict(enumerate([p for _, p in stream.initial] if stream else [1]))
    servers = whole.suppliers.servers if whole.suppliers else None
    return readable_chain(
        whole.graph, start, stream.count if stream else 1, servers, lambda x: int(store.capacity) - x
    )
