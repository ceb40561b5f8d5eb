"""Kendall's notation, as the keywords of a queue."""

import re
from typing import Any

import sympy as sp

from symbolic_queues.errors import InputError
from symbolic_queues.laws import Deterministic, Erlang, Exponential, General, as_law, parse_law
from symbolic_queues.measures import Parameter, parameters, view
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.notation.printing import brief

_FORM = "Write arrivals/service/servers[/capacity[/population]], as in M/M/1, E2/D/1/5 or M/M/c+M."
_COUNTS = ("servers", "capacity", "population")
_UNLIMITED = ("inf", "infty", "infinity", "oo", "∞", "unlimited")
_IN_ORDER = ("FCFS", "FIFO", "GD")
_OTHER_ORDERS = ("LCFS", "LIFO", "SIRO", "RSS", "ROS", "PS", "PQ", "PR", "PRI", "SJF", "SPT", "SRPT")
_LAW = re.compile(
    r"(?P<letter>MMPP|MAP|PH|GI|[MDGU])|(?P<family>[EH])r?_?\{?(?P<phases>[0-9]{1,9}|[^\W\d_])\}?",
    re.IGNORECASE,
)
_BATCH = re.compile(r"(.+?)(?:\^[\[({]*|\[)(\w+)[\])}]*")
# A rate does not determine these, so their law is given beside the notation.
_EXAMPLES = {
    "H": "hyperexponential(probabilities=[1/4, 3/4], rates=[1/2, 3/2])",
    "PH": "phase_type(initial=[1, 0], generator=[[-2, 1], [0, -3]])",
    "MAP": "markovian(d0=[[-4, 1], [1, -2]], d1=[[3, 0], [0, 1]])",
    "MMPP": "markovian(d0=[[-4, 1], [1, -2]], d1=[[3, 0], [0, 1]])",
    "U": "uniform(low=0, high=2)",
}


def keywords(
    notation: str, arrival_rate: Parameter, service_rate: Parameter, **beside: Any
) -> tuple[dict[str, Any], dict[str, sp.Expr]]:
    """What the notation says, with the keywords beside it; and the values that those give to its letters."""
    if not isinstance(notation, str):
        raise InputError(f"Kendall's notation is text, not {brief(notation)}. {_FORM}")
    given = {name: value for name, value in beside.items() if value is not None}
    try:
        (gaps, service, *counts), patience = _fields(notation)
        if batch := _BATCH.fullmatch(gaps):
            gaps, given["batch_size"] = batch[1], _batch_size(batch[2], given.get("batch_size"))
        given["arrivals"] = _law(gaps, "arrivals", given.get("arrivals"), arrival_rate)
        given["service"] = _law(service, "service", given.get("service"), service_rate)
        if patience is not None:
            if patience.upper() != "M":
                raise InputError(f"patience is exponential, so write +M, not +{brief(patience)}.")
            given.setdefault("patience", Exponential(rate="theta"))
        sizes, letters = _counts(counts, given)
        return given | sizes, letters
    except InputError as error:
        raise type(error)(f"In {brief(notation)!r}: {error}") from None


def _fields(notation: str) -> tuple[list[str], str | None]:
    """The fields but for the discipline, and the letter of the patience. Lee's (M/M/c):(GD/K/∞) is read too."""
    text = re.sub(r"[\s\\]", "", notation)
    text = re.sub(r"^\((.*)\)$", r"\1", re.sub(r"\)?:\(?", "/", text))
    patience = re.search(r"\+(M|D|GI?|PH)(?=/|$)", text, re.IGNORECASE if text.islower() else 0)
    fields = re.split(r"[/|]", text.replace(patience[0], "", 1) if patience else text)
    for field in fields[3:]:
        if field.upper() in _OTHER_ORDERS:
            raise InputError(
                f"the discipline {field} is not solved. Service is first come, first served (FCFS or FIFO)."
            )
    fields[3:] = [field for field in fields[3:] if field.upper() not in _IN_ORDER]
    if not 3 <= len(fields) <= 5 or not all(fields[:3]):
        raise InputError(f"this is not Kendall's notation. {_FORM}")
    return fields, patience[1] if patience else None


def _batch_size(size: str, law: Any) -> Any:
    if size.isdecimal() == (law is not None):
        raise InputError(
            "the batch size is given twice. Write M^X beside batch_size."
            if law is not None
            else f"^{brief(size)} needs batch_size (--batch-size): a number, or a discrete law."
        )
    return Deterministic(value=size) if law is None else law


def _law(field: str, role: str, law: Any, rate: Parameter) -> Any:
    """The law that a letter and a rate make, or the one given, if it is of the letter's kind."""
    form = _LAW.fullmatch(field)
    if form is None:
        raise InputError(
            f"{brief(field)!r} is no law of the {role}. The letters are M, D, Ek (as E2), G and GI; "
            "and Hk, PH, U, MAP and MMPP with their law beside them."
        )
    letter, phases = (form["letter"] or form["family"]).upper(), form["phases"]
    name, symbol = ("arrival_rate", "lambda") if role == "arrivals" else ("service_rate", "mu")
    if law is not None:
        if rate is not None:
            raise InputError(f"give {role} or {name}, not both.")
        return _checked(field, letter, phases, role, parse_law(law) if isinstance(law, str) else law)
    if letter in _EXAMPLES:
        raise InputError(
            f"a rate does not determine {field}. Give {role} (--{role}), as {_EXAMPLES[letter]}."
        )
    speed = parameters.positive(symbol if rate is None else rate, name)
    if letter == "E":
        return Erlang(shape=phases, mean=1 / speed)
    if letter == "M":
        return Exponential(rate=speed)
    return Deterministic(value=1 / speed) if letter == "D" else General(mean=1 / speed)


def _checked(field: str, letter: str, phases: str | None, role: str, given: Any) -> Any:
    law: Any = view(given) if hasattr(given, "__view__") else view(as_law(given, f"law of the {role}"))
    erlang, count = getattr(law, "erlang", None), int(phases) if phases and phases.isdecimal() else None
    fits = {
        "M": erlang is not None and erlang[0] == 1,
        "E": (erlang is not None or law.name == "erlang") and count in (None, erlang and erlang[0]),
        "D": getattr(law, "constant", None) is not None,
        "H": law.name == "hyperexponential" and count in (None, len(law.keywords["rates"])),
        "PH": erlang is not None or law.name in ("erlang", "hyperexponential", "phase_type"),
        "U": law.name == "uniform",
        "GI": law.name != "markovian",
        "G": True,
    }
    if not fits.get(letter, law.name == "markovian"):
        raise InputError(f"{law.summary()} is not {field}. Write G for any law of the {role}.")
    return law.public


def _count(value: Parameter, name: str) -> sp.Expr:
    unlimited = not isinstance(value, int) and str(value).strip().lower() in _UNLIMITED
    return sp.oo if unlimited else parameters.whole_or_symbolic(value, name)


def _counts(fields: list[str], given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, sp.Expr]]:
    """A keyword gives a letter its value in every field, so that M/M/c/c takes one number."""
    written = {name: _count(field, name) for name, field in zip(_COUNTS, fields, strict=False) if field}
    beside = {name: _count(given[name], name) for name in written if name in given}
    values = {written[name].name: beside[name] for name in reversed(beside) if written[name].is_Symbol}
    counts = {
        name: values.get(count.name, count) if count.is_Symbol else substitute(count, values)
        for name, count in written.items()
    }
    for name, value in beside.items():
        if counts[name] != value:
            said, other = ("inf" if x is sp.oo else brief(x) for x in (counts[name], value))
            raise InputError(f"the notation has {name} {said}, but {other} is given beside it.")
    servers, capacity = counts["servers"], counts.get("capacity", sp.oo)
    if servers.is_Integer and capacity.is_Integer and capacity < servers:
        raise InputError(
            f"the fourth field counts those in service too, so it cannot be below the {servers} servers. "
            f"For {capacity} waiting places, write {servers + capacity}."
        )
    return {name: None if name == "population" and x is sp.oo else x for name, x in counts.items()}, values
