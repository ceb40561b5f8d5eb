"""The queue that turns customers away when it is full."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError, LimitError, ModelWarning, NoMethodError
from symbolic_queues.measures import Engine, Measure, MeasureArray, Parameter, parameters
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.notation import printing
from symbolic_queues.queues.arrival_chain import ChainMeasures
from symbolic_queues.queues.solvers.choice import steady_state
from symbolic_queues.queues.view import SteadyState
from symbolic_queues.queues.work.work import Work
from symbolic_queues.systems import Element, System

# Below a limit each trial is slow, so the search gives up after misses that add up to this size.
_PATIENCE = 10**6


class Queue(ChainMeasures):
    """A queue whose arrivals balk when `capacity` customers are present, those in service included.

    `arrivals` is the law of the gaps u, with transform φ; `service` is the law of a service, of rate λ
    if exponential; `servers` is c, or infinity; `capacity` is N, which is Bradley's K − 1. A departure
    goes before an arrival at the same instant. Every measure is a long-run value.

    >>> from symbolic_queues import Erlang, Exponential
    >>> queue = Queue(arrivals=Erlang(shape=2, rate="rho"), service=Exponential(rate=1), servers=1, capacity=2)
    >>> queue.loss_probability.exact()
    rho**4/(rho**4 + 2*rho**3 + 4*rho**2 + 4*rho + 1)
    >>> queue.subs({"rho": "8/5"}).loss_probability.evaluate(digits=20)
    <0.20236154340200582975 (certified)>
    """

    def _measure(self, name: str, compute: Callable[[SteadyState], Element]) -> Measure:
        return Measure(lambda system: compute(steady_state(system, self)), name)

    @property
    def loss_probability(self) -> Measure:
        """The chance that an arrival balks, 1/μ_KK."""
        return self._measure("loss_probability", lambda state: state.loss())

    @property
    def mean_arrivals_between_balks(self) -> Measure:
        """μ_KK, the mean number of arrivals from one balk to the next (Theorems 2.3.1, 3.3.1 and 4.3.4).

        With one exponential server it is [z^(N−1)] 1/(φ(λ(1 − z)) − z) (Theorem 2.2.2).
        """
        return self._measure("mean_arrivals_between_balks", lambda state: state.arrivals_between_balks())

    @property
    def mean_time_between_balks(self) -> Measure:
        """E V = μ_KK · E u (Theorems 2.3.2, 3.3.2 and 4.3.2)."""
        return self._times_gap(self.mean_arrivals_between_balks, "mean_time_between_balks")

    @property
    def throughput(self) -> Measure:
        """Customers admitted per unit of time, (1 − loss)/E u."""
        return self._measure("throughput", lambda state: state.throughput())

    @property
    def load(self) -> Measure:
        """The work offered to each server, E service/(c · E u). With unlimited servers, to all of them."""
        servers = int(self.servers) if self.servers.is_finite else 1

        def compute(system: System) -> Element:
            state = SteadyState(system, self)
            return state.arrival_rate * state.mean_service / servers

        return Measure(compute, "load")

    @property
    def mean_waiting_time(self) -> Measure:
        """The mean wait before service of an admitted customer. It is 0 where nobody is admitted."""
        return self._measure("mean_waiting_time", lambda state: state.mean_wait())

    @property
    def mean_time_in_system(self) -> Measure:
        """The mean wait and service of an admitted customer."""
        return self._measure("mean_time_in_system", lambda state: state.mean_wait() + state.mean_service)

    @property
    def mean_number_in_system(self) -> Measure:
        """L, the time average of the number present: throughput times the mean time in system (Little)."""
        return self._measure("mean_number_in_system", lambda state: state.mean_number())

    @property
    def mean_number_waiting(self) -> Measure:
        """The time average of the number who wait: throughput times the mean wait (Little)."""
        return self._measure("mean_number_waiting", lambda state: state.throughput() * state.mean_wait())

    @property
    def arrival_distribution(self) -> MeasureArray:
        """The chance that an arrival finds 0, 1, ..., N customers: π_1, ..., π_K. The last is the loss."""
        shape = (self._size + 1,)
        return MeasureArray(
            lambda system: steady_state(system, self).arrival_law(), shape, "arrival_distribution"
        )

    @property
    def time_distribution(self) -> MeasureArray:
        """p_0, ..., p_N, the share of time with each number present."""
        shape = (self._size + 1,)
        return MeasureArray(lambda system: steady_state(system, self).time_law(), shape, "time_distribution")

    @cached_property
    def work(self) -> Work:
        """Bradley's results on the work that arrivals find, for constant service and one server."""
        return Work(self)

    def smallest_capacity(self, loss_target: Parameter, engine: Engine = "auto") -> int:
        """The least capacity whose loss probability is at most `loss_target`.

        >>> queue = Queue(arrivals="exponential(rate=1/2)", service="exponential(rate=1)", capacity=1)
        >>> queue.smallest_capacity("1/1023")
        9
        """
        target = _target(loss_target)
        if self.servers.is_finite:
            load = self.load._compute
            spare = sign_of(lambda system: 1 - load(system) * (1 - system.number(target)), engine)[0]
            # Only a server that never idles reaches the least loss, and it does so with two places.
            if spare in (0, -1) and not (spare == 0 and _meets(self.replace(capacity=2), target, engine)):
                floor = (1 - 1 / self.load).evaluate(6, engine)
                raise InputError(
                    f"No capacity meets this target: the servers are overloaded, and the loss stays above {floor}. "
                    "Add servers or raise the target."
                )
        return _first(lambda n: _meets(self.replace(capacity=n), target, engine), 0, "a capacity of")

    def fewest_servers(
        self, loss_target: Parameter, waiting_places: int | None = None, engine: Engine = "auto"
    ) -> int:
        """The fewest servers whose loss probability is at most `loss_target`.

        The capacity stays as it is, unless `waiting_places` is given: then it is the servers plus that.

        >>> Queue(arrivals="exponential(rate=10)", service="exponential(rate=1)", capacity=1).fewest_servers(0.01, 0)
        18
        """
        target = _target(loss_target)
        places = None if waiting_places is None else parameters.whole(waiting_places, "waiting_places")

        def meets(servers: int) -> bool:
            queue = self.replace(
                servers=servers, capacity=self.capacity if places is None else servers + places
            )
            # Servers that never idle lose 1 − 1/load, so too few of them need no solver.
            spare = sign_of((1 - queue.load * (1 - target))._compute, engine)
            return spare != (-1, True) and _meets(queue, target, engine)

        most = None
        with suppress(NoMethodError, LimitError):  # fewer servers may still have a method
            if places is None:
                unlimited = self.replace(servers=sp.oo)
                if not _meets(unlimited, target, engine):
                    raise InputError(
                        f"No number of servers meets this target at capacity {self.capacity}: with a server for every "
                        f"place the loss is {unlimited.loss_probability.evaluate(6, engine)}. Raise the capacity."
                    )
                most = max(1, self._size)
        return _first(meets, 1, "a number of servers of", most)

    def _repr_latex_(self) -> str:
        rows = {
            "gaps": self.arrivals.latex(),
            "service": self.service.latex(),
            "servers": printing.latex(self.servers),
            "capacity": printing.latex(self.capacity),
        }
        return printing.listing(rows)


def _target(loss_target: Parameter) -> sp.Expr:
    target = parameters.positive(loss_target, "The loss target")
    if parameters.sign(target - 1) == 1:
        raise InputError(f"The loss target is a probability, so it cannot be {printing.brief(target)}.")
    return target


def _meets(queue: Queue, target: sp.Expr, engine: Engine) -> bool:
    side, proved = sign_of((queue.loss_probability - target)._compute, engine)
    if side is None or not (proved or engine == "mpmath"):
        state = (
            "is too near the target to tell, and counts as a miss" if side is None else "is only estimated"
        )
        warnings.warn(
            f"The answer is not proved: the loss at capacity {queue.capacity} {state}.", ModelWarning, 2
        )
    return side in (0, -1)


def _first(meets: Callable[[int], bool], least: int, what: str, most: int | None = None) -> int:
    """The first number that meets a test which, once met, stays met. `most` is known to meet it.

    Where a number is beyond the methods or the limits, the search goes on below it.
    """
    failed, top, refusal, spent = least - 1, most, None, 0
    while top != failed + 1 and spent < _PATIENCE:
        trial = max(least, 2 * failed + 1)
        trial = trial if top is None or trial < top else (failed + top) // 2
        try:
            if meets(trial):
                top, refusal = trial, None
            else:
                failed, spent = trial, spent + trial * isinstance(refusal, LimitError)
        except (NoMethodError, LimitError) as error:
            top, refusal = trial, error
    if refusal is not None:
        missed = f"The target is missed up to {what} {failed:,}, and {top:,} cannot be solved. " * (
            failed >= least
        )
        raise type(refusal)(f"{missed}{refusal}") from None
    return failed + 1
