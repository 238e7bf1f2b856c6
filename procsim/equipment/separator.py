"""An ideal separation by component, for what need not be modelled in detail."""

from __future__ import annotations

from collections.abc import Iterator

import procsim as ps
from procsim import parts

TRACE = 1e-12  # of the feed, which gives an outlet that gets nothing a composition


class ComponentSeparator(parts.Metered):
    """Sends a fraction of each component to `top`, and the rest to `bottom`.

    Both leave at the feed's temperature.
    """

    split: ps.Parameter[ps.Vector] = ps.Parameter(
        "",
        per_component=True,
        at_least=0,
        at_most=1,
        doc="the share of each component that goes to top",
    )
    solvent_split: ps.Parameter = ps.Parameter(
        "", default=None, at_least=0, at_most=1, doc="the same for a dilute liquid's solvent"
    )
    duty = ps.Variable("W", optional=True, doc="the heat that keeps the temperature")
    inlet = ps.Inlet("pressure", optional=False)
    top = ps.Outlet("flow")
    bottom = ps.Outlet("flow")

    def equations(self) -> parts.Equations:
        inlet, feed = self.inlet, self.inlet.arriving
        inlet.offer(parts.Supplied(feed, 0.0))
        highest = yield from parts.highest_outlet(self, [self.top, self.bottom])
        yield "inlet pressure", inlet.P == highest
        solvent = 1 - feed.z.sum() if self.fluid.has_solvent else 0.0
        up = self.solvent_split if self.fluid.has_solvent else 0.0
        for port, split, solvent_split in (
            (self.top, self.split, up),
            (self.bottom, 1 - self.split, 1 - up),
        ):
            taken = feed.z * (split + TRACE)
            share = taken.sum() + solvent * (solvent_split + TRACE)
            z = parts.vector(self, f"{port.name}.z", scale=1.0)
            yield f"{port.name} composition", z == taken / share
            yield f"{port.name} flow", port.flow == (share - TRACE) * inlet.flow
            port.offer((yield from parts.state_at(self, z, feed.T, port.P, port.name)))
        if self.fluid.has_energy:
            yield "energy balance", self.duty == -parts.enthalpy_in(self)
            self.book("heat", energy=self.duty)
        yield from parts.flow_readings(self, inlet)
        yield parts.one_way(self, inlet)

    def set_up_for_fluid(self) -> None:
        if self.fluid.has_solvent != self.given("solvent_split"):
            raise ps.ModelError(
                f"{self.name}: give solvent_split=, the fraction of the solvent that goes to top."
                if self.fluid.has_solvent
                else f"{self.name}: solvent_split= is for a DiluteLiquid. Remove it."
            )

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        yield parts.FlowPath("dividing", self.inlet, [self.top, self.bottom], one_way=True)
