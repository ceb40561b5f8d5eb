"""Someone's formula or fraction: proved equal, refuted with a counterexample, or undecided."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import cast

import sympy as sp

from symbolic_queues.chains.view import ChainView
from symbolic_queues.errors import InputError
from symbolic_queues.inventory.orders import PolicyView
from symbolic_queues.measures import Engine, Measure, Number, declarations, parameters, view
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.measures.model import symbols_in
from symbolic_queues.measures.quantity import Quantity
from symbolic_queues.notation import printing
from symbolic_queues.notation.parsing import substitute
from symbolic_queues.queues.recurrence.decay_rate import mean_against
from symbolic_queues.queues.view import QueueView
from symbolic_queues.systems import Balls, E, System, decisions
from symbolic_queues.systems.exact import try_exactly
from symbolic_queues.verification.findings import Claim
from symbolic_queues.verification.quantities import Checked, laws_of

Point = dict[str, sp.Expr]

# None is 1, where formulas have holes and wrong ones are often right.
_VALUES = [
    sp.Rational(p, q)
    for p, q in ((3, 5), (7, 4), (2, 7), (5, 11), (13, 5), (8, 9), (1, 13), (3, 1), (2, 1), (7, 1))
]
_WIDER = [value * sp.Integer(30) ** power for value in _VALUES for power in range(-3, 4)]
_POINTS = 8
_MOST_TERMS = 5000
# Roots that have no closed form stand in formulas as these symbols.
_ROOTS = {"sigma": "decay_rate", "theta_0": "work.wald_root"}


def points(
    model: Checked, quantities: list[Quantity], others: frozenset[str] = frozenset()
) -> Iterator[Point]:
    """Values for the symbols, always the same ones, at which the model makes sense and its formulas hold."""
    arguments = tuple(quantity.arguments for quantity in quantities)
    names = sorted({symbol.name for symbol in symbols_in((model, arguments))} | others)
    if isinstance(model, ChainView):
        sizes = tuple(q.arguments[-1] for q in quantities if model.discrete and q.name.endswith("_at"))
    else:
        sizes = (model.capacity,) if isinstance(model, QueueView) else (model.store.capacity, model.lot_size)
    whole, chooser, tried = {symbol.name for symbol in symbols_in(sizes)}, random.Random(0), []
    for attempt in range(300):
        # Small values come first, but a shape or a load may need large ones.
        values = _VALUES if attempt < 100 else _WIDER
        point = {
            name: sp.Integer(chooser.randint(2, 9)) if name in whole else chooser.choice(values)
            for name in names
        }
        if point in tried:
            continue
        tried.append(point)
        try:
            concrete = at(model, point)
            for quantity in quantities:
                quantity.at(point).of(concrete.public)
        except InputError:
            continue
        if all(_holds(model, concrete, quantity) for quantity in quantities):
            yield point


def _holds(model: Checked, concrete: Checked, quantity: Quantity) -> bool:
    """A formula takes its moments to be finite, the load of an asymptote to be below 1, and θ₀ to exist."""
    order = (
        2
        if any(word in quantity.name for word in ("variance", "wait", "number", "in_system", "stock"))
        else 1
    )
    pairs = zip(laws_of(model), laws_of(concrete), strict=True)
    if any(law.has_moment(k) != value.has_moment(k) for law, value in pairs for k in (1, order)):
        return False
    if not (isinstance(model, QueueView) and isinstance(concrete, QueueView)):
        return True
    try:
        if "asymptote" in quantity.name:
            general, here = (
                mean_against(q.arrivals, 1 / q.service.exponential_rate) for q in (model, concrete)
            )
            return general is not None or here in (1, None)
        if "wald" in quantity.name and mean_against(model.arrivals, model.service.constant) != 0:
            concrete.public.work.wald_root.evaluate(3)
    except InputError:
        return False
    return True


def value_at(formula: sp.Expr, model: Checked, point: Point) -> Measure:
    """A formula at a point, with the true σ and θ₀ there for their symbols."""
    expr = substitute(formula, point)
    expr = expr.doit() if expr.has(sp.Sum) else expr
    names = {symbol.name for symbol in expr.free_symbols} & set(_ROOTS)
    roots = {name: declarations.find(at(model, point).public, _ROOTS[name]) for name in names}

    def compute(system: System[E]) -> E:
        values = {name: view(root).value(system) for name, root in roots.items()}
        if isinstance(system, Balls):
            return cast(E, replace(system, ranges=values).number(expr))
        return system.number(substitute(expr, {name: system.expression(x) for name, x in values.items()}))

    return Measure(compute) if roots else Measure.of(expr)


def at(model: Checked, point: Point) -> Checked:
    concrete = model.substituted(point)
    if (
        isinstance(concrete, PolicyView)
        and parameters.sign(concrete.store.capacity - concrete.lot_size) == -1
    ):
        raise InputError("The lot size is above the capacity.")
    return concrete


def spelt(point: Point) -> str:
    return ", ".join(f"{name} = {printing.text(value)}" for name, value in point.items())


def read(text: str) -> sp.Expr:
    try:
        return parameters.real(text, "It")
    except InputError as error:
        raise type(error)(f"Cannot read the claim. {error}") from None


def judge_formula(text: str, claim: sp.Expr, model: Checked, quantity: Quantity, engine: Engine) -> Claim:
    measure = quantity.of(model.public)
    truth = next(iter(view(measure).short_formulas(_MOST_TERMS) or ()), None)
    known = {symbol.name: symbol for symbol in symbols_in((model, quantity.arguments, truth))}
    _require_known(claim, list(known))
    claim = substitute(claim, known)
    if truth is sp.oo:
        return Claim(text, "disagrees", "the value is infinite")
    if truth is not None and claim == truth:
        return Claim(text, "agrees", "it is proved equal")
    tested, own = 0, {symbol.name for symbol in symbols_in((model, quantity.arguments))}
    others = frozenset(known) - own - set(_ROOTS)
    for point in islice(points(model, [quantity], others), _POINTS):
        try:
            claimed = value_at(claim, model, point)
            # An unspecified law has symbols of its own.
            actual = (
                value_at(truth, model, point) if others else quantity.at(point).of(at(model, point).public)
            )
            side, proved = sign_of(view(actual - claimed).value, engine)
            if side in (-1, 1):
                reason = _refutation(point, claimed, actual, engine) + " (an estimate)" * (not proved)
                return Claim(text, "disagrees", reason, counterexample=tuple(point.items()))
        except (InputError, ZeroDivisionError):  # a pole of the claim, or no number here
            continue
        if side == 0 and not known:
            return Claim(text, "agrees", "it is proved equal")
        tested += 1
    if truth is not None and _is_zero(truth - claim):
        return Claim(text, "agrees", "it is proved equal")
    if truth is not None and _equal_but_for_holes(truth, claim):
        return Claim(text, "agrees", "it is proved equal wherever it is defined")
    where = f" at {tested} points" * bool(known)
    tried = f"no difference was found{where}" if tested else "it could not be tested at any point"
    return Claim(text, "undecided", f"{tried}, and equality could not be proved")


def judge_against(text: str, claim: sp.Expr, truth: Number) -> Claim:
    """An interval can refute an exact value, but never prove it."""
    _require_known(claim, [])
    claimed = Measure.of(claim).evaluate(30)
    if claimed.upper < truth.lower or truth.upper < claimed.lower:
        return Claim(text, "disagrees", f"it lies outside the {truth.status} interval")
    return Claim(text, "undecided", f"it lies in the {truth.status} interval, which cannot prove it equal")


def _require_known(claim: sp.Expr, known: list[str]) -> None:
    if strange := sorted({symbol.name for symbol in claim.free_symbols} - set(known)):
        raise InputError(
            f"The claim holds the symbol {printing.brief(strange[0])}, which the model does not. "
            f"Its symbols are: {', '.join(sorted(known)) or 'none'}. Write e as exp(1)."
        )


def _refutation(point: Point, claimed: Measure, actual: Measure, engine: Engine) -> str:
    where = f"at {spelt(point)} " * bool(point)
    ours, theirs = (str(measure.evaluate(12, engine)) for measure in (actual, claimed))
    if ours == theirs:
        return f"it is refuted: {where}it is off by {(claimed - actual).evaluate(3, engine)}"
    return f"it is refuted: {where}it gives {theirs}, and the value is {ours}"


def _equal_but_for_holes(truth: sp.Expr, claim: sp.Expr) -> bool:
    """Load 1 may have a case of its own. Both sides are continuous, so the other case decides."""
    cases = sp.piecewise_fold(truth)
    if not isinstance(cases, sp.Piecewise) or claim.has(sp.floor, sp.ceiling, sp.Piecewise):
        return False
    *special, (general, _) = cases.args
    return all(isinstance(where, sp.Eq) for _, where in special) and _is_zero(general - claim)


def _is_zero(difference: sp.Expr) -> bool:
    """In exact arithmetic, so that a yes is a proof. A second round uses that a root squared is what it holds."""
    if any(abs(p.exp) > 2000 for p in difference.atoms(sp.Pow) if p.exp.is_Rational):
        return False
    for _ in range(3):
        found = view(Measure.of(_split(difference))).short_formulas(4 * _MOST_TERMS)
        if found is None or found[0] in (0, difference):
            return found == [0]
        difference = found[0]
    return False


def _split(expr: sp.Expr) -> sp.Expr:
    """Logarithms and powers of products, as those of factors that are proved positive."""
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.log | sp.exp)):
        return expr
    parts = [_split(part) for part in expr.args]
    if isinstance(expr, sp.log) or (expr.is_Pow and not expr.exp.is_Integer):
        (base,) = try_exactly(lambda system: [system.number(parts[0])], 200) or parts[:1]
        number, rest = base.as_coeff_Mul()
        factors = [
            *sp.factorrat(number, limit=1000).items(),
            *(f.as_base_exp() for f in sp.Mul.make_args(rest)),
        ]
        if number > 0 and all(decisions.sign(sp.S(factor)) == 1 for factor, _ in factors):
            if isinstance(expr, sp.log):
                return sp.Add(*(k * decisions.build(sp.log, sp.S(factor)) for factor, k in factors))
            return sp.Mul(*(decisions.build(sp.Pow, sp.S(factor), k * parts[1]) for factor, k in factors))
    return decisions.build(expr.func, *parts)
