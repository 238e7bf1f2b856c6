"""Two streams that exchange heat through a wall."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..flowsheet.equilibrium import at_temperature
from ..flowsheet.fields import Count, Option, Parameter, Variable
from ..flowsheet.ports import Inlet, Joinable, Outlet, Port
from ..flowsheet.stream import restocked
from ..flowsheet.unit import Unit
from ..modeling.expression import Value
from ..modeling.functions import der
from ..modeling.quantities import to_unit
from ..modeling.smooth import at_least
from ..properties.component import REFERENCE_T

_DEFAULT_LAG = 10.0  # s, of the wall: its heat capacity over UA


class _Side(Joinable):
    def __init__(self, inlet: Port, outlet: Port) -> None:
        self.inlet, self.outlet = inlet, outlet

    def _end(self, inlet: bool) -> Port:
        return self.inlet if inlet else self.outlet


class HeatExchanger(Unit):
    """Join each stream through a side: `feed >> exchanger.hot >> product`. Their fluids may differ.

    The wall is divided into `cells`, each with its own temperature and share of `heat_capacity`,
    and half the resistance 1/UA on either face. The streams hold nothing, drop no pressure, and may
    boil or condense. `duty` is the heat that the cold stream takes.
    """

    UA = Parameter("W/K", above=0)
    heat_capacity = Parameter("J/K", None, above=0)
    arrangement = Option("counter-current", ["counter-current", "co-current"])
    cells = Count(10)
    hot_T = Variable("K")
    cold_T = Variable("K")
    wall_T = Variable("K")
    duty = Variable("W")
    hot_in = Inlet(None, side="hot")
    hot_out = Outlet(None, side="hot")
    cold_in = Inlet(None, side="cold")
    cold_out = Outlet(None, side="cold")

    _spread_initial = ("wall_T",)

    @property
    def hot(self) -> _Side:
        return _Side(self.hot_in, self.hot_out)

    @property
    def cold(self) -> _Side:
        return _Side(self.cold_in, self.cold_out)

    def equations(self) -> Iterator[Any]:
        self._walls = walls = [self._variable(f"wall{k + 1}.T", "K") for k in range(self.cells)]
        order = 1 if self.arrangement == "co-current" else -1
        from_hot = yield from self._stream(self.hot, walls, self.hot_T)
        from_cold = (yield from self._stream(self.cold, walls[::order], self.cold_T))[::order]
        for k, (wall, hot, cold) in enumerate(zip(walls, from_hot, from_cold), 1):
            yield f"wall {k}", der(wall) == (hot + cold) / (self.heat_capacity / self.cells)
        yield "duty", self.duty == -sum(from_cold)
        yield "mean wall temperature", self.wall_T == sum(walls) / self.cells
        self._assembly.ledger.hold(None, energy=self.heat_capacity * (self.wall_T - REFERENCE_T))

    def _stream(self, side: _Side, walls: list[Any], outlet_T: Any) -> Any:
        """One stream's way through the cells. Returns the heat that it gives to each."""
        inlet, outlet, fluid = side.inlet, side.outlet, side.inlet.fluid
        fluid._require_energy()
        feed, flow, face = inlet.arriving, at_least(inlet.flow, 0.0), 2 * self.UA / self.cells
        # The weight of a cell's inlet in its mean temperature: a half at high flow, which is
        # second-order, and none at no flow, so that a stream never overshoots its wall.
        capacity = flow * fluid._least_heat_capacity(feed.T, feed.z)
        weight = capacity / (2 * capacity + face * face / (3 * capacity + face))
        entering, given = feed, []
        for k, wall in enumerate(walls, 1):

            def balance(h: Value, T: Value, before: Any = entering, wall: Any = wall) -> Value:
                return flow * (h - before.h) + face * (T + weight * (before.T - T) - wall)

            part = f"{inlet.side}{k}"
            T = outlet_T if k == len(walls) else self._variable(f"{part}.T", "K")
            leaving = yield from at_temperature(self, feed.z, T, outlet.P, part, balance, fluid)
            given.append(flow * (entering.h - leaving.h))
            entering = leaving
        outlet.offer(restocked(entering, feed.supply))
        inlet.offer(outlet.arriving)
        yield f"{inlet.side} continuity", outlet.flow == inlet.flow
        yield f"{inlet.side} pressure", inlet.P == outlet.P
        return given

    def defaults(self) -> Iterator[tuple[Any, Any]]:
        feeds = [
            port.nominal.T if port.nominal else REFERENCE_T for port in (self.hot_in, self.cold_in)
        ]
        for wall in self._walls:
            yield wall, self.initial.get("wall_T", sum(feeds) / 2)

    def _check(self) -> None:
        if not self.given("heat_capacity"):
            UA = to_unit(self._arguments["UA"], "W/K", f"{self.name}.UA")
            self._arguments["heat_capacity"] = _DEFAULT_LAG * abs(UA)

    def _shared_pressures(self) -> Iterator[Sequence[Port]]:
        yield self.hot_in, self.hot_out
        yield self.cold_in, self.cold_out
