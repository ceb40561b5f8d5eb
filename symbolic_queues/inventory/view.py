"""What the solvers ask of a store."""

from typing import TYPE_CHECKING, Literal, TypeAlias

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import FreeSymbolError, InputError
from symbolic_queues.laws import Fluid, LawView
from symbolic_queues.laws.demand import CompoundPoissonView, ConstantFlowView, DemandProcessView
from symbolic_queues.measures import Measure, View, parameters, view
from symbolic_queues.measures.model import formulas_in, symbols_in
from symbolic_queues.numerics import spans
from symbolic_queues.systems import E, System

if TYPE_CHECKING:
    from symbolic_queues.inventory.inventory import Inventory

DemandModel = Literal["actual", "renewal"]
Batches: TypeAlias = tuple[tuple[int, sp.Expr], ...]
"""The sizes in which a Poisson stream of customers takes items, in rising order, each with its rate."""

VAST = 40_000
"""A store that counts more items than this is searched on a coarser step, and solved in doubles."""

LOT = "v"
COSTS = ("order_cost", "emergency_cost", "unit_cost", "holding_cost")

RENEWAL_WARNING = (
    "The renewal model is off for demand that jumps: it forgets the overshoot past each reorder point, "
    "so it understates emergencies. The actual model keeps it."
)


def varies(*items: object) -> bool:
    """Whether any of the items depends on the lot size."""
    return any(symbol.name == LOT for symbol in symbols_in(items))


def double(x: sp.Expr | Measure) -> float:
    """The nearest double, for a number that is in their range."""
    value = float(x if isinstance(x, Measure) or x.is_Rational else Measure.of(x))
    if not (x == 0 if isinstance(x, sp.Expr) and value == 0 else value == 0 or 1e-100 < abs(value) < 1e100):
        raise InputError("This search needs rates and costs between 1e-100 and 1e100. Choose other units.")
    return value


class StoreView(View):
    public: "Inventory"
    demand: LawView | DemandProcessView
    lead_time: LawView
    servers: sp.Expr
    capacity: sp.Expr
    """None where it is to be chosen. A policy's store always has one."""
    order_cost: sp.Expr
    emergency_cost: sp.Expr
    unit_cost: sp.Expr
    holding_cost: sp.Expr
    multiple_of: sp.Expr | None
    model: DemandModel
    emergency_target: sp.Expr | None

    @property
    def bound_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(symbol for symbol in symbols_in(tuple(self.keywords.values())) if symbol.name == LOT)

    @property
    def is_fluid(self) -> bool:
        return isinstance(self.demand.public, Fluid)

    @cached_property
    def jumps(self) -> bool:
        """Whether demand can overshoot a reorder point, so that the two models differ."""
        if not isinstance(self.demand, DemandProcessView):
            return False
        return bool(self.demand.jump_variance != 0) and (
            self.is_fluid or self.demand.jump_variance != self.demand.flow
        )

    @property
    def uses_deficit(self) -> bool:
        return self.jumps and self.model == "actual"

    @property
    def step(self) -> sp.Expr | None:
        """The lot sizes on offer are its multiples. None means all reals."""
        return self.multiple_of or (None if self.is_fluid else sp.S.One)

    def demand_rate(self, system: System[E]) -> E:
        """1/ξ, or E D(1)."""
        if isinstance(self.demand, LawView):
            return 1 / self.demand.moment(system, 1)
        return system.number(self.demand.flow)

    @cached_property
    def flow(self) -> float:
        """The same as a double."""
        return double(Measure(self.demand_rate))

    def require_numbers(self) -> None:
        """Refuse the symbols on which the best lot size depends."""
        ignored = set() if varies(self.unit_cost) else self.unit_cost.free_symbols
        if used := self.replace(unit_cost=0).free_symbols if ignored else self.free_symbols:
            raise FreeSymbolError(*used)

    @cached_property
    def batches(self) -> Batches | None:
        """None unless customers come as a Poisson stream, and the overshoot of their batches is kept."""
        if isinstance(self.demand, CompoundPoissonView) and self.uses_deficit == self.jumps:
            return tuple(sorted(self.demand.jumps.items()))
        rate = self.demand.exponential_rate if isinstance(self.demand, LawView) else None
        return None if rate is None else ((1, rate),)

    @property
    def has_one_supplier(self) -> bool:
        """With no lead time, more suppliers would change nothing."""
        return bool(self.servers == 1 or self.lead_time.constant == 0)

    def gap_law(self, lot_size: sp.Expr) -> LawView:
        """The time between orders: v gaps between demands, or T(v)."""
        return (
            view(self.demand.public.sum_of(lot_size))
            if isinstance(self.demand, LawView)
            else self.demand.passage(lot_size)
        )

    @cached_property
    def cycle(self) -> sp.Expr | None:
        """With two lots of room and nothing random, one order in ⌈lead time/gap⌉ is regular. This, in v."""
        if not isinstance(self.demand, ConstantFlowView) or self.lead_time.constant is None:
            return None
        ratio = self.lead_time.constant * self.demand.flow / sp.Symbol(LOT, positive=True)
        return sp.ceiling(ratio, evaluate=False)

    def switches(self, lots: int) -> list[sp.Expr]:
        """Formulas in v that are constant wherever the cost with so many lots has no jump and no kink."""
        formulas = formulas_in((self, self.cycle if lots == 2 else None))
        return [switch for formula in formulas for switch in spans.switches(formula, LOT)]

    def lots(self, lot_size: sp.Expr) -> sp.Expr:
        """K = ⌊S/v⌋."""
        return parameters.floor(self.capacity / lot_size)
