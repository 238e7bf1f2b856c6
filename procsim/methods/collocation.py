"""Orthogonal collocation on finite elements, at Radau points.

In each step, x is the polynomial that starts where the last one ended and meets the equations at
every point. The last point is the step's end. With s points, the order there is 2s − 1.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.polynomial import Legendre

from ..modeling.quantities import Quantity
from ..numerics.linear import Triplets
from .fixed_step import FixedStep, Past, whole_number
from .polynomials import Curve, lagrange, through
from .problem import Problem


@functools.cache
def _radau(points: int) -> tuple[np.ndarray, np.ndarray]:
    """The points in (0, 1], and the matrix that gives the slopes there from y at 0 and at them."""
    roots = (Legendre.basis(points) - Legendre.basis(points - 1)).roots().real
    nodes = np.append((roots[:-1] + 1) / 2, 1.0)
    return nodes, np.array([lagrange([0.0, *nodes], node)[1] for node in nodes])


class Collocation(FixedStep):
    """Orthogonal collocation on elements of one `step`, at 1 to 7 Radau `points` in each.

    Its order is 2·points − 1.
    """

    def __init__(self, points: int = 3, step: Quantity | None = None) -> None:
        self.points = whole_number(points, "Collocation: points=", 7)
        super().__init__(step)

    def advance(self, problem: Problem, past: Past, h: float) -> tuple[np.ndarray, Curve]:
        (t, first), (nodes, D) = past[-1], _radau(self.points)
        times, size, states = t + h * nodes, problem.size, np.flatnonzero(problem.is_state)

        def residual(unknowns: np.ndarray) -> np.ndarray:
            Y = unknowns.reshape(self.points, size)
            sides = np.array([problem.sides(time, y) for time, y in zip(times, Y)])
            return (sides - problem.is_state * (D[:, 1:] @ (Y - first)) / h).ravel()

        def jacobian(unknowns: np.ndarray) -> Triplets:
            parts = []
            for i, (time, y) in enumerate(zip(times, unknowns.reshape(self.points, size))):
                entries, rows, columns = problem.slopes(time, y)
                parts.append((entries, rows + i * size, columns + i * size))
                for j, weight in enumerate(D[i, 1:]):
                    coupling = np.full(len(states), -weight / h)
                    parts.append((coupling, states + i * size, states + j * size))
            entries, rows, columns = map(np.concatenate, zip(*parts))
            return entries, rows, columns

        Y = problem.newton(residual, jacobian, np.tile(first, self.points)).reshape(-1, size)
        return Y[-1], through([t, *times], [first, *Y])
