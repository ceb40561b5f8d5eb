"""One run of a computation at one precision, as intervals."""

from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp
from flint import arb, ctx
from mpmath import libmp

from symbolic_queues.errors import InputError
from symbolic_queues.measures import simulated
from symbolic_queues.measures.decimals import Binary
from symbolic_queues.measures.intervals import Interval as Interval
from symbolic_queues.systems import Balls, Computation
from symbolic_queues.systems.balls import UnprovedError, as_binary, doubts
from symbolic_queues.systems.floating import Floating, NeedsIntervalsError

Engine: TypeAlias = str
"""It is "auto", which means "arb"; or "mpmath"; or "simulation", also as "simulation(seed=7)"."""

EVERYTHING: Interval = (libmp.fninf, libmp.finf)
INFINITY: Interval = (libmp.finf, libmp.finf)


@dataclass(frozen=True)
class Run:
    """An interval for each value, and what stands between them and a proof."""

    intervals: list[Interval]
    floating: bool
    doubts: dict[str, bool]

    @property
    def finite(self) -> bool:
        return bool(self.intervals) and EVERYTHING not in self.intervals

    @property
    def proved(self) -> bool:
        return not self.floating and not self.doubts


def enclose(compute: Computation, bits: int, engine: str = "auto", effort: int = 1) -> Run:
    """Run in balls, or on mpmath with estimated errors."""
    if (seed := simulated.seed_of(engine)) is not None:
        if found := simulated.numbers(compute, seed, simulated.FEWEST_EVENTS * 16**effort):
            return Run([(x.lower._mpf_, x.upper._mpf_) for x in found], False, {found[0].note: False})
    elif engine not in ("auto", "arb", "mpmath"):
        raise InputError(f"There is no engine {engine!r}. Choose auto, arb, mpmath or simulation.")
    if engine == "mpmath":
        try:
            return Run(_floating_intervals(compute, bits, effort), True, {})
        except NeedsIntervalsError:
            pass
    reasons: dict[str, bool] = {}
    token = doubts.set(reasons)
    try:
        with Balls(bits, effort).active() as system:
            return Run([ball_interval(x) for x in compute(system)], False, reasons)
    finally:
        doubts.reset(token)


def proved_intervals(compute: Computation) -> list[Interval] | None:
    """The values with every estimate replaced by its proved bounds, if all have some."""
    try:
        with Balls(128, proved_only=True).active() as system:
            return [ball_interval(x) for x in compute(system)]
    except UnprovedError:
        return None


def ball_interval(x: arb) -> Interval:
    if x is sp.oo:
        return INFINITY
    if not x.is_finite():
        return EVERYTHING
    return _around(as_binary(x.mid()), as_binary(x.rad()))


def _around(middle: Binary, radius: Binary) -> Interval:
    if radius == libmp.fzero:
        return middle, middle
    bits = max(middle[3], min(middle[2] + middle[3] - radius[2], 2 * ctx.prec)) + 32
    return libmp.mpf_sub(middle, radius, bits, "f"), libmp.mpf_add(middle, radius, bits, "c")


def _floating_intervals(compute: Computation, bits: int, effort: int) -> list[Interval]:
    with Floating(bits, effort).active() as system:
        system.restart()
        return [
            INFINITY if x is sp.oo else _around(*parts) if (parts := system.interval(x)) else EVERYTHING
            for x in compute(system)
        ]
