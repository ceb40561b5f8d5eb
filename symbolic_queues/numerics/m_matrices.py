"""Large M-matrices: solved in doubles, refined by residuals in balls, and then proved.

Let B have no positive entry off its diagonal. If w > 0 and wB > |b − xB|, then B⁻¹ ≥ 0 and |bB⁻¹ − x| ≤ w
(Berman and Plemmons, Nonnegative Matrices in the Mathematical Sciences, chapter 6). So doubles only propose.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_mat
from scipy.sparse import coo_array, eye_array
from scipy.sparse.linalg import splu

from symbolic_queues.progress import track
from symbolic_queues.systems import Balls

Entries: TypeAlias = Sequence[tuple[int, int, arb]]

# Refinement stops so many bits short of the working precision. A round must gain the second number.
_SPARED, _LEAST_GAIN = 36, 6


class StalledError(NotImplementedError):
    """Doubles are too coarse for this matrix."""


def _doubles(values: Any) -> Any:
    if isinstance(values, arb_mat):
        return _doubles(values.entries()).reshape(values.nrows(), -1)
    return np.fromiter(map(float, values), float)


def _scaled(system: Balls, values: Sequence[arb]) -> tuple[Any, int]:
    """Doubles of at most 1, and the power of 2 that they lack."""
    if (size := system.magnitude(max(map(arb.abs_upper, values)))) > 1e9:
        raise StalledError
    unit = arb(2) ** -(shift := int(max(size, -1e9)))
    return _doubles(x * unit for x in values), shift


class MMatrix:
    """The sum of some entries and of a dense block in the last rows and columns."""

    def __init__(self, system: Balls, block: arb_mat, entries: Entries = (), size: int = 0) -> None:
        self.system, self.block, self.entries = system, block, list(entries)
        self.size = size or block.nrows()
        self.first = self.size - block.nrows()
        places = np.array([(j, i) for i, j, _ in entries], np.int32).reshape(-1, 2)
        places = np.hstack([places.T, self.first + np.indices([block.nrows()] * 2).reshape(2, -1)[::-1]])
        values = np.append(_doubles(x for *_, x in entries), _doubles(block))
        self.transposed = coo_array((values, tuple(places.astype(np.int32))), (self.size,) * 2).tocsc()

    def _times(self, row: Sequence[arb]) -> list[arb]:
        found: list[arb] = [arb(0)] * self.first + (arb_mat([row[self.first :]]) * self.block).entries()
        for i, j, x in self.entries:
            found[j] += row[i] * x
        return found

    @staticmethod
    def _factored(transposed: Any) -> Callable[[Any], Any]:
        """Pivots on the diagonal keep the signs, and with them the digits of tiny entries."""
        try:
            return splu(transposed, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve  # type: ignore[no-any-return]
        except RuntimeError:
            raise StalledError from None

    def solve(self, right: Sequence[arb]) -> list[arb]:
        """Balls around the row x with xB = `right`."""
        rough, diagonal = self._factored(self.transposed), self.transposed.diagonal()
        row, rest, sizes = [arb(0)] * self.size, right, []
        while True:
            scaled, shift = _scaled(self.system, rest)
            sizes.append(shift)
            if shift <= sizes[0] + _SPARED - self.system.bits or (
                len(sizes) > 2 and shift > sizes[-2] - _LEAST_GAIN
            ):
                break
            unit = arb(2) ** shift
            row = [(x + unit * step).mid() for x, step in zip(row, rough(scaled).tolist(), strict=True)]
            rest = [b - x for b, x in zip(right, self._times(row), strict=True)]
        if shift > sizes[0] - self.system.bits // 3:
            raise StalledError
        scaled, shift = _scaled(self.system, rest := [x.abs_upper() for x in rest])
        # The margin outweighs the rounding of the doubles in each column.
        margin = rough(scaled := scaled + 1e-280) * diagonal * 2.0**-40
        bound = [arb(2) ** (shift + 1) * x for x in rough(scaled + margin).tolist()]
        if not all(w > 0 and x > r for w, x, r in zip(bound, self._times(bound), rest, strict=True)):
            raise StalledError
        return [x + w * arb(0, 1) for x, w in zip(row, bound, strict=True)]

    def stationary(self) -> list[arb]:
        """A multiple of the long-run law, if −B is a generator. A leak and a source in one state keep its shape."""
        rates = self.transposed.diagonal()
        leaky = (self.transposed + eye_array(self.size) * rates.max() * 2.0**-40).tocsc()
        heavy = int(np.argmax(self._factored(leaky)(np.ones(self.size)) * rates))
        self.entries.append((heavy, heavy, arb(rates[heavy])))
        self.transposed[heavy, heavy] *= 2
        return self.solve([arb(int(i == heavy)) for i in range(self.size)])


def _rough_passage(up: Any, local: Any, down: Any) -> Any:
    """Logarithmic reduction."""
    up, down = np.linalg.solve(-local, up), np.linalg.solve(-local, down)
    passage, rest = down, up
    for _ in range(50):
        if rest.max() < 1e-18:
            return passage
        stay = np.linalg.inv(np.eye(len(up)) - up @ down - down @ up)
        up, down = stay @ up @ up, stay @ down @ down
        passage, rest = passage + rest @ down, rest @ up
    raise StalledError


def refined_passage(system: Balls, up: arb_mat, local: arb_mat, down: arb_mat) -> arb_mat:
    """up·G, for the stochastic G with down + local·G + up·G² = 0, by Newton's steps in doubles.

    Let X ≥ 0 leave the residual Z. As G − X = D has −local·D = Z + up·(XD + DG), the sums u of the rows of |D|
    have −(local + up + up·X)u ≤ |Z|·1.
    """
    size, rough = up.nrows(), [_doubles(x) for x in (up, local, down)]
    try:
        start = _rough_passage(*rough)
        stay = np.linalg.inv(-rough[1] - rough[0] @ start)
    except np.linalg.LinAlgError:
        raise StalledError from None
    powers = [(stay @ rough[0], start)]
    while powers[-1][0].max() > 1e-9 and len(powers) < 50:
        powers.append((powers[-1][0] @ powers[-1][0], powers[-1][1] @ powers[-1][1]))
    step, shift, passage = start, 0, arb_mat(size, size)
    for _ in track(range(system.bits), "Refinement", None):
        # One grid for all entries keeps the products short.
        step = np.round(step * 2.0**52) / 2.0**52
        passage = passage + arb_mat(step.tolist()) * arb(2) ** shift
        passage = arb_mat(size, size, [abs(x.mid()) for x in passage.entries()])
        returns = up * passage
        rest = down + (local + returns) * passage
        step, before = _doubles(rest * arb(2) ** -shift), shift
        step = stay @ step
        for left, right in powers:
            step += left @ step @ right
        gain = int(np.frexp(np.abs(step).max() + 2.0**-200)[1])
        step, shift = np.ldexp(step, -gain), shift + gain
        if shift < _SPARED - system.bits:
            break
        if not np.isfinite(step).all() or shift > before - _LEAST_GAIN:
            raise StalledError
    sums = [system.total(map(abs, row)).upper() for row in rest.tolist()]
    errors = MMatrix(system, -(local + up + returns).transpose()).solve(sums)
    return returns + up * arb_mat([[x * arb(0, 1)] for x in errors]) * arb_mat([[1] * size])
