"""The diagram of a small chain."""

from cmath import exp
from math import pi
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_queues.chains import Chain
from symbolic_queues.errors import InputError, import_extra
from symbolic_queues.measures import Measure, view
from symbolic_queues.notation import printing
from symbolic_queues.plots.drawing import LINE, File, drawing, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STATES, _MOST_LABELS = 40, 90
# Neighbours are one unit apart.
_RADIUS, _BEND = 0.2, 0.2


def plot_chain(chain: Chain, file: File = None, *, axes: "Axes | None" = None) -> "Axes":
    """The states of a chain, at most 40, with an arrow for each move. Transient states are white.

    >>> sorted(text.get_text() for text in plot_chain(Chain(rates={"up": {"down": 3}, "down": {"up": "mu"}})).texts)
    ['$3$', '$\\\\mu$', 'down', 'up']
    """
    require(chain, (Chain,), "a Chain")
    states, rows, own = chain.states, view(chain).rows, axes is None
    if len(states) > _MOST_STATES:
        raise InputError(
            f"A diagram shows at most {_MOST_STATES} states, and this chain has {len(states):,}."
        )
    order = {state: i for i, state in enumerate(states)}
    moves = [(order[state], order[to], x) for state, row in rows.items() for to, x in row.items()]
    places, outward = _places(len(states), moves)
    passing = {state for part in chain.classes if not part.closed for state in part.states}
    with drawing(file, axes) as axes:
        patches = import_extra("matplotlib.patches", "plot")
        xs, ys = [z.real for z in places], [z.imag for z in places]
        axes.set(xlim=(min(xs) - 0.8, max(xs) + 0.8), ylim=(min(ys) - 0.8, max(ys) + 0.8), aspect="equal")
        axes.set_axis_off()
        if own:
            width, height = (1.3 * (max(v) - min(v) + 1.6) for v in (xs, ys))
            axes.figure.figure.set_size_inches(width, height)
        discs = []
        for state, z in zip(states, places, strict=True):
            fill = "white" if state in passing else "#dce8f4"
            discs.append(
                axes.add_patch(patches.Circle(_xy(z), _RADIUS, facecolor=fill, edgecolor=LINE, zorder=2))
            )
            name = printing.brief(str(state), 16)
            size = min(10, max(5, 54 / max(len(name), 1)))
            axes.text(*_xy(z), name, ha="center", va="center", fontsize=size, parse_math=False, zorder=3)
        for i, j, weight in moves:
            start, end, bend = places[i], places[j], _BEND / max(1, abs(places[j] - places[i])) ** 0.5
            ends: dict[str, Any] = {"patchA": discs[i], "patchB": discs[j]}
            if i == j:
                start, end = (start + _RADIUS * outward[i] * exp(side * 0.5j) for side in (1, -1))
                bend, ends = 2.2, {}
            style = {"arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0, "color": LINE}
            arc = f"arc3,rad={-bend}"
            axes.add_patch(
                patches.FancyArrowPatch(_xy(start), _xy(end), connectionstyle=arc, **style, **ends)
            )
            if len(moves) <= _MOST_LABELS:
                t = 0.5 if abs(end - start) < 1.01 else 0.4  # off the middle, where long arrows cross
                middle = start + (end - start) * (t + 2j * t * (1 - t) * bend) + 0.09 * outward[i] * (i == j)
                box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                axes.text(*_xy(middle), _label(weight), ha="center", va="center", fontsize=9, bbox=box)
    return axes


def _xy(z: complex) -> tuple[float, float]:
    return z.real, z.imag


def _places(size: int, moves: list[tuple[int, int, sp.Expr]]) -> tuple[list[complex], list[complex]]:
    """In a row for births and deaths, and otherwise on a circle. Also the side of each state's loop."""
    if size <= 12 and all(abs(i - j) <= 1 for i, j, _ in moves):
        return [complex(i) for i in range(size)], [1j] * size
    outward = [1j * exp(-2j * pi * i / size) for i in range(size)]
    return [z / abs(outward[1] - outward[0]) for z in outward], outward


def _label(weight: sp.Expr) -> str:
    text = printing.brief(weight, 24)
    if weight.is_Rational:
        short = len(text) <= 7 and (weight.q <= 20 or 1000 % weight.q)
        return f"${text}$" if short else f"{Measure.of(weight).evaluate(3)}"
    typeset = f"${printing.latex(weight)}$"
    try:
        import_extra("matplotlib.mathtext", "plot").MathTextParser("path").parse(typeset)
    except ValueError:
        return text.replace("$", r"\$")
    return typeset if len(text) < 24 else text
