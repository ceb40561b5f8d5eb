"""Bradley's operator C_z^(n) of section 2.2: the coefficient of zⁿ."""

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.measures import Measure, Parameter, parameters
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics import series
from symbolic_queues.numerics.expansion import is_regular, power_series
from symbolic_queues.numerics.taylor import rational_form, taylor
from symbolic_queues.systems import E, System, decisions


def coefficient(function: Parameter, n: int, variable: sp.Symbol | str = "z") -> Measure:
    """C_z^(n) h(z), the coefficient of zⁿ in h: Bradley's operator of section 2.2.

    >>> coefficient("1/(1 - z - z^2)", 10).exact()
    89
    """
    expr, order = parameters.real(function, "The function"), parameters.whole(n, "n")
    z = sp.Symbol(str(variable))
    expr = decisions.released(substitute(expr, {z.name: z}), z)

    def compute(system: System[E]) -> E:
        if order > 100 and (parts := rational_form(expr, z)) and parameters.sign(parts[1].TC()) != 0:
            top, bottom = (series.from_polynomial(system, part) for part in parts)
            return series.coefficient(system, top, bottom, order)
        system.check_length(order)
        if order and is_regular(expr, z):
            return taylor(system, expr, z, [system.ratio(0), system.ratio(1)], order + 1)[order]
        terms, end = power_series(expr, z, order)
        if end is not None:
            raise InputError(f"{brief(function)} has no power series at {variable} = 0.")
        return system.number(terms.get(order, 0))

    return Measure(compute, "coefficient")
