"""Approximate solutions of x(I − K) = r and (I − K)h = f in doubles, for an irreducible stochastic K.

Nothing here is trusted: `return_bound` checks the one fact that proofs take from it.
"""

import ctypes
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from symbolic_queues import limits
from symbolic_queues.chains.values import StalledError
from symbolic_queues.progress import track

Array: TypeAlias = NDArray[np.float64]
Product: TypeAlias = Callable[[Array, bool], Array]
"""A matrix times a vector. The flag says that the vector is a row, and stands on the left."""

ROUNDING = 2.0**-52
# One step of the limit on work takes as long as so many products of doubles.
PRODUCTS_A_STEP = 50
# I − K is singular. With this added it is not, and sums of zero are solved almost as well.
_SHIFT = 2.0**-48
_KRYLOV_VECTORS, _KRYLOV_DOUBLES, _ITERATIONS = 400, 10**8, 600
# Up to so many states, or so much work, a factorisation takes no time that anyone would notice.
_FEW_STATES, _NOTICED = 3000, 1_000_000


class Solver(Protocol):
    law: Array
    """Roughly the stationary law."""
    cost: float
    """The products in one solution."""

    def solve(self, vector: Array, left: bool) -> Array:
        """A solution, for a row that sums to 0 or a column whose stationary mean is 0."""


class Direct:
    """Sparse LU. The matrix is diagonally dominant, so the pivots may stay on the diagonal."""

    def __init__(self, chances: Any, work: float = 0) -> None:
        """`work` is what `foreseen` gives."""
        if work > limits.limit("work"):
            raise StalledError
        size = chances.shape[0]
        matrix = (sparse.identity(size, format="csr") * (1 + _SHIFT) - chances).T.tocsc()
        # Minimum degree gives less fill, but takes quadratic time over a state with very many neighbours.
        order = "COLAMD" if _degrees(chances).max() > 10 * size**0.5 else "MMD_AT_PLUS_A"
        self._factors: list[Any] = []
        if work < _NOTICED:
            _factor(matrix, order, self._factors)
        else:
            self._factor_aside(matrix, order)
        if not self._factors:
            raise StalledError
        self.cost = float(self._factors[0].nnz)
        law = self.solve(np.ones(size), True)
        self.law = law / law.sum()

    def solve(self, vector: Array, left: bool) -> Array:
        return self._factors[0].solve(vector, "N" if left else "T")  # type: ignore[no-any-return]

    def _factor_aside(self, matrix: Any, order: str) -> None:
        """SuperLU is deaf to Ctrl-C, so it gets a thread. That must stay, as no other can free its memory."""
        factors, done, dropped = self._factors, threading.Event(), threading.Event()

        def keep() -> None:
            # SciPy books that memory in the thread's dict, and spoils the exit status if Python drops it at exit.
            address = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))()
            _books = ctypes.cast(address, ctypes.py_object).value
            try:
                _factor(matrix, order, factors)
            finally:
                done.set()
            dropped.wait()
            factors.clear()

        weakref.finalize(self, dropped.set).atexit = False
        threading.Thread(target=keep, daemon=True).start()
        for _ in track(iter(lambda: done.wait(0.1), True), "Factors", None):
            pass


def _factor(matrix: Any, order: str, into: list[Any]) -> None:
    with suppress(RuntimeError, MemoryError):
        into.append(linalg.splu(matrix, order, 0.0, 1, 4, {"SymmetricMode": True}))


class Iterative:
    """A Krylov method on I − K + 1·guess, which is not singular. `inverse` is roughly the inverse of that.

    With a `cost` for one product, it is BiCGSTAB. Without, products are dear, and GMRES needs the fewest.
    """

    def __init__(self, product: Product, guess: Array, inverse: Product, cost: float = 0) -> None:
        self._product, self._guess, self._inverse = product, guess, inverse
        self.cost = 200 * cost
        self.law = self.solve(guess, True)

    def solve(self, vector: Array, left: bool) -> Array:
        def apply(y: Array) -> Array:
            next(steps)
            x = self._inverse(y, left)
            return x - self._product(x, left) + (x.sum() * self._guess if left else self._guess @ x)

        size, scale = len(vector), np.abs(vector).max() or 1.0
        steps = iter(track(iter(int, 1), "Iterations", None))
        operator = linalg.LinearOperator((size, size), apply, dtype=float)
        if self.cost:
            # A start at random keeps its inner products from vanishing.
            start = np.random.default_rng(0).random(size) * np.linalg.norm(vector / scale) / size
            found, _ = linalg.bicgstab(operator, vector / scale, x0=start, rtol=1e-12, maxiter=_ITERATIONS)
            if not np.abs(apply(found) - vector / scale).max() < 1e-3:
                raise StalledError
        else:
            most = min(_KRYLOV_VECTORS, _KRYLOV_DOUBLES // size)
            found, _ = linalg.gmres(operator, vector / scale, rtol=1e-12, restart=most, maxiter=1)
        return self._inverse(found, left) * scale


class Relaxed:
    """For a chain whose factors would fill: BiCGSTAB, with a sweep of Gauss and Seidel in each direction.

    Once its solutions have cost the `work` of the factors, it makes them after all.
    """

    def __init__(self, chances: Any, work: float) -> None:
        size, across = chances.shape[0], chances.T.tocsr()
        matrix = sparse.identity(size, format="csr") - across
        lower, upper = (
            linalg.splu(part(matrix, format="csc"), "NATURAL", 0.0, 1, 1)
            for part in (sparse.tril, sparse.triu)
        )

        def swept(x: Array, left: bool) -> Any:
            return upper.solve(lower.solve(x)) if left else lower.solve(upper.solve(x, "T"), "T")

        self._solver: Solver = Iterative(
            lambda x, left: (across if left else chances) @ x, np.full(size, 1 / size), swept, 3 * chances.nnz
        )
        self.law, self.cost = self._solver.law, self._solver.cost
        self._chances, self._work, self._left = chances, work, work * PRODUCTS_A_STEP

    def solve(self, vector: Array, left: bool) -> Array:
        self._left -= self.cost
        if self._left < 0:
            with suppress(StalledError):
                self._solver = Direct(self._chances, self._work)
            self.cost, self._left = self._solver.cost, np.inf
        return self._solver.solve(vector, left)


def _degrees(chances: Any) -> Any:
    return np.diff(chances.indptr) + np.bincount(chances.indices, minlength=chances.shape[0])


def foreseen(chances: Any) -> tuple[float, int]:
    """Roughly the work of sparse LU, and whether the chain is like a grid of 2 dimensions or of 3.

    Both come from the width of the band, without the few states that have very many neighbours.
    """
    size = chances.shape[0]
    if size <= _FEW_STATES:
        return 0, 2
    plain = np.flatnonzero(_degrees(chances) <= 10 * size**0.5)
    part = chances if len(plain) == size else chances[plain][:, plain]
    places = np.argsort(csgraph.reverse_cuthill_mckee(part))
    rows, columns = part.nonzero()
    width = float(np.abs(places[rows] - places[columns]).max(initial=0))
    crowding = min(max(1, width**2 / size), 15)
    return 2 * size + min(width**3 * crowding, size**3 / 30) / 100, 2 if crowding < 4 else 3


def return_bound(solver: Solver, product: Callable[[Array], tuple[Array, float]]) -> int:
    """A proved bound m on the mean number of steps from anywhere to one state s.

    If w_s = 0 and w − Kw ≥ 1/2 elsewhere, that mean is at most 2w. Then any x is within m·|xK − x| of a
    multiple of the stationary law, in the sum of absolute values. `product` gives Kw and a bound on its error.
    """
    s = int(solver.law.argmax())
    demand = np.ones(len(solver.law))
    demand[s] -= 1 / solver.law[s]
    steps = solver.solve(demand, False)
    steps -= steps[s]
    onward, error = product(steps)
    gain = steps - onward
    gain[s] = 1
    if not gain.min() - error - ROUNDING * np.abs(steps).max() > 0.501:
        raise StalledError
    return int(2 * steps.max()) + 1
