"""A flash drum that is held at a temperature."""

from __future__ import annotations

import procsim as ps
from procsim import parts


class IsothermalFlash(parts.Drum):
    """A rigid drum of liquid and vapour in equilibrium at the temperature `T`.

    Its pressure is whatever makes the two phases fill its volume. Either may vanish and return.
    """

    T: ps.Parameter = ps.Parameter("K", jumps=True, doc="the temperature at which it is held")
    duty = ps.Variable("W", optional=True, doc="the heat that holds it there")

    def equations(self) -> parts.Equations:
        self.drum_contents = phases = parts.DrumContents(self)
        liquid = phases.liquid, self.amount * phases.liquid_volume
        vapor = phases.vapor, self.amount * phases.vapor_volume
        made, released = parts.react(self, self.reactions, self.P, liquid=liquid, vapor=vapor)

        yield "component balance", ps.der(self.n) == parts.inflows(self) + made
        yield "total amount", self.amount == self.n.sum()
        yield "overall composition", self.z == self.n / self.amount
        yield "volume constraint", self.amount * phases.v / self.volume == 1
        yield from phases.equations()
        content, gain = self.amount * phases.u, parts.enthalpy_in(self) + released
        gain += phases.wall.to_contents
        work = -self.P * ps.der(self.volume)
        yield from parts.held_temperature(self, self.duty, self.U, content, gain, work)
        self.book("made", made, released)

    def defaults(self) -> parts.Pairs:
        return self.drum_contents.defaults()

    def guesses(self, present: parts.Present) -> parts.Guesses:
        return self.drum_contents.guesses(present)
