"""Bradley's chapter 4: the work that arrivals find at one server with a constant service time."""

from collections.abc import Callable
from fractions import Fraction

import sympy as sp

from symbolic_queues.errors import InputError, NoMethodError
from symbolic_queues.measures import Measure, Parameter, parameters
from symbolic_queues.notation.printing import brief
from symbolic_queues.numerics.series import Series
from symbolic_queues.queues.arrival_chain import ChainMeasures
from symbolic_queues.queues.recurrence.decay_rate import mean_against, wald_root
from symbolic_queues.queues.work.chain import WorkChain
from symbolic_queues.queues.work.kernel import after_erlang_gaps, after_finite_gaps, side_of
from symbolic_queues.queues.work.lattices import Lattices
from symbolic_queues.systems import Element, System
from symbolic_queues.systems.system import FreeSymbolError


def _excursion(chain: WorkChain, present: Fraction) -> tuple[Element, Element, Element]:
    return chain.excursion(present)


def _at_balk(chain: WorkChain, bound: Fraction) -> Series:
    law, cut = chain.stationary(), chain.threshold + 1
    return [chain.up_to(law, cut, bound) / chain.mean(law, cut, chain.threshold + chain.steps)]


class Work:
    """The chain W′ = max(0, W + b·[W ≤ A] − u) of (4.2.1), as `Queue.work` gives it.

    b is the service time, and A = (capacity − 1)·b, Bradley's (K − 2)b, is the most work that an admitted
    arrival finds. y′ is y if y ≤ A, and otherwise y − b. Results are exact where the gaps lie on a
    lattice with b, or where there is one place, and otherwise estimated.

    >>> from symbolic_queues import Queue
    >>> gaps = "discrete(values=[1/2, 2], probabilities=[1/2, 1/2])"
    >>> work = Queue(arrivals=gaps, service="deterministic(value=1)", capacity=2).work
    >>> work.kernel(1, "1/2").exact(), work.mean_arrivals_to_first_balk(0).exact()
    (1/2, 14)
    """

    def __init__(self, queue: ChainMeasures) -> None:
        if queue.service._constant is None or queue._working != 1:
            raise NoMethodError(
                "The chain of the work needs deterministic service, one server and at least one place."
            )
        self._queue, self._gaps = queue, queue.arrivals
        self._service: sp.Expr = queue.service._constant
        self._most: sp.Expr = (queue._size - 1) * self._service

    def _amount(self, work: Parameter) -> sp.Expr:
        y = parameters.nonnegative(work, "The work")
        if parameters.sign(y - self._most - self._service) == 1:
            raise InputError(
                f"The work is at most capacity·service = {brief(self._most + self._service)}, not {brief(y)}."
            )
        return y

    def _shifted(self, y: sp.Expr) -> sp.Expr:
        """y′."""
        side = side_of(y - self._most)
        if side is None:
            return sp.Piecewise((y, y <= self._most), (y - self._service, True))
        return y - self._service if side == 1 else y

    def _by_cases(self, y: sp.Expr, compute: Callable[[System, sp.Expr], Element], name: str) -> Measure:
        """A function of y′, as two cases where symbols leave open whether y balks."""
        shifted = self._shifted(y)

        def either(system: System) -> Element:
            if side_of(y - self._most) is not None:
                return compute(system, shifted)
            if not system.exact:
                raise FreeSymbolError(*sorted(symbol.name for symbol in (y - self._most).free_symbols))
            if not isinstance(shifted, sp.Piecewise):  # the signs of the symbols decide it, but for a tie
                return compute(system, shifted)
            cases = [(system.expression(compute(system, case.expr)), case.cond) for case in shifted.args]
            return system.leaf(sp.Piecewise(*cases))

        return Measure(either, name)

    def _shorter(self, system: System, t: sp.Expr) -> Element:
        """F(t−), with its cases where symbols leave open whether t is positive."""
        chance = self._gaps._below(system, t, strict=True)
        open_case = system.exact and self._gaps._atoms is None and side_of(t) is None
        return chance * system.leaf(sp.Piecewise((1, t > 0), (0, True))) if open_case else chance

    def kernel(self, work: Parameter = "y", at_most: Parameter = "x", steps: int = 1) -> Measure:
        """P_n(y, x) = P(W_n ≤ x | W_0 = y) for n = `steps` (4.2.5).

        P_1(y, x) = 1 − F((y′ + b − x)−) is (4.2.3), and later steps follow (4.2.7). They are exact for
        finite, exponential and Erlang gaps.
        """
        y, x = self._amount(work), parameters.nonnegative(at_most, "at_most")
        n = parameters.whole(steps, "steps", 1, 10_000)
        if n == 1:
            return self._by_cases(
                y, lambda system, y: 1 - self._shorter(system, y + self._service - x), "kernel"
            )
        if self._gaps._atoms is not None or self._gaps._erlang:
            after = after_erlang_gaps if self._gaps._erlang else after_finite_gaps
            return self._by_cases(
                y, lambda system, y: after(system, self._queue, y + self._service, x, n), "kernel"
            )

        def statistic(chain: WorkChain, present: Fraction, bound: Fraction) -> Series:
            law = chain.after(present)
            for _ in range(n - 1):
                law = chain.advance(law)
            return [chain.up_to(law, 0, bound)]

        def compute(system: System, y: sp.Expr) -> Element:
            if parameters.sign(x - self._most - self._service) in (0, 1):
                return system.ratio(1)
            return Lattices(system, self._queue, (y + self._service, x)).solve(statistic, passes=n)(0)

        return self._by_cases(y, compute, "kernel")

    def _excursion(self, system: System, shifted: sp.Expr) -> Callable[[int], Element]:
        """E M(y), p(y) and q(y), by position."""
        if self._queue._size == 1:
            up = self._shorter(system, self._service + shifted)
            return [system.ratio(1), up, 1 - up].__getitem__
        if all(parameters.sign(end - self._service) == 0 for end in self._gaps._support):
            if side_of(shifted) != 0:
                raise InputError("Every gap equals the service time, so the work never changes.")
            return [system.ratio(1), system.ratio(0), system.ratio(1)].__getitem__
        return Lattices(system, self._queue, (shifted + self._service,)).solve(_excursion, dense=True)

    def mean_arrivals_to_exit(self, work: Parameter = 0) -> Measure:
        """E M(y): the mean number of arrivals until one finds the system empty, or balks (4.3.2)."""
        return self._by_cases(
            self._amount(work), lambda s, y: self._excursion(s, y)(0), "mean_arrivals_to_exit"
        )

    def balk_first_probability(self, work: Parameter = 0) -> Measure:
        """p(y): the chance that an arrival balks before one finds the system empty (Lemma 4.3.1)."""
        return self._by_cases(
            self._amount(work), lambda s, y: self._excursion(s, y)(1), "balk_first_probability"
        )

    def empty_first_probability(self, work: Parameter = 0) -> Measure:
        """q(y) = 1 − p(y)."""
        return self._by_cases(
            self._amount(work), lambda s, y: self._excursion(s, y)(2), "empty_first_probability"
        )

    def mean_arrivals_to_first_balk(self, work: Parameter = 0) -> Measure:
        """E N(y) = E M(y) + E M(0)·q(y)/p(0), after an arrival who found the work y (Theorem 4.3.1)."""

        def compute(system: System, shifted: sp.Expr) -> Element:
            if self._queue._never_balks:
                return sp.oo
            here, empty = self._excursion(system, shifted), self._excursion(system, sp.S.Zero)
            return here(0) + empty(0) * here(2) / empty(1)

        return self._by_cases(self._amount(work), compute, "mean_arrivals_to_first_balk")

    def mean_time_to_first_balk(self, work: Parameter = 0) -> Measure:
        """E N(y)·E u (Theorem 4.3.2)."""
        return self._queue._times_gap(self.mean_arrivals_to_first_balk(work), "mean_time_to_first_balk")

    def at_balk_cdf(self, at_most: Parameter) -> Measure:
        """F_Y(x): the long-run chance that a customer who balks finds at most x of work (4.3.19).

        The mean of E N(Y) under this law is the mean number of arrivals between balks (Theorem 4.3.4).
        """
        x = parameters.nonnegative(at_most, "at_most")
        if self._queue._never_balks:
            raise InputError("Nobody balks in this queue, so the work at a balk has no law.")
        if parameters.sign(x - self._most) in (0, -1):
            return Measure.of(0)
        if parameters.sign(x - self._most - self._service) in (0, 1):
            return Measure.of(1)
        return Measure(lambda system: Lattices(system, self._queue, (x,)).solve(_at_balk)(0), "at_balk_cdf")

    @property
    def wald_root(self) -> Measure:
        """θ₀ ≠ 0 with e^(θ₀b) φ(θ₀) = 1 (4.3.14). Where it has no closed form, formulas hold the symbol theta_0."""
        return Measure(lambda system: wald_root(system, self._gaps, self._service), "wald_root")

    def _wald(self, work: Parameter, name: str, part: int) -> Measure:
        if self._queue._size < 2:
            raise NoMethodError(
                "Wald's approximations need a capacity of 2 or more. With one place the results are exact."
            )

        def compute(system: System, shifted: sp.Expr) -> Element:
            y, most = system.number(shifted), system.number(self._most)
            if mean_against(self._gaps, self._service) == 0:
                if self._gaps._constant is not None or not self._gaps._has_moment(2):
                    raise InputError(
                        "At load 1, Wald's approximations need gaps with a positive, finite variance."
                    )
                spread = self._gaps._variance(system)
                return (y / most, y * (most - y) / spread, (most * most - y * y) / spread)[part]
            if not self._gaps._has_moment(1):
                raise InputError("Wald's approximations need gaps with a finite mean.")
            root = wald_root(system, self._gaps, self._service)
            drift = system.number(self._service) - self._gaps._moment(system, 1)
            here, top = system.exp(root * y), system.exp(root * most)
            up = (here - 1) / (top - 1)
            return (up, (up * most - y) / drift, (most - y - (top - here) / root) / drift)[part]

        return self._by_cases(self._amount(work), compute, name)

    def wald_balk_first_probability(self, work: Parameter) -> Measure:
        """Wald's approximation to p(y), (4.3.15): (e^(θ₀y′) − 1)/(e^(θ₀A) − 1), or y′/A at load 1."""
        return self._wald(work, "wald_balk_first_probability", 0)

    def wald_mean_arrivals_to_exit(self, work: Parameter) -> Measure:
        """Wald's approximation to E M(y), (4.3.16): (A·p − y′)/(b − E u), or y′(A − y′)/Var u at load 1."""
        return self._wald(work, "wald_mean_arrivals_to_exit", 1)

    def wald_mean_arrivals_to_first_balk(self, work: Parameter) -> Measure:
        """Wald's approximation to E N(y), (4.3.17).

        It is (A − y′ − (e^(θ₀A) − e^(θ₀y′))/θ₀)/(b − E u), or (A² − y′²)/Var u at load 1.
        """
        return self._wald(work, "wald_mean_arrivals_to_first_balk", 2)

    @property
    def approximate_time_between_balks(self) -> Measure:
        """What Theorem 4.3.3 offers as an upper bound for K ≥ 3: E u times (4.3.17) at y′ = A − b.

        It is no bound, and often lies far below the truth, `Queue.mean_time_between_balks`.

        >>> from symbolic_queues import Queue
        >>> queue = Queue(arrivals="exponential(rate=1)", service="deterministic(value=1)", capacity=2)
        >>> queue.work.approximate_time_between_balks.exact(), queue.mean_time_between_balks.exact()
        (1, 1 + E)
        """
        arrivals = self.wald_mean_arrivals_to_first_balk(max(0, self._queue._size - 2) * self._service)
        return self._queue._times_gap(arrivals, "approximate_time_between_balks")

    @property
    def time_between_balks_bounds(self) -> tuple[Measure, Measure]:
        """E u/F(b−) and E u·(1 + 1/F(b−)), which hold the mean time between balks at one place (Theorem 4.3.3)."""
        if self._queue._size != 1:
            raise NoMethodError(
                "Theorem 4.3.3 gives true bounds for capacity 1 only. "
                "See approximate_time_between_balks and loss_bounds."
            )

        def bound(extra: int, name: str) -> Measure:
            count = Measure(
                lambda s: sp.oo if self._queue._never_balks else extra + 1 / self._shorter(s, self._service)
            )
            return self._queue._times_gap(count, name)

        return bound(0, "lower bound"), bound(1, "upper bound")

    def loss_bounds(self, steps: int | None = None) -> tuple[Measure, Measure]:
        """Proved bounds on the loss, from gaps rounded up and down to multiples of b/`steps`.

        Their distance falls like 1/steps. By default `steps` is what takes about a second.
        """
        m = None if steps is None else parameters.whole(steps, "steps", 1)

        def both(system: System) -> tuple[Element, Element]:
            return self._queue._remember(
                ("bounds", m, system), lambda: Lattices(system, self._queue).loss_bounds(m)
            )

        return Measure(lambda s: both(s)[0], "lower bound"), Measure(lambda s: both(s)[1], "upper bound")
