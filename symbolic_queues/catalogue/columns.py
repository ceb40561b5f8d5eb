"""Which columns of a catalogue are options, and which are only carried through."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from difflib import get_close_matches
from functools import partial
from itertools import count
from typing import Any

from symbolic_queues.data.cells import key, quoted
from symbolic_queues.errors import InputError, ModelWarning

_DASHED_QUEUE = (
    "kendall",
    "arrival_rate",
    "service_rate",
    "joining",
    "speed",
    "patience",
    "population",
    "batch_size",
)
_DASHED_LOG = ("start_column", "end_column", "since", "until", "open", "totals", "skip_bad_rows")
_DURATIONS = ("service_from", "lead_time_from")
DASHED = (*_DASHED_QUEUE, *_DASHED_LOG, *_DURATIONS, "emergency_target", "require", "seed")
"""These count only under a heading with its dashes. Catalogues for version 0.1.0 may have such words as data."""

QUEUE = ("arrivals", "arrivals_from", "service", "service_from", *_DASHED_QUEUE)
STORE = (
    "demand",
    "demand_from",
    "lead_time",
    "lead_time_from",
    "order_cost",
    "emergency_cost",
    "unit_cost",
    "holding_cost",
    "multiple_of",
    "lot_size",
    "model",
    "emergency_target",
)
SHARED = ("capacity", "servers")
REQUEST = ("show", "digits", "exact", "engine", "require", "seed")
LOG = (
    "time_column",
    "gap_column",
    "quantity_column",
    "where",
    "time_unit",
    "law",
    "date_order",
    "decimal",
    "delimiter",
    "encoding",
    "sheet",
    *_DASHED_LOG,
)
"""These are options only beside a log. Elsewhere such names are ordinary words."""

OPTIONS = (*QUEUE, *STORE, *SHARED, *REQUEST)
LOG_PATHS = ("arrivals_from", "demand_from", *_DURATIONS)
NUMBERS = (
    *SHARED,
    *(name for name in OPTIONS if name.endswith(("_cost", "_rate", "_target"))),
    "multiple_of",
    "lot_size",
    "population",
    "digits",
)

_warn = partial(warnings.warn, category=ModelWarning)
_NOT_PER_ROW = {key(name) for name in ("all", "break_even", "ratio_ranges")}
_UNIT = re.compile(r"[(\[][^(\[]*[)\]]$")


def spelt(option: str) -> str:
    """An option as the command line and the manual spell it."""
    return "--" * (option in DASHED) + {"since": "from", "until": "to"}.get(option, option).replace("_", "-")


def distinct(names: Sequence[Any]) -> list[Any]:
    """Names that can be the keys of a dictionary.

    >>> distinct(["note", "note", "note (2)"])
    ['note', 'note (3)', 'note (2)']
    """
    given, found = set(names), dict[Any, None]()
    for name in names:
        numbered = (f"{name} ({n})".lstrip() for n in count(2))
        free = (new for new in numbered if new not in given and new not in found)
        found[next(free) if name in found else name] = None
    return list(found)


def option_columns(
    names: Sequence[str],
    source: str,
    *,
    defaults: Collection[str] = (),
    carry: Iterable[str] = (),
    extra: Iterable[str] = (),
    note: Callable[[str], None] = _warn,
) -> dict[str, int]:
    """The position of each option among the column names. A name that is nearly an option is refused.

    >>> option_columns(["Item", "Lead Time", "--order-cost", "capacity (boxes)"], "items.csv")
    {'lead_time': 1, 'order_cost': 2, 'capacity': 3}
    """
    kept = set(map(key, carry))
    bare = {
        i: key(_UNIT.sub("", name.strip().removeprefix("'--")))
        for i, name in enumerate(names)
        if key(name) not in kept
    }
    known = [*OPTIONS, *extra]
    dashed = {i for i in bare if names[i].lstrip(" '").startswith("--")}
    logs = [path for path in LOG_PATHS for i in (dashed if path in DASHED else bare) if bare[i] == key(path)]
    if logs or any(path in defaults for path in LOG_PATHS):
        known += LOG
    found: dict[str, int] = {}
    plain: list[int] = []
    by_key = {key(spelt(option)): option for option in known}
    for index, name in bare.items():
        if name not in by_key:
            continue
        if by_key[name] in DASHED and index not in dashed:
            plain.append(index)
        elif (first := found.setdefault(by_key[name], index)) != index:
            raise InputError(
                f"Columns {first + 1} and {index + 1} of {source} are both {spelt(by_key[name])}. Rename one."
            )
    missing = _missing(known, found, defaults)
    for index in plain:
        if bare[index] in missing:
            heading = spelt(missing[bare[index]])
            note(f"The column {quoted(names[index])} is only carried through. To use it, head it {heading}.")
    missing = {name: option for name, option in missing.items() if option not in DASHED}
    for index, name in bare.items():
        if name not in by_key and (problem := _doubt(name, missing)):
            raise InputError(
                f"In {source}, the column {quoted(names[index])} {problem}. "
                f"Rename it, or have it carried through with --carry {quoted(names[index])}."
            )
    return found


def _missing(known: list[str], found: Collection[str], defaults: Collection[str]) -> dict[str, str]:
    """The options that have no column and could matter, by their keys."""
    given = {*found, *defaults}
    unused = [kind for kind in ((*QUEUE, "show"), STORE) if given.isdisjoint(kind)]
    idle = unused[0] if len(unused) == 1 else ()
    return {key(spelt(option)): option for option in known if option not in found and option not in idle}


def _doubt(name: str, missing: dict[str, str]) -> str:
    """Why a heading that is no option may have been meant for one, if it may."""
    if name in _NOT_PER_ROW:
        return "is an option of lot-size that a catalogue cannot take"
    # One letter turns a short option into another word, as with "mode" and "model".
    close = [
        own
        for own in get_close_matches(name[:100], missing, 1, 0.8)
        if len(own) > 5 or (len(name) >= len(own) and name[0] == own[0])
    ]
    close += [
        own
        for own, option in missing.items()
        if ("_" in option and name.startswith(own)) or (len(name) >= 7 and own.startswith(name))
        if option not in (*LOG, *LOG_PATHS)
    ]
    return f"looks like the option {spelt(missing[close[0]])}" if close else ""
