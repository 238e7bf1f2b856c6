"""LabVIEW's measurement files, which may leave their times out and state only the interval."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..modeling.errors import ModelError
from .cells import Column, Sheet

_END = "***End_of_Header***"
_TIME = "X_Value"

# The cells of each setting, by the row after which a segment's data begin.
Segments = dict[int, dict[str, list[str]]]


def split_labview(text: str, origin: str) -> tuple[str, Segments]:
    """The text with empty lines for LabVIEW's headers, and what those say."""
    names = re.search(rf"(?m)^{_TIME}([\t,;]).*", text[:100_000])
    if not names or _END not in text[: names.start()]:
        return text, {}
    lines, segments, settings = text.split("\n"), Segments(), dict[str, list[str]]()
    for at, line in enumerate(lines):
        key, *cells = line.split(names[1])
        if key == _TIME:
            lines[at], segments[at + 1] = "" if segments else line, dict(settings)
            if line != names[0]:
                raise ModelError(
                    f"{origin}, row {at + 1}: this segment has other channels than the first. Save "
                    "each in a file of its own."
                )
        elif not segments or key[:1].isalpha() or key == _END:
            lines[at], settings[key] = "", cells
        elif not key and len(cells) == 1:  # a lone value would not look like a row of a table
            lines[at] = f"NaN{line}"
    return "\n".join(lines), segments


def labview_sheet(sheet: Sheet, segments: Segments) -> Sheet:
    """Each channel with its unit, after a column of its times where the file's is blank."""
    paired = sum(column.header == _TIME for column in sheet.columns) > 1

    def setting(key: str, column: Column) -> list[str]:
        # Where each channel has a time column, its settings may stand above that one.
        places = slice(max(column.position - 1 - paired, 0), column.position)
        return ["".join(own.get(key, [])[places]).strip() for own in segments.values()]

    columns, time = [], sheet.columns[0]
    for column in sheet.columns:
        if column.header == _TIME:
            time = column
        elif column.header != "Comment":
            own = replace(time, unit="s" if setting("X_Dimension", column)[0] == "Time" else "")
            if not time.filled.any():
                firsts = [text or "0" for text in setting("X0", column)]
                times = _times(column, list(segments), firsts, setting("Delta_X", column))
                own = replace(own, cells=times)
            units = setting("Y_Unit_Label", column)
            if len(set(units)) > 1:
                raise ModelError(f"{sheet.origin}: {column.header!r} changes its unit. Use one.")
            columns += [own, replace(column, unit=units[0])]
    return replace(sheet, columns=columns)


def _times(column: Column, starts: list[int], firsts: list[str], steps: list[str]) -> np.ndarray:
    import pandas as pd

    first, step = (
        pd.to_numeric([text.replace(",", ".") for text in texts], errors="coerce")
        for texts in (firsts, steps)
    )
    if np.isnan(step).any() or not (np.diff(first, prepend=-np.inf) > 0).all():
        raise ModelError(
            f"{column.origin}: {_TIME} is blank, so {column.header!r} needs its interval in "
            "Delta_X, and an X0 that rises from segment to segment. Add them, or save the file "
            "with a time column."
        )
    segment = np.searchsorted(starts, column.rows) - 1
    counts = pd.Series(column.filled).groupby(segment).cumsum().to_numpy() - 1
    return np.where(column.filled, np.round(first[segment] + step[segment] * counts, 12), np.nan)
