"""The least whole number that meets a test, where the test may be beyond the methods or the limits."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from symbolic_queues import limits
from symbolic_queues.errors import InputError, LimitError, ModelWarning, NoMethodError
from symbolic_queues.progress import track

# Below a limit each trial is slow, so the search gives up after misses that add up to this size.
_PATIENCE = 10**6
# A scan passes over so many models that it cannot solve.
_MOST_UNSOLVED = 3


def by_turns(
    meets: Callable[[int], bool], least: int, what: str, refusal: str, done: Callable[[int], bool]
) -> int:
    """The first number that meets a test. If the largest fail with `refusal`, it ends once `done` holds."""
    unsolved: list[tuple[int, InputError]] = []
    for n in track(count(least), "Trials", None):
        try:
            limits.check("work", 100 * (n + 100) * (n - least), "The number of steps in this search")
            if meets(n):
                break
        except (NoMethodError, LimitError) as error:
            if len(unsolved := [*unsolved, (n, error)]) > _MOST_UNSOLVED:
                first, cause = unsolved[0]
                raise _stopped(cause, what, first - 1, first, first > least) from None
        else:
            if refusal and done(n):
                raise InputError(refusal)
    for skipped, cause in unsolved:
        doubt = f"The answer is not proved to be the least: {what} {skipped:,} cannot be solved. {cause}"
        warnings.warn(doubt, ModelWarning, 2)
    return n


def by_halves(
    meets: Callable[[int], bool], least: int, what: str, most: int | None = None, start: int = 0
) -> int:
    """The first number that meets a test which, once met, stays met. `most` meets it, and none below `start`.

    Where a number is beyond the methods or the limits, the search goes on below it, and then just above.
    """
    start = max(least, min(start, most or start))
    failed, top, refusal, spent = start - 1, most, None, 0
    while top != failed + 1 and spent < _PATIENCE:
        trial = max(start, 2 * failed - start + 2)
        trial = trial if top is None or trial < top else (failed + top) // 2
        try:
            if meets(trial):
                top, refusal = trial, None
            else:
                failed, spent = trial, spent + trial * isinstance(refusal, LimitError)
        except (NoMethodError, LimitError) as error:
            top, refusal = trial, error
    if refusal is not None:
        with suppress(NoMethodError, LimitError):
            if top is not None and top != most and not meets(top + 1):  # so `top` does not matter
                return by_halves(meets, least, what, most, top + 2)
        raise _stopped(refusal, what, failed, top, failed >= least) from None
    return failed + 1


def _stopped(error: InputError, what: str, failed: int, top: int | None, tried: bool) -> InputError:
    missed = f"The target is missed up to {what} {failed:,}, and {top:,} cannot be solved. " * tried
    return type(error)(f"{missed}{error}")
