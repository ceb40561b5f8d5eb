"""Nothing runs off the page, and nothing is lost in breaking it."""

import re

import pytest
import sympy as sp

from symbolic_queues import Empirical, GammaProcess, InputError, Inventory, Measure, Queue, to_latex
from symbolic_queues.latex.page import Page
from symbolic_queues.latex.reports import as_latex
from symbolic_queues.measures.number import from_estimate
from symbolic_queues.notation import printing
from symbolic_queues.reports.report import Report, Request, Result, Table

x, j = sp.symbols("x j", positive=True)
LONG = sp.Add(*((-1) ** k * (k + 2) * x**k for k in range(40)))
HOSTILE = r"[a] \input{/nonexistent} 100% $5 & #1_2 ^~ <|> -- débit čaj Ærø 速度 Жук λμ x² ≤"


def queue(arrivals="erlang(shape=2, rate=rho)", capacity=3, service="exponential(rate=1)"):
    return Queue(arrivals=arrivals, service=service, capacity=capacity)


def store(capacity=8, demand="exponential(rate=4/5)"):
    return Inventory(
        demand=demand, lead_time="exponential(rate=1)", capacity=capacity, order_cost=1, emergency_cost=10
    )


def continued_fraction(depth):
    expr = x
    for k in range(depth):
        expr = sp.Pow(sp.Add(k + 1, expr, evaluate=False), -1, evaluate=False)
    return expr


def read_back(latex, **values):
    """The value of a fragment that holds one rational formula and the definitions of its names."""
    body = re.sub(r"%.*|\\(?:begin|end)\{flushleft\}|\\leftskip.*|\\par\$|\bwhere\b", " ", latex)
    body = re.sub(
        r"\\(?:allowbreak|displaystyle|left|right|bigl|bigr|big|qquad|[][;])|\\hspace\*\{-2em\}|\$|\{\}|,(?=\s*\\qquad)",
        " ",
        body,
    )
    body = re.sub(r"(?<=\d)\\,\s+(?=\d)", "", body).replace(r"\,", " ").replace(r"\cdot", "*")
    body = re.sub(r"X_\{(\d+)\}", r"X\1", body).replace(r"\rho", " rho").replace(r"\frac", " frac")
    first, *named = re.split(r"(X\d+)\s*=", body)
    definitions = dict(zip(named[::2], named[1::2], strict=True))

    def value(text):
        tokens = [*re.findall(r"[A-Za-z]\w*|\d+|\S", text), ")"][::-1]

        def atom():
            token = tokens.pop()
            if token == "frac":
                return atom() / atom()
            if token in "({":
                return total()
            return (
                value(definitions[token]) if token in definitions else values.get(token) or sp.Integer(token)
            )

        def total():
            result, term = 0, None
            while (token := tokens[-1]) not in ")}":
                if token in "+-":
                    result, term = result + (term or 0), sp.S(1 if tokens.pop() == "+" else -1)
                    continue
                sign = tokens.pop() if token in "*/" else "*"
                factor = atom()
                if tokens[-1] == "^":
                    tokens.pop()
                    factor **= atom()
                term = (1 if term is None else term) * factor ** (1 if sign == "*" else -1)
            tokens.pop()
            return result + term

        return total()

    return value(first)


@pytest.mark.parametrize(
    "expr",
    [
        LONG,
        -3 * LONG / (7 * (LONG + x) ** 2),
        x - sp.Rational(7**150, 3**200) * x**2 * (LONG + 1) ** 3 - 5**200 * x**3,
        sp.Rational(-(7**900), 3**1000),
        continued_fraction(60),
    ],
    ids=["sum", "fraction", "long coefficients", "rational", "deep"],
)
def test_a_broken_formula_is_the_same_formula(expr):
    point = sp.Rational(3, 7)
    latex = to_latex(expr)
    assert r"\allowbreak" in latex or "X_{1}" in latex
    assert read_back(latex, x=point) == expr.xreplace({x: point})


def test_capacity_500_keeps_every_term(typeset):
    latex = to_latex(queue(capacity=500).loss_probability)
    assert read_back(latex, rho=sp.S(3)) == queue(capacity=500).subs({"rho": 3}).loss_probability.exact()
    assert typeset(latex) == []


def test_every_digit_is_kept():
    integer, number = sp.Integer(7) ** 6000, Measure.of("sqrt(2)").evaluate(1000)
    for item, digits in ((integer, printing.integer_text(integer)), (number, str(number))):
        assert "".join(re.findall(r"[\d.]", to_latex(item).split("displaystyle")[1])) == digits


@pytest.fixture(scope="module")
def awkward():
    y = sp.Symbol("y")
    return [
        sp.Integer(7) ** 6000,
        sp.Rational(7**900, 3**1000) * x,
        sp.Float("1e-400", 300),
        queue("deterministic(value=9)", 5000).loss_probability.evaluate(1000),
        queue("exponential(rate=rho)", 25, "deterministic(value=1)").loss_probability,
        sp.Piecewise((LONG, x > 1), (1 / LONG, x**40 + 7**90 * x > 3), (0, True)),
        sp.Piecewise(*((x**k, x < k) for k in range(1, 70))),
        sp.Sum(LONG.subs(x, j) / sp.factorial(j), (j, 0, x)),
        sp.Integral(sp.exp(-LONG) * sp.sqrt(LONG), (x, 0, 1)),
        sp.CRootOf(y**25 + 10**20 * sum(y**k for k in range(9)) + 7, 0),
        sp.Eq(LONG, x, evaluate=False),
        sp.Max(*sp.symbols("a0:30"), evaluate=False),
        queue("general()", 7).loss_probability,
        queue("general()", "N").mean_waiting_time,
        GammaProcess(1, 1).first_passage("u").transform("theta"),
        continued_fraction(600),
        sp.Symbol("WWW_" * 60) / (1 + sp.Symbol(HOSTILE)) * sp.Function("my_f%")(x),
        queue(capacity=8).transition_matrix,
        queue("exponential(rate=4/5)", 100).transition_matrix,
        queue("weibull(shape=2, scale=1)").transition_matrix,
        queue("exponential(rate=4/5)", 70).time_distribution,
        sp.Matrix(3, 40, lambda i, k: x**k / (i + 2)),
        sp.Matrix(30, 2, lambda i, k: LONG + i if i < 2 else k),
        sp.zeros(0, 0),
        Empirical([sp.Rational(k, 997) for k in range(1, 3000)]),
        queue(Empirical([sp.Rational(k, 997) for k in range(1, 300)])),
        store(70),
        store(demand="exponential(rate=rho)"),
        store().at(2),
    ]


@pytest.mark.parametrize(("width", "options"), [(None, "11pt"), (22, "10pt")])
def test_awkward_fragments_fit(awkward, typeset, width, options):
    source = "\n".join(to_latex(item, width=width) for item in awkward)
    narrow = "" if width is None else r"\setlength{\hsize}{22em}\setlength{\linewidth}{22em}" + "\n"
    assert typeset("%\n" + narrow + source, options) == []


def test_the_check_sees_an_overfull_line(typeset):
    assert "Overfull" in typeset(f"% Needs \\usepackage{{amsmath}}\n\\[ {printing.latex(LONG)} \\]\n")[0]


@pytest.mark.parametrize("digits", [40, 200])
def test_wide_tables_continue(typeset, digits):
    latex = to_latex(store(4), digits=digits, exact=True, standalone=True)
    assert ("table continues" in latex) == (digits == 40)
    assert typeset(latex) == []


def test_a_large_matrix_says_what_is_left_out():
    latex = to_latex(sp.Matrix(50, 50, lambda i, k: 100 * i + k))
    rows, columns = map(
        int, re.search(r"50 \\times 50\$; rows (\d+) to 48 and columns (\d+) to 48", latex).groups()
    )
    shown = {int(n) for n in re.findall(r"\d+", latex.split("array")[1])}
    assert shown == {100 * i + k for i in [*range(rows - 1), 48, 49] for k in [*range(columns - 1), 48, 49]}


def test_names_avoid_the_users_own_and_carry_bound_variables():
    latex = to_latex(sp.Symbol("X_1") * sp.Sum(LONG.subs(x, j), (j, 0, x)))
    assert r"X_{2}{\left(j \right)}" in latex
    assert not re.search(r"X_\{1\}(\s|\\allowbreak)*=", latex)


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("ρ", r"\rho"),
        ("lambda", r"\lambda"),
        ("mu_KK", r"\mu_{\mathit{KK}}"),
        ("call_rate_2", r"\textit{call\_rate}_{2}"),
        ("débit", r"\textit{d\'{e}bit}"),
        ("č", r"\textit{\v{c}}"),
        ("速", r"\textit{{[U+901F]}}"),
    ],
)
def test_symbols(name, latex):
    assert printing.latex(sp.Symbol(name)) == latex


def test_every_character_compiles(typeset):
    page = Page()
    page.text(" ".join(chr(code) for code in [*range(0x500), *range(0x1E00, 0x2300), 0x1F600]))
    assert typeset(page.source()) == []


def test_any_report_renders_and_text_stays_text(typeset):
    ends = (Measure.of(end).evaluate().value._mpf_ for end in ("0.31", "0.33"))
    simulated = Result(from_estimate(*ends, 5, "simulated"))
    rows = [[HOSTILE, simulated, "word " * size, "W" * size] for size in (1, 30, 50, 3000)] * 8
    tables = [Table([HOSTILE, "value", "why", "W" * 90], rows, HOSTILE, {0}), Table(["none"], [])]
    report = Report(HOSTILE, [(HOSTILE, "W" * 9000), ("law", HOSTILE)], tables, {}, HOSTILE, [HOSTILE * 200])
    for standalone in (False, True):
        latex = as_latex(report, Page(standalone), None, Request())
        assert r"\input" not in latex
        assert r"\ddagger" in latex
        assert "confidence interval" in " ".join(latex.split())
        assert typeset(latex) == []


def test_estimates_are_marked():
    loss = queue("uniform(low=0, high=2)", 2, "deterministic(value=1)").loss_probability
    assert "(estimated)" in to_latex(loss)
    assert "proved to lie in" in to_latex(loss)
    assert "estimated" not in to_latex(store())
    assert r"\dagger" in to_latex(store(), engine="mpmath")


def test_formula_value_or_both():
    loss = queue("exponential(rate=2/3)", 2).loss_probability
    assert to_latex(loss).endswith("\\[ \\frac{4}{19} \\]\n")
    assert to_latex(loss, digits=3, name="p").endswith("\\[ p \\approx 0.211 \\]\n")
    assert to_latex(loss, digits=3, exact=True).endswith("\\[ \\frac{4}{19} \\approx 0.211 \\]\n")


@pytest.mark.parametrize(("item", "options"), [(object(), {}), (x, {"width": 3}), (x, {"digits": 0})])
def test_bad_input(item, options):
    with pytest.raises(InputError):
        to_latex(item, **options)
