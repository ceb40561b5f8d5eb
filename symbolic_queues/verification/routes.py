"""The routes to a model's quantities, and how each compares with the reference."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import mpmath
import sympy as sp

from symbolic_queues.chains.view import ChainView
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.measures import Engine, Number, decimals, view
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues.view import QueueView
from symbolic_queues.verification import (
    bradley,
    chain_routes,
    deficits,
    dense_queues,
    grids,
    station_measures,
    stores,
    unlimited,
)
from symbolic_queues.verification.ciw_runs import simulated
from symbolic_queues.verification.findings import SIMULATION, SOLVER, Route, Verdict
from symbolic_queues.verification.integrals import Integrator, by_quadrature, by_transform
from symbolic_queues.verification.quantities import Checked, Subject
from symbolic_queues.verification.station_measures import AT_A_TIME
from symbolic_queues.verification.workspace import Doubles, Found, SkippedError, Values, Workspace

Way: TypeAlias = Callable[[], Found]

_DENSE, _QUADRATURE = "dense chain", "quadrature"
_GRID, _DOUBLES = "chain on a grid", "chain in doubles"
_QUADRATURE_DIGITS = 30


@dataclass(frozen=True)
class Settings:
    """`run_length` is None where no simulation is wanted. Unless `thorough`, one confirmation is enough."""

    digits: int
    engine: Engine
    seed: int = 0
    run_length: int | None = None
    thorough: bool = True


def by_every_route(
    model: Checked, wanted: Sequence[Quantity], settings: Settings
) -> dict[Quantity, list[Route]]:
    """The first route that gives a quantity is its reference."""
    routes: dict[Quantity, list[Route]] = {quantity: [] for quantity in wanted}
    for name, way in _ways(model, wanted, settings):
        if _adds_nothing(name, model, routes.values(), settings):
            continue
        found: Found = {}
        reason = "it does not give this quantity"
        try:
            found = way()
        except (SkippedError, InputError) as error:
            solved = any(route.outcome == "reference" for listed in routes.values() for route in listed)
            if name == SOLVER and not isinstance(error, NoMethodError):
                raise
            if name == SOLVER and not settings.run_length:
                raise type(error)(f"{error} For verify to go on without a solver, add --simulate.") from None
            if name == SIMULATION and not (isinstance(error, NoMethodError) and solved):
                raise
            reason = "there is none for this model" if name == SOLVER else str(error).rstrip(".")
        for quantity, listed in routes.items():
            reference = next((route.number for route in listed if route.outcome == "reference"), None)
            value = found.get(quantity, reason)
            if isinstance(value, str):
                listed.append(Route(name, "skipped", note=value))
            elif reference is None:
                listed.append(Route(name, "reference", value))
            else:
                listed.append(compared(name, value, reference, settings.digits))
    return routes


def _adds_nothing(name: str, model: Checked, found: Iterable[list[Route]], settings: Settings) -> bool:
    """Whether a route can be left out, given those that have been tried for each quantity."""
    agreeing = [{route.name for route in routes if route.outcome == "agrees"} for routes in found]
    if all(agreeing) and not settings.thorough and name != SIMULATION:
        return True
    # These are last resorts: they only repeat a few digits of a chain.
    endless = name == _QUADRATURE and isinstance(model, QueueView) and model.unlimited
    return (endless or name in (_GRID, _DOUBLES)) and all(names & {_DENSE, _QUADRATURE} for names in agreeing)


def compared(name: str, value: Number, reference: Number, digits: int) -> Route:
    """Two values agree if their intervals meet, and are narrow enough for that to mean something."""
    low, high = min(value.lower, reference.lower), max(value.upper, reference.upper)
    bounded = low == high or high != mpmath.inf
    shared = decimals.settled_digits(low._mpf_, high._mpf_, digits) if bounded else 0
    if max(value.lower, reference.lower) > min(value.upper, reference.upper):
        if value.lower == value.upper == 0 and abs(reference.value) < 10.0**-_QUADRATURE_DIGITS:
            return Route(name, "undecided", value, 0, "the value is too small for this route to see")
        unreliable = any(x.status == "simulated" and x.note for x in (value, reference))
        return Route(name, "undecided" if unreliable else "disagrees", value, shared)
    outcome: Verdict = "agrees" if high <= 3 * low or shared else "undecided"
    return Route(
        name, outcome, value, shared, "" if outcome == "agrees" else "too coarse to confirm the value"
    )


def _ways(model: Checked, wanted: Sequence[Quantity], settings: Settings) -> Iterator[tuple[str, Way]]:
    yield SOLVER, partial(_solver, model, wanted, settings)
    if isinstance(model, ChainView):
        if settings.run_length:
            raise InputError("A chain is not simulated. Leave out simulate: its other routes are more exact.")
        for name, way in chain_routes.independent(model, wanted, settings.digits):
            yield name, partial(way, Workspace())
        return
    for name, way in independent(model, wanted, settings.digits):
        yield name, partial(way, Workspace())
    if not isinstance(model, QueueView) or dense_queues.is_bradleys(model):
        yield bradley.route(model, wanted, settings.digits, settings.engine)
    if length := settings.run_length:
        yield SIMULATION, partial(simulated, model, wanted, settings.seed, length)


def _solver(model: Checked, wanted: Sequence[Quantity], settings: Settings) -> Found:
    first = wanted[0]
    if first.index and len(wanted) > 1:  # the entries of an array share their work
        numbers = view(first.whole(model.public)).numbers(settings.digits, settings.engine)
        return dict(zip(wanted, numbers, strict=True))
    return {
        quantity: quantity.of(model.public).evaluate(settings.digits, settings.engine) for quantity in wanted
    }


def independent(
    model: Subject, wanted: Sequence[Quantity], digits: int
) -> Iterator[tuple[str, Callable[[Workspace], Found]]]:
    """The routes that share no code with the solvers."""

    def dense(integrals: Integrator, digits: int, space: Workspace) -> Found:
        def settled(solve: Callable[[], Values], keys: Sequence[Quantity]) -> Found:
            asked = set(keys)
            return space.settle(lambda: {key: x for key, x in solve().items() if key in asked}, digits)

        if not isinstance(model, QueueView):
            return settled(partial(stores.solve, space, model, integrals), wanted)
        endless = model.capacity is sp.oo and model.population is None
        solve: Callable[..., Values] = dense_queues.solve
        if unlimited.is_m_d_c(model):
            solve = unlimited.m_d_c
        elif isinstance(space, Doubles) or (endless and station_measures.has_phases(model)):
            solve = station_measures.solve

        def finite(queue: QueueView, keys: Sequence[Quantity]) -> Found:
            return settled(partial(solve, space, queue, integrals, keys), keys)

        return unlimited.without_limit(model, finite, wanted, digits) if endless else finite(model, wanted)

    if isinstance(model, QueueView) and unlimited.is_m_g_1(model):
        mean_wait = partial(unlimited.pollaczek_khinchine, queue=model)
        yield (
            "Pollaczek-Khinchine",
            lambda space: space.settle(partial(mean_wait, space), min(digits, _QUADRATURE_DIGITS)),
        )
    if isinstance(model, QueueView) and unlimited.overloaded(model) and wanted[0].name not in AT_A_TIME:
        yield "limit under overload", partial(dense, by_transform, digits)
        return
    yield _DENSE, partial(dense, by_transform, digits)
    yield _QUADRATURE, partial(dense, by_quadrature, min(digits, _QUADRATURE_DIGITS))
    if isinstance(model, QueueView) and station_measures.has_phases(model):
        yield _DOUBLES, lambda _: dense(by_transform, min(digits, Doubles.DIGITS), Doubles())
    if not isinstance(model, QueueView) and model.store.batches:

        def in_doubles(space: Workspace) -> Found:
            space.spend(10_000 + deficits.steps(model) / 10_000)  # a search shares one budget
            return dense(by_transform, min(digits, Doubles.DIGITS), Doubles())

        yield _DOUBLES, in_doubles
    if grids.applies(model):
        yield _GRID, lambda space: grids.estimate(space, model)
