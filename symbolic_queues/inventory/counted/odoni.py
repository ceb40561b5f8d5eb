"""The long-run mean of a reward in a chain that is known by its step h ↦ Ph, with proof.

For any h, the mean is an average of r = reward + Ph − h, so it lies between the least and the greatest r
(Odoni, Operations Research 17, 1969). h is found in doubles; only r has to be right.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from symbolic_queues.caching import cached_property
from symbolic_queues.inventory.counted.arrays import EPSILON, Array, largest

# Steps before a preconditioner is worth building, steps before a restart, and restarts.
_PLAIN, _KEPT, _RESTARTS = 4, 50, 8


class Weights(NamedTuple):
    """Those of 1 and of two quantities in a sum. Each is a number, or an array over some lot sizes."""

    constant: Any
    first: Any
    second: Any


class Embedded:
    """A chain of open orders at chosen instants. Two rewards give the emergency fraction and the holes."""

    v: int
    rewards: tuple[Array, Array]
    reward_errors: tuple[float, float]
    step_cost: int
    """As the limit on work counts it."""
    steps = 0
    """How many have been taken in the search for an h."""

    def step(self, values: Array) -> Array:
        """The mean of the values one step later."""
        raise NotImplementedError

    def measures(self, first: Any, second: Any) -> tuple[Any, Any]:
        """The emergency fraction and the holes, from the means of the rewards. They are monotone in each."""
        raise NotImplementedError

    def linear(self, lot_size: Any, weights: Weights) -> Weights:
        """From weights of the emergency fraction and the holes, those of the rewards whose mean has the same sign."""
        raise NotImplementedError

    def doubt(self, values: Array) -> float:
        """A bound on the error of a step in doubles."""
        raise NotImplementedError

    def least_over(self, values: Array, lot_sizes: Array, weights: Weights) -> float:
        """A bound from below on r in the chains of some larger lot sizes too, each with its own weights."""
        raise NotImplementedError

    def rough_inverse(self) -> Callable[[Array], Array] | None:
        """Something like (I − P)⁻¹."""
        return None

    @cached_property
    def _inverse(self) -> Callable[[Array], Array] | None:
        return self.rough_inverse()

    def reward(self, weights: Weights) -> Array:
        return weights.constant + weights.first * self.rewards[0] + weights.second * self.rewards[1]

    def slack(self, weights: Weights, values: Array) -> float:
        """How far an r in doubles may be from the true one."""
        errors = (e + 8 * EPSILON * largest(x) for x, e in zip(self.rewards, self.reward_errors, strict=True))
        return self.doubt(values) + sum(
            largest(weight) * error for weight, error in zip(weights, (8 * EPSILON, *errors), strict=True)
        )

    def relative_values(
        self, reward: Array, done: Callable[[float, float], bool], start: Array = None
    ) -> tuple[Array, Array]:
        """An h and its r, with `done(min r, max r)` unless doubles can do no better."""
        values, before = np.zeros(len(reward)) if start is None else start, np.inf
        for restart in range(_RESTARTS + 1):
            values = values - values.mean()
            residual = reward + self.step(values) - values if values.any() else reward
            low, high = residual.min(), residual.max()
            if done(low, high) or restart == _RESTARTS or (restart > 1 and high - low > 0.7 * before):
                break
            values, before = values + self._correction(residual, done), high - low
        return values, residual

    def _correction(self, residual: Array, done: Callable[[float, float], bool]) -> Array:
        """Make r as nearly constant as a Krylov space allows: generalised conjugate residuals.

        Where that stagnates, the space grows from its last vector (Jiránek and Rozložník, 2010).
        """
        size, level = len(residual), residual.mean()
        left, found = residual - level, np.zeros(size + 1)
        # The last entry of a direction is the mean of its image, which is kept without it.
        directions, images = np.empty((_KEPT, size + 1)), np.empty((_KEPT, size))
        norm = first = np.linalg.norm(left)
        new = left
        for k in range(min(_KEPT, size)):
            if k >= _PLAIN or "_inverse" in vars(self):
                new = self._inverse(new) if self._inverse else new
            image, self.steps = new - self.step(new), self.steps + 1
            direction = np.append(new, image.mean())
            image -= direction[-1]
            before = np.linalg.norm(image)
            shares = images[:k] @ image
            image, direction = image - shares @ images[:k], direction - shares @ directions[:k]
            length = np.linalg.norm(image)
            if not length > 1e-10 * before:
                break
            directions[k], images[k] = direction / length, image / length
            share = images[k] @ left
            found, left = found + share * directions[k], left - share * images[k]
            norm, before = np.linalg.norm(left), norm
            if norm < 1e-14 * first or done(level - found[-1] + left.min(), level - found[-1] + left.max()):
                break
            new = left if norm < 0.9 * before or k + 1 == _PLAIN else images[k]
        return found[:-1]

    def _mean(self, weights: Weights) -> tuple[float, float]:
        reward = self.reward(weights)
        enough = self.slack(weights, reward)
        values, residual = self.relative_values(reward, lambda low, high: high - low <= enough)
        slack = self.slack(weights, values)
        return max(0.0, float(residual.min()) - slack), float(residual.max()) + slack

    @cached_property
    def bounds(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """On the emergency fraction, and on the holes."""
        first, second = self._mean(Weights(0, 1, 0)), self._mean(Weights(0, 0, 1))
        with np.errstate(all="ignore"):
            corners = [self.measures(np.float64(a), b) for a in first for b in second]
        (rare, few), (often, many) = np.min(corners, axis=0).tolist(), np.max(corners, axis=0).tolist()
        margin = 1e-12
        fractions = max(0.0, rare - margin), min(1.0, often + margin)
        return fractions, (max(0.0, few * (1 - margin)), min(np.inf, many * (1 + margin)))
