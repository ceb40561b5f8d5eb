"""The worked derivation of a store's cost (chapters 5 and 6)."""

import sympy as sp

from symbolic_queues.inventory import CostTable, Policy
from symbolic_queues.inventory.counted.whole_chain import generator
from symbolic_queues.latex.page import Page
from symbolic_queues.latex.queue_steps import queue_steps
from symbolic_queues.latex.steps import SHOWN, Steps
from symbolic_queues.laws import GammaProcess, Law
from symbolic_queues.measures import Measure, view
from symbolic_queues.queues import Queue
from symbolic_queues.reports.report import Request

_SOURCE = r"""{\footnotesize Numbered results are those of E.~L. Bradley, Jr., \emph{Queues with Balking and Their
Application to an Inventory Problem}, PhD dissertation, University of Florida, 1969.\par}"""


def add_steps(page: Page, model: Queue | CostTable, request: Request) -> None:
    """A table is worked at its best lot size. Without one, a row with few lots keeps the formulas short."""
    if isinstance(model, Queue):
        steps = Steps(page, request, model.free_symbols)
        queue_steps(steps, model)
    else:
        best = [row for row in model.rows if model.is_best(row)]
        policy = min(
            best or model.rows[::-1], key=lambda row: abs(row.lots - 3) if row.lots.is_Integer else 0
        )
        symbols = model.store.free_symbols | policy.lot_size.free_symbols | policy.lots.free_symbols
        steps = Steps(page, request, symbols)
        which = "a best" if len(best) > 1 else "the best" if best else "one"
        _policy_steps(steps, policy, f"This works out the cost of {which} lot size")
    if steps.cites:
        page.prose(_SOURCE)


def _policy_steps(steps: Steps, policy: Policy, opening: str) -> None:
    store = policy.store
    for letter, value in (
        ("S", policy.capacity),
        ("v", policy.lot_size),
        ("K", policy.lots),
        ("H", store.holding_cost),
    ):
        steps.letter(letter, value)
    # Where the user has taken λ, μ is left for the rate of the lead times.
    steps.letter("orders", None, *["mu"] * (not steps.is_taken("lambda")), "eta")
    lots = r"K = \lceil S/v \rceil - 1" if policy.open_end else r"K = \lfloor S/v \rfloor"
    counted = policy.lots.is_Integer
    lots += f" = {policy.lots}" * counted
    limit = ", as a limit from above" * policy.open_end
    steps.section("Orders", rf"{opening}, $v${limit}. A store of capacity $S$ holds ${lots}$ whole lots.")
    if isinstance(policy.lots, sp.floor):  # the formulas are shorter in K
        letter = steps.page.stated[policy.lots] = sp.Symbol(steps.letter("K"), positive=True, integer=True)
        policy = store.at(policy.lot_size, lots=letter)
    steps.given({"v": policy.lot_size, "S": policy.capacity} | ({} if counted else {"K": policy.lots}))
    steps.say(r"Demand runs at the mean rate $1/\xi$, so orders are placed at the rate (Lemma 5.3.1)")
    steps.line(r"\frac{1}{v\xi}", policy.order_rate)
    if policy.lots == 1:
        steps.say(
            "With one lot, less than $v$ is left whenever an order is placed, so every order is an emergency."
        )
    elif view(policy).lead_time.constant == 0:
        steps.say("The lead time is $0$, so every lot comes at once, and no order stays open.")
    elif view(store).uses_deficit:
        _deficit_steps(steps, policy)
    else:
        gap = (
            "the sum of $v$ gaps between demands"
            if isinstance(store.demand, Law)
            else "the time that demand takes to reach $v$"
        )
        steps.say(
            "By Theorem 5.2.1 the open orders form a queue of capacity $K - 1$. "
            f"The gap between two orders is {gap}, "
            r"a service is a lead time, and a balk is an emergency."
        )
        queue_steps(steps, policy.queue)
    large = bool(policy.capacity.is_number and policy.capacity > 40)
    steps.section("Cost", r"One order in $\orders(v)$ is an emergency, so their share is")
    steps.line(r"\frac{1}{\orders(v)}", policy.emergency_fraction, large)
    holding = store.holding_cost != 0
    if holding:
        steps.say(r"The time average of the stock, each unit of which costs $H$, is")
        steps.line(r"\bar{I}", policy.mean_stock, large)
    steps.say(
        "With the order cost $C_0$, the unit cost $C_1$ and the penalty $C_2$, the cost per unit of time is"
    )
    steps.line(
        r"C(v) = \frac{C_0 + C_1 v + C_2/\orders(v)}{v\xi}" + r" + H\bar{I}" * holding, policy.cost, large
    )
    if view(policy).prices["order_cost"] != 0:
        steps.say("and the relative cost (5.4.3) is")
        steps.line(r"h(v) = \frac{1 + (C_2/C_0)/\orders(v)}{v}", policy.relative_cost, large)


def _deficit_steps(steps: Steps, policy: Policy) -> None:
    demand, rate = policy.store.demand, view(policy.lead_time).exponential_rate
    if rate is not None:
        steps.letter("serve", rate, "lambda", "mu", "nu")
    steps.section(
        "The deficit",
        r"Demand jumps past the reorder points, so the orders form no renewal queue. "
        r"But the deficit $x$, which is $S$ less the stock, "
        + (
            r"is Markov on $0 \le x < Kv$. It falls by $v$ at the rate "
            r"$\serve \min(\lfloor x/v \rfloor, c)$, where the number of servers is $c$ and their rate $\serve$. "
            if rate is not None
            else r"is Markov on $0 \le x < Kv$ together with the progress of the lead times under way. "
            r"The number of servers is $c$. Each works on one of the $\lfloor x/v \rfloor$ open orders, "
            r"whose delivery takes "
            r"$v$ off it. "
        )
        + r"A demand of $j$ takes it to $y = x + j$; if $y \ge Kv$, then "
        r"$\lfloor y/v \rfloor - K + 1$ emergency lots come at once and it becomes $(K - 1)v + y \bmod v$.",
    )
    steps.given({**({} if rate is None else {r"\serve": rate}), "c": policy.store.servers})
    if isinstance(demand, GammaProcess):
        j = steps.variable("j")
        steps.say(r"The gamma process makes jumps of size $j$ at the rate")
        steps.given({r"\nu(j)": demand.shape_rate * sp.exp(-j / demand.scale) / j})
        steps.say(
            "Sharing each jump between the two nearest multiples of $v/m$ keeps its mean and makes "
            "the chain finite. "
            "The results for ever larger $m$ are extrapolated, so they are estimates."
        )
    elif rate is not None:
        states = int(policy.lots * policy.lot_size)
        corner = states > SHOWN + 3
        steps.say(f"The chain has {states} states, and this {'top left corner of its ' * corner}generator.")
        steps.matrix("Q", generator(view(policy), min(states, SHOWN + 3)), corner)
    steps.say(
        r"The stationary law, in the class that a full store reaches, "
        "gives the rate of emergency lots, and the mean deficit"
    )
    steps.line(r"\mathrm{E}\,x", Measure.of(policy.capacity) - policy.mean_stock, large=True)
