"""A thermostat: on or off, with a dead band."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import REQUIRED, Option, Variable
from ..modeling.events import Rule
from .block import Block, Signal


class OnOff(Block):
    """The output turns to `on` when the measurement falls below setpoint − band/2, and to `off`
    when it rises above setpoint + band/2. For the reverse action, exchange the two values.
    """

    drive = Option(None)
    setpoint = Signal(REQUIRED)
    band = Signal(REQUIRED, above=0, difference=True)
    on = Signal(1.0)
    off = Signal(0.0)
    starts_on = Option(False, [False, True])
    output = Variable(None)

    def equations(self) -> Iterator[Any]:
        self._attach_once(self._assembly)
        is_on, error = self._hidden("is_on", float(self.starts_on)), self.setpoint - self._y
        yield "output", self.output == self.off + is_on * (self.on - self.off)
        yield from self._driving(self._target)
        yield Rule((error > self.band / 2) & (is_on < 0.5), {is_on: 1}, name=f"{self.name} on")
        yield Rule((error < -self.band / 2) & (is_on > 0.5), {is_on: 0}, name=f"{self.name} off")

    def _attach(self) -> None:
        self._y = self._measured(self.measure)
        self._in_unit_of("setpoint", self._y)
        self._in_unit_of("band", self._y)
        self._target = None if self.drive is None else self._driven(self.drive)
        for name in ("on", "off", "output"):
            self._in_unit_of(name, self._target)
        for value in (self.on, self.off) if self._target is not None else ():
            self._target.read(f"{value.value!r} {value.unit or ''}")  # type: ignore[union-attr]
