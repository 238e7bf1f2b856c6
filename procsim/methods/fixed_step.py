"""What all the fixed-step methods share: marching in time, and watching for instability."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine.point import Point
from ..engine.stepper import Method, StepFailed, Stepper
from ..modeling.errors import ModelError
from ..modeling.quantities import Quantity, split, to_unit
from .polynomials import Curve
from .problem import NoSolution, Problem

# The times and values of the steps so far, the latest last.
Past = list[tuple[float, np.ndarray]]

_LARGEST_GUARDED = 400  # unknowns; beyond this only an overflow shows instability
# How much a mode that should decay may grow: before a stretch ends, and at its end.
_GROWTH, _FINAL_GROWTH = 10.0, 1.5


class FixedStep(Method):
    """Steps are of one size, but for the last before an event or the end, which is cut short."""

    step: Any

    def __init__(self, step: Quantity | None) -> None:
        if split(step, f"{type(self).__name__}, step=")[0] <= 0:
            raise ModelError(f"{type(self).__name__}: step= is {step!r}. Give a time above zero.")
        self.step = step

    def advance(self, problem: Problem, past: Past, h: float) -> tuple[np.ndarray, Curve]:
        """The new y a time h after the last of `past`, and the curve that leads to it."""
        raise NotImplementedError

    def amplification(self, z: np.ndarray) -> np.ndarray | None:
        """The factor by which a step multiplies a mode with hλ = z; None if it is always stable."""
        return None

    def stepper(self, point: Point) -> Stepper:
        return _March(self, point)

    def in_time_unit(self, unit: str | None) -> Method:
        method = copy.copy(self)
        method.step = to_unit(self.step, unit, f"{type(self).__name__}, step=")
        return method

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({arguments})"


def whole_number(value: object, what: str, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 1 <= value <= most:
        raise ModelError(f"{what} is {value!r}. Give a whole number from 1 to {most}.")
    return int(value)


class _March(Stepper):
    def __init__(self, method: FixedStep, point: Point) -> None:
        super().__init__()
        self._method, self._problem = method, Problem(point, self)
        self._growth, self._factor = 1.0, 1.0

    def start(
        self,
        y: np.ndarray,
        rates: np.ndarray,
        length: float,
        drive: Callable[[float], None],
    ) -> None:
        super().start(y, rates, length, drive)
        self._problem.drive, self._past, self._taken = drive, [(0.0, y)], 0

    def step(self) -> None:
        size = self._method.step
        if size > self.dead_time:
            raise ModelError(
                f"{self._method!r} outruns the dead time {self.dead_time:g}. Shorten its step."
            )
        end = (self._taken + 1) * size
        end = self.length if end > self.length - 1e-9 * size else end
        self._guard(end - self.tau, end == self.length)
        try:
            y, self._curve = self._method.advance(self._problem, self._past, end - self.tau)
        except NoSolution:
            y = None
        if y is None or not np.isfinite(y).all():
            cause = "Newton's iteration did not converge" if y is None else "it went unstable"
            raise StepFailed(f"{cause} with the step {size:g}. Try step={size / 4:.2g}")
        self._past = [*self._past[-5:], (end, y)]
        self.tau, self.y, self.rates = end, y, self._curve(end)[1]
        self._taken += 1
        self.steps += 1

    def _guard(self, h: float, is_last: bool) -> None:
        """Follow how much the method magnifies modes that should die away."""
        method, problem = self._method, self._problem
        if method.amplification(np.zeros(0)) is None or problem.size > _LARGEST_GUARDED:
            return
        if self._factor > 1 or self._taken % (5 if problem.size < 30 else 25) == 0:
            modes = problem.modes(self.tau, self.y)
            self._modes = modes[modes.real < -1e-9 * np.abs(modes)]
            self._factor = self._worst(h)
        self._growth = max(self._growth * self._factor, 1.0)
        if self._growth > (_FINAL_GROWTH if is_last else _GROWTH):
            safe = h
            while self._worst(safe) > 1 and safe > 1e-12 * h:
                safe *= 0.9
            raise StepFailed(
                f"it is unstable with the step {method.step:g}, for the fastest time constant is "
                f"{1 / np.abs(self._modes).max():.3g}. Try "
                f"step={safe / 2:.2g}, or an implicit method"
            )

    def _worst(self, h: float) -> float:
        factors: Any = self._method.amplification(h * self._modes)
        return float(np.abs(factors).max(initial=0.0))

    def at(self, tau: float) -> tuple[np.ndarray, np.ndarray]:
        if tau >= self.tau - 1e-12 * self._method.step:
            return self.y, self.rates
        y, rates = self._curve(tau)
        # Reading between steps is no work of the method's.
        counts = self.residuals, self.jacobians
        with contextlib.suppress(NoSolution):
            y = self._problem.consistent(tau, y)
        self.residuals, self.jacobians = counts
        return y, rates
