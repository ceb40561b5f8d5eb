"""Options that several commands share are written once, as the fields of a dataclass."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any

from symbolic_queues.cli.running import running


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """A command whose dataclass parameters are spread out for Typer, and put together again for the call.

    An option that is not given takes the default of each group that has it. `FooOptions` heads "Foo options".
    """
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    spread: dict[str, inspect.Parameter] = {}
    headings: dict[str, str] = {}
    for name in own:
        for key, p in fields.get(name, {name: own[name]}).items():
            if key not in spread or p.default is None:
                spread[key] = p
            if name in groups:
                heading = groups[name].__name__.replace("Options", " options")
                headings[key] = "Queue or store options" if key in headings else heading

    @wraps(command)
    def run(**given: Any) -> None:
        built = {
            name: groups[name](**{key: given[key] for key in fields[name] if given[key] is not None})
            for name in groups
        }
        with running():
            command(**{name: built[name] if name in built else given[name] for name in own})

    parameters = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in spread.values()]
    vars(run).update(__signature__=inspect.Signature(parameters), headings=headings)
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
