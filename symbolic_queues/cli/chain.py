"""The chain command."""

from dataclasses import asdict, dataclass
from typing import Annotated

from typer import Exit, Option

from symbolic_queues.cli.logs import File, Text
from symbolic_queues.cli.output import OutputOptions, Plot
from symbolic_queues.cli.queue import Show
from symbolic_queues.errors import InputError


@dataclass
class FileOptions:
    decimal: Annotated[Text, Option(metavar="MARK", help="The decimal mark: point or comma.")] = None
    delimiter: Annotated[Text, Option(metavar="MARK", help="What separates the file's cells.")] = None
    encoding: Annotated[Text, Option(metavar="NAME", help="The file's text encoding.")] = None
    sheet: Annotated[Text, Option(metavar="NAME", help="The sheet of a workbook.")] = None


def chain_command(
    file: File,
    out: OutputOptions,
    reading: FileOptions,
    rates: Annotated[bool, Option("--rates", help="The entries are rates, and time is continuous.")] = False,
    start: Annotated[Text, Option(metavar="STATE", help="Where the chain starts.")] = None,
    show: Show = None,
    plot: Plot = None,
    verify: Annotated[bool, Option("--verify", help="Recompute the measures by independent routes.")] = False,
    claim: Annotated[
        Text, Option(metavar="NUMBER", help="Someone's value of the measure, to be judged.")
    ] = None,
) -> None:
    """The stationary law and passage times of any finite Markov chain.

    \b
    Examples:
      symbolic-queues chain weather.csv --exact
      symbolic-queues chain repairs.xlsx --rates --start up \\
          --show "mean_time_to(down)" --show "distribution_at(24)"

    Each row holds the moves from one state. The first row and the first column may name the states; without names
    they are 0, 1, 2, ... A list of moves has the columns from, to and one more.

    \b
    Measures:
      stationary_distribution (default), matrix, probability(event),
      mean(function), mean_time_to(event), hitting_probability(event),
      mean_recurrence_time(state), distribution_at(t), mean_at(function, t)

    An event is a state, or several as [a, b]. A function is a list of values, or a formula in the state n.
    """
    from symbolic_queues.chains.spelling import state_named
    from symbolic_queues.data.matrices import read_with_notes
    from symbolic_queues.reports.chain_report import chain_report

    out.check_plot(plot, None, file)
    request = out.request(file)
    if claim is not None and len(show or ()) != 1:
        raise InputError(
            'A claim is about one number. Name it with one --show, as in --show "probability(0)".'
        )
    chain, notes = read_with_notes(file, rates, **asdict(reading))
    chain = chain if start is None else chain.replace(start=state_named(chain, start))
    agrees = True
    if verify or claim is not None:
        import symbolic_queues
        from symbolic_queues.reports.verify_report import verify_report

        parts = [
            symbolic_queues.verify(chain, text, claim=claim, digits=out.digits, engine=out.engine)
            for text in show or ["stationary_distribution"]
        ]
        checks = tuple(check for part in parts for check in part.checks)
        found = symbolic_queues.Verification(
            chain, checks, (*notes, *(x for part in parts for x in part.notes))
        )
        report, agrees = verify_report(found, request), bool(found)
    else:
        report = chain_report(chain, show or (), request, notes)
    if plot is not None:
        from symbolic_queues import plot_chain

        plot_chain(chain, plot)
    out.show(report)
    raise Exit(0 if agrees else 1)
