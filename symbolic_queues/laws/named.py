"""What laws and demand processes share: a name, under which they are read and written as text."""

from fractions import Fraction
from typing import Any, ClassVar

import sympy as sp
from flint import fmpq

from symbolic_queues.measures import Model, View, Viewed, view
from symbolic_queues.notation import printing

REGISTRY: dict[str, type["Named"]] = {}
"""Each class by its name in text."""
_SHOWN_ITEMS = 8


class NamedView(View):
    public: "Named"

    @property
    def name(self) -> str:
        return self.public.name

    def spelled(self, most_items: int | None) -> str:
        """The text that reads back as this law, unless `most_items` cuts a list short."""

        def shown(value: Any) -> str:
            if isinstance(value, tuple):
                items = [shown(item) for item in value[:most_items]]
                return f"[{', '.join(items)}{f', ... {len(value):,} in all' * (len(items) < len(value))}]"
            if isinstance(value, Named):
                return view(value).spelled(most_items)
            if isinstance(value, int | Fraction):  # SymPy's printer is too slow for a million of them
                return str(fmpq(value.numerator, value.denominator))
            return value if isinstance(value, str) else printing.spelled(value)

        given = (f"{key}={shown(value)}" for key, value in self.keywords.items() if value is not None)
        return f"{self.name}({', '.join(given)})"

    def summary(self) -> str:
        """The same with long lists cut short, for people."""
        return self.spelled(_SHOWN_ITEMS)


class Named(Model):
    """A law or a demand process, which the command line spells as name(keyword=value, ...)."""

    __view__ = Viewed(NamedView)

    name: ClassVar[str]

    def __init_subclass__(cls, name: str | None = None) -> None:
        if name:
            cls.name = name
            REGISTRY[name] = cls

    def __str__(self) -> str:
        """The text that the command line and `parse_law` take."""
        return view(self).spelled(None)

    def latex(self) -> str:
        """The law's name and parameters as LaTeX. Long lists are cut short."""

        def shown(value: Any) -> str:
            if isinstance(value, tuple):
                more = r", \ldots" if len(value) > _SHOWN_ITEMS else ""
                return rf"\left[{', '.join(map(shown, value[:_SHOWN_ITEMS]))}{more}\right]"
            if isinstance(value, Named):
                return value.latex()
            return rf"\text{{{value}}}" if isinstance(value, str) else printing.latex(sp.S(value))

        given = (
            rf"\text{{{key.replace('_', ' ')}}} = {shown(value)}"
            for key, value in view(self).keywords.items()
            if value is not None
        )
        listed = r",\ ".join(given)
        return rf"\operatorname{{{type(self).__name__}}}\left({listed}\right)"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"
