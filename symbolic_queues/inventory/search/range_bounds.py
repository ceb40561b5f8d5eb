"""Lower bounds on the cost over a range of lot sizes. They let the search skip most of them safely.

With d the demand rate, ℓ the mean lead time and W the wait of an admitted order,

    cost = d·(C₀ + C₂·loss)/v + d·C₁ + H·stock,     stock ≥ S − v/2 − vL,     vL ≤ d·E[(W + ℓ); admitted].
"""

from dataclasses import dataclass

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.inventory.view import LOT, StoreView, varies
from symbolic_queues.laws import Exponential
from symbolic_queues.laws.demand import DemandProcessView
from symbolic_queues.measures import view
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.numerics import spans
from symbolic_queues.queues import Queue
from symbolic_queues.systems import E, System

_V = sp.Symbol(LOT, positive=True)


def span(expr: sp.Expr, low: sp.Expr, high: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Bounds on a formula that is never negative, for low ≤ v ≤ high."""
    if not varies(expr):
        return expr, expr
    lower, upper = spans.span(expr, LOT, low, high)
    return max(sp.S.Zero, lower), upper


def least_per_unit(price: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """A bound on price/v from below. Term by term is sharper, where v cancels, but not where terms do."""
    if not varies(price):
        return price / high
    price = substitute(price, {LOT: _V})
    by_terms = sp.Add(*(term / _V for term in sp.Add.make_args(price)))
    return max(span(by_terms, low, high)[0], span(price / _V, low, high)[0])


@dataclass
class CostFloor:
    """For the lot sizes from `low` to `high`, of which the store holds from `fewest` to `most`."""

    store: StoreView
    low: sp.Expr
    high: sp.Expr
    fewest: int
    most: int | None

    def _span(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return span(expr, self.low, self.high)

    @cached_property
    def _lead(self) -> sp.Expr:
        return self.store.remember("lead", self.store.lead_time.public.mean.exact)

    def _total(self, system: System[E], loss: E, on_order: list[E]) -> E:
        """The bound, from one on the loss and several on vL."""
        store, number = self.store, system.number
        ordering, penalty = (
            least_per_unit(price, self.low, self.high) for price in (store.order_cost, store.emergency_cost)
        )
        purchase = self._span(store.unit_cost)[0] if varies(store.unit_cost) else 0
        cost = store.demand_rate(system) * (number(ordering + purchase) + number(penalty) * loss)
        if store.holding_cost == 0:
            return cost
        if self.most is not None:
            on_order = [*on_order, number(self.high * (self.most - 1))]
        room = number(store.capacity - (self.high if store.is_fluid else self.high - 1) / 2)
        stock = system.call(sp.Max, number(self.low / 2), *(room - amount for amount in on_order))
        return cost + number(self._span(store.holding_cost)[0]) * stock

    def quick(self, system: System[E]) -> E:
        """A bound that solves no queue."""
        return self._total(
            system, self._overload(system), self._on_order(system) if self.store.holding_cost != 0 else []
        )

    def _overload(self, system: System[E]) -> E:
        """Regular orders cannot be filled faster than every server working all the time."""
        store = self.store
        if self.most == 1:
            return system.ratio(1)
        shortest = self._span(self._lead)[0]
        if shortest == 0 or (store.jumps and store.model == "renewal"):
            return system.ratio(0)
        in_service = system.number(store.capacity - self.low)
        if store.servers is not sp.oo:
            in_service = system.call(sp.Min, in_service, system.number(store.servers * self.high))
        return system.positive_part(1 - in_service / system.number(shortest) / store.demand_rate(system))

    def _on_order(self, system: System[E]) -> list[E]:
        store, longest = self.store, self._span(self._lead)[1]
        if longest is sp.oo:
            return []
        flow, lead = store.demand_rate(system), system.number(longest)
        if store.servers is sp.oo or (self.most is not None and self.most - 1 <= store.servers):
            return [flow * lead]
        spare = system.number(store.servers * self.low) / lead - flow
        if system.sign(spare) != 1:
            return []
        if store.uses_deficit:
            assert isinstance(store.demand, DemandProcessView)
            # The square of the deficit has no drift in the long run.
            falls = store.servers * (2 * store.servers + 1) * self.high**2 / longest
            return [system.number(store.demand.jump_variance + falls) / (2 * spare)]
        unit, spread = (
            store.gap_law(sp.S.One),
            self._span(store.remember("spread", store.lead_time.public.variance.exact))[1],
        )
        # Where v sets how heavy the tail is, the formula for the variance may hold where the variance is infinite.
        heavy = varies(store.lead_time) and store.lead_time.decay == 0
        if store.jumps or heavy or not (unit.has_moment(2) and spread is not sp.oo):
            return []
        # Kingman's bound on the wait if orders went to the servers in turn and none ever balked.
        variance = unit.variance(system) * system.number(self.high * store.servers) + system.number(spread)
        return [flow * (lead + variance * flow / (2 * lead * spare))]

    @cached_property
    def _rates(self) -> tuple[sp.Expr, sp.Expr] | None:
        rate = self.store.lead_time.exponential_rate
        if (
            rate is None
            or self.store.uses_deficit
            or self.most is None
            or not 1 < self.most <= 2 * self.fewest + 2
        ):
            return None
        slow, fast = self._span(rate)
        return (slow, fast) if slow != 0 and fast is not sp.oo else None

    @property
    def can_sharpen(self) -> bool:
        return self._rates is not None

    def sharp(self, system: System[E]) -> E:
        """A bound from the two extreme queues.

        With exponential lead times, the number that an order finds falls with longer gaps and faster
        service, and rises with the capacity, while the loss falls with all three.
        """
        assert self._rates is not None and self.most is not None  # noqa: PT018
        store, (slow, fast), places = self.store, self._rates, self.most - 1

        def queue(lot_size: sp.Expr, rate: sp.Expr) -> Queue:
            gaps = store.gap_law(lot_size)
            return Queue(
                arrivals=gaps.public, service=Exponential(rate), servers=store.servers, capacity=places
            )

        loss = view(queue(self.high, fast).loss_probability).value(system)
        if store.holding_cost == 0:
            return self._total(system, loss, [])
        servers, rate = int(min(store.servers, places + 1)), system.number(slow)
        busiest = queue(self.low, slow)
        lost, wait = (
            view(busiest.loss_probability).value(system),
            view(busiest.mean_waiting_time).value(system),
        )
        # The departures that an order would wait for, less those counted for orders that balk.
        ahead = (
            (1 - lost) * wait * rate * servers
            + lost * (places + 1 - servers)
            - loss * max(0, self.fewest - servers)
        )
        return self._total(system, loss, [store.demand_rate(system) * (1 - loss + ahead / servers) / rate])
