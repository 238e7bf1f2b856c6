"""LabVIEW's measurement files, which may leave their times out and state only the interval."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..modeling.errors import ModelError
from .cells import Sheet

_END = "***End_of_Header***"
_TIME = "X_Value"

Settings = dict[str, list[str]]


def split_labview(text: str) -> tuple[str, Settings]:
    """The text with empty lines for LabVIEW's headers, and each setting's cells."""
    names = re.search(rf"(?m)^{_TIME}([\t,;])", text[:100_000])
    if not names or _END not in (head := text[: names.start()]):
        return text, {}
    lines = [line.split(names[1]) for line in head.split("\n")]
    settings = {key: cells for key, *cells in lines if cells}
    return "\n" * (len(lines) - 1) + text[len(head) :], settings


def labview_sheet(sheet: Sheet, settings: Settings) -> Sheet:
    """Each channel with its unit, after a column of its times where the file's is blank."""

    paired = sum(column.header == _TIME for column in sheet.columns) > 1

    def setting(key: str, position: int) -> str:
        # Where each channel has a time column, its settings may stand above that one.
        cells = ["", *settings.get(key, [])]
        return "".join(cells[position - paired : position + 1]).strip()

    columns, time = [], sheet.columns[0]
    for column in sheet.columns:
        if column.header == _TIME:
            time = column
        elif column.header != "Comment":
            at = column.position
            own = replace(time, unit="s" if setting("X_Dimension", at) == "Time" else "")
            if not time.filled.any():
                try:
                    step, first = (
                        float((setting(key, at) or default).replace(",", "."))
                        for key, default in (("Delta_X", ""), ("X0", "0"))
                    )
                except ValueError:
                    raise ModelError(
                        f"{sheet.origin}: {_TIME} is blank, and no Delta_X gives the interval of "
                        f"{column.header!r}. Add it, or save the file with a time column."
                    ) from None
                times = np.round(first + step * (column.filled.cumsum() - 1), 12)
                own = replace(own, cells=np.where(column.filled, times, np.nan))
            columns += [own, replace(column, unit=setting("Y_Unit_Label", at))]
    return replace(sheet, columns=columns)
