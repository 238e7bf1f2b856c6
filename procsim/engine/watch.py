"""Keeps each switch on its side, and finds the moment when one changes.

A switch on time alone has a time that is known in advance. The others are searched for within
every step, and not only by their signs at its ends, since two crossings would cancel.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ..modeling.calculus import is_linear, leaves, partial
from ..modeling.expression import TIME, Slack, Switch
from ..structure.dae import Dae
from ..structure.form import Form
from ..structure.kernel import Kernel
from ..structure.translator import Slots
from .schedule import same_time

# A gap must pass zero by this fraction of its noise to count. Chatter widens it, up to 1.
_BAND = 1e-3
# A root's operand may fall below zero by this many times its noise.
_SLACK = 100.0
# A step is halved this deep wherever a gap may hide, and deeper for a limited number of samples.
_DEEPEST_SEARCH, _DEEPER_SAMPLES = 12, 100
_CLEAR = 1e-3  # a gap with no noise is surely on its side beyond this
_CHATTER_FLIPS = 30

# Gives the gaps and their slopes at a time within the last step.
Probe = Callable[[float, float], tuple[np.ndarray, np.ndarray]]


class Watch:
    def __init__(
        self, dae: Dae, found: list[Any], slots: Slots, moving: Collection[Any], span: float
    ) -> None:
        """`found` are the model's switches and slacks, and those of the run's events."""
        self._slots, self._span = slots, span
        switches = [leaf for leaf in found if isinstance(leaf, Switch)]
        if "on time" not in dae.cache:
            dae.cache["on time"] = {s: _is_timed(s, dae, ()) for s in dae.switches}
        possible = (s for s in switches if dae.cache["on time"].get(s, True))
        self.timed = [s for s in possible if _is_timed(s, dae, moving)]
        on_time = set(self.timed)
        self.located = [s for s in switches if s not in on_time]
        self._slacks = [leaf for leaf in found if isinstance(leaf, Slack)]
        self.flag_slots = np.array([slots[s] for s in [*self.located, *self.timed]], dtype=np.intp)
        self._located_slots = self.flag_slots[: len(self.located)]
        self._slack_slots = np.array([slots[s] for s in self._slacks], dtype=np.intp)
        self._inclusive = np.array(["=" in switch.relation for switch in self.located], dtype=bool)
        if self.timed:
            lines = [part for s in self.timed for part in (s.gap, partial(s.gap, TIME))]
            self._lines = Kernel(lines, slots, {TIME: 0.0})
        count = len(self.located)
        self.next_time = math.inf
        self.next_switches: list[Switch] = []
        self._noise, self._widening = np.zeros(count), np.full(count, _BAND)
        self._reach = np.full(count, np.inf)  # the furthest from zero since the last flip
        self._flutter = np.zeros(count, dtype=int)
        self._flutter_since = np.zeros(count)
        self._held: np.ndarray | None = None  # the gaps when the present event began

    def use(self, form: Form) -> None:
        if not (self.located or self._slacks):
            return
        key = [id(leaf) for leaf in [*self.located, *self._slacks, *self.timed]]
        key += [self._slots[leaf] for leaf in [*self.located, *self._slacks, *self.timed]]
        if form.cache.get("gaps", [None])[0] != key:
            gaps = [s.gap for s in self.located] + [s.gap for s in self._slacks]
            keep_alive = [self.located, self._slacks, self.timed]
            form.cache["gaps"] = [key, Kernel(gaps, self._slots, form.definitions), keep_alive]
        self.kernel: Kernel = form.cache["gaps"][1]

    def gaps(self, values: np.ndarray) -> np.ndarray:
        return self.kernel(values)[: len(self.located)]

    def set_sides(self, values: np.ndarray) -> bool:
        """Put the switches on the sides that `values` call for; True if any changed.

        During an event, a switch whose gap has not jumped keeps the side that was located.
        """
        before = values[self.flag_slots]
        self.set_timed_sides(values)
        if self.located:
            gaps = self.gaps(values)
            sides = (gaps > 0) | ((gaps == 0) & self._inclusive)
            if self._held is not None:
                jumped = ~(np.abs(gaps - self._held) <= 10 * self._noise)
                clear = np.abs(gaps) > np.where(self._noise > 0, 10 * self._noise, _CLEAR)
                sides = np.where(jumped | clear, sides, self._held_sides)
            known = ~np.isnan(gaps)
            values[self._located_slots[known]] = sides[known]
        return bool((values[self.flag_slots] != before).any())

    def set_timed_sides(self, values: np.ndarray) -> None:
        if not self.timed:
            return
        t = values[0]
        self.next_time, self.next_switches = math.inf, []
        for switch, (gap, slope) in zip(self.timed, self._lines(values).reshape(-1, 2).tolist()):
            side = gap > 0 or (gap == 0 and "=" in switch.relation)
            if slope:
                passed = -gap / slope <= t + same_time(t, self._span)
                side = passed == (slope > 0)
                if not passed and -gap / slope <= self.next_time:
                    earlier = self.next_switches if -gap / slope == self.next_time else []
                    self.next_time, self.next_switches = -gap / slope, [*earlier, switch]
            values[self._slots[switch]] = side

    def hold(self, values: np.ndarray) -> None:
        """Mark the beginning of an event."""
        if self.located:
            self._held, self._held_sides = self.gaps(values), values[self._located_slots] > 0

    def forget(self) -> None:
        """The point is about to move by other means than integration."""
        self._held = None

    def set_side(self, index: int, side: bool, values: np.ndarray) -> None:
        values[self._located_slots[index]] = self._held_sides[index] = side

    def near_zero(self, values: np.ndarray) -> np.ndarray:
        return np.abs(self.gaps(values)) <= self._noise

    def is_clear(self, values: np.ndarray) -> bool:
        """Whether every located switch is well on its proper side."""
        signs = np.where(values[self._located_slots] > 0, 1.0, -1.0)
        return bool((signs * self.gaps(values) > 100 * self._noise).all())

    def allow_any_root(self, values: np.ndarray) -> None:
        """A method with no error control may overshoot zero by any amount."""
        values[self._slack_slots] = np.inf

    def travelled(self) -> None:
        """The point has moved a long way from every switch's last change."""
        self._reach[:] = np.inf

    def measure_noise(self, values: np.ndarray, y_slots: np.ndarray, allowed: np.ndarray) -> None:
        """Estimate how far the solver's own error can move each gap."""
        if not (self.located or self._slacks):
            return
        here, trial = self.kernel(values), values.copy()
        noise = np.zeros(len(here))
        for shake in _shakes(len(y_slots)):
            trial[y_slots] = values[y_slots] + allowed * shake
            trial[0] = values[0] + same_time(values[0], self._span) * 100
            noise = np.fmax(noise, np.abs(self.kernel(trial) - here))
        count = len(self.located)
        self._noise = noise[:count]
        slack = np.fmax(values[self._slack_slots], _SLACK * noise[count:])
        values[self._slack_slots] = np.fmax(slack, 1e-12)

    def begin(self, values: np.ndarray, probe: Probe, nudge: float) -> None:
        """Start a stretch."""
        self._signs = np.where(values[self._located_slots] > 0, 1.0, -1.0)
        self._last = self._sample(probe, 0.0, nudge)
        self._zero = np.fmin(self._last[1], 0.0)
        self._floor = self._zero - self._widening * self._noise

    def _sample(self, probe: Probe, tau: float, nudge: float) -> tuple[float, Any, Any]:
        """Gaps and slopes, signed so that a switch is on its proper side while positive."""
        gaps, slopes = probe(tau, nudge)
        return tau, gaps * self._signs, slopes * self._signs

    def crossing(self, probe: Probe, tau: float) -> tuple[float, np.ndarray] | None:
        """The first crossing in the step that ends at `tau`, and which switches make it."""
        first = self._last
        nudge = 1e-6 * (tau - first[0])
        self._last = self._sample(probe, tau, nudge)
        left, pending = first, [(self._last, 0)]
        spare = _DEEPER_SAMPLES
        while pending:
            right, depth = pending[-1]
            width, rise = right[0] - left[0], right[1] - left[1]
            bend = np.abs(rise - width * left[2]) + np.abs(rise - width * right[2])
            crossed = right[1] < self._floor
            room = np.where(crossed, np.abs(rise), np.fmin(left[1], right[1]) - self._floor)
            may_halve = depth < _DEEPEST_SEARCH or spare > 0
            if may_halve and (bend > np.fmax(room, _BAND * self._noise)).any():
                spare -= depth >= _DEEPEST_SEARCH
                pending[-1] = (right, depth + 1)
                pending.append((self._sample(probe, left[0] + width / 2, nudge), depth + 1))
            elif crossed.any():
                return self._locate(probe, left, right[0], crossed)
            else:
                left = pending.pop()[0]
                np.fmax(self._reach, left[1], out=self._reach)
        return None

    def _locate(
        self, probe: Probe, left: tuple[float, Any, Any], end: float, crossed: np.ndarray
    ) -> tuple[float, np.ndarray]:
        from scipy.optimize import brentq

        def margins(tau: float) -> np.ndarray:
            return probe(tau, 0.0)[0] * self._signs - self._zero

        def least(tau: float) -> float:
            return float(np.nan_to_num(margins(tau)[crossed]).min())

        tau = left[0]
        if least(tau) > 0:
            tau = brentq(least, tau, end, xtol=1e-13 * (end - tau), rtol=1e-15, disp=False)
        reached = margins(tau)
        together = max(reached[crossed].min(), 0.0) + _BAND * self._noise
        return tau, np.flatnonzero(crossed & (reached <= together))

    def flutters(self, index: int) -> bool:
        """Whether a switch's last change came before it had got clear of the one before."""
        return bool(self._flutter[index])

    def flip(self, indices: np.ndarray | None, values: np.ndarray) -> Switch | None:
        """Change the located switches over. Returns one that chatters, if any does."""
        t = values[0]
        for index in () if indices is None else indices.tolist():
            self.set_side(index, self._signs[index] < 0, values)
            if self._reach[index] > 10 * self._noise[index]:
                self._flutter[index], self._flutter_since[index] = 0, t
                self._widening[index] = _BAND
            else:
                self._flutter[index] += 1
                self._widening[index] *= 10 if self._widening[index] < 1 else 1
            self._reach[index] = 0.0
            if self._flutter[index] >= _CHATTER_FLIPS:
                hasty = t - self._flutter_since[index] < 1e-2 * self._span
                self._flutter[index], self._flutter_since[index] = 0, t
                if hasty and not self.located[index].kink:
                    return self.located[index]
                self._widening[index] *= 10 if hasty else 1
        return None


def _is_timed(switch: Switch, dae: Dae, moving: Collection[Any]) -> bool:
    held = leaves(switch.gap)
    steady = not any(dae.is_unknown(s) or getattr(s, "base", None) in moving for s in held)
    return steady and is_linear([switch.gap], {TIME})


def _shakes(size: int) -> np.ndarray:
    """Two fixed patterns of errors, uneven so that they cannot cancel in a difference."""
    index = np.arange(size)
    return np.array([np.cos(2.4 * index), np.sin(1.1 * index + 2.0)])
