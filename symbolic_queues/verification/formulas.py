"""Someone's formula or fraction: proved equal, refuted with a counterexample, or undecided."""

import random
from collections.abc import Iterator
from itertools import islice

import sympy as sp

from symbolic_queues.arithmetic import Measure, Number, parameters, printing
from symbolic_queues.arithmetic.comparison import sign_of
from symbolic_queues.arithmetic.enclosure import Engine, try_exactly
from symbolic_queues.arithmetic.model import symbols_in
from symbolic_queues.arithmetic.parsing import substitute
from symbolic_queues.errors import InputError
from symbolic_queues.queues import Queue
from symbolic_queues.verification.findings import Claim
from symbolic_queues.verification.quantities import Quantity, Subject

Point = dict[str, sp.Expr]

# None is 1, where formulas have holes and wrong ones are often right.
_VALUES = [
    sp.Rational(p, q)
    for p, q in ((3, 5), (7, 4), (2, 7), (5, 11), (13, 5), (8, 9), (1, 13), (3, 1), (2, 1), (7, 1))
]
_POINTS = 8
_MOST_TERMS = 5000
_MOST_TO_SIMPLIFY = 150


def points(
    model: Subject, quantities: list[Quantity], others: frozenset[str] = frozenset()
) -> Iterator[Point]:
    """Values for the symbols, always the same ones, at which the model and its quantities make sense."""
    arguments = tuple(quantity.arguments for quantity in quantities)
    names = sorted({symbol.name for symbol in symbols_in((model, arguments))} | others)
    sizes = (model.capacity,) if isinstance(model, Queue) else (model.store.capacity, model.lot_size)
    whole, chooser, tried = {symbol.name for symbol in symbols_in(sizes)}, random.Random(0), []
    for _ in range(300):
        point = {
            name: sp.Integer(chooser.randint(2, 9)) if name in whole else chooser.choice(_VALUES)
            for name in names
        }
        if point in tried:
            continue
        tried.append(point)
        try:
            concrete = at(model, point)
            for quantity in quantities:
                quantity.at(point).of(concrete)
        except InputError:
            continue
        yield point


def at(model: Subject, point: Point) -> Subject:
    concrete = model._substituted(point)
    if not isinstance(concrete, Queue) and parameters.sign(concrete.store.capacity - concrete.lot_size) == -1:
        raise InputError("The lot size is above the capacity.")
    return concrete


def spelt(point: Point) -> str:
    return ", ".join(f"{name} = {printing.text(value)}" for name, value in point.items())


def read(text: str) -> sp.Expr:
    try:
        return parameters.real(text, "It")
    except InputError as error:
        raise type(error)(f"Cannot read the claim. {error}") from None


def judge_formula(text: str, claim: sp.Expr, model: Subject, quantity: Quantity, engine: Engine) -> Claim:
    measure = quantity.of(model)
    truth = next(iter(try_exactly(measure._values, _MOST_TERMS) or ()), None)
    known = {symbol.name: symbol for symbol in symbols_in((model, quantity.arguments, truth))}
    _require_known(claim, list(known))
    claim = substitute(claim, known)
    if truth is sp.oo:
        return Claim(text, "disagrees", "the value is infinite")
    if truth is not None and claim == truth:
        return Claim(text, "agrees", "it is proved equal")
    tested = 0
    for point in islice(points(model, [quantity], frozenset(known)), _POINTS):
        try:
            claimed = Measure.of(substitute(claim, point))
            if {symbol.name for symbol in symbols_in((model, quantity.arguments))} == set(known):
                actual = quantity.at(point).of(at(model, point))
            else:  # the unspecified law has symbols of its own
                actual = Measure.of(substitute(truth, point))
            side, proved = sign_of((actual - claimed)._compute, engine)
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
    return Claim(text, "undecided", f"no difference was found{where}, but equality could not be proved")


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
    """By rewriting alone, so that a yes is a proof."""
    size = sp.count_ops(difference)
    if size > 4 * _MOST_TERMS or any(abs(p.exp) > 2000 for p in difference.atoms(sp.Pow) if p.exp.is_number):
        return False
    if sp.cancel(sp.together(difference)) == 0:
        return True
    small = size <= _MOST_TO_SIMPLIFY and not difference.has(sp.Integral)
    return small and (sp.simplify(difference) == 0 or sp.simplify(sp.expand(difference)) == 0)
