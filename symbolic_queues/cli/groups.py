"""Options that several commands share are written once, as the fields of a dataclass."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any

from symbolic_queues.cli.running import running


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """A command whose dataclass parameters are spread out for Typer, and put together again for the call."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    spread = {key: p for name in own for key, p in fields.get(name, {name: own[name]}).items()}

    @wraps(command)
    def run(**given: Any) -> None:
        built = {name: groups[name](**{key: given[key] for key in fields[name]}) for name in groups}
        with running():
            command(**{name: built[name] if name in built else given[name] for name in own})

    parameters = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in spread.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
