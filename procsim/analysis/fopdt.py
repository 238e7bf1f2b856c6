"""The first-order-plus-dead-time model, and its fit to a step test by least squares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, cast

import numpy as np

from ..modeling.errors import ModelError, warn
from ..modeling.quantities import Quantity
from ..results.plots import axis_label, new_figure
from ..results.run import Run
from .step_test import StepTest, from_run, from_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEWEST_POINTS, _MOST_SEARCHED = 5, 400
_SHORTEST, _LONGEST = 1e-6, 1e3  # time constants, beside the time that follows the first step
_SETTLED = 3.0  # time constants, after which 5 % of a step is left
_POOR = 0.1  # of the output's range; two or more equal lags are missed by about 0.07
_WANDER = 0.2  # of the input's range
_VAGUE = 0.2  # the standard error, as a share, of a gain that is worth a warning


@dataclass(frozen=True, repr=False)
class FOPDT:
    """A first-order model with dead time, K·exp(−θs)/(τs + 1), for `ps.tune`.

    K is its `gain`, τ its `time_constant` and θ its `dead_time`. A fit has the `rms` of its errors.
    """

    gain: float
    time_constant: float
    dead_time: float = 0.0
    rms: float = field(default=math.nan, kw_only=True, compare=False)
    _fit: _Fit | None = field(default=None, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        for name in ("gain", "time_constant", "dead_time"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ModelError(
                    f"FOPDT: {name} is {value!r}. Give a number, in the model's units."
                )
        if self.dead_time < 0:
            raise ModelError(f"FOPDT: dead_time is {self.dead_time:g}. Give a time from zero up.")

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """The fit over the data, with the input below. Given `ax`, the fit alone goes there."""
        if self._fit is None:
            raise ModelError("This model was not fitted, so it has no data to plot.")
        test = self._fit.test
        t, y, u = test.time, test.output, test.input
        axes = new_figure(2, sharex=True, height_ratios=[3, 1])[1] if ax is None else [ax]
        style, label = (".", "data") if test.is_measured else ("-", "run")
        axes[0].plot(t.seen(), y.seen(), style, label=label, markersize=4)
        fitted = self._fit.solve(self.time_constant, self.dead_time)[1]
        axes[0].plot(t.seen(), y.seen(fitted), "-" if test.is_measured else "--", label="fit")
        axes[0].set_ylabel(axis_label(y.name, y.shown))
        axes[0].legend(frameon=False)
        if ax is None:
            times = t.seen(np.append(test.moves, t.values[-1]))
            axes[1].step(times, u.seen(np.append(u.values, u.values[-1])), where="post")
            axes[1].set_ylabel(axis_label(u.name, u.shown))
            axes[0].figure.align_ylabels()
        axes[-1].set_xlabel(axis_label(t.name, t.shown))
        return cast("Figure", axes[0].figure)

    def __repr__(self) -> str:
        unit = f" {self._fit.test.time.unit or ''}".rstrip() if self._fit else ""
        gain = f"{self.gain:.5g}"
        if self._fit:
            y, u = self._fit.test.output, self._fit.test.input
            if not math.isclose(y.scale, u.scale):
                seen = self.gain * y.scale / u.scale
                gain += f" ({seen:.5g} {y.shown or y.name} per {u.shown or 'unit of ' + u.name})"
        return (
            f"<FOPDT: gain {gain}, time constant {self.time_constant:.5g}{unit}, "
            f"dead time {self.dead_time:.5g}{unit}>"
        )


class _Fit:
    """For a given time constant and dead time, the gain and the first level are linear."""

    def __init__(self, test: StepTest) -> None:
        self.test, self.t, self.y = test, test.time.values, test.output.values
        self.weights = test.weights / np.sqrt(np.mean(test.weights**2))
        sizes = np.diff(test.input.values)
        self.times, self.sizes = test.moves[1:][sizes != 0], sizes[sizes != 0]
        self._levels = np.cumsum(self.sizes)
        self.span = self.t[-1] - _first_move(test)
        self._last: tuple[float, np.ndarray] = (math.nan, self.sizes)

    def _remaining(self, tau: float) -> np.ndarray:
        """Just after each step, how much of all the steps so far the lag has yet to pass."""
        if self._last[0] != tau:
            # The sum of size·exp(time/tau) would overflow, so it is kept as its logarithm.
            ages = (self.times - self.times[0]) / tau
            with np.errstate(divide="ignore"):
                logs = np.log(np.maximum([self.sizes, -self.sizes], 0.0)) + ages
            up, down = np.exp(np.logaddexp.accumulate(logs, axis=1) - ages)
            self._last = tau, up - down
        return self._last[1]

    def shape(self, tau: float, theta: float, t: np.ndarray) -> np.ndarray:
        """The response at a gain of 1."""
        last = np.searchsorted(self.times, t - theta) - 1
        since = np.maximum(t - theta - self.times[last], 0.0)
        return (last >= 0) * (
            self._levels[last] - self._remaining(tau)[last] * np.exp(-since / tau)
        )

    def solve(self, tau: float, theta: float, every: int = 1) -> tuple[float, np.ndarray]:
        """The best gain, and the output that it gives."""
        y, w = self.y[::every], self.weights[::every] ** 2
        x = self.shape(tau, theta, self.t[::every])
        x, level = x - w @ x / w.sum(), w @ y / w.sum()
        gain = (w * x) @ (y - level) / ((w * x) @ x or math.inf)
        return float(gain), level + gain * x

    def errors(self, tau: float, theta: float, every: int = 1) -> np.ndarray:
        return (self.solve(tau, theta, every)[1] - self.y[::every]) * self.weights[::every]

    def best(self, has_dead_time: bool = True) -> tuple[float, float]:
        """Polish the best few of a grid, for an input that repeats has a minimum in each period."""
        from scipy.optimize import least_squares

        span, size, every = self.span, np.ptp(self.y), -(-len(self.t) // _MOST_SEARCHED)
        thetas = np.append(0.0, np.geomspace(1e-3, 0.9, 30)) if has_dead_time else np.zeros(1)
        grid = [(math.log(tau), theta) for tau in np.geomspace(1e-3, 3, 12) for theta in thetas]

        def errors(x: Sequence[float], every: int = 1) -> np.ndarray:
            return self.errors(span * math.exp(x[0]), has_dead_time * span * x[1], every) / size

        grid.sort(key=lambda x: float(np.sum(errors(x, every) ** 2)))
        bounds = [math.log(_SHORTEST), 0.0], [math.log(_LONGEST), 1.0]
        trials = [
            least_squares(errors, (log, max(theta, 1e-4)), bounds=bounds, x_scale="jac", gtol=1e-13)
            for log, theta in grid[:3]
        ]
        log, theta = min(trials, key=lambda trial: trial.cost).x
        return span * math.exp(log), has_dead_time * span * float(theta)

    def standard_errors(self, tau: float, theta: float) -> tuple[float, float]:
        """That of the gain, as a share of it, and that of the dead time."""
        gain, x = self.solve(tau, theta)[0], self.shape(tau, theta, self.t)
        step = 1e-3 * min(tau, self.span)
        by_theta = (self.shape(tau, theta + step, self.t) - x) / step
        by_tau = (self.shape(1.001 * tau, theta, self.t) - x) / 1e-3
        slopes = np.column_stack([x, by_theta, by_tau, np.ones(len(x))]) * self.weights[:, None]
        norms = np.linalg.norm(slopes, axis=0) + 1e-300
        spread = np.linalg.norm(np.linalg.pinv(slopes / norms, 1e-6), axis=1) / norms
        noise = np.linalg.norm(self.errors(tau, theta)) / math.sqrt(len(x) - 4) / abs(gain)
        return noise * spread[0], noise * spread[1]


def fit_fopdt(
    data: object,
    input: object,
    output: object,
    *,
    before: Quantity | None = None,
    time_unit: str | None = None,
) -> FOPDT:
    """The first-order model with dead time that best explains how `output` follows `input`.

    `data` is a run, a DataFrame or a file, and must begin at rest. The input may make any moves.
    `before` is the input's earlier value, for data that begin just after the step. A table's
    units become SI, and its times `time_unit` if that is given; a run keeps its model's own.
    """
    if not isinstance(data, Run):
        test = from_table(data, input, output, before, time_unit)
    elif time_unit in (None, data._system.time_unit):
        test = from_run(data, input, output, before)
    else:
        raise ModelError("fit_fopdt: a run is fitted in its model's time. Leave out time_unit=.")
    _require_a_step(test)
    fit = _Fit(test)
    tau, theta = fit.best()
    _require_a_response(fit, tau, theta)
    of_gain, of_theta = fit.standard_errors(tau, theta)
    # A tuning rule divides by the dead time, so one that is lost in the noise is none.
    if theta < 2 * of_theta * test.is_measured or theta < 1e-4 * min(tau, fit.span):
        tau, theta = fit.best(has_dead_time=False)
    _judge(fit, tau, theta, of_gain)
    rms = float(np.sqrt(np.mean(fit.errors(tau, theta) ** 2)))
    return FOPDT(fit.solve(tau, theta)[0], float(tau), float(theta), rms=rms, _fit=fit)


def _first_move(test: StepTest) -> float:
    """When the input first leaves its level by more than a measured one might wander."""
    u = test.input.values
    return float(test.moves[(np.abs(u - u[0]) >= _WANDER * np.ptp(u)).argmax()])


def _require_a_step(test: StepTest) -> None:
    u, y = test.input, test.output
    if not len(u.values) or not np.isfinite(y.values).all():
        raise ModelError(f"fit_fopdt: {y.name if len(u.values) else u.name} lacks values to fit.")
    if np.ptp(u.values) <= 1e-9 * np.abs(u.values).max():
        cure = "Use data in which it moves" if test.is_measured else "Give the run a ps.Step of it"
        raise ModelError(
            f"fit_fopdt: there is no step, for {u.name} is {u.seen()[0]:.6g} throughout. {cure}. "
            "If it was stepped just before the start, give its earlier value as before=."
        )
    if (count := int((test.time.values > _first_move(test)).sum())) < _FEWEST_POINTS:
        raise ModelError(
            f"fit_fopdt: {y.name} has {count} values after the step in {u.name}, and a fit needs "
            f"{_FEWEST_POINTS}. Record for longer, or more often."
        )
    if np.ptp(y.values) <= 1e-9 * np.abs(y.values).max():
        raise _no_response(test)


def _no_response(test: StepTest) -> ModelError:
    return ModelError(
        f"fit_fopdt: {test.output.name} does not answer {test.input.name} by more than its noise. "
        "Check the two names, make a larger step, or record for longer."
    )


def _require_a_response(fit: _Fit, tau: float, theta: float) -> None:
    """By an F test, against an output that is constant. Noise alone scores under about 15."""
    left = np.sum(fit.errors(tau, theta) ** 2)
    whole = np.sum((fit.weights * (fit.y - np.average(fit.y, weights=fit.weights**2))) ** 2)
    if (whole - left) * (len(fit.y) - 4) <= 20 * left:
        raise _no_response(fit.test)


def _judge(fit: _Fit, tau: float, theta: float, of_gain: float) -> None:
    test, fitted = fit.test, fit.solve(tau, theta)[1]
    name, errors = test.output.name, fitted - fit.y
    # Averaging leaves the misfit and takes out most of the noise, which neighbours' gaps measure.
    width = max(len(errors) // 40, 1) if test.is_measured else 1
    noise = np.std(np.diff(errors)) / math.sqrt(2) * test.is_measured
    smooth = np.abs(np.convolve(errors, np.ones(width) / width, "valid")).max()
    misfit, size = smooth - 4 * noise / math.sqrt(width), np.ptp(fitted)
    if tau > 0.1 * _LONGEST * fit.span and _runs_away(fit, theta, fitted, noise):
        raise ModelError(
            f"fit_fopdt: {name} grows ever faster, as if the process were unstable, and no lag "
            "fits that. If it is only slow to start, record for longer. If it is unstable, close "
            "the loop with a ps.PID, and find its gain with plant.loop(pid).gain_range."
        )
    if misfit > _POOR * size:
        warn(
            f"A first-order model fits {name} poorly, and misses it by {smooth / size:.0%} of its "
            "range. Look at plot() for overshoot, an inverse response, an upset, a start that "
            "was not at rest, or steps too large to be linear."
        )
    elif fit.span - theta < _SETTLED * tau:
        warn(
            f"{name} has not settled when the test ends, so the gain and the time constant are "
            "uncertain, though their ratio holds. Record for longer, unless it integrates."
        )
    elif test.is_measured and of_gain > _VAGUE:
        warn(f"Noise leaves the gain of {name} uncertain by {of_gain:.0%}. Make a larger step.")


def _runs_away(fit: _Fit, theta: float, fitted: np.ndarray, noise: float) -> bool:
    """Whether the output ends by pulling away from the ramp that fits it best."""
    tail = fit.t >= fit.t[-1] - 0.2 * (fit.span - theta)
    if tail.sum() < 4:
        return False
    t = fit.t[tail] - fit.t[-1]
    own, ramp = (np.polyfit(t, y[tail], 1)[0] for y in (fit.y, fitted))
    return bool(abs(own) > 1.25 * abs(ramp) + 4 * noise / (np.std(t) * math.sqrt(len(t))))
