"""The lot-size command."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from symbolic_queues.cli.items import GroupOptions
from symbolic_queues.cli.logs import LogOptions, Text, flag
from symbolic_queues.cli.options import StoreOptions
from symbolic_queues.cli.output import OutputOptions, Plot, Steps, mark_simulation
from symbolic_queues.errors import InputError

if TYPE_CHECKING:
    from symbolic_queues.data import Fit
    from symbolic_queues.inventory import CostTable, Inventory
    from symbolic_queues.reports.report import Report, Request

LotSize = Annotated[Text, Option(metavar="V", help="Only this lot size. A symbol gives formulas.")]


def lot_size_command(
    model: StoreOptions,
    out: OutputOptions,
    log: LogOptions,
    lot_size: LotSize = None,
    lots: Annotated[
        Text, Option(metavar="K", help="With --lot-size: room for so many lots, a number or a symbol.")
    ] = None,
    everything: Annotated[
        bool, Option("--all", help="Every lot size, not only the best and its rivals.")
    ] = False,
    ratio_ranges: Annotated[
        bool, Option("--ratio-ranges", help="Also the range of C2/C0 in which each lot size is best.")
    ] = False,
    break_even: Annotated[
        Text,
        Option(
            metavar="V1,V2", help="The values of the model's one symbol at which two lot sizes cost the same."
        ),
    ] = None,
    steps: Steps = False,
    plot: Plot = None,
    plot_kind: Annotated[
        Literal["costs", "path"] | None,
        Option(help="Cost against lot size (default), or a sample path of the stock."),
    ] = None,
    *,
    groups: GroupOptions,
) -> None:
    """The best lot size for a store that pays a penalty for emergency orders.

    \b
    Examples:
      symbolic-queues lot-size --demand "exponential(rate=0.8)" \\
          --lead-time "exponential(rate=1)" --capacity 8 \\
          --order-cost 1 --emergency-cost 10 --all
      symbolic-queues lot-size --demand "exponential(rate=3)" \\
          --lead-time "deterministic(value=v/4)" --capacity 60 \\
          --order-cost 20 --emergency-cost 100 --holding-cost 0.1 \\
          --multiple-of 6
      symbolic-queues lot-size --demand-from sales.csv \\
          --quantity-column units --time-unit days \\
          --lead-time "exponential(mean=5)" --capacity 120 \\
          --order-cost 20 --emergency-cost 100

    \b
    Demand is any law of the queue command, or one of:
      compound_poisson(rate=, sizes=[], probabilities=[])
      constant_flow(rate=)
      brownian(drift=, volatility=)
      gamma_process(shape_rate=, scale=)
    In the lead time and the costs, v is the lot size.
    """
    if sum(map(bool, (lot_size, everything, break_even))) > 1:
        raise InputError("Give only one of --lot-size, --all and --break-even.")
    pair = break_even.split(",") if break_even else []
    if break_even and len(pair) != 2:
        raise InputError("--break-even takes two lot sizes, as in 2,4.")
    question = _Question(lot_size, lots, everything, ratio_ranges, pair)
    if groups.wanted(model.demand_from, "--demand-from FILE", plot=plot, plot_kind=plot_kind, steps=steps):
        several_rows = {"all": everything, "ratio_ranges": ratio_ranges, "break_even": break_even}
        if (
            asked := [name for name, value in several_rows.items() if value]
        ) and out.chosen_format() != "json":
            advice = "Choose one item with --where, or give --format json."
            raise InputError(f"{flag(asked[0])} is for one answer. {advice}")
        groups.each_item(model.draft(log), partial(_report, question=question), log, out)
        return
    out.check_plot(plot, plot_kind, model.demand_from, model.lead_time_from)
    request = out.request(model.demand_from, model.lead_time_from, steps=steps)
    table, report = question.answer(*model.draft(log).read(log), request)
    if plot is not None:
        _draw(table, plot, plot_kind, everything, request)
    out.show(report, table if steps else None)


@dataclass(frozen=True)
class _Question:
    """What is asked of a store. `pair` holds the two lot sizes of --break-even."""

    lot_size: Text
    lots: Text
    everything: bool
    ratio_ranges: bool
    pair: list[str]

    def answer(
        self, store: "Inventory", fitted: "Fit | None", request: "Request"
    ) -> "tuple[CostTable, Report]":
        from symbolic_queues.reports import store_report as reports

        listed = self.pair or ([] if self.lot_size is None else [self.lot_size])
        # Symbols leave no best lot size to show with its rivals, so LaTeX gives the formula for each.
        everything = self.everything or (request.symbolic and bool(store.free_symbols))
        asked = listed or ("all" if everything else "rivals")
        table, engine = request.attempt(lambda engine: (store.cost_table(asked, engine, self.lots), engine))
        if self.pair or any(row.lot_size.free_symbols or row.lots.free_symbols for row in table.rows):
            request = replace(request, exact=True)
        report = reports.store_report(table, request)
        if request.require and table.best and not table.proved:
            raise InputError(f"A certified answer was required, but there is only this. {report.conclusion}.")
        if self.pair:
            reports.add_break_even(report, store.break_even(self.pair[0], self.pair[1]), request)
        if self.ratio_ranges:
            reports.add_ratio_ranges(report, store.cost_ratio_ranges(request.engine), request)
        if fitted is not None and not self.pair:
            from symbolic_queues.reports.rate_report import add_rates

            add_rates(report, table, fitted, request, self.lots)
        mark_simulation(report, request, chose=bool(table.best) and engine.startswith("simulation"))
        report.add_fit(fitted)
        return table, report


def _report(store: "Inventory", fitted: "Fit", request: "Request", *, question: _Question) -> "Report":
    return question.answer(store, fitted, request)[1]


def _draw(table: "CostTable", file: Path, kind: str | None, everything: bool, request: "Request") -> None:
    from symbolic_queues import plot_costs, plot_path
    from symbolic_queues.laws import Fluid
    from symbolic_queues.reports.store_report import chosen_policy

    if kind == "path":
        plot_path(chosen_policy(table), file, seed=request.seed or 0)
    else:
        drawn = table if everything and not isinstance(table.store.demand, Fluid) else table.store
        request.attempt(lambda engine: plot_costs(drawn, file, engine=engine))
