"""Runs a model with its sensitivities, and carries them across events whose time moves."""

from __future__ import annotations

import functools
from collections import abc
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..engine import runs
from ..engine.beginning import StartGiven
from ..engine.parameters import read_parameters
from ..engine.point import Point
from ..engine.request import EventListener, Request
from ..modeling.calculus import leaves
from ..modeling.events import Sequence
from ..modeling.expression import (
    TIME,
    Assignments,
    Expr,
    Keys,
    Param,
    Scalar,
    Switch,
    Tangent,
)
from ..results.run import Run
from ..results.snapshot import Snapshot
from ..structure.dae import Dae
from ..structure.form import Form
from ..structure.kernel import Kernel
from .inputs import adjustable, items, refuse_initial_values
from .tangent import Direction, Tangents, tangents


class _Saltation(EventListener):
    """If an event comes dτ later, the states follow their old rates that much longer.

    So a sensitivity gains (rate before − rate after)·dτ/dk, where dτ/dk keeps the gap at zero.
    """

    def __init__(self, model: Tangents) -> None:
        self._directions = model.directions
        self._delays: np.ndarray | None = None
        self._kernels: dict[tuple[Form, int], Kernel] = {}

    def wanted(self, switches: list[Switch]) -> list[Expr]:
        return leaves(*(direction(s.gap) for s in switches for direction in self._directions))

    def before(
        self, point: Point, switches: list[Switch], ahead: Callable[[], tuple[np.ndarray, float]]
    ) -> None:
        self._delays = None
        for switch in switches:
            if switch.kink:
                continue
            point.solve()
            key = (point.form, id(switch))
            if key not in self._kernels:
                outputs = [switch.gap, *(direction(switch.gap) for direction in self._directions)]
                self._kernels[key] = Kernel(outputs, point.slots, point.form.definitions)
            here, (later, nudge) = self._kernels[key](point.values), ahead()
            rate = (self._kernels[key](later)[0] - here[0]) / nudge
            if rate and here[1:].any():
                self._delays = -here[1:] / rate
                self._shift(point, 1.0)
                return

    def after(self, point: Point) -> None:
        if self._delays is not None:
            self._shift(point, -1.0)

    def _shift(self, point: Point, sign: float) -> None:
        assert self._delays is not None
        values, slots = point.values, point.slots
        for direction, delay in zip(self._directions, self._delays):
            values[slots[direction.of[TIME]]] = delay if sign > 0 else 0.0
            for state in point.form.states:
                if isinstance(state.base, Tangent) and direction.of[state.base.of] is state.base:
                    rate = values[slots[state.base.of.derivative(state.order + 1)]]
                    values[slots[state]] += sign * rate * delay
        point.solve()


def simulate(
    dae: Dae,
    request: Request,
    parameters: Assignments | None,
    start: StartGiven | None,
    wanted: Keys,
) -> Run:
    keys = list(dict.fromkeys(items(dae.system, wanted)))
    dae, found = adjustable(dae, keys, "sensitivities=")
    refuse_initial_values(keys, start, "sensitivities=")
    run = sensitive_run(dae, request, parameters, start, [found[key] for key in keys])
    run._sensitivities = {key.name: slope for key, slope in zip(keys, run._sensitivities.values())}
    return run


def sensitive_run(
    dae: Dae, request: Request, given: Assignments | None, start: StartGiven | None, by: list[Param]
) -> Run:
    if not by:
        return runs.simulate(dae, request, given, start)
    given = read_parameters(dae, given)
    if dae.delays or dae.system.samples or any(isinstance(e, Sequence) for e in request.events):
        return _by_differences(dae, request, given, start, by)
    model = tangents(dae, by, request.events, given)
    if not isinstance(start, Run | Snapshot):  # an earlier state brings its own derived values
        given = given | model.seeds(given)
    request = replace(request, events=model.events(request.events), listener=_Saltation(model))
    run = runs.simulate(model.dae, request, given, start)

    def slopes(direction: Direction, values: abc.Sequence[Scalar]) -> np.ndarray:
        return run._trajectory.evaluate([direction(value) for value in values])

    run._sensitivities = {d.parameter.name: functools.partial(slopes, d) for d in model.directions}
    return run


def _by_differences(
    dae: Dae, request: Request, given: dict[Param, float], start: StartGiven | None, by: list[Param]
) -> Run:
    """Central differences, for a dead time, a recipe or a Python function has no equation."""
    run = runs.simulate(dae, request, given, start)
    finer = replace(request, rtol=min(request.rtol, 1e-8), times=run.t)

    def slopes(parameter: Param) -> Callable[[abc.Sequence[Scalar]], np.ndarray]:
        value = given.get(
            parameter, run.at(run.t[0])[parameter] if start is not None else parameter.value
        )
        step = 1e-4 * (abs(value) or 1.0)
        # A parameter at zero has no size to go by, so its step is cut until the answer is linear.
        for _ in range(6):
            ends = np.clip([value - step, value + step], *parameter.bounds).tolist()
            low, high = (runs.simulate(dae, finer, {**given, parameter: e}, start) for e in ends)
            if value or _is_straight(dae, low, run, high):
                break
            step /= 30

        def difference(values: abc.Sequence[Scalar]) -> np.ndarray:
            count = min(len(low.t), len(high.t))
            rise = (
                high._trajectory.evaluate(values)[:count] - low._trajectory.evaluate(values)[:count]
            )
            return np.pad(rise, ((0, len(run.t) - count), (0, 0)), "edge") / (ends[1] - ends[0])

        return difference

    with runs.unobserved():
        run._sensitivities = {parameter.name: slopes(parameter) for parameter in by}
    return run


def _is_straight(dae: Dae, *three: Run) -> bool:
    """Whether the states of the middle run lie about halfway between those of the others."""
    count = min(len(run.t) for run in three)
    a, b, c = (run._trajectory.evaluate(list(dae.states))[:count] for run in three)
    bend, rise, size = (np.abs(part).max(axis=0) for part in (a - 2 * b + c, c - a, b))
    return not (bend > 1e-2 * rise + 1e-4 * size).any()
