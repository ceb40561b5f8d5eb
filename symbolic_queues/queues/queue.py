"""The queue that turns customers away when it is full."""

from typing import ClassVar

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.laws import Law, as_law
from symbolic_queues.measures import Model, Parameter, Viewed, parameters, view
from symbolic_queues.measures.declarations import measure, method
from symbolic_queues.notation import printing
from symbolic_queues.queues import arrival_chain, asymptote, between_balks, by_formula, long_run, sizing
from symbolic_queues.queues.view import QueueView
from symbolic_queues.queues.work.work import Work


class Queue(Model):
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

    arrivals: Law
    service: Law
    servers: sp.Expr
    capacity: sp.Expr
    __view__ = Viewed(QueueView)
    _parts: ClassVar = {"work": Work}

    def __init__(
        self, *, arrivals: Law | str, service: Law | str, servers: Parameter = 1, capacity: Parameter
    ) -> None:
        self._define(
            arrivals=as_law(arrivals, "law of the gaps"),
            service=as_law(service, "service law"),
            servers=parameters.server_count(servers),
            capacity=parameters.whole_or_symbolic(capacity, "capacity"),
        )
        if self.capacity.is_Integer:
            limits.check("capacity", int(self.capacity), "The capacity")
        if not view(self.service).has_moment(1):
            raise InputError(
                f"The service law {view(self.service).summary()} has an infinite mean. It needs a finite one."
            )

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
    arrival_distribution = measure(long_run.arrival_distribution, r"\pi_{n+1}")
    time_distribution = measure(long_run.time_distribution, "p_n")
    smallest_capacity = method(sizing.smallest_capacity, kind="count")
    fewest_servers = method(sizing.fewest_servers, kind="count")

    alpha = method(arrival_chain.alpha, r"\alpha_j")
    alpha_tail = method(arrival_chain.alpha_tail, "k_j")
    departure_probability = method(arrival_chain.departure_probability, "b(n, k)")
    transition_matrix = measure(arrival_chain.transition_matrix, "P")
    bradley_transition_matrix = measure(arrival_chain.bradley_transition_matrix)
    waiting_time_cdf = method(arrival_chain.waiting_time_cdf)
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
    def work(self) -> Work:
        """Bradley's results on the work that arrivals find, for constant service and one server."""
        return Work(self)

    def _repr_latex_(self) -> str:
        rows = {
            "gaps": self.arrivals.latex(),
            "service": self.service.latex(),
            "servers": printing.latex(self.servers),
            "capacity": printing.latex(self.capacity),
        }
        return printing.listing(rows)
