"""A heater or a cooler in a line."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..flowsheet.equilibrium import at_temperature
from ..flowsheet.fields import Parameter, Variable
from ..flowsheet.ports import Inlet, Outlet, Port
from ..flowsheet.stream import Nominal, restocked
from ..flowsheet.unit import Unit
from ..modeling.smooth import at_least, step
from ..modeling.system import Limit
from .meter import flow_readings

# A duty fades out as it drives the outlet within _FADE of these, and as the flow falls to where
# each mole would take _MOST_HEAT. At a tenth of that, 1e-4 of the duty is lost.
_COLDEST, _HOTTEST, _FADE = 20.0, 2000.0, 20.0  # K
_MOST_HEAT = 5e6  # J/mol


def _in_range(T: Any) -> Any:
    return step((_HOTTEST - T) / _FADE) * step((T - _COLDEST) / _FADE)


class Heater(Unit):
    """Brings a stream to `T`, or gives it a `duty`, or lets it exchange UA·(utility_T − T).

    It holds nothing, drops no pressure, and may boil or condense the stream. Flow in reverse
    passes unchanged.
    """

    T = Variable("K", settable=True)
    duty = Variable("W", settable=True)
    UA = Parameter("W/K", None, at_least=0)
    utility_T = Parameter("K", None)
    vapor_fraction = Variable("", scale=1.0)
    flow = Variable("mol/s")
    mass_flow = Variable("kg/s", optional=True)
    volume_flow = Variable("m3/s", optional=True)
    inlet = Inlet(None)
    outlet = Outlet(None)

    def equations(self) -> Iterator[Any]:
        inlet, outlet, feed, T = self.inlet, self.outlet, self.inlet.arriving, self.T
        self.fluid._require_energy()
        flow = at_least(inlet.flow, 0.0)
        if self.given("duty"):
            least = (self.duty / _MOST_HEAT) ** 4 + 1e-60
            rise = self.duty * flow**3 / (flow**4 + least)
            balance = lambda h, T: h - feed.h - rise * _in_range(T)  # noqa: E731
            message = (
                f"{self.name}: its flow is too small to take its duty, of which it delivered as "
                "little as {value}. Lower the duty with the flow, or give it T= or UA=."
            )
            share = flow**4 * _in_range(T) / (flow**4 + least)
            yield Limit(1 - step(self.duty**2) * (1 - share), 0.99, math.inf, self.name, message)
        elif self.given("UA"):
            conductance = self.UA + 1e-9
            balance = lambda h, T: flow * (h - feed.h) - conductance * (self.utility_T - T)  # noqa: E731
        else:
            balance = None
        leaving = yield from at_temperature(self, feed.z, T, outlet.P, energy=balance)
        heat = flow * (leaving.h - feed.h)
        if not self.given("duty"):
            yield "duty", self.duty == heat
        self.book("heat", energy=heat)
        outlet.offer(restocked(leaving, feed.supply))
        inlet.offer(outlet.arriving)
        yield "vapour fraction", self.vapor_fraction == leaving.vapor_fraction
        yield "continuity", outlet.flow == inlet.flow
        yield "pressure", inlet.P == outlet.P
        yield from flow_readings(self, outlet)

    def _check(self) -> None:
        self._together("UA", "utility_T")
        self._one_of("T", "duty", "UA")

    def _shared_pressures(self) -> Iterator[Sequence[Port]]:
        yield self._ports

    def _nominal(self) -> Nominal | None:
        nominal = super()._nominal()
        return replace(nominal, T=self.T.value) if nominal and self.given("T") else nominal
