"""Turns clock times, dates and durations into whole nanoseconds."""

from __future__ import annotations

import datetime as dt
import enum
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from . import zones
from .cells import Column
from .options import Options
from .zones import DAY, HOUR, SECOND

if TYPE_CHECKING:
    import pandas as pd

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:\d{4}|\d\d)"
_DATE = (
    rf"\d{{4}}[-/.](?:\d\d?|{_MONTH})[-/.]\d\d?|\d\d?(?P<joint>[-/.]) ?\d\d?(?P=joint) ?{_YEAR}"
    rf"|{_DAY}[-/. ]*{_MONTH}[-/., ]*{_YEAR}|{_MONTH}[-/. ]+{_DAY}[-/, ]+{_YEAR}|\d{{8}}(?=[T ]\d)"
)
_HEAD = (
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>{_DATE})(?:$|[T_]|,?\s+)"
    r"|(?P<days>\d{1,5}) days?,? )?(?:(?P<hour>\d{1,6}):)?"
)
_MINUTE = r"(?P<minute>\d\d)?"
_TAIL = (
    r"(?::(?P<second>\d\d))?(?:[.,:](?P<fraction>\d+))?(?:\s*(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>z|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|utc|(?-i:[A-Z]{1,3}[A-Z][TZ]|MSK))?"
)
_WHOLE = re.compile(rf"(?i)(?=.*\d[-/.: ]*[:a-z]|.*\d[-/.] ?\d+[-/.]){_HEAD}(?(hour)\d\d{_TAIL})")
_NAMED = ["%Y %m %d", "%Y%m%d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y"]
_IN_ORDER = {True: ["%d %m %Y", "%d %m %y"], False: ["%m %d %Y", "%m %d %y"]}
_LONGEST = 80  # characters


class Kind(enum.Enum):
    """What a column's times count from."""

    NUMBER = "plain numbers"
    DURATION = "durations"
    CLOCK = "times with no date"
    LOCAL = "dates with no time zone"
    UTC = "dates with a time zone"


def is_clock(cell: object) -> bool:
    """Whether the cell holds a clock time, a date or a duration."""
    if isinstance(cell, str):
        return len(cell) <= _LONGEST and bool(_WHOLE.fullmatch(cell))
    return isinstance(cell, dt.date | dt.time | dt.timedelta | np.datetime64 | np.timedelta64)


def is_time_of_day(cell: object) -> bool:
    return is_clock(cell) and bool(re.match(r"\d\d?:", as_text(cell)))


def is_day(cell: object) -> bool:
    return is_clock(cell) and ":" not in as_text(cell)


def as_text(cell: object) -> str:
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, dt.datetime):
        if cell.year == 1900:  # how Excel holds a clock that has run past 24:00
            return f"{cell.timetuple().tm_yday} days {cell.time()}"
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, dt.timedelta):
        return f"{cell.days} days {(dt.datetime.min + (cell - dt.timedelta(cell.days))).time()}"
    return str(cell)


def _fields(cells: np.ndarray) -> pd.DataFrame:
    """The date, hour, minute and so on of each cell, as categories. An unread cell has none.

    A million times may all differ. Cut at the first colon and after the minutes, they have few
    distinct pieces, and only those are parsed.
    """
    import pandas as pd

    codes, distinct = pd.factorize(cells)
    texts = [cell if type(cell) is str else as_text(cell) for cell in distinct.tolist()]
    cuts = [text.find(":") + 1 or len(text) for text in texts]
    fields: dict[str, pd.Categorical] = {}
    for pattern, pieces in [
        (f"(?P<head>){_HEAD}", [text[:cut] for text, cut in zip(texts, cuts)]),
        (_MINUTE, [text[cut : cut + 2] for text, cut in zip(texts, cuts)]),
        (f"(?P<tail>){_TAIL}", [text[cut + 2 :] for text, cut in zip(texts, cuts)]),
    ]:
        places, kinds = pd.factorize(np.array(pieces, dtype=object))
        found = pd.Series(kinds, dtype=object).str[:_LONGEST].str.extract(f"(?i)^{pattern}$")
        rows = places[codes]
        fields |= {name: pd.Categorical(field)[rows] for name, field in found.items()}
    return pd.DataFrame(fields, copy=False)


def _numbers(field: pd.Series, read: Callable[[str], int] = int) -> np.ndarray:
    """With zero for a cell that lacks the field."""
    return np.array([*map(read, field.cat.categories), 0]).take(field.array.codes)


def nanoseconds(column: Column, options: Options) -> tuple[np.ndarray, Kind]:
    """From 1970 if they have dates, and else from midnight or from a duration's own zero."""
    local = Kind.UTC if re.search(r"UTC|GMT|_utc", column.header + column.unit) else Kind.LOCAL
    if (kind := column.cells.dtype.kind) in "mM":
        counts = column.cells.astype(f"{kind}8[ns]").view(np.int64)
        return counts, Kind.DURATION if kind == "m" else local
    fields = _fields(column.cells)
    has = {name: field.notna().to_numpy() for name, field in fields.items()}
    column.refuse(
        ~(has["head"] & has["tail"] & (has["hour"] | has["date"])) | (has["hour"] != has["minute"]),
        "<cell> is not a time like the others. Write it as 14:05:30 or 2024-01-31 14:05:30, or "
        "delete the row if it holds no measurement.",
    )
    for name, what in (("date", "date"), ("zone", "time zone")):
        column.refuse(
            has[name] != has[name][0],
            f"<cell> has {'no' if has[name][0] else 'a'} {what}, unlike the first row. Write all "
            "the times in one way.",
        )
    times = _clock(column, fields, has) + DAY * _numbers(fields.days)
    if has["date"][0]:
        times += _dates(column, fields, options.dayfirst)
    if has["zone"][0]:
        east = zones.offsets(column, fields.zone.to_numpy(object), times, options.timezone)
        times, local = (times, local) if east is None else (times - east, Kind.UTC)
    return times, local if has["date"][0] else Kind.DURATION if has["days"].all() else Kind.CLOCK


def _clock(column: Column, fields: pd.DataFrame, has: dict[str, np.ndarray]) -> np.ndarray:
    hour, minute, second = map(_numbers, (fields.hour, fields.minute, fields.second))
    column.refuse(
        (minute > 59) | (second > 60) | has["half"] & (hour > 12) | has["date"] & (hour > 24),
        "<cell> is not a time of day. Correct the cell.",
    )
    hour = np.where(has["half"], hour % 12 + 12 * fields.half.isin(["p", "P"]), hour)
    clock, short = HOUR * hour + 60 * SECOND * minute, ~has["second"]
    could_be = short.any() and not (has["date"] | has["half"]).any()
    if could_be and _is_stopwatch(column, hour, short, has["fraction"]):
        clock[short] //= 60
    fraction = _numbers(fields.fraction, lambda digits: int(digits[:9].ljust(9, "0")))
    return clock + SECOND * second + fraction


def _is_stopwatch(column: Column, hour: np.ndarray, short: np.ndarray, fine: np.ndarray) -> bool:
    """Whether `short` times, such as 12:30, are minutes and seconds. `fine` ones have tenths."""
    written = f"{column.header} {column.unit}".lower()
    if re.search(r"\bh+:m+(?:in)?\b(?!:)", written):
        return False
    if re.search(r"(?<!:)\b(?:m+|min):s", written) or fine[short].any():
        return True
    # A wall clock seldom starts in the hour after midnight, and never passes 24.
    if hour[0] == 0 or hour.max() > 24 or re.search(r"\b(?:s|sec|min|minutes)\b", written):
        column.refuse(
            short,
            "<cell> could be hours and minutes, or minutes and seconds. Put [hh:mm] or [mm:ss] in "
            "the header or in units=, or write the times as 00:12:30.",
        )
    return False


def _calendar(dates: pd.Series, dayfirst: bool) -> np.ndarray:
    """Each date's midnight, or NaT. Left to itself, pandas would swap day and month to make one."""
    import pandas as pd

    words = dates.cat.categories.str.findall(r"(?i)\d+|(?<![a-z])[a-z]{3}").str.join(" ")
    found = np.full(len(words), "NaT", "M8[ns]")
    for form in _NAMED + _IN_ORDER[dayfirst]:
        if (left := np.isnat(found)).any():
            read = pd.to_datetime(words[left], format=form, errors="coerce")
            found[left] = read.where((read.year > 1700) & (read.year < 2200)).to_numpy("M8[ns]")
    return found[dates.cat.codes]


def _dates(column: Column, fields: pd.DataFrame, dayfirst: bool | None) -> np.ndarray:
    dates, is_open = fields.date, dayfirst is None and fields.joint.notna().any()
    if is_open and not dates[0][-3:].isdigit() and dates.cat.categories.str[:2].nunique() == 1:
        column.refuse(
            ~dates.str.endswith(dates[0][-3:]).to_numpy(bool),
            "<cell> could begin or end with its year. Write years with four digits or, if the "
            "year is last, pass dayfirst=True or dayfirst=False to ps.read_table.",
        )
    orders = (True, False) if is_open else (bool(dayfirst),)
    readings = [_calendar(dates, order) for order in orders]
    possible = [days.view(np.int64) for days in readings if not np.isnat(days).any()]
    if not possible:
        raise column.fault(
            min(map(np.isnat, readings), key=np.sum),
            f"<cell> is not a date{'' if dayfirst is None else f' with {dayfirst=}'}. Correct the "
            "cell, and write day and month in one order throughout.",
        )
    one, other = possible[0], possible[-1]
    if not (fields.joint == ".").all():  # no country that writes 01.02.2024 puts the month first
        column.refuse(
            one - one[0] != other - other[0],
            "<cell> could have its day or its month first. Say which, with "
            "ps.read_table(..., dayfirst=True) or dayfirst=False.",
        )
    return one
