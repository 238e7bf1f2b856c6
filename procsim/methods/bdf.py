"""Backward differentiation with a fixed step. Its first order is the implicit Euler method.

The polynomial through the new point and the last few must have the slope that the equations ask
for. With the constraints, that is one system for x and z together, and Newton's method solves it.
"""

from __future__ import annotations

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.quantities import Quantity
from ..numerics.linear import Triplets
from .collocation import Collocation
from .fixed_step import FixedStep, Past, whole_number
from .polynomials import Curve, lagrange, through
from .problem import Problem


class BDF(FixedStep):
    """The backward differentiation formula of an `order` from 1 to 5, with a fixed `step`.

    Order k needs k earlier points, and a run begins with one.

    `start="collocation"` makes the others by a one-step method of order 5. `start="ramp"` raises
    the order from 1 instead, and the error of that first step holds the whole run to order 2.
    """

    def __init__(
        self, order: int = 2, step: Quantity | None = None, *, start: str = "collocation"
    ) -> None:
        self.order = whole_number(order, "BDF: order=", 5)
        super().__init__(step)
        if start not in ("collocation", "ramp"):
            raise ModelError(f'BDF: start= is {start!r}. Give "collocation" or "ramp".')
        self.start = start

    def advance(self, problem: Problem, past: Past, h: float) -> tuple[np.ndarray, Curve]:
        if len(past) < self.order and self.start == "collocation":
            return Collocation(3, h).advance(problem, past, h)
        times, values = map(list, zip(*past[-self.order :]))
        t = times[-1] + h
        *earlier, alpha = lagrange([*times, t], t)[1]  # for order 1: −1/h and 1/h
        known = np.array(earlier) @ values
        states = np.flatnonzero(problem.is_state)

        def residual(y: np.ndarray) -> np.ndarray:
            return problem.sides(t, y) - problem.is_state * (alpha * y + known)

        def jacobian(y: np.ndarray) -> Triplets:
            diagonal = np.full(len(states), -alpha), states, states
            entries, rows, columns = map(np.concatenate, zip(problem.slopes(t, y), diagonal))
            return entries, rows, columns

        y = problem.newton(residual, jacobian, values[-1])
        return y, through([*times, t], [*values, y])

    def amplification(self, z: np.ndarray) -> np.ndarray | None:
        if self.order <= 2:
            return None
        weights = lagrange(range(self.order + 1), self.order)[1][::-1]
        return np.array([max(abs(np.roots([weights[0] - part, *weights[1:]]))) for part in z])


class ImplicitEuler(BDF):
    """The implicit Euler method, with a fixed `step` h.

    x₊ = x + h·f(t₊, x₊, z₊), with g(t₊, x₊, z₊) = 0.
    """

    def __init__(self, step: Quantity) -> None:
        super().__init__(1, step)

    def __repr__(self) -> str:
        return f"ImplicitEuler(step={self.step!r})"
