"""How wide TeX will set something, in ems. The figures are those of Computer Modern, rounded up."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import zip_longest

from symbolic_queues.notation.printing import GREEK, escape

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|\d+|\S")
_SILENT = "displaystyle ensuremath limits mathit mathrm operatorname substack text textit"
_WIDTHS = (
    dict.fromkeys("+-", 1.23)
    | dict.fromkeys("=<>", 1.34)
    | dict.fromkeys("()[]|,;:!'ijlt", 0.45)
    | dict.fromkeys("mw", 0.9)
    | dict.fromkeys("MW", 1.1)
    | dict.fromkeys((r"\left", r"\right", r"\ "), 0.34)
    | dict.fromkeys((r"\sum", r"\prod", r"\int"), 1.7)
    | {"\\" + name: 0.85 if name[0].isupper() else 0.65 for name in GREEK}
    | {".": 0.28, r"\,": 0.17, r"\dagger": 0.5, r"\ddagger": 0.5, r"\quad": 1.0, r"\qquad": 2.0}
    | {"\\" + name: 0.0 for name in _SILENT.split()}
)
_SCRIPT = 0.82


def math_width(latex: str) -> float:
    return _group(iter(_TOKEN.findall(latex)))


def text_width(text: str) -> float:
    return sum(map(_letter_width, text))


@cache
def _letter_width(char: str) -> float:
    if not char.isascii():
        shown = escape(char)
        return 5.0 * shown.count("[U+") or (0.8 * len(shown) if shown.startswith("{") else 1.05)
    return 1.05 if char in "MW@%m" else 0.8 if char.isupper() or char in "#&+=<>w" else 0.53


def _group(tokens: Iterator[str]) -> float:
    """Up to the closing brace or the end of the environment. Rows and columns count as in an array."""
    rows, script = [[0.0]], 0.0
    for token in tokens:
        if token == "}" or token.startswith(r"\end{"):
            break
        if token == "&":
            rows[-1].append(1.0)
        elif token == "\\\\":
            rows.append([0.0])
        elif token in "^_":
            size = _SCRIPT * _item(next(tokens, ""), tokens) + 0.05
            rows[-1][-1] += max(0.0, size - script)  # a subscript and a superscript share their room
            script = size
            continue
        else:
            rows[-1][-1] += _item(token, tokens)
        script = 0.0
    return sum(map(max, zip_longest(*rows, fillvalue=0.0)))


def _item(token: str, tokens: Iterator[str]) -> float:
    if token == "{":
        return _group(tokens)
    if token.startswith(r"\begin{"):
        return _group(tokens) + 1.5
    if token in (r"\frac", r"\binom"):
        parts = [_item(next(tokens, ""), tokens) for _ in range(2)]
        return max(parts) + (0.25 if token == r"\frac" else 1.5)
    if token in _WIDTHS:
        return _WIDTHS[token]
    if token.isdigit():
        return 0.5 * len(token)
    return max(1.35, 0.3 * len(token)) if len(token) > 1 else 0.92 if token.isupper() else 0.6
