"""What pumps and compressors share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Parameter, Variable
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.unit import Unit
from ..modeling.expression import Value
from .meter import flow_readings, per_mole


class Machine(Unit):
    """It holds nothing, and all its `power` goes into the stream."""

    flow = Variable(["mol/s", "kg/s", "m3/s"], settable=True, at_least=0)
    efficiency = Parameter("", 0.75, above=0, at_most=1)
    molar_flow = Variable("mol/s")
    mass_flow = Variable("kg/s", optional=True)
    volume_flow = Variable("m3/s", optional=True)
    power = Variable("W")
    inlet = Inlet(None)
    outlet = Outlet(None)

    def _create(self, per_component: bool) -> None:
        super()._create(per_component)
        if self.given("flow"):
            self.inlet.sets = self.outlet.sets = "flow"

    def _set_flow(self) -> Value:
        feed = self.inlet.arriving
        return feed.supply * self.flow / per_mole(self.fluid, self.flow, feed)

    def _passing(self, forward: Value, work: Value) -> Iterator[Any]:
        """`work` is done on each mole of the `forward` flow."""
        self.inlet.offer(self.outlet.arriving)
        yield "continuity", self.outlet.flow == self.inlet.flow
        yield "power", self.power == forward * work
        self.book("heat", energy=self.power)
        if not self.given("flow"):
            yield "flow", self.flow == self.inlet.flow
        yield from flow_readings(self, self.inlet, self.molar_flow)
