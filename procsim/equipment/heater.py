"""A heater or a cooler in a line."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import procsim as ps
from procsim import parts

# A duty takes the stream no further than these, and fades out as the flow falls to where each
# mole would take MOST_HEAT. At a tenth of that, 1e-4 of the duty is lost.
COLDEST, HOTTEST = 20.0, 2000.0  # K
MOST_HEAT = 5e6  # J/mol
LEAST_DELIVERED = 0.99  # of the duty, below which a run warns
LEAST_UA = 1e-9  # W/K; gives a still stream a temperature when UA is zero


class Heater(parts.Metered):
    """A heater or a cooler on one stream.

    Brings a stream to `T` or to a `vapor_fraction`, or gives it a `duty`, or lets it exchange
    UA·(utility_T − T).

    It holds nothing, drops no pressure, works in either direction, and may boil or condense.
    """

    T: ps.Variable = ps.Variable(
        "K", settable=True, doc="the temperature at which the stream leaves"
    )
    duty: ps.Variable = ps.Variable("W", settable=True, doc="heat in")
    UA: ps.Parameter = ps.Parameter(
        "W/K", default=None, at_least=0, doc="of heat transfer to the utility"
    )
    utility_T: ps.Parameter = ps.Parameter("K", default=None, doc="the utility's temperature")
    vapor_fraction: ps.Variable = ps.Variable(
        "", settable=True, at_least=0, at_most=1, scale=1.0, doc="by mole, as the stream leaves"
    )
    inlet = ps.Inlet(None)
    outlet = ps.Outlet(None)

    def equations(self) -> parts.Equations:
        inlet, outlet = self.inlet, self.outlet
        parts.require_energy(self.fluid)
        heat: parts.Scalar = 0.0
        for way in parts.ways(inlet, outlet):
            feed = way.source.arriving
            heated = yield from self.heated(way)
            way.target.offer(parts.Supplied(heated, feed.supply))
            heat += way.flow * (heated.h - feed.h)
        self.book("heat", energy=heat)
        yield "continuity", outlet.flow == inlet.flow
        yield "pressure", inlet.P == outlet.P

        leaving = parts.downstream(inlet, outlet)
        if not self.given("vapor_fraction"):
            yield "vapour fraction", self.vapor_fraction == leaving.vapor_fraction
        if not self.given("T"):
            yield "temperature", self.T == leaving.T
        yield self.shortfall(heat) if self.given("duty") else ("duty", self.duty == heat)
        yield from parts.flow_readings(self, outlet)

    def heated(self, way: parts.Way) -> Generator[parts.Statement, None, parts.Offered]:
        """Yield any equations of what leaves when the stream goes this way, and return that."""
        feed, flow, P, part = way.source.arriving, way.flow, way.target.P, way.prefix.strip("_")
        if self.given("T"):
            return (yield from parts.state_at(self, feed.z, self.T, P, part, like=feed))
        if self.given("duty"):
            rise = self.duty * flow**3 / (flow**4 + (self.duty / MOST_HEAT) ** 4 + 1e-60)
            low, high = parts.enthalpy_range(self.fluid, feed.z, COLDEST, HOTTEST)
            h = parts.clip(feed.h + rise, parts.at_most(low, feed.h), parts.at_least(high, feed.h))
            return parts.Carried(feed.z, parts.reads_as(h, feed.h + self.duty / flow), feed)

        def balance(h: parts.Scalar, T: parts.Scalar) -> parts.Scalar:
            return flow * (h - feed.h) - (self.UA + LEAST_UA) * (self.utility_T - T)

        T = parts.variable(self, f"{way.prefix}outlet_T", "K")
        if self.given("vapor_fraction"):
            return (yield from parts.saturated(self, feed.z, T, P, self.vapor_fraction, part))
        return (yield from parts.state_at(self, feed.z, T, P, part, balance, like=feed))

    def shortfall(self, heat: parts.Scalar) -> parts.Limit:
        message = (
            f"{self.name}: its flow is too small to take its duty, of which it delivered as "
            "little as {value}. Lower the duty with the flow, or give it T= or UA=."
        )
        # A duty far below a watt counts as delivered.
        delivered = 1 - self.duty * (self.duty - heat) / parts.at_least(self.duty**2, 1.0)
        return parts.Limit(delivered, LEAST_DELIVERED, math.inf, self.name, message)

    def nominal_outflow(self) -> parts.Nominal | None:
        nominal = super().nominal_outflow()
        if nominal and self.given("T"):
            return replace(nominal, T=parts.at_start(self, "T", self.T))
        return nominal

    def check_arguments(self) -> None:
        parts.together(self, "UA", "utility_T")
        parts.one_of(self, "T", "duty", "UA", "vapor_fraction")

    def set_up_for_fluid(self) -> None:
        if self.given("vapor_fraction"):
            parts.require_boiling(self, ", or give the heater T= or duty=")

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        yield parts.FlowPath("level", self.inlet, self.outlet)
