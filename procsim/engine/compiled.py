"""The same BDF method with no Python between its steps: SUNDIALS IDAS, as CasADi compiles it.

It locates no event. Instead it notes, at the end of every step, whether any switch has come near
its boundary or any limit has been passed. Its results are kept only up to there, and the stepping
path goes on from that point, as it does after any failure.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .bdf import tightening
from .branches import Branches
from .idas import NUDGE, Problem, Solver
from .limits import Limits
from .point import Point
from .tolerances import UNCONTROLLED

LARGEST = 600  # unknowns; beyond this Python's share of a step is small, and sparse LU is better
_CHECKS, _FEW_CHECKS = 64, 8  # even samples of the switches, in a long stretch and a short one
# Within one step a smooth signal strays from its ends by well under 1 % of its swing.
_NEAR = 0.01  # of a switch's first distance from its boundary
_MOST_KEPT = 8


@dataclass
class Dash:
    """The solution at the `taus` asked for, as far as it holds, and at the end of that."""

    rows: np.ndarray
    tau: float
    y: np.ndarray
    complete: bool


class Compiled:
    def __init__(
        self, point: Point, limits: Limits, branches: Branches, longest: float, order: int
    ):
        self._point, self._limits, self._branches = point, limits, branches
        self._longest, self._order = longest, order
        self.steps = self.jacobians = self.residuals = 0

    def _problem(self, moving: tuple[int, ...]) -> Problem:
        point = self._point
        gaps = point.watch.kernel if point.watch.located else None
        limits = self._limits.kernel if self._limits.all else None
        known = point.form.cache.setdefault("compiled", {})
        key = (id(gaps), id(limits), moving, len(point.values))
        if key not in known:
            if len(known) >= _MOST_KEPT:
                del known[next(iter(known))]
            known[key] = Problem(point, gaps, [limits, self._branches.kernel], moving)
        return known[key]

    def _bounds(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The range that each gap, limit and determinant must keep to; None if a switch is near."""
        point, watch = self._point, self._point.watch
        low, high = self._limits.unpassed()
        if len(signs := self._branches.signs()):
            low = np.append(low, np.where(signs > 0, 0.0, -np.inf))
            high = np.append(high, np.where(signs < 0, 0.0, np.inf))
        if not watch.located:
            return low, high
        if not watch.is_clear(point.values):
            return None
        near = _NEAR * watch.gaps(point.values)
        return (
            np.concatenate([np.where(near > 0, near, -np.inf), low]),
            np.concatenate([np.where(near < 0, near, np.inf), high]),
        )

    def _weights(self, sizes: np.ndarray) -> np.ndarray:
        """QR does not pivot, so each equation is scaled to its unknowns."""
        form, weights = self._point.form, 1 / sizes
        if form.algebraic:
            kernel, count = form.constraint_kernel, len(form.states)
            parts = np.abs(kernel.slopes(self._point.values)) * sizes[count:][kernel.columns]
            norms = np.bincount(
                kernel.rows, np.where(parts < np.inf, parts, 0), len(form.algebraic)
            )
            weights[count:] = 1 / np.where(norms > 0, norms, 1.0)
        return weights

    def dash(self, length: float, slopes: dict[int, float], taus: np.ndarray) -> Dash | None:
        """Integrate for `length`, while the given values at some slots move with these `slopes`."""
        point, form, values = self._point, self._point.form, self._point.values
        atol = point.tolerances.absolute(form, values)
        point.watch.measure_noise(values, form.y_slots, point.tolerances.allowed(form, values))
        if (bounds := self._bounds()) is None:
            return None
        controlled, y = atol < UNCONTROLLED, point.y
        rtol, tighter = point.tolerances.rtol, tightening(atol)
        sizes = np.where(controlled, atol / rtol, np.abs(y) + 1.0)
        is_watched = len(bounds[0]) > 0
        checks = _CHECKS if is_watched and length > point.span / 16 else _FEW_CHECKS
        problem = self._problem(tuple(slopes))
        solver = problem.solver(
            taus / length,
            checks,
            reltol=max(rtol * tighter, 1e-14),
            abstolv=tuple(np.where(controlled, rtol * tighter, UNCONTROLLED).tolist()),
            max_step_size=self._longest / length if self._longest < length else 0.0,
            max_order=self._order,
        )
        moves, extra = [length * slope for slope in slopes.values()], values[len(form.slots) :]
        problem.fixed.args[0][:] = np.concatenate(
            [values[: form.given], moves, sizes, self._weights(sizes), [length], extra, *bounds]
        )
        problem.fixed.run()
        if (scaled := solver.solve(y / sizes, problem.fixed.result)) is None:
            return None
        stats = solver.stats()
        self.steps += stats["nsteps"]
        self.jacobians += stats["nlinsetups"]
        self.residuals += stats["nfevals"]
        good = np.isfinite(scaled.take(solver.at_checks, axis=0)).all(axis=1)
        kept = self._trusted(solver, scaled, good, bounds) if is_watched else _leading(good)
        if kept < 1:
            return None
        tau = length * kept / checks
        rows = scaled.take(solver.at_outputs[taus < tau], axis=0)
        return Dash(rows * sizes, tau, scaled[solver.at_checks[kept - 1]] * sizes, kept == checks)

    def _trusted(
        self, solver: Solver, scaled: np.ndarray, finite: np.ndarray, bounds: tuple[np.ndarray, ...]
    ) -> int:
        """How many checks pass before a switch comes near or a limit is passed."""
        watch, checks = self._point.watch, len(finite)
        (seen, quiet), gaps = solver.watched(scaled), len(watch.located)
        here = seen[:checks]
        good = finite & quiet & ~((here < bounds[0]) | (here > bounds[1])).any(axis=1)
        if gaps:
            first = watch.gaps(self._point.values)
            good &= _are_straight(first, here[:, :gaps], seen[checks:, :gaps])
        if (kept := _leading(good)) > 0:
            self._limits.take_in(seen[:kept, gaps : gaps + len(self._limits.all)].T)
        return kept


def _leading(good: np.ndarray) -> int:
    """The check before the first doubtful one may lie in the same step, so it is dropped too."""
    return len(good) if good.all() else int(good.argmin()) - 1


def _are_straight(first: np.ndarray, gaps: np.ndarray, just_before: np.ndarray) -> np.ndarray:
    """For each interval: whether no gap bends enough, by its slopes at the ends, to reach zero."""
    left, slopes = np.concatenate([first[None, :], gaps[:-1]]), (gaps - just_before) / NUDGE
    rise = gaps - left
    bend = np.abs(rise - slopes) + np.abs(rise - np.concatenate([slopes[:1], slopes[:-1]]))
    # A cubic with these slopes strays from its chord by at most 0.15 of this.
    return (0.3 * bend < np.minimum(np.abs(left), np.abs(gaps))).all(axis=1)
