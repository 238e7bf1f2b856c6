"""What valves, resistances and the like share: one stream in, the same stream out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Variable
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.stream import Upstream
from ..flowsheet.unit import Unit
from ..modeling.expression import Value
from .meter import flow_readings


class Conduit(Unit):
    """It holds nothing, and leaves composition and enthalpy as they are, in either direction."""

    flow = Variable("mol/s")
    mass_flow = Variable("kg/s", optional=True)
    volume_flow = Variable("m3/s", optional=True)
    dP = Variable("Pa", difference=True)
    inlet = Inlet("flow")
    outlet = Outlet("flow")

    def carried(self, upstream: Any) -> Value:
        """The molar flow that the pressure drop `dP` drives, given the material upstream."""
        raise NotImplementedError

    def equations(self) -> Iterator[Any]:
        inlet, outlet = self.inlet, self.outlet
        inlet.offer(outlet.arriving)
        outlet.offer(inlet.arriving)
        upstream: Any = Upstream(self.dP, inlet.arriving, outlet.arriving)
        yield "pressure drop", self.dP == inlet.P - outlet.P
        yield "flow law", inlet.flow == upstream.supply * self.carried(upstream)
        yield "continuity", outlet.flow == inlet.flow
        yield from flow_readings(self, inlet)
