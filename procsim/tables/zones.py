"""Time zones, and the nights on which the clocks change. Times are nanoseconds from 1970."""

from __future__ import annotations

import datetime as dt
import re
import zoneinfo

import numpy as np

from ..modeling.errors import ModelError, listing, suggestion
from .cells import Column, each

SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR

# Between them, these have most of the world's dates and hours of change.
_USUAL = ["Europe/Berlin", "America/New_York", "Europe/London", "Europe/Helsinki"]
_USUAL += ["Australia/Sydney", "Pacific/Auckland", "America/Santiago", "Asia/Jerusalem"]
_OFFSET = re.compile(r"(?i)z|(?=.)(?:utc|gmt)? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?")
_GERMAN = {"MEZ": "CET", "MESZ": "CEST"}


def zone_named(name: str | dt.tzinfo | None) -> dt.tzinfo | None:
    if name is None or isinstance(name, dt.tzinfo):
        return name
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, TypeError, OSError):
        raise ModelError(
            f'timezone= takes a name such as "Europe/Berlin" or "UTC", and got {name!r}. '
            + suggestion(name, sorted(zoneinfo.available_timezones()))
        ) from None


def offsets(
    column: Column, names: np.ndarray, local: np.ndarray, zone: dt.tzinfo | None
) -> np.ndarray | None:
    """How far east of UTC each cell says it is. None if all say the same, by an unknown name."""
    known: dict[str | None, float] = {}
    if zone is not None:  # it uses all its names within half a year
        for days in (-180, 180, -90, 90, 0):
            day = dt.datetime(1970, 1, 1) + dt.timedelta(int(local[0]) / DAY + days)
            moment = day.replace(tzinfo=zone)
            known[moment.tzname()] = (moment.utcoffset() or dt.timedelta()).total_seconds()

    def east(name: str) -> float | None:
        if found := _OFFSET.fullmatch(name):
            minutes = 60 * int(found[2] or 0) + int(found[3] or 0)
            return 60 * minutes * (-1 if found[1] == "-" else 1)
        return known.get(_GERMAN.get(name, name))

    seconds = each(east, names, float)
    if not (unknown := np.isnan(seconds)).any():
        return SECOND * seconds.astype(np.int64)
    if zone is not None:
        raise column.fault(
            unknown,
            f"<cell> is not in {zone}, whose times are called {listing(map(str, known))}. Give "
            "the plant's own zone in timezone=.",
        )
    column.refuse(
        names != names[0],
        "<cell> changes the name of the time zone, and such names differ from country to country. "
        'Give the plant\'s zone, as in ps.read_table(..., timezone="America/New_York").',
    )
    return None


def _readings(local: np.ndarray, zone: dt.tzinfo | str) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later moment at which the clocks showed each time, or NaT."""
    import pandas as pd

    index = pd.DatetimeIndex(local.view("M8[ns]"))
    one, other = (
        index.tz_localize(zone, np.full(len(local), summer), "NaT").tz_convert(None).to_numpy()
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def to_utc(column: Column, local: np.ndarray, zone: dt.tzinfo, *, mixed: bool) -> np.ndarray:
    """In the hour that comes twice, the rows' order tells which is meant.

    Where several tags are `mixed`, a repeated time tells nothing.
    """
    early, late = _readings(local, zone)
    column.refuse(
        np.isnat(early),
        f"<cell> never was in {zone}, for the clocks skipped that hour. Check timezone=. If this "
        'clock kept no summer time, pass timezone="UTC".',
    )
    twice = early != late
    for day in np.unique(local[twice] // DAY):
        night = twice & (local // DAY == day)
        rows = np.flatnonzero(night)
        steps = np.diff(local[rows])
        back = steps < 0 if mixed or (steps < 0).any() else steps == 0
        if back.sum() != 1:
            raise column.fault(
                night,
                f"<cell> came twice in {zone}, and the rows' order does not show which is meant. "
                "Export the times in UTC or with their offsets, or delete that hour's rows. If "
                'the data do not cross the change, pass timezone="UTC".',
            )
        second = rows[back.argmax() + 1 :]
        early[second] = late[second]
    return early.view(np.int64)


def clock_change(local: np.ndarray, *, falls: bool = False) -> tuple[int, str] | None:
    """The first time that follows what looks like a change of the clocks, and a hint.

    That is where time `falls`, or else where it stands still or skips an hour.
    """
    steps = np.diff(local)
    usual = np.median(np.append(steps, 0))
    skips = (steps > max(HOUR, usual)) & (steps <= 3 * HOUR)
    suspects = np.flatnonzero((steps < 0) & (steps >= -HOUR) if falls else skips | (steps == 0))
    for zone in _USUAL if suspects.size else ():
        before, after = _readings(local[suspects], zone)[0], _readings(local[suspects + 1], zone)[1]
        gained = (after - before).view(np.int64) - steps[suspects]
        if (fits := gained == np.where(skips[suspects], -HOUR, HOUR)).any():
            at = int(suspects[fits.argmax()])
            return at + 1, (
                f"The clocks went {'forward' if skips[at] else 'back'} then in places such as "
                f"{zone}. If these are local times, give the plant's zone, as in "
                f'ps.read_table(..., timezone="{zone}"), and if not, timezone="UTC".'
            )
    return None
