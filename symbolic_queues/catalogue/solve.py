"""One row's answer. This is all that runs in a worker, and the answer is plain JSON data."""

import json
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

from symbolic_queues.catalogue.columns import NUMBERS
from symbolic_queues.catalogue.models import about, listed, model_of, yes_or_no
from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.inventory import Inventory
from symbolic_queues.inventory.table import OPEN_END_NOTE
from symbolic_queues.inventory.view import LOT
from symbolic_queues.measures import parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.reports.queue_report import queue_report
from symbolic_queues.reports.report import Request, Result
from symbolic_queues.reports.store_report import choice_data, chosen_policy, lot_text

Answer: TypeAlias = dict[str, Any]

_WORDS = ("inf", "infinity", "oo", "∞", "unlimited", "best")
_WARNINGS = threading.Lock()


def failure(error: str | None) -> Answer:
    """An answer with nothing in it but the error."""
    return {"kind": None, "best": [], "proved": None, "results": {}, "notes": [], "error": error}


def solve(
    options: Mapping[str, Any], answer_for: Callable[[Mapping[str, Any]], Answer] | None = None
) -> Answer:
    """The answer for a row's options, by default that of its model, or its error."""
    try:
        with _model_warnings() as said:
            answer = (answer_for or _answer)(options)
    except InputError as error:
        return failure(str(error))
    except Exception as error:  # One row must not cost the others their answers.
        return failure(f"Unexpected {type(error).__name__}: {brief(error, 300)}")
    answer["notes"] = list(dict.fromkeys(said + answer["notes"]))
    return answer


def intervals(results: Mapping[str, Any]) -> list[str]:
    """A note for each simulated result, since a line of a table has no room for its interval."""
    return [
        f"The interval of {name} is [{result['lower']}, {result['upper']}]."
        for name, result in results.items()
        if isinstance(result, dict) and result.get("status") == "simulated"
    ]


def request_of(options: Mapping[str, Any]) -> Request:
    """How a row is to be computed."""
    chosen: dict[str, Any] = {}
    if "digits" in options:
        chosen["digits"] = parameters.whole(options["digits"], "digits", 1)
    chosen |= {name: str(options[name]).lower() for name in ("engine", "require") if name in options}
    chosen["exact"] = yes_or_no(options, "exact")
    # A seed allows simulation. `batch` in Python sets fall_back to False, so there it must be asked for.
    if options.get("fall_back", True) or "seed" in options:
        chosen["seed"] = parameters.whole(options.get("seed", 0), "seed")
    return Request(**chosen)


def _answer(options: Mapping[str, Any]) -> Answer:
    request = request_of(options)
    try:
        model, fitted = model_of(options)
        if isinstance(model, Inventory):
            answer = _store_answer(model, options.get("lot_size"), request)
        else:
            report = queue_report(model, listed(options.get("show", ())), request)
            answer = {"kind": "queue", "results": report.data["results"], "notes": report.all_notes}
    except InputError:
        _check_numbers(options, request)
        raise
    answer["results"] = json.loads(json.dumps(answer["results"], default=Result.as_dict))
    answer["notes"] += intervals(answer["results"])
    if fitted is not None:
        answer["notes"] += [f"The time unit is {fitted.time_unit}.", *fitted.notes]
    return failure(None) | answer


def _check_numbers(options: Mapping[str, Any], request: Request) -> None:
    """Name the column of a cell such as "n/a", which the model takes for a formula."""
    for name in NUMBERS:
        if name != "servers" and isinstance(options.get(name), str) and options[name].lower() not in _WORDS:
            with about(name):
                symbols = parameters.real(options[name], "The value").free_symbols
                if not request.exact and any(symbol.name != LOT for symbol in symbols):
                    raise InputError(f"{brief(options[name])!r} is not a number. A formula needs --exact.")


def _store_answer(store: Inventory, lot_size: Any, request: Request) -> Answer:
    if lot_size is None and request.exact and store.free_symbols:
        raise InputError("With symbols, no lot size is best. Give a lot-size, or a value for each symbol.")
    table = request.attempt(partial(store.cost_table, "rivals" if lot_size is None else [lot_size]))
    if request.require and table.best and not table.proved:
        raise InputError("A certified answer was required, but the choice of the lot size is not proved.")
    policy = chosen_policy(table)
    results = {name: request.result(getattr(policy, name)) for name in table.columns}
    # The rivals are not shown, so neither is what the table says of them.
    notes = [note for note in table.notes if policy.open_end or note != OPEN_END_NOTE]
    notes += [f"{note[0].upper()}{note[1:]}." for result in results.values() for note in result.notes]
    if len(table.best) > 1:
        notes.append(f"The results are for the lot size {lot_text(policy.lot_size)}.")
    choice = choice_data(table)
    if not table.best:
        choice["proved"] = None
        if store.capacity is None:
            choice["best_capacity"] = [lot_text(policy.capacity)]
    return {"kind": "lot-size", **choice, "results": results, "notes": notes}


@contextmanager
def _model_warnings() -> Iterator[list[str]]:
    """What this thread warns of. Python's warning filters are shared, so threads take turns."""
    said: list[str] = []
    own = threading.get_ident()
    with _WARNINGS, warnings.catch_warnings():
        show_others = warnings.showwarning

        def show(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
            if issubclass(category, ModelWarning) and threading.get_ident() == own:
                said.append(str(message))
            else:
                show_others(message, category, *where, **more)

        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = show
        yield said
