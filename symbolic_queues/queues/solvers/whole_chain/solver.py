"""Any queue in finite room with at most one clock that is not of phase type, from its whole chain."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import ClassVar

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.chains import Clocked, Graph, LongRun, Transient
from symbolic_queues.chains.clock.in_time import ClockInTime, mean_at
from symbolic_queues.chains.clock.rings import has_rings
from symbolic_queues.chains.servers import added
from symbolic_queues.chains.values import ImpreciseError, Value, element
from symbolic_queues.queues.solvers.base import ONE_SERVER, SIZED, Need, SteadyState
from symbolic_queues.queues.solvers.whole_chain import tagged
from symbolic_queues.queues.solvers.whole_chain.residual import Residual
from symbolic_queues.queues.solvers.whole_chain.states import Clock, States, foreseen, phase_counts
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E

PHASED_ARRIVALS = Need("phase-type gaps or Markovian arrivals", lambda queue: queue.stream is not None)
PHASED_SERVICE = Need("phase-type service", lambda queue: queue.phases is not None)

# Beyond this many states, a clock is tried in place of a law with many phases.
_MANY_STATES, _MANY_PHASES = 50_000, 100
_MOST_PRODUCTS = 200_000
# From this many phases on, an estimate is taken in place of a proof by phases.
_FAR_TOO_MANY = 1000
# Beyond this many states of a waiting customer, all times share one walk.
_MANY_WAITER_STATES = 100


def has_many_phases(queue: QueueView) -> bool:
    """Whether the gaps are Erlang, with too many phases to follow through a service of any law."""
    phases = queue.arrivals.erlang[0] if queue.arrivals.erlang and queue.most.is_Integer else 0
    return phases > 2 * _MANY_PHASES and phases**2 * queue.size > 20 * _MOST_PRODUCTS


class WholeChain(SteadyState[E]):
    """Phases on both sides. The two subclasses put a clock in place of one side's."""

    takes: ClassVar[tuple[Need, ...]] = (PHASED_ARRIVALS, PHASED_SERVICE, SIZED)
    allows: ClassVar[tuple[str, ...]] = (
        "markovian",
        "joining",
        "patience",
        "population",
        "batch_size",
        "speed",
    )
    gives = "Exact fractions, formulas for small sizes, and certified values"
    costs = "The chain of the number present and the phases, with servers counted by phase; linear"
    clock: ClassVar[Clock] = None

    @staticmethod
    def defers(queue: QueueView, exact: bool) -> bool:
        gap, service = phase_counts(queue)
        long_gaps = gap > _MANY_PHASES and not queue.markovian
        long_service = service > _MANY_PHASES and queue.working == 1 and not queue.speed
        return (long_gaps or long_service) and foreseen(queue, None) > _MANY_STATES

    @cached_property
    def _solved(self) -> tuple[States, LongRun]:
        """All systems share one factorisation, unless the chances in a batch would be long formulas."""
        queue, clock = self.queue, self.clock

        def solve(states: States) -> tuple[States, LongRun]:
            graph, start = states.graph, states.start
            return states, Clocked(graph, states.law, start) if clock else LongRun(graph, start)

        if clock == "service" and has_many_phases(queue):
            steps = 20 * phase_counts(queue)[0] ** 2 * queue.size
            limits.check(
                "work", steps, "The number of steps to follow the phases of the gaps through a service"
            )
        if self.system.exact:  # a quick attempt gives up before the chain is built
            self.system.check_length(min(foreseen(queue, clock), 1000))
        if queue.batch_size and queue.joining:
            return solve(States(queue, clock, self.system.number))
        return queue.remember(("chain", clock), lambda: solve(States(queue, clock)))

    @property
    def states(self) -> States:
        return self._solved[0]

    def _mean(self, function: Callable[[int, int], Value]) -> E:
        """The time average of a function of the number present and the phase of the arrivals."""
        function = cache(function)
        return self._solved[1].mean(self.system, [function(n, a) for n, a, _ in self.states.graph.states])

    def _flow(self, count: Callable[[int], Value]) -> E:
        """The rate of arriving customers, each counted by the number that they find."""
        each = cache(lambda n: self._per_batch(n, count))
        return self._mean(lambda n, a: rate if (rate := self.states.rate(n, a)) == 0 else rate * each(n))

    def _per_batch(self, n: int, count: Callable[[int], Value]) -> Value:
        return sum(members * count(m) for m, members in self.states.batch(n).finds)

    @cached_property
    def _shares(self) -> list[E]:
        return self._solved[1].probabilities(self.system)

    @cached_property
    def _rings(self) -> list[E]:
        run = self._solved[1]
        assert isinstance(run, Clocked)
        return run.ring_rates(self.system)

    @cached_property
    def _weights(self) -> list[E]:
        """What the rates or chances of arriving in each state are multiplied by."""
        return self._shares

    def _by_number(self, pairs: Iterable[tuple[int, E]]) -> list[E]:
        found = dict(added(pairs))
        return [found.get(n, self.system.ratio(0)) for n in range(max(found, default=0) + 1)]

    def _by_state(self, graph: Graph, values: Iterable[E]) -> list[E]:
        return self._by_number(zip((state[0] for state in graph.states), values, strict=True))

    @cached_property
    def arrival_rate(self) -> E:
        return super().arrival_rate if self.queue.population is None else self._flow(lambda n: 1)

    def loss(self) -> E:
        return self.share(self._flow(lambda n: self.states.choice(n)[1]), self.arrival_rate)

    def throughput(self) -> E:
        return self._flow(lambda n: self.states.choice(n)[0])

    def mean_number(self) -> E:
        return self._mean(lambda n, a: n)

    def mean_busy(self) -> E:
        return self._mean(lambda n, a: min(n, self.queue.working))

    def mean_number_waiting(self) -> E:
        return self._mean(lambda n, a: max(0, n - self.queue.working))

    def mean_wait(self) -> E:
        return self.per_admitted(self.mean_number_waiting())

    def abandonment(self) -> E:
        return self.share(
            self.system.number(self.queue.patience_rate) * self.mean_number_waiting(), self.arrival_rate
        )

    def time_law(self) -> list[E]:
        return self._by_state(self.states.graph, self._shares)

    def arrival_law(self) -> list[E]:
        system, states = self.system, self.states
        by_phase = added(zip((state[:2] for state in states.graph.states), self._weights, strict=True))
        batches = self._by_number((n, x * element(system, states.rate(n, a))) for (n, a), x in by_phase)
        return self._by_number(
            (m, self.share(rate * element(system, members), self.arrival_rate))
            for n, rate in enumerate(batches)
            for m, members in states.batch(n).finds
        )

    @cached_property
    def _waiting_flow(self) -> E:
        return self._flow(lambda n: self.states.choice(n)[0] if n >= self.queue.working else 0)

    def waiting_probability(self) -> E:
        return self.system.ratio(1) if self.is_jammed() else self.per_admitted(self._waiting_flow)

    def wait_cdf(self, t: sp.Expr) -> E:
        return 1 - self.waiting_probability() * self._fate(t, served=False)

    def service_level(self, t: sp.Expr) -> E:
        at_once = self._flow(lambda n: self.states.choice(n)[0] if n < self.queue.working else 0)
        return self.share(at_once + self._waiting_flow * self._fate(t, served=True), self.arrival_rate)

    def _fate(self, t: sp.Expr, served: bool) -> E:
        """For one who must wait: the chance of having been `served` by a time, or else that of still waiting."""
        # One who comes behind services of no length waits no time.
        law = self.queue.service
        instant = self.queue.batch_size and (law.may_be_zero or any(x == 0 for x, _ in law.atoms or ()))
        if self.system.is_zero(self._waiting_flow) or (t == 0 and not (instant and self.clock == "service")):
            return self.system.ratio(int(not served))
        return self._fate_of_waiter(t, served)

    def _fate_of_waiter(self, t: sp.Expr, served: bool) -> E:
        graph, start = self._waiters
        if len(graph) > _MANY_WAITER_STATES and not (self.system.exact or has_rings(graph)):
            try:
                return self._fates(self.system.number(t), served)
            except ImpreciseError:
                return self.system.unknown()
        counted = [x == tagged.SERVED if served else not isinstance(x, str) for x in graph.states]
        return mean_at(self.system, graph, self.states.law, start, counted, t)

    @cached_property
    def _fates(self) -> Callable[[E, bool], E]:
        from symbolic_queues.queues.solvers.whole_chain.fates import Fates  # it loads NumPy

        return Fates(self.system, *self._waiters)

    @cached_property
    def _waiters(self) -> tuple[Graph, dict[int, E]]:
        """The chain of one who must wait, and the chances of its first states."""
        system, states = self.system, self.states
        flows = dict(
            added(
                (waiter, weight * element(system, rate))
                for state, weight in zip(states.graph.states, self._weights, strict=True)
                if not system.is_zero(weight)
                for waiter, rate in tagged.joining(states, state)
            )
        )
        start = {i: flow / self._waiting_flow for i, flow in enumerate(flows.values())}
        return Graph.explore(flows, lambda waiter: tagged.moves(states, waiter)), start

    def law_at(self, t: sp.Expr) -> list[E]:
        states = self._from_empty
        graph = states.graph
        if not has_rings(graph):
            return self._by_state(graph, Transient(graph, states.start).probabilities(self.system, t))
        levels: list[dict[int, int]] = [{} for _ in range(self.queue.size + 1)]
        for i, state in enumerate(graph.states):
            levels[state[0]][i] = 1
        return ClockInTime(self.system, graph, states.law).means(states.start, levels, t)

    def mean_number_at(self, t: sp.Expr) -> E:
        states = self._from_empty
        return mean_at(
            self.system, states.graph, states.law, states.start, [x[0] for x in states.graph.states], t
        )

    @property
    def _from_empty(self) -> States:
        """The states for a finite time, unless another solver should take it."""
        if (
            self.clock
            and self.queue.stream
            and self.queue.phases
            and max(phase_counts(self.queue)) < _FAR_TOO_MANY
        ):
            raise NotImplementedError  # phases give a proof
        return self.states


class GapClock(WholeChain[E]):
    takes = (PHASED_SERVICE, SIZED)
    allows = ("joining", "patience", "batch_size", "speed")
    gives = "Formulas for small sizes, and certified values"
    costs = "The same chain, seen at the arrivals; about quadratic"
    clock = "gap"

    @staticmethod
    def defers(queue: QueueView, exact: bool) -> bool:
        gap, service = phase_counts(queue)
        long_service = gap < service or min(gap, service) >= _FAR_TOO_MANY
        return long_service and queue.stream is not None and queue.working == 1 and not queue.speed

    @cached_property
    def _weights(self) -> list[E]:
        return self._rings

    def _flow(self, count: Callable[[int], Value]) -> E:
        batches = self._by_state(self.states.graph, self._weights)
        return self.system.dot(
            batches, (element(self.system, self._per_batch(n, count)) for n in range(len(batches)))
        )


class ServiceClock(WholeChain[E]):
    takes = (PHASED_ARRIVALS, ONE_SERVER, SIZED)
    allows = ("markovian", "joining", "patience", "population", "batch_size")
    gives = GapClock.gives
    costs = "The same chain, seen at the starts of service; about quadratic"
    clock = "service"

    @staticmethod
    def defers(queue: QueueView, exact: bool) -> bool:
        """With constant service, the chain of the work has a formula for one place, and copes with many phases."""
        dear = queue.size == 1 or phase_counts(queue)[0] ** 2 * queue.size > _MOST_PRODUCTS
        return (dear and queue.plain and queue.service.constant is not None) or has_many_phases(queue)

    @cached_property
    def _residual(self) -> Residual[E]:
        return Residual(self.system, self.states, self._shares, self._rings)

    def _fate_of_waiter(self, t: sp.Expr, served: bool) -> E:
        started = self._residual.served(t, not served, self._waiting_flow)
        return (
            started
            if served
            else (1 - started) * self.system.exp(-self.system.number(self.queue.patience_rate * t))
        )
