"""μ_KK by each of Bradley's formulas, in place of the fastest."""

from typing import Literal, get_args

import sympy as sp

from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.measures import Measure
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics.deferred import finite_sum
from symbolic_queues.numerics.general_term import derivative_term
from symbolic_queues.queues.formulas.closed_forms import Series, has_passage_terms, passage_term
from symbolic_queues.queues.measures.arrival_chain import from_chain, in_symbols, survival
from symbolic_queues.queues.recurrence.balk_series import plain_balk_series
from symbolic_queues.queues.recurrence.recurrence_times import passage_times, triangular_solution
from symbolic_queues.queues.recurrence.unlimited_servers import departures, palm_takacs
from symbolic_queues.queues.solvers.base import NO_WAITING, ONE_SERVER
from symbolic_queues.queues.solvers.finite.exponential_service import (
    ExponentialService,
    SeveralExponentialServers,
)
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E

Formula = Literal[
    "theorem_2_2_2", "lemma_2_2_3", "corollary_2_2_1", "section_5_4", "equation_3_2_6", "palm_takacs"
]


def _as_printed(queue: QueueView, formula: Formula, rate: sp.Expr) -> sp.Expr:
    n, series = queue.capacity, Series(queue.arrivals, rate, queue)
    if formula == "theorem_2_2_2":
        return derivative_term(1 / (series.function(n) - series.z), series.z, n - 1)
    if formula == "section_5_4":
        j = series.index("j")
        return finite_sum(passage_term(queue.arrivals, rate, n, j), (j, 0, n - 1))
    from symbolic_queues.queues.formulas.one_general_law import PalmTakacs

    return 1 / PalmTakacs(queue).loss()


def mean_arrivals_between_balks_by(queue: QueueView, formula: Formula) -> Measure:
    """μ_KK by a named formula, in place of the fastest one.

    Any servers: "lemma_2_2_3", "corollary_2_2_1". One server: "theorem_2_2_2", and for gamma,
    Erlang or constant gaps the finite sum of "section_5_4". No waiting room: "equation_3_2_6"
    with (3.2.8), and "palm_takacs", μ_KK = Σ_j C(N, j) Π_{i≤j} (1 − φ(iλ))/φ(iλ).
    The theorem and the two sums also take a symbolic capacity N ≥ 1.

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=30)", service="exponential(rate=1)", servers="inf", capacity=39)
    >>> queue.mean_arrivals_between_balks_by("equation_3_2_6").evaluate(digits=4)
    <51.30 (certified)>
    """
    if formula not in get_args(Formula):
        raise InputError(
            f"There is no formula {brief(formula)!r}. Choose from {', '.join(get_args(Formula))}."
        )
    law, rate = queue.arrivals, queue.service_rate(formula)
    if formula in ("theorem_2_2_2", "section_5_4") and not (ONE_SERVER.holds(queue) or queue.capacity == 0):
        raise NoMethodError(f"{formula} is for one server.")
    if formula in ("equation_3_2_6", "palm_takacs") and not NO_WAITING.holds(queue):
        raise NoMethodError(f"{formula} is for a queue with no waiting room.")
    if formula == "section_5_4" and not has_passage_terms(law):
        raise NoMethodError("section_5_4 is for gamma, Erlang, exponential or constant gaps.")
    if queue.capacity.free_symbols and formula in ("theorem_2_2_2", "section_5_4", "palm_takacs"):
        return in_symbols(lambda: _as_printed(queue, formula, rate))
    size = queue.size

    def compute(state: ExponentialService[E]) -> E:
        system = state.system
        if formula == "theorem_2_2_2":
            return plain_balk_series(system, law, rate, size)[-1]
        if formula == "section_5_4":
            system.check_length(size * size // 20)
            return system.total(system.number(passage_term(law, rate, size, j)) for j in range(size))
        if formula == "palm_takacs":
            return palm_takacs(system, SeveralExponentialServers(system, queue).odds)
        if formula == "equation_3_2_6":
            system.check_length(size**3 // 20)
            phi = [law.transform(system, state.rate * i) for i in range(size + 1)].__getitem__
            return passage_times(system, lambda n, j: departures(system, phi, n, n - j), size)[-1]
        if formula == "corollary_2_2_1":
            return passage_times(system, survival(state), size)[-1]
        times = [system.ratio(0), *triangular_solution(system, survival(state), size)]
        return times[-1] - times[-2]

    return from_chain(queue, "mean_arrivals_between_balks", compute, lambda system: system.ratio(1))
