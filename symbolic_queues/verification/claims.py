"""Someone's decimal, which agrees if it is within one unit of its last printed digit."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import mpmath
import sympy as sp
from flint import fmpz
from mpmath.ctx_iv import MPIntervalContext

from symbolic_queues import limits
from symbolic_queues.errors import InputError, LimitError
from symbolic_queues.measures import Engine, Measure, Number, Parameter, decimals, view
from symbolic_queues.measures.comparison import sign_of
from symbolic_queues.notation import printing
from symbolic_queues.systems import E, System
from symbolic_queues.verification.findings import Claim, Verdict

_DECIMAL = re.compile(
    r"(?P<sign>[-+]?)(?=\.?[0-9])(?P<whole>[0-9]*)\.?(?P<fraction>[0-9]*)"
    r"(?:[eEdD](?P<e>[-+]?[0-9]+)|\s*[x×*·]\s*10\s*(?:\^|\*\*)\s*[({]?(?P<power>[-+]?[0-9]+)[)}]?)?\s*(?P<percent>%?)"
)
_NOT_FINITE = re.compile(r"(?P<sign>[-+]?)(?:(?P<infinite>inf|infinity|oo|∞)|s?nan)", re.IGNORECASE)
_GUARD = 10


@dataclass(frozen=True)
class Printed:
    """mantissa·10^exponent, where 10^exponent is the unit of the last digit."""

    mantissa: int
    exponent: int

    @property
    def digits(self) -> int:
        return len(printing.integer_text(abs(self.mantissa))) if self.mantissa else 0

    @property
    def value(self) -> sp.Expr:
        limits.check("literal_digits", abs(self.exponent), "The exponent of the claim")
        return sp.Integer(self.mantissa) * sp.Integer(10) ** self.exponent


def as_text(claim: Parameter) -> str:
    """The claim as it prints. A float has lost its trailing zeros, so text is better."""
    if isinstance(claim, bool) or not (
        isinstance(claim, str | Decimal | Real | sp.Expr) or hasattr(claim, "_mpf_")
    ):
        raise InputError(f"The claim must be a number or a formula, not {printing.brief(claim)}.")
    text = printing.spelled(sp.S(claim)) if isinstance(claim, int | sp.Expr) else str(claim)
    if not text.strip():
        raise InputError("The claim is empty. Give a number such as 0.0123, or a formula.")
    limits.check("expression_length", len(text), "The length of the claim")
    return text.strip()


def printed(text: str) -> Printed | None:
    """The decimal that a text is, if any. A bare 0 is none: it claims exactly zero."""
    raised = re.sub(r"(?<=10)(?=[⁻⁺⁰¹²³⁴-⁹])", "^", text)
    found = _DECIMAL.fullmatch(unicodedata.normalize("NFKC", raised).replace("−", "-"))
    if found is None or re.fullmatch(r"[-+]?0+\.?", found[0]):
        return None
    power = found["e"] or found["power"] or "0"
    if len(power) > 16:
        raise InputError(f"The exponent of the claim {printing.brief(text)} is too large.")
    mantissa = int(fmpz(found["whole"] + found["fraction"])) * (-1 if found["sign"] == "-" else 1)
    return Printed(mantissa, int(power) - len(found["fraction"]) - 2 * bool(found["percent"]))


def is_finite(text: str) -> bool:
    return not _NOT_FINITE.fullmatch(text)


def judge_not_finite(text: str, truth: Number) -> Claim:
    found = _NOT_FINITE.fullmatch(text)
    if not (found and found["infinite"]):
        return Claim(text, "disagrees", "it is not a number")
    if found["sign"] == "-" or truth.upper != mpmath.inf:
        return Claim(text, "disagrees", f"the value is {truth}")
    if truth.lower == mpmath.inf:
        return Claim(text, "agrees", "the value is infinite")
    return Claim(text, "undecided", "the value may be finite, and too large to have been seen")


def judge_decimal(text: str, claim: Printed, truth: Number, measure: Measure | None, engine: Engine) -> Claim:
    """`measure` gives more digits of `truth`, and settles a claim that is exactly one unit off."""
    if truth.lower == mpmath.inf:
        return Claim(text, "disagrees", "the value is infinite", claim.digits, 0)
    refinable = measure is not None and not truth.note
    least, most = _units_off(claim, truth)
    if measure is not None and refinable and (least <= 1 < most or most > 2 * least > 2):
        with suppress(LimitError):
            truth = measure.evaluate(max(claim.digits, truth.digits) + _GUARD, engine)
            least, most = _units_off(claim, truth)
    if measure is not None and refinable and least <= 1 < most < 1.5:
        within = _within_one_unit(claim, measure, engine)
        least, most = (least, most) if within is None else (1, 1) if within else (most, most)

    verdict: Verdict = "agrees" if most <= 1 else "disagrees" if least > 1 else "undecided"
    right = _digits_right(claim, most)
    count = f"{right:,} of its {claim.digits:,} digits {'is' if right == 1 else 'are'} right"
    count = count if claim.digits else "it has no significant digit"
    if verdict == "undecided":
        reason = f"the {truth.status} value is too coarse to judge its last digit"
        reason += f"; at least {count}" * bool(right)
    elif verdict == "agrees":
        reason = f"it is within one unit of its last digit; {count}"
    else:
        distance = (
            "just over 1"
            if most < 1.01
            else f"{'at least ' * (most > 1.01 * least)}{decimals.decimal(least._mpf_, 3, 'round')}"
        )
        reason = f"it is off by {distance} units of its last digit; {count}"
    return Claim(text, verdict, reason, claim.digits, right)


def _units_off(claim: Printed, truth: Number) -> tuple[Any, Any]:
    """Bounds on the distance from the truth, in units of the claim's last digit."""
    context = MPIntervalContext()
    context.dps = claim.digits + truth.digits + 3 * _GUARD
    scaled = context.mpf([truth.lower, truth.upper]) * context.mpf(10) ** -claim.exponent
    least, most = (mpmath.mp.make_mpf(end) for end in abs(scaled - claim.mantissa)._mpi_)
    return least, most


def _within_one_unit(claim: Printed, measure: Measure, engine: Engine) -> bool | None:
    def excess(system: System[E]) -> E:
        distance = view(measure).value(system) / system.number(Printed(1, claim.exponent).value)
        distance = distance - system.ratio(claim.mantissa)
        return distance * distance - 1

    try:
        side = sign_of(excess, engine)[0]
    except LimitError:
        return None
    return None if side is None else side <= 0


def _digits_right(claim: Printed, units: Any) -> int:
    """The most leading digits that are within one unit of their own last place."""
    if 2 * units > abs(claim.mantissa):
        return 0
    wrong = 0 if units <= 1 else len(printing.integer_text(int(mpmath.ceil(units, prec=0)) - 1))
    return max(0, claim.digits - wrong)
