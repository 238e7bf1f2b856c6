"""The DAE as the classroom methods see it: x' = f(t, x, z) and 0 = g(t, x, z), with y = (x, z)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..engine.point import Point
from ..engine.stepper import StepFailed, Stepper
from ..engine.tolerances import scales
from ..numerics import newton
from ..numerics.linear import Triplets, dense
from ..structure.sequence import traits


class NoSolution(StepFailed):
    """Newton's iteration did not converge."""


class Problem:
    def __init__(self, point: Point, counter: Stepper) -> None:
        form, self._counter = point.form, counter
        self.count, self.size = len(form.states), len(form.y)
        self.is_state = np.arange(self.size) < self.count
        self._kernel, self._values, self._slots = form.sides, point.values, form.y_slots
        self._rows, self._columns = form.sides.rows, form.sides.columns
        self._traits = scales(form, point.values), traits(form.y)[1]
        self._tolerance = max(point.tolerances.rtol / 100, 1e-13)
        self.drive: Callable[[float], None] = lambda t: None

    def _at(self, t: float, y: np.ndarray) -> np.ndarray:
        self.drive(t)
        values = self._values.copy()
        values[self._slots] = y
        return values

    def sides(self, t: float, y: np.ndarray) -> np.ndarray:
        """f and g, one after the other."""
        self._counter.residuals += 1
        return self._kernel(self._at(t, y))

    def slopes(self, t: float, y: np.ndarray) -> Triplets:
        """Their Jacobian by y, as entries with their rows and columns."""
        self._counter.jacobians += 1
        return self._kernel.slopes(self._at(t, y)), self._rows, self._columns

    def newton(
        self,
        residual: Callable[[np.ndarray], np.ndarray],
        jacobian: Callable[[np.ndarray], Triplets],
        guess: np.ndarray,
        part: slice | np.ndarray = slice(None),
    ) -> np.ndarray:
        """Solve for `part` of y, or for several whole y one after another."""
        traits = (np.resize(trait[part], len(guess)) for trait in self._traits)
        problem = newton.Problem(residual, jacobian, *traits)
        found = newton.newton(problem, guess, tolerance=self._tolerance, iterations=30)
        if found is None:
            raise NoSolution
        return found

    def consistent(self, t: float, y: np.ndarray) -> np.ndarray:
        """The same x, with z solved from g(t, x, z) = 0."""
        count, x = self.count, y[: self.count]
        if count == self.size:
            return y
        own = (self._rows >= count) & (self._columns >= count)

        def jacobian(z: np.ndarray) -> Triplets:
            entries = self.slopes(t, np.append(x, z))[0]
            return entries[own], self._rows[own] - count, self._columns[own] - count

        def residual(z: np.ndarray) -> np.ndarray:
            return self.sides(t, np.append(x, z))[count:]

        return np.append(x, self.newton(residual, jacobian, y[count:], slice(count, None)))

    def modes(self, t: float, y: np.ndarray) -> np.ndarray:
        """The eigenvalues of ∂f/∂x with z eliminated. They only guard, and count as no work."""
        entries, n = self._kernel.slopes(self._at(t, y)), self.count
        J = dense((entries, self._rows, self._columns), (self.size, self.size))
        try:
            return np.linalg.eigvals(J[:n, :n] - J[:n, n:] @ np.linalg.solve(J[n:, n:], J[n:, :n]))
        except np.linalg.LinAlgError:
            return np.zeros(0)
