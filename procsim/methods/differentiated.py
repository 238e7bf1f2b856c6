"""Turns the DAE into an ODE by differentiating its constraints.

From g(t, x, z) = 0 follows z' = −(∂g/∂z)⁻¹·(∂g/∂x·f + ∂g/∂t). Nothing then holds g at zero, so
the solution drifts off it: `run.stats["drift"]` is the largest |g| that was met.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..engine.point import Point
from ..engine.stepper import Method, StepFailed, Stepper
from ..engine.tolerances import scales
from ..numerics.linear import factorise
from .problem import Problem


class DifferentiatedConstraints(Method):
    """Differentiates g = 0 to give z', so that the constraints may drift.

    The ODE is solved by SciPy's Radau method, to the run's `rtol`.
    """

    keeps_constraints = False

    def stepper(self, point: Point) -> Stepper:
        return _Ode(point)

    def __repr__(self) -> str:
        return "DifferentiatedConstraints()"


class _Ode(Stepper):
    def __init__(self, point: Point) -> None:
        super().__init__()
        self._problem, rtol = Problem(point, self), max(point.tolerances.rtol, 1e-13)
        atol = point.tolerances.absolute(point.form, point.values)
        atol = np.minimum(atol, rtol * scales(point.form, point.values))
        self._options = {"rtol": rtol, "atol": atol}

    def _slope(self, t: float, y: np.ndarray) -> np.ndarray:
        problem, n = self._problem, self._problem.count
        f = problem.sides(t, y)[:n]
        if n == problem.size:
            return f
        entries, rows, columns = problem.slopes(t, y)
        by_x, by_z = (rows >= n) & (columns < n), (rows >= n) & (columns >= n)
        pull = np.bincount(rows[by_x] - n, entries[by_x] * f[columns[by_x]], problem.size - n)
        moment = 1e-7 * self.length
        in_time = (problem.sides(t + moment, y) - problem.sides(t - moment, y))[n:] / (2 * moment)
        solve = factorise((entries[by_z], rows[by_z] - n, columns[by_z] - n), problem.size - n)
        if solve is None:
            raise StepFailed("∂g/∂z is singular, so the constraints no longer give z'")
        return np.append(f, -solve(pull + in_time))

    def start(
        self,
        y: np.ndarray,
        rates: np.ndarray,
        length: float,
        drive: Callable[[float], None],
    ) -> None:
        super().start(y, rates, length, drive)
        self._problem.drive, self._solver = drive, None

    def step(self) -> None:
        from scipy.integrate import Radau

        try:
            solver = self._solver or Radau(self._slope, 0.0, self.y, self.length, **self._options)
            solver.max_step = self.dead_time
            failure = solver.step()
        except ValueError:
            failure = "A slope is not a finite number."
        if failure:
            raise StepFailed(f"{failure} Try the default method, which keeps to the constraints")
        self._solver, self._curve = solver, solver.dense_output()
        self.tau, self.y, self.rates = solver.t, solver.y, solver.f
        constraints = self._problem.sides(self.tau, self.y)[self._problem.count :]
        self.drift = max(self.drift, float(np.abs(constraints).max(initial=0.0)))
        self.steps += 1

    def at(self, tau: float) -> tuple[np.ndarray, np.ndarray]:
        if tau >= self.tau:
            return self.y, self.rates
        moment = 1e-6 * (self._curve.t_max - self._curve.t_min)
        return self._curve(tau), (self._curve(tau + moment) - self._curve(tau - moment)) / (
            2 * moment
        )
