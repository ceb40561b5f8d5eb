"""Bradley's operator C_z^(n) of section 2.2: the coefficient of zⁿ."""

from functools import partial

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.measures import Measure, Parameter, parameters
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.numerics import series
from symbolic_queues.numerics.deferred import series_term
from symbolic_queues.numerics.expansion import is_regular
from symbolic_queues.numerics.general_term import general_term
from symbolic_queues.numerics.indices import at_indices
from symbolic_queues.numerics.taylor import rational_form, taylor
from symbolic_queues.systems import E, System, decisions


def coefficient(function: Parameter, n: Parameter, variable: sp.Symbol | str = "z") -> Measure:
    """C_z^(n) h(z), the coefficient of zⁿ in h: Bradley's operator of section 2.2. n may be a symbol.

    >>> coefficient("1/(1 - z - z^2)", 10).exact(), coefficient("exp(a*z)", "n").exact()
    (89, a**n/factorial(n))
    """
    expr, index = parameters.real(function, "The function"), parameters.whole_or_symbolic(n, "n")
    z = sp.Symbol(str(variable))
    expr = decisions.released(substitute(expr, {z.name: z}), z)
    if any(symbol.name == z.name for symbol in index.free_symbols):
        raise InputError(f"{z} is the variable of the series, so n cannot hold it.")
    if index.free_symbols:
        return Measure(
            lambda system: system.formula(at_indices(partial(general_term, expr, z), index)), "coefficient"
        )
    order = int(index)

    def compute(system: System[E]) -> E:
        if order > 100 and (parts := rational_form(expr, z)) and parameters.sign(parts[1].TC()) != 0:
            top, bottom = (series.from_polynomial(system, part) for part in parts)
            return series.coefficient(system, top, bottom, order)
        system.check_length(order)
        if order and is_regular(expr, z):
            return taylor(system, expr, z, [system.ratio(0), system.ratio(1)], order + 1)[order]
        return system.number(series_term(expr, z, order))

    return Measure(compute, "coefficient")
