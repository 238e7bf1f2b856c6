"""The live page of one browser tab."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from nicegui import ui

from . import charts
from .live import REFRESH, Live
from .sliders import Slider
from .tab import Tab

# Runs take turns in any case. One thread for them keeps the server free to answer.
_WORKER = ThreadPoolExecutor(1, "procsim")
_LONGEST_WAIT = 4 * REFRESH  # a late step makes up for this much at most
_MOST_CHOSEN = 24
_WIDEST_BESIDE = 1000  # a wider diagram goes above the sliders
_STYLE = """
body { background: #f3f5f7; }
.diagram { cursor: zoom-in; }
.diagram svg { display: block; margin: auto; width: 100%; max-width: var(--full); height: auto;
  pointer-events: none; }
.diagram.enlarged { cursor: zoom-out; }
.diagram.enlarged svg { width: var(--full); }
.panels { display: grid; gap: 12px; grid-template-columns: repeat(auto-fit, minmax(220px, 1fr)); }
"""


class _Panel(NamedTuple):
    names: list[str]
    captions: list[ui.label]
    chart: ui.echart


async def _in_turn(function: Callable[..., Any], *arguments: Any) -> Any:
    return await asyncio.get_running_loop().run_in_executor(_WORKER, function, *arguments)


def _card() -> Any:
    return ui.card().props("flat bordered").classes("w-full gap-2")


class Page:
    def __init__(self, live: Live, title: str) -> None:
        self._live, self._tab, self._title = live, Tab(live), title
        self._stepped = time.monotonic()
        self._sliders: dict[str, Slider] = {}
        self._panels: list[_Panel] = []
        ui.add_css(_STYLE)
        ui.colors(primary="#14508c")
        self._controls()
        self._problem = ui.label().classes("problem w-full p-3 bg-red-1 text-negative")
        self._problem.props("role=alert").set_visibility(False)
        wide = live.sheet is not None and live.sheet.width > _WIDEST_BESIDE
        self._diagram = self._picture() if wide else None
        with ui.row().classes("w-full items-start"):
            with ui.column().classes("grow basis-[32rem] min-w-0"):
                self._diagram = self._diagram or self._picture()
                with _card():
                    self._chooser("Trends", list(live.columns)[1:], live.first_trends, self._plot)
                    self._trends = ui.element().classes("panels w-full")
            with ui.column().classes("w-[23rem] max-w-full"), _card():
                self._knobs = ui.column().classes("w-full gap-3")
                self._chooser("Sliders", list(live.knobs), live.first_knobs, self._offer)
        self._plot(live.first_trends)
        self._offer(live.first_knobs)
        self._show(self._view(self._panels))
        ui.timer(REFRESH, self._tick)

    def _controls(self) -> None:
        tab = self._tab
        with ui.row().classes("w-full items-center"):
            ui.label(self._title).classes("text-xl font-medium")
            self._play = ui.button("Play", icon="play_arrow", on_click=self._toggle).classes("w-28")
            ui.button("Reset", icon="replay", on_click=self._reset).props("outline")
            ui.button("CSV", icon="download", on_click=self._download).props("outline")
            speeds = {speed: f"{speed:g} ×" for speed in self._live.speeds}
            ui.select(speeds, label="Speed", value=tab.speed, on_change=self._pace).props(
                "dense outlined"
            ).classes("speed w-28")
            if self._live.events:
                switch = ui.switch("The script's events", value=True)
                switch.on_value_change(lambda event: setattr(tab, "scripted", bool(event.value)))
            self._clock = ui.label().classes("clock text-lg tabular-nums")
            self._notice = ui.label().classes("notice text-grey-8")

    def _picture(self) -> ui.html | None:
        if self._live.no_diagram:
            ui.label(self._live.no_diagram)
        if (sheet := self._live.sheet) is None:
            return None
        with _card():
            # The sheet escapes every name itself.
            picture = ui.html("", sanitize=False).classes("diagram w-full overflow-x-auto")
        picture.on("click", lambda: picture.classes(toggle="enlarged"), [])
        return picture.style(f"--full: {1.25 * sheet.width}px")

    def _chooser(self, label: str, names: list[str], first: list[str], use: Any) -> None:
        async def chosen(event: Any) -> None:
            use([name for name in event.value or () if name in names][:_MOST_CHOSEN])
            await self._refresh()

        select = ui.select(
            names, label=label, value=list(first), multiple=True, with_input=True, on_change=chosen
        )
        select.props(f"use-chips dense outlined max-values={_MOST_CHOSEN}").classes("w-full")

    def _plot(self, names: list[str]) -> None:
        self._trends.clear()
        self._panels = []
        for group in charts.panels(self._live, names):
            with self._trends, ui.column().classes("gap-0 min-w-0 justify-end"):
                with ui.row().classes("gap-x-3 gap-y-0 text-sm font-medium"):
                    captions = [
                        ui.label().classes("value").style(f"color: {charts.colour(index)}")
                        for index in range(len(group))
                    ]
                chart = ui.echart({}).classes("w-full h-52")
            self._panels.append(_Panel(group, captions, chart))

    def _offer(self, names: list[str]) -> None:
        for name in self._sliders.keys() - names:
            self._sliders.pop(name).box.delete()
        with self._knobs:
            for name in names:
                if name not in self._sliders:
                    self._sliders[name] = Slider(self._live.knobs[name], self._set)

    def _view(self, panels: list[_Panel]) -> tuple[str, list[tuple[_Panel, Any]]]:
        return self._tab.svg(), [(panel, self._tab.history(panel.names)) for panel in panels]

    def _show(self, view: tuple[str, list[tuple[_Panel, Any]]]) -> None:
        live, tab, (svg, tables) = self._live, self._tab, view
        if self._diagram:
            self._diagram.content = svg
        for (names, captions, chart), table in tables:
            if not chart.is_deleted:
                chart.options.update(charts.options(live, names, table))
                for name, label, value in zip(names, captions, table[-1, 1:]):
                    label.text = charts.caption(live, name, value)
        self._show_controls()
        self._clock.text = f"{next(iter(live.columns))} = {tab.clock()}"

    def _show_controls(self) -> None:
        tab = self._tab
        for name, slider in self._sliders.items():
            slider.show(tab.value(name))
        self._play.text = "Pause" if tab.playing else "Play"
        self._play.icon = "pause" if tab.playing else "play_arrow"
        self._notice.text, self._problem.text = tab.notice, tab.problem
        self._problem.set_visibility(bool(tab.problem))

    async def _refresh(self, length: float = 0.0) -> None:
        def work(panels: list[_Panel]) -> Any:
            if length and self._tab.playing:
                self._tab.advance(length)
            return self._view(panels)

        view = await _in_turn(work, self._panels)
        if not self._clock.is_deleted:
            self._show(view)

    async def _tick(self) -> None:
        if self._tab.playing:
            now = time.monotonic()
            # Whole tenths of a second keep the times round, and the rest waits for the next step.
            waited = max(round(min(now - self._stepped, _LONGEST_WAIT), 1), 0.1)
            self._stepped = max(self._stepped + waited, now - 0.1)
            await self._refresh(waited * self._tab.speed)

    def _toggle(self) -> None:
        self._tab.playing = not self._tab.playing
        self._stepped = time.monotonic()
        self._show_controls()

    def _pace(self, event: Any) -> None:
        if event.value in self._live.speeds:
            self._tab.speed = event.value

    async def _set(self, name: str, typed: Any) -> None:
        await _in_turn(self._tab.set, name, typed)
        self._show_controls()

    async def _reset(self) -> None:
        await _in_turn(self._tab.reset)
        for slider in self._sliders.values():
            slider.forget()
        await self._refresh()

    async def _download(self) -> None:
        ui.download.content(await _in_turn(self._tab.csv), f"{self._title}.csv", "text/csv")
