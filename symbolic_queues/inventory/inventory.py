"""The store that orders in lots, and pays a penalty for emergency orders."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, get_args

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import FreeSymbolError, InputError, ModelWarning
from symbolic_queues.inventory import sensitivity
from symbolic_queues.inventory.advice import advice
from symbolic_queues.inventory.lead_time import as_lead_time
from symbolic_queues.inventory.policy import Policy, checked_policy
from symbolic_queues.inventory.search.branch_and_bound import Search
from symbolic_queues.inventory.search.choice import search_for
from symbolic_queues.inventory.search.optimum import order
from symbolic_queues.inventory.sensitivity import RatioRange, plain
from symbolic_queues.inventory.table import OPEN_END_NOTE, CostTable
from symbolic_queues.inventory.view import COSTS, RENEWAL_WARNING, DemandModel, StoreView, varies
from symbolic_queues.laws import DemandProcess, Fluid, Law, as_law, parse_law
from symbolic_queues.measures import Engine, Model, Parameter, Viewed, parameters, view
from symbolic_queues.notation import printing
from symbolic_queues.notation.printing import brief

if TYPE_CHECKING:
    from symbolic_queues.measures.solving import Roots


class Inventory(Model):
    """A store of at most `capacity` (S) that orders a lot of v each time v more have been demanded.

    An order placed with fewer than v left is an emergency and arrives at once. Others take a `lead_time`
    at a supplier with `servers` servers. `demand` is the law of the gaps between single demands, or a
    demand process. The costs are `order_cost` (C₀), `unit_cost` (C₁), `emergency_cost` (C₂), and
    `holding_cost` per item and unit of time. In the lead time and the costs, the symbol v is the lot size.
    Only multiples of `multiple_of` are on offer. `model` matters for demand that jumps: "renewal" is
    Bradley's section 6.2, and "actual" is the store as it is.

    With no `capacity` it is chosen too, which needs a holding cost. With an `emergency_target`, only policies
    with at most that emergency fraction are chosen, and the emergency cost may be left out. A plain number is
    a constant lead time.

    >>> from symbolic_queues import Exponential
    >>> store = Inventory(demand=Exponential(rate="4/5"), lead_time=Exponential(rate=1), servers=1,
    ...                   capacity=8, order_cost=1, emergency_cost=10)
    >>> store.best_lot_sizes(), store.at(lot_size=4).relative_cost.exact()
    ((4,), 9121/26244)
    """

    demand: Law | DemandProcess
    lead_time: Law
    servers: sp.Expr
    capacity: sp.Expr
    """None where it is to be chosen."""
    order_cost: sp.Expr
    emergency_cost: sp.Expr
    unit_cost: sp.Expr
    holding_cost: sp.Expr
    multiple_of: sp.Expr | None
    model: DemandModel
    emergency_target: sp.Expr | None
    __view__ = Viewed(StoreView)

    def __init__(
        self,
        *,
        demand: Law | DemandProcess | str,
        lead_time: Law | Parameter,
        servers: Parameter = 1,
        capacity: Parameter = None,
        order_cost: Parameter,
        emergency_cost: Parameter = None,
        unit_cost: Parameter = 0,
        holding_cost: Parameter = 0,
        multiple_of: Parameter = None,
        model: DemandModel = "actual",
        emergency_target: Parameter = None,
    ) -> None:
        source = parse_law(demand) if isinstance(demand, str) else demand
        source = source if isinstance(source, DemandProcess) else as_law(source, "demand")
        if model not in get_args(DemandModel):
            raise InputError(f"model must be actual or renewal, not {brief(model)}.")
        free = capacity is None or (isinstance(capacity, str) and capacity.strip().lower() == "best")
        if isinstance(source, Fluid):
            size = None if free else parameters.positive(capacity, "capacity")
            pack = None if multiple_of is None else parameters.positive(multiple_of, "multiple_of")
        else:
            size = None if free else parameters.whole_or_symbolic(capacity, "For discrete items, capacity", 1)
            pack = (
                None
                if multiple_of is None
                else sp.Integer(parameters.whole(multiple_of, "For discrete items, multiple_of", 1))
            )
            limits.check("capacity", int(size) if size and size.is_Integer else 0, "The capacity")
        if emergency_cost is None and emergency_target is None:
            raise InputError("Give an emergency_cost, or an emergency_target for the share of such orders.")
        target = (
            None if emergency_target is None else parameters.positive(emergency_target, "emergency_target")
        )
        if target is not None and parameters.sign(target - 1) == 1:
            raise InputError(
                f"emergency_target is a share of the orders, so at most 1, not {brief(target)}. Write 2% as 0.02."
            )
        given = (order_cost, 0 if emergency_cost is None else emergency_cost, unit_cost, holding_cost)
        self._define(
            demand=source,
            lead_time=as_lead_time(lead_time),
            servers=parameters.server_count(servers),
            capacity=size,
            **{name: parameters.nonnegative(cost, name) for name, cost in zip(COSTS, given, strict=True)},
            multiple_of=pack,
            model=model,
            emergency_target=target,
        )
        if free and self.holding_cost == 0:
            raise InputError(
                "Give a capacity (--capacity), or a holding cost (--holding-cost) to have the capacity chosen. "
                "If stock costs nothing to hold, a larger store is always better."
            )
        if varies(source, size, pack, target):
            raise InputError("The symbol v is the lot size, so only the lead time and the costs may hold it.")
        if pack is not None and size is not None and parameters.sign(size - pack) == -1:
            raise InputError(f"No multiple of {brief(pack)} fits in the capacity {brief(size)}.")
        for role, law in (("demand", source), ("lead time", self.lead_time)):
            if isinstance(law, Law) and not view(law).has_moment(1):
                raise InputError(
                    f"The {role} {view(law).summary()} has an infinite mean. It needs a finite one."
                )

    def _caveats(self) -> tuple[str, ...]:
        caveats = (RENEWAL_WARNING,) * (view(self).jumps and self.model == "renewal")
        for caveat in caveats:
            warnings.warn(caveat, ModelWarning, stacklevel=3)
        return caveats

    def at(self, lot_size: Parameter, lots: Parameter = None) -> Policy:
        """The policy of ordering lots of this size, with its cost and its other measures.

        The lot size v may be a symbol. `lots` stands in for K = ⌊S/v⌋, and may be a number or a symbol.
        A store with no capacity gets room for that many lots, or for the best number of them.

        >>> store = Inventory(demand="exponential(rate=rho)", lead_time="exponential(rate=1)", capacity="S",
        ...                   order_cost="C0", unit_cost="C1", emergency_cost="C2")
        >>> store.at("v", lots=2).cost.exact()
        C0*rho/v + C1*rho + C2*rho*(rho/(rho + 1))**v/v
        """
        policy = self._at(lot_size, lots, "auto")
        self._caveats()
        return policy

    def _at(self, lot_size: Parameter, lots: Parameter, engine: Engine) -> Policy:
        if self.capacity is not None:
            return checked_policy(view(self), lot_size, lots)
        v = parameters.positive(lot_size, "The lot size")
        count = parameters.whole_or_symbolic(1 if lots is None else lots, "lots", 1)
        if not (view(self).is_fluid or v.free_symbols or v.is_Integer):
            raise InputError(f"Discrete items come in whole lots, so the lot size cannot be {brief(v)}.")
        room = sp.Symbol("S", positive=True) if varies(v) else v * count  # no capacity may hold v
        policy = checked_policy(view(self).replace(capacity=room), v, count)
        if lots is None and v.free_symbols:
            raise InputError("With a symbol for the lot size, give a capacity or a number of lots.")
        return policy if lots is not None else search_for(view(self), engine).best_for(v).public

    def best_policies(self, engine: Engine = "auto") -> tuple[Policy, ...]:
        """Every policy of least cost, in rising order of lot size. Each has its `capacity` and `reorder_point`.

        They are chosen by bounds that separate or by exact arithmetic. Where the laws allow no proof,
        a `ModelWarning` says so. If capacities tie for a lot size, the smallest is given.

        >>> store = Inventory(demand="exponential(rate=4)", lead_time="exponential(rate=1)", order_cost=5,
        ...                   emergency_cost=100, holding_cost="1/2")
        >>> [(best.lot_size, best.capacity, best.reorder_point) for best in store.best_policies()]
        [(13, 26, 13)]
        """
        self._caveats()
        return self._best(engine)

    def best_lot_sizes(self, engine: Engine = "auto") -> tuple[int | sp.Expr, ...]:
        """The lot sizes of `best_policies`."""
        self._caveats()
        return tuple(plain(policy.lot_size) for policy in self._best(engine))

    def _best(self, engine: Engine) -> tuple[Policy, ...]:
        optimum = search_for(view(self), engine).optimum
        if not optimum.proved and (engine != "mpmath" or len(optimum.winners) > 1):
            warnings.warn(optimum.doubt, ModelWarning, stacklevel=3)
        return tuple(policy.public for policy in optimum.winners)

    def cost_table(
        self,
        lot_sizes: Literal["all", "rivals"] | Iterable[Parameter] = "all",
        engine: Engine = "auto",
        lots: Parameter = None,
    ) -> CostTable:
        """Every lot size; or the best and its nearest "rivals"; or the listed ones, as `at` gives them.

        For a fluid there is one row for each interval S/(K + 1) < v ≤ S/K, with its best lot size, down
        to the lot size below which none can win.

        >>> store = Inventory(demand="constant_flow(rate=1)", lead_time="exponential(rate=1)", capacity=5,
        ...                   order_cost=1, emergency_cost=10)
        >>> table = store.cost_table()
        >>> [row.lot_size for row in table.rows], table.best, table.proved
        ([5/3, 5/2, 5], (5/2,), True)
        """
        notes, search = self._caveats(), search_for(view(self), engine)
        if not (isinstance(lot_sizes, str) and lot_sizes in ("all", "rivals")):
            sizes = parameters.listed(lot_sizes, "lot_sizes")
            listed = sorted({view(self._at(size, lots, engine)) for size in sizes}, key=order)
            notes += tuple(advice(view(self), listed, chosen=False))
            return CostTable(self, tuple(row.public for row in listed), notes=notes)
        if lots is not None:
            raise InputError("A number of lots goes with a lot size (--lots with --lot-size).")
        try:
            optimum = search.optimum
        except FreeSymbolError as error:
            fixed = self.capacity is not None and not self.capacity.free_symbols
            if lot_sizes != "all" or view(self).step is None or not fixed:
                raise InputError(
                    f"The best lot size depends on {', '.join(error.args)}. Give each symbol a value, or ask for the "
                    "formulas of some lot sizes (--exact with --lot-size or --all)."
                ) from None
            return CostTable(
                self,
                tuple(row.public for row in Search(view(self), engine).everything()),
                notes=(*notes, "With symbols, no lot size is best."),
            )
        rows = tuple(row.public for row in (search.everything() if lot_sizes == "all" else search.rivals()))
        notes += (optimum.doubt,) * (not optimum.proved)
        notes += tuple(advice(view(self), optimum.winners, chosen=True))
        if any(row.open_end for row in rows):
            notes += (OPEN_END_NOTE,)
        best = tuple(plain(policy.lot_size) for policy in optimum.winners)
        open_ends = tuple(policy.lot_size for policy in optimum.winners if policy.open_end)
        return CostTable(self, rows, best, optimum.proved, notes, open_ends)

    def cost_ratio_ranges(self, engine: Engine = "auto") -> tuple[RatioRange, ...]:
        """The ranges of C₂/C₀, from 0 up, and the lot sizes that are best in each.

        >>> store = Inventory(demand="exponential(rate=1)", lead_time="exponential(rate=1)", capacity=4,
        ...                   order_cost=1, emergency_cost=10)
        >>> [(r.lot_sizes, r.low.exact(), r.high.exact()) for r in store.cost_ratio_ranges()]
        [((4,), 0, 2), ((2,), 2, oo)]
        """
        if self.capacity is None or self.emergency_target is not None:
            raise InputError("Ranges of C2/C0 need a capacity, and no emergency target.")
        self._caveats()
        return sensitivity.ratio_ranges(view(self), engine)

    def break_even(
        self,
        first: Parameter,
        second: Parameter,
        parameter: sp.Symbol | str | None = None,
        between: tuple[Parameter, Parameter] | None = None,
    ) -> "Roots":
        """The positive values of a symbol at which two lot sizes cost the same, in rising order.

        Where the costs are rational functions of it, these are all of them, as algebraic numbers.
        Otherwise they are searched for, over `between` or from 2⁻¹⁰⁰ to 2¹⁰⁰. The result is a tuple of
        measures that also has the range `searched`, and says whether it is proved `complete`.

        >>> store = Inventory(demand="exponential(rate=rho)", lead_time="exponential(rate=1)", capacity=4,
        ...                   order_cost=1, emergency_cost=10)
        >>> [point.exact() for point in store.break_even(2, 4)]
        [9/11 + 6*sqrt(5)/11]
        """
        if self.capacity is None:
            raise InputError("A break-even point needs a capacity.")
        symbols = {symbol.name for symbol in self.free_symbols}
        name = next(iter(symbols)) if parameter is None and len(symbols) == 1 else str(parameter)
        if name not in symbols:
            raise InputError(
                "A break-even point needs a parameter that is a symbol, named if there are several. "
                f"The symbols are: {', '.join(sorted(symbols)) or 'none'}."
            )
        ends = between and [
            parameters.positive(end, "between") for end in parameters.listed(between, "between")
        ]
        if ends and (len(ends) != 2 or any(end.free_symbols for end in ends)):
            raise InputError(f"between must be two numbers, not {brief(between)}.")
        return sensitivity.break_even(
            view(self.at(first)), view(self.at(second)), name, (ends[0], ends[1]) if ends else None
        )

    def _repr_latex_(self) -> str:
        rows = {"demand": self.demand.latex(), "lead time": self.lead_time.latex()}
        for name in ("servers", "capacity", *COSTS, "emergency_target"):
            if getattr(self, name) is not None:
                rows[name.replace("_", " ")] = printing.latex(getattr(self, name))
        return printing.listing(rows)
