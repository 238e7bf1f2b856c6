"""The live page of one browser tab."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from nicegui import ui
from nicegui.events import GenericEventArguments, ValueChangeEventArguments

from . import charts
from .alarms import Entry, Mark
from .annunciator import Banner, Listing
from .faceplate import Faceplate
from .live import REFRESH, Live
from .sliders import Slider
from .style import PRIMARY, STYLE
from .tab import Tab

_Result = TypeVar("_Result")
# Runs take turns in any case. One thread for them keeps the server free to answer.
_WORKER = ThreadPoolExecutor(1, "procsim")
_LONGEST_WAIT = 4 * REFRESH  # a late step makes up for this much at most
_MOST_CHOSEN = 24
_WIDEST_BESIDE = 1150  # a wider diagram goes above the sliders
_OPEN_PARAGRAPHS = 2  # of the description; the rest unfold
# The picture is replaced too often to take a click itself, so its frame tells where one fell.
_WHERE = """e => {
  const r = e.currentTarget.firstChild.getBoundingClientRect();
  emit([(e.clientX - r.left) / r.width, (e.clientY - r.top) / r.height]);
}"""


class _Chart(NamedTuple):
    strips: list[charts.Strip]
    captions: list[ui.label]
    element: ui.echart


class _View(NamedTuple):
    """What a refresh reads from the tab, in the thread that steps it."""

    svg: str
    tables: list[tuple[_Chart, np.ndarray]]
    entries: list[Entry]
    marks: list[Mark]


async def _in_turn(function: Callable[..., _Result], *arguments: object) -> _Result:
    return await asyncio.get_running_loop().run_in_executor(_WORKER, function, *arguments)


def _card(heading: str) -> ui.element:
    with ui.element().classes("card part") as card:
        ui.label(heading).classes("heading")
    return card


def _chart(strips: list[charts.Strip], captions: list[ui.label]) -> _Chart:
    return _Chart(strips, captions, ui.echart({}).style(f"height: {charts.height(strips)}px"))


class Page:
    def __init__(self, live: Live, title: str) -> None:
        self._live, self._tab, self._title = live, Tab(live), title
        self._stepped = time.monotonic()
        self._sliders: dict[str, Slider] = {}
        self._plates: dict[str, Faceplate] = {}
        self._panels: list[_Chart] = []
        self._loop_charts: dict[str, _Chart] = {}
        ui.add_css(STYLE)
        ui.colors(primary=PRIMARY)
        ui.page_title(title)
        with ui.element().classes("top"):
            self._controls()
            self._banner = Banner(self._acknowledge)
            self._problem = ui.label().classes("problem").props("role=alert")
        with ui.element().classes("room"):
            self._room()
        self._plot(live.first_trends)
        self._offer(live.first_knobs)
        for name in live.first_loops:
            self._switch_trend(name)
        self._show(self._view(self._charts()))
        ui.timer(REFRESH, self._tick)

    def _controls(self) -> None:
        tab = self._tab
        with ui.element().classes("bar"):
            ui.label(self._title).classes("plant")
            self._clock = ui.label().classes("clock")
            self._play = ui.button("Play", icon="play_arrow", on_click=self._toggle)
            self._play.props("unelevated color=white text-color=primary").classes("play")
            ui.button("Reset", icon="replay", on_click=self._reset).props("flat color=white")
            ui.button("CSV", icon="download", on_click=self._download).props("flat color=white")
            speeds = {speed: f"{speed:g} ×" for speed in self._live.speeds}
            speed = ui.select(speeds, label="Speed", value=tab.speed, on_change=self._pace)
            speed.props("dense outlined dark").classes("speed")
            if self._live.events:
                switch = ui.switch("Script", value=True).props("dense color=light-blue-3")
                switch.props["title"] = "Whether the script's events are played"
                switch.on_value_change(lambda event: setattr(tab, "scripted", bool(event.value)))

    def _room(self) -> None:
        live = self._live
        self._description()
        is_wide = live.sheet is not None and live.sheet.width > _WIDEST_BESIDE
        self._diagram = self._picture() if is_wide else None
        with ui.element().classes("stack"):
            self._diagram = self._diagram or self._picture()
            if live.stations:
                with ui.element().classes("stations"):
                    for station in live.stations:
                        toggle = partial(self._toggle_trend, station.name)
                        self._plates[station.name] = Faceplate(
                            station, self._tab, self._set, toggle
                        )
            # They come before a wall of faceplates that have no trends of their own.
            with _card("Trends").classes("" if live.first_loops else "first"):
                self._trends = ui.element().classes("panels")
                self._chooser(
                    "Choose trends", list(live.columns)[1:], live.first_trends, self._plot
                )
        with ui.element().classes("stack"):
            with _card("Alarms, events and moves"):
                self._listing = Listing()
            with _card("Sliders"):
                self._knobs = ui.element()
                self._chooser("Choose sliders", live.sliders, live.first_knobs, self._offer)

    def _description(self) -> None:
        if not (paragraphs := self._live.description):
            return
        with ui.element().classes("about"):
            for index, paragraph in enumerate(paragraphs[:_OPEN_PARAGRAPHS]):
                ui.label(paragraph).classes("lead" * (index == 0))
            if rest := paragraphs[_OPEN_PARAGRAPHS:]:
                with ui.element("details"):
                    with ui.element("summary"):
                        ui.label("More").classes("inline")
                    for paragraph in rest:
                        ui.label(paragraph)

    def _picture(self) -> ui.html | None:
        if self._live.no_diagram:
            ui.label(self._live.no_diagram)
        if (sheet := self._live.sheet) is None:
            return None
        with ui.element().classes("card picture"):
            # The sheet escapes every name itself.
            picture = ui.html("", sanitize=False).classes("diagram")
        picture.on("click", self._clicked, js_handler=_WHERE)
        return picture.style(f"--wide: {sheet.width}px; --shape: {sheet.width / sheet.height:.3f}")

    def _chooser(
        self, label: str, names: list[str], first: list[str], use: Callable[[list[str]], None]
    ) -> None:
        async def chosen(event: ValueChangeEventArguments) -> None:
            use([name for name in event.value or () if name in names][:_MOST_CHOSEN])
            await self._refresh()

        select = ui.select(
            names, label=label, value=list(first), multiple=True, with_input=True, on_change=chosen
        )
        select.props(f"dense outlined options-dense max-values={_MOST_CHOSEN} hide-selected")
        select.props(remove="fill-input").classes("w-full")

    def _plot(self, names: list[str]) -> None:
        self._trends.clear()
        self._panels = []
        for strips in charts.panels(self._live, names):
            with self._trends, ui.element().classes("panel"):
                with ui.element().classes("captions"):
                    captions = [
                        ui.label().classes("value").style(f"color: {curve.colour}")
                        for curve in strips[0].curves
                    ]
                self._panels.append(_chart(strips, captions))

    def _switch_trend(self, name: str) -> None:
        plate = self._plates[name]
        plate.box.classes(toggle="trended")
        if self._loop_charts.pop(name, None):
            plate.trend.clear()
        else:
            with plate.trend:
                self._loop_charts[name] = _chart(charts.of_station(plate.station), [])

    def _offer(self, names: list[str]) -> None:
        for name in self._sliders.keys() - names:
            self._sliders.pop(name).box.delete()
        with self._knobs:
            for name in names:
                if name not in self._sliders:
                    self._sliders[name] = Slider(self._live.knobs[name], self._set)

    def _charts(self) -> list[_Chart]:
        return [*self._loop_charts.values(), *self._panels]

    def _view(self, shown: list[_Chart]) -> _View:
        tab = self._tab
        tables = [(chart, tab.history(charts.columns(chart.strips))) for chart in shown]
        return _View(tab.svg(), tables, list(tab.journal), list(tab.journal.marks))

    def _show(self, view: _View) -> None:
        live, tab = self._live, self._tab
        if self._diagram:
            self._diagram.content = view.svg
        for (strips, captions, element), table in view.tables:
            if not element.is_deleted:
                element.options.update(charts.options(live, strips, table, view.marks))
                for name, label, value in zip(charts.columns(strips), captions, table[-1, 1:]):
                    label.text = charts.caption(live, name, value)
        self._banner.show(view.entries, tab.clock)
        self._listing.show(view.entries, tab.clock)
        self._show_controls()
        self._clock.text = f"{next(iter(live.columns))} = {tab.clock()}"

    def _show_controls(self) -> None:
        tab = self._tab
        for name, slider in self._sliders.items():
            slider.field.show(tab.value(name))
        for plate in self._plates.values():
            plate.show()
        self._play.text = "Pause" if tab.playing else "Play"
        self._play.icon = "pause" if tab.playing else "play_arrow"
        self._problem.text = tab.problem
        self._problem.set_visibility(bool(tab.problem))

    async def _refresh(self, length: float = 0.0) -> None:
        def work(shown: list[_Chart]) -> _View:
            if length and self._tab.playing:
                self._tab.advance(length)
            return self._view(shown)

        view = await _in_turn(work, self._charts())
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

    def _pace(self, event: ValueChangeEventArguments) -> None:
        if event.value in self._live.speeds:
            self._tab.speed = event.value

    async def _toggle_trend(self, name: str) -> None:
        self._switch_trend(name)
        await self._refresh()

    async def _clicked(self, event: GenericEventArguments) -> None:
        """A controller calls up its faceplate and its trend. Anything else enlarges the picture."""
        assert self._live.sheet and self._diagram
        match event.args:
            case [int() | float() as x, int() | float() as y]:
                name = self._live.sheet.unit_at(x, y)
            case _:
                return
        if name not in self._plates:
            self._diagram.classes(toggle="enlarged")
            frame = f"getHtmlElement({self._diagram.id})"
            middle = f"{min(max(x, 0), 1)} * f.scrollWidth - f.clientWidth / 2"
            ui.run_javascript(f"setTimeout(f => f.scrollLeft = {middle}, 50, {frame})")
            return
        for other, plate in self._plates.items():
            plate.box.classes(add="chosen" * (other == name), remove="chosen" * (other != name))
        if name not in self._loop_charts:
            await self._toggle_trend(name)
        element = f"getHtmlElement({self._plates[name].box.id})"
        ui.run_javascript(f"{element}.scrollIntoView({{behavior: 'smooth', block: 'nearest'}})")

    async def _set(self, name: str, typed: object) -> None:
        def work() -> list[Entry]:
            self._tab.set(name, typed)
            return list(self._tab.journal)

        self._listing.show(await _in_turn(work), self._tab.clock)
        self._show_controls()

    async def _acknowledge(self) -> None:
        await _in_turn(lambda: self._tab.journal.acknowledge())
        await self._refresh()

    async def _reset(self) -> None:
        await _in_turn(self._tab.reset)
        for slider in self._sliders.values():
            slider.field.forget()
        for plate in self._plates.values():
            plate.forget()
        await self._refresh()

    async def _download(self) -> None:
        ui.download.content(await _in_turn(self._tab.csv), f"{self._title}.csv", "text/csv")
