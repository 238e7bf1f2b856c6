"""The compiled loop's arrays for one form of a model, in one run."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..modeling.expression import TIME, Scalar, Symbol
from ..numerics import loop, lu
from ..numerics.compiling import Floats, Indices
from ..numerics.differences import BINOMIALS, HIGHEST_ORDER
from ..numerics.inputs import DEGREE, Arguments, Inputs, arguments_of
from ..numerics.system import System
from ..numerics.workspace import bdf_for
from ..structure.kernel import Kernel
from .branches import Branches
from .limits import Limits, limited_values
from .motion import NO_PLACES, Motion, no_function
from .point import Point
from .stepper import Stepper
from .tolerances import scales, touchy

# The method bounds the error of each step, and that of a whole run is several times as large.
SAFETY = 0.02
_MOST_KEPT = 8  # tapes of one form, for runs with different events
_NOTES = 256
_NO_TIMES = np.zeros(0)


class _Compiled(NamedTuple):
    """One tape has the equations and all that is watched, so that watching costs little."""

    kernel: Kernel
    registers: list[Indices]  # of the gaps, the roots' operands, the limits and the signs
    arguments: tuple[Indices, Indices]
    reads_time: bool


def _compiled(point: Point, branches: Branches, moving: Collection[Symbol]) -> _Compiled:
    form, watch = point.form, point.watch
    known = form.cache.setdefault("tapes", {})
    key = (*watch.key, *sorted(point.slots[leaf] for leaf in moving))
    if (found := known.get(key)) is None:
        groups: list[Sequence[Scalar]] = [[s.gap for s in watch.located]]
        groups += [[s.gap for s in watch.slacks], limited_values(point.dae, form), branches.watched]
        outputs = [*form.rates, *form.constraints, *(value for group in groups for value in group)]
        kernel = Kernel(
            outputs,
            point.slots,
            form.definitions,
            form.y,
            equations=len(form.y),
            moves=lambda leaf: getattr(leaf, "base", None) in moving,
        )
        tape, count = kernel.tape, len(form.y)
        ends = np.cumsum([count, *map(len, groups)])
        arguments = NO_PLACES, NO_PLACES
        if tape.moving > count:
            arguments = arguments_of(tape, count, np.arange(tape.moving) >= count)
        reads_time = any(leaf is TIME for leaf in kernel.leaves[count : tape.moving])
        found = _Compiled(kernel, np.split(tape.outputs, ends)[1:-1], arguments, reads_time)
        for old in list(known)[: 1 - _MOST_KEPT]:
            known.pop(old, None)
        known[key] = found
    return found


def _followed(registers: Indices, ops: Indices) -> Arguments:
    return Arguments(registers, ops, np.full(len(registers), np.nan))


class Solver:
    def __init__(self, point: Point, branches: Branches, moving: Collection[Symbol]) -> None:
        self._point, self._branches, form = point, branches, point.form
        self._compiled = compiled = _compiled(point, branches, moving)
        self._equations = compiled.kernel.equations(len(form.states))
        self.cost = 30 * (len(compiled.kernel.tape.op) + 100)  # operations in a step, about
        atol = point.tolerances.absolute(form, point.values)
        rtol = max(SAFETY * point.tolerances.rtol, 1e-14)
        self.bdf = bdf_for(rtol, SAFETY * atol, *touchy(form))
        self.progress = np.zeros(1, loop.PROGRESS)
        self._state, self._now = self.bdf.state[0], self.progress[0]
        self._anchor, self._sizes = np.zeros((2, len(form.y))), scales(form, point.values)
        self._rows = np.zeros((0, form.given + len(form.y)))
        self._notes = np.empty((_NOTES + 4 * len(point.watch.located), 2))
        self._follows: tuple[Kernel | None, Arguments] = None, _followed(NO_PLACES, NO_PLACES)

    def begin(
        self, length: float, motion: Motion, begin: float, limits: Limits | None, covered: float
    ) -> None:
        """Prepare a stretch, in a run that started at `begin`."""
        point, compiled, follows = self._point, self._compiled, motion.follows
        gaps, roots, limited, signs = compiled.registers
        if follows is not self._follows[0]:
            found = (NO_PLACES,) * 2
            if follows:
                found = arguments_of(follows.tape, 0, np.ones(follows.tape.moving, dtype=bool))
            self._follows = follows, _followed(*found)
        pasts = motion.pasts()
        inputs = Inputs(
            point.values,
            np.array(list(motion.ramps), dtype=np.uint32),
            np.array(list(motion.ramps.values())),
            follows.function() if follows else no_function(),
            motion.follow_slots,
            pasts,
        )
        self._system = System(
            self._equations, compiled.kernel.inputs, len(point.form.states), inputs
        )
        self._follows[1].last[:] = np.nan
        self.watched = loop.Watched(
            point.watch.switches(gaps, roots, point.values),
            limited,
            limits.ranges if limits else np.zeros((4, 0)),
            limits.is_passed if limits else np.zeros(0, dtype=bool),
            signs,
            self._branches.sign_values(),
            _followed(*compiled.arguments),
            self._follows[1],
            self._anchor,
        )
        self._samples = np.empty((len(pasts.counts), DEGREE + 1))
        self._results = loop.Results(_NO_TIMES, self._rows[:0], self._notes, self._samples)
        may_reselect = point.choice.is_watched
        if may_reselect:
            self._set_anchor()
        since = begin if compiled.reads_time or follows else math.nan
        self.progress[0] = (
            *(loop.BEGIN, length, motion.longest, since, SAFETY, covered, 0, 0, 0, 0, 0, 0),
            *(True, limits is not None, may_reselect),
        )
        self.length, self._taken = length, 0

    def write_at(self, times: Floats) -> None:
        """Ask for a row at each of these times that the stretch passes."""
        if len(self._rows) < len(times):
            self._rows = np.empty((len(times), self._rows.shape[1]))
        self._results = loop.Results(times, self._rows, self._notes, self._samples)

    def advance(self, steps: int) -> int:
        return loop.advance(
            self.progress, self.bdf, self._system, self.watched, self._results, steps
        )

    @property
    def done(self) -> float:
        """The time into the stretch up to which all is final."""
        return float(self._now["done"])

    @property
    def steps(self) -> int:
        return int(self._state["steps"])

    @property
    def last_step(self) -> tuple[float, float]:
        """Its length, and the time into the stretch at its end."""
        return float(self._state["h"]), float(self._state["tau"])

    @property
    def rates(self) -> Floats:
        """The last slope of y."""
        return self.bdf.table[1] / self._state["h"]

    @property
    def longest(self) -> float:
        return float(self._state["longest"])

    @property
    def dead_time(self) -> float:
        return float(self._system.inputs.pasts.windows[:, 0].min(initial=math.inf))

    def take_rows(self) -> Floats:
        written = int(self._now["written"])
        rows, self._taken = self._results.rows[self._taken : written], written
        self._rows = self._results.rows[written:] if len(self._results.times) else self._rows
        return rows

    def take_notes(self) -> list[tuple[float, int]]:
        """The time into the stretch and the number of each passive switch that has changed."""
        if not (count := self._now["noted"]):
            return []
        self._now["noted"] = 0
        return [(tau, int(switch)) for tau, switch in self._notes[:count].tolist()]

    def keep(self, share: float) -> None:
        """Unless that is all of it, end the stretch after this share of the last step."""
        self._now["end"] -= (1 - share) * self._state["h"]

    def _set_anchor(self) -> None:
        self._anchor[0] = y = self._point.y
        self._anchor[1] = np.maximum(np.abs(y), self._sizes)

    def should_reselect(self) -> bool:
        self._set_anchor()
        return self._point.should_reselect()

    def make_room(self, status: int, motion: Motion) -> None:
        if status == lu.NO_ROOM:
            self._equations = self._equations._replace(lu=lu.enlarged(self._equations.lu))
            self._system = self._system._replace(equations=self._equations)
        else:
            system = self._system
            pasts = motion.pasts()._replace(signals=system.inputs.pasts.signals)
            self._system = system._replace(inputs=system.inputs._replace(pasts=pasts))

    def review(self, stepper: Stepper) -> int:
        """Look over another method's last step, as a polynomial through some of its points."""
        state, first = self._state, self.done
        is_searched = len(self.watched.switches.gaps) or len(self._samples)
        order = HIGHEST_ORDER if is_searched else 1
        h = (stepper.tau - first) / order
        points = [stepper.at(stepper.tau - k * h)[0] for k in range(order)]
        points.append(self._point.y)
        self.bdf.table[: order + 1] = BINOMIALS[: order + 1, : order + 1].T @ np.array(points)
        state["tau"], state["h"], state["order"] = stepper.tau, h, order
        self._now["end"], self._now["task"] = stepper.tau, loop.REVIEW
        status, form = self.advance(0), self._point.form
        origin = self._system.inputs.ramps[0, 0]
        for row in self._results.rows[self._taken : self._now["written"]]:
            row[form.given :] = stepper.at(max(row[0] - origin, first))[0]
        self._point.values[form.y_slots] = stepper.at(self.done)[0]
        return status
