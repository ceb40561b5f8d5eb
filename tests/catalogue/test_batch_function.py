import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from itertools import count, islice
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

from symbolic_queues import Exponential, InputError, batch

STORE = {"lead_time": "exponential(rate=1)", "order_cost": 1, "emergency_cost": 10}
BOLT = {"demand": "exponential(rate=0.8)", "capacity": 8}
QUEUE = {"arrivals": "exponential(rate=1)", "service": "exponential(rate=2)", "show": "loss_probability"}


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (9,)


def loss(record):
    return Fraction(record["results"]["loss_probability"]["exact"])


def textbook_loss(capacity):
    """M/M/1/N at load 1/2."""
    return Fraction(1, 2 ** (capacity + 1) - 1)


def test_defaults_reach_only_their_kind_of_row_and_cells_win():
    rows = [
        BOLT,
        BOLT | {"Order Cost": 2, "emergency-cost": 20},
        {"arrivals": Exponential(rate=1), "capacity": 3},
    ]
    bolt, dearer, queue = batch(rows, exact=True, service="exponential(rate=2)", **STORE)
    relative = (1 + 10 * Fraction(4, 9) ** 4) / 4
    assert (bolt["best"], bolt["proved"], bolt["kind"]) == (["4"], True, "lot-size")
    assert Fraction(bolt["results"]["cost"]["exact"]) == relative * Fraction(4, 5)
    assert Fraction(dearer["results"]["cost"]["exact"]) == relative * Fraction(8, 5)
    assert loss(queue) == textbook_loss(3)


def test_a_data_frame_keeps_its_types_its_index_and_its_gaps():
    frame = pd.DataFrame(
        {
            "id": [2**60 + 1, 2],
            "capacity": [8, 8],
            "lot_size": [np.nan, 2],
            "servers": pd.array([None, 1], dtype="Int64"),
            "unit_cost": np.array([0.1, 0.1], dtype="float32"),
        },
        index=pd.Index(["bolt", "nut"], name="item"),
    )
    bolt, nut = batch(frame, demand=BOLT["demand"], exact=True, **STORE)
    assert bolt["carried"] == {"item": "bolt", "id": 2**60 + 1}
    assert Fraction(bolt["results"]["cost"]["exact"]) == Fraction(9121, 32805) + Fraction(8, 100)
    assert (nut["best"], nut["proved"], nut["error"]) == ([], None, None)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (BOLT | {"capacity": "n/a"}, "capacity: 'n/a' is not a number"),
        (BOLT | {"unit_cost": "$3"}, "unit-cost: Cannot read"),
        (BOLT | {"demand": "exponentail(rate=1)"}, "demand: There is no law"),
        (BOLT | {"service": "exponential(rate=1)"}, "service is for a queue and demand"),
        (BOLT | {"holding_cots": 1}, "looks like the option holding-cost"),
        (BOLT | {"exact": "perhaps"}, "exact must be yes or no"),
        (BOLT | {"exact": True, "order_cost": "c"}, "Give a lot-size"),
        (BOLT | {"demand_from": "log.csv"}, "not both"),
        ("bolt", "must be a mapping"),
    ],
)
def test_a_bad_row_has_its_error_and_the_next_is_solved(row, message):
    bad, good = batch([row, BOLT], **STORE)
    assert message in bad["error"]
    assert (good["row"], good["best"]) == (2, ["4"])


def test_an_unexpected_exception_costs_one_row():
    class Odd:
        def __str__(self):
            raise KeyError("odd")

    bad, good = batch([BOLT | {"engine": Odd()}, BOLT], **STORE)
    assert (bad["error"], good["error"]) == ("Unexpected KeyError: 'odd'", None)


def test_what_is_not_proved_is_marked():
    (record,) = batch([BOLT], engine="mpmath", **STORE)
    assert (record["proved"], record["results"]["cost"]["status"]) == (False, "estimated")


def test_a_warning_becomes_a_note_of_its_own_row():
    jumps = {"demand": "compound_poisson(rate=1, sizes=[1, 2], probabilities=[1/2, 1/2])", "capacity": 4}
    with ThreadPoolExecutor(2) as pool:
        warned, plain = batch([jumps | {"model": "Renewal"}, jumps], executor=pool, **STORE)
    assert [note[:17] for note in warned["notes"]] == ["The renewal model"]
    assert (plain["notes"], plain["error"]) == ([], None)


def test_an_endless_source_is_read_only_a_window_ahead():
    numbers = count(1)
    with ThreadPoolExecutor(3) as pool:
        records = batch(({"capacity": n} for n in numbers), executor=pool, window=5, exact=True, **QUEUE)
        assert list(map(loss, islice(records, 20))) == list(map(textbook_loss, range(1, 21)))
        records.close()
    assert next(numbers) == 25


def test_a_row_that_kills_its_worker_costs_only_itself():
    rows = [{"capacity": Fatal() if n == 3 else n} for n in range(1, 9)]
    records = list(batch(rows, jobs=2, exact=True, **QUEUE))
    assert "died on this row (exit status 9)" in records.pop(2)["error"]
    assert list(map(loss, records)) == list(map(textbook_loss, [1, 2, 4, 5, 6, 7, 8]))


def test_the_rows_finish_after_the_callers_pool_breaks():
    rows = [{"capacity": 1}, {"capacity": Fatal()}, {"capacity": 3}]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool, pytest.warns(RuntimeWarning, match="broken"):
        first, fatal, last = batch(rows, executor=pool, exact=True, **QUEUE)
    assert (loss(first), loss(last)) == (textbook_loss(1), textbook_loss(3))
    assert "died" in fatal["error"]


def test_an_executor_that_is_shut_down_stops_the_run():
    pool = ThreadPoolExecutor(1)
    pool.shutdown()
    with pytest.raises(InputError, match="rows from 1 on are not solved"):
        list(batch([BOLT], executor=pool, **STORE))


@pytest.mark.parametrize(
    "call",
    [
        {"source": [], "ordercost": 1},
        {"source": [], "jobs": 0},
        {"source": [], "digits": 0},
        {"source": [], "executor": 4},
        {"source": [], "sheet": "a"},
        {"source": BOLT},
        {"source": 5},
    ],
)
def test_a_bad_call_is_refused_at_once(call):
    with pytest.raises(InputError):
        batch(**call)
