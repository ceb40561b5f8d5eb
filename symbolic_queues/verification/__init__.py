"""Independent checks of results, claims judged against them, and simulation."""

from symbolic_queues.verification.checking import verify
from symbolic_queues.verification.findings import Verification
from symbolic_queues.verification.simulation import simulate

__all__ = ["Verification", "simulate", "verify"]
