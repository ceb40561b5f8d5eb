"""The lot-size command."""

from dataclasses import replace
from typing import Annotated, Literal

from typer import Option

from symbolic_queues.cli.logs import LogOptions
from symbolic_queues.cli.options import StoreOptions, Text
from symbolic_queues.cli.output import OutputOptions, Plot, Steps
from symbolic_queues.errors import InputError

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
    from symbolic_queues.laws import Fluid
    from symbolic_queues.reports import store_report as reports

    if sum(map(bool, (lot_size, everything, break_even))) > 1:
        raise InputError("Give only one of --lot-size, --all and --break-even.")
    out.check_plot(plot, plot_kind, model.demand_from)
    request = out.request(model.demand_from, steps=steps)
    store, fitted = model.build(log)
    pair = break_even.split(",") if break_even else []
    if break_even and len(pair) != 2:
        raise InputError("--break-even takes two lot sizes, as in 2,4.")
    chosen = pair or ([lot_size] if lot_size is not None else [])
    # Symbols leave no best lot size to show with its rivals, so LaTeX gives the formula for each.
    everything = everything or (request.symbolic and bool(store.free_symbols))
    asked = chosen or ("all" if everything else "rivals")
    table = request.attempt(lambda engine: store.cost_table(asked, engine, lots))
    formulas = any(row.lot_size.free_symbols or row.lots.free_symbols for row in table.rows)
    request = replace(request, exact=True) if pair or formulas else request
    report = reports.store_report(table, request)
    if pair:
        reports.add_break_even(report, store.break_even(pair[0], pair[1]), request)
    if ratio_ranges:
        reports.add_ratio_ranges(report, store.cost_ratio_ranges(request.engine), request)
    if plot is not None:
        from symbolic_queues import plot_costs, plot_path

        if plot_kind == "path":
            plot_path(next(filter(table.is_best, table.rows), table.rows[0]), plot)
        else:
            drawn = table if everything and not isinstance(store.demand, Fluid) else store
            request.attempt(lambda engine: plot_costs(drawn, plot, engine=engine))
    out.show(report, fitted, table if steps else None)
