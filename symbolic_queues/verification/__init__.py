"""Independent checks of results, claims judged against them, and simulation."""

from symbolic_queues.verification.checking import verify
from symbolic_queues.verification.ciw_runs import simulate
from symbolic_queues.verification.findings import Verification

__all__ = ["Verification", "simulate", "verify"]
