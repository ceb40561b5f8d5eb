"""Theorem 6.1.1(b), the transform that chapter 6 leaves open, and demand that jumps."""

from derivations.arrival_chain import QUEUE
from derivations.formulas import symbol
from derivations.independent import gamma_passage_mean, gamma_passage_transform, store_chain
from symbolic_queues import Brownian, CompoundPoisson, ConstantFlow, Exponential, GammaProcess, Inventory

PROCESS = GammaProcess(shape_rate=1, scale=1)
FLOW = Inventory(
    demand=ConstantFlow(rate="m"), lead_time=Exponential(rate=1), capacity=3, order_cost=1, emergency_cost=10
)


def gamma_process(doc):
    """The transform and the mean of T(u), by quadrature of its distribution function."""
    doc.notation(
        transform=r"\mathrm{E}\,e^{-#1 T(#2)}", unit=r"\mathrm{E}\,e^{-T(#1)}", ET=r"\mathrm{E}\,T(#1)"
    )
    doc.let(
        transform=lambda at, theta, u: gamma_passage_transform(float(u), float(theta)),
        unit=lambda at, u: gamma_passage_transform(float(u), 1),
        ET=lambda at, u: gamma_passage_mean(float(u)),
    )


def derive(doc):
    doc.section("Fluids and batches (chapter 6)")
    gamma_process(doc)
    for result in (theorem_6_1_1, passage_transform, without_jumps, batches):
        result(doc)


def theorem_6_1_1(doc):
    doc.topic("Theorem 6.1.1(b): the time between orders")
    doc.text(
        r"""Let the demand $D(t)$ up to the time $t$ have stationary independent increments and the density
        $g(y, t)$. Let $T(u)$ be the time at which it reaches $u$. As $D$ never falls, $T(u) \le t$ exactly when
        $D(t) \ge u$. So the distribution function of $T(u)$ is"""
    )
    doc.define("G(u, t) == Integral(g(y, t), y, u, oo)")
    doc.text("Part (a) of the theorem is false: see the corrections.")
    doc.text(r"\smallskip\par\noindent\textbf{Example.} The gamma process has")
    doc.define("g(y, t) == y**(t - 1)*exp(-y)/gamma(t)", number="6.1.12")
    with doc.aside():
        doc.let(numerically=1)
        doc.show("G(u, t)", PROCESS.first_passage("u").cdf("t"), u="1/2, 2", t="1/2, 3")


def passage_transform(doc):
    doc.topic("Beyond Bradley: the transform of $T(u)$")
    doc.text(
        r"""Bradley found no way to this transform. Write $\mathrm{E}\,e^{-\eta D(t)} = e^{-t\kappa(\eta)}$, which is
        (6.1.8). Whatever value $D$ the demand has,"""
    )
    doc.step("Integral(exp(-eta*u), u, 0, D) == (1 - exp(-eta*D))/eta")
    doc.text(
        r"Average that over $D(t)$, and weight it by $\theta e^{-\theta t}$. By Theorem 6.1.1(b) the result"
    )
    doc.step(
        "Integral(theta*exp(-theta*t)*((1 - exp(-t*kappa))/eta), t, 0, oo) == kappa/(eta*(theta + kappa))"
    )
    doc.text(r"is the Laplace transform in $u$ of $\mathrm{E}\,e^{-\theta T(u)}$. For the gamma process,")
    doc.define("kappa(eta) == log(1 + eta)", "eta_0 == exp(-theta) - 1")
    doc.step("Integral(exp(-eta*y)*g(y, t), y, 0, oo) == exp(-t*kappa(eta))")
    doc.text(r"To invert it, bend the contour to the left. It passes one pole, at $\eta_0$, with the residue")
    doc.define("R(u) == Limit((eta - eta_0)*exp(eta*u)*(kappa(eta)/(eta*(theta + kappa(eta)))), eta, eta_0)")
    doc.step("R(u) == theta*exp(-theta)*exp(-(1 - exp(-theta))*u)/(1 - exp(-theta))")
    doc.text(
        r"It then wraps the cut $\eta = -1 - e^y$, on whose two sides $\kappa = y \mp \mathrm{i}\pi$. The jump is"
    )
    doc.step(
        """1/(2*pi*I)*((y - I*pi)/(theta + y - I*pi) - (y + I*pi)/(theta + y + I*pi))
        == -theta/((theta + y)**2 + pi**2)"""
    )
    doc.text(r"Together they give the transform, and its slope at $\theta = 0$ gives the mean:")
    with doc.aside():
        doc.let(numerically=1)
        doc.step(
            """transform(theta, u) == R(u)
            + theta*Integral(exp(y - (1 + exp(y))*u)/((1 + exp(y))*((theta + y)**2 + pi**2)), y, -oo, oo)""",
            theta="1/2, 3",
            u="1/2, 2",
        )
        doc.step(
            "ET(u) == u + 1/2 - Integral(exp(y - (1 + exp(y))*u)/((1 + exp(y))*(y**2 + pi**2)), y, -oo, oo)",
            u="1/2, 2, 5",
        )
    with doc.example("The package encloses these integrals, so every digit here is proved."):
        columns = {
            "unit(u)": lambda u: PROCESS.first_passage(u).transform(1),
            "ET(u)": lambda u: PROCESS.first_passage(u).mean,
        }
        doc.compare("u", "1, 2, 4", columns, digits=20)


def without_jumps(doc):
    doc.topic("Section 6.2: demand without jumps")
    doc.text(
        r"""If $D$ is continuous, it stands exactly on a multiple of $v$ when an order is placed. The gaps between
        orders are then independent copies of $T(v)$, and chapter 5 applies as it is, for any real $v$. Take the
        running maximum of a Brownian motion with the drift $m$ and the volatility $\sigma$, and let"""
    )
    with doc.aside():
        doc.define(
            "w(theta) == (sqrt(m**2 + 2*sigma**2*theta) - m)/sigma**2",
            "f(u) == exp(-u*w(theta))",
            number="6.1.7",
        )
        doc.text(r"This $f$ is $1$ at $0$, stays bounded, and solves the backward equation")
        doc.step("sigma**2/2*diff(f(u), u, 2) - m*diff(f(u), u) == theta*f(u)")
        doc.text(r"So it is $\mathrm{E}\,e^{-\theta T(u)}$:")
        doc.show("f(u)", Brownian(drift="m", volatility="sigma").first_passage("u").transform("theta"))
    with doc.example(
        r"A constant flow of the rate $m$ gives constant gaps. For $S = 3$, $v = 1$ and one server,"
    ):
        doc.let(**QUEUE, c=1)
        doc.define("phi(s) == exp(-s/m)", "lam == 1")
        doc.show("mu(3)", FLOW.at(1).orders_per_emergency)


def batches(doc):
    doc.topic("Beyond Bradley: demand in batches")
    doc.text(
        r"""A jump carries $D$ past the reorder point, and the excess shortens the next gap, so the gaps are not
        independent. With exponential lead times the deficit, which is $S$ less the stock, is still a Markov chain.
        If a demand takes it to $y \ge Kv$, then $\lfloor y/v \rfloor - K + 1$ emergency lots come at once, and
        bring it back into the last lot:"""
    )
    doc.step("(K - 1)*v <= y - v*(floor(y/v) - K + 1) < K*v", K="1..3", v="1..3", y="K*v..K*v + 7")
    with doc.example(
        r"""Customers come at the rate $\rho$ and take $1$ or $3$ items with equal chances. For $S = 4$, $v = 2$ and
        one server of the rate $1$, the share of emergencies is"""
    ):
        half = symbol("rho") / 2
        doc.let(e=lambda at, v: store_chain({1: half, 3: half}, 4, v)[0])
        store = FLOW.replace(demand=CompoundPoisson("rho", [1, 3], ["1/2", "1/2"]), capacity=4)
        doc.show("e(2)", store.at(2).emergency_fraction)
