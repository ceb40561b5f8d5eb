"""Laws as exponential phases, which is how a chain sees them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from symbolic_queues.laws.base import LawView
from symbolic_queues.laws.markovian import MarkovianView
from symbolic_queues.laws.mixtures import ErlangMixtureView, MixtureView
from symbolic_queues.laws.phase_type import PhaseTypeView
from symbolic_queues.laws.sums import SumView

Steps: TypeAlias = Sequence[tuple[int, sp.Expr]]
"""Phases, each with a chance or a rate."""

END = -1


@dataclass(frozen=True)
class Phases:
    """A time that starts in a phase of `initial`, and makes `moves` until one leads to `END`.

    Nothing is listed before it is asked for, as an Erlang law may have a million phases.
    """

    count: int
    initial: Steps
    moves: Callable[[int], Steps]


def phases_of(law: LawView) -> Phases | None:
    """The phases of a law, if it is known to have some."""
    if law.erlang:
        return _row(law.erlang[0], [(0, sp.S.One)], law.erlang[1])
    if isinstance(law, ErlangMixtureView):
        longest = max(int(branch.shape) for branch in law.branches)
        return _row(longest, [(longest - int(x.shape), p) for x, p in law.branches.items()], law.rate)
    if isinstance(law, MixtureView):
        rates = [branch.rate for branch in law.branches]
        return Phases(len(rates), list(enumerate(law.branches.values())), lambda i: [(END, rates[i])])
    if isinstance(law, PhaseTypeView):
        rows = [[*_nonzero(row, i), (END, sp.expand(-sp.Add(*row)))] for i, row in enumerate(law.generator)]
        return Phases(len(rows), _nonzero(law.initial), lambda i: [step for step in rows[i] if step[1] != 0])
    if isinstance(law, SumView) and law.counted and (single := phases_of(law.law)):
        return _repeated(single, law.count)
    return None


def _nonzero(row: Sequence[sp.Expr], diagonal: int | None = None) -> Steps:
    return [(j, x) for j, x in enumerate(row) if j != diagonal and x != 0]


def _row(count: int, initial: Steps, rate: sp.Expr) -> Phases:
    return Phases(count, initial, lambda i: [(i + 1 if i + 1 < count else END, rate)])


def _repeated(single: Phases, copies: int) -> Phases:
    count = single.count * copies

    def moves(i: int) -> Steps:
        first = i - i % single.count
        after = first + single.count
        then = [(after + j, p) for j, p in single.initial] if after < count else [(END, sp.S.One)]
        return [
            (k, rate * p)
            for j, rate in single.moves(i - first)
            for k, p in (then if j == END else [(first + j, sp.S.One)])
        ]

    return Phases(count, single.initial, moves)


@dataclass(frozen=True)
class Stream:
    """Arrivals from a chain of phases: the rows of D₀ off its diagonal are `quiet`, and those of D₁ `arriving`."""

    count: int
    initial: Steps
    quiet: Callable[[int], Steps]
    arriving: Callable[[int], Steps]


def stream_of(law: LawView) -> Stream | None:
    """Markovian arrivals, or gaps of phase type. They start as just after an arrival."""
    if isinstance(law, MarkovianView):
        d0, d1 = law.d0, law.d1
        return Stream(
            len(d0), _nonzero(law.gap.initial), lambda i: _nonzero(d0[i], i), lambda i: _nonzero(d1[i])
        )
    if (gap := phases_of(law)) is None:
        return None
    return Stream(
        gap.count,
        gap.initial,
        lambda i: [step for step in gap.moves(i) if step[0] != END],
        lambda i: [(k, rate * p) for j, rate in gap.moves(i) if j == END for k, p in gap.initial],
    )
