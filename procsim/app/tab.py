"""One tab's own plant: its state, the changes asked for, and its recent past."""

from __future__ import annotations

import csv
import io
import time
from collections.abc import Sequence
from typing import cast

import numpy as np

from ..engine.runs import OBSERVER, Observer
from ..modeling.errors import ModelError, ProcsimError, collected_warnings
from ..modeling.expression import Param
from ..results.files import as_text
from ..results.reading import heading
from ..results.run import Run
from ..results.snapshot import Snapshot
from ..views.readings import Reading
from .alarms import Journal, Watch, subject_of, unit_named_in
from .knobs import Knob
from .live import REFRESH, Live
from .playback import Playback

_POINTS = 4  # recorded in each step
_MOST_ROWS, _MOST_NUMBERS = 5000, 1_000_000
_MOST_PLOTTED = 600
_INSTANT = 1e-6  # of a step: the time between changes that must come in order
_DRAG = 3 * REFRESH  # s; moves of one slider that are closer than this are one
_PATIENCE = 5.0  # s for one step, while the other tabs wait


class _Deadline(Observer):
    def __init__(self) -> None:
        self._end = time.monotonic() + _PATIENCE

    def progress(self, fraction: float) -> None:
        if fraction < 1 and time.monotonic() > self._end:
            raise ProcsimError(f"One step took more than {_PATIENCE:g} s. Choose a lower speed.")


class Tab:
    """Call it from one thread at a time, together with every other tab of the same plant."""

    def __init__(self, live: Live) -> None:
        self.live, self.speed, self.scripted = live, live.speed, True
        rows = min(_MOST_ROWS, max(_MOST_NUMBERS // len(live.columns), 100))
        self._ring = np.empty((rows, len(live.columns)))
        self.reset()

    def reset(self) -> None:
        self.playing = False
        self.problem = ""  # why it paused itself
        self.journal = Journal()
        self._state: Snapshot | None = None
        self._pending: list[dict[Param, float]] = []  # each is made an instant before the next
        self._script = Playback(self.live.events, self.live.cues)
        self._flashes = self.live.first_flashes.copy()
        self._count = 0
        self._record(self.live.first_row[None, :])

    @property
    def t(self) -> float:
        return float(self._row[0])

    def asked(self, name: str) -> float | None:
        """The value that a parameter is about to take, if it has been set since the last step."""
        parameter = cast(Param, self.live.columns[name].value)
        return next((c[parameter] for c in self._pending[::-1] if parameter in c), None)

    def value(self, name: str) -> float:
        """The present value, in the model's unit; for a parameter, the one last asked for."""
        asked = self.asked(name)
        return float(self._row[self.live.place[name]]) if asked is None else asked

    def shown(self, name: str) -> float:
        return self.live.columns[name].shown(self.value(name))

    def set(self, name: str, typed: object) -> None:
        """Change a parameter from the next step on. A bad value raises a `ModelError`."""
        knob = self.live.knobs[name]
        if knob.needs and self.value(knob.needs) < 0.5:
            raise ModelError(f"{name} is set by its controller. Put that in manual first.")
        value, before = knob.read(typed), self.value(name)
        changes = self._with_its_group(knob, value)
        station = next((s for s in self.live.stations if s.mode == name), None)
        if station and value == before:
            return
        self._script.give_up(changes)
        if station:
            # A change of mode is bumpless only if it comes alone, in its turn.
            self._pending += [changes, {}]
            mode = "manual" if value else "cascade" if station.is_cascaded else "automatic"
            self.journal.move(name, self.t, f"{station.name} to {mode}", 0.0)
            return
        self._pending = [*self._pending[:-1], dict(*self._pending[-1:]) | changes]
        text = f"{name} set to {knob.reading.text(value)}"
        self.journal.move(name, self.t, text, _DRAG * self.speed)

    def _with_its_group(self, knob: Knob, value: float) -> dict[Param, float]:
        """Fractions must keep their sum, so the others make room in proportion."""
        changes = {knob.parameter: value}
        if knob.group is None or knob.group.check is None:
            return changes
        if any(part.name not in self.live.knobs for part in knob.group):
            raise ModelError(f"{knob.name} cannot be set, for another of its fractions is driven.")
        others = {p: self.value(p.name) for p in knob.group if p is not knob.parameter}
        total = sum(others.values())
        try:
            knob.group.check([value, *others.values()])
        except ModelError:
            for part, share in others.items():
                changes[part] = (1 - value) * (share / total if total else 1 / len(others))
            knob.group.check(list(changes.values()))
        return changes

    def advance(self, length: float) -> None:
        """Go on by so much of the model's time. A failure pauses the tab at its last good state."""
        self.problem, end = "", self.t + length
        *earlier, last = [changes for changes in self._pending if changes] or [{}]
        token = OBSERVER.set(_Deadline())
        try:
            with collected_warnings() as warned:
                for changes in earlier:
                    self._take(self._run(self.t + _INSTANT * length, changes, 1))
                self._take(run := self._run(end, last, _POINTS))
            self._review(warned)
            if self.t < end:
                why = "".join(f" At {self.clock(t)}: {what}." for t, what in run._log[-1:])
                self._pause(f"The plant stopped.{why}")
        except Exception as error:  # a user's own unit may raise anything
            kind = "" if isinstance(error, ProcsimError) else f"{type(error).__name__}: "
            undone = " Your last change was undone." * bool(last)
            self._pause(f"{kind}{error}{undone}")
            unit = unit_named_in(str(error), self.live.blamable)
            self.journal.note("failure", self.t, "trip", f"The run failed.{undone}", unit)
        finally:
            OBSERVER.reset(token)
            self._pending = []

    def _run(self, end: float, changes: dict[Param, float], points: int) -> Run:
        live = self.live
        events, bases = self._script.step(self._state, self.t, end) if self.scripted else ([], {})
        return live.plant.simulate(
            (self.t, end),
            # A row just after a change makes its step upright on the trends.
            times=np.linspace(self.t, end, points + 1)[0 if changes else 1 :],
            # One that is made before the first step is a step too, and no new starting value.
            start=self._state or (live.start if changes or live.has_own_start else None),
            parameters=bases | changes,
            events=events,
        )

    def _take(self, run: Run) -> None:
        live, since, before = self.live, self.t, self._standing()
        # The checks have read the run already. A copy's flashes start from the last step's.
        trajectory = run._trajectory.copy()
        trajectory.latest = self._flashes
        self._record(trajectory.evaluate(live.watched))
        # A run holds its start, and so all the runs before it. Its last values do not.
        self._state = run.final
        polled = [what for what in self._standing() - before if live.watches[what].is_polled]
        # A machine stops by an event, or else by the operator's move at the start of the step.
        cause = max((t for t, _ in run._log), default=since)
        for when, what in [*run._log, *((cause, what) for what in polled)]:
            watch = live.watches.get(what, Watch("event", ""))
            self._script.give_up(watch.sets, until=when)
            if watch.kind != "routine":
                self.journal.note(what, when, watch.kind, what, watch.unit)

    def _standing(self) -> frozenset[str]:
        """The events whose conditions hold now."""
        states = self._row[len(self.live.columns) :]
        return frozenset(what for what, state in zip(self.live.watches, states) if state > 0)

    def _review(self, warned: list[str]) -> None:
        """A warning is an alarm, which stands for as long as each step repeats it."""
        standing = {*self._standing()}
        for text in warned:
            unit = unit_named_in(text, self.live.blamable)
            standing.add(subject := subject_of(text, unit))
            if self.journal.is_active(subject):
                self.journal.reword(subject, text, unit)
            else:
                self.journal.note(subject, self.t, "alarm", text, unit)
        self.journal.keep_active(standing)

    def _pause(self, reason: str) -> None:
        self.playing, self.problem = False, reason

    def _record(self, rows: np.ndarray) -> None:
        for row in rows:
            self._ring[self._count % len(self._ring)] = row[: self._ring.shape[1]]
            self._count += 1
        self._row = rows[-1]

    def clock(self, t: float | None = None) -> str:
        return next(iter(self.live.columns.values())).text(self.t if t is None else t)

    def history(self, names: Sequence[str]) -> np.ndarray:
        """Time and these columns, in the units shown, thinned for a plot."""
        return self._table(names, self.live.columns, _MOST_PLOTTED)

    def _table(self, names: Sequence[str], units: dict[str, Reading], most: int) -> np.ndarray:
        size = len(self._ring)
        first = max(self._count - size, 0)
        stride = -(-(self._count - first) // most)
        # Counting from the very start keeps the same rows from one refresh to the next.
        rows = np.append(
            np.arange(first + -first % stride, self._count - 1, stride), self._count - 1
        )
        names = [next(iter(self.live.columns)), *names]
        table = self._ring[np.ix_(rows % size, [self.live.place[name] for name in names])]
        readings = [units[name] for name in names]
        return table * [r.factor for r in readings] + [r.offset for r in readings]

    def svg(self) -> str:
        if (sheet := self.live.sheet) is None:
            return ""
        numbers = self._row[len(self._row) - len(sheet.values) :].tolist()
        return sheet.svg(numbers, alarms=self.journal.by_unit())

    def csv(self) -> bytes:
        """Every column, as far back as the tab remembers."""
        columns, text = self.live.filed, io.StringIO()
        header = [as_text(heading(name, r.unit)) for name, r in columns.items()]
        csv.writer(text, lineterminator="\n").writerow(header)
        np.savetxt(text, self._table(list(columns)[1:], columns, len(self._ring)), "%.10g", ",")
        # Excel needs a byte-order mark to read anything beyond ASCII.
        return text.getvalue().encode("utf-8" if "".join(header).isascii() else "utf-8-sig")
