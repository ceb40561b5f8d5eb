"""How every command reads its arguments."""

import sys
from collections import Counter
from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    """An option that is given twice keeps its last value, and says so."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                last = values[option.name or ""]
                print(
                    f"Warning: {' or '.join(option.opts)} was given {times} times. Only the last, {last!r}, counts.",
                    file=sys.stderr,
                )
        return super().parse_args(ctx, args)
