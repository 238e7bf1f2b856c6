"""A pump for liquids."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..flowsheet.fields import Parameter, Variable
from ..flowsheet.ports import Port
from ..flowsheet.stream import Upstream, restocked
from ..modeling.events import Rule
from ..modeling.expression import Expr, Value
from ..modeling.functions import der
from ..modeling.smooth import at_least, signed_root, step
from .machine import Machine

_PRIMING = 0.2  # s, for a centrifugal pump to gain or lose its prime


class Pump(Machine):
    """It delivers a `flow` (molar, mass or volume), or raises the pressure by `dP`, or is
    centrifugal: rise = shutoff_dP·(speed² − (Q/max_flow)²), and a higher rise drives it backwards.

    On an empty vessel, or on vapour, it runs dry and gives no flow or rise of its own.
    """

    dP = Variable("Pa", settable=True, at_least=0, difference=True)
    shutoff_dP = Parameter("Pa", None, above=0, difference=True)
    max_flow = Parameter("m3/s", None, above=0)
    speed = Parameter("", 1.0, at_least=0)

    def equations(self) -> Iterator[Any]:
        inlet, outlet, feed = self.inlet, self.outlet, self.inlet.arriving
        primed = 1 - step((feed.vapor_fraction - 0.3) / 0.6)
        self._start: list[tuple[Any, Any]] = []
        if self.given("max_flow") and self.fluid.has_vapor:
            # Its flow can change what it draws, and with no lag it could jump out of an air lock.
            wet, primed = primed, self._variable("primed", scale=1.0)
            yield "priming", der(primed) == (wet - primed) / _PRIMING
            self._start = [(primed, 1.0)]
        rise = outlet.P - inlet.P
        if self.given("dP"):
            yield "pressure rise", rise == primed * self.speed**2 * self.dP
        else:
            yield "pressure rise", self.dP == rise
            flow = (
                primed * self.speed * self._set_flow()
                if self.given("flow")
                else self._curve(primed)
            )
            yield "delivery", inlet.flow == flow
        work = feed.v * at_least(rise, 0.0) / self.efficiency if self.fluid.has_energy else 0.0
        outlet.offer(restocked(feed, feed.supply, h=feed.h + work))
        yield from self._passing(at_least(inlet.flow, 0.0), work)
        if isinstance(wet := primed * feed.supply, Expr):
            yield Rule(wet < 0.99, name=f"{self.name} runs dry")

    def _curve(self, primed: Value) -> Value:
        inlet, outlet = self.inlet, self.outlet
        surplus = primed * inlet.arriving.supply * self.speed**2 - self.dP / self.shutoff_dP
        source: Any = Upstream(surplus, inlet.arriving, outlet.arriving)
        # In series with a valve, that stops the flow, and the pump must still fix the pressure.
        alone = inlet.streams[0].has_pressure and outlet.streams[0].has_pressure
        flow = self.max_flow * signed_root(surplus, 1e-5) / source.v
        return source.supply * flow if alone else flow

    def defaults(self) -> list[tuple[Any, Any]]:
        return self._start

    def _check(self) -> None:
        self._together("shutoff_dP", "max_flow")
        self._one_of("flow", "dP", "shutoff_dP")

    def _shared_pressures(self) -> Iterator[Sequence[Port]]:
        if self.given("dP"):
            yield self._ports
