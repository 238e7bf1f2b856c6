"""What an operator is told: the plant's alarms and trips, and a tab's journal of them."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ..engine.triggers import Triggers
from ..model import Model
from ..modeling.calculus import leaves
from ..modeling.events import Event, Sequence, When
from ..modeling.expression import Expr, Scalar, Symbol
from ..modeling.functions import where
from ..structure.rows import with_watched

Kind = Literal["trip", "alarm", "event", "move", "routine"]
_HARMLESS = (" reseats", " starts to boil")  # of the built-in units' own events
_MOST_ENTRIES, _MOST_MARKS = 100, 200
_NUMBER = re.compile(r"(?<![\w.\[])-?\d[\d.,]*(?:e[-+]?\d+)?")


class Watch(NamedTuple):
    """An event that a run may log. It stands while `holds` is positive, if that is known.

    One that `is_polled` is in no log, and is seen when `holds` turns positive.
    """

    kind: Kind
    unit: str
    holds: Scalar = 0.0
    is_polled: bool = False
    sets: Collection[Symbol] = ()


def watches(plant: Model, scripted: list[Event]) -> dict[str, Watch]:
    """By the words of the log. A `When` that acts is a trip, and one that records is an alarm."""
    system, found = plant._system, {}
    own = list(system.events)
    events = [*own, *(event for event in scripted if isinstance(event, When))]
    for index, trigger in enumerate(Triggers(plant.assemble(), events).all):
        event, what = trigger.event, trigger.what
        read = (s.owner for s in with_watched(leaves(event.condition)) if isinstance(s, Symbol))
        is_own = index < len(own)
        unit = is_own and unit_named_in(what, plant.units)
        unit = unit or next((owner for owner in read if owner in plant.units), "")
        if is_own and unit in system.loops:
            found[what] = Watch("routine", unit)
        elif is_own and what == f"{unit} lifts":
            found[what] = Watch("trip", unit, system.named.get(f"{unit}.is_open", 0.0))
        elif is_own and not event.stop and (trigger.targets or what.endswith(_HARMLESS)):
            found[what] = Watch("event", unit)
        else:
            is_trip = event.stop or trigger.targets
            found[what] = Watch(
                "trip" if is_trip else "alarm", unit, where(event.condition, 1.0, 0.0)
            )
        found[what] = found[what]._replace(sets=trigger.targets)
    for recipe in (event for event in scripted if isinstance(event, Sequence)):
        for stage in recipe.stages:
            sets = [item for item, _ in system.pairs(stage.set or {}, stage.name)]
            found[f"{recipe.name}: {stage.name}"] = Watch("event", "", sets=sets)
    for name in plant.units:
        if isinstance(running := system.named.get(f"{name}.running"), Expr):
            found[f"{name} has stopped"] = Watch("trip", name, 0.5 - running, is_polled=True)
    return found


def unit_named_in(text: str, units: Iterable[str]) -> str:
    """The unit with whose name a message begins."""
    named = (u for u in units if text.startswith(u) and text[len(u) : len(u) + 1] in " .,:'")
    return max(named, key=len, default="")


def subject_of(warning: str, unit: str) -> str:
    """A warning is the same one though its numbers change.

    A run warns of an assumption about the vapour where it is worst, and that place changes too.
    """
    return _NUMBER.sub("#", warning.removeprefix(f"{unit}: its vapour"))


@dataclass
class Entry:
    """Something that has happened `count` times, the last at `time`."""

    number: int
    time: float
    kind: Kind
    text: str
    unit: str = ""
    count: int = 1
    is_active: bool = False
    is_new: bool = False  # not yet acknowledged


class Mark(NamedTuple):
    """A line on the trends. Only the first of an entry has its number."""

    time: float
    kind: Kind
    number: int | None


class Journal:
    """The entries by subject, the latest last."""

    def __init__(self) -> None:
        self._entries: dict[object, Entry] = {}
        self._count = 0
        self.marks: deque[Mark] = deque(maxlen=_MOST_MARKS)

    def note(self, subject: object, time: float, kind: Kind, text: str, unit: str = "") -> None:
        """What has the subject of an earlier entry is counted there."""
        if (entry := self._entries.get(subject)) and entry.time == time:
            return  # two steps both log what falls on their border
        self._entries.pop(subject, None)
        self._count += entry is None
        self.marks.append(Mark(time, kind, None if entry else self._count))
        number, count = (entry.number, entry.count + 1) if entry else (self._count, 1)
        is_grave = kind in ("trip", "alarm")
        self._entries[subject] = Entry(number, time, kind, text, unit, count, is_new=is_grave)
        if len(self._entries) > _MOST_ENTRIES:
            quiet = (key for key, old in self._entries.items() if not old.is_active)
            del self._entries[next(quiet)]

    def move(self, name: str, time: float, text: str, within: float) -> None:
        """A drag of a slider is one move: it replaces a move made `within` so long before."""
        subject, last = next(reversed(self._entries.items()), (None, None))
        if last and isinstance(subject, tuple) and subject[0] == name and time - last.time < within:
            last.time, last.text = time, text
        else:
            self.note((name, self._count), time, "move", text)

    def is_active(self, subject: str) -> bool:
        return subject in self._entries and self._entries[subject].is_active

    def reword(self, subject: str, text: str, unit: str) -> None:
        self._entries[subject].text, self._entries[subject].unit = text, unit

    def keep_active(self, subjects: set[str]) -> None:
        for subject, entry in self._entries.items():
            entry.is_active = subject in subjects

    def acknowledge(self) -> None:
        for entry in self._entries.values():
            entry.is_new = False

    def __iter__(self) -> Iterator[Entry]:
        """Copies, the latest first."""
        return map(replace, reversed(self._entries.values()))

    def by_unit(self) -> dict[str, str]:
        """The gravest kind that stands, or awaits the operator, at each unit."""
        standing = [e for e in self._entries.values() if e.unit and (e.is_active or e.is_new)]
        return {e.unit: e.kind for e in sorted(standing, key=lambda e: e.kind == "trip")}
