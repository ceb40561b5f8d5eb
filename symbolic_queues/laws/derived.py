"""What a shifted law and a sum take over from the law that they are made of."""

import sympy as sp

from symbolic_queues.laws.base import LawView


class DerivedView(LawView):
    law: LawView

    def has_moment(self, order: int) -> bool:
        return self.law.has_moment(order)

    @property
    def decay(self) -> sp.Expr:
        return self.law.decay

    @property
    def onset(self) -> sp.Expr:
        return self.law.onset

    @property
    def takes_complex(self) -> bool:
        return self.law.takes_complex
