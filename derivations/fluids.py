"""Theorem 6.1.1(b), the transform that chapter 6 leaves open, and demand that jumps."""

import mpmath
import sympy as sp

from derivations.checks import close, require, same
from derivations.independent import gamma_passage_mean, gamma_passage_transform, store_chain
from symbolic_queues import Brownian, CompoundPoisson, ConstantFlow, Exponential, GammaProcess, Inventory


def derive(doc):
    u, t, theta, m, sigma = sp.symbols("u t theta m sigma", positive=True)
    gamma = GammaProcess(shape_rate=1, scale=1)

    doc.section("Fluids and batches")
    doc.topic("Theorem 6.1.1(b): the time between orders")
    doc.text(
        r"""Let the demand $D(t)$ up to time $t$ have stationary independent increments, and let $T(u)$ be the
        time at which it reaches $u$. As $D$ never falls, $T(u) \le t$ exactly when $D(t) \ge u$. For the
        gamma process, whose $D(t)$ has shape $t$ and scale $1$, this gives"""
    )
    cdf = gamma.first_passage(u).cdf(t)
    doc.show(r"\Pr(T(u) \le t)", cdf)
    tail = mpmath.quad(lambda y: mpmath.exp(-y) * y**0.5, [2, mpmath.inf]) / mpmath.gamma(1.5)
    close(float(cdf.exact().subs({u: 2, t: sp.Rational(3, 2)})), tail)
    doc.checked("at one point by integrating the density of $D(t)$.")

    doc.topic("Beyond Bradley: the transform of $T(u)$")
    doc.text(
        r"""Bradley found no way to this transform. Its Laplace transform in $u$ is elementary, and inverting
        that leaves the residue at one pole and an integral along a branch cut:"""
    )
    transform, mean = gamma.first_passage(u).transform(theta).exact(), gamma.first_passage(u).mean
    (integral,) = transform.atoms(sp.Integral)
    pole, cut = (
        transform.subs(integral, 0),
        sp.simplify(transform.subs(integral, 1) - transform.subs(integral, 0)),
    )
    doc.show(r"\mathrm{E}\,e^{-\theta T(u)}", sp.powsimp(pole) + cut * integral)
    doc.show(r"\mathrm{E}\,T(u)", mean)
    rows = []
    for level in (1, 2, 4):
        law = gamma.first_passage(level)
        close(law.transform(1), gamma_passage_transform(level, 1))
        close(law.mean, gamma_passage_mean(level))
        rows.append([level, law.transform(1).evaluate(20), law.mean.evaluate(20)])
    doc.table(["$u$", r"$\mathrm{E}\,e^{-T(u)}$", r"$\mathrm{E}\,T(u)$"], rows)
    close(float((pole + cut * integral).subs({u: 2, theta: 1})), gamma_passage_transform(2, 1))
    doc.checked("by quadrature of the distribution function above.")

    doc.topic("Section 6.2: demand without jumps")
    doc.text(
        r"""If $D$ is continuous it stands exactly on $v$ when an order is placed. The gaps between orders are
        then independent copies of $T(v)$, and chapter 5 applies as it is. For the running maximum of a
        Brownian motion with drift $m$ and volatility $\sigma$,"""
    )
    brownian = Brownian(drift=m, volatility=sigma).first_passage(u).transform(theta).exact()
    doc.show(r"\mathrm{E}\,e^{-\theta T(u)}", sp.simplify(brownian))
    same(sigma**2 / 2 * brownian.diff(u, 2) - m * brownian.diff(u), theta * brownian)
    same(brownian.subs(u, 0), 1)
    require(brownian.subs({u: 1, m: 1, sigma: 1, theta: 1}) < 1, "it is the solution that decays")
    flow = Inventory(
        demand=ConstantFlow(rate=m),
        lead_time=Exponential(rate=1),
        capacity=3,
        order_cost=1,
        emergency_cost=10,
    )
    doc.text(r"For a constant flow of rate $m$, with $S = 3$, $v = 1$ and one server of rate $1$,")
    doc.show(r"\mu(1)", flow.at(1).orders_per_emergency)
    z = sp.Symbol("z")
    same(flow.at(1).orders_per_emergency, (1 / (sp.exp((z - 1) / m) - z)).diff(z).subs(z, 0))
    doc.checked("by the backward equation of the Brownian motion, and by Theorem 2.2.2 in plain SymPy.")

    doc.topic("Beyond Bradley: demand in batches")
    doc.text(
        r"""A jump carries $D$ past the reorder point, and the excess shortens the next gap, so the gaps are
        not independent. With exponential lead times the deficit, $S$ less the stock, is still a Markov chain.
        Let customers come at rate $\rho$ and take $1$ or $3$ items with equal chances. For $S = 4$, $v = 2$
        and one server of rate $1$,"""
    )
    rho = sp.Symbol("rho", positive=True)
    batches = flow.replace(demand=CompoundPoisson(rho, [1, 3], ["1/2", "1/2"]), capacity=4).at(2)
    doc.show(r"\frac{1}{\mu(2)}", batches.emergency_fraction)
    same(batches.emergency_fraction, store_chain({1: rho / 2, 3: rho / 2}, 4, 2)[0])
    doc.checked("against a dense chain of the stock that hands out each batch item by item.")
