"""A stirred tank of liquid: always full, or open with a free level."""

from __future__ import annotations

import procsim as ps
from procsim import parts


class MixingTank(parts.Tank):
    """A stirred tank of liquid.

    Well mixed, and insulated unless it has a `wall`.

    With `volume` it is always full, and its outflow follows its inflow. With `area` or `shape` it
    is open: its outlet and a bottom entry feel the head of liquid, it can run empty, and what rises
    over its rim is spilled.
    """

    def equations(self) -> parts.Equations:
        self.tank_contents = contents = parts.TankContents(self)
        parts.require_energy(self.fluid)
        liquid, spill = contents.liquid, contents.spill

        yield "component balance", ps.der(self.n) == parts.inflows(self) - spill * self.x
        if self.fluid.has_solvent:
            yield "total balance", ps.der(self.amount) == self.inlet.flow - self.outlet.flow - spill
        else:
            yield "total amount", self.amount == self.n.sum()
        gain = parts.enthalpy_in(self) - spill * liquid.h + contents.wall.to_contents
        yield "energy balance", ps.der(self.H) == gain
        yield "energy content", contents.H - self.H == 0
        yield "composition", self.x == contents.x
        yield "concentration", self.c == self.x / liquid.v
        yield from contents.equations()
        yield parts.temperature_limit(self, self.T)

    def defaults(self) -> parts.Pairs:
        return self.tank_contents.defaults()

    def guesses(self, present: parts.Present) -> parts.Guesses:
        return self.tank_contents.guesses(present)
