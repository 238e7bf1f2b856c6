"""Tables and plots along a unit's length."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.vector import Vector
from .plots import axis_label, literal, new_figure
from .reading import Units
from .run import Run


class Profiled:
    """For a unit that sets `_profile`: its length, the name and the unit of position, and for each
    point its share of that length and its quantities as `{name: (value, unit)}`."""

    name: str
    _profile: tuple[Any, str, str, list[tuple[float, dict[str, tuple[Any, str]]]]]

    def profile(self, run: Any, at: Any = None, units: Any = None) -> Any:
        """A DataFrame along this unit, of a steady state, or of a run at a time or at its end."""
        import pandas as pd

        if not hasattr(self, "_profile"):
            raise ModelError(f"{self.name} is in no Flowsheet, so it has no profile.")
        state = (run.final if at is None else run.at(at)) if isinstance(run, Run) else run
        length, label, unit, points = self._profile
        asked = Units(state._trajectory.dae.system, units)
        columns, shown = {}, {}
        for name, (first, own) in points[0][1].items():
            for key in first.names if isinstance(first, Vector) else [None]:
                cells = [row[name][0] if key is None else row[name][0][key] for _, row in points]
                column = name if key is None else f"{name}[{key}]"
                numbers = state._trajectory.evaluate(cells)[0]
                columns[column], shown[column] = asked.apply(None, numbers, own)
        span = length if isinstance(length, int) else state[length]
        positions, shown[label] = asked.apply(None, span * np.array([z for z, _ in points]), unit)
        asked.require_all_used()
        table = pd.DataFrame(columns, index=pd.Index(positions, name=label))
        table.attrs["units"] = shown
        return table

    def plot_profiles(self, run: Any, times: Any = None, units: Any = None) -> Any:
        """A figure of the profiles at the end, or at several times, the later ones darker."""
        moments = list(times) if isinstance(times, list | tuple | np.ndarray | range) else [times]
        tables = [self.profile(run, moment, units) for moment in moments]
        shown = tables[0].attrs["units"]
        panels = list(dict.fromkeys(column.split("[")[0] for column in tables[0]))
        figure, axes = new_figure(len(panels), sharex=True)
        for axis, panel in zip(axes, panels):
            columns = [column for column in tables[0] if column.split("[")[0] == panel]
            for colour, column in enumerate(columns):
                for rank, (moment, table) in enumerate(zip(moments, tables), 1):
                    when = f" at {moment}{'' if isinstance(moment, str) else ' s'}"
                    named = rank == len(moments) or len(columns) * len(moments) <= 8 or not colour
                    label = literal(column + when * (len(moments) > 1)) if named else None
                    axis.plot(
                        table[column], color=f"C{colour}", alpha=rank / len(moments), label=label
                    )
            axis.set_ylabel(axis_label(panel, shown[columns[0]]))
            if len(columns) * len(moments) > 1:
                axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        axes[-1].set_xlabel(axis_label(tables[0].index.name, shown[tables[0].index.name]))
        figure.suptitle(literal(self.name))
        if isinstance(run, Run):
            run._figure = figure
        return figure
