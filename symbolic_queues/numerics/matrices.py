"""Dense matrices in any number system: Arb's own for balls, and lists with the same methods otherwise."""

from collections.abc import Iterable, Sequence
from typing import Any, Generic, Protocol, Self, cast

from flint import arb_mat

from symbolic_queues.systems import Balls, E, System


class Matrix(Protocol[E]):
    def tolist(self) -> list[list[E]]: ...
    def transpose(self) -> Self: ...
    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self | E | int, /) -> Self: ...


class _Rows(Generic[E]):
    def __init__(self, system: System[E], rows: Iterable[Iterable[E]]) -> None:
        self.system, self.rows = system, [list(row) for row in rows]

    def tolist(self) -> list[list[E]]:
        return [row[:] for row in self.rows]

    def transpose(self) -> "_Rows[E]":
        return _Rows(self.system, zip(*self.rows, strict=True))

    def __add__(self, other: "_Rows[E]") -> "_Rows[E]":
        pairs = zip(self.rows, other.rows, strict=True)
        return _Rows(self.system, ([a + b for a, b in zip(*pair, strict=True)] for pair in pairs))

    def __sub__(self, other: "_Rows[E]") -> "_Rows[E]":
        return self + other * -1

    def __mul__(self, other: Any) -> "_Rows[E]":
        if not isinstance(other, _Rows):
            return _Rows(self.system, ([x * other for x in row] for row in self.rows))
        columns = other.transpose().rows
        return _Rows(self.system, ([self.system.dot(row, column) for column in columns] for row in self.rows))

    def inverse(self) -> "_Rows[E]":
        """By Gauss and Jordan's elimination."""
        system, size = self.system, len(self.rows)
        rows = [a + b for a, b in zip(self.rows, identity(system, size).tolist(), strict=True)]

        def merit(k: int) -> float:
            return not system.is_zero(rows[k][0]) if system.exact else system.magnitude(rows[k][0])

        for i in range(size):
            best = max(range(i, size), key=merit)
            rows[i], rows[best] = rows[best], rows[i]
            scale = 1 / rows[i][0]
            pivot = [x * scale for x in rows[i][1:]]
            rows = [
                pivot if k == i else [x - row[0] * y for x, y in zip(row[1:], pivot, strict=True)]
                for k, row in enumerate(rows)
            ]
        return _Rows(system, rows)


def matrix(system: System[E], rows: Sequence[Sequence[E]]) -> Matrix[E]:
    if isinstance(system, Balls):
        return cast(Matrix[E], arb_mat([list(row) for row in rows]))
    return _Rows(system, rows)


def identity(system: System[E], size: int) -> Matrix[E]:
    zero, one = system.ratio(0), system.ratio(1)
    return matrix(system, [[zero] * i + [one] + [zero] * (size - i - 1) for i in range(size)])


def inverse(system: System[E], square: Any) -> Matrix[E]:
    """Its entries are unknown where the precision does not tell the matrix from a singular one."""
    if isinstance(square, _Rows):
        return square.inverse()
    # Plain elimination bounds the error of each entry. Arb's default gives all entries that of the largest.
    return cast(Matrix[E], square.solve(identity(system, square.nrows()), nonstop=True, algorithm="lu"))


def joined(system: System[E], blocks: Sequence[Sequence[Matrix[E]]]) -> Matrix[E]:
    """One matrix from rows of blocks."""
    bands = (zip(*(block.tolist() for block in band), strict=True) for band in blocks)
    return matrix(system, [[x for part in parts for x in part] for band in bands for parts in band])


def sparse(system: System[E], rows: int, columns: int, entries: Iterable[tuple[int, int, Any]]) -> Matrix[E]:
    """From (row, column, SymPy value). Values in the same place add up."""
    table = [[system.ratio(0)] * columns for _ in range(rows)]
    for i, j, x in entries:
        table[i][j] = table[i][j] + system.number(x)
    return matrix(system, table)


def kronecker(system: System[E], left: Matrix[E], right: Matrix[E]) -> Matrix[E]:
    return joined(system, [[right * x for x in row] for row in left.tolist()])
