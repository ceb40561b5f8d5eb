"""Typeset text as plain text of the same meaning. Unicode's own normal form would make 106 of 10⁶."""

import re
import unicodedata

from symbolic_queues.errors import InputError
from symbolic_queues.notation.printing import brief

_RAISED = re.compile("[⁰¹²³⁴-⁾ⁱⁿᵃᵇᶜᵈᵉᶠᵍʰʲᵏˡᵐᵒᵖʳˢᵗᵘᵛʷˣʸᶻ]+")
_FRACTION = re.compile(r"(?:(?<![\w.])([0-9]+) ?)?([¼-¾⅐-⅞])")
_NAME = re.compile(r"(?<![\w.])[^\W\d_]\w*")
_SIGNS = str.maketrans("−×·⋅÷", "-***/")
# 0·5 and 1,000 would be read as a product and as a list.
_SEPARATED = re.compile(r"(?<![\w.])0·[0-9]|[0-9]·0[0-9]|[0-9],0[0-9][0-9](?![0-9.])")


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def plain(source: str) -> str:
    """10⁻³ is 10^(-3), 1½ is (1+1/2) and x₁ is x1. A character with no such reading is refused."""
    if found := _SEPARATED.search(source):
        raise InputError(f"Cannot read {found[0]!r}. Write numbers with a decimal point and no separators.")
    if source.isascii():
        return source
    text = _RAISED.sub(lambda run: f"^({_normal(run[0])})", source)
    text = _FRACTION.sub(lambda part: f"({part[1] or 0}+{_normal(part[2]).replace('⁄', '/')})", text)
    text = _NAME.sub(lambda name: re.sub("(?<=.)[₀-₉ₐ-ₜᵢ-ᵪⱼ]", lambda x: _normal(x[0]), name[0]), text)
    for char in sorted(set(text)):
        kind = unicodedata.decomposition(char).partition(" ")[0]
        if kind in ("<super>", "<sub>", "<circle>", "<square>") or unicodedata.category(char) in ("No", "Nl"):
            raise InputError(f"Cannot read {brief(source)!r}: write {char!r} in plain digits or letters.")
    return _normal(text).translate(_SIGNS)
