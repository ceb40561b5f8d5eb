"""`joining` and `speed`: values that depend on n, the number present."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.caching import cached_property
from symbolic_queues.errors import InputError
from symbolic_queues.measures import Model, Parameter, View, Viewed, parameters, view
from symbolic_queues.measures.model import symbols_in
from symbolic_queues.notation import printing
from symbolic_queues.notation.parsing import parse, substitute
from symbolic_queues.systems.decisions import is_unreal

_FARTHEST_PROBE = 1 << 23


class ByNumberView(View):
    """`values[n]` holds at n, and the last of them from there on. Any of them may be a formula in n."""

    name: str
    values: tuple[sp.Expr, ...]
    tabulated = False
    """Whether the values came from a function, so that nothing is known beyond them."""

    @property
    def bound_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(x for x in symbols_in(self.values) if x.name == "n")

    def far(self, n: sp.Expr) -> sp.Expr:
        """The formula that holds from len(values) − 1 on, at n."""
        return substitute(self.values[-1], {"n": n})

    def unchecked(self, n: int) -> sp.Expr:
        entry = self.values[min(n, len(self.values) - 1)]
        return entry if entry.is_Rational else substitute(entry, {"n": sp.Integer(n)})

    @cached_property
    def _checked(self) -> dict[int, sp.Expr]:
        return {}

    def at(self, n: int) -> sp.Expr:
        """The value in a state that can be reached, where it must make sense."""
        if n not in self._checked:
            value, chance = self.unchecked(n), self.name == "joining"
            unreal = not value.is_Rational and is_unreal(value)
            if unreal or parameters.sign(value) == -1 or (chance and parameters.sign(value - 1) == 1):
                raise InputError(
                    f"With n = {n} present, which can happen, {self.name} "
                    f"{'has no value' if unreal else f'is {printing.brief(value)}'}. It must be "
                    + (
                        "a chance from 0 to 1; min(1, …) and max(0, …) keep it so."
                        if chance
                        else "0 or more."
                    )
                )
            self._checked[n] = value if value.is_Rational else parameters.nonnegative(value, self.name)
        return self._checked[n]

    @cached_property
    def end(self) -> sp.Expr:
        """An n at which the value is 0 or that lies past a negative one, if a short search finds one, or infinity."""

        def over(n: int) -> bool:
            return parameters.sign(self.unchecked(n)) in (0, -1)

        low, listed = -1, len(self.values) + 32
        with suppress(InputError):  # a power may pass the limits
            while (high := low + 1 if low < listed else 2 * low) <= max(_FARTHEST_PROBE, listed):
                if over(high):
                    while high - low > 1:
                        middle = (low + high) // 2
                        low, high = (low, middle) if over(middle) else (middle, high)
                    return sp.Integer(high + (parameters.sign(self.unchecked(high)) != 0))
                low = high
        return sp.oo


class ByNumber(Model):
    """A queue's `joining` or `speed`. Call it for the value with n present."""

    values: tuple[sp.Expr, ...]
    __view__ = Viewed(ByNumberView)

    def __init__(self, name: str, values: Iterable[Parameter]) -> None:
        self._define(name=name, values=tuple(parameters.real(x, name) for x in values))

    def __call__(self, n: int) -> sp.Expr:
        return view(self).at(parameters.whole(n, "n"))

    def __str__(self) -> str:
        return self._listed(printing.spelled)

    def __repr__(self) -> str:
        return self._listed(lambda x: str(x) if x.is_Integer else repr(printing.spelled(x)))

    def latex(self) -> str:
        """The formula or the list as LaTeX."""
        return self._listed(printing.latex)

    def _listed(self, shown: Callable[[sp.Expr], str]) -> str:
        text = ", ".join(map(shown, self.values))
        return f"[{text}]" if len(self.values) > 1 else text


def by_number(given: Parameter, name: str, states: range | None) -> ByNumber | None:
    """A formula, a list, or a function to tabulate on `states`. What is always 1 is None."""
    given = parse(given) if isinstance(given, str) else given
    if isinstance(given, ByNumber):
        if view(given).tabulated and (states is None or states.stop > len(given.values)):
            raise InputError(
                f"{name} was a function, tabulated up to n = {len(given.values) - 1}. "
                "For more room, give it again, or give a formula in n."
            )
        if view(given).name == name and set(given.values) != {1}:
            return given
        given = given.values
    if given is None:
        return None
    tabulated = callable(given) and (isinstance(given, sp.Lambda) or not hasattr(given, "free_symbols"))
    if tabulated:
        if states is None:
            raise InputError(f"A function for {name} needs a number for the capacity. Give a formula in n.")
        limits.check("rows", len(states), f"The number of values of {name}")
        given = [1] * states.start + [_called(given, name, n) for n in states]
    elif isinstance(given, Iterable) and getattr(given, "shape", None) != ():
        given = parameters.listed(given, name)
    found = ByNumber(name, given if isinstance(given, list) else [given])
    view(found).tabulated = tabulated
    return found if tabulated or set(found.values) != {1} else None


def _called(function: Callable[..., Parameter], name: str, n: int) -> Parameter:
    """A SymPy integer keeps 1/(n + 1) exact. Some functions take only Python's."""
    try:
        value = function(sp.Integer(n))
    except (TypeError, AttributeError):
        value = function(n)
    return int(bool(value)) if type(value).__name__.lower().startswith("bool") else value
