"""Laws whose transform is a rational function: phase-type, and what such laws share."""

from collections.abc import Iterable

import sympy as sp

from symbolic_queues.arithmetic import Element, System, parameters, series
from symbolic_queues.arithmetic.caching import cached_property
from symbolic_queues.arithmetic.exact import Exact
from symbolic_queues.arithmetic.parameters import Parameter
from symbolic_queues.arithmetic.polynomial import ListPolynomial
from symbolic_queues.arithmetic.printing import brief
from symbolic_queues.arithmetic.series import Series
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Law

_THETA = sp.Dummy("theta")
_MOST_PHASES = 100


def rational_distribution(system: System, top: Series, bottom: Series, t: Element) -> Element:
    """The mass on [0, t] of a measure with the transform top/bottom, by its companion matrix."""
    if isinstance(system, Exact):
        upper, lower = (series.as_polynomial(system, part, _THETA).as_expr() for part in (top, bottom))
        time = sp.Dummy("t", positive=True)
        inverse = sp.inverse_laplace_transform(upper / lower / _THETA, _THETA, time)
        return system.number(inverse.xreplace({time: system.expression(t)}))
    size, zero = len(bottom), system.ratio(0)
    companion = [[t if j == i + 1 else zero for j in range(size)] for i in range(size - 1)]
    companion.append([zero, *(-t * c / bottom[-1] for c in bottom[:-1])])
    return system.dot(top, (row[-1] for row in system.matrix_exp(companion))) / bottom[-1]


def slowest_decay(denominator: sp.Poly) -> sp.Expr:
    """The distance from 0 to the first pole on the negative axis, and 0 where that is not known."""
    if not (denominator.domain.is_ZZ or denominator.domain.is_QQ):
        return sp.S.Zero
    poles = [-root for root in denominator.real_roots() if root < 0]
    return poles[-1] if poles else sp.S.Zero


class PhaseType(Law, name="phase_type"):
    """The time until a Markov chain leaves its phases, φ(θ) = a (θI − T)⁻¹ (−T1).

    `initial` is a, and `generator` is the square matrix T of rates between the phases.

    >>> PhaseType(initial=[1, 0], generator=[[-2, 1], [0, -3]]).mean.exact()
    2/3
    """

    initial: tuple[sp.Expr, ...]
    generator: tuple[tuple[sp.Expr, ...], ...]

    def __init__(self, initial: Iterable[Parameter], generator: Iterable[Iterable[Parameter]]) -> None:
        rows = [
            parameters.listed(row, "Each row of generator")
            for row in parameters.listed(generator, "generator")
        ]
        if any(len(row) != len(rows) for row in rows) or len(rows) > _MOST_PHASES:
            raise InputError(f"generator must be a square matrix of at most {_MOST_PHASES} rows.")
        rates = tuple(tuple(parameters.real(x, "Each entry of generator") for x in row) for row in rows)
        self._define(
            initial=parameters.probabilities(initial, "initial", len(rows), "generator"), generator=rates
        )
        leaving = set()
        for i, row in enumerate(rates):
            if any(parameters.sign(x) == -1 for j, x in enumerate(row) if j != i):
                raise InputError(f"Row {i + 1} of generator has a negative rate off the diagonal.")
            if parameters.sign(sum(row)) == 1:
                raise InputError(
                    f"Row {i + 1} of generator sums to {brief(sum(row))}. It must sum to 0 or less."
                )
            if sum(row) != 0:
                leaving.add(i)
        while more := {i for i, row in enumerate(rates) if any(row[j] != 0 for j in leaving)} - leaving:
            leaving |= more
        if stuck := set(range(len(rates))) - leaving:
            raise InputError(
                f"Phase {min(stuck) + 1} of generator never ends. Some row it leads to must sum below 0."
            )

    @cached_property
    def _rational(self) -> tuple[sp.Poly, sp.Poly]:
        # By the matrix determinant lemma, det(θI − T − ta) = det(θI − T)(1 − φ(θ)), with t = −T1.
        rates = sp.Matrix(self.generator)
        restarted = rates - rates * sp.ones(rates.rows, 1) * sp.Matrix([self.initial])
        bottom, closed = (
            sp.Poly(matrix.charpoly(_THETA).all_coeffs(), _THETA) for matrix in (rates, restarted)
        )
        top, bottom = (bottom - closed).cancel(bottom, include=True)
        return top, bottom

    @property
    def _degree(self) -> int:
        return int(self._rational[1].degree())

    def _polynomials(self, system: System) -> tuple[Series, Series]:
        top, bottom = (series.from_polynomial(system, part) for part in self._rational)
        return top, bottom

    def _weights(self, system: System, damping: Element, rate: Element, count: int) -> Series:
        if count == 1:  # the damping may be complex
            upper, lower = (ListPolynomial(system, part)(damping) for part in self._polynomials(system))
            return [upper / lower]
        return series.quotient(system, *self._fraction(system, damping, rate), count)

    @property
    def _erlang(self) -> tuple[int, sp.Expr] | None:
        top, bottom = self._rational
        return erlang_form(top, bottom)

    @cached_property
    def _decay(self) -> sp.Expr:
        return slowest_decay(self._rational[1])

    def _distribution(self, system: System, t: Element) -> Element:
        return rational_distribution(system, *self._polynomials(system), t)


def erlang_form(top: sp.Poly, bottom: sp.Poly) -> tuple[int, sp.Expr] | None:
    """The phases and rate, if top/bottom is (rate/(rate + θ))^phases."""
    phases = int(bottom.degree())
    if top.degree() > 0 or phases < 1:
        return None
    rate = sp.cancel(bottom.all_coeffs()[1] / bottom.LC() / phases)
    difference = bottom.as_expr() - bottom.LC() * (bottom.gen + rate) ** phases
    return (phases, rate) if sp.cancel(difference) == 0 else None
