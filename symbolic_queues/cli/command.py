"""How every command reads its arguments, and shows them."""

import sys
from collections import Counter
from typing import Any

from typer.core import TyperCommand

_WIDEST_FLAG = 26


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """An option that is given twice keeps its last value, and says so."""
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                last = values[option.name or ""]
                print(
                    f"Warning: {' or '.join(option.opts)} was given {times} times. Only the last, {last!r}, counts.",
                    file=sys.stderr,
                )
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Each group under its heading. Typer's own panels need Rich, which is slow to load."""
        headings = getattr(self.callback, "headings", {})
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for option in self.get_params(ctx):
            if record := option.get_help_record(ctx):
                own = "Arguments" if option.param_type_name == "argument" else "Options"
                flags = record[0].removesuffix(" <str>").removesuffix(" <path>")
                groups.setdefault(headings.get(option.name, own), []).append((flags, record[1]))
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=_WIDEST_FLAG)
