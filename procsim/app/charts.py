"""The trends of the live page, as options for ECharts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..results.reading import heading
from ..views.readings import digits, pretty
from .live import Live

# Matplotlib's, so that the page and the plots agree.
_COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f"]


def panels(live: Live, names: Sequence[str]) -> list[list[str]]:
    """The same field of several units, or of several components, shares a panel."""
    groups: dict[tuple[str, str | None], list[str]] = {}
    for name in names:
        field = name.split("[")[0].rsplit(".", 1)[-1]
        groups.setdefault((field, live.columns[name].unit), []).append(name)
    return list(groups.values())


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def caption(live: Live, name: str, shown: float) -> str:
    return f"{name} = {digits(shown)} {pretty(live.columns[name].unit)}".rstrip()


def options(live: Live, names: Sequence[str], table: np.ndarray) -> dict[str, Any]:
    """`table` has time first, and then a column for each name."""
    time, clock = next(iter(live.columns.items()))
    values = table[:, 1:][np.isfinite(table[:, 1:])]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    # Do not magnify the solver's noise on a constant.
    least = 1e-4 * max(abs(low), abs(high), 1e-8)
    return {
        "animation": False,
        "color": _COLOURS,
        "grid": {"left": 66, "right": 22, "top": 10, "bottom": 42},
        "tooltip": {"trigger": "axis", "confine": True, ":valueFormatter": "v => v.toPrecision(6)"},
        "xAxis": {
            "type": "value",
            "name": heading("time" if time == "t" else time, clock.unit),
            "nameLocation": "middle",
            "nameGap": 24,
            "min": float(table[0, 0]),
            "axisLine": {"onZero": False},
            "axisLabel": {"hideOverlap": True, ":formatter": "v => +v.toPrecision(6)"},
        },
        "yAxis": {
            "type": "value",
            "scale": True,
            "minInterval": float(10 ** np.ceil(np.log10(least))),
            "splitNumber": 4,
            "axisLabel": {":formatter": "v => +v.toPrecision(6)"},
        },
        "series": [
            {"type": "line", "name": name, "showSymbol": False, "data": table[:, [0, k]].copy()}
            for k, name in enumerate(names, 1)
        ],
    }
