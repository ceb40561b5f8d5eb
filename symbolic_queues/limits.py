"""Size limits, checked before the work starts. An environment variable raises each one."""

import os

from symbolic_queues.errors import InputError, LimitError

DEFAULTS = {
    "capacity": 10_000_000,
    "digits": 1_000_000,
    "formula_capacity": 1_000,
    "formula_terms": 200_000,
    "exact_digits": 20_000_000,
    "work": 500_000_000,
    "rows": 1_000_000,
    "states": 2_000_000,
    "expression_length": 250_000,
    "nesting": 40,
    "literal_digits": 200_000,
    "exponent": 100_000,
    "file_bytes": 500_000_000,
    "worker_wait": 60,
}


def variable(name: str) -> str:
    """The environment variable that sets a limit."""
    return f"SYMBOLIC_QUEUES_MAX_{name.upper()}"


def limit(name: str) -> int:
    """The limit now in force."""
    text = os.environ.get(variable(name))
    if text is None:
        return DEFAULTS[name]
    try:
        return int(text.replace(",", ""))
    except ValueError:
        raise InputError(f"{variable(name)} must be a whole number, not {text!r}.") from None


def check(name: str, size: float, what: str, weight: int = 1) -> None:
    """Refuse `what` if its size passes the limit called `name`, against which each unit counts `weight` times."""
    most = limit(name) // weight
    if size > most:
        shown = f"{int(size):,}" if size < 1e15 else "over 1e15"
        share = f" ({limit(name):,} divided by {weight:,})" * (weight > 1)
        raise LimitError(
            f"{what} is {shown}, above the limit of {most:,}{share}. "
            f"To raise the limit, set the environment variable {variable(name)}."
        )
