"""Parameters keep their meaning: against mpmath at high precision, and against their own printer."""

import ast
import os
import pickle
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

from symbolic_queues import (
    Deterministic,
    Exponential,
    InputError,
    LimitError,
    Lognormal,
    Measure,
    Queue,
    Transform,
    parse_law,
)
from symbolic_queues.measures import parameters
from symbolic_queues.systems import decisions

DRAWS = int(os.environ.get("DRAWS", "150"))
x, y = sp.symbols("x y", positive=True)
ZERO = "(sqrt(3+2*sqrt(2))-1-sqrt(2))"  # no ball settles it, and it is not formally zero


def value(text):
    return Lognormal(mu=text, sigma=1).mu


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ceiling(5/(1-exp(-25)))", 6),
        ("floor(log(1-exp(-30))*exp(30))", -2),
        ("floor(log(8)/log(2))", 3),
        ("floor(1-exp(-50000))", 0),
        ("max(1, 1+log(1+1e-50)-1e-60) - log(1+1e-50)", 1 - sp.Rational(1, 10**60)),
        ("min(0, log(1+1e-50)-1e-60)", 0),
        ("abs(log(1-exp(-200))) + log(1-exp(-200))", 0),
        ("max(x, x*(1+log(1+1e-50)-1e-60))/x - log(1+1e-50)", None),
        ("10⁶", 10**6),
        ("2×10⁻³", sp.Rational(1, 500)),
        ("x²³", x**23),
        ("1½", sp.Rational(3, 2)),
        ("2/1 ¾", sp.Rational(8, 7)),
        ("１２．５", sp.Rational(25, 2)),
        ("x₁", sp.Symbol("x1", positive=True)),
        ("pi()*pi", sp.pi * sp.Symbol("pi", positive=True)),
    ],
)
def test_text_means_what_it_says(text, expected):
    if expected is None:
        assert Measure.of(text).exact() == 1 - sp.Rational(1, 10**60)
    else:
        assert value(text) == expected


@pytest.mark.parametrize(
    "given",
    [
        *["10₂", "1e₂", "1.5½", "①②", "Ⅳ", "1٢", "2㎏", "0·5", "max(1,000)", "10²3"],
        *["1/log(0)", "sqrt(-1)^2", "log(log(1-exp(-90)))", "1/(log(6)-log(2)-log(3))", "LambertW(-1)"],
        f"floor({ZERO})",
        np.timedelta64(5, "ns"),
        sp.ImmutableMatrix([1]),
        (-8) ** sp.Rational(1, 3),
        [10**5000],
    ],
    ids=lambda given: given if isinstance(given, str) else type(given).__name__,
)
def test_what_has_no_one_real_meaning_is_refused(given):
    with pytest.raises(InputError):
        value(given)


def test_an_undecided_constant_stays_open():
    with pytest.raises(InputError, match="cannot be proved"):
        parameters.nonnegative(f"{ZERO}", "cost")
    assert str(Measure.of(f"max(1, 1+{ZERO}) + abs({ZERO})").evaluate(5)) == "1.0000"
    tiny = value("log(1+1e-50)-1e-60")
    assert (decisions.sign(x * tiny + y), decisions.build(sp.Lt, tiny, sp.S.Zero)) == (1, sp.false)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("m", -2),
        ("max(m, 0)", 0),
        ("min(m, -1)", -2),
        ("sqrt(m^2)", 2),
        ("abs(m)", 2),
        ("(m^2)^(3/2)", 8),
        ("exp(log(m^2)/2)", 2),
        ("max(m, 2*m)", -2),
        ("sign(m)", -1),
    ],
)
def test_a_negative_value_for_a_symbol(text, expected):
    law = Lognormal(mu=text, sigma=1)
    for copy in (law, pickle.loads(pickle.dumps(law)), parse_law(str(law)), law.subs({"m": "m"})):
        assert copy.subs({"m": -2}).mu == expected


def test_formulas_still_take_symbols_as_positive():
    assert Deterministic("max(x, 0) + sqrt(y^2)").mean.exact() == x + y
    assert Transform("(1/(1+s)^2)^(3/2)").mean.exact() == 3


def test_subs_respects_assumptions_and_bound_symbols():
    n = sp.Symbol("n", integer=True)
    assert Exponential(sp.floor(n)).subs({"n": 2}).rate == 2
    for wrong in ("5/2", "exp(1)"):
        with pytest.raises(InputError, match="integer=True"):
            Exponential(sp.floor(n)).subs({"n": wrong})
    queue = Queue(arrivals="transform(a/(a+s))", service="exponential(rate=1)", capacity=1)
    with pytest.raises(InputError, match="variable of transform"):
        queue.subs({"a": "1+s"})
    with pytest.raises(InputError, match="Two symbols are named x"):
        Measure.of(x + sp.Symbol("x", negative=True)).exact()
    assert len(Measure.of(x + sp.log(sp.Symbol("x"))).exact().free_symbols) == 1


@pytest.mark.parametrize(
    "parameter",
    [
        *[sp.pi, sp.E, sp.EulerGamma, sp.GoldenRatio, sp.pi * sp.Symbol("pi", positive=True)],
        *[sp.Abs(x - 1), sp.gamma(x), sp.erf(2), sp.LambertW(-x, -1), sp.uppergamma(-3, 1)],
        *[sp.CRootOf(x**5 - x - 1, 0), 1 / (x + 1) / 2, sp.Mul(-1, x + 1, y), sp.factor_terms(2 * x + 2)],
        *[sp.Symbol(name, positive=True) for name in ("a b", "x'", "2x", "x-1", "x²", "µ", "exp", '")', "_")],
        *["(1e400+1)^(1/3)*(1e400+1)^(1/3)", "x/(1e400+1)^(1/2)", "x*(1e400+1)^(-1/2)", "max(x, 0)^2"],
        Fraction(10**5000 + 1, 3),
    ],
    ids=lambda parameter: type(parameter).__name__,
)
def test_a_law_reads_back(parameter):
    law = Lognormal(mu=parameter, sigma=1)
    assert parse_law(str(law)) == law


def test_an_unknown_function_never_reads_back_as_a_known_one():
    with pytest.raises(InputError, match="no function"):
        parse_law(str(Exponential(sp.Function("gamma")(x))))


@pytest.mark.parametrize(
    "text",
    [
        "gamma(1e9)",
        "lowergamma(1e6, 1)",
        "floor(exp(99999)*exp(99999)*exp(99999)*exp(99999)*exp(99999))",
        "CRootOf(x^9999 - 2*x - 1, 0)",
        "cosh(cosh(99))",
    ],
)
def test_runaway_values_name_a_limit(text):
    with pytest.raises(LimitError, match="SYMBOLIC_QUEUES_MAX_"):
        value(text)


def test_deep_expressions_name_a_limit():
    deep = x
    for _ in range(400):
        deep = sp.Add(sp.Pow(deep, -1, evaluate=False), 1, evaluate=False)
    with pytest.raises(LimitError, match="NESTING"):
        value(deep)


LEAVES = [
    "1",
    "2",
    "7",
    "0.3",
    "1e-30",
    "1e-90",
    "1e40",
    "(1+1e-50)",
    "(1-1e-50)",
    "exp(-60)",
    "pi()",
    "m",
    "k",
]
UNARY = ["exp({})", "log({})", "sqrt({})", "floor({})", "ceiling({})", "abs({})", "(-{})", "({})^2"]
UNARY += ["log(1+{})", "(1-exp(-{}))", "({})^(2/3)", "erf({})"]
BINARY = ["({}+{})", "({}-{})", "({}*{})", "({}/{})", "max({},{})", "min({},{})", "({})^({})"]


def formula(draw, depth):
    if depth == 0 or draw.random() < 0.1:
        return draw.choice(LEAVES)
    shape = draw.choice(draw.choice([UNARY, BINARY]))
    return shape.format(formula(draw, depth - 1), formula(draw, depth - 1))


def by_mpmath(text, point, digits):
    """Python's own parser on mpmath numbers. None if a step is not real, or too large or too close to call."""
    mp = mpmath.MPContext()
    mp.dps = digits

    def real(z):
        if not isinstance(z, mp.mpf) or not mp.isfinite(z) or (z and abs(mp.mag(z)) > 1200):
            raise ArithmeticError
        return z

    def small(z):
        if abs(z) > 5000:
            raise ArithmeticError
        return z

    def rounded(function, z):
        if 0 < abs(z - mp.nint(z)) < mp.mpf(10) ** -700:
            raise ArithmeticError
        return function(z)

    functions = {name: getattr(mp, name) for name in ("log", "sqrt", "erf")} | {"max": max, "min": min}
    functions |= {"abs": abs, "pi": lambda: +mp.pi, "exp": lambda z: mp.exp(small(z))}
    functions |= {"floor": lambda z: rounded(mp.floor, z), "ceiling": lambda z: rounded(mp.ceil, z)}
    operators = {ast.Add: mp.fadd, ast.Sub: mp.fsub, ast.Mult: mp.fmul, ast.Div: mp.fdiv}
    operators[ast.Pow] = lambda a, b: a ** small(b)
    source = text.replace("^", "**")

    def walk(node):
        if isinstance(node, ast.Constant):
            return mp.mpf(ast.get_source_segment(source, node))
        if isinstance(node, ast.Name):
            return mp.mpf(point[node.id])
        if isinstance(node, ast.UnaryOp):
            return -walk(node.operand)
        if isinstance(node, ast.BinOp):
            return real(operators[type(node.op)](walk(node.left), walk(node.right)))
        return real(functions[node.func.id](*map(walk, node.args)))

    try:
        return walk(ast.parse(source, mode="eval").body)
    except ArithmeticError:
        return None


def check_formula(seed):
    """Whether the draw had a value to compare."""
    draw = random.Random(seed)
    text, point = formula(draw, draw.randint(2, 4)), {name: draw.choice(["-2", "0.25", "3"]) for name in "mk"}
    try:
        law = Lognormal(mu=text, sigma=1)
        spelled = str(law)
    except InputError:
        return False
    again = parse_law(spelled)
    assert again == law, text
    try:
        number = Measure.of(again.subs({s: point[s.name] for s in law.free_symbols}).mu).evaluate(20)
    except InputError:
        return False
    rough, truth = (by_mpmath(text, point, digits) for digits in (900, 1100))
    if rough is None or not truth or abs(rough - truth) > abs(truth) * 1e-40 or not number.digits:
        return False
    agrees = abs(truth.context.mpf(str(number)) / truth - 1) < 1e-18
    if not agrees and by_mpmath(text, point, 10_000) is None:
        return False  # too close to call, as ceiling(erf(-61)) shows only beyond 1,600 digits
    assert agrees, (text, point)
    return True


def test_random_formulas_read_back_and_agree_with_mpmath():
    assert sum(map(check_formula, range(DRAWS))) > DRAWS / 3


def test_a_power_of_a_fraction_reads_back():
    law = Lognormal(mu="exp(-(1e-30)^k)", sigma=1)
    assert parse_law(str(law)) == law
