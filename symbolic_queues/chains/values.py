"""Rates, chances and values of a function: exact numbers, formulas, or elements of the running system."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import mul
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from flint import arb, fmpq, fmpz
from mpmath import isfinite

from symbolic_queues.systems import E, System

Value: TypeAlias = Any
"""An int, a `Fraction`, a SymPy expression or an element. Rationals given as such are solved fastest."""


_VAST = arb((1, 10**6))


@dataclass(frozen=True)
class Ring:
    """In place of a rate: the chance of this move when the clock rings. A state's chances sum to 1."""

    chance: Value


class Group(NamedTuple):
    """Part of a function of the state: `value` times a positive integer in each of some states."""

    value: Value
    states: list[int]
    factors: list[int] | None = None

    def mass(self, weights: Sequence[Any]) -> Any:
        """Σ weight · factor."""
        chosen = map(weights.__getitem__, self.states)
        return sum(map(mul, chosen, self.factors) if self.factors else chosen)

    def renumbered(self, places: Mapping[int, int]) -> "Group":
        """The same on the states that have a new number."""
        kept = [k for k, i in enumerate(self.states) if i in places]
        factors = self.factors and [self.factors[k] for k in kept]
        return Group(self.value, [places[self.states[k]] for k in kept], factors)

    @property
    def largest(self) -> int:
        return max(self.factors or [1])


def element(system: System[E], value: Value) -> E:
    return system.number(value) if isinstance(value, int | Fraction | sp.Expr) else value


def rational(value: Value) -> fmpq | None:
    """The value as a fraction, if it is plainly one."""
    if isinstance(value, int | Fraction):
        return fmpq(value.numerator, value.denominator)
    if isinstance(value, sp.Rational):
        return fmpq(int(value.p), int(value.q))
    return value if isinstance(value, fmpq) else None


def key(value: Value) -> Hashable:
    """Equal only for equal values, and quick to hash. Whoever stores it must keep the value alive."""
    kind: Any = type(value)
    if kind is Fraction:
        return value.as_integer_ratio()  # type: ignore[no-any-return]
    if kind is Ring:
        return kind, key(value.chance)
    if kind is arb or kind.__hash__ is None:
        return None, id(value)
    return kind, value


def grouped(values: Iterable[Value]) -> list[Group]:
    """A function that is given state by state, as a sum with few terms. Zeros are left out."""
    above, below = Group(1, [], []), Group(-1, [], [])
    groups: dict[Hashable, Group] = {1: above, -1: below}
    for state, value in enumerate(values):
        if isinstance(value, int):
            if value:
                _, states, factors = above if value > 0 else below
                states.append(state)
                factors.append(abs(value))  # type: ignore[union-attr]
        elif group := groups.get(name := key(value)):
            group.states.append(state)
        else:
            groups[name] = Group(value, [state])
    return [group for group in groups.values() if group.states and not is_zero(group.value)]


def is_zero(value: Value) -> bool:
    return bool((value.chance if isinstance(value, Ring) else value) == 0)


class StalledError(Exception):
    """Doubles make no headway, or not enough for what they cost."""


class ImpreciseError(Exception):
    """An input is too wide at this precision to say anything."""


def dyadic(x: Any, least: int) -> tuple[fmpq, fmpq]:
    """The middle and the radius of a ball or a float, where sizes below 2^least need not be told apart."""
    if not isinstance(x, arb):
        x = arb(x.value, x.error) if isfinite(x.error) else arb.nan()
    if not abs(x) < _VAST:
        raise ImpreciseError
    small = arb((1, least))
    middle = x.mid() if abs(x.mid()) > small else arb(0)
    return middle.fmpq(), max(x.rad(), small).fmpq() + small.fmpq()


def fixed(x: Any, scale: Any) -> tuple[int, int]:
    """An integer near x·scale, and a bound on its error."""
    middle, radius = dyadic(x, -int(fmpq(scale).height_bits()) - 8)
    return int((middle * scale).floor()), int((radius * scale).ceil()) + 1


def integers(fractions: Sequence[Any], most_bits: float = float("inf")) -> list[int] | None:
    """Integers in the same proportions, unless they are too long, or a fraction is missing."""
    common = fmpz(1)
    for x in fractions:
        if x is None or (common := common.lcm(x.q)).bit_length() > most_bits:
            return None
    return [int(x.p * (common // x.q)) for x in fractions]


def from_rational(system: System[E], x: fmpq) -> E:
    return system.ratio(int(x.p), int(x.q))


def around(system: System[E], middle: int, error: int) -> E:
    """A quantity that is not negative, and within `error` of `middle`."""
    return system.between(system.ratio(max(0, middle - error)), system.ratio(middle + error))
