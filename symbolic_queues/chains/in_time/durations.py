"""How long a chain runs: for a fixed time, or for a time of any law."""

from dataclasses import dataclass
from typing import Protocol

from symbolic_queues.chains.values import Value, element
from symbolic_queues.laws.base import LawView, poisson_weights
from symbolic_queues.systems import E, System


class Duration(Protocol):
    def expansion(self, system: System[E], rate: E, count: int) -> list[E]:
        """The chance of j Poisson events, for j < count."""

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        """E[e^(−du) (ru)^j / j!] for j < count."""

    def has_moment(self, order: int) -> bool: ...

    def moment(self, system: System[E], order: int) -> E: ...


@dataclass(frozen=True)
class Fixed:
    time: Value

    def expansion(self, system: System[E], rate: E, count: int) -> list[E]:
        return self.weights(system, rate, rate, count)

    def weights(self, system: System[E], damping: E, rate: E, count: int) -> list[E]:
        time = element(system, self.time)
        return poisson_weights(system.exp(-damping * time), rate * time, count)

    def has_moment(self, order: int) -> bool:
        return True

    def moment(self, system: System[E], order: int) -> E:
        return element(system, self.time) ** order


def duration(time: LawView | Value) -> Duration:
    if not isinstance(time, LawView):
        return Fixed(time)
    return time if time.constant is None else Fixed(time.constant)
