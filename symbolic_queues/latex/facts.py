"""The lines that describe a model, as mathematics."""

import re
from contextlib import suppress
from typing import Any

import sympy as sp

from symbolic_queues.errors import NoMethodError
from symbolic_queues.inventory import Inventory
from symbolic_queues.latex.page import Page
from symbolic_queues.latex.widths import math_width
from symbolic_queues.laws import General
from symbolic_queues.measures import Measure, view
from symbolic_queues.notation import printing
from symbolic_queues.queues import Queue
from symbolic_queues.queues.stability import settles


def _latex(item: Any) -> str:
    if isinstance(item, Measure):
        item = next(iter(view(item).short_formulas(50) or ()), None)
    if isinstance(item, sp.Rational):
        return printing.text(item)
    if isinstance(item, sp.Basic):
        return printing.latex(item) if item is not sp.oo and sp.count_ops(item) < 30 else ""
    return item.latex() if hasattr(item, "latex") else ""


def _breakable(latex: str, room: float) -> str:
    """A long law may break at its commas. It is empty if that is not enough."""
    if math_width(latex) <= room:
        return latex
    parts = re.sub(r"\\(left|right)(?=[][()])", "", latex).split(",")
    return r",\allowbreak ".join(parts) if all(math_width(part) <= room for part in parts) else ""


def typeset_facts(page: Page, model: Queue | Inventory) -> dict[str, str]:
    """By the labels of a report's description. What is missing here reads well enough as text.

    A condition for the queue to settle is assumed on the page from then on.
    """
    keywords = {name.replace("_", " "): getattr(model, name) for name in view(model).keywords}
    gaps = model.arrivals if isinstance(model, Queue) else model.demand
    facts = keywords | {
        "mean gap": getattr(gaps, "mean", None),
        "demand rate": getattr(gaps, "mean_rate", None),
    }
    words = {name: "unspecified" for name, law in keywords.items() if law == General()}
    before, after = {}, {}
    if isinstance(model, Queue):
        after["capacity"] = ", counting those in service"
        if model.population is None:
            facts |= dict.fromkeys(("load", "offered load", "load per server"), model.load)
        if (places := model.capacity - model.servers).free_symbols and model.servers is not sp.oo:
            facts["waiting places"] = places
        with suppress(NoMethodError):
            if isinstance(condition := settles(view(model)), sp.Basic):
                facts["long run"], before["long run"] = condition, "The queue settles only if "
                after["long run"] = ", which is assumed below."
    shown = {label: _breakable(_latex(item), page.width - 10) for label, item in facts.items()}
    lines = {
        label: f"{before.get(label, '')}${latex}${after.get(label, '')}"
        for label, latex in shown.items()
        if latex
    }
    if "long run" in lines:
        page.stated[facts["long run"]] = sp.true
    return lines | words
