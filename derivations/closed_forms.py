"""Formulas for every capacity at once (section 5.4), and what they approach."""

import mpmath
import numpy as np
import sympy as sp
from scipy.linalg import expm

from derivations.checks import close, same
from derivations.independent import arrival_chain, deaths, erlang_chain, stationary
from symbolic_queues import Deterministic, Erlang, Exponential, Gamma, Queue, plot_loss


def derive(doc):
    rho, a, v = sp.symbols("rho a v", positive=True)

    def formula(gaps):
        queue = Queue(arrivals=gaps, service=Exponential(rate=1), capacity="N")
        result = queue.mean_arrivals_between_balks.exact()
        doc.show(r"\mu_{KK}", sp.powsimp(result, deep=True))
        return result.subs(queue.capacity, 4).doit()

    doc.section("Closed forms for any capacity")
    doc.topic("Section 5.4: finite sums")
    doc.text(
        r"""Expand $1/(\phi - z)$ in powers of $z/\phi$. Only $N$ terms reach $z^{N-1}$, and each is a
        coefficient of a power of $\phi$. Take $\lambda = 1$. Poisson arrivals of rate $\rho$ give"""
    )
    poisson = formula(Exponential(rate=rho))
    for load in (sp.Rational(4, 5), sp.S.One):
        same(poisson.subs(rho, load), 1 / stationary(erlang_chain(1, load, 4))[-1])
    doc.text(r"Gamma gaps of rate $\rho$ and shape $v$, which need not be whole, give")
    same(formula(Gamma(shape=v, rate=rho)).subs(v, 3), 1 / stationary(erlang_chain(3, rho, 4))[-1])
    doc.text("Constant gaps of length $a$, which Bradley does not treat, give")
    dense = arrival_chain(expm(1.25 * np.array(deaths(4, 1), dtype=float)))
    close(float(formula(Deterministic(value=a)).subs(a, sp.Rational(5, 4))), 1 / stationary(dense)[-1])
    doc.checked("at $N = 4$ against dense chains, the last of them from a matrix exponential.")

    doc.topic("Beyond Bradley: large capacities")
    queue = Queue(arrivals=Erlang(shape=3, rate="12/5"), service=Exponential(rate=1), capacity=59)
    root = queue.decay_rate.evaluate(15)
    doc.text(
        r"""Below load $1$, the pole of $G$ nearest to $0$ is the root $\sigma$ of
        $\sigma = \phi(\lambda(1 - \sigma))$ in $(0, 1)$. With the pole at $1$ it gives \[ \mu_{KK} \approx
        \frac{\sigma^{-N}}{1 + \lambda\phi'(\lambda(1 - \sigma))} + \frac{1}{1 - \lambda\,\mathrm{E}\,u}. \]
        For three phases of rate @, $\sigma$ is @. The alternating sum above cancels badly in double
        precision, so the package raises the precision until the digits are proved.""",
        queue.arrivals.rate,
        root,
    )
    rows = []
    for size in (2, 5, 20, 59):
        each = queue.replace(capacity=size)
        summed, limit = (
            each.mean_arrivals_between_balks_by("section_5_4"),
            each.mean_arrivals_between_balks_asymptote,
        )
        close(summed, 1 / stationary(erlang_chain(3, queue.arrivals.rate, size))[-1])
        rows.append([size, summed.evaluate(15), limit.evaluate(15)])
    doc.table(["$N$", r"$\mu_{KK}$", "asymptote"], rows)
    close(limit, summed)
    close(root, mpmath.findroot(lambda x: (2.4 / (3.4 - x)) ** 3 - x, 0.5))
    doc.checked("against exact dense chains, and the root against mpmath.")

    quiet = queue.replace(arrivals=Exponential(rate="1/10"), capacity=1000)
    with doc.figure("The loss of M/M/1/$N$ at load $1/10$, far below the range of double precision.") as (
        axes,
    ):
        drawn = plot_loss(quiet, axes=axes).lines[0].get_ydata()
    close(drawn[-1], -mpmath.log10(sum(10**n for n in range(1001))))
