"""The laws of `sympy.stats` and `scipy.stats`, as the package's own. Neither library is imported here."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Law, merged
from symbolic_queues.laws.finite import Deterministic, Discrete
from symbolic_queues.laws.gamma import Erlang, Exponential, Gamma
from symbolic_queues.laws.inverse_gaussian import InverseGaussian
from symbolic_queues.laws.lognormal import Lognormal
from symbolic_queues.laws.pareto import Pareto
from symbolic_queues.laws.shifted import Shifted
from symbolic_queues.laws.uniform import Uniform
from symbolic_queues.laws.weibull import Weibull
from symbolic_queues.measures import parameters
from symbolic_queues.notation.printing import brief

Builder = Callable[..., Law]
"""The law of a·X + b, from a, b and the shapes of X."""


def _shifted(law: Law, shift: sp.Expr) -> Law:
    return law if parameters.sign(shift) == 0 else Shifted(law, shift)


def _scaled(build: Callable[..., Law]) -> Builder:
    """From the law of a·X, for an X that has no upper end."""
    return lambda a, b, *shapes: _shifted(build(parameters.positive(a, "Its scale"), *shapes), b)


def _uniform(a: sp.Expr, b: sp.Expr, low: Any = 0, high: Any = 1) -> Law:
    return Uniform(*(a * low + b, a * high + b)[:: -1 if parameters.sign(a) == -1 else 1])


def _finite(a: sp.Expr, b: sp.Expr, pairs: Any) -> Law:
    atoms = merged((a * parameters.real(x, "A value") + b, parameters.real(p, "A chance")) for x, p in pairs)
    return Deterministic(atoms[0][0]) if len(atoms) == 1 else Discrete(*zip(*atoms, strict=True))


def _wholes(low: sp.Expr, high: sp.Expr) -> range:
    """From low to high, both included."""
    if not (low.is_Integer and high.is_Integer and low <= high):
        raise InputError(f"Its values must be whole numbers, but they run from {low} to {high}.")
    limits.check("rows", int(high - low), "The number of its values", weight=100)
    return range(low, high + 1)


def _binomial(a: sp.Expr, b: sp.Expr, n: sp.Expr, p: sp.Expr) -> Law:
    return _finite(a, b, ((k, sp.binomial(n, k) * p**k * (1 - p) ** (n - k)) for k in _wholes(sp.S.Zero, n)))


def _hypergeometric(a: sp.Expr, b: sp.Expr, size: sp.Expr, good: sp.Expr, drawn: sp.Expr) -> Law:
    ways = {k: sp.binomial(good, k) * sp.binomial(size - good, drawn - k) for k in _wholes(sp.S.Zero, drawn)}
    return _finite(a, b, ((k, count / sp.binomial(size, drawn)) for k, count in ways.items()))


def _lomax(a: sp.Expr, b: sp.Expr, shape: sp.Expr) -> Law:
    return _shifted(Pareto(shape, a), b - a)


def _generalized_pareto(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> Law:
    if c == -1:
        return _uniform(a, b)
    return _lomax(a / c, b, 1 / parameters.nonnegative(c, "Its shape")) if c else _SCIPY["expon"](a, b)


_SCIPY: dict[str, Builder] = {
    "expon": _scaled(lambda a: Exponential(mean=a)),
    "erlang": _scaled(lambda a, k: Erlang(k, rate=1 / a)),
    "gamma": _scaled(lambda a, k: Gamma(k, scale=a)),
    "chi2": _scaled(lambda a, k: Gamma(k / 2, scale=2 * a)),
    "uniform": _uniform,
    "weibull_min": _scaled(lambda a, k: Weibull(k, a)),
    "rayleigh": _scaled(lambda a: Weibull(2, sp.sqrt(2) * a)),
    "lognorm": _scaled(lambda a, sigma: Lognormal(sp.log(a), sigma)),
    "gibrat": _scaled(lambda a: Lognormal(sp.log(a), 1)),
    "invgauss": _scaled(lambda a, mean: InverseGaussian(a * mean, a)),
    "wald": _scaled(lambda a: InverseGaussian(a, a)),
    "pareto": _scaled(lambda a, k: Pareto(k, a)),
    "lomax": _lomax,
    "genpareto": _generalized_pareto,
    "bernoulli": lambda a, b, p: _binomial(a, b, sp.S.One, p),
    "binom": _binomial,
    "hypergeom": _hypergeometric,
    "randint": lambda a, b, low, end: _finite(a, b, ((k, 1 / (end - low)) for k in _wholes(low, end - 1))),
}
# What SciPy's random variables, of version 1.15 on, print as where that is not the name above.
_SCIPY_VARIABLES = {
    "exponential": "expon",
    "chisquared": "chi2",
    "weibull": "weibull_min",
    "lognormal": "lognorm",
    "inversegaussian": "invgauss",
    "generalizedpareto": "genpareto",
    "binomial": "binom",
    "hypergeometric": "hypergeom",
    "uniformdiscrete": "randint",
}
_SYMPY: dict[str, Builder] = {
    "Exponential": _scaled(lambda a, rate: Exponential(rate / a)),
    "Gamma": _scaled(lambda a, k, scale: Gamma(k, scale=a * scale)),  # SymPy's Erlang too
    "ChiSquared": _SCIPY["chi2"],
    "Uniform": _uniform,
    "Weibull": _scaled(lambda a, scale, k: Weibull(k, a * scale)),
    "Rayleigh": _scaled(lambda a, sigma: Weibull(2, sp.sqrt(2) * a * sigma)),
    "LogNormal": _scaled(lambda a, mu, sigma: Lognormal(mu + sp.log(a), sigma)),
    "GaussianInverse": _scaled(lambda a, mean, shape: InverseGaussian(a * mean, a * shape)),
    "Pareto": _scaled(lambda a, scale, k: Pareto(k, a * scale)),
    "Lomax": lambda a, b, k, scale: _lomax(a * scale, b, k),
    "UniformSum": _scaled(lambda a, n: Uniform(0, a).sum_of(n)),
}


def is_foreign(value: object) -> bool:
    """Whether it is a distribution or a random variable of either library."""
    kinds = (value, *value.free_symbols) if isinstance(value, sp.Basic) else (value,)
    modules = (kind.__module__ for x in kinds for kind in type(x).__mro__)
    return any(module.startswith(("scipy.stats.", "sympy.stats.")) for module in modules)


def converted(value: Any, role: str) -> Law:
    """The package's law for a foreign one. Any that it lacks is refused by name."""
    name, build, numbers = _of_sympy(value) if isinstance(value, sp.Basic) else _of_scipy(value)
    if build is None:
        known = (
            [*_SYMPY, "any with finitely many values"]
            if isinstance(value, sp.Basic)
            else [*_SCIPY, "rv_discrete"]
        )
        raise InputError(
            f"{name} cannot be the {role}: the package has no such law. It takes {', '.join(known)}."
        )
    try:
        return build(*(parameters.real(x, "Each of its parameters") for x in numbers))
    except InputError as error:
        raise InputError(f"This {name} cannot be the {role}. {error}") from None


def _of_sympy(value: Any) -> tuple[str, Builder | None, tuple[Any, ...]]:
    a, b, law = sp.S.One, sp.S.Zero, value
    if variables := [x for x in value.free_symbols if hasattr(x, "pspace")]:
        x = sp.Dummy()
        line = value.xreplace({variables[0]: x}) if isinstance(value, sp.Expr) else x**2
        if len(variables) > 1 or not line.is_polynomial(x) or line.diff(x).has(x):
            raise InputError(
                f"A law from sympy.stats must be one random variable X, or a*X + b, not {brief(value)}. "
                "For a sum of several, give the product of their transforms to Transform."
            )
        a, b, law = line.diff(x), line.subs(x, 0), getattr(variables[0].pspace, "distribution", None)
    if law is None:
        return f"The conditional or joint law of {brief(value)}", None, ()
    kind = type(law).__name__.removesuffix("Distribution")
    name = f"sympy.stats.{kind}"
    if any(base.__name__ == "SingleFiniteDistribution" for base in type(law).__mro__):
        return name, lambda a, b: _finite(a, b, _listed(law)), (a, b)
    return name, _SYMPY.get(kind), (a, b, *getattr(law, "args", ()))


def _listed(law: Any) -> Any:
    if law.is_symbolic and not isinstance(law.dict, dict):
        raise InputError("The number of its values must not be a symbol.")
    return law.dict.items()


def _of_scipy(value: Any) -> tuple[str, Builder | None, tuple[Any, ...]]:
    if not hasattr(value, "rvs"):
        return _of_scipy_variable(value)
    family = getattr(value, "dist", value)  # a frozen distribution has one
    names = [*(getattr(family, "shapes", None) or "").replace(",", " ").split()]
    given = dict(zip([*names, "loc", "scale"], getattr(value, "args", ()), strict=False))
    given |= getattr(value, "kwds", {})
    line = given.get("scale", 1), given.get("loc", 0)
    if hasattr(family, "xk"):  # SciPy has checked that its doubles sum to 1, as nearly as they can
        chances = [parameters.real(p, "A chance") for p in family.pk]
        pairs = zip(family.xk, (p / total for total in [sp.Add(*chances)] for p in chances), strict=True)
        return "scipy.stats.rv_discrete", lambda a, b: _finite(a, b, pairs), line
    kind = type(family).__name__.removesuffix("_gen").removesuffix("_frozen")
    if not type(family).__module__.startswith("scipy."):
        return f"The SciPy distribution {kind}", None, ()
    if kind in _SCIPY and not given.keys() >= set(names):
        raise InputError(f"Give scipy.stats.{kind} its parameters: {kind}({', '.join(names)}, loc=, scale=).")
    return f"scipy.stats.{kind}", _SCIPY.get(kind), (*line, *map(given.get, names))


def _of_scipy_variable(value: Any) -> tuple[str, Builder | None, tuple[Any, ...]]:
    """These tell their family and their parameters only in private, so any that does not is refused."""
    moved = type(value).__name__ == "ShiftedScaledDistribution"
    inner: Any = getattr(value, "_dist", None) if moved else value
    shown = str(inner).partition("(")[0]
    kind = _SCIPY_VARIABLES.get(shown.lower(), shown.lower())
    given = getattr(inner, "_original_parameters", None)
    if kind not in _SCIPY or given is None or hasattr(inner, "_dist"):
        return f"The SciPy distribution {brief(' '.join(str(value).split()))}", None, ()
    order = [*inner._parameterization.parameters] if given else []  # noqa: SLF001
    line = (value.scale, value.loc) if moved else (1, 0)
    return f"scipy.stats.{shown}", _SCIPY[kind], (*line, *(getattr(inner, name) for name in order))
