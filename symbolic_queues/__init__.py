"""Exact formulas and certified values for queues that turn customers away, and the best lot size.

The stub beside this file lists the whole public interface. Its names load on first use, so that the
command line starts fast.
"""

import sys

import lazy_loader

from symbolic_queues.pickling import OldPaths

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(OldPaths())
