"""Warns where a tube's grid is too coarse for what happens in it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..flowsheet.unit import Unit
from ..modeling.expression import TIME, Scalar
from ..modeling.smooth import pick
from ..modeling.system import Limit, RunCheck
from ..modeling.vector import Vector
from .grids import FiniteVolumes
from .symbols import Equations
from .tube_contents import TubeContents

_NOTABLE_ERROR = 0.01  # of what leaves of a component
_TRACE = 1e-4  # of a component's feed and turnover; an outlet below it is not judged
_LASTING = 0.25  # of the run's throughput; the passing of a front is less
# A temperature is unresolved if it jumps by this much between two points, while one of them has
# this share of the reaction.
_STEEP, _CROWDED = 10.0, 0.25  # K
# The two estimates of the outlet's error are scaled to exact solutions of orders ½, 1 and 2.
_BY_CROWDING, _BY_BENDING = 0.65, 0.25
_TINY = 1e-300


def resolution(unit: Unit, tube: TubeContents, made: list[Vector], dispersion: Scalar) -> Equations:
    """Warns where the grid of a `tube` is too coarse for its `dispersion` or its reactions.

    `made` is what reactions make at each inner point, if there are any.
    """
    grid, motion = tube.grid, tube.motion
    message = (
        f"{unit.name}: its Péclet number reaches {{value}}, and {len(grid.weights)} points resolve "
        f"only {grid.highest_peclet:g}. Give it more points."
    )
    peclet = pick(-dispersion, 0.0, motion.carry[0] / motion.mixing[0])
    yield Limit(peclet, -math.inf, grid.highest_peclet, unit.name, message)
    if made and isinstance(grid, FiniteVolumes):  # the estimates are for equal cells
        values = [
            TIME,
            motion.carry[0],
            motion.mixing[0],
            *(cell.phase.T for cell in tube.cells[:-1]),
        ]
        values += [part for each in (tube.cells[0].q, tube.cells[-1].q, *made) for part in each]
        yield RunCheck(values, _Judge(unit.name, unit.fluid.names, len(made)), f"{unit.name} grid")


@dataclass
class _Judge:
    name: str
    components: tuple[str, ...]
    points: int

    def __call__(self, table: np.ndarray) -> str | None:
        t, flow = table[:, 0], np.maximum(table[:, 1], 0.0)
        passed = flow * (np.gradient(t) if len(t) > 1 else 1.0)
        if not passed.sum():
            return None
        T = table[:, 3 : self.points + 4]
        rest = table[:, self.points + 4 :].reshape(len(t), -1, len(self.components))
        entering, leaving = (flow[:, None] * rest[:, end] for end in (0, 1))
        made = rest[:, 2:]
        turnover = np.abs(made).sum(axis=1)
        # The most that one point has of any component's reaction, where that is not a trace.
        counts = turnover > _TRACE * np.abs(entering) + _TINY
        shares = (counts[:, None] * np.abs(made) / (turnover[:, None] + _TINY)).max(axis=2)

        def lasts(happens: np.ndarray) -> bool:
            return bool(passed @ happens > _LASTING * passed.sum())

        jumps = np.where(shares > _CROWDED, np.abs(np.diff(T, axis=1)), 0.0)
        # A jump at the inlet hides nothing, unless the temperature then turns.
        turns = np.ptp(T, axis=1) > np.abs(T[:, -1] - T[:, 0]) + _STEEP
        jumps = np.where(turns | (jumps.argmax(axis=1) > 0), jumps.max(axis=1), 0.0)
        if lasts(jumps > _STEEP):
            return (
                f"{self.name}: its reaction is crowded into a few of its {self.points} points, and "
                f"its temperature jumps by {jumps[passed > 0].max():.0f} K from one to the next. A "
                "hot spot there is not resolved. Give it more points, or make it shorter."
            )
        is_judged = leaving > _TRACE * (np.abs(entering) + turnover) + _TINY
        convected = flow / (flow + 2 * self.points * table[:, 2])  # dispersion evens a cell out
        crowding = convected * shares.max(axis=1) ** 3
        missed = _BY_CROWDING * crowding[:, None] * np.abs(made[:, -1])
        errors = (missed + _BY_BENDING * _bend(made)) / np.where(is_judged, leaving, np.inf)
        for name, error in zip(self.components, errors.T):
            if lasts(error > _NOTABLE_ERROR):
                return (
                    f"{self.name}: its {self.points} points do not resolve its reaction, and the "
                    f"{name} that leaves may be out by over {_NOTABLE_ERROR:.0%}. Give it more "
                    "points."
                )
        return None


def _bend(made: np.ndarray) -> np.ndarray | float:
    """By how much a dying reaction falls short of an exponential, at the last point."""
    if made.shape[1] < 3:
        return 0.0
    first, second, last = np.moveaxis(-made[:, -3:], 1, 0)
    is_dying = (first > second) & (second > last) & (last > 0)
    expected = second * second / np.where(is_dying, first, np.inf)
    return np.maximum(expected - last, 0.0) * is_dying
