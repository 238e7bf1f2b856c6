"""Chooses the time column and reads it."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..modeling.errors import ModelError, warn
from . import clocks
from .cells import Column
from .headers import is_time_header, split
from .numerals import Notation, is_number, numbers

_SAMPLE = 50


def _sample(column: Column) -> np.ndarray:
    return column.cells[np.flatnonzero(column.filled())[:_SAMPLE]]


def time_first(columns: list[Column], *, chosen: bool) -> list[Column]:
    """The columns, led by the time. With `chosen`, the first is known to be it."""
    first, rest = columns[0], columns[1:]
    if not rest:
        return columns
    if first.header in ("", "#") and first.cells.dtype.kind == "f":
        counts = first.cells[first.filled()]
        if counts[0] in (0, 1) and (np.diff(counts) == 1).all():
            if not any(is_time_header(column.header) for column in rest):
                raise ModelError(
                    f"{first.origin}: the first column has no name, and could hold times or row "
                    "numbers. Name it if it is the time, and delete it if not."
                )
            return time_first(rest, chosen=False)
        if is_time_header(rest[0].header):
            return rest
    if not first.header:
        first = replace(first, header="time")
    if _are_date_and_clock(first, rest[0]):
        return [_joined(first, rest[0]), *rest[1:]]
    if not chosen and not is_time_header(first.header):
        named = [each for each in rest if re.fullmatch("(?i)time(stamp)?", split(each.header)[0])]
        if len(named) == 1:
            at = rest.index(named[0])
            if at and _are_date_and_clock(rest[at - 1], rest[at]):
                return [_joined(rest[at - 1], rest[at]), first, *rest[: at - 1], *rest[at + 1 :]]
            return [rest[at], first, *rest[:at], *rest[at + 1 :]]
        for column in rest:
            if column.cells.dtype.kind in "OM" and any(map(clocks.is_clock, _sample(column)[:1])):
                warn(
                    f"{first.origin}: the first column, {first.header!r}, is taken as the time, "
                    f"though {column.header!r} holds times. Put the time first, or name it 'time'."
                )
                break
    return [first, *rest]


def _are_date_and_clock(date: Column, clock: Column) -> bool:
    if "f" in (date.cells.dtype.kind, clock.cells.dtype.kind):
        return False
    return any(map(clocks.is_day, _sample(date))) and any(
        map(clocks.is_time_of_day, _sample(clock))
    )


def _joined(date: Column, clock: Column) -> Column:
    # A log often gives the date only where it changes.
    latest = np.maximum.accumulate(np.where(date.filled(), np.arange(len(date.cells)), 0))
    cells = [
        None if time is None else f"{clocks.as_text(day or '')} {clocks.as_text(time)}".strip()
        for day, time in zip(date.cells[latest], clock.cells)
    ]
    return replace(clock, cells=np.array(cells, dtype=object))


def read_times(
    column: Column, notation: Notation, dayfirst: bool | None
) -> tuple[np.ndarray, bool]:
    """The times of a column with no gaps, and whether they were turned into seconds."""
    sample = _sample(column)
    converted = sum(map(clocks.is_clock, sample)) > sum(map(is_number, sample)) or (
        column.cells.dtype.kind in "mM"
    )
    if converted:
        times = clocks.seconds(column, dayfirst)
    else:
        for index, cell in enumerate(column.cells if column.cells.dtype == object else ()):
            if not is_number(cell):
                raise column.fault(
                    index,
                    f"{column.shown(index)} is not a time. The first column must hold all numbers, "
                    "or all times such as 14:05:30 or 2024-01-31 14:05. Correct the cell, or "
                    "delete the row if it holds no measurement.",
                )
        times = numbers(column, notation)[0]
    if (back := np.diff(times) < 0).any():
        index = int(back.argmax()) + 1
        raise column.fault(
            index,
            f"time goes back, from {column.shown(index - 1)} to {column.shown(index)}. Correct "
            "the cell, sort the rows by time, or give each experiment a table of its own.",
        )
    return times, converted
