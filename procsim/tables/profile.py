"""`ps.Profile`: the language's profile, which may also take its points from a file."""

from __future__ import annotations

import os

import numpy as np

from ..modeling import events
from ..modeling.errors import ModelError
from ..modeling.expression import Param
from .columns import find_column, for_parameter, in_unit
from .headers import column_named
from .table import read_table


class Profile(events.Profile):
    """Make a `parameter` follow a table, in straight lines, or in steps with `hold=True`.

    The first and last values hold beyond the table's ends. A time given twice makes a jump.
    In place of `times` it takes a file or a DataFrame, and then `values` names the column, by
    default the one named as the parameter, or the only one.
    """

    def points(self, parameter: Param, time_unit: str | None) -> tuple[object, object]:
        if not (isinstance(self.times, str | os.PathLike) or hasattr(self.times, "columns")):
            return super().points(parameter, time_unit)
        table, what = read_table(self.times), f"Profile of {parameter.name}"
        if self.values is not None:
            name = find_column(table, str(self.values), what)
        elif len(table.columns) == 1 and not column_named(table, parameter.name):
            name = table.columns[0]
        else:
            name = find_column(
                table, parameter.name, f"{what}, with no column named after the file"
            )
        values = for_parameter(table, name, parameter)
        if not (known := ~np.isnan(values)).any():
            raise ModelError(f"{what}: every value of the column {name!r} is missing.")
        return in_unit(table, str(table.index.name), time_unit)[known], values[known].tolist()
