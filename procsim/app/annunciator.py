"""Shows a tab's journal: a banner for the gravest alarm, and a list of all that has happened."""

from __future__ import annotations

import re
from collections.abc import Awaitable, Callable
from html import escape

from nicegui import ui

from ..results.plots import with_symbols
from .alarms import Entry

Clock = Callable[[float], str]
_UNIT = re.compile(r"(?<=\d )deg[CFR]\b")
_WORDS = {"trip": "Trip: ", "alarm": "Alarm: "}


def _told(entry: Entry) -> str:
    text = _UNIT.sub(lambda found: with_symbols(found[0]), entry.text)
    return _WORDS.get(entry.kind, "") + text + f" ({entry.count}×)" * (entry.count > 1)


class Banner:
    """It is always there, so that the page does not jump under the operator's hand."""

    def __init__(self, acknowledge: Callable[[], Awaitable[None]]) -> None:
        with ui.element().classes("banner").props("role=status") as self._box:
            self._words = ui.label().classes("words")
            self._more = ui.label()
            self._button = ui.button("Acknowledge", color=None, on_click=acknowledge)
            self._button.props("dense outline no-caps").classes("px-2")

    def show(self, entries: list[Entry], clock: Clock) -> None:
        standing = [entry for entry in entries if entry.is_new or entry.is_active]
        worst = max(standing, key=lambda entry: (entry.is_new, entry.kind == "trip"), default=None)
        self._words.text = f"{clock(worst.time)} · {_told(worst)}" if worst else "No alarms"
        self._more.text = f"+{len(standing) - 1}" * (len(standing) > 1)
        self._box.classes(
            replace=f"banner {worst.kind}{' new' * worst.is_new}" if worst else "banner"
        )
        self._button.set_visibility(bool(worst and worst.is_new))


class Listing:
    def __init__(self) -> None:
        self._box = ui.html("", sanitize=False).classes("journal")  # `show` escapes the text

    def show(self, entries: list[Entry], clock: Clock) -> None:
        rows = "".join(_row(entry, clock) for entry in entries)
        self._box.content = rows or '<span class="name">Nothing has happened yet.</span>'


def _row(entry: Entry, clock: Clock) -> str:
    classes = f"entry {entry.kind}" + " active" * entry.is_active + " new" * entry.is_new
    cells = (str(entry.number), clock(entry.time), _told(entry))
    return f'<div class="{classes}">{"".join(f"<span>{escape(c)}</span>" for c in cells)}</div>'
