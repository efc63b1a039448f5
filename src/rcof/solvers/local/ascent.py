"""Climbing an objective of the users' rates, in the logarithms of powers and of shares."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcof.codes.built import Codes
from rcof.core.arrays import Array
from rcof.network.objective import value

_MOMENTUM, _MEMORY = 0.7, 0.9
_SHARPNESS = 4.0, 80.0  # the power of the rates that stands for their least: at first, and at last
_CAP_WIDTH = 0.05  # in nats, over which a user's worth fades as it passes its cap

Gradient = Callable[[Array], Array]  # of a sum of the rates with these weights
Model = Callable[[Array, float], tuple[Array, Gradient]]  # at a point, and a share of the way


class Terms(NamedTuple):
    links: Array  # [U]
    objective: str
    code: Codes

    def goal(self) -> "Goal":
        """No user gains from more than its code can carry."""
        top = self.code.needed(self.code.delivered(np.array(np.inf)))
        return Goal(self.objective, None if self.objective == "min" or np.isinf(top) else top)


class Goal(NamedTuple):
    """Of rates on paper. Under `min`, they count as shares of `targets`; else up to those."""

    objective: str
    targets: Array | None = None  # [M], or one for all

    def value(self, rates: Array) -> float:
        if self.targets is not None and self.objective == "min":
            return float(
                np.min(rates[self.targets > 0] / self.targets[self.targets > 0], initial=9e9)
            )
        capped = rates if self.targets is None else np.minimum(rates, self.targets)
        return float(value(np.maximum(capped, 1e-12), self.objective))

    def weights(self, rates: Array, progress: float) -> Array:
        rates, targets = np.maximum(rates, 1e-12), self.targets
        if self.objective == "min":
            needs = (1.0 if targets is None else targets) / rates
            sharpness = _SHARPNESS[0] * (_SHARPNESS[1] / _SHARPNESS[0]) ** progress
            weights = (needs / max(needs.max(), 1e-300)) ** sharpness / rates
        else:
            weights = 1 / rates if self.objective == "fair" else np.ones(len(rates))
            if targets is not None:
                weights *= (targets > 0) / (
                    1 + np.exp(np.minimum((rates - targets) / _CAP_WIDTH - 2, 30))
                )
        return weights / max(weights @ rates, 1e-300)


def ascend(model: Model, point: Array, goal: Goal, steps: int, stride: float) -> Array:
    """The best point of the second half of the way, by Adam's steps, which shorten to nothing.

    They do not depend on a gradient's size, which differs as much as the path losses do.
    """
    best, found = -np.inf, point
    mean, square = np.zeros((2, len(point)))
    for step in range(steps):
        progress = step / steps
        rates, gradient = model(point, progress)
        if progress >= 0.5 and (reached := goal.value(rates)) > best:
            best, found = reached, point
        slope = gradient(goal.weights(rates, progress))
        mean += (1 - _MOMENTUM) * (slope - mean)
        square += (1 - _MEMORY) * (slope**2 - square)
        scale = np.sqrt(square / (1 - _MEMORY ** (step + 1))) + 1e-9
        point = point + stride * (1 - progress) ** 2 * mean / scale
    return found
