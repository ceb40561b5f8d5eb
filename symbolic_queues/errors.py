"""Everything the package raises or warns on purpose."""

from importlib import import_module
from types import ModuleType

TRY_SIMULATION = 'It can be simulated, with engine="simulation" or --engine simulation.'


class InputError(ValueError):
    """The request is refused. The message names the cause and, where there is one, the fix."""


class NoMethodError(InputError):
    """The model is sound, but the package has no method for what was asked of it."""


class NoFormulaError(NoMethodError):
    """The quantity has a value, but no exact formula."""


class FreeSymbolError(InputError):
    """A number was asked of something that holds symbols."""

    def __init__(self, *symbols: object) -> None:
        """Its `args` are their names, sorted."""
        super().__init__(*sorted({str(getattr(symbol, "name", symbol)) for symbol in symbols}))

    def __str__(self) -> str:
        return (
            f"A number was asked for, but the answer depends on {', '.join(self.args)}. "
            "Give each symbol a value (subs in Python), or ask for the formula (--exact, or exact())."
            + " In a law n is a plain symbol. It is the number present only in a queue's joining and speed."
            * ("n" in self.args)
        )


class UndecidedError(InputError, TypeError):
    """A comparison can be neither proved nor refuted. SymPy raises a `TypeError` there."""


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
