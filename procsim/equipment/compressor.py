"""An adiabatic gas compressor."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import procsim as ps
from procsim import parts

MOST_LIQUID = 0.1  # the mole fraction of liquid in its intake above which a run warns
RUNNING = 1e-6  # mol/s
LEAST_EFFICIENCY = 0.25  # deep in surge, the gas takes no more heat than this would give it
USUAL_WORK = 1e5  # J/kg; about P/ρ of a gas, which turns a head into a first guess of the ratio
AT_SURGE = 1e-6  # a margin that is less below zero than this is rounding


class Compressor(parts.Machine):
    """A compressor for gases.

    It delivers a `flow`, or multiplies the pressure by `ratio`, or follows the points of a `curve`
    by the fan laws. Nothing passes it backwards.

    Its work is the rise in enthalpy along the fluid's own isentrope, over the efficiency. It holds
    nothing, and all of that work goes into the stream.
    """

    flow: ps.Variable = ps.Variable(
        ["mol/s", "kg/s", "m3/s"],
        settable=True,
        at_least=0,
        doc="delivered at any pressure; a flow by volume is that at its inlet",
    )
    ratio: ps.Variable = ps.Variable(
        "", settable=True, at_least=1, scale=1.0, doc="of discharge to suction pressure"
    )
    curve: parts.Curve = parts.Curve(
        surges=True, doc="points of (inlet volume flow, isentropic head, efficiency), from surge up"
    )
    efficiency: ps.Parameter = ps.Parameter(
        "", default=0.75, above=0, at_most=1, doc="isentropic, if it has no curve"
    )
    molar_flow = ps.Variable("mol/s", doc="the flow in moles, whichever basis `flow` has")
    power = ps.Variable("W", doc="at the shaft")
    T = ps.Variable("K", doc="the discharge temperature")
    head = ps.Variable("J/kg", optional=True, doc="isentropic, of a compressor with a curve")
    surge_margin = ps.Variable(
        "", scale=1.0, optional=True, doc="its flow over that of surge at this speed, less 1"
    )
    inlet = ps.Inlet(None)
    outlet = ps.Outlet(None)

    def equations(self) -> parts.Equations:
        inlet, outlet, feed, fluid = self.inlet, self.outlet, self.inlet.arriving, self.fluid
        parts.require_energy(fluid)
        ratio = self.given_ratio if self.given("ratio") else self.ratio
        if self.given("ratio"):
            excess = outlet.P - ratio * inlet.P
            yield "pressure ratio", parts.non_return(self, inlet.flow, excess) == 0
        else:
            yield "pressure ratio", self.ratio == outlet.P / inlet.P
        if self.given("flow"):
            wanted = self.driven_speed * self.flow / parts.per_mole(fluid, self.flow, feed)
            yield "delivery", inlet.flow == feed.supply * wanted
            inlet.demand = wanted * fluid.molar_mass(feed.z)
            yield from parts.implied_valve(self, inlet, outlet)
        else:
            yield "flow", self.flow == inlet.flow
        yield "continuity", outlet.flow == inlet.flow

        ideal = yield from parts.compressed(self, feed, inlet.P, parts.at_least(ratio, 1.0))
        if self.given("curve"):
            work = yield from self.on_curve(ideal)
        else:
            work = ideal / self.efficiency
            yield "power", self.power == inlet.flow * work
            yield from self.shaft()
        self.book("heat", energy=inlet.flow * work)
        supply = feed.supply if self.given("ratio") else 1.0
        outlet.offer(parts.Carried(feed.z, feed.h + work, feed, supply))
        inlet.offer(outlet.arriving)
        yield "discharge temperature", self.T == outlet.material.T
        yield from parts.flow_readings(self, inlet, self.molar_flow)

        message = (
            f"{self.name} takes in liquid, up to the mole fraction {{value}}, which would damage "
            "it. Put a drum before it, or use a ps.Pump."
        )
        wetness = parts.wetness(fluid, feed) * parts.step(inlet.flow / RUNNING)
        yield parts.Limit(wetness, -math.inf, MOST_LIQUID, self.name, message)

    @property
    def given_ratio(self) -> parts.Scalar:
        """A given rise of pressure goes as the square of the speed."""
        return self.ratio + (self.driven_speed**2 - 1) * (self.ratio - 1)

    def on_curve(self, ideal: parts.Scalar) -> Generator[parts.Statement, None, parts.Scalar]:
        """Yield the flow and the power that its points give, and return the work on each mole."""
        inlet, outlet, feed, curve = self.inlet, self.outlet, self.inlet.arriving, self.curve
        M, speed = self.fluid.molar_mass(feed.z), self.present_speed
        # Gas that is blown through it has a head below zero.
        blown = feed.v * parts.at_most(outlet.P - inlet.P, 0.0)
        yield "head", self.head == (ideal + blown) / M
        surplus = curve.surplus(self.head, speed**2)
        flow = feed.supply * curve.flow(parts.at_least(surplus, 0.0))
        leak = parts.leak(inlet, outlet, feed.supply) * curve.most_flow * surplus
        yield "delivery", inlet.flow == (flow + leak) / feed.v

        point = curve.operation(flow, self.head, speed**2)
        torque = M / feed.v * point.torque
        yield "efficiency", self.actual_efficiency == point.efficiency
        yield "power", self.power == torque * speed
        yield from self.shaft(torque)
        yield from parts.off_curve(self, curve, flow, left=False)
        yield from self.surge(flow)
        return M * point.head / parts.at_least(point.efficiency, LEAST_EFFICIENCY)

    def surge(self, flow: parts.Scalar) -> parts.Equations:
        speed, least = self.present_speed, self.curve.least_flow
        margin = (flow / least - speed) / parts.at_least(speed, parts.TURNING)
        yield "surge margin", self.surge_margin == margin
        depth = parts.at_most(-AT_SURGE - margin, speed - parts.TURNING)
        yield parts.Rule(depth > 0, name=f"{self.name} surges")
        message = (
            f"{self.name} surges: its margin falls to {{value}}. A real one would then reverse its "
            "flow in cycles, which is not modelled: this one holds its head and passes less, or "
            "nothing. Recycle more gas to its suction, or sooner."
        )
        judged = parts.pick(speed - parts.TURNING, margin, 0.0)
        yield parts.Limit(judged, -AT_SURGE, math.inf, f"{self.name} surge", message)

    def check_arguments(self) -> None:
        parts.one_of(self, "flow", "ratio", "curve")
        super().check_arguments()

    def set_up_for_fluid(self) -> None:
        if not self.fluid.has_vapor:
            raise ps.ModelError(f"{self.name}: its fluid has no vapour. Use a ps.Pump.")

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        ports = self.inlet, self.outlet
        if self.given("flow"):
            yield parts.FlowPath("forced", *ports, one_way=True, ratio=1.0)
        elif self.given("ratio"):
            yield parts.FlowPath("rise", *ports, one_way=True, ratio=self.given_ratio)
        else:
            ratio = 1 + self.driven_speed**2 * self.curve.shutoff_head / USUAL_WORK
            yield parts.FlowPath("resistance", *ports, one_way=True, ratio=ratio)
