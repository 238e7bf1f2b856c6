"""An ideal separation by component, for what need not be modelled in detail."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.equilibrium import at_temperature
from ..flowsheet.fields import Parameter, Variable
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.stream import restocked
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.smooth import at_least
from .junction import one_way
from .meter import flow_readings

_TRACE = 1e-12  # of the feed, which gives an outlet that gets nothing a composition


class ComponentSeparator(Unit):
    """Sends the fraction `split` of each component to `top`, and the rest to `bottom`.

    Both leave at the feed's temperature, and `duty` is the heat that this takes. A dilute liquid's
    solvent divides by `solvent_split`.
    """

    split = Parameter("", per_component=True, at_least=0, at_most=1)
    solvent_split = Parameter("", None, at_least=0, at_most=1)
    flow = Variable("mol/s")
    mass_flow = Variable("kg/s", optional=True)
    volume_flow = Variable("m3/s", optional=True)
    duty = Variable("W", optional=True)
    inlet = Inlet("pressure", optional=False)
    top = Outlet("flow")
    bottom = Outlet("flow")

    def equations(self) -> Iterator[Any]:
        inlet, feed = self.inlet, self.inlet.arriving
        inlet.offer(restocked(feed, 0.0))
        yield "inlet pressure", inlet.P == at_least(self.top.P, self.bottom.P)
        solvent = self.solvent_split if self.fluid.has_solvent else 0.0
        for port, split, solvent_split in (
            (self.top, self.split, solvent),
            (self.bottom, 1 - self.split, 1 - solvent),
        ):
            taken = feed.z * (split + _TRACE)
            share = taken.sum() + self.fluid.has_solvent * (1 - feed.z.sum()) * (
                solvent_split + _TRACE
            )
            z = self._variable(f"{port.name}.z", names=self.fluid.names, scale=1.0)
            yield f"{port.name} composition", z == taken / share
            yield f"{port.name} flow", port.flow == (share - _TRACE) * inlet.flow
            port.offer((yield from at_temperature(self, z, feed.T, port.P, port.name)))
        if self.fluid.has_energy:
            leaving = self.top.enthalpy_flow + self.bottom.enthalpy_flow
            yield "energy balance", self.duty == leaving - inlet.enthalpy_flow
            self.book("heat", energy=self.duty)
        yield from flow_readings(self, inlet)
        yield one_way(self, inlet)

    def _prepare(self) -> None:
        if self.fluid.has_solvent != self.given("solvent_split"):
            raise ModelError(
                f"{self.name}: give solvent_split=, the fraction of the solvent that goes to top."
                if self.fluid.has_solvent
                else f"{self.name}: solvent_split= is for a DiluteLiquid. Remove it."
            )
