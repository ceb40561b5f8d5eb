"""Approximate solutions of x(I − K) = r and (I − K)h = f in doubles, for an irreducible stochastic K.

Nothing here is trusted: `return_bound` checks the one fact that proofs take from it.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from symbolic_queues.chains.values import StalledError
from symbolic_queues.progress import track

Array: TypeAlias = NDArray[np.float64]
Product: TypeAlias = Callable[[Array, bool], Array]
"""A matrix times a vector. The flag says that the vector is a row, and stands on the left."""

ROUNDING = 2.0**-52
# I − K is singular. With this added it is not, and sums of zero are solved almost as well.
_SHIFT = 2.0**-48
_KRYLOV_VECTORS, _KRYLOV_DOUBLES = 400, 10**8


class Solver(Protocol):
    law: Array
    """Roughly the stationary law."""
    cost: float
    """The products in one solution."""

    def solve(self, vector: Array, left: bool) -> Array:
        """A solution, for a row that sums to 0 or a column whose stationary mean is 0."""


class Direct:
    """Sparse LU. The matrix is diagonally dominant, so the pivots may stay on the diagonal."""

    def __init__(self, chances: Any) -> None:
        size = chances.shape[0]
        matrix = (sparse.identity(size, format="csr") * (1 + _SHIFT) - chances).T.tocsc()
        # Minimum degree gives less fill, but takes quadratic time over a state with very many neighbours.
        order = "COLAMD" if _degrees(chances).max() > 10 * size**0.5 else "MMD_AT_PLUS_A"
        try:
            self._factors = linalg.splu(matrix, order, 0.0, 1, 4, {"SymmetricMode": True})
        except (RuntimeError, MemoryError):
            raise StalledError from None
        self.cost = float(self._factors.nnz)
        law = self.solve(np.ones(size), True)
        self.law = law / law.sum()

    def solve(self, vector: Array, left: bool) -> Array:
        return self._factors.solve(vector, "N" if left else "T")  # type: ignore[no-any-return]


class Iterative:
    """GMRES on I − K + 1·guess, which is not singular. `inverse` is roughly the inverse of that."""

    def __init__(self, product: Product, guess: Array, cost: float, inverse: Product | None = None) -> None:
        self._product, self._guess, self._inverse = product, guess, inverse or (lambda x, left: x)
        self.cost = 100 * cost
        self.law = self.solve(guess, True)

    def solve(self, vector: Array, left: bool) -> Array:
        def apply(y: Array) -> Array:
            next(steps)
            x = self._inverse(y, left)
            return x - self._product(x, left) + (x.sum() * self._guess if left else self._guess @ x)

        size, scale = len(vector), np.abs(vector).max() or 1.0
        steps = iter(track(iter(int, 1), "Iterations", None))
        operator = linalg.LinearOperator((size, size), apply, dtype=float)
        most = min(_KRYLOV_VECTORS, _KRYLOV_DOUBLES // size)
        found, _ = linalg.gmres(operator, vector / scale, rtol=1e-12, restart=most, maxiter=1)
        return self._inverse(found, left) * scale


def _degrees(chances: Any) -> Any:
    return np.diff(chances.indptr) + np.bincount(chances.indices, minlength=chances.shape[0])


def width(chances: Any) -> int:
    """The width of the band, without the few states that have very many neighbours."""
    plain = np.flatnonzero(_degrees(chances) <= 10 * chances.shape[0] ** 0.5)
    part = chances[plain][:, plain]
    if not part.nnz:
        return 0
    places = np.argsort(csgraph.reverse_cuthill_mckee(part))
    rows, columns = part.nonzero()
    return int(np.abs(places[rows] - places[columns]).max())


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
