"""Matplotlib without pyplot: a figure, its file, and a logarithmic axis that doubles do not limit."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from math import ceil, floor, isfinite, log, log10
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from mpmath import libmp

from symbolic_queues.errors import InputError, import_extra
from symbolic_queues.measures import Engine, Measure, Number
from symbolic_queues.measures.enclosure import enclose
from symbolic_queues.measures.number import from_estimate, settled_digits
from symbolic_queues.reports.files import check_writable, replacing
from symbolic_queues.systems.system import FreeSymbolError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

File: TypeAlias = str | os.PathLike[str] | None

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


def rough(measure: Measure, engine: Engine) -> Number:
    """A value that is good enough to draw. An estimate at full effort would take a second for each point."""
    with suppress(FreeSymbolError):
        run = enclose(measure._values, 128, engine, effort=0)
        if run.doubts and run.intervals and settled_digits(*run.intervals[0], 3) == 3:
            return from_estimate(*run.intervals[0], DIGITS)
    return measure.evaluate(DIGITS, engine)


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
