"""Which method solves which queue."""

import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.queues.solvers.constant_service import ConstantService
from symbolic_queues.queues.solvers.erlang_arrivals import ErlangOneServer
from symbolic_queues.queues.solvers.exponential_service import OneExponentialServer, SeveralExponentialServers
from symbolic_queues.queues.solvers.poisson_arrivals import BirthAndDeath, PoissonOneServer
from symbolic_queues.queues.solvers.symbolic_capacity import SummedForm, require_closed_form
from symbolic_queues.queues.view import NoRoom, QueueSpec, SteadyState
from symbolic_queues.systems import System


def method_for(queue: QueueSpec, exact: bool = False) -> type[SteadyState]:
    poisson, memoryless = (law._exponential_rate is not None for law in (queue.arrivals, queue.service))
    if not queue.capacity.is_Integer:
        require_closed_form(queue, exact)
        return SummedForm if queue.servers != 1 else OneExponentialServer if memoryless else PoissonOneServer
    if queue._size == 0:
        return NoRoom
    if queue._working > 1:
        if poisson and (memoryless or queue._working == queue._size):
            return BirthAndDeath
        if memoryless:
            return SeveralExponentialServers
        raise NoMethodError(
            f"There is no method for several servers with {queue.service.name} service"
            f"{' and a waiting room' if poisson else ' and these arrivals'}. The nearest that work: exponential "
            "service with any arrivals and servers; one server; or Poisson arrivals with no more places than "
            "servers. The verify command can simulate it, with --simulate."
        )
    if memoryless:
        return OneExponentialServer
    if poisson:
        return PoissonOneServer
    constant = queue.service._constant is not None
    # With one place, the renewal series is much quicker than many phases, but its formula never ends.
    if queue.arrivals._erlang and not (
        constant and queue._size == 1 and queue.arrivals._erlang[0] > 30 and not exact
    ):
        return ErlangOneServer
    if constant:
        return ConstantService
    raise NoMethodError(
        f"There is no method for {queue.arrivals.name} gaps with {queue.service.name} service. The nearest that "
        "work: any gaps with exponential or deterministic service; or exponential or Erlang gaps with any "
        "service. The verify command can simulate it, with --simulate."
    )


def steady_state(system: System, queue: QueueSpec, method: type[SteadyState] | None = None) -> SteadyState:
    """The solver for a queue. The queue's measures share it, and with it their work."""
    kind = method or method_for(queue, system.exact)
    queue._check_formula_size(system)
    return queue._remember((kind, system), lambda: kind(system, queue))


def service_rate(queue: QueueSpec, what: str) -> sp.Expr:
    rate = queue.service._exponential_rate
    if rate is None:
        raise NoMethodError(
            f"{what} needs exponential service, and this queue has {queue.service.name} service."
        )
    return rate


def exponential_chain(system: System, queue: QueueSpec, what: str) -> OneExponentialServer:
    """The solver that knows the chain of chapters 2 and 3."""
    service_rate(queue, what)
    state = steady_state(
        system, queue, SeveralExponentialServers if queue._working > 1 else OneExponentialServer
    )
    assert isinstance(state, OneExponentialServer)
    return state
