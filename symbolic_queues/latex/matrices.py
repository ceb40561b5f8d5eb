"""Matrices that fit: wide entries get names, and a large matrix shows its corners and says so."""

from collections.abc import Callable, Mapping, Sequence

from symbolic_queues.latex.page import Page, wrapped
from symbolic_queues.latex.tables import Cells
from symbolic_queues.latex.widths import math_width
from symbolic_queues.notation import printing
from symbolic_queues.reports.report import Result

Entries = Callable[[Sequence[tuple[int, int]]], Sequence[Result]]
"""The entries at some rows and columns. Those that are not shown are never asked for."""

_MOST = 12
_NAME = 2.6
"""Ems in a name such as X_123."""


def _kept(size: int, most: int) -> list[int | None]:
    """The first few and the last two, with None for those between."""
    return list(range(size)) if size <= most else [*range(most - 3), None, size - 2, size - 1]


def _room(page: Page, left: str, corner: bool) -> float:
    return page.width - math_width(left) - 4 - 2.4 * corner


def fits(page: Page, left: str, entries: Mapping[tuple[int, int], Result], corner: bool) -> bool:
    """Whether every entry can stand in its place."""
    columns: dict[int, float] = {}
    for (_, j), entry in entries.items():
        columns[j] = max(columns.get(j, 0), _width(page, entry) + 1)
    return sum(columns.values()) <= _room(page, left, corner)


def add_matrix(page: Page, left: str, shape: Sequence[int], entries: Entries, corner: bool = False) -> None:
    """`corner` says that this is only the top left of a larger matrix."""
    room = _room(page, left, corner)
    rows, columns = _kept(shape[0], _MOST), _kept(shape[1], _MOST)
    places = [(i, j) for i in rows for j in columns if i is not None and j is not None]
    found = dict(zip(places, entries(places), strict=True))
    natural = {place: _width(page, result) for place, result in found.items()}

    def total(cap: float) -> float:
        sizes = ([w if w <= cap else _NAME for (_, k), w in natural.items() if k == j] for j in columns)
        return sum(max(column, default=1.4) + 1 for column in sizes)

    most = _MOST
    while total(_NAME) > room and most > 4:
        most -= 1
        columns = _kept(shape[1], most)
        rows = _kept(shape[0], most) if shape[0] == shape[1] else rows
    caps = sorted({width for width in natural.values() if _NAME < width <= room}, reverse=True)
    cap, cells = next((cap for cap in caps if total(cap) <= room), _NAME), Cells(page)

    def entry(i: int | None, j: int | None) -> str:
        if i is None or j is None:
            return r"\cdots" if i is not None else r"\vdots" if j is not None else r"\ddots"
        latex = cells.formula(found[i, j], cap)
        return r"\displaystyle " * (r"\frac" in latex) + latex

    lines = [" & ".join(entry(i, j) for j in [*columns, *[None] * corner]) for i in [*rows, *[None] * corner]]
    body = (r" \\[2.2ex]" if any(r"\frac" in line for line in lines) else r" \\").join(
        "\n" + wrapped(x) for x in lines
    )
    array = (
        rf"\left(\begin{{array}}{{{'c' * max(1, len(columns) + corner)}}}{body}"
        + "\n"
        + r"\end{array}\right)"
    )
    page.attach(rf"\[ {left}{' = ' * bool(left)}{array} \]")
    omitted = [
        f"{kind} {kept.index(None) + 1} to {size - 2}"
        for kind, kept, size in (("rows", rows, shape[0]), ("columns", columns, shape[1]))
        if None in kept
    ]
    if omitted:
        page.prose(rf"The matrix is ${shape[0]} \times {shape[1]}$; {' and '.join(omitted)} are left out.")
    cells.finish()


def _width(page: Page, result: Result) -> float:
    if result.number is not None:
        marked = result.number.status != "certified"
        return math_width(printing.number_latex(str(result.number))) + 0.8 * marked
    latex = page.breaker.whole(page.breaker.admit(result.formula))
    return float("inf") if latex is None else math_width(latex)
