"""The queue command."""

from typing import Annotated, Literal

from typer import Option

from symbolic_queues.cli.logs import LogOptions
from symbolic_queues.cli.options import QueueOptions
from symbolic_queues.cli.output import OutputOptions, Plot, Steps

Show = Annotated[
    list[str] | None,
    Option(metavar="MEASURE", help="Compute only this. Repeat it for more, and give arguments in brackets."),
]


def queue_command(
    model: QueueOptions,
    out: OutputOptions,
    log: LogOptions,
    show: Show = None,
    steps: Steps = False,
    plot: Plot = None,
    plot_kind: Annotated[
        Literal["distribution", "loss", "path"] | None,
        Option(help="The law of the number present (default), loss against capacity, or a sample path."),
    ] = None,
) -> None:
    """The loss, the time between balks and other measures of one queue.

    \b
    Examples:
      symbolic-queues queue --arrivals "deterministic(value=5/4)" --service "exponential(rate=1)" \\
          --capacity 1000 --digits 50
      symbolic-queues queue --arrivals "erlang(shape=2, rate=rho)" --service "exponential(rate=1)" \\
          --capacity 3 --show loss_probability --exact --format latex
      symbolic-queues queue --arrivals "exponential(rate=10)" --service "exponential(rate=1)" \\
          --servers 12 --capacity 20 --show "waiting_time_cdf(1/2)" --show "smallest_capacity(1e-6)"

    \b
    Laws:
      exponential(rate= or mean=)         erlang(shape=, rate= or mean=)
      gamma(shape=, scale=, rate= or mean=)   deterministic(value=)
      uniform(low=, high=)                hyperexponential(probabilities=[], rates=[])
      discrete(values=[], probabilities=[])   phase_type(initial=[], generator=[[]])
      empirical(values=[])                inverse_gaussian(mean=, shape=)
      weibull(shape=, scale=)             lognormal(mu=, sigma=)
      pareto(shape=, scale=)              transform(1/(1+s)^2)    general()
    Any other name in a parameter is a positive symbol. @FILE reads a law from a file.

    \b
    Some measures:
      loss_probability, mean_arrivals_between_balks, mean_time_between_balks,
      mean_number_in_system, mean_waiting_time (these five by default), throughput,
      arrival_distribution, time_distribution, transition_matrix, alpha(j),
      mean_time_to_first_balk(state), variance_of_time_between_balks,
      fewest_servers(target), work.wald_root, work.loss_bounds
    """
    from symbolic_queues.reports.queue_report import queue_report

    out.check_plot(plot, plot_kind, model.arrivals_from)
    request = out.request(model.arrivals_from, steps=steps)
    queue, fitted = model.build(log)
    report = queue_report(queue, show or (), request)
    if plot is not None:
        from symbolic_queues import plot_distribution, plot_loss, plot_path

        if plot_kind == "path":
            plot_path(queue, plot)
        else:
            draw = plot_loss if plot_kind == "loss" else plot_distribution
            draw(queue, plot, engine=request.engine)
    out.show(report, fitted, queue if steps else None)
