"""A formula's tree as LaTeX, in the order in which it was written."""

import ast
import re

from symbolic_queues.notation.printing import symbol_latex

RELATIONS = {ast.Eq: "=", ast.Lt: "<", ast.LtE: r"\le", ast.Gt: ">", ast.GtE: r"\ge"}
NOTATION = {
    "lam": r"\lambda",
    "oo": r"\infty",
    "I": r"\mathrm{i}",
    "Eu": r"\mathrm{E}\,u",
    "sqrt": r"\sqrt{#1}",
    "binomial": r"\binom{#1}{#2}",
    "floor": r"\lfloor #1 \rfloor",
    "holds": "[#1]",
    "alpha": r"\alpha_{#1}",
    "tail": "k_{#1}",
    "ell": r"\ell_{#1}",
    "P": "P_{#1,#2}",
    "Pmatrix": "P",
    "Bmatrix": "B",
    "share": r"\theta_{#1}",
}
"""#1, #2, ... stand for the arguments. Any other name prints as a letter, with its arguments in brackets."""
_CALLED = {
    "Min": r"\min",
    "Max": r"\max",
    "log": r"\ln",
    "gamma": r"\Gamma",
    "uppergamma": r"\Gamma",
}
# How tightly a piece holds together. An OPEN one, such as a sum sign, takes in whatever follows it.
SUM, OPEN, PRODUCT, POWER, ATOM = range(5)
_TALL = re.compile(r"\\(frac|sum|prod|int|binom)")


def _bracketed(latex: str) -> str:
    if _TALL.search(latex):
        return rf"\left({latex}\right)"
    return rf"\bigl({latex}\bigr)" if latex.count("(") > 1 else f"({latex})"


def _unsigned(node: ast.expr) -> ast.expr | None:
    """A product without the minus sign that it starts with, if there is one."""
    match node:
        case ast.UnaryOp(ast.USub(), operand):
            return operand
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right) if (first := _unsigned(left)) is not None:
            return ast.BinOp(first, op, right)
    return None


class Typesetter:
    def __init__(self, notation: dict[str, str], small: bool = False) -> None:
        self._notation, self._small = notation, small

    def __call__(self, node: ast.expr, least: int = SUM) -> str:
        latex, strength = self._piece(node)
        return latex if strength >= least else _bracketed(latex)

    def _script(self, node: ast.expr, least: int = SUM) -> str:
        return Typesetter(self._notation, small=True)(node, least)

    def _piece(self, node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Constant(value):
                return str(value), ATOM
            case ast.Name(name):
                latex = self._notation.get(name) or symbol_latex(name)
                return latex, PRODUCT if r"\," in latex else ATOM
            case ast.UnaryOp(ast.USub(), operand):
                return "-" + self(operand, OPEN), SUM
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
                return f"{self(left)} {'+' if isinstance(op, ast.Add) else '-'} {self(right, OPEN)}", SUM
            case ast.BinOp(_, ast.Mult() | ast.Div(), _) if (positive := _unsigned(node)) is not None:
                return "-" + self(positive, OPEN), SUM
            case ast.BinOp(left, ast.Mult(), right):
                (first, before), (last, strength) = self._piece(left), self._piece(right)
                if before < PRODUCT or (self._small and isinstance(left, ast.BinOp) and "/" in first):
                    first = _bracketed(first)
                last = self(right, OPEN)
                joint = (
                    r" \cdot "
                    if last[0].isdigit()
                    else r"\,"
                    if len(first + last) > 16 and not self._small
                    else " "
                )
                return first + joint + last, OPEN if strength == OPEN else PRODUCT
            case ast.BinOp(top, ast.Div(), bottom) if self._small:
                return f"{self(top, PRODUCT)}/{self(bottom, POWER)}", PRODUCT
            case ast.BinOp(top, ast.Div(), bottom):
                return rf"\frac{{{self(top)}}}{{{self(bottom)}}}", PRODUCT
            case ast.BinOp(base, ast.Pow(), exponent):
                return f"{self(base, ATOM)}^{{{self._script(exponent)}}}", POWER
            case ast.Compare(left, ops, rest):
                sides = (f" {RELATIONS[type(op)]} {self(side)}" for op, side in zip(ops, rest, strict=True))
                return self(left) + "".join(sides), SUM
            case ast.IfExp(condition, then, otherwise):
                first = rf"\displaystyle {self(then)} & \text{{if }} {self(condition)}"
                last = rf"\displaystyle {self(otherwise)} & \text{{otherwise}}"
                return rf"\begin{{cases}} {first} \\[1ex] {last} \end{{cases}}", OPEN
            case ast.Call(ast.Name(name), arguments):
                return self._call(name, arguments)
        raise ValueError(f"Cannot typeset {ast.unparse(node)}.")

    def _call(self, name: str, arguments: list[ast.expr]) -> tuple[str, int]:
        first, *rest = arguments
        scripts = [self._script(argument) for argument in rest]
        match name, *scripts:
            case "Sum" | "Product", j, low, high:
                sign = r"\sum" if name == "Sum" else r"\prod"
                return rf"{sign}_{{{j}={low}}}^{{{high}}} {self(first, OPEN)}", OPEN
            case "least" | "most", y, low, high:
                sign = r"\inf" if name == "least" else r"\sup"
                return rf"{sign}_{{{low} < {y} \le {high}}} {self(first, OPEN)}", OPEN
            case "Integral", x, low, high:
                return rf"\int_{{{low}}}^{{{high}}} {self(first, OPEN)}\,d{x}", OPEN
            case ("mean",):
                return rf"\int_0^\infty {self(first, OPEN)}\,dF(u)", OPEN
            case "Stieltjes", x, law:
                return rf"\int {self(first, OPEN)}\,d{f'_{{{x}}}' * (',' in law)} {law}", OPEN
            case "Limit", x, point:
                return rf"\lim_{{{x} \to {point}}} {self(first, OPEN)}", OPEN
            case "coefficient", n:
                return rf"[z^{{{n}}}]\,{self(first, OPEN)}", OPEN
            case "diff", x, *order:
                power = "".join(f"^{{{n}}}" for n in order)
                return rf"\frac{{\partial{power}}}{{\partial {x}{power}}}\,{self(first, OPEN)}", OPEN
            case ("exp",):
                return f"e^{{{self._script(first)}}}", POWER
            case ("factorial",):
                return self(first, ATOM) + "!", POWER
            case "dphi" | "dpsi", point:
                order = self._script(first)
                mark = "'" if order == "1" else f"^{{({order})}}"
                return rf"\{name[1:]}{mark}{_bracketed(point)}", ATOM
            case ("mu",):
                state = self._script(first)
                return rf"\mu_{{{state}{',' * (len(state) > 1)}{state}}}", ATOM
        scripts.insert(0, self._script(first))
        if template := self._notation.get(name):
            strength = PRODUCT if template.startswith(r"\mathrm{E}\,") else POWER if "^" in template else ATOM
            return re.sub(r"#(\d)", lambda found: scripts[int(found[1]) - 1], template), strength
        return (_CALLED.get(name) or symbol_latex(name)) + _bracketed(", ".join(scripts)), ATOM
