"""The root σ that governs large capacities with exponential service."""

from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.laws import LawView
from symbolic_queues.laws.general import GeneralView
from symbolic_queues.measures import parameters
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.numerics.roots import bracketed_root, positive_roots
from symbolic_queues.systems import Balls, E, Exact, System, decisions
from symbolic_queues.systems.exact import try_exactly

_DEEPEST_PROBE = 50_000
_HIGHEST_DEGREE = 100


def mean_against(law: LawView, time: sp.Expr) -> int | None:
    """The sign of E u − time, or None where that is open."""
    if not law.has_moment(1):
        return 1
    if law.free_symbols or time.free_symbols or isinstance(law, GeneralView):
        difference = (law.public.mean - time).exact()
        return None if difference.atoms(sp.Subs) else parameters.sign(difference)

    def excess(system: System[E]) -> E:
        return law.moment(system, 1) - system.number(time)

    side, proved = sign_of(excess)
    if side is None and (exactly := try_exactly(lambda system: [excess(system)], 2000)):
        return parameters.sign(exactly[0])
    return side if proved else None


def finely(
    system: System[E], law: LawView, time: sp.Expr, find: Callable[[System[E]], E | None], failure: str
) -> E:
    """A root, with the bits that it loses as the mean gap nears the time, and with more if it is not found."""
    lost = 0.0
    for bits in (128, 1024, 8192) * law.has_moment(1):
        with Balls(bits).active() as balls:
            if balls.sign(gap := law.moment(balls, 1) / balls.number(time) - 1):
                lost = max(0, -3 * balls.magnitude(gap))
                break
    for extra in (0, 1024, 4096):
        with system.finer(lost + extra) as fine:
            root = find(fine)
        if root is not None:
            return system.rounded(root)
    raise NoMethodError(failure)


def probe(system: System[E], function: Callable[[E], E], point: Callable[[E], E], sign: int) -> E | None:
    """The first point(h) at which a function has a given sign, as h falls ever faster from 1/2 to 0, or None."""
    k = 1
    while k < _DEEPEST_PROBE:
        x = system.midpoint(point(system.ratio(2) ** -k))
        with suppress(ZeroDivisionError):
            if system.sign(function(x)) == sign:
                return x
        k += 1 + k // 8
    return None


def decay_root(system: System[E], law: LawView, rate: sp.Expr) -> E:
    """σ, the root in (0, 1) of σ = φ(λ(1 − σ)), for a load below 1. Symbols are taken to give such a load."""
    numbers = not (law.free_symbols or rate.free_symbols or isinstance(law, GeneralView))
    if numbers and mean_against(law, 1 / rate) != 1:
        raise NoMethodError("Cannot prove that the load is below 1, as the root σ needs.")
    if system.exact:
        if (formula := decay_formula(law, rate)) is not None:
            return system.number(formula)
        return system.unsolved(fresh_symbol("sigma", law, rate, positive=True), (law, rate))
    failure = "The root σ is too near 1 to be found."
    return finely(system, law, 1 / rate, lambda fine: _decay_value(fine, law, fine.number(rate)), failure)


def _decay_value(system: System[E], law: LawView, speed: E) -> E | None:
    def excess(z: E) -> E:
        return law.transform(system, speed * (1 - z)) - z

    # σ is above φ(λ), and at a low load it is hardly more.
    start = excess(system.ratio(0))
    low, high = system.midpoint(start / 2), system.midpoint(2 * start)
    if system.sign(1 - high) != 1 or (system.sign(excess(low)), system.sign(excess(high))) != (1, -1):
        far = probe(system, excess, lambda h: 1 - h, -1)
        return None if far is None else bracketed_root(system, excess, system.ratio(0), far)
    return bracketed_root(system, excess, low, high)


def decay_formula(law: LawView, rate: sp.Expr) -> sp.Expr | None:
    if law.constant is not None:
        a = rate * law.constant
        return -sp.LambertW(-a * sp.exp(-a)) / a
    if law.erlang and law.erlang[0] <= 2:
        r = law.erlang[1] / rate
        return r if law.erlang[0] == 1 else r + (1 - decisions.build(sp.Pow, 1 + 4 * r, sp.S.Half)) / 2
    if 0 < (law.degree or 0) <= _HIGHEST_DEGREE and not law.free_symbols and rate.is_Rational:
        system = Exact()
        top, bottom = law.fraction(system, system.number(rate), system.number(rate))
        polynomial = series.as_polynomial(
            system, series.add(top, series.scaled([system.ratio(0), *bottom], -1)), sp.Dummy()
        )
        if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
            return positive_roots(polynomial)[0]
    return None
