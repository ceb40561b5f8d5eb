"""The package's objects as LaTeX."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from symbolic_queues.chains import Chain
from symbolic_queues.errors import InputError, NoFormulaError
from symbolic_queues.inventory import CostTable, Inventory, Policy
from symbolic_queues.latex.matrices import add_matrix
from symbolic_queues.latex.page import Page
from symbolic_queues.latex.reports import as_latex
from symbolic_queues.latex.tables import Box, add_table, math
from symbolic_queues.laws.named import Named
from symbolic_queues.measures import DEFAULT_DIGITS, Engine, Measure, MeasureArray, Number, view
from symbolic_queues.measures.array import picked
from symbolic_queues.notation import printing
from symbolic_queues.queues import Queue
from symbolic_queues.reports.chain_report import chain_report
from symbolic_queues.reports.queue_report import queue_report
from symbolic_queues.reports.report import Cell, Report, Request, Result
from symbolic_queues.reports.store_report import store_report

Solvable = Queue | Inventory | Policy | CostTable

_MOST_ITEMS, _MOST_STATES = 200, 30


def to_latex(
    item: Any,
    *,
    name: str | sp.Expr | None = None,
    digits: int | None = None,
    exact: bool | None = None,
    standalone: bool = False,
    width: float | None = None,
    engine: Engine = "auto",
) -> str:
    r"""A measure, number, SymPy expression, matrix, law, chain, queue, store, policy or cost table as LaTeX.

    The result is a fragment to paste, or with `standalone` a whole document. It fits lines of `width`
    ems: by default 32, as in the article class; a column of a two-column paper has about 22.

    A measure gives its formula, or its value if `digits` is given or it has no formula. A model gives a
    table of values. `exact=True` asks for formulas as well as values, and `exact=False` for values alone;
    where symbols remain there are only formulas. `name`, spelt like a symbol, is the left side.

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=rho)", service="exponential(rate=1)", capacity=2)
    >>> print(to_latex(queue.loss_probability, name="pi_K"))
    % Needs \usepackage{amsmath}
    \[ \pi_{K} = \frac{\rho^{2}}{\rho^{2} + \rho + 1} \]
    """
    page = _page(standalone, width)
    request = Request(DEFAULT_DIGITS if digits is None else digits, bool(exact), engine, symbolic=True)
    if isinstance(item, Solvable):
        return as_latex(_report(_solved(item, engine), request), page, None, request)
    if isinstance(item, Chain):
        shown = ["matrix"] * (len(item.states) <= _MOST_STATES) + ["stationary_distribution"]
        return as_latex(chain_report(item, shown, request), page, None, request)
    left = ""
    if name is not None:
        label = page.breaker.admit(name if isinstance(name, sp.Expr) else sp.Symbol(str(name)))
        left = page.breaker.whole(label, page.width / 3) or printing.latex(page.breaker.name(label))
    add_item(page, left, item, request, formula_only=digits is None and exact is None)
    return page.source()


def derivation(
    model: Solvable,
    *,
    digits: int = DEFAULT_DIGITS,
    exact: bool = False,
    standalone: bool = False,
    width: float | None = None,
    engine: Engine = "auto",
) -> str:
    r"""The worked derivation of a queue's loss, or of a store's cost, as LaTeX.

    It goes from the transform through the coefficients, the matrix and the generating function to the
    recurrence time and the cost, and every line is computed for this model. A store is worked at its best
    lot size; pass `store.at(lot_size)` for another. Where a model has no symbols, long formulas give way to
    values unless `exact` is set. The other options are those of `to_latex`.

    >>> from symbolic_queues import Queue
    >>> queue = Queue(arrivals="exponential(rate=rho)", service="exponential(rate=1)", capacity=2)
    >>> r"\[ \phi(s) = \frac{\rho}{\rho + s} \]" in derivation(queue)
    True
    """
    if not isinstance(model, Solvable):
        raise InputError(
            f"A derivation needs a queue, a store, a policy or a cost table, not {type(model).__name__}."
        )
    page, request = _page(standalone, width), Request(digits, exact, engine, symbolic=True)
    solved = _solved(model, engine)
    return as_latex(_report(solved, request), page, solved, request)


def _page(standalone: bool, width: float | None) -> Page:
    if width is not None and not (isinstance(width, int | float) and 20 <= width <= 200):
        raise InputError(
            f"width is the length of a line in ems, from 20 to 200, not {printing.brief(width)}."
        )
    return Page(standalone, width)


def _solved(model: Solvable, engine: Engine) -> Queue | CostTable:
    if isinstance(model, Inventory):
        return model.cost_table("all", engine)
    return CostTable(model.store, (model,)) if isinstance(model, Policy) else model


def _report(model: Queue | CostTable, request: Request) -> Report:
    return queue_report(model, (), request) if isinstance(model, Queue) else store_report(model, request)


def _results(measure: Measure | MeasureArray, request: Request, formula_only: bool) -> list[Result]:
    if formula_only:
        try:
            exact = measure.exact()
            return [
                Result(formula=formula) for formula in ([exact] if isinstance(measure, Measure) else exact)
            ]
        except NoFormulaError:
            pass
    return request.results(measure)


def add_item(page: Page, left: str, item: Any, request: Request, formula_only: bool = True) -> None:
    """Anything but a model. `left` is LaTeX."""
    if isinstance(item, Named):
        _add_law(page, left, item)
    elif isinstance(item, Number):
        _add_result(page, left, Result(item))
    elif isinstance(item, sp.MatrixBase):
        entries = [Result(formula=x) for x in item] if item.cols == 1 and item.rows > 12 else []
        if entries:
            _add_vector(page, left, entries)
        else:
            add_matrix(
                page, left, item.shape, lambda places: [Result(formula=item[place]) for place in places]
            )
    elif isinstance(item, MeasureArray) and len(item.shape) == 1:
        _add_vector(page, left, _results(item, request, formula_only))
    elif isinstance(item, MeasureArray):

        def entries_at(places: Sequence[tuple[int, int]]) -> list[Result]:
            shown = picked(item, [i * item.shape[1] + j for i, j in places])
            return _results(shown, request, formula_only or request.exact)

        add_matrix(page, left, item.shape, entries_at)
    elif isinstance(item, sp.Basic) and (formula_only or not isinstance(item, sp.Expr)):
        page.equation(left, item)
    elif isinstance(item, Measure | sp.Expr | int | float | Fraction | str):
        measure = item if isinstance(item, Measure) else Measure.of(item)
        _add_result(page, left, _results(measure, request, formula_only)[0])
    else:
        raise InputError(
            f"Cannot write a {type(item).__name__} as LaTeX. Give a measure, a number, a SymPy expression or "
            "matrix, a law, a queue, a store, a policy or a cost table."
        )


def _add_result(page: Page, left: str, result: Result) -> None:
    page.equation(left, result)
    for note in result.notes:
        page.text(f"Note: {note}.")


def _add_vector(page: Page, left: str, results: Sequence[Result]) -> None:
    """A table, so that no entry is left out."""
    both = any(result.number is not None and result.formula is not None for result in results)
    rows: list[list[Cell]] = [
        [str(n), *[Result(formula=result.formula)] * both, result] for n, result in enumerate(results)
    ]
    heading: str | Box = math(left) if left else "value"
    add_table(page, ["index", *["formula"] * both, heading], rows)


def _add_law(page: Page, left: str, law: Named) -> None:
    """Long lists are cut short, with their length."""

    def joined(parts: list[list[str]], opening: str, closing: str) -> list[str]:
        pieces = [piece for part in parts for piece in (*part[:-1], part[-1] + r",\,")] or [r",\,"]
        pieces[-1] = pieces[-1].removesuffix(r",\,") + closing
        return [opening + pieces[0], *pieces[1:]]

    def shown(value: Any) -> list[str]:
        if isinstance(value, tuple):
            more = [[rf"\ldots \text{{ ({len(value):,} in all)}}"]] * (len(value) > _MOST_ITEMS)
            return joined([*map(shown, value[:_MOST_ITEMS]), *more], "[", "]")
        if isinstance(value, Named):
            given = [
                [rf"\text{{{key.replace('_', ' ')}}} =", *shown(part)]
                for key, part in view(value).keywords.items()
                if part is not None
            ]
            return joined(given, rf"\operatorname{{{type(value).__name__}}}(", ")")
        if isinstance(value, str):
            return [rf"\text{{{printing.escape(value)}}}"]
        return page.breaker.pieces(page.breaker.admit(sp.S(value)))

    page.display([rf"{left} \sim"] * bool(left) + shown(law))
    page.definitions()
