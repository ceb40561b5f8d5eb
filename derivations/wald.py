"""Wald's approximations for a constant service time, (4.3.14) to (4.3.17)."""

import mpmath
import sympy as sp

from derivations.checks import agrees
from derivations.independent import simulate_first_balk
from symbolic_queues import Deterministic, Exponential, Queue


def wald(doc):
    doc.topic("Equations (4.3.14) to (4.3.17): Wald's approximations")
    with doc.aside():
        doc.setting("")
        doc.let(Eu=None, b=None, A=None)
        doc.notation(pw=r"\tilde p(#1)", Mw=r"\tilde M(#1)", Nw=r"\tilde N(#1)", Vu=r"\operatorname{Var} u")
        doc.text(
            r"""Let $K \ge 3$ and $0 < y \le A$; for more work, put $y'$ for $y$. The approximations pretend that a
            run stops exactly on $0$ or on $A$. First let $\mathrm{E}\,u \ne b$. One step of the walk has"""
        )
        doc.step("mean(exp(theta*(b - u))) == exp(theta*b)*phi(theta)")
        doc.text(
            r"""Suppose that this is $1$ at some $\theta_0 \ne 0$, which is (4.3.14). Then $e^{\theta_0 x}$,
            taken along the walk, keeps its mean. That settles the chance of stopping on $A$, for"""
        )
        doc.define("pw(y) == (1 - exp(-theta_0*y))/(exp(theta_0*(A - y)) - exp(-theta_0*y))", number="4.3.15")
        doc.text("is the solution of Wald's identity")
        doc.step("pw(y)*exp(theta_0*(A - y)) + (1 - pw(y))*exp(-theta_0*y) == 1")
        doc.text("The mean length of a run is the mean distance that it covers, over the mean step:")
        doc.define("Mw(y) == (pw(y)*(A - y) - (1 - pw(y))*y)/(b - Eu)")
        doc.step(
            """Mw(y) == 1/(b - Eu)*(((A - y)*(1 - exp(-theta_0*y)) - y*(exp(theta_0*(A - y)) - 1))
            /(exp(theta_0*(A - y)) - exp(-theta_0*y)))""",
            "4.3.16",
        )
        doc.text("At $y = 0$ both vanish, so Theorem 4.3.1 needs the limit of their ratio:")
        doc.define("Nw(y) == Mw(y) + (1 - pw(y))*Limit(Mw(a)/pw(a), a, 0)")
        doc.step("Limit(Mw(a)/pw(a), a, 0) == 1/(b - Eu)*(A - (exp(theta_0*A) - 1)/theta_0)")
        doc.step("Nw(y) == (A - y)/(b - Eu) - (exp(theta_0*A) - exp(theta_0*y))/(theta_0*(b - Eu))", "4.3.17")
        with doc.aside():
            doc.text(
                r"""If $\mathrm{E}\,u = b$, the walk itself keeps its mean, and its square gains
                $\operatorname{Var} u$ at each step. The same argument gives"""
            )
            doc.define("pw(y) == y/A", "Mw(y) == y*(A - y)/Vu")
            doc.step("pw(y)*(A - y) - (1 - pw(y))*y == 0")
            doc.step("pw(y)*(A - y)**2 + (1 - pw(y))*y**2 == Mw(y)*Vu")
            doc.step("Nw(y) == (A - y)*(A + y)/Vu", "4.3.17")
        with doc.example("The overshoot that is neglected matters. Take Poisson arrivals and $K = 6$:"):
            wald_example(doc)


def wald_example(doc):
    doc.define("phi(s) == 4/(4 + 5*s)", "b == 1", "A == 4")
    work = Queue(arrivals=Exponential(rate="4/5"), service=Deterministic(1), capacity=5).work
    root = sp.Float(mpmath.findroot(lambda t: mpmath.exp(t) * 0.8 / (0.8 + t) - 1, 1))
    doc.let(theta_0=root)
    doc.show("theta_0", work.wald_root, digits=12)
    doc.step("exp(theta_0*b)*phi(theta_0) == 1", "4.3.14")
    columns = {
        "pw(y)": work.wald_balk_first_probability,
        "Mw(y)": work.wald_mean_arrivals_to_exit,
        "Nw(y)": work.wald_mean_arrivals_to_first_balk,
    }
    doc.compare("y", "1..3", columns, digits=6)
    true = [work.mean_arrivals_to_first_balk(y).evaluate(4) for y in (1, 3)]
    for y, number in zip((1, 3), true, strict=True):
        agrees(number, simulate_first_balk(lambda rng, n: rng.exponential(1.25, n), 5, y))
    doc.text(r"The true $\mathrm{E}\,N(1)$ is @, and $\mathrm{E}\,N(3)$ is @. A simulation agrees.", *true)
