"""--group-by, files of durations, and the policy across the rate's confidence interval."""

import csv
from fractions import Fraction
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from symbolic_queues import CompoundPoisson, Inventory, fit, parse_law

SALES = """date,item,qty
2024-05-01,bolt,2
2024-05-02,nut,3
2024-05-04,pin,0
2024-05-06,Bolt,3
2024-05-10,=washer,1
2024-05-10,nut,1
"""
ORDERS = "sent,received\n2024-05-01,2024-05-05\n2024-05-03,2024-05-10\n2024-05-20,2024-05-24\n2024-05-28,\n"
LOG = ("lot-size", "--demand-from", "sales.csv", "--quantity-column", "qty")
COSTS = ("--order-cost", 5, "--emergency-cost", 40, "--holding-cost", "0.1", "--digits", 4)
STORE = (*LOG, *COSTS, "--lead-time", "exponential(mean=3)")
ITEMS = (*STORE, "--capacity", 12, "--group-by", "item")
DATES = ("--start-column", "sent", "--end-column", "received", "--skip-bad-rows")
JSON = ("--format", "json")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sales.csv").write_text(SALES)
    Path("orders.csv").write_text(ORDERS)


def table(text):
    return list(csv.DictReader(text.splitlines()))


def test_every_item_is_fitted_over_the_period_of_the_whole_log(run):
    data = run("fit", "sales.csv", "--quantity-column", "qty", "--group-by", "item", *JSON).json
    rates = {group["group"]: parse_law(group["law"]).mean_rate.exact() for group in data["groups"]}
    assert rates == {"bolt": Fraction(1, 2), "nut": Fraction(2, 5), "=washer": Fraction(1, 10)}
    assert "'pin'" in " ".join(data["notes"])


@pytest.mark.parametrize(
    "command",
    [
        STORE,
        ("queue", "M/M/1/3", "--service-rate", 1, "--arrivals-from", "sales.csv", "--law", "poisson"),
    ],
)
def test_an_items_answer_is_the_one_that_it_gets_alone(run, command):
    group = run(*command, "--group-by", "item", *JSON).json["groups"][1]
    alone = run(*command, "--where", "item=nut", *JSON).json
    del alone["notes"]
    assert {key: group[key] for key in alone} == alone


def test_the_formats_agree(run):
    best = [group["best"][0] for group in run(*ITEMS, *JSON).json["groups"]]
    rows = table(run(*ITEMS, "--format", "csv").out)
    assert [(row["item"], row["best_lot_size"]) for row in rows] == [
        *zip(["bolt", "nut", "'=washer"], best, strict=True)
    ]
    assert run(*ITEMS, "--output", "out.xlsx", "--jobs", 1).code == 0
    columns = {
        name: cells for name, *cells in zip(*openpyxl.load_workbook("out.xlsx").active.values, strict=True)
    }
    assert columns["cost"] == [float(row["cost"]) for row in rows]
    for chosen in ("table", "latex"):
        assert rows[1]["cost"] in run(*ITEMS, "--format", chosen).out


def test_a_bad_item_costs_only_itself_and_is_all_that_is_solved_again(run):
    Path("sales.csv").write_text(SALES.replace("nut,3", "nut,x"))
    done = run(*ITEMS, "--output", "out.csv")
    assert (done.code, "1 of 3 items failed. nut: sales.csv, row 3" in done.err) == (2, True)
    assert [bool(row["cost"]) for row in table(Path("out.csv").read_text())] == [True, False, True]
    Path("sales.csv").write_text(SALES)
    assert "earlier run: 2 of 3" in run(*ITEMS, "--output", "out.csv", "--resume").err
    assert Path("out.csv").read_text() == run(*ITEMS, "--format", "csv").out


def test_the_policy_at_the_ends_of_the_rates_interval(run):
    data = run(*STORE, "--where", "item=bolt", *JSON).json
    fitted = fit("sales.csv", where="item=bolt", quantity_column="qty")
    for case, rate in zip(data["rate_sensitivity"], fitted.rate_interval, strict=True):
        demand = CompoundPoisson(
            rate=Fraction(str(rate)) / Fraction(5, 2), sizes=[2, 3], probabilities=[0.5, 0.5]
        )
        store = Inventory(
            demand=demand, lead_time="exponential(mean=3)", order_cost=5, emergency_cost=40, holding_cost=0.1
        )
        (best,) = store.best_policies()
        kept = store.replace(capacity=data["best_capacity"][0]).at(data["best"][0])
        assert (case["best"], case["best_capacity"]) == ([str(best.lot_size)], [str(best.capacity)])
        assert case["cost"]["value"] == str(best.cost.evaluate(4))
        assert case["cost_if_kept"]["value"] == str(kept.cost.evaluate(4))
        assert float(kept.cost) > float(best.cost)
    assert "confidence interval: rate " in run(*STORE, "--capacity", 12, "--format", "csv").err


def test_durations_are_in_the_unit_of_the_events(run):
    queue = ("queue", "--capacity", 2, "--service-from", "orders.csv", *DATES, *JSON)
    data = run(*queue, "--arrivals-from", "sales.csv", "--time-unit", "hours", "--where", "item=nut").json
    assert parse_law(data["model"]["service"]).mean.exact() == 120
    assert "Durations: Bad rows left out: 1" in " ".join(data["notes"])
    store = ("lot-size", "--demand", "exponential(rate=2)", "--capacity", 20, *COSTS, *JSON)
    data = run(*store, "--lead-time-from", "orders.csv", *DATES).json
    assert parse_law(data["model"]["lead_time"]).mean.exact() == 5


def test_a_catalogue_takes_the_newer_options_under_their_dashes(run):
    Path("in.csv").write_text(
        "demand-from,where,capacity,--from,to,--lead-time-from,lead-time\n"
        "sales.csv,item=bolt,best,2024-04-21,x,,3\nsales.csv,item=bolt,9,2024-04-21,x,orders.csv,\n"
    )
    done = run("batch", "in.csv", *COSTS, *DATES, "--law", "poisson")
    costs = {"demand": "exponential(rate=1/10)", "order_cost": 5, "emergency_cost": 40, "holding_cost": 0.1}
    (free,) = Inventory(**costs, lead_time=3).best_policies()
    (fixed,) = Inventory(**costs, lead_time="empirical(values=[4, 7, 4])", capacity=9).best_policies()
    assert [(row["best_capacity"], row["cost"]) for row in table(done.out)] == [
        (str(free.capacity), str(free.cost.evaluate(4))),
        ("", str(fixed.cost.evaluate(4))),
    ]
    assert "head it --to" in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*STORE, "--jobs", 2), "--jobs goes with --group-by"),
        (("lot-size", "--demand", "exponential(rate=1)", "--group-by", "item"), "--demand-from FILE"),
        ((*LOG, "--group-by", "item"), "Error: Missing --lead-time"),
        ((*STORE, "--group-by", "sku"), "no column 'sku'"),
        ((*ITEMS, "--plot", "costs.png"), "for one answer"),
        ((*ITEMS, "--output", "sales.csv"), "also an input"),
        ((*STORE, "--lead-time-from", "orders.csv"), "not both"),
        ((*STORE, *DATES), "--start-column goes with --lead-time-from"),
        (("queue", "M/M/1", "--from", "2024"), "--from goes with --arrivals-from"),
        (("queue", "M/M/1", "--service-from", "orders.csv", "--output", "orders.csv"), "also an input"),
    ],
)
def test_refusals(run, arguments, message):
    done = run(*arguments)
    assert (done.code, message in done.err) == (2, True), done.err


def test_fits_print_and_stack_as_frames():
    fits = [fit("sales.csv", where={"item": item}, quantity_column="qty") for item in ("bolt", "nut")]
    assert list(pd.concat(each.to_frame() for each in fits)["rate"]) == [0.5, 0.4]
    assert "rate 0.500000" in " ".join(str(fits[0]).split())


def test_mending_one_items_row_keeps_the_answers_of_the_others(run):
    Path("sales.csv").write_text(SALES.replace("nut,3", "nut,x").replace("=washer", ""))
    assert run(*ITEMS, "--output", "out.txt").code == 2
    Path("sales.csv").write_text(SALES.replace("=washer", ""))
    done = run(*ITEMS, "--output", "out.txt", "--resume")
    assert (done.code, "kept from the earlier run: 2 of 3" in done.err) == (0, True)
    assert Path("out.txt").read_text() == run(*ITEMS).out
    assert "Note: (no name): " in Path("out.txt").read_text()


def test_a_simulated_item_keeps_its_interval_in_csv(run):
    queue = (
        "queue",
        "--arrivals-from",
        "sales.csv",
        "--law",
        "poisson",
        "--where",
        "item=nut",
        "--capacity",
        1,
    )
    asked = ("--service", "uniform(low=4, high=6)", "--show", "loss_probability", "--engine", "simulation")
    result = run(*queue, *asked, *JSON).json["results"]["loss_probability"]
    assert float(result["lower"]) < 1 / 2 < float(result["upper"])  # Erlang's formula at a load of 1
    (nut,) = table(run(*queue, *asked, "--group-by", "item", "--format", "csv").out)
    assert f"[{result['lower']}, {result['upper']}]" in nut["notes"]


def test_an_item_with_only_skipped_rows_is_left_out(run):
    Path("returns.csv").write_text("date,item,qty\n2024-05-01,bolt,2\n2024-05-02,nut,-1\n2024-05-04,bolt,3\n")
    options = ("--quantity-column", "qty", "--group-by", "item", "--skip-bad-rows", "--format", "json")
    found = run("fit", "returns.csv", *options).json
    assert [group["group"] for group in found["groups"]] == ["bolt"]
    assert any("left out: 1 ('nut')" in note for note in found["notes"])
