"""Takes a table's columns into a model's units. A unit that is not understood is never SI."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ..modeling.doubt import doubt
from ..modeling.errors import ModelError, collected_warnings, suggestion, warn
from ..modeling.expression import Param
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
    if target and not (conversion(own, unit, what) or conversion(unit, own, what)):
        raise ModelError(
            f"{what} is in {own or 'plain numbers'}, which does not convert to "
            f"{unit or 'a plain number'}, the unit of {target}. Name another column, or give "
            f"{target} a value of that dimension where it is first typed."
        )
    return convert(values, own, unit, what, difference)


def for_parameter(table: pd.DataFrame, name: str, parameter: Param) -> np.ndarray:
    """A column that drives a parameter. One with no unit is questioned as a bare number is."""
    with collected_warnings() as doubts:
        values = in_unit(table, name, parameter.unit, parameter.name, parameter.difference)
    known = values[~np.isnan(values)]
    if len(known) and parameter.unit is not None and table.attrs["units"].get(name) is None:
        largest, typed = float(known[np.abs(known).argmax()]), parameter.typed_unit
        taken = (
            f"The data's column {name!r} has no unit, so it is taken to be in "
            f"{parameter.unit or 'plain numbers'}"
        )
        try:
            with collected_warnings():
                parameter.read(largest)
        except ModelError as error:
            raise ModelError(f"{error} {taken}. {_cure(name, typed)}") from None
        if not doubts and doubt(name, largest, parameter):
            doubts.append(
                f"{taken}, though {parameter.name} was typed in {typed}. {_cure(name, typed)}"
            )
    for message in doubts:
        warn(message)
    return values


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


def _cure(name: str, unit: str | None = None) -> str:
    likely = repr(unit) if unit else "..."
    return f"Give the column's unit, with ps.read_table(..., units={{{name!r}: {likely}}})."


def _require_no_unit(name: str, unit: str, target: str) -> None:
    """Look in a name for a unit that `read_table` could not split from it."""
    ending = None
    is_indexed = re.search(r"\S\[[^/%]*\]$" if "[" in target else r"\S\[\d+\]$", name)
    for bare, written in () if is_indexed else readings(name, every=True):
        if f"{bare} in {written}" == name and not UNIT_SIGN.search(written):
            ending = written  # perhaps a place, as in "Level in tank"
        elif bare and written and not is_clock_format(written):
            try:
                conversion(written, unit, f"The data's column {name!r}")
            except ModelError as error:
                raise ModelError(f"{error} {_cure(bare)}") from None
            raise ModelError(f"The data's column {name!r} may be in {written!r}. {_cure(bare)}")
    _, *words = re.split(r"[ _]", name)
    for written in filter(None, ("/".join(words[-2:]), *words[-1:])):
        if scaling := as_unit(written) and conversion(written, unit, name):
            ending = None if np.allclose(scaling, (1, 0), atol=0) else written
            break
    if ending:
        warn(
            f"The data's column {name!r} is taken to be in {unit or 'plain numbers'}, though its "
            f"name ends in {ending!r}. {_cure(name)}"
        )
