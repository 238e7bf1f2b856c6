"""A form as a problem for CasADi's IDAS, with an alarm on whatever must be watched."""

from __future__ import annotations

import contextlib
import io
from typing import Any

import casadi as ca
import numpy as np

from ..structure.kernel import Buffered, Kernel, hoist
from .point import Point

NUDGE = 1e-4  # of the interval between checks
_MOST_STEPS = 1000  # between two checks, so that a call is never long
_MOST_KEPT = 32
_X0, _Z0, _P = map(ca.integrator_in().index, ("x0", "z0", "p"))
_X, _Z, _ALARM = map(ca.integrator_out().index, ("xf", "zf", "qf"))


class TooLong(Exception):
    """The stretch takes too many steps for one call."""


def _call(kernel: Kernel | None, values: Any) -> Any:
    return ca.SX(0, 1) if kernel is None else kernel.function(values[kernel.inputs.tolist()])


class Problem:
    """A form in scaled variables and time, with some given values moving in straight lines."""

    def __init__(self, point: Point, gaps: Kernel | None, others: list[Kernel | None], moving: Any):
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
        watched = _call(gaps, values)[: len(point.watch.located), 0]
        watched = ca.vertcat(watched, *(_call(kernel, values) for kernel in others))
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
        self.has_gaps = gaps is not None
        self.watched = ca.Function("watched", [s, u, p], [watched])
        self.keep_alive = gaps, others
        self.parts: dict[str, Any] = {}  # the derivatives that its solvers share
        self._solvers: dict[Any, Solver] = {}

    def solver(self, outputs: np.ndarray, checks: int, **options: Any) -> Solver:
        key = (outputs.tobytes(), checks, *options.values())
        if key not in self._solvers:
            if len(self._solvers) >= _MOST_KEPT:
                del self._solvers[next(iter(self._solvers))]
            self._solvers[key] = Solver(self, outputs, checks, options)
        return self._solvers[key]


class Solver:
    """Integrates from 0 to 1, and reports at the `outputs` and at some evenly spaced checks."""

    def __init__(self, problem: Problem, outputs: np.ndarray, checks: int, options: Any) -> None:
        even = np.arange(1, checks + 1) / checks
        # A second sample just before each gives the slopes of the gaps.
        sampled = np.concatenate([even, even - NUDGE / checks]) if problem.has_gaps else even
        grid, place = np.unique(np.round(np.append(sampled, outputs), 14), return_inverse=True)
        self.at_checks, self.at_outputs = place[:checks], place[len(sampled) :]
        self._at_samples, self._rows = place[: len(sampled)], len(grid)
        options |= {
            "linear_solver": "qr",
            "linear_solver_options": {"eps": 1e-200},
            "max_num_steps": _MOST_STEPS,
            "first_time": 1e-4,
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
            "cache": problem.parts,
        }
        idas = ca.integrator("idas", "idas", problem.dae, 0.0, grid.tolist(), options)
        problem.parts = {name: idas.get_function(name) for name in idas.get_function()}
        self._idas = Buffered(idas)
        self._watched = Buffered(problem.watched.map("seen", "serial", len(sampled), [2], []))
        self._watched.args[0][:] = sampled

    def solve(self, start: np.ndarray, p: np.ndarray) -> np.ndarray | None:
        """The scaled y, a row for each time, or None if the integration fails."""
        idas, noise = self._idas, io.StringIO()
        count = len(idas.args[_X0])
        idas.args[_X0][:], idas.args[_Z0][:], idas.args[_P][:] = start[:count], start[count:], p
        try:
            with contextlib.redirect_stdout(noise), contextlib.redirect_stderr(noise):
                idas.run()
        except (RuntimeError, SystemError) as error:
            told = f"{error} {error.__cause__!r} {noise.getvalue()}"
            if "KeyboardInterrupt" in told:
                raise KeyboardInterrupt from None
            if "TOO_MUCH_WORK" in told:
                raise TooLong from None
            return None
        return np.concatenate([idas.results[i].reshape(self._rows, -1) for i in (_X, _Z)], axis=1)

    def stats(self) -> dict[str, Any]:
        return self._idas.stats()

    def watched(self, scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gaps and limits at each sample, and whether the alarm is quiet at each check."""
        watched = self._watched
        watched.args[1][:] = scaled.take(self._at_samples, axis=0).ravel()
        watched.args[2][:] = self._idas.args[_P]
        watched.run()
        quiet = self._idas.results[_ALARM][self.at_checks] == 0
        return watched.result.reshape(len(self._at_samples), -1), quiet
