"""What a store is, before anything is computed about it."""

from collections.abc import Iterator
from typing import Literal, get_args

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.laws import ConstantFlow, DemandProcess, Fluid, Law, as_law, parse_law
from symbolic_queues.measures import Model, Parameter, parameters
from symbolic_queues.measures.model import symbols_in
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import spans
from symbolic_queues.systems import Element, System

DemandModel = Literal["actual", "renewal"]

LOT = "v"
COSTS = ("order_cost", "emergency_cost", "unit_cost", "holding_cost")

RENEWAL_WARNING = (
    "The renewal model is off for demand that jumps: it forgets the overshoot past each reorder point, "
    "so it understates emergencies. The actual model keeps it."
)


def varies(*items: object) -> bool:
    """Whether any of the items depends on the lot size."""
    return any(symbol.name == LOT for symbol in symbols_in(items))


def formulas_in(item: object) -> Iterator[sp.Expr]:
    """Every parameter of a model, or of a tuple of them."""
    if isinstance(item, Model | tuple):
        for part in item._keywords.values() if isinstance(item, Model) else item:
            yield from formulas_in(part)
    elif isinstance(item, sp.Expr):
        yield item


class InventorySpec(Model):
    demand: Law | DemandProcess
    lead_time: Law
    servers: sp.Expr
    capacity: sp.Expr
    order_cost: sp.Expr
    emergency_cost: sp.Expr
    unit_cost: sp.Expr
    holding_cost: sp.Expr
    multiple_of: sp.Expr | None
    model: DemandModel

    def __init__(
        self,
        *,
        demand: Law | DemandProcess | str,
        lead_time: Law | str,
        servers: Parameter = 1,
        capacity: Parameter,
        order_cost: Parameter,
        emergency_cost: Parameter,
        unit_cost: Parameter = 0,
        holding_cost: Parameter = 0,
        multiple_of: Parameter = None,
        model: DemandModel = "actual",
    ) -> None:
        source = parse_law(demand) if isinstance(demand, str) else demand
        source = source if isinstance(source, DemandProcess) else as_law(source, "demand")
        if model not in get_args(DemandModel):
            raise InputError(f"model must be actual or renewal, not {brief(model)}.")
        if isinstance(source, Fluid):
            size = parameters.positive(capacity, "capacity")
            pack = None if multiple_of is None else parameters.positive(multiple_of, "multiple_of")
        else:
            size = parameters.whole_or_symbolic(capacity, "For discrete items, capacity", 1)
            pack = (
                None
                if multiple_of is None
                else sp.Integer(parameters.whole(multiple_of, "For discrete items, multiple_of", 1))
            )
            limits.check("capacity", int(size) if size.is_Integer else 0, "The capacity")
        given = (order_cost, emergency_cost, unit_cost, holding_cost)
        self._define(
            demand=source,
            lead_time=as_law(lead_time, "lead time"),
            servers=parameters.server_count(servers),
            capacity=size,
            **{name: parameters.nonnegative(cost, name) for name, cost in zip(COSTS, given, strict=True)},
            multiple_of=pack,
            model=model,
        )
        if varies(source, size, pack):
            raise InputError("The symbol v is the lot size, so only the lead time and the costs may hold it.")
        if pack is not None and parameters.sign(size - pack) == -1:
            raise InputError(f"No multiple of {brief(pack)} fits in the capacity {brief(size)}.")
        for role, law in (("demand", source), ("lead time", self.lead_time)):
            if isinstance(law, Law) and not law._has_moment(1):
                raise InputError(f"The {role} {law._summary()} has an infinite mean. It needs a finite one.")

    @property
    def _bound_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(
            symbol for symbol in symbols_in(tuple(self._keywords.values())) if symbol.name == LOT
        )

    @property
    def _is_fluid(self) -> bool:
        return isinstance(self.demand, Fluid)

    @cached_property
    def _jumps(self) -> bool:
        """Whether demand can overshoot a reorder point, so that the two models differ."""
        if not isinstance(self.demand, DemandProcess):
            return False
        return bool(self.demand._jump_variance != 0) and (
            self._is_fluid or self.demand._jump_variance != self.demand._flow
        )

    @property
    def _uses_deficit(self) -> bool:
        return self._jumps and self.model == "actual"

    @property
    def _step(self) -> sp.Expr | None:
        """The lot sizes on offer are its multiples. None means all reals."""
        return self.multiple_of or (None if self._is_fluid else sp.S.One)

    def _demand_rate(self, system: System) -> Element:
        """1/ξ, or E D(1)."""
        if isinstance(self.demand, Law):
            return 1 / self.demand._moment(system, 1)
        return system.number(self.demand._flow)

    def _gap_law(self, lot_size: sp.Expr) -> Law:
        """The time between orders: v gaps between demands, or T(v)."""
        return (
            self.demand.sum_of(lot_size)
            if isinstance(self.demand, Law)
            else self.demand.first_passage(lot_size)
        )

    @cached_property
    def _cycle(self) -> sp.Expr | None:
        """With two lots of room and nothing random, one order in ⌈lead time/gap⌉ is regular. This, in v."""
        if not isinstance(self.demand, ConstantFlow) or self.lead_time._constant is None:
            return None
        ratio = self.lead_time._constant * self.demand._flow / sp.Symbol(LOT, positive=True)
        return sp.ceiling(ratio, evaluate=False)

    def _switches(self, lots: int) -> list[sp.Expr]:
        """Formulas in v that are constant wherever the cost with so many lots has no jump and no kink."""
        formulas = formulas_in((self, self._cycle if lots == 2 else None))
        return [switch for formula in formulas for switch in spans.switches(formula, LOT)]

    def _lots(self, lot_size: sp.Expr) -> sp.Expr:
        """K = ⌊S/v⌋."""
        return parameters.floor(self.capacity / lot_size)
