"""Sequences, arrays and data frames as tables, so that they are read by the same rules as files."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from symbolic_queues.data.cells import Row, as_text
from symbolic_queues.data.table import Table
from symbolic_queues.errors import InputError

QUANTITIES = "quantities"


def is_frame(source: Any) -> bool:
    """Whether the source has named columns, as a dictionary or a data frame does."""
    return isinstance(source, Mapping) or (hasattr(source, "columns") and hasattr(source, "items"))


def table_of(source: Any, quantities: Iterable[Any] | None) -> Table:
    """The source as a table. Quantities become its second column."""
    if is_frame(source):
        if quantities is not None:
            raise InputError("Give the quantities as a column, and name it with quantity_column.")
        named = [(str(name), _texts(column)) for name, column in source.items()]
    else:
        name = getattr(source, "name", None)
        named = [(name if isinstance(name, str) else "", _texts(source))]
        if quantities is not None:
            named.append((QUANTITIES, _texts(quantities)))
    columns = [column for _, column in named]
    if len(lengths := sorted(set(map(len, columns)))) > 1:
        raise InputError(f"The columns of the data differ in length: {lengths[0]:,} and {lengths[-1]:,}.")
    rows = (Row(index, list(cells)) for index, cells in enumerate(zip(*columns, strict=True)))
    sample = list(islice(rows, 200))
    names = [name.strip() for name, _ in named]
    return Table("the data", names, [""] * len(names), sample, rows, row_word="index")


def _texts(column: Any) -> list[str]:
    if isinstance(column, str | bytes | set | frozenset) or not isinstance(column, Iterable):
        raise InputError(
            f"Expected a path, a sequence, an array or a data frame, not {type(column).__name__}."
        )
    if getattr(column, "ndim", 1) != 1:
        raise InputError(f"The array has shape {column.shape}. Pass one column of it.")  # type: ignore[attr-defined]
    dtype = getattr(column, "dtype", None)
    if getattr(dtype, "kind", None) in ("f", "m", "M") and type(dtype).__module__.startswith("numpy"):
        import numpy as np

        # pandas would widen a float32 on the way out, and turn 0.1 into 0.10000000149.
        column = np.asanyarray(column)
    return [_duration(value) if type(value).__name__ == "timedelta64" else as_text(value) for value in column]


def _duration(value: Any) -> str:
    import numpy as np

    if np.isnat(value):
        return "NaT"
    unit, step = np.datetime_data(value.dtype)
    return f"{int(value.astype('int64')) * step} {_UNITS.get(unit, unit)}"


_UNITS = {"m": "min", "W": "weeks", "M": "months"}
