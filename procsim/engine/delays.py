"""Keeps each delayed signal's past, which the compiled loop adds to and plays back."""

from __future__ import annotations

import bisect
import math

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.expression import RUNNING, STAGE, Delay, Scalar
from ..modeling.quantities import conversion
from ..numerics.inputs import Pasts
from ..numerics.loop import MOST_SPLITS
from ..results.history import History
from ..structure.kernel import Kernel
from .point import Point
from .schedule import same_time

_MOST_DEAD_TIMES = 1e7  # in one run, for no step is longer than one


def lags_of(delays: list[Delay], unit: str | None) -> list[Scalar]:
    """Their dead times, in a model's own unit of time."""
    if not unit:
        return [delay.lag for delay in delays]
    own = ("s" if d.is_in_seconds else getattr(d.lag, "unit", None) for d in delays)
    scalings = (conversion(its or unit, unit, "ps.delay, by=") for its in own)
    return [delay.lag * (scaling or (1.0,))[0] for delay, scaling in zip(delays, scalings)]


class Delays:
    def __init__(self, point: Point) -> None:
        self._point, dae = point, point.dae
        self.all: list[Delay] = dae.delays
        self.next_time, self.has_begun = math.inf, False
        if not self.all:
            return
        reads = [
            (index, symbol.order, dae.slots[symbol])
            for index, delay in enumerate(self.all)
            for symbol in [delay, *dae.parameter_rates]
            if symbol.base is delay
        ]
        self._reads = np.array(reads, dtype=np.int32)
        self._windows = np.zeros((len(self.all), 3))

    def _kernel(self, what: str) -> Kernel:
        """Of each delay's `gap`, which is its signal, its `initial` or its `lag`."""
        form = self._point.form
        if ("delays", what) not in form.cache:
            values = [getattr(delay, what) for delay in self.all]
            if what == "lag":
                values = lags_of(self.all, form.time_unit)
            form.cache["delays", what] = form.kernel(values)
        return form.cache["delays", what]

    def signals(self, initial: bool = False) -> np.ndarray:
        return self._kernel("initial" if initial else "gap")(self._point.values)

    def begin(self, earlier: dict[str, History], past: np.ndarray) -> None:
        """Take the past from `earlier`, or else as constant at the values `past`."""
        histories = [
            earlier.get(delay.name) or History.constant(value, self._point.t)
            for delay, value in zip(self.all, past)
        ]
        self._corners = [history.corners for history in histories]
        self._counts = np.array([len(history.pieces) for history in histories], dtype=np.int32)
        self._store([history.pieces for history in histories])
        self._point.values[self._point.slots[STAGE]] = RUNNING
        self.has_begun = True
        self.turn()

    def _store(self, pieces: list[np.ndarray]) -> None:
        self._pieces = np.empty(
            (len(pieces), 2 * (self._counts.max() + MOST_SPLITS), History.WIDTH)
        )
        for stored, own in zip(self._pieces, pieces):
            stored[: len(own)] = own

    @property
    def histories(self) -> list[History]:
        parts = zip(self._pieces, self._counts, self._corners)
        return [History(pieces[:count], corners) for pieces, count, corners in parts]

    @property
    def lags(self) -> list[float]:
        return self._windows[:, 0].tolist()

    def pasts(self) -> Pasts:
        if self._counts.max() + MOST_SPLITS > self._pieces.shape[1]:
            self._store([history.pieces for history in self.histories])
        signals = self._kernel("gap").function()
        return Pasts(signals, self._pieces, self._counts, self._reads, self._windows)

    def turn(self) -> None:
        """Open a stretch, in which each delayed signal is smooth."""
        if not self.has_begun:
            return
        t, self.next_time = self._point.t, math.inf
        lags = self._kernel("lag")(self._point.values).tolist()
        for window, corners, lag in zip(self._windows, self._corners, lags):
            margin = 4 * same_time(abs(t) + lag)
            later = bisect.bisect_right(corners, t - lag + margin)
            corner = corners[later] if later < len(corners) else math.inf
            window[:] = lag, t - lag + margin, corner - margin
            self.next_time = min(self.next_time, corner + lag)
        self.drive(self._point.values, t)

    def require_followable(self, length: float) -> None:
        for delay, lag in zip(self.all, self.lags):
            if not lag * _MOST_DEAD_TIMES > length:
                raise ModelError(
                    f"{delay.name} has a dead time of {lag:g}, too short to follow in a run of "
                    f"{length:g}. Give a longer one, or use the signal itself."
                )

    def drive(self, values: np.ndarray, t: float) -> None:
        histories = self.histories
        for index, order, slot in self._reads.tolist():
            lag, *window = self._windows[index].tolist()
            values[slot] = histories[index].at(t - lag, window, order)

    def note_corners(self, later: np.ndarray, nudge: float) -> None:
        """Mark the signals whose value or slope is not what their history leads to."""
        t, now, rtol = self._point.t, self.signals(), self._point.tolerances.rtol
        slopes, before = (self._kernel("gap")(later) - now) / nudge, [t - 4 * same_time(t)] * 2
        for history, lag, value, slope in zip(self.histories, self.lags, now, slopes):
            was, rising = history.at(t, before), history.at(t, before, 1)
            size = max(abs(value), abs(was))
            bent = abs(slope - rising) > 1e-2 * abs(rising) + rtol * size / lag
            if abs(value - was) > rtol * size or bent:
                history.corners.append(t)
        self.turn()
