"""lot-size for demand from a log: how the best policy and its cost move across the rate's confidence interval."""

import warnings
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any

from symbolic_queues.cli.logs import LogOptions
from symbolic_queues.cli.lot_size import lot_size_command
from symbolic_queues.cli.options import StoreOptions
from symbolic_queues.cli.output import OutputOptions
from symbolic_queues.cli.rerun import Fitted, Held
from symbolic_queues.errors import InputError, ModelWarning

if TYPE_CHECKING:
    from symbolic_queues.data import Fit

_DIGITS = 4
"""The ends of the interval have three."""


@wraps(lot_size_command, assigned=["__doc__"])
def lot_size_across_rates(model: StoreOptions, out: OutputOptions, log: LogOptions, **given: Any) -> None:
    out.request(model.demand_from, model.lead_time_from, steps=given["steps"])
    if model.demand_from is None or given["break_even"]:
        lot_size_command(model, out, log, **given)
        return
    from symbolic_queues.reports.rate_report import add_rates, case, chosen_row

    log.check(vars(model), "demand", "lead_time")
    fitted, durations = log.fits(model.demand_from, model.lead_time_from)
    assert fitted is not None
    held = Held(**vars(out))
    lot_size_command(model, held, Fitted(fitted, durations), **given)
    report = held.shown[0]
    row = chosen_row(report.data)
    if (
        fitted.rate_interval is not None
        and row["cost"].number is not None
        and (report.data["best"] or given["lot_size"])
    ):
        brief = replace(held, digits=min(out.digits, _DIGITS), exact=False)
        kept = replace(model, capacity=row.get("capacity", model.capacity))

        def at(rate: float, store: StoreOptions, **asked: Any) -> "dict[str, Any] | InputError":
            moved: Fit = replace(fitted, law=fitted.law_at(rate))
            try:
                with warnings.catch_warnings(action="ignore", category=ModelWarning):
                    lot_size_command(store, brief, Fitted(moved, durations), **asked)
            except InputError as error:
                return error
            return dict(brief.shown[0].data)

        asked = {"lot_size": row["lot_size"], "lots": given["lots"]}
        cases = [
            case(
                end,
                rate,
                None if given["lot_size"] else at(rate, model),
                None if row.get("open_end") else at(rate, kept, **asked),
            )
            for end, rate in zip(("low", "high"), fitted.rate_interval, strict=True)
        ]
        add_rates(report, cases, in_words=out.chosen_format(given["steps"]) == "csv")
    out.show(*held.shown)
