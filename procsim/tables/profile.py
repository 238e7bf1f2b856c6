"""`ps.Profile`: the language's profile, which may also take its points from a file."""

from __future__ import annotations

import os

from ..modeling import events
from ..modeling.expression import Param
from .columns import series


class Profile(events.Profile):
    """Make a `parameter` follow a table, in straight lines, or in steps with `hold=True`.

    The first and last values hold beyond the table's ends. A time given twice makes a jump.
    In place of `times` it takes a file or a DataFrame, and then `values` names the column, by
    default the one named as the parameter, or the only one.
    """

    def points(self, parameter: Param, time_unit: str | None) -> tuple[object, object]:
        if isinstance(self.times, str | os.PathLike) or hasattr(self.times, "columns"):
            return series(self.times, self.values, parameter.name, time_unit, parameter.unit)
        return super().points(parameter, time_unit)
