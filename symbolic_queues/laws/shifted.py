"""A law moved by a constant."""

from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Atoms, Law, LawView, delayed, merged
from symbolic_queues.laws.derived import DerivedView
from symbolic_queues.laws.plain import Array, Density, Function, Plain, Random, double
from symbolic_queues.measures import Parameter, Viewed, parameters, view
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems import E, System, decisions


class ShiftedView(DerivedView):
    shift: sp.Expr

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        return delayed(system, self.law.weights(system, damping, rate, count), self.shift, damping, rate)

    def variance(self, system: System[E]) -> E:
        return self.law.variance(system)

    def sum_of(self, count: int | sp.Expr) -> LawView:
        """The shifts add up, unless that would hide the distribution function of one copy."""
        total = self.law.sum_of(count)
        return view(Shifted(total.public, self.shift * count)) if total.has_cdf else super().sum_of(count)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = self.law.support
        return low + self.shift, high if high is sp.oo else high + self.shift

    @property
    def atoms(self) -> Atoms | None:
        atoms = self.law.atoms
        return atoms and merged((sp.S(value) + self.shift, p) for value, p in atoms)

    @property
    def has_cdf(self) -> bool:
        return self.law.has_cdf

    @property
    def hides_atoms(self) -> bool:
        return self.law.hides_atoms or self.law.may_be_zero

    @property
    def may_be_zero(self) -> bool:
        return self.hides_atoms and parameters.sign(self.support[0]) != 1

    def limited_mean(self, system: System[E], t: sp.Expr) -> E:
        if parameters.sign(t - self.support[0]) in (0, -1):
            return system.number(t)
        late = decisions.build(sp.Max, t, self.support[0])
        return system.number(t - late + self.shift) + self.law.limited_mean(system, late - self.shift)

    def distribution(self, system: System[E], t: E) -> E:
        rest = t - system.number(self.shift)
        side = system.sign(rest)
        if side == -1 or (side == 0 and not self.law.may_be_zero):
            return system.ratio(0)
        if side is not None:
            return self.law.distribution(system, rest)
        if system.exact:
            formula = system.expression(self.law.distribution(system, rest))
            begun = decisions.build(
                sp.Ge if self.law.may_be_zero else sp.Gt, system.expression(rest), sp.S.Zero
            )
            return system.number(sp.Piecewise((formula, begun), (0, True)))
        # Too near the start to tell the side. F rises, so its value a little later bounds it.
        later = system.midpoint(system.absolute(t) + system.absolute(rest)) / 2 ** (system.bits // 2)
        bounded = system.sign(later - rest) == system.sign(later) == 1
        return system.between(0, self.law.distribution(system, later) if bounded else 1)

    def plain_transform(self, space: Plain) -> Function | None:
        phi, shift = self.law.plain_transform(space), space.number(self.shift)
        return phi and (lambda s: space.mp.exp(-s * shift) * phi(s))

    def plain_density(self, space: Plain) -> Density | None:
        own, shift = self.law.plain_density(space), space.number(self.shift)
        if own is None or own.is_survival:
            return None
        typical = own.typical + shift
        return Density(
            lambda t: own.function(t - shift) if t > shift else space.mp.zero,
            typical,
            own.spread * own.typical / typical,
        )

    def plain_cdf(self, stats: Any, t: Array) -> Any:
        return self.law.plain_cdf(stats, (t - float(self.shift)).clip(0))

    def sample(self, rng: Random, count: int) -> Array:
        return self.law.sample(rng, count) + double(self.shift)


class Shifted(Law, name="shifted"):
    """A time of `law` plus the constant `shift`, φ(θ) = e^(−θ·shift) times the transform of `law`.

    >>> Shifted("exponential(rate=2)", shift=1).transform().exact()
    2*exp(-s)/(s + 2)
    """

    law: Law
    shift: sp.Expr
    __view__ = Viewed(ShiftedView)

    def __init__(self, law: Law | str, shift: Parameter) -> None:
        from symbolic_queues.laws.spelling import as_law

        self._define(law=as_law(law, "law that is shifted"), shift=parameters.real(shift, "shift"))
        if parameters.sign(least := view(self).support[0]) == -1:
            raise InputError(
                f"A time cannot be negative, but {view(self.law).summary()} shifted by {brief(self.shift)} "
                f"starts at {brief(least)}."
            )
        if parameters.sign(view(self).support[1]) == 0:
            raise InputError("Every value is zero after the shift. A law needs a positive mean.")
