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

_EITHER_CASE = ("M", "T", "H", "S", "D", "G")  # units that are others in small letters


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
    if own in _EITHER_CASE and not conversion(own, unit, what):
        own = own.lower()  # a control system's metre, and not molar
    return convert(values, own, unit, what, difference)


def stated_unit(table: pd.DataFrame, name: str) -> str | None:
    """A column's unit, where no variable says what dimension it must have."""
    if (own := table.attrs["units"].get(name)) is None:
        _require_no_unit(name, "", "")
    elif own in _EITHER_CASE:
        raise ModelError(
            f"The data's column {name!r} is in {own!r}, which may stand for {own.lower()!r}. Spell "
            f"it out, with ps.read_table(..., units={{{name!r}: ...}})."
        )
    return own


def _require_no_unit(name: str, unit: str, target: str) -> None:
    """Look in a name for a unit that `read_table` could not split from it."""

    def cure(key: str) -> str:
        return f"Give the column's unit, with ps.read_table(..., units={{{key!r}: ...}})."

    ending = None
    is_indexed = re.search(r"\S\[[^/%]*\]$" if "[" in target else r"\S\[\d+\]$", name)
    for bare, written in () if is_indexed else readings(name, every=True):
        if f"{bare} in {written}" == name and not UNIT_SIGN.search(written):
            ending = written  # perhaps a place, as in "Level in tank"
        elif bare and written and not is_clock_format(written):
            try:
                conversion(written, unit, f"The data's column {name!r}")
            except ModelError as error:
                raise ModelError(f"{error} {cure(bare)}") from None
            raise ModelError(f"The data's column {name!r} may be in {written!r}. {cure(bare)}")
    _, *words = re.split(r"[ _]", name)
    for written in filter(None, ("/".join(words[-2:]), *words[-1:])):
        if scaling := as_unit(written) and conversion(written, unit, name):
            ending = None if np.allclose(scaling, (1, 0), atol=0) else written
            break
    if ending:
        warn(
            f"The data's column {name!r} is taken to be in {unit or 'plain numbers'}, though its "
            f"name ends in {ending!r}. {cure(name)}"
        )
