"""The store as a finite chain in continuous time, in any system.

The deficit x = S − stock has ⌊x/v⌋ open orders. A demand of j takes it to y = x + j; if y ≥ Kv, then
⌊y/v⌋ − (K − 1) emergency lots come and it becomes (K − 1)v + y mod v. Suppliers are counted by phase.
The lead time of one supplier may instead be the chain's clock.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import compress
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains import Chain, Clocked, Graph, LongRun, Ring
from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.base import as_fraction
from symbolic_queues.laws.phases import END, Phases, phases_of, stream_of
from symbolic_queues.measures import MeasureArray
from symbolic_queues.systems import E, System

if TYPE_CHECKING:
    from symbolic_queues.inventory.orders import PolicyView

Work: TypeAlias = tuple[tuple[int, int], ...]
"""The phases that suppliers are in, each with their number."""
State: TypeAlias = tuple[int, int, Work]
"""The deficit, the phase of the gap between customers, and the work."""

# A chain has a clock in place of a lead time with more phases than this, if it can.
_MANY_PHASES = 30


def _changed(work: Work, phase: int, change: int) -> Work:
    counts = dict(work)
    counts[phase] = counts.get(phase, 0) + change
    return tuple(sorted(item for item in counts.items() if item[1]))


@dataclass
class Suppliers:
    """At most `places` orders are open. A state is their number, and the work on them."""

    phases: Phases
    servers: sp.Expr
    places: int

    def __post_init__(self) -> None:
        self.working = int(min(self.servers, self.places))
        self.moves, self.placed = cache(self._moves), cache(self._placed)

    def _started(self, work: Work) -> list[tuple[Work, Any]]:
        return [(_changed(work, phase, 1), as_fraction(p)) for phase, p in self.phases.initial]

    def _moves(self, orders: int, work: Work) -> list[tuple[int, Work, Any]]:
        """Between orders, with their rates."""
        found = []
        for phase, count in work:
            others = _changed(work, phase, -1)
            for target, rate in self.phases.moves(phase):
                if target != END:
                    after = [(_changed(others, target, 1), 1)]
                else:
                    after = self._started(others) if orders > self.working else [(others, 1)]
                found += [(orders - (target == END), to, count * as_fraction(rate) * p) for to, p in after]
        return found

    def _placed(self, orders: int, work: Work, more: int) -> list[tuple[Work, Any]]:
        """The work once so many more regular orders have been placed, with its chances."""
        found = {work: 1}
        for _ in range(min(more, self.working - orders)):
            before, found = found, {}
            for each, chance in before.items():
                for to, p in self._started(each):
                    found[to] = found.get(to, 0) + chance * p
        return list(found.items())


class WholeChain:
    """The demand is in batches, or its gaps have phases. It starts from a full store."""

    def __init__(self, policy: "PolicyView", may_ring: bool = True) -> None:
        store, self._law = policy.store, policy.lead_time
        self._v, self._places = int(policy.lot_size), int(policy.lots) - 1
        phases = phases_of(self._law)
        self._stream = stream_of(store.demand) if isinstance(store.demand, LawView) else None
        if may_ring and policy.has_one_supplier and (phases is None or phases.count > _MANY_PHASES):
            phases = None
        self._suppliers = phases and Suppliers(phases, store.servers, self._places)
        self._demands = [(size, as_fraction(rate)) for size, rate in store.batches or ()]
        self._arrivals = cache(self._arrivals_in)

    def _arrivals_in(self, phase: int) -> list[tuple[int, int, Any]]:
        """What is taken, the next phase of the gaps, and the rate."""
        if self._stream is None:
            return [(size, 0, rate) for size, rate in self._demands]
        steps = ((0, self._stream.quiet(phase)), (1, self._stream.arriving(phase)))
        return [(size, to, as_fraction(rate)) for size, moves in steps for to, rate in moves]

    def moves(self, state: State) -> Iterator[tuple[State, Any]]:
        (deficit, phase, work), v, suppliers = state, self._v, self._suppliers
        orders, top = deficit // v, self._places * v
        if suppliers:
            for left, to, rate in suppliers.moves(orders, work):
                yield (deficit - (orders - left) * v, phase, to), rate
        elif orders:
            yield (deficit - v, phase, work), Ring(1)
        for size, later, rate in self._arrivals(phase):
            after = deficit + size if deficit + size < top else top + (deficit + size) % v
            if suppliers and after // v > orders:
                for to, chance in suppliers.placed(orders, work, after // v - orders):
                    yield (after, later, to), rate if chance == 1 else rate * chance
            else:
                yield (after, later, work), rate

    @cached_property
    def graph(self) -> Graph:
        phases = [phase for phase, _ in self._stream.initial] if self._stream else [0]
        return Graph.explore([(0, phase, ()) for phase in phases], self.moves)

    @cached_property
    def _run(self) -> LongRun:
        return LongRun(self.graph) if self._suppliers else Clocked(self.graph, self._law)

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
    for x in range(size):
        busy = int(min(x // policy.lot_size, policy.store.servers))
        for (y, _, _), rate in whole.moves((x, 0, ((0, busy),) * (busy > 0))):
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
        raise NoMethodError(
            f"This store has no chain in continuous time, as {law.summary()} is not of phase type. "
            "An erlang, hyperexponential or phase_type law can come near it."
            if isinstance(law, LawView)
            else "Only demand for whole items, in the actual model, has a finite chain of the stock."
        )
    if not (store.capacity.is_Integer and policy.lot_size.is_Integer):
        raise NoMethodError("A chain needs numbers for the capacity and the lot size.")
    graph, count = WholeChain(policy, may_ring=False).graph, phases.count if phases else 1
    limits.check("states", len(graph) * count // 50, "The room that the states take, in ordinary states,")
    several = True, stream is not None and stream.count > 1, count > 1

    def named(deficit: int, phase: int, work: Work) -> Any:
        busy = tuple(dict(work).get(i, 0) for i in range(count))
        parts = tuple(compress((int(store.capacity) - deficit, phase, busy), several))
        return parts if len(parts) > 1 else parts[0]

    names = {named(*state): i for i, state in enumerate(graph.states)}
    listed = list(names)
    ordered = Graph.explore(sorted(names), lambda name: [(listed[j], x) for j, x in graph.moves(names[name])])
    first = {named(0, phase, ()): p for phase, p in (stream.initial if stream else [(0, 1)])}
    return Chain.of(ordered).replace(start=first if len(first) > 1 else listed[0])
