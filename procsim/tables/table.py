"""`read_table`: from a file or a DataFrame to floats indexed by time."""

from __future__ import annotations

import datetime as dt
import os
import re
from collections.abc import Iterable, Mapping
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from ..modeling.errors import ModelError, warn
from ..modeling.quantities import convert
from . import zones
from .cells import MOST_CELLS, Column, Sheet, require_within
from .clocks import Kind
from .headers import is_clock_format, labels, name_and_unit
from .numerals import Numerals, decimal_mark
from .options import Header, Options
from .roles import blocks_of
from .series import Reader
from .sources import read_sheet
from .times import Times, holds_clocks

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    source: str | os.PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame | pd.Series,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    missing: Iterable[str | float] = (),
    timezone: str | dt.tzinfo | None = None,
    sort: bool = False,
    header: Header = "find",
    time: str | Iterable[str] | None = None,
    tags: str | bool | None = None,
    units: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read measurements from a `source`: a CSV, TSV, lvm or xlsx file, or a DataFrame.

    Times are numbers, or clock times and dates, which become seconds from the earliest. The file
    may have one time column, one for each tag, or rows of tag, time and value. A unit may stand
    in the header, as in `T [°C]`, or in a row below it. What could be read in two ways raises a
    `ModelError` that names the cell, and the option that settles it:

    - `sheet`: a workbook's sheet, by name or by position from 0.
    - `decimal`: "." or ",", the sign that marks decimals.
    - `dayfirst`: True if 01/02/2024 is in February, False if it is in January.
    - `encoding`: a text file's encoding, such as "cp1250".
    - `missing`: further words or numbers that stand for a missing value.
    - `timezone`: where the clock was, such as "Europe/Berlin", so that its changes are undone.
    - `sort`: True to sort rows that are out of order. Newest first needs no option.
    - `header`: None if the file has no names, or else the number of rows above them.
    - `time`: the name of the time column, or a list of them.
    - `tags`: the name of a column that says what each row measured, or False if none does.
    - `units`: a unit for each column named, in place of any that the file gives.

    The result is a DataFrame of floats indexed by time, with NaN for missing cells. Its values
    are not converted: `attrs["units"]` gives the unit of the index and of each column, or None.
    `attrs["headers"]` gives their whole headers, `attrs["start"]` the date and time of the first
    row if it has one, and `attrs["text columns"]` the columns that hold no numbers.

    A file may have 500 MB (a workbook, when unpacked), 10 million rows and 100 million cells.
    """
    zone, units = zones.zone_named(timezone), {} if units is None else units
    options = Options(
        sheet, decimal, dayfirst, encoding, _listed(missing), zone, sort, header, _listed(time),
        tags, units,
    )  # fmt: skip
    return _read_in_full(source, options)[0]


def read_with_order(source: object) -> tuple[pd.DataFrame, bool]:
    """What `read_table` gives with no options, and whether the source had its newest row first."""
    return _read_in_full(source, Options())


def _read_in_full(source: object, options: Options) -> tuple[pd.DataFrame, bool]:
    import pandas as pd

    source = source.to_frame() if isinstance(source, pd.Series) else source
    attrs = source.attrs if isinstance(source, pd.DataFrame) else {}
    indexed = isinstance(source, pd.DataFrame) and source.index.name is not None
    reader = _read(read_sheet(source, options), options, attrs.get("units", {}), indexed)
    is_reversed = len(reader.clocks) == 1 and (np.diff(reader.clocks[0][1].rows) < 0).any()
    return _table(reader, options, attrs), bool(is_reversed)


def _listed(given: object) -> list[object]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [item.item() if isinstance(item, np.generic) else item for item in given]
    return [] if given is None else [given]


def _read(sheet: Sheet, options: Options, known: Mapping[str, object], indexed: bool) -> Reader:
    if not any(column.filled.any() for column in sheet.columns):
        raise ModelError(f"{sheet.origin} has no rows of data. Give it a time and a value.")
    blocks = blocks_of(sheet.columns, options, indexed=indexed)
    numeric = [column for block in blocks for column in (block.time, *block.values)]
    texts = (c.cells for c in numeric if c.cells.dtype == object and not holds_clocks(c))
    mark = options.decimal or sheet.decimal or decimal_mark(c for cells in texts for c in cells)
    numerals = Numerals(mark, options.decimal is not None, sheet.continental, options.missing)
    reader = Reader(numerals, options, known)
    for block in blocks:
        reader.add(block)
    reader.finish(sheet.origin)
    return reader


def _table(reader: Reader, options: Options, attrs: Mapping[Any, Any]) -> pd.DataFrame:
    import pandas as pd

    time, kind = reader.clocks[0][0], reader.clocks[0][1].kind
    columns = [time, *(series.column for series in reader.series)]
    (axis, time_unit), *named = labels(columns, attrs.get("units", {}))
    times, places = _merged([_like(time, kind, *clock) for clock in reader.clocks])
    if len(reader.clocks) > 1:
        size = len(times) * len(named)
        require_within(f"{time.origin}, with a column for each tag,", size, MOST_CELLS, "cells")
    values = np.full((len(named), len(times)), np.nan)
    time_unit = time_unit.lower() if time_unit in ("S", "H", "D") else time_unit
    units = {axis: time_unit or None if kind is Kind.NUMBER else "s"}
    for row, series, (name, unit) in zip(values, reader.series, named):
        row[places[series.clock]] = series.values
        units[name] = "%" if series.percent else unit
        series.column.refuse(
            series.column.filled & (series.percent and unit not in (None, "", "%", "percent")),
            f"the cell is a percentage, but the column is in {unit}. Correct one of them.",
        )
    start = attrs.get("start") if kind is Kind.NUMBER else None
    if kind is Kind.NUMBER and not time_unit and axis not in attrs.get("units", {}):
        _doubt_unit(time, axis)
    if kind is Kind.LOCAL and (change := zones.clock_change(times)):
        warn(
            f"{time.origin}: the times may be an hour out from {pd.Timestamp(times[change[0]])}. "
            + change[1]
        )
    if kind in (Kind.LOCAL, Kind.UTC):
        zone = (options.timezone or "UTC") if kind is Kind.UTC else None
        start = pd.Timestamp(times[0], tz=zone).isoformat()
    if kind is not Kind.NUMBER:
        times = (times - times[0] * (kind is not Kind.DURATION)) / zones.SECOND
    table = pd.DataFrame(values.T, pd.Index(times, name=axis), list(units)[1:], copy=False)
    earlier, words = attrs.get("headers", {}), {**attrs.get("text columns", {}), **reader.words}
    table.attrs = {
        "units": units,
        "headers": {name: earlier.get(c.header, c.header) for name, c in zip(units, columns)},
        "text columns": {name: why for name, why in words.items() if name not in units},
        "start": start,
    }
    return table


def _like(first: Column, kind: Kind, column: Column, times: Times) -> np.ndarray:
    """A time column's values, counted as those of the first one are."""
    if column is first:
        return times.values
    unit, own = (
        name_and_unit(each)[1] if kind is Kind.NUMBER else None for each in (first, column)
    )
    if times.kind is not kind or (own and not unit):
        raise ModelError(
            f"{first.origin}: columns {first.position + 1} and {column.position + 1} both hold "
            "times, but not in the same form or unit. Write them alike."
        )
    if own in (None, unit):
        return times.values
    return np.round(convert(times.values, own, str(unit), f"Column {column.header!r}"), 9)


def _merged(clocks: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """All the times, each as often as any one clock has it, and the rows of each clock."""
    if all(np.array_equal(clock, clocks[0]) for clock in clocks[1:]):
        return clocks[0], [np.arange(len(clocks[0]))] * len(clocks)
    distinct = np.sort(np.concatenate(clocks))
    distinct = distinct[np.append(True, np.diff(distinct) > 0)]
    slots = [np.searchsorted(distinct, clock) for clock in clocks]
    turns = [np.arange(len(clock)) - np.searchsorted(clock, clock) for clock in clocks]
    counts = np.ones(len(distinct), dtype=int)
    np.maximum.at(counts, np.concatenate(slots), np.concatenate(turns) + 1)
    starts = counts.cumsum() - counts
    return distinct.repeat(counts), [starts[slot] + turn for slot, turn in zip(slots, turns)]


def _doubt_unit(time: Column, name: str) -> None:
    bracket = re.search(r"[\[(]([^\[\]()]+)[\])]$", name)
    if bracket and not is_clock_format(bracket[1]):
        warn(
            f"{time.origin}, column {name!r}: {bracket[1]!r} is not a unit that procsim knows, so "
            "the times are taken as bare numbers. If it is their unit, write s, min, h or d."
        )
