"""The queue: its keywords, and the list of its measures."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws import Deterministic, Law, Markovian, as_law, parse_law
from symbolic_queues.laws.foreign import is_foreign
from symbolic_queues.measures import Model, Parameter, Viewed, parameters, view
from symbolic_queues.measures.declarations import measure, method
from symbolic_queues.notation import printing
from symbolic_queues.queues.by_number import ByNumber, by_number
from symbolic_queues.queues.measures import (
    arrival_chain,
    asymptote,
    between_balks,
    by_formula,
    long_run,
    sizing,
    waiting,
)
from symbolic_queues.queues.view import QueueView

if TYPE_CHECKING:
    from symbolic_queues.chains import Chain
    from symbolic_queues.queues.work.work import Work

_FIRST_STATES = 64


class Queue(Model):
    """A queue whose arrivals balk when `capacity` customers are present, those in service included.

    `arrivals` is the law of the gaps u, with transform φ; `service` is the law of a service, of rate λ
    if exponential; `servers` is c, or infinity; `capacity` is N, which is Bradley's K − 1, and by
    default unlimited. A departure goes before an arrival at the same instant.

    `joining` is the chance that an arrival who finds n joins, and `speed` the factor on each busy server's
    rate. Each is a formula in n, a list whose last entry repeats, or in finite room a function.
    `patience` is the exponential law of the time after which someone still waiting leaves.
    With a `population`, `arrivals` is the exponential law of each source's time away.
    `batch_size` is the law of the number who arrive together. They decide in turn.

    >>> from symbolic_queues import Erlang, Exponential
    >>> queue = Queue(arrivals=Erlang(shape=2, rate="rho"), service=Exponential(rate=1), servers=1, capacity=2)
    >>> queue.loss_probability.exact()
    rho**4/(rho**4 + 2*rho**3 + 4*rho**2 + 4*rho + 1)
    >>> queue.subs({"rho": "8/5"}).loss_probability.evaluate(digits=20)
    <0.20236154340200582975 (certified)>
    """

    arrivals: Law
    service: Law
    servers: sp.Expr
    capacity: sp.Expr
    joining: ByNumber | None
    speed: ByNumber | None
    patience: Law | None
    population: sp.Expr | None
    batch_size: Law | None
    __view__ = Viewed(QueueView)

    @staticmethod
    def _parts() -> dict[str, type]:
        from symbolic_queues.queues.work.work import Work

        return {"work": Work}

    def __init__(
        self,
        *,
        arrivals: Law | Markovian | str,
        service: Law | str,
        servers: Parameter = 1,
        capacity: Parameter = None,
        joining: Parameter = None,
        speed: Parameter = None,
        patience: Law | str | None = None,
        population: Parameter = None,
        batch_size: Parameter = None,
    ) -> None:
        given = parse_law(arrivals) if isinstance(arrivals, str) else arrivals
        room, sources = _count(capacity, "capacity", 0), _count(population, "population", 1)
        most = min((int(x) for x in (room, sources) if x.is_Integer), default=None)
        self._define(
            arrivals=given if isinstance(given, Markovian) else as_law(given, "law of the gaps"),
            service=as_law(service, "service law"),
            servers=_servers(servers),
            capacity=room,
            joining=by_number(joining, "joining", None if most is None else range(max(most, 1))),
            speed=by_number(speed, "speed", None if most is None else range(1, most + 1)),
            patience=None if patience is None else as_law(patience, "patience"),
            population=None if sources is sp.oo else sources,
            batch_size=_batch_law(batch_size),
        )
        _check(view(self))

    @classmethod
    def kendall(
        cls, notation: str, *, arrival_rate: Parameter = None, service_rate: Parameter = None, **keywords: Any
    ) -> Self:
        """The queue of Kendall's notation, arrivals/service/servers[/capacity[/population]], with +M for patience.

        The laws are M, D, Ek, G and GI. A rate is 1/mean, by default the symbol `lambda` or `mu`. The capacity
        counts those in service. A letter is a symbol, unless one of the constructor's keywords gives its value.

        >>> Queue.kendall("E2/M/1/5", arrival_rate=1)
        Queue(arrivals=Erlang(shape=2, rate=2), service=Exponential(rate='mu'), servers=1, capacity=5)
        >>> Queue.kendall("M/M/c/c", arrival_rate=2, service_rate=1, servers=3).loss_probability.exact()
        4/19
        """
        from symbolic_queues.queues import kendall

        given, letters = kendall.keywords(notation, arrival_rate, service_rate, **keywords)
        queue = cls(**given)
        return queue.subs({name: value for name, value in letters.items() if name in queue.symbols})

    loss_probability = measure(long_run.loss_probability, r"1/\mu_{KK}", usual=True)
    mean_arrivals_between_balks = measure(long_run.mean_arrivals_between_balks, r"\mu_{KK}", usual=True)
    mean_time_between_balks = measure(
        long_run.mean_time_between_balks, r"\mu_{KK}\,\mathrm{E}\,u", usual=True
    )
    mean_number_in_system = measure(long_run.mean_number_in_system, "L", usual=True)
    mean_waiting_time = measure(long_run.mean_waiting_time, "W_q", usual=True)
    mean_number_waiting = measure(long_run.mean_number_waiting, "L_q")
    mean_time_in_system = measure(long_run.mean_time_in_system, "W")
    throughput = measure(long_run.throughput)
    load = measure(long_run.load)
    utilization = measure(long_run.utilization)
    abandonment_probability = measure(long_run.abandonment_probability)
    waiting_probability = measure(waiting.waiting_probability)
    waiting_time_cdf = method(waiting.waiting_time_cdf)
    waiting_time_quantile = method(waiting.waiting_time_quantile)
    service_level = method(waiting.service_level)
    mean_number_at = method(waiting.mean_number_at, "L(t)")
    distribution_at = method(waiting.distribution_at, "p_n(t)")
    arrival_distribution = measure(long_run.arrival_distribution, r"\pi_{n+1}")
    time_distribution = measure(long_run.time_distribution, "p_n")
    smallest_capacity = method(sizing.smallest_capacity, kind="count")
    fewest_servers = method(sizing.fewest_servers, kind="count")

    alpha = method(arrival_chain.alpha, r"\alpha_j")
    alpha_tail = method(arrival_chain.alpha_tail, "k_j")
    departure_probability = method(arrival_chain.departure_probability, "b(n, k)")
    transition_matrix = measure(arrival_chain.transition_matrix, "P")
    bradley_transition_matrix = measure(arrival_chain.bradley_transition_matrix)
    mean_arrivals_to_first_balk = method(between_balks.mean_arrivals_to_first_balk, r"\mathrm{E}\,M_1")
    mean_time_to_first_balk = method(between_balks.mean_time_to_first_balk, r"\mathrm{E}\,V_1")
    arrivals_between_balks_generating_function = method(
        between_balks.arrivals_between_balks_generating_function
    )
    time_between_balks_transform = method(between_balks.time_between_balks_transform)
    variance_of_arrivals_between_balks = measure(between_balks.variance_of_arrivals_between_balks)
    variance_of_time_between_balks = measure(between_balks.variance_of_time_between_balks)
    mean_arrivals_between_balks_by = method(by_formula.mean_arrivals_between_balks_by, kind="by name")
    decay_rate = measure(asymptote.decay_rate, r"\sigma")
    mean_arrivals_between_balks_asymptote = measure(
        asymptote.mean_arrivals_between_balks_asymptote, approximates="mean_arrivals_between_balks"
    )

    @cached_property
    def work(self) -> "Work":
        """Bradley's results on the work that arrivals find, for constant service and one server."""
        from symbolic_queues.queues.work.work import Work

        return Work(self)

    @cached_property
    def chain(self) -> "Chain":
        """The chain in continuous time, for finite room and laws of phase type. It starts empty.

        A state is the number present. Where there are several phases it is a tuple, which adds the phase of
        the arrivals, counted from 0, or the number of servers in each phase, or both.

        >>> Queue(arrivals="exponential(rate=1)", service="erlang(shape=2, rate=3)", capacity=1).chain.states
        ((0, (0, 0)), (1, (0, 1)), (1, (1, 0)))
        """
        from symbolic_queues.queues.solvers.whole_chain import states

        return states.chain(view(self))

    def _repr_latex_(self) -> str:
        rows = {
            "gaps": self.arrivals.latex(),
            "service": self.service.latex(),
            "servers": printing.latex(self.servers),
            "capacity": printing.latex(self.capacity),
        }
        for name, value in view(self).keywords.items():
            if value is not None and name not in ("arrivals", *rows):
                shown = printing.latex(value) if isinstance(value, sp.Expr) else value.latex()
                rows[name.replace("_", " ")] = shown
        return printing.listing(rows)


def _servers(value: Parameter) -> sp.Expr:
    with suppress(InputError):
        if (count := _count(value, "servers", 1)).free_symbols:
            return count
    return parameters.server_count(value)


def _count(value: Parameter, name: str, least: int) -> sp.Expr:
    """A whole number, a formula or infinity."""
    with suppress(InputError):
        if value is None or parameters.server_count(value) is sp.oo:
            return sp.oo
    count = parameters.whole_or_symbolic(value, name, least)
    if count.is_Integer:
        limits.check("capacity", int(count), f"The {name}")
    return count


def _batch_law(value: Parameter) -> Law | None:
    if value is None:
        return None
    if not (isinstance(value, Law) or is_foreign(value) or (isinstance(value, str) and "(" in value)):
        value = Deterministic(parameters.whole(value, "batch_size", 1))
    law = as_law(value, "batch size")
    if (atoms := view(law).atoms) is None or not all(sp.S(size).is_Integer for size, _ in atoms):
        raise InputError(
            "batch_size must be a whole number or a law of whole numbers, such as "
            f"discrete(values=[1, 3], probabilities=[2/3, 1/3]), not {view(law).summary()}."
        )
    return None if [size for size, _ in atoms] == [1] else law


def _check(queue: QueueView) -> None:
    if not queue.service.has_moment(1):
        raise InputError(
            f"The service law {queue.service.summary()} has an infinite mean. It needs a finite one."
        )
    if queue.patience and queue.patience.exponential_rate is None:
        raise NoMethodError(
            f"There is no method for the patience {queue.patience.summary()}. "
            "The nearest that works is exponential, with the same mean."
        )
    if queue.population is not None and queue.arrivals.exponential_rate is None:
        raise NoMethodError(
            "With a population, arrivals is the law of each source's time away. There is a method only where "
            f"that is exponential, not {queue.arrivals.summary()}."
        )
    if queue.joining or queue.speed:
        # The solvers check the later states as they reach them.
        for n in range(
            min(_FIRST_STATES, queue.size) if queue.most.is_Integer else _FIRST_STATES * queue.unlimited
        ):
            if queue.joining_at(n) == 0:
                break
            queue.speed_at(n + 1)
