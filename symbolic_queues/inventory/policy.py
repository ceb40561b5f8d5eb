"""One lot size at one store, and what it costs."""

from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.inventory.deficit import ON_LATTICES, Deficit
from symbolic_queues.inventory.view import COSTS, LOT, InventorySpec, varies
from symbolic_queues.laws import CompoundPoisson, GammaProcess, Law
from symbolic_queues.measures import Measure, Model, parameters
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import spans
from symbolic_queues.queues import Queue
from symbolic_queues.systems import Element, System
from symbolic_queues.systems.exact import no_formula


class Policy(Model):
    """Ordering lots of `lot_size`, Bradley's v, as `Inventory.at` gives it.

    `lots` is K = ⌊S/v⌋. Where `open_end` is set, the measures are their limits as the lot size falls
    to `lot_size` from above, and K is ⌈S/v⌉ − 1.

    >>> from symbolic_queues import Inventory
    >>> store = Inventory(demand="exponential(rate=rho)", lead_time="exponential(rate=1)", capacity=8,
    ...                   order_cost="C0", emergency_cost="C2")
    >>> store.at(lot_size=4).emergency_fraction.exact()
    rho**4/(rho + 1)**4
    """

    store: InventorySpec
    lot_size: sp.Expr
    open_end: bool

    def __init__(self, store: InventorySpec, lot_size: sp.Expr, open_end: bool = False) -> None:
        self._define(store=store, lot_size=lot_size, open_end=open_end)

    @cached_property
    def lots(self) -> sp.Expr:
        store, v = self.store, self.lot_size
        return -store._lots(-v) - 1 if self.open_end else store._lots(v)

    def _on_side(self, item: Any) -> Any:
        """A formula or a law in v, with each step as it is just above an open end."""
        if not (self.open_end and varies(item)):
            return item
        if isinstance(item, Model):
            return item.replace(**{name: self._on_side(part) for name, part in item._keywords.items()})
        if isinstance(item, tuple):
            return tuple(map(self._on_side, item))
        return spans.from_above(item, LOT, self.lot_size)

    @cached_property
    def _broken_tie(self) -> sp.Expr | None:
        """The orders to a cycle, where a lot comes just in time at an open end but just too late above it."""
        cycle = self.store._cycle
        if cycle is None or not self.open_end or self.lots != 2:
            return None
        above = self._on_side(cycle)
        ratio = substitute(self._on_side(cycle.args[0]), {LOT: self.lot_size})
        return above if parameters.sign(above - ratio - 1) == 0 else None

    @cached_property
    def lead_time(self) -> Law:
        """The law of the lead time for this lot size."""
        try:
            law: Law = self._on_side(self.store.lead_time)
            return law._substituted({LOT: self.lot_size})
        except InputError as error:
            raise type(error)(f"In the lead time at lot size {brief(self.lot_size)}: {error}") from None

    @cached_property
    def _prices(self) -> dict[str, sp.Expr]:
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
        if self._deficit is not None:
            raise NoMethodError(
                "With demand that jumps, the orders form no renewal queue. Only the renewal model has one."
            )
        store = self.store
        return Queue(
            arrivals=store._gap_law(self.lot_size),
            service=self.lead_time,
            servers=store.servers,
            capacity=self.lots - 1,
        )

    @cached_property
    def _deficit(self) -> Deficit | None:
        store, rate = self.store, self.lead_time._exponential_rate
        if not store._uses_deficit:
            return None
        if rate is None and self.lots != 1:
            renewal = self.lead_time._constant is not None and store.servers == 1
            raise NoMethodError(
                f"The actual model of {store.demand.name} demand needs an exponential lead time. "
                + (
                    "Bradley's approximation can be solved: add"
                    if renewal
                    else "With a constant lead time and one server, try"
                )
                + ' --model renewal (model="renewal" in Python). The verify command can simulate it, with --simulate.'
            )
        if not self.lots.is_Integer:
            raise NoMethodError("The actual model needs the capacity as a number of lots, not as a symbol.")
        return Deficit(self.lot_size, int(self.lots), store.servers, rate)

    def _from_deficit(self, system: System, chain: Deficit, index: int) -> Element:
        demand = self.store.demand
        if isinstance(demand, CompoundPoisson):
            if system.exact and self.store.free_symbols:
                limits.check(
                    "formula_capacity", int(self.store.capacity), "The capacity for a batch formula", weight=5
                )
            return self._remember(system, lambda: chain.for_batches(system, demand))[index]
        assert isinstance(demand, GammaProcess)
        if chain.lots == 1:
            return system.number(self.lot_size / 2) if index else system.ratio(1)
        if system.exact:
            raise no_formula(ON_LATTICES)
        estimates = self._remember(system.effort, lambda: chain.for_gamma(system.effort, demand))
        return estimates[index].within(system, ON_LATTICES)

    def _fraction(self, system: System) -> Element:
        if self._deficit is not None:
            return self._from_deficit(system, self._deficit, 0)
        if self._broken_tie is not None:
            return system.number(1 - 1 / self._broken_tie)
        return system.ratio(1) if self.lots == 1 else self.queue.loss_probability._compute(system)

    def _order_rate(self, system: System) -> Element:
        return self.store._demand_rate(system) / system.number(self.lot_size)

    def _stock(self, system: System) -> Element:
        store, v = self.store, self.lot_size
        if self._deficit is not None:
            return system.number(store.capacity) - self._from_deficit(system, self._deficit, 1)
        if self._broken_tie is not None:
            open_orders = self._fraction(system)
        else:
            open_orders = 0 if self.lots == 1 else self.queue.mean_number_in_system._compute(system)
        return (
            system.number(store.capacity - (v if store._is_fluid else v - 1) / 2)
            - system.number(v) * open_orders
        )

    def _regular_cost(self, system: System) -> Element:
        """The part of the cost that is not the penalty, and that the lot size changes."""
        prices = self._prices
        purchase = prices["unit_cost"] * self.lot_size if varies(self.store.unit_cost) else 0
        cost = self._order_rate(system) * system.number(prices["order_cost"] + purchase)
        return (
            cost + system.number(prices["holding_cost"]) * self._stock(system)
            if prices["holding_cost"] != 0
            else cost
        )

    def _penalty(self, system: System) -> Element:
        price = self._prices["emergency_cost"]
        return self._order_rate(system) * system.number(price) * self._fraction(system) if price != 0 else 0

    def _objective(self, system: System) -> Element:
        """The cost, less the purchases at a fixed price, which would only hide small differences."""
        return self._regular_cost(system) + self._penalty(system)

    @property
    def cost(self) -> Measure:
        """The cost per unit of time: C(v) = (C₀ + C₁v + C₂/μ(v))/(vξ), plus the holding cost of the mean stock.

        Theorems 5.4.1, 5.5.1 and 5.6.1. For a demand process, 1/ξ is E D(1).
        """
        fixed = sp.S.Zero if varies(self.store.unit_cost) else self.store.unit_cost
        return Measure(lambda s: self._objective(s) + s.number(fixed) * self.store._demand_rate(s), "cost")

    @property
    def relative_cost(self) -> Measure:
        """h(v) = (1 + (C₂/C₀)/μ(v))/v, which is (5.4.3). It leaves out any holding cost."""
        if self._prices["order_cost"] == 0:
            raise InputError("The relative cost h(v) is undefined when the order cost is 0. Use the cost.")
        ratio = self._prices["emergency_cost"] / self._prices["order_cost"]

        def compute(system: System) -> Element:
            extra = system.number(ratio) * self._fraction(system) if ratio != 0 else 0
            return (1 + extra) / system.number(self.lot_size)

        return Measure(compute, "relative_cost")

    @property
    def emergency_fraction(self) -> Measure:
        """1/μ(v), the share of orders that are emergencies."""
        return Measure(self._fraction, "emergency_fraction")

    @property
    def orders_per_emergency(self) -> Measure:
        """μ(v), the mean number of orders from one emergency to the next."""

        def compute(system: System) -> Any:
            fraction = self._fraction(system)
            return sp.oo if system.is_zero(fraction) else 1 / fraction

        return Measure(compute, "orders_per_emergency")

    @property
    def order_rate(self) -> Measure:
        """Orders per unit of time, 1/(vξ) (Lemma 5.3.1)."""
        return Measure(self._order_rate, "order_rate")

    @property
    def mean_stock(self) -> Measure:
        """The time average of the stock: S − (v − 1)/2 − vL for L open orders, and S − v/2 − vL for a fluid."""
        return Measure(self._stock, "mean_stock")

    def __repr__(self) -> str:
        return f"<Policy with lots of {'just above ' * self.open_end}{self.lot_size}>"
