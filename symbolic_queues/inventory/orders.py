"""Theorem 5.2.1: the open orders of one lot size are a queue, in which an emergency is a balk."""

from math import gcd
from typing import TYPE_CHECKING, Any, cast

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import TRY_SIMULATION, InputError, NoMethodError
from symbolic_queues.inventory.counted import solving
from symbolic_queues.inventory.view import COSTS, LOT, StoreView, varies
from symbolic_queues.laws import LawView
from symbolic_queues.laws.demand import GammaProcessView
from symbolic_queues.laws.discretise import summand
from symbolic_queues.measures import Model, View, parameters, view
from symbolic_queues.measures.simulated import Simulating
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import spans
from symbolic_queues.queues import Queue
from symbolic_queues.systems import E, System
from symbolic_queues.systems.exact import no_formula

if TYPE_CHECKING:
    from symbolic_queues.inventory.policy import Policy

_FRACTION, _OPEN_ORDERS = 0, 1


class PolicyView(View):
    """What the solvers ask of one lot size."""

    public: "Policy"
    store: StoreView
    lot_size: sp.Expr
    open_end: bool
    given_lots: sp.Expr | None = None
    """K, where the user gave it in place of ⌊S/v⌋."""

    @cached_property
    def lots(self) -> sp.Expr:
        store, v = self.store, self.lot_size
        if self.given_lots is not None:
            return self.given_lots
        return -store.lots(-v) - 1 if self.open_end else store.lots(v)

    @property
    def smooth(self) -> bool:
        """Unless a symbol may set K, or make gaps tie with a constant lead time."""
        laws = self.store.demand, self.lead_time
        plain = self.store.batches or not any(law.free_symbols for law in laws)
        if self.lots.free_symbols or self.lots == 1 or plain:
            return not self.lots.free_symbols
        return self.lead_time.constant is None or summand(self.store.gap_law(self.lot_size)).atoms is None

    def _on_side(self, item: Any) -> Any:
        """A formula or a law in v, with each step as it is just above an open end."""
        if not (self.open_end and varies(item)):
            return item
        if isinstance(item, Model | View):
            keywords = (item if isinstance(item, View) else view(item)).keywords
            return item.replace(**{name: self._on_side(part) for name, part in keywords.items()})
        if isinstance(item, tuple):
            return tuple(map(self._on_side, item))
        return spans.from_above(item, LOT, self.lot_size)

    @cached_property
    def broken_tie(self) -> sp.Expr | None:
        """The orders to a cycle, where a lot comes just in time at an open end but just too late above it."""
        cycle = self.store.cycle
        if cycle is None or not self.open_end or self.lots != 2:
            return None
        above = self._on_side(cycle)
        ratio = substitute(self._on_side(cycle.args[0]), {LOT: self.lot_size})
        return above if parameters.sign(above - ratio - 1) == 0 else None

    @cached_property
    def lead_time(self) -> LawView:
        """The law of the lead time for this lot size."""
        try:
            law: LawView = self._on_side(self.store.lead_time)
            return law.substituted({LOT: self.lot_size})
        except InputError as error:
            raise type(error)(f"In the lead time at lot size {brief(self.lot_size)}: {error}") from None

    @cached_property
    def prices(self) -> dict[str, sp.Expr]:
        """C₀, C₂, C₁ and the holding cost for this lot size."""
        prices = {name: getattr(self.store, name) for name in COSTS}
        for name, price in prices.items():
            if price.free_symbols:
                at_lot = substitute(self._on_side(price), {LOT: self.lot_size})
                prices[name] = parameters.nonnegative(at_lot, f"At lot size {brief(self.lot_size)}, {name}")
        return prices

    @cached_property
    def queue(self) -> Queue:
        """The queue of open orders, in which an emergency is a balk (Theorem 5.2.1)."""
        if self.store.uses_deficit:
            raise NoMethodError(
                "With demand that jumps, the orders form no renewal queue. Only the renewal model has one."
            )
        store = self.store
        return Queue(
            arrivals=store.gap_law(self.lot_size).public,
            service=self.lead_time.public,
            servers=store.servers,
            capacity=self.lots - 1,
        )

    @property
    def has_one_supplier(self) -> bool:
        """With one place for an open order, more suppliers would change nothing."""
        return self.store.has_one_supplier or self.lots == 2

    @cached_property
    def unit(self) -> int:
        """From a full store, the deficit of whole items is always a multiple of this."""
        store = self.store
        sizes = [size for size, _ in store.batches] if store.batches and store.uses_deficit else [1]
        return 0 if store.is_fluid else gcd(int(self.lot_size), *sizes) if sizes != [1] else 1

    def _from_deficit(self, system: System[E], index: int) -> E:
        """The emergency fraction, or the mean number of open orders, from the chain of the deficit."""
        store, v = self.store, self.lot_size
        if not self.lots.is_Integer or not (store.is_fluid or v.is_Integer):
            raise NoMethodError(
                "The package has no formula in the lot size or the capacity for the actual model of demand "
                "that jumps. Give them numbers."
            )
        if self.lots == 1:
            return system.ratio(int(index == _FRACTION))
        if store.batches:
            found: E = self.remember(system, lambda: solving.solved(system, self))(index)
            return found if index == _FRACTION else int(self.lots) - 1 - found
        demand, rate = store.demand, self.lead_time.exponential_rate
        assert isinstance(demand, GammaProcessView)
        if rate is None:
            renewal = self.lead_time.constant is not None and store.servers == 1
            raise NoMethodError(
                f"The actual model of {demand.name} demand needs an exponential lead time. "
                + (
                    "Bradley's approximation can be solved: add"
                    if renewal
                    else "With a constant lead time and one server, try"
                )
                + ' --model renewal (model="renewal" in Python). '
                + TRY_SIMULATION
            )
        from symbolic_queues.inventory.gamma_deficit import ON_LATTICES, Deficit

        if system.exact:
            raise no_formula(ON_LATTICES)
        chain = Deficit(v, int(self.lots), store.servers, rate)
        estimates = self.remember(system.effort, lambda: chain.for_gamma(system.effort, demand))
        found = estimates[index].within(system, ON_LATTICES)
        return found if index == _FRACTION else found / system.number(v) - system.ratio(1, 2)

    @property
    def _never_waits(self) -> bool:
        """With no lead time, one place for an order is always enough, unless demand jumps."""
        return bool(self.lead_time.constant == 0 and self.lots.is_Integer and not self.store.uses_deficit)

    def _has_chain(self, system: System[E]) -> bool:
        return self.store.uses_deficit or solving.beats_queue(system, self)

    def fraction(self, system: System[E]) -> E:
        if self._never_waits:
            return system.ratio(int(self.lots == 1))
        if isinstance(system, Simulating) and self.broken_tie is None:
            from symbolic_queues.inventory import simulated  # it loads NumPy

            return cast(E, simulated.fraction(system, self))
        if self._has_chain(system):
            return self._from_deficit(system, _FRACTION)
        if self.broken_tie is not None:
            return system.number(1 - 1 / self.broken_tie)
        return system.ratio(1) if self.lots == 1 else view(self.queue.loss_probability).value(system)

    def order_rate(self, system: System[E]) -> E:
        return self.store.demand_rate(system) / system.number(self.lot_size)

    def stock(self, system: System[E]) -> E:
        store, v = self.store, self.lot_size
        if isinstance(system, Simulating) and self.broken_tie is None:
            from symbolic_queues.inventory import simulated

            return cast(E, simulated.stock(system, self))
        if self._never_waits:
            open_orders = system.ratio(0)
        elif self._has_chain(system):
            open_orders = self._from_deficit(system, _OPEN_ORDERS)
        elif self.broken_tie is not None:
            open_orders = self.fraction(system)
        else:
            open_orders = (
                system.ratio(0) if self.lots == 1 else view(self.queue.mean_number_in_system).value(system)
            )
        full = store.capacity - (v - self.unit) / 2
        stock = system.number(full) - system.number(v) * open_orders
        if self.lots.is_Integer:
            return stock
        return system.written(stock, lambda: full - v * system.expression(open_orders))

    def regular_cost(self, system: System[E]) -> E:
        """The part of the cost that is not the penalty, and that the lot size changes."""
        prices = self.prices
        purchase = prices["unit_cost"] * self.lot_size if varies(self.store.unit_cost) else 0
        cost = self.order_rate(system) * system.number(prices["order_cost"] + purchase)
        return (
            cost + system.number(prices["holding_cost"]) * self.stock(system)
            if prices["holding_cost"] != 0
            else cost
        )

    def penalty(self, system: System[E]) -> E:
        price = self.prices["emergency_cost"]
        return (
            self.order_rate(system) * system.number(price) * self.fraction(system)
            if price != 0
            else system.ratio(0)
        )

    def objective(self, system: System[E]) -> E:
        """The cost, less the purchases at a fixed price, which would only hide small differences."""
        return self.regular_cost(system) + self.penalty(system)
