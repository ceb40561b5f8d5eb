"""The routes to a model's quantities, and how each compares with the reference."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import lcm
from typing import TypeAlias, cast

import mpmath
import sympy as sp

from symbolic_queues.chains.view import ChainView
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.measures import Engine, Measure, Number, decimals, view
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.queues.recurrence.balk_series import plain_balk_series
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System
from symbolic_queues.verification import (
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
from symbolic_queues.verification.station_measures import AT_A_TIME, Values
from symbolic_queues.verification.unlimited import Found
from symbolic_queues.verification.workspace import Doubles, SkippedError, Workspace

Way: TypeAlias = Callable[[], Found]

_CHAINS = ("dense chain", "quadrature")
_GRID, _DOUBLES = "chain on a grid", "chain in doubles"
_QUADRATURE_DIGITS = 30
_MOST_LATTICE_POINTS = 24
# The largest capacity at which each of Bradley's formulas is quick.
_FORMULAS = {
    "theorem_2_2_2": ("Bradley's Theorem 2.2.2", 10_000),
    "equation_3_2_6": ("Bradley's (3.2.6)", 60),
    "corollary_2_2_1": ("Bradley's Corollary 2.2.1", 300),
}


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
        confirmed = all(any(route.outcome == "agrees" for route in listed) for listed in routes.values())
        # The grid, doubles and quadrature without end are last resorts: they only repeat a few digits of a chain.
        chained = all(
            any(r.outcome == "agrees" and r.name in _CHAINS for r in listed) for listed in routes.values()
        )
        endless = name == _CHAINS[1] and isinstance(model, QueueView) and model.unlimited
        if (chained and (endless or name in (_GRID, _DOUBLES))) or (
            confirmed and not settings.thorough and name != SIMULATION
        ):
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
        name, between = _bradley(model, settings.engine)
        yield name, partial(_from_balks, model, between, wanted, settings)
    if length := settings.run_length:
        yield SIMULATION, partial(simulated, model, wanted, settings.seed, length)


def _solver(model: Checked, wanted: Sequence[Quantity], settings: Settings) -> Found:
    first = wanted[0]
    if first.index and len(wanted) > 1:  # the entries of an array share their work
        return dict(
            zip(
                wanted, view(first.whole(model.public)).numbers(settings.digits, settings.engine), strict=True
            )
        )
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
        sparse = isinstance(space, Doubles) or (endless and station_measures.has_phases(model))
        solve = station_measures.solve if sparse else dense_queues.solve
        solve = unlimited.a_service_apart if unlimited.is_m_d_c(model) else solve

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
    yield _CHAINS[0], partial(dense, by_transform, digits)
    yield _CHAINS[1], partial(dense, by_quadrature, min(digits, _QUADRATURE_DIGITS))
    if isinstance(model, QueueView) and station_measures.has_phases(model):
        yield _DOUBLES, lambda _: dense(by_transform, min(digits, Doubles.DIGITS), Doubles())
    if not isinstance(model, QueueView) and model.store.batches:

        def in_doubles(space: Workspace) -> Found:
            space.spend(10_000 + deficits.steps(model) / 10_000)  # a search shares one budget
            return dense(by_transform, min(digits, Doubles.DIGITS), Doubles())

        yield _DOUBLES, in_doubles
    if grids.applies(model):
        yield _GRID, lambda space: grids.estimate(space, model)


def _bradley(model: Subject, engine: Engine) -> tuple[str, Callable[[], Measure]]:
    """The name of Bradley's formula for μ in this model, and that formula."""

    def refuse(reason: str) -> Measure:
        raise SkippedError(reason)

    if not isinstance(model, QueueView) and model.store.uses_deficit:
        return "Bradley's formula", partial(refuse, "his model is not exact for demand that jumps")
    queue = model if isinstance(model, QueueView) else stores.order_queue(model)
    if queue.service.exponential_rate is not None:
        kinds = list(_FORMULAS)
        formula = kinds[0 if queue.working <= 1 else 1 if queue.working == queue.size else 2]
        name, largest = _FORMULAS[formula]
        largest = min(largest, 2000) if engine == "mpmath" else largest  # it has no fast series
        if queue.size > largest:
            return name, partial(refuse, f"too slow above a capacity of {largest:,}")
        return name, partial(queue.public.mean_arrivals_between_balks_by, formula)  # type: ignore[arg-type]
    if queue.service.constant is not None and queue.working == 1:
        return "Bradley's Theorem 4.3.4", partial(_mean_over_balks, queue)
    return "Bradley's formula", partial(refuse, "he has none for this service law and these servers")


def _mean_over_balks(queue: QueueView) -> Measure:
    """Theorem 4.3.1's E N(y), averaged over the work y that is found at a balk."""
    service, atoms, work = queue.service.constant, queue.arrivals.atoms, queue.public.work
    ratios = [sp.S(gap) / service for gap, _ in (atoms or ())[: 100 * _MOST_LATTICE_POINTS]]
    if not ratios or not all(ratio.is_Rational for ratio in ratios):
        raise SkippedError("it is a finite sum only for gaps on a lattice with the service time")
    steps = lcm(*(int(ratio.q) for ratio in ratios))
    if steps > _MOST_LATTICE_POINTS or steps * queue.size > 10 * _MOST_LATTICE_POINTS:
        raise SkippedError("the lattice is too large for a quick check")
    amounts = [service * (queue.size - 1 + sp.Rational(i, steps)) for i in range(steps + 1)]
    below = [work.at_balk_cdf(y) for y in amounts]
    terms = (
        work.mean_arrivals_to_first_balk(amounts[i + 1]) * (below[i + 1] - below[i]) for i in range(steps)
    )
    return sum(terms, Measure.of(0))


def _wait_from_series(queue: QueueView, system: System[E]) -> E:
    """An arrival finds at least N − r customers with chance μ(r)/μ(N), where μ(r) is Theorem 2.2.2's at capacity r."""
    rate = queue.service.exponential_rate
    *lower, top = plain_balk_series(system, queue.arrivals, rate, queue.size)
    return system.total(cycle - 1 for cycle in lower) / (top - 1) / system.number(rate)


def _from_balks(
    model: Subject, formula: Callable[[], Measure], wanted: Sequence[Quantity], settings: Settings
) -> Found:
    between = formula()
    if isinstance(model, QueueView):
        derived = {
            Quantity("mean_arrivals_between_balks"): between,
            Quantity("loss_probability"): 1 / between,
            Quantity("mean_time_between_balks"): model.times_gap(between, "mean_time_between_balks"),
        }
        if model.working == 1 and model.service.exponential_rate is not None and model.arrivals.has_moment(1):
            wait = Measure(partial(_wait_from_series, model))
            derived[Quantity("mean_waiting_time")] = wait
            derived[Quantity("mean_number_in_system")] = (
                (1 - 1 / between) * (wait + model.service.public.mean) / model.arrivals.public.mean
            )
    else:
        policy = model

        def compute(quantity: Quantity, system: System[E]) -> E:
            flow, fraction = policy.store.demand_rate(system), 1 / view(between).value(system)
            return cast(E, stores.measures(policy, system.number, flow, fraction, 0)[quantity])

        names = ["emergency_fraction", "orders_per_emergency", "relative_cost"]
        names += ["cost"] * (policy.store.holding_cost == 0)
        derived = {Quantity(name): Measure(partial(compute, Quantity(name))) for name in names}
    return {key: derived[key].evaluate(settings.digits, settings.engine) for key in wanted if key in derived}
