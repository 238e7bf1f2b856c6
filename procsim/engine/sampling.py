"""Calls users' functions at their sampling times."""

from __future__ import annotations

import copy
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.events import Sample
from ..modeling.expression import Param
from .point import Point
from .schedule import same_time

_MOST_SAMPLES = 10_000_000


class Samplers:
    def __init__(self, events: list[Sample], end: float) -> None:
        self.all, self.end = events, end
        self.due_at = {event.name: -math.inf for event in events}
        self.memories: dict[str, dict[Any, Any]] = {event.name: {} for event in events}
        # Every answer in turn. A repeat of the run reads them, for a function may have a state.
        self.answers: list[list[float]] = []
        self.replay: list[list[float]] | None = None
        self._wants_memory = {event.name: _takes_three(event.function) for event in events}

    @property
    def next_time(self) -> float:
        return min(self.due_at.values(), default=math.inf)

    def resume(self, due_at: dict[str, float], memories: dict[str, Any], shift: float) -> None:
        for name in self.due_at.keys() & due_at.keys():
            self.due_at[name] = due_at[name] + shift
            self.memories[name] = copied(memories[name])

    def part_memories(self) -> None:
        """Stop sharing the functions' states with the run that this one was copied from."""
        self.memories = copied(self.memories)

    def take(self, point: Point, t: float) -> dict[Param, float]:
        """The new values from the first function that is due."""
        event = next(e for e in self.all if self.due_at[e.name] <= t + same_time(t))
        cache = point.form.cache
        if event not in cache:
            cache[event] = point.form.kernel([event.period, *event.reads])
        period, *readings = cache[event](point.values).tolist()
        if math.inf > self.end - t > _MOST_SAMPLES * period:
            raise ModelError(
                f"{event.name}: a period of {period:g} makes {(self.end - t) / period:.3g} "
                f"samples, and a run takes up to {_MOST_SAMPLES:,}. Lengthen it, or use a ps.PID."
            )
        # Counting periods from a whole multiple keeps rounding from adding up.
        count = t / period
        on_grid = abs(count - round(count)) < 1e-9
        self.due_at[event.name] = (round(count) + 1) * period if on_grid else t + period
        if self.replay is not None:
            answer = self.replay[len(self.answers)]
        elif event.sees_plant:
            answer = event.function(t, readings, self.memories[event.name], point)
        else:
            answer = self._call(event, t, readings if event.several else readings[0])
        self.answers.append(answer)
        return dict(zip(event.targets, answer))

    def _call(self, event: Sample, t: float, readings: float | list[float]) -> list[float]:
        memory = [self.memories[event.name]] if self._wants_memory[event.name] else []
        try:
            answer = event.function(t, readings, *memory)
        except Exception as error:
            raise ModelError(
                f"{event.name}: its function raised {type(error).__name__}: {error}"
            ) from error
        values = list(answer) if np.iterable(answer) and not isinstance(answer, str) else [answer]
        if answer is None or len(values) != len(event.targets):
            raise ModelError(
                f"{event.name}: its function returned {answer!r}. Return one value for each of "
                f"{', '.join(target.name for target in event.targets)}."
            )
        try:
            return [target.read(value) for target, value in zip(event.targets, values)]
        except ModelError as error:
            raise ModelError(f"{event.name}: {error}") from None


def copied(memory: Any) -> Any:
    """A deep copy that keeps each dict's keys: a unit would not find the entry of its copy."""
    if isinstance(memory, dict):
        fresh = copy.copy(memory)
        fresh.update({key: copied(value) for key, value in memory.items()})
        return fresh
    try:
        return copy.deepcopy(memory)
    except TypeError:  # such as an open file, which the runs must then share
        return memory


def _takes_three(function: Callable[..., object]) -> bool:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in
        return False
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) == 3
