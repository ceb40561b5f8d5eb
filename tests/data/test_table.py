"""Tables come out the same however they were saved."""

import codecs
import io
import sys
import tracemalloc
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from symbolic_queues.data.table import open_table
from symbolic_queues.errors import InputError, LimitError

CLEAN = "item,gap\nbolt,2.5\nnut,4\nwasher,1.25\n"
NAMES = ["item", "gap"]
CELLS = [["bolt", "2.5"], ["nut", "4"], ["washer", "1.25"]]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_table(path, **options) as table:
            return table, list(table.rows())

    return read


def cells(rows):
    return [row.cells for row in rows]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "utf-16-be with a mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", "    ", " , ")},
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "title": "Stores report, March\n\n" + CLEAN,
    "title without a blank line": "Stores report\n" + CLEAN,
    "export details": "Exported,2024-03-01\nBy,stores\n\n" + CLEAN,
    "group names": "what,when\n" + CLEAN,
    "units": CLEAN.replace("gap\n", "gap\n,s\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "quotes": '"item","gap"\n"bolt" ,"2.5"\n"nut", "4"\nwasher,1.25',
    "fence": f"```csv\n{CLEAN}```\n",
    "numpy header": "# " + CLEAN.replace(",", " "),
    "comment": CLEAN.replace("nut", "# checked\nnut"),
    "joined files": CLEAN.replace("nut", "\ufeffitem,gap\nnut"),
}


@pytest.mark.parametrize("expected", [(), ("gap",)])
@pytest.mark.parametrize("name", SAME)
def test_the_way_of_saving_does_not_matter(read, name, expected):
    table, rows = read(SAME[name], expected=expected)
    assert (table.names, cells(rows)) == (NAMES, CELLS)


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1252", "Écrou à tête"),
        ("cp1252", "Größe"),
        ("cp1251", "Болт с шестигранной головкой"),
        ("cp932", "六角ボルトとナットのセット"),
    ],
)
def test_code_pages_are_detected_and_reported(read, encoding, word):
    table, rows = read((CLEAN + "nut,1\n" * 500 + f"{word},3\n").encode(encoding))
    assert rows[-1].cells == [word, "3"]
    assert encoding in table.notes[0]


def test_a_stray_byte_does_not_spoil_utf8(read):
    _, rows = read("item,gap\nécrou,1\ntête,2\n".encode() + b"cl\xe9,3\n")
    assert [row.cells[0] for row in rows] == ["écrou", "tête", "clé"]


def test_a_named_encoding_wins(read):
    assert read("item,gap\nŁódź,1\n".encode("cp1250"), encoding="cp1250")[1][0].cells[0] == "Łódź"


def test_rows_keep_the_numbers_that_an_editor_shows(read):
    table, rows = read('Title\n\nitem,gap\n"two\nlines",1\n\nnut,2\n')
    assert [row.number for row in rows] == [4, 7]
    assert table.notes == [
        "Row 1: passed over as a title.",
        "Empty rows passed over: 1.",
        "Rows with a cell of several lines: 1, from row 4.",
    ]


@pytest.mark.parametrize(
    ("text", "names", "first"),
    [
        ("bolt,2.5\nnut,4\n", ["", ""], ["bolt", "2.5"]),
        ("Stores\n\nbolt,2.5,1\nnut,4,2\npin,3,1\n", ["", "", ""], ["bolt", "2.5", "1"]),
        ('"","gap"\n"1",2.5\n"2",4\n', ["", "gap"], ["1", "2.5"]),
        ('"gap"\n"1" 2.5\n"2" 4\n"3" 1\n', ["", "gap"], ["1", "2.5"]),
        ("gap\n1 250\n2 400\n3 100\n", ["", "gap"], ["1", "250"]),
        ("gap\n1,25\n2,4\n3,1\n", ["", "gap"], ["1", "25"]),
        ("a,b\n1,2.5,7\n2,4,8\n", ["", "a", "b"], ["1", "2.5", "7"]),
        (",0\n0,2.5\n1,4\n", ["", "0"], ["0", "2.5"]),
        ("gap\n2,5\n4,0\n1,25\n", ["gap"], ["2,5"]),
        ("gap, seconds\n2,5\n4,0\n1,25\n", ["gap, seconds"], ["2,5"]),
        ("2,5\n4\n1,25\n0,5\n", [""], ["2,5"]),
        ("gap\n2.5 s\n4 s\n", ["gap"], ["2.5 s"]),
        ("gap qty\n2,5 1\n4,5 2\n", ["gap", "qty"], ["2,5", "1"]),
        ("order date\nJan 5, 2024\nJan 7, 2024\n", ["order date"], ["Jan 5, 2024"]),
        ("order date\n2024-01-05 08:00\n2024-01-07 09:30\n", ["order date"], ["2024-01-05 08:00"]),
        ("when qty\n1/5/2024 8:00 PM 3\n1/7/2024 9:30 AM 1\n", ["when", "qty"], ["1/5/2024 8:00 PM", "3"]),
        (
            "part name  gap\nhex bolt   2\nnut        3\nbig pin    1\npin  7\n",
            ["part name", "gap"],
            ["hex bolt", "2"],
        ),
        ("n/a\n2.5\n4\n", [""], ["n/a"]),
        ("gap\nn/a\n2.5\n4\n", ["gap"], ["n/a"]),
        ("item,gap,note\nbolt,2.5\nnut,4,late\n", ["item", "gap", "note"], ["bolt", "2.5", ""]),
    ],
)
def test_layouts(read, text, names, first):
    table, rows = read(text)
    assert (table.names, rows[0].cells) == (names, first)


@pytest.mark.parametrize(
    "text",
    [
        'Item,Demand,Lead Time\nbolt,"erlang(shape=2, rate=3)",exponential(rate=1)\n',
        "Item,Demand,Lead Time\nbolt,erlang(shape=2, rate=3),exponential(rate=1)\n",
        "Catalogue; spring\nItem;DEMAND;lead_time\nbolt;erlang(shape=2, rate=3);exponential(rate=1)\n",
        "item demand lead-time\nbolt erlang(shape=2, rate=3) exponential(rate=1)\n",
    ],
)
def test_cells_that_hold_laws(read, text):
    table, rows = read(text, expected=["demand", "lead-time"])
    assert table.find("lead-time") == 2
    assert cells(rows) == [["bolt", "erlang(shape=2, rate=3)", "exponential(rate=1)"]]


def test_a_caller_can_go_on_past_a_row_that_is_too_long(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("item,gap\nbolt,2,5\nnut,4\npin,3\n")
    with open_table(path) as table:
        bad, *good = table.rows(strict=False)
        assert cells(good) == [["nut", "4"], ["pin", "3"]]
        with pytest.raises(InputError, match="row 2: there are 3 cells for 2 columns"):
            table.check(bad)


def test_finding_columns(read):
    table, _ = read("Gap (s),qty,QTY\n1,2,3\n")
    assert [table.find(name) for name in ("gap", "gap (S)", "QTY", "size")] == [0, 0, 2, None]
    assert table.column(2, "--x") == 1
    with pytest.raises(InputError, match="Columns 2 and 3"):
        table.find("Qty")
    with pytest.raises(InputError, match=r"--x: .* no column 'size'. Its columns are 'Gap \(s\)', 'qty'"):
        table.column("size", "--x")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ('item,gap\n"bolt,2\nnut,4\npin,3\n', {}, "row 2: a quotation mark"),
        ('item,gap\n"bolt,2\nnut,4\n"pin,3\nrod,1\n', {}, "row 2: a quotation mark"),
        ("item gap qty\nbolt 2 1\nnut 4\npin 3 1\nrod 1 1\n", {}, "row 3: there are 2 cells"),
        ("2,5\n4,1\n", {}, "--decimal comma .* --delimiter comma"),
        (b"\xd0\xcf\x11\xe0rest", {}, "Save it as xlsx or CSV"),
        (b"PK\x03\x04rest", {}, "damaged"),
        (bytes(range(256)), {}, "not a text file"),
        (b"gap\n\xe9\n", {"encoding": "utf-8"}, "not valid utf-8"),
        (CLEAN, {"encoding": "hex"}, "--encoding hex is not known"),
        (CLEAN, {"delimiter": "::"}, "--delimiter must be"),
        (CLEAN, {"sheet": "Data"}, "not a workbook"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize("name", ["missing.csv", "."])
def test_paths_that_cannot_be_read(tmp_path, name):
    with pytest.raises(InputError, match="Cannot read"), open_table(tmp_path / name):
        pass


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    with open_table("-") as table:
        assert cells(table.rows()) == CELLS


def test_size_limits(read, monkeypatch):
    with pytest.raises(LimitError, match="row 2"):
        read("gap\n" + "1" * 300_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 100_000)
    monkeypatch.setenv("SYMBOLIC_QUEUES_MAX_FILE_BYTES", "1000")
    with pytest.raises(LimitError, match="SYMBOLIC_QUEUES_MAX_FILE_BYTES"):
        read(CLEAN * 100)
    with pytest.raises(LimitError, match="unpacked size"):
        read(packed.getvalue())


def test_memory_does_not_grow_with_the_rows(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("item,gap\n" + "bolt,2.5\n" * 20_000)
    with open_table(path) as table:
        tracemalloc.start()
        count = sum(1 for _ in table.rows())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert count == 20_000
    assert peak < 200_000


def test_workbook_values_become_exact_text(read):
    row = [None, datetime(2024, 1, 5, 8, 30), time(8, 30), timedelta(hours=30), 0.1, 3, " bolt "]
    table, rows = read(workbook(Data=[["Title"], [], [None, *"abcefg"], row, row]))
    assert table.names == ["", *"abcefg"]
    assert rows[0] == (4, ["", "2024-01-05T08:30:00", "08:30:00", "108000000000000e-9 s", "0.1", "3", "bolt"])


def test_choosing_a_sheet(read):
    data = [NAMES, ["bolt", 2.5], ["nut", 4], ["washer", 1.25]]
    assert cells(read(workbook(Notes=[["Read me"], ["first"]], Data=data))[1]) == CELLS
    two = workbook(May=data[:3], June=data)
    with pytest.raises(InputError, match=r"'May', 'June'. Choose one with --sheet"):
        read(two)
    assert cells(read(two, sheet="june")[1]) == cells(read(two, sheet="2")[1]) == CELLS
    with pytest.raises(InputError, match="no sheet 'July'"):
        read(two, sheet="July")
