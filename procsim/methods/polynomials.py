"""The polynomial through some points, which is all that BDF and collocation are made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

# y and its slope at a time.
Curve = Callable[[float], tuple[np.ndarray, np.ndarray]]


def lagrange(times: Sequence[float], t: float) -> tuple[np.ndarray, np.ndarray]:
    """The weights on the values at `times` that give the polynomial at t, and its slope there."""
    width = times[-1] - times[0]
    powers = np.vander((np.array(times) - t) / width, increasing=True)
    weights = np.linalg.inv(powers)
    return weights[0], weights[1] / width


def through(times: Sequence[float], values: Sequence[np.ndarray]) -> Curve:
    def curve(t: float) -> tuple[np.ndarray, np.ndarray]:
        level, slope = lagrange(times, t)
        return level @ values, slope @ values

    return curve
