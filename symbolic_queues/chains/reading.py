"""The moves of a chain from what users have: lists, dicts, arrays, data frames and functions."""

import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import isfinite
from os import PathLike
from typing import Any

import sympy as sp

from symbolic_queues.chains.graph import BadMoveError, Graph, Moves, State
from symbolic_queues.chains.values import Value
from symbolic_queues.errors import InputError, ModelWarning
from symbolic_queues.laws.base import as_fraction
from symbolic_queues.measures import parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.systems.exact import tidy

Table = dict[State, dict[State, Any]]

# A spreadsheet saves 15 digits of a double, and a double of a simple fraction is as close to it as this.
_ROUNDING, _SIMPLE = Fraction(1, 10**15), 10**6
_FORMS = "a square table such as [[0, 1], [1, 0]], or a dict of dicts such as {'a': {'b': 1}, 'b': {'a': 1}}"


def named(state: State) -> str:
    return brief(repr(state))


def value(item: Any, name: str) -> Value:
    """A number or a formula. Rationals become Python's, which are far lighter than SymPy's."""
    if type(item) in (int, Fraction):
        return item
    if isinstance(item, float) and isfinite(item):
        return Fraction(*Decimal(float.__repr__(item)).as_integer_ratio())
    if isinstance(item, sp.Rational):
        return as_fraction(item)
    expr = parameters.real(item, name)
    return 0 if expr.free_symbols and expr.has(sp.Add) and tidy(expr) == 0 else as_fraction(expr)


def _weight(item: Any, name: str) -> Value:
    found = value(item, name)
    if isinstance(found, sp.Expr) or found < 0:
        return as_fraction(parameters.nonnegative(found, name))
    return found


def explored(starts: Iterable[State], moves: Moves, discrete: bool) -> Graph:
    """All that is reached, checked."""
    name = "the probability" if discrete else "the rate"
    try:
        graph = Graph.explore(starts, moves, lambda item: _weight(item, name))
    except BadMoveError as error:
        source, target, cause = error.args
        raise InputError(f"From state {named(source)} to {named(target)}, {cause}") from None
    graph = replace(graph, rates=tuple(value(x, name) if type(x) is float else x for x in graph.rates))
    return _stochastic(graph) if discrete else graph


def tabled(table: Any, discrete: bool) -> Graph:
    """A matrix of any kind, checked."""
    rows = _rows(table, "probabilities" if discrete else "rates")
    if not rows:
        raise InputError("A chain needs at least one state.")
    for state, row in rows.items():
        for target in row.keys() - rows.keys() if not row.keys() <= rows.keys() else ():
            stay = f"{{{named(target)}: 1}}" if discrete else "{}"
            raise InputError(
                f"Row {named(state)} leads to the unknown state {named(target)}. "
                f"Give that state a row: {stay} if it is never left."
            )
    first = next(iter(rows))
    corner = value(rows[first].get(first, 0), f"The diagonal entry of row {named(first)}")
    if discrete and sp.S(corner).is_negative:
        raise InputError(
            f"The diagonal entry of row {named(first)} is negative, as in a generator. "
            "For continuous time, give the table as rates (--rates in a command)."
        )
    diagonal = {} if discrete else {state: row.pop(state) for state, row in rows.items() if state in row}
    graph = explored(rows, lambda state: rows[state].items(), discrete)
    for state, item in diagonal.items():
        entry = value(item, f"The diagonal entry of row {named(state)}")
        leaving = sum(rate for _, rate in graph.moves(graph.index[state]))
        excess = entry and _excess(entry + leaving)
        if excess != 0 and (
            isinstance(entry, sp.Expr) or not _is_rounding(excess, -entry * (len(rows[state]) + 1))
        ):
            raise InputError(
                f"The diagonal entry of row {named(state)} is {brief(item)}. In a table of rates it must be 0, "
                f"or minus the sum of the others, which is {_shown(-leaving)}."
                + " Are these probabilities?"
                * (excess == 1)
            )
    return graph


def _rows(table: Any, name: str) -> Table:
    if isinstance(table, Mapping):
        for state, row in table.items():
            if not hasattr(row, "items"):
                raise InputError(f"Row {named(state)} is {brief(row)}, not a dict. {name} must be {_FORMS}.")
        return {state: dict(row.items()) for state, row in table.items()}
    if hasattr(table, "columns") and hasattr(table, "index"):
        return labelled(table.index.tolist(), table.columns.tolist(), _lists(table.to_numpy(), name))
    if hasattr(table, "tocsr"):
        _check_square(*table.shape)
        matrix = table.tocsr(copy=True)
        matrix.sum_duplicates()
        targets, entries = matrix.indices.tolist(), _lists(matrix.data, name) if matrix.nnz else []
        spans = enumerate(pairwise(matrix.indptr.tolist()))
        return {i: dict(zip(targets[a:b], entries[a:b], strict=True)) for i, (a, b) in spans}
    if isinstance(table, PathLike) or (isinstance(table, str) and "[" not in table):
        raise InputError(f"{name} must be {_FORMS}. For a file, use read_chain.")
    rows = _lists(table, name)
    return labelled(
        range(len(rows)), range(len(rows)), [_lists(row, f"Row {i}") for i, row in enumerate(rows)]
    )


def _lists(table: Any, name: str) -> list[Any]:
    if getattr(getattr(table, "dtype", None), "name", "") in ("float16", "float32"):
        table = table.astype(str)  # as they print
    return parameters.listed(table.tolist() if hasattr(table, "tolist") else table, name)


def _check_square(rows: int, columns: int) -> None:
    if rows != columns:
        raise InputError(f"The table must be square, but it has {rows:,} rows of {columns:,} entries.")


def labelled(states: Sequence[State], columns: Sequence[State], rows: Sequence[Sequence[Any]]) -> Table:
    """Rows and columns are matched by name. Those that are only numbered take the names of the others."""
    if len(widths := {len(row) for row in rows}) == 1:
        _check_square(len(rows), *widths)
    for state, row in zip(states, rows, strict=True):
        if len(row) != len(rows):
            raise InputError(
                f"Row {named(state)} has {len(row):,} entries, but there are {len(rows):,} states."
            )
    for names in (states, columns):
        for state, times in Counter(names).most_common(1):
            if times > 1:
                raise InputError(f"The state {named(state)} is named {times} times.")
    spelled, numbers = {str(state): state for state in states}, list(range(len(rows)))
    if all(str(name) in spelled for name in columns):
        columns = [spelled[str(name)] for name in columns]
    elif numbers in (list(states), list(columns)):
        states = columns = columns if list(states) == numbers else states
    elif strange := [name for name in columns if name not in states]:
        raise InputError(f"The column {named(strange[0])} is an unknown state: no row has that name.")
    return {
        state: {to: x for to, x in zip(columns, row, strict=True) if type(x) not in (int, float) or x}
        for state, row in zip(states, rows, strict=True)
    }


def _excess(total: Value) -> Value:
    """The same, and plainly 0 if it is zero."""
    if not isinstance(total, sp.Expr):
        return total
    return as_fraction(tidy(total)) if total.free_symbols or parameters.sign(total) != 0 else 0


def _is_rounding(excess: Value, size: Value) -> bool:
    return not isinstance(excess, sp.Expr) and bool(abs(excess) <= size * _ROUNDING)


def _shown(x: Value) -> str:
    decimal = isinstance(x, Fraction) and x.denominator > 1 and 10**15 % x.denominator == 0
    return str(float(x)) if decimal and abs(x) < 1000 else brief(sp.S(x))


def _stochastic(graph: Graph) -> Graph:
    """Each row must sum to 1. One that misses only by the rounding of doubles is mended, with a warning."""
    seen, rates, mended = set(), list(graph.rates), []
    for state, (first, last) in zip(graph.states, pairwise(graph.offsets), strict=True):
        codes = graph.codes[first:last]
        if (pattern := codes.tobytes()) in seen:
            continue
        row = [rates[code] for code in codes]
        if (excess := _excess(sum(row) - 1)) == 0:
            seen.add(pattern)
            continue
        plain = not any(isinstance(x, sp.Expr) for x in row)
        if not (plain and _is_rounding(excess, len(row)) and any(x.denominator > 10**12 for x in row)):
            raise InputError(_wrong_sum(state, excess))
        for place, x in enumerate(_mended(row, excess)):
            if x != row[place]:
                graph.codes[first + place] = len(rates)
                rates.append(x)
        mended.append(state)
    if mended:
        warnings.warn(
            f"{len(mended):,} of the rows, first row {named(mended[0])}, miss a sum of 1 by the rounding of doubles. "
            "Their last digits were changed to make it 1. To avoid this, give fractions such as '1/3'.",
            ModelWarning,
            stacklevel=5,
        )
    return replace(graph, rates=tuple(rates))


def _mended(row: list[Fraction], excess: Fraction) -> list[Fraction]:
    """The simple fractions that the doubles stand for, or else the same with the largest changed."""
    simple = []
    for x in row:
        if abs((near := x.limit_denominator(_SIMPLE)) - x) > 5 * x * _ROUNDING:
            break
        simple.append(near)
    if len(simple) == len(row) and sum(simple) == 1:
        return simple
    largest = row.index(max(row))
    return [x - excess if place == largest else x for place, x in enumerate(row)]


def _wrong_sum(state: State, excess: Value) -> str:
    if isinstance(excess, sp.Expr):
        hint = "Write the last of several symbols as 1 - p."
    elif abs(excess) <= Fraction(1, 50):
        hint = "That is nearly 1, as when decimals are rounded. Write fractions such as 1/3, or adjust one entry."
    elif excess == -1:
        hint = "A state that is never left moves to itself with probability 1."
    else:
        hint = "A row holds the moves from one state. For continuous time, give rates."
    return f"The probabilities in row {named(state)} sum to {_shown(excess + 1)}, not 1. {hint}"


def checked(moves: Callable[[State], Any]) -> Moves:
    """A user's function, with plain words for the usual slips."""

    def pairs(state: State) -> Iterator[tuple[State, Any]]:
        found = moves(state)
        if not isinstance(found, Iterable):
            raise InputError(
                f"moves({named(state)}) must yield pairs (state, rate), but it gave {brief(found)}."
            )
        for move in found.items() if isinstance(found, Mapping) else found:
            if not isinstance(move, tuple | list) or len(move) != 2:
                raise InputError(
                    f"moves({named(state)}) must yield pairs (state, rate), but it gave {brief(move)}."
                )
            yield hashable(move[0]), move[1]

    return pairs


def hashable(state: State) -> Hashable:
    try:
        hash(state)
    except TypeError:
        raise InputError(f"A state must be hashable, as a tuple is, but {named(state)} is not.") from None
    return state  # type: ignore[no-any-return]
