"""Finds the steps in a run, and reads it more finely than its output times."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..modeling.expression import Scalar
from .trajectory import Trajectory

Again = Callable[[np.ndarray], Trajectory]

_POINTS, _PARTS = 1500, 200  # over a span, and within the interval that holds a jump
_MOST_JUMPS, _CLOSINGS = 20, 3
_INSTANT = 1e-9  # of the run's length
_SUDDEN = 5.0  # a jump is so many times steeper than what lies on either side


class Trace(NamedTuple):
    """A row of `values` for each of `t`. The first is from before the events at the start."""

    t: np.ndarray
    values: np.ndarray

    def jumps(self, column: int) -> np.ndarray:
        """The rows that have just followed a jump."""
        signal = self.values[:, column]
        changes = np.abs(np.diff(signal))
        slopes = np.pad(changes / np.diff(self.t), 1)
        is_sudden = slopes[1:-1] > _SUDDEN * np.maximum(slopes[2:], slopes[:-2])
        return np.flatnonzero(is_sudden & (changes > 1e-6 * np.ptp(signal))) + 1


class Tracer:
    """Repeats a run with other output times. A loaded run has only those that it was saved with."""

    def __init__(
        self,
        trajectory: Trajectory,
        origin: Trajectory | None,
        again: Again | None,
        events: Sequence[float],
    ) -> None:
        """Beside an `origin`, what the run's `parameters=` changed is a step at the start."""
        self._trajectory, self._again = trajectory, again
        self.origin = origin or trajectory.part(trajectory.marks[:1])
        self.begin, self.end = (float(trajectory.marks[i][1][0]) for i in (0, -1))
        self.instant = max(_INSTANT * (self.end - self.begin), 64 * np.spacing(abs(self.end)))
        moments = np.unique(events)[:_POINTS]
        grid = np.linspace(self.begin, self.end, _POINTS + 1)
        self._times = np.concatenate([grid, moments - self.instant, moments])
        self._moments = np.append(moments, self.begin)

    @property
    def can_refine(self) -> bool:
        return self._again is not None

    def read(self, items: Sequence[Scalar]) -> Trace:
        trajectory = self._trajectory
        if self._again:
            times = np.unique(self._times.clip(self.begin, self.end))
            # A time within rounding of an event would be read on either side of it.
            is_apart = np.append(np.diff(times) > self.instant / 8, True)
            trajectory = self._again(times[is_apart | np.isin(times, self._moments)])
        first = self.origin.evaluate(items)
        t = np.append(self.begin - self.instant, trajectory.t)
        return Trace(t, np.vstack([first, trajectory.evaluate(items)]))

    def locate(self, trace: Trace, rows: np.ndarray) -> None:
        """In the next reading, close in on the jumps before these rows that no event has timed."""
        wide = [row for row in rows if trace.t[row] - trace.t[row - 1] > 2 * self.instant]
        for row in wide[:_MOST_JUMPS]:
            parts = np.linspace(trace.t[row - 1], trace.t[row], _PARTS + 1)
            self._times = np.append(self._times, parts)

    def peak_time(self, item: Scalar) -> float:
        """Each reading closes in on the highest point of the one before."""
        self._times = np.concatenate([self._times, (t := self._trajectory.t), t - self.instant])
        for _ in range(_CLOSINGS):
            t, values = (part[1:] for part in self.read([item]))
            top = int(values.argmax())
            around = t[max(top - 1, 0)], t[min(top + 1, len(t) - 1)]
            self._times = np.append(np.linspace(*around, _PARTS + 1), t[top])
        return float(t[top])

    def follow(self, begin: float, end: float) -> None:
        """In the next reading, resolve what happens after a step, however short beside the run."""
        shares = np.append(np.geomspace(1e-6, 1, _POINTS), np.linspace(0, 1, _POINTS + 1))
        self._times = np.append(self._times, begin + shares * (end - begin))
