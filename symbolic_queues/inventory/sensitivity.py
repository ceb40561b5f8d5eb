"""How the best lot size depends on a parameter: ranges of C₂/C₀, and break-even points."""

import warnings
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from symbolic_queues import limits
from symbolic_queues.arithmetic import Element, Measure, System
from symbolic_queues.arithmetic.balls import Balls, UnprovedError
from symbolic_queues.arithmetic.comparison import Quantity, least, sign_of
from symbolic_queues.arithmetic.enclosure import try_exactly
from symbolic_queues.arithmetic.exact import no_formula, tidy
from symbolic_queues.arithmetic.model import Model
from symbolic_queues.arithmetic.roots import bracketed_root, positive_roots
from symbolic_queues.errors import InputError, ModelWarning, NoMethodError
from symbolic_queues.inventory.policy import Policy
from symbolic_queues.inventory.search import Search
from symbolic_queues.inventory.spec import InventorySpec, varies
from symbolic_queues.laws.lattice import summand
from symbolic_queues.progress import track

# Where no formula gives the break-even points, signs are compared at these values.
_GRID = [sp.Rational(k, 4) * sp.Integer(2) ** e for e in range(-12, 12) for k in (4, 5, 6, 7)]


def plain(lot_size: sp.Expr) -> int | sp.Expr:
    return int(lot_size) if lot_size.is_Integer else lot_size


@dataclass(frozen=True)
class RatioRange:
    """`lot_sizes` are best for `low` ≤ C₂/C₀ ≤ `high`. At an end they tie with the next range."""

    lot_sizes: tuple[int | sp.Expr, ...]
    low: Measure
    high: Measure


def ratio_ranges(store: InventorySpec, engine: str) -> tuple[RatioRange, ...]:
    """The lower envelope of the lines cost = regular cost + (C₂/C₀)·penalty."""
    if varies(store.order_cost, store.emergency_cost):
        raise NoMethodError(
            "Ranges of C2/C0 need an order cost and an emergency cost that do not depend on v."
        )
    if store._step is None:
        raise NoMethodError(
            "A fluid has infinitely many ranges of C2/C0. Give a smallest lot with multiple_of."
        )
    scale = store.order_cost if store.holding_cost != 0 or varies(store.unit_cost) else 1
    if scale == 0:
        raise InputError("The ratio C2/C0 is undefined when the order cost is 0.")
    search = Search(store.replace(order_cost=scale, emergency_cost=scale), engine)
    size = search.size or 0
    numbers = (
        sorted({size // (size // n) for n in range(1, size + 1)}) if search.falls else range(1, size + 1)
    )
    limits.check("work", 1000 * len(numbers) ** 2, "The number of steps to compare all lot sizes")
    proofs = []

    def lowest(policies: list[Policy], quantities: list[Quantity]) -> list[Policy]:
        result = least(quantities, engine)
        proofs.append(result.proved)
        return [policies[i] for i in result.positions]

    def is_flatter(line: Policy, than: Policy) -> bool:
        side, proved = sign_of(lambda system: line._penalty(system) - than._penalty(system), engine)
        proofs.append(proved)
        return side == -1

    lines = [search.policy(n) for n in numbers]
    tied, low, ranges = lowest(lines, [line._regular_cost for line in lines]), Measure.of(0), []
    for _ in track(numbers, "Ranges"):
        best = lowest(tied, [line._penalty for line in tied])
        lines = [line for line in lines if line not in best and is_flatter(line, best[0])]
        tied = lowest(lines, [_crossing(best[0], line) for line in lines]) if lines else []
        high = Measure(_crossing(best[0], tied[0]) if tied else lambda system: sp.oo, "cost ratio")
        ranges.append(RatioRange(tuple(plain(line.lot_size) for line in best), low, high))
        if not tied:
            break
        low = high
    if not all(proofs) and engine != "mpmath":
        warnings.warn("The order of the ranges is not proved: some costs are estimated.", ModelWarning, 3)
    return tuple(ranges)


def _crossing(steep: Policy, flat: Policy) -> Quantity:
    return lambda s: (flat._regular_cost(s) - steep._regular_cost(s)) / (steep._penalty(s) - flat._penalty(s))


def break_even(
    first: Policy, second: Policy, symbol: sp.Symbol, between: tuple[sp.Expr, sp.Expr] | None
) -> tuple[Measure, ...]:
    """The positive values of a symbol at which two policies cost the same."""

    def difference(value: sp.Expr) -> Quantity:
        a, b = (policy._substituted({symbol.name: value}) for policy in (first, second))
        return lambda system: a._objective(system) - b._objective(system)

    formulas = try_exactly(
        lambda s: [first._objective(s) - second._objective(s)], limits.limit("formula_terms")
    )
    roots = None if formulas is None else _solved(formulas[0], symbol)
    if roots is not None:
        inside = [r for r in roots if between is None or r.free_symbols or between[0] <= r <= between[1]]
        return tuple(
            Measure.of(root) for root in inside if root.free_symbols or _is_allowed(first.store, symbol, root)
        )

    if not (_is_continuous(first) and _is_continuous(second)):
        raise NoMethodError(
            f"These costs can jump as {symbol} changes, so they may cross without ever being equal."
        )
    grid = (
        _GRID
        if between is None
        else [between[0] + (between[1] - between[0]) * sp.Rational(k, 32) for k in range(33)]
    )
    signs = [
        (x, sign_of(difference(x))[0])
        for x in track(grid, "Signs", len(grid))
        if _is_allowed(first.store, symbol, x)
    ]

    def root(low: sp.Expr, high: sp.Expr) -> Measure:
        def compute(system: System) -> Element:
            if system.exact:
                raise no_formula("the break-even point is the root of an equation that is not algebraic")
            if isinstance(system, Balls) and system.proved_only:
                raise UnprovedError  # the signs at the ends were only estimated
            ends = (system.midpoint(system.number(end)) for end in (low, high))
            return bracketed_root(system, lambda x: difference(system.expression(x))(system), *ends)

        return Measure(compute, "break-even point")

    known = [(x, side) for x, side in signs if side]
    return tuple(root(a, b) for (a, left), (b, right) in pairwise(known) if left != right)


def _is_continuous(policy: Policy) -> bool:
    """Whether the cost is so in every symbol. Ties between gaps and a constant lead time make it jump."""
    store = policy.store
    ties = (
        policy.lead_time._constant is not None and summand(store._gap_law(policy.lot_size))._atoms is not None
    )
    return not ties and not _has_steps(
        (policy.lots, store.demand, policy.lead_time, *policy._prices.values())
    )


def _has_steps(item: object) -> bool:
    if isinstance(item, Model):
        item = tuple(item._keywords.values())
    if isinstance(item, tuple):
        return any(map(_has_steps, item))
    return isinstance(item, sp.Expr) and bool(item.has(sp.floor, sp.ceiling))


def _solved(difference: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr] | None:
    """The roots, where the equation is linear, or a polynomial over the rationals."""
    if difference == 0:
        raise InputError(f"These lot sizes cost the same for every value of {symbol}.")
    symbol = next((s for s in difference.free_symbols if s.name == symbol.name), symbol)
    factors = [
        f.base if f.is_Pow else f for f in sp.Mul.make_args(sp.fraction(difference)[0]) if f.has(symbol)
    ]
    top = sp.Mul(*factors)
    if not top.is_polynomial(symbol):
        return None
    polynomial = sp.Poly(top, symbol).terms_gcd()[1]
    if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
        return positive_roots(polynomial)
    if polynomial.degree() == 1:
        root = tidy(-polynomial.TC() / polynomial.LC())
        return [root] if root.free_symbols or sign_of(lambda system: system.number(root))[0] == 1 else []
    return None


def _is_allowed(store: InventorySpec, symbol: sp.Symbol, value: sp.Expr) -> bool:
    """A probability above 1, say, solves the equation but makes no store."""
    try:
        store._substituted(
            {symbol.name: value if value.is_Rational else sp.Rational(str(Measure.of(value).evaluate(30)))}
        )
    except InputError:
        return False
    return True
