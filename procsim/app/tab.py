"""One tab's own plant: its state, the changes asked for, and its recent past."""

from __future__ import annotations

import csv
import io
import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.runs import OBSERVER, Observer
from ..modeling.errors import ModelError, ProcsimError, ProcsimWarning
from ..modeling.expression import Param
from ..results.files import as_text
from ..results.reading import heading
from ..results.run import Run
from ..results.snapshot import Snapshot
from .knobs import Knob
from .live import Live

_POINTS = 4  # recorded in each step
_MOST_ROWS, _MOST_NUMBERS = 5000, 1_000_000
_MOST_PLOTTED = 600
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
        self.notice = ""  # the latest event or warning
        self._state: Snapshot | None = None
        self._pending: dict[Param, float] = {}
        self._taken: set[Param] = set()  # from the script's events
        self._count = 0
        self._record(self.live.first_row[None, :])

    @property
    def t(self) -> float:
        return float(self._row[0])

    def value(self, name: str) -> float:
        """The present value, in the model's unit; for a parameter, the one last asked for."""
        now = float(self._row[self.live.place[name]])
        return self._pending.get(self.live.columns[name].value, now)

    def set(self, name: str, typed: Any) -> None:
        """Change a parameter from the next step on. A bad value raises a `ModelError`."""
        knob = self.live.knobs[name]
        changes = self._with_its_group(knob, knob.read(typed))
        self._pending |= changes
        self._taken.update(changes)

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
        token = OBSERVER.set(_Deadline())
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ProcsimWarning)
                run = self._run(end)
            self._take(run, run._log[-1:])
            self.notice = next((str(w.message) for w in caught), self.notice)
            if self.t < end:
                self._pause(f"The plant stopped. {self.notice}")
        except Exception as error:  # a user's own unit may raise anything
            kind = "" if isinstance(error, ProcsimError) else f"{type(error).__name__}: "
            undone = " Your last change was undone." * bool(self._pending)
            self._pause(f"{kind}{error}{undone}")
        finally:
            OBSERVER.reset(token)
            self._pending = {}

    def _run(self, end: float) -> Run:
        live = self.live
        events = [
            event
            for event in live.events
            if self.scripted and self._taken.isdisjoint(live.moved(event))
        ]
        return live.plant.simulate(
            (self.t, end),
            times=np.linspace(self.t, end, _POINTS + 1)[1:],
            start=self._state,
            parameters=self._pending,
            events=events,
        )

    def _take(self, run: Run, news: list[tuple[float, str]]) -> None:
        self._record(run._trajectory.evaluate(self.live.watched))
        # A run holds its start, and so all the runs before it. Its last values do not.
        self._state = run.final
        for when, what in news:
            self.notice = f"At {self.clock(when)}: {what}."

    def _pause(self, reason: str) -> None:
        self.playing, self.problem = False, reason

    def _record(self, rows: np.ndarray) -> None:
        for row in rows:
            self._ring[self._count % len(self._ring)] = row[: self._ring.shape[1]]
            self._count += 1
        self._row = rows[-1]

    def clock(self, t: float | None = None) -> str:
        return next(iter(self.live.columns.values())).text(self.t if t is None else t)

    def history(self, names: Sequence[str], most: int = _MOST_PLOTTED) -> np.ndarray:
        """Time and these columns, in the units shown, thinned to about `most` rows."""
        size = len(self._ring)
        first = max(self._count - size, 0)
        stride = -(-(self._count - first) // most)
        # Counting from the very start keeps the same rows from one refresh to the next.
        rows = np.append(
            np.arange(first + -first % stride, self._count - 1, stride), self._count - 1
        )
        names = [next(iter(self.live.columns)), *names]
        table = self._ring[np.ix_(rows % size, [self.live.place[name] for name in names])]
        readings = [self.live.columns[name] for name in names]
        return table * [r.factor for r in readings] + [r.offset for r in readings]

    def svg(self) -> str:
        sheet = self.live.sheet
        return sheet.svg(self._row[len(self.live.columns) :].tolist()) if sheet else ""

    def csv(self) -> bytes:
        """Every column, as far back as the tab remembers."""
        columns, text = self.live.columns, io.StringIO()
        header = [as_text(heading(name, r.unit)) for name, r in columns.items()]
        csv.writer(text, lineterminator="\n").writerow(header)
        np.savetxt(text, self.history(list(columns)[1:], len(self._ring)), "%.10g", ",")
        # Excel needs a byte-order mark to read anything beyond ASCII.
        return text.getvalue().encode("utf-8" if "".join(header).isascii() else "utf-8-sig")
