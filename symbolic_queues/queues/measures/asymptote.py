"""Large capacities with exponential service."""

from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.measures import Measure
from symbolic_queues.queues.recurrence.decay_rate import decay_root, mean_against
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import E, System


def decay_rate(queue: QueueView) -> Measure:
    """σ, the root in (0, 1) of σ = φ(cλ(1 − σ)): at large capacities, one more place multiplies the loss by σ.

    Where the package cannot solve for σ, formulas hold it as the symbol sigma.
    """
    rate = queue.service_rate("decay_rate") * queue.servers
    queue.require_plain("decay_rate", "unlimited")
    if not queue.servers.is_finite or mean_against(queue.arrivals, 1 / rate) in (0, -1):
        raise InputError("The root σ exists only for finitely many servers and a load below 1.")
    return Measure(lambda system: decay_root(system, queue.arrivals, rate), "decay_rate")


def mean_arrivals_between_balks_asymptote(queue: QueueView) -> Measure:
    """What μ_KK approaches at a large capacity N, with one server. It is not μ_KK itself.

    For a load below 1 it is σ^(−N)/(1 + λφ′(λ(1 − σ))) + 1/(1 − λ E u), and symbols are taken to
    give such a load. Above 1 only the last term is left, and at 1 it is 2N/(λ² E u²).

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="erlang(shape=2, rate=1)", service="exponential(rate=1)", capacity=10)
    >>> queue.mean_arrivals_between_balks_asymptote.evaluate(8), queue.mean_arrivals_between_balks.evaluate(8)
    (<28656.000 (certified)>, <28656.000 (certified)>)
    """
    rate, law = queue.service_rate("The asymptote"), queue.arrivals
    queue.require_plain("The asymptote")
    if queue.servers != 1:
        raise NoMethodError("The asymptote is for one server.")

    def compute(system: System[E]) -> E:
        speed, size, side = system.number(rate), system.number(queue.capacity), mean_against(law, 1 / rate)
        if side == 0:
            if not law.has_moment(2):
                raise NoMethodError("At load 1 the asymptote needs gaps with a finite variance.")
            return 2 * size / (speed * speed * law.moment(system, 2))
        constant = 1 / (1 - speed * law.moment(system, 1)) if law.has_moment(1) else system.ratio(0)
        if side == -1:
            return constant
        root = decay_root(system, law, rate)
        slope = law.weights(system, speed * (1 - root), speed, 2)[1]
        return system.power(root, -size) / (1 - slope) + constant

    return Measure(compute, "mean_arrivals_between_balks_asymptote")
