"""The fit command's formats."""

import csv
import json

import pytest
import typer
from typer.testing import CliRunner

from symbolic_queues.cli.fit import fit_command
from symbolic_queues.cli.groups import with_groups
from symbolic_queues.laws import Empirical, parse_law

GAPS = [3, 1, 4, 15, 9, 2, 6, 5, 8, 7]


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(with_groups(fit_command))

    def run(*options, gaps=GAPS):
        path = tmp_path / "log.csv"
        path.write_text("gap (min),qty\n" + "".join(f"{gap},2\n" for gap in gaps))
        return CliRunner().invoke(app, [str(path), *options], catch_exceptions=False)

    return run


def test_json_holds_the_whole_law(run):
    data = json.loads(run("--format", "json", "--exact", "--digits", "3").stdout)
    assert (data["schema"], data["events"], data["time_unit"], data["warnings"]) == (1, 10, "minutes", [])
    assert parse_law(data["law"]) == Empirical(values=GAPS)
    assert [data["mean_gap"][key] for key in ("value", "exact", "status")] == ["6.00", "6", "certified"]


def test_the_table_states_the_unit_and_the_caveat(run):
    text = run("--time-unit", "seconds").stdout
    for part in ("time unit  seconds", "360.000", "not the sampling error", "cut short"):
        assert part in text


def test_csv_stands_alone(run):
    (values,) = csv.DictReader(run("--format", "csv", "--quantity-column", "qty").stdout.splitlines())
    assert values["law"] == "compound_poisson(rate=1/6, sizes=[2], probabilities=[1])"
    assert (values["time_unit"], float(values["mean_quantity"])) == ("minutes", 2)


def test_warnings_go_to_standard_error_and_into_the_json(run):
    result = run("--format", "json", gaps=range(1, 60))
    assert "Warning: There is a trend" in result.stderr
    assert "trend" in json.loads(result.stdout)["warnings"][0]
