"""The command line. Modules here import the rest of the package only once a command runs, so help is quick."""

import sys
from typing import Annotated

import typer

import symbolic_queues
from symbolic_queues.cli.batch import batch_command
from symbolic_queues.cli.chain import chain_command
from symbolic_queues.cli.command import Command
from symbolic_queues.cli.fit import fit_command
from symbolic_queues.cli.groups import with_groups
from symbolic_queues.cli.lot_size import lot_size_command
from symbolic_queues.cli.queue import queue_command
from symbolic_queues.cli.verify import verify_command

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

app.command("queue", cls=Command)(with_groups(queue_command))
app.command("lot-size", cls=Command)(with_groups(lot_size_command))
app.command("chain", cls=Command)(with_groups(chain_command))
app.command("verify", cls=Command)(with_groups(verify_command))
app.command("fit", cls=Command)(with_groups(fit_command))
app.command("batch", cls=Command)(with_groups(batch_command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"symbolic-queues {symbolic_queues.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Exact formulas and certified values for queues, and the best lot size.

    \b
    Examples:
      symbolic-queues queue M/M/3 --arrival-rate 2 --service-rate 1
      symbolic-queues queue E2/M/1/3 --exact
      symbolic-queues lot-size --demand "exponential(rate=0.8)" \\
          --lead-time "exponential(rate=1)" --capacity 8 \\
          --order-cost 1 --emergency-cost 10

    Exit status: 0 done; 1 verify found a disagreement or could not decide; 2 input refused.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console may lack Greek letters
    app(arguments, prog_name="symbolic-queues")
