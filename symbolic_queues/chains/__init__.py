"""Any finite Markov chain, also with one clock of any law. `Chain` is for users, and the rest for solvers."""

from symbolic_queues.chains.chain import Chain
from symbolic_queues.chains.clock.long_run import Clocked
from symbolic_queues.chains.graph import Graph
from symbolic_queues.chains.in_time.transient import Transient
from symbolic_queues.chains.long_run import Hitting, LongRun, Passage
from symbolic_queues.chains.values import Ring

__all__ = ["Chain", "Clocked", "Graph", "Hitting", "LongRun", "Passage", "Ring", "Transient"]
