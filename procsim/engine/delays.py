"""Records each delayed signal as the run goes, and plays it back."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ..modeling.errors import ModelError
from ..modeling.expression import RUNNING, STAGE, Delay
from ..results.history import History
from ..structure.kernel import Kernel
from .point import Point
from .schedule import same_time

_DEGREE = 5
_NODES = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_DEEPEST_SPLIT = 8


class Delays:
    def __init__(self, point: Point, span: float) -> None:
        self._point, self._span = point, span
        dae = point.dae
        self.all: list[Delay] = dae.delays
        self.histories = [History() for _ in self.all]
        self._slots = [
            [(dae.slots[s], s.order) for s in [d, *dae.parameter_rates] if s.base is d]
            for d in self.all
        ]
        self._lag_kernel = Kernel([d.lag for d in self.all], dae.slots) if self.all else None
        self.lags: list[float] = []
        self._windows: list[tuple[float, float]] = []
        self.next_time = math.inf

    def signals(self, initial: bool = False) -> np.ndarray:
        if not self.all:
            return np.zeros(0)
        form, key = self._point.form, ("delayed", initial)
        if key not in form.cache:
            form.cache[key] = form.kernel([d.initial if initial else d.gap for d in self.all])
        return form.cache[key](self._point.values)

    def begin(self, t: float, earlier: dict[str, History], past: np.ndarray) -> None:
        """Take the past from `earlier`, or else as constant at the values `past`."""
        if not self.all:
            return
        for index, (delay, value) in enumerate(zip(self.all, past)):
            if delay.name in earlier:
                self.histories[index] = earlier[delay.name]
            else:
                self.histories[index].add(t - self._span, self._span, [float(value)])
        self._point.values[self._point.slots[STAGE]] = RUNNING
        self.turn(t)

    def turn(self, t: float) -> None:
        """Open a stretch at t, in which each delayed signal is smooth."""
        if self._lag_kernel is None:
            return
        self.lags = self._lag_kernel(self._point.values).tolist()
        self._windows, self.next_time = [], math.inf
        margin = 4 * same_time(t, self._span)
        for delay, history, lag in zip(self.all, self.histories, self.lags):
            if not lag > 1e-7 * self._span:
                raise ModelError(
                    f"{delay.name} has a dead time of {lag:g}, too short to follow in a run of "
                    f"{self._span:g}. Give a longer one, or use the signal itself."
                )
            later = bisect.bisect_right(history.corners, t - lag + margin)
            corner = history.corners[later] if later < len(history.corners) else math.inf
            self._windows.append((t - lag + margin, corner - margin))
            self.next_time = min(self.next_time, corner + lag)
        self.drive(self._point.values, t)

    def drive(self, values: np.ndarray, t: float) -> None:
        for history, lag, window, slots in zip(
            self.histories, self.lags, self._windows, self._slots
        ):
            for slot, order in slots:
                values[slot] = history.at(t - lag, window, order)

    def note_corners(self, t: float, later: np.ndarray, nudge: float) -> None:
        """Mark the signals whose value or slope at t is not what their history leads to."""
        now = self.signals()
        slopes = (self._point.form.cache["delayed", False](later) - now) / nudge
        before, rtol = (t - 4 * same_time(t, self._span),) * 2, self._point.tolerances.rtol
        for history, lag, value, slope in zip(self.histories, self.lags, now, slopes):
            was, rising = history.at(t, before), history.at(t, before, 1)
            size = max(abs(value), abs(was))
            bent = abs(slope - rising) > 1e-2 * abs(rising) + rtol * size / lag
            if abs(value - was) > rtol * size or bent:
                history.corners.append(t)
        self.turn(t)

    def record(self, start: float, end: float, move: Callable[[float], object]) -> None:
        """Add a step to the histories. `move(t)` puts the point at a time within it."""
        pending = [(start, end, 0)] if end > start else []
        while pending:
            low, high, depth = pending.pop()
            rows = []
            for u in _NODES.tolist():
                move(low + (high - low) * (u + 1) / 2)
                rows.append(self.signals())
            table = np.array(rows)
            tail = np.abs(_TO_SERIES[-1] @ table)
            rough = tail > self._point.tolerances.rtol * np.abs(table).max(axis=0)
            if rough.any() and depth < _DEEPEST_SPLIT:
                middle = (low + high) / 2
                pending += [(middle, high, depth + 1), (low, middle, depth + 1)]
            elif high > low:
                for history, powers in zip(self.histories, (_TO_POWERS @ table).T):
                    history.add(low, high - low, powers.tolist())
