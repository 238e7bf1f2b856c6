"""Turns clock times, dates and durations into whole nanoseconds."""

from __future__ import annotations

import datetime as dt
import enum
import re
from collections.abc import Callable

import numpy as np

from . import zones
from .cells import Column, each
from .options import Options
from .zones import DAY, HOUR, SECOND

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:\d{4}|\d\d)"
_DATE = (
    rf"\d{{4}}[-/.](?:\d\d?|{_MONTH})[-/.]\d\d?|\d\d?(?P<joint>[-/.]) ?\d\d?(?P=joint) ?{_YEAR}"
    rf"|{_DAY}[-/. ]*{_MONTH}[-/., ]*{_YEAR}|{_MONTH}[-/. ]+{_DAY}[-/, ]+{_YEAR}|\d{{8}}(?=[T ]\d)"
)
# A time is cut at its first colon and after its minutes, for each piece has few distinct values.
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


class _Pieces:
    """The fields of a column's times, each worked out once for each distinct piece of text."""

    def __init__(self, cells: np.ndarray) -> None:
        import pandas as pd

        codes, distinct = pd.factorize(cells)
        texts = [cell if type(cell) is str else as_text(cell) for cell in distinct.tolist()]
        cuts = [text.find(":") + 1 or len(text) for text in texts]
        self._found: dict[str, tuple[np.ndarray, list[str]]] = {}
        self.unread = np.zeros(len(cells), bool)
        for pattern, pieces in [
            (_HEAD, [text[:cut] for text, cut in zip(texts, cuts)]),
            (_MINUTE, [text[cut : cut + 2] for text, cut in zip(texts, cuts)]),
            (_TAIL, [text[cut + 2 :] for text, cut in zip(texts, cuts)]),
        ]:
            places, kinds = pd.factorize(np.array(pieces, dtype=object))
            form, places = re.compile(pattern, re.IGNORECASE), places[codes]
            matches = [form.fullmatch(piece[:_LONGEST]) for piece in kinds]
            self.unread |= np.array([match is None for match in matches])[places]
            for name in form.groupindex:
                self._found[name] = places, [(match and match[name]) or "" for match in matches]
        self.unread |= self.has("hour") != self.has("minute")
        self.unread |= ~self.has("hour") & ~self.has("date")

    def get(self, name: str, convert: Callable[[list[str]], object]) -> np.ndarray:
        places, texts = self._found[name]
        values = np.asarray(convert(texts))
        is_constant = (values == values[0]).all()
        return np.broadcast_to(values[:1], places.shape) if is_constant else values[places]

    def has(self, name: str) -> np.ndarray:
        return self.get(name, lambda texts: list(map(bool, texts)))

    def number(self, name: str) -> np.ndarray:
        return self.get(name, lambda texts: [int(text or 0) for text in texts])


def nanoseconds(column: Column, options: Options) -> tuple[np.ndarray, Kind]:
    """From 1970 if they have dates, and else from midnight or from a duration's own zero."""
    local = Kind.UTC if re.search(r"UTC|GMT|_utc", column.header + column.unit) else Kind.LOCAL
    if (kind := column.cells.dtype.kind) in "mM":
        counts = column.cells.astype(f"{kind}8[ns]").view(np.int64)
        return counts, Kind.DURATION if kind == "m" else local
    pieces = _Pieces(column.cells)
    column.refuse(
        pieces.unread,
        "<cell> is not a time like the others. Write it as 14:05:30 or 2024-01-31 14:05:30, or "
        "delete the row if it holds no measurement.",
    )
    dated, zoned = pieces.has("date"), pieces.has("zone")
    for has, what in ((dated, "date"), (zoned, "time zone")):
        column.refuse(
            has != has[0],
            f"<cell> has {'no' if has[0] else 'a'} {what}, unlike the first row. Write all the "
            "times in one way.",
        )
    times = _clock(column, pieces, dated[0]) + DAY * pieces.number("days")
    if dated[0]:
        times = times + _dates(column, pieces, options.dayfirst)
    if zoned[0]:
        names = pieces.get("zone", lambda texts: np.array(texts, dtype=object))
        east = zones.offsets(column, names, times, options.timezone)
        times, local = (times, local) if east is None else (times - east, Kind.UTC)
    if dated[0]:
        return times, local
    return times, Kind.DURATION if pieces.has("days").all() else Kind.CLOCK


def _clock(column: Column, pieces: _Pieces, dated: bool) -> np.ndarray:
    hour, minute, second = map(pieces.number, ("hour", "minute", "second"))
    twelve, short = pieces.has("half"), ~pieces.has("second")
    column.refuse(
        (minute > 59) | (second > 60) | twelve & (hour > 12) | dated & (hour > 24),
        "<cell> is not a time of day. Correct the cell.",
    )
    afternoon = pieces.get("half", lambda texts: [text in ("p", "P") for text in texts])
    clock = HOUR * np.where(twelve, hour % 12 + 12 * afternoon, hour) + 60 * SECOND * minute
    if short.any() and not dated and not twelve.any() and _is_stopwatch(column, pieces, short):
        clock = np.where(short, clock // 60, clock)
    fraction = pieces.get("fraction", lambda texts: [int(text[:9].ljust(9, "0")) for text in texts])
    return clock + SECOND * second + fraction


def _is_stopwatch(column: Column, pieces: _Pieces, short: np.ndarray) -> bool:
    """Whether 12:30 is minutes and seconds, rather than hours and minutes."""
    written, hour = f"{column.header} {column.unit}".lower(), pieces.number("hour")
    if re.search(r"\bh+:m+(?:in)?\b(?!:)", written):
        return False
    if re.search(r"(?<!:)\b(?:m+|min):s", written) or pieces.has("fraction")[short].any():
        return True
    # A wall clock seldom starts in the hour after midnight, and never passes 24.
    if hour[0] == 0 or hour.max() > 24 or re.search(r"\b(?:s|sec|min|minutes)\b", written):
        column.refuse(
            short,
            "<cell> could be hours and minutes, or minutes and seconds. Put [hh:mm] or [mm:ss] in "
            "the header or in units=, or write the times as 00:12:30.",
        )
    return False


def _calendar(texts: list[str], dayfirst: bool) -> np.ndarray:
    """Each date's midnight, or NaT."""
    import pandas as pd

    def plain(text: str) -> str:
        words = re.findall(r"\d+|[a-z]{3,}", text.lower())
        return " ".join(word if word.isdigit() else word[:3] for word in words)

    dates, found = each(plain, np.array(texts, dtype=object)), np.full(len(texts), "NaT", "M8[ns]")
    for form in _NAMED + _IN_ORDER[dayfirst]:
        if (left := np.isnat(found)).any():
            read = pd.to_datetime(dates[left], format=form, errors="coerce")
            found[left] = read.where((read.year > 1700) & (read.year < 2200)).to_numpy("M8[ns]")
    return found


def _dates(column: Column, pieces: _Pieces, dayfirst: bool | None) -> np.ndarray:
    # No country that writes 01.02.2024 puts the month first.
    dotted = pieces.get("joint", lambda texts: [text == "." for text in texts]).all()
    either = pieces.has("joint").any()
    orders = [dayfirst] if dayfirst is not None else [True, False][: 1 + either]
    if dayfirst is None and either:
        first, last = (
            pieces.get("date", lambda texts, at=at: [text[at] for text in texts])  # type: ignore[misc]
            for at in (slice(2), slice(-3, None))
        )
        if not last[0].isdigit() and (first == first[0]).all():
            column.refuse(
                last != last[0],
                "<cell> could begin or end with its year. Write years with four digits or, if the "
                "year is last, pass dayfirst=True or dayfirst=False to ps.read_table.",
            )
    readings = [pieces.get("date", lambda texts, o=o: _calendar(texts, o)) for o in orders]  # type: ignore[misc]
    possible = [days.view(np.int64) for days in readings if not np.isnat(days).any()]
    if not possible:
        raise column.fault(
            min(map(np.isnat, readings), key=np.sum),
            f"<cell> is not a date{'' if dayfirst is None else f' with {dayfirst=}'}. Correct the "
            "cell, and write day and month in one order throughout.",
        )
    if not dotted:
        one, other = possible[0], possible[-1]
        column.refuse(
            one - one[0] != other - other[0],
            "<cell> could have its day or its month first. Say which, with "
            "ps.read_table(..., dayfirst=True) or dayfirst=False.",
        )
    return possible[0]
