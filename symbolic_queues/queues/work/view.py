"""What the results of chapter 4 share."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_queues.errors import FreeSymbolError, InputError, NoMethodError
from symbolic_queues.measures import Measure, Model, Parameter, View, parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System


class WorkView(View):
    """`service` is b, and `most` is A, the most work that an admitted arrival finds."""

    queue: QueueView

    def __init__(self, public: Model, keywords: dict[str, Any]) -> None:
        super().__init__(public, keywords)
        queue = self.queue
        queue.require_plain("The chain of the work")
        general = bool(queue.capacity.free_symbols)
        if queue.service.constant is None or (queue.servers if general else queue.working) != 1:
            raise NoMethodError(
                "The chain of the work needs deterministic service, one server and at least one place."
            )
        self.gaps = queue.arrivals
        self.service: sp.Expr = queue.service.constant
        self.most: sp.Expr = (queue.capacity - 1) * self.service

    def amount(self, work: Parameter) -> sp.Expr:
        y = parameters.nonnegative(work, "The work")
        if parameters.sign(y - self.most - self.service) == 1:
            raise InputError(
                f"The work is at most capacity·service = {brief(self.most + self.service)}, not {brief(y)}."
            )
        return y

    def shifted(self, y: sp.Expr) -> sp.Expr:
        """y′."""
        side = side_of(y - self.most)
        if side is None:
            return sp.Piecewise((y, y <= self.most), (y - self.service, True))
        return y - self.service if side == 1 else y

    def by_cases(self, y: sp.Expr, compute: Callable[[System[Any], sp.Expr], Any], name: str) -> Measure:
        """A function of y′, as two cases where symbols leave open whether y balks."""
        shifted = self.shifted(y)

        def either(system: System[Any]) -> Any:
            if side_of(y - self.most) is not None:
                return compute(system, shifted)
            if not system.exact:
                raise FreeSymbolError(*(y - self.most).free_symbols)
            if not isinstance(shifted, sp.Piecewise):  # the signs of the symbols decide it, but for a tie
                return compute(system, shifted)
            cases = [(system.expression(compute(system, case.expr)), case.cond) for case in shifted.args]
            return system.leaf(sp.Piecewise(*cases))

        return Measure(either, name)

    def shorter(self, system: System[E], t: sp.Expr) -> E:
        """F(t−), with its cases where symbols leave open whether t is positive."""
        chance = self.gaps.below(system, t, strict=True)
        open_case = system.exact and self.gaps.atoms is None and side_of(t) is None
        return chance * system.leaf(sp.Piecewise((1, t > 0), (0, True))) if open_case else chance


def side_of(x: sp.Expr) -> int | None:
    """The proved sign. Only symbols may leave it open, for SymPy would guess that of a constant."""
    side = parameters.sign(x)
    if side is None and not x.free_symbols:
        raise InputError(f"Cannot decide whether {brief(x)} is zero. Write it in a simpler form.")
    return side
