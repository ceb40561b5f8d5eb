"""Many integrals against one density at once, by mpmath's Gauss–Legendre rule on panels of log t."""

from collections.abc import Callable
from functools import lru_cache
from itertools import count

import mpmath
from mpmath.calculus.quadrature import GaussLegendre

from symbolic_queues.laws.plain import Real
from symbolic_queues.verification.workspace import SkippedError, Workspace

_MOST_DIGITS = 100


@lru_cache
def _rule(degree: int) -> list[tuple[Real, Real]]:
    """3·2^(degree − 1) nodes and weights on [−1, 1]."""
    context = mpmath.MPContext()
    context.dps = _MOST_DIGITS + 10
    return list(GaussLegendre(context).calc_nodes(degree, context.prec))


def integrate(
    space: Workspace,
    integrands: Callable[[Real, Real], list[Real]],
    density: Callable[[Real], Real],
    typical: Real,
    spread: Real,
    support: tuple[Real, Real],
) -> list[Real]:
    """The sum of integrands(t, weight) over the nodes. The first two must be the weight and weight·t."""
    mp = space.mp
    if mp.dps > _MOST_DIGITS:
        raise SkippedError(f"it would need more than {_MOST_DIGITS} working digits")
    rules = [[(mp.mpf(y), mp.mpf(w)) for y, w in _rule(degree)] for degree in (4, 5)]
    negligible = mp.mpf(10) ** -mp.dps
    # The finer rule has about twice the digits of the coarser.
    tolerance = negligible**0.6

    def size(values: list[Real]) -> Real:
        return max(abs(value) / (typical if i == 1 else 1) for i, value in enumerate(values))

    def added(rows: list[list[Real]]) -> list[Real]:
        return [mp.fsum(column) for column in zip(*rows, strict=True)]

    def apply(rule: list[tuple[Real, Real]], a: Real, b: Real) -> list[Real]:
        space.spend(20 * len(rule))
        nodes = ((mp.exp((a + b + y * (b - a)) / 2), w * abs(b - a) / 2) for y, w in rule)
        return added([integrands(t, w * t * density(t)) for t, w in nodes])

    def panel(a: Real, b: Real) -> list[Real]:
        coarse, fine = (apply(rule, a, b) for rule in rules)
        if size([x - y for x, y in zip(coarse, fine, strict=True)]) < tolerance:
            return fine
        return added([panel(a, (a + b) / 2), panel((a + b) / 2, b)])

    # Each precision gets its own panels, or two runs would share their error and hide it.
    width = 2 * min(spread, 1)
    centre, parts = mp.log(typical) + width / mp.dps, []
    for direction, end in zip((-1, 1), map(mp.log, support), strict=True):
        near = centre
        for n in count():
            far = near + direction * min(width * 2**n, abs(end - near))
            parts.append(panel(near, far))
            if width * 2**n >= abs(end - near) or (n and size(parts[-1][:2]) < negligible):
                break
            if n > 16:
                raise SkippedError("the tail of the density is too heavy")
            near = far
    # What lies below the tolerance is not known, and must differ between two precisions.
    return [value + negligible * (typical if i == 1 else 1) for i, value in enumerate(added(parts))]
