"""Proved bounds in doubles, by which most lot sizes are ruled out without being solved."""

from dataclasses import dataclass

from symbolic_queues.inventory.candidates import Candidates


@dataclass
class Screen:
    candidates: Candidates
    bounds_more = False

    def rules_out(self, number: int, lots: int, ceiling: float) -> bool:
        return False

    def rules_out_more(self, number: int, lots: int, ceiling: float) -> bool:
        return False

    def bounds(self, number: int, lots: int) -> tuple[float, ...] | None:
        return None
