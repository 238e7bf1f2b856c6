"""Trends against time, one panel for each kind of quantity."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.expression import TIME
from ..modeling.vector import Vector
from .reading import Units, checked, heading, label
from .trajectory import Trajectory

_MOST_PANELS = 12
_LONGEST_LEGEND = 12
_SYMBOLS = {"degC": "°C", "degF": "°F", "m3": "m³", "m2": "m²", "*": "·"}


def literal(text: str) -> str:
    """Keep Matplotlib from reading a user's name as mathematics."""
    return text.replace("$", r"\$")


def axis_label(name: str, unit: str | None) -> str:
    for typed, symbol in _SYMBOLS.items():
        unit = unit and unit.replace(typed, symbol)
    return literal(heading(name, "mol/mol" if unit == "" and name[-1:] in "xyz" else unit))


def new_figure(rows: int, columns: int = 1, **options: Any) -> tuple[Any, list[Any]]:
    import matplotlib.pyplot as plt

    size = (8.0 if columns == 1 else 6.5 * columns, max(3.6, 0.8 + 1.9 * rows))
    # Not rc_context, which would undo what a notebook's backend sets on its first figure.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "More than .* figures")
        figure, axes = plt.subplots(
            rows, columns, figsize=size, layout="constrained", squeeze=False, **options
        )
    for axis in axes.flat:
        axis.grid(alpha=0.3)
        axis.ticklabel_format(useOffset=False)
    return figure, list(axes.T.flat)


def trends(trajectory: Trajectory, items: list[Any], units: Any, title: str | None) -> Any:
    system = trajectory.dae.system
    asked = Units(system, units)
    t, time_unit = asked.apply(TIME, trajectory.t)
    panels: dict[tuple[str, str | None], list[tuple[str, np.ndarray]]] = {}
    for item in items:
        parts = list(item) if isinstance(item, Vector) else [item]
        for part, column in zip(parts, checked(trajectory, parts).T):
            values, unit = asked.apply(part, column)
            name = label(system, part)
            # The same field of several units, or of several components, shares a panel.
            field = name.split("[")[0].rsplit(".", 1)[-1] if hasattr(part, "name") else name
            panels.setdefault((field, unit), []).append((name, values))
    asked.require_all_used()
    if not 0 < len(panels) <= _MOST_PANELS:
        raise ModelError(f"A plot holds 1 to {_MOST_PANELS} kinds of quantity, not {len(panels)}.")

    columns = 1 if len(panels) <= 5 else 2
    rows = -(-len(panels) // columns)
    figure, axes = new_figure(rows, columns, sharex=True)
    for spare in axes[len(panels) :]:
        spare.remove()
    for index, (axis, ((field, unit), curves)) in enumerate(zip(axes, panels.items())):
        _draw(axis, t, curves, field, unit)
        if index in (rows - 1, len(panels) - 1):
            name = "time" if system.independent == "t" else system.independent
            axis.set_xlabel(axis_label(name, time_unit))
            axis.tick_params(labelbottom=True)
    figure.align_ylabels()
    if title:
        figure.suptitle(literal(title))
    return figure


def _draw(axis: Any, t: np.ndarray, curves: list[tuple[str, Any]], field: str, unit: Any) -> None:
    lines = [
        axis.plot(t, values, label=literal(name), marker="o" if len(t) < 15 else None)[0]
        for name, values in curves
    ]
    stems = {name.split("[")[0] for name, _ in curves}
    name = curves[0][0] if len(curves) == 1 else stems.pop() if len(stems) == 1 else field
    axis.set_ylabel(axis_label(name, unit))
    if 1 < len(curves) <= _LONGEST_LEGEND:
        names = [literal(name) for name, _ in curves]
        axis.legend(lines, names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    low, high = axis.get_ylim()
    if high - low < 1e-5 * abs(high):  # do not magnify the solver's noise on a constant
        axis.set_ylim(low - 0.01 * abs(high), high + 0.01 * abs(high))
