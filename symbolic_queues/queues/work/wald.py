"""Wald's approximations, (4.3.14) to (4.3.17), and what Theorem 4.3.3 makes of them."""

import sympy as sp

from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.laws.mixtures import MixtureView
from symbolic_queues.measures import Measure, Parameter, parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics.roots import bracketed_root
from symbolic_queues.queues.recurrence.decay_rate import finely, mean_against, probe
from symbolic_queues.queues.work.view import WorkView
from symbolic_queues.systems import E, System


def nonzero_root(system: System[E], law: LawView, service: sp.Expr) -> E:
    """θ₀, the root other than 0 of e^(θb) φ(θ) = 1 (4.3.14). It has the sign of E u − b."""
    side = mean_against(law, service)
    low, high = (parameters.sign(end - service) for end in law.support)
    if side == 0:
        raise InputError("θ₀ does not exist: the mean gap equals the service time, so the only root is 0.")
    if low in (0, 1) or high in (0, -1):
        raise InputError(
            f"θ₀ does not exist: no gap is {'shorter' if low in (0, 1) else 'longer'} than the service time."
        )
    if side == -1 and law.decay == 0:
        raise InputError(
            f"θ₀ cannot be found: it would be negative, where the transform of {law.name} is not known to be finite."
        )
    if system.exact:
        return _wald_formula(system, law, service, side)
    if side is None:
        law.transform(system, 1 / system.number(service))  # names the free symbols, if they are the cause
        raise NoMethodError("Cannot decide whether the mean gap is above the service time.")
    failure = "θ₀ does not exist, or is out of reach: e^(θb) φ(θ) stays below 1 as far as it was followed."
    return finely(
        system, law, service, lambda fine: _wald_value(fine, law, fine.number(service), side), failure
    )


def _wald_value(system: System[E], law: LawView, time: E, side: int) -> E | None:
    def excess(theta: E) -> E:
        return system.exp(theta * time) * law.transform(system, theta) - 1

    if side == -1 and law.decay is not sp.oo:
        edge = -system.number(law.decay)
        closest = system.ratio(2) ** (16 - system.bits)
        last = system.midpoint(edge * (1 - closest))
        if isinstance(law, GammaFamilyView | MixtureView) and system.sign(excess(last)) == -1:
            return system.between(edge, last)  # φ is infinite at the edge
        far = probe(system, excess, lambda h: edge * (1 - h * (1 - closest) - closest), 1)
    else:
        far = probe(system, excess, lambda h: side / (4 * h * time), 1)
    near = None if far is None else probe(system, excess, lambda h: far * h, -1)
    if near is None:
        return None
    return bracketed_root(system, excess, *((near, far) if side == 1 else (far, near)))


def _wald_formula(system: System[E], law: LawView, service: sp.Expr, side: int | None) -> E:
    if isinstance(law, GammaFamilyView) and side is not None:
        load = service * law.rate / law.shape
        branch = -1 if side == 1 else 0
        return system.number(-law.rate * (1 + sp.LambertW(-load * sp.exp(-load), branch) / load))
    return system.unsolved(fresh_symbol("theta_0", law, service, real=True, nonzero=True), (law, service))


def wald_root(server: WorkView) -> Measure:
    """θ₀ ≠ 0 with e^(θ₀b) φ(θ₀) = 1 (4.3.14). Where the package cannot solve for it, formulas hold theta_0."""
    return Measure(lambda system: nonzero_root(system, server.gaps, server.service), "wald_root")


def _wald(server: WorkView, work: Parameter, name: str, part: int) -> Measure:
    if server.queue.capacity == 1:
        raise NoMethodError(
            "Wald's approximations need a capacity of 2 or more. With one place the results are exact."
        )

    def compute(system: System[E], shifted: sp.Expr) -> E:
        y, most = system.number(shifted), system.number(server.most)
        if mean_against(server.gaps, server.service) == 0:
            if server.gaps.constant is not None or not server.gaps.has_moment(2):
                raise InputError(
                    "At load 1, Wald's approximations need gaps with a positive, finite variance."
                )
            spread = server.gaps.variance(system)
            return (y / most, y * (most - y) / spread, (most * most - y * y) / spread)[part]
        if not server.gaps.has_moment(1):
            raise InputError("Wald's approximations need gaps with a finite mean.")
        root = nonzero_root(system, server.gaps, server.service)
        drift = system.number(server.service) - server.gaps.moment(system, 1)
        here, top = system.exp(root * y), system.exp(root * most)
        up = (here - 1) / (top - 1)
        return (up, (up * most - y) / drift, (most - y - (top - here) / root) / drift)[part]

    return server.by_cases(server.amount(work), compute, name)


def wald_balk_first_probability(server: WorkView, work: Parameter) -> Measure:
    """Wald's approximation to p(y), (4.3.15): (e^(θ₀y′) − 1)/(e^(θ₀A) − 1), or y′/A at load 1."""
    return _wald(server, work, "wald_balk_first_probability", 0)


def wald_mean_arrivals_to_exit(server: WorkView, work: Parameter) -> Measure:
    """Wald's approximation to E M(y), (4.3.16): (A·p − y′)/(b − E u), or y′(A − y′)/Var u at load 1."""
    return _wald(server, work, "wald_mean_arrivals_to_exit", 1)


def wald_mean_arrivals_to_first_balk(server: WorkView, work: Parameter) -> Measure:
    """Wald's approximation to E N(y), (4.3.17).

    It is (A − y′ − (e^(θ₀A) − e^(θ₀y′))/θ₀)/(b − E u), or (A² − y′²)/Var u at load 1.
    A symbolic capacity stands for 2 or more.
    """
    return _wald(server, work, "wald_mean_arrivals_to_first_balk", 2)


def approximate_time_between_balks(server: WorkView) -> Measure:
    """What Theorem 4.3.3 offers as an upper bound for K ≥ 3: E u times (4.3.17) at y′ = A − b.

    It is no bound, and often lies far below the truth, `Queue.mean_time_between_balks`.

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=1)", service="deterministic(value=1)", capacity=2)
    >>> queue.work.approximate_time_between_balks.exact(), queue.mean_time_between_balks.exact()
    (1, 1 + E)
    """
    arrivals = wald_mean_arrivals_to_first_balk(
        server, 0 if server.most == 0 else server.most - server.service
    )
    return server.queue.times_gap(arrivals, "approximate_time_between_balks")
