"""Where a loop's frequency response L meets the unit circle and the negative real axis."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..engine.delayed import Delayed, is_stable

_BEYOND = 1e4  # so far past its poles, a response is on its asymptote to eight digits
_TURNS, _PER_TURN = 30, 12  # of each dead time's spiral, on the first grid
_COARSEST = 0.2  # the most by which ln L may change between neighbours that matter
_MOST_POINTS, _MOST_EDGES = 10_000, 100
_FAINTEST, _LOUDEST = 1e-10, 1e8  # a crossing beyond these cannot be told from rounding


class Edge(NamedTuple):
    """With the gain times `factor`, so many poles cross to the right at `frequency`."""

    factor: float
    frequency: float
    poles: int


_NO_LOWER, _NO_UPPER = Edge(0.0, math.nan, 0), Edge(math.inf, math.nan, 0)
_NOWHERE = Edge(math.nan, math.nan, 0)


class Margins:
    """Of a system of one input and one output, under negative feedback."""

    def __init__(self, system: Delayed) -> None:
        self.system, self._closed = system, system.closed(1.0)
        self.is_stable = is_stable(self._closed.poles)

    def at(self, frequencies: np.ndarray) -> np.ndarray:
        return self.system.response(frequencies)[:, 0, 0]

    @cached_property
    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies and L at each, close together wherever L is large enough to matter."""
        system = self.system
        w = system.frequencies(40, _BEYOND, np.append(system.poles, self._closed.poles))
        turns = 2 * np.pi * (np.arange(_TURNS * _PER_TURN) + 0.4) / _PER_TURN
        lags = {system.lags.min(), system.lags.sum()} if len(system.lags) else set()
        w = np.unique(np.concatenate([w, *(turns / lag for lag in lags)]))
        L = self.at(w)
        for _ in range(12):
            size = _larger(L)
            with np.errstate(all="ignore"):
                rough = np.abs(np.log(L[1:] / L[:-1])) > _COARSEST
            rough &= (size > _least_of_note(L)) & (size < _LOUDEST)
            # The endless spiral of a dead time is followed from its beginning.
            chosen = np.flatnonzero(rough)[: _MOST_POINTS // 12]
            if not len(chosen):
                break
            middle = np.sqrt(w[chosen] * w[chosen + 1])
            w, L = np.insert(w, chosen + 1, middle), np.insert(L, chosen + 1, self.at(middle))
        return w, L

    def _roots(self, gap: Callable[[np.ndarray], np.ndarray], after: np.ndarray) -> np.ndarray:
        """The frequency that follows each of these points, at which gap(L) changes its sign."""
        w, L = self.curve
        low, high, side = w[after], w[after + 1], gap(L[after]) > 0
        for _ in range(40 if len(after) else 0):
            middle = (low + high) / 2
            is_same = (gap(self.at(middle)) > 0) == side
            low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
        return (low + high) / 2

    @cached_property
    def crossovers(self) -> tuple[np.ndarray, np.ndarray]:
        """The frequencies at which |L| is 1, and the lag in radians that would take L to −1."""
        after = np.flatnonzero(np.diff(np.abs(self.curve[1]) > 1))
        w = self._roots(lambda L: np.abs(L) - 1, after)
        return w, np.angle(self.at(w)) + np.pi

    @cached_property
    def phase_margin(self) -> tuple[float, float]:
        """In degrees, and its frequency. It is above zero only if the loop is stable."""
        w, lags = self.crossovers
        if not len(w):
            return math.inf if self.is_stable else math.nan, math.nan
        angles = np.minimum(lags, 2 * np.pi - lags) if self.is_stable else lags - 2 * np.pi
        nearest = np.abs(angles).argmin()
        return math.degrees(angles[nearest]), float(w[nearest])

    @cached_property
    def delay_margin(self) -> float:
        w, lags = self.crossovers
        if not self.is_stable or abs(self.curve[1][-1]) >= 1:
            return 0.0
        return float((lags / w).min(initial=math.inf))

    @cached_property
    def _edges(self) -> list[Edge]:
        """By rising factor. A clockwise crossing sends poles to the right as the gain rises."""
        L = self.curve[1]
        after = np.flatnonzero(_crosses(L) & (_larger(L) > _FAINTEST))
        after = after[np.argsort(-_larger(L)[after].round(9), kind="stable")[:_MOST_EDGES]]
        found = self._roots(np.imag, after)
        points = list(zip(self.at(found), found, np.where(L[after].imag > 0, -2, 2)))
        # An end of the curve may rest on the axis too, and there a real pole crosses.
        if abs(L[1] / L[0] - 1) < 1e-3:
            points.append((L[0].real, 0.0, 1 if L[0].imag >= 0 else -1))
        if self.system.blocks[3][0, 0] and not len(self.system.lags):
            points.append((L[-1].real, math.inf, 1 if L[-1].imag <= 0 else -1))
        return sorted(
            Edge(float(-1 / point.real), float(frequency), int(poles))
            for point, frequency, poles in points
            if _FAINTEST < -point.real < _LOUDEST and abs(point.imag) < -1e-4 * point.real
        )

    @cached_property
    def stable_range(self) -> tuple[Edge, Edge]:
        """The edges of the stable factors on the gain: those round 1, or else the nearest."""
        edges = [_NO_LOWER, *self._edges, _NO_UPPER]
        here = sum(edge.factor <= 1 for edge in self._edges)
        # Only a range with the fewest poles on the right can be stable, and its poles confirm it.
        counts = np.cumsum([edge.poles for edge in edges[:-1]])
        likely = sorted(range(len(counts)), key=lambda index: (counts[index], abs(index - here)))
        for index in [here] if self.is_stable else likely[:3]:
            low, high = edges[index : index + 2]
            top = min(high.factor, 4 * low.factor or 1.0)
            if self.is_stable or is_stable(self.system.closed((low.factor + top) / 2).poles):
                # The turns of a pure dead time's spiral all cross at one point.
                same = [edge for edge in self._edges if 0 <= edge.factor / high.factor - 1 < 1e-9]
                return low, min(same, key=lambda edge: edge.frequency, default=high)
        return _NOWHERE, _NOWHERE

    @cached_property
    def peak_sensitivity(self) -> float:
        """One over the least distance from L to −1."""
        if not self.is_stable:
            return math.inf
        w, L = self.curve
        nearest = int(np.abs(1 + L).argmin())
        least = abs(1 + L[nearest])
        for _ in range(5):
            w = np.linspace(w[max(nearest - 1, 0)], w[min(nearest + 1, len(w) - 1)], 41)
            distances = np.abs(1 + self.at(w))
            nearest, least = int(distances.argmin()), min(least, distances.min())
        return float(1 / least)


def _larger(L: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(L[1:]), np.abs(L[:-1]))


def _crosses(L: np.ndarray) -> np.ndarray:
    """Between which neighbours the curve may cross the negative real axis."""
    return np.diff(L.imag > 0) & (np.minimum(L.real[1:], L.real[:-1]) < 0)


def _least_of_note(L: np.ndarray) -> float:
    """A size below which no crossing can be the first that a rising gain meets."""
    sizes = _larger(L)[_crosses(L) & (np.maximum(L.real[1:], L.real[:-1]) < 0)]
    return max(0.3 * sizes[sizes < 1].max(initial=0.0), _FAINTEST)
