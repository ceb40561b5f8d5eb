"""The stationary law of an irreducible chain: the one problem to which the others here come down.

| system  | small chain                       | large chain                                  |
|---------|-----------------------------------|----------------------------------------------|
| exact   | FLINT's dense solver              | `refinement`, and fractions from the digits  |
| symbols | `reduction.fraction_free`         | the same                                     |
| inexact | `reduction.reduced`               | `refinement`                                 |

Where doubles stall, a chain with a few `basins` is taken apart, and otherwise state reduction takes over.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from flint import fmpq, fmpz, fmpz_mat, fmpz_poly

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.stationary import reduction
from symbolic_queues.chains.stationary.basins import Basins
from symbolic_queues.chains.values import (
    Group,
    StalledError,
    around,
    element,
    fixed,
    from_rational,
    integers,
    rational,
)
from symbolic_queues.systems import E, System
from symbolic_queues.systems.rational_function import RationalFunction

if TYPE_CHECKING:
    from symbolic_queues.chains.stationary.refinement import Refinement

T = TypeVar("T")

# Up to so many steps of state reduction, or states, SciPy is not worth its import.
_FEW_STEPS, _FEW_STATES = 300_000, 80
# A system carries guard bits against cancellation, of which there is none here.
SPARE_BITS = 56


@dataclass(frozen=True)
class Weights:
    """Numbers in proportion to a law, which are quick to add."""

    values: Any
    convert: Callable[[Any], Any]
    slack: Any = 1
    """A factor near 1 that covers the other errors of any probability."""
    error: int = 0
    """For rounded integers, a bound on the sum of their errors."""

    def element(self, system: System[E], mass: Any, largest: int = 1) -> E:
        """A sum of the values, with factors up to `largest`."""
        return around(system, mass, self.error * largest) if self.error else self.convert(mass)

    def scale(self, system: System[Any]) -> Any:
        return 1 / self.element(system, sum(self.values)) * self.slack

    def probabilities(self, system: System[E]) -> list[E]:
        scale = self.scale(system)
        return [self.element(system, value) * scale for value in self.values]


class Balance:
    """π with πQ = 0. It keeps its factorisation, so further means and further digits cost little."""

    def __init__(self, graph: Graph, divisible: bool = True) -> None:
        self.graph, self._divisible = graph, divisible
        self._basins: Basins | None = None
        self._refinement: tuple[list[int], Refinement | None] = [], None
        self._solved: tuple[System[Any], Weights | Basins] | None = None
        self._law: tuple[System[Any], list[Any]] | None = None

    def mean(self, system: System[E], groups: list[Group]) -> E:
        """Σ π_i f_i, with a small error relative to Σ π_i |f_i|."""
        values = [element(system, group.value) for group in groups]
        if not values or len(self.graph) == 1:
            return system.dot(values, (group.largest for group in groups))

        def size(x: Any) -> float:
            sizes = [(system.magnitude(value), group) for value, group in zip(values, groups, strict=True)]
            found = max(size + group.mass(x).bit_length() for size, group in sizes)
            return float(found) - max(size + group.largest.bit_length() for size, group in sizes)

        weights = self._weights(system, size)
        if isinstance(weights, Basins):
            return weights.mean(system, groups)
        scale: E = weights.scale(system)  # its slack differs from group to group, and their signs may too
        masses = (weights.element(system, group.mass(weights.values), group.largest) for group in groups)
        return system.dot(values, (mass * scale for mass in masses))

    def probabilities(self, system: System[E]) -> list[E]:
        """Every π_i, each with a small relative error."""
        if len(self.graph) == 1:
            return [system.ratio(1)]
        if (law := self._kept(system, self._law)) is None:
            weights = self._weights(system, lambda x: max(0, min(x)).bit_length())
            law = weights.probabilities(system)
            self._law = system, law
        return list(law)

    def _kept(self, system: System[E], kept: tuple[System[Any], T] | None) -> T | None:
        """What an earlier run found. With rational rates, it serves any system of that kind and precision."""
        if kept is None:
            return None
        alike = self._fractions and type(kept[0]) is type(system) and kept[0].bits == system.bits
        return kept[1] if alike or kept[0] is system else None

    def _weights(self, system: System[E], size: Callable[[Any], float]) -> Weights | Basins:
        """`size` gives the bits of the least quantity that is wanted from integer weights."""
        if weights := self._kept(system, self._solved) or self._basins:
            return weights
        if system.exact:
            weights = self._exactly(system)
        else:
            rates = self.graph.elements(system)
            middles = [system.midpoint(rate) for rate in rates]
            if not _doubt(system, rates, middles) < -4:
                return Weights([1] * len(self.graph), lambda _: system.unknown())
            if not self._small:
                with suppress(StalledError):
                    return self._refined(system, rates, size)
                if basins := self._divided():
                    return basins
            values, roundings = reduction.reduced(system, self.graph.rows(middles))
            drift = 4 * (roundings + len(self.graph.targets)) / system.ratio(2) ** system.bits
            weights = Weights(values, system.rounded, self._slack(system, rates, middles, drift))
        self._solved = system, weights
        return weights

    @cached_property
    def _fractions(self) -> list[fmpq] | None:
        fractions = [rational(rate) for rate in self.graph.rates]
        return None if any(x is None for x in fractions) else fractions

    @cached_property
    def _small(self) -> bool:
        size = len(self.graph)
        if size <= _FEW_STATES or 10 * len(self.graph.targets) > _FEW_STEPS:
            return size <= _FEW_STATES
        spans = [j - i for i in range(size) for j, _ in self.graph.moves(i)]
        return size * (max(spans) * -min(spans) + 20) < _FEW_STEPS / 3

    def _slack(self, system: System[E], rates: list[E], used: list[E], drift: E | int = 0) -> E:
        """By the tree theorem, each weight is a sum of products of fewer rates than there are states."""
        doubt = system.ratio(2) ** int(max(_doubt(system, rates, used), -2 * system.bits))
        drift = drift + 3 * len(self.graph) * doubt
        return system.exp(system.between(-drift, drift))

    def _refinement_for(self, rates: list[int]) -> "Refinement":
        from symbolic_queues.chains.stationary.refinement import Refinement

        kept, refinement = self._refinement
        if kept != rates:
            refinement = None
            with suppress(StalledError):
                refinement = Refinement(self.graph, rates)
            self._refinement = rates, refinement
        if refinement is None:
            raise StalledError
        return refinement

    def _divided(self) -> Basins | None:
        """Once doubles have stalled, the parts for which they will not."""
        from symbolic_queues.chains.stationary.refinement import anchors

        table, refinement = self._refinement
        slow = self._divisible and table and not (refinement and refinement.mixes)
        self._divisible = False
        if slow and len(found := anchors(self.graph, table)) > 1:
            self._basins = Basins(self.graph, found, partial(Balance, divisible=False))
        return self._basins

    def _refined(self, system: System[E], rates: list[E], size: Callable[[Any], float]) -> Weights:
        table, slack = integers(self._fractions or [], 2 * system.bits), system.ratio(1)
        if not table:
            sizes = [system.magnitude(rate) for rate in rates]
            if max(sizes) - min(sizes) > 20_000:
                raise StalledError
            scale = fmpq(2) ** int(system.bits + 2 - min(sizes))
            table = [fixed(rate, scale)[0] for rate in rates]
            slack = self._slack(system, rates, [from_rational(system, n / scale) for n in table])
        x, error = self._refinement_for(table).resolved(size, max(system.bits - SPARE_BITS, 64))
        return Weights(x, system.ratio, slack, error)

    def _exactly(self, system: System[E]) -> Weights | Basins:
        size, rates = len(self.graph), self.graph.elements(system)
        system.check_length(min(size, 1000))  # a quick attempt gives up here
        if any(isinstance(rate, RationalFunction) for rate in rates):
            return _formulas(self.graph, rates)
        table = integers(rates) or []
        if size <= _FEW_STATES:
            return Weights(_dense(self.graph.rows(table)), fmpq)
        spans = 2 * size + 2 >= len(self.graph.targets)  # as in births and deaths, there is no fill
        if not spans:
            with suppress(StalledError):
                return Weights(self._refinement_for(table).exact(), fmpq)
            if basins := self._divided():
                return basins
        work = 0

        def spend(pivot: fmpz, products: int) -> None:
            nonlocal work
            work += products * (10 + pivot.bit_length() // 100)
            limits.check(
                "work", work + size * pivot.bit_length() // 4, "The number of steps so far for the exact law"
            )

        return Weights(reduction.fraction_free(self.graph.rows([*map(fmpz, table)]), fmpz(1), spend), fmpq)


def _doubt(system: System[E], rates: list[E], used: list[E]) -> float:
    """log₂ of the greatest relative distance between two tables of rates."""
    return max(system.magnitude(rate / near - 1) for rate, near in zip(rates, used, strict=True))


def _dense(rows: reduction.Rows) -> list[fmpz]:
    size = len(rows)
    matrix = fmpz_mat(size, size)
    for i, row in enumerate(rows):
        matrix[i, i] = -sum(row.values())
        for j, rate in row.items():
            matrix[j, i] = rate
    kernel = matrix.nullspace()[0]
    return [kernel[i, 0] for i in range(size)]


def _formulas(graph: Graph, rates: list[Any]) -> Weights:
    frame = max(
        (x.frame for x in rates if isinstance(x, RationalFunction)), key=lambda f: (len(f.roots), f.roots)
    )
    ring = frame.context
    one = ring.constant(1)
    parts = [x.within(frame) if isinstance(x, RationalFunction) else (one * x.p, one * x.q) for x in rates]
    common = one
    for _, bottom in parts:
        common *= bottom / common.gcd(bottom)
    table = [top * (common / bottom) for top, bottom in parts]
    used = {i for x in table for i, degree in enumerate(x.degrees()) if degree}
    # Dense polynomials in one variable are several times faster.
    single = min(used) if len(used) == 1 and max(x.total_degree() for x in table) < 10 else None
    if single is not None:
        terms = [{powers[single]: c for powers, c in x.terms()} for x in table]
        table = [fmpz_poly([x.get(n, 0) for n in range(10)]) for x in terms]

    def spend(pivot: Any, products: int) -> None:
        size = len(pivot)
        frame.budget.allow(size, products * (size * 10 if single is not None else 10 + size * size // 20))

    def convert(x: Any) -> Any:
        if single is not None:
            zeros = (0,) * ring.nvars()
            x = ring.from_dict(
                {(*zeros[:single], n, *zeros[single + 1 :]): c for n, c in enumerate(x.coeffs())}
            )
        return RationalFunction(frame, x, one) * 1

    return Weights(reduction.fraction_free(graph.rows(table), table[0] ** 0, spend), convert)
