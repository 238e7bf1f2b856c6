"""A slider with a field beside it, for one parameter of a tab."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import Any

from nicegui import ui

from ..modeling.errors import ProcsimError
from ..results.reading import heading
from ..views.readings import pretty
from .knobs import Knob


class Slider:
    def __init__(self, knob: Knob, change: Callable[[str, Any], Awaitable[None]]) -> None:
        self._knob, self._change = knob, change
        self._shown: float | None = None
        self._text = ""
        with ui.column().classes("knob w-full gap-0") as self.box:
            with ui.row().classes("w-full items-center justify-between no-wrap gap-2"):
                ui.label(heading(knob.name, pretty(knob.reading.unit))).classes("break-all")
                self._field = ui.input().props("dense outlined").classes("w-32 shrink-0")
            self._message = ui.label().classes("message text-negative text-xs").props("role=alert")
            self._slider = ui.slider(min=0, max=knob.steps, value=0).props("dense").classes("px-2")
        self._field.props["aria-label"] = self._slider.props["aria-label"] = knob.name
        # These come from the visitor alone, unlike a change of value, which `show` makes too.
        self._slider.on("update:model-value", self._slid, [None], throttle=0.1)
        self._field.on("keydown.enter", self._typed, [])
        self._field.on("blur", self._typed, [])

    def show(self, value: float) -> None:
        """Follow the plant, but leave alone what the visitor is typing."""
        if value != self._shown:
            self._shown, shown = value, self._knob.reading.shown(value)
            self._field.value = self._text = f"{shown if abs(shown) > 1e-200 else 0:.6g}"
            self._slider.value = self._knob.position(shown)
            self._message.text = ""

    def forget(self) -> None:
        self._shown = None

    async def _slid(self, event: Any) -> None:
        if isinstance(event.args, int | float):
            await self._ask(self._knob.at(event.args))

    async def _typed(self) -> None:
        if self._field.value == self._text:
            self._message.text = ""
        else:
            await self._ask(self._field.value)

    async def _ask(self, typed: Any) -> None:
        try:
            await self._change(self._knob.name, typed)
            self._message.text = ""
        except ProcsimError as error:
            self._message.text = str(error)
