"""Laws of gaps and service times, and demand processes. One file says all about a law."""

from importlib import import_module
from pkgutil import iter_modules

from symbolic_queues.laws.base import Law, LawView
from symbolic_queues.laws.demand import (
    Brownian,
    CompoundPoisson,
    ConstantFlow,
    DemandProcess,
    Fluid,
    GammaProcess,
)
from symbolic_queues.laws.finite import Deterministic, Discrete, Empirical
from symbolic_queues.laws.gamma import Erlang, Exponential, Gamma
from symbolic_queues.laws.gamma_passage import GammaPassage
from symbolic_queues.laws.general import General
from symbolic_queues.laws.inverse_gaussian import InverseGaussian
from symbolic_queues.laws.lognormal import Lognormal
from symbolic_queues.laws.markovian import Markovian
from symbolic_queues.laws.mixtures import ErlangMixture, Hyperexponential
from symbolic_queues.laws.pareto import Pareto
from symbolic_queues.laws.phase_type import PhaseType
from symbolic_queues.laws.shifted import Shifted
from symbolic_queues.laws.spelling import as_law, parse_law
from symbolic_queues.laws.sums import Sum
from symbolic_queues.laws.transform import Transform
from symbolic_queues.laws.uniform import Uniform
from symbolic_queues.laws.weibull import Weibull

__all__ = [
    "Brownian",
    "CompoundPoisson",
    "ConstantFlow",
    "DemandProcess",
    "Deterministic",
    "Discrete",
    "Empirical",
    "Erlang",
    "ErlangMixture",
    "Exponential",
    "Fluid",
    "Gamma",
    "GammaPassage",
    "GammaProcess",
    "General",
    "Hyperexponential",
    "InverseGaussian",
    "Law",
    "LawView",
    "Lognormal",
    "Markovian",
    "Pareto",
    "PhaseType",
    "Shifted",
    "Sum",
    "Transform",
    "Uniform",
    "Weibull",
    "as_law",
    "parse_law",
]

# A law registers its name as its file loads.
for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
