"""Explicit Runge–Kutta methods, with the algebraic equations solved inside each stage."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np

from .fixed_step import FixedStep, Past
from .polynomials import Curve, through
from .problem import Problem


class _Nested(FixedStep):
    """Each stage starts from the slope of the one before, and lies that far into the step."""

    nodes: ClassVar[list[float]]
    weights: ClassVar[list[float]]

    def advance(self, problem: Problem, past: Past, h: float) -> tuple[np.ndarray, Curve]:
        t, first = past[-1]
        slopes = [problem.is_state * problem.sides(t, first)]
        for node in self.nodes[1:]:
            stage = problem.consistent(t + node * h, first + node * h * slopes[-1])
            slopes.append(problem.is_state * problem.sides(t + node * h, stage))
        y = problem.consistent(t + h, first + h * (np.array(self.weights) @ slopes))
        return y, self._curve(t, h, first, y, slopes)

    def _curve(
        self, t: float, h: float, first: np.ndarray, y: np.ndarray, slopes: list[np.ndarray]
    ) -> Curve:
        return through([t, t + h], [first, y])

    def amplification(self, z: np.ndarray) -> np.ndarray:
        return np.polyval([1 / math.factorial(n) for n in range(len(self.nodes), -1, -1)], z)


class NestedEuler(_Nested):
    """The explicit Euler method, with a fixed `step` h.

    x₊ = x + h·f(t, x, z), and then z₊ from g(t₊, x₊, z₊) = 0.
    """

    nodes: ClassVar = [0.0]
    weights: ClassVar = [1.0]


class NestedRK4(_Nested):
    """The Runge–Kutta method of order 4, with a fixed `step`.

    The classical method of four stages, with g = 0 solved for z in each.
    """

    nodes: ClassVar = [0.0, 0.5, 0.5, 1.0]
    weights: ClassVar = [1 / 6, 1 / 3, 1 / 3, 1 / 6]

    def _curve(
        self, t: float, h: float, first: np.ndarray, y: np.ndarray, slopes: list[np.ndarray]
    ) -> Curve:
        # The cubic with the first and last stages' slopes, by its values at the thirds.
        bends = [h * slopes[end] - (y - first) for end in (0, -1)]
        thirds = [
            first + s * (y - first) + s * (1 - s) * ((1 - s) * bends[0] - s * bends[1])
            for s in (1 / 3, 2 / 3)
        ]
        return through([t, t + h / 3, t + 2 * h / 3, t + h], [first, *thirds, y])
