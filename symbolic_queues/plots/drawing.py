"""Matplotlib without pyplot: a figure, its file, and a logarithmic axis that doubles do not limit."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import ceil, floor, isfinite, log, log10
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from mpmath import libmp

from symbolic_queues.errors import InputError, LimitError, NoMethodError, import_extra
from symbolic_queues.measures import Engine, Measure, Number, view
from symbolic_queues.progress import track
from symbolic_queues.reports.files import check_writable, replacing
from symbolic_queues.reports.report import weakest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

File: TypeAlias = str | os.PathLike[str] | None

T = TypeVar("T")

DIGITS = 4
LINE, ACCENT = "#1f4e79", "#c0392b"
_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")
# A date would make each run's file differ.
_UNDATED: dict[str, Any] = {"pdf": {"metadata": {"CreationDate": None}}, "svg": {"metadata": {"Date": None}}}


def check_picture(file: File) -> str:
    """The file's format. This refuses, before any long work, a picture that cannot be made."""
    import_extra("matplotlib", "plot")
    if file is None:
        return ""
    kind = Path(file).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"Cannot tell the format of the picture {file}. End its name in .png, .pdf or .svg.")
    check_writable(file)
    return kind


@contextmanager
def drawing(file: File, axes: "Axes | None") -> Iterator["Axes"]:
    """The caller's axes or new ones, whose figure is saved if all goes well."""
    kind = check_picture(file)
    if axes is None:
        axes = (
            import_extra("matplotlib.figure", "plot").Figure((6.4, 3.8), layout="constrained").add_subplot()
        )
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="0.9", linewidth=0.6)
        axes.set_axisbelow(True)
    yield axes
    if file is not None:
        with replacing(file) as draft:
            figure = axes.figure.figure  # a subfigure cannot save itself
            figure.savefig(draft, format=kind, dpi=200, **_UNDATED.get(kind, {}))


def legend(axes: "Axes") -> None:
    """Above the picture, where it hides nothing."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0.2)


def whole_ticks(axes: "Axes", which: str) -> None:
    locator = import_extra("matplotlib.ticker", "plot").MaxNLocator(
        "auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1
    )
    getattr(axes, f"{which}axis").set_major_locator(locator)


def logarithm(number: Number) -> float:
    """The decimal logarithm of a value of any size. For 0, and an estimate with no digit, it is NaN."""
    if number.value <= 0 or not number.digits:
        return float("nan")
    return float(libmp.to_float(libmp.mpf_log(number.value._mpf_, 64)) / log(10))


def power_axis(axes: "Axes", logarithms: Sequence[float]) -> None:
    """Label a vertical axis that holds logarithms with the values that they stand for."""
    ticker = import_extra("matplotlib.ticker", "plot")
    known = [y for y in logarithms if isfinite(y)]
    if not known:
        axes.set_yticks([])
        return
    low, high = min(known), max(known)

    def label(y: float, _: object) -> str:
        power = floor(y + 1e-9)
        factor = round(10 ** (y - power))
        if -3 <= power <= 3 and high - low < 2:
            return f"{factor * 10.0**power:g}"
        return f"$10^{{{power}}}$" if factor == 1 else rf"${factor} \times 10^{{{power}}}$"

    if high - low < 2:
        ticks = [k + log10(m) for k in range(floor(low) - 1, ceil(high) + 2) for m in (1, 2, 5)]
        axes.yaxis.set_major_locator(ticker.FixedLocator(ticks))
        ends = max(y for y in ticks if y <= low), min(y for y in ticks if y >= high)
        axes.update_datalim([(0, y) for y in ends], updatex=False)
        axes.autoscale_view()
    else:
        whole_ticks(axes, "y")
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(label))


def require(model: object, kinds: tuple[type, ...], wanted: str) -> None:
    if not isinstance(model, kinds):
        raise InputError(f"This picture needs {wanted}, not {type(model).__name__}.")


def spread(first: int, last: int, most: int) -> list[int]:
    """All the numbers from first to last, or `most` of them evenly spaced."""
    return sorted({first + (last - first) * i // (most - 1) for i in range(most)})


def markers(axes: "Axes", xs: Sequence[float], ys: Sequence[float], numbers: Sequence[Number]) -> None:
    for proved in (True, False):
        points = [
            (x, y) for x, y, n in zip(xs, ys, numbers, strict=True) if (n.status == "certified") == proved
        ]
        if points:
            style: dict[str, Any] = (
                {} if proved else {"markerfacecolor": "white", "label": unproved(numbers).strip(" ()")}
            )
            axes.plot(
                *zip(*points, strict=True), "o", color=LINE, markersize=4 if len(xs) <= 60 else 2.5, **style
            )


def rough(measure: Measure, engine: Engine) -> float:
    return float(view(measure).rough(DIGITS, engine))


def drawn(
    items: Sequence[T], measure: Callable[[T], Measure], engine: Engine, asked: bool
) -> dict[T, Number]:
    """The values to draw. A point that nobody `asked` for is left out if it is beyond the methods or the limits."""
    values, refusals = {}, []
    for item in track(items, "Points", len(items)):
        try:
            values[item] = view(measure(item)).rough(DIGITS, engine)
        except (NoMethodError, LimitError) as error:
            if asked:
                raise
            refusals.append(error)
    if not values:
        raise refusals[0]
    return values


def unproved(numbers: Iterable[Number]) -> str:
    """What to add to the label of a curve."""
    status = weakest(number.status for number in numbers)
    return "" if status in ("", "certified") else f" ({status})"


def left_out(count: int) -> str:
    """What to add to the label of an axis."""
    return f" ({count} more could not be solved)" * bool(count)
