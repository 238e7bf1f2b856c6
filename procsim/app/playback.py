"""A script's events, played a step at a time so that they act as they would in one run."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from ..modeling.events import Event, EventsGiven, Ongoing, Pulse, Ramp, Sequence, Step, Timed
from ..modeling.expression import Param
from ..modeling.quantities import to_unit
from ..modeling.system import System
from ..modeling.vector import Vector
from ..results.snapshot import Snapshot


class Cue(NamedTuple):
    """A timed event, which moves its `parameters` from a `start` to an `end`."""

    event: Timed
    parameters: list[Param]
    start: float
    end: float


def playable(events: EventsGiven) -> list[Event]:
    """A list, in which a recipe may be left within a stage."""
    listed = events if isinstance(events, Iterable) else [events]
    return [
        Ongoing(e.name, *e.stages, stop=e.stop) if isinstance(e, Sequence) else e for e in listed
    ]


def cues_of(system: System, events: list[Event]) -> list[Cue]:
    cues = []
    for event in (event for event in events if isinstance(event, Timed)):
        item, start, end = system.find(event.parameter), -math.inf, math.inf
        if isinstance(event, Step | Pulse | Ramp):
            start = to_unit(event.at, system.time_unit, "at")
            end = start + to_unit(getattr(event, "lasting", 0), system.time_unit, "lasting")
        cues.append(Cue(event, list(item) if isinstance(item, Vector) else [item], start, end))
    return cues


class Playback:
    """One tab's way through a script."""

    def __init__(self, events: list[Event], cues: list[Cue]) -> None:
        self._events, self._cues = events, cues
        # For each parameter, the time and its value before its latest ramp or pulse.
        self._before: dict[Param, tuple[float, float]] = {}

    def give_up(self, parameters: Collection[object], until: float = math.inf) -> None:
        """Drop what would move these parameters, if it starts by that time."""
        self._cues = [
            cue for cue in self._cues if cue.start > until or not _moves(cue, set(parameters))
        ]

    def step(
        self, state: Snapshot | None, t: float, end: float
    ) -> tuple[list[Event], dict[Param, float]]:
        """The events for a step from a `state`, or for the first, and the values they build on.

        A run repeats the events from before its start, which would undo what a trip has set since.
        So it gets only those to come, and those since a ramp or a pulse that is under way began.
        """
        now = -math.inf if state is None else t
        busy = {p for cue in self._cues if cue.start <= now < cue.end for p in cue.parameters}
        for cue in self._cues:
            if state is not None and t < cue.start <= end and cue.end > cue.start:
                self._before |= {p: (t, float(state[p])) for p in cue.parameters if p not in busy}
        known = {p: self._before[p] for p in busy if p in self._before}
        since = dict.fromkeys(busy, -math.inf) | {p: time for p, (time, _) in known.items()}
        due = {c.event for c in self._cues if any(c.end > since.get(p, now) for p in c.parameters)}
        events = [event for event in self._events if not isinstance(event, Timed) or event in due]
        return events, {p: value for p, (_, value) in known.items()}


def _moves(cue: Cue, parameters: Collection[object]) -> bool:
    return any(parameter in parameters for parameter in cue.parameters)
