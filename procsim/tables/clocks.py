"""Turns clock times, dates and durations into seconds."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from typing import Any

import numpy as np

from .cells import Column

_DAY = 86400
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_MONTH = "|".join(_MONTHS)
_CLOCK = (
    r"(?P<hour>\d{1,6}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,](?P<fraction>\d{1,9}))?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?"
    r"(?:\s*(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[-+])(?P<east>\d\d)(?::?(?P<east_min>\d\d))?))?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = [
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    # Which of the two is the day is settled later, for the whole column.
    rf"(?P<left>\d\d?)(?P<joint>[-/.]) ?(?P<right>\d\d?)(?P=joint) ?{_YEAR}",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<name>{_MONTH})[-/., ]*{_YEAR}",
    rf"(?P<name>{_MONTH})[-/. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
]
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?:(?P<days>\d{{1,6}}) days?,? )?{_CLOCK}",
        *(rf"{_WEEKDAY}{date}(?:(?:[T_]|,?\s+){_CLOCK})?" for date in _DATES),
    )
]
_ZEROS = str.maketrans("123456789", "0" * 9)
_LONGEST = 60

Fields = dict[str, np.ndarray]


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST or not text.replace("\u202f", "").replace("\u00a0", "").isascii():
        return None
    return next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)


def is_clock(cell: Any) -> bool:
    """Whether the cell holds a clock time, a date or a duration."""
    if isinstance(cell, str):
        return _match(cell) is not None
    return isinstance(cell, dt.date | dt.time | dt.timedelta | np.datetime64 | np.timedelta64)


def is_time_of_day(cell: Any) -> bool:
    return is_clock(cell) and bool(re.match(r"\d\d?:", as_text(cell)))


def is_day(cell: Any) -> bool:
    return is_clock(cell) and ":" not in as_text(cell)


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, dt.datetime):
        if cell.year == 1900:  # how Excel holds a clock that has run past 24:00
            return f"{cell.timetuple().tm_yday} days {cell.time()}"
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, dt.timedelta):
        return f"{cell.days} days {(dt.datetime.min + (cell - dt.timedelta(cell.days))).time()}"
    return str(cell)


def seconds(column: Column, dayfirst: bool | None) -> np.ndarray:
    """Seconds from the first row. A timedelta has a zero of its own, and keeps it."""
    cells = column.cells
    if cells.dtype.kind in "mM":
        return (cells if cells.dtype.kind == "m" else cells - cells[0]) / np.timedelta64(1, "s")
    fields = _fields(column)
    for flag, what in (("dated", "date"), ("zoned", "time zone")):
        _refuse(
            column,
            fields[flag] != fields[flag][0],
            f"has {'no' if fields[flag][0] else 'a'} {what}, unlike the first row. Write all the "
            "times in one way.",
        )
    clock = _clock(column, fields)
    if fields["dated"][0]:
        clock = clock + _DAY * _days(column, fields, dayfirst)
    elif clock.max() <= _DAY and not fields["elapsed"].any():
        clock = _past_midnight(column, clock)
    # Whole numbers until here, so that 0.01 s survives beside the seconds since 1970.
    nanoseconds = fields["fraction"]
    if not fields["elapsed"].all():
        clock, nanoseconds = clock - clock[0], nanoseconds - nanoseconds[0]
    return (clock * 1e9 + nanoseconds) / 1e9


def _refuse(column: Column, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        raise column.fault(wrong.argmax(), f"{column.shown(wrong.argmax())} {problem}")


def _fields(column: Column) -> Fields:
    """The parts of each time, as integers.

    A million times have only a few shapes, such as 00:00:00. Each shape is matched once, and
    NumPy then reads the digits of all its rows.
    """
    import pandas as pd

    texts = np.array([as_text(cell) for cell in column.cells], dtype=object)
    joined = "\0".join(texts).translate(_ZEROS).split("\0")
    if len(joined) != len(texts):
        joined = [text.translate(_ZEROS) for text in texts]
    codes, shapes = pd.factorize(np.array(joined, dtype=object))
    fields: Fields = defaultdict(lambda: np.zeros(len(texts), dtype=np.int64))
    order, ends = np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()
    for shape, start, end in zip(shapes, [0, *ends], ends):
        rows = order[start:end]
        if (match := _match(shape)) is None:
            raise column.fault(
                rows[0],
                f"{column.shown(rows[0])} is not a time like the others. Write it as 14:05:30 or "
                "2024-01-31 14:05:30, or delete the row if it holds no measurement.",
            )
        letters = texts[rows].astype(f"U{len(shape)}").view(np.uint32).reshape(len(rows), -1)
        parts = {name: part for name, part in match.groupdict().items() if part}
        for name, part in parts.items():
            if part.isdigit():
                powers = np.arange(len(part))[::-1] + (9 - len(part)) * (name == "fraction")
                digits = letters[:, slice(*match.span(name))].astype(np.int64) - ord("0")
                fields[name][rows] = digits @ 10**powers
        marks = {
            "month": _MONTHS.get(parts.get("name", "").lower(), 0),
            "dated": "year" in parts,
            "zoned": "zone" in parts,
            "west": parts.get("sign") == "-",
            "elapsed": "days" in parts,
            "either": "left" in parts,
            "dotted": parts.get("joint") == ".",
            "short year": len(parts.get("year", "")) == 2,
            "two parts": "hour" in parts and "second" not in parts,
            "fractional": "fraction" in parts,
            "half": {"a": 1, "p": 2}.get(parts.get("half", "").lower(), 0),
        }
        for name, mark in marks.items():
            if mark:
                fields[name][rows] = mark
    return fields


def _clock(column: Column, fields: Fields) -> np.ndarray:
    hour, minute, second, half = (fields[name] for name in ("hour", "minute", "second", "half"))
    short, dated = fields["two parts"] > 0, fields["dated"] > 0
    _refuse(
        column,
        (minute > 59) | (second > 60) | (half > 0) & (hour > 12) | dated & (hour > 24),
        "is not a time of day. Correct the cell.",
    )
    hour = np.where(half > 0, hour % 12 + 12 * (half - 1), hour)
    clock = 3600 * hour + 60 * minute + second
    if short.any() and not dated[0] and not half.any():
        clock = np.where(short & _is_stopwatch(column, fields), 60 * hour + minute, clock)
    east = (3600 * fields["east"] + 60 * fields["east_min"]) * (1 - 2 * fields["west"])
    return clock + _DAY * fields["days"] - east


def _is_stopwatch(column: Column, fields: Fields) -> bool:
    """Whether 12:30 is minutes and seconds, rather than hours and minutes."""
    written = f"{column.header} {column.unit}".lower()
    short, hour = fields["two parts"] > 0, fields["hour"]
    if re.search(r"\bh+:m+(?:in)?\b(?!:)", written):
        return False
    if re.search(r"(?<!:)\b(?:m+|min):s", written) or fields["fractional"][short].any():
        return True
    # A wall clock seldom starts in the hour after midnight, and never passes 24.
    if hour[0] == 0 or hour.max() > 24 or re.search(r"\b(?:s|sec|min|minutes)\b", written):
        _refuse(
            column,
            short,
            "could be hours and minutes, or minutes and seconds. Put [hh:mm] or [mm:ss] in the "
            "header, or write the times as 00:12:30.",
        )
    return False


def _past_midnight(column: Column, clock: np.ndarray) -> np.ndarray:
    """A clock that falls by more than half a day has passed midnight; less is a fault."""
    steps = np.diff(clock, prepend=clock[0])
    midnights = steps < -_DAY / 2
    if midnights.any():
        _refuse(
            column,
            steps > _DAY / 2,
            "is either out of order or more than 12 hours after the row before. Put the rows in "
            "order, or give the dates too.",
        )
    return clock + _DAY * midnights.cumsum()


def _calendar(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> tuple[Any, Any]:
    """Days since 1970, and which of the dates do not exist."""
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    first, following = ((months + n).astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    return first + day - 1, (month < 1) | (month > 12) | (day < 1) | (day > following - first)


def _days(column: Column, fields: Fields, dayfirst: bool | None) -> np.ndarray:
    year, left, right, either = (fields[name] for name in ("year", "left", "right", "either"))
    short = fields["short year"]
    if dayfirst is None and (short * either).all() and np.ptp(year) and not np.ptp(left):
        _refuse(
            column,
            year != year[0],
            "could begin or end with its year. Write years with four digits or, if the year is "
            "last, pass dayfirst=True or dayfirst=False to ps.read_table.",
        )
    year = year + short * np.where(year < 69, 2000, 1900)
    readings = [
        _calendar(year, fields["month"] + month, fields["day"] + day)
        for first, day, month in ((True, left, right), (False, right, left))
        if dayfirst in (None, first)
    ]
    possible = [days - days[0] for days, wrong in readings if not wrong.any()]
    if not possible:
        _refuse(
            column,
            min((wrong for _, wrong in readings), key=np.sum),
            "is not a date"
            + ("" if dayfirst is None else f" with dayfirst={dayfirst}")
            + ". Correct the cell, and write day and month in one order throughout.",
        )
    # No country that writes 01.02.2024 puts the month first.
    if not fields["dotted"].all():
        _refuse(
            column,
            possible[0] != possible[-1],
            "could have its day or its month first. Say which, with "
            "ps.read_table(..., dayfirst=True) or dayfirst=False.",
        )
    return possible[0]
