"""Results as DataFrames."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.expression import TIME, Scalar
from .reading import Units, UnitsGiven, checked, heading, label
from .trajectory import Trajectory

if TYPE_CHECKING:
    from pandas import DataFrame

_COLUMNS = ["in", "out", "made", "accumulated"]


def frame(trajectory: Trajectory, items: Sequence[Scalar], units: UnitsGiven | None) -> DataFrame:
    import pandas as pd

    system = trajectory.dae.system
    asked = Units(system, units)
    values = checked(trajectory, items)
    t, time_unit = asked.apply(TIME, trajectory.t)
    shown = {system.independent: time_unit}
    for column, item in enumerate(items):
        values[:, column], shown[label(system, item)] = asked.apply(item, values[:, column])
    asked.require_all_used()
    index = pd.Index(t, name=system.independent)
    table = pd.DataFrame(values, index=index, columns=[label(system, item) for item in items])
    table.attrs["units"] = shown
    return table


def stream_table(trajectory: Trajectory, units: UnitsGiven | None) -> DataFrame:
    """The streams at the trajectory's first record."""
    import pandas as pd

    system = trajectory.dae.system
    if not system.streams:
        raise ModelError("This model has no streams. A stream table needs a connected Flowsheet.")
    asked = Units(system, units)
    cells = [(name, *item) for name, rows in system.streams.items() for item in rows.items()]
    numbers = trajectory.evaluate([value for _, _, (value, _) in cells])[0]
    columns: dict[str, dict[str, float]] = defaultdict(dict)
    for (stream, quantity, (_, unit)), number in zip(cells, numbers):
        number, shown = asked.apply(None, number, unit)
        columns[stream][heading(quantity, shown)] = number
    asked.require_all_used()
    return pd.DataFrame(columns)


def balance_table(trajectory: Trajectory) -> DataFrame:
    import pandas as pd

    ledger = trajectory.dae.system.ledger
    if not ledger:
        raise ModelError("This model keeps no balance. run.balance() needs a Flowsheet.")
    marks = Trajectory(trajectory.dae, trajectory.marks).evaluate([e.total for e in ledger])
    changes = marks[-1] - marks[0]
    by_hand = (marks[2:-1:2] - marks[1:-1:2]).sum(axis=0)
    names = sorted(dict.fromkeys(entry.row for entry in ledger), key=lambda row: row == "energy")
    rows = {name: dict.fromkeys(_COLUMNS, 0.0) for name in names}
    held = dict.fromkeys(names, 0.0)
    for index, entry in enumerate(ledger):
        row, change, set_by_event = rows[entry.row], changes[index], by_hand[index]
        if entry.column == "accumulated":
            row["accumulated"] += change
            row["in" if set_by_event > 0 else "out"] += abs(set_by_event)
            held[entry.row] += max(np.abs(marks[:, index]).max(), entry.floor)
        elif entry.column == "heat":
            change -= set_by_event
            row["in" if change > 0 else "out"] += abs(change)
        else:
            row[entry.column] += change
    table = pd.DataFrame.from_dict(rows, orient="index")
    missing = table["in"] - table["out"] + table["made"] - table["accumulated"]
    size = np.maximum(table.abs().max(axis=1), list(held.values()))
    table["error"] = missing.abs() / np.where(size > 0, size, 1.0)
    return table
