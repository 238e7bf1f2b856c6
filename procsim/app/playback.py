"""A script's events, played a step at a time so that they act as they would in one run."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from ..modeling.events import Follow, Ongoing, Profile, Pulse, Ramp, Sequence, Step
from ..modeling.expression import Param
from ..modeling.quantities import to_unit
from ..modeling.system import System
from ..modeling.vector import Vector

Timed = Step | Pulse | Ramp | Profile | Follow


class Cue(NamedTuple):
    """A timed event, which moves its `parameters` from a `start` to an `end`."""

    event: Timed
    parameters: list[Param]
    start: float
    end: float


def playable(events: object) -> list[object]:
    """A list, in which a recipe may be left within a stage."""
    listed = events if isinstance(events, Iterable) else [events]
    return [
        Ongoing(e.name, *e.stages, stop=e.stop) if isinstance(e, Sequence) else e for e in listed
    ]


def cues_of(system: System, events: list[object]) -> list[Cue]:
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

    def __init__(self, events: list[object], cues: list[Cue]) -> None:
        self._events, self._cues = events, cues

    def give_up(self, parameters: Collection[object], until: float = math.inf) -> None:
        """Drop what would move these parameters, if it starts by that time."""
        self._cues = [
            cue for cue in self._cues if cue.start > until or not _moves(cue, set(parameters))
        ]

    def events_from(self, t: float | None) -> list[object]:
        """For a step that begins at `t`, or else for the first.

        A run repeats the events from before its start, which would undo what a trip has set since.
        So those are left out, unless one that is still under way builds on them.
        """
        now = -math.inf if t is None else t
        busy = {p for cue in self._cues if cue.start <= now < cue.end for p in cue.parameters}
        due = {cue.event for cue in self._cues if cue.end > now or _moves(cue, busy)}
        return [event for event in self._events if not isinstance(event, Timed) or event in due]


def _moves(cue: Cue, parameters: Collection[object]) -> bool:
    return any(parameter in parameters for parameter in cue.parameters)
