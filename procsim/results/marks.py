"""Marks a run's events on its plot: the rare ones by number, and the frequent ones as ticks."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .plots import literal, with_symbols

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NUMBERED = 10
_MOST_REPEATS = 3  # an event that comes more often is routine, as a thermostat's are
_CROWDED = 0.025  # of the run; events closer than this share a number
_MOST_NAMED = 3  # in one line of the key
_LETTERS_PER_INCH = 15
_LINE_HEIGHT = 0.16  # inches
_GREY = "0.4"


class Mark(NamedTuple):
    """Events that come together, or nearly, as (time, what)."""

    events: list[tuple[float, str]]

    @property
    def time(self) -> float:
        return self.events[0][0]


class Marks:
    """The events of a `log` that fall within the times `t`, all in the `unit` of the plot."""

    def __init__(self, log: Sequence[tuple[float, str]], t: np.ndarray, unit: str | None) -> None:
        self._t, self._unit = t, with_symbols(unit or "")
        times: dict[str, list[float]] = defaultdict(list)
        for time, what in (log := [event for event in log if t[0] <= event[0] <= t[-1]]):
            times[what].append(time)
        # The rarest tell most, so they are the last to lose their numbers.
        for most in range(_MOST_REPEATS, -1, -1):
            self._numbered = self._grouped([e for e in log if len(times[e[1]]) <= most])
            if len(self._numbered) <= _MOST_NUMBERED:
                break
        self._routine = {what: when for what, when in times.items() if len(when) > most}

    def _grouped(self, events: list[tuple[float, str]]) -> list[Mark]:
        marks: list[Mark] = []
        for event in events:
            if not marks or event[0] - marks[-1].time > _CROWDED * (self._t[-1] - self._t[0]):
                marks.append(Mark([]))
            marks[-1].events.append(event)
        return marks

    def along_time(self, axis: Axes, is_top: bool, is_numbered: bool) -> None:
        """Collections, so that they neither widen the axes nor count among their lines."""
        from matplotlib.collections import LineCollection

        def upright(times: list[float], bottom: float, style: str) -> None:
            segments = [[(time, bottom), (time, 1.0)] for time in times]
            lines = LineCollection(segments, colors=_GREY, linewidths=0.8, linestyles=style)
            lines.set(transform=axis.get_xaxis_transform(), zorder=1.8, gid="events")
            axis.add_collection(lines, autolim=False)

        if self._numbered:
            upright([mark.time for mark in self._numbered], 0.0, ":")
        if self._routine and is_top:
            # Ticks that would fall on one another are drawn once.
            times = np.concatenate(list(self._routine.values()))
            places = np.round(1000 * (times - self._t[0]) / (np.ptp(self._t) or 1.0))
            upright(times[np.unique(places, return_index=True)[1]].tolist(), 0.975, "-")
        for number, mark in enumerate(self._numbered if is_top and is_numbered else (), 1):
            _number(axis, str(number), (mark.time, 1.0), ("data", "axes fraction"))

    def along_path(self, axis: Axes, x: np.ndarray, y: np.ndarray) -> None:
        """In a phase plane only the numbered ones are shown."""
        self._routine = {}
        spots: list[tuple[np.ndarray, list[str]]] = []
        near = 2 * _CROWDED * np.array([np.ptp(x), np.ptp(y)])
        for number, mark in enumerate(self._numbered, 1):
            place = np.array([np.interp(mark.time, self._t, values) for values in (x, y)])
            # A cycle brings an event back to the same spot.
            same = next((names for old, names in spots if (abs(old - place) <= near).all()), None)
            if same is None:
                spots.append((place, same := []))
            same.append(str(number))
        for place, names in spots:
            axis.scatter(
                place[0],
                place[1],
                s=22,
                facecolors="white",
                edgecolors=_GREY,
                zorder=3,
                gid="events",
            )
            _number(axis, ", ".join(names), (place[0], place[1]), "data")

    def write_key(self, figure: Figure) -> None:
        """Say below the axes what each mark is. The figure grows to make room."""
        lines = [f"{n}   {self._told(mark)}" for n, mark in enumerate(self._numbered, 1)]
        counts = [f"{what} ({len(when):,}×)" for what, when in self._routine.items()]
        lines += [f"ticks:  {_some(counts)}"] * bool(counts)
        width, height = figure.get_size_inches()
        letters = int(_LETTERS_PER_INCH * width)
        lines = [part for line in lines for part in textwrap.wrap(line, letters, max_lines=2)]
        if lines:
            figure.set_size_inches(width, height + _LINE_HEIGHT * len(lines))
            key = literal("\n".join(lines).replace("degC", "°C").replace("degF", "°F"))
            figure.supxlabel(key, x=0.02, ha="left", fontsize="small", color="0.25")

    def _told(self, mark: Mark) -> str:
        first, last = (f"{mark.events[end][0]:.4g}" for end in (0, -1))
        when = f"{first if first == last else f'{first} to {last}'} {self._unit}".rstrip()
        return f"at {when}: {_some(list(dict.fromkeys(what for _, what in mark.events)))}"


def _some(phrases: list[str]) -> str:
    rest = len(phrases) - _MOST_NAMED
    return "; ".join(phrases[:_MOST_NAMED]) + f"; and {rest:,} more" * (rest > 0)


def _number(
    axis: Axes, number: str, place: tuple[float, float], frame: str | tuple[str, str]
) -> None:
    axis.annotate(
        number, place, (0, 3), xycoords=frame, textcoords="offset points", ha="center",
        va="bottom", fontsize="small", color="0.25", annotation_clip=False,
    )  # fmt: skip
