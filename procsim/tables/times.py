"""Reads a time column, and puts its rows in order."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..modeling.quantities import conversion
from . import clocks, zones
from .cells import BadCells, Column
from .clocks import Kind
from .headers import name_and_unit
from .numerals import Numerals, is_number
from .options import Options
from .zones import DAY, SECOND

_UNIX = 9e8, 4.2e9  # seconds, from 1998 on; LabVIEW's, which count from 1904, fit too
_LONGEST_LOG = 9e8  # seconds, or nearly thirty years
_TICKS = {"s": SECOND, "ms": 10**6, "us": 1000, "ns": 1}
_SERIAL = 36526, 54789  # a spreadsheet's numbers for the years 2000 to 2049
_SERIAL_OF_1970 = 25569
_PACKED = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


@dataclass(frozen=True)
class Times:
    """`values` rise, and belong to these `rows`. All kinds but numbers are in nanoseconds."""

    rows: np.ndarray
    values: np.ndarray
    kind: Kind


def holds_clocks(column: Column) -> bool:
    if column.cells.dtype != object:
        return column.cells.dtype.kind in "mM"
    return sum(map(clocks.is_clock, column.sample)) > sum(map(is_number, column.sample))


def read_times(
    column: Column, tags: np.ndarray | None, numerals: Numerals, options: Options, *, bare: bool
) -> list[Times]:
    """The times of each tag, by its code in `tags`. With `bare`, no number is taken for a date."""
    if holds_clocks(column):
        values, kind = clocks.nanoseconds(column, options)
    else:
        values, kind = numerals.read(column)[0], Kind.NUMBER
        column.refuse(
            ~np.isfinite(values),
            "<cell> is not a time. A time column holds all numbers, or all times such as 14:05:30 "
            "or 2024-01-31 14:05. Correct the cell, delete the row if it holds no measurement, or "
            "name the time column with time=.",
        )
        if not bare:
            values, kind = _as_dates(column, values) or (values, kind)
    every = np.arange(len(values))
    if tags is None:
        return [_in_order(column, Times(every, values, kind), options)]
    if np.count_nonzero(np.diff(tags)) > 2 * tags.max():
        # The tags take turns, so the rows of one show where midnight falls for the others.
        try:
            whole = _in_order(column, Times(every, values, kind), options, mixed=True)
            return _by_tag(whole, tags[whole.rows])
        except BadCells:
            pass
    parts = _by_tag(Times(every, values, kind), tags)
    return [_in_order(column, part, options) for part in parts]


def _by_tag(times: Times, tags: np.ndarray) -> list[Times]:
    order = np.argsort(tags.astype(np.min_scalar_type(tags.max())), kind="stable")
    parts = np.split(order, np.bincount(tags).cumsum()[:-1])
    return [Times(times.rows[part], times.values[part], times.kind) for part in parts]


def _as_dates(column: Column, numbers: np.ndarray) -> tuple[np.ndarray, Kind] | None:
    """Numbers that are dates: 20240131, a Unix time, or a spreadsheet's count of days."""
    import pandas as pd

    (name, unit), low, high = name_and_unit(column), numbers.min(), numbers.max()
    digits = f"{low:.0f}"
    if unit is None and digits[:2] in ("19", "20") and len(digits) in _PACKED:
        texts = np.char.mod("%.15g", numbers)
        dates = pd.to_datetime(texts, format=_PACKED[len(digits)], errors="coerce")
        if not dates.hasnans and dates.year.max() < 2100:
            return dates.to_numpy("M8[ns]").view(np.int64), Kind.LOCAL
    for tick, size in _TICKS.items():
        fits = not unit or np.allclose(conversion(unit, tick, name) or 0, (1, 0))
        first, last = low * size / SECOND, high * size / SECOND
        if fits and _UNIX[0] < first and last < min(_UNIX[1], first + _LONGEST_LOG):
            return _whole(numbers, size, 1000), Kind.UTC
    if _SERIAL[0] < low and high < _SERIAL[1] and re.match("(?i)dat[eu]|day|time|zeit", name):
        if unit and conversion(unit, "d", name) == (1, 0):
            return _whole(numbers - _SERIAL_OF_1970, DAY, 10**6), Kind.LOCAL
        column.refuse(
            np.full(len(numbers), not unit),
            "<cell> could be a date that has lost its format. If it is, pass "
            f"ps.read_table(..., units={{{name!r}: 'd'}}), and if not, give its unit in that way.",
        )
    return None


def _whole(numbers: np.ndarray, size: int, step: int) -> np.ndarray:
    """Ticks of `size` nanoseconds, rounded to the `step` that so large a float still holds."""
    return np.round(numbers * (size / step)).astype(np.int64) * step


def _is_newest_first(times: Times) -> bool:
    steps = np.diff(times.values)
    falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    if falls == 1 and not rises:  # one fall may as well be midnight, or the end of summer time
        is_local = times.kind is Kind.LOCAL
        return times.kind is not Kind.CLOCK and not (
            is_local and zones.clock_change(times.values, falls=True)
        )
    return bool(falls > rises)


def _in_order(column: Column, times: Times, options: Options, *, mixed: bool = False) -> Times:
    rows, values, kind = times.rows, times.values, times.kind
    if _is_newest_first(times):
        rows, values = rows[::-1], values[::-1]
    if kind is Kind.CLOCK and values.max() <= DAY:
        values = _past_midnight(column.only(rows), values)
    if kind is Kind.LOCAL and options.timezone:
        values = zones.to_utc(column.only(rows), values, options.timezone, mixed=mixed)
        kind = Kind.UTC
    if (back := np.diff(values, prepend=values[0]) < 0).any():
        column = column.only(rows)
        advice = (
            "Correct the cell, pass ps.read_table(..., sort=True), or give each experiment a table "
            "of its own. If the rows are of several tags, name their column with tags=."
        )
        if kind is Kind.LOCAL and (change := zones.clock_change(values, falls=True)):
            back[: change[0]], advice = False, change[1]
        elif options.sort:
            order = np.argsort(values, kind="stable")
            return Times(rows[order], values[order], kind)
        before = column.shown(int(back.argmax()) - 1)
        raise column.fault(back, f"time goes back, from {before} to <cell>. {advice}")
    return Times(rows, values, kind)


def _past_midnight(column: Column, clock: np.ndarray) -> np.ndarray:
    """A clock that falls by more than half a day has passed midnight; less is a fault."""
    steps = np.diff(clock, prepend=clock[0])
    midnights = steps < -DAY / 2
    column.refuse(
        (steps > DAY / 2) & midnights.any(),
        "<cell> is either out of order or more than 12 hours after the row before. Put the rows "
        "in order, or give the dates too.",
    )
    return clock + DAY * midnights.cumsum()
