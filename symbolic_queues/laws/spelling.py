"""Laws from the text that the command line takes."""

import inspect
from difflib import get_close_matches
from typing import Any

from symbolic_queues import limits
from symbolic_queues.errors import InputError
from symbolic_queues.laws.base import Law
from symbolic_queues.laws.demand import DemandProcess
from symbolic_queues.laws.foreign import converted, is_foreign
from symbolic_queues.laws.markovian import Markovian
from symbolic_queues.laws.named import REGISTRY, Named
from symbolic_queues.notation.parsing import Parser
from symbolic_queues.notation.printing import brief

_OTHER_NAMES = {
    "poisson": "exponential",
    "constant": "deterministic",
    "fixed": "deterministic",
    "exp": "exponential",
}


def parse_law(text: str) -> Law | DemandProcess | Markovian:
    """The law or demand process that a text such as "erlang(shape=2, rate=rho)" names.

    The text is parsed, never executed. Any name in a parameter is a positive symbol.

    >>> parse_law("erlang(shape=2, mean=0.8)")
    Erlang(shape=2, rate='5/2')
    """
    limits.check("file_bytes", len(text), "The length of a law")
    parser = Parser(text)
    law = _law(parser)
    parser.finish()
    assert isinstance(law, Law | DemandProcess | Markovian)
    return law


def as_law(value: object, role: str) -> Law:
    """A law, given as one, as text, or as one of `sympy.stats` or `scipy.stats`."""
    if is_foreign(value):
        return converted(value, role)
    law = parse_law(value) if isinstance(value, str) else value
    if isinstance(law, DemandProcess):
        raise InputError(f"{law.name} describes demand, so it cannot be the {role}. Give the law of a time.")
    if isinstance(law, Markovian):
        raise InputError(
            f"markovian describes a queue's arrivals, so it cannot be the {role}. Give the law of a time."
        )
    if not isinstance(law, Law):
        raise InputError(f"The {role} must be a law, such as Exponential(rate=1), not {brief(value)}.")
    return law


def _law(parser: Parser) -> Named:
    if parser.kind != "name":
        raise parser.error("a law such as exponential(rate=1)")
    kind = _kind(parser.advance())
    signature = inspect.signature(kind.__init__)
    names = list(signature.parameters)[1:]
    usage = f"{kind.name}({', '.join(f'{name}=' for name in names)})"
    if not parser.accept("("):
        raise parser.error(f"the parameters of {usage}")
    positional: list[Any] = []
    keywords: dict[str, Any] = {}
    with parser.nested():
        while not parser.accept(")"):
            if parser.kind == "name" and parser.next_is("="):
                key = parser.advance()
                parser.advance()
                if key not in names or key in keywords:
                    problem = "is given twice" if key in keywords else "is not one of its parameters"
                    raise InputError(f"In {kind.name}, {brief(key)} {problem}. Write {usage}.")
                keywords[key] = _law(parser) if key == "law" else parser.value()
            elif keywords or len(names) > 1:
                # Books disagree on rate against mean, so an unnamed parameter would be a guess.
                if parser.kind == "number" and keywords:
                    raise parser.error("the name of a parameter")
                raise InputError(f"Name each parameter, and close the bracket: {usage}.")
            else:
                positional.append(parser.value())
            if parser.token != ")" and not parser.accept(","):
                raise parser.error("',' or ')'")
    try:
        signature.bind(kind, *positional, **keywords)
    except TypeError as error:
        raise InputError(f"In {kind.name}: {error}. Write {usage}.") from None
    return kind(*positional, **keywords)


def _kind(name: str) -> type[Named]:
    spellings = {known.replace("_", ""): known for known in REGISTRY}
    key = name.lower().replace("_", "")
    if key in spellings:
        return REGISTRY[spellings[key]]
    close = [_OTHER_NAMES[key]] if key in _OTHER_NAMES else get_close_matches(name.lower()[:100], REGISTRY, 1)
    hint = f"Did you mean {close[0]}?" if close else f"The laws are: {', '.join(sorted(REGISTRY))}."
    raise InputError(f"There is no law {brief(name)!r}. {hint}")
