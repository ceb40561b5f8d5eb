"""Chains from what users have, and from what they should not have."""

import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pytest
import sympy as sp
from dense_chains import grid
from scipy import sparse

from symbolic_queues import (
    Chain,
    InputError,
    LimitError,
    ModelWarning,
    plot_chain,
    read_chain,
    to_latex,
    verify,
)
from symbolic_queues.chains.stationary.balance import Balance

ROWS, LAW = [[0.9, 0.1], [0.5, 0.5]], [sp.Rational(5, 6), sp.Rational(1, 6)]
WEATHER = ",dry,wet\ndry,0.9,0.1\nwet,1/2,50%\n"


@pytest.mark.parametrize(
    "table",
    [
        ROWS,
        "[[9/10, 1/10], [1/2, 1/2]]",
        sp.Matrix(ROWS),
        np.array(ROWS),
        np.array(ROWS, np.float32),
        sparse.coo_matrix(ROWS),
        pd.DataFrame(ROWS, ["x", "y"], ["x", "y"])[["y", "x"]],
        {"x": {"x": "0.9", "y": Fraction(1, 10)}, "y": {"y": 0.5, "x": sp.S.Half}},
    ],
    ids=lambda table: type(table).__name__,
)
def test_every_kind_of_table(table):
    assert list(Chain(probabilities=table).stationary_distribution.exact()) == LAW


def test_the_diagonal_of_rates_is_zero_or_balances():
    assert Chain(rates=[[0, 0.1], [0.5, 0]]) == Chain(rates=[[-0.1, 0.1], [0.5, -0.5]])
    assert Chain(rates=[[0, "a"], [2, 0]]).matrix.exact()[1, 1] == -2


def test_moves_add_up_and_loops_and_zeros_are_no_moves():
    chain = Chain.explore(
        "x", lambda s: [("y", 0.5), ("y", "1/2"), ("x", 9), ("z", 0.0)] if s == "x" else {"x": 5}
    )
    assert chain.states == ("x", "y")
    assert list(chain.stationary_distribution.exact()) == LAW


def test_rows_that_miss_by_the_rounding_of_doubles_are_mended_aloud():
    with pytest.warns(ModelWarning, match="rounding of doubles"):
        assert Chain(probabilities=[[1 / 3] * 3] * 3).probability(0).exact() == sp.Rational(1, 3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"probabilities": [[1, 0], [0.5, 0.4]]}, "row 1 sum to 0.9, not 1"),
        ({"probabilities": [[0.333] * 3] * 3}, "row 0 sum to 0.999, not 1. That is nearly 1"),
        ({"probabilities": [["p", "q"], [1, 0]]}, "row 0 sum to p \\+ q"),
        ({"probabilities": [[1, 0], [1.5, -0.5]]}, "state 1 to 1, the probability must be zero or more"),
        ({"rates": [[0, -1], [1, 0]]}, "state 0 to 1, the rate must be zero or more"),
        ({"rates": [[0, "-a"], [1, 0]]}, "state 0 to 1"),
        ({"rates": [[0, float("inf")], [1, 0]]}, "state 0 to 1.*finite"),
        ({"rates": [[0, float("nan")], [1, 0]]}, "state 0 to 1.*finite"),
        ({"rates": [[0, "__import__('os')"], [1, 0]]}, "state 0 to 1, Cannot read"),
        ({"probabilities": [[-1, 1], [2, -2]]}, "row 0 is negative, as in a generator"),
        ({"rates": ROWS}, "diagonal entry of row 0.*Are these probabilities"),
        ({"rates": {"up": {"dwon": 1}, "down": {}}}, "Row 'up' leads to the unknown state 'dwon'"),
        ({"rates": [[0, 1], [1]]}, "Row 1 has 1 entries"),
        ({"rates": [[0, 1, 2], [1, 0, 2]]}, "square"),
        ({"rates": {}}, "at least one state"),
        ({"rates": "moves.csv"}, "read_chain"),
        ({"rates": [[0]], "probabilities": [[1]]}, "Write Chain"),
        ({"probabilities": ROWS, "start": 2}, "no state 2"),
        ({"probabilities": ROWS, "start": [0.5, 0.4]}, "start"),
    ],
)
def test_bad_tables(keywords, message):
    with pytest.raises(InputError, match=message):
        Chain(**keywords)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda chain: chain.probability("snow"), "no state 'snow'"),
        (lambda chain: chain.mean([1, 2, 3]), "3 values for 2 states"),
        (lambda chain: chain.mean_time_to(1), "Give a start"),
        (lambda chain: chain.distribution_at(2.5, start=0), "whole number"),
        (lambda chain: Chain.explore(0, lambda n: [n + 1]), "must yield pairs"),
        (lambda chain: Chain.explore(0, lambda n: [([n], 1)]), "hashable"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(InputError, match=message):
        ask(Chain(probabilities=ROWS))


@pytest.mark.parametrize(
    "moves",
    [
        lambda n: [(n + 1, 1)],
        lambda n: [(n + 1, 1 / n)],
        lambda n: [(2 * n, 1)],
        lambda n: [(n + 1, n * sp.Symbol("mu"))],
        lambda n: iter(lambda: (n, 1), None),
    ],
)
def test_a_chain_without_end_is_refused(moves, monkeypatch):
    monkeypatch.setenv("SYMBOLIC_QUEUES_MAX_STATES", "5000")
    with pytest.raises(LimitError, match="SYMBOLIC_QUEUES_MAX_STATES"):
        Chain.explore(1, moves)


def test_pickles_hold_public_names_only():
    for chain in (grid(3), Chain(probabilities=[["1 - p", "p"], [1, 0]], start={0: "1/2", 1: "1/2"})):
        law, data = chain.stationary_distribution.exact(), pickle.dumps(chain)
        loaded = pickle.loads(data)
        assert loaded == chain
        assert hash(loaded) == hash(chain)
        assert loaded.stationary_distribution.exact() == law
        assert b"symbolic_queues.chains" not in data
        assert eval(repr(chain)) == chain


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (WEATHER, "utf-8-sig"),
        (WEATHER.replace(",", "\t"), "utf-16"),
        ("0.9,0.1\r\n0.5,0.5\r\n\r\n", "ascii"),
        ("9.0e-01 1.0e-01\n5.0e-01 5.0e-01\n", "ascii"),
        ("état;sec;mouillé\nsec;0,9;0,1\nmouillé;0,5;0,5\n", "cp1252"),
        ("dry,wet\n0.9,0.1\n0.5,0.5\n", "ascii"),
        ("dry,0.9,0.1\nwet,0.5,0.5\n", "ascii"),
        (",0,1\n0,0.9,0.1\n1,0.5,0.5\n", "ascii"),
        ('"","V1","V2"\n"1",0.9,0.1\n"2",0.5,0.5\n', "ascii"),
        (",wet,dry\ndry,0.1,0.9\nwet,0.5,0.5\n", "ascii"),
        ("Weather model,,\n# by day\n" + WEATHER, "ascii"),
        ("from,to,p\nx,x,0.9\nx,y,0.1\ny,x,0.5\ny,y,0.5\n", "ascii"),
    ],
)
def test_files_as_people_save_them(text, encoding, tmp_path):
    (path := tmp_path / "chain.csv").write_bytes(text.encode(encoding))
    assert list(read_chain(path).stationary_distribution.exact()) == LAW


def test_a_workbook_with_empty_cells(tmp_path):
    book = openpyxl.Workbook()
    for row in ([], [None, None, "up", "down"], [None, "up", None, 0.1], [None, "down", 0.5]):
        book.active.append(row)
    book.save(path := tmp_path / "chain.xlsx")
    chain = read_chain(path, rates=True, start="up")
    assert list(chain.stationary_distribution.exact()) == LAW
    assert chain.mean_time_to("down").exact() == 10


@pytest.fixture
def weather(tmp_path):
    (path := tmp_path / "weather.csv").write_text(WEATHER)
    return path


def test_the_command(run, weather):
    shown = ["mean_time_to(wet)", "distribution_at(2)[wet]", "probability([dry, wet])", "mean([0, 3])"]
    found = run(
        "chain", weather, "--start", "dry", "--exact", "--format=json", *(f"--show={x}" for x in shown)
    ).json
    assert found["model"]["states"] == ["dry", "wet"]
    assert [found["results"][x]["exact"] for x in shown] == ["10", "7/50", "1", "1/2"]
    assert run("chain", weather, "--show", "probability(wet)", "--claim", "0.1667").code == 0
    assert run("chain", weather, "--show", "probability(wet)", "--claim", "0.1767").code == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WEATHER.replace("0.9", "0.8"), "row 'dry' sum to 0.9"),
        (WEATHER.replace(",50%", ""), "'wet'"),
        (WEATHER.replace("\nwet", "\nsnow"), "'wet' is an unknown state"),
        ("1,0\n0,1\n", "2 closed classes"),
        ("from,to,p\nx,x,1\nx,x,1\n", "Row 3 repeats"),
        ("\n", "empty"),
    ],
)
def test_bad_files(run, weather, text, message):
    weather.write_text(text)
    finished = run("chain", weather)
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.err


@pytest.mark.parametrize(
    "quantity",
    [
        None,
        "mean(n**2)",
        "mean_time_to([2, 3])",
        "hitting_probability(3)",
        "mean_recurrence_time(1)",
        "mean_at(n, 2)",
    ],
)
def test_verify_agrees_and_sees_a_fault(quantity, monkeypatch):
    table = {0: {1: 1, 3: 2}, 1: {2: 1, 0: "a"}, 2: {1: 5}, 3: {}, 4: {0: 1}}
    table[1], table[2] = ({2: 1}, {1: 5}) if "recurrence" in str(quantity) else (table[1], {})
    assert verify(Chain(rates=table, start=4), quantity).verdict == "agrees"
    if "_at" not in str(quantity):
        start = Balance.__init__

        def faulty(self, graph):
            start(self, replace(graph, rates=tuple(x + 1 for x in graph.rates)))

        monkeypatch.setattr(Balance, "__init__", faulty)
        assert verify(Chain(rates=table, start=4), quantity).verdict == "disagrees"


def test_verify_reaches_a_large_chain_in_doubles():
    (check,) = verify(grid(60), "probability((1, 0))").checks
    assert [route.outcome for route in check.routes if "doubles" in route.name] == ["agrees"]


def test_names_stay_text_in_latex_and_in_the_picture(tmp_path):
    chain = Chain(rates={r"\input{x}": {"$5%": "mu"}, "$5%": {r"\input{x}": 2}})
    source = to_latex(chain)
    assert r"\frac{\mu}{\mu + 2}" in source
    assert r"\input" not in source
    assert r"\$5\%" in source
    axes = plot_chain(chain, tmp_path / "chain.png")
    assert {text.get_text() for text in axes.texts} == {r"\input{x}", "$5%", r"$\mu$", "$2$"}
    with pytest.raises(InputError, match="at most 40 states"):
        plot_chain(grid(7))
