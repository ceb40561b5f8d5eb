"""The two roots that govern large capacities: σ for exponential service, and Wald's θ₀."""

from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.laws import General, Law
from symbolic_queues.laws.gamma import GammaFamily
from symbolic_queues.laws.mixtures import Mixture
from symbolic_queues.measures import parameters
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.measures.enclosure import try_exactly
from symbolic_queues.numerics import series
from symbolic_queues.numerics.roots import bracketed_root, positive_roots
from symbolic_queues.systems import Balls, Element, Exact, System, decisions

_DEEPEST_PROBE = 50_000
_HIGHEST_DEGREE = 100


def mean_against(law: Law, time: sp.Expr) -> int | None:
    """The sign of E u − time, or None where that is open."""
    if not law._has_moment(1):
        return 1
    if law.free_symbols or time.free_symbols or isinstance(law, General):
        difference = (law.mean - time).exact()
        return None if difference.atoms(sp.Subs) else parameters.sign(difference)

    def excess(system: System) -> Element:
        return law._moment(system, 1) - system.number(time)

    side, proved = sign_of(excess)
    if side is None and (exactly := try_exactly(lambda system: [excess(system)], 2000)):
        return parameters.sign(exactly[0])
    return side if proved else None


def _finely(
    system: System, law: Law, time: sp.Expr, find: Callable[[System], Element], failure: str
) -> Element:
    """A root, with the bits that it loses as the mean gap nears the time, and with more if it is not found."""
    lost = 0.0
    for bits in (128, 1024, 8192) * law._has_moment(1):
        with Balls(bits).active() as balls:
            if balls.sign(gap := law._moment(balls, 1) / balls.number(time) - 1):
                lost = max(0, -3 * balls.magnitude(gap))
                break
    for extra in (0, 1024, 4096):
        with system.finer(lost + extra) as fine:
            root = find(fine)
        if root is not None:
            return system.rounded(root)
    raise NoMethodError(failure)


def _probe(
    system: System, function: Callable[[Element], Element], point: Callable[[Element], Element], sign: int
) -> Element:
    """The first point(h) at which a function has a given sign, as h falls ever faster from 1/2 to 0, or None."""
    k = 1
    while k < _DEEPEST_PROBE:
        x = system.midpoint(point(system.ratio(2) ** -k))
        with suppress(ZeroDivisionError):
            if system.sign(function(x)) == sign:
                return x
        k += 1 + k // 8
    return None


def decay_rate(system: System, law: Law, rate: sp.Expr) -> Element:
    """σ, the root in (0, 1) of σ = φ(λ(1 − σ)), for a load below 1. Symbols are taken to give such a load."""
    numbers = not (law.free_symbols or rate.free_symbols or isinstance(law, General))
    if numbers and mean_against(law, 1 / rate) != 1:
        raise NoMethodError("Cannot prove that the load is below 1, as the root σ needs.")
    if isinstance(system, Exact):
        return system.number(_decay_formula(law, rate))
    failure = "The root σ is too near 1 to be found."
    return _finely(system, law, 1 / rate, lambda fine: _decay_value(fine, law, fine.number(rate)), failure)


def _decay_value(system: System, law: Law, speed: Element) -> Element:
    def excess(z: Element) -> Element:
        return law._transform(system, speed * (1 - z)) - z

    # σ is above φ(λ), and at a low load it is hardly more.
    start = excess(system.ratio(0))
    low, high = system.midpoint(start / 2), system.midpoint(2 * start)
    if system.sign(1 - high) != 1 or (system.sign(excess(low)), system.sign(excess(high))) != (1, -1):
        low, high = system.ratio(0), _probe(system, excess, lambda h: 1 - h, -1)
    return None if high is None else bracketed_root(system, excess, low, high)


def _decay_formula(law: Law, rate: sp.Expr) -> sp.Expr:
    if law._constant is not None:
        a = rate * law._constant
        return -sp.LambertW(-a * sp.exp(-a)) / a
    if law._erlang and law._erlang[0] <= 2:
        r = law._erlang[1] / rate
        return r if law._erlang[0] == 1 else r + (1 - decisions.build(sp.Pow, 1 + 4 * r, sp.S.Half)) / 2
    if 0 < (law._degree or 0) <= _HIGHEST_DEGREE and not law.free_symbols and rate.is_Rational:
        system = Exact()
        top, bottom = law._fraction(system, system.number(rate), system.number(rate))
        polynomial = series.as_polynomial(
            system, series.add(top, series.scaled([0, *bottom], -1)), sp.Dummy()
        )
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
    if side is None:
        law._transform(system, 1 / system.number(service))  # names the free symbols, if they are the cause
        raise NoMethodError("Cannot decide whether the mean gap is above the service time.")
    failure = "θ₀ does not exist, or is out of reach: e^(θb) φ(θ) stays below 1 as far as it was followed."
    return _finely(
        system, law, service, lambda fine: _wald_value(fine, law, fine.number(service), side), failure
    )


def _wald_value(system: System, law: Law, time: Element, side: int) -> Element:
    def excess(theta: Element) -> Element:
        return system.exp(theta * time) * law._transform(system, theta) - 1

    if side == -1 and law._decay is not sp.oo:
        edge = -system.number(law._decay)
        closest = system.ratio(2) ** (16 - system.bits)
        last = system.midpoint(edge * (1 - closest))
        if isinstance(law, GammaFamily | Mixture) and system.sign(excess(last)) == -1:
            return system.between(edge, last)  # φ is infinite at the edge
        far = _probe(system, excess, lambda h: edge * (1 - h * (1 - closest) - closest), 1)
    else:
        far = _probe(system, excess, lambda h: side / (4 * h * time), 1)
    near = None if far is None else _probe(system, excess, lambda h: far * h, -1)
    if near is None:
        return None
    return bracketed_root(system, excess, *((near, far) if side == 1 else (far, near)))


def _wald_formula(law: Law, service: sp.Expr, side: int | None) -> sp.Expr:
    if isinstance(law, GammaFamily) and side is not None:
        load = service * law.rate / law.shape
        return -law.rate * (1 + sp.LambertW(-load * sp.exp(-load), -1 if side == 1 else 0) / load)
    return sp.Symbol("theta_0", real=True, nonzero=True)
