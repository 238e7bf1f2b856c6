"""Draws a run: trends against time, or a phase plane, in a new figure or in the caller's axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from ..modeling.errors import ModelError, counted, listing
from ..modeling.expression import TIME, Expr
from ..modeling.system import Signals
from ..modeling.vector import Vector
from .marks import Marks
from .panels import Panel, panels
from .plots import NOISE, axis_label, hide_noise, literal, new_figure
from .reading import Units, checked, label
from .trajectory import Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

AxesGiven: TypeAlias = "Axes | Sequence[Axes] | np.ndarray | None"

_MOST_PANELS = 12
_TALLEST_COLUMN = 5
_LONGEST_LEGEND = 12
_LONGEST_LABEL = 26  # letters that fit beside a panel
_FEW_POINTS = 15  # with fewer, each is drawn
_ARROWS_AT = (0.15, 0.5)  # of the length of a path in a phase plane


@dataclass
class _Drawn:
    """What is on some axes already. A later run is drawn in the same units."""

    x_unit: str | None = None
    y_unit: str | None = None
    y_label: str = ""
    panel: str = ""
    setpoints: list[np.ndarray] = field(default_factory=list)


_DRAWN: WeakKeyDictionary[Axes, _Drawn] = WeakKeyDictionary()


class _Numbers(NamedTuple):
    """A panel's columns, in the units shown."""

    x: np.ndarray
    x_unit: str | None
    curves: list[np.ndarray]
    unit: str | None
    band: np.ndarray | None


@dataclass
class Plot:
    """What `run.plot` was asked for. The `items` are expressions, vectors and loops."""

    items: Sequence[Expr | Vector | Signals]
    x: Expr = TIME
    title: str | None = None
    label: str | None = None
    events: bool = True
    groups: dict[str, int] = field(default_factory=dict)  # the names that were listed together

    def draw(
        self,
        trajectory: Trajectory,
        log: Sequence[tuple[float, str]],
        asked: Units,
        ax: AxesGiven = None,
        is_strict: bool = True,
    ) -> Figure:
        """If `is_strict`, a unit that was asked for and fits nothing is an error."""
        system = trajectory.dae.system
        shown = panels(system, self.items, asked, self.groups)
        if not 0 < len(shown) <= _MOST_PANELS:
            raise ModelError(
                f"A plot holds 1 to {_MOST_PANELS} kinds of quantity, not {len(shown)}."
            )
        shown, given = (shown, []) if ax is None else _fitted(shown, ax, trajectory)
        earlier = [_on(axis) for axis in given] or [_Drawn() for _ in shown]
        numbers = [self._read(trajectory, asked, *each) for each in zip(shown, earlier)]
        if is_strict:
            asked.require_all_used()

        figure, axes, lowest = _in_given(given) if given else self._new_figure(len(shown))
        times, time_unit = asked.apply(TIME, trajectory.t, prefer=earlier[0].x_unit)
        moments = asked.apply(TIME, np.array([time for time, _ in log]), prefer=time_unit)[0]
        events = list(zip(moments.tolist(), (what for _, what in log))) if self.events else []
        marks = Marks(events, times, time_unit)
        x_name = "time" if self.x is TIME and system.independent == "t" else label(system, self.x)
        for index, (axis, panel, read) in enumerate(zip(axes, shown, numbers)):
            self._draw_panel(axis, panel, read, is_own=not given)
            if axis in lowest and not axis.get_xlabel():
                axis.set_xlabel(axis_label(x_name, read.x_unit))
                axis.tick_params(labelbottom=True)
            if self.x is TIME and read.x_unit == time_unit:
                is_top = index == 0 or (not given and axes[index - 1] in lowest)
                marks.along_time(axis, is_top, is_numbered=not given)
            elif self.x is not TIME and not given:
                marks.along_path(axis, read.x, read.curves[0])
        if not given:
            marks.write_key(figure)
            figure.align_ylabels()
        if self.title:
            (axes[0].set_title if given else figure.suptitle)(literal(self.title))
        return figure

    def _read(self, trajectory: Trajectory, asked: Units, panel: Panel, was: _Drawn) -> _Numbers:
        band = [] if panel.band is None else [panel.band]
        x, *columns = checked(trajectory, [self.x, *(c.item for c in panel.curves), *band]).T
        x, x_unit = asked.apply(self.x, x, prefer=was.x_unit)
        (zero, one), unit = asked.apply(panel.like, np.array([0.0, 1.0]), prefer=was.y_unit)
        width = columns.pop() * (one - zero) if band else None
        # Each is converted by itself if it can be, for concentrations by mass differ in factor.
        own = trajectory.dae.system.unit_of
        items = [c.item if own(c.item) == own(panel.like) else panel.like for c in panel.curves]
        curves = [asked.convert(item, column, unit) for item, column in zip(items, columns)]
        return _Numbers(x, x_unit, curves, unit, width)

    def _new_figure(self, count: int) -> tuple[Figure, list[Axes], list[Axes]]:
        """The figure, an axes for each panel, and the lowest of each column."""
        columns = 1 if count <= _TALLEST_COLUMN else 2
        rows = -(-count // columns)
        is_plane = self.x is not TIME and count == 1
        figure, axes = new_figure(rows, columns, sharex=True)
        if is_plane:
            figure.set_size_inches(6.4, 4.8)
        for spare in axes[count:]:
            spare.remove()
        return figure, axes[:count], [axes[rows - 1], axes[count - 1]]

    def _draw_panel(self, axis: Axes, panel: Panel, read: _Numbers, is_own: bool) -> None:
        drawn, x = _on(axis), read.x
        is_added = bool(axis.lines)
        drawn.x_unit, drawn.y_unit, drawn.panel = read.x_unit, read.unit, panel.name
        _DRAWN[axis] = drawn
        is_alone = sum(curve.role == "value" for curve in panel.curves) == 1
        for curve, y in zip(panel.curves, read.curves):
            if curve.role == "set point":
                _draw_setpoint(axis, drawn, x, y, read.band)
                continue
            name = curve.name
            if self.label is not None:
                name = str(self.label) if is_alone else f"{name}, {self.label}"
            marker = "o" if len(x) < _FEW_POINTS else None
            (line,) = axis.plot(x, y, label=literal(name), marker=marker)
            if self.x is not TIME:
                _show_direction(axis, line, x, y)
        y_label = axis_label(panel.name, read.unit)
        y_label = "\n[".join(y_label.rsplit(" [", 1)) if len(y_label) > _LONGEST_LABEL else y_label
        if axis.get_ylabel() in ("", drawn.y_label):
            is_mixed = is_added and drawn.y_label not in ("", y_label)
            drawn.y_label = axis_label("", read.unit).strip() if is_mixed else y_label
            axis.set_ylabel(drawn.y_label)
        self._write_legend(axis, is_own)
        hide_noise(axis)

    def _write_legend(self, axis: Axes, is_own: bool) -> None:
        # Matplotlib's own names for lines begin so. A user's that begins with _ is still shown.
        lines = [line for line in axis.lines if not str(line.get_label()).startswith("_child")]
        names = [str(line.get_label()) for line in lines]
        is_telling = len(set(names)) > 1 or self.label is not None
        if is_telling and len(lines) <= _LONGEST_LEGEND and is_own:
            axis.legend(lines, names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        elif is_telling and len(lines) <= _LONGEST_LEGEND:
            axis.legend(lines, names, loc="best", fontsize="small")


def _on(axis: Axes) -> _Drawn:
    """Axes that were cleared have nothing on them."""
    return _DRAWN.get(axis, _Drawn()) if axis.lines else _Drawn()


def given_axes(ax: AxesGiven) -> list[Axes]:
    from matplotlib.axes import Axes

    axes = list(np.ravel(np.array(ax, dtype=object)))
    if not axes or not all(isinstance(axis, Axes) for axis in axes):
        raise ModelError(
            f"ax= is {ax!r}. Give Matplotlib axes, or a list of them, such as figure.axes."
        )
    return axes


def _fitted(
    shown: list[Panel], ax: AxesGiven, trajectory: Trajectory
) -> tuple[list[Panel], list[Axes]]:
    """The panels, cut or joined to suit the caller's axes, and those as a list."""
    axes = given_axes(ax)
    if len(axes) < len(shown):
        shown = [panel for panel in shown if not panel.is_output] or shown
    # A figure of two columns lists its axes by rows, and its panels run down the columns.
    by_name = {_on(axis).panel: axis for axis in axes}
    if len(by_name) == len(axes) and all(panel.name in by_name for panel in shown):
        return shown, [by_name[panel.name] for panel in shown]
    if len(axes) >= len(shown):
        return shown, axes[: len(shown)]
    if len(axes) > 1 or len({trajectory.dae.system.unit_of(panel.like) for panel in shown}) > 1:
        raise ModelError(
            f"This plot has {counted(len(shown), 'panel')} ({listing(p.name for p in shown)}), and "
            f"ax= has room for {len(axes)}. Give axes for each, as plt.subplots({len(shown)}) "
            "makes, or plot quantities of one unit."
        )
    return [Panel(shown[0].like, "", [curve for panel in shown for curve in panel.curves])], axes


def _in_given(axes: list[Axes]) -> tuple[Figure, list[Axes], list[Axes]]:
    """As `_new_figure`. Axes that show no numbers along x, being shared, get no name for it."""
    figure = axes[0].figure.figure
    return figure, axes, [axis for axis in axes if axis.get_xticklabels()]


def _draw_setpoint(
    axis: Axes, drawn: _Drawn, x: np.ndarray, y: np.ndarray, band: np.ndarray | None
) -> None:
    """Runs that are compared mostly have the same one, which is drawn once."""
    path = np.array([x, y])
    if any(old.shape == path.shape and np.allclose(old, path, atol=0) for old in drawn.setpoints):
        return
    name = {} if drawn.setpoints else {"label": "set point"}
    axis.plot(x, y, "--", color="black", linewidth=1, zorder=2.5, **name)  # type: ignore[arg-type]
    drawn.setpoints.append(path)
    if band is not None:
        axis.fill_between(x, y - band / 2, y + band / 2, color="black", alpha=0.08, linewidth=0)


def _show_direction(axis: Axes, line: Line2D, x: np.ndarray, y: np.ndarray) -> None:
    """A dot where the path begins, and arrowheads along it."""
    colour = line.get_color()
    axis.scatter(x[:1], y[:1], s=22, color=colour, zorder=3)
    steps = np.hypot(*(np.diff(v) / (np.ptp(v) or 1.0) for v in (x, y)))
    moves = any(np.ptp(v) > NOISE * np.abs(v).max() for v in (x, y))
    if not moves or not np.isfinite(steps).all():
        return
    along = np.append(0.0, np.cumsum(steps)) / steps.sum()
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 14}
    for share in _ARROWS_AT:
        tail, tip = (
            (float(np.interp(s, along, x)), float(np.interp(s, along, y)))
            for s in (share - 1e-4, share)
        )
        axis.annotate("", tip, tail, arrowprops=style)
