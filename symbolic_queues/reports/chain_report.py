"""The report on a chain."""

from collections.abc import Iterable, Sequence
from typing import Any

from symbolic_queues.chains import Chain
from symbolic_queues.chains.spelling import entries, read_measure
from symbolic_queues.measures import MeasureArray, declarations, view
from symbolic_queues.notation import printing
from symbolic_queues.reports.report import SCHEMA, Report, Request, Table

_SHOWN = 8


def _some(items: Sequence[Any]) -> str:
    more = f", ... {len(items):,} in all" * (len(items) > _SHOWN)
    return ", ".join(map(printing.brief, items[:_SHOWN])) + more


def describe_chain(chain: Chain) -> list[tuple[str, str]]:
    time = (
        "discrete: the entries are probabilities"
        if view(chain).discrete
        else "continuous: the entries are rates"
    )
    lines = [("time", time), ("states", _some(chain.states))]
    if len(chain.classes) > 1:
        closed = [f"{{{_some(part.states)}}}" for part in chain.classes if part.closed]
        passing = [state for part in chain.classes if not part.closed for state in part.states]
        lines += [("closed classes", _some(closed))] + [("transient", _some(passing))] * bool(passing)
    return lines + [("start", printing.brief(chain.start))] * (chain.start is not None)


def chain_data(chain: Chain) -> dict[str, Any]:
    """The states and their classes, for JSON."""
    return {
        "time": "discrete" if view(chain).discrete else "continuous",
        "states": list(map(str, chain.states)),
        "classes": [{"states": list(map(str, part.states)), "closed": part.closed} for part in chain.classes],
    } | ({} if chain.start is None else {"start": str(chain.start)})


def chain_report(chain: Chain, names: Iterable[str], request: Request, notes: Iterable[str] = ()) -> Report:
    """The named measures, and by default the stationary law. The classes are always described."""
    texts = [text for text in list(names) or declarations.usual(Chain) if text not in ("states", "classes")]
    table, data = Table(["measure", "value"], []), dict[str, Any]()
    for asked in (read_measure(chain, text) for text in texts):
        if (label := str(asked)) not in data:
            found = asked.of(chain)
            shape = found.shape if isinstance(found, MeasureArray) else ()
            data[label] = table.add(label, shape, map(str, entries(chain, asked)), request.results(found))
    model = {"schema": SCHEMA, "model": chain_data(chain), "results": data}
    return Report("Markov chain", describe_chain(chain), [table], model, notes=list(notes))
