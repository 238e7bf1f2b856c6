"""A controller's faceplate: measurement, set point, output, mode and tuning."""

from __future__ import annotations

import math
from collections.abc import Awaitable, Callable

from nicegui import ui

from ..views.readings import digits, pretty
from .charts import tag
from .sliders import Change, Choice, Field, message
from .stations import Measurement, Output, Station
from .tab import Tab

_FIGURES = 5


class _Bar:
    """Filled up to a value, with a pointer at a set point. Its scale grows to hold them."""

    def __init__(self, kind: str, scale: tuple[float, float] | None) -> None:
        self._first = self._scale = scale
        with ui.element().classes(f"gauge {kind}") as self.box:
            self._low = ui.label()
            self._track = ui.element().classes("track")
            self._high = ui.label()

    def show(self, *values: float) -> None:
        if not all(map(math.isfinite, values)):
            return
        low, high = self._scale or sorted((0.0, 2 * values[0] or 1.0))
        slack = 0.01 * (high - low)
        if min(values) < low - slack:
            low = float(f"{min(values) - 10 * slack:.3g}")
        if max(values) > high + slack:
            high = float(f"{max(values) + 10 * slack:.3g}")
        self._scale, self._low.text, self._high.text = (low, high), digits(low), digits(high)
        shares = (min(max((value - low) / (high - low or 1.0), 0.0), 1.0) for value in values)
        self._track.style(";".join(f"--{k}: {s:.1%}" for k, s in zip(("value", "target"), shares)))

    def forget(self) -> None:
        self._scale = self._first


class Faceplate:
    """The page draws its trend in `trend`, and calls `show` when the tab has moved."""

    def __init__(
        self, station: Station, tab: Tab, change: Change, toggle: Callable[[], Awaitable[None]]
    ) -> None:
        self.station, self._tab, self._change = station, tab, change
        self._columns, self._knobs = tab.live.columns, tab.live.knobs
        self._numbers: list[tuple[str, ui.label]] = []
        self._bars: list[tuple[list[str], _Bar]] = []
        self._fields: list[tuple[str, Field]] = []
        self._choices: list[Choice] = []
        self._handles: list[tuple[Output, Field]] = []
        self._is_manual: bool | None = None
        with ui.element().classes("station card") as self.box:
            with ui.element().classes("faceplate") as self._plate:
                head, self._message = ui.element().classes("head"), message()
                self._head(head, toggle)
                for index, measurement in enumerate(station.measurements, 1):
                    self._measurement(measurement, index)
                for index, output in enumerate(station.outputs, 1):
                    self._output(output, index)
                self._tuning()
            self.trend = ui.element().classes("trend")
        self._plate.props["aria-label"] = station.name
        self._plate.props("role=group")

    def _head(self, head: ui.element, toggle: Callable[[], Awaitable[None]]) -> None:
        station = self.station
        with head:
            with ui.element().classes("titles"):
                ui.label(station.description or station.name).classes("title")
                if station.description:
                    ui.label(station.name).classes("name")
            if station.mode:
                words = ("Cas" if station.is_cascaded else "Auto", "Man")
                self._choices.append(Choice(station.mode, words, self._change, self._message))
            button = ui.button(icon="show_chart", color=None, on_click=toggle)
            button.props("dense flat aria-label=Trend title='Show or hide its trend'")

    def _line(self, word: str, kind: str, about: str) -> ui.element:
        with ui.element().classes(f"line {kind}") as line:
            ui.label(word).classes("tag")
            ui.label(about).classes("name").props["title"] = about
        return line

    def _number(self, column: str) -> ui.label:
        self._numbers.append((column, ui.label().classes("number")))
        return self._numbers[-1][1]

    def _unit(self, column: str) -> None:
        ui.label(pretty(self._columns[column].unit)).classes("unit")

    def _field(self, name: str) -> Field:
        return Field(self._knobs[name], self._change, self._message, _FIGURES)

    def _measurement(self, each: Measurement, index: int) -> None:
        count = len(self.station.measurements)
        with self._line(tag("PV", index, count), "pv", each.column):
            self._number(each.column)
            self._unit(each.column)
        if each.setpoint is None:
            self._bars.append(([each.column], _Bar("pv", each.scale)))
            return
        self._bars.append(([each.column, each.setpoint], _Bar("pv aimed", each.scale)))
        with self._line(
            tag("SP", index, count), "sp", f"from {each.driver}" if each.driver else ""
        ):
            if each.driver:
                self._number(each.setpoint)
            else:
                self._fields.append((each.setpoint, self._field(each.setpoint)))
            self._unit(each.setpoint)

    def _output(self, output: Output, index: int) -> None:
        """In manual, a field and a slider stand in for the number and the bar."""
        station, field = self.station, None
        with self._line(tag("OP", index, len(station.outputs)), "op", output.column):
            self._number(output.column).classes("automatic" * bool(output.handle))
            if output.handle:
                field = self._field(output.handle)
                field.box.classes("by-hand")
            self._unit(output.column)
        bar = _Bar("op", output.scale)
        self._bars.append(([output.column], bar))
        if field:
            bar.box.classes("automatic")
            field.add_slider().classes("by-hand")
            self._handles.append((output, field))
        elif station.switch:
            bar.box.classes("automatic")
            self._choices.append(Choice(station.switch, ("Off", "On"), self._change, self._message))
            self._choices[-1].box.classes("by-hand")

    def _tuning(self) -> None:
        with ui.element().classes("tuning"):
            for word, name in self.station.tuning.items():
                with ui.element():
                    unit = pretty(self._knobs[name].reading.unit)
                    ui.label(f"{word} [{unit}]" if unit else word).classes("name")
                    self._fields.append((name, self._field(name)))

    def show(self) -> None:
        tab, mode = self._tab, self.station.mode
        for column, label in self._numbers:
            label.text = digits(tab.shown(column))
        for columns, bar in self._bars:
            bar.show(*map(tab.shown, columns))
        for name, field in self._fields:
            field.show(tab.value(name))
        for choice in self._choices:
            choice.show(tab.value(choice.name))
        is_manual = mode is not None and tab.value(mode) > 0.5
        if is_manual != self._is_manual:
            self._is_manual = is_manual
            self._plate.classes(add="manual" * is_manual, remove="manual" * (not is_manual))
            for _, field in self._handles:
                field.forget()
        for output, field in self._handles if is_manual else ():
            asked = tab.asked(output.handle or "")
            field.show(tab.value(output.column) if asked is None else asked)

    def forget(self) -> None:
        self._message.text = ""
        for field in [*(f for _, f in self._fields), *(f for _, f in self._handles)]:
            field.forget()
        for _, bar in self._bars:
            bar.forget()
