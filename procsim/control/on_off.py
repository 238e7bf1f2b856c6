"""A thermostat: on or off, with a dead band."""

from __future__ import annotations

import procsim as ps
from procsim import parts


class OnOff(parts.Block):
    """The output turns to `on` when the measurement falls below setpoint − band/2, and to `off`
    when it rises above setpoint + band/2. For the reverse action, exchange the two values.
    With `manual` on, it stays as it is, or as `is_on` is set.
    """

    drive: ps.Option[object] = ps.Option(default=None, doc="the parameter that it sets")
    setpoint: parts.Signal = parts.Signal(doc="the middle of the band")
    band: parts.Signal = parts.Signal(above=0, difference=True, doc="its width")
    on: parts.Signal = parts.Signal(default=1.0, doc="the output below the band")
    off: parts.Signal = parts.Signal(default=0.0, doc="the output above the band")
    starts_on: ps.Option[bool] = ps.Option(
        default=False, choices=[False, True], doc="if it starts within the band"
    )
    manual: parts.Flag = parts.Flag(False, doc="whether the loop is open")
    output = ps.Variable(None, doc="in the unit of what it drives")

    def equations(self) -> parts.Equations:
        self.attached()
        is_on = parts.discrete(self, "is_on", float(self.starts_on))
        error, half = self.setpoint - self.y, self.band / 2
        yield "output", self.output == self.off + is_on * (self.on - self.off)
        yield from self.driving(self.target, self.output)
        is_low, is_high = ((self.manual < 0.5) & side for side in (error > half, error < -half))
        yield parts.Rule(is_low & (is_on < 0.5), {is_on: 1}, name=f"{self.name} on")
        yield parts.Rule(is_high & (is_on > 0.5), {is_on: 0}, name=f"{self.name} off")

    def attach(self) -> None:
        self.y = self.measured(self.measure)
        self.in_unit_of("setpoint", self.y)
        self.in_unit_of("band", self.y)
        self.target = target = None if self.drive is None else self.driven(self.drive)
        for name in ("on", "off", "output"):
            self.in_unit_of(name, target)
        if target is not None:
            for value in (self.on, self.off):
                target.read(f"{value.value!r} {value.unit or ''}")
