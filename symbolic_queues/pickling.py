"""Pickles name classes by their public paths, and those of version 0.1.0, which named inner ones, still open."""

import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = "symbolic_queues"
_HOMES = (
    "",
    ".laws",
    ".queues.by_number",
    ".systems.powers",
    ".systems.gamma_functions",
    ".laws.general",
    ".numerics.indices",
    ".numerics.general_term",
    ".numerics.deferred",
)
_GONE = {
    *(f"{_PACKAGE}.arithmetic{inner}" for inner in ("", ".model", ".number", ".powers")),
    *(f"{_PACKAGE}.laws.{inner}" for inner in ("continuous", "formula", "passage", "quadrature", "rational")),
}


def __getattr__(name: str) -> Any:
    """Any class that a pickle may name, wherever it now lives. Those with no public path are named as here."""
    if name == "_rebuild":
        return lambda kind, keywords: kind(**keywords)
    for home in _HOMES * (not name.startswith("_")):
        if isinstance(found := getattr(import_module(_PACKAGE + home), name, None), type):
            return found
    raise AttributeError(name)


class _ByName:
    def __init__(self, kind: type) -> None:
        self.kind = kind

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.kind(*arguments, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        from pkgutil import resolve_name

        name = self.kind.__name__
        return resolve_name, (f"{_PACKAGE if name in sys.modules[_PACKAGE].__all__ else __name__}:{name}",)


def reduced(kind: type, /, *arguments: Any, **keywords: Any) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    """What `__reduce__` returns for an object that this call of its class rebuilds."""
    own = kind.__module__.startswith(f"{_PACKAGE}.")
    return partial(_ByName(kind) if own else kind, **keywords), arguments


class OldPaths:
    """An importer of the modules that are gone."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in _GONE else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = __getattr__
