"""A lead time as users give it: a law, or a plain number for a constant."""

import re

import sympy as sp

from symbolic_queues.laws import Deterministic, Law, as_law
from symbolic_queues.laws.foreign import is_foreign
from symbolic_queues.measures import Model, Parameter, parameters

_ZERO = re.compile(r"deterministic\(\s*(value\s*=)?\s*0\s*\)")
_NAME = re.compile(r"[A-Za-z_]{3,}")
_FUNCTION = re.compile(r"(sqrt|exp|log|floor|ceiling|min|max|abs)\s*\((?!.*=)", re.IGNORECASE)


class Immediate(Deterministic):
    """No time at all, which only a lead time may be."""

    def __init__(self, value: Parameter = 0) -> None:
        self._define(value=sp.S.Zero)

    def __repr__(self) -> str:
        return "0"


def as_lead_time(value: Law | Parameter) -> Law:
    """Text is a law if it starts with a word that is no function, so that a misspelt law is no symbol."""
    if isinstance(value, str):
        text = value.strip()
        if _ZERO.fullmatch(text):
            return Immediate()
        if _NAME.match(text) and not _FUNCTION.match(text):
            return as_law(value, "lead time")
    elif isinstance(value, Model) or is_foreign(value):
        return as_law(value, "lead time")
    time = parameters.nonnegative(value, "The lead time")
    return Immediate() if time == 0 else Deterministic(time)
