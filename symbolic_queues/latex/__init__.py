"""LaTeX that fits the page, and needs only the standard packages."""

from symbolic_queues.latex.objects import derivation, to_latex

__all__ = ["derivation", "to_latex"]
