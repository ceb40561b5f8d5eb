"""With one place, each service turns away the arrivals that fall within it: the renewal function of the gaps."""

from itertools import count

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.laws import LawView, discretise
from symbolic_queues.laws.gamma import GammaFamilyView
from symbolic_queues.laws.inverse_gaussian import InverseGaussianView
from symbolic_queues.laws.poles import rational_distribution
from symbolic_queues.laws.sums import SumView
from symbolic_queues.laws.uniform import UniformView
from symbolic_queues.measures import Measure, parameters
from symbolic_queues.measures.model import fresh_symbol
from symbolic_queues.numerics import series
from symbolic_queues.systems import E, System

_MOST_STEPS = 50_000
_HIGHEST_DEGREE = 24
_MOST_UNIFORM_TERMS = 200


def renewals(system: System[E], law: LawView, time: sp.Expr) -> E | None:
    """U, the mean number of renewals before `time`, for the laws where it is known."""
    if law.constant is not None:
        return system.number(-parameters.floor(-time / law.constant) - 1)
    if (steps := discretise.steps_in(law, time, 1)) and steps <= _MOST_STEPS:
        shorter = discretise.masses(system, law, time / steps, steps, "exact")
        one = system.ratio(1)
        return (
            system.total(series.quotient(system, [one], series.add([one], series.scaled(shorter, -1)), steps))
            - 1
        )
    if isinstance(law, GammaFamilyView | InverseGaussianView):
        return _renewal_series(system, law, time)
    if law.degree is not None and law.degree <= _HIGHEST_DEGREE and discretise.summand(law).has_cdf:
        top, bottom = law.polynomials(system)
        return rational_distribution(
            system, top, series.add(bottom, series.scaled(top, -1)), system.number(time)
        )
    single = discretise.summand(law)
    if not isinstance(single, UniformView) or parameters.sign(time / single.high - _MOST_UNIFORM_TERMS) != -1:
        return None
    if isinstance(law, UniformView) and law.low == 0:
        x = time / law.high
        terms = ((k - x) ** k * sp.exp(x - k) / sp.factorial(k) for k in range(parameters.floor(x) + 1))
        return system.total(map(system.number, terms)) - 1
    few = not isinstance(law, SumView) or law.count <= _MOST_UNIFORM_TERMS
    return _renewal_series(system, law, time) if few and not (system.exact and single.low == 0) else None


def _renewal_series(system: System[E], law: LawView, time: sp.Expr) -> E:
    """U = Σ F_n, where F_n is the chance that n gaps end before the time. The rest is at most F_n·U."""
    if system.exact and (law.support[0] == 0 or not (time / law.support[0]).is_number):
        n = fresh_symbol("n", law, time, integer=True, positive=True)
        term = Measure(lambda inner: law.sum_of(n).distribution(inner, inner.number(time))).exact()
        return system.leaf(sp.Sum(term, (n, 1, sp.oo)))
    total = system.ratio(0)
    for n in count(1):
        limits.check("work", 5000 * n, "The number of steps in the renewal series")
        term = law.sum_of(n).below(system, time, strict=True)
        total = total + term
        if system.is_zero(term) or (not system.exact and system.magnitude(term) < -system.bits):
            break
    return total if system.exact else system.between(total, total / (1 - term))
