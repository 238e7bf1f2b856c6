"""Fields and sliders, each for one parameter of a tab."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from functools import partial

from nicegui import ui
from nicegui.events import GenericEventArguments

from ..modeling.errors import ProcsimError
from ..results.reading import heading
from ..views.readings import pretty
from .knobs import Knob

Change = Callable[[str, object], Awaitable[None]]  # of a knob's name and what was typed


class Field:
    """A box to type in. A bad value is told of in `message`."""

    def __init__(self, knob: Knob, change: Change, message: ui.label, figures: int = 6) -> None:
        self._knob, self._change, self._figures = knob, change, figures
        self._message = message
        self._text, self._is_stale = "", True
        self._slider: ui.slider | None = None
        self.box = ui.input().props("dense outlined hide-bottom-space").classes("field")
        self.box.props["aria-label"] = knob.name
        self.box.on("keydown.enter", self._typed, [])
        self.box.on("blur", self._typed, [])

    def add_slider(self) -> ui.slider:
        self._slider = ui.slider(min=0, max=self._knob.steps, value=0).props("dense")
        self._slider.props["aria-label"] = self._knob.name
        # This comes from the visitor alone, unlike a change of value, which `show` makes too.
        return self._slider.on("update:model-value", self._slid, [None], throttle=0.1)

    def show(self, value: float) -> None:
        """Follow the plant, but leave alone what the visitor is typing."""
        shown = self._knob.reading.shown(value)
        is_long = 10**self._figures <= abs(shown) < 1e8
        text = (
            f"{shown:.0f}"
            if is_long
            else f"{shown * (abs(shown) > 1e-200) + 0.0:.{self._figures}g}"
        )
        if text != self._text or self._is_stale:
            self._is_stale = False
            self.box.value = self._text = text
            self._message.text = ""
            if self._slider:
                self._slider.value = self._knob.position(shown)

    def forget(self) -> None:
        """Drop whatever was typed at the next `show`."""
        self._is_stale = True

    async def _slid(self, event: GenericEventArguments) -> None:
        if isinstance(event.args, int | float):
            await self._ask(self._knob.at(event.args))

    async def _typed(self) -> None:
        if self.box.value == self._text:
            self._message.text = ""
        else:
            await self._ask(self.box.value)

    async def _ask(self, typed: object) -> None:
        try:
            self._message.text, before = "", self._text
            await self._change(self._knob.name, typed)
            if self._text == before:  # the same value, typed in another way
                self.box.value = before
        except ProcsimError as error:
            self._message.text = str(error)


def message() -> ui.label:
    return ui.label().classes("message").props("role=alert")


class Choice:
    """Two buttons for a flag."""

    def __init__(
        self, name: str, words: tuple[str, str], change: Change, message: ui.label
    ) -> None:
        self.name, self._change, self._message = name, change, message
        with ui.element().classes("choice") as self.box:
            self._buttons = [
                ui.button(word, color=None, on_click=partial(self._ask, value))
                for value, word in enumerate(words)
            ]
        for button in self._buttons:
            button.props("dense flat no-caps")

    def show(self, value: float) -> None:
        for own, button in enumerate(self._buttons):
            button.props(f"aria-pressed={str(own == round(value)).lower()}")

    def forget(self) -> None:
        self._message.text = ""

    async def _ask(self, value: int) -> None:
        try:
            self._message.text = ""
            await self._change(self.name, value)
        except ProcsimError as error:
            self._message.text = str(error)


class Slider:
    """A parameter's name, with a field and a slider; or for a flag, with two buttons."""

    def __init__(self, knob: Knob, change: Change) -> None:
        self.field: Field | Choice
        with ui.element().classes("knob") as self.box:
            line, label = ui.element().classes("line"), message()
            with line:
                ui.label(heading(knob.name, pretty(knob.reading.unit))).classes("name")
                if knob.steps == 1:
                    self.field = Choice(knob.name, ("Off", "On"), change, label)
                    return
                self.field = Field(knob, change, label)
            self.field.add_slider()
