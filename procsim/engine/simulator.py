"""`Simulator`: a plant that is stepped by its caller."""

from __future__ import annotations

import copy
from dataclasses import replace
from types import MethodType
from typing import Any, NamedTuple

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.expression import Assignments, Param, Symbol
from ..modeling.quantities import Quantity, to_unit
from ..modeling.typed_units import typed_unit
from ..results.reading import Asked
from ..results.run import Run
from ..results.snapshot import Snapshot
from ..results.trajectory import Trajectory
from ..structure.dae import Dae
from .bare_numbers import question
from .beginning import Beginning
from .request import MOST_TIMES, Request
from .runs import failing, memory_of, result_of, solving
from .simulation import Simulation
from .triggers import read_changes


class _Move(NamedTuple):
    """One call of `advance`, after those `before` it."""

    changes: dict[Symbol, float]
    end: float
    before: _Move | None


class Simulator:
    """`advance` moves it on, `sim["drum.P"]` reads it at its time `t`, and `run` is its history."""

    def __init__(self, dae: Dae, request: Request, beginning: Beginning) -> None:
        self._simulation = simulation = Simulation(dae, request)
        self._schedule, self._beginning = simulation.events.schedule.unused(), beginning
        self._last: _Move | None = None
        self._state: Snapshot | None = None
        self._failed = False
        self._questioned: set[Param] = set()
        with solving():
            beginning.apply(simulation)
            with failing(simulation, self._again):
                simulation.open()

    @property
    def t(self) -> float:
        """The present time."""
        return float(self._simulation.reached[1][0])

    @property
    def stopped(self) -> bool:
        """Whether a `When` with `stop=True` has ended it."""
        return self._simulation.events.stopped

    def advance(self, time: Quantity, set: Assignments | None = None, points: int = 1) -> None:
        """Give parameters or states the values in `set`, and then go on for a `time`.

        The history gains so many evenly spaced `points`. If the step fails, the error has the run
        so far, and this simulator can go no further: to try again, keep a `copy()`.
        """
        simulation = self._simulation
        length = to_unit(time, simulation.dae.system.time_unit, "advance")
        if length < 0 or not isinstance(points, int | np.integer) or not 1 <= points <= MOST_TIMES:
            raise ModelError(
                f"advance: give a time from zero up and points= from 1 to {MOST_TIMES:,}, and not "
                f"{time!r} and {points!r}."
            )
        if self.stopped or self._failed:
            end = "failed" if self._failed else "was stopped by an event"
            raise ModelError(
                f"This simulator {end} at {simulation.point.now}. Go on from an earlier "
                "copy(), or make a new one."
            )
        changes = read_changes(simulation.dae, set or {}, "advance")
        numbers = {key: value for key, value in changes.items() if isinstance(value, float)}
        if len(numbers) < len(changes):
            raise ModelError("advance: set= takes numbers. Read what you need as sim[...] first.")
        if set:
            question(simulation.dae.system, set, told=self._questioned)
        if simulation.request.typed_time is None and isinstance(time, str):
            simulation.request = replace(simulation.request, typed_time=typed_unit(time))
        move = _Move(numbers, self.t + length, self._last)
        times = (
            np.linspace(self.t, move.end, points + 1)[1:] if points > 1 else np.array([move.end])
        )
        self._last, self._state, self._failed = move, None, True
        with solving(), failing(simulation, self._again):
            _make(simulation, move, times)
        self._failed = False
        simulation.limits.warn_of_ranges()

    def _again(self, times: np.ndarray) -> Trajectory:
        """The same steps again, with results at these times."""
        own, moves, last = self._simulation, [], self._last
        while last:
            moves.append(last)
            last = last.before
        repeat = Simulation(
            own.dae, replace(own.request, times=np.zeros(0)), self._schedule.unused()
        )
        repeat.events.samplers.replay = own.events.samplers.answers
        with solving():
            self._beginning.apply(repeat)
            repeat.open()
            for move in reversed(moves):
                due, times = times[times <= move.end], times[times > move.end]
                repeat.only_outputs = not len(times)
                _make(repeat, move, due)
                if repeat.only_outputs:
                    break
        return repeat.trajectory

    @property
    def state(self) -> Snapshot:
        """All its present values, which can also be given as `start=`."""
        if self._state is None:
            trajectory = self._simulation.trajectory.part([self._simulation.reached])
            trajectory.memory = memory_of(self._simulation)
            self._state = Snapshot(trajectory)
        return self._state

    def __getitem__(self, key: Asked) -> Any:
        return self.state[key]

    @property
    def run(self) -> Run:
        """The history so far: the start, and the points of each `advance`."""
        frozen = copy.copy(self)
        run = result_of(self._simulation, frozen._again)
        self._simulation.limits.judge(run._trajectory)
        return run

    def copy(self) -> Simulator:
        """One that goes on from here by itself, with the same history."""
        self._simulation.events.integrator.release()
        self._simulation.events.jumps.integrator.release()
        twin = copy.copy(self)
        twin._simulation = _duplicate(self._simulation, {})
        twin._simulation.events.samplers.part_memories()
        return twin

    def __repr__(self) -> str:
        return f"<Simulator at {self._simulation.point.now}>"


def _make(simulation: Simulation, move: _Move, times: np.ndarray) -> None:
    if move.changes:
        simulation.events.restate(move.changes, "advance")
        simulation.write()
    if move.end > simulation.point.t:
        simulation.events.samplers.end = move.end
        simulation.output.times, simulation.output.written = times, 0
        simulation.proceed(move.end)


def _duplicate(item: Any, done: dict[int, Any]) -> Any:
    """Copy the engine's own objects and their containers. The model and its symbols are shared."""
    if id(item) in done:
        return done[id(item)]
    if isinstance(item, MethodType):
        return MethodType(item.__func__, _duplicate(item.__self__, done))
    if isinstance(item, Trajectory | np.ndarray) or type(item) in (list, set, dict):
        twin = done[id(item)] = item.copy()
    elif type(item).__module__.startswith(f"{__package__}."):
        twin = done[id(item)] = copy.copy(item)
        vars(twin).update({name: _duplicate(part, done) for name, part in vars(item).items()})
    else:
        return item
    return twin
