"""Worked derivations, and LaTeX from the command line."""

import re

import numpy as np
import pytest
import sympy as sp

from symbolic_queues import InputError, Inventory, LimitError, ModelWarning, Queue, derivation
from symbolic_queues.inventory.counted.whole_chain import generator
from symbolic_queues.latex import queue_steps
from symbolic_queues.measures import view
from symbolic_queues.queues.workings import birth_and_death_rates, level_blocks, start_matrix, work_matrix

M, D = "exponential(rate=1)", "deterministic(value=1)"
LAMBDA, MU, E2 = "exponential(rate=lambda)", "exponential(rate=mu)", "erlang(shape=2, rate=3)"
BATCHES = "compound_poisson(rate=1, sizes=[1, 3], probabilities=[1/2, 1/2])"
QUEUE = ("queue", "--arrivals", "erlang(shape=2, rate=rho)", "--service", M, "--capacity", 3)
STORE = ("lot-size", "--lead-time", M, "--capacity", 8, "--order-cost", 1, "--emergency-cost", 10, "--demand")


def queue(arrivals, service=M, capacity=3, servers=1, **more):
    return Queue(arrivals=arrivals, service=service, capacity=capacity, servers=servers, **more)


def store(demand, lead_time=M, capacity=8, **more):
    return Inventory(
        demand=demand, lead_time=lead_time, capacity=capacity, order_cost=1, emergency_cost=10, **more
    )


def null_law(generator):
    (vector,) = generator.T.nullspace()
    return vector / sum(vector)


MODELS = [
    (queue("erlang(shape=2, rate=rho)"), "Generating function"),
    (queue("general()", "exponential(rate=lambda)"), r"\phi''"),
    (queue("exponential(rate=rho)", capacity="N"), "corner"),
    (queue("deterministic(value=5/4)", capacity=10_000), "corner"),
    (queue("weibull(shape=2, scale=1)"), "Coefficients"),
    (queue("erlang(shape=2, rate=3)", servers=2), "Passage times"),
    (queue("deterministic(value=a)", servers="inf"), "Palm"),
    (queue("exponential(rate=rho)", D, 4), r"\psi(s)"),
    (queue("exponential(rate=0.9)", D, 1), r"\psi(s)"),
    (queue("erlang(shape=3, rate=2)", D, 40), "phases"),
    (queue("exponential(rate=3)", D, servers="inf"), "Erlang's loss"),
    (queue("discrete(values=[1/2, 2], probabilities=[p, 1-p])", D, 2), "5 states"),
    (queue("uniform(low=0, high=2)", D, 2), "upper bound"),
    (queue("gamma(shape=1/2, scale=2)", D, 1), "renewals"),
    (queue("deterministic(value=2)", D), "nobody balks"),
    (queue("uniform(low=0, high=1)", D), "never idles"),
    (queue(D, capacity=0), "No room"),
    (queue("general()", MU, servers=2), "P_{31}"),
    (queue("general()", MU, "N"), r"[z^{N - 1}]"),
    (queue(LAMBDA, MU, "K"), r"\mathrm{E}\,M"),
    (store("exponential(rate=lambda)", MU, "S").at("v"), r"\sum_{j=0}^{K - 1}"),
    (store("general()", MU, 4).at(2), r"\Phi(s) = \phi^{2}"),
    (store("exponential(rate=rho)"), "Theorem 5.2.1"),
    (store("exponential(rate=rho)", capacity="S").at(2), r"\lfloor"),
    (store(M, "deterministic(value=v/2)", holding_cost="0.1"), r"\bar{I}"),
    (store(BATCHES).at(2), "generator"),
    (store("gamma_process(shape_rate=1, scale=1)").at(4), "(estimated)"),
    (store("brownian(drift=1, volatility=1)"), "takes to reach"),
    (store("constant_flow(rate=1)").at(8), "every order is an emergency"),
]
BEYOND = [
    (queue(LAMBDA, MU, None, "c"), "Erlang C"),
    (queue(LAMBDA, MU, "c", "c"), "Erlang B"),
    (queue(M, M, None, 2, patience=M), r"\theta \max(n - c, 0)"),
    (queue(LAMBDA, MU, joining="1/(n + 1)"), r"b_n = \lambda\,q_n"),
    (queue(M, M, 4, 2, population=5, speed=[1, 1, 2]), r"\lambda(m - n)"),
    (queue(LAMBDA, "general(mean=m, variance=w)", None), "Pollaczek"),
    (queue(E2, M, None, 2), "geometric tail"),
    (queue(M, E2, None, 2), "A_0 + R A_1"),
    (queue(E2, D, None, "inf"), "Little"),
    (queue("exponential(rate=2)", M, None), "No steady state"),
    (queue(E2, E2, 3, 2), "There are 18 states"),
    (queue(M, batch_size=2), "in batches"),
    (queue("markovian(d0=[[-2, 1], [0, -3]], d1=[[1, 0], [1, 2]])"), "phase of the arrivals"),
    (queue(D, E2, 3, 2), "e^{Qu}"),
    (queue(M, D, joining="1/2"), "e^{QB}"),
    (queue(E2, capacity=None, joining=[1, "1/2", 0]), r"\pi_{n+1} (1 - q_n)"),
    (queue(M, "exponential(rate=3)", None, batch_size=2), r"{2(1 - \rho)} = \frac{7}{6}"),
    (queue(M, "exponential(rate=3)", None, 2, batch_size=2), "No worked derivation"),
]
"""Queues to which none of Bradley's results applies."""
MODELS += BEYOND


@pytest.fixture(scope="module")
def worked():
    with pytest.warns(ModelWarning, match="grows without end"):
        return [derivation(model) for model, _ in MODELS]


def test_each_model_is_worked_by_its_own_method(worked):
    assert [
        words
        for (_, words), latex in zip(MODELS, worked, strict=True)
        if words not in " ".join(latex.split())
    ] == []


def test_derivations_compile(worked, typeset):
    assert typeset("\n".join(worked)) == []


def test_lines_are_those_of_the_model():
    latex = derivation(store("exponential(rate=4/5)"))
    # Four phases of rate 4/5 all end before one service of rate 1 with chance (4/9)^4.
    assert r"$v = 4$" in latex
    assert r"K = \lfloor S/v \rfloor = 2" in " ".join(latex.split())
    assert r"\phi(s) = \frac{256}{\left(5 s + 4\right)^{4}}" in latex
    assert rf"\mu_{{KK}} = \frac{{{9**4}}}{{{4**4}}}" in latex
    assert r"\frac{9121}{26244}" in latex


def test_steps_are_fit_for_a_paper(worked):
    raw = re.compile(
        r"Subs|Derivative|\\partial|X_\{|\*\*|phi\(s\) = E|\\(?:serve|arrive|transform|orders)|[A-Za-z]_\{0\}\}"
    )
    assert [found for latex in worked for found in raw.findall(latex)] == []


def test_bradleys_results_are_not_cited_for_other_queues(worked):
    his = re.compile(r"Theorem|Corollary|mu_\{KK\}|Recurrence time|Erlang's loss")
    others = zip(BEYOND, worked[-len(BEYOND) :], strict=True)
    assert [words for (_, words), latex in others if his.search(latex)] == ["Erlang B"]


def test_the_users_symbols_are_the_notation():
    latex = derivation(queue(LAMBDA, MU, "K"))
    assert r"\phi(\mu({1 - z}))" in " ".join(latex.split())
    assert "[z^{K-1}]" in latex
    assert not re.search(r"KK|\bN\b", latex)
    # A letter that means something else gives way, in the text and in the formulas alike.
    assert r"\phi(\omega) = \frac{s}{\omega + s}" in derivation(queue("exponential(rate=s)"))
    assert r"rate $\mu = 1$" in " ".join(derivation(queue(LAMBDA)).split())
    assert r"\mu_{KK}" in derivation(queue(M, LAMBDA))


@pytest.mark.parametrize(
    "more",
    [
        {"capacity": 5, "servers": 2, "patience": "exponential(rate=1/3)", "speed": "1 + n/2"},
        {"capacity": None, "servers": 2, "population": 4, "joining": [1, "1/2"]},
        {"capacity": 3, "servers": 3, "service": E2},
    ],
)
def test_the_product_form_is_the_law_of_the_chain(more):
    model = queue("exponential(rate=3/2)", **more)
    weights = [weight.exact() for _, _, weight in birth_and_death_rates(model, 9)]
    shares = [0] * len(weights)
    for state, share in zip(model.chain.states, null_law(model.chain.matrix.exact()), strict=True):
        shares[state if isinstance(state, int) else state[0]] += share
    assert [weight / sum(weights) for weight in weights] == shares


def test_the_blocks_give_the_ratio_of_the_tail():
    model = queue(E2, "erlang(shape=2, rate=2)", None, 2)
    up, within, down = (np.array(block.exact(), dtype=float) for block in level_blocks(model, 6)[1])
    ratio = np.zeros_like(up)
    for _ in range(500):
        ratio = -(up + ratio @ ratio @ down) @ np.linalg.inv(within)
    tail = float(model.time_distribution[41]) / float(model.time_distribution[40])
    assert max(abs(np.linalg.eigvals(ratio))) == pytest.approx(tail, rel=1e-9)


def test_steps_that_pass_a_limit_leave_the_results(monkeypatch):
    def refuse(*_):
        raise LimitError("It is too large.")

    monkeypatch.setattr(queue_steps, "balk_series", refuse)
    latex = " ".join(derivation(queue(M)).split())
    assert "It is too large" in latex
    assert "Transition matrix" not in latex
    assert "0.250000" in latex


def test_a_simulated_queue_has_no_steps(run):
    laws = ("--arrivals", "uniform(low=0, high=1)", "--service", D, "--servers", 2, "--capacity", 3)
    finished = run("queue", *laws, "--show", "loss_probability", "--steps", "--digits", 2)
    assert "No worked derivation" in finished.out
    assert "simulated" in finished.out


def test_the_matrix_of_starts_is_the_chain_of_the_queue():
    # With exponential service of rate 1 against phases of rate 2, j phases pass with chance (2/3)^j/3.
    matrix = start_matrix(queue("erlang(shape=2, rate=2)", capacity=3), 4).exact()
    for i, target in [(i, target) for i in range(4) for target in range(4)]:
        ends = (max(0, i + j - 2) for j in range(200))
        chance = sum((2 / 3) ** j / 3 for j, end in enumerate(ends) if min(end, 2 + end % 2) == target)
        assert float(matrix[i, target]) == pytest.approx(chance, rel=1e-12, abs=0)


def test_the_matrix_of_the_work_gives_the_loss():
    model = queue("discrete(values=[1/2, 2], probabilities=[1/3, 2/3])", D, 2)
    law = null_law(work_matrix(model, 2, 5).exact() - sp.eye(5))
    assert sum(law[3:]) == model.loss_probability.exact()


def test_the_generator_of_the_deficit_gives_the_mean_stock():
    policy = store(BATCHES, servers=2).at(2)
    law = null_law(generator(view(policy), 8).exact())
    assert sum((8 - x) * p for x, p in enumerate(law)) == policy.mean_stock.exact()


def test_a_derivation_needs_a_model():
    with pytest.raises(InputError, match="needs a queue"):
        derivation(M)


def test_symbols_give_formulas_without_exact(run):
    assert r"\frac{\rho^{6}}{\rho^{6} + 2 \rho^{5}" in run(*QUEUE, "--format", "latex").out
    assert (
        r"\frac{\rho^{4}}{\left(\rho + 1\right)^{4}}"
        in run(*STORE, "exponential(rate=rho)", "--format", "latex").out
    )
    assert run(*QUEUE).code == 2


@pytest.mark.parametrize(
    "command",
    [
        (*QUEUE, "--steps", "--show", "transition_matrix", "--show", "time_distribution"),
        (*STORE, "exponential(rate=4/5)", "--steps", "--all", "--exact", "--ratio-ranges"),
        (*STORE, "exponential(rate=rho)", "--break-even", "2,4"),
        ("verify", *QUEUE[1:2], M, *QUEUE[3:]),
    ],
    ids=["queue", "lot-size", "break-even", "verify"],
)
def test_commands_write_documents(run, typeset, command):
    finished = run(*command, "--standalone")
    assert finished.code == 0, finished.err
    assert finished.out.startswith(r"\documentclass")
    assert ("Recurrence time" in finished.out) == ("--steps" in command)
    assert typeset(finished.out) == []


def test_fit_writes_a_fragment(run, typeset, tmp_path):
    (tmp_path / "log.csv").write_text("gap\n" + "\n".join(str(1 + k * k % 17 / 8) for k in range(60)))
    assert run("fit", tmp_path / "log.csv", "--gap-column", "gap", "--output", tmp_path / "fit.tex").code == 0
    assert typeset((tmp_path / "fit.tex").read_text()) == []


def test_a_matrix_is_shown_as_one(run):
    out = run(*QUEUE, "--show", "transition_matrix", "--format", "latex").out
    assert re.search(r"\\begin\{array\}\{cccc\}", out)


def test_steps_are_latex_only(run):
    finished = run(*QUEUE, "--steps", "--format", "json")
    assert (finished.code, finished.out) == (2, "")
    assert "--format json" in finished.err
