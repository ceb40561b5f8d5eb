"""Long loops report here. Nothing is shown unless a front end installs a reporter."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

Reporter = Callable[[Iterable[Any], str, int | None], Iterable[Any]]

reporter: ContextVar[Reporter | None] = ContextVar("reporter", default=None)


def track(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """The same items, counted by the installed reporter."""
    report = reporter.get()
    return items if report is None else report(items, description, total)
