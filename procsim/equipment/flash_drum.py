"""A flash drum with an energy balance."""

from __future__ import annotations

import procsim as ps
from procsim import parts


class FlashDrum(parts.Drum):
    """A rigid drum of liquid and vapour in equilibrium.

    Its pressure is whatever makes the two phases fill its volume. Either may vanish and return.
    In partial equilibrium each has a temperature of its own, as in a blowdown or a fire.
    """

    duty: ps.Parameter = ps.Parameter("W", default=0.0, doc="heat in")
    equilibrium: ps.Option[str] = ps.Option(
        default="full",
        choices=["full", "partial"],
        doc="whether its vapour and liquid share one temperature, or each has its own",
    )
    vapor_T = ps.Variable(
        "K", optional=True, doc="the vapour's temperature, in partial equilibrium"
    )
    liquid_T = ps.Variable(
        "K", optional=True, doc="the liquid's temperature, in partial equilibrium"
    )

    def equations(self) -> parts.Equations:
        parts.require_energy(self.fluid)
        yield from self.two_zones() if self.equilibrium == "partial" else self.one_zone()
        self.covered_share = parts.covered_share(self, self.level)

    def one_zone(self) -> parts.Equations:
        phases = parts.DrumContents(self)
        self.drum_contents: parts.DrumContents | parts.DrumZones = phases
        liquid = phases.liquid, self.amount * phases.liquid_volume
        vapor = phases.vapor, self.amount * phases.vapor_volume
        made, released = parts.react(self, self.reactions, self.P, liquid=liquid, vapor=vapor)
        supplied = self.duty - self.P * ps.der(self.volume)
        gain = parts.enthalpy_in(self) + phases.wall.to_contents

        yield "component balance", ps.der(self.n) == parts.inflows(self) + made
        yield "energy balance", ps.der(self.U) == gain + released + supplied
        yield "total amount", self.amount == self.n.sum()
        yield "overall composition", self.z == self.n / self.amount
        yield "energy content", self.amount * phases.u - self.U == 0
        yield "volume constraint", self.amount * phases.v / self.volume == 1
        yield from phases.equations()
        yield parts.temperature_limit(self, self.T)
        self.book("made", made, released)
        self.book("heat", energy=supplied)

    def two_zones(self) -> parts.Equations:
        self.drum_contents = zones = parts.DrumZones(self, self.duty)
        for zone in zones:
            liquid, vapor = (zone.liquid, zone.of_liquid), (zone.vapor, zone.of_vapor)
            made, released = parts.react(self, self.reactions, self.P, liquid=liquid, vapor=vapor)
            gain = zone.enthalpy_in + zone.heat + zone.volume * zones.pressure_rate

            yield f"{zone.name} component balance", ps.der(zone.n) == zone.inflows + made
            yield f"{zone.name} energy balance", ps.der(zone.H) == gain + released
            self.book("made", made, released)
        yield "vapour temperature", self.vapor_T == zones.upper.T
        yield "liquid temperature", self.liquid_T == zones.lower.T
        yield from zones.equations()
        self.book("heat", energy=self.duty - zones.pressure * ps.der(self.volume))

    def defaults(self) -> parts.Pairs:
        return self.drum_contents.defaults()

    def guesses(self, present: parts.Present) -> parts.Guesses:
        return self.drum_contents.guesses(present)
