"""Everything the package raises or warns on purpose."""

from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """The request is refused. The message names the cause and, where there is one, the fix."""


class NoMethodError(InputError):
    """The model is sound, but the package has no method for what was asked of it."""


class LimitError(InputError):
    """The request passes a size limit. The message says how to raise it."""


class ModelWarning(UserWarning):
    """The answer is right for the model, but the model may be wrong for the situation."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f'In a clone of symbolic-queues, run: pip install ".[{extra}]"'
        ) from None
