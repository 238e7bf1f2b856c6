"""Noise as a plain function of time, so that a run needs no event and no random state for it."""

from __future__ import annotations

import math
import random

from ..modeling.expression import Expr, Scalar
from ..modeling.functions import cos, log, sin
from ..modeling.smooth import at_most, raised

# A prime that is 2 modulo 3, so that cubing only reorders the numbers below it. It is under 2²⁵,
# so that each product is exact in floating point, and every machine draws the same numbers.
_PRIME = 33_554_393.0
_ROUNDS = 3


def noise(periods: Scalar, seed: str) -> Scalar:
    """Gaussian noise with a variance of 1, at a time that is counted in `periods`.

    Its values at whole periods are independent, and are joined by a curve with a continuous slope
    that keeps the variance. It sets out from zero, so that a run starts without a jump.

    The same `seed` gives the same noise.
    """
    draw = random.Random(seed).random
    keys = [[float(int(draw() * _PRIME)) for _ in range(_ROUNDS)] for _ in range(2)]

    def gaussian(count: Scalar) -> Scalar:
        """By Box and Muller's transform of two uniform numbers."""
        radius, angle = (_uniform(count, own) for own in keys)
        size = at_most(count * count, 1.0) * raised(-2 * log(radius), 0.5)
        return size * cos(2 * math.pi * angle)

    count = _floor(periods)
    share = periods - count
    turn = math.pi / 2 * (share - sin(2 * math.pi * share) / (2 * math.pi))
    return cos(turn) * gaussian(count) + sin(turn) * gaussian(count + 1)


def _uniform(count: Scalar, keys: list[float]) -> Scalar:
    """A number between 0 and 1 for each whole `count`, by adding a key and cubing, in turn."""
    x = _reduced(count)
    for key in keys:
        x = x + key
        x = _reduced(_reduced(x * x) * x)
    return (x + 0.5) / _PRIME


def _reduced(x: Scalar) -> Scalar:
    # The half keeps the quotient clear of whole numbers, however it is rounded.
    return x - _PRIME * _floor((x + 0.5) / _PRIME)


def _floor(x: Scalar) -> Scalar:
    return Expr("floor", (x,)) if isinstance(x, Expr) else float(math.floor(x))
