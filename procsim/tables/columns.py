"""Takes a table's columns into a model's units."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..modeling.errors import ModelError, suggestion
from ..modeling.quantities import convert
from .headers import column_named
from .table import read_table


def in_unit(table: Any, name: str, unit: str | None) -> np.ndarray:
    """A column, or the index. Where it or the model names no unit, its numbers stand."""
    values = (table.index if name == table.index.name else table[name]).to_numpy(dtype=float)
    own = table.attrs["units"].get(name)
    if own is None or unit is None:
        return values
    return convert(values, own, unit, f"The data's column {name!r}")


def series(
    source: Any, column: Any, default: str, time_unit: str | None, unit: str | None
) -> tuple[np.ndarray, list[Any]]:
    """The times and values of one column, less its missing cells."""
    table = read_table(source)
    wanted = default if column is None else str(column)
    name = column_named(table, wanted)
    if name is None and column is None and len(table.columns) == 1:
        name = table.columns[0]
    if name is None:
        raise ModelError(
            table.attrs["text columns"].get(wanted)
            or f"Profile of {default}: the data have no column {wanted!r}. Name one after the "
            f"file. {suggestion(wanted, table.columns)}"
        )
    values = in_unit(table, name, unit)
    known = ~np.isnan(values)
    return in_unit(table, table.index.name, time_unit)[known], values[known].tolist()
