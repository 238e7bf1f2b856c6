"""The continuous stirred-tank reactor."""

from __future__ import annotations

import procsim as ps
from procsim import parts


class CSTR(ps.MixingTank):
    """A mixing tank with reactions. With no streams it is a batch reactor; open and with no
    outlet, a fed-batch reactor.

    It is held at `T`, or is given a `duty`, or exchanges UA·(coolant_T − T) with a coolant. With a
    `shape`, UA is that of the whole wall, and only the wetted share counts.
    """

    reactions: parts.Reactions = parts.Reactions(doc="a list of ps.Reaction, in the liquid")
    T: ps.Variable = ps.Variable("K", settable=True, jumps=True, doc="if given, it is held there")
    duty: ps.Variable = ps.Variable(
        "W", settable=True, optional=True, doc="heat in; by default none"
    )
    UA: ps.Parameter = ps.Parameter(
        "W/K", default=None, at_least=0, doc="of heat transfer to the coolant"
    )
    coolant_T: ps.Parameter = ps.Parameter("K", default=None, doc="the coolant's temperature")

    def equations(self) -> parts.Equations:
        self.tank_contents = contents = parts.TankContents(self)
        liquid, spill, self.wetted_share = contents.liquid, contents.spill, contents.wetted
        volume, self.covered_share = self.amount * liquid.v, contents.covered
        made, released = parts.react(self, self.reactions, self.P, liquid=(liquid, volume))
        self.book("made", made, released)

        yield "component balance", ps.der(self.n) == parts.inflows(self) - spill * self.x + made
        if self.fluid.has_solvent:
            yield "total balance", ps.der(self.amount) == self.inlet.flow - self.outlet.flow - spill
        else:
            yield "total amount", self.amount == self.n.sum()
        yield "composition", self.x == contents.x
        yield "concentration", self.c == self.x / liquid.v
        yield from contents.equations()

        gain = parts.enthalpy_in(self) - spill * liquid.h + released + contents.wall.to_contents
        if self.given("T"):
            yield from parts.held_temperature(self, self.duty, self.H, contents.H, gain)
            return
        parts.require_energy(self.fluid)
        if self.given("UA"):
            yield (
                "heat transfer",
                self.duty == contents.covered * self.UA * (self.coolant_T - self.T),
            )
        yield "energy balance", ps.der(self.H) == gain + contents.wetted * self.duty
        yield "energy content", contents.H - self.H == 0
        yield parts.temperature_limit(self, self.T)
        self.book("heat", energy=contents.wetted * self.duty)

    def check_arguments(self) -> None:
        super().check_arguments()
        parts.together(self, "UA", "coolant_T")
        parts.one_of(self, "T", "duty", "UA", needed=False)
        if not (self.given("T") or self.given("UA")):
            parts.fill_in(self, "duty", 0.0)
