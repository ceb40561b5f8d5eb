"""Stationary laws and passages, by each method that the engine may choose."""

import gc
import subprocess
import sys
import threading
from fractions import Fraction
from random import Random

import numpy as np
import pytest
import sympy as sp
from dense_chains import generator, grid, grid_moves, holds, line, line_law, rate_tables, stationary
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_queues import Chain, Empirical, InputError, LimitError, Queue, progress
from symbolic_queues.chains import graph
from symbolic_queues.chains.stationary import balance, doubles, reduction, refinement

a, b, p = sp.symbols("a b p", positive=True)
ENGINES = [("auto", "certified"), ("mpmath", "estimated")]


@pytest.fixture(params=["reduction", "refinement"])
def method(request, monkeypatch):
    """Small chains, which dense algebra can check, take the road of large ones."""
    if request.param == "refinement":
        monkeypatch.setattr(balance, "_FEW_STATES", 1)
        monkeypatch.setattr(balance, "_FEW_STEPS", 0)
        monkeypatch.setattr(graph, "_FEW_MOVES", 1)


@pytest.fixture
def no_reduction(monkeypatch):
    """Only a chain of a few states may fall back on state reduction."""
    removals = reduction._removals

    def few(rows):
        assert len(rows) < 30
        return removals(rows)

    monkeypatch.setattr(reduction, "_removals", few)


@settings(max_examples=25)
@given(rate_tables())
def test_the_stationary_law_of_stiff_chains(method, table):
    chain, truth = Chain(rates=table), stationary(generator(table))
    assert list(chain.stationary_distribution.exact()) == truth
    for engine, status in ENGINES:
        law = chain.stationary_distribution.evaluate(25, engine)
        assert all(holds(x, y, 25, status) for x, y in zip(law, truth, strict=True))
    values = [Fraction(-1, 3), 10**30, 5, -2, sp.sqrt(2), 0][: len(table)]
    assert holds(chain.mean(values).evaluate(25), sum(x * y for x, y in zip(truth, values, strict=True)), 25)


@settings(max_examples=30)
@given(rate_tables(cycle=False))
def test_any_classes_against_the_limit_of_the_resolvent(method, table):
    """s(s − Q)⁻¹ tends to the long run, and for an absorbing target holds the passage's transform."""
    size, s = len(table), sp.Rational(1, 10**400)

    def resolvent(table):
        return (s * sp.eye(size) - generator(table)).to_DM().to_field().inv().to_Matrix()[0, :] * s

    def near(x, y):
        return abs(x - y) <= abs(x) / 10**50 + sp.Rational(1, 10**200)

    chain, last = Chain(rates=table, start=0), size - 1
    assert all(map(near, chain.stationary_distribution.exact(), resolvent(table)))
    transform = resolvent(table | {last: {}})[last]
    chance, time = chain.hitting_probability(last), chain.mean_time_to(last)
    assert near(chance.exact(), transform)
    assert holds(chance.evaluate(), chance.exact())
    if chance.exact() == 1:
        assert near(time.exact(), (1 - transform) / s)
        assert holds(time.evaluate(), time.exact())
    else:
        assert time.exact() == sp.oo


@settings(max_examples=20)
@given(rate_tables())
def test_the_bound_of_refinement_holds_after_every_round(table):
    table = {i: {j: 1 + (int(x * 21) + j) % 1000 for j, x in row.items()} for i, row in table.items()}
    moves, truth = graph.Graph.explore(table, table.get), stationary(generator(table))
    refined = refinement.Refinement(moves, moves.rates)
    for more in (0, 1, 1, 200):
        x, error = refined.weights(more)
        # Some multiple of the law is within `error`, so this one is within twice that.
        assert sum(abs(weight - sum(x) * y) for weight, y in zip(x, truth, strict=True)) <= 2 * error
    assert error * 2**200 < sum(x)


def test_a_wrong_solver_proves_nothing(monkeypatch):
    solve = doubles.Direct.solve
    monkeypatch.setattr(doubles.Direct, "solve", lambda *given: solve(*given) * np.linspace(1, 3, 400))
    assert holds(grid(20).probability((19, 19)).evaluate(30), line_law(19, 1, 2)[19] ** 2, 30)


@pytest.mark.parametrize(("engine", "status"), ENGINES)
@pytest.mark.parametrize("up", [1, Fraction(1, 10**6), sp.sqrt(2)], ids=str)
def test_tiny_probabilities_in_a_grid(up, engine, status, no_reduction):
    chain, law = grid(25, up, 3), line_law(24, up, 3)
    assert holds(chain.probability((24, 24)).evaluate(30, engine), law[24] ** 2, 30, status)
    assert holds(chain.mean(sum).evaluate(30, engine), 2 * sum(n * x for n, x in enumerate(law)), 30, status)


def test_exact_fractions_of_a_grid_come_from_the_digits(no_reduction):
    chain, law = grid(15, 2, 3), line_law(14, 2, 3)
    assert list(chain.stationary_distribution.exact()) == [law[i] * law[j] for i, j in chain.states]


def test_a_passage_that_takes_1e900():
    chain, truth = line(3000, 1, 2), 2**3001 - 3002
    assert holds(chain.mean_time_to(3000).evaluate(20), truth, 20)
    assert line(300, 1, 2).mean_time_to(300).exact() == 2**301 - 302


@pytest.mark.parametrize("weak", [Fraction(1, 10**13), Fraction(1, 10**60), sp.exp(-50)], ids=str)
def test_weakly_joined_grids_are_taken_apart(weak, no_reduction):
    def moves(state):
        block, place = state
        yield from (((block, to), rate) for to, rate in grid_moves(place, 22, 1, 2))
        if place == (3, 4):
            yield ((block + 1) % 3, place), weak * (block + 1)

    chain, law = Chain.explore((0, (0, 0)), moves), line_law(21, 1, 2)
    shares = [sp.Rational(x, 11) for x in (6, 3, 2)]
    assert holds(chain.mean(lambda state: state[0] - 2).evaluate(30), sp.Rational(-15, 11), 30)
    found = zip(chain.states, chain.stationary_distribution.evaluate(), strict=True)
    assert all(holds(x, shares[block] * law[i] * law[j]) for (block, (i, j)), x in list(found)[::37])
    if isinstance(weak, Fraction):
        assert chain.probability((2, (21, 0))).exact() == shares[2] * law[21] * law[0]


def test_two_wells_without_a_small_rate(no_reduction):
    def moves(state):
        x, y = state
        yield (min(x + 1, 60), y), 1 if x < 30 else 5
        yield (max(x - 1, 0), y), 6 if x <= 30 else 1
        yield from (((x, to), rate) for (to,), rate in grid_moves((y,), 20, 1, 1))

    weights = [sp.Rational(5 ** max(0, x - 30), 6 ** min(x, 30)) for x in range(61)]
    found = Chain.explore((0, 0), moves).probability(lambda state: state[0] > 30)
    for engine, status in ENGINES:
        assert holds(found.evaluate(20, engine), sum(weights[31:]) / sum(weights), 20, status)


def test_a_wide_chain_is_solved_without_its_factors(monkeypatch, no_reduction):
    monkeypatch.setattr(doubles, "Direct", None)
    chain = grid(2, dimensions=12)
    assert holds(chain.probability((1,) * 12).evaluate(30), sp.Rational(1, 3**12), 30)


def test_factors_that_would_pass_the_limit_are_not_begun(monkeypatch):
    monkeypatch.setenv("SYMBOLIC_QUEUES_MAX_WORK", "5000")
    with pytest.raises(LimitError, match="MAX_WORK"):
        grid(60).mean(sum).evaluate()


def test_ctrl_c_is_heard_during_the_factorisation_and_the_work_can_be_resumed(monkeypatch):
    factor, released = doubles._factor, threading.Event()
    monkeypatch.setattr(doubles, "_NOTICED", 0)
    monkeypatch.setattr(doubles, "_factor", lambda *given: released.wait(20) and factor(*given))
    before, measure = set(threading.enumerate()), grid(25).probability((0, 0))
    with pytest.raises(KeyboardInterrupt):
        interrupted(measure.evaluate, "Factors")
    released.set()
    assert holds(measure.evaluate(), line_law(24, 1, 2)[0] ** 2)
    threads = set(threading.enumerate()) - before
    del measure
    gc.collect()
    for thread in threads:
        thread.join(20)
    assert threads
    assert not any(thread.is_alive() for thread in threads)


def test_python_exits_cleanly_while_a_thread_holds_factors():
    code = (
        "from scipy import sparse; from symbolic_queues.chains.stationary.doubles import Direct, _NOTICED;"
        "kept = Direct(sparse.csr_array([[0, 1.0], [1, 0]]), _NOTICED); print(kept.law.round(3))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "[0.5 0.5]\n", "")


def interrupted(work, during):
    def report(items, description, total):
        for item in items:
            yield item
            if description == during:
                raise KeyboardInterrupt

    token = progress.reporter.set(report)
    try:
        work()
    finally:
        progress.reporter.reset(token)


@pytest.mark.parametrize(("side", "during"), [(5, "Chain"), (25, "Digits")])
def test_long_loops_show_progress_and_lose_nothing_to_ctrl_c(side, during):
    measure = grid(side).probability((1, 1))
    with pytest.raises(KeyboardInterrupt):
        interrupted(measure.evaluate, during)
    assert holds(measure.evaluate(40), line_law(side - 1, 1, 2)[1] ** 2, 40)
    with pytest.raises(KeyboardInterrupt):
        interrupted(lambda: grid(50), "States")


@settings(max_examples=15)
@given(rate_tables(rates=st.sampled_from([a, b, 2, a / (1 + b), a**2]), most=4))
def test_formulas(table):
    point = {a: sp.Rational(13, 7), b: sp.Rational(5, 11)}
    chain, matrix = Chain(rates=table), generator(table).subs(point)
    assert list(chain.stationary_distribution.exact().subs(point)) == stationary(matrix)
    passages = -matrix[1:, 1:].inv() * sp.ones(len(table) - 1, 1)
    assert chain.mean_time_to(0, start=1).exact().subs(point) == passages[0]
    assert chain.mean_recurrence_time(0).exact().subs(point) == -1 / (matrix[0, 0] * stationary(matrix)[0])


def test_the_gamblers_ruin():
    game = Chain.explore(
        3, lambda n: [(n, 1)] if n in (0, 7) else [(n + 1, p), (n - 1, 1 - p)], discrete=True
    )
    odds = (1 - p) / p
    assert sp.cancel(game.hitting_probability(7).exact() - (1 - odds**3) / (1 - odds**7)) == 0
    assert game.subs({p: "1/2"}).mean_time_to({0, 7}).exact() == 12
    assert game.subs({p: 0}).stationary_distribution[game.states.index(0)].exact() == 1
    assert game.mean_recurrence_time(3).exact() == sp.oo
    assert game.mean_recurrence_time(7).exact() == 1


def test_a_periodic_chain():
    """Ehrenfest's urn."""
    urn = Chain.explore(
        0, lambda n: [(n + 1, Fraction(200 - n, 200)), (n - 1, Fraction(n, 200))], discrete=True
    )
    assert urn.mean_recurrence_time(0).exact() == 2**200
    assert holds(urn.probability(100).evaluate(30), sp.binomial(200, 100) / 2**200, 30)
    zero = urn.mean(lambda n: n - 100).evaluate()
    assert (zero.value, zero.status) == (0, "certified")


def test_several_closed_classes_need_a_start():
    rows = {"s": {"x": 1, "y": 3}, "x": {}, "y": {"z": 1}, "z": {"y": 2}}
    chain = Chain(rates=rows)
    assert chain.classes == ((("s",), False), (("x",), True), (("y", "z"), True))
    for ask in (
        lambda: chain.stationary_distribution,
        lambda: chain.probability("x"),
        lambda: chain.mean([1] * 4),
    ):
        with pytest.raises(InputError, match="2 closed classes"):
            ask().exact()
    assert chain.mean_recurrence_time("y").exact() == sp.Rational(3, 2)
    mixed = Chain(rates=rows, start={"s": p, "x": 1 - p})
    assert mixed.probability("z").exact() == p / 4
    assert Chain(rates=rows, start="z").probability("x").evaluate().value == 0


def test_a_dense_matrix_of_doubles():
    random = Random(1)
    table = {i: {j: random.random() for j in range(100) if j != i} for i in range(100)}
    matrix = np.array([[table[i].get(j, -sum(table[i].values())) for j in table] for i in table])
    matrix[:, 0] = 1
    law = Chain(rates=table).stationary_distribution.evaluate()
    assert [float(x) for x in law] == pytest.approx(np.linalg.inv(matrix)[0], rel=1e-11)


def test_bulk_service():
    table = {n: {min(n + 1, 4): 1, max(n - 3, 0): a} for n in range(5)}
    shuttle = Chain.explore(0, lambda n: table[n])
    truth = stationary(generator({n: {j: x for j, x in row.items() if j != n} for n, row in table.items()}))
    assert sp.cancel(shuttle.probability(4).exact() - truth[4]) == 0


def test_many_rounds_on_a_wide_chain_turn_to_its_factors(monkeypatch, no_reduction):
    made, factor = [], doubles._factor
    monkeypatch.setattr(doubles, "_factor", lambda *given: made.append(factor(*given)))
    monkeypatch.setattr(doubles, "foreseen", lambda chances: (refinement._DEAR + 1, 3))
    monkeypatch.setattr(doubles, "PRODUCTS_A_STEP", 2)
    chain, truth = grid(6, dimensions=3), line_law(5, 1, 2)[5] ** 3
    assert holds(chain.probability((5, 5, 5)).evaluate(), truth)
    assert not made
    assert chain.probability((5, 5, 5)).exact() == truth
    assert holds(chain.probability((5, 5, 5)).evaluate(200), truth, 200)
    assert made


def test_constant_service_on_a_fine_lattice_is_certified(monkeypatch):
    def queue(values, capacity):
        return Queue(arrivals=Empirical(values=values), service="deterministic(1)", capacity=capacity)

    # Each long gap empties the system. Of the short gaps after it, the 2nd, 4th, 6th... end in a balk.
    assert holds(queue(["0.499", 4], 2).loss_probability.evaluate(30), "1/6", 30)
    banded = queue(["0.35", "0.9", "2.15"], 3).time_distribution.exact()
    monkeypatch.setattr("symbolic_queues.queues.work.chain.is_wide", lambda *_: True)
    assert queue(["0.35", "0.9", "2.15"], 3).time_distribution.exact() == banded
