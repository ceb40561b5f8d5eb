"""One lot size at one store."""

from typing import TYPE_CHECKING

import sympy as sp

from symbolic_queues.inventory import costs
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.view import StoreView
from symbolic_queues.laws import Law
from symbolic_queues.measures import Model, Viewed, view
from symbolic_queues.measures.declarations import measure
from symbolic_queues.queues import Queue

if TYPE_CHECKING:
    from symbolic_queues.inventory.inventory import Inventory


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

    store: "Inventory"
    lot_size: sp.Expr
    open_end: bool
    __view__ = Viewed(PolicyView)

    def __init__(self, store: "Inventory", lot_size: sp.Expr, open_end: bool = False) -> None:
        self._define(store=store, lot_size=lot_size, open_end=open_end)

    cost = measure(costs.cost, "C(v)", usual=True)
    relative_cost = measure(costs.relative_cost, "h(v)", usual=True)
    emergency_fraction = measure(costs.emergency_fraction, r"1/\mu(v)", usual=True)
    mean_stock = measure(costs.mean_stock, r"\bar{I}", usual=True)
    orders_per_emergency = measure(costs.orders_per_emergency, r"\mu(v)")
    order_rate = measure(costs.order_rate, r"1/(v\xi)")

    @property
    def lots(self) -> sp.Expr:
        """K, the number of whole lots that the store holds."""
        return view(self).lots

    @property
    def lead_time(self) -> Law:
        """The law of the lead time for this lot size."""
        return view(self).lead_time.public

    @property
    def queue(self) -> Queue:
        """The queue of open orders, in which an emergency is a balk (Theorem 5.2.1)."""
        return view(self).queue

    def __repr__(self) -> str:
        return f"<Policy with lots of {'just above ' * self.open_end}{self.lot_size}>"


def policy_at(store: StoreView, lot_size: sp.Expr, open_end: bool = False) -> PolicyView:
    return view(Policy(store.public, lot_size, open_end))
