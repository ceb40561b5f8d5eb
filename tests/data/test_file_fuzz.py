"""Any file gives a fit or the package's own error."""

import io
import random

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_queues.data import fit
from symbolic_queues.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_queues.errors.ModelWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

SAMPLES = [
    "date,item,qty\n2024-01-05T08:00:00+01:00,a,2\n2024-01-09T10:30:00Z,b,1\n2024-02-01T00:00:00Z,a,3\n",
    "Report\n\nDate;Time;qty\n13.01.24;8:00 PM;1,5\n14.01.24;9:15 AM;2\n20.01.24;1:00 PM;1.000\n",
    "gap qty\n2.5 1\n1e-3 2\n7 0\n1/3 4\n",
    '"","date"\n"1",1851.25\n"2",1851.5\n"3",1860\n',
    "when\nJan 5, 2024\n7 Feb 2024 10:00 EST\nFri Mar 15 14:05:00 2024\n",
    "gap\n0:01:30\n1 day, 2:00:00\n0:00:07.5\n",
]
PIECES = [
    *',;\t| "\n\r.:-/+#()e0159\0\xa0é²٣年',
    "sep=",
    "1e400",
    "9" * 30,
    "PM",
    "Mar",
    "Total",
    "n/a",
    "gap",
    " s",
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "law": st.sampled_from(["exponential", "gamma", "erlang", "hyperexponential"]),
        "time_unit": st.just("hours"),
        "date_order": st.sampled_from(["dmy", "ymd"]),
        "decimal": st.just("comma"),
    },
) | st.sampled_from([{}, {"quantity_column": "qty"}, {"gap_column": 1}, {"time_column": 2}, {"where": "2=a"}])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "log"


def check(path, content, options):
    path.write_bytes(content)
    try:
        result = fit(path, **options)
    except InputError as error:
        message = str(error)
    else:
        assert result.mean_gap.exact() > 0
        assert 0 <= result.distance <= 1
        return
    assert len(message) < 1500


@seeded
@given(st.binary(max_size=200) | st.text(max_size=100).map(str.encode), OPTIONS)
def test_arbitrary_content(path, content, options):
    check(path, content, options)


@seeded
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 100), st.integers(0, 3), st.sampled_from(["", *PIECES])), max_size=4),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    OPTIONS,
)
def test_damaged_logs(path, text, edits, encoding, options):
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    check(path, text.encode(encoding, "replace"), options)


def test_damaged_workbooks(path):
    book = openpyxl.Workbook()
    for cell in ("gap", 3, 1, 4):
        book.active.append([cell])
    saved = io.BytesIO()
    book.save(saved)
    chance = random.Random(1)
    for _ in range(60):
        content = bytearray(saved.getvalue())
        content[chance.randrange(len(content))] = chance.randrange(256)
        check(path, bytes(content), {})
