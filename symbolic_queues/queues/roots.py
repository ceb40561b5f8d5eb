"""The two roots that govern large capacities: σ for exponential service, and Wald's θ₀."""

from collections.abc import Callable

import sympy as sp

from symbolic_queues.arithmetic import Element, System, parameters
from symbolic_queues.arithmetic.comparison import sign_of
from symbolic_queues.arithmetic.exact import Exact
from symbolic_queues.arithmetic.roots import bracketed_root, positive_roots
from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws import General, Law
from symbolic_queues.laws.gamma import GammaFamily
from symbolic_queues.queues.closed_forms import transform_at

_MOST_PROBES = 200


def mean_against(law: Law, time: sp.Expr) -> int | None:
    """The sign of E u − time, or None where symbols leave it open."""
    if not law._has_moment(1):
        return 1
    if law.free_symbols or time.free_symbols or isinstance(law, General):
        difference = (law.mean - time).exact()
        return (
            parameters.sign(difference) if difference.free_symbols or not difference.atoms(sp.Subs) else None
        )
    return sign_of(lambda system: law._moment(system, 1) - system.number(time))[0]


def _probe(
    system: System, function: Callable[[Element], Element], point: Callable[[int], Element], sign: int
) -> Element:
    """The first of a sequence of points at which a function has a given sign, or None."""
    points = (system.midpoint(point(k)) for k in range(1, _MOST_PROBES))
    return next((x for x in points if system.sign(function(x)) == sign), None)


def decay_rate(system: System, law: Law, rate: sp.Expr) -> Element:
    """σ, the root in (0, 1) of σ = φ(λ(1 − σ)), for a load below 1."""
    if isinstance(system, Exact):
        return system.number(_decay_formula(law, rate))
    speed, half = system.number(rate), system.ratio(1, 2)

    def excess(z: Element) -> Element:
        return law._transform(system, speed * (1 - z)) - z

    high = _probe(system, excess, lambda k: 1 - half**k, -1)
    if high is None:
        raise NoMethodError("The load is too near 1 to find the root σ.")
    return bracketed_root(system, excess, system.ratio(0), high)


def _decay_formula(law: Law, rate: sp.Expr) -> sp.Expr:
    if law._constant is not None:
        a = rate * law._constant
        return -sp.LambertW(-a * sp.exp(-a)) / a
    if law._erlang and law._erlang[0] <= 2:
        r = law._erlang[1] / rate
        return r if law._erlang[0] == 1 else r + (1 - sp.sqrt(1 + 4 * r)) / 2
    if law._degree and not law.free_symbols and rate.is_Rational:
        z = sp.Dummy("z")
        polynomial = sp.Poly(sp.numer(sp.cancel(transform_at(law, rate * (1 - z)) - z)), z)
        if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
            return positive_roots(polynomial)[0]
    return sp.Symbol("sigma", positive=True)


def wald_root(system: System, law: Law, service: sp.Expr) -> Element:
    """θ₀, the root other than 0 of e^(θb) φ(θ) = 1 (4.3.14). It has the sign of E u − b."""
    side = mean_against(law, service)
    low, high = (parameters.sign(end - service) for end in law._support)
    if side == 0:
        raise InputError("θ₀ does not exist: the mean gap equals the service time, so the only root is 0.")
    if low in (0, 1) or high in (0, -1):
        raise InputError(
            f"θ₀ does not exist: no gap is {'shorter' if low in (0, 1) else 'longer'} than the service time."
        )
    if side == -1 and law._decay == 0:
        raise InputError(
            f"θ₀ cannot be found: it would be negative, where the transform of {law.name} is not known to be finite."
        )
    if isinstance(system, Exact):
        return system.number(_wald_formula(law, service, side))
    time, two = system.number(service), system.ratio(2)

    def excess(theta: Element) -> Element:
        return system.exp(theta * time) * law._transform(system, theta) - 1

    if side is None:
        excess(1 / time)  # names the free symbols, if they are the cause
        raise NoMethodError("Cannot decide whether the mean gap is above the service time.")
    if side == -1 and law._decay.is_finite is not False:
        far = _probe(system, excess, lambda k: system.number(law._decay) * (two ** -(k * k) - 1), 1)
    else:
        far = _probe(system, excess, lambda k: side * two ** (k - 2) / time, 1)
    near = None if far is None else _probe(system, excess, lambda k: far / two**k, -1)
    if near is None:
        raise InputError("θ₀ does not exist: e^(θb) φ(θ) stays below 1 as far as the transform is finite.")
    return bracketed_root(system, excess, *((near, far) if side == 1 else (far, near)))


def _wald_formula(law: Law, service: sp.Expr, side: int | None) -> sp.Expr:
    if isinstance(law, GammaFamily) and side is not None:
        load = service * law.rate / law.shape
        return -law.rate * (1 + sp.LambertW(-load * sp.exp(-load), -1 if side == 1 else 0) / load)
    return sp.Symbol("theta_0", real=True, nonzero=True)
