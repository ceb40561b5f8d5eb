"""What a verification found."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import sympy as sp

from symbolic_queues.chains import Chain
from symbolic_queues.inventory import Inventory, Policy
from symbolic_queues.measures import Number
from symbolic_queues.measures.tables import Table, Tabular
from symbolic_queues.queues import Queue

Verdict: TypeAlias = Literal["agrees", "disagrees", "undecided"]

SOLVER = "default solver"
SIMULATION = "simulation"


@dataclass(frozen=True)
class Route:
    """One way to a quantity. The "reference" is the route that the others are compared with.

    `digits` are those it shares with the reference, and `note` says why a route was skipped. A route
    to the best lot size has `lot_sizes` in place of a `number`.
    """

    name: str
    outcome: Verdict | Literal["reference", "skipped"]
    number: Number | None = None
    digits: int | None = None
    note: str = ""
    lot_sizes: tuple[sp.Expr, ...] = ()


@dataclass(frozen=True)
class Claim:
    """Someone's value as it was typed, and how it stands to the reference. `reason` says so in words.

    A decimal has `digits` significant digits, of which `digits_right` are right. A refuted formula with
    symbols has a `counterexample`, as pairs of a name and a value.
    """

    text: str
    verdict: Verdict
    reason: str
    digits: int | None = None
    digits_right: int | None = None
    counterexample: tuple[tuple[str, sp.Expr], ...] = ()


@dataclass(frozen=True)
class Check:
    """One quantity by every route. A store's row has a `lot_size`, and a model with symbols a `formula`."""

    quantity: str
    verdict: Verdict
    routes: tuple[Route, ...]
    claim: Claim | None = None
    lot_size: sp.Expr | None = None
    formula: sp.Expr | None = None

    @property
    def reference(self) -> Route | None:
        return next((route for route in self.routes if route.outcome == "reference"), None)


@dataclass(frozen=True)
class Verification(Tabular):
    """What `verify` found. It is true only if the `verdict` is "agrees".

    Each of `checks` has a `quantity`, its own `verdict`, its `routes` and any `claim`.

    >>> from symbolic_queues import verify
    >>> queue = Queue(arrivals="exponential(rate=2)", service="exponential(rate=3)", capacity=2)
    >>> found = verify(queue, "loss_probability", claim="0.21057")
    >>> found.verdict, bool(found), found.checks[0].claim.digits_right
    ('disagrees', False, 4)
    """

    model: Queue | Inventory | Policy | Chain
    checks: tuple[Check, ...]
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """It disagrees if any check does, agrees if all do, and is otherwise undecided."""
        return worst(check.verdict for check in self.checks)

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    def _table(self) -> Table:
        """A row for each route, and one for a claim."""
        lots = any(check.lot_size is not None for check in self.checks)
        rows = []
        for check in self.checks:
            head = [check.quantity, *[check.lot_size] * lots]
            for route in check.routes:
                found = ", ".join(map(str, route.lot_sizes)) or route.number
                rows.append([*head, route.name, found, route.outcome, route.digits, route.note])
            if claim := check.claim:
                said = f"{claim.text}: {claim.reason}"
                rows.append([*head, "claim", None, claim.verdict, claim.digits_right, said])
        columns = ["quantity", *["lot_size"] * lots, "route", "value", "outcome", "digits", "note"]
        return Table(columns, rows, (*self.notes, f"Verdict: {self.verdict}."))

    def __repr__(self) -> str:
        return f"<Verification: {self.verdict}, {len(self.checks)} checked>"


def worst(verdicts: Iterable[str]) -> Verdict:
    seen = set(verdicts)
    return "disagrees" if "disagrees" in seen else "agrees" if seen == {"agrees"} else "undecided"


def verdict_of(routes: Iterable[Route], claim: Claim | None, proved: bool) -> Verdict:
    """A reference stands if another route confirms it. A claim may also be judged against a proved one."""
    outcomes = {route.outcome for route in routes}
    if "disagrees" in outcomes:
        return "disagrees"
    if claim is None:
        return "agrees" if "agrees" in outcomes else "undecided"
    return claim.verdict if proved or "agrees" in outcomes else "undecided"


def only_simulated(found: Verification) -> bool:
    """Whether the simulation stood in for a solver, with no claim to judge."""
    references = [check.reference for check in found.checks if check.reference]
    doubted = found.verdict == "disagrees" or any(check.claim for check in found.checks)
    return not doubted and any(route.name == SIMULATION for route in references)
