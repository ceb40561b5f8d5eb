"""Laws of gaps and service times, and demand processes."""

from symbolic_queues.laws.base import Law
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
from symbolic_queues.laws.general import General
from symbolic_queues.laws.log_scale import Lognormal, Weibull
from symbolic_queues.laws.mixtures import Hyperexponential
from symbolic_queues.laws.phase_type import PhaseType
from symbolic_queues.laws.spelling import as_law, parse_law
from symbolic_queues.laws.sums import Sum
from symbolic_queues.laws.transform import Transform
from symbolic_queues.laws.uniform import InverseGaussian, Pareto, Uniform

__all__ = [
    "Brownian",
    "CompoundPoisson",
    "ConstantFlow",
    "DemandProcess",
    "Deterministic",
    "Discrete",
    "Empirical",
    "Erlang",
    "Exponential",
    "Fluid",
    "Gamma",
    "GammaProcess",
    "General",
    "Hyperexponential",
    "InverseGaussian",
    "Law",
    "Lognormal",
    "Pareto",
    "PhaseType",
    "Sum",
    "Transform",
    "Uniform",
    "Weibull",
    "as_law",
    "parse_law",
]
