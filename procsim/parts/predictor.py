"""What a predictive controller does at each sample, and what it says when it cannot do its job."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ..analysis.predictive import Filter, Limited, Planner, Room, Target
from ..analysis.sampled_model import (
    SampledModel,
    between_ends,
    equilibrated,
    reduced,
    sampled,
    scaled,
)
from ..engine.beginning import Beginning
from ..engine.point import Point
from ..engine.request import Request
from ..engine.simulation import Simulation
from ..engine.slopes import linearised
from ..modeling.errors import ModelError, listing, warn
from ..modeling.events import Sample
from ..modeling.expression import Param, Scalar
from ..modeling.quantities import with_unit
from ..results.run import Run
from ..results.snapshot import Snapshot
from ..structure.dae import is_tally

_NO_LIMIT = 1e299  # and beyond
# The default tuning. Signals are sized by the plant's gains at so many radians over the horizon.
# A move then costs as much as an equal error that lasts for the square of a share of the horizon,
# and the filter expects noise in proportion to another share.
_RADIANS, _PACE, _FILTER_PACE = 2.0, 0.1, 0.05
_LONGEST_DEAD_TIME = 1000  # periods, of all of them together
_UNMOVED = 1e-4  # of a signal's size
_NOTICED = 0.02  # of the distances between an output's limit, its set point and its first value
_PATIENCE = 5  # samples for which a trouble must last before it is reported


class Readings(NamedTuple):
    """All that is read at each sample, with a value for each output or for each input.

    `outputs` are what a `ps.MPC` measures, `inputs` what it drives, and `disturbances` what it
    feeds forward. `setpoint`, `measure_low`, `measure_high`, `weights`, `low`, `high`, `max_move`
    and `move_weights` are its arguments of those names. Weights that are not given are empty.
    """

    outputs: Sequence[Scalar]
    setpoint: Sequence[Scalar]
    measure_low: Sequence[Scalar]
    measure_high: Sequence[Scalar]
    weights: Sequence[Scalar]
    inputs: Sequence[Param]
    disturbances: Sequence[Param]
    low: Sequence[Scalar]
    high: Sequence[Scalar]
    max_move: Sequence[Scalar]
    move_weights: Sequence[Scalar]


class _Memory(TypedDict, total=False):
    """Plain values, so that a run can be saved and carried on."""

    made_for: str
    model: str  # as text, which costs nothing to copy, and by which its design is found
    estimate: list[float]
    inputs: list[float]
    first: list[float]
    troubles: dict[str, int]  # for how many samples each has lasted, or −1 once it is reported


class _Design(NamedTuple):
    output_sizes: np.ndarray
    input_sizes: np.ndarray
    filter: Filter
    target: Target
    planner: Planner


@dataclass(eq=False)
class Predictor:
    """The function of a predictive controller's `sample()`.

    `signals` are its `Readings`, and `controlled` says which outputs have set points. `period`,
    `speed`, `manual`, `horizon`, `control_horizon` and `state` are those of a `ps.MPC`.
    """

    name: str
    signals: Readings
    controlled: Sequence[bool]
    period: Param
    speed: Param
    manual: Param
    horizon: int
    control_horizon: int | None
    state: Any  # as the user gave it

    def sample(self) -> Sample:
        if not isinstance(self.state, Snapshot | Run | None):
            raise ModelError(f"{self.name}.state is {self.state!r}. Give a steady state or a run.")
        reads = [value for group in self.signals for value in group]
        ends = np.cumsum([0, *map(len, self.signals)]).tolist()
        self._slices = dict(zip(Readings._fields, map(slice, ends, ends[1:])))
        self._names = [str(getattr(y, "name", y)) for y in self.signals.outputs]
        moved = (p.name for p in [*self.signals.inputs, *self.signals.disturbances])
        self._purpose = f"{self._names} {list(moved)} {self.horizon}"
        built = np.array([getattr(value, "value", 0.0) for value in reads])
        self._require_order({name: built[part] for name, part in self._slices.items()})
        reads += [self.period, self.speed, self.manual]
        return Sample(self.name, self, self.period, reads, list(self.signals.inputs), True, True)

    def __call__(
        self, t: float, readings: list[float], memory: _Memory, point: Point
    ) -> list[float]:
        period, speed, manual = readings[-3:]
        table = np.array(readings)
        if not all(map(math.isfinite, readings)):
            raise ModelError(f"{self.name}: a signal that it measures has no finite value.")
        table[np.abs(table) > _NO_LIMIT] *= np.inf
        now = {name: table[part] for name, part in self._slices.items()}
        self._require_order(now)
        is_new = memory.get("made_for") != (purpose := f"{self._purpose} {period!r}")
        if is_new:
            # Repeated runs from one start share the model.
            key = point.values[: len(point.dae.slots)].tobytes(), table.tobytes()
            if (last := point.dae.cache.get(self)) is None or last[0] != key:
                last = point.dae.cache[self] = key, self._model(point, period, now)
            memory["model"], memory["made_for"] = last[1], purpose
            memory["first"], memory["troubles"] = now["outputs"].tolist(), {}
        design = self._design(memory, now, speed)
        u, count, sizes = now["inputs"], len(now["inputs"]), design.output_sizes
        inputs, y = np.concatenate([u, now["disturbances"]]), now["outputs"] / sizes
        if is_new:
            estimate, known = design.filter.at_rest(y), np.zeros(len(inputs))
        else:
            estimate = design.filter.corrected(np.array(memory["estimate"]), y)
            known = (inputs - memory["inputs"]) / design.input_sizes
        if not manual:
            inputs[:count] = self._moved(design, memory, now, estimate, known)
            known[:count] += (inputs[:count] - u) / design.input_sizes[:count]
        memory["estimate"] = design.filter.predicted(estimate, known).tolist()
        memory["inputs"] = inputs.tolist()
        return [] if manual else memory["inputs"][:count]

    def _moved(
        self,
        design: _Design,
        memory: _Memory,
        now: dict[str, np.ndarray],
        estimate: np.ndarray,
        known: np.ndarray,
    ) -> np.ndarray:
        """The inputs after the first move of the best plan."""
        u, y_sizes, setpoint = now["inputs"], design.output_sizes, now["setpoint"]
        u_sizes, errors = (
            design.input_sizes[: len(u)],
            slice(len(estimate) - len(y_sizes), len(estimate)),
        )
        down, up, most = now["low"] - u, now["high"] - u, now["max_move"]
        below, above = (
            (now[name] - setpoint) / y_sizes for name in ("measure_low", "measure_high")
        )
        room = Room(down / u_sizes, up / u_sizes, most / u_sizes, below, above)
        state = np.concatenate([estimate, known])
        state[errors] -= setpoint / y_sizes
        error, rest = state[errors].copy(), design.target.rest(state, room)
        remaining = None if rest is None else rest[: len(error)]
        # The plan heads for what can be reached, or its end would count on inputs that it lacks.
        aim = np.zeros(len(error)) if remaining is None or self.control_horizon else remaining
        state[errors] -= aim
        shifted = room._replace(below=below - aim, above=above - aim)
        move, foreseen = design.planner.plan(state, shifted)
        # The limits hold exactly, and not just to the solver's tolerance.
        new = np.minimum(np.maximum(u + move * u_sizes, now["low"]), now["high"])
        new = np.minimum(np.maximum(new, u - most), u + most)
        at_rest = new if rest is None else u + rest[len(error) :] * u_sizes
        self._watch_setpoints(memory, now, design, error, remaining, at_rest)
        if foreseen is not None and foreseen.size:
            self._watch_limits(memory, now, y_sizes, foreseen, aim)
        if _is_news(memory, "runaway", foreseen is None, 2):
            warn(
                f"{self.name} is infeasible: the plant is running away, and no moves within its "
                "limits bring it back. Widen low=, high= or max_move=, or ask for less."
            )
        return new

    # The model and the design.

    def _model(self, point: Point, period: float, now: dict[str, np.ndarray]) -> str:
        signals, count = self.signals, len(self.signals.inputs)
        if self.state is not None:
            there = Simulation(point.dae, Request(0.0, np.inf, np.zeros(0), []))
            Beginning.of(point.dae, None, self.state).apply(there)
            point = there.point
        moved = [*signals.inputs, *signals.disturbances]
        for parameter in filter(point.dae.is_unknown, moved):
            raise ModelError(
                f"{self.name}: {parameter.name} is set by an equation or by another block. Its "
                "drive= and feedforward= take parameters that nothing else determines."
            )
        states = [state for state in point.form.states if not is_tally(state)]
        slopes = linearised(point.form, point.values, states, moved, signals.outputs)
        system = between_ends(slopes.system)
        if system.lags.sum() > _LONGEST_DEAD_TIME * period:
            raise ModelError(
                f"{self.name}: the plant's dead times come to {system.lags.sum() / period:,.0f} "
                f"periods, and the limit is {_LONGEST_DEAD_TIME:,}. Lengthen period=."
            )
        gains = np.abs(system.response(np.array([_RADIANS / (self.horizon * period)]))[0])
        self._require_gains(gains[:, :count])
        spans = now["high"] - now["low"]
        spans = np.where(np.isfinite(spans) & (spans > 0), spans, np.abs(now["inputs"]))
        y_sizes, u_sizes = equilibrated(gains[:, :count], np.where(spans > 0, spans, 1.0))
        effects = np.linalg.norm(gains[:, count:] / y_sizes[:, None], axis=0)
        u_sizes = np.concatenate([u_sizes, 1 / np.where(effects > 0, effects, 1.0)])
        model = sampled(scaled(system, y_sizes, u_sizes), period)
        self._require_answers(model, count)
        model = reduced(model, self.horizon)
        return json.dumps([array.tolist() for array in (y_sizes, u_sizes, *model)])

    def _design(self, memory: _Memory, now: dict[str, np.ndarray], speed: float) -> _Design:
        def places(*names: str) -> tuple[int, ...]:
            return _finite(b"".join(now[name].tobytes() for name in names), len(names))

        limited = places("low", "high"), places("max_move"), places("measure_low", "measure_high")
        try:
            design = _designed(
                memory["model"],
                len(now["inputs"]),
                tuple(self.controlled),
                (tuple(now["weights"].tolist()), tuple(now["move_weights"].tolist())),
                (self.horizon, self.control_horizon),
                speed,
                Limited(*limited),
            )
        except (np.linalg.LinAlgError, ValueError):
            raise ModelError(
                f"{self.name} finds no way to hold this plant. Most often it is unstable, and "
                "grows too much over a period or a dead time: shorten period=. Otherwise bring "
                "the weights nearer to each other."
            ) from None
        if (
            self.control_horizon
            and design.planner.growth > 1.001
            and _is_news(memory, "growth", True, 1)
        ):
            warn(
                f"{self.name}: with this tuning the loop is unstable even on its own model. "
                "Lengthen horizon=, or leave out control_horizon=."
            )
        return design

    # Refusals and warnings.

    def _require_order(self, now: dict[str, np.ndarray]) -> None:
        for kind, signals in (("", self.signals.inputs), ("measure_", self.signals.outputs)):
            ranges = zip(signals, now[f"{kind}low"].tolist(), now[f"{kind}high"].tolist())
            if crossed := [signal for signal, low, high in ranges if low > high]:
                raise ModelError(
                    f"{self.name} is infeasible: for {crossed[0]}, {kind}low is above {kind}high. "
                    "Put its limits in order."
                )

    def _require_gains(self, gains: np.ndarray) -> None:
        cure = (
            "at the state where its model is made. If a valve is shut or a controller is at a "
            "limit there, start elsewhere, or give state= a steady state at the operating point."
        )
        for name in np.array(self._names)[~gains.any(axis=1)]:
            raise ModelError(f"{self.name}: nothing that it drives moves {name} {cure}")
        for place in np.flatnonzero(~gains.any(axis=0)).tolist():
            unheard = self.signals.inputs[place].name
            raise ModelError(f"{self.name}: {unheard} moves nothing that it measures {cure}")

    def _require_answers(self, model: SampledModel, count: int) -> None:
        if not np.isfinite(model.A).all():
            raise ModelError(f"{self.name}: the plant runs away within one period. Shorten it.")
        answers = np.abs(model.step_responses(self.horizon)[:, :, :count]).max(axis=(0, 2))
        for name in np.array(self._names)[answers < _UNMOVED]:
            raise ModelError(
                f"{self.name}: {name} does not answer within the horizon of {self.horizon} "
                "samples. Lengthen horizon= or period=, to reach well past the dead time."
            )

    def _watch_setpoints(
        self,
        memory: _Memory,
        now: dict[str, np.ndarray],
        design: _Design,
        error: np.ndarray,
        remaining: np.ndarray | None,
        inputs: np.ndarray,
    ) -> None:
        """Report a plant that has settled short of a set point, or that cannot settle."""
        if remaining is not None and max(map(abs, remaining.tolist())) < _UNMOVED:
            _is_news(memory, "set point", False)
            return
        short, sizes = np.flatnonzero(self.controlled), design.output_sizes
        if remaining is not None:
            noticed = _NOTICED * np.abs(now["setpoint"] - memory["first"]) / sizes + _UNMOVED
            has_arrived = np.abs(error - remaining) < np.abs(remaining) / 2
            misses = (np.abs(remaining) > noticed) & self.controlled
            # Once one has arrived, name them all: the largest miss may be the slowest to come.
            short = np.flatnonzero(misses & (misses & has_arrived).any())
        if not len(short):
            _is_news(memory, "set point", False)
            return
        rest = now["setpoint"] + (error if remaining is None else remaining) * sizes
        near = _UNMOVED * sizes
        is_wanted = (rest < now["measure_low"] + near) | (rest > now["measure_high"] - near)
        stops = [
            f"{p.name} is at its {name} limit"
            for name in ("low", "high")
            for p, gap, size in zip(self.signals.inputs, inputs - now[name], design.input_sizes)
            if abs(gap) <= _UNMOVED * size
        ]
        # To give way to a limit on an output, or to share too few inputs, is what was asked for.
        is_asked = is_wanted.any() or sum(self.controlled) > len(inputs) or remaining is None
        patience = max(_PATIENCE, self.horizon // 3)
        if not _is_news(memory, "set point", bool(stops) or not is_asked, patience):
            return
        missed = listing(
            f"{self._names[i]} "
            + ("keeps drifting" if remaining is None else f"settles at {self._shown(i, rest[i])}")
            + f" with a set point of {self._shown(i, now['setpoint'][i])}"
            for i in short.tolist()
        )
        warn(
            f"{self.name} is infeasible: {missed}, for "
            + (
                f"{listing(stops)}. Widen low= or high=, or change the set point."
                if stops
                else "its inputs cannot set these outputs apart at rest. Choose other signals."
            )
        )

    def _watch_limits(
        self,
        memory: _Memory,
        now: dict[str, np.ndarray],
        sizes: np.ndarray,
        errors: np.ndarray,
        aim: np.ndarray,
    ) -> None:
        """Report a best plan that still passes a limit on an output."""
        low, high = now["measure_low"], now["measure_high"]
        limited = np.flatnonzero(np.isfinite(low) | np.isfinite(high))
        passed = None
        for i, least, most in zip(limited.tolist(), errors.min(axis=0), errors.max(axis=0)):
            for name, limit, worst, sign in (("low", low, least, -1), ("high", high, most, 1)):
                value = now["setpoint"][i] + (aim[i] + worst) * sizes[i]
                marks = memory["first"][i], *[now["setpoint"][i]] * self.controlled[i]
                size = max(abs(limit[i] - mark) for mark in marks)
                if sign * (value - limit[i]) > _NOTICED * size + _UNMOVED * sizes[i]:
                    passed = i, name, limit[i], value
        if _is_news(memory, "limit", passed is not None) and passed:
            i, name, limit, value = passed
            warn(
                f"{self.name} is infeasible: no moves within its limits keep {self._names[i]} to "
                f"its measure_{name} of {self._shown(i, limit)}. It foresees "
                f"{self._shown(i, value)}, and passes the limit as little as it can. Widen low=, "
                f"high= or max_move=, or relax measure_{name}=."
            )

    def _shown(self, output: int, value: float) -> str:
        return with_unit(float(f"{value:.5g}"), getattr(self.signals.outputs[output], "unit", None))


def _is_news(memory: _Memory, trouble: str, holds: bool, patience: int = _PATIENCE) -> bool:
    """Whether a trouble has just now lasted long enough to be reported, for the first time."""
    lasted = memory["troubles"].get(trouble, 0)
    if lasted < 0:
        return False
    lasted = lasted + 1 if holds else 0
    memory["troubles"][trouble] = -1 if lasted >= patience else lasted
    return lasted >= patience


@functools.lru_cache(maxsize=32)
def _designed(
    text: str,
    count: int,
    controlled: tuple[bool, ...],
    given: tuple[tuple[float, ...], tuple[float, ...]],
    horizons: tuple[int, int | None],
    speed: float,
    limited: Limited,
) -> _Design:
    """Weights that are `given` are for the signals in their own units. Others are made to match."""
    y_sizes, u_sizes, *matrices = map(np.array, json.loads(text))
    model, horizon = SampledModel(*matrices), horizons[0]
    usual = (_PACE * horizon) ** 2
    weights = controlled * ((given[0] or 1.0) * y_sizes**2 if any(given) else np.ones(len(y_sizes)))
    move_weights = given[1] * u_sizes[:count] ** 2 if given[1] else np.full(count, usual)
    if given[0] and not given[1] and weights.any():
        move_weights *= _geometric_mean(weights[weights > 0])
    largest = weights.max() or 1.0  # only the ratios count
    weights, move_weights = weights / largest, move_weights / largest / speed**2
    return _Design(
        y_sizes,
        u_sizes,
        Filter(model, count, _FILTER_PACE * horizon / speed),
        Target(model, weights, move_weights, limited),
        Planner(model, weights, move_weights, *horizons, limited),
    )


@functools.lru_cache(maxsize=256)
def _finite(limits: bytes, rows: int) -> tuple[int, ...]:
    """The columns of a table that hold a limit."""
    is_finite = np.isfinite(np.frombuffer(limits)).reshape(rows, -1)
    return tuple(np.flatnonzero(is_finite.any(axis=0)).tolist())


def _geometric_mean(values: np.ndarray) -> float:
    return float(np.exp(np.log(values).mean()))
