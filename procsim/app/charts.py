"""The trends of the live page, as options for ECharts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..results.reading import heading
from ..views.readings import digits, pretty
from .alarms import Mark
from .live import Live
from .stations import Station

Options = dict[str, object]

# Matplotlib's, so that the page and the plots agree.
_COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f"]
PV, SP, OP = "#1f77b4", "#222222", "#b4500f"
_MARKS = {"trip": "#c62828", "alarm": "#c98500", "event": "#8a929a", "move": "#6a3fb5"}
_MOST_MARKS = 24
_CROWDED = 0.045  # of the time shown; a mark closer than this to the last has no number
_TOP, _BOTTOM, _GAP = 20, 40, 16  # pixels
_STRIP = 112  # pixels, for each of a controller's measurements
_OUTPUT = 0.6  # the height of an output's strip, as a share of that
_LEAST_HEIGHT = 208
_FEW_DIGITS = "v => +v.toPrecision(6)"


class Curve(NamedTuple):
    column: str
    colour: str
    is_dashed: bool = False


class Strip(NamedTuple):
    """Curves on one axis. Strips of a chart lie over one another, and share the time."""

    curves: list[Curve]
    share: float = 1.0
    title: str = ""


def panels(live: Live, names: Sequence[str]) -> list[list[Strip]]:
    """The same field of several units, or of several components, shares a panel.

    So do those that the script has listed together.
    """
    groups: dict[tuple[str | int, str | None], list[Curve]] = {}
    for name in names:
        field = name.split("[")[0].rsplit(".", 1)[-1]
        group = groups.setdefault((live.groups.get(name, field), live.columns[name].unit), [])
        group.append(Curve(name, _COLOURS[len(group) % len(_COLOURS)]))
    return [[Strip(curves)] for curves in groups.values()]


def of_station(station: Station) -> list[Strip]:
    """Each measurement with its set point, and the outputs below."""
    strips = []
    for index, each in enumerate(station.measurements, 1):
        curves = [
            Curve(each.column, PV),
            *[Curve(each.setpoint or "", SP, True)] * bool(each.setpoint),
        ]
        strips.append(Strip(curves, 1.0, tag("PV", index, len(station.measurements))))
    for index, output in enumerate(station.outputs, 1):
        strips.append(
            Strip([Curve(output.column, OP)], _OUTPUT, tag("OP", index, len(station.outputs)))
        )
    return strips


def tag(kind: str, index: int, count: int) -> str:
    return f"{kind}{index}" if count > 1 else kind


def columns(strips: Sequence[Strip]) -> list[str]:
    return [curve.column for strip in strips for curve in strip.curves]


def height(strips: Sequence[Strip]) -> float:
    inside = _STRIP * sum(strip.share for strip in strips) + _GAP * (len(strips) - 1)
    return max(_TOP + inside + _BOTTOM, _LEAST_HEIGHT)


def caption(live: Live, name: str, shown: float) -> str:
    return f"{name} = {digits(shown)} {pretty(live.columns[name].unit)}".rstrip()


def options(live: Live, strips: Sequence[Strip], table: np.ndarray, marks: list[Mark]) -> Options:
    """`table` has time first, and then the `columns` of the strips."""
    time, clock = next(iter(live.columns.items()))
    first, last = table[[0, -1], 0].tolist()
    if last == first:
        last += clock.factor * live.speed * 10
    lines = _mark_lines([m._replace(time=clock.shown(m.time)) for m in marks], first, last)
    unit = (height(strips) - _TOP - _BOTTOM - _GAP * (len(strips) - 1)) / sum(
        s.share for s in strips
    )
    grids, times, scales, series = [], [], [], []
    top, column = float(_TOP), 1
    for index, strip in enumerate(strips):
        is_lowest = strip is strips[-1]
        grids.append({"left": 58, "right": 14, "top": top, "height": unit * strip.share})
        top += unit * strip.share + _GAP
        name = heading("time" if time == "t" else time, pretty(clock.unit))
        times.append(_time_axis(name if is_lowest else "", first, last) | {"gridIndex": index})
        values = table[:, column : column + len(strip.curves)]
        scales.append(_value_axis(values, strip) | {"gridIndex": index})
        for curve in strip.curves:
            series.append(_line(curve, index, column))
            column += 1
        label = {"show": index == 0, "fontSize": 10, "distance": 3, ":formatter": "p => p.name"}
        series[-1]["markLine"] = {"symbol": "none", "silent": True, "label": label, "data": lines}
    return {
        "animation": False,
        "dataset": {"source": table.astype(np.float32, order="C"), "sourceHeader": False},
        "tooltip": {
            "trigger": "axis",
            "confine": True,
            ":valueFormatter": "v => +v?.toPrecision(6)",
        },
        "axisPointer": {"link": [{"xAxisIndex": "all"}]},
        # Tuples, for NiceGUI would wrap every part of a list to watch it for changes.
        "grid": tuple(grids),
        "xAxis": tuple(times),
        "yAxis": tuple(scales),
        "series": tuple(series),
    }


def _time_axis(name: str, first: float, last: float) -> Options:
    labels = {"show": bool(name), "hideOverlap": True, "showMaxLabel": False}
    return {
        "type": "value",
        "name": name,
        "nameLocation": "middle",
        "nameGap": 24,
        "min": first,
        "max": last + (last - first) / 50,
        "splitNumber": 4,
        "axisLine": {"onZero": False},
        "axisLabel": labels | {"showMinLabel": first == 0, ":formatter": _FEW_DIGITS},
    }


def _value_axis(values: np.ndarray, strip: Strip) -> Options:
    # Do not magnify the solver's noise on a constant.
    least = 1e-4 * np.abs(values[np.isfinite(values)]).max(initial=1e-8)
    return {
        "type": "value",
        "scale": True,
        "name": strip.title,
        "nameLocation": "middle",
        "nameGap": 44,
        "nameTextStyle": {"color": strip.curves[0].colour, "fontWeight": "bold"},
        "minInterval": float(10 ** np.ceil(np.log10(least))),
        "splitNumber": 3 if strip.share == 1 else 2,
        "axisLine": {"onZero": False},
        "axisLabel": {"hideOverlap": True, ":formatter": _FEW_DIGITS},
    }


def _line(curve: Curve, strip: int, column: int) -> Options:
    return {
        "type": "line",
        "name": curve.column,
        "showSymbol": False,
        "color": curve.colour,
        "lineStyle": {"type": "dashed", "width": 1.4} if curve.is_dashed else {"width": 2},
        "encode": {"x": 0, "y": column},
        "xAxisIndex": strip,
        "yAxisIndex": strip,
    }


def _mark_lines(marks: list[Mark], first: float, last: float) -> list[Options]:
    shown = sorted((mark for mark in marks if mark.time >= first), key=lambda mark: mark.time)
    # What repeats, as a relief valve's lifts do, gives way to what has a number.
    kept = set(sorted(shown, key=lambda mark: mark.number is not None)[-_MOST_MARKS:])
    lines: list[Options] = []
    numbered = -np.inf
    for mark in filter(kept.__contains__, shown):
        has_room = mark.number is not None and mark.time - numbered > _CROWDED * (last - first)
        numbered = mark.time if has_room else numbered
        style = {"color": _MARKS[mark.kind], "type": "dotted", "width": 1.2}
        name = str(mark.number) if has_room else ""
        lines.append(
            {
                "xAxis": mark.time,
                "name": name,
                "lineStyle": style,
                "label": {"color": style["color"]},
            }
        )
    return lines
