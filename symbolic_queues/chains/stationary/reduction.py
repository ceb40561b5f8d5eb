"""The stationary law by state reduction, which never subtracts.

Grassmann, Taksar and Heyman, "Regenerative analysis and steady state distributions for Markov chains",
Operations Research 33 (1985). To remove state k, send each move into k onward as k would:

    q_ij ← q_ij + q_ik q_kj / q_k,     q_k = Σ_j q_kj,     and afterwards π_k = Σ_i π_i q_ik / q_k.
"""

import heapq
from collections.abc import Callable, Iterator
from typing import Any

from symbolic_queues import limits
from symbolic_queues.progress import track
from symbolic_queues.systems import E, System

Rows = list[dict[int, Any]]


def _removals(rows: Rows) -> Iterator[tuple[int, set[int]]]:
    """All states but one, each with the states that move to it, cheapest first (Markowitz's rule)."""
    sources: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            sources[j].add(i)
    queue = [(len(row) * len(sources[k]), -k) for k, row in enumerate(rows)]
    heapq.heapify(queue)
    for _ in track(range(len(rows) - 1), "Chain", len(rows) - 1):
        known, place = heapq.heappop(queue)
        while (cost := len(rows[-place]) * len(sources[-place])) > known:
            known, place = heapq.heappushpop(queue, (cost, place))
        k = -place
        yield k, sources[k]
        for j in rows[k]:
            sources[j] |= sources[k]
            sources[j] -= {j, k}
        rows[k].clear()
        sources[k].clear()


def reduced(system: System[E], rows: Rows) -> tuple[list[E], int]:
    """Weights in proportion to the stationary law of an irreducible chain, and a count of roundings.

    Radii would grow at every step, so this runs on midpoints. Changing m rows by factors within e^(±δ)
    changes each ratio of weights by a factor within e^(±2mδ) (O'Cinneide, Numerische Mathematik 65, 1993),
    so every ratio is right to within e^(±count·u), where u bounds one rounding.
    """
    middle, steps, work, most = system.midpoint, [], 0, limits.limit("work")
    cost = 5 + system.bits // 200
    for k, sources in _removals(rows):
        onward = [(j, middle(rate)) for j, rate in rows[k].items()]
        leaving = middle(system.total(rate for _, rate in onward))
        shares = [(i, middle(middle(rows[i].pop(k)) / leaving)) for i in sources]
        for i, share in shares:
            row = rows[i]
            for j, rate in onward:
                if j != i:
                    row[j] = row[j] + share * rate if j in row else share * rate
        steps.append((k, shares))
        work += (len(shares) + 1) * (len(onward) + 4)
        if cost * work > most:
            limits.check(
                "work", cost * work, f"The number of steps so far for a chain of {len(rows):,} states"
            )
    weights = [system.ratio(1)] * len(rows)
    while steps:
        k, shares = steps.pop()
        weights[k] = system.total(weights[i] * share for i, share in shares)
    return weights, 5 * work


def fraction_free(rows: Rows, one: Any, spend: Callable[[Any, int], None]) -> list[Any]:
    """The same for integers or polynomials. Row i stands for its entries over `scales[i]`, in lowest terms.

    Each scale divides the determinant of the states removed so far (Bareiss, 1968), and the last determinant
    is a weight, so every division is exact. `spend` is told each determinant, and how many products follow.
    """
    scales, determinant, steps = [one] * len(rows), one, []
    for k, sources in _removals(rows):
        onward, entering = rows[k], []
        leaving = sum(onward.values())
        spend(determinant, sum(len(rows[i]) + len(onward) for i in sources))
        for i in sources:
            into = rows[i].pop(k)
            entering.append((i, into * (determinant / scales[i])))
            common = into.gcd(leaving)
            share, factor = into / common, leaving / common
            row, scale = {j: x * factor for j, x in rows[i].items()}, scales[i] * factor
            for j, x in onward.items():
                if j != i:
                    row[j] = row[j] + share * x if j in row else share * x
            common = scale
            for x in row.values():
                common = common if common == one else common.gcd(x)
            rows[i], scales[i] = {j: x / common for j, x in row.items()}, scale / common
        determinant = leaving * (determinant / scales[k])
        steps.append((k, entering, determinant))
    weights = [determinant] * len(rows)
    for k, entering, pivot in reversed(steps):
        weights[k] = sum(weights[i] * into for i, into in entering) / pivot
    return weights
