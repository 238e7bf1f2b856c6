"""A linear resistance to flow."""

from __future__ import annotations

from collections.abc import Iterator

import procsim as ps
from procsim import parts

_USUAL_CONDUCTANCE = 1e-5  # mol/(s·Pa); sizes the leak of one that is built shut


class Resistance(parts.Metered):
    """A linear resistance to flow.

    Flow = conductance · ΔP, in either direction. It holds nothing, and keeps enthalpy.
    """

    conductance: ps.Parameter = ps.Parameter("mol/(s*Pa)", at_least=0, doc="flow for each pascal")
    dP = ps.Variable("Pa", difference=True, doc="from inlet to outlet")
    inlet = ps.Inlet("flow")
    outlet = ps.Outlet("flow")

    def equations(self) -> parts.Equations:
        inlet, outlet = self.inlet, self.outlet
        inlet.offer(parts.Supplied(outlet.arriving, 1.0))
        outlet.offer(parts.Supplied(inlet.arriving, 1.0))
        upstream = parts.upstream(self.dP / inlet.P, inlet, outlet)
        full_flow = (self.conductance.value or _USUAL_CONDUCTANCE) * self.dP
        leak = parts.leak(inlet, outlet, upstream.supply) * full_flow
        yield "pressure drop", self.dP == inlet.P - outlet.P
        yield "flow law", inlet.flow == upstream.supply * self.carried(upstream) + leak
        yield "continuity", outlet.flow == inlet.flow
        yield from parts.flow_readings(self, inlet)

    def carried(self, upstream: parts.State) -> parts.Scalar:
        """The molar flow that `dP` drives."""
        return self.conductance * self.dP

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        yield parts.FlowPath("resistance", self.inlet, self.outlet)
