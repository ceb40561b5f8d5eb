"""The queue model. `measures` says what is asked of it, and `solvers` has the methods that answer."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
