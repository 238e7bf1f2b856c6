"""Pseudo-arclength continuation of a curve, after Allgower and Georg's book of that name."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ..numerics.linear import factorise

_SHORTEST, _AT_A_CORNER = 1e-9, 1e-5  # steps, in scaled arc length
_STRAIGHT = 0.99  # the least cosine of the angle through which one step may turn
_MOST_ITERATIONS = 8


class Curve:
    """The solutions of residual(w) = 0, which has one equation fewer than w has values.

    Arc length counts relative changes in each of w, down to its floor. The last of w is the
    curve's parameter, and its changes count by `weight`.
    """

    def __init__(self, w: ca.SX, residual: ca.SX, floors: np.ndarray, weight: float) -> None:
        jacobian = ca.jacobian(residual, w)
        self._function = ca.Function("curve", [w], [ca.densify(residual), jacobian])
        self._size = size = w.numel()
        rows, columns = jacobian.sparsity().get_triplet()
        self._rows = np.array([*rows, *[size - 1] * size])
        self._columns = np.array([*columns, *range(size)])
        self._floors, self._weight = floors, weight
        self.along = np.eye(1, size, size - 1)[0]  # the normal that holds the parameter

    def weights(self, w: np.ndarray) -> np.ndarray:
        sizes = np.maximum(np.abs(w[:-1]), self._floors)
        return np.append(1 / (sizes**2 * max(self._size / 10, 1)), self._weight)

    def correct(self, w: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The point of the curve in the plane through w, and the curve's direction there."""
        for _ in range(_MOST_ITERATIONS):
            residual, entries = (np.array(part.nonzeros()) for part in self._function(w))
            solve = factorise((np.append(entries, normal), self._rows, self._columns), self._size)
            if solve is None:
                return None
            step = solve(np.append(residual, 0.0))
            w = w - step
            if (np.abs(step) <= 1e-9 * np.maximum(np.abs(w), 1.0)).all():
                tangent = solve(self.along)
                return w, tangent / np.sqrt(tangent**2 @ self.weights(w))
        return None

    def arcs(
        self,
        w: np.ndarray,
        tangent: np.ndarray,
        longest: float,
        is_fine: Callable[[Arc], bool] = lambda arc: True,
    ) -> Iterator[Arc]:
        """Step after step, until the curve is lost. A step that is not fine is shortened."""
        length = longest / 4
        while length > _SHORTEST:
            normal = tangent * self.weights(w)
            found = self.correct(w + length * tangent, normal)
            arc = found and Arc(self, w, tangent, *found)
            # A true corner, as where a valve saturates, is passed once the step is short.
            if arc is None or (length > _AT_A_CORNER and not (arc.is_straight and is_fine(arc))):
                length /= 2
                continue
            yield arc
            w, tangent, length = arc.end, arc.leaving, min(1.5 * length, longest)


@dataclass
class Arc:
    """One step along a curve. A share of it runs from 0 at its `start` to 1 at its `end`."""

    curve: Curve
    start: np.ndarray
    entering: np.ndarray
    end: np.ndarray
    leaving: np.ndarray

    def _length(self, vector: np.ndarray) -> float:
        return float(np.sqrt(vector**2 @ self.curve.weights(self.start)))

    @property
    def is_straight(self) -> bool:
        product = self.entering * self.leaving @ self.curve.weights(self.start)
        return bool(product >= _STRAIGHT * self._length(self.leaving))

    @property
    def slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """Of w by the share, at its two ends."""
        chord = self._length(self.end - self.start)
        return self.entering * chord, self.leaving * chord / self._length(self.leaving)

    def near(self, share: float) -> np.ndarray:
        """Hermite's cubic, which serves even where two curves cross and Newton's method fails."""
        first, last = self.slopes
        chord, rest = self.end - self.start, 1 - share
        bend = rest * (first - chord) - share * (last - chord)
        return self.start + share * chord + share * rest * bend

    def at(self, share: float) -> tuple[np.ndarray, np.ndarray]:
        """The point of the curve at a share, and its direction."""
        w, guessed = self.near(share), (1 - share) * self.entering + share * self.leaving
        found = self.curve.correct(w, self.entering * self.curve.weights(self.start))
        is_near = found and self._length(found[0] - w) < 0.1 * self._length(self.end - self.start)
        return found if found and is_near else (w, guessed)

    def turn(self) -> float | None:
        """The share at which the parameter turns back, if it does."""
        if self.entering[-1] * self.leaving[-1] >= 0:
            return None
        return root(lambda share: self.at(share)[1][-1], 0.0, 1.0)


def root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """Where a function changes its sign between two shares, if it does."""
    from scipy.optimize import brentq

    if not function(low) * function(high) <= 0:
        return None
    return float(brentq(function, low, high, xtol=1e-10, disp=False))
