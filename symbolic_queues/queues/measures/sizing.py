"""The smallest capacity and the fewest servers that meet some targets.

More servers do not always help: where customers give up sooner than they are served, one more server
raises the loss. So the search halves a range only where the measures are known to improve with each step,
and otherwise tries each number in turn.
"""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import floor

import sympy as sp

from symbolic_queues.errors import InputError, LimitError, ModelWarning, NoMethodError
from symbolic_queues.measures import Engine, Measure, Parameter, parameters, view
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.notation.printing import brief
from symbolic_queues.queues.far_rates import rates_of
from symbolic_queues.queues.measures import long_run, waiting
from symbolic_queues.queues.measures.least_number import by_halves, by_turns
from symbolic_queues.queues.stability import settles
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System

# Once the last place or server is used as seldom as this, more of them change nothing.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class _Target:
    name: str
    measure: Callable[[QueueView], Measure]
    bound: sp.Expr
    at_least: bool = False

    def met(self, queue: QueueView, engine: Engine) -> bool:
        def excess(system: System[E]) -> E:
            if (value := view(self.measure(queue)).value(system)) is sp.oo:
                return system.ratio(1)
            return (value - system.number(self.bound)) * (-1 if self.at_least else 1)

        side, proved = sign_of(excess, engine)
        if side is None or not (proved or engine == "mpmath"):
            state = (
                "is too near the target to tell, and counts as a miss"
                if side is None
                else "is only estimated"
            )
            where = (
                f"at capacity {queue.capacity}"
                if queue.capacity is not sp.oo
                else f"with {queue.servers} servers"
            )
            warnings.warn(f"The answer is not proved: the {self.name} {where} {state}.", ModelWarning, 2)
        return side in (0, -1)


def _share(value: Parameter, name: str) -> sp.Expr:
    share = parameters.positive(value, name)
    if parameters.sign(share - 1) == 1:
        raise InputError(f"{name} is a probability, so it cannot be {brief(share)}.")
    return share


def _loss(target: Parameter) -> _Target:
    return _Target("loss", long_run.loss_probability, _share(target, "The loss target"))


def _has_rising_departures(queue: QueueView) -> bool:
    """Whether it is a birth and death process whose rate of leaving rises with the number present."""
    return queue.memoryless and not queue.speed


def smallest_capacity(queue: QueueView, loss_target: Parameter, engine: Engine = "auto") -> int:
    """The least capacity whose loss probability is at most `loss_target`.

    >>> from symbolic_queues import Queue
    >>> Queue(arrivals="exponential(rate=1/2)", service="exponential(rate=1)").smallest_capacity("1/1023")
    9
    """
    target = _loss(loss_target)

    def meets(capacity: int) -> bool:
        return target.met(queue.replace(capacity=capacity), engine)

    def seldom_full(capacity: int) -> bool:
        return float(long_run.time_distribution(queue.replace(capacity=capacity))[capacity]) < _NEGLIGIBLE

    if queue.servers.is_finite and not (queue.speed or queue.patience or queue.population):
        offered = view(long_run.load(queue)).value
        spare = sign_of(lambda system: 1 - offered(system) * (1 - system.number(target.bound)), engine)[0]
        # Only a server that never idles reaches the least loss, and it does so with two places.
        if spare in (0, -1) and not (spare == 0 and meets(2)):
            raise InputError(
                "No capacity meets this target: the servers are overloaded, and the loss stays above "
                f"{(1 - 1 / long_run.load(queue)).evaluate(6, engine)}. Add servers or raise the target."
            )
    monotone = queue.extensions <= {"unlimited"} or (
        _has_rising_departures(queue) and not (queue.joining and queue.population)
    )
    refusal = ""
    if queue.joining:
        with suppress(NoMethodError, LimitError):
            if not target.met(roomy := queue.replace(capacity=sp.oo), engine):
                refusal = (
                    "No capacity meets this target: in unlimited room those who choose not to join make a loss of "
                    f"{long_run.loss_probability(roomy).evaluate(6, engine)}."
                )
    if not monotone:
        return by_turns(meets, 0, "a capacity of", refusal, seldom_full)
    if refusal:
        raise InputError(refusal)
    return by_halves(meets, 0, "a capacity of")


def fewest_servers(
    queue: QueueView,
    loss_target: Parameter = None,
    waiting_places: int | None = None,
    engine: Engine = "auto",
    *,
    service_level: tuple[Parameter, Parameter] | None = None,
    mean_waiting_time: Parameter = None,
    abandonment_probability: Parameter = None,
    waiting_probability: Parameter = None,
    loss_probability: Parameter = None,
) -> int:
    """The fewest servers that meet all the targets given: at most that value of each measure named, and with
    `service_level=(t, share)` at least that share served within t. `loss_target` is `loss_probability`.

    The queue's own servers are ignored. The capacity stays as it is, unless `waiting_places` is given: then it
    is the servers plus that. With c servers, a capacity of c + 5 says the same.

    >>> from symbolic_queues import Queue
    >>> calls = Queue(arrivals="exponential(rate=10)", service="exponential(rate=1)")
    >>> calls.fewest_servers(service_level=("1/9", 0.8)), calls.fewest_servers(0.01, waiting_places=0)
    (14, 18)
    """
    if loss_target is not None and loss_probability is not None:
        raise InputError("loss_target and loss_probability are the same target. Give one of them.")
    loss = loss_probability if loss_target is None else loss_target
    targets = _targets(loss, service_level, mean_waiting_time, abandonment_probability, waiting_probability)
    if waiting_places is None and queue.symbolic_servers and (queue.capacity - queue.servers).is_Integer:
        waiting_places = queue.capacity - queue.servers
    places = None if waiting_places is None else parameters.whole(waiting_places, "waiting_places")
    ample = queue.replace(servers=sp.oo, capacity=queue.capacity if places is None else sp.oo)
    most = max(1, ample.size) if ample.most.is_Integer else None
    if most is None and any(target.at_least and target.bound == 1 for target in targets.values()):
        raise InputError("A service level of 1 cannot be met while someone may wait. Give a share below 1.")

    if "loss" in targets and places is None and ample.capacity is sp.oo and not queue.joining:
        _warn_idle("is lost in unlimited room", "For Erlang B give waiting_places=0, or M/M/c/c.")
    if "abandonment" in targets and not queue.patience:
        _warn_idle("gives up", "For Erlang A give a patience.")

    def trial(servers: int) -> QueueView:
        return queue.replace(servers=servers, capacity=queue.capacity if places is None else servers + places)

    def meets(servers: int, wanted: Iterable[_Target] = targets.values()) -> bool:
        tried = trial(servers)
        return settles(tried) is not False and all(target.met(tried, engine) for target in wanted)

    def done(servers: int) -> bool:
        if most or (settles(ample) is False and not queue.patience):
            return servers >= (most or 0)
        tried = trial(servers)
        return settles(tried) is True and float(waiting.waiting_probability(tried)) < _NEGLIGIBLE

    refusal, what, steady = "", "a number of servers of", _steady(ample, targets, places)
    least = _too_few(ample, targets, places is not None or ample.capacity is not sp.oo, engine) + 1
    halving = steady == list(targets.values())
    try:
        refusal = _beyond_reach(ample, targets, engine)
    except (NoMethodError, LimitError):  # fewer servers may still have a method
        most = None if halving else most
    if halving and refusal:
        raise InputError(refusal)
    if steady:
        least = by_halves(lambda servers: meets(servers, steady), 1, what, most, least)
    return least if halving else by_turns(meets, least, what, refusal, done)


def _warn_idle(fate: str, advice: str) -> None:
    warnings.warn(f"Nobody {fate}, so any queue that settles meets that target. {advice}", ModelWarning, 2)


def _targets(
    loss: Parameter, level: Parameter, wait: Parameter, abandonment: Parameter, delay: Parameter
) -> dict[str, _Target]:
    targets = [] if loss is None else [_loss(loss)]
    if abandonment is not None:
        bound = _share(abandonment, "The target for abandonment_probability")
        targets.append(_Target("abandonment", long_run.abandonment_probability, bound))
    if delay is not None:
        bound = _share(delay, "The target for waiting_probability")
        targets.append(_Target("chance of waiting", waiting.waiting_probability, bound))
    if wait is not None:
        bound = parameters.positive(wait, "The target for mean_waiting_time")
        targets.append(_Target("mean wait", long_run.mean_waiting_time, bound))
    if level is not None:
        if not isinstance(level, tuple | list | sp.Tuple) or len(level) != 2:
            raise InputError(
                f"service_level takes a time and a share, such as (20, 0.8), not {brief(level)}."
            )
        t = parameters.nonnegative(level[0], "The time in service_level=(time, share)")
        share = _share(level[1], "The share in service_level=(time, share)")
        targets.append(_Target("service level", lambda queue: waiting.service_level(queue, t), share, True))
    if not targets:
        raise InputError(
            "Give a target: service_level=(time, share), mean_waiting_time, waiting_probability, "
            "abandonment_probability or loss_probability."
        )
    return {target.name: target for target in targets}


def _too_few(ample: QueueView, targets: dict[str, _Target], finite: bool, engine: Engine) -> int:
    """So many servers cannot do the work of the share who must be served, even if they never idle."""
    if ample.speed or ample.population is not None:
        return 0
    bounds = {name: float(Measure.of(target.bound)) for name, target in targets.items()}
    lost = bounds.get("loss", 1) if finite or ample.joining else 0
    leaving = bounds.get("abandonment", 1) if ample.patience else 0
    if wait := targets.get("mean wait"):
        leaving = min(leaving, float(Measure.of(ample.patience_rate * wait.bound)))
    served = max(1 - lost - leaving, bounds.get("service level", 0)) - 1e-12
    return max(0, floor(min(served * float(long_run.load(ample).evaluate(20, engine)), 1e300)))


def _beyond_reach(ample: QueueView, targets: dict[str, _Target], engine: Engine) -> str:
    """Why even unlimited servers miss a target, if they do."""
    if settles(ample) is False:
        return (
            "No number of servers meets this target: even with unlimited servers the queue grows without end."
        )
    for target in targets.values() if ample.joining or ample.capacity is not sp.oo else ():
        if not target.met(ample, engine):
            value = f"the {target.name} is {target.measure(ample).evaluate(6, engine)}"
            if ample.capacity is sp.oo:
                return f"No number of servers meets this target: with unlimited servers {value}, as some do not join."
            return (
                f"No number of servers meets this target at capacity {ample.capacity}: with a server for every "
                f"place {value}. Raise the capacity."
            )
    return ""


def _steady(ample: QueueView, targets: dict[str, _Target], places: int | None) -> list[_Target]:
    """The targets that stay met with one more server, and for a service level that may not, a weaker one that does.

    In unlimited room each wait is shorter (Kiefer and Wolfowitz, 1955). In a birth and death process each ratio
    of rates falls, counted from the last server, and so does the law. That helps those who join. It helps all if
    as many join when counted so, or if the ratios fall when counted from 0 too.
    """
    fixed = ample.capacity is not sp.oo
    if ample.extensions <= {"unlimited"} and set(targets) == {"loss"}:
        return list(targets.values())
    if not fixed and places is None and ample.extensions <= {"unlimited", "markovian", "batch_size"}:
        return list(targets.values())
    if not (_has_rising_departures(ample) and rates_of(ample).discouraged):
        return []
    even = not fixed and not (
        ample.joining and (len(ample.joining.values) > 1 or ample.joining.bound_symbols)
    )
    patient = parameters.sign(ample.service.exponential_rate - ample.patience_rate) in (0, 1)
    all_gain = even or (places is None and patient)
    steady = {
        "mean wait": True,
        "chance of waiting": True,
        "abandonment": ample.population is None or not ample.patience or (even and places is None),
    }
    found = [target for name, target in targets.items() if steady.get(name, all_gain)]
    if not all_gain and (level := targets.get("service level")):  # the same share, of those who join
        found.append(
            replace(
                level,
                measure=lambda queue: level.measure(queue) + level.bound * long_run.loss_probability(queue),
            )
        )
    return found
