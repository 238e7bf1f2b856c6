"""Takes a table's columns into a model's units. A unit that is not understood is never SI."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ..modeling.errors import ModelError, suggestion, warn
from ..modeling.quantities import conversion, convert
from .headers import UNIT_SIGN, as_unit, column_named, is_clock_format, readings

if TYPE_CHECKING:
    import pandas as pd


def find_column(table: pd.DataFrame, wanted: str, what: str) -> str:
    """The column that a name means, or an error that says why there is none."""
    name = column_named(table, wanted)
    if name is None:
        raise ModelError(
            table.attrs["text columns"].get(wanted)
            or f"{what}: the data have no column {wanted!r}. {suggestion(wanted, table.columns)}"
        )
    return name


def in_unit(
    table: pd.DataFrame, name: str, unit: str | None, target: str = "", difference: bool = False
) -> np.ndarray:
    """A column, or the index, in the unit of the variable called `target`.

    Where the model or the column names no unit, the numbers stand.
    """
    values = (table.index if name == table.index.name else table[name]).to_numpy(dtype=float)
    own, header = table.attrs["units"].get(name), table.attrs["headers"].get(name, name)
    # A header such as c[A] may be a variable's whole name, and not c in amperes.
    is_component = header != name and target.endswith(header.removeprefix(name)) and "[" in target
    if unit is None or is_component or (own is None and name == target):
        return values
    what = f"The data's column {name!r}"
    if own is None:
        _require_no_unit(name, unit, target)
        return values
    if own in ("M", "T", "H", "S", "D", "G") and not conversion(own, unit, what):
        own = own.lower()  # a control system's metre, and not molar
    return convert(values, own, unit, what, difference)


def _require_no_unit(name: str, unit: str, target: str) -> None:
    """Look in a name for a unit that `read_table` could not split from it."""
    is_indexed = re.search(r"\S\[(\d+)\]$" if "[" not in target else r"\S\[([^/%]*)\]$", name)
    for bare, written in () if is_indexed else readings(name, every=True):
        is_prose = f"{bare} in {written}" == name and not UNIT_SIGN.search(written)
        if not bare or not written or is_clock_format(written) or is_prose:
            continue
        try:
            conversion(written, unit, "")
            reason = f"{written!r} may be its unit, and could not be read as one."
        except ModelError as error:
            reason = str(error).removeprefix(": ")
        raise ModelError(
            f"The data's column {name!r}: {reason} Give the column's unit, as in "
            f"ps.read_table(..., units={{{bare!r}: {str(unit)!r}}})."
        )
    words = re.split(r"[ _]", name)
    for ending in ("/".join(words[-2:]), words[-1])[len(words) < 3 :] if len(words) > 1 else ():
        scaling = as_unit(ending) and conversion(ending, unit, name)
        if scaling and not np.allclose(scaling, (1, 0), atol=0):
            warn(
                f"The data's column {name!r} is taken to be in {unit or 'plain numbers'}, though "
                f"its name ends in {ending!r}. Give its unit, as in "
                f"ps.read_table(..., units={{{name!r}: {ending!r}}})."
            )
            return
