import csv
import io
import json
from fractions import Fraction

import openpyxl
import pytest

LAWS = ("--demand", "exponential(rate=0.8)", "--lead-time", "exponential(rate=1)")
STORE = (*LAWS, "--order-cost", "1", "--emergency-cost", "10", "--capacity", "8")
MIXED = """\
item,demand,lead-time,capacity,order-cost,emergency-cost,arrivals,service,show
bolt,exponential(rate=0.8),exponential(rate=1),8,1,10,,,
desk_#1,,,2,,,exponential(rate=1),exponential(rate=2),Loss-Probability; time_distribution
nut,exponential(rate=0.8),exponential(rate=1),,1,10,,,
tie,exponential(rate=1),exponential(rate=1),4,1,2,,,
"""


@pytest.fixture
def batch(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def batch(text, *options, encoding="utf-8"):
        (tmp_path / "in.csv").write_text(text, encoding=encoding)
        return run("batch", "in.csv", *options)

    return batch


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def exact_cost(order_cost, emergency_cost=10, unit_cost=0):
    """Lots of 4 in a store of 8: an order is an emergency if four demands come within one lead time."""
    return Fraction(4, 5) * ((order_cost + emergency_cost * Fraction(4, 9) ** 4) / 4 + unit_cost)


def test_both_kinds_and_a_bad_row_in_one_file(batch):
    done = batch(MIXED, "--digits", 4)
    bolt, desk, nut, tie = table(done.out)
    assert (bolt["best_lot_size"], bolt["proved"], bolt["cost"]) == ("4", "yes", "0.2780")
    assert (desk["loss_probability"], desk["time_distribution"]) == ("0.1429", "[0.5714, 0.2857, 0.1429]")
    assert bolt["cost_status"] == desk["time_distribution_status"] == "certified"
    assert (nut["item"], nut["cost"], nut["error"]) == ("nut", "", "Row 4: Missing capacity.")
    assert (tie["best_lot_size"], tie["emergency_fraction"]) == ("2; 4", "0.2500")
    assert (done.code, done.err) == (2, "Error: 1 of 4 rows failed. Row 4: Missing capacity.\n")


def test_json_is_one_document(batch):
    document = json.loads(batch(MIXED, "--format", "json").out)
    assert (document["schema"], document["errors"]) == (1, 1)
    assert [row["best"] for row in document["rows"]] == [["4"], [], [], ["2", "4"]]


def test_a_table_and_latex_show_results_and_errors(batch):
    text = batch(MIXED, "--format", "table", "--exact").out
    assert all(part in text for part in ("0.278036884621247", "9121/32805", "Missing capacity."))
    latex = batch(MIXED, "--format", "latex", "--exact").out
    assert all(part in latex for part in (r"desk\_\#1", r"\frac{9121}{32805}", "Missing capacity."))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("item,order-cost,unit-cost\nMüller,1.5,1200\n", "utf-8-sig"),
        ("Ersatzteile\n\nitem;Order Cost;UNIT_COST (EUR)\nMüller;1,5;1.200\n", "cp1252"),
        ("item\t--order-cost\tunitCost\nMüller\t3/2\t1,200.00\n", "utf-16"),
    ],
)
def test_files_as_people_save_them(batch, text, encoding):
    (row,) = table(batch(text, *STORE, "--exact", encoding=encoding).out)
    assert row["item"] == "Müller"
    assert Fraction(row["cost_exact"]) == exact_cost(Fraction(3, 2), unit_cost=1200)


def test_an_ambiguous_number_is_not_guessed(batch):
    text = "item;order-cost\nbolt;1,250\n"
    assert "--decimal" in table(batch(text, *STORE).out)[0]["error"]
    (row,) = table(batch(text, *STORE, "--decimal", "comma", "--exact").out)
    assert Fraction(row["cost_exact"]) == exact_cost(Fraction(5, 4))


def test_a_workbooks_numbers_keep_their_point_beside_text_with_commas(batch, run):
    book = openpyxl.Workbook()
    for row in (["item", "Order cost"], ["bolt", 1.125], ["nut", "1,5"]):
        book.active.append(row)
    book.save("in.xlsx")
    rows = table(run("batch", "in.xlsx", *STORE, "--exact").out)
    assert [Fraction(row["cost_exact"]) for row in rows] == [exact_cost(Fraction(n, 8)) for n in (9, 12)]


def test_names_may_collide(batch):
    text = "note,cost,note,capacity,error,result_cost\n007,2.50,b,8,none,x\n"
    names, cells = csv.reader(io.StringIO(batch(text, *STORE, "--digits", 3).out))
    assert (names[1:7], cells[1:7]) == tuple(line.split(",") for line in text.split())
    assert (cells[names.index("result_result_cost")], names[-1]) == ("0.278", "result_error")
    carried = batch(text, *STORE, "--format", "json").json["rows"][0]["carried"]
    assert carried == {"note": "007", "cost": "2.50", "note (2)": "b", "error": "none", "result_cost": "x"}


@pytest.mark.parametrize("name", ["holding cots", "Server", "holding cost per day", "multiple", "break-even"])
def test_a_column_that_is_nearly_an_option_is_refused_until_it_is_named(batch, name):
    text = f"capacity,{name}\n8,3\n"
    done = batch(text, *STORE)
    assert (done.code, done.out, f"--carry '{name}'" in done.err) == (2, "", True)
    assert table(batch(text, *STORE, "--carry", name).out)[0][name] == "3"


def test_ordinary_columns_are_carried(batch):
    names = "sku,unit,mode,shop,service level,vendor,order date,supplier,where,law,demand class,lot,price"
    done = batch(f"capacity,{names}\n8{',a' * 13}\n", *STORE, "--format", "json")
    assert list(done.json["rows"][0]["carried"]) == names.split(",")


def test_text_stays_text_in_spreadsheets(batch):
    text = f"=A1,capacity,digits\n=1+1,8,\n007,8,20\n#N/A,8,\na\x07b,8,\n{'x' * 40_000},8,\n"
    assert [row["'=A1"] for row in table(batch(text, *STORE).out)][:2] == ["'=1+1", "007"]
    done = batch(text, *STORE, "--output", "out.xlsx")
    columns = {cells[0].value: cells[1:] for cells in openpyxl.load_workbook("out.xlsx").active.columns}
    assert [cell.value[:9] for cell in columns["=A1"]] == ["=1+1", "007", "#N/A", "a_x0007_b", "(too long"]
    assert {cell.data_type for cell in columns["=A1"]} == {"s"}
    assert [cell.value for cell in columns["cost"][:2]] == [0.278036884621247, "0.27803688462124676116"]
    assert "too long" in done.err


def test_each_row_can_fit_its_own_part_of_a_log(run, tmp_path):
    (tmp_path / "sales.csv").write_text("item,gap\nbolt,1\nnut,4\nbolt,1.5\nnut,2\n")
    (tmp_path / "in.csv").write_text("demand-from,where\nsales.csv,item=bolt\nsales.csv,item=nut\n")
    done = run("batch", tmp_path / "in.csv", *STORE, "--law", "exponential", "--lot-size", 4, "--exact")
    bolt, nut = table(done.out)
    assert Fraction(bolt["emergency_fraction_exact"]) == Fraction(4, 9) ** 4
    assert Fraction(nut["emergency_fraction_exact"]) == Fraction(1, 4) ** 4
    assert "time unit" in bolt["notes"]


def test_a_row_with_too_many_cells_loses_none(batch):
    rows = table(batch("item,capacity\na,8\nb,8\nc,8,spare\nd,8\n", *STORE).out)
    assert [row["best_lot_size"] for row in rows] == ["4", "4", "", "4"]
    assert "'spare'" in rows[2]["error"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1,2\n", (), "named like an option"),
        ("capacity,servers\n", (), "no rows"),
        ("capacity,Capacity\n1,2\n", (), "both capacity"),
        (MIXED, ("--carry", "colour"), "no column 'colour'"),
        (MIXED, ("--resume",), "--output"),
        (MIXED, ("--output", "in.csv"), "also an input"),
        (MIXED, ("--demand", "exponential("), "--demand"),
        (MIXED, ("--jobs", 2, "--scheduler", "tcp://127.0.0.1:"), "not both"),
        (MIXED, ("--output", "out.xlsx", "--format", "csv"), "workbook"),
    ],
)
def test_refusals(batch, text, options, message):
    done = batch(text, *options)
    assert (done.code, done.out) == (2, "")
    assert message in done.err


def test_rows_that_were_simulated_unasked_are_warned_of(batch):
    text = "arrivals,service,servers,capacity\n" + '"uniform(low=1,high=2)","uniform(low=1,high=3)",2,3\n'
    text += "exponential(rate=1),exponential(rate=1),1,2\n"
    done = batch(text, "--show", "utilization")
    assert [row["utilization_status"] for row in table(done.out)] == ["simulated", "certified"]
    assert (done.code, "Warning: No solver takes 1 of 2 rows" in done.err) == (0, True)
    assert batch(text, "--show", "utilization", "--engine", "simulation").err == ""
