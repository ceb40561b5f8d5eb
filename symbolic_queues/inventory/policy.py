"""One lot size at one store."""

from typing import TYPE_CHECKING, Any, Self, cast

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.inventory import costs
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.inventory.view import StoreView
from symbolic_queues.laws import Law
from symbolic_queues.measures import Model, Parameter, Viewed, parameters, view
from symbolic_queues.measures.declarations import measure
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues import Queue

if TYPE_CHECKING:
    from symbolic_queues.chains import Chain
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

    def __init__(
        self, store: "Inventory", lot_size: sp.Expr, open_end: bool = False, given_lots: sp.Expr | None = None
    ) -> None:
        given = {} if given_lots is None else {"given_lots": given_lots}
        self._define(store=store, lot_size=lot_size, open_end=open_end, **given)

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's keywords changed, checked as by `Inventory.at`."""
        changed = view(super().replace(**changes))
        if changed.open_end:
            return cast(Self, changed.public)
        return cast(Self, checked_policy(changed.store, changed.lot_size, changed.given_lots))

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
    def capacity(self) -> sp.Expr:
        """S, the most stock on hand and on order."""
        return view(self).store.capacity

    @property
    def reorder_point(self) -> sp.Expr:
        """S − v. A lot is ordered when the stock on hand and on order falls to this."""
        return self.capacity - self.lot_size

    @property
    def lead_time(self) -> Law:
        """The law of the lead time for this lot size."""
        return view(self).lead_time.public

    @property
    def queue(self) -> Queue:
        """The queue of open orders, in which an emergency is a balk (Theorem 5.2.1)."""
        return view(self).queue

    @cached_property
    def chain(self) -> "Chain":
        """The chain in continuous time, for whole items and laws of phase type. It starts from a full store.

        A state is the stock on hand. Where there are several phases it is a tuple, which adds the phase of the
        gap between demands, counted from 0, or the number of suppliers in each phase, or both.

        >>> from symbolic_queues import Inventory
        >>> store = Inventory(demand="exponential(rate=1)", lead_time="exponential(rate=1)", capacity=4,
        ...                   order_cost=1, emergency_cost=10)
        >>> store.at(2).chain.states, store.at(2).chain.probability(1).exact()
        ((1, 2, 3, 4), 1/8)
        """
        from symbolic_queues.inventory.counted import whole_chain

        return whole_chain.chain(view(self))

    def __repr__(self) -> str:
        count = "" if view(self).given_lots is None else f"{self.lots} "
        return f"<Policy with {count}lots of {'just above ' * self.open_end}{self.lot_size}>"


def checked_policy(store: StoreView, lot_size: Parameter, lots: Parameter) -> Policy:
    """The policy for what a user gave as v and K."""
    v, size = parameters.real(lot_size, "The lot size"), store.capacity
    if parameters.sign(v) in (0, -1) or parameters.sign(size - v) == -1:
        raise InputError(
            f"The lot size must be above 0 and at most the capacity {brief(size)}, not {brief(v)}."
        )
    if not (store.is_fluid or v.is_Integer or (v.free_symbols and _may_be_whole(v))):
        raise InputError(f"Discrete items come in whole lots, so the lot size cannot be {brief(v)}.")
    if store.multiple_of is not None and not _may_be_whole(v / store.multiple_of):
        raise InputError(f"The lot size {brief(v)} is not a multiple of {brief(store.multiple_of)}.")
    if lots is None:
        return Policy(store.public, v)
    count, held = parameters.whole_or_symbolic(lots, "lots", 1), store.lots(v)
    if parameters.sign(size - count * v) == -1 or (count.is_Integer and held.is_Integer and count != held):
        raise InputError(
            f"The capacity {brief(size)} holds {brief(held)} lots of {brief(v)}, not {brief(count)}. "
            "Leave lots out, or give a symbol for the capacity."
        )
    return Policy(store.public, v, given_lots=None if count == held else count)


def _may_be_whole(x: sp.Expr) -> bool:
    return x.is_integer is not False if x.free_symbols else parameters.sign(x - parameters.floor(x)) == 0


def policy_at(store: StoreView, lot_size: sp.Expr, open_end: bool = False) -> PolicyView:
    return view(Policy(store.public, lot_size, open_end))
