"""The queue command."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from symbolic_queues.cli.items import GroupOptions
from symbolic_queues.cli.logs import LogOptions, Text, flag
from symbolic_queues.cli.options import QueueOptions
from symbolic_queues.cli.output import OutputOptions, Plot, Steps, mark_simulation
from symbolic_queues.errors import FreeSymbolError, InputError

if TYPE_CHECKING:
    from symbolic_queues.data import Fit
    from symbolic_queues.queues import Queue
    from symbolic_queues.reports.report import Report, Request

Show = Annotated[
    list[str] | None,
    Option(metavar="MEASURE", help="Compute only this. Repeat it for more, and give arguments in brackets."),
]
Notation = Annotated[
    Text, Argument(metavar="NOTATION", help="Kendall's notation, as M/M/c, E2/D/1/5 or M/M/c+M.")
]


def queue_command(
    model: QueueOptions,
    out: OutputOptions,
    log: LogOptions,
    notation: Notation = None,
    show: Show = None,
    solve: Annotated[
        list[str] | None,
        Option(metavar="MEASURE=X", help="The values of the model's symbol at which a measure is X."),
    ] = None,
    solve_for: Annotated[Text, Option(metavar="SYMBOL", help="Which symbol, if there are several.")] = None,
    between: Annotated[Text, Option(metavar="LOW,HIGH", help="Where to look for those values.")] = None,
    steps: Steps = False,
    plot: Plot = None,
    plot_kind: Annotated[
        Literal["distribution", "loss", "wait", "transient", "servers", "path"] | None,
        Option(
            metavar="KIND",
            help="distribution (default) of the number present, loss against capacity, wait (the service level), "
            "transient (the mean number in time), servers (the shares against them), or a sample path.",
        ),
    ] = None,
    *,
    groups: GroupOptions,
) -> None:
    """The loss, the wait and other measures of one queue.

    \b
    Examples:
      symbolic-queues queue M/M/3 --arrival-rate 2 --service-rate 1
      symbolic-queues queue E2/M/1/3 --show loss_probability --exact
      symbolic-queues queue --arrivals "deterministic(value=5/4)" \\
          --service "exponential(rate=1)" --capacity 1000 --digits 50
      symbolic-queues queue M/M/c --arrival-rate 10 --service-rate 1/3 \\
          --show "fewest_servers(service_level=(1/3, 0.8))"
      symbolic-queues queue M/M/15/15 --service-rate 1 \\
          --solve loss_probability=0.01

    \b
    Laws:
      exponential(rate= or mean=)     erlang(shape=, rate= or mean=)
      deterministic(value=)           gamma(shape=, scale=, rate= or mean=)
      uniform(low=, high=)            discrete(values=[], probabilities=[])
      empirical(values=[])            phase_type(initial=[], generator=[[]])
      weibull(shape=, scale=)         inverse_gaussian(mean=, shape=)
      lognormal(mu=, sigma=)          pareto(shape=, scale=)
      transform(1/(1+s)^2)            general(mean=, variance=)
      hyperexponential(probabilities=[], rates=[])
      markovian(d0=[[]], d1=[[]]), for arrivals
    Any other name in a parameter is a positive symbol. @FILE reads a law.

    \b
    Some measures:
      loss_probability, abandonment_probability, waiting_probability,
      mean_waiting_time, mean_time_in_system, mean_number_in_system,
      mean_number_waiting, utilization, throughput, service_level(t),
      waiting_time_quantile(p), mean_number_at(t), time_distribution[n],
      mean_time_between_balks, transition_matrix, smallest_capacity(loss),
      fewest_servers(loss), fewest_servers(mean_waiting_time=W),
      fewest_servers(abandonment_probability=P)
    """
    from symbolic_queues.measures.quantity import split

    if any(len(split(equation, "=")) != 2 for equation in solve or ()):
        raise InputError("--solve takes a measure and its value, as in loss_probability=0.01.")
    if (solve_for or between) and not solve:
        raise InputError("--solve-for and --between go with --solve.")
    low, comma, high = (between or "").partition(",")
    if between and not comma:
        raise InputError("--between takes two ends, as in 1,100.")
    model = model.with_notation(notation)
    asked, ends = [*(show or ()), *(solve or ())], (low, high) if between else None
    answer = partial(_answer, model=model, asked=asked, solve_for=solve_for, between=ends)
    if groups.wanted(
        model.arrivals_from, "--arrivals-from FILE", plot=plot, plot_kind=plot_kind, steps=steps
    ):
        groups.each_item(model.draft(log), answer, log, out)
        return
    out.check_plot(plot, plot_kind, model.arrivals_from, model.service_from)
    request = out.request(model.arrivals_from, model.service_from, steps=steps)
    queue, fitted = model.draft(log).read(log)
    report = answer(queue, fitted, request)
    if plot is not None:
        _draw(queue, plot, plot_kind, show or [], request)
    out.show(report, queue if steps else None)


def _answer(
    queue: "Queue",
    fitted: "Fit | None",
    request: "Request",
    *,
    model: QueueOptions,
    asked: list[str],
    solve_for: Text,
    between: tuple[str, str] | None,
) -> "Report":
    from symbolic_queues.reports.queue_report import queue_report

    try:
        report = queue_report(queue, asked, request, solve_for, between)
    except FreeSymbolError as error:
        raise InputError(f"{error}{_where_to_give(model, queue, error.args)}") from None
    mark_simulation(report, request)
    report.add_fit(fitted)
    return report


def _where_to_give(model: QueueOptions, queue: "Queue", symbols: tuple[str, ...]) -> str:
    """The options for the symbols that Kendall's notation has brought in."""
    names = {"lambda": "arrival_rate", "mu": "service_rate", "theta": "patience"}
    names |= {str(getattr(queue, name)): name for name in ("population", "capacity", "servers")}
    laws = {"arrival_rate": model.arrivals, "service_rate": model.service}
    lacking = [
        f"{flag(name)} gives {symbol}"
        for symbol in symbols
        if model.kendall and (name := names.get(symbol)) and not (getattr(model, name) or laws.get(name))
    ]
    if any(symbol.startswith("the unspecified") for symbol in symbols):
        lacking.append("--arrivals or --service gives G a law, or general(mean=, variance=) its moments")
    return f" Here {', and '.join(lacking)}." if lacking else ""


def _draw(queue: "Queue", file: Path, kind: str | None, asked: list[str], request: "Request") -> None:
    """The picture against the servers has the service level, if one was asked for."""
    import symbolic_queues
    from symbolic_queues.measures.quantity import read, split
    from symbolic_queues.reports.queue_report import MEASURES, spelt_out

    kind = kind or ("servers" if queue.servers.free_symbols else "distribution")
    draw = partial(getattr(symbolic_queues, f"plot_{kind}"), queue, file)
    for text in spelt_out(asked) if kind == "servers" else ():
        quantity = read(split(text, "=")[0], MEASURES)
        is_level = quantity.name == "service_level"
        if level := quantity.arguments if is_level else dict(quantity.keywords).get("service_level"):
            draw = partial(draw, within=level[0])
    if kind == "path":
        draw(seed=request.seed)
    else:
        request.attempt(lambda engine: draw(engine=engine))
