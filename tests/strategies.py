"""Random small models, each as a law of the package and as phases for the dense solver."""

from fractions import Fraction

from hypothesis import strategies as st
from oracles import Phases

from symbolic_queues import Erlang, Hyperexponential, PhaseType

rates = st.builds(Fraction, st.integers(1, 30), st.integers(1, 7))
shares = st.builds(Fraction, st.integers(1, 6), st.just(7))


@st.composite
def erlangs(draw):
    shape, rate = draw(st.integers(1, 4)), draw(rates)
    return Erlang(shape, rate), Phases.erlang(shape, rate)


@st.composite
def mixtures(draw):
    p, speeds = draw(shares), [draw(rates), draw(rates)]
    return Hyperexponential([p, 1 - p], speeds), Phases.mixture([p, 1 - p], speeds)


@st.composite
def cyclic(draw):
    p, a, b, c = draw(shares), draw(rates), draw(rates), draw(rates)
    phases = Phases([p, 1 - p], [[-a, a], [b, -b - c]])
    return PhaseType(phases.initial, phases.generator), phases


phase_laws = st.one_of(erlangs(), mixtures(), cyclic())


@st.composite
def finite_laws(draw, values):
    weights = draw(st.dictionaries(values, st.integers(1, 4), min_size=1, max_size=3).filter(any))
    return {value: Fraction(weight, sum(weights.values())) for value, weight in weights.items()}
