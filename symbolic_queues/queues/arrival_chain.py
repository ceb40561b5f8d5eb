"""The measures of a queue with exponential service that come from its chain (chapters 2 and 3)."""

from collections.abc import Callable
from math import comb
from typing import Literal, get_args

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws.base import poisson_weights
from symbolic_queues.measures import Measure, MeasureArray, Parameter, parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.queues.recurrence import recurrence_times, transitions
from symbolic_queues.queues.recurrence.decay_rate import decay_rate, mean_against
from symbolic_queues.queues.solvers.choice import exponential_chain, service_rate
from symbolic_queues.queues.solvers.exponential_service import (
    OneExponentialServer,
    SeveralExponentialServers,
    palm_takacs,
)
from symbolic_queues.queues.solvers.symbolic_capacity import has_passage_terms, passage_term
from symbolic_queues.queues.view import QueueSpec
from symbolic_queues.systems import Element, System

Formula = Literal[
    "theorem_2_2_2", "lemma_2_2_3", "corollary_2_2_1", "section_5_4", "equation_3_2_6", "palm_takacs"
]


class ChainMeasures(QueueSpec):
    """A state is the number present at an arrival, that arrival included: 1, ..., K = capacity + 1."""

    def _from_chain(
        self,
        name: str,
        compute: Callable[[OneExponentialServer], Element],
        no_room: Callable[[System], Element],
    ) -> Measure:
        service_rate(self, name)
        return Measure(
            lambda system: compute(exponential_chain(system, self, name)) if self._size else no_room(system),
            name,
        )

    def _times_gap(self, count: Measure, name: str) -> Measure:
        """Wald's identity: a mean number of arrivals as a mean time (Theorems 2.3.2, 3.3.2 and 4.3.2)."""

        def compute(system: System) -> Element:
            arrivals = count._compute(system)
            infinite = arrivals is sp.oo or not self.arrivals._has_moment(1)
            return sp.oo if infinite else arrivals * self.arrivals._moment(system, 1)

        return Measure(compute, name)

    def alpha(self, j: int) -> Measure:
        """α_j = [z^j] φ(λ(1 − z)), the chance that a busy server ends j services in one gap (2.2.6).

        >>> from symbolic_queues import Queue
        >>> queue = Queue(arrivals="exponential(rate=rho)", service="exponential(rate=1)", capacity=2)
        >>> queue.alpha(2).exact(), queue.alpha_tail(2).exact()
        (rho/(rho + 1)**3, (rho + 1)**(-3))
        """
        order = parameters.whole(j, "j")
        return self.arrivals.expansion(service_rate(self, "alpha"), order + 1)[order]

    def alpha_tail(self, j: int) -> Measure:
        """k_j = 1 − α_0 − ... − α_j, the chance of more than j services in one gap (2.2.7)."""
        alphas = self.arrivals.expansion(service_rate(self, "alpha_tail"), parameters.whole(j, "j") + 1)
        return Measure(lambda system: 1 - system.total(alphas._values(system)), "alpha_tail")

    def departure_probability(self, present: int, leaving: int) -> Measure:
        """b(n, k), the chance that k of n customers, all in service, leave in one gap.

        (3.2.8): b(n, k) = C(n, k) Σ_j C(k, j) (−1)^j φ(λ(n − k + j)).

        >>> from symbolic_queues import Queue
        >>> queue = Queue(arrivals="general()", service="exponential(rate=1)", servers="inf", capacity=3)
        >>> queue.departure_probability(2, 1).exact()
        2*phi(1) - 2*phi(2)
        """
        n, rate = parameters.whole(present, "present"), service_rate(self, "departure_probability")
        k = parameters.whole(leaving, "leaving", 0, n)

        def compute(system: System) -> Element:
            system.check_length(k)
            limits.check("work", 10 * k * k, f"The number of steps for {k:,} departures")
            return _departures(
                system, lambda i: self.arrivals._transform(system, system.number(rate * i)), n, k
            )

        return Measure(compute, "departure_probability")

    @property
    def transition_matrix(self) -> MeasureArray:
        """The chain's matrix, with the states in the order 1, ..., K (Theorems 2.2.1 and 3.2.1).

        >>> from symbolic_queues import Queue
        >>> queue = Queue(arrivals="exponential(rate=1)", service="exponential(rate=1)", capacity=2)
        >>> queue.transition_matrix.exact().tolist()
        [[1/2, 1/2, 0], [1/4, 1/4, 1/2], [1/4, 1/4, 1/2]]
        """
        size = self._size
        service_rate(self, "transition_matrix")

        def compute(system: System) -> list[Element]:
            if size == 0:
                return [system.ratio(1)]
            kernel = transitions.survival(exponential_chain(system, self, "transition_matrix"))
            return [kernel(min(i, size), j) for i in range(1, size + 2) for j in range(size + 1)]

        return MeasureArray(compute, (size + 1, size + 1), "transition_matrix")

    @property
    def bradley_transition_matrix(self) -> MeasureArray:
        """The same matrix as Bradley prints it, with the states in the order K, ..., 1."""
        matrix = self.transition_matrix
        return MeasureArray(
            lambda system: matrix._values(system)[::-1], matrix.shape, "bradley_transition_matrix"
        )

    def mean_arrivals_between_balks_by(self, formula: Formula) -> Measure:
        """μ_KK by a named formula, in place of the fastest one.

        Any servers: "lemma_2_2_3", "corollary_2_2_1". One server: "theorem_2_2_2", and for gamma,
        Erlang or constant gaps the finite sum of "section_5_4". No waiting room: "equation_3_2_6"
        with (3.2.8), and "palm_takacs", μ_KK = Σ_j C(N, j) Π_{i≤j} (1 − φ(iλ))/φ(iλ).

        >>> from symbolic_queues import Queue
        >>> queue = Queue(arrivals="exponential(rate=30)", service="exponential(rate=1)", servers="inf", capacity=39)
        >>> queue.mean_arrivals_between_balks_by("equation_3_2_6").evaluate(digits=4)
        <51.30 (certified)>
        """
        if formula not in get_args(Formula):
            raise InputError(
                f"There is no formula {brief(formula)!r}. Choose from {', '.join(get_args(Formula))}."
            )
        size, law, rate = self._size, self.arrivals, service_rate(self, formula)
        if formula in ("theorem_2_2_2", "section_5_4") and self._working > 1:
            raise NoMethodError(f"{formula} is for one server.")
        if formula in ("equation_3_2_6", "palm_takacs") and self._working < size:
            raise NoMethodError(f"{formula} is for a queue with no waiting room.")
        if formula == "section_5_4" and not has_passage_terms(law):
            raise NoMethodError("section_5_4 is for gamma, Erlang, exponential or constant gaps.")

        def compute(state: OneExponentialServer) -> Element:
            system = state.system
            if formula == "theorem_2_2_2":
                return recurrence_times.plain_balk_series(system, law, rate, size)[-1]
            if formula == "section_5_4":
                system.check_length(size * size // 20)
                return system.total(system.number(passage_term(law, rate, size, j)) for j in range(size))
            if formula == "palm_takacs":
                return palm_takacs(system, SeveralExponentialServers(system, self).odds)
            if formula == "equation_3_2_6":
                system.check_length(size**3 // 20)
                phi = [law._transform(system, state.rate * i) for i in range(size + 1)].__getitem__
                return recurrence_times.passage_times(
                    system, lambda n, j: _departures(system, phi, n, n - j), size
                )[-1]
            if formula == "corollary_2_2_1":
                return recurrence_times.passage_times(system, transitions.survival(state), size)[-1]
            times = [0, *recurrence_times.triangular_solution(system, transitions.survival(state), size)]
            return times[-1] - times[-2]

        return self._from_chain("mean_arrivals_between_balks", compute, lambda system: system.ratio(1))

    @property
    def decay_rate(self) -> Measure:
        """σ, the root in (0, 1) of σ = φ(cλ(1 − σ)): at large capacities, one more place multiplies the loss by σ.

        Where σ has no closed form, formulas hold it as the symbol sigma.
        """
        rate = service_rate(self, "decay_rate") * self.servers
        if not self.servers.is_finite or mean_against(self.arrivals, 1 / rate) in (0, -1):
            raise InputError("The root σ exists only for finitely many servers and a load below 1.")
        return Measure(lambda system: decay_rate(system, self.arrivals, rate), "decay_rate")

    @property
    def mean_arrivals_between_balks_asymptote(self) -> Measure:
        """What μ_KK approaches at a large capacity N, with one server. It is not μ_KK itself.

        For a load below 1 it is σ^(−N)/(1 + λφ′(λ(1 − σ))) + 1/(1 − λ E u), and symbols are taken to
        give such a load. Above 1 only the last term is left, and at 1 it is 2N/(λ² E u²).

        >>> from symbolic_queues import Queue
        >>> queue = Queue(arrivals="erlang(shape=2, rate=1)", service="exponential(rate=1)", capacity=10)
        >>> queue.mean_arrivals_between_balks_asymptote.evaluate(8), queue.mean_arrivals_between_balks.evaluate(8)
        (<28656.000 (certified)>, <28656.000 (certified)>)
        """
        rate, law = service_rate(self, "The asymptote"), self.arrivals
        if self.servers != 1:
            raise NoMethodError("The asymptote is for one server.")

        def compute(system: System) -> Element:
            speed, size, side = system.number(rate), system.number(self.capacity), mean_against(law, 1 / rate)
            if side == 0:
                if not law._has_moment(2):
                    raise NoMethodError("At load 1 the asymptote needs gaps with a finite variance.")
                return 2 * size / (speed * speed * law._moment(system, 2))
            constant = 1 / (1 - speed * law._moment(system, 1)) if law._has_moment(1) else 0
            if side == -1:
                return constant
            root = decay_rate(system, law, rate)
            slope = law._weights(system, speed * (1 - root), speed, 2)[1]
            return system.power(root, -size) / (1 - slope) + constant

        return Measure(compute, "mean_arrivals_between_balks_asymptote")

    def mean_arrivals_to_first_balk(self, state: int = 1) -> Measure:
        """The mean number of arrivals until the first balk, m_state + ... + m_N (Theorems 2.3.1 and 3.3.1).

        The count starts just after an arrival in `state`; state 0 is an empty system at the start of a gap.

        >>> from symbolic_queues import Queue
        >>> queue = Queue(arrivals="exponential(rate=1/2)", service="exponential(rate=1)", capacity=2)
        >>> queue.mean_arrivals_to_first_balk(1).exact(), queue.mean_time_to_first_balk(1).exact()
        (10, 20)
        """
        start = min(parameters.whole(state, "state", 0, self._size + 1), self._size)
        return self._from_chain(
            "mean_arrivals_to_first_balk",
            lambda chain: chain.system.total(chain.passages()[start:]),
            lambda system: system.ratio(1),
        )

    def mean_time_to_first_balk(self, state: int = 1) -> Measure:
        """E V_1 = E M_1 · E u, from the same start (Theorems 2.3.2 and 3.3.2)."""
        return self._times_gap(self.mean_arrivals_to_first_balk(state), "mean_time_to_first_balk")

    def arrivals_between_balks_generating_function(self, at: Parameter = "s") -> Measure:
        """E s^M at s = `at`, where M is the number of arrivals from one balk to the next.

        >>> from symbolic_queues import Queue
        >>> queue = Queue(arrivals="exponential(rate=4/5)", service="exponential(rate=1)", capacity=2)
        >>> queue.arrivals_between_balks_generating_function().exact()
        4*s*(5*s - 9)/(65*s - 81)
        """
        s = parameters.real(at, "The argument")
        if 1 in (parameters.sign(s - 1), parameters.sign(-s - 1)):
            raise InputError(f"The generating function is taken between −1 and 1, not at {brief(s)}.")
        return self._from_chain(
            "arrivals_between_balks_generating_function",
            lambda chain: transitions.cycle_transform(transitions.survival(chain), chain.system.number(s)),
            lambda system: system.number(s),
        )

    def time_between_balks_transform(self, at: Parameter = "s") -> Measure:
        """E e^(−θV) at θ = `at`, where V is the time from one balk to the next."""
        theta = parameters.nonnegative(at, "The argument")

        def compute(chain: OneExponentialServer) -> Element:
            return transitions.cycle_transform(
                transitions.survival(chain, chain.system.number(theta)), chain.system.ratio(1)
            )

        return self._from_chain(
            "time_between_balks_transform", compute, self.arrivals.transform(theta)._compute
        )

    @property
    def variance_of_arrivals_between_balks(self) -> Measure:
        """Var M."""
        name = "variance_of_arrivals_between_balks"
        return self._from_chain(name, transitions.arrivals_variance, lambda system: system.ratio(0))

    @property
    def variance_of_time_between_balks(self) -> Measure:
        """Var V."""
        compute = transitions.time_variance if self.arrivals._has_moment(2) else lambda chain: sp.oo
        return self._from_chain("variance_of_time_between_balks", compute, self.arrivals.variance._compute)

    def waiting_time_cdf(self, at: Parameter = "t") -> Measure:
        """P(wait ≤ t) for an admitted customer, who waits an Erlang(n − c + 1, cλ) time on finding n ≥ c.

        >>> from symbolic_queues import Queue
        >>> Queue(arrivals="exponential(rate=1)", service="exponential(rate=1)", capacity=2).waiting_time_cdf().exact()
        (2*exp(t) - 1)*exp(-t)/2
        """
        t = parameters.nonnegative(at, "The time")

        def compute(chain: OneExponentialServer) -> Element:
            system, admitted = chain.system, chain.arrival_law()[:-1]
            mean = chain.rate * chain.servers * system.number(t)
            too_few = series.cumulative(poisson_weights(system.exp(-mean), mean, chain.places))
            return 1 - system.dot(admitted[chain.servers :], too_few) / system.total(admitted)

        return self._from_chain("waiting_time_cdf", compute, lambda system: system.ratio(1))


def _departures(system: System, phi: Callable[[int], Element], n: int, k: int) -> Element:
    return system.total(phi(n - k + j) * (comb(k, j) * (-1) ** j) for j in range(k + 1)) * comb(n, k)
