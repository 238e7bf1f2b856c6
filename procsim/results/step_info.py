"""The figures of a step response, as in Seborg et al., Process Dynamics and Control, chapter 5."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from ..modeling.errors import ModelError, UnknownName, suggestion, warn
from ..modeling.expression import Scalar
from ..modeling.quantities import Quantity, to_unit
from ..modeling.system import System
from ..modeling.vector import Vector
from .steps import Trace, Tracer
from .trajectory import Trajectory

_RISE = (0.1, 0.9)
_RETURNED = 0.1  # of its furthest excursion: an output that ends so near its start has come back
_LEAST_SWING = 1e-4  # of the response; a smaller one may be the solver's error
_TAIL = 0.8  # of the time after the step, from which a settled output stays within the band
_ROUNDING = 1e-9


@dataclass(frozen=True, repr=False)
class StepInfo(Mapping[str, float]):
    """Times count from the step, which came `at` a time. What does not apply is NaN.

    Attributes:
        overshoot: past the final value, as a share of the change
        rise_time: from 10 to 90 % of the change
        peak_time: when it is at its peak
        settling_time: until it stays within the band
        decay_ratio: the second overshoot over the first
        period: the time between those two
        iae: the integral of the absolute error, from a set point or else from the final value
        offset: a controller's last error
        initial: the value before the step
        peak: the furthest value
        final: the last value, or the set point that an integral has brought it close to
    """

    overshoot: float
    rise_time: float
    peak_time: float
    settling_time: float
    decay_ratio: float
    period: float
    iae: float
    offset: float
    initial: float
    peak: float
    final: float
    at: float

    def __getitem__(self, name: str) -> float:
        if name not in vars(self):
            raise UnknownName(f"A step response has no {name!r}. {suggestion(name, self)}")
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def __repr__(self) -> str:
        return "\n".join(f"{name:<14}{v:.5g}" for name, v in self.items() if not math.isnan(v))


def step_info(
    trajectory: Trajectory,
    tracer: Tracer,
    key: object,
    at: Quantity | None,
    until: Quantity | None,
    band: float,
) -> StepInfo:
    system = trajectory.dae.system
    if not isinstance(band, Real) or not 0 < band < 1:
        raise ModelError(f"step_info: band= is {band!r}. Give a share of the step, such as 0.05.")
    name, signals, integrates = _signals(system, key)
    begin, end = _window(trajectory, tracer, signals, at, until)
    tracer.follow(begin, end)
    trace = tracer.read(signals)
    before = max(int(np.searchsorted(trace.t, begin - tracer.instant / 2)) - 1, 0)
    last = int(np.searchsorted(trace.t, end + tracer.instant / 4))
    t, (y, *setpoint) = np.maximum(trace.t[before:last] - begin, 0), trace.values[before:last].T
    if len(t) < 4 or not np.ptp(y) > _ROUNDING * np.abs(y).max():
        raise ModelError(
            f"step_info: {name} does not move between {begin:g} and {end:g}. Give the run a "
            "ps.Step that acts on it, or say which step is meant with at= and until=."
        )
    # An integral takes the output to its set point in the end, if the run is short of that.
    figures = _figures(t, y, setpoint[0][-1] if integrates else math.nan, band)
    if math.isnan(figures["settling_time"]):
        warn(
            f"{name} has not settled by {end:g}, so its step response is measured against a value "
            "that is not its last. Run for longer or give a later until=; for noise, widen band=."
        )
    error = (setpoint[0] if setpoint else figures["final"]) - y
    figures["iae"] = np.diff(t) @ (np.abs(error[1:]) + np.abs(error[:-1])) / 2
    figures |= {"offset": error[-1] if setpoint else math.nan, "at": begin}
    return StepInfo(**{name: float(value) for name, value in figures.items()})


def _figures(t: np.ndarray, y: np.ndarray, goal: float, band: float) -> dict[str, float]:
    furthest = y[np.abs(y - y[0]).argmax()] - y[0]
    comes_back = abs(y[-1] - y[0]) < _RETURNED * abs(furthest)
    is_at_goal = abs(goal - y[-1]) <= band * abs(furthest if comes_back else y[-1] - y[0])
    final = goal if is_at_goal else y[-1]
    size = furthest if comes_back else final - y[0]
    # The excess is the distance past the final value, the way that the response went.
    excess = (y - final) / size
    peaks = _peaks(t, excess)
    if comes_back and peaks:  # then the first that counts is the main excursion
        peaks = peaks[int(np.argmax([height for _, height in peaks])) :]
    peak_time, height = max(peaks, key=lambda peak: peak[1], default=(math.nan, 0.0))
    tail = excess[t >= _TAIL * t[-1]]
    is_settled = (np.abs(tail).max() if is_at_goal else np.ptp(tail)) <= band
    decay_ratio, period = 0.0, math.nan
    if len(peaks) > 1:
        (one, first), (two, second) = peaks[:2]
        # Swings that grow, in a response that settles, are noise.
        is_noise = is_settled and height > first
        decay_ratio, period = (math.nan, math.nan) if is_noise else (second / first, two - one)
    first, second = (_first_past(t, excess, share - 1) for share in _RISE)
    return {
        "overshoot": math.nan if comes_back else height,
        "rise_time": math.nan if comes_back else second - first,
        "peak_time": peak_time,
        "settling_time": _last_outside(t, excess, band) if is_settled else math.nan,
        "decay_ratio": decay_ratio,
        "period": period,
        "initial": y[0],
        "peak": final + height * size,
        "final": final,
    }


def _signals(system: System, key: Any) -> tuple[str, list[Scalar], bool]:
    """A name; the output and, of a controller, its set point; and whether that has an integral."""
    owner = key if isinstance(key, str) and key not in system.named else None
    if hasattr(type(key), "setpoint") and hasattr(type(key), "error"):
        owner = system.find(key.error).owner
    if f"{owner}.setpoint" in system.named and f"{owner}.error" in system.named:
        setpoint, error = (system.named[f"{owner}.{field}"] for field in ("setpoint", "error"))
        integrates = f"{owner}.reset" not in system.named  # which stands in for an integral
        return f"the measurement of {owner}", [setpoint - error, setpoint], integrates
    item = system.find(key.output if hasattr(type(key), "output") else key)
    if isinstance(item, Vector):
        raise ModelError(f"step_info: {item.name} has a value for each component. Name one.")
    return str(item), [item], False


def _window(
    trajectory: Trajectory,
    tracer: Tracer,
    signals: list[Scalar],
    at: Quantity | None,
    until: Quantity | None,
) -> tuple[float, float]:
    """By default from the first step, of the set point if that has any, to just before the next."""
    system = trajectory.dae.system
    sampled = {target for sample in system.samples for target in sample.targets}
    changed = dict.fromkeys([*trajectory.changed_parameters(), *tracer.origin.changed_parameters()])
    inputs = [p for p in changed if not p.quiet and p not in sampled]
    items = [*signals, *inputs]
    trace = tracer.read(items)
    tracer.locate(trace, _jumps(trace, range(len(items))))
    if not np.isin(_jumps(trace, range(1, len(items))), _timed(trace, tracer)).all():
        trace = tracer.read(items)
    steps = trace.t[_jumps(trace, range(len(signals), len(items)))]
    own = np.intersect1d(steps, trace.t[_jumps(trace, range(1, len(signals)))])
    moved = np.flatnonzero(np.diff(trace.values[:, len(signals) :], axis=0).any(axis=1))
    likely = [*own, *steps, *trace.t[moved[:1]], tracer.begin]
    begin = max(likely[0], tracer.begin) if at is None else to_unit(at, system.time_unit, "at=")
    later = [*steps[steps > begin + 1e-4 * (tracer.end - tracer.begin)], math.inf]
    end = later[0] if until is None else to_unit(until, system.time_unit, "until=")
    if not tracer.begin <= begin < min(end, tracer.end):
        raise ModelError(
            f"step_info: the step at {begin:g} is not followed by any of the run, which goes from "
            f"{tracer.begin:g} to {min(end, tracer.end):g}. Give an at= in between."
        )
    if end in steps:
        end = trace.t[np.searchsorted(trace.t, end) - 1]
    return float(begin), float(min(end, tracer.end))


def _jumps(trace: Trace, columns: range) -> np.ndarray:
    return np.unique(np.concatenate([np.arange(0), *map(trace.jumps, columns)]))


def _timed(trace: Trace, tracer: Tracer) -> np.ndarray:
    """The rows that come an instant after the one before."""
    return np.flatnonzero(np.diff(trace.t) <= 2 * tracer.instant) + 1


def _peaks(t: np.ndarray, excess: np.ndarray) -> list[tuple[float, float]]:
    """The time and the height of each swing above zero."""
    found = []
    for low, high in pairwise([0, *(np.flatnonzero(np.diff(excess > 0)) + 1), len(t)]):
        top = low + int(excess[low:high].argmax())
        if excess[top] <= _LEAST_SWING or top == len(t) - 1:
            continue
        time, height = t[top], excess[top]
        gaps = np.diff(t[max(top - 1, 0) : top + 2])
        drops = height - excess[[top - 1, top + 1]]
        if top and gaps.min() > 0 and 0 < drops.max() < 0.2 * height:  # it is round, and no jump
            slopes = drops / gaps * [1, -1]
            bend = (slopes[0] - slopes[1]) / gaps.sum()
            shift = slopes[0] / (2 * bend) - gaps[0] / 2
            time, height = time + shift, height + bend * shift**2
        found.append((time, height))
    return found


def _crossing(t: np.ndarray, signal: np.ndarray, row: int, level: float) -> float:
    share = (level - signal[row]) / (signal[row + 1] - signal[row])
    return t[row] + share * (t[row + 1] - t[row])


def _first_past(t: np.ndarray, signal: np.ndarray, level: float) -> float:
    row = int((signal >= level).argmax())
    return _crossing(t, signal, row - 1, level) if row else math.nan


def _last_outside(t: np.ndarray, excess: np.ndarray, band: float) -> float:
    row = int(np.flatnonzero(np.abs(excess) > band).max(initial=0))
    return _crossing(t, excess, row, math.copysign(band, excess[row]))
