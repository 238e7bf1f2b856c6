"""`read_table`: from a file or a DataFrame to floats indexed by time."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..modeling.errors import ModelError, suggestion, warn
from .cells import MOST_BYTES, Column, Sheet, require_within
from .delimited import read_delimited
from .frames import read_frame
from .headers import is_clock_format, labels, split
from .layout import is_value
from .numerals import Notation, TextColumn, decimal_mark, numbers
from .times import read_times, time_first
from .workbook import read_workbook

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    source: Any,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read measurements from a CSV, TSV or xlsx file, or from a DataFrame.

    The first column is time: numbers, or clock times and dates, which become seconds from the
    first row. A unit may stand in the header, as in `T [°C]`, `T (°C)` or `T / °C`, or in a row
    below it. Titles, comments and empty rows are skipped. What could be read in two ways raises
    a `ModelError` that names the cell, and the option that settles it:

    - `sheet`: a workbook's sheet, by name or by position from 0.
    - `decimal`: "." or ",", the sign that marks decimals.
    - `dayfirst`: True if 01/02/2024 is in February, False if it is in January.
    - `encoding`: a text file's encoding, such as "cp1250".

    The result is a DataFrame of floats indexed by time, with NaN for missing cells. Its values
    are not converted: `attrs["units"]` gives the unit of the index and of each column, or None.
    `attrs["headers"]` gives their whole headers, and `attrs["text columns"]` names the columns
    that were left out because they hold no numbers.

    A file may have 500 MB (a workbook, when unpacked), 10 million rows and 100 million cells.
    """
    import pandas as pd

    if decimal not in (None, ".", ","):
        raise ModelError(f'decimal= takes "." or ",", and got {decimal!r}.')
    if dayfirst not in (None, True, False):
        raise ModelError(f"dayfirst= takes True or False, and got {dayfirst!r}.")
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        chosen = source.index.name is not None
        return _table(read_frame(source), decimal, dayfirst, source.attrs, chosen=chosen)
    if not isinstance(source, str | os.PathLike):
        raise ModelError(
            f"Data must be a file's path or a DataFrame, and got a {type(source).__name__}. For "
            'arrays, use pandas.DataFrame({"t": times, "T": values}).'
        )
    return _table(_read_file(Path(source), sheet, decimal, encoding), decimal, dayfirst, {})


def _read_file(
    path: Path, sheet: str | int | None, decimal: str | None, encoding: str | None
) -> Sheet:
    origin = str(path)
    try:
        path = Path(os.path.expanduser(path))
        require_within(origin, path.stat().st_size, MOST_BYTES, "bytes")
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)  # a pipe states no size
    except FileNotFoundError:
        files = [each.name for each in path.parent.glob("*") if each.suffix == path.suffix]
        hint = suggestion(path.name, files) if files else "Check the path."
        raise ModelError(f"There is no file {path.absolute()}. {hint}") from None
    except (OSError, ValueError) as error:
        raise ModelError(
            f"Could not read {origin[:200]}: {getattr(error, 'strerror', error)}. Give the path "
            "of a CSV, TSV or xlsx file that no other program has locked."
        ) from None
    require_within(origin, len(raw), MOST_BYTES, "bytes or more")
    # The content decides, since exports often carry the wrong extension.
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, origin, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(
            f"{origin} is an old xls workbook, or one with a password. Save it as xlsx with no "
            "password, or as CSV."
        )
    if sheet is not None:
        raise ModelError(f"{origin} is a text file, which has no sheets. Leave out sheet=.")
    return read_delimited(raw, origin, encoding, decimal)


def _table(
    sheet: Sheet,
    decimal: str | None,
    dayfirst: bool | None,
    attrs: Mapping[Any, Any],
    *,
    chosen: bool = False,
) -> pd.DataFrame:
    import pandas as pd

    columns = [column for column in sheet.columns if column.header or column.filled().any()]
    if not any(column.filled().any() for column in columns):
        raise ModelError(f"{sheet.origin} has no rows of data. Give it a time and a value.")
    time, *others = time_first(columns, chosen=chosen)
    written = (
        cell for each in (time, *others) if each.cells.dtype == object for cell in each.cells
    )
    mark = decimal or sheet.decimal or decimal_mark(written)
    notation = Notation(mark, decimal is not None, sheet.continental)

    measured: list[Column] = []
    readings: list[tuple[np.ndarray, bool]] = []
    texts = dict(attrs.get("text columns", {}))
    fault = None
    for column in others:
        try:
            readings.append(numbers(column, notation))
            measured.append(column)
        except TextColumn as reason:
            if column.header:
                texts[split(column.header)[0]] = str(reason)
        except ModelError as error:
            fault = fault or error
    if fault:
        # A row that is no measurement at all is better known by its time cell.
        if time.filled().any():
            read_times(time.only(_timed_rows(time, others, lenient=True)), notation, dayfirst)
        raise fault
    for column in measured:
        _require_header(column)
    rows = _timed_rows(time, measured)
    times, converted = read_times(time.only(rows), notation, dayfirst)

    named = labels([time, *measured], attrs.get("units", {}))
    (axis, time_unit), *rest = named
    units = {axis: "s" if converted else time_unit or None}
    if not units[axis] and axis not in attrs.get("units", {}):
        _check_bare_times(time.only(rows), axis, times)
    for column, (name, unit), (_, percent) in zip(measured, rest, readings):
        units[name] = _percent(column, unit) if percent else unit
    table = pd.DataFrame(
        {name: values[rows] for (name, _), (values, _) in zip(rest, readings)},
        index=pd.Index(times, name=axis),
    )
    earlier = attrs.get("headers", {})
    table.attrs["units"] = units
    table.attrs["headers"] = {
        name: earlier.get(column.header, column.header)
        for name, column in zip(units, [time, *measured])
    }
    table.attrs["text columns"] = {name: why for name, why in texts.items() if name not in units}
    return table


def _timed_rows(time: Column, measured: list[Column], *, lenient: bool = False) -> np.ndarray:
    """Which rows have a time. The others may hold remarks, but no data."""
    timed = time.filled()
    has_data = np.zeros(len(timed), dtype=bool)
    for column in measured:
        has_data |= column.filled()
    if (lost := has_data & ~timed).any() and not lenient:
        raise time.fault(
            lost.argmax(), "the row has data but no time. Give its time, or delete the row."
        )
    if time.cells.dtype == object and has_data.any():
        # Words alone below the table, such as "End of log", are a footer.
        end = np.flatnonzero(has_data)[-1] + 1
        for index in np.flatnonzero(timed[end:]) + end:
            timed[index] = is_value(time.cells[index])
    if not timed.any():
        raise ModelError(f"{time.origin} has no times in its column {time.header!r}. Add them.")
    return timed


def _require_header(column: Column) -> None:
    if not column.header:
        index = column.filled().argmax()
        raise column.fault(
            index,
            f"{column.shown(index)} has no name above it. Name the column, or delete it. If "
            "commas both separate the cells and mark decimals, save the file with semicolons.",
        )


def _percent(column: Column, unit: str | None) -> str:
    if unit not in (None, "", "%", "percent"):
        index = column.filled().argmax()
        raise column.fault(
            index, f"the cell is a percentage, but the column is in {unit}. Correct one of them."
        )
    return "%"


def _check_bare_times(time: Column, name: str, times: np.ndarray) -> None:
    """Times with no unit will pass for the model's own, so look for signs that they are not."""
    if re.match("(?i)dat[eu]|day|time|zeit", name) and times[0] > 36526 and times[-1] < 54789:
        raise time.fault(  # a spreadsheet's numbers for the years 2000 to 2049
            0,
            f"{time.shown(0)} could be a date that has lost its format. Format the column as "
            f"dates or, if it is not, give its unit in the header, as in '{name} [s]'.",
        )
    bracket = re.search(r"[\[(]([^\[\]()]+)[\])]$", name)
    if bracket and not is_clock_format(bracket[1]):
        warn(
            f"{time.origin}, column {name!r}: {bracket[1]!r} is not a unit that procsim knows, so "
            "the times are taken as bare numbers. If it is their unit, write s, min, h or d."
        )
