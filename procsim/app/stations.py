"""The controllers of a plant, as their faceplates see them: columns to show and knobs to turn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..control.mpc import MPC
from ..control.ratio import Ratio
from ..control.sampled import SampledController
from ..flowsheet.unit import Unit
from ..model import Model
from ..modeling.expression import Expr, Param
from ..modeling.system import Signals
from ..results.reading import Units
from ..views.nodes import description_of
from ..views.readings import Reading, reading
from .knobs import UNBOUNDED, Knob, span

_TUNING = ("gain", "Ti", "Td", "band", "speed", "ratio")
_PER_MEASUREMENT = ("gain", "ratio")
_MOST_SIGNALS = 8  # of each kind, on one faceplate


class Measurement(NamedTuple):
    """Names of columns. `driver` is what sets the set point, if the operator does not."""

    column: str
    setpoint: str | None
    driver: str | None
    scale: tuple[float, float] | None  # in the unit shown


class Output(NamedTuple):
    """In manual, the operator moves it by the knob named `handle`."""

    column: str
    handle: str | None
    scale: tuple[float, float]


@dataclass
class Station:
    """`mode`, `switch` and the `tuning` are names of knobs. Only on-off control has a `switch`."""

    name: str
    description: str
    measurements: list[Measurement]
    outputs: list[Output]
    mode: str | None
    switch: str | None
    tuning: dict[str, str]

    @property
    def is_cascaded(self) -> bool:
        return any(measurement.driver for measurement in self.measurements)

    @property
    def columns(self) -> list[str]:
        names = [
            name for each in self.measurements for name in (each.column, each.setpoint) if name
        ]
        return names + [output.column for output in self.outputs]

    @property
    def knobs(self) -> set[str | None]:
        setpoints = (measurement.setpoint for measurement in self.measurements)
        return {self.mode, *setpoints, *(o.handle for o in self.outputs), *self.tuning.values()}


class Stations:
    """Finds them, and adds what they need to the `columns` and `knobs` of the page."""

    def __init__(
        self, plant: Model, asked: Units, columns: dict[str, Reading], knobs: dict[str, Knob]
    ) -> None:
        self._system, self._asked = plant._system, asked
        self._columns, self._knobs, self._units = columns, knobs, plant.units
        loops = self._system.loops
        self._drivers = {output: name for name, loop in loops.items() for output in loop.outputs}
        self.all = [
            self._station(name, loop)
            for name, loop in loops.items()
            if loop.measured
            if loop.setpoints or isinstance(plant.units.get(name), SampledController | Ratio)
        ]

    def _station(self, name: str, loop: Signals) -> Station:
        mode = f"{name}.manual" if f"{name}.manual" in self._knobs else None
        measurements = list(self._measurements(name, loop))[:_MOST_SIGNALS]
        outputs = [
            self._output(name, k, mode) for k in range(min(len(loop.outputs), _MOST_SIGNALS))
        ]
        tuning = {key: f"{name}.{key}" for key in _TUNING if f"{name}.{key}" in self._knobs}
        for key in tuning.keys() & _PER_MEASUREMENT if outputs else ():
            top, bottom = (self._columns[each[0].column] for each in (outputs, measurements))
            self._show(tuning[key], _quotient(top, bottom))
        switch = None
        if mode and isinstance(is_on := self._system.named.get(f"{name}.is_on"), Param):
            switch = self._by_hand(is_on, mode, is_flag=True)
        return Station(name, self._description(name), measurements, outputs, mode, switch, tuning)

    def _description(self, name: str) -> str:
        unit = self._units.get(name)
        return description_of(unit) if isinstance(unit, Unit) else ""

    def _measurements(self, name: str, loop: Signals) -> Iterator[Measurement]:
        for index, item in enumerate(loop.measured):
            place = f"[{index}]" * (len(loop.measured) > 1)
            own = getattr(item, "name", f"{name}.measure{place}")
            setpoint = next(iter(loop.setpoints[index:]), None)
            if isinstance(setpoint, Param) and self._is_aimed(name, setpoint):
                yield self._aimed(own, item, setpoint)
            else:
                yield Measurement(self._column(own, reading(self._asked, item)), None, None, None)

    def _is_aimed(self, name: str, setpoint: Param) -> bool:
        """A predictive controller has a blank set point for what it only keeps within limits."""
        unit = self._units.get(name)
        return not isinstance(unit, MPC) or unit.given(setpoint.name.removeprefix(f"{name}."))

    def _aimed(self, name: str, item: Expr, setpoint: Param) -> Measurement:
        target = self._column(setpoint.name, reading(self._asked, setpoint))
        shown, driver = self._columns[target], self._drivers.get(setpoint)
        if driver:
            driver = self._description(driver) or driver
        elif target not in self._knobs:
            driver = "an equation"
        low, high = map(shown.shown, span(setpoint))
        if shown.unit == "%" and shown.shown(setpoint.value) < 100:
            high = min(high, 100.0)
        column = self._column(name, replace(shown, value=item))
        return Measurement(column, target, driver, (low, high))

    def _output(self, name: str, index: int, mode: str | None) -> Output:
        item = self._system.loops[name].outputs[index]
        column = self._column(str(item), reading(self._asked, item))
        shown, named = self._columns[column], self._system.named
        like = item if isinstance(item, Param) else named.get(f"{name}.bias")
        low, high = span(like) if isinstance(like, Param) else (0.0, 1.0)
        if shown.unit == "" and 0 <= low < high <= 2 and not column.endswith(".setpoint"):
            low, high = 0.0, max(1.0, high / 2)  # most likely a valve's travel
        for keys in (("low", "high"), (f"low[{index}]", f"high[{index}]"), ("off", "on")):
            ends = [getattr(named.get(f"{name}.{key}"), "value", UNBOUNDED) for key in keys]
            low, high = sorted(
                e if abs(e) < UNBOUNDED else own for e, own in zip(ends, (low, high))
            )
        scale, handle = (shown.shown(low), shown.shown(high)), None
        if mode and f"{name}.manual_output" in self._knobs:
            handle = self._show(f"{name}.manual_output", shown)
        elif mode and any(item is p for sample in self._system.samples for p in sample.targets):
            assert isinstance(item, Param)
            handle = self._by_hand(item, mode)
        if handle:
            self._knobs[handle].low, self._knobs[handle].high = scale
        return Output(column, handle, scale)

    def _column(self, name: str, shown: Reading) -> str:
        """The name of a column that has this value in this unit."""
        while self._columns.setdefault(name, shown).unit != shown.unit:
            name += "′"
        return name

    def _show(self, name: str, like: Reading) -> str:
        knob = self._knobs[name]
        knob.show_as(replace(like, value=knob.parameter))
        self._columns[name] = knob.reading
        return name

    def _by_hand(self, parameter: Param, mode: str, is_flag: bool = False) -> str:
        knob = self._knobs[parameter.name] = Knob(parameter, self._asked, None, is_flag)
        knob.needs = mode
        self._columns.setdefault(knob.name, knob.reading)
        return knob.name


def _quotient(top: Reading, bottom: Reading) -> Reading:
    """A gain is shown as the output's unit for each of the measurement's."""
    unit = top.unit or ""
    if bottom.unit:
        below = f"({bottom.unit})" if "/" in bottom.unit or "*" in bottom.unit else bottom.unit
        unit = "" if top.unit == bottom.unit else f"{top.unit or 1}/{below}"
    return Reading(top.value, "", unit, top.factor / bottom.factor, 0.0)
