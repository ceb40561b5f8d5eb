"""The options that say how results are computed and where they go."""

import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from symbolic_queues.errors import InputError, ModelWarning

if TYPE_CHECKING:
    from symbolic_queues.inventory import CostTable
    from symbolic_queues.queues import Queue
    from symbolic_queues.reports.report import Report, Request

Format = Literal["table", "json", "csv", "latex"]

_BY_SUFFIX: dict[str, Format] = {".json": "json", ".csv": "csv", ".tex": "latex"}

_SIMULATED = "No solver takes this model, so it was simulated. To refuse instead, add --require certified."

Plot = Annotated[Path | None, Option(metavar="FILE", help="Also draw a picture, as PNG, PDF or SVG.")]
Steps = Annotated[bool, Option("--steps", help="Write the worked derivation, in LaTeX.")]


@dataclass
class OutputOptions:
    digits: Annotated[int, Option(metavar="D", help="Significant digits.")] = 15
    exact: Annotated[bool, Option("--exact", help="Also give exact formulas. With symbols, only these.")] = (
        False
    )
    engine: Annotated[
        Literal["auto", "mpmath", "arb", "simulation"],
        Option(
            metavar="NAME",
            help="arb proves its digits, mpmath estimates them, and simulation samples. "
            "auto uses arb, or simulation where there is no method.",
        ),
    ] = "auto"
    seed: Annotated[
        int | None, Option(metavar="N", min=0, help="The seed of any simulation.  [default: 0]")
    ] = None
    require: Annotated[
        Literal["certified"] | None, Option(help="Refuse rather than estimate or simulate.")
    ] = None
    format: Annotated[
        Format | None, Option(help="By default a table, or what the output's name ends in.")
    ] = None
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write to this file in place of standard output.")
    ] = None
    standalone: Annotated[
        bool, Option("--standalone", help="A whole LaTeX document in place of a fragment.")
    ] = False

    def chosen_format(self, steps: bool = False) -> Format:
        if self.standalone or steps:
            if self.format not in (None, "latex"):
                raise InputError(
                    f"--standalone and --steps write LaTeX, so they cannot go with --format {self.format}."
                )
            return "latex"
        return self.format or _BY_SUFFIX.get(self.output.suffix.lower() if self.output else "", "table")

    def request(self, *inputs: Path | None, steps: bool = False, workbook: bool = False) -> "Request":
        """How to compute. This also refuses, before the work starts, a file that cannot take the results."""
        from symbolic_queues.reports.files import check_writable
        from symbolic_queues.reports.report import Request

        latex = self.chosen_format(steps) == "latex"
        if self.output is not None:
            check_writable(self.output)
            suffix = self.output.suffix.lower()
            if suffix in (".xls", ".pdf", ".png", ".svg") or (suffix == ".xlsx" and not workbook):
                raise InputError(
                    f"--output writes text, not {self.output.suffix}. Use .txt, .csv, .json or .tex."
                )
            if any(
                path and path.exists() and self.output.exists() and path.samefile(self.output)
                for path in inputs
            ):
                raise InputError(f"--output {self.output} is also an input. Name another file.")
        return Request(self.digits, self.exact, self.engine, latex, self.require, self.seed or 0)

    def check_plot(self, plot: Path | None, kind: str | None, *inputs: Path | None) -> None:
        """Refuse, before the work starts, a picture that cannot be drawn."""
        if plot is None:
            if kind is not None:
                raise InputError("--plot-kind goes with --plot FILE.")
            return
        from symbolic_queues.plots.drawing import check_picture

        check_picture(plot)
        if any(path and path.resolve() == plot.resolve() for path in (self.output, *inputs)):
            raise InputError(f"--plot {plot} is also an input or the output. Name another file.")

    def show(self, report: "Report", derive: "Queue | CostTable | None" = None) -> None:
        """Write a report. `derive` is a model whose worked derivation goes before the results."""
        from symbolic_queues.reports import formats
        from symbolic_queues.reports.files import write_text

        chosen = self.chosen_format(derive is not None)
        if chosen == "latex":
            from symbolic_queues.latex.page import Page
            from symbolic_queues.latex.reports import as_latex

            text = as_latex(report, Page(self.standalone), derive, self.request(steps=True))
        else:
            text = {"table": formats.as_text, "json": formats.as_json, "csv": formats.as_csv}[chosen](report)
        if chosen == "csv":
            say(report.beside_csv + report.notes)
        if self.output is None:
            sys.stdout.write(text)
        else:
            write_text(self.output, text)


def say(notes: Iterable[str]) -> None:
    sys.stderr.writelines(f"Note: {note}\n" for note in notes)


def mark_simulation(report: "Report", request: "Request", *, chose: bool = False) -> None:
    """If a simulation gave a result or `chose` the lot size, record its seed. Warn if none was asked for."""
    if chose or any(x.number is not None and x.number.status == "simulated" for x in report.results):
        report.data["seed"] = request.seed
        if request.engine == "auto":
            warnings.warn(_SIMULATED, ModelWarning, stacklevel=1)
