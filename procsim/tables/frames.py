"""Takes the columns of a DataFrame, with its index first if that holds the time."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ..modeling.errors import ModelError
from .cells import Column, Sheet, cells_of
from .headers import is_named_time, is_time_header, plain

if TYPE_CHECKING:
    import pandas as pd

_ORIGIN = "The DataFrame"


def read_frame(frame: pd.DataFrame) -> Sheet:
    import pandas as pd

    parts = [(name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    if _index_holds_time(frame):
        levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
        parts[:0] = [(level.name or "time", pd.Series(level)) for level in levels]
    rows = np.arange(len(frame))
    known = frame.attrs.get("units", {})
    columns = []
    for position, (label, series) in enumerate(parts):
        # Reading a file with header=[0, 1] labels each column with its name and its unit.
        name, unit = label if isinstance(label, tuple) and len(label) == 2 else (label, "")
        header = name if isinstance(name, str) and name in known else _header(name)
        unit = _header(unit) or "s" * (series.dtype.kind == "m" and position > 0)
        unit = "UTC" if isinstance(series.dtype, pd.DatetimeTZDtype) else unit
        columns.append(Column(_ORIGIN, position, header, cells_of(series), rows, unit))
    return Sheet(_ORIGIN, columns)


def _header(label: object) -> str:
    return re.sub(r"^Unnamed: \d+(?:_level_\d)?$", "", plain(label))


def _index_holds_time(frame: pd.DataFrame) -> bool:
    index = frame.index
    if any(name is not None for name in index.names):
        return True
    if index.dtype.kind in "mM" or not len(frame.columns):
        return True
    if is_time_header(plain(frame.columns[0])):
        return False
    if index.dtype.kind in "iu" and any(is_named_time(plain(name)) for name in frame.columns):
        return False
    if index.dtype.kind not in "iu":
        return True
    if np.array_equal(index, np.arange(len(index))):
        return False
    # Filtering a DataFrame leaves row numbers in its index that look just like times.
    if len(frame.columns) > 1 and frame.iloc[:, 0].dropna().is_monotonic_increasing:
        raise ModelError(
            f"{_ORIGIN} could have its time in its index or in its first column, "
            f'{frame.columns[0]!r}. Pass data.rename_axis("t") for the index, or '
            "data.reset_index(drop=True) for the column."
        )
    return True
