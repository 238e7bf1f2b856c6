"""The same BDF method with no Python between its steps: SUNDIALS IDAS, as CasADi compiles it.

It locates no event. Instead it notes, at the end of every step, whether any switch has come near
its boundary or any limit has been passed. Its results are kept only up to there, and the stepping
path goes on from that point, as it does after any failure.
"""

from __future__ import annotations

import contextlib
import io
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from ..structure.kernel import Buffered, Kernel, hoist
from .bdf import tightening
from .limits import Limits
from .point import Point
from .tolerances import UNCONTROLLED

LARGEST = 600  # unknowns; beyond this Python's share of a step is small, and sparse LU is better
_CHECKS, _FEW_CHECKS = 64, 8  # even samples of the switches, in a long stretch and a short one
# Within one step a smooth signal strays from its ends by well under 1 % of its swing.
_NEAR = 0.01  # of a switch's first distance from its boundary
_NUDGE = 1e-4  # of the interval between samples
_MOST_STEPS = 1000  # between two samples, so that a call is never long
_MOST_KEPT = 32
_INPUTS, _OUTPUTS = ca.integrator_in(), ca.integrator_out()


@dataclass
class Dash:
    """The solution at the `taus` asked for, as far as it holds, and at the end of that."""

    rows: np.ndarray
    tau: float
    y: np.ndarray
    complete: bool


class TooLong(Exception):
    """The stretch takes too many steps for one call."""


def _call(kernel: Kernel | None, values: Any) -> Any:
    return ca.SX(0, 1) if kernel is None else kernel.function(values[kernel.inputs.tolist()])


class _Problem:
    """A form in scaled variables and time, with some given values moving in straight lines."""

    def __init__(self, point: Point, gaps: Kernel | None, limits: Kernel | None, moving: Any):
        form, sym = point.form, ca.SX.sym
        count, size = len(form.states), len(form.y)
        s, u, length = sym("s"), sym("u", size), sym("length")
        first, slopes = sym("given", form.given), sym("slopes", len(moving))
        sizes, weights = sym("sizes", size), sym("weights", size)
        given = ca.SX(first)
        given[list(moving)] += slopes * s
        values = ca.SX.zeros(len(point.values))
        values[: form.given], values[form.y_slots.tolist()] = given, sizes * u
        # A run's own switches lie beyond the model's slots, and a gap may read them.
        extra = sym("extra", len(point.values) - len(form.slots))
        values[len(form.slots) :] = extra
        watched = ca.vertcat(_call(gaps, values)[: len(point.watch.located)], _call(limits, values))
        low, high = sym("low", watched.numel()), sym("high", watched.numel())
        alarm = ca.sum1(watched < low) + ca.sum1(watched > high)
        stretched = ca.vertcat(length * weights[:count, 0], weights[count:, 0])
        sides = stretched * form.function(sizes * u, given)
        # Much of a plant, such as every property of a feed, rests on the parameters alone.
        column, p, self.fixed = hoist(
            ca.densify(ca.vertcat(sides, alarm, watched)),
            ca.vertcat(first, slopes, sizes, weights, length, extra, low, high),
        )
        x, z = ca.vertsplit(u, [0, count, size])
        ode, alg, alarm, watched = ca.vertsplit(column, [0, count, size, size + 1, column.numel()])
        none = ca.SX(0, 1)
        self.dae = ca.Function(
            "dae",
            [s, x, z, p, none],
            [ode, alg, alarm if watched.numel() else none, none],
            ["t", "x", "z", "p", "u"],
            ["ode", "alg", "quad", "zero"],
        )
        self.watched = ca.Function("watched", [s, u, p], [watched])
        self.keep_alive = gaps, limits
        self._parts: dict[str, Any] = {}
        self._solvers: dict[Any, Any] = {}

    def solver(self, grid: np.ndarray, samples: int, **options: Any) -> tuple[Any, Any]:
        key = (grid.tobytes(), samples, repr(options))
        if key not in self._solvers:
            if len(self._solvers) >= _MOST_KEPT:
                del self._solvers[next(iter(self._solvers))]
            options |= {
                "linear_solver": "qr",
                "linear_solver_options": {"eps": 1e-200},
                "max_num_steps": _MOST_STEPS,
                "first_time": 1e-4,
                "disable_internal_warnings": True,
                "show_eval_warnings": False,
                "cache": self._parts,
            }
            solver = ca.integrator("idas", "idas", self.dae, 0.0, grid.tolist(), options)
            self._parts = {name: solver.get_function(name) for name in solver.get_function()}
            self._solvers[key] = (
                Buffered(solver),
                Buffered(self.watched.map("seen", "serial", samples, [2], [])),
            )
        return self._solvers[key]


class Compiled:
    def __init__(self, point: Point, limits: Limits, span: float, longest_step: float, order: int):
        self._point, self._limits, self._span, self._longest = point, limits, span, longest_step
        self._order = order
        self.steps = self.jacobians = self.residuals = 0

    def _problem(self, moving: tuple[int, ...]) -> _Problem:
        point = self._point
        gaps = point.watch.kernel if point.watch.located else None
        limits = self._limits.kernel if self._limits.all else None
        known = point.form.cache.setdefault("compiled", {})
        key = (id(gaps), id(limits), moving, len(point.values))
        if key not in known:
            if len(known) >= _MOST_KEPT // 4:
                del known[next(iter(known))]
            known[key] = _Problem(point, gaps, limits, moving)
        return known[key]

    def _bounds(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The range that each gap and each limit must keep to; None if a switch is too near."""
        point, watch = self._point, self._point.watch
        low, high = self._limits.unpassed()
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
            norms = np.bincount(kernel.rows, np.nan_to_num(parts, posinf=0.0), len(form.algebraic))
            weights[count:] = 1 / np.where(norms > 0, norms, 1.0)
        return weights

    def dash(self, length: float, slopes: dict[int, float], taus: np.ndarray) -> Dash | None:
        """Integrate for `length`, while the given values at some slots move with these `slopes`."""
        point, form, values = self._point, self._point.form, self._point.values
        atol = point.tolerances.absolute(form, values)
        point.watch.measure_noise(values, form.y_slots, point.tolerances.allowed(form, values))
        if (bounds := self._bounds()) is None:
            return None
        controlled, y, count = atol < UNCONTROLLED, point.y, len(form.states)
        rtol, tighter = point.tolerances.rtol, tightening(atol)
        sizes = np.where(controlled, atol / rtol, np.abs(y) + 1.0)
        checks = _CHECKS if length > self._span / 16 else _FEW_CHECKS
        even = np.arange(1, checks + 1) / checks
        # A second sample just before each gives the slopes of the gaps.
        sampled = np.concatenate([even, even - _NUDGE / checks]) if point.watch.located else even
        grid, place = np.unique(
            np.round(np.append(sampled, taus / length), 14), return_inverse=True
        )
        problem = self._problem(tuple(slopes))
        solver, sample = problem.solver(
            grid,
            len(sampled),
            reltol=max(rtol * tighter, 1e-14),
            abstolv=np.where(controlled, rtol * tighter, UNCONTROLLED).tolist(),
            max_step_size=self._longest / length if self._longest < length else 0.0,
            max_order=self._order,
        )
        moves, extra = length * np.array(list(slopes.values())), values[len(form.slots) :]
        problem.fixed.args[0][:] = np.concatenate(
            [values[: form.given], moves, sizes, self._weights(sizes), [length], extra, *bounds]
        )
        problem.fixed.run()
        p = problem.fixed.result
        for name, array in (("x0", (y / sizes)[:count]), ("z0", (y / sizes)[count:]), ("p", p)):
            solver.args[_INPUTS.index(name)][:] = array
        if not self._solve(solver):
            return None
        x, z, alarm = (solver.results[_OUTPUTS.index(name)] for name in ("xf", "zf", "qf"))
        scaled = np.hstack([x.reshape(len(grid), -1), z.reshape(len(grid), -1)])
        at_checks, gaps = place[:checks], len(point.watch.located)
        for argument, array in zip(
            sample.args, (sampled, scaled[place[: len(sampled)]].ravel(), p)
        ):
            argument[:] = array
        sample.run()
        seen = sample.result.reshape(len(sampled), -1)
        good = np.isfinite(scaled[at_checks]).all(axis=1)
        if alarm.size:
            good &= alarm[at_checks] == 0
        good &= ~((seen < bounds[0]) | (seen > bounds[1])).any(axis=1)[:checks]
        if gaps:
            good &= _are_straight(
                point.watch.gaps(values), seen[:checks, :gaps], seen[checks:, :gaps]
            )
        # The sample before the first doubtful one may lie in the same step, so it is dropped too.
        kept = checks if good.all() else int(good.argmin()) - 1
        if kept < 1:
            return None
        self._limits.take_in(seen[:kept, gaps:].T)
        table = scaled * sizes
        tau = length * kept / checks
        return Dash(
            table[place[len(sampled) :][taus < tau]],
            tau,
            table[at_checks[kept - 1]],
            kept == checks,
        )

    def _solve(self, solver: Buffered) -> bool:
        noise = io.StringIO()
        try:
            with contextlib.redirect_stdout(noise), contextlib.redirect_stderr(noise):
                solver.run()
        except (RuntimeError, SystemError) as error:
            told = f"{error} {error.__cause__!r} {noise.getvalue()}"
            if "KeyboardInterrupt" in told:
                raise KeyboardInterrupt from None
            if "TOO_MUCH_WORK" in told:
                raise TooLong from None
            return False
        stats = solver.stats()
        self.steps += stats["nsteps"]
        self.jacobians += stats["nlinsetups"]
        self.residuals += stats["nfevals"]
        return True


def _are_straight(first: np.ndarray, gaps: np.ndarray, just_before: np.ndarray) -> np.ndarray:
    """For each interval: whether no gap bends enough, by its slopes at the ends, to reach zero."""
    left, rise = np.vstack([first, gaps[:-1]]), np.diff(gaps, axis=0, prepend=first[None, :])
    slopes = (gaps - just_before) / _NUDGE
    bend = np.abs(rise - slopes) + np.abs(rise - np.vstack([slopes[:1], slopes[:-1]]))
    # A cubic with these slopes strays from its chord by at most 0.15 of this.
    return (0.3 * bend < np.minimum(np.abs(left), np.abs(gaps))).all(axis=1)
