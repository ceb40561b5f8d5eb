"""Exact formulas and certified values for queues that turn customers away, and the best lot size.

The names below are the whole public interface. They load on first use, so that the command
line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_HOMES = {
    "errors": "InputError LimitError ModelWarning NoMethodError",
    "arithmetic": "Measure MeasureArray Number",
    "laws": (
        "Brownian CompoundPoisson ConstantFlow Deterministic Discrete Empirical Erlang Exponential Gamma "
        "GammaProcess General Hyperexponential InverseGaussian Law Lognormal Pareto PhaseType Transform "
        "Uniform Weibull parse_law"
    ),
    "queues": "Queue Work balk_series coefficient recurrence_times toeplitz_inverse triangular_system",
    "inventory": "CostTable Inventory Policy RatioRange",
    "data": "Fit fit",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = sorted(_HOME_OF)

if TYPE_CHECKING:
    from symbolic_queues.arithmetic import *  # noqa: F403
    from symbolic_queues.data import *  # noqa: F403
    from symbolic_queues.errors import *  # noqa: F403
    from symbolic_queues.inventory import *  # noqa: F403
    from symbolic_queues.laws import *  # noqa: F403
    from symbolic_queues.queues import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("symbolic-queues")
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
