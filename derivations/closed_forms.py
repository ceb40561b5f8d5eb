"""Formulas for every capacity at once (section 5.4), and what they approach."""

import mpmath
import sympy as sp

from derivations.arrival_chain import QUEUE
from derivations.checks import close
from derivations.independent import erlang_chain, stationary
from symbolic_queues import Deterministic, Erlang, Exponential, Gamma, Queue, plot_loss


def any_capacity(gaps):
    return Queue(arrivals=gaps, service=Exponential(rate=1), capacity="N").mean_arrivals_between_balks


def derive(doc):
    doc.section("Closed forms for one server (section 5.4)")
    doc.let(**QUEUE, c=1)
    finite_sums(doc)
    large_capacities(doc)


def finite_sums(doc):
    doc.topic(r"Section 5.4: $\mu_{KK}$ as a finite sum")
    doc.text(
        r"""Expand the series of Theorem 2.2.2 in powers of $z/\phi$. Only the first $K - 1$ reach $z^{K-2}$, so
        for any law of the gaps"""
    )
    doc.step(
        """mu(K) == coefficient(Sum(z**j/phi(lam*(1 - z))**(j + 1), j, 0, K - 2), K - 2)
        == Sum(coefficient(phi(lam*(1 - z))**(-(j + 1)), K - 2 - j), j, 0, K - 2)""",
        K="2..5",
    )
    with doc.aside():
        doc.text(
            r"Let a gap be $v$ exponential phases of the rate $\rho\lambda$. In fact $v$ need not be whole."
        )
        doc.define("phi(s) == (rho*lam/(rho*lam + s))**v", "p == rho/(1 + rho)", "q == 1/(1 + rho)")
        doc.step("phi(lam*(1 - z)) == (p/(1 - q*z))**v", v="1..4")
        doc.text("The binomial series gives each coefficient, and with them Bradley's sum:")
        doc.step("coefficient((1 - q*z)**m, n) == binomial(m, n)*(-q)**n", n="0..4")
        doc.step(
            "mu(K) == Sum(binomial((j + 1)*v, K - 2 - j)*(-q)**(K - 2 - j)*p**(-(j + 1)*v), j, 0, K - 2)",
            K="2..4",
        )
    with doc.example(
        r"Here $\lambda = 1$, and $N = K - 1$ is a symbol. Poisson arrivals make the queue M/M/1/$N$:"
    ):
        doc.let(lam=1)
        doc.define("phi(s) == rho/(rho + s)")
        doc.show("mu(N + 1)", any_capacity(Exponential(rate="rho")), N="1..4", rho="4/5, 1, 2")
        doc.text("Gamma gaps give the sum above.")
        doc.define("phi(s) == (rho/(rho + s))**v")
        doc.show("mu(N + 1)", any_capacity(Gamma(shape="v", rate="rho")), N="1..3", v="2, 5/2")
        doc.text("Constant gaps, which Bradley does not treat, give another.")
        doc.define("phi(s) == exp(-a*s)")
        doc.show("mu(N + 1)", any_capacity(Deterministic(value="a")), N="1..4")


def large_capacities(doc):
    doc.topic("Beyond Bradley: large capacities")
    doc.notation(near=r"\tilde\mu_{#1}")
    doc.text(
        r"""Below load $1$ the series has two simple poles in the unit disc: $1$, and the root $\sigma$ of
        $\sigma = \phi(\lambda(1 - \sigma))$ in $(0, 1)$. Their residues come from the slope"""
    )
    doc.step("diff(phi(lam*(1 - z)) - z, z) == -1 - lam*dphi(1, lam*(1 - z))")
    doc.text(r"Together they contribute this to $\mu_{KK}$, and as $K$ grows the rest tends to $0$:")
    doc.define("near(K) == sigma**(1 - K)/(1 + lam*dphi(1, lam*(1 - sigma))) + 1/(1 - lam*Eu)")
    with doc.example("For Poisson arrivals there is no rest."):
        doc.define("phi(s) == rho/(rho + s)", "lam == 1", "sigma == rho")
        doc.step("phi(lam*(1 - sigma)) == sigma")
        doc.step("mu(K) == near(K)", K="2..5")
        doc.text(
            """For three phases the rest soon fades. The alternating sum of section 5.4 cancels badly in double
            precision, so the package raises the precision until the digits are proved."""
        )
        doc.define("phi(s) == (12/(12 + 5*s))**3")
        queue = Queue(arrivals=Erlang(shape=3, rate="12/5"), service=Exponential(rate=1), capacity=1)
        doc.let(
            sigma=sp.Float(mpmath.findroot(lambda x: (2.4 / (3.4 - x)) ** 3 - x, 0.5)),
            mu=lambda at, size: 1 / stationary(erlang_chain(3, queue.arrivals.rate, size - 1))[-1],
        )
        doc.show("sigma", queue.decay_rate, digits=15)
        columns = {
            "mu(K)": lambda size: queue.replace(capacity=size - 1).mean_arrivals_between_balks_by(
                "section_5_4"
            ),
            "near(K)": lambda size: queue.replace(capacity=size - 1).mean_arrivals_between_balks_asymptote,
        }
        doc.compare("K", "2, 3, 6, 21, 40", columns, digits=15)
    quiet = queue.replace(arrivals=Exponential(rate="1/10"), capacity=1000)
    with doc.figure("The loss of M/M/1/$N$ at load $1/10$, far below the range of double precision.") as (
        axes,
    ):
        drawn = plot_loss(quiet, axes=axes).lines[0].get_ydata()
    close(drawn[-1], -mpmath.log10(sum(10**n for n in range(1001))))
