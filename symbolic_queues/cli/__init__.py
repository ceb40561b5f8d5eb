"""The command line. Modules here import the rest of the package only once a command runs, so help is quick."""

import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

import symbolic_queues
from symbolic_queues.cli.command import Command
from symbolic_queues.cli.groups import with_groups

_COMMANDS = ("queue", "lot-size", "chain", "verify", "fit", "batch")
"""Each has a module of its name, with a function such as `lot_size_command`."""


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"symbolic-queues {symbolic_queues.__version__}")
        raise typer.Exit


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


def _application(names: Iterable[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_overview)
    for name in names:
        module = name.replace("-", "_")
        command = getattr(import_module(f"{__name__}.{module}"), f"{module}_command")
        app.command(name, cls=Command)(with_groups(command))
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _application(_COMMANDS)


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console may lack Greek letters
    # Typer takes a while to build a command's options, so only the one that is named is built.
    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    _application([name for name in first if name in _COMMANDS] or _COMMANDS)(
        arguments, prog_name="symbolic-queues"
    )
