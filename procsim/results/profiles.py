"""Tables and plots along a unit's length."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ..modeling.expression import Scalar
from ..modeling.vector import Vector
from .plots import axis_label, literal, new_figure
from .reading import Units, UnitsGiven
from .snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_LONGEST_LEGEND = 8


class Point(NamedTuple):
    """A `position` along a unit, and its `quantities` as `{name: (value, unit)}`."""

    position: Scalar
    quantities: Mapping[str, tuple[Any, str]]


@dataclass
class Profile:
    """The `points` of a unit, whose positions are called `label` and are in `unit`."""

    label: str
    unit: str
    points: Sequence[Point]

    def table(self, state: Snapshot, units: UnitsGiven | None, as_typed: bool = False) -> DataFrame:
        """In SI where `units` says nothing, unless it is wanted `as_typed`."""
        import pandas as pd

        system, points = state._trajectory.dae.system, self.points
        asked = Units.shown(system, units) if as_typed else Units(system, units)
        columns, shown = {}, dict[str, str | None]()
        for name, (first, own) in points[0].quantities.items():
            for key in first.names if isinstance(first, Vector) else [None]:
                cells = [row[name][0] if key is None else row[name][0][key] for _, row in points]
                column = name if key is None else f"{name}[{key}]"
                numbers = state._trajectory.evaluate(cells)[0]
                # The components of one quantity share a panel, and so a unit.
                like = next((shown[c] for c in shown if c.startswith(f"{name}[")), None)
                item = cells[0] if system.unit_of(cells[0]) == own else None
                unit = own if item is None else None
                columns[column], shown[column] = asked.apply(item, numbers, unit, like)
        along = state._trajectory.evaluate([point.position for point in points])[0]
        positions, shown[self.label] = asked.apply(None, along, self.unit)
        asked.require_all_used()
        table = pd.DataFrame(columns, index=pd.Index(positions, name=self.label))
        table.attrs["units"] = shown
        return table


def draw_profiles(title: str, tables: Sequence[DataFrame], moments: Sequence[object]) -> Figure:
    """A panel for each quantity, with the later moments darker."""
    shown = tables[0].attrs["units"]
    panels = list(dict.fromkeys(column.split("[")[0] for column in tables[0]))
    figure, axes = new_figure(len(panels), sharex=True)
    for axis, panel in zip(axes, panels):
        columns = [column for column in tables[0] if column.split("[")[0] == panel]
        few = len(columns) * len(moments) <= _LONGEST_LEGEND
        for colour, column in enumerate(columns):
            for rank, (moment, table) in enumerate(zip(moments, tables), 1):
                when = f" at {moment}{'' if isinstance(moment, str) else ' s'}"
                named = rank == len(moments) or few or not colour
                label = literal(column + when * (len(moments) > 1)) if named else None
                axis.plot(table[column], color=f"C{colour}", alpha=rank / len(moments), label=label)
        axis.set_ylabel(axis_label(panel, shown[columns[0]]))
        if len(columns) * len(moments) > 1:
            axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes[-1].set_xlabel(axis_label(tables[0].index.name, shown[tables[0].index.name]))
    figure.suptitle(literal(title))
    return figure
